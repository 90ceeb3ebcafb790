"""Spread a batch of problems over the workers of an executor. Each worker gets the model once, and keeps it."""

from __future__ import annotations

import logging
import os
import pickle
import threading
import time
import uuid
from collections import Counter, OrderedDict
from collections.abc import Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from spectrapoly.adapters.failures import described
from spectrapoly.adapters.oracles.interrupts import POLL, reclaim_ctrl_c, stop_solvers_on
from spectrapoly.adapters.threads import single_thread
from spectrapoly.core.errors import SpectrapolyError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import LinearPart, Problem, Solution
from spectrapoly.core.ports.vertices import Vertex

log = logging.getLogger("spectrapoly")

_MOST_TASKS = 32  # of one batch
_KEPT_MODELS = 8  # in a worker
_PATIENCE = 30.0  # seconds without any answer before an executor counts as stalled
_SLOWER_WORKERS = 20  # or this multiple of the longest wait so far, if that is more
_SHARE_OF_TIME_LEFT = 0.5  # the most that is spent on waiting for tasks that have not begun
_LATENESS = 1.0  # seconds after the deadline, for answers that are on their way
_LEAST_PATIENCE = 0.1  # seconds, so that the executor is not asked ever more often as the deadline nears
_MOST_RETURNS = 3  # of a task for the lack of its model; then it takes the model along, whichever worker gets it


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
    batch: str
    """The name of the batch that it is part of."""
    starts: tuple[Vertex, ...] = ()
    """For a simplex method: the best known vertex for each objective, whichever worker has found it."""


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
    """Only a simplex method's answers depend on the workers, since each may start from its own last vertex."""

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
        self._oracle, self._name = oracle, uuid.uuid4().hex
        self._tasks: list[_Task] = []
        self._models: list[_Model] = []
        for group in _groups(problems):
            key, constant = workers.known.setdefault(group[0].linear, (uuid.uuid4().hex, group[0].constant))
            objectives = sparse.csr_array(np.array([problem.objective for problem in group]))
            constants = [None if np.array_equal(p.constant, constant) else p.constant for p in group]
            gaps = [problem.gap for problem in group]
            task = _Task(oracle, key, objectives, constants, self._deadline, gaps, group[0].is_strict, self._name)
            self._tasks.append(replace(task, starts=_starts(group)) if oracle.simplex else task)
            self._models.append(_Model(group[0].linear, constant))
        self._running: dict[Future[Any], int] = {}
        self._deliveries: dict[int, tuple[str, str]] = {}  # for a task with its model: the worker and key it is for
        self._outdated: dict[tuple[str, str], set[Future[Any]]] = {}  # for a past delivery: the tasks sent before it
        self._returns = Counter[int]()
        self._finished: dict[int, list[Solution]] = {}

    def solutions(self) -> Iterator[Solution]:
        """In order, until the executor is lost or the time ends."""
        try:
            self._check_that_it_can_be_sent()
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
            self._abandon()

    def _check_that_it_can_be_sent(self) -> None:
        """A process pool that fails to pickle several tasks may hang when it is shut down."""
        if isinstance(self._workers.executor, ProcessPoolExecutor):
            try:
                pickle.dumps(self._oracle)
            except Exception as error:  # each object has its own way to refuse
                raise _Lost(f"cannot be sent the solver or the function ({described(error)})") from error

    def _abandon(self) -> None:
        """Cancel the tasks that are left. Those that run on threads of this process are told to stop."""
        for future in self._running:
            future.cancel()
        for thread, (batch, is_abandoned) in list(_at_work.items()):
            if batch == self._name:
                is_abandoned.set()
                stop_solvers_on(thread)

    def _submit(self, number: int, with_model: bool) -> None:
        assert self._workers.executor is not None
        try:
            future = self._workers.executor.submit(
                _work, self._tasks[number], self._models[number] if with_model else None
            )
        except (RuntimeError, OSError) as error:
            raise _Lost(f"lost its workers ({error})") from error
        except Exception as error:  # each executor has its own errors
            raise _Lost(f"takes no task ({described(error)})") from error
        self._running[future] = number

    def _collect(self) -> bool:
        """Wait for some replies. Returns False if the time ends first."""
        started = time.time()
        while not (done := self._wait(self._patience())):
            if time.time() >= self._deadline + _LATENESS:
                return False
            if not self._is_at_work() and not any(future.done() for future in self._running):
                raise _Lost("has begun no task")
        self._workers.longest_wait = max(self._workers.longest_wait, time.time() - started)
        for future in done:
            self._take(self._running.pop(future), future)
        return True

    def _patience(self) -> float:
        """The seconds after which an executor that has not answered must show that it is at work."""
        usual = max(_PATIENCE, _SLOWER_WORKERS * self._workers.longest_wait)
        return max(min(usual, _SHARE_OF_TIME_LEFT * (self._deadline - time.time())), _LEAST_PATIENCE)

    def _wait(self, seconds: float) -> list[Future[Any]]:
        """The tasks that are done, in order, as soon as there is one. It is empty if there is none in that time."""
        end = time.time() + seconds
        while not (done := [future for future in self._running if future.done()]) and time.time() < end:
            wait(self._running, POLL, FIRST_COMPLETED)
            reclaim_ctrl_c()
        return sorted(done, key=self._running.__getitem__)

    def _is_at_work(self) -> bool:
        """Whether a worker runs one of our tasks. Dask's futures never say so, and its client is asked instead."""
        if any(future.running() for future in self._running):
            return True
        client = getattr(self._workers.executor, "_client", None)
        if not hasattr(client, "call_stack"):
            return False
        try:
            stacks = client.call_stack()  # type: ignore[union-attr]
        except Exception as error:  # it fails in many ways once its scheduler is gone
            raise _Lost(f"lost its workers ({described(error)})") from error
        return any(_work.__name__.strip("_") in str(key) for tasks in stacks.values() for key in tasks)

    def _take(self, number: int, future: Future[Any]) -> None:
        if (arrived := self._deliveries.pop(number, None)) is not None:
            self._outdated[arrived] = set(self._running)
        try:
            reply = future.result()
        except (SpectrapolyError, MemoryError):
            raise
        except Exception as error:  # if it is the task's own, it comes again in this process
            if isinstance(error, BrokenExecutor | CancelledError) or type(error).__name__ == "KilledWorker":
                raise _Lost(f"lost its workers ({error})") from error
            raise _Lost(f"could not run a task ({described(error)})") from error
        if not isinstance(reply, _Unknown):
            self._finished[number] = reply
            _keep(self._models[number].linear, [solution.vertex for solution in reply])
            return
        delivery = reply.worker, self._tasks[number].key
        is_needed = delivery not in self._deliveries.values() and future not in self._outdated.get(delivery, ())
        if is_needed:
            self._deliveries[number] = delivery
        self._returns[number] += 1
        self._submit(number, with_model=is_needed or self._returns[number] >= _MOST_RETURNS)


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


