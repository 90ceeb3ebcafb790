"""Spread a batch of problems over the workers of an executor. Each worker gets the model once, and keeps it."""

from __future__ import annotations

import logging
import math
import os
import time
import uuid
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from dataclasses import dataclass, field
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from spectrapoly.adapters.threads import single_thread
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import LinearPart, Problem, Solution

log = logging.getLogger("spectrapoly")

_MOST_TASKS = 32  # of one batch
_KEPT_MODELS = 8  # in a worker
_PATIENCE = 30.0  # seconds without any answer before an executor counts as stalled
_SLOWER_WORKERS = 20  # or this multiple of the longest wait so far, if that is more
_SHARE_OF_TIME_LEFT = 0.5  # the most that is spent on waiting for tasks that have not begun
_LATENESS = 1.0  # seconds after the deadline, for answers that are on their way


@dataclass(frozen=True, eq=False)
class _Model:
    """What the problems of a linear part share."""

    linear: LinearPart
    constant: Array


@dataclass(frozen=True, eq=False)
class _Task:
    """Some problems without their model."""

    oracle: SDPOracle
    key: str
    objectives: Any
    """Sparse, one a row."""
    constants: list[Array | None]
    """None for that of the model."""
    deadline: float
    gaps: list[float]
    is_strict: bool


@dataclass(frozen=True)
class _Unknown:
    """The reply of a worker that lacks the task's model."""

    worker: str


@dataclass(eq=False)
class Workers:
    """An executor as one run uses it. The oracle's choices share this."""

    executor: Executor | None
    """None once it is lost."""
    longest_wait: float = 0.0
    known: WeakKeyDictionary[LinearPart, tuple[str, Array]] = field(default_factory=WeakKeyDictionary)
    """The key and the constant under which each linear part is sent."""

    def give_up(self, why: str) -> None:
        log.warning("the executor %s; the run goes on in this process", why)
        self.executor = None


class Parallel(SDPOracle):
    """Only a simplex method's answers depend on the workers, since each starts from its own last vertex."""

    def __init__(self, solver: SDPOracle, workers: Workers) -> None:
        self.solver, self._workers = solver, workers
        self.name, self.cones, self.simplex = solver.name, solver.cones, solver.simplex
        self.needs_full_rank, self.eigenvalues = solver.needs_full_rank, solver.eigenvalues
        self.takes_integers = solver.takes_integers
        self._spread = cache(lambda choice: Parallel(choice, workers))

    def choices(self, linear: LinearPart) -> list[SDPOracle]:
        return [self._spread(choice) for choice in self.solver.choices(linear)]

    def solve(self, problem: Problem) -> Solution:
        return self.solver.solve(problem)

    def solve_each(self, problems: Sequence[Problem]) -> Iterator[Solution]:
        done = 0
        if self._workers.executor is not None and len(problems) > 1:
            for solution in _Batch(self.solver, self._workers, problems).solutions():
                done += 1
                yield solution
        yield from self.solver.solve_each(problems[done:])


