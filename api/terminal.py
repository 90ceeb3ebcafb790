"""The progress bar."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from spectrapoly.adapters.threads import without_warnings
from spectrapoly.core.search.run import Stage


def _missing_size() -> dict[str, int]:
    """tqdm shows nothing on a terminal that reports no size."""
    with suppress(OSError, ValueError, AttributeError):
        if not all(os.get_terminal_size(sys.stderr.fileno())):
            return {"ncols": 80, "nrows": 24}
    return {}


@contextmanager
def progress_bar(eps: float) -> Iterator[Callable[[Stage], None]]:
    """A callback that moves a bar, on standard error or in a notebook, by the digits of the error that are gained."""
    if sys.stderr is None:  # as under pythonw.exe
        yield lambda _: None
        return
    with without_warnings():  # a notebook without widgets gets a bar of text, and needs no advice
        from tqdm.auto import tqdm

    largest = eps
    with tqdm(
        total=100, leave=False, **_missing_size(), bar_format="{percentage:3.0f}%|{bar}| {elapsed} {desc}"
    ) as bar:

        def show(stage: Stage) -> None:
            nonlocal largest
            if stage.name == "cone" or not math.isfinite(stage.error):
                bar.set_description_str(f"round {stage.round}, {stage.vertices} vertices")
                return
            largest = max(largest, stage.error)
            bar.n = 100 if stage.error <= eps or not eps else int(100 * math.log(largest / stage.error, largest / eps))
            bar.set_description_str(f"round {stage.round}, {stage.vertices} vertices, error {stage.error:.2g}")

        yield show
