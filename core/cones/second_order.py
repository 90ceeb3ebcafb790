"""The second-order cone t ≥ ‖x‖, with the rows (t, x), and its other forms."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from spectrapoly.core.cones.cone import Cone, Entries, Piece, SemidefiniteForm, WorkingCone
from spectrapoly.core.cones.rotated import Rotated
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array

FROM_ROTATED = np.array([[0.5, 1], [0.5, -1]])
"""(u, v) → (t, x0), with no rounding where terms cancel."""
TURN = np.array([[1, 1], [1, -1]]) * np.sqrt(0.5)
"""Maps either form onto the other, and keeps lengths."""

_SMALLEST_HALVED = tolerances.TINY  # half of a smaller double may round
_LONGEST_ARROW = 5  # a longer cone becomes a tree of short ones, since its matrix would be large


class SecondOrder(Cone):
    """The rows (t, x) with t ≥ ‖x‖. It is its own dual cone. ``size`` is at least 2."""

    kind = "second_order"
    title = "second-order cone"
    has_semidefinite_form = True

    def direction(self) -> Array:
        return np.eye(1, self.size)[0]

    def margins(self, points: Array, centre: Array) -> Array:
        turned = (np.concatenate([p[..., :2] @ TURN, p[..., 2:]], axis=-1) for p in (points, centre))
        return Rotated(self.count, self.size).margins(*turned)

    def working_form(self, rows: Entries) -> tuple[WorkingCone, Entries]:
        """The rows (t, x0, x1, …) become the rows (t + x0, (t - x0) / 2, x1, …) of a rotated cone."""
        place, width = rows.row % self.size, int(rows.column.max(initial=0)) + 1
        head, tail = place < 2, place >= 2
        keys, slots = np.unique((rows.row - place)[head] * width + rows.column[head], return_inverse=True)
        pairs = np.zeros((2, len(keys)), dtype=rows.value.dtype)
        pairs[place[head], slots] = rows.value[head]
        t, x = pairs
        if pairs.dtype == object or not (_adds_exactly(t, x) and _adds_exactly(t, -x)):
            t, x = (np.array([Fraction(value) for value in part], dtype=object) for part in pairs.tolist())
        first, head_column = np.divmod(keys, width)
        row = np.r_[first, first + 1, rows.row[tail]]
        column = np.r_[head_column, head_column, rows.column[tail]]
        value = np.concatenate([t + x, (t - x) / 2, rows.value[tail]])
        kept = value != 0
        return Rotated(self.count, self.size), Entries(row[kept], column[kept], value[kept])

    def semidefinite_form(self) -> SemidefiniteForm:
        """Arrow matrices [[t, xᵀ], [x, tI]]. In a long cone, further variables bound the lengths of parts of x."""
        cones, total = _tree(list(range(self.size)), self.size)
        member, own = np.arange(self.count)[:, None], total - self.size
        places = np.c_[member * self.size + np.arange(self.size), self.length + member * own + np.arange(own)]
        blocks = []
        for cone in cones:
            block = np.full((self.count, len(cone), len(cone)), -1)
            block[:, 0, :] = block[:, :, 0] = places[:, cone]
            block[:, np.arange(len(cone)), np.arange(len(cone))] = places[:, cone[:1]]
            blocks.append(block)
        return SemidefiniteForm(own * self.count, blocks)


def head_mixed(family: Cone, mix: Array) -> Piece:
    """The rows of a second-order family of either form, with each member's first two mixed by a 2 × 2 matrix."""
    cone = Rotated(family.count, family.size)
    head, tail = cone.rows()[:, :2], cone.rows()[:, 2:].ravel()
    return Piece(
        cone,
        np.r_[np.repeat(head, 2), tail],
        np.r_[np.tile(head, 2).ravel(), tail],
        np.r_[np.tile(mix.ravel(), cone.count), np.ones(len(tail))],
    )


def _adds_exactly(a: Array, b: Array) -> bool:
    """Whether the sums and their halves are doubles. Taking the larger term off a rounded sum never rounds."""
    total = a + b
    return bool(((total - a == b) & (total - b == a) & ((total == 0) | (abs(total) > _SMALLEST_HALVED))).all())


def _tree(cone: list[int], unused: int) -> tuple[list[list[int]], int]:
    """Short cones that are equivalent to ``cone``, and the first index that they leave unused."""
    if len(cone) - 1 <= _LONGEST_ARROW:
        return [cone], unused
    # A rotated cone has its two large terms in the first two rows. Parting them would bury its recession ray.
    parts = np.array_split(cone[2:], math.ceil((len(cone) - 2) / _LONGEST_ARROW))
    bounds = list(range(unused, unused + len(parts)))
    upper, unused = _tree([*cone[:2], *bounds], unused + len(parts))
    return [[bound, *part.tolist()] for bound, part in zip(bounds, parts, strict=True)] + upper, unused
