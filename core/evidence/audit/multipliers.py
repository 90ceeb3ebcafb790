"""The part of a dual that no cone restricts: the multipliers of stated and hidden equations. It is a guess."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.linalg
from scipy import sparse

from spectrapoly.core.evidence.audit.conditions import Conditions
from spectrapoly.core.evidence.audit.rows import Rows
from spectrapoly.core.numerics.projection import Projector
from spectrapoly.core.numerics.scalars import Array

_NEGLIGIBLE = 1e-11  # relative to the terms of a sum, or to the largest singular value
_DENSE = 40_000  # entries
_BALANCINGS = 12
_STEP_NOISE = 1e-14  # of the largest step: a smaller one is rounding, and would spoil a multiplier that is exactly 0


def with_multipliers(conditions: Conditions, duals: Array, fixed: Array, with_constant: bool) -> Array:
    """The duals, moved along the free directions until they solve the equations; the first only ``with_constant``."""
    free = _free_directions(conditions.cones[0], fixed)
    if not free.shape[1]:
        return duals
    rows = conditions.rows.taken(conditions.equations[0 if with_constant else 1 :])
    residuals = rows.values @ duals
    effects = sparse.csr_array(rows.values @ free)
    effects = sparse.coo_array(effects.multiply(abs(effects) > _NEGLIGIBLE * (rows.sizes @ abs(free))))
    effects.eliminate_zeros()
    if not effects.nnz or not residuals.any():
        return duals
    felt, row = np.unique(effects.row, return_inverse=True)
    used, column = np.unique(effects.col, return_inverse=True)
    left, right = _balanced(row, column, abs(effects.data))
    matrix = sparse.csr_array((effects.data * left[row] * right[column], (row, column)))
    wanted = -residuals[felt] * left[:, None]
    if len(felt) * len(used) <= _DENSE:
        steps = scipy.linalg.lstsq(matrix.toarray(), wanted, cond=_NEGLIGIBLE, check_finite=False)[0]
    else:
        steps = Projector(matrix).project(np.zeros((duals.shape[1], len(used))), wanted.T)[0].T
    steps[abs(steps) <= _STEP_NOISE * abs(steps).max(axis=0)] = 0
    return duals + free[:, used] @ (steps * right[:, None])


def _free_directions(cones: Rows, fixed: Array) -> Any:
    """Sparse columns that change no row of the cones. A row's own variable makes up for the others in it."""
    own = np.flatnonzero(np.bincount(cones.column, minlength=len(fixed))[cones.column] == 1)
    served, first = np.unique(cones.row[own], return_index=True)
    pivot = np.full(cones.shape[0], -1)
    pivot[served] = own[first]
    is_free = ~fixed
    is_free[cones.column[pivot[served]]] = is_free[cones.column[pivot[cones.row] < 0]] = False
    free, entries = np.flatnonzero(is_free), np.flatnonzero(is_free[cones.column])
    pivots = pivot[cones.row[entries]]
    values = np.r_[np.ones(len(free)), -cones.value[entries] / cones.value[pivots]]
    places = np.r_[free, cones.column[pivots]], np.searchsorted(free, np.r_[free, cones.column[entries]])
    return sparse.csc_array((values, places), (len(fixed), len(free)))


def _balanced(row: Array, column: Array, sizes: Array) -> tuple[Array, Array]:
    """Factors for the rows and the columns that bring the entries' logarithms near zero."""
    logarithms, left, right = np.log2(sizes), np.zeros(row.max() + 1), np.zeros(column.max() + 1)
    for _ in range(_BALANCINGS):
        left = -np.bincount(row, logarithms + right[column]) / np.bincount(row)
        right = -np.bincount(column, logarithms + left[row]) / np.bincount(column)
    for _ in range(2):  # then the largest entries, so that a stray tiny one does not rule
        for factors, index in ((left, row), (right, column)):
            largest = np.full(len(factors), -np.inf)
            np.maximum.at(largest, index, logarithms + left[row] + right[column])
            factors -= largest
    return 2.0 ** np.round(left), 2.0 ** np.round(right)
