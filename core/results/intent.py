"""The part of a request that its two tolerances do not show."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Units = Literal["given", "automatic", "pending"]


@dataclass(frozen=True)
class Intent:
    """A result keeps this, so that a run that was stopped is resumed towards the same goal."""

    units: Units = "given"
    """Automatic units are "pending" if the run was stopped before it had measured them."""
    max_facets: int | None = None
    eps: float | None = None
    """With ``max_facets``: the eps that was given too, which only judges the result."""
    certify: bool = False
