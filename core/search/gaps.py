"""How far an outer approximation's vertices are from the hull of the points found, kept up to date from round to round.

The hull only grows, so an old witness stays one. A new vertex starts from the witness of an old one nearby. Only
the vertices that may be among the farthest are then measured closely.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import ConvexCombinations
from spectrapoly.core.numerics.linalg import nearest_indices, norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.pool import Pool
from spectrapoly.core.search.outer_approximation import OuterApproximation

_FEW = 1000  # vertices: so many are all measured to the end, for the least ε that the points show
_SAMPLE = 200  # of the vertices that seem farthest, to learn how far the farthest are


@dataclass(frozen=True, eq=False)
class Gaps:
    """A witness for each vertex, and what the solves towards it have shown."""

    pool: Pool
    approximation: OuterApproximation
    vertices: Array
    witnesses: ConvexCombinations
    errors: Array
    """The distance of each witness from its vertex."""
    solves: Array
    """How many have been made towards each vertex."""
    is_hopeless: Array
    """For each vertex, whether its error is mostly the gap that the solver says it has left, which no solve mends."""
    generators: int = 0
    """How many the pool had when the errors were last narrowed."""

    @staticmethod
    def of(pool: Pool, approximation: OuterApproximation, vertices: Array, earlier: Gaps | None) -> Gaps:
        """For some vertices of an outer approximation, with any witnesses."""
        if earlier is None:
            witnesses, solves = pool.nearest(vertices, np.inf), np.zeros(len(vertices), dtype=int)
            is_hopeless = np.zeros(len(vertices), dtype=bool)
        elif earlier.approximation.generators is approximation.generators and len(vertices) == len(earlier.vertices):
            return earlier
        else:
            origins = approximation.origins_in(earlier.approximation)
            origins = nearest_indices(vertices, earlier.vertices, slack=1) if origins is None else origins
            is_same = norms(vertices - earlier.vertices[origins]) <= tolerances.SAME
            witnesses, solves = earlier.witnesses[origins], np.where(is_same, earlier.solves[origins], 0)
            is_hopeless = earlier.is_hopeless[origins] & is_same
        return Gaps(
            pool, approximation, vertices, witnesses, norms(pool.gaps(witnesses, vertices)), solves, is_hopeless
        )

    def narrowed(self, eps: float, share: float) -> Gaps:
        """With the nearest witness for each vertex whose error is beyond both ε and that share of the largest."""
        if self.generators == (generators := len(self.pool.hull.is_point)):
            return self
        witnesses = ConvexCombinations(self.witnesses.members.copy(), self.witnesses.weights.copy())
        narrowed = replace(self, witnesses=witnesses, errors=self.errors.copy(), generators=generators)
        if len(self.errors) <= _FEW:
            narrowed._narrow(np.arange(len(self.errors)), 0.0)
            return narrowed
        sample = np.argpartition(self.errors, -_SAMPLE)[-_SAMPLE:]
        narrowed._narrow(sample, eps)
        level = max(eps, share * narrowed.errors[sample].max())
        narrowed._narrow(np.flatnonzero(narrowed.errors > level), level)
        return narrowed

    def _narrow(self, rows: Array, enough: float) -> None:
        found = self.pool.nearest(self.vertices[rows], enough, self.witnesses[rows])
        self.witnesses.replace(rows, found)
        self.errors[rows] = norms(self.pool.gaps(found, self.vertices[rows]))
