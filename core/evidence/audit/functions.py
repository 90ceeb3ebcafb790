"""Exact affine functions of a set's coordinates, known to within a bound."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.evidence.audit.rows import ERROR
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class Functions:
    rows: Array
    """(b, -a) for the function b - a · x."""
    radii: Array
    """Bounds of the errors of the value at ``origin``, and of the slopes."""
    origin: Array

    def __getitem__(self, chosen: Array) -> Functions:
        return Functions(self.rows[chosen], self.radii[chosen], self.origin)

    @property
    def slopes(self) -> Array:
        return self.rows[:, 1:]

    @property
    def slope_errors(self) -> Array:
        """How far each slope can be off, with the rounding of a product with it."""
        return self.radii[:, 1:] + self._rounding * abs(self.slopes)

    def errors(self, points: Array) -> Array:
        """For each function, how far its computed value can be off on the box about the points."""
        far, large = abs(points - self.origin).max(axis=0), np.maximum(abs(points).max(axis=0), abs(self.origin))
        return self.radii @ np.r_[1, far] + self._rounding * (abs(self.rows) @ np.r_[1, large])

    def combined(self, weights: Array) -> Functions:
        """``weights`` times the functions."""
        rounding = (weights.shape[1] + 1) * ERROR * abs(self.rows)
        rounding[:, 0] += rounding[:, 1:] @ abs(self.origin)
        return Functions(weights @ self.rows, abs(weights) @ (self.radii + rounding), self.origin)

    def plus(self, other: Functions) -> Functions:
        """The sum with functions of the same origin. `errors` allows for its rounding."""
        return Functions(self.rows + other.rows, self.radii + other.radii, self.origin)

    @property
    def _rounding(self) -> float:
        """That of an evaluation, of moving the constant from the origin to 0, and of scaling a row."""
        return (2 * len(self.origin) + 6) * ERROR
