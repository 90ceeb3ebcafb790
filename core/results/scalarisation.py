"""Single-objective problems over a front's decisions, for the choices that its listed points do not reach.

Each problem is stated as a set in one coordinate: all values that are no better than some decision's. Approximating
that half-line gives an audited decision and an audited bound, by the same strategies as for any other set. So bounds
that leave no interior, or no decision at all, need no care here. All objectives are minimised.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.cones.second_order import SecondOrder
from spectrapoly.core.numerics.scalars import Array, exact_array, fractions
from spectrapoly.core.results.trade_off import TradeOff
from spectrapoly.core.sets.added_rays import weights_of_rays
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.convex import ConvexSet, Shadow, lift_of, mapping_of, with_lift
from spectrapoly.core.sets.lift import Membership
from spectrapoly.core.sets.rows import AffineRows, with_constants


@dataclass(frozen=True, eq=False)
class Minimum:
    """What is known of the least value of a set in one coordinate."""

    bound: float
    """No point of the set is lower."""
    lift: Array | None
    """A feasible lifted point that comes near the bound. None if the set is unbounded below."""


def whole(image: ConvexSet, trade_off: TradeOff) -> ConvexSet:
    """The upper image without the limits of a part, which are its first block."""
    lift = lift_of(image)
    return image if trade_off.bounds is None else with_lift(image, replace(lift, blocks=lift.blocks[1:]))


def attained(image: ConvexSet) -> ConvexSet:
    """The objectives' values alone: an upper image without the cone that was added to it.

    The lifted variables keep their places. A convex objective can still take any value above its own.
    """
    lift, mapping, weights = lift_of(image), mapping_of(image), weights_of_rays(image)
    is_own = ~np.isin(mapping.column - 1, weights)
    own = AffineRows(mapping.height, mapping.row[is_own], mapping.column[is_own], mapping.value[is_own])
    if len(weights) and len(weights) == lift.blocks[-1].size:
        lift = replace(lift, blocks=lift.blocks[:-1])
    return Shadow(lift, own)


def limits(floored: AffineRows, capped: AffineRows, box: Array) -> Block:
    """The inequalities floored ≥ low and capped ≤ high, for the finite entries of the box's rows (low, high)."""
    has_low, has_high = (np.flatnonzero(np.isfinite(ends)) for ends in box.T)
    negated = replace(capped, value=-capped.value)
    rows = AffineRows.stacked([floored.taken(has_low), negated.taken(has_high)])
    return Block.diagonal(with_constants(rows, np.r_[-box[has_low, 0], box[has_high, 1]], "the bounds"))


def with_limits(convex: ConvexSet, block: Block) -> ConvexSet:
    """The set with a further block. It comes first, since the last is that of an added cone."""
    lift = lift_of(convex)
    return with_lift(convex, replace(lift, blocks=(block, *lift.blocks)))


def within(values: ConvexSet, box: Array) -> ConvexSet:
    """The part of a set in a box."""
    if not np.isfinite(box).any():
        return values
    return with_limits(values, limits(mapping_of(values), mapping_of(values), box))


def weighted_sum(values: ConvexSet, weights: Array, origin: Array) -> ConvexSet:
    """The numbers weights · (y - origin), for the points y of a set."""
    return values.image(weights[None], exact_array([-fractions(weights) @ fractions(origin)], "the origin"))


def shortfall(values: ConvexSet, levels: Array, weights: Array, is_euclidean: bool) -> ConvexSet:
    """The upper bounds of how far a point y of the set stays above some levels. A level of NaN does not count.

    The excesses max(weights · (y - levels), 0) count by their Euclidean length, or else by their sum, which keeps a
    linear set linear.
    """
    lift, chosen = lift_of(values), np.flatnonzero(~np.isnan(levels))
    count = len(chosen)
    excesses = AffineRows.variables(lift.variables + np.arange(count))
    both = Shadow(lift, AffineRows.stacked([mapping_of(values).taken(chosen), excesses]))
    margins = both.image(np.c_[-np.diag(weights[chosen]), np.eye(count)], weights[chosen] * levels[chosen])
    block = Block.diagonal(AffineRows.stacked([mapping_of(margins), excesses]))
    lift = replace(lift, variables=lift.variables + count, blocks=(block, *lift.blocks))
    if count == 1 or not is_euclidean:
        return Shadow(lift, excesses).image(np.ones((1, count)))
    length = AffineRows.variables(np.array([lift.variables]))
    cone = Membership(SecondOrder(1, count + 1), AffineRows.stacked([length, excesses]))
    return Shadow(replace(lift, variables=lift.variables + 1, memberships=(*lift.memberships, cone)), length)
