"""What can end a run before it has met its request.

A stop travels as an exception from the place that notices it to the driver, which turns it into a `Stop`. From there
on it is a value. `Solver` holds it back on the way, until the answers that are in hand have reached the store.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from spectrapoly.core.errors import OverBudget, Undecided

STOPS = (OverBudget, KeyboardInterrupt, MemoryError)
"""A limit, Ctrl-C or SIGTERM, and a lack of memory."""


@dataclass(frozen=True)
class Stop:
    """Why a run has ended early."""

    kind: Literal["limit", "interrupt", "memory", "undecided"]
    """The last ends one strategy only: it cannot tell whether the set is bounded, but another may."""
    reason: str
    """What the user is told."""

    @staticmethod
    def of(error: BaseException) -> Stop:
        """For one of the `STOPS`."""
        if isinstance(error, KeyboardInterrupt):
            return Stop("interrupt", "interrupted")
        if isinstance(error, MemoryError):
            return Stop("memory", "the memory ran out; loosen eps or set max_vertices")
        return Stop("undecided" if isinstance(error, Undecided) else "limit", str(error))

    @property
    def allows_solves(self) -> bool:
        """Whether a few further solves may improve the result, as far as the limits have any left."""
        return self.kind in ("limit", "undecided")
