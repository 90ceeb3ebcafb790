"""Polyhedra, sets and cones as CVXPY constraints."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from spectrapoly.adapters.models.cones import conic_rows
from spectrapoly.core.cones.cone import Cone
from spectrapoly.core.cones.exponential import Exponential
from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.cones.power import Power
from spectrapoly.core.cones.second_order import SecondOrder
from spectrapoly.core.cones.semidefinite import Semidefinite
from spectrapoly.core.cones.zero import Zero
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.sets.convex import ConvexSet, Shadow, lift_of, mapping_of


def inequalities(p: Polyhedron, x: Any) -> list[Any]:
    vector = _vector(x, p.dimension)
    return [p.A @ vector <= p.b] if len(p.b) else []


def constraints(convex: ConvexSet, x: Any) -> list[Any]:
    vector, variables = _vector(x, convex.dimension), lift_of(convex).variables
    lifted = cp.Variable(variables) if isinstance(convex, Shadow) else vector

    def affine(rows: Any) -> Any:
        return rows[:, 1:] @ lifted + rows[:, [0]].toarray().ravel()

    ties = [] if lifted is vector else [vector == affine(mapping_of(convex).floats(variables))]
    return ties + [cone_constraint(cone, affine(rows)) for cone, rows in conic_rows(convex)]


def _vector(x: Any, dimension: int) -> Any:
    if not isinstance(x, cp.Expression) or x.size != dimension:
        raise InputError(f"x must be a CVXPY expression with {dimension} entries")
    return cp.vec(x, order="C")


def cone_constraint(cone: Cone, rows: Any) -> Any:
    """The constraint that the rows lie in the cone. They are all rows of a family, or those of one matrix."""
    return CONE_FORMS[cone.kind].constraint(cone, rows)


@dataclass(frozen=True)
class ConeForm:
    """How CVXPY states one kind of cone."""

    example: Cone
    """A small one, which shows whether a solver takes the kind."""
    constraint: Callable[[Any, Any], Any]
    """Takes a family and its rows to the constraint."""
    dual: Callable[[Cone, Any], Array]
    """Takes a family and the constraint's ``dual_value`` to a dual in the order of our rows, and with our signs."""


def _columns(cone: Cone, rows: Any) -> Any:
    """The rows of a family as a matrix with a column for each member."""
    return rows.reshape((cone.size, cone.count), order="F")


def _second_order(cone: Cone, rows: Any) -> Any:
    columns = _columns(cone, rows)
    return cp.SOC(columns[0], columns[1:])


def _semidefinite(cone: Cone, rows: Any) -> Any:
    return rows.reshape((cone.size, cone.size), order="C") >> 0


def _exponential(cone: Cone, rows: Any) -> Any:
    columns = _columns(cone, rows)
    return cp.ExpCone(columns[0], columns[1], columns[2])


def _power(cone: Power, rows: Any) -> Any:
    columns = _columns(cone, rows)
    return cp.PowCone3D(columns[0], columns[1], columns[2], cone.exponents)


def _flat_dual(cone: Cone, value: Any) -> Array:
    return np.ravel(value)


def _dual_in_parts(cone: Cone, value: Any) -> Array:
    """CVXPY gives one array for each argument of the constraint, with a column for each member."""
    return np.vstack([np.reshape(part, (-1, cone.count)) for part in value]).ravel("F")


CONE_FORMS = {
    form.example.kind: form
    for form in (
        ConeForm(Zero(1), lambda _, rows: rows == 0, lambda _, value: -np.ravel(value)),
        ConeForm(Nonnegative(1), lambda _, rows: rows >= 0, _flat_dual),
        ConeForm(SecondOrder(1, 3), _second_order, _dual_in_parts),
        ConeForm(Semidefinite(1, 3), _semidefinite, _flat_dual),
        ConeForm(Exponential(1), _exponential, _dual_in_parts),
        ConeForm(Power(1, exponents=np.array([0.3])), _power, _dual_in_parts),
    )
}
