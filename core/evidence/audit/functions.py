"""Exact affine functions of a set's coordinates, known to within a bound."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectrapoly.core.evidence.audit.rows import ERROR
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class Functions:
    """Affine functions, one a row, each within ``radii`` of an exact one."""

    rows: Array
    """(b, -a) for the function b - a · x."""
    radii: Array
    """Bounds of the errors of the value at ``origin``, and of the normals."""
    origin: Array

    def __getitem__(self, chosen: Array) -> Functions:
        return Functions(self.rows[chosen], self.radii[chosen], self.origin)

    @property
    def normals(self) -> Array:
        return self.rows[:, 1:]

    @property
    def normal_errors(self) -> Array:
        """How far each entry of a normal can be off, with the rounding of a product with it."""
        return self.radii[:, 1:] + self._rounding * abs(self.normals)

    def errors(self, points: Array) -> Array:
        """For each function, how far its computed value can be off on the box about the points."""
        far, large = abs(points - self.origin).max(axis=0), np.maximum(abs(points).max(axis=0), abs(self.origin))
        return self.radii @ np.r_[1, far] + self._rounding * (abs(self.rows) @ np.r_[1, large])

    @staticmethod
    def joined(parts: Sequence[Functions]) -> Functions:
        """One list, of functions that have the same origin."""
        rows, radii = np.vstack([part.rows for part in parts]), np.vstack([part.radii for part in parts])
        return Functions(rows, radii, parts[0].origin)

    def combined(self, weights: Any) -> Functions:
        """``weights``, dense or sparse, times the functions."""
        rounding = ERROR * abs(self.rows)
        rounding[:, 0] += rounding[:, 1:] @ abs(self.origin)
        terms = np.asarray((weights != 0).sum(axis=1))[:, None]
        radii = abs(weights) @ self.radii + (terms + 1) * (abs(weights) @ rounding)
        return Functions(weights @ self.rows, radii, self.origin)

    def plus(self, other: Functions) -> Functions:
        """The sum with functions of the same origin. `errors` allows for its rounding."""
        return Functions(self.rows + other.rows, self.radii + other.radii, self.origin)

    @property
    def _rounding(self) -> float:
        """The relative error of an evaluation, of moving the constant from the origin to 0, and of scaling a row."""
        return (2 * len(self.origin) + 6) * ERROR
