"""Lower bounds of affine PICOS expressions that follow from conic constraints at a glance, in exact arithmetic."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate
from typing import Any

from picos import constraints as kinds

Slopes = tuple[tuple[int, Fraction], ...]
"""A linear function by its nonzero coefficients, scaled so that the first has size 1."""


def starts_of(constraints: list[Any], variables: list[Any]) -> dict[Any, int]:
    """The first column of each variable. PICOS needs all of them, in order and with no gap."""
    every = sorted({*variables, *(v for constraint in constraints for v in constraint.variables)}, key=lambda v: v.id)
    return dict(zip(every, accumulate((v.dim for v in every), initial=0), strict=False))


class Bounds:
    def __init__(self, constraints: list[Any], variables: list[Any]) -> None:
        """``variables`` are those of the expressions that will be asked about."""
        self._starts = starts_of(constraints, variables)
        self._least: dict[Slopes, Fraction | float] = defaultdict(lambda: -math.inf)
        for expression in (part for constraint in constraints for part in _nonnegative(constraint)):
            for slopes, scale, constant in self._rows(expression):
                self._least[slopes] = max(self._least[slopes], -constant / scale)

    def lower(self, scalar: Any) -> Fraction | float:
        """From a bound on the same linear function, or from those on its single variables."""
        [(slopes, scale, constant)] = self._rows(scalar)
        by_entries = sum(abs(c) * self._least[((column, c / abs(c)),)] for column, c in slopes)
        return constant + scale * max(self._least[slopes], by_entries)

    def _rows(self, expression: Any) -> Iterator[tuple[Slopes, Fraction, Fraction]]:
        """Each entry as constant + scale · slopes."""
        for columns, values, constant in expression.sparse_rows(self._starts):
            if math.isinf(constant):  # no bound
                continue
            terms = sorted((column, Fraction(value)) for column, value in zip(columns, values, strict=True) if value)
            scale = abs(terms[0][1]) if terms else Fraction(1)
            yield tuple((column, value / scale) for column, value in terms), scale, Fraction(constant)


def _nonnegative(constraint: Any) -> list[Any]:
    """The expressions that a conic constraint keeps from being negative."""
    if isinstance(constraint, kinds.AffineConstraint):
        return [constraint.ge0, -constraint.ge0] if constraint.is_equality() else [constraint.ge0]
    if isinstance(constraint, kinds.SOCConstraint):
        return [constraint.ub - constraint.ne, constraint.ub + constraint.ne, constraint.ub]
    if isinstance(constraint, kinds.RSOCConstraint):
        return [constraint.ub1, constraint.ub2]
    if isinstance(constraint, kinds.ExpConeConstraint):
        return [constraint.x, constraint.y]
    return [constraint.psd.maindiag] if isinstance(constraint, kinds.LMIConstraint) else []
