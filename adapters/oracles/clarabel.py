"""Clarabel."""

from __future__ import annotations

import copy
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import clarabel
import numpy as np
from scipy import sparse

from spectrapoly.adapters.oracles.interrupts import interruptibly, may_take_long
from spectrapoly.adapters.oracles.packing import Packing, packed
from spectrapoly.core.cones.cone import Cone
from spectrapoly.core.cones.power import Power
from spectrapoly.core.errors import InputError, unknown
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import KINDS, LinearPart, Problem, Solution, Status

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
    "presolve_enable": False,  # it would forbid new data in a solver that is set up
    "max_threads": 1,  # the same answer on every machine and in every worker
}
_CAREFUL = {
    "max_step_fraction": 0.8,
    "min_switch_step_length": 1e-3,
    "static_regularization_constant": 1e-7,
    "dynamic_regularization_enable": False,
}
"""Slower, but these get through most stalls on a model's exponential cones and degenerate matrices."""


@dataclass(frozen=True, eq=False)
class _Prepared:
    """A solver that is set up for one linear part."""

    packing: Packing
    solver: Any
    options: dict[str, Any]


class _Cache(threading.local):
    def __init__(self) -> None:
        self.prepared: WeakKeyDictionary[LinearPart, _Prepared] = WeakKeyDictionary()


_cache = _Cache()


class Clarabel(SDPOracle):
    """``options`` are attributes of ``clarabel.DefaultSettings``."""

    name = "clarabel"
    cones = KINDS
    needs_full_rank = False

    def __init__(self, **options: Any) -> None:
        self.options = _DEFAULTS | options
        settings, one = self._settings(), sparse.csc_matrix(np.ones((1, 1)))
        try:  # some values are looked at only when a solver is made
            clarabel.DefaultSolver(one, np.ones(1), one, np.ones(1), [clarabel.NonnegativeConeT(1)], settings)
        except BaseException as error:  # it raises a bare Exception, or panics
            if isinstance(error, KeyboardInterrupt):
                raise
            raise InputError(f"clarabel options {options}: {error}") from None

    def choices(self, linear: LinearPart) -> list[SDPOracle]:
        return [self] if linear.full_rank else [self, self._careful]

    @cached_property
    def unrefined(self) -> Clarabel:
        """The same oracle without iterative refinement, which takes half the time of a large linear problem."""
        unrefined = copy.copy(self)
        unrefined.options = {"iterative_refinement_enable": False} | self.options
        return unrefined

    @cached_property
    def _careful(self) -> Clarabel:
        careful = copy.copy(self)
        careful.options = _CAREFUL | self.options
        return careful

    def _settings(self, seconds: float = np.inf) -> Any:
        settings = clarabel.DefaultSettings()
        for key, value in self.options.items():
            if not hasattr(settings, key):
                raise unknown("clarabel option", key, (name for name in dir(settings) if name[0] != "_"))
            try:
                setattr(settings, key, value)
            except (TypeError, ValueError, OverflowError) as error:
                raise InputError(f"clarabel option {key!r}: {error}") from None
        settings.time_limit = min(settings.time_limit, seconds)
        return settings

    def solve(self, problem: Problem) -> Solution:
        try:
            prepared = self._prepared(problem)
            solver = prepared.solver
            answer = _solved_interruptibly(solver) if may_take_long(problem.linear) else solver.solve()
        except BaseException as error:
            _cache.prepared.pop(problem.linear, None)
            if type(error).__name__ != "PanicException":  # how a failed factorisation in Rust arrives
                raise
            return Solution("failed")
        status = _STATUS.get(str(answer.status), "inaccurate")
        if status not in ("optimal", "inaccurate"):
            return Solution(status)
        return Solution(status, np.array(answer.x), prepared.packing.select.T @ np.array(answer.z))

    def _prepared(self, problem: Problem) -> _Prepared:
        """A solver that holds the problem.

        Clarabel scales by the data that it is set up with. Those are the same neutral ones for all
        problems of a linear part, so an answer does not depend on what was solved before it.
        """
        linear, settings = problem.linear, self._settings(problem.seconds)
        prepared = _cache.prepared.get(linear)
        if prepared is None or prepared.options != self.options:
            packing = packed(linear, "upper")
            rows, n = packing.select.shape[0], len(problem.objective)
            solver = _solver(packing, linear, np.zeros(n), np.zeros(rows), settings)
            prepared = _cache.prepared[linear] = _Prepared(packing, solver, self.options)
        costs, constant = -problem.objective, prepared.packing.select @ problem.constant
        if settings.presolve_enable or settings.chordal_decomposition_enable:
            return _Prepared(
                prepared.packing, _solver(prepared.packing, linear, costs, constant, settings), self.options
            )
        prepared.solver.update(q=costs, b=constant, settings=settings)
        return prepared


def _solved_interruptibly(solver: Any) -> Any:
    """After an interruption, Clarabel stops at the end of its present iteration."""
    cancelled = threading.Event()
    solver.set_termination_callback(lambda _: cancelled.is_set())
    return interruptibly(solver.solve, cancelled.set)


def _solver(packing: Packing, linear: LinearPart, costs: Any, constant: Any, settings: Any) -> Any:
    quadratic, matrix = sparse.csc_matrix((len(costs),) * 2), sparse.csc_matrix(-(packing.select @ linear.matrix))
    matrix.sort_indices()
    cones = [member for cone in packing.cones for member in _members(cone)]
    return clarabel.DefaultSolver(quadratic, costs, matrix, constant, cones, settings)


def _members(cone: Cone) -> Iterator[Any]:
    if cone.kind in ("zero", "nonnegative"):
        yield (clarabel.ZeroConeT if cone.kind == "zero" else clarabel.NonnegativeConeT)(cone.count)
    elif isinstance(cone, Power):
        yield from map(clarabel.PowerConeT, cone.exponents.tolist())
    elif cone.kind == "exponential":
        yield from [clarabel.ExponentialConeT()] * cone.count
    else:
        kind = clarabel.SecondOrderConeT if cone.kind == "second_order" else clarabel.PSDTriangleConeT
        yield from [kind(cone.size)] * cone.count
