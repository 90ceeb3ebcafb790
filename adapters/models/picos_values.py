"""PICOS's constraints at a lifted point."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from picos import constraints as kinds

from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.lift import Expressions

_VALUES = threading.Lock()  # PICOS evaluates by the values that its variables hold


class PicosExpressions(Expressions):
    """Linear and matrix inequalities have nothing to compile, and are left out."""

    def __init__(self, constraints: list[Any], starts: dict[Any, int], epigraphs: list[tuple[int, Any]]) -> None:
        """``epigraphs`` has each objective that is not affine, with the variable that lies above it."""
        linear = kinds.AffineConstraint, kinds.ComplexAffineConstraint, kinds.LMIConstraint
        self._constraints = [c for c in constraints if not isinstance(c, linear)]
        self._starts = {v: starts[v] for c in constraints for v in c.variables if v in starts}
        self._epigraphs = epigraphs

    def slacks(self, point: Array) -> list[tuple[Any, Array, Array]]:
        with self._at(point):
            return [(constraint, *_slack(constraint)) for constraint in self._constraints]

    def lowered(self, point: Array) -> Array:
        lowered = point.copy()
        with self._at(point):
            for place, objective in self._epigraphs:
                with suppress(ArithmeticError, ValueError, TypeError, NotImplementedError):
                    lowered[place] = np.fmin(point[place], float(objective.value))
        return lowered

    @contextmanager
    def _at(self, point: Array) -> Iterator[None]:
        with _VALUES:
            before = {variable: variable.internal_value if variable.valued else None for variable in self._starts}
            try:
                for variable, start in self._starts.items():
                    variable.internal_value = point[start : start + variable.dim]
                yield
            finally:
                for variable, value in before.items():
                    variable.internal_value = value


def _slack(constraint: Any) -> tuple[Array, Array]:
    """NaN outside an expression's domain, where rounding can put a point."""
    with suppress(ArithmeticError, ValueError, NotImplementedError):
        if (slack := constraint.slack) is not None:
            sizes = (np.max(np.abs(np.array(part.value))) for part in constraint.expressions)
            return np.ravel(slack).min(keepdims=True), np.array([sum(sizes)])
    return np.array([np.nan]), np.array([np.nan])
