"""Support queries to an integer hull. A point is rounded and audited on the model; a cut is the solver's dual bound."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import EmptySetError, InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.programs import linear_cones
from spectrapoly.core.oracles.linear.repair import Checked
from spectrapoly.core.oracles.trusted.scaling import ScaledModel
from spectrapoly.core.oracles.trusted.store import TrustedStore
from spectrapoly.core.oracles.trusted.supports import TrustedAnswer, TrustedSupports
from spectrapoly.core.ports.problem import Fault, LinearPart, Problem, Solution


class IntegerSupports(TrustedSupports):
    def __init__(self, store: TrustedStore, accuracy: float) -> None:
        super().__init__(store, accuracy)
        if not self.solver.oracle.takes_integers:
            raise InputError(
                f"the oracle {self.solver.name} gives no bounds for integer variables here; choose highs, or cvxpy "
                "with the solver gurobi, highs, scip or scipy"
            )
        self._integers, equations = store.lift.integers, store.programs.equations
        self._model = ScaledModel.of(store.programs.rows, equations, self._integers)
        matrix, count = self._model.matrix, len(self._integers)
        height, width = matrix.shape
        self._mixed = LinearPart(linear_cones(equations, height), matrix, recurring=True, integers=self._integers)
        fixing = sparse.eye_array(width, format="csr")[self._integers]
        self._fixed = LinearPart(
            linear_cones(count + equations, count + height), sparse.vstack([fixing, matrix], "csr"), recurring=True
        )

    def answers(self, costs: Array, gaps: Array) -> list[TrustedAnswer]:
        seen = abs(self.store.lifts(np.flatnonzero(self.store.is_point))[:, 1:]).max(axis=0, initial=0)
        objectives = [self._model.objective(-cost, seen) for cost in costs]
        problems = [
            Problem(self._mixed, self._model.constant, objective, gap=gap / factor)
            for (objective, factor), gap in zip(objectives, gaps, strict=True)
        ]
        solutions, answers = self._solved(problems), []
        for problem, (_, factor), solution in zip(problems, objectives, solutions, strict=False):
            answer = TrustedAnswer()
            with self.solver.holding_stops():
                answer = self._answer(problem, solution)
                if self._has_leaked(problem, solution, answer):
                    strict = replace(problem, is_strict=True)
                    answer = next((self._answer(strict, again) for again in self._solved([strict])), answer)
                self._check_faint_entries(answer)
            answers.append(answer if answer.bound is None else replace(answer, bound=answer.bound * factor))
        return answers

    def _check_faint_entries(self, answer: TrustedAnswer) -> None:
        """A faint entry of a variable with no limit puts vertices very far out. If the solver fails, that is why."""
        is_usable = answer.generator is not None and answer.generator.passed[0]
        if not is_usable and not self.solver.is_spent and (share := self._model.faintest_without_limit) < 1:
            self.solver.fault = Fault(
                f"the mixed-integer solver fails on a coefficient that is {share:.0e} of its constraint's others, and "
                "whose variable has no bound; bound the variable, or set the coefficient to 0"
            )

    def _own_round_off(self) -> Array:
        sizes = self._model.sizes * self._model.units
        sizes[np.r_[self._integers, self.store.ray_weights]] = 0
        return tolerances.NEARBY * abs(self.store.mapping[:, 1:]) @ sizes

    def _solved(self, problems: list[Problem]) -> list[Solution]:
        if not len(self._model.constant):  # with no row, each variable is free
            return [Solution("unbounded" if p.objective.any() else "optimal", 0 * p.objective) for p in problems]
        return self.solver.on_trust(problems)

    def _answer(self, problem: Problem, solution: Solution) -> TrustedAnswer:
        """Solvers report a missing optimum as "unbounded", as "infeasible" or as a failure, so each is looked into."""
        store = self.store
        is_in_doubt = solution.point is None or self._model.may_miss_a_ray(problem.objective)
        if is_in_doubt and problem.objective.any() and not self.solver.is_spent:
            if (ray := self._rising_ray(problem.objective / self._model.units)) is not None:
                return TrustedAnswer(ray)
            if solution.point is None and solution.bound is None and solution.status != "infeasible":
                if not store.is_point.any() and not self.solver.is_spent:
                    self.lowest(np.zeros((1, len(store.mapping))))  # with no objective, they tell whether it is empty
                return TrustedAnswer()
        if not store.is_point.any() and solution.status in ("infeasible", "unbounded") and not self.solver.is_spent:
            raise EmptySetError(
                "the set is empty: the solver finds that no integer solution exists, which is not verified"
            )
        has_bound = solution.bound is not None and np.isfinite(solution.bound)
        point = None if solution.point is None else self._audited(solution.point * self._model.units, problem)
        return TrustedAnswer(point, -solution.bound if solution.bound is not None and has_bound else None)

    def _rising_ray(self, gains: Array) -> Checked | None:
        """A recession direction along which gains · z rises. A hull that is not empty has those of the relaxation.

        The rays that were added to the set take no part: they have no gain here, and would only turn the direction.
        """
        store, programs = self.store, self.store.programs
        image, idle = store.mapping[:, 1:].copy(), store.ray_weights[gains[store.ray_weights] == 0]
        image[:, idle] = 0
        ray = programs.steepest(-gains, image, programs.vertex_choice).lifted
        if ray is None or ray[1:] @ gains <= tolerances.SAME * abs(ray[1:]) @ abs(gains):
            return None
        ray[1 + idle] = 0
        return store.repair.lifts(ray[None])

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
            constant = np.r_[-np.round(point[self._integers]), self._model.constant]
            [solution] = self.solver.as_far_as_possible([Problem(self._fixed, constant, problem.objective)])
            if solution.point is not None:
                candidates.append(self._rounded(solution.point * self._model.units, point))
        if min(candidate.changes[0] for candidate in candidates) > tolerances.RESOLUTION:
            [repaired] = self.store.repair.lifts(candidates[-1].vectors).vectors
            candidates.append(self._rounded(repaired[1:], point))
        return min(candidates, key=lambda candidate: candidate.changes[0])

    def _rounded(self, point: Array, whole: Array) -> Checked:
        """The point, with the integer variables of another one and with no step along an added ray."""
        lifted = np.r_[1, point][None]
        lifted[0, 1 + self._integers] = np.round(whole[self._integers]) + 0.0
        lifted[0, 1 + np.setdiff1d(self.store.ray_weights, self._integers)] = 0
        return Checked(lifted, np.maximum(self.store.audit.primal_changes(lifted), self._miss(lifted[0])))

    def _miss(self, lifted: Array) -> float:
        """By what share of its terms a point (1, z) misses a row, once the integer variables are part of the constant.

        The audit measures against all terms. So it would let a flow through M (1 - n) for n = 1, if M is large enough.
        """
        rows, is_given = self.store.programs.rows, np.isin(np.arange(len(lifted)), np.r_[0, 1 + self._integers])
        given, free = lifted * is_given, lifted * ~is_given
        levels = rows @ given
        values = levels + rows @ free
        misses = np.where(np.arange(len(values)) < self.store.programs.equations, abs(values), -values)
        misses -= tolerances.ROUNDING * np.diff(rows.indptr) * (abs(rows) @ abs(given))
        terms = abs(levels) + abs(rows) @ abs(free)
        return float((misses / np.maximum(terms, tolerances.TINY)).max(initial=0))

    def _has_leaked(self, problem: Problem, solution: Solution, answer: TrustedAnswer) -> bool:
        """Whether the point was only nearly whole and rounding has spoilt it, as happens with a large big-M."""
        if solution.point is None or answer.generator is None or self.solver.is_spent:
            return False
        duality_gap = problem.objective @ (solution.point - answer.generator.vectors[0, 1:] / self._model.units)
        allowed = problem.gap + tolerances.NEARBY * abs(problem.objective) @ abs(solution.point)
        return bool(not answer.generator.passed[0] or duality_gap > allowed)
