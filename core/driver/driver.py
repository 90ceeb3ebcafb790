"""The driver carries one task out. It makes the solves that the search proposes, and it takes the stops.

It tries one strategy after another, until the audit confirms the bounds that were asked for. Whatever ends that work,
`Driver.result` is the best of the results that it has left.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spectrapoly.core.driver.refusal import refusal
from spectrapoly.core.driver.salvage import salvaged
from spectrapoly.core.errors import NumericalError, Undecided
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.oracles.support_oracle import SupportOracle
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.stops import STOPS, Stop
from spectrapoly.core.results.result import Result
from spectrapoly.core.search.candidate import Candidate, single_point
from spectrapoly.core.search.search import Search
from spectrapoly.core.strategies.attempt import Attempt
from spectrapoly.core.strategies.goals import Goal, approximation
from spectrapoly.core.strategies.linear import eps_in_place_of_zero
from spectrapoly.core.strategies.loop import BelowResolution, numerical_errors, trials
from spectrapoly.core.strategies.reduced import has_used_earlier_answers
from spectrapoly.core.strategies.selection import strategies
from spectrapoly.core.strategies.stating import audited_result, whole_space
from spectrapoly.core.strategies.task import Task

UNFINISHED = "the run had not ended yet"
"""The reason that a checkpoint gives for missing the request."""

OfferResult = Callable[[Callable[[], Result | None]], None]
"""Is given a way to make the result so far, after each round. It calls that if a checkpoint is due."""

_MOST_SOLVED = 2000  # a valid result with more vertices is not sought again by a strategy that solves for each
_MOST_RESERVE = 0.5  # of the tolerances: the most that a repeated search leaves for the audit
_RESERVE_GROWTH = 4  # what the audit adds differs from search to search, so a repeat leaves several times as much
_MOST_REPEATS = 3


@dataclass(frozen=True, eq=False)
class Outcome:
    """A valid result, and the attempt that it came from. Before any attempt has begun, that is the task itself."""

    attempt: Task
    result: Result

    @property
    def shortfall(self) -> float:
        """The larger of the result's two bounds, in multiples of what the task asks for."""
        return self.attempt.shortfall(self.result)

    @property
    def meets_the_task(self) -> bool:
        return self.shortfall <= 1


