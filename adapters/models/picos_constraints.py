"""PICOS's constraints in conic ones that say the same.

Its own conversions drop small pivots and assume signs, so quadratic constraints do not go through them.
"""

from __future__ import annotations

from typing import Any

import cvxopt
import numpy as np
import picos
from picos import constraints as kinds
from picos.expressions import SquaredNorm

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


def as_conic(constraints: list[Any], variables: list[Any]) -> list[Any]:
    """``variables`` are all that they use."""
    products = [c for c in constraints if isinstance(c, kinds.ConicQuadraticConstraint)]
    conic = [part for c in constraints if not isinstance(c, kinds.ConicQuadraticConstraint) for part in _converted(c)]
    if not products:
        return conic
    bounds = Bounds(conic + [v.bound_constraint for v in variables if v.bound_constraint], variables)
    return conic + [_one_branch(constraint, bounds) for constraint in products]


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
    for conversion in vars(type(constraint)).values():
        if kinds.ConstraintConversion in getattr(conversion, "__mro__", ()):
            converted = conversion.convert(constraint, picos.Options())
            return [part for piece in converted.constraints.values() for part in _converted(piece)]
    raise InputError(
        f"the constraint {constraint!s:.90} is not convex by PICOS's rules. It must read convex <= concave; "
        "check its direction, or state it with a norm"
    )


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
