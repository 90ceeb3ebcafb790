"""Polyhedra, sets and cones as PICOS constraints."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import cvxopt
import picos

from spectrapoly.adapters.models.cones import conic_rows
from spectrapoly.core.cones.cone import Cone
from spectrapoly.core.cones.exponential import Exponential
from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.cones.second_order import SecondOrder
from spectrapoly.core.cones.semidefinite import Semidefinite
from spectrapoly.core.cones.zero import Zero
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.sets.convex import ConvexSet, Shadow, lift_of, mapping_of

_numbers = itertools.count()  # the variables of one problem need different names


def inequalities(p: Polyhedron, x: Any) -> list[Any]:
    vector = _vector(x, p.dimension)
    return [picos.Constant(p.A) * vector <= picos.Constant(p.b)] if len(p.b) else []


def constraints(convex: ConvexSet, x: Any) -> list[Any]:
    vector, variables = _vector(x, convex.dimension), lift_of(convex).variables
    lifted = picos.RealVariable(f"lifted_{next(_numbers)}", variables) if isinstance(convex, Shadow) else vector

    def at_lifted(rows: Any) -> Any:
        return affine(rows[:, 1:], rows[:, [0]].toarray().ravel(), lifted)

    found = [] if lifted is vector else [vector == at_lifted(mapping_of(convex).floats(variables))]
    for cone, rows in conic_rows(convex):
        if cone.kind not in CONE_FORMS:
            raise InputError(f"the set has a {cone.title}, which PICOS lacks; use to_cvxpy")
        step = cone.length if cone.width == 1 else cone.width
        found += [cone_constraint(cone, at_lifted(rows[first : first + step])) for first in range(0, cone.length, step)]
    return found


def _vector(x: Any, dimension: int) -> Any:
    if not isinstance(x, picos.expressions.AffineExpression) or len(x) != dimension:
        raise InputError(f"x must be an affine PICOS expression with {dimension} entries")
    return x.T.vec


def affine(matrix: Any, constant: Array, vector: Any) -> Any:
    """The expression matrix · vector + constant, for a sparse matrix."""
    entries = matrix.tocoo()
    linear = cvxopt.spmatrix(entries.data.tolist(), entries.row.tolist(), entries.col.tolist(), entries.shape, "d")
    return picos.Constant(linear) * vector + picos.Constant(constant)


def cone_constraint(cone: Cone, rows: Any) -> Any:
    """The constraint that the rows lie in the cone. They are linear rows, or those of one member."""
    return CONE_FORMS[cone.kind].constraint(cone, rows)


@dataclass(frozen=True)
class ConeForm:
    """How PICOS states one kind of cone."""

    example: Cone
    """A small one, which shows whether a solver takes the kind."""
    constraint: Callable[[Cone, Any], Any]
    """Takes a family and its rows to a constraint whose dual, as PICOS signs it, is ours."""
    is_reversed: bool = False
    """Whether PICOS lists the rows backwards, in the constraint and in its dual."""


CONE_FORMS = {
    form.example.kind: form
    for form in (
        ConeForm(Zero(1), lambda _, rows: rows == 0),
        ConeForm(Nonnegative(1), lambda _, rows: rows >= 0),
        ConeForm(SecondOrder(1, 3), lambda _, rows: picos.constraints.SOCConstraint(rows[1:], rows[0])),
        ConeForm(Semidefinite(1, 2), lambda cone, rows: rows.reshaped((cone.size, cone.size)) >> 0),
        ConeForm(
            Exponential(1),
            lambda _, rows: picos.constraints.ExpConeConstraint(rows[2] // rows[1] // rows[0]),
            is_reversed=True,
        ),
    )
}
"""PICOS has no power cone."""
