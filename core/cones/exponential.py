"""The exponential cone: the closure of y · exp(x / y) ≤ z, y > 0, with the rows (x, y, z).

Its flat face is y = 0, x ≤ 0, z ≥ 0.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.cones.cone import Face, WorkingCone, margins_by_bisection
from spectrapoly.core.cones.nonnegative import signed
from spectrapoly.core.cones.zero import vanishing
from spectrapoly.core.numerics.scalars import Array

_FROM_DUAL = np.array([[1.0, -1, 0], [-1, 0, 0], [0, 0, 1]])  # (a, b, c) → (a - b, -a, c) maps the dual onto the cone


@dataclass(frozen=True, eq=False)
class Exponential(WorkingCone):
    size: int = 3

    kind = "exponential"

    def direction(self) -> Array:
        return np.array([-1.0, 1, 1])

    def margins(self, points: Array, centre: Array) -> Array:
        return margins_by_bisection(_interior_contains, points, centre)

    def dual_margins(self, duals: Array, centre: Array) -> Array:
        return self.margins(duals @ _FROM_DUAL, centre @ _FROM_DUAL)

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


def _interior_contains(points: Array) -> Array:
    x, y, z = np.moveaxis(points, -1, 0)
    positive = (y > 0) & (z > 0)
    return positive & (x < y * np.log(np.where(positive, z, 1) / np.where(positive, y, 1)))
