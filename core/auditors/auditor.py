"""From a search's candidate to its audited bounds. The answers are audited once, and all else is geometry.

`Placed` is the candidate's polyhedron in the user's coordinates, as a `Hull`: its vertices, rays and facets with their
incidences. A subclass gives a valid inequality for each facet, as `Functions`, which are affine functions with bounds
of their errors, and a point of the set for each vertex. From those, `verdict` moves the facets out as far as it must,
and states ε and δ. The subclasses are in linear.py and reduced.py.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.audit.cover import Hull
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.audit.rows import Enclosure
from spectrapoly.core.evidence.audit.verdict import Findings, Recession, Verdict, mixed_points, verdict
from spectrapoly.core.numerics.convex_combinations import ConvexCombinations
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.embedding import Embedding
from spectrapoly.core.oracles.store import NONE, Store
from spectrapoly.core.oracles.support_oracle import SupportOracle
from spectrapoly.core.regions.known import KnownSet
from spectrapoly.core.results.lifts import Lifts
from spectrapoly.core.results.trade_off import Samples, telling
from spectrapoly.core.search.candidate import Candidate, Placed


@dataclass(frozen=True, eq=False)
class Witnesses:
    """An exact point of the set for each vertex of a candidate."""

    images: Enclosure
    lifts: Lifts
    """The stated variables at each."""
    terms: Array
    """For each coordinate, the largest size of the terms that add up to it at the points."""

    @staticmethod
    def of_stored(store: Store, combinations: ConvexCombinations, pool_ids: Array, terms: Array) -> Witnesses:
        """For convex combinations of the pool's generators. ``pool_ids`` has the id of each of those in the store."""
        ids = np.where(combinations.weights > 0, pool_ids[combinations.members], 0)
        stored = replace(combinations, members=ids)
        images = mixed_points(stored, store.images, store.is_point)
        return Witnesses(images, Lifts(store.decision_variables, stored, store.observables), terms)


@dataclass(frozen=True, eq=False)
class Audited:
    """A candidate after its audit."""

    verdict: Verdict
    lifts: Lifts
    """Those of the verdict's witnesses."""
    answers: Answers | None


class Auditor(ABC):
    """The evidence for one embedding. Each method raises Unproved if the audit does not confirm it."""

    def __init__(self, embedding: Embedding, eps: float) -> None:
        self.embedding, self.eps = embedding, eps

    @property
    @abstractmethod
    def perturbation(self) -> float:
        """The relative change of the data's entries that the proofs so far have needed."""

    @abstractmethod
    def facets(self, placed: Placed) -> Functions:
        """A valid inequality for each facet, as a combination of audited cuts."""

    @abstractmethod
    def equations(self, hull: Hull) -> Functions: ...

    @abstractmethod
    def line_angle(self, hull: Hull) -> float:
        """The angle within which the hull's lines are the set's."""

    @abstractmethod
    def recession(self, candidate: Candidate) -> Recession | None: ...

    @abstractmethod
    def witnesses(self, candidate: Candidate, kept: Array) -> Witnesses:
        """Those of the candidate's vertices with the ``kept`` indices."""

    def stored(self) -> tuple[Store, Functions]:
        """The store with all answers so far, and every cut that is known. A pencil's auditor has none."""
        raise NotImplementedError

    def known_set(self) -> KnownSet:
        """A bounded set between its stored points and cuts."""
        store, cuts = self.stored()
        if not store.is_point.any():
            raise Unproved("no point that the solver found could be verified to lie in the set")
        return KnownSet.audited(store.images[np.flatnonzero(store.is_point)], cuts)

    def answers(self) -> Answers | None:
        """What a later run can use, if anything."""
        return None

    def catch_up(self) -> None:  # noqa: B027 (most auditors leave no answer waiting)
        """Audit the newest answers if there are many, so that little is left to do after a stop."""

    def solved_samples(self, found: Verdict) -> Samples | None:
        """The points on a front's boundary that solves have found, if any are kept."""
        return None

    def audited(self, candidate: Candidate) -> Audited:
        """The candidate's polyhedron in the user's coordinates, with the bounds that the evidence supports."""
        placed = Placed.of(self.embedding, candidate.approximation, self.eps)
        if candidate.exact_rays is not None:
            placed = placed.with_exact_rays(candidate.exact_rays, self.embedding)
        hull = placed.hull
        line_angle = self.line_angle(hull)
        equations = self.equations(hull)
        facets = self.facets(placed)
        witnesses = self.witnesses(candidate, placed.kept)
        recession = self.recession(candidate) if len(hull.rays) else None
        findings = Findings(facets, equations, witnesses.images, witnesses.terms, recession, line_angle)
        found = verdict(hull, findings, self.eps, keep_rays=candidate.exact_rays is not None)
        return Audited(found, witnesses.lifts, self.answers())

    def samples(self, audited: Audited) -> Samples:
        """Points on a front's boundary: those that solves have found, or else the witnesses."""
        samples = self.solved_samples(audited.verdict)
        if samples is None:
            samples = Samples.on_facets(audited.verdict.outer, audited.verdict.witnesses, audited.lifts[:])
        return samples[np.isfinite(samples.lifts).all(axis=1)]

    def _samples_in_store(self, store: Store, pool_ids: Array, found: Verdict) -> Samples | None:
        """The pool's points that lie on their own cuts, to within ε, and are the nearest to some facet or vertex."""
        oracle = self.embedding.oracle
        assert isinstance(oracle, SupportOracle)
        ids = np.r_[pool_ids, NONE][oracle.pool.touching]
        cuts, ids = oracle.pool.cuts[ids != NONE], ids[ids != NONE]
        points = store.images.middle[ids]
        chosen = np.flatnonzero(-oracle.depths(cuts, self.embedding.coordinates(points)) < self.eps)
        if not len(chosen):
            return None
        chosen = chosen[telling(points[chosen], found.outer)]
        normals = unit(self.embedding.rows(cuts[chosen])[:, 1:])
        lifts = Lifts(store.decision_variables, observables=store.observables)
        return Samples(points[chosen], lifts[ids[chosen]], normals)


def with_one(cuts: Functions) -> Functions:
    """The functions, and then the constant 1, whose weight `KnownCuts` gives last."""
    one = np.eye(1, cuts.rows.shape[1])
    return Functions.joined([cuts, Functions(one, 0 * one, cuts.origin)])
