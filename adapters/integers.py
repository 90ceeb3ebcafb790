"""What becomes of the integer variables of a file or a model."""

from __future__ import annotations

from dataclasses import dataclass

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.constructors import integer_hull
from spectrapoly.core.sets.convex import ConvexSet


@dataclass(frozen=True)
class Integers:
    """By default they are refused."""

    relax: bool = False
    hull: bool = False
    is_file: bool = False

    def __post_init__(self) -> None:
        if self.relax and self.hull:
            raise InputError("give either relax or integer_hull, not both")

    def check(self, what: str) -> None:
        """For the first integer variable that is met. ``what`` is such as "the variable x is integer"."""
        if not (self.relax or self.hull):
            advice = "integer_hull=True takes the convex hull of its solutions"
            if self.is_file:
                advice += " (--integer-hull), and relax=True reads its relaxation (--relax)"
            raise InputError(f"{what}, so the set is not convex; {advice}")

    def check_relaxed(self, what: str) -> None:
        """For a discrete choice that has no integer hull here."""
        if not self.relax:
            relaxation = "; relax=True or --relax reads its relaxation" if self.is_file else ""
            raise InputError(
                f"{what}, which is not supported; state it with binary variables, and use integer_hull=True{relaxation}"
            )

    def applied(self, convex: ConvexSet, integers: Array) -> ConvexSet:
        """The set, or its hull over these lifted variables."""
        return integer_hull(convex, integers) if self.hull else convex
