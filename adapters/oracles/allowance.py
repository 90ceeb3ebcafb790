"""The pivots that a simplex method gets, to show that it is quicker than an interior-point method."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Allowance:
    """The pivots that the problems of one linear part may take together. Those that a solve leaves are carried over."""

    at_first: int
    for_a_cold_start: int
    """Further ones, if no vertex is known yet."""
    for_each_solve: int