class Driver:
    """For one task. ``goal`` is one of the functions in `strategies.goals`, which make the search."""

    def __init__(self, task: Task, goal: Goal, offer_result: OfferResult | None = None) -> None:
        self._task, self._run, self._goal, self._offer_result = task, task.run, goal, offer_result
        self._attempt: Attempt | None = None
        """The one that is under way."""
        self._first_result: Result | None = None
        """That of its first search, while it tries for a better one."""
        self._outcomes: list[Outcome] = []
        self._failures: list[NumericalError | BelowResolution] = []

    def run(self) -> Outcome:
        """Work until the task is met or stopped. ``task.run.stop`` then tells which."""
        try:
            self._try_each_strategy()
        except STOPS as stop:
            self._run.stop = Stop.of(stop)
        else:
            return self.result()
        self._keep_what_is_left(self._run.stop)  # outside the handler, whose traceback would hold large arrays
        return self.result()

    def result(self) -> Outcome:
        """The best so far. If every strategy has failed, the error says why, and what to do."""
        if not self._outcomes:
            raise refusal(self._task, self._failures)
        best = min(self._outcomes, key=lambda outcome: outcome.shortfall)
        return Outcome(best.attempt, replace(best.result, stats=best.attempt.stats()))

    def _try_each_strategy(self) -> None:
        """`trials` makes each attempt, logs it, and yields its outcome or its numerical failure."""
        for trial in trials(self._attempts(), self._make, lambda outcome: outcome.result.reason or "done"):
            if trial.failure is not None:
                self._failures.append(trial.failure)
                if isinstance(trial.failure, BelowResolution) and trial.failure.is_final and len(self._failures) == 1:
                    return
            elif trial.value is not None:
                self._outcomes.append(trial.value)
                is_stopped = self._run.stop is not None and self._run.stop.kind != "undecided"
                if trial.value.meets_the_task or trial.subject.is_final or is_stopped:
                    return

    def _attempts(self) -> Iterator[Attempt]:
        """An earlier run's answers may come from an edited file. If a strategy fails with them, it is tried without."""
        task = self._task
        for strategy in strategies(task):
            has_large_result = any(len(outcome.result.outer.vertices) > _MOST_SOLVED for outcome in self._outcomes)
            if strategy.needs_solves and has_large_result:
                continue
            if task.wants_image:
                task = replace(task, eps=eps_in_place_of_zero(task.shared))
            attempt = Attempt.of(task, strategy)
            yield attempt
            if has_used_earlier_answers(attempt):
                task = replace(task, earlier=None)
                yield Attempt.of(task, strategy)

    def _make(self, attempt: Attempt) -> Outcome:
        """Make one attempt. If it fails, the error has the polyhedron that it had reached."""
        self._attempt, self._first_result, self._run.stop = attempt, None, None
        attempt.after_hull_round = partial(self._after_hull_round, attempt)
        attempt.begin()
        attempt.start_clock()
        try:
            with numerical_errors():
                result = attempt.strategy.without_search(attempt)
                if result is None:
                    result = attempt.strategy.improved(attempt, self._searched_until_confirmed(attempt))
        except Undecided as doubt:
            self._run.stop = Stop.of(doubt)
            result = salvaged(attempt, str(doubt)) or whole_space(attempt, str(doubt))
        except NumericalError as failure:
            self._run.solver.check_time()  # a solve that a limit has cut short is no numerical failure
            if failure.result is None and not isinstance(failure, Unproved):
                failure.result = salvaged(attempt, str(failure))
            raise
        return Outcome(attempt, result)

    def _searched_until_confirmed(self, attempt: Attempt) -> Result:
        """The audit adds a little to the search's own bounds. If that was too much, search again for tighter ones."""
        attempt.start_clock()
        attempt.set_up_for_search()
        best = self._searched(attempt)
        self._first_result = best
        for _ in range(_MOST_REPEATS):
            excess = attempt.shortfall(best) - 1
            attempt.reserve = _RESERVE_GROWTH * (attempt.reserve + max(excess, 0))
            if excess <= 0 or self._run.stop is not None or attempt.reserve > _MOST_RESERVE:
                break
            try:
                best = min(best, self._searched(attempt), key=attempt.shortfall)
            except (NumericalError, np.linalg.LinAlgError):
                break
        return best

    def _searched(self, attempt: Attempt) -> Result:
        if not attempt.embedding.oracle.dimension:
            return audited_result(attempt, single_point(attempt.embedding))
        search = attempt.search = self._goal(attempt)
        self._run.on_candidate = partial(self._after_round, attempt)
        try:
            solve_for(search, attempt)
            return audited_result(attempt, search.candidate())
        finally:
            self._run.on_candidate = None

    def _after_round(self, attempt: Attempt, candidate: Callable[[], Candidate]) -> None:
        attempt.prepared.auditor.catch_up()
        if self._offer_result is not None:
            self._offer_result(lambda: audited_result(attempt, candidate(), UNFINISHED))

    def _after_hull_round(self, attempt: Attempt, points: int) -> None:
        """The convex hull method has no outer polyhedron of its own, so progress and checkpoints get the sandwich's."""

        def polyhedron() -> Polyhedron:
            return (salvaged(attempt, UNFINISHED) or whole_space(attempt, UNFINISHED)).outer

        self._run.rounds += 1
        self._run.report("round", points, np.inf, polyhedron)
        if self._offer_result is not None:
            self._offer_result(lambda: salvaged(attempt, UNFINISHED))

    def _keep_what_is_left(self, stop: Stop) -> None:
        """After a stop: add the polyhedra of the attempts that did not end, or else the whole space."""
        attempt = self._attempt or self._task
        left = [failure.result for failure in self._failures if isinstance(failure, NumericalError)]
        if self._attempt is not None:
            left += [self._first_result, salvaged(self._attempt, stop.reason)]
        self._outcomes += [Outcome(attempt, result) for result in left if result is not None]
        if self._outcomes:
            return
        answers, reason = self._task.earlier, f"{stop.reason} during the set-up"
        if self._attempt is not None:
            with suppress(NumericalError, MemoryError):
                answers = self._attempt.answers() or answers
            if self._attempt.search is not None:
                reason = stop.reason
        self._outcomes.append(Outcome(attempt, whole_space(attempt, reason, answers)))


def approximated(task: Task) -> Result:
    """The result of a task that is only a step of another call, to which Ctrl-C is passed on."""
    result = Driver(task, approximation).run().result
    if task.run.was_interrupted:
        raise KeyboardInterrupt
    return result


def solve_for(search: Search, attempt: Attempt) -> None:
    """Make the solves that a search proposes, batch by batch, until it proposes none.

    The oracle audits each answer and keeps it, so the search finds it there. A stop that comes within a batch is held
    back until then, and raised by the next check.
    """
    run, oracle = attempt.run, attempt.embedding.oracle
    while (questions := search.propose()) is not None:
        assert isinstance(oracle, SupportOracle)
        run.solver.check_can_solve()
        run.queries += len(questions.vertices)
        with run.against_the_clock():
            oracle.solve_nearest(questions.vertices, questions.gaps, questions.earlier_solves)
            run.solver.check_time()
