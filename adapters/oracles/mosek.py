"""MOSEK, through its Optimizer API with affine conic constraints."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Any

import mosek
import numpy as np

from spectrapoly.adapters.oracles.packing import Packing, packed
from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.errors import BackendUnavailableError, InputError
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import LinearPart, Problem, Solution, Status

log = logging.getLogger("spectrapoly")

_STATUS: dict[Any, Status] = {
    mosek.solsta.optimal: "optimal",
    mosek.solsta.prim_infeas_cer: "infeasible",
    mosek.solsta.dual_infeas_cer: "unbounded",
    mosek.solsta.prim_illposed_cer: "failed",
    mosek.solsta.dual_illposed_cer: "failed",
}  # unknown, prim_feas, dual_feas and prim_and_dual_feas come with an iterate, which is worth checking

_DOMAINS: dict[str, Callable[[Any, Any], list[int]]] = {
    "zero": lambda task, cone: [task.appendrzerodomain(cone.count)],
    "nonnegative": lambda task, cone: [task.appendrplusdomain(cone.count)],
    "second_order": lambda task, cone: [task.appendquadraticconedomain(cone.size)] * cone.count,
    "semidefinite": lambda task, cone: [task.appendsvecpsdconedomain(cone.size * (cone.size + 1) // 2)] * cone.count,
    "exponential": lambda task, cone: [task.appendprimalexpconedomain()] * cone.count,
    "power": lambda task, cone: [task.appendprimalpowerconedomain(3, [a, 1 - a]) for a in cone.exponents.tolist()],
}
"""For each kind, a task's domain for each constraint of a family. Linear rows make one constraint together."""
_REVERSED_KINDS = ("exponential",)
"""The cones whose rows MOSEK lists backwards."""


class Mosek(SDPOracle):
    """``options`` are MOSEK parameters by their full names, such as ``MSK_IPAR_NUM_THREADS``."""

    name = "mosek"
    cones = tuple(_DOMAINS)
    needs_full_rank = False

    def __init__(self, **options: Any) -> None:
        self.options = {"MSK_IPAR_NUM_THREADS": 1} | options
        self.solve(Problem(LinearPart.of(Layout((1,)), -np.ones((1, 1))), np.ones(1), np.ones(1)))  # tries the licence

    def solve(self, problem: Problem) -> Solution:
        with mosek.Task() as task:
            self.fill(task, problem)
            try:
                return self.read(self.optimise(task), problem)
            except mosek.Error as error:
                if "licen" in str(error).lower() or "flexlm" in str(error):
                    raise BackendUnavailableError(
                        "MOSEK has no valid licence. Put one at ~/mosek/mosek.lic or name it in MOSEKLM_LICENSE_FILE, "
                        f"or choose another oracle. It says: {error}"
                    ) from None
                log.warning("MOSEK failed: %s", error)
                return Solution("failed")

    def fill(self, task: Any, problem: Problem) -> None:
        """State the problem as: minimise -objective · z subject to F z + g in a product of cones."""
        for key, value in self.options.items():
            try:
                task.putparam(key, str(value))
            except mosek.Error as error:
                raise InputError(f"mosek option {key!r}: {error}") from None
        if problem.seconds < np.inf:
            own = task.getdouparam(mosek.dparam.optimizer_max_time)  # negative for no limit
            task.putdouparam(mosek.dparam.optimizer_max_time, problem.seconds if own < 0 else min(own, problem.seconds))
        packing = _packing(problem)
        entries = (packing.select @ problem.linear.matrix).tocoo()
        rows, n = entries.shape
        task.appendvars(n)
        task.putvarboundsliceconst(0, n, mosek.boundkey.fr, 0.0, 0.0)
        task.putclist(np.arange(n, dtype=np.int32), -problem.objective)
        task.putobjsense(mosek.objsense.minimize)
        task.appendafes(rows)
        task.putafefentrylist(entries.row.astype(np.int64), entries.col.astype(np.int32), entries.data)
        task.putafegslice(0, rows, packing.select @ problem.constant)
        domains = [domain for cone in packing.cones for domain in _DOMAINS[cone.kind](task, cone)]
        task.appendaccsseq(domains, rows, 0, None)

    def optimise(self, task: Any) -> Any:
        """Solve the task, and return what holds the solution."""
        task.optimize()
        return task

    def read(self, task: Any, problem: Problem) -> Solution:
        """For a minimisation, the duals ẏ lie in the cones and satisfy Fᵀẏ = c, as y does."""
        status = _STATUS.get(task.getsolsta(mosek.soltype.itr), "inaccurate")
        if status not in ("optimal", "inaccurate"):
            return Solution(status)
        dual = np.array(task.getaccdotys(mosek.soltype.itr)) @ _packing(problem).select
        return Solution(status, np.array(task.getxx(mosek.soltype.itr)), dual)


def _packing(problem: Problem) -> Packing:
    return packed(problem.linear, "lower", reversed_kinds=_REVERSED_KINDS)
