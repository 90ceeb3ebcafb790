"""PICOS, with any of its conic solvers."""

from __future__ import annotations

import fnmatch
import math
from functools import partial
from typing import Any

import numpy as np
import picos
from picos.modeling import solution as claims

from spectrapoly.adapters.failures import report_failed_solve
from spectrapoly.adapters.models.picos_export import CONE_FORMS, affine, cone_constraint
from spectrapoly.adapters.oracles.interrupts import interruptibly
from spectrapoly.adapters.oracles.packing import from_lower_triangles, packed
from spectrapoly.adapters.threads import without_warnings
from spectrapoly.core.cones.cone import Cone
from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.errors import BackendUnavailableError, InputError, unknown
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import LinearPart, Problem, Solution, Status

_NO_SOLUTION: dict[str, Status] = {claims.PS_INFEASIBLE: "infeasible", claims.PS_UNBOUNDED: "unbounded"}
_CVXOPT_ITERATIONS = 100  # its own default; PICOS would let a stalled solve run for a million


class Picos(SDPOracle):
    """``solver`` is the solver that PICOS calls; ``options`` are PICOS options."""

    name = "picos"

    def __init__(self, solver: str = "cvxopt", **options: Any) -> None:
        if solver not in picos.solvers.all_solvers():
            raise unknown("PICOS solver", solver, picos.solvers.all_solvers())
        if solver not in picos.available_solvers():
            raise BackendUnavailableError(f"PICOS cannot use {solver!r}: install it, or choose another solver")
        known = {option[0] for option in picos.modeling.options.OPTIONS}
        for key in (key for key in options if not fnmatch.filter(known, key)):  # such as *_tol
            raise unknown("PICOS option", key, known)
        self.options: dict[str, Any] = {"solver": solver, "verbosity": -1, "primals": None, "duals": None}
        if solver == "cvxopt":
            self.options["max_iterations"] = _CVXOPT_ITERATIONS
        self.options |= options
        curved = (form.example for form in CONE_FORMS.values() if form.example.width > 1)
        self.cones = ("zero", *(cone.kind for cone in curved if _is_native(cone, solver)))
        trial = Problem(LinearPart.of(Layout((1,)), -np.ones((1, 1))), np.ones(1), np.ones(1))
        try:
            self._attempt(trial, {})
        except (TypeError, ValueError) as error:
            raise InputError(f"PICOS options: {error}") from None
        except Exception as error:  # each solver has its own errors, for a missing licence too
            raise BackendUnavailableError(f"PICOS cannot solve with {solver!r}: {error}") from None

    def solve(self, problem: Problem) -> Solution:
        best = Solution("failed")
        for tolerance in ({}, {"*_tol": 1e-7}, {"*_tol": 1e-5}):  # a solver may break down short of the first
            if not problem.seconds:
                break
            limit = {}
            if problem.seconds < self.options.get("timelimit", np.inf):
                limit["timelimit"] = math.ceil(problem.seconds)
            try:
                latest = self._attempt(problem, limit | tolerance)
            except Exception as error:  # each solver has its own errors
                report_failed_solve(self.options["solver"], error)
                continue
            if latest.status not in ("inaccurate", "failed"):
                return latest
            best = min(latest, best, key=lambda candidate: candidate.error(problem))
        return best

    def _attempt(self, problem: Problem, options: dict[str, Any]) -> Solution:
        packing = packed(problem.linear, "full")
        matrix, constant = (packing.select @ problem.linear.matrix).tocsr(), packing.select @ problem.constant
        z, model = picos.RealVariable("z", matrix.shape[1]), picos.Problem()
        model.set_objective("min", picos.Constant(-problem.objective).T * z)

        constraints, start = [], 0
        for cone in packing.cones:
            step = cone.length if cone.width == 1 else cone.width
            for first in range(start, start + cone.length, step):
                rows = slice(first, first + step)
                constraint = cone_constraint(cone, affine(matrix[rows], constant[rows], z))
                constraints.append((cone, model.add_constraint(constraint)))
            start += cone.length
        solve = partial(model.solve, **(self.options | options))
        with without_warnings():  # CVXOPT iterates in Python, where a signal reaches it
            answer = solve() if self.options["solver"] == "cvxopt" else interruptibly(solve)
        if answer.problemStatus in _NO_SOLUTION:
            return Solution(_NO_SOLUTION[answer.problemStatus])
        if z.value is None or any(constraint.dual is None for _, constraint in constraints):
            return Solution("failed")
        dual = np.concatenate([_dual(cone, constraint) for cone, constraint in constraints]) @ packing.select
        status: Status = "optimal" if answer.claimedStatus == claims.SS_OPTIMAL else "inaccurate"
        return Solution(status, np.array(z.value).ravel(), from_lower_triangles(problem.linear, dual))


def _dual(cone: Cone, constraint: Any) -> Array:
    """The constraint's dual, in the order of our rows."""
    dual = np.array(constraint.dual).ravel("F")
    return dual[::-1] if CONE_FORMS[cone.kind].is_reversed else dual


def _is_native(cone: Cone, solver: str) -> bool:
    """Whether the solver takes the cone with no reformulation by PICOS."""
    trial = picos.Problem()
    trial.add_constraint(cone_constraint(cone, picos.RealVariable("t") * picos.Constant(cone.direction())))
    return bool(picos.solvers.get_solver(solver).supports(trial.footprint))
