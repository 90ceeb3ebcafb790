"""CVXPY models as sets."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from scipy import sparse

from spectrapoly.adapters.failures import as_input_error
from spectrapoly.adapters.integers import Integers
from spectrapoly.adapters.models import cvxpy_text
from spectrapoly.adapters.models.cones import LiftBuilder, affine
from spectrapoly.adapters.models.convex_objective import with_convex_objective
from spectrapoly.adapters.models.cvxpy_atoms import as_stated
from spectrapoly.adapters.models.cvxpy_forms import with_sound_forms
from spectrapoly.adapters.models.cvxpy_text import brief, not_affine, not_an_objective, not_convex
from spectrapoly.adapters.models.cvxpy_values import CvxpyExpressions
from spectrapoly.adapters.models.decisions import value_for
from spectrapoly.adapters.threads import without_warnings
from spectrapoly.core.cones.exponential import Exponential
from spectrapoly.core.cones.power import Power
from spectrapoly.core.cones.second_order import SecondOrder
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.convex import ConvexSet
from spectrapoly.core.sets.lift import Variable
from spectrapoly.core.sets.limits import check_size, refuse_beyond
from spectrapoly.core.sets.objective import Objective
from spectrapoly.core.sets.rows import AffineRows

_UNREADABLE = "the CVXPY model cannot be read"
_ENTRYWISE = frozenset(("nonneg", "nonpos", "pos", "neg", "bounds", "boolean", "integer"))
_RANDOM_POINTS = 4  # with several, no value is small by chance


class _OwnCones(ConicSolver):  # type: ignore[misc]
    """A solver in name only. CVXPY compiles for it to our cones, with matrices in full and unscaled."""

    SUPPORTED_CONSTRAINTS = (*ConicSolver.SUPPORTED_CONSTRAINTS, cp.SOC, cp.PSD, cp.ExpCone, cp.PowCone3D)
    EXP_CONE_ORDER = (0, 1, 2)
    MIP_CAPABLE = True
    MI_SUPPORTED_CONSTRAINTS = SUPPORTED_CONSTRAINTS

    def name(self) -> str:
        return "SPECTRAPOLY"

    def import_solver(self) -> None:
        """There is nothing to import."""

    def cite(self, data: Any) -> str:
        return ""

    def solve_via_data(self, *arguments: Any, **options: Any) -> None:
        raise cp.SolverError("this target only receives a model's conic data")


@as_input_error(_UNREADABLE)
def shadow(constraints: Any, expressions: list[Any], integers: Integers, epigraph: bool = False) -> ConvexSet:
    """The values of the expressions, row by row; with ``epigraph``, everything above a convex one."""
    with _not_too_deep():
        return _shadow(constraints, expressions, integers, epigraph)


@as_input_error(_UNREADABLE)
def names(expression: Any, label: str | None) -> list[str]:
    with _not_too_deep():
        return cvxpy_text.names(expression, label)


@as_input_error("the decision cannot be put into the CVXPY model")
def assign(values: Mapping[Any, Any], model: Any) -> None:
    """Set the value of each variable of a Problem, or of a list of constraints or expressions.

    A variable that only the Problem's objective has is left alone unless the decision has it.
    """
    parts = model.constraints if isinstance(model, cp.Problem) else model if isinstance(model, Iterable) else [model]
    variables = {variable.id: variable for part in parts for variable in part.variables()}
    if isinstance(model, cp.Problem):
        variables |= {v.id: v for v in model.objective.variables() if values.get(v) is not None}
    found = [(v, value_for(values, v, v.name(), v.shape)) for v in variables.values()]
    for variable, value in found:
        variable.save_value(value.copy())  # as a solver does, without CVXPY's tolerance for signs and definiteness


@contextmanager
def _not_too_deep() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise InputError(
            "an expression is nested too deeply for CVXPY; give its intermediate results variables of their own"
        ) from None


def _shadow(model: Any, expressions: list[Any], integers: Integers, epigraph: bool) -> ConvexSet:
    constraints = getattr(model, "constraints", model)
    constraints = list(constraints) if isinstance(constraints, Iterable) else [constraints]
    for number, constraint in enumerate(constraints):
        if not isinstance(constraint, cp.Constraint):
            kind = type(constraint).__name__
            raise InputError(f"constraints must be a list of CVXPY constraints, but entry {number} is of type {kind}")
    constraints, expressions = with_sound_forms(constraints), with_sound_forms(list(expressions))
    for number, constraint in enumerate(constraints):
        if not constraint.is_dcp():
            raise not_convex(constraint, number)
    constraints = [constraint for constraint in constraints if constraint.size]
    parts = [_output(part, epigraph) for part in expressions]
    output = cp.Variable(sum(part.size for part in parts))
    ends = np.cumsum([0, *(part.size for part in parts)])
    pieces = [(output[ends[i] : ends[i + 1]], part) for i, part in enumerate(parts)]
    constraints += [y == part if part.is_affine() else y >= part for y, part in pieces]
    copies = {}  # CVXPY takes a structured variable apart, so a plain copy marks its place
    for variable in filter(_is_structured, _checked(constraints, integers).variables()):
        originals = [cp.real(variable), cp.imag(variable)] if variable.is_complex() else [variable]
        copies[variable.id] = [cp.Variable(variable.shape) for _ in originals]
        constraints += [copy == original for copy, original in zip(copies[variable.id], originals, strict=True)]
    problem = _checked(constraints, integers)
    cost, sign = _linear_objective(model, problem)
    data, successors = _conic_data(constraints, cost)

    def place(variable: Any) -> Array:
        [compiled] = successors.get(variable.id, [variable.id])
        first = data["param_prob"].var_id_to_col[compiled]
        return first + np.arange(variable.size).reshape(variable.shape, order="F")

    epigraphs = [(place(output)[start], part) for start, part in zip(ends, parts, strict=False) if not part.is_affine()]
    own = {output.id, *(copy.id for pair in copies.values() for copy in pair)}
    placed = {v.id: Variable(v.name(), v, *map(place, copies.get(v.id, [v]))) for v in problem.variables()}
    named = [variable for key, variable in placed.items() if key not in own]
    builder, whole = _constraints(data), _integer_variables(data["param_prob"].x)
    builder.nonnegative(_binary_bounds(data["param_prob"].x))
    own_objective = None if cost is None else _compiled_objective(data, sign)
    convex: ConvexSet = builder.shadow(
        place(output), named, CvxpyExpressions(problem, placed, epigraphs), own_objective
    )
    if isinstance(model, cp.Problem) and own_objective is None and not model.objective.expr.is_constant():
        convex = with_convex_objective(convex, model.objective.expr, sign, model.objective.parameters(), shadow)
    return integers.applied(convex, whole)


def _linear_objective(model: Any, problem: Any) -> tuple[Any, int]:
    """As `objective`, for a Problem whose objective is affine in the variables of the set. Else the first is None."""
    cost, sign = objective(model.objective) if isinstance(model, cp.Problem) else (None, 1)
    cost = None if cost is None else with_sound_forms(cost)
    if cost is None or cost.is_constant() or not cost.is_affine() or cost.is_complex():
        return None, sign
    known = {variable.id for variable in problem.variables()}
    has_values = all(parameter.value is not None for parameter in cost.parameters())
    return (cost if has_values and all(variable.id in known for variable in cost.variables()) else None), sign


def _compiled_objective(data: dict[str, Any], sign: int) -> Objective:
    costs, constant, *_ = data["param_prob"].apply_parameters()
    return Objective(AffineRows.of(np.r_[constant, costs][None]), "min" if sign > 0 else "max")


def _integer_variables(compiled: Any) -> Array:
    return np.array([int(index[0]) for index in (*compiled.boolean_idx, *compiled.integer_idx)], dtype=int)


def _binary_bounds(compiled: Any) -> Any:
    """The rows z and 1 - z of the boolean variables."""
    chosen = sparse.eye_array(compiled.size, format="csr")[[int(index[0]) for index in compiled.boolean_idx]]
    return affine(sparse.vstack([chosen, -chosen]), np.repeat([0, 1], chosen.shape[0]))


def objective(given: Any) -> tuple[Any, int]:
    """The expression, and -1 if it is maximised, else 1."""
    if isinstance(given, cp.Minimize | cp.Maximize):
        return given.expr, -1 if isinstance(given, cp.Maximize) else 1
    return given, 1


def _output(part: Any, epigraph: bool) -> Any:
    if part.is_complex():
        if not (part.is_affine() and _has_real_values(part)):
            raise InputError(f"the expression {brief(part)} is complex; give its real and imaginary parts")
        part = cp.real(part)
    if not (part.is_convex() if epigraph else part.is_affine()):
        raise not_an_objective(part) if epigraph else not_affine(part)
    return cp.vec(part, order="C")


def _has_real_values(affine: Any) -> bool:
    """Whether an affine expression of a complex type is real all the same, as the trace of two Hermitian matrices is.

    An affine function that vanishes at random points vanishes everywhere.
    """
    random, values = np.random.default_rng(0), []
    for _ in range(_RANDOM_POINTS):
        point = {id(variable): cp.Constant(_random_value(variable, random)) for variable in affine.variables()}
        if (value := affine.tree_copy(point).value) is None:  # a parameter has none
            return False
        values.append(value.toarray() if sparse.issparse(value) else value)
    return bool((abs(np.imag(values)).max(axis=0) <= tolerances.RESOLUTION * np.abs(values).max(axis=0)).all())


def _random_value(variable: Any, random: np.random.Generator) -> Array:
    real, imaginary = random.normal(size=(2, *variable.shape))
    value = real if variable.is_real() else 1j * imaginary if variable.is_imag() else real + 1j * imaginary
    if variable.ndim >= 2 and variable.is_hermitian():
        return value + np.conj(np.swapaxes(value, -1, -2))
    return value


def _is_structured(variable: Any) -> bool:
    """Whether it has an attribute beyond its sign or its bounds, such as being symmetric or complex."""
    given = {name for name, value in variable.attributes.items() if value is not None and value is not False}
    return not given <= _ENTRYWISE


def _checked(constraints: list[Any], integers: Integers) -> Any:
    problem = cp.Problem(cp.Minimize(0), constraints)
    check_size(sum(variable.size for variable in problem.variables()))
    refuse_beyond(sum(constraint.size for constraint in constraints), tolerances.MOST_NONZEROS, "rows")
    for variable in problem.variables():
        for kind in ("boolean", "integer"):
            if np.size(marks := variable.attributes[kind]) and marks is not False:
                integers.check(f"the variable {variable.name()} is {kind}")
    for parameter in problem.parameters():
        if parameter.value is None:
            raise InputError(f"the parameter {parameter.name()} has no value; set its `value` first")
    return problem


def _conic_data(constraints: list[Any], cost: Any) -> tuple[dict[str, Any], dict[int, list[int]]]:
    """The compiled model, and by their ids the variables that have taken the place of stated ones."""
    with without_warnings():
        try:
            problem = cp.Problem(cp.Minimize(0 if cost is None else as_stated(cost)), as_stated(constraints))
            data, chain, _ = problem.get_problem_data(_OwnCones(), ignore_dpp=True)
            return data, chain.compose_var_id_map()
        except InputError:
            raise
        except (ValueError, cp.SolverError) as error:
            raise InputError(f"CVXPY cannot compile the model: {error}") from None


def _constraints(data: dict[str, Any]) -> LiftBuilder:
    """The data say that b - A z lies in the cones of ``dims``, in the order in which they are taken here."""
    builder, dims, rows = LiftBuilder(len(data["c"])), data["dims"], affine(-data["A"], data["b"])
    taken = 0

    def take(length: int) -> Any:
        nonlocal taken
        taken += length
        return rows[taken - length : taken]

    builder.zero(take(dims.zero))
    builder.nonnegative(take(dims.nonneg))
    for size, run in itertools.groupby(dims.soc):
        cone = SecondOrder(len(list(run)), int(size))
        builder.member_of(cone, take(cone.length))
    for constraint in data["param_prob"].constraints:
        if isinstance(constraint, cp.PSD):
            batch, matrices = take(constraint.size), constraint.size // constraint.shape[-1] ** 2
            for first in range(matrices):  # the entries of a batch of matrices take turns
                builder.semidefinite(batch[first::matrices])
    builder.member_of(Exponential(dims.exp), take(3 * dims.exp))
    builder.member_of(Power(len(dims.p3d), exponents=np.array(dims.p3d, dtype=float)), take(3 * len(dims.p3d)))
    if taken != rows.shape[0]:
        raise InputError("CVXPY compiled the model to a cone that spectrapoly does not support")
    return builder
