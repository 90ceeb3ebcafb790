"""The second-order cone t ≥ ‖x‖, with the rows (t, x), and its other forms."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.cones.cone import Cone, Piece
from spectrapoly.core.cones.rotated import Rotated
from spectrapoly.core.numerics.scalars import Array

FROM_ROTATED = np.array([[0.5, 1], [0.5, -1]])
"""(u, v) → (t, x0), with no rounding where terms cancel."""
TURN = np.array([[1, 1], [1, -1]]) * np.sqrt(0.5)
"""Maps either form onto the other, and keeps lengths."""

_LONGEST_ARROW = 5  # a longer cone becomes a tree of short ones, since its matrix would be large


class SecondOrder(Cone):
    """The rows (t, x) with t ≥ ‖x‖. It is its own dual cone. ``size`` is at least 2."""

    kind = "second_order"

    def direction(self) -> Array:
        return np.eye(1, self.size)[0]

    def margins(self, points: Array, centre: Array) -> Array:
        turned = (np.concatenate([p[..., :2] @ TURN, p[..., 2:]], axis=-1) for p in (points, centre))
        return Rotated(self.count, self.size).margins(*turned)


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


@dataclass(frozen=True, eq=False)
class Arrows:
    """A second-order family as small semidefinite blocks [[t, xᵀ], [x, tI]], in further variables."""

    variables: int
    """How many further variables bound the lengths of parts of x."""
    blocks: list[Array]
    """Arrays (count, m, m). An entry is a row of the family, or counts on into the variables, or is -1 for zero."""

    @staticmethod
    def of(family: Cone) -> Arrows:
        cones, total = _tree(list(range(family.size)), family.size)
        member, own = np.arange(family.count)[:, None], total - family.size
        places = np.c_[member * family.size + np.arange(family.size), family.length + member * own + np.arange(own)]
        blocks = []
        for cone in cones:
            block = np.full((family.count, len(cone), len(cone)), -1)
            block[:, 0, :] = block[:, :, 0] = places[:, cone]
            block[:, np.arange(len(cone)), np.arange(len(cone))] = places[:, cone[:1]]
            blocks.append(block)
        return Arrows(own * family.count, blocks)


def _tree(cone: list[int], unused: int) -> tuple[list[list[int]], int]:
    """Short cones that are equivalent to ``cone``, and the first index that they leave unused."""
    if len(cone) - 1 <= _LONGEST_ARROW:
        return [cone], unused
    # A rotated cone has its two large terms in the first two rows. Parting them would bury its recession ray.
    parts = np.array_split(cone[2:], math.ceil((len(cone) - 2) / _LONGEST_ARROW))
    bounds = list(range(unused, unused + len(parts)))
    upper, unused = _tree([*cone[:2], *bounds], unused + len(parts))
    return [[bound, *part.tolist()] for bound, part in zip(bounds, parts, strict=True)] + upper, unused
