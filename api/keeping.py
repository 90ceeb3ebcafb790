"""Losing no work: the best result so far, its checkpoint file, and SIGTERM."""

from __future__ import annotations

import logging
import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from spectrapoly.adapters.formats import set_json
from spectrapoly.adapters.formats.files import check_writable
from spectrapoly.core.errors import InputError
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.results.result import Result
from spectrapoly.core.sets.convex import ConvexSet
from spectrapoly.interchange import PathLike, load_with_study, save, suffix

log = logging.getLogger("spectrapoly")


class Keeper:
    """The best of a run's results, and of the one that it went on from. A checkpoint file never gets a worse one."""

    def __init__(self, checkpoint: PathLike | None) -> None:
        self.best: Result | None = None
        self.in_file: Result | None = None
        """What an earlier run has left in the checkpoint file, if its bounds are in the same units."""
        self._checkpoint = checkpoint
        if checkpoint is not None:
            suffix(checkpoint, [".json"])
            check_writable(Path(checkpoint))
        self._saved = None if checkpoint is None else _saved_in(Path(checkpoint))

    def left_for(self, convex: ConvexSet) -> Result | None:
        """The result in the checkpoint file, if it holds one with this set's constraints."""
        if self._saved is None or set_json.encode(self._saved.set) != set_json.encode(convex):
            return None
        return replace(self._saved._listed or self._saved, set=convex)

    def kept(self, result: Result) -> Result:
        """The result, or a better one from before with this one's request, reason and counts."""
        if self.best is not None and not result.converged:
            most = max(self.best._answers, result._answers, key=_count)
            if _is_better(self.best, result):
                result = replace(
                    self.best, requested=result.requested, reason=result.reason, stats=result.stats, _answers=most
                )
            elif result.eps == math.inf:
                result = replace(result, _answers=most)
        self.best = result
        is_worse = self.in_file is not None and _stays_better(self.in_file, result)
        if self._checkpoint is not None and not is_worse:
            try:
                save(result, self._checkpoint)
            except (InputError, MemoryError) as error:
                log.warning("the run goes on without this checkpoint: %s", str(error) or "the memory ran out")
        return result


def _saved_in(checkpoint: Path) -> Result | None:
    """The result that the file holds, if any. Raises InputError for a study's file, whose record would be lost."""
    if not checkpoint.is_file():
        return None
    try:
        saved, record = load_with_study(checkpoint)
    except InputError:
        return None
    if record is not None:
        raise InputError(f"{checkpoint} holds a study, which a checkpoint would overwrite; choose another file")
    return saved


def _stays_better(saved: Result, result: Result) -> bool:
    """Whether a file's result is worth more than a new one for the same set, in the same units."""
    if saved._intent.max_facets is not None:
        return saved.converged and not (result.converged and result.eps <= saved.eps)
    loses_its_proof = saved.certificate is not None and result.certificate is None and saved.eps <= result.eps
    return _is_better(saved, result) or loses_its_proof


def _is_better(earlier: Result, result: Result) -> bool:
    """By the larger of the two bounds, in multiples of the later request, and then by ε."""
    if earlier._intent.units == "pending" and result._intent.units != "pending":
        return False  # its bounds are in units that were a guess
    eps, delta = result.requested
    worst = [(max(each.eps / eps, each.delta / delta) if eps else each.delta, each.eps) for each in (earlier, result)]
    return worst[0] < worst[1]


def _count(answers: Answers | None) -> int:
    return -1 if answers is None else len(answers.rows)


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
