"""Clarabel."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from spectrapoly.adapters.oracles.triangles import Packing, in_triangles
from spectrapoly.core.errors import InputError, unknown
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import LinearPart, Problem, Solution, Status

_STATUS: dict[str, Status] = {
    "Solved": "optimal",
    "PrimalInfeasible": "infeasible",
    "AlmostPrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
    "AlmostDualInfeasible": "unbounded",
    "Unsolved": "failed",
}  # every other status comes with the last iterate, which is worth checking
_DEFAULTS = {
    "verbose": False,
    "tol_gap_abs": 1e-9,
    "tol_gap_rel": 1e-9,
    "tol_feas": 1e-9,
    "chordal_decomposition_enable": False,  # with it, answers called solved can be far off
    "max_threads": 1,  # the same answer on every machine and in every worker
}


class Clarabel(SDPOracle):
    """``options`` are attributes of ``clarabel.DefaultSettings``."""

    name = "clarabel"

    def __init__(self, **options: Any) -> None:
        self.options = _DEFAULTS | options
        self._settings()

    def _settings(self) -> Any:
        settings = clarabel.DefaultSettings()
        for key, value in self.options.items():
            if not hasattr(settings, key):
                raise unknown("clarabel option", key, (name for name in dir(settings) if name[0] != "_"))
            try:
                setattr(settings, key, value)
            except (TypeError, OverflowError) as error:
                raise InputError(f"clarabel option {key!r}: {error}") from None
        return settings

    def solve(self, problem: Problem) -> Solution:
        packing, quadratic, matrix, cones = _prepared(problem.linear)
        constant = packing.select @ problem.constant
        try:
            answer = clarabel.DefaultSolver(
                quadratic, -problem.objective, matrix, constant, cones, self._settings()
            ).solve()
        except BaseException as error:
            if type(error).__name__ != "PanicException":  # how a failed factorisation in Rust arrives
                raise
            return Solution("failed")
        status = _STATUS.get(str(answer.status), "inaccurate")
        if status not in ("optimal", "inaccurate"):
            return Solution(status)
        return Solution(status, np.array(answer.x), np.array(answer.z) @ packing.select)


@lru_cache(maxsize=2)
def _prepared(linear: LinearPart) -> tuple[Packing, Any, Any, list[Any]]:
    packing, n = in_triangles(linear.layout, upper=True), linear.matrix.shape[1]
    cones = [clarabel.NonnegativeConeT(packing.scalars), *map(clarabel.PSDTriangleConeT, packing.sizes)]
    return packing, sparse.csc_matrix((n, n)), sparse.csc_matrix(-packing.select @ linear.matrix), cones
