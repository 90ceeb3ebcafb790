"""The cone {0}: equations."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.cones.cone import Face, Piece, WorkingCone
from spectrapoly.core.numerics.scalars import Array


class Zero(WorkingCone):
    """Equations. The dual cone is the whole line. An equation has no margin: its residual is checked instead."""

    kind = "zero"
    title = "equation"
    has_semidefinite_form = True

    def direction(self) -> Array:
        return np.zeros(1)

    def margins(self, points: Array, centre: Array) -> Array:
        return np.full(points.shape[:-1], np.inf)

    def ray_signs(self) -> Array:
        return np.zeros(1)

    def scale_rule(self) -> tuple[Array, Array, Array]:
        return np.zeros(1, dtype=int), np.zeros(1, dtype=int), np.ones(1)

    def face_of(self, point: Array, zero: float, scales: Array) -> Face:
        return Face([vanishing(self.rows())], [vanishing(self.rows())])

    def face_beside(self, dual: Array, zero: float, scales: Array) -> Face:
        return self.face_of(dual, zero, scales)


def vanishing(rows: Array) -> Piece:
    """The condition that these rows of a family are zero."""
    return Piece.of_rows(Zero(rows.size), rows)
