"""The audit's half-line s ≥ 0: linear inequalities."""

from __future__ import annotations

from spectrapoly.core.evidence.audit.cones.family import Face, Family
from spectrapoly.core.evidence.audit.rows import Enclosure
from spectrapoly.core.numerics.scalars import Array


class Nonnegative(Family):
    kind = "nonnegative"

    @property
    def degree(self) -> int:
        return 1

    def contains_boxes(self, boxes: Enclosure) -> Array:
        return boxes.middle[:, 0] >= boxes.radius[:, 0]

    def dual(self) -> Family:
        return self

    def row_sizes(self, values: Array) -> Array:
        return abs(values[self.rows])

    def face(self, values: Array, zeros: Array) -> Face:
        whole = (values > zeros)[:, 0]
        return self.trivial_face(whole, ~whole)


def nonnegative(rows: Array) -> Nonnegative:
    """The condition that none of these rows is negative."""
    return Nonnegative(rows.reshape(-1, 1))
