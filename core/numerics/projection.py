"""Nearest solutions of sparse linear equations, whatever their rank."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array

_REGULARISATIONS = (1e-12, 1e-9)  # the second serves when a pivot of the first rounds to zero
_DENSE_ROW = 10  # times the root of the order, as in the AMD ordering
_MANY_ROWS = 10_000
_FEW_ENTRIES = 10  # in a row, on average
_NARROW_PANEL = 2
_MOST_REFINEMENTS = 30
_PROGRESS = 0.8  # refinement ends when a step leaves more than this share of the residual


class Factors:
    """The LU factors of a sparse definite or quasi-definite matrix, which needs no pivoting.

    SuperLU's ordering takes quadratic time on dense rows. So it orders the others, and those come last.
    """

    def __init__(self, symmetric: Any) -> None:
        matrix, self._order = sparse.csc_array(symmetric), None
        dense = np.diff(matrix.indptr) > _DENSE_ROW * np.sqrt(matrix.shape[0])
        if not dense.any() or dense.all():
            self._factors = _lu(matrix, "MMD_AT_PLUS_A")
            return
        [others] = np.nonzero(~dense)
        places = _lu(matrix[:, others][others], "MMD_AT_PLUS_A").perm_c.copy()  # a view would keep those factors
        self._order = np.r_[others[np.argsort(places)], np.flatnonzero(dense)]
        self._factors = _lu(matrix[:, self._order][self._order], "NATURAL")

    def solve(self, right: Array) -> Array:
        if self._order is None:
            return self._factors.solve(right)
        solution = np.empty_like(right)
        solution[self._order] = self._factors.solve(right[self._order])
        return solution


def _lu(matrix: Any, ordering: str) -> Any:
    """SuperLU's work arrays have a column for each in its panel. Narrow panels serve a very sparse matrix as well."""
    panel = _NARROW_PANEL if matrix.shape[0] > _MANY_ROWS and matrix.nnz <= _FEW_ENTRIES * matrix.shape[0] else None
    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix), ordering, diag_pivot_thresh=0.0, panel_size=panel, options=options)


class Projector:
    """Moves vectors x onto {x : G x = h}, with one factorisation of [[I, Gᵀ], [G, -ρI]].

    The small ρ lets G have dependent rows. Refinement takes its effect out again.
    """

    def __init__(self, matrix: Any) -> None:
        entries = sparse.coo_array(matrix)
        m, n = entries.shape
        largest = np.zeros(m)
        np.maximum.at(largest, entries.row, abs(entries.data))
        self._lengths = np.where(largest > 0, largest, 1.0)
        values = entries.data / self._lengths[entries.row]
        self._matrix = sparse.csr_array((values, (entries.row, entries.col)), shape=(m, n))
        self._sizes = abs(self._matrix)
        self._reach = np.maximum(np.bincount(entries.row, abs(values), m), 1)[:, None]
        every = np.arange(n + m)
        places = np.r_[every, n + entries.row, entries.col], np.r_[every, entries.col, n + entries.row]
        for regularisation in _REGULARISATIONS:
            diagonal = np.where(every < n, 1.0, -regularisation)
            try:
                self._factors = Factors(sparse.csc_array((np.r_[diagonal, values, values], places), (n + m, n + m)))
            except RuntimeError:
                continue
            return
        raise NumericalError("the linear equations of the set could not be factorised")

    def project(self, vectors: Array, values: Array | None = None, unit: float = np.inf) -> tuple[Array, Array]:
        """The nearest solution to each row of ``vectors``, and whether it solves the equations up to rounding.

        A residual is judged against its own terms, and against the vector's largest entry or ``unit`` if that is less.
        """
        x = vectors.T.copy()
        wanted = 0.0 if values is None else np.atleast_2d(values / self._lengths).T
        previous, size = np.full(len(vectors), np.inf), abs(x).max(axis=0, initial=tolerances.TINY)
        pending = np.ones(len(vectors), dtype=bool)
        for _ in range(_MOST_REFINEMENTS):
            residuals = wanted - self._matrix @ x
            size = np.maximum(size, abs(x).max(axis=0, initial=0))
            terms = self._sizes @ abs(x) + self._reach * np.minimum(size, unit)
            misses = abs(residuals / terms).max(axis=0, initial=0)
            pending &= (misses > tolerances.ROUNDING / 2) & (misses < _PROGRESS * previous)
            if not pending.any():
                break
            right = np.vstack([np.zeros((len(x), pending.sum())), residuals[:, pending]])
            x[:, pending] += self._factors.solve(right)[: len(x)]
            previous = misses
        return x.T, misses <= tolerances.ZERO * tolerances.ROUNDING

    def multipliers(self, vector: Array) -> Array:
        """Roughly the μ that brings Gᵀ μ nearest to ``vector``."""
        solution = self._factors.solve(np.r_[vector, np.zeros(len(self._lengths))])
        return solution[len(vector) :] / self._lengths

    def holds_termwise(self, vector: Array) -> bool:
        """Whether G x = 0 holds by cancellation, and not because some coefficient is merely small.

        Entries of x that should be zero hold noise, so several levels of it are taken for zero in turn.
        """
        for noise in tolerances.NOISE_LEVELS:
            clean = np.where(abs(vector) > noise * abs(vector).max(initial=0), vector, 0.0)
            if (abs(self._matrix @ clean) <= tolerances.CANCELLED * (self._sizes @ abs(clean))).all():
                return True
        return False


def product_without_round_off(left: Any, right: Any) -> Any:
    """The sparse product, with zeros where the terms cancel up to rounding."""
    product = sparse.csr_array(left @ right)
    real = abs(product) > 4 * tolerances.ROUNDING * sparse.csr_array(abs(left) @ abs(right))
    return sparse.csr_array(product.multiply(real))
