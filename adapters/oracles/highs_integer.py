"""HiGHS's branch and cut, for mixed-integer linear problems."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from spectrapoly.adapters.oracles.interrupts import interruptibly
from spectrapoly.core.ports.problem import Problem, Solution

_STATUS = highspy.HighsModelStatus
_WITH_A_BOUND = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit, _STATUS.kIterationLimit)
_DEFAULTS = {"output_flag": False, "mip_rel_gap": 0.0, "small_matrix_value": 1e-12}
_STRICT = {"mip_feasibility_tolerance": 1e-9, "primal_feasibility_tolerance": 1e-9}


def solve_with_integers(
    problem: Problem, configured: Callable[[dict[str, Any]], Any], options: dict[str, Any]
) -> Solution:
    """``configured`` makes a solver from its options. The user's ``options`` go before all others."""
    chosen = _DEFAULTS | {"mip_abs_gap": problem.gap} | (_STRICT if problem.is_strict else {}) | options
    highs = configured(chosen | {"time_limit": float(min(problem.seconds, options.get("time_limit", np.inf)))})
    if highs.passModel(_model(problem)) == highspy.HighsStatus.kError:
        return Solution("failed")
    interruptibly(lambda: run(highs))
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _STATUS.kInfeasible:
        return Solution("infeasible")
    if status in (_STATUS.kUnbounded, _STATUS.kUnboundedOrInfeasible):
        return Solution("unbounded")
    if status not in _WITH_A_BOUND:
        return Solution("failed")
    has_point = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    point = np.array(highs.getSolution().col_value) if has_point else None
    return Solution("optimal" if status == _STATUS.kOptimal else "inaccurate", point, bound=-info.mip_dual_bound)


def run(highs: Any) -> None:
    """Solve the model. As an argument, the solver is in a frame where an interruption finds it."""
    highs.run()


def _model(problem: Problem) -> Any:
    """Bounds stay rows. The presolver turns them back."""
    rows, model = sparse.csr_array(problem.linear.matrix), highspy.HighsLp()
    model.num_row_, model.num_col_ = rows.shape
    model.col_cost_ = -problem.objective
    model.col_lower_, model.col_upper_ = np.full(rows.shape[1], -np.inf), np.full(rows.shape[1], np.inf)
    model.row_lower_ = -problem.constant
    model.row_upper_ = np.where(problem.linear.product.is_equation, -problem.constant, np.inf)
    model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = rows.indptr, rows.indices, rows.data
    assert problem.linear.integers is not None
    is_integer, kinds = np.isin(np.arange(rows.shape[1]), problem.linear.integers), highspy.HighsVarType
    model.integrality_ = [kinds.kInteger if marked else kinds.kContinuous for marked in is_integer]
    return model
