"""An oracle as one run uses it: with translated problems, a count of the solves, and a deadline."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from spectrapoly.core.errors import OverBudget
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import Problem, Solution
from spectrapoly.core.ports.translation import Translation

Answer = tuple[Array, Array] | None
"""A point and a dual, or None where the solver gave none that is finite."""


@dataclass(frozen=True)
class Deadline:
    moment: float = np.inf
    """By `time.time`. From then on nothing is solved."""
    reason: str = ""
    """If not empty, passing the moment ends the run for this reason."""


@dataclass(eq=False)
class Solver:
    oracle: SDPOracle
    deadline: Deadline = field(default_factory=Deadline)
    solves: int = 0

    def __post_init__(self) -> None:
        self._translation = lru_cache(maxsize=4)(Translation)

    @property
    def name(self) -> str:
        return self.oracle.name

    @property
    def out_of_time(self) -> bool:
        return time.time() >= self.deadline.moment

    def check_time(self) -> None:
        if self.deadline.reason and self.out_of_time:
            raise OverBudget(self.deadline.reason)

    def solutions(self, problems: Sequence[Problem], choice: int = 0) -> list[Solution]:
        """Solve problems of one shape with the oracle's first choice of solver, or a later one if it has that."""
        self.check_time()
        choices = self.oracle.choices(problems[0].linear) if problems and not self.out_of_time else []
        if choice >= len(choices):
            return [Solution("failed")] * len(problems)
        translations = [self._translation(problem.linear, choices[choice]) for problem in problems]
        staged = [
            translation.forward(replace(problem, deadline=self.deadline.moment))
            for translation, problem in zip(translations, problems, strict=True)
        ]
        solutions = self._solved(choices[choice], [stages[-1] for stages in staged])
        self.check_time()
        return [each.back(stages, found) for each, stages, found in zip(translations, staged, solutions, strict=True)]

    def _solved(self, oracle: SDPOracle, problems: list[Problem]) -> list[Solution]:
        """A problem that has no variable or no constraint left needs no solver."""
        posed = [problem for problem in problems if all(problem.linear.matrix.shape)]
        self.solves += len(posed)
        solved = iter(oracle.solve_all(posed))
        return [
            next(solved) if all(p.linear.matrix.shape) else Solution("inaccurate", 0 * p.objective, 0 * p.constant)
            for p in problems
        ]

    def answers(self, problems: Sequence[Problem], tolerance: float = tolerances.SOLVED / 10) -> list[Answer]:
        """The answer to each problem. Those with a larger relative error also go to the oracle's second choice."""
        found = self.solutions(problems)
        if problems and len(self.oracle.choices(problems[0].linear)) > 1:
            errors = [solution.error(problem) for solution, problem in zip(found, problems, strict=True)]
            poor = [i for i, error in enumerate(errors) if error > tolerance and found[i].status != "unbounded"]
            for i, second in zip(poor, self.solutions([problems[i] for i in poor], choice=1), strict=True):
                if second.error(problems[i]) < errors[i]:
                    found[i] = second
        return [solution.finite() for solution in found]
