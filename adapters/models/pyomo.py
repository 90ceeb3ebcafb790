"""Linear Pyomo models."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core import expr as nodes
from pyomo.core.kernel.objective import IObjective
from pyomo.repn import generate_standard_repn
from scipy import sparse

from spectrapoly.adapters.failures import as_input_error
from spectrapoly.adapters.integers import Integers
from spectrapoly.adapters.linear_rows import linear_lift
from spectrapoly.adapters.models.cones import linear_shadow
from spectrapoly.adapters.models.convex_objective import with_quadratic_objective
from spectrapoly.adapters.models.decisions import value_for
from spectrapoly.adapters.models.pyomo_components import (
    Components,
    entries,
    family_of,
    is_family,
    labels,
    model_of,
    name_of,
)
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.sets.convex import ConvexSet
from spectrapoly.core.sets.lift import Variable
from spectrapoly.core.sets.objective import Objective
from spectrapoly.core.sets.rows import AffineRows

_UNREADABLE = "the Pyomo model cannot be read"
_ROUND_OFF = 4 * tolerances.ROUNDING  # of its terms: what a sum of fixed values and parameters may be off by


@as_input_error(_UNREADABLE)
def shadow(model: Any, expressions: list[Any], integers: Integers, epigraph: bool = False) -> ConvexSet:
    """The values of linear expressions, under the constraints that are active. A fixed variable keeps its value."""
    components = Components.of(model)
    columns = _Columns(components.variables)
    rows = [columns.row(each.body, f"the constraint {each.name}") for each in components.constraints]
    ends = [_ends_of_row(each, row.pop(0)) for each, row in zip(components.constraints, rows, strict=True)]
    own_objective = _own_objective(components.objectives, columns)
    quadratic = _quadratic_terms(components.objectives, columns)
    columns.home = model_of(model)
    functions = [columns.row(entry, "an expression") for part in expressions for entry in entries(part)]
    if not columns.variables:
        raise InputError("the model has no variables")
    whole = [j for j, variable in enumerate(columns.variables) if _is_integer(variable, integers)]
    ends += map(_ends_of_variable, columns.variables)
    matrix = sparse.vstack([columns.matrix(rows)[:, 1:], sparse.eye_array(len(columns.variables))], "csr")
    lift = linear_lift(matrix, *np.array(ends).T)
    convex: ConvexSet = linear_shadow(lift, columns.matrix(functions), columns.named, own_objective)
    if quadratic is not None:
        first, second, affine = (columns.matrix(rows) for rows in quadratic)
        sign = objective(components.objectives[0])[1]
        convex = with_quadratic_objective(convex, first[:, 1:].T @ second[:, 1:], affine, sign)
    return integers.applied(convex, np.array(whole, dtype=int))


@as_input_error(_UNREADABLE)
def objective(given: Any) -> tuple[Any, int]:
    """The expression, and -1 if it is maximised, else 1."""
    senses = {int(entry.sense) if _is_objective(entry) else 1 for entry in entries(given)}
    if len(senses) > 1:
        raise InputError("the entries of an indexed objective differ in their sense; list them one by one")
    return given, senses.pop() if senses else 1


@as_input_error(_UNREADABLE)
def names(expression: Any, label: str | None) -> list[str]:
    """One for each entry. It is empty unless the expression has a label, or is a component of the model."""
    found = entries(expression)
    if not label:
        return [name_of(entry) for entry in found]
    return [label] if len(found) == 1 else [f"{label}[{index}]" for index in labels(expression)]


@as_input_error("the decision cannot be put into the Pyomo model")
def assign(values: Mapping[Any, Any], model: Any) -> None:
    """Set the value of each variable of the active blocks that is not fixed."""
    found: list[tuple[Any, float]] = []
    for component in Components.of(model).variables:
        if own := entries(component):
            name, shape = str(component.name), (len(own),) if is_family(component) else ()
            found += zip(own, value_for(values, name, name, shape).ravel().tolist(), strict=True)
    for variable, value in found:
        if variable.fixed:
            continue
        if hasattr(variable, "set_value"):
            variable.set_value(value, skip_validation=True)  # as a solver does: a bound may be missed by rounding
        else:
            variable.value = value


class _Columns:
    """The variables of the active blocks, and any others that an expression brings in."""

    def __init__(self, components: list[Any]) -> None:
        self.variables: list[Any] = []
        self.named: list[Variable] = []
        self.home: Any = None
        """Once it is set, a further variable must belong to this model. No constraint would hold one of another."""
        self._places: dict[int, int] = {}
        for component in components:
            self._add(component)

    def _add(self, component: Any) -> None:
        """A Reference has the entries of other components, which keep their places."""
        own = entries(component)
        for entry in own:
            if id(entry) not in self._places:
                self._places[id(entry)] = len(self.variables)
                self.variables.append(entry)
        places = np.array([self._places[id(entry)] for entry in own], dtype=int)
        name = str(component.name)
        if not is_family(component):
            self.named.append(Variable(name, name, places.reshape(())))
        elif own:
            self.named.append(Variable(name, name, places, labels=(tuple(labels(component)),)))

    def row(self, expression: Any, what: str) -> dict[int, float]:
        """The coefficients by their place in (1, z)."""
        with as_input_error(f"{what} cannot be evaluated"):
            form = generate_standard_repn(getattr(expression, "expr", expression), quadratic=False)
        if not form.is_linear():
            raise InputError(
                f"{what} is not linear, and only linear Pyomo models are supported; state a convex model in CVXPY"
            )
        row = {0: float(form.constant)}
        for variable, coefficient in zip(form.linear_vars, form.linear_coefs, strict=True):
            if id(variable) not in self._places:
                if self.home is not None and model_of(variable) is not self.home:
                    raise InputError(
                        f"the variable {variable.name} belongs to another model, such as a clone's original"
                    )
                self._add(family_of(variable))
            if not math.isfinite(coefficient):
                raise InputError(f"in {what}, the coefficient of {variable.name} is {coefficient}")
            row[1 + self._places[id(variable)]] = float(coefficient)
        return row

    def matrix(self, rows: list[dict[int, float]]) -> Any:
        starts = np.cumsum([0, *map(len, rows)])
        places, values = [j for row in rows for j in row], [value for row in rows for value in row.values()]
        return sparse.csr_array((np.array(values), np.array(places, int), starts), (len(rows), 1 + len(self.variables)))


def _is_objective(entry: Any) -> bool:
    return getattr(entry, "ctype", None) in (pyo.Objective, IObjective)


def _is_integer(variable: Any, integers: Integers) -> bool:
    if variable.fixed or variable.is_continuous():
        return False
    if not variable.is_integer():
        raise InputError(f"the domain {variable.domain} of {variable.name} is not read; use an interval or integers")
    integers.check(f"the variable {variable.name} is {'binary' if variable.is_binary() else 'integer'}")
    return True


def _ends_of_variable(variable: Any) -> tuple[float, float]:
    if variable.fixed and variable.value is None:
        raise InputError(f"the variable {variable.name} is fixed, but has no value")
    try:
        return _checked_ends(*((variable.value, variable.value) if variable.fixed else variable.bounds))
    except ValueError as error:
        raise InputError(f"the variable {variable.name} has no valid bounds: {error}") from None


def _ends_of_row(constraint: Any, constant: float) -> tuple[float, float]:
    """The bounds of a constraint's linear part, given the constant of its body.

    Fixed values of 0.1 and 0.2 meet a bound of 0.3 but for their round-off, which must not make the set empty.
    """
    try:
        lower, upper = _checked_ends(constraint.lb, constraint.ub)
        if not constant:
            return lower, upper
        lower, upper = _checked_ends(*(end if math.isinf(end) else end - constant for end in (lower, upper)))
    except ValueError as error:
        raise InputError(f"the constraint {constraint.name} has no valid bounds: {error}") from None
    if 0 < (miss := max(lower, -upper)) < 1 and miss <= _ROUND_OFF * _size_of_constant(constraint.body):
        return (0.0, 0.0) if lower == upper else (min(lower, 0.0), max(upper, 0.0))
    return lower, upper


def _checked_ends(lower: Any, upper: Any) -> tuple[float, float]:
    """None stands for no bound."""
    lower, upper = -math.inf if lower is None else float(lower), math.inf if upper is None else float(upper)
    if not (lower < math.inf and upper > -math.inf):
        raise ValueError(f"no number lies between {lower} and {upper}")
    return lower, upper


def _size_of_constant(node: Any) -> float:
    """The sum of the absolute values of the terms that make up the constant of a linear expression."""
    if not getattr(node, "is_expression_type", bool)():
        is_free = getattr(node, "is_variable_type", bool)() and not node.fixed
        return 0.0 if is_free else abs(pyo.value(node))
    if node.is_named_expression_type() or isinstance(node, nodes.SumExpression | nodes.NegationExpression):
        return sum(map(_size_of_constant, node.args))
    if isinstance(node, nodes.ProductExpression):
        return math.prod(map(_size_of_constant, node.args))
    if isinstance(node, nodes.DivisionExpression):
        return _size_of_constant(node.args[0]) / abs(pyo.value(node.args[1]))
    return abs(pyo.value(node)) if node.is_fixed() else 0.0


def _own_objective(active: list[Any], columns: _Columns) -> Objective | None:
    """The active one, if there is just one and it is linear."""
    if len(active) != 1 or nodes.polynomial_degree(active[0].expr) not in (0, 1):
        return None
    row = AffineRows.of(columns.matrix([columns.row(active[0], "the objective")]))
    return Objective(row, "min" if active[0].sense == pyo.minimize else "max")


def _quadratic_terms(active: list[Any], columns: _Columns) -> list[list[dict[int, float]]] | None:
    """If the one active objective is quadratic: the rows of each product's two factors, and its affine row."""
    if len(active) != 1 or nodes.polynomial_degree(active[0].expr) != 2:
        return None
    form, what = generate_standard_repn(active[0].expr, quadratic=True), "the objective"
    products = list(zip(form.quadratic_coefs, form.quadratic_vars, strict=True))
    affine = form.constant + sum(factor * x for factor, x in zip(form.linear_coefs, form.linear_vars, strict=True))
    return [
        [columns.row(factor * first, what) for factor, (first, _) in products],
        [columns.row(second, what) for _, (_, second) in products],
        [columns.row(affine, what)],
    ]
