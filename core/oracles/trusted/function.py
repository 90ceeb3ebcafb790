"""The user's own support function, as an oracle and as a support solver."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import InputError, NumericalError
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.report import shown
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, shortest_above, unit
from spectrapoly.core.numerics.scalars import Array, exact_array, rational
from spectrapoly.core.oracles.linear.repair import Checked
from spectrapoly.core.oracles.store import NONE
from spectrapoly.core.oracles.trusted.store import TrustedStore
from spectrapoly.core.oracles.trusted.supports import TrustedAnswer, TrustedSupports
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import Fault, LinearPart, Problem, Solution
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.sets.convex import ConvexSet, lift_of, mapping_of
from spectrapoly.core.sets.lift import SupportFunction

_KEYS = ("point", "bound", "values")
_AGAIN = "a file does not keep a set's support function; give it again, as in refine(result, best=function)"


class FunctionBackend(SDPOracle):
    """A problem's objective is the direction. So limits, counts and executors serve it as they do any solver."""

    name = "function"

    def __init__(self, function: SupportFunction) -> None:
        if function.best is None:
            raise InputError(_AGAIN)
        self._best, self._dimension = function.best, function.dimension

    def solve(self, problem: Problem) -> Solution:
        where = f"for the direction {shown(problem.objective)}"
        try:
            returned = self._best(problem.objective.copy())
        except MemoryError:
            raise
        except Exception as error:  # the user's code may raise anything
            message = f"the support function raised {type(error).__name__} {where}: {error}"
            return Solution("failed", fault=Fault(message, error))
        try:
            return self._solution(returned)
        except InputError as error:
            return Solution("failed", fault=Fault(f"the support function's answer {where} cannot be used: {error}"))

    def solve_each(self, problems: Sequence[Problem]) -> Iterator[Solution]:
        """No call follows one that has failed."""
        for solution in super().solve_each(problems):
            yield solution
            if solution.fault is not None:
                return

    def _solution(self, returned: Any) -> Solution:
        """All is copied, since the function may use its arrays again."""
        parts = returned if isinstance(returned, Mapping) else {"point": returned}
        if parts.get("point") is None or not parts.keys() <= set(_KEYS):
            given = f"the keys {list(parts)}" if parts is returned else "None"
            raise InputError(
                f'expected a point, or a dict with "point" and optionally "bound" and "values", not {given}'
            )
        point = exact_array(parts["point"], "the point").astype(float).ravel()
        if len(point) != self._dimension:
            raise InputError(f"the point has {len(point)} coordinates, not {self._dimension}")
        bound = None if parts.get("bound") is None else float(rational(parts["bound"], "the bound"))
        return Solution("optimal", point, bound=bound, decision=copied_decision(parts.get("values")))


def copied_decision(values: Any) -> Mapping[Any, Any] | None:
    """The values that a user gives with a point, by name."""
    if values is None:
        return None
    named = values if isinstance(values, Mapping) else {"x": values}
    try:
        return {key: copy.deepcopy(value) for key, value in named.items()}
    except (TypeError, copy.Error):
        return dict(named)


class FunctionSupports(TrustedSupports):
    may_be_curved = True

    def __init__(self, store: TrustedStore, accuracy: float) -> None:
        super().__init__(store, accuracy)
        assert store.lift.function is not None
        self._dimension = store.lift.function.dimension
        self._no_rows = LinearPart((), sparse.csr_array((0, self._dimension)), recurring=True)

    def answers(self, costs: Array, gaps: Array) -> list[TrustedAnswer]:
        """The function gets directions of length 1. Where any point will do, it gets one in which no ray rises."""
        costs = costs[:, : self._dimension]
        directions, answers = 0.0 - unit(np.where(costs.any(axis=1, keepdims=True), costs, self._harmless_costs())), []
        solutions = self.solver.on_trust([Problem(self._no_rows, np.zeros(0), direction) for direction in directions])
        for direction, length, solution in zip(directions, norms(costs), solutions, strict=False):
            self.solver.fault = self.solver.fault or solution.fault
            if solution.point is None:
                answers.append(TrustedAnswer())
                continue
            lifted = np.zeros((1, 1 + self.store.lift.variables))
            lifted[0, : 1 + self._dimension] = np.r_[1, solution.point]
            bound = direction @ solution.point if solution.bound is None else solution.bound
            answers.append(TrustedAnswer(Checked(lifted, np.zeros(1)), -float(bound * length), solution.decision))
        return answers

    def _evident(self, normals: Array) -> tuple[int, int] | None:
        """A direction that has its answer, if only from a file or but for rounding, takes no further call."""
        known, wanted = unit(self.store.cuts.normals * self.units), unit(normals * self.units)
        # Where the image itself is sought, each slope counts. Other normals come from gaps, and lose more digits.
        allowed = tolerances.RESOLUTION * abs(wanted) if self.accuracy == np.inf else tolerances.SAME * (wanted != 0)
        is_same = (abs(known - wanted) <= allowed).all(axis=1)
        answered = np.flatnonzero(is_same & (self.store.touching != NONE))
        if len(answered):
            cut = int(answered[0])
            return int(self.store.touching[cut]), cut
        return super()._evident(normals)

    def _harmless_costs(self) -> Array:
        store = self.store
        rays = unit(store.directions)
        normals = shortest_above(rays, np.ones(len(rays))) if len(rays) else None
        costs = (np.ones(len(store.mapping)) if normals is None else normals) @ store.mapping[
            :, 1 : 1 + self._dimension
        ]
        return costs if costs.any() else np.ones(self._dimension)


def answers_alike(convex: ConvexSet, earlier: Answers, solver: Solver) -> bool:
    """Whether a set's function repeats an earlier run's answers: the ends of each coordinate, and two others.

    A file cannot hold a function, so this is the only sign that it is the same one. Another budget or another year
    mostly moves some end. Where the ends are fixed limits, the two oblique directions show the change.
    """
    lift = lift_of(convex)
    assert lift.function is not None
    k = lift.function.dimension
    directions = -earlier.rows[:, 1:] @ mapping_of(convex).floats(lift.variables)[:, 1 : 1 + k]
    points = earlier.lifts[earlier.is_point, :k]
    entries = np.count_nonzero(earlier.rows[:, 1:], axis=1) * (directions.any(axis=1) & (earlier.touching >= 0))
    ends, oblique = np.flatnonzero(entries == 1), np.flatnonzero(entries > 1)
    if not len(oblique):
        return False
    normals = unit(directions[oblique] * np.ptp(points, axis=0))
    opposite = oblique[np.argmin(normals @ normals[-1])]
    no_rows = LinearPart((), sparse.csr_array((0, k)))
    for row in dict.fromkeys([oblique[-1], opposite, *ends]):
        direction = unit(directions[row])
        solutions = solver.on_trust([Problem(no_rows, np.zeros(0), direction)])
        if solutions and (fault := solutions[0].fault) is not None:
            raise NumericalError(fault.message) from fault.cause
        if not solutions or solutions[0].point is None:
            solver.check_time()
            return False
        change = direction @ (solutions[0].point - earlier.lifts[earlier.touching[row], :k])
        if abs(change) > tolerances.VERIFY * np.ptp(points @ direction):
            return False
    return True
