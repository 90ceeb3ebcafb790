"""Try a request by one route after another, until the audit confirms the bounds that were asked for."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from spectrapoly.core.bodies.selection import routes
from spectrapoly.core.errors import InputError, NumericalError, OverBudget
from spectrapoly.core.search.driver import BelowResolution, Job, numerical_errors, start_clock
from spectrapoly.core.search.refusal import refusal
from spectrapoly.core.search.result import Result
from spectrapoly.core.search.run import log

_MOST_RESERVE = 0.5
_RESERVE_TRIES = 3
_MOST_SOLVED = 2000  # a valid result with more vertices is not sought again by a route that solves for each

Work = Callable[[Job], Result]


def outcome(request: Job, work: Work) -> tuple[Job, Result]:
    """What ``work`` makes of the request, and the job that made it.

    If the time ends before there is a polyhedron, that is the whole space.
    """
    progress = request.run.progress
    valid: list[tuple[Job, Result]] = []
    failures: list[NumericalError | InputError] = []
    for route in routes(request.convex, request.run.solver):
        if route.needs_solves and any(len(result.outer.vertices) > _MOST_SOLVED for _, result in valid):
            continue
        job = replace(request, route=route)
        job.run.stopped, job.run.progress = "", progress
        try:
            with numerical_errors():
                result = _with_enough_reserve(job, work)
        except OverBudget as stop:
            return min(valid, key=_shortfall) if valid else (job, job.nothing_known(f"{stop} during the set-up"))
        except (NumericalError, BelowResolution) as error:
            failures.append(error)
            log.info("%s stopped: %s", route, error)
            if isinstance(error, BelowResolution) and error.is_final and len(failures) == 1:
                break
            continue
        valid.append((job, result))
        if result.converged or job.run.stopped not in ("", job.chart.doubt):
            break
        log.info("%s fell short: %s", route, result.reason)
    if not valid:
        raise refusal(request, failures)
    job, result = min(valid, key=_shortfall)
    return job, replace(result, stats=job.stats())


def _with_enough_reserve(job: Job, work: Work) -> Result:
    """The audit adds a little to the search's own bounds. If that was too much, search again for tighter ones."""
    start_clock(job.run, job.convex)
    result = work(job)
    with suppress(NumericalError, OverBudget):
        for _ in range(_RESERVE_TRIES):
            excess = _shortfall((job, result)) - 1
            job.reserve = 4 * (job.reserve + max(excess, 0))
            if excess <= 0 or job.run.stopped or job.reserve > _MOST_RESERVE:
                break
            start_clock(job.run, job.convex)
            result = min((job, result), (job, work(job)), key=_shortfall)[1]
    return result


def _shortfall(attempt: tuple[Job, Result]) -> float:
    """The larger of the two bounds, in multiples of what was asked for."""
    result = attempt[1]
    return max(result.eps / result.requested[0], result.delta / result.requested[1])
