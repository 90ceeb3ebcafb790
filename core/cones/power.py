"""The power cone x^α · y^(1 - α) ≥ |z|, x ≥ 0, y ≥ 0, with the rows (x, y, z)."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from spectrapoly.core.cones.cone import Face, WorkingCone, margins_by_bisection
from spectrapoly.core.cones.nonnegative import signed
from spectrapoly.core.cones.zero import vanishing
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class Power(WorkingCone):
    size: int = 3
    exponents: Array = field(kw_only=True)
    """The α of each member, strictly between 0 and 1."""

    kind = "power"
    title = "power cone"

    @property
    def parameters(self) -> dict[str, Array]:
        return {"exponents": self.exponents}

    def direction(self) -> Array:
        return np.array([1.0, 1, 0])

    def margins(self, points: Array, centre: Array) -> Array:
        return margins_by_bisection(self._interior_contains, points, centre)

    def dual_margins(self, duals: Array, centre: Array) -> Array:
        """(a, b, c) is in the dual cone when (a / α, b / (1 - α), c) is in the cone."""
        divisors = np.c_[self.exponents, 1 - self.exponents, np.ones(self.count)]
        return self.margins(duals / divisors, centre / divisors)

    def map_onto_dual(self) -> dict[tuple[int, int], Fraction]:
        """(x, y, z) ↦ (α x, (1 - α) y, z)."""
        entries: dict[tuple[int, int], Fraction] = {}
        for (x, y, z), alpha in zip(self.rows().tolist(), map(Fraction, self.exponents.tolist()), strict=True):
            entries |= {(x, x): alpha, (y, y): 1 - alpha, (z, z): Fraction(1)}
        return entries

    def ray_signs(self) -> Array:
        return self.direction()

    def scale_rule(self) -> tuple[Array, Array, Array]:
        return np.array([0, 1, 0]), np.array([0, 1, 1]), np.c_[np.ones((self.count, 2)), self.exponents]

    def face_of(self, point: Array, zero: float, scales: Array) -> Face:
        return self._face(tight=point[:, :2] <= zero)

    def face_beside(self, dual: Array, zero: float, scales: Array) -> Face:
        return self._face(tight=dual[:, :2] > zero)

    def _face(self, tight: Array) -> Face:
        """``tight`` says which of x and y vanish. With either, z does."""
        whole, apex = ~tight[:, 0] & ~tight[:, 1], tight[:, 0] & tight[:, 1]
        pairs, on_ray = self.rows()[:, :2], (~whole & ~apex)[:, None]
        inside = [
            self.kept(whole),
            signed(pairs[on_ray & ~tight]),
            vanishing(np.r_[pairs[tight], self.rows(~whole)[:, 2]]),
        ]
        return Face(inside, [self.kept(apex), signed(pairs[on_ray & tight])])

    def _interior_contains(self, points: Array) -> Array:
        x, y, z = np.moveaxis(points, -1, 0)
        return np.maximum(x, 0) ** self.exponents * np.maximum(y, 0) ** (1 - self.exponents) > abs(z)
