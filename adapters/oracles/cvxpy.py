"""Any solver that CVXPY has installed."""

from __future__ import annotations

import copy
import signal
import threading
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import cvxpy as cp
import numpy as np
from scipy import sparse

from spectrapoly.adapters.failures import report_failed_solve
from spectrapoly.adapters.models.cvxpy_export import CONE_FORMS, cone_constraint
from spectrapoly.adapters.oracles.cvxpy_solvers import TRAITS, Traits
from spectrapoly.adapters.oracles.interrupts import interruptibly
from spectrapoly.adapters.threads import without_warnings
from spectrapoly.core.cones.cone import Cone
from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.errors import BackendUnavailableError, InputError, unknown
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import LinearPart, Problem, Solution, Status

_STATUS: dict[str, Status] = {
    cp.OPTIMAL: "optimal",
    cp.OPTIMAL_INACCURATE: "inaccurate",
    cp.USER_LIMIT: "inaccurate",
    cp.INFEASIBLE: "infeasible",
    cp.UNBOUNDED: "unbounded",
    cp.UNBOUNDED_INACCURATE: "unbounded",
    cp.settings.INFEASIBLE_OR_UNBOUNDED: "unbounded",
}
_GUROBI_NOT_RUN = 1  # its status LOADED
_TRIAL = Problem(LinearPart((Nonnegative(1),), sparse.csr_array([[-1.0]])), np.ones(1), np.ones(1))


class _OfThread(threading.local):
    def __init__(self) -> None:
        self.models: WeakKeyDictionary[LinearPart, _Model] = WeakKeyDictionary()
        self.gurobi: Any = None


_of_thread = _OfThread()


def is_solver(name: str) -> bool:
    """Whether CVXPY has an interface of this name, installed or not."""
    return name.strip().upper() in (*cp.settings.SOLVERS, *cp.installed_solvers())


