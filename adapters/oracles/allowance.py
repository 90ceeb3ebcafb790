"""The pivots that a simplex method gets, to show that it is quicker than an interior-point method.

A pivot takes time in proportion to the rows that are active, and an interior-point solve in proportion to all rows.
So where few rows are active, as in a dispatch among many plants, a pivot counts for less than a whole one.
Once the allowance has run out, `auto` gives the remaining problems to the interior-point method.
"""

from __future__ import annotations

from dataclasses import dataclass

from spectrapoly.core.ports.vertices import Vertex

_USUALLY_ACTIVE = 0.5  # of the rows: from this share on, a pivot counts in full
_LEAST_WEIGHT = 0.1  # however few rows are active, each pivot looks at all of them


@dataclass(frozen=True)
class Allowance:
    """The pivots that the problems with the same constraints may take together. Unused ones are carried over."""

    at_first: int
    for_each_solve: int
    cold_pivots_per_row: float
    """A solve with no vertex to start from may take this many for each row, and at least ``at_first``. It is paid for
    once, so they are not charged."""


class Account:
    """What is left of an allowance, for a model with so many rows besides its bounds."""

    def __init__(self, allowance: Allowance, rows: int) -> None:
        self._allowance, self._rows = allowance, rows
        self._left = float(allowance.at_first)
        self.has_run_out = False

    def limit(self, start: Vertex | None) -> int:
        """The most pivots that the next solve may take, which begins at or near ``start``."""
        allowance = self._allowance
        if start is None:
            return max(int(allowance.cold_pivots_per_row * self._rows), allowance.at_first)
        return int((self._left + allowance.for_each_solve) / self._weight(start))

    def charge(self, start: Vertex | None, end: Vertex | None, pivots: int) -> None:
        """For a solve that has gone from one vertex to another. Their weights may differ, and the larger counts."""
        self.has_run_out = pivots >= self.limit(start)
        if start is not None:
            weight = max(self._weight(start), self._weight(end or start))
            self._left += self._allowance.for_each_solve - weight * pivots
            self.has_run_out |= self._left <= 0

    def _weight(self, vertex: Vertex) -> float:
        active = int(vertex.is_active.sum()) / max(self._rows, 1)
        return min(max(active / _USUALLY_ACTIVE, _LEAST_WEIGHT), 1.0)
