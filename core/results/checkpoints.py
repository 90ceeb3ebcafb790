"""When a run hands out its result so far, and the answers that it has found since."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.results.result import Result

_LEAST_PAUSE = 1.0  # seconds
_PAUSE_PER_COST = 15  # so that checkpoints of quick solves take a fifteenth of the run at most


@dataclass(eq=False)
class _Schedule:
    """A write is due at once, and then whenever the last has become a small part of the run."""

    due: float = 0.0
    cost: float = 0.0

    def run(self, write: Callable[[], None]) -> None:
        started = time.monotonic()
        try:
            write()
        finally:
            ended = time.monotonic()
            self.cost = ended - started
            self.due = ended + max(_LEAST_PAUSE, _PAUSE_PER_COST * self.cost)


@dataclass(eq=False)
class Checkpoints:
    """A new polyhedron takes geometry and an audit, so it is made once a round. New answers are only written."""

    write: Callable[[Result], object]
    write_answers: Callable[[Answers], object]
    """It gets them in the user's coordinates."""
    is_parallel: bool
    """Whether a batch of solves runs at once, and so must not be split."""
    _results: _Schedule = field(default_factory=_Schedule)
    _answers: _Schedule = field(default_factory=_Schedule)
    _step: int = 1
    """How many solves take about a second."""

    def offer(self, make: Callable[[], Result | None]) -> None:
        def write() -> None:
            if (result := make()) is not None:
                self.write(result)

        if time.monotonic() >= self._results.due:
            self._results.run(write)

    def steps(self, count: int, so_far: Callable[[], Answers | None]) -> Iterator[slice]:
        """The parts in which to make a batch of solves. After each part that was slow, the answers are written."""

        def write() -> None:
            if (answers := so_far()) is not None:
                self.write_answers(answers)

        start = 0
        while start < count:
            size = count if self.is_parallel else min(self._step, count - start)
            started = time.monotonic()
            yield slice(start, start + size)
            ended = time.monotonic()
            seconds, start = max(ended - started, 1e-6), start + size
            self._step = max(min(int(size * _LEAST_PAUSE / seconds), 2 * self._step), 1)
            if ended >= self._answers.due or seconds >= max(_LEAST_PAUSE, self._answers.cost):
                self._answers.run(write)
