"""From doubles to rationals that satisfy linear equations exactly."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from gmpy2 import mpq

from spectrapoly.core.numerics.elimination import Elimination
from spectrapoly.core.numerics.scalars import Array


def rationals(array: Any) -> Array:
    """The same numbers as GMP's rationals, which are about ten times as fast as Fractions."""
    given = np.asarray(array)
    return np.array(list(map(mpq, given.ravel().tolist())), dtype=object).reshape(given.shape)


class RationalSystem:
    """Exact linear equations rows @ x = rhs, eliminated with the largest pivots.

    ``weights`` say how far each unknown may be moved, in the choice of pivots.
    """

    def __init__(self, rows: Array, weights: Array | None = None) -> None:
        self._rows = rationals(rows)
        scales = [1.0] * rows.shape[1] if weights is None else weights.tolist()
        self._elimination = Elimination.of(
            self._rows, lambda row: max(sorted(row), key=lambda j: abs(float(row[j])) * scales[j])
        )
        self.independent, self.pivots = self._elimination.members, self._elimination.pivots
        self._supports = {i: np.flatnonzero(self._rows[i]) for i in self.independent}

    def nearest(self, x: Any, rhs: Array | None = None) -> Array:
        """``x`` with its pivot entries changed so that it solves the independent equations."""
        exact = rationals(x)
        misses = {
            i: (0 if rhs is None else mpq(rhs[i])) - self._rows[i, used] @ exact[used]
            for i, used in self._supports.items()
        }
        steps = self._elimination.solution(misses)
        for pivot in self.pivots:
            exact[pivot] += steps[pivot]
        return exact

    def null(self) -> Array:
        """A basis of the solutions of rows @ x = 0."""
        free = self._elimination.free_columns()
        basis = rationals(np.zeros((len(free), self._rows.shape[1])))
        for vector, column in zip(basis, free, strict=True):
            steps = self._elimination.solution({i: -self._rows[i, column] for i in self.independent})
            vector[self.pivots], vector[column] = [steps[pivot] for pivot in self.pivots], mpq(1)
        return basis


def on_grid(values: Array, step: float) -> Array:
    """The values rounded to multiples of a power of two that is at most ``step``."""
    grid = 2.0 ** math.floor(math.log2(step))
    return np.round(values / grid) * grid


def root_above(square: Any) -> float:
    """A double above the square root, by more than its own decimal form can lose."""
    return math.sqrt(square) * (1 + 2.0**-48)
