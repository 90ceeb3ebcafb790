"""The analytic centre: the point where the determinant of the pencil is largest."""

from __future__ import annotations

import numpy as np
import scipy.linalg

from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array

_CENTRED = 1e-3  # any Newton decrement below 1 proves the set bounded; this is also well centred
_STEPS = 2.0 ** np.arange(-6, 3, 0.5)
_TO_THE_BOUNDARY = 0.95  # the longest step, as a share of the way to the boundary
_LEAST_PIVOT = 1e-4  # above it, the normal equations keep half of the digits


def analytic_centre(layout: Layout, start: Array, directions: Array, most: int = 200) -> Array | None:
    """The z that maximises det(start + z @ directions), for a definite ``start``.

    None if Newton's method does not arrive in ``most`` steps, as on every unbounded set.
    """
    z = np.zeros(len(directions))
    if not len(directions):
        return z
    for _ in range(most):
        matrix = start + z @ directions
        if not layout.is_definite(matrix):
            return None
        white = layout.whiten(directions, matrix)
        step = _fit(white, layout.identity)
        values = layout.eigenvalues(step @ white)
        decrement = norms(values)
        if decrement < _CENTRED:
            return z + step
        if values.min() >= 0 or not np.isfinite(decrement):
            return None
        lengths = np.r_[1 / (1 + decrement), _STEPS[_STEPS * -values.min() < _TO_THE_BOUNDARY]]
        z = z + lengths[np.argmax(np.log1p(np.outer(lengths, values)).sum(axis=1))] * step
    return None


def _fit(rows: Array, target: Array) -> Array:
    """Least squares: by the normal equations where they are accurate, since they are much faster."""
    lengths, rows = norms(rows), unit(rows)
    factor, failed = scipy.linalg.lapack.dpotrf(rows @ rows.T)
    if not failed and np.diagonal(factor).min() > _LEAST_PIVOT:
        return scipy.linalg.cho_solve((factor, False), rows @ target, check_finite=False) / lengths
    q, r = np.linalg.qr(rows.T)
    return np.linalg.lstsq(r, target @ q, rcond=0)[0] / lengths


def definite_guess(layout: Layout, table: Array) -> Array | None:
    """A z with table[0] + z @ table[1:] definite, if one of two cheap guesses is."""
    if layout.is_definite(table[0]):
        return np.zeros(len(table) - 1)
    fit = np.linalg.lstsq(table.T, layout.identity)[0]
    return fit[1:] / fit[0] if fit[0] > 0 and layout.is_definite(fit @ table) else None
