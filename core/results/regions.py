"""The part of a front within limits on its objectives.

It is the front of another convex set: that of the points y ≥ low which are no better than the objectives f(x) of a
decision with f(x) ≤ high. So the search, the audit and the certificates need know nothing of it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.results.result import Result
from spectrapoly.core.results.trade_off import Samples, TradeOff, without_slack
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.convex import ConvexSet, lift_of, mapping_of, weights_of_rays, with_lift
from spectrapoly.core.sets.rows import AffineRows, with_constants

_AT_THE_LIMIT = 0.05  # of ε: a decision that beats a limit by less is listed at that limit
_NONE_WITHIN = "no efficient point lies within the bounds: each decision there is beaten by one beyond them"


def confined(image: ConvexSet, trade_off: TradeOff, box: Array) -> tuple[ConvexSet, TradeOff]:
    """For an upper image and its trade-off. Any earlier limits make way."""
    image = whole(image, trade_off)
    if not np.isfinite(box).any():
        return image, replace(trade_off, bounds=None)
    if lift_of(image).function is not None:
        raise InputError("bounds need a model: a support function cannot be asked for its best point within limits")
    if not trade_off.is_orthant:
        raise InputError("bounds do not go with a `cone`, since a point beyond them could beat the best within them")
    mapping = mapping_of(image)
    is_own = ~np.isin(mapping.column - 1, weights_of_rays(image))
    negated = AffineRows(mapping.height, mapping.row[is_own], mapping.column[is_own], -mapping.value[is_own])
    above, below = (np.flatnonzero(np.isfinite(ends)) for ends in box.T)
    rows = AffineRows.stacked([mapping.taken(above), negated.taken(below)])
    limits = Block.diagonal(with_constants(rows, np.r_[-box[above, 0], box[below, 1]], "the bounds"))
    lift = lift_of(image)
    return with_lift(image, replace(lift, blocks=(limits, *lift.blocks))), replace(trade_off, bounds=box)


def whole(image: ConvexSet, trade_off: TradeOff) -> ConvexSet:
    """The upper image without its limits."""
    lift = lift_of(image)
    return image if trade_off.bounds is None else with_lift(image, replace(lift, blocks=lift.blocks[1:]))


def with_true_points(result: Result) -> Result:
    """Without the points at a lower limit whose decisions lie beyond it."""
    trade_off = result._trade_off
    if trade_off is None or trade_off.bounds is None or not len(trade_off.samples.points):
        return result
    samples, low = trade_off.samples, trade_off.bounds[:, 0]
    true = without_slack(Samples(samples.points, samples.lifts, 0 * samples.normals), whole(result.set, trade_off))
    is_within = (true.points >= low - _AT_THE_LIMIT * result._tolerance * result.scale).all(axis=1)
    is_beyond = (true.points < low).any(axis=1, keepdims=True)
    kept = Samples(np.maximum(true.points, low), np.where(is_beyond, samples.lifts, true.lifts), samples.normals)[
        is_within
    ]
    reason = result.reason or _NONE_WITHIN * (not is_within.any() and result.requested[0] > 0)
    return replace(result, reason=reason, _trade_off=replace(trade_off, samples=kept))
