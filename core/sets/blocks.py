"""One block of a pencil, stored sparsely and exactly."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array, exact_array, fractions
from spectrapoly.core.sets.rows import AffineRows


@dataclass(frozen=True, eq=False)
class Block:
    """The nonzero entries on and above the diagonal of symmetric matrices A0, …, An."""

    size: int
    matrix: Array
    """Which matrix each entry belongs to; 0 is the constant one."""
    row: Array
    column: Array
    value: Array
    """Doubles, or Fractions where doubles would round."""

    @staticmethod
    def from_matrices(matrices: list[Any], name: str = "") -> Block:
        """Check and store A0, …, An. Hermitian H = R + iS is stored as [[R, -S], [S, R]]."""
        parts = [real_and_imaginary(matrix, f"{name}matrix A{k}") for k, matrix in enumerate(matrices)]
        size = parts[0][0].size
        for k, (real, _) in enumerate(parts):
            if real.size != size:
                raise InputError(f"{name}matrix A{k} is {real.size} × {real.size}, but A0 is {size} × {size}")
        hermitian = any(imaginary is not None for _, imaginary in parts)
        pieces = []
        for k, (real, imaginary) in enumerate(parts):
            copies = [real]
            if hermitian:
                copies.append(replace(real, row=real.row + size, column=real.column + size))
            if imaginary is not None:
                i, j, value = imaginary.row, imaginary.column, imaginary.value
                copies.append(replace(imaginary, column=j + size, value=-value))
                copies.append(replace(imaginary, row=j, column=i + size))
            pieces += [replace(copy, matrix=copy.matrix + k) for copy in copies]
        return Block.join(size * (2 if hermitian else 1), pieces)

    @staticmethod
    def of_entries(size: int, entries: AffineRows, rows: Array, columns: Array) -> Block:
        """The block that has function n of ``entries`` at [rows[n], columns[n]], on or above the diagonal."""
        return Block(size, entries.column, rows[entries.row], columns[entries.row], entries.value)

    @staticmethod
    def diagonal(entries: AffineRows) -> Block:
        """Linear inequalities: the diagonal block of these functions."""
        return Block(entries.height, entries.column, entries.row, entries.row, entries.value)

    @staticmethod
    def join(size: int, pieces: list[Block]) -> Block:
        """One block with the entries of all ``pieces``, which must not overlap."""
        fields = ("matrix", "row", "column", "value")
        return Block(size, *(np.concatenate([getattr(piece, field) for piece in pieces]) for field in fields))

    def entries(self) -> Iterator[tuple[int, int, int, Any]]:
        """Each entry as (matrix, row, column, value)."""
        return zip(self.matrix.tolist(), self.row.tolist(), self.column.tolist(), self.value.tolist(), strict=True)

    def linear(self) -> Block:
        """The block with A0 = 0."""
        keep = self.matrix > 0
        return Block(self.size, self.matrix[keep], self.row[keep], self.column[keep], self.value[keep])

    def shifted(self, by: int) -> Block:
        """The same block in the variables x[by:]."""
        return replace(self, matrix=np.where(self.matrix > 0, self.matrix + by, 0))

    def substituted(self, variables: AffineRows) -> Block:
        """The block in new variables, of which the old ones are the given functions."""
        places, entry = np.unique(self.row * self.size + self.column, return_inverse=True)
        entries = AffineRows(len(places), entry, self.matrix, self.value).after(variables)
        return Block.of_entries(self.size, entries, *np.divmod(places, self.size))

    def dense(self, variables: int) -> Array:
        """The matrices as an array of shape (variables + 1, size, size)."""
        matrices = np.zeros((variables + 1, self.size, self.size), dtype=self.value.dtype)
        matrices[self.matrix, self.row, self.column] = self.value
        matrices[self.matrix, self.column, self.row] = self.value
        return matrices


def real_and_imaginary(matrix: Any, name: str) -> tuple[Block, Block | None]:
    """The symmetric real part and the skew imaginary part of one matrix."""
    if getattr(getattr(matrix, "dtype", None), "kind", "") == "c":
        real, imaginary = matrix.real, matrix.imag
    elif _has_complex(matrix):
        real = exact_array([[x.real if _is_complex(x) else x for x in row] for row in _rows(matrix, name)], name)
        imaginary = exact_array([[x.imag if _is_complex(x) else 0 for x in row] for row in matrix], name)
    else:
        return _upper_triangle(matrix, name, 1, 0.0), None
    scale = float(max(abs(real).max(), abs(imaginary).max())) if real.size else 0.0
    skew = _upper_triangle(imaginary, f"the imaginary part of {name}", -1, scale)
    return _upper_triangle(real, name, 1, scale), skew if len(skew.value) else None


def _has_complex(matrix: Any) -> bool:
    """For a matrix whose entries are Python objects. They are taken one by one, so that a Fraction stays exact."""
    is_listed = isinstance(matrix, list | tuple) or (getattr(matrix, "dtype", None) == np.dtype(object) and matrix.ndim)
    return bool(is_listed) and any(_is_complex(x) for row in matrix if np.iterable(row) for x in row)


def _is_complex(entry: Any) -> bool:
    return isinstance(entry, complex | np.complexfloating)


def _rows(matrix: Any, name: str) -> Any:
    if not all(map(np.iterable, matrix)):
        raise InputError(f"{name} is ragged: its rows differ in length")
    return matrix


def _upper_triangle(matrix: Any, name: str, sign: int, scale: float) -> Block:
    """The upper triangle of (M + sign·Mᵀ)/2, after checking that this changes M by rounding only."""
    if not sparse.issparse(matrix):
        matrix = exact_array(matrix, name)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.shape[0]:
        raise InputError(f"{name} must be a square matrix, but has shape {matrix.shape}")
    if sparse.issparse(matrix):
        matrix = sparse.csr_array(matrix)
        exact_array(matrix.data, f"{name}: stored entry ")
        i, j = sparse.triu(abs(matrix) + abs(matrix.T)).nonzero()
    else:
        i, j = np.nonzero(np.triu((matrix != 0) | (matrix.T != 0)))
    if not len(i):
        return Block(matrix.shape[0], i, i, j, np.zeros(0))
    upper, lower = exact_array(matrix[i, j], name), exact_array(matrix[j, i], name)
    if object in (upper.dtype, lower.dtype):
        upper, lower = fractions(upper), fractions(lower)
    mismatch = abs(upper - sign * lower)
    worst = int(np.argmax(mismatch))
    if mismatch[worst] > tolerances.ASYMMETRY * max(scale, abs(upper).max(), abs(lower).max()):
        a, b = int(i[worst]), int(j[worst])
        raise InputError(
            f"{name} is not {'symmetric' if sign > 0 else 'skew-symmetric'}: entry [{a}, {b}] is "
            f"{float(upper[worst]):g} and entry [{b}, {a}] is {float(lower[worst]):g}"
        )
    value = (upper + sign * lower) / 2
    keep = value != 0
    return Block(matrix.shape[0], np.zeros(keep.sum(), dtype=int), i[keep], j[keep], value[keep])
