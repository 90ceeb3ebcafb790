"""Try a request by one route after another, until the audit confirms the bounds that were asked for."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from spectrapoly.core.errors import InputError, NumericalError, OverBudget
from spectrapoly.core.results.result import Result
from spectrapoly.core.routes.attempt import Attempt, BelowResolution, numerical_errors, start_clock
from spectrapoly.core.routes.refusal import refusal
from spectrapoly.core.routes.selection import routes
from spectrapoly.core.search.run import log

_MOST_RESERVE = 0.5
_RESERVE_TRIES = 3
_MOST_SOLVED = 2000  # a valid result with more vertices is not sought again by a route that solves for each

Work = Callable[[Attempt], Result]


def outcome(request: Attempt, work: Work) -> tuple[Attempt, Result]:
    """What ``work`` makes of the request, and the attempt that made it.

    If the time ends before there is a polyhedron, that is the whole space.
    """
    progress = request.run.progress
    valid: list[tuple[Attempt, Result]] = []
    failures: list[NumericalError | InputError] = []
    for route in routes(request.convex, request.run.solver):
        if route.needs_solves and any(len(result.outer.vertices) > _MOST_SOLVED for _, result in valid):
            continue
        attempt = replace(request, route=route)
        attempt.run.stopped, attempt.run.progress = "", progress
        try:
            with numerical_errors():
                result = _with_enough_reserve(attempt, work)
        except OverBudget as stop:
            return (
                min(valid, key=_shortfall) if valid else (attempt, attempt.nothing_known(f"{stop} during the set-up"))
            )
        except (NumericalError, BelowResolution) as error:
            failures.append(error)
            log.info("%s stopped: %s", route, error)
            if isinstance(error, BelowResolution) and error.is_final and len(failures) == 1:
                break
            continue
        valid.append((attempt, result))
        if result.converged or attempt.run.stopped not in ("", attempt.chart.doubt):
            break
        log.info("%s fell short: %s", route, result.reason)
    if not valid:
        raise refusal(request, failures)
    attempt, result = min(valid, key=_shortfall)
    return attempt, replace(result, stats=attempt.stats())


def _with_enough_reserve(attempt: Attempt, work: Work) -> Result:
    """The audit adds a little to the search's own bounds. If that was too much, search again for tighter ones."""
    start_clock(attempt.run, attempt.convex)
    result = work(attempt)
    with suppress(NumericalError, OverBudget):
        for _ in range(_RESERVE_TRIES):
            excess = _shortfall((attempt, result)) - 1
            attempt.reserve = 4 * (attempt.reserve + max(excess, 0))
            if excess <= 0 or attempt.run.stopped or attempt.reserve > _MOST_RESERVE:
                break
            start_clock(attempt.run, attempt.convex)
            result = min((attempt, result), (attempt, work(attempt)), key=_shortfall)[1]
    return result


def _shortfall(attempt: tuple[Attempt, Result]) -> float:
    """The larger of the two bounds, in multiples of what was asked for."""
    result = attempt[1]
    return max(result.eps / result.requested[0], result.delta / result.requested[1])
