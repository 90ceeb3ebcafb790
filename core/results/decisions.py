"""A feasible lifted point for any point of a result's inner polyhedron."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from spectrapoly.core import registry
from spectrapoly.core.errors import InputError
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import GeneratedSet
from spectrapoly.core.numerics.linalg import cone_weights, norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.accuracy import Accuracy
from spectrapoly.core.polyhedra.measures import distance
from spectrapoly.core.results.lifts import Lifts
from spectrapoly.core.results.scalarisation import Minimum
from spectrapoly.core.sets.convex import ConvexSet, lift_of, mapping_of


class DecisionSolver(Protocol):
    """Finds the decisions that no convex combination of known ones gives. The registry has the implementation."""

    def near(self, convex: ConvexSet, target: Array, accuracy: Accuracy) -> Array:
        """A feasible lifted point whose image is within ε of the target."""

    def minimum(self, values: ConvexSet, eps: float) -> Minimum:
        """The least value of a set in one coordinate, to within eps. Raises EmptySetError if the set has no point."""

    def optimum(self, values: ConvexSet) -> Array | None:
        """A feasible lifted point at that least value, to a solver's accuracy. None if there is no least value."""


def decision_solver() -> DecisionSolver:
    return registry.lookup(DecisionSolver)


@dataclass(frozen=True, eq=False)
class Decisions:
    """The inner polyhedron is the hull of the points, plus the directions and the lines."""

    convex: ConvexSet
    points: Array
    lifts: Lifts
    """Those of the first points."""
    further_lifts: Lifts
    directions: Array
    lines: Array
    worse: Array
    """The directions along which a decision still serves: those of a front's ordering cone."""
    accuracy: Accuracy

    def at(self, target: Array) -> Array:
        """By convexity, the weights that mix the points also mix their lifts. Beyond their hull, it takes a solve."""
        rounding = self._rounding(target)
        hull = GeneratedSet.of(self.points - target, self.worse)
        [weights] = hull.nearest_weights(0 * target[None])
        off_hull, weights = norms(weights @ hull.generators), weights[: len(self.points)]
        if off_hull > rounding:
            off_inner = self._off_inner(target)
            if off_hull > off_inner + rounding and not rounding < off_inner < off_hull <= self.accuracy.eps:
                return decision_solver().near(self.convex, target, self.accuracy)
        first, further = (np.flatnonzero(part > 0) for part in np.split(weights, [len(self.lifts)]))
        return weights[weights > 0] @ np.vstack([self.lifts[first], self.further_lifts[further]])

    def nearest_found(self, target: Array, answers: Answers | None) -> Array:
        """For a set in which a convex combination is no decision: the lift of the point that comes nearest, of those
        found."""
        self._off_inner(target)
        lift = lift_of(self.convex)
        found = self.further_lifts[:] if answers is None else answers.lifts[answers.is_point]
        if not len(found := found[lift.are_decisions(found)]):
            raise InputError("the result holds no decision that a solve has found")
        gaps = target - np.c_[np.ones(len(found)), found] @ mapping_of(self.convex).floats(lift.variables).T
        shortfalls = np.array([norms(gap - cone_weights(self.worse, gap) @ self.worse) for gap in gaps])
        ties = np.flatnonzero(shortfalls <= shortfalls.min() + self._rounding(target))
        return found[ties[np.argmin(norms(gaps[ties]))]]

    def _off_inner(self, target: Array) -> float:
        """The distance from the inner polyhedron, which must be within ε."""
        off = distance(target, self.points, self.directions, self.lines)
        if off > self.accuracy.eps + self._rounding(target):
            raise InputError(
                f"the point is {off:.3g} from the inner polyhedron, more than eps = {self.accuracy.eps:.3g}, so no "
                "decision is known for it; give a point of `result.inner`, or a vertex of `result.outer`"
            )
        return off

    def _rounding(self, target: Array) -> float:
        return float(tolerances.RESOLUTION * max(abs(self.points).max(), abs(target).max()))
