"""The rotated second-order cone 2 u v ≥ ‖x‖², u ≥ 0, v ≥ 0, with the rows (u, v, x).

All second-order cones are worked on in this form. In it, t ≥ ‖x‖² keeps its digits however far t is
from 1, and (u, v) → (k u, v / k) is a mere scaling of two rows.
"""

from __future__ import annotations

import numpy as np

from spectrapoly.core.cones.cone import Face, Piece, WorkingCone
from spectrapoly.core.cones.nonnegative import Nonnegative, signed
from spectrapoly.core.cones.zero import Zero, vanishing
from spectrapoly.core.numerics.linalg import norms, small_fractions
from spectrapoly.core.numerics.scalars import Array


class Rotated(WorkingCone):
    """The rows (u, v, x) with 2 u v ≥ ‖x‖² and u, v ≥ 0. It is its own dual cone. ``size`` is at least 2."""

    kind = "rotated_second_order"
    title = "second-order cone"
    has_semidefinite_form = True

    def direction(self) -> Array:
        return self.ray_signs() * np.sqrt(0.5)

    def margins(self, points: Array, centre: Array) -> Array:
        """The smaller root t of ⟨p - t c, p - t c⟩ = 0, for the form ⟨p, p⟩ = 2 u v - ‖x‖²."""
        square, cross, constant = _form(centre, centre), _form(points, centre), _form(points, points)
        root = np.sqrt(np.maximum(cross**2 - square * constant, 0))
        return np.where(cross > 0, constant / np.where(cross > 0, cross + root, 1), (cross - root) / square)

    def ray_signs(self) -> Array:
        return (np.arange(self.size) < 2).astype(float)

    def scale_rule(self) -> tuple[Array, Array, Array]:
        place = np.arange(self.size)
        return (place == 1).astype(int), (place != 0).astype(int), np.full(self.size, 0.5)

    def face_of(self, point: Array, zero: float, scales: Array) -> Face:
        return self._face(_ranks(point, zero), point, scales)

    def face_beside(self, dual: Array, zero: float, scales: Array) -> Face:
        opposite = np.c_[dual[:, 1], dual[:, 0], -dual[:, 2:]]
        return self._face(2 - _ranks(dual, zero), opposite, scales)

    def _face(self, ranks: Array, rays: Array, scales: Array) -> Face:
        """Rank 2 is the whole member, rank 1 the ray near its row of ``rays``, and rank 0 its apex."""
        apex, on_ray = ranks == 0, ranks == 1
        ray = _ray_face(self.rows(on_ray), rays[on_ray], scales[on_ray])
        return Face([self.kept(ranks == 2), vanishing(self.rows(apex)), *ray.inside], [self.kept(apex), *ray.outside])


def _form(p: Array, q: Array) -> Array:
    return p[..., 0] * q[..., 1] + p[..., 1] * q[..., 0] - (p[..., 2:] * q[..., 2:]).sum(axis=-1)


def _ranks(points: Array, zero: float) -> Array:
    """How many of each point's two eigenvalues exceed ``zero``."""
    u, v = points[:, 0], points[:, 1]
    mean, radius = (u + v) * np.sqrt(0.5), np.hypot((u - v) * np.sqrt(0.5), norms(points[:, 2:]))
    return (mean + radius > zero).astype(int) + (mean - radius > zero)


def _ray_face(rows: Array, rays: Array, scales: Array) -> Face:
    """Boundary rays, moved to small fractions. Call the larger of u and v *long*, and the other *short*.

    The ray is x = slope · long and short = height · long, where height = ‖slope‖² / 2.
    """
    each, long = np.arange(len(rows)), rays[:, :2].argmax(axis=1)
    slopes = small_fractions(rays[:, 2:] / rays[each, long, None], scales[:, 2:] / scales[each, long, None])
    heights = (slopes**2).sum(axis=1) / 2
    long_rows, others = rows[each, long], np.c_[rows[each, 1 - long], rows[:, 2:]]

    equations = np.arange(others.size)
    on_the_line = Piece(
        Zero(others.size),
        np.r_[equations, equations],
        np.r_[others.ravel(), np.repeat(long_rows, others.shape[1])],
        np.r_[np.ones(others.size), -np.c_[heights, slopes].ravel()],
    )
    tangent = Piece(
        Nonnegative(len(rows)),
        np.repeat(each, rows.shape[1]),
        np.c_[long_rows, others].ravel(),
        np.c_[heights, np.ones(len(rows)), -slopes].ravel(),
    )
    return Face([signed(long_rows), on_the_line], [tangent])
