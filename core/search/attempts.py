"""Try a request by one route after another, until the audit confirms the bounds that were asked for."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from spectrapoly.core.bodies.selection import routes
from spectrapoly.core.errors import InputError, NumericalError, OverBudget
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.search.driver import BelowResolution, Job, numerical_errors
from spectrapoly.core.search.result import Result
from spectrapoly.core.search.run import log

_MOST_RESERVE = 0.5
_ADVICE = (
    "State the set in units in which it is about as wide as long and lies near the origin, "
    "and state as equations those constraints that can only hold with equality"
)

Work = Callable[[Job], Result]


def outcome(request: Job, work: Work) -> tuple[Job, Result]:
    """What ``work`` makes of the request, and the job that made it.

    If the time ends before there is a polyhedron, that is the whole space.
    """
    progress = request.run.progress
    valid: list[tuple[Job, Result]] = []
    failures: list[NumericalError | InputError] = []
    for route in routes(request.convex, request.run.solver):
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
        raise _refusal(failures)
    job, result = min(valid, key=_shortfall)
    return job, replace(result, stats=job.stats())


def _with_enough_reserve(job: Job, work: Work) -> Result:
    """The audit adds a little to the search's own bounds. If that was too much, search again for tighter ones."""
    job.start_clock()
    result = work(job)
    excess = _shortfall((job, result)) - 1
    if excess <= 0 or job.run.stopped or job.reserve + 4 * excess > _MOST_RESERVE:
        return result
    job.reserve += 4 * excess
    job.start_clock()
    with suppress(NumericalError, OverBudget):
        return min((job, result), (job, work(job)), key=_shortfall)[1]
    return result


def _shortfall(attempt: tuple[Job, Result]) -> float:
    """The larger of the two bounds, in multiples of what was asked for."""
    result = attempt[1]
    return max(result.eps / result.requested[0], result.delta / result.requested[1])


def _refusal(failures: list[NumericalError | InputError]) -> NumericalError | InputError:
    """The first failure, with the best polyhedron that any attempt has left."""
    first = failures[0]
    if isinstance(first, InputError):
        return first
    results = [failure.result for failure in failures if isinstance(failure, NumericalError) and failure.result]
    message = f"no guarantee can be given: {first}. {_ADVICE}" if isinstance(first, Unproved) else str(first)
    return NumericalError(message, min(results, key=lambda result: result.eps, default=None))
