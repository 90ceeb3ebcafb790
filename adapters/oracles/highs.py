"""HiGHS's simplex method, for linear problems. Those with integer variables go to highs_integer.py."""

from __future__ import annotations

import copy
import os
import threading
from collections.abc import Iterator, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import highspy
import numpy as np
from scipy import sparse

from spectrapoly.adapters.oracles.allowance import Account, Allowance
from spectrapoly.adapters.oracles.highs_basis import Basis, Matrix
from spectrapoly.adapters.oracles.highs_integer import run, solve_with_integers
from spectrapoly.adapters.oracles.highs_vertices import move_to, vertex_of
from spectrapoly.adapters.oracles.interrupts import interruptibly, may_take_long
from spectrapoly.core.errors import InputError, unknown
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import LinearPart, Problem, Solution, Status

_STATUS: dict[Any, Status] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
}
_NOT_RUN = highspy.HighsModelStatus.kNotset
_OUT_OF_STEPS = highspy.HighsModelStatus.kIterationLimit
_DEFAULTS = {
    "output_flag": False,
    "solver": "simplex",
    "simplex_strategy": 4,  # primal: a new objective leaves the last vertex feasible
    "presolve": "off",
    "primal_simplex_bound_perturbation_multiplier": 0.0,  # taking a perturbation out again costs more than it saves
    "simplex_scale_strategy": 0,  # the problems come scaled, and its tolerances then hold for them as they are
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,  # the least that HiGHS allows; it drops smaller entries
}
_MAGNIFIED = 2.0**7  # the objective: the least dual tolerance, times a wide bound, would leave a gap
_COLD = {"presolve": "on", "simplex_strategy": 1}
_WORTH_PRESOLVING = 300  # variables
_WORTH_KEEPING = 30  # pivots: a vertex that took fewer is found again as quickly as its basis is factorised
_TALL = 100  # rows for each variable: the primal method would visit every vertex on its way, and the dual jumps


class _Cache(threading.local):
    def __init__(self) -> None:
        self.models: WeakKeyDictionary[LinearPart, _Model] = WeakKeyDictionary()


_cache = _Cache()

if hasattr(os, "register_at_fork"):  # a forked process has none of HiGHS's threads, and would wait for them for ever
    os.register_at_fork(before=lambda: highspy.Highs.resetGlobalScheduler(True))


class Highs(SDPOracle):
    """``options`` are those of HiGHS."""

    name = "highs"
    cones = ("zero",)
    needs_full_rank = False
    simplex = True
    takes_integers = True

    def __init__(self, **options: Any) -> None:
        self.options, self._given = _DEFAULTS | options, options
        self._allowance: Allowance | None = None
        _configured(self.options)

    def limited(self, allowance: Allowance) -> Highs:
        """The same oracle, on which all problems of a linear part fail once they have used up an allowance."""
        limited = copy.copy(self)
        limited._allowance = allowance
        return limited

    def solve_each(self, problems: Sequence[Problem]) -> Iterator[Solution]:
        """A batch ends where the allowance does, so that its other problems do not count as solves."""
        for problem, solution in zip(problems, super().solve_each(problems), strict=False):
            yield solution
            model = _cache.models.get(problem.linear)
            if self._allowance is not None and model is not None and model.has_run_out:
                return

    def solve(self, problem: Problem) -> Solution:
        if problem.linear.integers is not None:
            return solve_with_integers(problem, _configured, self._given)
        model = _cache.models.get(problem.linear)
        if model is None or model.options != self.options:
            model = _cache.models[problem.linear] = _Model(problem.linear, self.options)
        try:
            return model.solve(problem) if self._allowance is None else model.solve_within(problem, self._allowance)
        except BaseException:  # after an interruption, HiGHS may still be at work on it
            del _cache.models[problem.linear]
            raise


def _configured(options: dict[str, Any]) -> Any:
    highs = highspy.Highs()
    for key, value in options.items():
        if highs.getOptionType(key)[0] != highspy.HighsStatus.kOk:
            raise unknown("highs option", key, (name for name in dir(highspy.HighsOptions) if name[0] != "_"))
        try:
            is_set = highs.setOptionValue(key, value) == highspy.HighsStatus.kOk
        except TypeError:
            is_set = False
        if not is_set:
            raise InputError(f"highs option {key!r} cannot be {value!r}")
    return highs


