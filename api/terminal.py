"""The progress bar."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from spectrapoly.adapters.threads import without_warnings
from spectrapoly.core.search.run import Stage


class ProgressBar:
    """Shows the solves so far, the error and the likely solves left. The bar moves by the digits that are gained."""

    def __init__(self, bar: Any, eps: float, expected_solves: int | None) -> None:
        self._bar, self._eps, self._largest_error = bar, eps, eps
        self._solves, self._expected_solves = 0, expected_solves
        self._stage: Stage | None = None
        """The latest, or the latest with a known error if there is one."""

    def show_solves(self, solves: int) -> None:
        """To be called after each solve."""
        self._solves = solves
        self._redraw()

    def show_stage(self, stage: Stage) -> None:
        """To be called after each round."""
        if stage.solves_left is not None:
            self._expected_solves = stage.solves + stage.solves_left
        if _has_an_error(stage) or self._stage is None or not _has_an_error(self._stage):
            self._stage = stage
        if _has_an_error(stage):
            self._largest_error = max(self._largest_error, stage.error)
            self._bar.n = self._percentage(stage.error)
        self._redraw()

    def _percentage(self, error: float) -> int:
        if error <= self._eps or not self._eps:
            return 100
        return int(100 * math.log(self._largest_error / error, self._largest_error / self._eps))

    def _redraw(self) -> None:
        parts, stage = [], self._stage
        if self._solves:
            parts.append(f"{self._solves} solve{'' if self._solves == 1 else 's'}")
            if self._expected_solves is not None and self._expected_solves > self._solves:
                parts.append(f"about {self._expected_solves - self._solves:,} to go")
        if stage is not None:
            parts.append(f"{stage.vertices} vertices")
        parts.append(f"error {stage.error:.2g}" if stage is not None and _has_an_error(stage) else "no error bound yet")
        self._bar.set_description_str(", ".join(parts))


def _has_an_error(stage: Stage) -> bool:
    return stage.name != "cone" and math.isfinite(stage.error)


@contextmanager
def progress_bar(eps: float, expected_solves: int | None) -> Iterator[ProgressBar | None]:
    """A bar on standard error or in a notebook. None where there is neither, as under pythonw.exe."""
    if sys.stderr is None:
        yield None
        return
    with without_warnings():  # a notebook without widgets gets a bar of text, and needs no advice
        from tqdm.auto import tqdm

    with tqdm(
        total=100, leave=False, **_missing_size(), bar_format="{percentage:3.0f}%|{bar}| {elapsed} {desc}"
    ) as bar:
        yield ProgressBar(bar, eps, expected_solves)


def _missing_size() -> dict[str, int]:
    """tqdm shows nothing on a terminal that reports no size."""
    with suppress(OSError, ValueError, AttributeError):
        if not all(os.get_terminal_size(sys.stderr.fileno())):
            return {"ncols": 80, "nrows": 24}
    return {}
