"""Polyhedra, sets and cones as CVXPY constraints."""

from __future__ import annotations

from typing import Any

import cvxpy as cp

from spectrapoly.adapters.models.cones import conic_rows
from spectrapoly.core.cones.cone import Cone
from spectrapoly.core.cones.power import Power
from spectrapoly.core.errors import InputError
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
    """For all rows of a family, or for those of one matrix."""
    if cone.kind == "zero":
        return rows == 0
    if cone.kind == "nonnegative":
        return rows >= 0
    if cone.kind == "semidefinite":
        return rows.reshape((cone.size, cone.size), order="C") >> 0
    columns = rows.reshape((cone.size, cone.count), order="F")
    if cone.kind == "second_order":
        return cp.SOC(columns[0], columns[1:])
    if isinstance(cone, Power):
        return cp.PowCone3D(columns[0], columns[1], columns[2], cone.exponents)
    return cp.ExpCone(columns[0], columns[1], columns[2])
