"""The exponential cone: the closure of y · exp(x / y) ≤ z, y > 0, with the rows (x, y, z).

Its flat face is y = 0, x ≤ 0, z ≥ 0.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from spectrapoly.core.cones.cone import Face, PinnedPoint, RowRange, WorkingCone, margins_by_bisection
from spectrapoly.core.cones.nonnegative import signed
from spectrapoly.core.cones.zero import vanishing
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array

_FEW_ROUNDINGS = 8 * tolerances.ROUNDING
_FROM_DUAL = np.array([[1.0, -1, 0], [-1, 0, 0], [0, 0, 1]])  # (a, b, c) → (a - b, -a, c) maps the dual onto the cone


@dataclass(frozen=True, eq=False)
class Exponential(WorkingCone):
    size: int = 3

    kind = "exponential"
    title = "exponential cone"
    can_be_pinned = True

    def direction(self) -> Array:
        return np.array([-1.0, 1, 1])

    def margins(self, points: Array, centre: Array) -> Array:
        return margins_by_bisection(_interior_contains, points, centre)

    def dual_margins(self, duals: Array, centre: Array) -> Array:
        return self.margins(duals @ _FROM_DUAL, centre @ _FROM_DUAL)

    def map_onto_dual(self) -> dict[tuple[int, int], Fraction]:
        """(x, y, z) ↦ (-y, -x - y, z)."""
        entries: dict[tuple[int, int], Fraction] = {}
        for x, y, z in self.rows().tolist():
            entries |= {(x, y): Fraction(-1), (y, x): Fraction(-1), (y, y): Fraction(-1), (z, z): Fraction(1)}
        return entries

    def pinned_point(self, ranges: Sequence[RowRange]) -> PinnedPoint | None:
        """With a constant y, the least x and the largest z are the only point if they are on the boundary."""
        x, y, z = ranges
        if not y.is_constant or x.least is None or y.least is None or z.most is None:
            return None
        change = _change_to_boundary(x.least, y.least, z.most)
        return None if change is None else PinnedPoint({0: x.least, 2: z.most}, change)

    def ray_signs(self) -> Array:
        return np.array([-1.0, 0, 1])

    def dual_ray_signs(self) -> Array:
        return np.array([0.0, 1, 1])

    def scale_rule(self) -> tuple[Array, Array, Array]:
        return np.array([1, 1, 2]), np.array([1, 1, 2]), np.ones(3)

    def shear(self, scales: Array) -> tuple[Array, Array, Array]:
        """Dividing z by k times more than y takes log k off x / y."""
        x, y, _ = self.rows().T
        return x, y, np.log(scales[:, 1] / scales[:, 2]) / scales[:, 1]

    def face_of(self, point: Array, zero: float, scales: Array) -> Face:
        x, y, z = self.rows().T
        flat = point[:, 1] <= zero
        has_x, has_z = flat & (point[:, 0] < -zero), flat & (point[:, 2] > zero)
        inside = [
            self.kept(~flat),
            signed(x[has_x], -1),
            signed(z[has_z]),
            vanishing(np.r_[x[flat & ~has_x], y[flat], z[flat & ~has_z]]),
        ]
        outside = [self.kept(flat & ~has_x & ~has_z), signed(np.r_[y[has_x | has_z], z[has_x & ~has_z]])]
        return Face(inside, outside)

    def face_beside(self, dual: Array, zero: float, scales: Array) -> Face:
        x, y, z = self.rows().T
        apex = dual[:, 0] < -zero
        no_y, no_z = ~apex & (dual[:, 1] > zero), ~apex & (dual[:, 2] > zero)
        flat = no_y | no_z
        inside = [
            self.kept(~apex & ~flat),
            signed(x[flat], -1),
            signed(z[flat & ~no_z]),
            vanishing(np.r_[self.rows(apex).ravel(), y[flat], z[no_z]]),
        ]
        return Face(inside, [self.kept(apex), signed(np.r_[y[no_y], z[no_z]])])


def _change_to_boundary(x: Fraction, y: Fraction, z: Fraction) -> float | None:
    """The change of the data that puts (x, y, z) on the cone's boundary, if that is only rounding."""
    if y <= 0 or z <= 0:
        return None
    if x == 0 and y == z:
        return 0.0
    change = _FEW_ROUNDINGS * (1 + abs(float(x / y)))
    return 2 * change if abs(math.log(z / y) - x / y) <= change else None


def _interior_contains(points: Array) -> Array:
    x, y, z = np.moveaxis(points, -1, 0)
    positive = (y > 0) & (z > 0)
    return positive & (x < y * np.log(np.where(positive, z, 1) / np.where(positive, y, 1)))
