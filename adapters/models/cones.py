"""Linear, second-order and semidefinite constraints as a lift. The model adapters share this."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array, fractions
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.convex import Lift, Shadow, Variable

_LONGEST_ARROW = 5  # a longer second-order cone becomes a tree of short ones, since its block would be large


class ConicModel:
    """Each method takes affine functions as sparse rows: the constant, then a coefficient for each variable."""

    def __init__(self, variables: int) -> None:
        self.variables = variables
        self._blocks: list[Block] = []
        self._equations: list[Block] = []

    def zero(self, rows: Any) -> None:
        if rows.shape[0]:
            self._equations.append(_diagonal(rows))

    def nonnegative(self, rows: Any) -> None:
        rows = sparse.csr_array(rows)
        rows = rows[np.flatnonzero(rows[:, [0]].toarray().ravel() != np.inf)]  # a bound at infinity is none
        if rows.shape[0]:
            self._blocks.append(_diagonal(rows))

    def second_order(self, rows: Any) -> None:
        """The first row is at least the length of the others."""
        rows = sparse.csr_array(rows)
        length = rows.shape[0] - 1
        if length > _LONGEST_ARROW:
            parts = np.array_split(np.arange(2, length + 1), math.ceil((length - 1) / _LONGEST_ARROW))
            first, self.variables = self.variables + 1, self.variables + len(parts)
            rows.resize((length + 1, self.variables + 1))
            bounds = sparse.eye_array(len(parts), self.variables + 1, k=first, format="csr")
            for i, part in enumerate(parts):
                self.second_order(sparse.vstack([bounds[[i]], rows[part]]))
            # A rotated cone has its two large terms in rows 0 and 1. Parting them would bury its recession ray.
            self.second_order(sparse.vstack([rows[[0, 1]], bounds]))
            return
        tail = np.arange(1, length + 1)  # [[t, yᵀ], [y, tI]] ⪰ 0
        places = np.r_[0, tail, 0 * tail], np.r_[0, tail, tail]
        self._blocks.append(_block(length + 1, rows[np.r_[0, 0 * tail, tail]], *places))

    def semidefinite(self, rows: Any) -> None:
        """The rows are all entries of a square matrix, whose symmetric part is semidefinite."""
        size, rows = math.isqrt(rows.shape[0]), sparse.csr_array(rows)
        i, j = np.triu_indices(size)
        self._blocks.append(_block(size, (rows[i * size + j] + rows[j * size + i]) / 2, i, j))

    def shadow(self, outputs: Array, named: list[Variable]) -> Shadow:
        """The set of the values of the variables ``outputs``."""
        lift = Lift(self.variables, tuple(self._blocks), tuple(self._equations), tuple(named))
        return Shadow(lift, fractions((outputs[:, None] + 1 == np.arange(self.variables + 1)).astype(int)))


def _diagonal(rows: Any) -> Block:
    return _block(rows.shape[0], rows, np.arange(rows.shape[0]), np.arange(rows.shape[0]))


def _block(size: int, rows: Any, i: Array, j: Array) -> Block:
    entries = sparse.coo_array(rows)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    if not np.isfinite(entries.data).all():
        raise InputError("the model has a coefficient that is not finite")
    return Block(size, entries.col.astype(int), i[entries.row], j[entries.row], entries.data.astype(float))


def affine(matrix: Any, constant: Any) -> Any:
    """The rows of constant + matrix · z."""
    return sparse.hstack([sparse.csr_array(np.asarray(constant, dtype=float).reshape(-1, 1)), matrix], "csr")
