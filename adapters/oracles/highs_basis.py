"""Iterative refinement of a vertex and its dual, with the factors of HiGHS's last basis.

HiGHS's residuals are small beside its largest numbers. The audit wants each small beside its own terms, and a step or
two of refinement gives that (R. D. Skeel, Math. Comp. 35, 1980).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from spectrapoly.core.numerics.scalars import Array

_STEPS = 3
_GOOD = 1e-13  # of its terms: a residual that needs no step
_ROUND_OFF = 1e-17  # of the largest weight: what is left of the noise after a step
_CANCELLED = 1e-4  # an entry that a step shrinks to this share was noise


@dataclass(frozen=True, eq=False)
class Matrix:
    """A sparse matrix with the sizes of its entries, and the transposes of both."""

    entries: Any
    sizes: Any
    transposed: Any
    transposed_sizes: Any

    @staticmethod
    def of(entries: Any) -> Matrix:
        transposed = sparse.csr_array(entries.T)
        return Matrix(entries, abs(entries), transposed, abs(transposed))


@dataclass(frozen=True, eq=False)
class Basis:
    highs: Any
    matrix: Matrix
    is_column: Array
    """For each basic variable, whether it is a column and not a row's slack."""
    columns: Array
    loose_rows: Array

    @staticmethod
    def of(highs: Any, matrix: Matrix) -> Basis | None:
        """None if HiGHS holds no factors."""
        if not matrix.entries.nnz:
            return None
        status, basic = highs.getBasicVariables()
        if status != highspy.HighsStatus.kOk:
            return None
        return Basis(highs, matrix, basic >= 0, basic[basic >= 0], -1 - basic[basic < 0])

    def refined_point(self, point: Array, levels: Array) -> Array:
        """``levels`` are the values of the rows that are tight."""
        for _ in range(_STEPS):
            misses = levels - self.matrix.entries @ point
            misses[self.loose_rows] = 0
            if (abs(misses) <= _GOOD * (self.matrix.sizes @ abs(point))).all():
                break
            steps = _solved(self.highs.getBasisSolve, misses)[self.is_column]
            point[self.columns] = _moved(point[self.columns], steps)
        return point

    def refined_dual(self, weights: Array, costs: Array) -> tuple[Array, Array]:
        """The rows' weights, and the reduced costs that they leave."""
        misses = np.zeros(len(self.is_column))
        for step in range(_STEPS + 1):
            weights[self.loose_rows] = 0
            weights[abs(weights) < _ROUND_OFF * abs(weights).max()] = 0
            reduced, terms = costs - self.matrix.transposed @ weights, self.matrix.transposed_sizes @ abs(weights)
            reduced[abs(reduced) <= _GOOD * terms] = 0
            if step == _STEPS or not reduced[self.columns].any():
                break
            misses[self.is_column] = (costs - self.matrix.transposed @ weights)[self.columns]
            weights = _moved(weights, _solved(self.highs.getBasisTransposeSolve, misses))
        reduced[self.columns] = 0
        return weights, reduced


def _solved(solve: Callable[[Array], Any], right: Array) -> Array:
    """HiGHS drops tiny entries, so it gets the right side at size 1."""
    size = abs(right).max()
    status, solution = solve(right / size)
    return solution * size if status == highspy.HighsStatus.kOk else 0 * right


def _moved(values: Array, steps: Array) -> Array:
    moved = values + steps
    return np.where(abs(moved) < _CANCELLED * abs(values), 0.0, moved)
