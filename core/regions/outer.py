"""The polytope of the cuts. It holds every point that is not ruled out."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from spectrapoly.core.errors import EmptySetError, NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.linear_programs import LinearProgram, linear_program


class OuterPolytope:
    """The bounded set A x ≤ b. Its bounds come from the weights of the rows, and hold whatever the solver's tolerances.

    The programmes are in the coordinates y = (x - centre) / widths, in which it should be of size about 1.
    """

    def __init__(self, matrix: Array, levels: Array, centre: Array, widths: Array) -> None:
        self.matrix, self.levels, self._centre, self._widths = matrix, levels, centre, widths
        rows = matrix * widths
        lengths = np.maximum(norms(rows), tolerances.TINY)
        rounding = (len(centre) + 2) * tolerances.ROUNDING * (abs(levels) + abs(matrix) @ abs(centre))
        self._rows, self._slacks = rows / lengths[:, None], (levels - matrix @ centre + rounding) / lengths

    def cut_by(self, matrix: Array, levels: Array) -> OuterPolytope:
        """Its part that also meets further rows."""
        return OuterPolytope(np.vstack([self.matrix, matrix]), np.r_[self.levels, levels], self._centre, self._widths)

    def farthest(self, direction: Array) -> tuple[float, Array]:
        """An upper bound of direction · x, and a point that comes near it. Raises EmptySetError if it has no point."""
        if not direction.any():
            return 0.0, self._centre
        costs = direction * self._widths
        length = float(norms(costs))
        level, remainder, point = self._solved(costs / length)
        offset = direction @ self._centre + len(direction) * tolerances.ROUNDING * abs(direction) @ abs(self._centre)
        return float(offset + length * (level + remainder * self._reach)), self._centre + self._widths * point

    @cached_property
    def box(self) -> Array:
        """A row (low, high) for each coordinate."""
        axes = np.eye(len(self._centre))
        return np.array([[-self.farthest(-axis)[0], self.farthest(axis)[0]] for axis in axes])

    @cached_property
    def _program(self) -> LinearProgram:
        rows = np.c_[np.full(len(self._slacks), -np.inf), self._slacks]
        return linear_program(self._rows, rows, np.tile([-np.inf, np.inf], (len(self._centre), 1)))

    @cached_property
    def _reach(self) -> float:
        """A bound of every |y[j]|. Each is at most its level plus its remainder times the largest of them."""
        axes = np.eye(len(self._centre))
        levels, remainders = np.array([self._solved(axis)[:2] for axis in np.vstack([axes, -axes])]).T
        if not remainders.max() < 0.5:
            raise NumericalError("the inequalities found so far do not enclose the set")
        return float(max(levels.max(), 0) / (1 - remainders.max()))

    def _solved(self, costs: Array) -> tuple[float, float, Array]:
        """A level and a remainder such that costs · y ≤ level + remainder · max |y[j]|, and the optimal y."""
        optimum = self._program.maximise(costs)
        if optimum is None:
            raise EmptySetError("no point meets all the inequalities of the region")
        used = np.flatnonzero(optimum.weights > 0)
        weights, rounding = optimum.weights[used], (len(used) + 4) * tolerances.ROUNDING
        level = weights @ self._slacks[used] + rounding * weights @ abs(self._slacks[used])
        remainder = abs(costs - weights @ self._rows[used]).sum() + rounding * len(costs) * (1 + weights.sum())
        return float(level), float(remainder), optimum.point
