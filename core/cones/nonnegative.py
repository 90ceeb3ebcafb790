"""The half-line s ≥ 0: linear inequalities."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.cones.cone import Face, Piece, WorkingCone
from spectrapoly.core.cones.zero import vanishing
from spectrapoly.core.numerics.scalars import Array


class Nonnegative(WorkingCone):
    kind = "nonnegative"
    title = "linear inequality"
    has_semidefinite_form = True

    def direction(self) -> Array:
        return np.ones(1)

    def margins(self, points: Array, centre: Array) -> Array:
        return points[..., 0] / centre[..., 0]

    def ray_signs(self) -> Array:
        return np.ones(1)

    def scale_rule(self) -> tuple[Array, Array, Array]:
        return np.zeros(1, dtype=int), np.zeros(1, dtype=int), np.ones(1)

    def face_of(self, point: Array, zero: float, scales: Array) -> Face:
        return self._face(tight=point[:, 0] <= zero)

    def face_beside(self, dual: Array, zero: float, scales: Array) -> Face:
        return self._face(tight=dual[:, 0] > zero)

    def _face(self, tight: Array) -> Face:
        return Face([self.kept(~tight), vanishing(self.rows(tight))], [self.kept(tight)])


def signed(rows: Array, sign: float = 1.0) -> Piece:
    """The condition that these rows of a family, times a sign, are not negative."""
    return Piece.of_rows(Nonnegative(rows.size), rows, sign)
