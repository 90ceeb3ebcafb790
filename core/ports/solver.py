"""The gate through which every solve of a run passes.

It restates a problem for the oracle's cones, counts the solves, and keeps to the limits on their number and their time.
A stop that comes within a batch is held back, so that the caller can keep the answers in hand. The next call raises it.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from spectrapoly.core.errors import OverBudget
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.fixed_trace import FixedTrace
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import Fault, Problem, Solution
from spectrapoly.core.ports.stops import STOPS
from spectrapoly.core.ports.translation import Translation

Answer = tuple[Array, Array] | None
"""A point and a dual, or None where the solver gave none that is finite."""


@dataclass(frozen=True)
class Deadline:
    moment: float = np.inf
    """By `time.time`. From then on nothing is solved."""
    reason: str = ""
    """What the user is told when it has passed."""


@dataclass(eq=False)
class Solver:
    """An oracle as one run uses it."""

    oracle: SDPOracle
    deadline: Deadline = field(default_factory=Deadline)
    max_solves: float = math.inf
    solves: int = 0

    def __post_init__(self) -> None:
        self._translation = lru_cache(maxsize=4)(Translation)
        self._fixed_trace: tuple[Problem | None, FixedTrace | None] = None, None  # the last problem that was examined
        self._is_winding_up = self._is_paused = False
        self.parts: Callable[[int], Iterator[slice]] = _in_one_part
        """Splits a batch of so many solves. Callers keep the answers part by part, so that a checkpoint gets them."""
        self.after_solve: Callable[[int], None] | None = None
        """Gets the count of solves after each."""
        self.held_stop: BaseException | None = None
        """While it is set, nothing is solved. The next check raises it."""
        self.fault: Fault | None = None
        """Once it is set, nothing more is solved."""

    @property
    def name(self) -> str:
        return self.oracle.name

    @property
    def is_spent(self) -> bool:
        """Whether no further problem will be solved."""
        return self.is_stopped or self._solves_left <= 0 or self.is_late

    @property
    def _solves_left(self) -> float:
        return 0 if self._is_paused else max(self.max_solves - self.solves, 0)

    @property
    def is_stopped(self) -> bool:
        """Whether a stop or a fault waits for the next check."""
        return self.held_stop is not None or self.fault is not None

    @property
    def is_late(self) -> bool:
        return time.time() >= self.deadline.moment

    @contextmanager
    def winding_up(self) -> Iterator[None]:
        """While a result is put together, a problem beyond the limits just fails. It does not end the run."""
        before, self._is_winding_up = self._is_winding_up, True
        try:
            yield
        finally:
            self._is_winding_up = before

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Within this block, no problem is solved. It is for making the most of the answers that are known."""
        self._is_paused = True
        try:
            yield
        finally:
            self._is_paused = False

    @contextmanager
    def holding_stops(self) -> Iterator[None]:
        """For work that improves answers already found: a stop ends the block, and waits for the next check."""
        try:
            yield
        except STOPS as stop:
            if self._is_winding_up:
                raise
            self.held_stop = stop

    def check_time(self, ahead: float = 0.0) -> None:
        """Raises what has cut a batch short, or OverBudget if the deadline is less than so many seconds ahead."""
        if self._is_winding_up:
            return
        if self.fault is not None:
            raise OverBudget(self.fault.message)
        if (stop := self.held_stop) is not None:
            self.held_stop = None
            raise stop
        if time.time() + ahead >= self.deadline.moment:
            raise OverBudget(self.deadline.reason)

    def check_can_solve(self) -> None:
        """Raises the stop if no further problem will be solved."""
        if self.is_spent:
            self.check_time()
            raise OverBudget(self.deadline.reason) if self.is_late else self._out_of_solves()

    def _out_of_solves(self) -> OverBudget:
        return OverBudget(f"the limit of {self.max_solves:,} solves was reached")

    def solutions(self, problems: Sequence[Problem], choice: int = 0) -> list[Solution]:
        """Solve problems of one shape with the oracle's first choice of solver, or a later one if it has that."""
        solutions = self.as_far_as_possible(problems, choice)
        self.check_time()
        return solutions

    def as_far_as_possible(self, problems: Sequence[Problem], choice: int = 0) -> list[Solution]:
        """`solutions`, but a stop within the batch loses no answer: the rest fail, and the next check raises it."""
        self.check_time()
        choices = self.oracle.choices(problems[0].linear) if problems and not self.is_late else []
        if choice >= len(choices):
            return [Solution("failed")] * len(problems)
        direct = [] if choice else self._by_eigenvalues(problems)
        return direct + self._translated(choices[choice], problems[len(direct) :])

    def _translated(self, oracle: SDPOracle, problems: Sequence[Problem]) -> list[Solution]:
        translations = [self._translation(problem.linear, oracle) for problem in problems]
        staged = [
            translation.forward(replace(problem, deadline=self.deadline.moment))
            for translation, problem in zip(translations, problems, strict=True)
        ]
        solutions = self._solved(oracle, [stages[-1] for stages in staged])
        return [each.back(stages, found) for each, stages, found in zip(translations, staged, solutions, strict=True)]

    def _fixed_trace_of(self, problems: Sequence[Problem]) -> FixedTrace | None:
        """If the oracle allows eigenvalues, and the problems differ in their objectives alone."""
        first = problems[0]
        if not self.oracle.eigenvalues or any(
            p.linear is not first.linear or p.constant is not first.constant for p in problems
        ):
            return None
        examined, found = self._fixed_trace
        if examined is None or examined.linear is not first.linear or examined.constant is not first.constant:
            self._fixed_trace = first, (found := FixedTrace.of(first))
        return found

    def _by_eigenvalues(self, problems: Sequence[Problem]) -> list[Solution]:
        """The solutions of the first problems, as far as they have a fixed trace. These do not count as solves."""
        solved: list[Solution] = []
        if (fixed := self._fixed_trace_of(problems)) is None:
            return solved
        with self.holding_stops():
            while len(solved) < len(problems) and not self.is_late:
                if (found := fixed.solve(problems[len(solved)])) is None:
                    return solved
                solved.append(found)
        return solved + [Solution("failed")] * (len(problems) - len(solved))

    def on_trust(self, problems: Sequence[Problem]) -> list[Solution]:
        """For a support function or a mixed-integer solver: the solutions of the first problems, up to a stop."""
        self.check_time()
        if self.fault is not None:
            return []
        timed = [replace(problem, deadline=self.deadline.moment) for problem in problems]
        return self._within_the_limits(self.oracle.choices(problems[0].linear)[0], timed)

    def _solved(self, oracle: SDPOracle, problems: list[Problem]) -> list[Solution]:
        """A problem that has no variable or no constraint left needs no solver."""
        posed = [problem for problem in problems if all(problem.linear.matrix.shape)]
        solved = self._within_the_limits(oracle, posed)
        answers = iter(solved + [Solution("failed")] * (len(posed) - len(solved)))
        return [
            next(answers) if all(p.linear.matrix.shape) else Solution("inaccurate", 0 * p.objective, 0 * p.constant)
            for p in problems
        ]

    def _within_the_limits(self, oracle: SDPOracle, problems: list[Problem]) -> list[Solution]:
        """The solutions of the first problems, up to a limit, Ctrl-C or a lack of memory."""
        allowed = problems[: int(min(len(problems), self._solves_left))]
        if len(allowed) < len(problems) and not self._is_winding_up:
            self.held_stop = self._out_of_solves()
        solved: list[Solution] = []
        with self.holding_stops():
            for solution in oracle.solve_each(allowed):
                solved.append(solution)
                self.solves += 1
                if self.after_solve is not None:
                    self.after_solve(self.solves)
        return solved

    def ask_in_turn(self, choices: Iterable[int], rows: Array, ask: Callable[[int, Array], Array]) -> Array:
        """The ladder of solvers: what one of the oracle's ``choices`` leaves open goes to the next.

        ``ask`` puts some rows of a batch to one solver, judges the answers, and returns the rows that are still open.
        So does this method, once no solver or no solve is left.
        """
        for choice in choices:
            if not len(rows):
                break
            rows = ask(choice, rows)
            if self.is_spent:
                break
        return rows

    def answers(self, problems: Sequence[Problem], tolerance: float = tolerances.SOLVED / 10) -> list[Answer]:
        """The best answer to each problem. One with a larger relative error than the tolerance is asked for again."""
        if not problems:
            return []
        best, errors = [Solution("failed")] * len(problems), np.full(len(problems), np.inf)
        choices = range(len(self.oracle.choices(problems[0].linear)))

        def ask(choice: int, rows: Array) -> Array:
            for row, solution in zip(rows, self.solutions([problems[i] for i in rows], choice), strict=True):
                error = solution.error(problems[row]) if len(choices) > 1 else 0.0
                if choice == 0 or error < errors[row]:
                    best[row], errors[row] = solution, error
            return np.array([row for row in rows if errors[row] > tolerance and best[row].status != "unbounded"], int)

        if len(self.ask_in_turn(choices, np.arange(len(problems)), ask)):
            self.check_time()
        return [solution.finite() for solution in best]


def _in_one_part(count: int) -> Iterator[slice]:
    yield slice(0, count)
