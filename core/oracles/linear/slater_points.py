"""An interior-point method's answers, changed until they can pass the audit.

Such an answer has noise in every entry, which no polish sorts out. So it is moved onto its equations, and then mixed
with a *Slater point*: a vector that solves the same equations and is well inside the inequalities. As little of the
Slater point is taken as mends them all. One solve finds the Slater point for the points, and one that for the duals.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.projection import Projector
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.programs import Programs

_LEAST_SHARE = 1e-7  # of a Slater point: then every entry is large beside the rounding of the largest
_TIGHT = 1e-7  # in the programme's units: an inequality with less slack at the centre holds as an equation


class PrimalSlaterPoint:
    """A point in the relative interior of the lifted set, and the equations of its affine hull."""

    def __init__(self, programs: Programs, centre: Array) -> None:
        """``centre`` is (1, z), from a solve with no objective."""
        self._programs = programs
        matrix, constant, scaled = programs.matrix, programs.constant, centre[1:] / programs.units[1:]
        is_inequality, is_single = np.arange(len(constant)) >= programs.equations, np.diff(matrix.indptr) == 1

        bounds = np.flatnonzero(is_single & ~(is_inequality & (matrix @ scaled + constant > _TIGHT)))
        fixed = matrix.indices[matrix.indptr[bounds]]
        self._fixed_values = np.zeros(len(scaled))
        self._fixed_values[fixed] = -constant[bounds] / matrix.data[matrix.indptr[bounds]]
        self._free = np.setdiff1d(np.arange(len(scaled)), fixed)
        scaled[fixed] = self._fixed_values[fixed]

        slacks, terms = matrix @ scaled + constant, abs(matrix) @ abs(scaled) + abs(constant)
        self._is_loose = is_inequality & (slacks > np.minimum(_TIGHT, tolerances.ROUGH * terms))
        equations = ~is_single & ~self._is_loose
        self._projector = Projector(matrix[equations][:, self._free])
        self._levels = -(matrix @ self._fixed_values + constant)[equations]
        self._centre = self._on_the_equations(scaled)

    @property
    def is_inside(self) -> bool:
        return bool((self._slacks(self._centre) > 0).all())

    def mixed(self, lifted: Array) -> Array:
        """For a point (1, z)."""
        point = self._on_the_equations(lifted[1:] / self._programs.units[1:])
        misses = np.maximum(-self._slacks(point), 0)
        lack = (misses / (misses + self._slacks(self._centre))).max(initial=0)
        share = min(lack * (1 + tolerances.ROUGH) + _LEAST_SHARE, 1)
        return np.r_[1, point + share * (self._centre - point)] * self._programs.units

    def _on_the_equations(self, scaled: Array) -> Array:
        point = self._fixed_values.copy()
        [point[self._free]], _ = self._projector.project(scaled[None, self._free], self._levels[None])
        return point

    def _slacks(self, scaled: Array) -> Array:
        return (self._programs.matrix @ scaled + self._programs.constant)[self._is_loose]


class SlaterPoints:
    """Interior points and duals of one set's programmes, each sought when first needed. They ignore its map."""

    def __init__(self, programs: Programs) -> None:
        self.programs = programs
        self._point: dict[int, PrimalSlaterPoint | None] = {}
        self._duals: dict[bytes, Array] = {}
        self._failures: set[tuple[bytes, int]] = set()

    def point(self, choice: int) -> PrimalSlaterPoint | None:
        """None if the solver's centre is not inside. It is sought once for each ``choice`` of solver."""
        if choice not in self._point:
            [outcome] = self.programs.lowest(np.zeros((1, self.programs.matrix.shape[1])), choice)
            self.programs.solver.check_time()
            slater = None if outcome.lifted is None else PrimalSlaterPoint(self.programs, outcome.lifted)
            self._point[choice] = slater if slater is not None and slater.is_inside else None
        return self._point[choice]

    def dual(self, costs: Array, choice: int) -> Array | None:
        """A dual with these costs that is positive on every inequality.

        There is none if some slack can grow for ever at no cost. It is sought once for each ``choice`` of solver.
        """
        key = costs.tobytes()
        if key not in self._duals and (key, choice) not in self._failures:
            found = self.programs.central_dual(costs, choice) if costs.any() else self._rewarded_dual(choice)
            self.programs.solver.check_time()
            slater = None if found is None else self._with_costs(found, costs)
            if slater is not None and (slater[self.programs.equations :] > 0).all():
                self._duals[key] = slater
            else:
                self._failures.add((key, choice))
        return self._duals.get(key)

    def _rewarded_dual(self, choice: int) -> Array | None:
        """One with no costs. Reward each inequality's slack with a weight, and add the weights to that dual."""
        programs = self.programs
        weights = (np.arange(len(programs.row_units)) >= programs.equations) / programs.row_units
        [outcome] = programs.lowest(-(weights @ programs.rows[:, 1:])[None], choice)
        return None if outcome.dual is None else outcome.dual + weights

    def mixed_dual(self, dual: Array, costs: Array, slater: Array) -> tuple[Array, float]:
        """A dual that has these costs plus some multiple of the Slater point's, and that multiple."""
        first, dual = self.programs.equations, self._with_costs(dual, costs)
        lack = (-dual[first:] / slater[first:]).max(initial=0)
        share = lack * (1 + tolerances.ROUGH) + _LEAST_SHARE * abs(dual).max() / abs(slater).max()
        return dual + share * slater, share

    def _with_costs(self, dual: Array, costs: Array) -> Array:
        """The nearest dual that has just these costs. Its signs may be wrong."""
        programs, scaled = self.programs, dual * self.programs.row_units
        size = abs(scaled).max(initial=np.finfo(float).tiny)
        levels = costs * programs.units[1:] / size
        [scaled], _ = self._pairing.project(scaled[None] / size, levels[None], tolerances.LARGEST_ZERO)
        return scaled * size / programs.row_units

    @cached_property
    def _pairing(self) -> Projector:
        return Projector(self.programs.matrix.T)
