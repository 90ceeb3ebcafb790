"""Sharpen the face that a solver found.

A solver finds a face to about the square root of its tolerance. With U = F Fᵀ of the right rank,
the conditions ⟨Ai, U⟩ = 0 and A(z) F = 0 are smooth equations in (z, F), which Gauss-Newton steps
solve to rounding. Their Jacobian is regular across the face when the ranks of A(z) and U add up.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg

from spectrapoly.core import tolerances
from spectrapoly.core.layout import Layout
from spectrapoly.core.linalg import norms, rational_basis, span
from spectrapoly.core.scalars import Array

_CUTOFFS = (1e-3, 1e-5, 1e-1)  # guesses of where the dual's true eigenvalues end, the likeliest first
_COLLAPSED = 1e-4  # a column of F that shrinks to this is on its way to zero
_DENOMINATORS = (4, 32, 256)
_LARGEST_JACOBIAN = 20_000_000


def polished_kernel(
    layout: Layout, table: Array, point: Array, dual: Array, noise: float
) -> tuple[list[Array], float] | None:
    """For each block, vectors that every semidefinite matrix in the table's span annihilates.

    Also returns how uncertain the vectors are. None if no such face is near the solver's answer.
    """
    spectra = [np.linalg.eigh(block) for block in layout.split(dual)]
    top = max(values.max(initial=0) for values, _ in spectra)
    tried = []
    for cutoff in _CUTOFFS if top > 0 else ():
        factors = [
            vectors[:, (big := values > cutoff * top)] * np.sqrt(values[big] / top) for values, vectors in spectra
        ]
        while (ranks := [f.shape[1] for f in factors]) not in tried and any(ranks):
            tried.append(ranks)
            if (kernel := _in_small_fractions(layout, table, factors, noise)) is not None:
                return kernel, noise
            factors, residual, blur = _gauss_newton(layout.split(table), point, factors)
            shapes = [np.linalg.svd(factor, full_matrices=False) for factor in factors]
            factors = [u[:, s > _COLLAPSED] * s[s > _COLLAPSED] for u, s, _ in shapes]
            if ranks != [f.shape[1] for f in factors] or residual > tolerances.CLEAR:
                continue
            if (kernel := _in_small_fractions(layout, table, factors, noise)) is not None:
                return kernel, noise
            if residual <= tolerances.ZERO * noise / 4:
                return [u for u, _, _ in shapes], max(blur, residual)
    return None


def _in_small_fractions(layout: Layout, table: Array, factors: list[Array], noise: float) -> list[Array] | None:
    """The kernel, if it has a basis of small fractions that a definite dual confirms to rounding.

    When the ranks do not add up, the equations fix the kernel only to a higher root of the noise.
    But such sets mostly come from exact data, where the kernel is rational.
    """
    for denominator in _DENOMINATORS:
        bases = [rational_basis(factor, denominator).astype(float) for factor in factors]
        kernel = [np.linalg.qr(basis).Q for basis in bases]
        small, part = layout.compress(table, kernel)
        dual = np.concatenate([(k.T @ f @ f.T @ k).ravel() for k, f in zip(kernel, factors, strict=True)])
        least, felt = small.lowest(dual), span(part, tolerances.ZERO * noise / 40)
        if small.lowest(dual - felt @ dual @ felt) > least / 2 > 0:
            return kernel
    return None


def _gauss_newton(blocks: list[Array], point: Array, factors: list[Array]) -> tuple[list[Array], float, float]:
    """The improved factors, the size of ⟨Ai, F Fᵀ⟩ relative to F Fᵀ, and the uncertainty of F."""
    active = [b for b, factor in enumerate(factors) if factor.size]
    ends = np.cumsum([factors[b].size for b in active])
    n, factors = len(point), list(factors)
    if (n + ends[-1]) ** 2 > _LARGEST_JACOBIAN:
        return factors, np.inf, np.inf
    z = point / norms(point)
    best, stalled = (factors, np.inf, np.inf), 0
    for _ in range(60):
        flat = np.concatenate([factors[b].ravel() for b in active])
        products = np.hstack([(blocks[b] @ factors[b]).reshape(n, -1) for b in active])
        slack = [np.kron(np.tensordot(z, blocks[b], 1), np.eye(factors[b].shape[1])) for b in active]
        jacobian = np.block(
            [
                [np.zeros((n, n)), 2 * products],
                [products.T, scipy.linalg.block_diag(*slack)],
                [scipy.linalg.block_diag(z, flat)],  # neither z nor F may shrink to nothing
            ]
        )
        residuals = np.r_[products @ flat, z @ products, 0, 0]
        step = scipy.linalg.lstsq(jacobian, -residuals, cond=1e-9, lapack_driver="gelsy")[0]
        residual = float(norms(residuals) / (flat @ flat))
        stalled = 0 if residual < best[1] / 2 else stalled + 1
        pieces = np.split(step[n:], ends[:-1])
        moves = [piece.reshape(factors[b].shape) for b, piece in zip(active, pieces, strict=True)]
        if residual < best[1]:
            turn = max(_turn(factors[b], move) for b, move in zip(active, moves, strict=True))
            best = (list(factors), residual, turn)
        if stalled == 3 or residual == 0:
            break
        z = z + step[:n]
        for b, move in zip(active, moves, strict=True):
            factors[b] = factors[b] + move
    return best


def _turn(factor: Array, move: Array) -> float:
    """By what angle a step turns the range of a factor."""
    basis, values, _ = np.linalg.svd(factor, full_matrices=False)
    return float(np.linalg.norm(move - basis @ (basis.T @ move)) / max(values.min(), _COLLAPSED))
