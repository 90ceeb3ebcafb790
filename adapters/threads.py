"""What all threads share: the pools of the linear algebra libraries, and the filters of warnings."""

from __future__ import annotations

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock, _warnings_lock = threading.RLock(), threading.RLock()
_open_blocks = 0
_limits: list[Any] = []  # each restores what was set before it


@lru_cache(maxsize=1)
def _controller(modules: int) -> Any:
    """A thread controller. It knows only the libraries loaded so far, so it is made again after an import."""
    return ThreadpoolController()


def limit_new_libraries() -> None:
    """Call this after loading a backend, which may bring its own BLAS into an open `single_thread`."""
    with _lock:
        if _open_blocks:
            _limits.append(_controller(len(sys.modules)).limit(limits=1, user_api="blas"))


@contextmanager
def single_thread() -> Iterator[None]:
    """Keep BLAS to one thread until the last such block, of any Python thread, has ended.

    On many small matrices its threads only wait for each other, and their number changes the rounding.
    """
    global _open_blocks
    with _lock:
        _open_blocks += 1
        limit_new_libraries()
    try:
        yield
    finally:
        with _lock:
            _open_blocks -= 1
            while _limits and not _open_blocks:
                _limits.pop().restore_original_limits()


@contextmanager
def without_warnings() -> Iterator[None]:
    """One thread at a time: blocks that overlapped would restore each other's filters, and leave all silenced."""
    with _warnings_lock, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
