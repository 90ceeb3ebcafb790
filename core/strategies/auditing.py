"""From a search's candidate to its audited bounds. The lifted evidence is audited once; all else is geometry."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.audit.cover import Hull
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.audit.rows import Enclosure
from spectrapoly.core.evidence.audit.verdict import Findings, Recession, Verdict, mixed_points, verdict
from spectrapoly.core.numerics.convex_combinations import ConvexCombinations
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.embedding import Embedding
from spectrapoly.core.oracles.support_oracle import SupportOracle
from spectrapoly.core.results.lifts import Lifts
from spectrapoly.core.results.trade_off import Samples, telling
from spectrapoly.core.search.candidate import Candidate, Placed


@dataclass(frozen=True, eq=False)
class Generators:
    """Exact points and recession directions of the set. One that has failed the audit is NaN."""

    images: Enclosure
    is_point: Array
    lifts: Array
    """In the stated variables."""
    terms: Array
    """For each coordinate, the largest size of the terms that add up to it at the points."""


@dataclass(frozen=True, eq=False)
class Audited:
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
    def pooled(self, needed: Array) -> Generators:
        """All generators of the set's pool. Those with the ``needed`` indices must pass."""

    @abstractmethod
    def answers(self) -> Answers | None:
        """What a later run can use, if anything."""

    def witnesses(self, candidate: Candidate, kept: Array) -> tuple[Generators, ConvexCombinations | None]:
        """For the ``kept`` vertices, audited generators, and their convex combinations unless each is a generator
        itself."""
        assert isinstance(candidate.witnesses, ConvexCombinations)
        combinations = candidate.witnesses[kept]
        return self.pooled(np.unique(combinations.members[combinations.weights > 0])), combinations

    def catch_up(self) -> None:  # noqa: B027 (an auditor may audit each answer as it comes)
        """Audit the newest answers if there are many, so that little is left to do after a stop."""

    def audited(self, candidate: Candidate) -> Audited:
        placed = Placed.of(self.embedding, candidate.approximation, self.eps)
        if candidate.exact_rays is not None:
            placed = placed.with_exact_rays(candidate.exact_rays, self.embedding)
        hull = placed.hull
        line_angle, equations, facets = self.line_angle(hull), self.equations(hull), self.facets(placed)
        generators, combinations = self.witnesses(candidate, placed.kept)
        points = (
            generators.images
            if combinations is None
            else mixed_points(combinations, generators.images, generators.is_point)
        )
        recession = self.recession(candidate) if len(hull.rays) else None
        findings = Findings(facets, equations, points, generators.terms, recession, line_angle)
        found = verdict(hull, findings, self.eps, keep_rays=candidate.exact_rays is not None)
        return Audited(found, Lifts(generators.lifts, combinations), self.answers())

    def samples(self, audited: Audited) -> Samples:
        """Points on a front's boundary: those that solves have found, or else the witnesses."""
        samples = self._solved_samples(audited.verdict)
        if samples is None:
            samples = Samples.on_facets(audited.verdict.outer, audited.verdict.witnesses, audited.lifts[:])
        return samples[np.isfinite(samples.lifts).all(axis=1)]

    def _solved_samples(self, found: Verdict) -> Samples | None:
        """The points that lie on their own cuts, to within ε, and are the nearest to some facet or vertex."""
        if not isinstance(oracle := self.embedding.oracle, SupportOracle):
            return None
        has_point, generators = oracle.pool.touching >= 0, self.pooled(np.zeros(0, dtype=int))
        cuts, own = oracle.pool.cuts[has_point], oracle.pool.touching[has_point]
        points = generators.images.middle[own]
        chosen = np.flatnonzero(-oracle.depths(cuts, self.embedding.coordinates(points)) < self.eps)
        if not len(chosen):
            return None
        chosen = chosen[telling(points[chosen], found.outer)]
        return Samples(points[chosen], generators.lifts[own[chosen]], unit(self.embedding.rows(cuts[chosen])[:, 1:]))


def with_one(cuts: Functions) -> Functions:
    """The functions, and then the constant 1, whose weight `KnownCuts` gives last."""
    one = np.eye(1, cuts.rows.shape[1])
    return Functions.joined([cuts, Functions(one, 0 * one, cuts.origin)])
