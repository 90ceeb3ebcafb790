"""Top eigenvectors of many matrices Σ di Bi at once, by Lanczos's method from vectors that are already near them.

Nothing proves that the eigenvalue is the top one, so these vectors serve cuts alone: any vector gives a valid cut.
"""

from __future__ import annotations

import numpy as np

from spectrapoly.core.numerics.scalars import Array

_STEPS = 2.6  # times the cube root of the size, since the top gap of a random matrix is like size^(-2/3)
_CYCLES = 2  # after these, a direct method is the cheaper
_BREAKDOWN = 1e-5  # a residual this small, beside the matrix, is the noise of single precision


def top_vectors(matrices: Array, directions: Array, starts: Array, allowed: Array) -> tuple[Array, Array]:
    """Unit vectors, and whether the estimated error of each eigenvalue λ is within ``allowed`` · λ².

    ``matrices`` has the shape (k, m, m), in single precision, and the sums have a norm of at most 1.
    """
    steps = round(_STEPS * matrices.shape[1] ** (1 / 3))
    vectors, pending = starts.astype(np.float32), np.arange(len(starts))
    for _ in range(_CYCLES):
        vectors[pending], values, errors = _cycle(matrices, directions[pending], vectors[pending], steps)
        pending = pending[~(errors <= allowed[pending] * values**2)]
        if not len(pending):
            break
    found = vectors.astype(float)
    is_settled = np.ones(len(found), dtype=bool)
    is_settled[pending] = False
    return found / np.sqrt(np.einsum("nm,nm->n", found, found))[:, None], is_settled


def _cycle(matrices: Array, directions: Array, starts: Array, steps: int) -> tuple[Array, Array, Array]:
    """The top Ritz vectors and values, and for each the squared residual over the gap to the next value."""
    (k, m, _), n = matrices.shape, len(starts)
    stacked, weights = matrices.reshape(k * m, m), directions.T.astype(np.float32)[:, None]
    basis, tridiagonal = np.empty((steps + 1, m, n), dtype=np.float32), np.zeros((n, steps + 1, steps + 1))
    basis[0], length = starts.T, np.zeros(n, dtype=np.float32)
    for j in range(steps):
        image = ((stacked @ basis[j]).reshape(k, m, n) * weights).sum(axis=0)
        if j:
            image -= length * basis[j - 1]
        tridiagonal[:, j, j] = along = np.einsum("mn,mn->n", image, basis[j])
        image -= along * basis[j]
        length = np.sqrt(np.einsum("mn,mn->n", image, image))
        length *= length > _BREAKDOWN * abs(tridiagonal[:, 0, 0])
        tridiagonal[:, j + 1, j] = length
        np.divide(image, np.where(length > 0, length, np.inf), out=basis[j + 1])
    values, mixes = np.linalg.eigh(tridiagonal[:, :steps, :steps])
    vectors = np.einsum("jmn,jn->nm", basis[:steps], mixes[:, :, -1].T.astype(np.float32))
    lengths = np.sqrt(np.einsum("nm,nm->n", vectors, vectors))
    is_lost = ~(lengths > 0.5)  # after a breakdown, the top value may belong to a zero vector
    vectors = np.where(is_lost[:, None], starts, vectors / np.maximum(lengths, 0.5)[:, None])
    gaps = np.maximum(values[:, -1] - values[:, -2], np.finfo(np.float32).tiny)
    return vectors, values[:, -1], np.where(is_lost, np.inf, (length * mixes[:, -1, -1]) ** 2 / gaps)
