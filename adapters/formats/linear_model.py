"""A linear model as an MPS or an LP file states it, and the set that it describes."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.adapters.integers import Integers
from spectrapoly.adapters.linear_rows import linear_lift
from spectrapoly.core.errors import InputError
from spectrapoly.core.sets.added_rays import VectorProblem
from spectrapoly.core.sets.convex import ConvexSet, from_lift, with_named_decision, with_names
from spectrapoly.core.sets.restating import with_objective

_INFINITE = 1e30
"""Files write a missing bound as a number from here on."""
_INFINITE_FOR_INTEGERS = 1e20
"""The same for an integer variable, as in Pyomo's 10E20. No mixed-integer solver takes such a bound for finite."""


@dataclass(eq=False)
class Column:
    """A variable. A semicontinuous one is 0 or within its bounds."""

    lower: float = 0.0
    upper: float = math.inf
    is_integer: bool = False
    is_binary: bool = False
    is_semicontinuous: bool = False


@dataclass(eq=False)
class Row:
    """The constraint lower ≤ Σ coefficient · variable ≤ upper. The terms are keyed by the variables' names."""

    name: str
    terms: dict[str, float] = field(default_factory=dict)
    lower: float = -math.inf
    upper: float = math.inf


@dataclass(eq=False)
class LinearObjective:
    """The function Σ coefficient · variable + constant."""

    name: str = ""
    terms: dict[str, float] = field(default_factory=dict)
    constant: float = 0.0


@dataclass(eq=False)
class LinearModel:
    """The columns are keyed by their names, in the order in which the file first mentions them."""

    columns: dict[str, Column] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    objective: LinearObjective | None = None
    """None if the file's objective is quadratic, or if it has several of equal standing."""
    sense: str = "min"

    def as_set(self, integers: Integers) -> ConvexSet:
        """The solutions, with a coordinate for each variable."""
        if not self.columns:
            raise InputError("the model has no variables")
        self._check_discrete_variables(integers)
        ends = [_checked_ends(f"the row {row.name}", row.lower, row.upper, _INFINITE) for row in self.rows]
        ends += [_ends_of_column(name, column) for name, column in self.columns.items()]
        matrix = sparse.vstack([self._matrix([row.terms for row in self.rows]), sparse.eye_array(len(self.columns))])
        lift = linear_lift(sparse.csr_array(matrix), *np.array(ends).T)
        convex = with_names(from_lift(lift), list(self.columns))
        if self.objective is not None:
            [costs] = self._matrix([self.objective.terms]).toarray()
            convex = with_objective(convex, costs, self.sense, self.objective.constant)
        return integers.applied(convex, np.flatnonzero([column.is_integer for column in self.columns.values()]))

    def as_vector_problem(self, objectives: list[LinearObjective], integers: Integers) -> VectorProblem:
        """The problem of optimising all these objectives at once, each in the model's sense."""
        matrix = self._matrix([objective.terms for objective in objectives])
        constants, names = [each.constant for each in objectives], [each.name for each in objectives]
        reached = with_names(with_named_decision(self.as_set(integers)).image(matrix, constants), names)
        return with_names(VectorProblem(reached, np.eye(len(objectives)), self.sense), names)

    def _check_discrete_variables(self, integers: Integers) -> None:
        for name, column in self.columns.items():
            if column.is_semicontinuous:
                integers.check_relaxed(f"the variable {name} is semicontinuous or semi-integer")
            elif column.is_integer:
                integers.check(f"the variable {name} is integer")

    def _matrix(self, rows: list[dict[str, float]]) -> Any:
        place_of = {name: place for place, name in enumerate(self.columns)}
        places = np.array([place_of[name] for terms in rows for name in terms], dtype=int)
        values = np.array([value for terms in rows for value in terms.values()], dtype=float)
        if not np.isfinite(values).all():
            name = list(self.columns)[places[~np.isfinite(values)][0]]
            raise InputError(f"the variable {name} has a coefficient that is not finite")
        starts = np.cumsum([0, *map(len, rows)])
        return sparse.csr_array((values, places, starts), (len(rows), len(self.columns)))


def _ends_of_column(name: str, column: Column) -> tuple[float, float]:
    """The bounds of the variable in the model's relaxation."""
    infinite = _INFINITE_FOR_INTEGERS if column.is_integer else _INFINITE
    lower, upper = _checked_ends(f"the variable {name}", column.lower, column.upper, infinite)
    if column.is_binary:
        lower, upper = max(lower, 0.0), min(upper, 1.0)
    if column.is_semicontinuous:
        lower, upper = min(lower, 0.0), max(upper, 0.0)
    return lower, upper


def _checked_ends(what: str, lower: float, upper: float, infinite: float) -> tuple[float, float]:
    if not (lower < infinite and upper > -infinite):
        raise InputError(f"{what} has an infinite bound that no value meets")
    return -math.inf if lower <= -infinite else lower, math.inf if upper >= infinite else upper
