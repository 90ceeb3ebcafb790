"""The linear programmes of a set in doubles, for an oracle. They know its rows, and not its map."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.cones.product import WorkingProduct
from spectrapoly.core.cones.zero import Zero
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import power_of_two, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.scaling import Scaling, has_ordinary_leads
from spectrapoly.core.oracles.conic.system import System
from spectrapoly.core.ports.problem import LinearPart, Problem, Solution, Status
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.ports.vertices import KeptVertices, Vertex
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.convex import ConvexSet
from spectrapoly.core.sets.lift import WarmStart

_TAME = 1e6  # coefficients within this factor of 1 are left to a simplex method as they are
_MAGNIFIED = 2.0**13
"""An interior-point method measures its dual residual against the size of the point. With an objective of size 1, it
calls a value optimal that is off by a percent."""
_HOLDING = 2.0**10  # in a refinement, the largest weight of an inequality beside the remainder
_MOST_ADDED = 0.1  # of a warm start's rows: if the set has gained more since, a cold start with presolve is quicker
_BOX = 2.0**7  # for a direction: in a smaller box, the solver's tolerance would let through what the audit refuses


@dataclass(frozen=True, eq=False)
class Outcome:
    """What an oracle says of a programme, in the stated variables and rows. Nothing in it is checked."""

    status: Status
    lifted: Array | None = None
    """(1, z) for a point, and (0, z) for a direction."""
    dual: Array | None = None


class Programs:
    """Minimise costs · z on the set. All costs share one linear part, so a simplex method stays warm."""

    def __init__(self, convex: ConvexSet, solver: Solver, is_balanced: bool) -> None:
        """If it ``is_balanced``, the variables get units that bring the coefficients near 1. Else they keep theirs."""
        form = ConicForm.of_linear(convex)
        self.solver, self.equations = solver, form.equations
        self.rows = form.rows.floats(form.variables)
        self.units = fitted_units(self.rows, self.equations) if is_balanced else np.ones(form.variables + 1)
        """Powers of two for (1, z). Each row then gets one for its largest entry."""
        scaled = sparse.csr_array(self.rows.multiply(self.units))
        self.row_units = power_of_two(
            abs(scaled[:, 1:]).max(axis=1).toarray().ravel() if form.rows.height else np.zeros(0)
        )
        scaled = sparse.csr_array(scaled.multiply(1 / self.row_units[:, None]))
        self.constant, self.matrix = scaled[:, [0]].toarray().ravel(), scaled[:, 1:]
        self._linear = self._part(self.matrix, self._first_vertex(form.lift.warm_start))
        self._boxed: dict[bytes, LinearPart] = {}
        self.is_simplex = [choice.simplex for choice in solver.oracle.choices(self._linear)]
        """For each of the oracle's choices of solver."""
        self.first_choice = 0

    def _part(self, matrix: Any, first: Vertex | None = None) -> LinearPart:
        cones = linear_cones(self.equations, matrix.shape[0])
        return LinearPart(cones, sparse.csr_array(matrix), recurring=True, vertices=KeptVertices(first))

    def _first_vertex(self, start: WarmStart | None) -> Vertex | None:
        """The set's warm start in the units and rows of the programmes, if it fits them."""
        if start is None:
            return None
        (height, width), rows = self.matrix.shape, np.arange(len(start.vertex.is_active))
        added_equations, added_rows = self.equations - start.equations, height - len(rows)
        if not (0 <= added_equations <= added_rows <= _MOST_ADDED * len(rows) and len(start.vertex.point) <= width):
            return None
        rows[start.equations :] += added_equations
        vertex = start.vertex.extended(width, rows, height)
        return replace(vertex, point=vertex.point / self.units[1:])

    def warm_start(self, costs: Array) -> WarmStart | None:
        """The kept vertex at which these costs are least. None if no solve has taken long enough to keep one."""
        vertices = self._linear.vertices
        if vertices is None or (best := vertices.best(-costs * self.units[1:])) is None:
            return None
        return WarmStart(replace(best, point=best.point * self.units[1:]), self.equations)

    @property
    def vertex_choice(self) -> int:
        """The last choice that is a simplex method: the earlier ones may be on trial, with a limit on their steps."""
        return max((choice for choice, is_simplex in enumerate(self.is_simplex) if is_simplex), default=0)

    def lowest(self, costs: Array, choice: int) -> list[Outcome]:
        """An outcome for each row. Those after a stop have failed."""
        return self._lowest(costs, self.constant, choice)

    def central_dual(self, costs: Array, choice: int) -> Array | None:
        """An interior-point method's dual for the rows without their constants.

        Every dual with these costs is then optimal, so the method ends in the relative interior of them all.
        """
        [outcome] = self._lowest(costs[None], 0 * self.constant, choice)
        return outcome.dual

    def _lowest(self, costs: Array, constant: Array, choice: int) -> list[Outcome]:
        objectives = -costs * self.units[1:]
        sizes = power_of_two(abs(objectives).max(axis=1, initial=0)) / (1 if self.is_simplex[choice] else _MAGNIFIED)
        problems = [Problem(self._linear, constant, objective) for objective in objectives / sizes[:, None]]
        solutions = self.solver.as_far_as_possible(problems, choice)
        return [self._stated(solution, size) for solution, size in zip(solutions, sizes, strict=True)]

    def remainders(self, duals: Array, costs: Array) -> Array:
        """The costs that each dual leaves over, without its negative weights and without rounding."""
        duals, rows = np.c_[duals[:, : self.equations], np.maximum(duals[:, self.equations :], 0)], self.rows[:, 1:]
        rests = costs - duals @ rows
        return rests * (abs(rests) > tolerances.RESOLUTION * (abs(duals) @ abs(rows)))

    def refined(self, duals: Array, costs: Array, choice: int) -> Array:
        """Duals that have their costs more nearly, by a solve for what each leaves over, which is magnified.

        The inequalities' weights take part, up to a multiple of that remainder, so the solver stays near its vertex
        (A. M. Gleixner, D. E. Steffy and K. Wolter, INFORMS J. Comput. 28, 2016).
        """
        is_inequality, rows = np.arange(duals.shape[1]) >= self.equations, self.rows[:, 1:]
        duals, rests = np.where(is_inequality, np.maximum(duals, 0), duals), self.remainders(duals, costs)
        most = _HOLDING * abs(rests * self.units[1:]).max(axis=1, keepdims=True) / self.row_units
        parts = np.minimum(duals, most) * is_inequality
        for dual, part, outcome in zip(duals, parts, self.lowest(rests + parts @ rows, choice), strict=True):
            if outcome.dual is not None:
                dual[:] = dual - part + outcome.dual
        return duals

    def _stated(self, solution: Solution, size: float) -> Outcome:
        if solution.point is None or solution.dual is None:
            return Outcome(solution.status)
        lifted = np.concatenate([[1], solution.point]) * self.units
        return Outcome(solution.status, lifted, solution.dual * (size / self.row_units))

    def steepest(self, costs: Array, image: Array, choice: int) -> Outcome:
        """The recession direction along which the costs fall most, of those whose ``image`` lies in a box."""
        if image.tobytes() not in self._boxed:
            box = unit(image * self.units[1:])
            self._boxed[image.tobytes()] = self._part(
                sparse.vstack([self.matrix, sparse.csr_array(np.vstack([box, -box]))])
            )
        objective, constant = -costs * self.units[1:], np.r_[0 * self.constant, np.full(2 * len(image), _BOX)]
        problem = Problem(self._boxed[image.tobytes()], constant, objective / power_of_two(abs(objective).max()))
        [solution] = self.solver.as_far_as_possible([problem], choice)
        pair = solution.finite()
        return Outcome(solution.status, None if pair is None else np.r_[0, pair[0]] * self.units)


