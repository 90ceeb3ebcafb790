"""PICOS, with any of its semidefinite solvers."""

from __future__ import annotations

import warnings
from typing import Any

import cvxopt
import numpy as np
import picos
from picos.modeling import solution as claims

from spectrapoly.adapters.oracles.triangles import from_lower_triangles, in_full
from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.errors import BackendUnavailableError, InputError, unknown
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import LinearPart, Problem, Solution, Status

_NO_SOLUTION: dict[str, Status] = {claims.PS_INFEASIBLE: "infeasible", claims.PS_UNBOUNDED: "unbounded"}


class Picos(SDPOracle):
    """``solver`` is the solver that PICOS calls; ``options`` are PICOS options."""

    name = "picos"

    def __init__(self, solver: str = "cvxopt", **options: Any) -> None:
        if solver not in picos.solvers.all_solvers():
            raise unknown("PICOS solver", solver, picos.solvers.all_solvers())
        if solver not in picos.available_solvers():
            raise BackendUnavailableError(f"PICOS cannot use {solver!r}: install it, or choose another solver")
        known = {option[0] for option in picos.modeling.options.OPTIONS}
        for key in options.keys() - known:
            raise unknown("PICOS option", key, known)
        self.options = {"solver": solver, "verbosity": -1, "primals": None, "duals": None} | options
        trial = Problem(LinearPart.of(Layout((2,)), np.array([[0.0, 1, 1, 0]])), np.eye(2).ravel(), np.ones(1))
        try:
            self._attempt(trial, {})
        except (TypeError, ValueError) as error:
            raise InputError(f"PICOS options: {error}") from None
        except Exception as error:  # each solver has its own errors, for a missing licence too
            raise BackendUnavailableError(f"PICOS cannot solve an SDP with {solver!r}: {error}") from None

    def solve(self, problem: Problem) -> Solution:
        best = Solution("failed")
        for tolerance in ({}, {"*_tol": 1e-7}, {"*_tol": 1e-5}):  # a solver may break down short of the first
            try:
                latest = self._attempt(problem, tolerance)
            except (ArithmeticError, ValueError, picos.SolutionFailure):
                continue
            if latest.status not in ("inaccurate", "failed"):
                return latest
            best = min(latest, best, key=lambda candidate: candidate.error(problem))
        return best

    def _attempt(self, problem: Problem, options: dict[str, Any]) -> Solution:
        packing = in_full(problem.linear.layout)
        matrix, constant = (packing.select @ problem.linear.matrix).tocsr(), packing.select @ problem.constant
        z, model = picos.RealVariable("z", matrix.shape[1]), picos.Problem()
        model.set_objective("min", picos.Constant(-problem.objective).T * z)

        def affine(start: int, shape: tuple[int, int]) -> Any:
            rows = slice(start, start + shape[0] * shape[1])
            part = matrix[rows].tocoo()
            linear = cvxopt.spmatrix(part.data, part.row.tolist(), part.col.tolist(), part.shape)
            return (picos.Constant(linear) * z + picos.Constant(constant[rows])).reshaped(shape)

        starts = packing.scalars + np.cumsum([0, *(m * m for m in packing.sizes)])
        constraints = [affine(0, (packing.scalars, 1)) >= 0] if packing.scalars else []
        constraints += [affine(int(start), (m, m)) >> 0 for start, m in zip(starts, packing.sizes, strict=False)]
        constraints = [model.add_constraint(constraint) for constraint in constraints]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            answer = model.solve(**(self.options | options))
        if answer.problemStatus in _NO_SOLUTION:
            return Solution(_NO_SOLUTION[answer.problemStatus])
        if z.value is None or any(constraint.dual is None for constraint in constraints):
            return Solution("failed")
        dual = np.concatenate([np.array(constraint.dual).ravel("F") for constraint in constraints]) @ packing.select
        status: Status = "optimal" if answer.claimedStatus == claims.SS_OPTIMAL else "inaccurate"
        return Solution(status, np.array(z.value).ravel(), from_lower_triangles(problem.linear.layout, dual))
