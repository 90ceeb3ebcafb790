"""The progress bar."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from spectrapoly.core.search.run import Stage

_WIDTH = 24


@contextmanager
def progress_bar(eps: float) -> Iterator[Callable[[Stage], None] | None]:
    """A callback that keeps one line on standard error up to date; None if that is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    largest = eps

    def show(stage: Stage) -> None:
        nonlocal largest
        if stage.name == "cone" or not math.isfinite(stage.error):
            return
        largest = max(largest, stage.error)
        done = 1.0 if stage.error <= eps else math.log(largest / stage.error) / math.log(largest / eps)
        bar = ("#" * int(done * _WIDTH)).ljust(_WIDTH, "-")
        line = f"[{bar}] round {stage.round}, {stage.vertices} vertices, error {stage.error:.2g}"
        print(f"\r{line}\033[K", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print("\r\033[K", end="", file=sys.stderr, flush=True)
