"""How a polyhedron's rounded numbers are read. Every operation and every conversion follows this one rule:

    A sum is zero if it is at most `SHARE` of the sum of its terms' sizes.

So a generator lies on a row, a row is parallel to a line, and a map sends a ray to zero, whenever a change of the
entries in their last few digits would make it so. The rule compares each sum with its own terms, which are all in
the same unit. Hence no unit matters, and a tiny coefficient counts as data.

That only works if an entry that should be zero is zero, and not the round-off of an earlier step. Everything that
computes an entry therefore goes through this module, and `without_round_off` cleans the matrices that users compute.
"""

from __future__ import annotations

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array, is_rounded

SHARE = tolerances.RESOLUTION
"""About 4,500 roundings, which leaves room for the error that a chain of operations builds up."""

_LARGEST_WHOLE = 2.0**53  # beyond this, every double is a whole number, however it was rounded
_ROUND_OFF = 16 * tolerances.ROUNDING  # what a user's inverse or cosine leaves in place of a zero
_ACCURATE = 64 * tolerances.ROUNDING  # a vector that meets its rows to this share needs no refinement
_DAMPING = 1e-12  # of the normal equations: refinement moves a vector by at most a million times its miss


def is_exact(*arrays: Array) -> bool:
    """Whether the arrays hold only integers, Fractions and short binary fractions, which mean what they say."""
    for array in arrays:
        if is_rounded(array).any():
            return False
        if array.dtype != object and is_rounded(np.frexp(array[abs(array) > _LARGEST_WHOLE])[0]).any():
            return False
    return True


def product(left: Array, right: Array) -> Array:
    """The matrix product, in which an entry that cancels is zero."""
    return _cancelled(left @ right, abs(left) @ abs(right), left, right)


def total(first: Array, second: Array) -> Array:
    """The sum of two arrays, in which an entry that cancels is zero."""
    return _cancelled(first + second, abs(first) + abs(second), first, second)


def _cancelled(sums: Array, terms: Array, *operands: Array) -> Array:
    cancels = abs(sums) <= SHARE * terms
    if sums[cancels].any() and not is_exact(*operands, terms):
        sums[cancels] = 0.0
    return sums


def without_round_off(matrix: Array) -> Array:
    """A user's matrix without the entries that stand for zeros, such as cos(π/2) in a rotation.

    Such an entry is tiny beside the largest of its row and the largest of its column. It must also be tiny in the
    cross ratio with those two and the entry opposite, which no choice of units can change.
    """
    sizes = abs(matrix)
    if not sizes.size:
        return matrix
    in_row, in_column = sizes.max(axis=1), sizes.max(axis=0)
    i, j = np.nonzero((sizes > 0) & (sizes <= _ROUND_OFF * np.minimum(in_row[:, None], in_column)))
    if not len(i):
        return matrix
    opposite = sizes[sizes.argmax(axis=0)[j], sizes.argmax(axis=1)[i]]
    is_tiny = (opposite > 0) & (sizes[i, j] * opposite <= _ROUND_OFF * in_row[i] * in_column[j])
    is_noise = is_tiny & is_rounded(matrix[i, j])
    cleaned = matrix.copy()
    cleaned[i[is_noise], j[is_noise]] = 0.0
    return cleaned


def relative_values(rows: Array, vectors: Array) -> Array:
    """The value of each row on the vector with the same index, as a share of its terms."""
    terms = rows * vectors
    return terms.sum(axis=1) / np.maximum(abs(terms).sum(axis=1), tolerances.TINY)


def refined_on_rows(vectors: Array, rows: Array, pairs: tuple[Array, Array], zeros: list[Array]) -> tuple[Array, Array]:
    """Computed vectors, made to meet their own rows entry by entry, and the largest share by which each still misses.

    ``pairs`` are the indices of a vector and of a row that it lies on. Each mask in ``zeros`` marks entries that may
    be round-off. A vector is tried with those set to 0, mask after mask, until it meets its rows. Else the best counts.
    """
    best, misses = _refined(np.where(zeros[0], 0.0, vectors), rows, pairs)
    for mask in zeros[1:]:
        is_open = misses > SHARE
        if not is_open.any():
            break
        chosen = is_open[pairs[0]]
        other, its_misses = _refined(np.where(mask, 0.0, vectors), rows, (pairs[0][chosen], pairs[1][chosen]))
        is_better = is_open & (its_misses < misses)
        best[is_better], misses[is_better] = other[is_better], its_misses[is_better]
    return best, misses


def _refined(vectors: Array, rows: Array, pairs: tuple[Array, Array]) -> tuple[Array, Array]:
    """In place: iterative refinement, in which each entry changes by a share of itself, so that zeros stay."""
    vector, row = pairs
    misses = _misses(vectors, rows, vector, row)
    for _ in range(2):
        is_rough = (misses > _ACCURATE) & (misses < 1)
        if not is_rough.any():
            break
        rough, chosen = np.flatnonzero(is_rough), is_rough[vector]
        place, own_rows = np.searchsorted(rough, vector[chosen]), row[chosen]
        moved = vectors[rough] * (1 + _relative_steps(vectors[rough], rows, place, own_rows))
        after = _misses(moved, rows, place, own_rows)
        is_better = (after < misses[rough]) & (moved * vectors[rough] >= 0).all(axis=1)
        vectors[rough[is_better]], misses[rough[is_better]] = moved[is_better], after[is_better]
    return vectors, misses


def _misses(vectors: Array, rows: Array, vector: Array, row: Array) -> Array:
    """A vector of zeros meets every row, and is of no use, so its miss is infinite."""
    misses = np.where(vectors.any(axis=1), 0.0, np.inf)
    np.maximum.at(misses, vector, abs(relative_values(rows[row], vectors[vector])))
    return misses


def _relative_steps(vectors: Array, rows: Array, vector: Array, row: Array) -> Array:
    """The least-squares changes of the entries, as shares of themselves. They sum to zero, which fixes the length."""
    terms = rows[row] * vectors[vector]
    terms /= np.maximum(abs(terms).sum(axis=1, keepdims=True), tolerances.TINY)
    is_free = (vectors != 0).astype(float)
    normal = is_free[:, :, None] * is_free[:, None] + _DAMPING * np.eye(vectors.shape[1])
    gradient = np.zeros(vectors.shape)
    np.add.at(normal, vector, terms[:, :, None] * terms[:, None])
    np.add.at(gradient, vector, terms * terms.sum(axis=1, keepdims=True))
    return -np.linalg.solve(normal, gradient[..., None])[..., 0]