class _Model:
    """One warm model for all problems of a linear part. A row with a single entry becomes a bound of its variable."""

    def __init__(self, linear: LinearPart, options: dict[str, Any]) -> None:
        self.options, self._highs = options, _configured(options)
        matrix = sparse.csr_array(linear.matrix, copy=True)
        matrix.eliminate_zeros()
        is_single = np.diff(matrix.indptr) == 1
        self._singles, self._others = np.flatnonzero(is_single), np.flatnonzero(~is_single)
        self._bounded, self._factors = (part[matrix.indptr[self._singles]] for part in (matrix.indices, matrix.data))
        self._rows, self._is_equation = Matrix.of(matrix[self._others]), linear.product.is_equation
        self._columns = np.arange(matrix.shape[1], dtype=np.int32)
        self._may_take_long = may_take_long(linear)
        self._constant: Array | None = None
        self._costs: Array = np.zeros(0)
        self._present: Array | None = None  # the vertex at which HiGHS stands
        self._pivots = 0  # of the last solve
        self._account: Account | None = None
        if len(self._others) > _TALL * len(self._columns):
            self._highs.setOptionValue("simplex_strategy", _COLD["simplex_strategy"])

    @property
    def has_run_out(self) -> bool:
        return self._account is not None and self._account.has_run_out

    def solve_within(self, problem: Problem, allowance: Allowance) -> Solution:
        if self.has_run_out:
            return Solution("failed")
        vertices = problem.linear.vertices
        start = None if vertices is None else vertices.start(problem.objective)
        if self._account is None:
            self._account = Account(allowance, len(self._others))
        solution = self.solve(problem, self._account.limit(start))
        self._account.charge(start, solution.vertex, self._pivots)
        if self.has_run_out:  # the next solver needs the memory
            self._highs, self._constant = _configured(self.options), None
        return solution

    def solve(self, problem: Problem, most_pivots: int = highspy.kHighsIInf) -> Solution:
        highs = self._highs
        own_limit = self.options.get("simplex_iteration_limit", highspy.kHighsIInf)
        highs.setOptionValue("simplex_iteration_limit", min(most_pivots, own_limit))
        if self._constant is None or not np.array_equal(problem.constant, self._constant):
            self._state(problem.constant)
        limit = highs.getRunTime() + problem.seconds  # HiGHS counts the time of all runs of a model together
        highs.setOptionValue("time_limit", limit if limit < np.inf else float(self.options.get("time_limit", np.inf)))
        costs = -_MAGNIFIED * problem.objective
        changed, self._costs = self._columns[costs != self._costs], costs
        highs.changeColsCost(len(changed), changed, costs[changed])
        self._move_to_best_vertex(problem)
        self._present, self._pivots = None, 0
        if not highs.getBasis().valid and len(self._columns) > _WORTH_PRESOLVING:
            self._start()
            if highs.getModelStatus() == _OUT_OF_STEPS:
                return Solution("failed")
        self._run()
        if highs.getModelStatus() == _NOT_RUN and "threads" in self.options:
            raise InputError("highs option 'threads' cannot change once HiGHS has run in this process")
        if highs.getModelStatus() not in (*_STATUS, _OUT_OF_STEPS) and problem.seconds:
            highs.clearSolver()
            self._run()
        if (status := _STATUS.get(highs.getModelStatus(), "failed")) != "optimal":
            return Solution(status)
        answer, dual = highs.getSolution(), np.zeros(len(problem.constant))
        point, weights = np.array(answer.col_value), np.array(answer.row_dual)
        if (basis := Basis.of(highs, self._rows)) is None:
            costs = np.array(answer.col_dual)
        else:
            point = basis.refined_point(point, -problem.constant[self._others])
            weights, costs = basis.refined_dual(weights, costs)
        dual[self._others] = weights
        setters = np.where(costs > 0, *self._setters)
        chosen = setters[setters >= 0]
        dual[self._singles[chosen]] = costs[setters >= 0] / self._factors[chosen]
        self._present, vertex = point, None
        if problem.linear.vertices is not None and basis is not None and self._pivots >= _WORTH_KEEPING:
            vertex = vertex_of(point, basis, self._others, len(dual))
            problem.linear.vertices.add(vertex)
        return Solution(status, point, dual / _MAGNIFIED, vertex=vertex)

    def _move_to_best_vertex(self, problem: Problem) -> None:
        """HiGHS stays where it is, and keeps its factors, unless a kept vertex is better for this objective."""
        vertices, objective = problem.linear.vertices, problem.objective
        if vertices is None or (best := vertices.start(objective)) is None:
            return
        if self._present is None or objective @ self._present < objective @ best.point:
            move_to(self._highs, best, self._others, *self._bounds)

    def _run(self) -> None:
        if self._may_take_long:
            interruptibly(lambda: run(self._highs))
        else:
            self._highs.run()
        self._pivots += max(self._highs.getInfoValue("simplex_iteration_count")[1], 0)

    def _start(self) -> None:
        """With no vertex to start from, presolve and the dual method are several times quicker."""
        for options in (_COLD, self.options):
            for key in _COLD:
                self._highs.setOptionValue(key, options[key])
            if options is _COLD:
                self._run()

    def _state(self, constant: Array) -> None:
        ends, is_equation = -constant[self._singles] / self._factors, self._is_equation[self._singles]
        lower, upper = (self._tightest(side * ends, is_equation | (side * self._factors > 0)) for side in (1, -1))
        self._setters = lower, upper
        lp, rows = highspy.HighsLp(), self._rows.entries
        lp.num_row_, lp.num_col_ = rows.shape
        lp.col_cost_ = self._costs = np.zeros(rows.shape[1])
        self._bounds = np.r_[ends, -np.inf][lower], np.r_[ends, np.inf][upper]
        lp.col_lower_, lp.col_upper_ = self._bounds
        lp.row_lower_ = -constant[self._others]
        lp.row_upper_ = np.where(self._is_equation, -constant, np.inf)[self._others]
        lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = rows.indptr, rows.indices, rows.data
        self._highs.clearModel()
        self._highs.passModel(lp)
        self._constant, self._present = constant.copy(), None

    def _tightest(self, ends: Array, applies: Array) -> Array:
        """For each variable, that one of the single rows which applies and has the largest end; else -1."""
        candidates = np.flatnonzero(applies)
        candidates = candidates[np.argsort(-ends[candidates], kind="stable")]
        variables, first = np.unique(self._bounded[candidates], return_index=True)
        setters = np.full(len(self._columns), -1)
        setters[variables] = candidates[first]
        return setters
