"""The thread pools of the linear algebra libraries."""

from __future__ import annotations

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


@cache
def _controller() -> Any:
    return ThreadpoolController()


def single_thread() -> AbstractContextManager[Any]:
    """Keep BLAS to one thread inside a ``with`` block.

    On many small matrices its threads only wait for each other, and their number changes the rounding.
    """
    return _controller().limit(limits=1, user_api="blas")
