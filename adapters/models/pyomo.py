"""Linear Pyomo models."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.expr.numvalue import NumericValue
from pyomo.repn import generate_standard_repn
from scipy import sparse

from spectrapoly.adapters.integers import Integers
from spectrapoly.adapters.linear_rows import linear_lift
from spectrapoly.adapters.models.cones import linear_shadow
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.convex import ConvexSet
from spectrapoly.core.sets.lift import Objective, Variable
from spectrapoly.core.sets.rows import AffineRows

_READ = (pyo.Block, pyo.Var, pyo.Constraint, pyo.Objective)
_IDLE = (pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Param, pyo.Expression, pyo.Suffix, pyo.BuildAction, pyo.BuildCheck)
_IDLE_BY_NAME = ("BooleanVar", "ExternalFunction", "Port")  # these act only through components that are judged


def shadow(model: Any, expressions: list[Any], integers: Integers, epigraph: bool = False) -> ConvexSet:
    """The values of linear expressions, under the constraints that are active. A fixed variable keeps its value."""
    _check_components(model)
    columns = _Columns(model)
    constraints = list(model.component_data_objects(pyo.Constraint, active=True))
    rows = [columns.row(constraint.body, f"the constraint {constraint.name}") for constraint in constraints]
    functions = [columns.row(entry, "an expression") for part in expressions for entry in _entries(part)]
    own_objective = _own_objective(model, columns)
    if not columns.variables:
        raise InputError("the model has no variables")
    whole = [j for j, variable in enumerate(columns.variables) if _is_integer(variable, integers)]
    matrix = columns.matrix(rows)
    ends = _ends((constraint.lb, constraint.ub) for constraint in constraints) - matrix[:, [0]].toarray()
    ends = np.vstack([ends, _ends(map(_bounds, columns.variables))])
    lift = linear_lift(sparse.vstack([matrix[:, 1:], sparse.eye_array(len(columns.variables))], "csr"), *ends.T)
    convex = linear_shadow(lift, columns.matrix(functions), columns.named, own_objective)
    return integers.applied(convex, np.array(whole, dtype=int))


def objective(given: Any) -> tuple[Any, int]:
    """The expression, and -1 if it is maximised, else 1."""
    if getattr(given, "ctype", None) is not pyo.Objective:
        return given, 1
    if len(senses := {int(entry.sense) for entry in _entries(given)}) != 1:
        raise InputError(f"the entries of the objective {given.name} differ in their sense; list them one by one")
    return given, senses.pop()


def names(expression: Any, label: str | None) -> list[str]:
    """One for each entry. It is empty unless the expression has a label, or is a component of the model."""
    entries = _entries(expression)
    if label:
        return [label] if len(entries) == 1 else [f"{label}[{_index_text(entry)}]" for entry in entries]
    return [entry.name if hasattr(entry, "parent_component") else "" for entry in entries]


class _Columns:
    """The variables of the active blocks, and any others that an expression brings in."""

    def __init__(self, model: Any) -> None:
        self.variables: list[Any] = []
        self.named: list[Variable] = []
        self._places: dict[int, int] = {}
        for component in model.component_objects(pyo.Var, active=True):
            self._add(component)

    def _add(self, component: Any) -> None:
        """A Reference has the entries of other components, which keep their places."""
        entries = list(component.values())
        for entry in entries:
            if self._places.setdefault(id(entry), len(self.variables)) == len(self.variables):
                self.variables.append(entry)
        places = np.array([self._places[id(entry)] for entry in entries], dtype=int)
        if not component.is_indexed():
            self.named.append(Variable(component.name, component.name, places.reshape(())))
        elif entries:
            labels = tuple(map(_index_text, entries))
            self.named.append(Variable(component.name, component.name, places, labels=(labels,)))

    def row(self, expression: Any, what: str) -> dict[int, float]:
        """The coefficients by their place in (1, z)."""
        try:
            form = generate_standard_repn(getattr(expression, "expr", expression), quadratic=False)
        except (ValueError, TypeError, ArithmeticError) as error:
            raise InputError(f"{what} cannot be evaluated: {error}") from None
        if not form.is_linear():
            raise InputError(f"{what} is not linear, which is not read; state a convex model in CVXPY")
        for variable in form.linear_vars:
            if id(variable) not in self._places:
                self._add(variable.parent_component())
        terms = zip(form.linear_vars, form.linear_coefs, strict=True)
        return {0: float(form.constant)} | {1 + self._places[id(variable)]: float(c) for variable, c in terms}

    def matrix(self, rows: list[dict[int, float]]) -> Any:
        starts = np.cumsum([0, *map(len, rows)])
        places, values = [j for row in rows for j in row], [value for row in rows for value in row.values()]
        return sparse.csr_array((np.array(values), np.array(places, int), starts), (len(rows), 1 + len(self.variables)))


def _check_components(model: Any) -> None:
    if not isinstance(model, BlockData):
        raise InputError(f"expected a Pyomo model, not {type(model).__name__}")
    if not model.is_constructed():
        raise InputError("an AbstractModel has no data yet; give the result of its create_instance")
    for component in model.component_objects(active=True):
        kind = component.ctype
        is_discretised = kind.__name__ == "ContinuousSet" and component.get_discretization_info()
        if kind not in (*_READ, *_IDLE) and kind.__name__ not in _IDLE_BY_NAME and not is_discretised:
            raise InputError(
                f"the {kind.__name__} {component.name} is not read, and may change the set; "
                "turn it into linear constraints with one of Pyomo's transformations"
            )


def _entries(expression: Any) -> list[Any]:
    if getattr(expression, "is_indexed", bool)():
        return list(expression.values())
    if not isinstance(expression, NumericValue | int | float):
        raise InputError(f"expected a Pyomo variable or expression, not {type(expression).__name__}")
    return [expression]


def _index_text(entry: Any) -> str:
    """As Pyomo writes it in the entry's name."""
    return str(entry.local_name).removeprefix(entry.parent_component().local_name)[1:-1]


def _is_integer(variable: Any, integers: Integers) -> bool:
    if variable.fixed or variable.is_continuous():
        return False
    if not variable.is_integer():
        raise InputError(f"the domain {variable.domain} of {variable.name} is not read; use an interval or integers")
    integers.check(f"the variable {variable.name} is {'binary' if variable.is_binary() else 'integer'}")
    return True


def _bounds(variable: Any) -> tuple[Any, Any]:
    if variable.fixed and variable.value is None:
        raise InputError(f"the variable {variable.name} is fixed, but has no value")
    return (variable.value, variable.value) if variable.fixed else variable.bounds


def _ends(pairs: Iterable[tuple[Any, Any]]) -> Array:
    """A row (low, high) for each, in which None has become infinite."""
    listed = [(-np.inf if low is None else low, np.inf if high is None else high) for low, high in pairs]
    return np.array(listed, dtype=float).reshape(-1, 2)


def _own_objective(model: Any, columns: _Columns) -> Objective | None:
    """The active one, if there is just one and it is linear."""
    active = list(model.component_data_objects(pyo.Objective, active=True))
    if len(active) != 1 or active[0].expr.polynomial_degree() not in (0, 1):
        return None
    row = AffineRows.of(columns.matrix([columns.row(active[0], "the objective")]))
    return Objective(row, "min" if active[0].sense == pyo.minimize else "max")
