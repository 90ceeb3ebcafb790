"""Linear linopy models, such as PyPSA's."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

import linopy
import numpy as np
from scipy import sparse

from spectrapoly.adapters.failures import as_input_error
from spectrapoly.adapters.integers import Integers
from spectrapoly.adapters.linear_rows import linear_lift
from spectrapoly.adapters.models.cones import affine, linear_shadow
from spectrapoly.adapters.models.convex_objective import with_quadratic_objective
from spectrapoly.adapters.models.decisions import value_for
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.convex import ConvexSet
from spectrapoly.core.sets.lift import ABSENT, Variable
from spectrapoly.core.sets.objective import Objective
from spectrapoly.core.sets.rows import AffineRows

_UNREADABLE = "the linopy model cannot be read"
_MASKED = -1  # linopy's label of an entry that does not exist


@as_input_error(_UNREADABLE)
def shadow(model: Any, expressions: list[Any], integers: Integers, epigraph: bool = False) -> ConvexSet:
    """The values of linear expressions, each in the order of its own dimensions."""
    if not isinstance(model, linopy.Model):
        raise InputError(
            f"expected a linopy Model, not {type(model).__name__}; a PyPSA network makes one with "
            "optimize.create_model()"
        )
    _check_linear(model, integers)
    variables = [model.variables[name] for name in model.variables]
    labels = _joined([variable.labels for variable in variables], variables, int)
    if not (is_live := labels != _MASKED).any():
        raise InputError("the model has no variables")
    columns = np.full(labels.max() + 2, ABSENT)  # by label; the last is for a masked entry
    columns[labels[is_live]] = np.arange(is_live.sum())
    lower = _joined([variable.lower for variable in variables], variables, float)[is_live]
    upper = _joined([variable.upper for variable in variables], variables, float)[is_live]
    named = [Variable(v.name, v.name, columns[v.labels.values], labels=_axes(v.labels) or None) for v in variables]
    binary = _columns_of(named, model.binaries)
    lower[binary], upper[binary] = np.fmax(lower[binary], 0), np.fmin(upper[binary], 1)
    is_nan = np.isnan(lower) | np.isnan(upper)
    for variable in named:
        if is_nan[variable.real[variable.real != ABSENT]].any():
            raise InputError(f"the variable {variable.name} has a bound that is NaN")
    whole = _integer_columns(model, named, (lower == upper) & (lower == np.round(lower)), integers)
    matrix, low, high = _constraints(model, columns)
    lift = linear_lift(
        sparse.vstack([matrix, sparse.eye_array(len(lower))], "csr"), np.r_[low, lower], np.r_[high, upper]
    )
    functions = sparse.vstack([_functions(_linear(part, model), columns) for part in expressions], "csr")
    convex: ConvexSet = linear_shadow(lift, functions, named, _own_objective(model, columns))
    if isinstance(model.objective.expression, linopy.QuadraticExpression):
        convex = with_quadratic_objective(convex, *_quadratic_terms(model, columns))
    return integers.applied(convex, whole)


def objective(given: Any) -> tuple[Any, int]:
    """The expression, and -1 if it is maximised, else 1."""
    if isinstance(given, linopy.Objective):
        return given.expression, -1 if given.sense == "max" else 1
    return given, 1


@as_input_error(_UNREADABLE)
def names(expression: Any, label: str | None) -> list[str]:
    """One for each entry. It is empty unless the expression has a label, or is a variable."""
    entries = _linear(expression).const
    if not (name := label or (expression.name if isinstance(expression, linopy.Variable) else "")):
        return [""] * entries.size
    places = list(itertools.product(*_axes(entries)))
    if not label and places == [()]:  # one entry that was selected keeps its coordinates
        places = [tuple(str(place.values) for place in expression.labels.coords.values() if not place.ndim)]
    return [f"{name}[{','.join(place)}]" if place and (len(places) > 1 or not label) else name for place in places]


@as_input_error("the decision cannot be put into the linopy model")
def assign(values: Mapping[Any, Any], model: Any) -> None:
    """Make a decision the model's solution. It then counts as solved, though not to optimality, and has no duals."""
    found = {name: value_for(values, name, name, model.variables[name].shape) for name in model.variables}
    model.reset_solution()
    for name, value in found.items():
        variable = model.variables[name]
        variable.solution = variable.labels.copy(data=value.astype(float))
    model.status, model.termination_condition = "ok", "suboptimal"
    if model.objective.expression.nterm:
        model.objective.set_value(float(model.objective.expression.solution.sum()))


def _check_linear(model: Any, integers: Integers) -> None:
    for name in model.variables.semi_continuous:
        integers.check_relaxed(f"the variable {name} is semicontinuous")
    for name in model.variables.sos:
        integers.check_relaxed(f"the variable {name} is in a special ordered set (SOS)")
    for name in model.constraints.indicator:
        integers.check_relaxed(f"the constraint {name} is an indicator constraint")


def _joined(arrays: list[Any], variables: list[Any], kind: type) -> Array:
    """An array of each variable, flat, in the order of its labels."""
    pairs = zip(arrays, variables, strict=True)
    parts = [array.broadcast_like(v.labels).transpose(*v.labels.dims).values.ravel() for array, v in pairs]
    return np.concatenate([np.zeros(0, dtype=kind), *parts]).astype(kind)


