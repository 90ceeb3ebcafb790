"""Spread a batch of SDPs over the workers of an executor."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from functools import cache

from spectrapoly.adapters.threads import single_thread
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import LinearPart, Problem, Solution

log = logging.getLogger("spectrapoly")

_MOST_TASKS = 32  # each task carries the shared matrices once


class Parallel(SDPOracle):
    """Each problem is solved by itself, so the answers do not depend on the workers."""

    def __init__(self, solver: SDPOracle, executors: list[Executor]) -> None:
        """``executors`` holds one, and is emptied when that loses its workers. The oracle's choices share it."""
        self.solver, self._executors = solver, executors
        self.name, self.cones, self.simplex = solver.name, solver.cones, solver.simplex
        self.needs_full_rank, self.eigenvalues = solver.needs_full_rank, solver.eigenvalues
        self._spread = cache(lambda choice: Parallel(choice, executors))

    def choices(self, linear: LinearPart) -> list[SDPOracle]:
        return [self._spread(choice) for choice in self.solver.choices(linear)]

    def solve(self, problem: Problem) -> Solution:
        return self.solver.solve(problem)

    def solve_all(self, problems: Sequence[Problem]) -> list[Solution]:
        if not self._executors or len(problems) < 2 or self.simplex:
            return self.solver.solve_all(problems)
        size = -(-len(problems) // _MOST_TASKS)
        futures = []
        try:
            for start in range(0, len(problems), size):
                futures.append(self._executors[0].submit(_solve_all, self.solver, problems[start : start + size]))
            return [solution for future in futures for solution in future.result()]
        except Exception as error:
            lost = isinstance(error, BrokenExecutor | CancelledError) or type(error).__name__ == "KilledWorker"
            if not lost:
                raise
            log.warning("the executor lost its workers (%s); the run goes on in this process", error)
            self._executors.clear()
            return self.solver.solve_all(problems)
        finally:
            for future in futures:
                future.cancel()


def _solve_all(solver: SDPOracle, problems: Sequence[Problem]) -> list[Solution]:
    with single_thread():
        return solver.solve_all(problems)
