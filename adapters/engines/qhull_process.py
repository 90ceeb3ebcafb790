"""Qhull in a process of its own, since a call in this one cannot be stopped.

That process runs this file as a script, so the file imports nothing of the package.
"""

from __future__ import annotations

import atexit
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from subprocess import DEVNULL, PIPE, Popen
from typing import IO, Any

from scipy.spatial import ConvexHull, QhullError

_POLL = 0.02  # seconds between two looks at the clock

Hull = tuple[Any, Any, Any]
"""Its equations, simplices and neighbours."""


def hull_here(points: Any, options: str) -> Hull:
    hull = ConvexHull(points, qhull_options=options)
    return hull.equations, hull.simplices, hull.neighbors


def hull_apart(points: Any, options: str, check_time: Callable[[], None]) -> Hull:
    """`hull_here`, which ends when ``check_time`` raises an exception, or on Ctrl-C."""
    try:
        worker = _idle_worker() or _Worker()
    except OSError:  # as where no process may be started
        return hull_here(points, options)
    answer = worker.submit(points, options)
    try:
        while not futures.wait([answer], _POLL).done:
            check_time()
    except BaseException:
        worker.end()
        raise
    if answer.exception() is not None:
        worker.end()
        if worker.has_started:
            raise MemoryError  # that is why the system ends a process
        return hull_here(points, options)
    _idle.append(worker)
    if isinstance(found := answer.result(), Exception):
        raise found
    return found


class _Worker:
    def __init__(self) -> None:
        command = [sys.executable, "-P", __file__]  # -P: the modules beside this one would hide sympy and cdd
        self._process = Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL)
        self.has_started, self.owner = False, os.getpid()

    def submit(self, *arguments: Any) -> futures.Future[Hull | Exception]:
        answer: futures.Future[Hull | Exception] = futures.Future()
        threading.Thread(target=self._exchange, args=(arguments, answer), daemon=True).start()
        return answer

    def _exchange(self, arguments: Any, answer: futures.Future[Hull | Exception]) -> None:
        assert self._process.stdin is not None and self._process.stdout is not None
        try:
            self.has_started = self.has_started or pickle.load(self._process.stdout)
            _send(arguments, self._process.stdin)
            answer.set_result(pickle.load(self._process.stdout))
        except Exception as error:
            answer.set_exception(error)

    def end(self) -> None:
        self._process.kill()
        self._process.wait()


_idle: list[_Worker] = []


def _idle_worker() -> _Worker | None:
    """A forked process must leave its parent's alone."""
    with suppress(IndexError):
        while (worker := _idle.pop()).owner != os.getpid():
            pass
        return worker
    return None


@atexit.register
def _end_idle_workers() -> None:
    while worker := _idle_worker():
        worker.end()


def _send(value: object, stream: IO[bytes]) -> None:
    pickle.dump(value, stream, pickle.HIGHEST_PROTOCOL)
    stream.flush()


def _serve() -> None:
    """Until the input is closed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _send(True, sys.stdout.buffer)
    while True:
        try:
            _send(hull_here(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        except EOFError:
            return
        except (QhullError, MemoryError) as error:
            _send(error, sys.stdout.buffer)


if __name__ == "__main__":
    _serve()