def _axes(array: Any) -> tuple[tuple[str, ...], ...]:
    def text(label: Any) -> str:
        return ",".join(map(str, label)) if isinstance(label, tuple) else str(label)

    return tuple(tuple(map(text, array.get_index(dimension))) for dimension in array.dims)


def _columns_of(named: list[Variable], group: Any) -> Array:
    columns = np.concatenate([[ABSENT], *(variable.real.ravel() for variable in named if variable.name in group)])
    return columns[columns != ABSENT]


def _integer_columns(model: Any, named: list[Variable], is_fixed: Array, integers: Integers) -> Array:
    """Those of the binary and integer variables. One that is fixed at a whole value leaves the set convex."""
    found = [np.zeros(0, dtype=int)]
    for kind, group in (("binary", model.binaries), ("integer", model.integers)):
        for name in group:
            columns = _columns_of(named, [name])
            if len(free := columns[~is_fixed[columns]]):
                integers.check(f"the variable {name} is {kind}")
                found.append(free)
    return np.concatenate(found)


def _aligned(constraint: Any) -> Any:
    """The constraint with all its arrays in the dimensions of its labels.

    linopy exports the arrays by position. After an update, they may lack dimensions or have them in another order.
    """
    if not isinstance(constraint, linopy.Constraint):  # a frozen one holds a matrix
        return constraint
    data, rows = constraint.data, constraint.labels.dims
    terms = (*rows, constraint.term_dim)
    wanted = {"coeffs": terms, "vars": terms, "sign": rows, "rhs": rows}
    if all(data[key].dims == dims for key, dims in wanted.items()):
        return constraint
    arrays = {key: data[key].variable.set_dims({dim: data.sizes[dim] for dim in dims}) for key, dims in wanted.items()}
    return linopy.Constraint(data.assign(arrays), constraint.model, constraint.name, skip_broadcast=True)


def _constraints(model: Any, columns: Array) -> tuple[Any, Array, Array]:
    """The matrix of all rows, and their lower and upper bounds. These are the model's own, with no scaling."""
    matrices, lower, upper = [sparse.csr_array((0, columns.max() + 1))], [np.zeros(0)], [np.zeros(0)]
    index = model.variables.label_index
    order = np.argsort(columns[index.vlabels])
    for name in model.constraints:
        with as_input_error(f"the constraint {name} cannot be read"):
            matrix, _, bounds, signs = _aligned(model.constraints[name]).to_matrix_with_rhs(index)
        if np.isnan(bounds).any() or np.isnan(matrix.data).any():
            raise InputError(f"the constraint {name} has an entry that is NaN")
        matrices.append(matrix)
        lower.append(np.where(signs == "<", -np.inf, bounds))
        upper.append(np.where(signs == ">", np.inf, bounds))
    return sparse.vstack(matrices, "csr")[:, order], np.concatenate(lower), np.concatenate(upper)


def _linear(expression: Any, model: Any = None) -> Any:
    expression = objective(expression)[0]
    if isinstance(expression, linopy.QuadraticExpression):
        raise InputError("a quadratic expression of linopy is not supported; state the model in CVXPY")
    if not isinstance(expression, linopy.LinearExpression) and hasattr(expression, "to_linexpr"):
        expression = expression.to_linexpr()
    if not isinstance(expression, linopy.LinearExpression):
        raise InputError(f"expected a variable or a linear expression of linopy, not {type(expression).__name__}")
    if model is not None and expression.model is not model:
        raise InputError("an expression belongs to another linopy model")
    return expression


def _functions(expression: Any, columns: Array) -> Any:
    """A row for each entry: the constant, and then a coefficient for each variable."""
    constants = expression.const
    labels, factors = (
        part.transpose(*constants.dims, ...).values.reshape(constants.size, -1)
        for part in (expression.vars, expression.coeffs)
    )
    row, term = np.nonzero((labels != _MASKED) & (factors != 0))
    used = columns[np.minimum(labels[row, term], len(columns) - 1)]
    if (used == ABSENT).any():
        raise InputError("an expression has a variable that was removed from the model")
    matrix = sparse.csr_array((factors[row, term].astype(float), (row, used)), (constants.size, columns.max() + 1))
    return affine(matrix, constants.fillna(0).values)


def _own_objective(model: Any, columns: Array) -> Objective | None:
    expression, sign = objective(model.objective)
    if not isinstance(expression, linopy.LinearExpression) or not expression.nterm:
        return None
    return Objective(AffineRows.of(_functions(expression, columns)), "min" if sign > 0 else "max")


def _quadratic_terms(model: Any, columns: Array) -> tuple[Any, Any, int]:
    """The matrix of a quadratic objective's products, its affine row, and -1 if it is maximised, else 1.

    Each of linopy's terms has two factors. A linear term has one of them masked.
    """
    (expression, sign), count = objective(model.objective), columns.max() + 1
    first, second = columns[expression.vars.transpose(linopy.constants.FACTOR_DIM, ...).values.reshape(2, -1)]
    factors = np.nan_to_num(expression.coeffs.values.ravel().astype(float))
    is_product, is_linear = (first != ABSENT) & (second != ABSENT), (first == ABSENT) != (second == ABSENT)
    products = sparse.csr_array((factors[is_product], (first[is_product], second[is_product])), (count, count))
    places = np.maximum(first, second)[is_linear]
    linear = sparse.csr_array((factors[is_linear], (0 * places, places)), (1, count))
    return products, affine(linear, expression.const.fillna(0).sum().values), sign
