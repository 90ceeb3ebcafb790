"""The auditors of sets that went through facial reduction: pencils, and conic models."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from spectrapoly.core.auditors.auditor import Auditor, Witnesses, with_one
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.audit.cover import Hull
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.audit.verdict import Recession, Verdict
from spectrapoly.core.numerics.convex_combinations import ConvexCombinations
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.embedding import ConicEmbedding
from spectrapoly.core.oracles.conic.store import ConicStore
from spectrapoly.core.oracles.duals import KnownCuts, Recipes
from spectrapoly.core.oracles.embedding import ReducedEmbedding
from spectrapoly.core.oracles.proximity import Directions
from spectrapoly.core.oracles.reduction import Reduction
from spectrapoly.core.oracles.store import Store
from spectrapoly.core.results.lifts import Lifts
from spectrapoly.core.results.trade_off import Samples
from spectrapoly.core.search.candidate import Candidate, Placed
from spectrapoly.core.search.run import RunState
from spectrapoly.core.sets.added_rays import ray_variables

_CLOSE = 1e-7  # a facet that no combination of known cuts is this near gets a query of its own


class ReducedAuditor(Auditor):
    """What both kinds share: the audit of the reduction's lines, equations and recession cone."""

    embedding: ReducedEmbedding

    def __init__(self, reduction: Reduction, run: RunState, eps: float) -> None:
        super().__init__(reduction.embedding, eps)
        self._reduction, self._run = reduction, run

    @property
    def perturbation(self) -> float:
        searched, needed = self._reduction.searched, self._reduction.audit.perturbation
        searched.check_perturbation(needed)
        return needed + searched.perturbation

    def equations(self, hull: Hull) -> Functions:
        return self._reduction.audit.equations(hull.equations)

    def line_angle(self, hull: Hull) -> float:
        return self._reduction.audit.check_lines(hull.lines)

    def recession(self, candidate: Candidate) -> Recession | None:
        audit = self._reduction.audit
        if candidate.exact_rays is not None:
            variables = ray_variables(self._reduction.searched.convex, candidate.exact_rays)
            if variables is None:
                return None
            lifts = (np.arange(audit.variables) == variables[:, None]).astype(float)
            found = audit.primal.directions(lifts.sum(axis=0), lifts)
        elif candidate.directions is not None and self.embedding.cone is not None:
            found = audit.primal.directions(Directions.axis(self.embedding.cone).lifts[0], candidate.directions)
        else:
            return None
        return Recession(found.slater, found.images)

    def facets(self, placed: Placed) -> Functions:
        if not len(placed.cuts):
            return Functions(placed.hull.facets, placed.hull.facets, self.embedding.origin)
        weights, misses = self._known_cuts().weights(placed.cuts, placed.corners)
        if (misses > _CLOSE).any():  # as for the published method, whose cuts come from parts of the set
            self._run.ask(self.embedding.oracle.support, -placed.cuts[misses > _CLOSE, 1:])
            weights, misses = self._known_cuts().weights(placed.cuts, placed.corners)
        return self._combined(weights, placed, is_close=not (misses > _CLOSE).any())

    @abstractmethod
    def _known_cuts(self) -> KnownCuts:
        """The cuts that have a dual, in the oracle's coordinates."""

    @abstractmethod
    def _combined(self, weights: Any, placed: Placed, is_close: bool) -> Functions:
        """The audited combinations of the latest known cuts with these sparse weights."""

    def _audited_one_by_one(self, points: Array) -> Witnesses:
        found = self._reduction.audited_points(points, self.eps)
        return Witnesses(found.images, Lifts(found.lifts), found.terms)


class PencilAuditor(ReducedAuditor):
    """A pencil's queries are cheap and many, so it has no store. Only the answers that a result uses are audited."""

    _recipes: Recipes

    def witnesses(self, candidate: Candidate, kept: Array) -> Witnesses:
        assert not isinstance(candidate.witnesses, ConvexCombinations)
        return self._audited_one_by_one(candidate.witnesses[kept])

    def _known_cuts(self) -> KnownCuts:
        self._recipes = Recipes(self._reduction.evidence.sources(), self.embedding.cuts)
        return self._recipes

    def _combined(self, weights: Any, placed: Placed, is_close: bool) -> Functions:
        audit, centre, constant = self._reduction.audit, placed.hull.centre(self.eps), self._recipes.count
        used = np.setdiff1d(weights.indices, [constant])
        parts = [
            audit.inequalities([source.evidence(own)] if len(own) else [], len(own), centre)
            for source, own in self._recipes.by_source(used)
        ]
        return with_one(Functions.joined(parts)).combined(weights[:, np.r_[used, constant]])


class ConicAuditor(ReducedAuditor):
    """Reads the answers off the model's store."""

    embedding: ConicEmbedding

    def __init__(self, reduction: Reduction, run: RunState, eps: float) -> None:
        super().__init__(reduction, run, eps)
        self._store = ConicStore(reduction, eps)

    def catch_up(self) -> None:
        if self._store.has_backlog:
            self._store.admit()

    def answers(self) -> Answers | None:
        """None for a reformulation, whose duals are of no use to a later run on the stated set."""
        if not self._reduction.searched.is_itself:
            return None
        self._store.admit()
        return self._store.answers()

    def witnesses(self, candidate: Candidate, kept: Array) -> Witnesses:
        """A direction of a closure, or in other variables, has no stated lift. A witness with one is audited whole."""
        combinations, pool, store = candidate.witnesses[kept], self.embedding.oracle.pool, self._store
        if not isinstance(combinations, ConvexCombinations):
            return self._audited_one_by_one(combinations)
        has_other_variables = self._reduction.searched.variables is not None
        has_limit_directions = self.embedding.is_closure and candidate.exact_rays is None
        if (has_other_variables or has_limit_directions) and not pool.hull.is_point.all():
            return self._audited_one_by_one(pool.points(combinations))
        store.require(np.unique(combinations.members[combinations.weights > 0]))
        return Witnesses.of_stored(store, combinations, store.pool_ids, store.terms)

    def stored(self) -> tuple[Store, Functions]:
        """The equations of a flat set count as two cuts each."""
        self._store.admit()
        equations = self._reduction.audit.equations(self.embedding.equations)
        return self._store, Functions.joined([self._store.cuts, equations, replace(equations, rows=-equations.rows)])

    def solved_samples(self, found: Verdict) -> Samples | None:
        self._store.admit()
        return self._samples_in_store(self._store, self._store.pool_ids, found)

    def _known_cuts(self) -> KnownCuts:
        self._store.admit()
        return KnownCuts(self.embedding.cuts(self._store.proposed_rows))

    def _combined(self, weights: Any, placed: Placed, is_close: bool) -> Functions:
        if not is_close and self._store.refusal is not None:
            raise self._store.refusal
        return with_one(self._store.cuts).combined(weights)
