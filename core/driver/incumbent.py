"""The incumbent is the best result that a call knows of, from this run or from the one that it goes on from.

It is what the user gets after a stop, and what the checkpoint file holds. All here is in the user's coordinates.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Protocol

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.results.result import Result
from spectrapoly.core.sets.convex import ConvexSet


class CheckpointFile(Protocol):
    """The file that the user has named as the checkpoint."""

    def result_for(self, convex: ConvexSet) -> Result | None:
        """What an earlier run has left there, if that is for a set with the same constraints."""

    def write(self, result: Result) -> None:
        """Replace the file's result. A failure must not end the run."""


@dataclass(eq=False)
class Incumbent:
    """Keeps the best result so far, and writes it to the checkpoint file unless that holds a better one."""

    file: CheckpointFile | None
    best: Result | None = None
    in_file: Result | None = None
    """What an earlier run has left in the file, if its bounds are in the same units."""

    def updated(self, result: Result) -> Result:
        """Take a new result. Returns it, or a better one from before with the new one's request, reason and counts."""
        # A search without vertices measures only until the request is met, so even then an earlier bound may be better.
        if self.best is not None and (not result.converged or result._intent.measure is not None):
            answers = most_answers(self.best._answers, result._answers)
            if _is_better(self.best, result):
                if answers is not None and not answers.is_audited and len(self.best.witnesses):
                    answers = self.best._answers  # `inner` would claim their points
                result = replace(
                    self.best, requested=result.requested, reason=result.reason, stats=result.stats, _answers=answers
                )
                if result.converged:
                    result = replace(result, reason=self.best.reason if self.best.converged else "")
            elif result.eps == math.inf:
                result = replace(result, _answers=answers)
        self.best = result
        file_stays_better = self.in_file is not None and _stays_better(self.in_file, result)
        if self.file is not None and not file_stays_better:
            self.file.write(result)
        return result


def most_answers(first: Answers | None, second: Answers | None) -> Answers | None:
    """Whichever has more cuts."""
    if first is None or second is None:
        return first or second
    return first if len(first.rows) >= len(second.rows) else second


def _stays_better(saved: Result, result: Result) -> bool:
    """Whether a file's result is worth more than a new one for the same set, in the same units."""
    if saved._intent.max_facets is not None and saved._intent.max_facets == result._intent.max_facets:
        return saved.converged and not (result.converged and result.eps <= saved.eps)
    loses_its_proof = saved.certificate is not None and result.certificate is None and saved.eps <= result.eps
    return _is_better(saved, result) or loses_its_proof


def _is_better(earlier: Result, result: Result) -> bool:
    """By the larger of the two bounds, in multiples of the later request, and then by ε."""
    if earlier._intent.units == "pending" and result._intent.units != "pending":
        return False  # its bounds are in units that were a guess
    eps, delta = result.requested

    def rank(each: Result) -> tuple[float, float]:
        shortfall = max(each.error / eps, each.delta / delta) if eps else each.delta
        return shortfall, each.error

    return rank(earlier) < rank(result)
