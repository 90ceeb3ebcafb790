"""The pivots that a simplex method gets, to show that it is quicker than an interior-point method.

A pivot takes time in proportion to the rows that are active, and an interior-point solve in proportion to all rows.
So where few rows are active, as in a dispatch among many plants, a pivot counts for less than a whole one.
"""

from __future__ import annotations

from dataclasses import dataclass

from spectrapoly.core.ports.vertices import Vertex

_USUALLY_ACTIVE = 0.5  # of the rows: from this share on, a pivot counts in full
_LEAST_WEIGHT = 0.1  # however few rows are active, each pivot looks at all of them


@dataclass(frozen=True)
class Allowance:
    """The pivots that the problems of one linear part may take together. Those that a solve leaves are carried over."""

    at_first: int
    for_each_solve: int
    for_a_cold_start: float
    """Further ones for each row, if no vertex is known at first."""


class Account:
    """What is left of an allowance, for a model with so many rows besides its bounds."""

    def __init__(self, allowance: Allowance, rows: int, is_cold: bool) -> None:
        self._allowance, self._rows = allowance, rows
        self._left = float(allowance.at_first)
        if is_cold:
            self._left += allowance.for_a_cold_start * rows
        self._weight = 1.0
        self.has_run_out = False

    def grant(self, start: Vertex | None) -> int:
        """The most pivots that the next solve may take, which begins at or near ``start``."""
        self._left += self._allowance.for_each_solve
        if start is not None:
            active = int(start.is_active.sum()) / max(self._rows, 1)
            self._weight = min(max(active / _USUALLY_ACTIVE, _LEAST_WEIGHT), 1.0)
        return int(self._left / self._weight)

    def charge(self, pivots: int) -> None:
        self.has_run_out = pivots >= int(self._left / self._weight)
        self._left -= self._weight * pivots
