"""Sharpen the face that a solver found.

A solver finds a face to about the square root of its tolerance. With U = F Fᵀ of the right rank,
the conditions ⟨Ai, U⟩ = 0 and A(z) F = 0 are smooth equations in (z, F), which Gauss-Newton steps
solve to rounding. Their Jacobian is regular across the face when the ranks of A(z) and U add up.
When they do not, the equations fix F only to a higher root of the noise, and two other ways are tried.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, rational_basis, span
from spectrapoly.core.numerics.scalars import Array

_CUTOFFS = (1e-3, 1e-5, 1e-1)  # guesses of where the dual's true eigenvalues end, the likeliest first
_COLLAPSED = 1e-4  # a column of F that shrinks to this is on its way to zero
_VANISHING = 1e-3  # an eigenvalue of A(z) that is zero at the solution may still be this large
_BARELY_VANISHING = 3e-2  # and this large behind a harsh congruence
_DENOMINATORS = (4, 64)
_MOST_STEPS = 60
_LARGEST_JACOBIAN = 20_000_000
_RANK_CUT = 1e-9  # the Jacobian is singular along a face, and smaller singular values would turn noise into steps

Kernel = list[Array]
"""Orthonormal columns for each block."""


@dataclass(frozen=True, eq=False)
class Polisher:
    """A table, with a solver's point and dual for it."""

    layout: Layout
    table: Array
    point: Array
    dual: Array
    noise: float

    def kernel(self, inner: bool) -> tuple[Kernel, float] | None:
        """Vectors that every semidefinite matrix in the table's span annihilates, and their uncertainty.

        None if no such face is near the solver's answer. With ``inner``, a smaller face will do.
        """
        blurred = []
        for found in filter(None, self._candidates(inner)):
            if found[1] <= max(tolerances.SAME, tolerances.ZERO * self.noise):
                return found
            blurred.append(found)
        return min(blurred, key=lambda found: found[1], default=None)

    def _candidates(self, inner: bool) -> Iterator[tuple[Kernel, float] | None]:
        """The outcome of each way to polish, the likeliest first."""
        spectra = [np.linalg.eigh(block) for block in self.layout.split(self.dual)]
        top = max(values.max(initial=0) for values, _ in spectra)
        if not top > 0:
            return
        tried: list[list[int]] = []
        for cutoff in _CUTOFFS:
            factors = [
                vectors[:, (big := values > cutoff * top)] * np.sqrt(values[big] / top) for values, vectors in spectra
            ]
            while (ranks := [f.shape[1] for f in factors]) not in tried and any(ranks):
                tried.append(ranks)
                first = inner and len(tried) == 1
                yield self._in_small_fractions(factors)
                if first:
                    yield self._of_the_point(_VANISHING, sum(ranks) + 1)
                factors, residual, blur = self._gauss_newton(factors, orthogonal=True)
                shapes = [np.linalg.svd(factor, full_matrices=False) for factor in factors]
                factors = [u[:, s > _COLLAPSED] * s[s > _COLLAPSED] for u, s, _ in shapes]
                if ranks == [f.shape[1] for f in factors] and residual <= tolerances.CLEAR:
                    yield self._in_small_fractions(factors)
                    if residual <= tolerances.zero(self.noise / 4):
                        if first and blur > tolerances.SAME:  # a sign that the ranks do not add up after all
                            yield self._of_the_point(_BARELY_VANISHING, sum(ranks) + 1)
                        yield [u for u, _, _ in shapes], max(blur, residual)
                    elif first:
                        yield self._of_the_point(_VANISHING, sum(ranks))

    def _in_small_fractions(self, factors: list[Array]) -> tuple[Kernel, float] | None:
        """A kernel near the factors' range that has a basis of small fractions, if a definite dual confirms it.

        Exact data mostly have one. The dual feels an error only by its square, so the equations must also have a clear
        rank.
        """
        zero, blur = tolerances.zero(self.noise), tolerances.ZERO * self.noise
        for denominator in _DENOMINATORS if zero < tolerances.SAME / 100 else _DENOMINATORS[:1]:
            kernel = [np.linalg.qr(rational_basis(factor, denominator).astype(float)).Q for factor in factors]
            small, part = self.layout.compress(self.table, kernel)
            dual = np.concatenate([(k.T @ f @ f.T @ k).ravel() for k, f in zip(kernel, factors, strict=True)])
            felt = span(part, zero / 40)
            if small.lowest(dual - felt @ dual @ felt) > small.lowest(dual) / 2 > blur:
                values = np.linalg.svd(self.layout.times(self.table, kernel), compute_uv=False)
                if not ((values > zero) & (values < 10 * np.sqrt(blur))).any():
                    return kernel, self.noise
        return None

    def _of_the_point(self, vanishing: float, least: int) -> tuple[Kernel, float] | None:
        """The kernel of a nearby A(z) that is singular to rounding, if its dimension is at least ``least``."""
        spectra = [np.linalg.eigh(block) for block in self.layout.split(self.point @ self.table)]
        top = max(values.max(initial=0) for values, _ in spectra)
        factors = [vectors[:, values < vanishing * top] for values, vectors in spectra]
        if sum(factor.shape[1] for factor in factors) < least:
            return None
        factors, residual, blur = self._gauss_newton(factors, orthogonal=False)
        if residual > tolerances.zero(self.noise / 4):
            return None
        return [np.linalg.qr(factor).Q for factor in factors], max(blur, residual)

    def _gauss_newton(self, factors: list[Array], orthogonal: bool) -> tuple[list[Array], float, float]:
        """Solve A(z) F = 0, and ⟨Ai, F Fᵀ⟩ = 0 if ``orthogonal``. Returns F, the residual and F's uncertainty."""
        blocks, active = self.layout.split(self.table), [b for b, factor in enumerate(factors) if factor.size]
        ends = np.cumsum([factors[b].size for b in active])
        n, z, factors = len(self.point), self.point / norms(self.point), list(factors)
        best, stalled = (factors, np.inf, np.inf), 0
        if (n + ends[-1]) ** 2 > _LARGEST_JACOBIAN:
            return best
        for _ in range(_MOST_STEPS):
            flat, products = np.concatenate([f.ravel() for f in factors]), self.layout.times(self.table, factors)
            slack = []
            for b in active:
                matrix = np.tensordot(z, blocks[b], 1)
                if not orthogonal:  # only the range of F counts, and shrinking a column would pass for progress
                    matrix = _across(factors[b], matrix).T
                slack.append(np.kron(matrix, np.eye(factors[b].shape[1])))
            pairings = products if orthogonal else np.zeros_like(products)
            jacobian = np.block(
                [
                    [np.zeros((n, n)), 2 * pairings],
                    [products.T, scipy.linalg.block_diag(*slack)],
                    [scipy.linalg.block_diag(z, flat)],  # neither z nor F may shrink to nothing
                ]
            )
            residuals = np.r_[pairings @ flat, z @ products, 0, 0]
            step = scipy.linalg.lstsq(jacobian, -residuals, cond=_RANK_CUT, lapack_driver="gelsy")[0]
            residual = float(norms(residuals) / (flat @ flat))
            stalled = 0 if residual < best[1] / 2 else stalled + 1
            pieces = np.split(step[n:], ends[:-1])
            moves = {b: piece.reshape(factors[b].shape) for b, piece in zip(active, pieces, strict=True)}
            if residual < best[1]:
                best = (list(factors), residual, max(_turn(factors[b], move) for b, move in moves.items()))
            if stalled == 3 or residual == 0:
                break
            z = z + step[:n]
            for b, move in moves.items():
                factors[b] = factors[b] + move
        return best


def _across(factor: Array, move: Array) -> Array:
    """The part of a step that changes the range of a factor."""
    basis = np.linalg.qr(factor).Q
    return move - basis @ (basis.T @ move)


def _turn(factor: Array, move: Array) -> float:
    """By what angle a step turns the range of a factor."""
    return float(np.linalg.norm(_across(factor, move)) / max(float(np.linalg.norm(factor, -2)), _COLLAPSED))
