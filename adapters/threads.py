"""The thread pools of the linear algebra libraries."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limits: list[Any] = []  # one for each open block; the first holds the user's own setting


@cache
def _controller() -> Any:
    return ThreadpoolController()


@contextmanager
def single_thread() -> Iterator[None]:
    """Keep BLAS to one thread until the last such block, of any Python thread, has ended.

    On many small matrices its threads only wait for each other, and their number changes the rounding.
    """
    with _lock:
        _limits.append(_controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            _limits.pop().restore_original_limits()