class _Batch:
    """Tasks go out without their model. A worker that lacks it says so, and the task is sent again with it."""

    def __init__(self, oracle: SDPOracle, workers: Workers, problems: Sequence[Problem]) -> None:
        self._workers, self._deadline = workers, problems[0].deadline
        self._tasks: list[_Task] = []
        self._models: list[_Model] = []
        for group in _groups(problems):
            key, constant = workers.known.setdefault(group[0].linear, (uuid.uuid4().hex, group[0].constant))
            objectives = sparse.csr_array(np.array([problem.objective for problem in group]))
            constants = [None if np.array_equal(p.constant, constant) else p.constant for p in group]
            gaps = [problem.gap for problem in group]
            self._tasks.append(_Task(oracle, key, objectives, constants, self._deadline, gaps, group[0].is_strict))
            self._models.append(_Model(group[0].linear, constant))
        self._running: dict[Future[Any], int] = {}
        self._deliveries: dict[int, tuple[str, str]] = {}  # for a task with its model: the worker and key it is for
        self._outdated: dict[tuple[str, str], set[Future[Any]]] = {}  # for a past delivery: the tasks sent before it
        self._finished: dict[int, list[Solution]] = {}

    def solutions(self) -> Iterator[Solution]:
        """In order, until the executor is lost or the time ends."""
        try:
            for number, task in enumerate(self._tasks):
                self._submit(number, with_model=not self._models[number].linear.recurring and len(task.constants) == 1)
            for number in range(len(self._tasks)):
                while number not in self._finished:
                    if not self._collect():
                        return
                yield from self._finished.pop(number)
        except _Lost as loss:
            self._workers.give_up(str(loss))
        finally:
            for future in self._running:
                future.cancel()

    def _submit(self, number: int, with_model: bool) -> None:
        assert self._workers.executor is not None
        try:
            future = self._workers.executor.submit(
                _work, self._tasks[number], self._models[number] if with_model else None
            )
        except (RuntimeError, OSError) as error:
            raise _Lost(f"lost its workers ({error})") from error
        self._running[future] = number

    def _collect(self) -> bool:
        """Wait for some replies. Returns False if the time ends first."""
        started = time.time()
        left = self._deadline - started
        patience = min(max(_PATIENCE, _SLOWER_WORKERS * self._workers.longest_wait), _SHARE_OF_TIME_LEFT * left)
        done, _ = wait(self._running, max(patience, 0), FIRST_COMPLETED)
        if not done and not any(future.running() for future in self._running):
            raise _Lost("has begun no task")
        if not done:
            rest = self._deadline + _LATENESS - time.time()
            done, _ = wait(self._running, None if math.isinf(rest) else max(rest, 0), FIRST_COMPLETED)
        self._workers.longest_wait = max(self._workers.longest_wait, time.time() - started)
        for future in sorted(done, key=self._running.__getitem__):
            self._take(self._running.pop(future), future)
        return bool(done)

    def _take(self, number: int, future: Future[Any]) -> None:
        if (arrived := self._deliveries.pop(number, None)) is not None:
            self._outdated[arrived] = set(self._running)
        try:
            reply = future.result()
        except Exception as error:
            if isinstance(error, BrokenExecutor | CancelledError) or type(error).__name__ == "KilledWorker":
                raise _Lost(f"lost its workers ({error})") from error
            raise
        if not isinstance(reply, _Unknown):
            self._finished[number] = reply
            return
        delivery = reply.worker, self._tasks[number].key
        is_needed = delivery not in self._deliveries.values() and future not in self._outdated.get(delivery, ())
        if is_needed:
            self._deliveries[number] = delivery
        self._submit(number, with_model=is_needed)


class _Lost(Exception):
    """The executor is of no further use."""


def _groups(problems: Sequence[Problem]) -> Iterator[list[Problem]]:
    """Runs of problems that share their linear part."""
    size = -(-len(problems) // _MOST_TASKS)
    group: list[Problem] = []
    for problem in problems:
        if len(group) == size or (group and problem.linear is not group[0].linear):
            yield group
            group = []
        group.append(problem)
    yield group


_name = uuid.uuid4().hex
_models: OrderedDict[str, _Model] = OrderedDict()


def _work(task: _Task, model: _Model | None) -> list[Solution] | _Unknown:
    """This runs in a worker. The same linear part finds its solver set up already."""
    model = _models.get(task.key, model)
    if model is None:
        return _Unknown(f"{_name}:{os.getpid()}")
    _models[task.key] = model
    for key in list(_models)[:-_KEPT_MODELS]:
        _models.pop(key, None)
    problems = []
    for objective, own, gap in zip(task.objectives.toarray(), task.constants, task.gaps, strict=True):
        constant = model.constant if own is None else own
        problems.append(Problem(model.linear, constant, objective, task.deadline, gap, task.is_strict))
    with single_thread():
        return task.oracle.solve_all(problems)
