"""The geometry of choosing among a front's listed points.

A convex combination of the listed decisions is feasible, and at least as good as the same convex combination of their
objectives. All here is in the result's units, with every objective minimised.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import GeneratedSet
from spectrapoly.core.numerics.linalg import norms, shortest_above, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.linear_programs import Optimum, linear_program

_INSISTENCE = 1e4  # the weight of a level that was asked for, beside an objective that is free
_TRIES = 4  # listed points from which the nearest efficient point is sought
_TURNS = 3  # towards the normal of the facet that was met
_TIE = 1e-7  # of the objectives' sizes: a smaller difference may be the error of a linear programme


@dataclass(frozen=True, eq=False)
class Choosing:
    """Each method returns weights for the points."""

    points: Array
    normals: Array
    rays: Array
    """Those of the ordering cone."""
    ideal: Array
    """The values that the objectives aim for where no level is set."""
    origin: Array
    sizes: Array
    """The linear programmes measure the objectives from ``origin`` in these units, and are most accurate near there."""
    can_mix: bool

    @cached_property
    def _even(self) -> Array:
        """The points as the linear programmes see them."""
        return (self.points - self.origin) / self.sizes

    def for_target(self, levels: Array) -> Array:
        """An efficient point that is no worse than some levels, or else one that falls least short of them.

        Of such points it takes one near the levels. An objective with no level has NaN.
        """
        is_set = ~np.isnan(levels)
        if not self.can_mix:
            offsets = self.points - np.where(is_set, levels, self.ideal)
            is_short = is_set & (offsets > tolerances.RESOLUTION * abs(self.points))
            return self._pure(np.lexsort((norms(offsets), norms(offsets * is_set), norms(offsets * is_short)))[0])
        nearest = self.nearest(levels)
        if not self._shortfall(nearest, levels):
            return nearest
        reaching = self._moved_below(nearest, levels)
        if reaching is None:
            least_short = self._least_short(levels)
            reaching = self._moved_below(nearest, np.maximum(levels, least_short @ self.points))
            if reaching is None:
                reaching = least_short
        return min(nearest, self._efficient(reaching), key=lambda weights: self._shortfall(weights, levels))

    def nearest(self, target: Array) -> Array:
        """The efficient point that is nearest to some levels. Where the target is NaN, it is nearest to the ideal."""
        is_set = ~np.isnan(target)
        aim = np.where(is_set, target, self.ideal)
        distances = norms((self.points - aim) * is_set)
        order = np.lexsort((norms(self.points - aim), distances))
        if not self.can_mix:
            return self._pure(order[0])
        tried = [self._efficient(self._projected(aim, is_set))]
        tie = _TIE * float(norms(self.sizes * is_set))
        if not is_set.all() and norms((tried[0] @ self.points - aim) * is_set) > tie:
            tried += [
                self._efficient(self._projected(np.where(is_set, aim, self.points[i]), is_set)) for i in order[:_TRIES]
            ]
        elif is_set.all():
            tried += self._from_behind(aim)
        misses = np.array([norms((weights @ self.points - aim) * is_set) for weights in [*tried, self._pure(order[0])]])
        return [*tried, self._pure(order[0])][int(np.argmax(misses <= misses.min() + tie))]

    def best(self, objective: int, box: Array) -> Array | None:
        """The least value of one objective in a box, and of those the least sum of all. None if no point is in it."""
        if not self.can_mix:
            slack = tolerances.RESOLUTION * abs(self.points)
            inside = np.flatnonzero(
                ((self.points >= box[:, 0] - slack) & (self.points <= box[:, 1] + slack)).all(axis=1)
            )
            order = np.lexsort((self._even[inside].sum(axis=1), self.points[inside, objective]))
            return self._pure(inside[order[0]]) if len(inside) else None
        rows, levels = self._rows_of(box)
        if (first := _lowest_combination(self._even[:, objective], rows, levels)) is None:
            return None
        rows, levels = np.vstack([rows, self._even[:, objective]]), np.r_[levels, first @ self._even[:, objective]]
        second = _lowest_combination(self._even.sum(axis=1), rows, levels)
        return first if second is None else second

    def nearest_to_box(self, box: Array) -> Array:
        """The point whose worst miss of the box, in the objectives' sizes, is least."""
        rows, levels = self._rows_of(box)
        if not self.can_mix:
            return self._pure(int(np.argmin((rows.T - levels).max(axis=1))))
        found = _solved(np.r_[0 * rows[0], 1], np.c_[rows, -np.ones(len(rows))], levels, len(self.points))
        if found is None:
            raise NumericalError("the linear programme for a choice has failed")
        return _weights(found.point[:-1])

    def least_possible(self, outer: Polyhedron, objective: int, box: Array) -> float:
        """A lower bound of an objective on the polyhedron's part below the box's upper corner; infinite if it has none.

        A linear programme proposes weights for the limits, and the polyhedron's support decides.
        """
        limited = np.flatnonzero(np.isfinite(box[:, 1]))
        directions = unit(np.vstack([outer.rays, outer.lines, -outer.lines]) / self.sizes)
        generators = np.vstack([(outer.vertices - self.origin) / self.sizes, directions])
        levels = ((box[:, 1] - self.origin) / self.sizes)[limited]
        found = _solved(generators[:, objective], generators[:, limited].T, levels, len(outer.vertices))
        if found is None:
            missing = (
                _solved(0 * generators[:, 0], generators[:, limited].T, levels + _TIE, len(outer.vertices)) is None
            )
            return np.inf if missing else -np.inf
        normals = np.eye(len(box))[objective]
        shares = np.maximum(found.weights[:-1], 0) * self.sizes[objective] / self.sizes[limited]
        normals[limited] += shares
        return float(-outer.support(-normals) - shares @ box[limited, 1])

    def _rows_of(self, box: Array) -> tuple[Array, Array]:
        ends = (box - self.origin[:, None]) / self.sizes[:, None]
        levels = np.r_[-ends[:, 0], ends[:, 1]]
        return np.vstack([-self._even.T, self._even.T])[np.isfinite(levels)], levels[np.isfinite(levels)]

    def _pure(self, index: int) -> Array:
        return np.eye(1, len(self.points), int(index))[0]

    def _projected(self, aim: Array, is_set: Array) -> Array:
        weights = np.where(is_set, _INSISTENCE * norms(self.sizes) / self.sizes[is_set].min(), 1.0)
        hull = GeneratedSet.of((self.points - aim) * weights)
        return hull.nearest(0 * aim[None]).matrix(len(self.points)).toarray()[0]

    def _shortfall(self, weights: Array, levels: Array) -> float:
        """The distance by which a convex combination stays above some levels."""
        return float(norms(np.fmax(weights @ self.points - levels, 0)))

    def _least_short(self, levels: Array) -> Array:
        """A convex combination with the least `_shortfall`. It need not be efficient."""
        offsets = (self.points - levels)[:, ~np.isnan(levels)]
        count, dimension = offsets.shape
        upper_image = GeneratedSet.of(offsets, np.eye(dimension))
        return _weights(upper_image.nearest_weights(np.zeros((1, dimension)))[0, :count])

    def _moved_below(self, weights: Array, levels: Array) -> Array | None:
        """Of the convex combinations that are no worse than some levels, that whose worst loss against a given one is
        least."""
        rows, highs = self._rows_of(np.c_[np.full(len(levels), -np.inf), levels])
        losss = np.c_[self._even.T, -np.ones(len(levels))]
        rows, highs = np.vstack([np.c_[rows, np.zeros(len(rows))], losss]), np.r_[highs, weights @ self._even]
        found = _solved(np.r_[0 * weights, 1], rows, highs, len(weights))
        return None if found is None else _weights(found.point[:-1])

    def _efficient(self, weights: Array) -> Array:
        """A convex combination that is as good in the cone's order, and that no other one beats."""
        rays, count = unit(self.rays / self.sizes), len(self.points)
        rising = shortest_above(rays, np.ones(len(rays)))
        assert rising is not None
        moves = np.vstack([self._even, rays]).T
        found = _solved(
            np.r_[self._even @ rising, 0 * rays[:, 0]], moves[:0], np.zeros(0), count, (moves, weights @ self._even)
        )
        if found is None or found.point[:count] @ self._even @ rising >= weights @ self._even @ rising - _TIE:
            return weights
        return _weights(found.point[:count])

    def _from_behind(self, target: Array) -> list[Array]:
        """For a target that the front beats: where lines from it along the nearest trade-offs meet the front."""
        normals, count, found = unit(self.normals), len(self.points), []
        depths = normals @ target - np.einsum("ij,ij->i", normals, self.points)
        moves = np.vstack([self._even, unit(self.rays / self.sizes)]).T
        for normal in normals[np.argsort(depths)[:_TRIES]] if depths.min() > 0 else []:
            for _ in range(_TURNS):
                along = np.c_[moves, unit(normal / self.sizes)], (target - self.origin) / self.sizes
                if (met := _solved(np.r_[0 * moves[0], -1], along[0][:0], np.zeros(0), count, along)) is None:
                    break
                found.append(self._efficient(_weights(met.point[:count])))
                normal = met.weights[1:] / self.sizes
        return found


