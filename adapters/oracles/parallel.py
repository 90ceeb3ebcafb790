"""Spread a batch of SDPs over the workers of an executor."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor

from spectrapoly.adapters.threads import single_thread
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import Problem, Solution

log = logging.getLogger("spectrapoly")

_MOST_TASKS = 32  # each task carries the shared matrices once


class Parallel(SDPOracle):
    """Each problem is solved by itself, so the answers do not depend on the workers."""

    def __init__(self, solver: SDPOracle, executor: Executor) -> None:
        self.solver, self.name = solver, solver.name
        self._executor: Executor | None = executor

    def solve(self, problem: Problem) -> Solution:
        return self.solver.solve(problem)

    def solve_all(self, problems: Sequence[Problem]) -> list[Solution]:
        if self._executor is None or len(problems) < 2:
            return self.solver.solve_all(problems)
        size = -(-len(problems) // _MOST_TASKS)
        futures = []
        try:
            for start in range(0, len(problems), size):
                futures.append(self._executor.submit(_solve_all, self.solver, problems[start : start + size]))
            return [solution for future in futures for solution in future.result()]
        except Exception as error:
            lost = isinstance(error, BrokenExecutor | CancelledError) or type(error).__name__ == "KilledWorker"
            if not lost:
                raise
            log.warning("the executor lost its workers (%s); the run goes on in this process", error)
            self._executor = None
            return self.solver.solve_all(problems)
        finally:
            for future in futures:
                future.cancel()


def _solve_all(solver: SDPOracle, problems: Sequence[Problem]) -> list[Solution]:
    with single_thread():
        return solver.solve_all(problems)
