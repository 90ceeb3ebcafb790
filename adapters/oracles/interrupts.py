"""Solves that Ctrl-C and SIGTERM can end.

Python runs a signal's handler only on the main thread, and only between two of its own instructions. So a solve that
may take long runs on a thread of its own, while the main thread waits for it and can be interrupted.
"""

from __future__ import annotations

import contextvars
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from spectrapoly.core.ports.problem import LinearPart

Value = TypeVar("Value")

POLL = 0.01
"""Seconds between two calls of `reclaim_ctrl_c` during a wait."""

_QUICK = 20_000  # rows and entries together: a continuous problem with fewer is solved within about a second
_TRIES_TO_STOP = 100  # a solver that is still being set up cannot be stopped yet; one that goes on is left to itself


def may_take_long(linear: LinearPart) -> bool:
    """Whether a continuous problem is so large that a user would notice the wait for its solve."""
    return bool(linear.matrix.shape[0] + linear.matrix.nnz > _QUICK)


def interruptibly(solve: Callable[[], Value], cancel: Callable[[], object] = lambda: None) -> Value:
    """The value of ``solve``. If a signal's handler raises an exception meanwhile, the solver is told to stop.

    HiGHS and Gurobi are found and stopped by `stop_solvers_on`. Any other solver needs ``cancel``, or else it finishes
    in the background. So after such an exception the caller must not use the solver's objects again.
    """
    if threading.current_thread() is not threading.main_thread():
        return solve()
    outcome: Future[Value] = Future()

    def work() -> None:
        try:
            outcome.set_result(solve())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=contextvars.copy_context().run, args=(work,), name="solve", daemon=True)
    try:
        thread.start()
        while not wait([outcome], POLL).done:
            reclaim_ctrl_c()
    except BaseException:
        cancel()
        for _ in range(_TRIES_TO_STOP):
            if not thread.is_alive():
                break
            stop_solvers_on(thread)
            thread.join(POLL)
        raise
    return outcome.result()


def reclaim_ctrl_c() -> None:
    """Put Python's handler of SIGINT back. SCS, OSQP and ECOS install their own, and may never tell of the signal."""
    if threading.current_thread() is threading.main_thread() and (handler := signal.getsignal(signal.SIGINT)):
        signal.signal(signal.SIGINT, handler)


def stop_solvers_on(thread: threading.Thread) -> None:
    """Tell HiGHS or Gurobi to stop, if one of them is at work on that thread.

    CVXPY, PICOS and SciPy keep the solver's object in a local variable, so it is sought in the thread's frames.
    """
    for item in _local_values(thread):
        kind = type(item)
        if kind.__name__ in ("Highs", "_Highs") and hasattr(item, "setOptionValue"):
            item.setOptionValue("time_limit", 0.0)
        elif kind.__name__ == "Model" and kind.__module__.startswith("gurobipy"):
            item.terminate()


def _local_values(thread: threading.Thread) -> Iterator[Any]:
    frame = sys._current_frames().get(thread.ident or 0)
    while frame is not None:
        yield from list(frame.f_locals.values())
        frame = frame.f_back
