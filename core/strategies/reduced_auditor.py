"""The auditor of a reduced set. It audits a model's answers in batches, and of a pencil's only those that are used."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.audit.cover import Hull
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.audit.lifted import Audit
from spectrapoly.core.evidence.audit.rows import Enclosure
from spectrapoly.core.evidence.audit.verdict import Recession
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import ConvexCombinations
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.evidence import ConicEvidence
from spectrapoly.core.oracles.duals import Evidence, Recipes, Source
from spectrapoly.core.oracles.embedding import ReducedEmbedding
from spectrapoly.core.oracles.proximity import Directions
from spectrapoly.core.oracles.support_oracle import SupportOracle
from spectrapoly.core.search.candidate import Candidate, Placed
from spectrapoly.core.search.run import RunState
from spectrapoly.core.sets.convex import ray_variables
from spectrapoly.core.strategies.auditing import Auditor, Generators, with_one
from spectrapoly.core.strategies.reformulation import Reformulation

INSIDE_SHARE = 0.02
"""The share of ε that is spent on moving witnesses off a boundary that may not belong to the shadow."""

_CLOSE = 1e-7  # a facet that no combination of known cuts is this near gets a solve of its own
_BACKLOG = 500_000  # answers times rows: so many are audited in well under a second
_INSIDE_STEP = 0.9 * INSIDE_SHARE  # the rest is for the audit's own move towards the centre


@dataclass(frozen=True, eq=False)
class Reduction:
    """A set after facial reduction."""

    searched: Reformulation
    embedding: ReducedEmbedding
    evidence: Evidence

    @cached_property
    def audit(self) -> Audit:
        return Audit(self.evidence.structure(), self.searched.mapping)

    def checked(self) -> Reduction:
        """The reduction, once its centre, lines and equations have passed the audit."""
        self.audit.primal.points(np.zeros((0, self.audit.variables)))
        self.audit.check_lines(self.embedding.lines)
        self.audit.equations(self.embedding.equations)
        return self


class ReducedAuditor(Auditor):
    embedding: ReducedEmbedding

    def __init__(self, reduction: Reduction, run: RunState, eps: float, variables: int) -> None:
        """``variables`` counts those of the stated set."""
        super().__init__(reduction.embedding, eps)
        self._reduction, self._run, self._variables = reduction, run, variables
        self._cuts: dict[Hashable, Functions] = {}  # for each source, with NaN for those that are not audited
        self._used_cuts = np.zeros(0, dtype=int)
        none = np.zeros((0, len(self.embedding.origin)))
        self._pooled = Generators(
            Enclosure(none, none), np.zeros(0, dtype=bool), np.zeros((0, variables)), none.sum(axis=0)
        )

    @property
    def _audit(self) -> Audit:
        return self._reduction.audit

    @property
    def perturbation(self) -> float:
        self._reduction.searched.check_perturbation(self._audit.perturbation)
        return self._audit.perturbation + self._reduction.searched.perturbation

    def equations(self, hull: Hull) -> Functions:
        return self._audit.equations(hull.equations)

    def line_angle(self, hull: Hull) -> float:
        return self._audit.check_lines(hull.lines)

    def facets(self, placed: Placed) -> Functions:
        if not len(placed.cuts):
            return Functions(placed.hull.facets, placed.hull.facets, self.embedding.origin)
        recipes = self._recipes()
        weights, misses = recipes.weights(placed.cuts, placed.corners)
        if (misses > _CLOSE).any():
            self._run.ask(self.embedding.oracle.support, -placed.cuts[misses > _CLOSE, 1:])
            recipes = self._recipes()
            weights = recipes.weights(placed.cuts, placed.corners)[0]
        used = np.unique(weights.indices)
        self._used_cuts = used[used < weights.shape[1] - 1]
        valid = self._valid(recipes, self._used_cuts, placed.hull.centre(self.eps))
        return with_one(valid).combined(weights[:, np.r_[self._used_cuts, weights.shape[1] - 1]])

    def recession(self, candidate: Candidate) -> Recession | None:
        if candidate.exact_rays is not None:
            if (variables := ray_variables(self._reduction.searched.convex, candidate.exact_rays)) is None:
                return None
            lifts = (np.arange(self._audit.variables) == variables[:, None]).astype(float)
            found = self._audit.primal.directions(lifts.sum(axis=0), lifts)
        elif candidate.directions is not None and self.embedding.cone is not None:
            found = self._audit.primal.directions(Directions.axis(self.embedding.cone).lifts[0], candidate.directions)
        else:
            return None
        return Recession(found.slater, found.images)

    def witnesses(self, candidate: Candidate, kept: Array) -> tuple[Generators, ConvexCombinations | None]:
        """A direction of a closure, or in other variables, has no stated lift. A convex combination with one is audited
        whole."""
        witnesses, oracle = candidate.witnesses, self.embedding.oracle
        if isinstance(witnesses, ConvexCombinations):
            assert isinstance(oracle, SupportOracle)
            has_no_lift = self._reduction.searched.variables is not None or (
                self.embedding.is_closure and candidate.exact_rays is None
            )
            if oracle.pool.hull.is_point.all() or not has_no_lift:
                return super().witnesses(candidate, kept)
            return self._points(oracle.pool.points(witnesses[kept])), None
        return self._points(witnesses[kept]), None

    def pooled(self, needed: Array) -> Generators:
        oracle = self.embedding.oracle
        assert isinstance(oracle, SupportOracle)
        count, is_point = len(self._pooled.is_point), oracle.pool.hull.is_point
        self._pooled = _padded(self._pooled, is_point)
        with suppress(Unproved):
            self._enter(count + np.flatnonzero(is_point[count:]))
        pending = needed[np.isnan(self._pooled.images.middle[needed, 0])]
        self._enter(pending[is_point[pending]])
        if not is_point[pending].all():
            self._enter_directions()
        return self._pooled

    def catch_up(self) -> None:
        oracle = self.embedding.oracle
        if not isinstance(oracle, SupportOracle):
            return
        if (len(oracle.pool.hull.is_point) - len(self._pooled.is_point)) * self._audit.height > _BACKLOG:
            self.pooled(np.zeros(0, dtype=int))
            recipes = self._recipes()
            with suppress(Unproved):
                self._valid(recipes, _found(recipes.indices_of(oracle.pool.cuts)), self.embedding.origin)

    def answers(self) -> Answers | None:
        """A model's, unless it was searched through a reformulation."""
        oracle, searched = self.embedding.oracle, self._reduction.searched
        if not isinstance(oracle, SupportOracle) or not searched.is_itself:
            return None
        recipes, is_point = self._recipes(), oracle.pool.hull.is_point
        lifts = self._pooled.lifts
        if len(lifts) < len(is_point):
            lifts = np.vstack([lifts, self.embedding.lifts(oracle.pool.generators[len(lifts) :])])
            lifts[len(self._pooled.lifts) :][~is_point[len(self._pooled.lifts) :]] = np.nan
        in_sources = recipes.indices_of(oracle.pool.cuts)
        touching = np.full(recipes.count + 1, -1)
        touching[in_sources] = oracle.pool.touching
        return _answers(recipes, np.union1d(_found(in_sources), self._used_cuts), lifts, is_point, touching)

    def _recipes(self) -> Recipes:
        return Recipes(self._reduction.evidence.sources(), self.embedding.cuts)

    def _valid(self, recipes: Recipes, indices: Array, centre: Array) -> Functions:
        """The audited cuts with these sorted indices. Those that have passed before are not audited again."""
        parts = []
        for source, own in recipes.by_source(indices):
            known = _with_room(self._cuts.get(source.key), source, self._audit.origin)
            if len(new := own[np.isnan(known.rows[own, 0])]):
                found = self._audit.inequalities([source.evidence(new)], len(new), centre)
                known.radii[new], known.rows[new] = found.radii, found.rows
            if source.key is not None:
                self._cuts[source.key] = known
            parts.append(known[own])
        return Functions.joined(parts)

    def _points(self, points: Array) -> Generators:
        """For points (u, w)."""
        primal = self._audit.primal
        found = primal.points(self.embedding.lifts(inside(self.embedding, points, self.eps)))
        lifts = self._reduction.searched.stated_lifts(primal.restored(found.lifts), self._variables)
        return Generators(found.images, np.ones(len(points), dtype=bool), lifts, primal.terms(found.lifts))

    def _enter(self, indices: Array) -> None:
        """Audit some points of the pool."""
        oracle = self.embedding.oracle
        assert isinstance(oracle, SupportOracle)
        if len(indices):
            found = self._points(oracle.pool.generators[indices])
            self._store(indices, found.images, found.lifts)
            self._pooled = replace(self._pooled, terms=np.maximum(self._pooled.terms, found.terms))

    def _enter_directions(self) -> None:
        oracle, evidence = self.embedding.oracle, self._reduction.evidence
        assert isinstance(oracle, SupportOracle) and isinstance(evidence, ConicEvidence)
        indices = np.flatnonzero(~oracle.pool.hull.is_point)
        lifts = evidence.direction_lifts(oracle.pool.generators[indices])
        cone = None if evidence.embedding.shape.ordering is not None else self.embedding.cone
        axis = lifts.sum(axis=0) if cone is None else Directions.axis(cone).lifts[0]
        found = self._audit.primal.directions(axis, lifts)
        self._store(indices, found.images, found.lifts[:, : self._variables])

    def _store(self, indices: Array, images: Enclosure, lifts: Array) -> None:
        """The middles come last, since they mark a generator as audited."""
        self._pooled.lifts[indices] = lifts
        self._pooled.images.radius[indices] = images.radius
        self._pooled.images.middle[indices] = images.middle


