"""What a request aims at: a given ε, the default one, or a number of facets. The last takes several tasks."""

from __future__ import annotations

from dataclasses import replace

from spectrapoly.core.driver.driver import Outcome
from spectrapoly.core.driver.facet_budget import Drive, FacetBudget
from spectrapoly.core.driver.request import Request
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.report import rounded_up
from spectrapoly.core.results.result import Result
from spectrapoly.core.strategies.goals import Goal
from spectrapoly.core.strategies.loop import BelowResolution
from spectrapoly.core.strategies.task import Task

_COARSEST_DEFAULT = 0.05  # of the ranges


def for_the_target(request: Request, task: Task, drive: Drive) -> Outcome:
    """The outcome of a request, whose ``task`` has its set in the working units. ``drive`` carries a task out."""
    if request.finer_than is not None:
        return FacetBudget(task, request.finer_than, drive).fine_outcome()
    if request.max_facets is not None:
        return FacetBudget(task, request.max_facets, drive).outcome()
    if request.eps is None and not request.certify and request.measure is None:
        return _as_finely_as_possible(task, request.goal, drive)
    return drive(task, request.goal)


def compared_with_eps(request: Request, result: Result) -> Result:
    """A result for a budget of facets, beside the eps that was asked for too, if one was."""
    if request.max_facets is None or request.eps is None or not result.converged:
        return result
    reason = "" if result.eps <= request.eps else f"no smaller error was found with {len(result.outer.b)} facets"
    return replace(result, requested=(request.eps, result.requested[1]), reason=reason)


def _as_finely_as_possible(task: Task, goal: Goal, drive: Drive) -> Outcome:
    """The user has not asked for the default tolerance. So where doubles cannot deliver it, it gives way."""
    try:
        outcome = drive(task, goal)
    except BelowResolution as limit:
        eps = float(rounded_up(2 * limit.resolution, 2))
        if eps > _COARSEST_DEFAULT:
            raise
        return drive(replace(task, eps=eps), goal)
    except NumericalError as failure:
        if failure.result is None or not _is_of_use(failure.result):
            raise
        outcome = Outcome(task, failure.result)
    result = outcome.result
    if result.converged or task.run.stop is not None or not _is_of_use(result):
        return outcome
    requested = float(rounded_up(result.eps, 2)), task.delta
    return replace(outcome, result=replace(result, requested=requested, reason=""))


def _is_of_use(result: Result) -> bool:
    return result.eps <= _COARSEST_DEFAULT and result.delta <= result.requested[1]
