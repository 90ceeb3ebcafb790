"""The auditor of a linear set. Its answers have passed the audit as they came, so only geometry is left."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.audit.cover import Hull
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.audit.rows import Enclosure
from spectrapoly.core.evidence.audit.verdict import Recession
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import ConvexCombinations
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.duals import KnownCuts
from spectrapoly.core.oracles.linear.embedding import LinearEmbedding
from spectrapoly.core.oracles.linear.presolve import line_angle
from spectrapoly.core.search.candidate import Candidate, Placed
from spectrapoly.core.strategies.auditing import Auditor, Generators, with_one


class LinearAuditor(Auditor):
    embedding: LinearEmbedding

    @property
    def perturbation(self) -> float:
        return self.embedding.store.perturbation

    def facets(self, placed: Placed) -> Functions:
        cuts = self.embedding.store.cuts_about_the_points()
        if not len(placed.cuts):
            return cuts[np.zeros(0, dtype=int)]
        weights, _ = KnownCuts(self.embedding.normalised_cuts(cuts.rows)).weights(placed.cuts, placed.corners)
        return with_one(cuts).combined(weights)

    def equations(self, hull: Hull) -> Functions:
        return self.embedding.equalities

    def line_angle(self, hull: Hull) -> float:
        return line_angle(self.embedding.store, self.embedding.presolve, hull.lines)

    def recession(self, candidate: Candidate) -> Recession | None:
        if not len(self.embedding.rays):
            return None
        rays = self.embedding.store.images[self.embedding.rays]
        weights = 1 / norms(rays.middle)[None]
        return Recession(
            Enclosure(weights @ rays.middle, weights @ (rays.radius + tolerances.ROUNDING * abs(rays.middle))), rays
        )

    def witnesses(self, candidate: Candidate, kept: Array) -> tuple[Generators, ConvexCombinations]:
        """The convex combinations are renumbered as in the store, whose lifts the result keeps anyway."""
        assert isinstance(candidate.witnesses, ConvexCombinations)
        combinations, store = candidate.witnesses[kept], self.embedding.store
        generators = Generators(store.images, store.is_point, store.answers().lifts, store.terms())
        return generators, replace(combinations, members=self.embedding.in_store[combinations.members])

    def pooled(self, needed: Array) -> Generators:
        store, indices = self.embedding.store, self.embedding.in_store
        return Generators(store.images[indices], store.is_point[indices], store.lifts(indices)[:, 1:], store.terms())

    def answers(self) -> Answers:
        return self.embedding.store.answers()
