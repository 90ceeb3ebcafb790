"""A feasible lifted point for any point of a result's inner polyhedron."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from spectrapoly.core.bodies.accuracy import Accuracy
from spectrapoly.core.bodies.proximity import point_distances
from spectrapoly.core.errors import InputError, NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.measures import distance, nearest_combination
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.routes.auditing import inside
from spectrapoly.core.routes.selection import audited_chart
from spectrapoly.core.sets.convex import ConvexSet, lift_of

_ACCURACY = 0.01  # of ε, for a point that is solved for


@dataclass(frozen=True, eq=False)
class Decisions:
    """The inner polyhedron is the hull of the points, plus the directions and the lines."""

    convex: ConvexSet
    points: Array
    lifts: Array
    directions: Array
    lines: Array
    worse: Array
    """The directions along which a decision still serves: those of a front's ordering cone."""
    accuracy: Accuracy
    oracle: Callable[[], SDPOracle]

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
                return self._solved(target)
        return weights[weights > 0] @ self.lifts[weights > 0]

    def _solved(self, target: Array) -> Array:
        eps = _ACCURACY * self.accuracy.eps
        chart, audit = audited_chart(self.convex, Solver(self.oracle()), Accuracy(eps, self.accuracy.delta))
        nearest = inside(chart, point_distances(chart, target[None], eps).points, eps)
        along = (target - chart.points(nearest)[0]) @ chart.lines.T
        found = audit.primal.points(chart.lifts(nearest) + along @ chart.structure().line_lifts)
        if not norms(found.images.middle[0] - target) <= self.accuracy.eps + eps:
            raise NumericalError("no decision is found within eps of this point; ask for one nearer to the vertices")
        return audit.primal.restored(found.lifts)[0, : lift_of(self.convex).variables]
