"""CVXOPT's ``conelp``."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import cvxopt
import numpy as np
from cvxopt import misc, solvers

from spectrapoly.adapters.oracles.packing import Packing, from_lower_triangles, packed
from spectrapoly.core.errors import unknown
from spectrapoly.core.numerics.scalars import count, positive
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import LinearPart, Problem, Solution, Status

_STATUS: dict[str, Status] = {
    "optimal": "optimal",
    "unknown": "inaccurate",
    "primal infeasible": "infeasible",
    "dual infeasible": "unbounded",
}
_DEFAULTS = {"abstol": 1e-9, "reltol": 1e-9, "feastol": 1e-9, "maxiters": 80, "refinement": 1, "show_progress": False}


class Cvxopt(SDPOracle):
    """``options`` are those of ``cvxopt.solvers.options``; they apply to this object's calls alone."""

    name = "cvxopt"
    cones = ("zero", "second_order", "semidefinite")

    def __init__(self, **options: Any) -> None:
        for key in options.keys() - _DEFAULTS.keys():
            raise unknown("cvxopt option", key, _DEFAULTS)
        self.options = _DEFAULTS | options
        for key in ("abstol", "reltol", "feastol"):
            self.options[key] = positive(self.options[key], f"cvxopt option {key}")
        for key, least in (("maxiters", 1), ("refinement", 0)):
            self.options[key] = count(self.options[key], f"cvxopt option {key}", least)

    def solve(self, problem: Problem) -> Solution:
        packing, equations, matrix = _prepared(problem.linear)
        c, constant = cvxopt.matrix(-problem.objective), packing.select @ problem.constant
        b, h = (cvxopt.matrix(part, (len(part), 1), "d") for part in np.split(constant, [packing.rows("zero")]))
        dims = {
            "l": packing.rows("nonnegative"),
            "q": packing.sizes("second_order"),
            "s": packing.sizes("semidefinite"),
        }
        solution, steps = Solution("failed"), _timed_steps(problem, matrix, dims, equations)
        for looser in (1, 100, 10_000):  # past the accuracy that it can reach, CVXOPT diverges or divides by zero
            options = self.options | {key: self.options[key] * looser for key in ("abstol", "reltol", "feastol")}
            try:
                answer = solvers.conelp(c, matrix, h, dims, equations, b, kktsolver=steps, options=options)
            except TimeoutError:
                break
            except (ArithmeticError, ValueError):
                continue
            status = _STATUS[answer["status"]]
            if status in ("infeasible", "unbounded"):
                return Solution(status)
            dual = np.r_[np.ravel(answer["y"]), np.ravel(answer["z"])] @ packing.select
            latest = Solution(status, np.array(answer["x"]).ravel(), from_lower_triangles(problem.linear, dual))
            if status == "optimal":
                return latest
            solution = min(latest, solution, key=lambda candidate: candidate.error(problem))
        return solution


def _timed_steps(problem: Problem, matrix: Any, dims: dict[str, Any], equations: Any) -> Any:
    """CVXOPT has no time limit. So under one, its default factorisation reads the clock in each iteration."""
    if problem.seconds == np.inf:
        return None
    factorise = (misc.kkt_qr if dims["q"] or dims["s"] else misc.kkt_chol2)(matrix, dims, equations)

    def step(scaling: Any) -> Any:
        if not problem.seconds:
            raise TimeoutError
        return factorise(scaling)

    return step


@lru_cache(maxsize=2)
def _prepared(linear: LinearPart) -> tuple[Packing, Any, Any]:
    """The packing, the matrix of the equations, and that of the other rows."""
    packing = packed(linear, "full")
    rows, equations = -packing.select @ linear.matrix, packing.rows("zero")
    dense = 4 * rows.nnz > np.prod(rows.shape)
    return packing, _converted(rows[:equations], dense), _converted(rows[equations:], dense)


def _converted(matrix: Any, dense: bool) -> Any:
    entries = matrix.tocoo()
    converted = cvxopt.spmatrix(entries.data.tolist(), entries.row.tolist(), entries.col.tolist(), entries.shape, "d")
    return cvxopt.matrix(converted) if dense else converted
