"""What the driver needs of a search."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.search.candidate import Candidate
from spectrapoly.core.search.outer_approximation import OuterApproximation


@dataclass(frozen=True, eq=False)
class Questions:
    """A batch of solves that a search asks for, each aimed at a vertex that is too far from the points found."""

    vertices: Array
    """In the oracle's coordinates u."""
    gaps: Array
    """For each, the vector to it from the nearest point of those points' hull, in the user's lengths."""
    earlier_solves: Array
    """How many solves have been aimed at each before."""


class Search(Protocol):
    """The driver calls `propose`, and makes those solves, until there are none. It then takes the `candidate`."""

    def propose(self) -> Questions | None:
        """Use the answers that have come in, and say which solves are needed next. None if the search is done.

        A search whose queries are cheap, as those of a pencil are, makes them itself and proposes nothing.
        """

    def candidate(self) -> Candidate:
        """The polyhedron of a search that is done."""

    def fallbacks(self) -> list[OuterApproximation]:
        """For a search that was stopped: outer approximations that contain the set, the best first."""

    def salvage(self, approximation: OuterApproximation) -> Candidate:
        """One of those with its witnesses. Raises NumericalError if it cannot be shown valid."""

    def forget(self) -> None:
        """Called before `salvage` gets an outer approximation whose rows have other numbers than those so far."""
