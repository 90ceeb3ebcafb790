"""Block-diagonal symmetric matrices as flat vectors."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class Layout:
    """How a flat vector holds square blocks: one after another, each in full and row by row.

    The dot product of two vectors is the trace inner product of their matrices. A *table* is an
    array with one such vector a row. A linear inequality is a block of size 1; size 0 is allowed.
    """

    sizes: tuple[int, ...]

    @cached_property
    def starts(self) -> Array:
        """Where each block begins, and the total length last."""
        return np.r_[0, np.cumsum(np.array(self.sizes, dtype=int) ** 2)]

    @cached_property
    def groups(self) -> list[Array]:
        """For each size m, ascending, the positions of its blocks' entries: shape (blocks, m, m)."""
        sizes = np.array(self.sizes)
        return [
            self.starts[:-1][sizes == m, None, None] + np.arange(m * m).reshape(m, m)
            for m in sorted(set(self.sizes) - {0})
        ]

    @cached_property
    def diagonals(self) -> list[Array]:
        """For each of the `groups`, the numbers of its blocks' rows in the whole matrix: shape (blocks, m)."""
        positions = np.flatnonzero(self.identity)
        return [np.searchsorted(positions, np.diagonal(group, axis1=1, axis2=2)) for group in self.groups]

    @cached_property
    def identity(self) -> Array:
        flat = np.zeros(self.starts[-1])
        for group in self.groups:
            flat[np.diagonal(group, axis1=1, axis2=2)] = 1
        return flat

    def split(self, table: Array) -> list[Array]:
        """The blocks, each with shape (..., m, m)."""
        return [
            table[..., start : start + m * m].reshape(*table.shape[:-1], m, m)
            for start, m in zip(self.starts, self.sizes, strict=False)
        ]

    def symmetrised(self, table: Array) -> Array:
        """(A + Aᵀ) / 2 for each matrix."""
        result = np.empty_like(table)
        for group in self.groups:
            result[..., group] = (table[..., group] + table[..., group.mT]) / 2
        return result

    def eigenvalues(self, table: Array) -> Array:
        """All eigenvalues of each matrix, in no set order."""
        lead = table.shape[:-1]
        parts = [np.linalg.eigvalsh(table[..., g]).reshape(*lead, g.shape[0] * g.shape[1]) for g in self.groups]
        return np.concatenate([np.zeros((*lead, 0)), *parts], axis=-1)

    def lowest(self, table: Array) -> Array:
        """The least eigenvalue of each matrix."""
        return self.eigenvalues(table).min(axis=-1, initial=np.inf)

    def is_definite(self, flat: Array) -> bool:
        """Whether each block is positive definite by more than the rounding of its eigenvalues."""
        spectra = (np.linalg.eigvalsh(flat[group]) for group in self.groups)
        return all((v[:, 0] > 8 * v.shape[1] * tolerances.ROUNDING * abs(v[:, -1])).all() for v in spectra)

    def apply(self, function: Callable[[Array], Array], flat: Array) -> Array:
        """The matrix with the same eigenvectors, and ``function`` of the eigenvalues."""
        result = np.empty_like(flat)
        for group in self.groups:
            values, vectors = np.linalg.eigh(flat[group])
            result[group] = (vectors * function(values)[:, None, :]) @ vectors.mT
        return result

    def sandwich(self, table: Array, outer: Array) -> Array:
        """S A S for each matrix A of the table, where ``outer`` holds S."""
        result = np.empty_like(table)
        for group in self.groups:
            s, a = outer[group], table[..., group]
            result[..., group] = a * s**2 if group.shape[1] == 1 else s @ a @ s
        return result

    def applied(self, flat: Array, vectors: Array) -> Array:
        """A symmetric matrix times each vector. The vectors come one a row, with an entry for each diagonal entry."""
        result = np.empty_like(vectors)
        for group, places in zip(self.groups, self.diagonals, strict=True):
            result[:, places] = (vectors[:, places].transpose(1, 0, 2) @ flat[group]).transpose(1, 0, 2)
        return result

    def whiten(self, table: Array, definite: Array) -> Array:
        """The table after the congruence that takes the matrix ``definite`` to the identity."""
        return self.sandwich(table, self.apply(lambda values: values**-0.5, definite))

    def times(self, table: Array, bases: Sequence[Array]) -> Array:
        """The entries of A V for each block A and its basis V, in one row for each matrix of the table."""
        pairs = zip(self.split(table), bases, strict=True)
        return np.hstack([(block @ basis).reshape(len(table), basis.size) for block, basis in pairs])

    def compress(self, table: Array, bases: Sequence[Array]) -> tuple[Layout, Array]:
        """Vᵀ A V for each block A, with that block's basis V of shape (m, r)."""
        parts = [
            (basis.T @ block @ basis).reshape(len(table), basis.shape[1] ** 2)
            for basis, block in zip(bases, self.split(table), strict=True)
        ]
        return Layout(tuple(basis.shape[1] for basis in bases)), np.hstack([table[:, :0], *parts])

    def expand(self, table: Array, bases: Sequence[Array]) -> Array:
        """V U Vᵀ for each block U of a table in the layout that `compress` gives: the adjoint of that."""
        blocks = Layout(tuple(basis.shape[1] for basis in bases)).split(table)
        parts = [(v @ u @ v.T).reshape(len(table), len(v) ** 2) for v, u in zip(bases, blocks, strict=True)]
        return np.hstack([table[:, :0], *parts])


def arrow_table(t: Array, y: Array) -> Array:
    """The table of [[t, yᵀ], [y, tI]], which is semidefinite when t ≥ ‖y‖. Both have a row for each matrix."""
    blocks: Array = t[:, None, None] * np.eye(y.shape[1] + 1)
    blocks[:, 0, 1:] = blocks[:, 1:, 0] = y
    return blocks.reshape(len(t), -1)
