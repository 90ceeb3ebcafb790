"""The audit's rotated second-order cone 2 u v ≥ ‖x‖², u ≥ 0, v ≥ 0, with the rows (u, v, x)."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from spectrapoly.core.evidence.audit.cones.family import Face, Family, Place, SlantedFace, snapped
from spectrapoly.core.evidence.audit.cones.nonnegative import nonnegative
from spectrapoly.core.evidence.audit.cones.power import face_by_axes, sizes_by_mean
from spectrapoly.core.evidence.audit.rows import ERROR, Enclosure
from spectrapoly.core.numerics.scalars import Array


class Rotated(Family):
    kind = "rotated_second_order"

    @property
    def degree(self) -> int:
        return 2

    def contains_boxes(self, boxes: Enclosure) -> Array:
        u, v, x = boxes[:, 0].low, boxes[:, 1].low, boxes[:, 2:].magnitude
        shares = np.where(x == 0, 0.0, x / (np.sqrt(2 * u) * np.sqrt(v))[:, None])
        return (u >= 0) & (v >= 0) & ((shares**2).sum(axis=1) <= 1 - (x.shape[1] + 16) * ERROR)

    def dual(self) -> Family:
        return self

    def row_sizes(self, values: Array) -> Array:
        return sizes_by_mean(values[self.rows], 0.5)

    def face(self, values: Array, zeros: Array) -> Face:
        (u, v), x = values[:, :2].T, np.where(abs(values) > zeros, values, 0.0)[:, 2:]
        noise = zeros[:, 0] * v + u * zeros[:, 1] + (abs(x) * zeros[:, 2:]).sum(axis=1)
        slanted = (values > zeros)[:, :2].all(axis=1) & (u * v - (x**2).sum(axis=1) / 2 <= noise) & x.any(axis=1)
        face = face_by_axes(self.among(~slanted), values[~slanted], zeros[~slanted])
        for rows, slopes in zip(self.rows[slanted], x[slanted] / u[slanted, None], strict=True):
            face.slanted.append(BoundaryRay(rows.tolist(), [snapped(slope) for slope in slopes.tolist()]))
        return face


@dataclass(frozen=True, eq=False)
class BoundaryRay(SlantedFace):
    """The ray x = slopes · u, v = ‖slopes‖² u / 2 of a rotated cone with the rows (u, v, x)."""

    rows: list[int]
    slopes: list[Fraction]

    @property
    def nullity(self) -> int:
        return 1

    @property
    def _height(self) -> Fraction:
        return sum((slope**2 for slope in self.slopes), Fraction(0)) / 2

    def inside(self, place: Place) -> tuple[list[int], Family]:
        u, *others = self.rows
        pairs = zip(others, [self._height, *self.slopes], strict=True)
        vanishing = [place({row: Fraction(1), u: -rate}) if rate else row for row, rate in pairs]
        return vanishing, nonnegative(np.array([u]))

    def outside(self, place: Place) -> Family:
        """The tangent half-space."""
        weights = [self._height, Fraction(1), *(-slope for slope in self.slopes)]
        return nonnegative(np.array([place({row: w for row, w in zip(self.rows, weights, strict=True) if w})]))
