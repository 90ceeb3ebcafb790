"""When a run hands out its result so far."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

from spectrapoly.core.results.result import Result

_LEAST_PAUSE = 1.0  # seconds
_PAUSE_PER_COST = 15  # so that checkpoints take a fifteenth of the run at most


@dataclass(eq=False)
class Checkpoints:
    """One is due at the first polyhedron, and then whenever making the last has become a small part of the run."""

    write: Callable[[Result], object]
    _due: float = 0.0

    def offer(self, make: Callable[[], Result | None]) -> None:
        if (started := time.monotonic()) < self._due:
            return
        try:
            if (result := make()) is not None:
                self.write(result)
        finally:
            ended = time.monotonic()
            self._due = ended + max(_LEAST_PAUSE, _PAUSE_PER_COST * (ended - started))
