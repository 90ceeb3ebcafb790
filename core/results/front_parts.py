"""The part of a front within limits on its objectives.

It is the front of another convex set, so the search, the audit and the certificates need know nothing of it. For a
convex model, that is the set of the points y ≥ low which are no better than the objectives f(x) of a decision with
f(x) ≤ high. Its efficient points within the limits are those of the whole front. For an integer model, it is the upper
image of the solutions with low ≤ f(x) ≤ high, so that none beyond the limits can hide one within them.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spectrapoly.core.errors import InputError, NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.results.evaluation import Evaluator
from spectrapoly.core.results.result import Result
from spectrapoly.core.results.scalarisation import attained, limits, whole, with_limits
from spectrapoly.core.results.trade_off import NONE_WITHIN, Samples, TradeOff
from spectrapoly.core.results.yardsticks import Yardsticks
from spectrapoly.core.sets.added_rays import weights_of_rays
from spectrapoly.core.sets.convex import ConvexSet, lift_of, mapping_of

_AT_THE_LIMIT = 0.05  # of ε: a decision that beats a limit by less is listed at that limit
_OF_THE_SIZE = 1e-3  # and it must be within this share of the objective's size, however large ε is
_ROUNDINGS = 8 * tolerances.ROUNDING  # a listed value that differs by less may be the more exact one
_MAY_HIDE = (
    "solutions beyond a lower bound may hide some within the bounds, since no linear constraint keeps an objective "
    "that is not affine above a level"
)


def confined(image: ConvexSet, trade_off: TradeOff, box: Array) -> tuple[ConvexSet, TradeOff]:
    """For an upper image and its trade-off. Any earlier limits make way."""
    image = whole(image, trade_off)
    if not np.isfinite(box).any():
        return image, replace(trade_off, bounds=None)
    if lift_of(image).function is not None:
        raise InputError("bounds need a model: a support function cannot be asked for its best point within limits")
    if not trade_off.is_orthant:
        raise InputError("bounds do not go with a `cone`, since a point beyond them could beat the best within them")
    return confined_to(image, box), replace(trade_off, bounds=box)


def confined_to(image: ConvexSet, box: Array) -> ConvexSet:
    """The upper image of a front's part in a box, which has a row (low, high) for each objective."""
    if not np.isfinite(box).any():
        return image
    own = mapping_of(attained(image))
    return with_limits(image, limits(own if len(lift_of(image).integers) else mapping_of(image), own, box))


def with_points_at_their_decisions(result: Result) -> Result:
    """A part's result with each point at its decision's own values, and without those that then lie beyond a limit."""
    trade_off = result._trade_off
    if trade_off is None or trade_off.bounds is None or not len(trade_off.samples.points):
        return result
    samples, low = trade_off.samples, trade_off.bounds[:, 0]
    yardsticks = Yardsticks(trade_off, result.outer.to_float(), result.scale, result._tolerance)
    tolerance = yardsticks.tolerance
    image = whole(result.set, trade_off)
    evaluator = Evaluator(attained(image), yardsticks.sizes)
    lifts = samples.lifts.copy()
    lifts[:, weights_of_rays(image)] = 0
    is_at_a_limit = (samples.points <= low + tolerance).any(axis=1)
    for i in np.flatnonzero(is_at_a_limit | evaluator.has_model):
        try:
            lifts[i] = evaluator.lowered(lifts[i])
        except NumericalError:
            lifts[i] = np.nan  # it may lie beyond the limit, so it is not listed
    values = evaluator.image(lifts)
    values = np.where(abs(values - samples.points) <= _ROUNDINGS * abs(values), samples.points, values)

    sizes = yardsticks.sizes(samples.points)
    allowed = tolerances.NEARBY * np.maximum(abs(samples.points), sizes)
    if result.audited and result.requested[0]:
        allowed += np.minimum(_AT_THE_LIMIT * tolerance, _OF_THE_SIZE * sizes)
    is_within = (values >= low - allowed).all(axis=1) & np.isfinite(values).all(axis=1)
    is_beyond = (values < low).any(axis=1, keepdims=True)
    kept = Samples(np.maximum(values, low), np.where(is_beyond, samples.lifts, lifts), samples.normals)[is_within]
    result = replace(result, _trade_off=replace(trade_off, samples=kept))
    if not result.audited and not is_within.all():
        return replace(result, reason=result.reason or _MAY_HIDE, _is_image=False)
    if not is_within.any():
        return replace(result, reason=result.reason or NONE_WITHIN)
    return result
