"""PICOS's constraints in conic ones that say the same.

Its own conversions drop small pivots and assume signs, so quadratic constraints do not go through them.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any

import cvxopt
import numpy as np
import picos
from picos import constraints as kinds
from picos.expressions import AffineExpression, SquaredNorm

from spectrapoly.adapters.models.picos_signs import Bounds
from spectrapoly.adapters.models.quadratic import root
from spectrapoly.core.errors import InputError

_CONIC = (
    kinds.AffineConstraint,
    kinds.SOCConstraint,
    kinds.RSOCConstraint,
    kinds.LMIConstraint,
    kinds.ExpConeConstraint,
    kinds.DummyConstraint,
)
_DEFAULT_LIMIT = 1000  # PICOS replaces an exponent by the nearest fraction with at most this denominator
_TYPED = 64  # a larger denominator that is not one of a decimal fraction comes from that rounding

_numbers = itertools.count()  # PICOS wants the names in one problem to differ


def as_conic(constraints: list[Any], variables: list[Any]) -> list[Any]:
    """``variables`` are all that they use."""
    for constraint in constraints:
        if any(expression.uncertain for expression in constraint.expressions):
            raise InputError(f"the constraint {constraint!s:.90} has uncertain data; state its robust counterpart")
    products = [c for c in constraints if isinstance(c, kinds.ConicQuadraticConstraint)]
    conic = [part for c in constraints if not isinstance(c, kinds.ConicQuadraticConstraint) for part in _converted(c)]
    if not products:
        return conic
    bounds = Bounds(conic + bounds_of(variables), variables)
    return conic + [_one_branch(constraint, bounds) for constraint in products]


def bounds_of(variables: Iterable[Any]) -> list[Any]:
    """The variables' own bounds as constraints. PICOS's `bound_constraint` mixes them up if an entry has none."""
    constraints = []
    for variable in variables:
        for sign, bounds in zip((-1.0, 1.0), variable.bound_dicts, strict=True):
            if bounds:
                chosen = cvxopt.spmatrix(sign, range(len(bounds)), list(bounds), (len(bounds), variable.dim))
                entries = AffineExpression(f"bounded({variable.name})", len(bounds), {variable: chosen})
                constraints.append(entries <= [sign * bound for bound in bounds.values()])
    return constraints


def _converted(constraint: Any) -> list[Any]:
    if type(constraint) in _CONIC:
        return [constraint]
    if isinstance(constraint, kinds.SquaredNormConstraint):
        return [_squares_below(constraint.squaredNorm.fullroot, constraint.upperBound)]
    if isinstance(constraint, kinds.ConvexQuadraticConstraint):
        form = constraint.le0
        if not getattr(form, "num_quad_terms", 0):
            return [getattr(form, "aff", form) <= 0]
        return [_squares_below(_root(form.Q, form.x, constraint), -form.aff)]
    _check_exponents(constraint)
    constraint, ties = _without_signs(constraint)
    for conversion in vars(type(constraint)).values():
        if kinds.ConstraintConversion in getattr(conversion, "__mro__", ()):
            converted = conversion.convert(constraint, picos.Options())
            return ties + [part for piece in converted.constraints.values() for part in _converted(piece)]
    if not isinstance(constraint, kinds.NonconvexQuadraticConstraint):
        raise InputError(
            f"the constraint {constraint!s:.90} needs a cone that is not supported, such as that of a quantum entropy"
        )
    raise InputError(
        f"the constraint {constraint!s:.90} is not convex by PICOS's rules. It must read convex <= concave; "
        "check its direction, or state it with a norm"
    )


def _without_signs(constraint: Any) -> tuple[Any, list[Any]]:
    """The constraint on a new variable that is never negative, and the constraints that tie it to the old expression.

    PICOS's conversions assume that sign of a concave atom's lower bound, and of the base of an even power.
    """
    new = picos.RealVariable(f"spectrapoly_level_{next(_numbers)}")
    is_power, is_below = isinstance(constraint, kinds.PowerTraceConstraint), getattr(constraint, "relation", "") == ">"
    if isinstance(constraint, kinds.GeometricMeanConstraint | kinds.DetRootNConstraint):
        atom, level = constraint.expressions
    elif is_below and (is_power or isinstance(constraint, kinds.VectorNormConstraint)):
        atom, level = constraint.power if is_power else constraint.norm, constraint.rhs
    elif is_power and constraint.power.n == 1 and constraint.power.p > 0 and constraint.power.p % 2 == 0:
        base, power = constraint.power.x, picos.PowerTrace(new, constraint.power.p)
        return kinds.PowerTraceConstraint(power, "<", constraint.rhs), [new >= base, new >= -base]
    else:
        return constraint, []
    return atom >= new, [new >= level, new >= 0]


def _squares_below(terms: Any, bound: Any) -> Any:
    if bound.constant and bound.value >= 0:
        return kinds.SOCConstraint(terms, picos.Constant(bound.value**0.5))
    return kinds.RSOCConstraint(terms, bound, picos.Constant(1))


def _root(matrix: Any, vector: Any, constraint: Any) -> Any:
    """The terms whose squares sum to the quadratic form of a vector."""
    factor = root(np.array(cvxopt.matrix(matrix)))
    if factor is None:
        raise InputError(f"the constraint {constraint} is not convex: its quadratic form is slightly indefinite")
    return picos.Constant(factor) * vector


def _one_branch(constraint: Any, bounds: Bounds) -> Any:
    """q ≤ a b holds where a and b are both positive, and where both are negative. Only one of these is convex."""
    squares, (a, b) = constraint.smaller, constraint.greater.scalar_factors
    if isinstance(squares, SquaredNorm):
        terms = squares.fullroot
    else:
        terms = picos.Constant(0) if squares.is0 else _root(squares.A, squares.y, constraint)
    is_positive = squares.lin.is0 and squares.cst.value > 0
    for sign in (1, -1):
        least, most = sorted(bounds.lower(sign * factor) for factor in (a, b))
        if least >= 0 or most > 0 or (most == 0 and is_positive):
            return kinds.SOCConstraint(terms, sign * a) if a is b else kinds.RSOCConstraint(terms, sign * a, sign * b)
    signs = " and ".join(dict.fromkeys(f"{factor.string} >= 0" for factor in (a, b)))
    raise InputError(
        f"the constraint {constraint} is convex only for one sign of its factors; add {signs} to the model"
    )


def _check_exponents(constraint: Any) -> None:
    """PICOS keeps no record of the exponent that was typed, so the fraction itself must tell."""
    atom = getattr(constraint, "power", None) if hasattr(constraint, "power") else getattr(constraint, "norm", None)
    if getattr(atom, "_limit", None) != _DEFAULT_LIMIT:
        return
    for denominator in (getattr(atom, name, 1) for name in ("den", "pden", "qden")):
        if denominator > _TYPED and _DEFAULT_LIMIT % denominator:
            raise InputError(
                f"PICOS has rounded an exponent in the constraint {constraint}. State the model in CVXPY, which keeps "
                "any exponent, or accept a fraction by giving PowerTrace or Norm a denominator_limit of your own"
            )