def _solved(
    costs: Array, rows: Array, levels: Array, count: int, equations: tuple[Array, Array] | None = None
) -> Optimum | None:
    """The least costs · x with rows @ x ≤ levels, x ≥ 0, and a sum of 1 of its first ``count`` entries. None if there
    is no optimum. The weights are those of the rows, of that sum, and of the equations.

    A solver lets a variable be slightly negative. The column of a far point is scaled down, so that this moves no
    convex combination.
    """
    matrix = np.vstack([rows, np.arange(len(costs)) < count])
    limits = np.vstack([np.c_[np.full(len(levels), -np.inf), levels], [1, 1]])
    if equations is not None:
        matrix, limits = np.vstack([matrix, equations[0]]), np.vstack([limits, np.c_[equations[1], equations[1]]])
    lengths = np.maximum(abs(np.vstack([costs, matrix])).max(axis=0), 1.0)
    program = linear_program(matrix / lengths, limits, np.tile([0, np.inf], (len(costs), 1)))
    try:
        found = program.maximise(-costs / lengths)
    except NumericalError:
        return None
    return None if found is None else Optimum(found.point / lengths, found.weights)


def _lowest_combination(costs: Array, rows: Array, levels: Array) -> Array | None:
    found = _solved(costs, rows, levels, len(costs))
    return None if found is None else _weights(found.point)


def _weights(solution: Array) -> Array:
    weights = np.maximum(solution, 0)
    return weights / weights.sum()