def inside(embedding: ReducedEmbedding, points: Array, eps: float) -> Array:
    """The points, moved a little towards the centre if the boundary may not belong to the set."""
    if not embedding.is_closure:
        return points
    reach = np.maximum(norms(embedding.vectors(points)), tolerances.TINY)
    return points * (1 - np.minimum(0.5, _INSIDE_STEP * eps / reach))[:, None]


def _found(indices: Array) -> Array:
    return np.unique(indices[indices >= 0])


def _with_nan(array: Array, count: int) -> Array:
    """The array with further rows of NaN, up to so many."""
    return array if len(array) == count else np.vstack([array, np.full((count - len(array), array.shape[1]), np.nan)])


def _padded(generators: Generators, is_point: Array) -> Generators:
    images, count = generators.images, len(is_point)
    images = Enclosure(_with_nan(images.middle, count), _with_nan(images.radius, count))
    return Generators(images, is_point, _with_nan(generators.lifts, count), generators.terms)


def _with_room(known: Functions | None, source: Source, origin: Array) -> Functions:
    rows, radii = (source.rows[:0], source.rows[:0]) if known is None else (known.rows, known.radii)
    return Functions(_with_nan(rows, len(source.rows)), _with_nan(radii, len(source.rows)), origin)


def _answers(recipes: Recipes, cuts: Array, lifts: Array, is_point: Array, touching: Array) -> Answers:
    """With the sources' cuts that have these indices. Every source's Slater point is kept, since it spares a solve."""
    groups = recipes.by_source(cuts)
    slater_points = np.array([source.whole_slater.vector for source, _ in groups])
    rows = np.vstack([source.rows[own] for source, own in groups])
    height = slater_points.shape[1] - rows.shape[1]
    duals = np.vstack([np.zeros((0, height)), *(source.duals(own) for source, own in groups if len(own))])
    slater_of = np.repeat(np.arange(len(groups)), [len(own) for _, own in groups])
    return Answers("conic", lifts, is_point, rows, duals, touching[cuts], slater_points, slater_of)
