"""From doubles to rationals that satisfy linear equations exactly."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from gmpy2 import mpq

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
        m, self.size = rows.shape
        work = np.hstack([rationals(rows), rationals(np.eye(m))])
        self.independent: list[int] = []
        self.pivots: list[int] = []
        for i in range(m):
            nonzero = np.flatnonzero(work[i, : self.size])
            if len(nonzero):
                sizes = abs(work[i, nonzero].astype(float)) * (1 if weights is None else weights[nonzero])
                pivot, used = int(nonzero[np.argmax(sizes)]), np.flatnonzero(work[i])
                work[i, used] /= work[i, pivot]
                for other in np.flatnonzero(work[:, pivot]):
                    if other != i:
                        work[other, used] -= work[other, pivot] * work[i, used]
                self.independent.append(i)
                self.pivots.append(pivot)
        self._reduced, self._transform = (work[self.independent, : self.size], work[self.independent, self.size :])
        self._support = [np.flatnonzero(row) for row in self._reduced]

    def nearest(self, x: Any, rhs: Array | None = None) -> Array:
        """``x`` with its pivot entries changed so that it solves the independent equations."""
        exact = rationals(x)
        for i, (pivot, used) in enumerate(zip(self.pivots, self._support, strict=True)):
            exact[pivot] += (0 if rhs is None else self._transform[i] @ rhs) - self._reduced[i, used] @ exact[used]
        return exact

    def null(self) -> Array:
        """A basis of the solutions of rows @ x = 0."""
        free = np.delete(np.arange(self.size), self.pivots)
        basis = rationals(np.eye(self.size)[free])
        basis[:, self.pivots] = -self._reduced[:, free].T
        return basis


def on_grid(values: Array, step: float) -> Array:
    """The values rounded to multiples of a power of two that is at most ``step``."""
    grid = 2.0 ** math.floor(math.log2(step))
    return np.round(values / grid) * grid


def root_above(square: Any) -> float:
    """A double above the square root, by more than its own decimal form can lose."""
    return math.sqrt(square) * (1 + 2.0**-48)
