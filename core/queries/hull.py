"""Support values and distances of a set that is given by its generators. They take geometry alone, and no solve."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import GeneratedSet
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.queries.brackets import Brackets


@dataclass(frozen=True, eq=False)
class KnownHull:
    """The set conv(points) + cone(directions). A line is given as two opposite directions.

    The generators are known to belong to some set, so the hull bounds that set's support from below, and distances
    from it from above.
    """

    points: Array
    directions: Array

    def highest(self, normals: Array) -> Array:
        """For each row a, the largest a · x among the points. The directions do not count."""
        return (normals @ self.points.T).max(axis=1)

    def steepest(self, normals: Array) -> Array:
        """For each row a, the largest a · d among the directions at length 1, or 0 if none rises."""
        return (normals @ unit(self.directions).T).max(axis=1, initial=0)

    def gaps(self, targets: Array, enough: float = 0.0) -> Array:
        """The vector to each target from its nearest point of the hull, or from any point within ``enough``."""
        generated = GeneratedSet.of(self.points, self.directions)
        return generated.gaps(generated.nearest(targets, enough), targets)

    def distances(self, targets: Array, enough: Array) -> Array:
        """The distance of each target, or an upper bound of it where that is within the target's ``enough``."""
        distances = norms(self.gaps(targets, enough.min(initial=np.inf)))
        for i in np.flatnonzero(distances > enough):  # with the target as the origin, fewer digits are lost
            about_the_target = KnownHull(self.points - targets[i], self.directions)
            [gap] = about_the_target.gaps(np.zeros((1, targets.shape[1])))
            distances[i] = min(distances[i], norms(gap))
        return distances


@dataclass(frozen=True, eq=False)
class ImageQueries:
    """Queries to a linear set whose image is known whole. The hull is the set, so both bounds are the same."""

    hull: KnownHull

    def support(self, directions: Array) -> Brackets:
        """The supremum of d · x for unit rows d."""
        values = np.where(self.hull.steepest(directions) > tolerances.SAME, np.inf, self.hull.highest(directions))
        return Brackets(values, values.copy(), np.zeros(len(values)))

    def distances(self, points: Array, enough: Array) -> Brackets:
        """From each point to the set. A point within its ``enough`` gets an upper bound alone."""
        upper = self.hull.distances(points, enough)
        return Brackets(np.where(upper > enough, upper, 0.0), upper, np.zeros(len(points)))
