"""The oracle of a study. It solves nothing: the ordinary search runs on the answers, until it needs a new one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from spectrapoly.core.errors import OverBudget
from spectrapoly.core.numerics.linalg import rows_equal_to
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import Problem, Solution
from spectrapoly.core.studies.record import Record


class Replay(SDPOracle):
    """A problem's objective is the direction. A batch with a new direction stops the run, and is noted."""

    name = "study"

    def __init__(self, record: Record) -> None:
        self.wanted: list[Array] = []
        """The new directions of the first such batch."""
        self._told, self._bounds = record.told, record.covering_bounds()
        self._directions = np.array([answer.direction for answer in record.told]).reshape(-1, len(record.names))

    def solve(self, problem: Problem) -> Solution:
        [solution] = self.solve_each([problem])
        return solution

    def solve_each(self, problems: Sequence[Problem]) -> Iterator[Solution]:
        places = [rows_equal_to(self._directions, problem.objective) for problem in problems]
        if new := [problem.objective for problem, found in zip(problems, places, strict=True) if not len(found)]:
            self.wanted = self.wanted or new
            raise OverBudget("the study needs more answers")
        for first in (int(found[0]) for found in places):
            answer = self._told[first]
            yield Solution("optimal", answer.point, bound=float(self._bounds[first]), decision=answer.values)