def _starts(group: list[Problem]) -> tuple[Vertex, ...]:
    """The best kept vertex for each problem, each of them once."""
    if (vertices := group[0].linear.vertices) is None:
        return ()
    best = dict.fromkeys(vertices.best(problem.objective) for problem in group)
    return tuple(vertex for vertex in best if vertex is not None)


def _keep(linear: LinearPart, found: Sequence[Vertex | None]) -> None:
    """Take over vertices from another process."""
    for vertex in found:
        if vertex is not None and linear.vertices is not None:
            linear.vertices.add(vertex)


_name = uuid.uuid4().hex
_models: OrderedDict[str, _Model] = OrderedDict()
_at_work: dict[threading.Thread, tuple[str, threading.Event]] = {}
"""For each thread of this process that runs a task: its batch, and whether that has been abandoned."""


def _work(task: _Task, model: _Model | None) -> list[Solution] | _Unknown:
    """This runs in a worker. The same linear part finds its solver set up already."""
    model = _models.get(task.key, model)
    if model is None:
        return _Unknown(f"{_name}:{os.getpid()}")
    _models[task.key] = model
    for key in list(_models)[:-_KEPT_MODELS]:
        _models.pop(key, None)
    _keep(model.linear, task.starts)
    problems = []
    for objective, own, gap in zip(task.objectives.toarray(), task.constants, task.gaps, strict=True):
        constant = model.constant if own is None else own
        problems.append(Problem(model.linear, constant, objective, task.deadline, gap, task.is_strict))
    is_abandoned, solved = threading.Event(), []
    _at_work[threading.current_thread()] = task.batch, is_abandoned
    try:
        with single_thread():
            for solution in task.oracle.solve_each(problems):
                solved.append(solution)
                if is_abandoned.is_set():
                    break
    finally:
        del _at_work[threading.current_thread()]
    return solved + [Solution("failed")] * (len(problems) - len(solved))
