"""Rank decisions, sparse bases and small least-squares problems."""

from __future__ import annotations

from fractions import Fraction

import numpy as np
import scipy.linalg

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array

_SMALL_DENOMINATOR = 16  # such fractions are far enough apart for a rough guess to pick one

_CACHED_ROWS = 8192  # so many short rows stay in the processor's cache


def norms(rows: Array) -> Array:
    """The length of each row."""
    return np.sqrt(np.einsum("...i,...i->...", rows, rows))


def paired_dots(left: Array, i: Array, right: Array, j: Array) -> Array:
    """left[i[n]] · right[j[n]] for each n."""
    dots = np.empty(len(i))
    for start in range(0, len(i), _CACHED_ROWS):
        part = slice(start, start + _CACHED_ROWS)
        dots[part] = np.einsum("ij,ij->i", left.take(i[part], axis=0), right.take(j[part], axis=0))
    return dots


def unit(rows: Array) -> Array:
    """Each row scaled to length 1; zero rows stay."""
    lengths = norms(rows)[..., None]
    return rows / np.where(lengths > 0, lengths, 1)


def power_of_two(sizes: Array) -> Array:
    """The nearest power of two to each size, by which one can divide with no rounding. It is 1 for a size of 0."""
    return 2.0 ** np.round(np.log2(np.where(sizes > 0, sizes, 1)))


def decide_rank(values: Array, noise: float, what: str) -> int:
    """How many of the singular values of data of size 1 are not zero."""
    zero = tolerances.zero(noise)
    doubtful = values[(values > zero) & (values < tolerances.DOUBT * tolerances.ZERO * noise)]
    if len(doubtful):
        raise NumericalError(
            f"the data are too close to a change of rank to decide {what}: a relative singular value is "
            f"{doubtful[0]:.1e}, and the tolerance for zero is {zero:.1e}"
        )
    return int((values > zero).sum())


def dependencies(rows: Array, noise: float, what: str) -> tuple[Array, Array, float]:
    """Choose independent rows, and express the others by them.

    Returns the indices chosen, a sparse basis N of {c : c @ rows = 0}, and the least pivot, by
    whose inverse the noise in N exceeds that in ``rows``.
    """
    total = len(rows)
    rows = rows[:, rows.any(axis=0)]
    if not rows.size:
        return np.zeros(0, dtype=int), np.eye(total), 1.0
    triangle, order = scipy.linalg.qr(rows.T, mode="r", pivoting=True, check_finite=False)
    pivots = abs(np.diagonal(triangle))
    rank = decide_rank(pivots, noise, what)
    null = np.zeros((total - rank, total))
    null[np.arange(total - rank), order[rank:]] = 1
    if 0 < rank < total:
        null[:, order[:rank]] = -scipy.linalg.solve_triangular(triangle[:rank, :rank], triangle[:rank, rank:]).T
    return np.sort(order[:rank]), _swept(null), min(1.0, float(pivots[:rank].min(initial=1.0)))


def most_independent(rows: Array, count: int) -> Array:
    """The indices of so many rows, each the farthest from the span of those before it."""
    order: Array = scipy.linalg.qr(rows.T, mode="r", pivoting=True)[1]
    return order[:count]


def echelon(rows: Array) -> Array:
    """A basis of the span of independent rows that contains an identity matrix, so tends to be sparse."""
    if len(rows) in (0, rows.shape[1]):
        return np.eye(*rows.shape)
    return _swept(np.linalg.solve(rows[:, np.sort(most_independent(rows.T, len(rows)))], rows))


def rational_basis(columns: Array, denominator: int = 10**6) -> Array:
    """Columns of short fractions with the same span as float ones, if that span has such a basis.

    Entries known to 1e-13 determine fractions up to the default denominator.
    """
    basis = echelon(columns.T).T
    short = [Fraction(x).limit_denominator(denominator) for x in basis.ravel().tolist()]
    return np.array(short, dtype=object).reshape(basis.shape)


