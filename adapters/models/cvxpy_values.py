"""CVXPY's constraints at a lifted point. The user's variables keep their own values."""

from __future__ import annotations

import copy
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.suppfunc import SuppFuncAtom
from cvxpy.constraints import Equality, Inequality
from scipy import sparse

from spectrapoly.adapters.models.cvxpy_atoms import Perspective, is_rounded, on_power_cones
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.lift import Expressions, Variable


class CvxpyExpressions(Expressions):
    """A cone that is stated as such has nothing to compile, and is left out. So is an atom with no plain value."""

    def __init__(self, problem: Any, variables: dict[int, Variable], epigraphs: list[tuple[int, Any]]) -> None:
        """``epigraphs`` has each objective that is not affine, with the first of the variables that lie above it."""
        self._constraints = [c for c in problem.constraints if isinstance(c, Inequality | Equality)]
        self._variables, self._epigraphs = variables, epigraphs
        self._parameters = {id(parameter): copy.copy(parameter.value) for parameter in problem.parameters()}

    def slacks(self, point: Array) -> list[tuple[Any, Array, Array]]:
        value, found = self._evaluator(point), []
        for constraint in self._constraints:
            left, right = map(value, constraint.args)
            slack = -abs(right - left) if isinstance(constraint, Equality) else np.real(right - left)
            found.append((constraint, np.ravel(slack), np.ravel(abs(left) + abs(right))))
        return found

    def lowered(self, point: Array) -> Array:
        value, point = self._evaluator(point), point.copy()
        for start, objective in self._epigraphs:
            above = point[start : start + objective.size]
            above[:] = np.fmin(above, value(objective))
        return point

    def _evaluator(self, point: Array) -> Callable[[Any], Array]:
        """A function that gives an expression's value at the point, or NaN."""
        known: dict[int, tuple[Any, Any]] = {}  # each node is kept with its value, so that no other gets its id

        def value(node: Any) -> Any:
            if id(node) not in known:
                known[id(node)] = node, evaluated(node)
            return known[id(node)][1]

        def evaluated(node: Any) -> Any:
            if isinstance(node, cp.Variable):
                return self._variables[node.id].value(point)
            if isinstance(node, cp.Parameter | cp.Constant):
                return self._parameters.get(id(node), node.value)
            if not isinstance(node, Atom) or isinstance(node, Perspective | SuppFuncAtom):
                raise NotImplementedError
            if is_rounded(node):  # CVXPY would evaluate it with the rounded exponent too
                return value(on_power_cones(node, node.args[0]))
            return node.numeric([value(argument) for argument in node.args])

        def dense_value(expression: Any) -> Array:
            with suppress(NotImplementedError, ValueError, ArithmeticError):
                return _dense(value(expression)).reshape(expression.shape)
            return np.array(np.nan)

        return dense_value


def _dense(value: Any) -> Array:
    return np.asarray(value.toarray() if sparse.issparse(value) else value)
