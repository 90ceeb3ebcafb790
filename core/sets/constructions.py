"""The constraints of convex hulls and of polar sets. Nothing is rounded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from spectrapoly.core.cones.cone import Cone
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.lift import Components, Lift, Membership
from spectrapoly.core.sets.rows import AffineRows


@dataclass(frozen=True, eq=False)
class Image:
    """The set {mapping(z) : z meets the lift}."""

    lift: Lift
    mapping: AffineRows


def convex_hull(parts: Sequence[Image]) -> Image:
    """The sums of a point from each set's cone {(λ x, λ)}, whose weights λ add up to 1.

    At λ = 0 a part adds its recession directions. The closed hull has those only if that part is not empty.
    """
    cones, mappings, weights, start = [], [], [], 0
    for part in parts:
        cones.append(_homogeneous(part.lift).shifted(start))
        mappings.append(replace(part.mapping, column=part.mapping.column + 1 + start))
        weights.append(start)
        start += part.lift.variables + 1
    places = np.array(weights)
    total = AffineRows(1, np.zeros(len(places) + 1, dtype=int), np.r_[0, places + 1], np.r_[-1, np.ones(len(places))])
    mixing = Lift(start, (Block.diagonal(AffineRows.variables(places)),), (total,))
    stacked = AffineRows.stacked(mappings)
    height = parts[0].mapping.height
    return Image(reduce(Lift.together, [*cones, mixing]), replace(stacked, height=height, row=stacked.row % height))


def _homogeneous(lift: Lift) -> Lift:
    """The constraints on (λ, z), in which λ takes the place of the constant 1."""

    def moved(rows: AffineRows) -> AffineRows:
        return replace(rows, column=rows.column + 1)

    return Lift(
        lift.variables + 1,
        tuple(replace(block, matrix=block.matrix + 1) for block in lift.blocks),
        tuple(map(moved, lift.equations)),
        tuple(replace(membership, rows=moved(membership.rows)) for membership in lift.memberships),
        rounded=lift.rounded,
    )


def polar(image: Image) -> Image:
    """The y for which some dual u proves y · x ≤ 1: Aᵀu + Mᵀy = 0 and b · u + m · y ≤ 1.

    These are all of the polar set if some lifted point is inside each curved cone.
    """
    lift, k = image.lift, image.mapping.height
    parts = Components.of(lift)
    block, in_block = _dual_matrices(parts)
    duals, memberships, count = [AffineRows.variables(np.arange(k)), in_block.shifted(k)], [], k + len(block.value)
    for rows in lift.equations:
        duals.append(AffineRows.variables(count + np.arange(rows.height)))
        count += rows.height
    for membership in lift.memberships:
        memberships.append(Membership(membership.cone, AffineRows.variables(count + np.arange(membership.cone.length))))
        duals.append(_onto_the_dual_cone(membership.cone).shifted(count))
        count += membership.cone.length
    stated = AffineRows.stacked([image.mapping, parts.entries, *lift.equations, *(m.rows for m in lift.memberships)])
    pairing = AffineRows(lift.variables + 1, stated.column, stated.row + 1, stated.value).after(
        AffineRows.stacked(duals)
    )
    level = pairing.taken(np.zeros(1, dtype=int))
    slack = AffineRows(1, np.r_[0, level.row], np.r_[0, level.column], np.concatenate([[1], -level.value]))
    blocks = (Block.diagonal(slack), *([block.shifted(k)] if block.size else []))
    equations = (pairing.taken(1 + np.arange(lift.variables)),)
    return Image(Lift(count, blocks, equations, tuple(memberships), rounded=lift.rounded), duals[0])


def _dual_matrices(parts: Components) -> tuple[Block, AffineRows]:
    """A block of variables for each connected part, and the variable at each place of the parts' layout."""
    sizes = np.array(parts.layout.sizes, dtype=int)
    part = np.repeat(np.arange(len(sizes)), sizes**2)
    i, j = np.divmod(np.arange(len(part)) - parts.layout.starts[part], sizes[part])
    is_upper, corner = i <= j, (np.cumsum(sizes) - sizes)[part]
    variable = (np.cumsum(is_upper) - 1)[parts.layout.starts[part] + np.minimum(i, j) * sizes[part] + np.maximum(i, j)]
    own = AffineRows.variables(variable[is_upper])
    block = Block.of_entries(int(sizes.sum()), own, (corner + i)[is_upper], (corner + j)[is_upper])
    return block, AffineRows.variables(variable)


def _onto_the_dual_cone(cone: Cone) -> AffineRows:
    """Functions of variables in the cone whose values fill its dual cone."""
    entries = cone.map_onto_dual()
    if entries is None:
        return AffineRows.variables(np.arange(cone.length))
    return AffineRows.of_entries(cone.length, {(row, column + 1): value for (row, column), value in entries.items()})
