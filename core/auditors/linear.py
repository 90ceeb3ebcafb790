"""The auditor of a linear set. Its answers have passed the audit as they came, so only geometry is left."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.auditors.auditor import Audited, Auditor, Witnesses, with_one
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.audit.cover import Hull
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.audit.rows import Enclosure
from spectrapoly.core.evidence.audit.verdict import Recession, Verdict
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import ConvexCombinations
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.duals import KnownCuts
from spectrapoly.core.oracles.linear.embedding import LinearEmbedding
from spectrapoly.core.oracles.linear.presolve import line_angle
from spectrapoly.core.oracles.store import Store
from spectrapoly.core.results.trade_off import Samples
from spectrapoly.core.search.candidate import Candidate, Placed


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

    def witnesses(self, candidate: Candidate, kept: Array) -> Witnesses:
        assert isinstance(candidate.witnesses, ConvexCombinations)
        store = self.embedding.store
        return Witnesses.of_stored(store, candidate.witnesses[kept], self.embedding.pool_ids, store.terms())

    def solved_samples(self, found: Verdict) -> Samples | None:
        return self._samples_in_store(self.embedding.store, self.embedding.pool_ids, found)

    def stored(self) -> tuple[Store, Functions]:
        return self.embedding.store, self.embedding.store.cuts_about_the_points()

    def answers(self) -> Answers:
        return self.embedding.store.answers()


class TrustedAuditor(LinearAuditor):
    """For an integer hull or a support function's set, whose cuts are not verified."""

    def facets(self, placed: Placed) -> Functions:
        """Each is moved out by its radius. So the padding of a thin set, which is larger, covers the noise."""
        valid = super().facets(placed)
        rows = np.c_[valid.rows[:, 0] + valid.radii[:, 0], valid.normals]
        return Functions(rows, np.c_[0 * rows[:, 0], valid.radii[:, 1:]], valid.origin)

    def samples(self, audited: Audited) -> Samples:
        """Every point found that is near its own cut. A convex combination of them is no decision."""
        store = self.embedding.store
        has_point = store.touching >= 0
        rows, own = store.cuts.rows[has_point], store.touching[has_point]
        gaps = (rows * store.generators[own]).sum(axis=1) / norms(rows[:, 1:])
        samples = Samples(store.generators[own, 1:], store.lifts(own)[:, 1:], unit(rows[:, 1:]))
        return samples[np.flatnonzero(gaps <= max(self.eps, audited.verdict.eps))]
