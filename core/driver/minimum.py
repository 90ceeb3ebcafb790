"""The least value of a set in one coordinate, with a decision and a bound that are both audited."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from spectrapoly.core.driver.request import Request
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.results.result import Result
from spectrapoly.core.results.scalarisation import Minimum
from spectrapoly.core.sets.convex import ConvexSet, lift_of
from spectrapoly.core.strategies.loop import BelowResolution


def minimum_of(values: ConvexSet, eps: float, carry_out: Callable[[Request], Result]) -> Minimum:
    """The least value of a set in one coordinate, to within eps, or exactly if the set is linear."""
    half_line = values.add_cone([[1]])
    request = Request(half_line, 0 if lift_of(values).is_linear else eps)
    try:
        result = carry_out(request)
    except BelowResolution as limit:
        return minimum_of(values, 2 * max(limit.resolution, eps), carry_out)
    except NumericalError as failure:
        if failure.result is None:
            raise
        result = failure.result  # its bound and its witness hold, though they are further apart than eps
    lifts = result.lifts
    if lifts is None or not (np.isfinite(lifts).all(axis=1) & lift_of(values).are_decisions(lifts))[:1].any():
        raise NumericalError(f"no decision was found for this choice: {result.reason}")
    bound = -float(result.outer.support([-1]))
    if bound > -np.inf:
        return Minimum(bound, lifts[0])
    if not result.converged:
        raise NumericalError(f"no bound was found for this choice: {result.reason}")
    return Minimum(bound, None)