class Cvxpy(SDPOracle):
    """``solver`` is the solver that CVXPY calls, and ``options`` are passed on to it."""

    name = "cvxpy"
    needs_full_rank = False

    def __init__(self, solver: str = "clarabel", **options: Any) -> None:
        self.solver, self.options = str(solver).strip().upper(), options
        if not is_solver(self.solver):
            raise unknown("CVXPY solver", solver, map(str.lower, cp.installed_solvers()))
        if self.solver not in cp.installed_solvers():
            raise BackendUnavailableError(f"CVXPY cannot use {solver!r}: install it, or choose another solver")
        self.simplex = self._traits.gives_vertices
        self.takes_integers = self._traits.dual_bound is not None
        self.needs_full_rank = self.solver == "CVXOPT"
        curved = (form.example for form in CONE_FORMS.values() if form.example.width > 1)
        self.cones = ("zero", *(cone.kind for cone in curved if _is_taken(cone, self.solver)))
        try:
            self._attempt(_TRIAL)
        except Exception as error:  # each solver has its own errors, for a missing licence too
            if options:
                Cvxpy(solver)  # raises its own error if the options are not to blame
                raise InputError(f"{self.solver} does not take the options {options}: {error}") from None
            raise BackendUnavailableError(f"CVXPY cannot solve with {solver!r}: {error}") from None

    @property
    def _traits(self) -> Traits:
        return TRAITS.get(self.solver, Traits())

    def solve(self, problem: Problem) -> Solution:
        try:
            return self._attempt(problem)
        except Exception as error:  # each solver has its own errors
            report_failed_solve(self.solver, error)
            return Solution("failed")
        except BaseException:  # after an interruption, the solver may still be at work on these
            _of_thread.models.pop(problem.linear, None)
            _of_thread.gurobi = None
            raise

    def _attempt(self, problem: Problem) -> Solution:
        """CVXPY's steps are taken one by one, so that only those that may warn make other threads wait."""
        if (model := _of_thread.models.get(problem.linear)) is None or model.solver != self.solver:
            model = _of_thread.models[problem.linear] = _Model(problem.linear, self.solver)
        options = self._options_for(problem)
        model.objective.value, model.constant.value = problem.objective, problem.constant
        with without_warnings():
            data, chain, inverse = model.problem.get_problem_data(self.solver, solver_opts=options)
        is_verbose = bool(options.pop("verbose", False))
        answer = interruptibly(partial(chain.solve_via_data, model.problem, data, False, is_verbose, options))
        if self.solver == "GUROBI" and answer["model"].Status == _GUROBI_NOT_RUN:
            answer["model"].optimize()  # CVXPY has swallowed its error, such as that of a licence for small models
        if self._traits.has_caught_ctrl_c(answer):
            signal.raise_signal(signal.SIGINT)
        with without_warnings():
            model.problem.unpack_results(answer, chain, inverse)
        status = _STATUS.get(model.problem.status, "failed")
        if status not in ("optimal", "inaccurate") or model.point.value is None:
            return Solution("failed" if status == "inaccurate" else status)
        point = np.array(model.point.value, dtype=float)
        if problem.linear.integers is None:
            return Solution(status, point, model.dual())
        assert self._traits.dual_bound is not None
        return Solution(status, point, bound=-self._traits.dual_bound(model.problem.solver_stats.extra_stats))

    def _options_for(self, problem: Problem) -> dict[str, Any]:
        """The user's go before ours, but for a time limit that is later. CVXPY changes the dict that it gets."""
        traits, ours = self._traits, dict(self._traits.defaults)
        if problem.linear.integers is not None:
            ours |= {name: gap for name, gap in zip(traits.gaps, (problem.gap, 0.0), strict=True) if name}
            ours |= traits.strict if problem.is_strict else {}
        given: dict[str, Any] = {key: copy.copy(x) if isinstance(x, dict) else x for key, x in self.options.items()}
        theirs = given.setdefault(traits.within, {}) if traits.within else given
        spelt = {key.lower(): key for key in (*given, *theirs)}
        theirs |= {key: value for key, value in ours.items() if key.lower() not in spelt}
        if traits.time_limit and problem.seconds < np.inf:
            name = spelt.get(traits.time_limit.lower(), traits.time_limit)
            holder = given if name in given else theirs
            holder[name] = min(max(problem.seconds, np.finfo(float).eps), holder.get(name, np.inf))
        if self.solver == "GUROBI":
            given.setdefault("env", _quiet_gurobi())
        return given


def _quiet_gurobi() -> Any:
    """Gurobi's default environment prints its licence, and serves one thread only."""
    if _of_thread.gurobi is None:
        import gurobipy

        _of_thread.gurobi = gurobipy.Env(params={"OutputFlag": 0})
    return _of_thread.gurobi


class _Model:
    """All problems of one linear part. Their data are parameters, so CVXPY compiles it once."""

    def __init__(self, linear: LinearPart, solver: str) -> None:
        height, width = linear.matrix.shape
        self.solver = solver
        self.point = cp.Variable(width, integer=False if linear.integers is None else (linear.integers,))
        self.objective, self.constant = cp.Parameter(width), cp.Parameter(height)
        matrix = sparse.csr_array(linear.matrix)
        self._constraints: list[tuple[Cone, Any]] = []
        for cone, start in zip(linear.cones, linear.product.starts, strict=False):
            step = cone.width if cone.kind == "semidefinite" else cone.length
            for first in range(start, start + cone.length, step):
                rows = matrix[first : first + step] @ self.point + self.constant[first : first + step]
                self._constraints.append((cone, cone_constraint(cone, rows)))
        self.problem = cp.Problem(cp.Minimize(-self.objective @ self.point), [c for _, c in self._constraints])

    def dual(self) -> Array | None:
        if any(variable.value is None for _, c in self._constraints for variable in c.dual_variables):
            return None
        return np.concatenate([CONE_FORMS[cone.kind].dual(cone, c.dual_value) for cone, c in self._constraints])


def _is_taken(cone: Cone, solver: str) -> bool:
    rows = cp.Variable(cone.length)
    try:
        with without_warnings():
            cp.Problem(cp.Minimize(0), [cone_constraint(cone, rows)]).get_problem_data(solver)
    except cp.SolverError:
        return False
    return True
