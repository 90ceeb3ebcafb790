"""Affine functions of the lifted variables, stored sparsely and exactly."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array, exact_array, fractions
from spectrapoly.core.sets.limits import check_size


@dataclass(frozen=True, eq=False)
class AffineRows:
    """The nonzero entries of a matrix that is applied to (1, z)."""

    height: int
    row: Array
    column: Array
    """The place in (1, z): 0 is the constant."""
    value: Array
    """Doubles, or Fractions where doubles would round."""

    @staticmethod
    def of(matrix: Any) -> AffineRows:
        """From an exact dense array, or a sparse matrix of doubles."""
        if not sparse.issparse(matrix):
            i, k = np.nonzero(matrix)
            return AffineRows(len(matrix), i, k, matrix[i, k])
        entries = sparse.coo_array(matrix)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        values = exact_array(entries.data, "a coefficient: stored entry ")
        return AffineRows(entries.shape[0], entries.row.astype(int), entries.col.astype(int), values)

    @staticmethod
    def variables(indices: Array) -> AffineRows:
        """The functions z[i], for each of the indices."""
        return AffineRows(len(indices), np.arange(len(indices)), indices + 1, np.ones(len(indices)))

    @staticmethod
    def stacked(parts: Sequence[AffineRows]) -> AffineRows:
        starts = np.cumsum([0, *(part.height for part in parts)])
        rows = np.concatenate([part.row + start for part, start in zip(parts, starts, strict=False)])
        columns, values = (np.concatenate([getattr(part, field) for part in parts]) for field in ("column", "value"))
        return AffineRows(int(starts[-1]), rows, columns, values)

    def entries(self) -> Iterator[tuple[int, int, Any]]:
        """Each entry as (row, column, value)."""
        return zip(self.row.tolist(), self.column.tolist(), self.value.tolist(), strict=True)

    def linear(self) -> AffineRows:
        """The functions without their constants."""
        keep = self.column > 0
        return AffineRows(self.height, self.row[keep], self.column[keep], self.value[keep])

    def compacted(self) -> AffineRows:
        """The functions that have an entry."""
        used, row = np.unique(self.row, return_inverse=True)
        return AffineRows(len(used), row, self.column, self.value)

    def shifted(self, by: int) -> AffineRows:
        """The same functions of the variables z[by:]."""
        return replace(self, column=np.where(self.column > 0, self.column + by, 0))

    def taken(self, rows: Array) -> AffineRows:
        """The given rows, which may repeat."""
        numbered = sparse.csr_array(
            (np.arange(len(self.row)) + 1, (self.row, self.column)), (self.height, self.column.max(initial=0) + 1)
        )
        chosen = sparse.coo_array(numbered[rows])
        return AffineRows(len(rows), chosen.row.astype(int), chosen.col.astype(int), self.value[chosen.data - 1])

    def after(self, inner: AffineRows) -> AffineRows:
        """These functions of the values of ``inner``, with no rounding."""
        one = AffineRows(1, np.zeros(1, dtype=int), np.zeros(1, dtype=int), np.ones(1))
        terms = AffineRows.stacked([one, inner]).taken(self.column)
        rows, factors = self.row[terms.row].tolist(), self.value[terms.row].tolist()
        sums: dict[tuple[int, int], Fraction] = {}
        for row, factor, (_, column, value) in zip(rows, factors, terms.entries(), strict=True):
            sums[row, column] = sums.get((row, column), 0) + Fraction(factor) * Fraction(value)
        return AffineRows.of_entries(self.height, sums)

    @staticmethod
    def of_entries(height: int, entries: dict[tuple[int, int], Fraction]) -> AffineRows:
        """From the value at each (row, column)."""
        nonzero = {place: value for place, value in entries.items() if value}
        rows, columns = np.array(list(nonzero), dtype=int).reshape(-1, 2).T
        return AffineRows(height, rows, columns, exact_array(list(nonzero.values()), "a coefficient: entry "))

    def dense(self, variables: int) -> Array:
        """The exact array (height, variables + 1)."""
        matrix = np.zeros((self.height, variables + 1), dtype=self.value.dtype)
        matrix[self.row, self.column] = self.value
        return matrix

    def floats(self, variables: int) -> Any:
        """The sparse matrix (height, variables + 1) of the nearest doubles."""
        return sparse.csr_array((self.value.astype(float), (self.row, self.column)), (self.height, variables + 1))


def checked_rows(matrix: Any, width: int | None, name: str) -> tuple[AffineRows, int]:
    """A user's matrix, dense or sparse, as linear functions, and the number of its columns."""
    if not sparse.issparse(matrix) or matrix.ndim != 2:
        matrix = np.atleast_2d(exact_array(matrix, name))
    if matrix.ndim != 2 or not all(matrix.shape) or matrix.shape[1] != (width or matrix.shape[1]):
        raise InputError(f"{name} must have rows of length {width or 'n'}, but has shape {matrix.shape}")
    check_size(0, matrix.nnz if sparse.issparse(matrix) else int(np.count_nonzero(matrix)))
    rows = AffineRows.of(matrix)
    return replace(rows, column=rows.column + 1), matrix.shape[1]


def with_constants(functions: AffineRows, constants: Any, name: str) -> AffineRows:
    """The functions plus a user's vector."""
    vector, linear = exact_array(constants, name).ravel(), functions.linear()
    if len(vector) != linear.height:
        raise InputError(f"{name} must have {linear.height} entries, not {len(vector)}")
    if (is_constant := functions.column == 0).any():
        vector = fractions(vector)
        vector[functions.row[is_constant]] += fractions(functions.value[is_constant])
        vector = exact_array(vector, name)
    [rows] = np.nonzero(vector)
    values = np.concatenate([linear.value, vector[rows]])
    return AffineRows(linear.height, np.r_[linear.row, rows], np.r_[linear.column, 0 * rows], values)


def slack_rows(pair: Any, variables: int | None, name: str) -> tuple[AffineRows, int]:
    """The functions h - G z of a user's pair (G, h), and the number of variables."""
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise InputError(f"{name} must be a pair (matrix, right-hand side)")
    linear, variables = checked_rows(pair[0], variables, f"the matrix of the {name}")
    negated = replace(linear, value=-linear.value)
    return with_constants(negated, pair[1], f"the right-hand side of the {name}"), variables
