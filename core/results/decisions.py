"""A feasible lifted point for any point of a result's inner polyhedron."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.bodies.accuracy import Accuracy
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.measures import distance, nearest_combination
from spectrapoly.core.results.lifts import Lifts
from spectrapoly.core.sets.convex import ConvexSet

SolveNear = Callable[[ConvexSet, Array, Accuracy], Array]
"""Gives a feasible lifted point whose image is within ε of a target."""


@dataclass(frozen=True, eq=False)
class Decisions:
    """The inner polyhedron is the hull of the points, plus the directions and the lines."""

    convex: ConvexSet
    points: Array
    lifts: Lifts
    """Those of the first points."""
    further_lifts: Array
    directions: Array
    lines: Array
    worse: Array
    """The directions along which a decision still serves: those of a front's ordering cone."""
    accuracy: Accuracy
    solve_near: SolveNear

    def at(self, target: Array) -> Array:
        """By convexity, the weights that mix the points also mix their lifts. Beyond their hull, it takes a solve."""
        rounding = tolerances.RESOLUTION * max(abs(self.points).max(), abs(target).max())
        weights, off_hull = nearest_combination(target, self.points, self.worse)
        weights = weights[: len(self.points)]
        if off_hull > rounding:
            off_inner = distance(target, self.points, self.directions, self.lines)
            if off_inner > self.accuracy.eps + rounding:
                raise InputError(
                    f"the point is {off_inner:.3g} from the inner polyhedron, more than eps = {self.accuracy.eps:.3g}"
                )
            if off_hull > off_inner + rounding and not rounding < off_inner < off_hull <= self.accuracy.eps:
                return self.solve_near(self.convex, target, self.accuracy)
        first, further = (np.flatnonzero(part > 0) for part in np.split(weights, [len(self.lifts)]))
        return weights[weights > 0] @ np.vstack([self.lifts[first], self.further_lifts[further]])
