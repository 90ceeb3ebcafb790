"""CVXOPT's ``conelp``."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import cvxopt
import numpy as np
from cvxopt import solvers

from spectrapoly.adapters.oracles.triangles import Packing, from_lower_triangles, in_full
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

    def __init__(self, **options: Any) -> None:
        for key in options.keys() - _DEFAULTS.keys():
            raise unknown("cvxopt option", key, _DEFAULTS)
        self.options = _DEFAULTS | options
        for key in ("abstol", "reltol", "feastol"):
            self.options[key] = positive(self.options[key], f"cvxopt option {key}")
        for key, least in (("maxiters", 1), ("refinement", 0)):
            self.options[key] = count(self.options[key], f"cvxopt option {key}", least)

    def solve(self, problem: Problem) -> Solution:
        packing, matrix = _prepared(problem.linear)
        c, h = cvxopt.matrix(-problem.objective), cvxopt.matrix(packing.select @ problem.constant)
        dims = {"l": packing.scalars, "q": [], "s": packing.sizes}
        solution = Solution("failed")
        for looser in (1, 100, 10_000):  # past the accuracy that it can reach, CVXOPT diverges or divides by zero
            options = self.options | {key: self.options[key] * looser for key in ("abstol", "reltol", "feastol")}
            try:
                answer = solvers.conelp(c, matrix, h, dims, options=options)
            except (ArithmeticError, ValueError):
                continue
            status = _STATUS[answer["status"]]
            if status in ("infeasible", "unbounded"):
                return Solution(status)
            dual = from_lower_triangles(problem.linear.layout, np.array(answer["z"]).ravel() @ packing.select)
            latest = Solution(status, np.array(answer["x"]).ravel(), dual)
            if status == "optimal":
                return latest
            solution = min(latest, solution, key=lambda candidate: candidate.error(problem))
        return solution


@lru_cache(maxsize=2)
def _prepared(linear: LinearPart) -> tuple[Packing, Any]:
    packing = in_full(linear.layout)
    entries = (-packing.select @ linear.matrix).tocoo()
    if 4 * entries.nnz > np.prod(entries.shape):
        return packing, cvxopt.matrix(entries.toarray())
    return packing, cvxopt.spmatrix(entries.data, entries.row.tolist(), entries.col.tolist(), entries.shape)
