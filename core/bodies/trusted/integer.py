"""Support queries to an integer hull. A point is rounded and audited on the model; a cut is the solver's dual bound."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from spectrapoly.core.bodies.linear.repair import Checked
from spectrapoly.core.bodies.trusted.asking import TrustedAnswer, TrustedAsker
from spectrapoly.core.bodies.trusted.book import TrustedBook
from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.cones.zero import Zero
from spectrapoly.core.errors import EmptySetError, InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import power_of_two
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.problem import LinearPart, Problem, Solution

_LARGEST_ENTRY = 2.0**20  # a row is scaled down no further, since the tolerance for it would grow as much
_MAGNIFIED = 2.0**10  # the objective: solvers prune their trees by absolute tolerances


class IntegerAsker(TrustedAsker):
    def __init__(self, book: TrustedBook, accuracy: float) -> None:
        super().__init__(book, accuracy)
        if not self.solver.oracle.takes_integers:
            raise InputError(
                f"the oracle {self.solver.name} gives no bounds for integer variables here; choose highs, or cvxpy "
                "with the solver gurobi, highs, scip or scipy"
            )
        programs, self._integers = book.programs, book.lift.integers
        factors = np.clip(programs.row_units, 1, _LARGEST_ENTRY)
        self._constant = programs.constant * factors
        matrix, equations = sparse.csr_array(programs.matrix.multiply(factors[:, None])), programs.equations
        self._mixed = LinearPart(_cones(equations, len(factors)), matrix, recurring=True, integers=self._integers)
        fixing = sparse.eye_array(matrix.shape[1], format="csr")[self._integers]
        count = len(self._integers)
        self._fixed = LinearPart(
            _cones(count + equations, count + len(factors)), sparse.vstack([fixing, matrix], "csr"), recurring=True
        )

    def answers(self, costs: Array, gaps: Array) -> list[TrustedAnswer]:
        sizes = power_of_two(abs(costs).max(axis=1, initial=0)) / _MAGNIFIED
        problems = [
            Problem(self._mixed, self._constant, -cost / size, gap=gap / size)
            for cost, gap, size in zip(costs, gaps, sizes, strict=True)
        ]
        solutions, answers = self._solved(problems), []
        for problem, size, solution in zip(problems, sizes, solutions, strict=False):
            answer = TrustedAnswer()
            with self.solver.holding_stops():
                answer = self._answer(problem, solution)
                if self._has_leaked(problem, solution, answer):
                    strict = replace(problem, is_strict=True)
                    answer = next((self._answer(strict, again) for again in self._solved([strict])), answer)
            answers.append(answer if answer.bound is None else replace(answer, bound=answer.bound * size))
        return answers

    def _solved(self, problems: list[Problem]) -> list[Solution]:
        if not len(self._constant):  # with no row, each variable is free
            return [Solution("unbounded" if p.objective.any() else "optimal", 0 * p.objective) for p in problems]
        return self.solver.on_trust(problems)

    def _answer(self, problem: Problem, solution: Solution) -> TrustedAnswer:
        """The hull of a model with any solution recedes just as its relaxation does."""
        book, programs = self.book, self.book.programs
        if solution.status == "unbounded" and problem.objective.any():
            ray = programs.steepest(-problem.objective, book.mapping[:, 1:], programs.vertex_choice).lifted
            falls = ray is not None and ray[1:] @ problem.objective > 0
            if falls and ray is not None:
                return TrustedAnswer(book.repair.lifts(ray[None]))
            if not book.is_point.any() and not self.solver.is_spent:  # some solvers cannot tell that from "infeasible"
                self.lowest(np.zeros((1, len(book.mapping))))
            return TrustedAnswer()
        if solution.status in ("infeasible", "unbounded") and not book.is_point.any():
            raise EmptySetError("the set is empty, on the solver's word: it finds that no integer solution exists")
        has_bound = solution.bound is not None and np.isfinite(solution.bound)
        point = None if solution.point is None else self._audited(solution.point, problem)
        return TrustedAnswer(point, -solution.bound if solution.bound is not None and has_bound else None)

    def _audited(self, point: Array, problem: Problem) -> Checked:
        """With whole values. If the continuous ones then miss the rows by more than rounding, they are found anew."""
        is_nearly_whole = abs(point - np.round(point)) <= tolerances.RESOLUTION * abs(point)
        for trial in (np.where(is_nearly_whole, np.round(point), point), point):  # a sum of integers should be whole
            if (rounded := self._rounded(trial, point)).changes[0] <= tolerances.RESOLUTION:
                return rounded
        if len(self._integers) == len(point):
            return rounded
        candidates = [rounded]
        if not self.solver.is_spent:
            constant = np.r_[-np.round(point[self._integers]), self._constant]
            [solution] = self.solver.as_far_as_possible([Problem(self._fixed, constant, problem.objective)])
            candidates += [] if solution.point is None else [self._rounded(solution.point, point)]
        if min(candidate.changes[0] for candidate in candidates) > tolerances.RESOLUTION:
            [repaired] = self.book.repair.lifts(candidates[-1].vectors).vectors
            candidates.append(self._rounded(repaired[1:], point))
        return min(candidates, key=lambda candidate: candidate.changes[0])

    def _rounded(self, point: Array, whole: Array) -> Checked:
        """The point, with the integer variables of another one and with no step along an added ray."""
        lifted = np.r_[1, point][None]
        lifted[0, 1 + self._integers] = np.round(whole[self._integers]) + 0.0
        lifted[0, 1 + np.setdiff1d(self.book.ray_weights, self._integers)] = 0
        return Checked(lifted, self.book.audit.primal_changes(lifted))

    def _has_leaked(self, problem: Problem, solution: Solution, answer: TrustedAnswer) -> bool:
        """Whether the point was only nearly whole and rounding has spoilt it, as happens with a large big-M."""
        if solution.point is None or answer.generator is None or self.solver.is_spent:
            return False
        loss = problem.objective @ (solution.point - answer.generator.vectors[0, 1:])
        allowed = problem.gap + tolerances.NEARBY * abs(problem.objective) @ abs(solution.point)
        return bool(not answer.generator.passed[0] or loss > allowed)


def _cones(equations: int, height: int) -> tuple[Zero | Nonnegative, ...]:
    return tuple(cone for cone in (Zero(equations), Nonnegative(height - equations)) if cone.count)
