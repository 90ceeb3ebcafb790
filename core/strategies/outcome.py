"""Try a request by one strategy after another, until the audit confirms the bounds that were asked for."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from spectrapoly.core.errors import InputError, Interrupted, NumericalError, OverBudget, Undecided
from spectrapoly.core.results.result import Result
from spectrapoly.core.strategies.attempt import Attempt, Goal, reason_of
from spectrapoly.core.strategies.linear import answers_so_far, instead_of_zero
from spectrapoly.core.strategies.loop import BelowResolution, trials
from spectrapoly.core.strategies.reduced import has_adopted
from spectrapoly.core.strategies.refusal import refusal
from spectrapoly.core.strategies.selection import strategies

_MOST_SOLVED = 2000  # a valid result with more vertices is not sought again by a strategy that solves for each


@dataclass(frozen=True, eq=False)
class Outcome:
    attempt: Attempt
    result: Result

    @property
    def shortfall(self) -> float:
        return self.attempt.shortfall(self.result)


def outcome(request: Attempt, goal: Goal) -> Outcome:
    """What ``goal`` makes of the request. If a budget ends before there is a polyhedron, that is the whole space."""
    valid: list[Outcome] = []
    failures: list[NumericalError | InputError] = []
    tried: list[Attempt] = [request]

    def answer(attempt: Attempt) -> Outcome:
        assert attempt.strategy is not None
        tried.append(attempt)
        attempt.run.stop = None
        attempt.start_clock()
        try:
            return Outcome(attempt, attempt.strategy.answer(attempt, goal))
        except NumericalError:
            attempt.run.solver.check_time()  # a solve that a limit has cut short is no numerical failure
            raise

    try:
        for trial in trials(_attempts(request, valid), answer, lambda found: found.result.reason or "done"):
            if trial.value is not None:
                valid.append(trial.value)
                if trial.value.shortfall <= 1 or not isinstance(request.run.stop, Undecided | None):
                    break
            elif trial.failure is not None:
                failures.append(trial.failure)
                if isinstance(trial.failure, BelowResolution) and trial.failure.is_final and len(failures) == 1:
                    break
    except (OverBudget, KeyboardInterrupt, MemoryError) as stop:
        return _after_stop(tried[-1], stop, valid, failures)
    if not valid:
        raise refusal(request, failures)
    return _best(valid)


def _attempts(request: Attempt, valid: list[Outcome]) -> Iterator[Attempt]:
    """An earlier run's answers may come from an edited file. If a strategy fails with them, it is tried without."""
    earlier = request.earlier
    for strategy in strategies(request):
        if strategy.needs_solves and any(len(found.result.outer.vertices) > _MOST_SOLVED for found in valid):
            continue
        eps = instead_of_zero(request.shared) if request.wants_image else request.eps
        yield (attempt := replace(request, strategy=strategy, eps=eps, earlier=earlier))
        if has_adopted(attempt):
            earlier = None
            yield replace(attempt, earlier=None, reserve=request.reserve)


def _best(valid: list[Outcome]) -> Outcome:
    best = min(valid, key=lambda found: found.shortfall)
    return Outcome(best.attempt, replace(best.result, stats=best.attempt.stats()))


def _after_stop(
    attempt: Attempt, stop: BaseException, valid: list[Outcome], failures: list[NumericalError | InputError]
) -> Outcome:
    """The best result of any attempt, also of one that failed later. After Ctrl-C it comes with the exception."""
    attempt.run.stop = stop
    left = [getattr(error, "result", None) for error in (*failures, stop)]
    valid = valid + [Outcome(attempt, result) for result in left if result is not None]
    if not valid:
        nothing = attempt.nothing_known(f"{reason_of(stop)} during the set-up", answers_so_far(attempt))
        valid = [Outcome(attempt, nothing)] * (not isinstance(stop, KeyboardInterrupt) or nothing._answers is not None)
    if isinstance(stop, KeyboardInterrupt):
        raise Interrupted(_best(valid).result if valid else None) from None
    return _best(valid)
