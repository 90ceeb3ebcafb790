"""The audit's power cone x^α · y^(1 - α) ≥ |z|, x ≥ 0, y ≥ 0, and its dual cone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.evidence.audit.cones.family import LOG_ERROR, Face, Family
from spectrapoly.core.evidence.audit.cones.nonnegative import nonnegative
from spectrapoly.core.evidence.audit.rows import Enclosure
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class Power(Family):
    exponents: Array
    """The α of each member."""

    kind = "power"

    @property
    def parameters(self) -> dict[str, Array]:
        return {"exponents": self.exponents}

    @property
    def degree(self) -> int:
        return 3

    def contains_boxes(self, boxes: Enclosure) -> Array:
        x, y, z = boxes[:, 0].low, boxes[:, 1].low, boxes[:, 2].magnitude
        terms = self._log_terms(x, y, z)
        return (x >= 0) & (y >= 0) & ((z == 0) | (sum(terms) > LOG_ERROR * (1 + sum(abs(term) for term in terms))))

    def _log_terms(self, x: Array, y: Array, z: Array) -> list[Array]:
        """Terms whose sum is the logarithm of the inequality's left side over its right side."""
        alpha = self.exponents[:, None]
        return [alpha * np.log(x), (1 - alpha) * np.log(y), -np.log(z)]

    def dual(self) -> Family:
        return DualPower(self.rows, self.exponents)

    def row_sizes(self, values: Array) -> Array:
        return sizes_by_mean(values[self.rows], self.exponents[:, None])

    def face(self, values: Array, zeros: Array) -> Face:
        return face_by_axes(self, values, zeros)


class DualPower(Power):
    """(x / α)^α · (y / (1 - α))^(1 - α) ≥ |z|, x ≥ 0, y ≥ 0. It has the faces of the power cone."""

    kind = "dual_power"

    def _log_terms(self, x: Array, y: Array, z: Array) -> list[Array]:
        alpha = self.exponents[:, None]
        return [*super()._log_terms(x, y, z), -alpha * np.log(alpha), -(1 - alpha) * np.log1p(-alpha)]

    def dual(self) -> Family:
        return Power(self.rows, self.exponents)


def sizes_by_mean(values: Array, share: Array | float) -> Array:
    """`Family.row_sizes` for a cone in which a weighted geometric mean of the first two rows bounds the others."""
    sizes = abs(values)
    sizes[:, 2:] = sizes[:, :1] ** share * sizes[:, 1:2] ** (1 - share)
    return sizes


def face_by_axes(family: Family, values: Array, zeros: Array) -> Face:
    """`Family.face` for a cone in which all later rows vanish if one of the first two does."""
    positive, pairs = (values > zeros)[:, :2], family.rows[:, :2]
    rank = positive.sum(axis=1)
    on_axis = rank[:, None] == 1
    face = family.trivial_face(rank == 2, rank == 0)
    face.slack.append(nonnegative(pairs[on_axis & positive]))
    face.tight.append(nonnegative(pairs[on_axis & ~positive]))
    face.vanishing += [pairs[on_axis & ~positive], family.rows[on_axis[:, 0], 2:]]
    return face
