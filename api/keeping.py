"""Losing no work: the best result so far, its checkpoint file, and SIGTERM."""

from __future__ import annotations

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from spectrapoly.adapters.formats.files import check_writable
from spectrapoly.core.errors import InputError
from spectrapoly.core.results.result import Result
from spectrapoly.interchange import PathLike, save, suffix

log = logging.getLogger("spectrapoly")


class Keeper:
    """The best of a run's results, and of the one that it went on from. A checkpoint file never gets a worse one."""

    def __init__(self, earlier: Result | None, checkpoint: PathLike | None) -> None:
        self.best, self._checkpoint = earlier, checkpoint
        if checkpoint is not None:
            suffix(checkpoint, [".json"])
            check_writable(Path(checkpoint))

    def kept(self, result: Result) -> Result:
        """The result, or a better one from before with this one's request, reason and counts."""
        if self.best is not None and not result.converged and _is_better(self.best, result):
            answers = result._answers if _knows_more(result, self.best) else self.best._answers
            result = replace(
                self.best, requested=result.requested, reason=result.reason, stats=result.stats, _answers=answers
            )
        self.best = result
        if self._checkpoint is not None:
            try:
                save(result, self._checkpoint)
            except (InputError, MemoryError) as error:
                log.warning("the run goes on without this checkpoint: %s", str(error) or "the memory ran out")
        return result


def _is_better(earlier: Result, result: Result) -> bool:
    """By the larger of the two bounds, in multiples of the later request, and then by ε."""
    eps, delta = result.requested
    worst = [(max(each.eps / eps, each.delta / delta) if eps else each.delta, each.eps) for each in (earlier, result)]
    return worst[0] < worst[1]


def _knows_more(result: Result, other: Result) -> bool:
    counts = [0 if each._answers is None else len(each._answers.rows) for each in (result, other)]
    return counts[0] > counts[1]


@contextmanager
def sigterm_as_interrupt() -> Iterator[None]:
    """SIGTERM, as a batch system sends it, acts as Ctrl-C, unless the program handles it or this is another thread."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