def linear_cones(equations: int, height: int) -> tuple[Zero | Nonnegative, ...]:
    """For so many rows, of which the first are equations."""
    return tuple(cone for cone in (Zero(equations), Nonnegative(height - equations)) if cone.count)


def fitted_units(rows: Any, equations: int) -> Array:
    """Powers of two for (1, z) that bring the coefficients near 1. A row with one entry is a sign, and has no say."""
    rows = sparse.csr_array(rows, copy=True)
    rows.eliminate_zeros()
    is_telling = np.diff(rows.indptr) > 1
    if not is_telling.any():
        return np.ones(rows.shape[1])
    cones = WorkingProduct(linear_cones(int(is_telling[:equations].sum()), int(is_telling.sum())))
    units = Scaling.by_coefficients(System(cones, rows[is_telling]), affine=True).columns
    return units / units[0]


def balancings(form: ConicForm) -> list[bool]:
    """The values of ``is_balanced`` that are worth a try, the likelier first."""
    sizes = abs(form.rows.floats(form.variables))
    if sizes.data.max(initial=1) < _TAME and sizes.data.min(initial=1) > 1 / _TAME:
        return [False]
    telling = sizes[np.diff(sizes.indptr) > 1]  # a sign says nothing of a unit
    return [False, True] if has_ordinary_leads(telling, _TAME) else [True, False]
