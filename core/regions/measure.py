"""The two errors that can be bounded with no vertex listed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from spectrapoly.core.errors import InputError, unknown
from spectrapoly.core.numerics.scalars import positive

ERRORS = ("vertices", "pairs", "typical")
DEFAULT_SHARE = 0.95
_LARGEST_SHARE = 0.9999  # the sample that confirms it has 400,000 directions


@dataclass(frozen=True)
class Measure:
    """What ε bounds, if it is not the distance of the vertices."""

    kind: Literal["pairs", "typical"]
    """The error of every projection on two coordinates, or the error of the support in most directions."""
    share: float | None = None
    """For the second: that share of all directions."""

    @staticmethod
    def of(error: Any, share: Any) -> Measure | None:
        """From the user's arguments ``error`` and ``share``. None for the error of the vertices."""
        kind = "vertices" if error is None else str(error).strip().lower()
        if kind not in ERRORS:
            raise unknown("error", error, ERRORS)
        if kind == "typical":
            return Measure("typical", checked_share(DEFAULT_SHARE if share is None else share))
        if share is not None:
            raise InputError('share is only for error="typical"; give that too, or leave share out')
        return Measure("pairs") if kind == "pairs" else None

    @staticmethod
    def changed(earlier: Measure | None, error: Any, share: Any) -> Measure | None:
        """The same for a run that goes on. What the user leaves out stays as it was."""
        if earlier is None or (error is not None and str(error).strip().lower() != earlier.kind):
            return Measure.of(error, share)
        return Measure.of(earlier.kind, earlier.share if share is None else share)

    @property
    def description(self) -> str:
        """Where the error holds, to follow "the error is at most ε"."""
        if self.share is None:
            return "in every pair of coordinates"
        return f"in {100 * self.share:g}% of all directions (a statistical bound, with 99% confidence)"


def checked_share(share: Any) -> float:
    value = positive(share, "share")
    if value > _LARGEST_SHARE:
        raise InputError(f"share must be at most {_LARGEST_SHARE}, such as 0.95, not {value:g}")
    return value
