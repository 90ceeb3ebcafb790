"""The methods of a set that need a solver."""

from __future__ import annotations

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from spectrapoly.core.errors import InputError, NumericalError, OverBudget
from spectrapoly.core.evidence.report import shown
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.queries.answering import SetQueries
from spectrapoly.core.queries.brackets import Brackets
from spectrapoly.core.routes.attempt import Attempt
from spectrapoly.core.sets.convex import ConvexSet, lift_of
from spectrapoly.running import DELTA, check_set, computing, run_for

log = logging.getLogger("spectrapoly")

_kept_lock = threading.Lock()


class DefaultSolvers:
    """See `Solvers`."""

    def largest(self, convex: ConvexSet, options: dict[str, Any]) -> float:
        with set_up(convex, options) as queries:
            found = queries.support(np.ones((1, 1)))
        [reached], [bound] = found.lower, found.upper
        if reached == np.inf:
            raise InputError("the objective has no optimum: it can be improved without end")
        if not (found.is_tight[0] or (len(lift_of(convex).integers) and np.isfinite(reached))):
            raise _undecided("the optimum", found, 0, queries)
        if not found.is_tight[0]:
            log.warning("the best solution that was found may be %.3g from the optimum", bound - reached)
        return float(reached - tolerances.RESOLUTION * found.sizes[0] * (reached % 1 != 0))

    def support(self, convex: ConvexSet, directions: Array, options: dict[str, Any]) -> Array:
        with set_up(convex, options) as queries:
            found = queries.support(directions)
        is_usable = found.is_tight | (np.isfinite(found.upper) & bool(lift_of(convex).trusted_party))
        for row in np.flatnonzero(~is_usable).tolist():
            raise _undecided(f"the support in the direction {shown(directions[row])}", found, row, queries)
        return found.upper

    def distance(self, convex: ConvexSet, points: Array, options: dict[str, Any]) -> Array:
        with set_up(convex, options) as queries:
            found = queries.distances(points)
        for row in np.flatnonzero(~found.is_tight).tolist():
            raise _undecided(f"the distance of {shown(points[row])}", found, row, queries)
        return np.where(found.lower > 0, found.upper, 0.0)

    def contains(self, convex: ConvexSet, points: Array, tolerance: float, options: dict[str, Any]) -> Array:
        with set_up(convex, options) as queries:
            found = queries.distances(points, tolerance)
        is_outside = found.lower > tolerance
        for row in np.flatnonzero(~(is_outside | found.is_tight | (found.upper <= tolerance))).tolist():
            raise _undecided(f"the distance of {shown(points[row])}", found, row, queries)
        return ~is_outside


@contextmanager
def set_up(convex: ConvexSet, options: dict[str, Any]) -> Iterator[SetQueries]:
    """With the default options, the set keeps its set-up for the next call, unless this one fails."""
    check_set(convex)
    options = {name: value for name, value in options.items() if value is not None}
    with _kept_lock:  # another thread that comes meanwhile makes its own
        queries = None if options else convex.__dict__.pop("_queries", None)
    try:
        with computing():
            if queries is None:
                given = dict(options)
                run, _ = run_for(convex, given.pop("config", None), given.pop("executor", None), given)
                queries = SetQueries(Attempt(run, convex, 1.0, DELTA))
                queries.request.start_clock()
            yield queries
    except OverBudget as stop:
        fault = None if queries is None else queries.request.run.solver.fault
        raise NumericalError(f"the query was not answered: {stop}") from fault and fault.cause
    has_limit = queries.request.run.budget.time_limit is not None or queries.request.run.solver.max_solves < np.inf
    if not options and not has_limit:
        convex.__dict__["_queries"] = queries


def _undecided(what: str, found: Brackets, row: int, queries: SetQueries) -> NumericalError:
    cause = "" if queries.failure is None else f"; {queries.failure}"
    return NumericalError(
        f"{what} is only known to lie between {found.lower[row]:.9g} and {found.upper[row]:.9g}{cause}"
    )
