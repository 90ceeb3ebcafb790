"""The requests that go on from a result: to refine it, to find a part of its front anew, or to simplify it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from spectrapoly.core.driver.request import Request
from spectrapoly.core.errors import InputError
from spectrapoly.core.regions.measure import Measure
from spectrapoly.core.results.result import Result
from spectrapoly.core.results.units import in_units
from spectrapoly.core.sets.convex import lift_of, with_lift
from spectrapoly.core.strategies import goals


def to_refine(
    result: Result,
    eps: float | None,
    delta: float | None,
    max_facets: int | None,
    error: str | None,
    share: float | None,
) -> Request:
    """What is left out is asked for as it was for the result."""
    result = result._listed or result
    if eps is None and max_facets is None:
        eps, max_facets = result._intent.eps, result._intent.max_facets
    measure = Measure.changed(result._intent.measure, error, share)
    # The search goes on within the result's facets, unless those are in other units than those that will be measured.
    keeps_facets = result._intent.units != "pending" and measure is None and result._intent.measure is None
    goal: goals.Goal = partial(goals.refinement, in_units(result)) if keeps_facets else goals.approximation
    request = _going_on(result, goal, eps, delta, max_facets)
    return request if measure is None else replace(request, measure=measure, certify=False)


def to_simplify(result: Result, max_facets: int | None) -> Request:
    """The same tolerances with fewer facets, or else the least error with ``max_facets``."""
    if not result.converged:
        raise InputError("only a converged result can be simplified; refine it first")
    if result._intent.measure is not None:
        raise InputError('a result without vertices cannot be simplified; `refine` it with error="vertices" first')
    return _going_on(result, goals.simplification, None, None, max_facets)


def to_find_anew(result: Result, eps: float | None, delta: float | None, scale: Any) -> Request:
    """The request for a front, without its answers, which are of no use within other bounds.

    Unless ``eps`` or ``scale`` is given, a result that has a scale gets new automatic units.
    """
    result = result._listed or result
    if result._trade_off is None:
        raise InputError(
            "bounds are only for a result of pareto_front; to limit another set, intersect it with `box(low, "
            "high)` and approximate that"
        )
    if scale is None:
        scale = "auto" if eps is None and result._scale is not None else result._scale
    return Request(
        result.set,
        result.requested[0] if eps is None else eps,
        result.requested[1] if delta is None else delta,
        scale,
        result._trade_off,
        certify=wants_certificate(result),
    )


def wants_certificate(result: Result) -> bool:
    """Whether a result has one, or was asked for one and stopped before it got it."""
    return result.certificate is not None or result._intent.certify


def with_function(result: Result, best: Any) -> Result:
    """A saved result of a support function's set, with that function given again."""
    lift = lift_of(result.set)
    if lift.function is None or not callable(best):
        raise InputError("best must be a function, and is only for a result whose set was made by from_support")
    convex = with_lift(result.set, replace(lift, function=replace(lift.function, best=best)))
    listed = None if result._listed is None else replace(result._listed, set=convex)
    return replace(result, set=convex, _listed=listed)


def simpler_of(original: Result, simplified: Result, max_facets: int | None) -> Result:
    """The simplified result, unless it has turned out no better than the original."""
    gains_proof = original.certificate is None and simplified.certificate is not None
    if max_facets is not None:
        is_no_better = len(original.outer.b) <= max_facets and original.eps <= simplified.eps
        return original if is_no_better and not gains_proof else simplified
    is_no_worse = len(simplified.outer.b) <= len(original.outer.b) and (original.delta > 0 or simplified.delta == 0)
    return simplified if simplified.converged and (is_no_worse or gains_proof) else original


def _going_on(
    result: Result, goal: goals.Goal, eps: float | None, delta: float | None, max_facets: int | None
) -> Request:
    if eps is None and max_facets is None:
        eps = result.requested[0]
    return Request(
        result.set,
        eps,
        result.requested[1] if delta is None else delta,
        "auto" if result._intent.units == "pending" else result._scale,
        result._trade_off,
        goal,
        certify=wants_certificate(result),
        max_facets=max_facets,
        earlier=result,
    )
