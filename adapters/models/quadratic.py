"""Quadratic forms as sums of squares. CVXPY and PICOS drop a variable from one for its unit alone."""

from __future__ import annotations

import numpy as np
from scipy import linalg

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array

_INDEFINITE = 1e6 * tolerances.ROUNDING
"""By how much a matrix with a diagonal of ones may miss being semidefinite. CVXPY allows as much."""


def root(matrix: Array) -> Array | None:
    """R with RᴴR = matrix, or None if there is none. Each pivot is measured against its own diagonal entry."""
    units = np.sqrt(abs(matrix.diagonal()))
    if matrix[units == 0].any():
        return None
    divisors = np.where(units > 0, units, 1.0)
    balanced = matrix / np.outer(divisors, divisors)
    factorise = linalg.get_lapack_funcs("pstrf", [balanced])
    upper, order, rank, _ = factorise(balanced, tol=20 * len(matrix) * tolerances.ROUNDING)
    factor = np.triu(upper)[:rank, np.argsort(order)]
    return factor * units if abs(factor.conj().T @ factor - balanced).max() <= _INDEFINITE else None
