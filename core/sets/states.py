"""The states of a quantum system as lifted variables: the Hermitian matrices X ⪰ 0 with trace 1."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.lift import Variable
from spectrapoly.core.sets.rows import AffineRows


@dataclass(frozen=True)
class States:
    """X = R + iS has a variable for each entry of R on or above the diagonal, and then one for every entry of S.

    S has all its entries because a `Variable` cannot negate one. Equations make it skew-symmetric.
    Where all observables are real, so is X, and S has no variables.
    """

    size: int
    is_complex: bool

    @property
    def variables(self) -> int:
        """How many lifted variables X takes. They are the first ones."""
        return self._real_entries + (self.size**2 if self.is_complex else 0)

    @property
    def _real_entries(self) -> int:
        return self.size * (self.size + 1) // 2

    @cached_property
    def variable(self) -> Variable:
        """X, as the user finds it in a result's values."""
        real, upper = np.zeros((self.size, self.size), dtype=int), np.triu_indices(self.size)
        real[upper] = real.T[upper] = np.arange(self._real_entries)
        imaginary = self._real_entries + np.arange(self.size**2).reshape(self.size, self.size)
        return Variable("state", "state", real, imaginary if self.is_complex else None)

    def block(self) -> Block:
        """The block that is semidefinite when X is. For a complex X, that is [[R, -S], [S, R]]."""
        size, state = self.size, self.variable
        i, j = np.triu_indices(size)
        real = Block(size, 1 + state.real[i, j], i, j, np.ones(len(i)))
        if state.imaginary is None:
            return real
        second_copy = Block(size, real.matrix, i + size, j + size, real.value)
        i, j = np.triu_indices(size, 1)
        above = Block(size, 1 + state.imaginary[i, j], i, j + size, -np.ones(len(i)))
        below = Block(size, above.matrix, j, i + size, np.ones(len(i)))
        return Block.join(2 * size, [real, second_copy, above, below])

    def equations(self) -> tuple[AffineRows, ...]:
        """The trace of R is 1, and S is skew-symmetric."""
        size, state = self.size, self.variable
        columns = np.r_[0, 1 + np.diag(state.real)]
        trace = AffineRows(1, np.zeros(size + 1, dtype=int), columns, np.r_[-1, np.ones(size)])
        if state.imaginary is None:
            return (trace,)
        i, j = np.triu_indices(size)
        rows = np.r_[np.arange(len(i)), np.flatnonzero(i < j)]
        columns = 1 + np.r_[state.imaginary[i, j], state.imaginary[j, i][i < j]]
        return trace, AffineRows(len(i), rows, columns, np.ones(len(rows)))

    def pure(self, vector: Array) -> Array:
        """The values of the variables at the pure state v v* / v* v."""
        state = np.outer(vector, vector.conj()) / np.vdot(vector, vector).real
        real = state.real[np.triu_indices(self.size)]
        if not self.is_complex:
            return real
        above = np.triu(state.imag, 1)
        return np.r_[real, (above - above.T).ravel()]
