"""When a run writes its checkpoint: after each slow solve, and otherwise so seldom that it costs little time."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.results.result import Result

_LEAST_PAUSE = 1.0  # seconds
_PAUSE_PER_COST = 15  # so that checkpoints of quick solves take a fifteenth of the run at most


@dataclass(eq=False)
class _Schedule:
    """A write is due at once, and then whenever the last has become a small part of the run."""

    due: float = 0.0
    cost: float = 0.0

    def run(self, write: Callable[[], object]) -> None:
        """A numerical failure costs this checkpoint, and not the run."""
        started = time.monotonic()
        with suppress(NumericalError, np.linalg.LinAlgError):
            write()
        ended = time.monotonic()
        self.cost = ended - started
        self.due = ended + max(_LEAST_PAUSE, _PAUSE_PER_COST * self.cost)


@dataclass(eq=False)
class Checkpoints:
    """A new polyhedron takes geometry and an audit, so it is made once a round. New answers are only written."""

    write_result: Callable[[Result], object]
    write_answers: Callable[[], object]
    is_parallel: bool
    """Whether a batch of solves runs at once, and so must not be split."""
    _results: _Schedule = field(default_factory=_Schedule)
    _answers: _Schedule = field(default_factory=_Schedule)
    _part_size: int = 1
    """How many solves take about a second."""

    def offer_result(self, make: Callable[[], Result | None]) -> None:
        """Make the result so far and write it, if that is due."""

        def write() -> None:
            if (result := make()) is not None:
                self.write_result(result)

        if time.monotonic() >= self._results.due:
            self._results.run(write)

    def parts(self, count: int) -> Iterator[slice]:
        """The parts in which to make a batch of solves. After each part that was slow, the answers are written."""
        if not count:
            yield slice(0, 0)
        start = 0
        while start < count:
            size = count if self.is_parallel else min(self._part_size, count - start)
            started = time.monotonic()
            yield slice(start, start + size)
            ended = time.monotonic()
            seconds, start = max(ended - started, 1e-6), start + size
            self._part_size = max(min(int(size * _LEAST_PAUSE / seconds), 2 * self._part_size), 1)
            if ended >= self._answers.due or seconds >= max(_LEAST_PAUSE, self._answers.cost):
                self._answers.run(self.write_answers)
