"""PICOS models as sets."""

from __future__ import annotations

import re
from functools import partial
from typing import Any

import numpy as np
import picos
from picos import constraints as kinds
from picos import expressions
from scipy import sparse

from spectrapoly.adapters.failures import as_input_error
from spectrapoly.adapters.integers import Integers
from spectrapoly.adapters.models.cones import LiftBuilder, affine
from spectrapoly.adapters.models.convex_objective import with_convex_objective
from spectrapoly.adapters.models.picos_constraints import as_conic, bounds_of
from spectrapoly.adapters.models.picos_signs import starts_of
from spectrapoly.adapters.models.picos_values import PicosExpressions
from spectrapoly.core.cones.exponential import Exponential
from spectrapoly.core.cones.rotated import Rotated
from spectrapoly.core.cones.second_order import SecondOrder
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.convex import ConvexSet
from spectrapoly.core.sets.lift import Variable
from spectrapoly.core.sets.objective import Objective
from spectrapoly.core.sets.rows import AffineRows

_UNREADABLE = "the PICOS model cannot be read"
_LONGEST_NAME = 32
_EXPECTED = "expected a PICOS problem or a list of PICOS constraints, and PICOS expressions"


@as_input_error(_UNREADABLE)
def shadow(constraints: Any, parts: list[Any], integers: Integers, epigraph: bool = False) -> ConvexSet:
    """The values of the expressions, row by row; with ``epigraph``, everything above a convex one."""
    cost, sign = objective(constraints.objective) if isinstance(constraints, picos.Problem) else (None, 1)
    if isinstance(constraints, picos.Problem):
        constraints = constraints.constraints.values()
    given: list[Any] = (
        [constraints]
        if isinstance(constraints, kinds.Constraint)
        else list(constraints)
        if np.iterable(constraints)
        else [None]
    )
    if not all(isinstance(constraint, kinds.Constraint) for constraint in given):
        raise InputError(_EXPECTED)
    variables = sorted({v for item in given + parts for v in item.variables}, key=lambda v: v.id)
    whole = [variable for variable in variables if isinstance(variable, picos.IntegerVariable | picos.BinaryVariable)]
    if whole:
        integers.check(f"the variable {whole[0].name} is integer")
    given += [bound for v in whole if isinstance(v, picos.BinaryVariable) for bound in (v >= 0, v <= 1)]
    outputs = [picos.RealVariable(f"spectrapoly_output_{i}", len(part)) for i, part in enumerate(parts)]
    given += [_tied(y, part.refined, epigraph) for y, part in zip(outputs, parts, strict=True)]
    copies = {}  # PICOS stores any other variable in a scaled or packed form, so a plain copy marks its place
    for variable in variables:
        if not isinstance(variable, picos.RealVariable | picos.IntegerVariable | picos.BinaryVariable):
            originals = [variable] if variable.isreal else [variable.real, variable.imag]
            copies[variable.id] = [
                picos.RealVariable(f"spectrapoly_{variable.name}_{i}", variable.shape) for i in range(len(originals))
            ]
            given += [copy == original for copy, original in zip(copies[variable.id], originals, strict=True)]
    conic = as_conic(given, variables)
    starts = starts_of(conic, variables)
    width = sum(v.dim for v in starts)
    model = LiftBuilder(width)
    for constraint in conic + bounds_of(starts):
        _add(model, constraint, starts, width)

    def place(variable: Any) -> Array:
        indices = starts[variable] + np.arange(len(variable)).reshape(variable.shape, order="F")
        return indices if variable.shape[1] > 1 else indices[:, 0] if len(variable) > 1 else indices[0, 0]

    pairs = zip(outputs, parts, strict=True)
    epigraphs = [(starts[y], part) for y, part in pairs if not isinstance(part.refined, expressions.AffineExpression)]
    named = [Variable(v.name, v.name, *map(place, copies.get(v.id, [v]))) for v in variables]
    own_objective = None
    if isinstance(cost, expressions.AffineExpression) and cost.variables and all(v in starts for v in cost.variables):
        own_objective = Objective(AffineRows.of(_rows(cost, starts, width)), "min" if sign > 0 else "max")
    evaluator = PicosExpressions(given, starts, epigraphs)
    convex: ConvexSet = model.shadow(np.hstack([place(y) for y in outputs]), named, evaluator, own_objective)
    if own_objective is None and cost is not None and cost.variables:
        convex = with_convex_objective(convex, cost, sign, list(cost.parameters), shadow)
    return integers.applied(convex, np.array([i for variable in whole for i in np.ravel(place(variable))], dtype=int))


def objective(given: Any) -> tuple[Any, int]:
    """The expression, and -1 if it is maximised, else 1."""
    if isinstance(given, picos.Objective):
        return given.function, -1 if given.direction == "max" else 1
    return given, 1


@as_input_error(_UNREADABLE)
def names(expression: Any, label: str | None) -> list[str]:
    """One for each entry, row by row. Without a label it is empty if PICOS's own is long or mentions nameless data."""
    if not isinstance(expression, expressions.Expression):
        raise InputError(_EXPECTED)
    if not label and (len(expression.string) > _LONGEST_NAME or re.search(r"\[\d+×\d+\]", expression.string)):
        return [""] * len(expression)
    places = np.ndindex(*(size for size in expression.shape if size > 1))
    return [(label or expression.string) + (str(list(place)) if place else "") for place in places]


def _tied(y: Any, part: Any, epigraph: bool) -> Any:
    if isinstance(part, expressions.AffineExpression):
        return y == part.T.vec
    if epigraph and len(part) == 1 and part.convex:
        return part <= y
    if epigraph:
        raise InputError(
            f"the objective to minimise, {part.string:.90}, is not convex. For a concave one, use Objective('max', …)"
        )
    raise InputError(
        f"the expression {part.string:.90} is not real and affine, as a coordinate must be. Use a new "
        "variable in its place, and bound that by the expression in a constraint. For a trade-off, use "
        "pareto_front, which takes convex objectives unless its `cone` leaves out part of the nonnegative "
        "orthant"
    )


def _rows(expression: Any, starts: dict[Any, int], width: int) -> Any:
    listed = list(expression.sparse_rows(starts))
    ends = np.cumsum([0, *(len(columns) for columns, _, _ in listed)])
    values, columns = ([x for row in listed for x in row[part]] for part in (1, 0))
    matrix = sparse.csr_array((np.array(values, float), np.array(columns, int), ends), shape=(len(listed), width))
    return affine(matrix, [constant for _, _, constant in listed])


def _add(model: LiftBuilder, constraint: Any, starts: dict[Any, int], width: int) -> None:
    rows = partial(_rows, starts=starts, width=width)
    if isinstance(constraint, kinds.AffineConstraint):
        (model.zero if constraint.is_equality() else model.nonnegative)(rows(constraint.ge0))
    elif isinstance(constraint, kinds.SOCConstraint):
        model.member_of(SecondOrder(1, 1 + len(constraint.ne)), rows(constraint.ub // constraint.ne.vec))
    elif isinstance(constraint, kinds.RSOCConstraint):
        doubled = constraint.ub1 // (2 * constraint.ub2) // (2 * constraint.ne.vec)
        model.member_of(Rotated(1, len(doubled)), rows(doubled))
    elif isinstance(constraint, kinds.ExpConeConstraint):
        model.member_of(Exponential(1), rows(constraint.z // constraint.y // constraint.x))
    elif isinstance(constraint, kinds.LMIConstraint):
        model.semidefinite(rows(constraint.psd))