def small_fractions(rough: Array, units: Array) -> Array:
    """rough · units, moved to fractions with small denominators. ``rough`` is of size 1 and a solver's guess."""
    values = np.where(abs(rough) > tolerances.ROUGH, rough * units, 0.0)
    distinct, places = np.unique(values, return_inverse=True)
    short = [float(Fraction(x).limit_denominator(_SMALL_DENOMINATOR)) for x in distinct.tolist()]
    return np.array(short)[places].reshape(values.shape)


def _swept(basis: Array) -> Array:
    return np.where(abs(basis) > 4 * tolerances.ROUNDING, basis, 0.0)


def complement(orthonormal: Array) -> Array:
    """An orthonormal basis of the vectors that are orthogonal to independent rows."""
    return np.linalg.qr(orthonormal.T, mode="complete").Q.T[len(orthonormal) :]


def orthonormal(independent: Array) -> Array:
    """An orthonormal basis of the span of rows, by Gram and Schmidt's method. It keeps the digits of tiny entries."""
    basis = independent[:0]
    for row in unit(independent):
        for _ in range(2):
            row = unit(row - basis @ row @ basis)
        basis = np.vstack([basis, row])
    return basis


def rows_equal_to(rows: Array, vector: Array) -> Array:
    """The indices of the rows that equal a vector but for the rounding of each entry. A zero must match exactly."""
    return np.flatnonzero((abs(rows - vector) <= tolerances.RESOLUTION * abs(vector)).all(axis=1))


def principal_axes(moves: Array, basis: Array) -> tuple[Array, Array]:
    """Orthonormal axes within the span of an orthonormal basis, and the root mean square of the moves along each.

    The longest comes first. With fewer moves than dimensions, the other axes have the length 0.
    """
    padded = np.vstack([moves @ basis.T, np.zeros((max(len(basis) - len(moves), 0), len(basis)))])
    _, values, axes = np.linalg.svd(padded, full_matrices=False)
    return axes @ basis, values / np.sqrt(len(moves))


def span(rows: Array, tolerance: float = tolerances.SAME) -> Array:
    """An orthonormal basis of the span of rows of length about 1."""
    _, values, basis = np.linalg.svd(rows, full_matrices=False)
    return basis[values > tolerance]


def cone_weights(generators: Array, target: Array, enough: float = 0.0) -> Array:
    """The weights w ≥ 0 that bring w @ generators nearest to ``target``, or within ``enough`` of it.

    This is Lawson and Hanson's method.
    """
    weights = np.zeros(len(generators))
    lengths = np.maximum(norms(generators), np.finfo(float).tiny)
    for _ in range(10 * len(target) + 10 if len(generators) else 0):
        rest = target - weights @ generators
        gain = np.where(weights > 0, -np.inf, generators @ rest / lengths)
        best = int(np.argmax(gain))
        if gain[best] <= 8 * tolerances.ROUNDING * norms(target) or (enough and norms(rest) <= enough):
            break
        active = np.r_[np.flatnonzero(weights), best]
        while len(active):
            trial, current = np.linalg.lstsq(generators[active].T, target)[0], weights[active]
            if (trial > 0).all():
                weights[active] = trial
                break
            falls = np.maximum(current - trial, np.finfo(float).tiny)
            steps = np.divide(current, falls, out=np.full(len(active), np.inf), where=trial <= 0)
            weights[active] = np.maximum(current + steps.min() * (trial - current), 0)
            weights[active[np.argmin(steps)]] = 0
            active = active[weights[active] > 0]
    return weights


def shortest_above(rows: Array, levels: Array) -> Array | None:
    """The shortest w with rows @ w ≥ levels, for positive levels; None if there is none."""
    scale = levels.max()
    weights = cone_weights(np.c_[rows, levels / scale], np.eye(rows.shape[1] + 1)[-1])
    active = weights > 0
    w = np.linalg.lstsq(rows[active], levels[active])[0]
    reached = (rows @ w / levels).min()
    return w / reached if reached > 0 else None


def nearest_indices(points: Array, others: Array, slack: float = 0.0) -> Array:
    """For each point, which of the others is the nearest, or at most 1 + ``slack`` times as far as that."""
    from scipy.spatial import KDTree  # slow to import

    return KDTree(others).query(points, eps=slack)[1]
