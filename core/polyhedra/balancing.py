"""Units in which a polyhedron's rows or generators have entries of about one size.

`column_units` and the distances only guide a conversion, in its choice of pivots, of an interior point and of the order
of the rows. The tests of whether a row follows from others use `equilibrated`, which depends on the user's units by
at most a factor of 2 in each column.
"""

from __future__ import annotations

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, power_of_two, unit
from spectrapoly.core.numerics.scalars import Array


def distances_of_rows(rows: Array) -> Array:
    """How far from the origin each row (b, -a) with a ≠ 0 passes, in units that make the columns of a alike."""
    return abs(rows[:, 0]) / norms(rows[:, 1:] * _slope_units(rows[:, 1:]))


def distances_of_generators(generators: Array) -> Array:
    """How far from the origin each vertex (1, x) lies. It is 0 for a direction (0, d)."""
    return norms(generators[:, 1:] * _slope_units(generators[:, 1:])) * generators[:, 0]


def column_units(rows: Array, distances: Array) -> Array:
    """Powers of two that make the columns about equally large.

    The first column holds the constants. Its unit comes from the row at the lower quartile of the distances, so that
    neither a few tiny constants nor many far bounds decide it.
    """
    units = _slope_units(rows[:, 1:])
    lengths = norms(rows[:, 1:] * units)
    has_both = (rows[:, 0] != 0) & (lengths > 0)
    if not has_both.any():
        return np.r_[1.0, units]
    typical = np.flatnonzero(has_both)[np.argsort(distances[has_both])[has_both.sum() // 4]]
    return np.r_[power_of_two(lengths[typical] / abs(rows[typical, 0])), units]


def equilibrated(rows: Array) -> Array:
    """Unit rows that do not depend on the units of the given rows and columns.

    This is Curtis and Reid's scaling, which fits the logarithms of the nonzero entries to zero by least squares.
    The rows' factors are eliminated from the normal equations, which leaves a small system for the columns' factors.
    """
    pattern = (rows != 0).astype(float)
    logarithms = np.log2(np.where(rows != 0, abs(rows), 1.0))
    shares = pattern / np.maximum(pattern.sum(axis=1, keepdims=True), 1)
    system = np.diag(pattern.sum(axis=0)) - pattern.T @ shares
    right = logarithms.sum(axis=0) - shares.T @ logarithms.sum(axis=1)
    columns = np.linalg.lstsq(system, right, rcond=tolerances.RESOLUTION)[0]
    return unit(rows / np.exp2(columns.round()))


def _slope_units(normals: Array) -> Array:
    """Powers of two that give each column a largest entry of about 1, once each row has that too."""
    sizes = abs(normals)
    units = 1 / power_of_two(sizes.max(axis=0, initial=0))
    sizes = sizes * units
    sizes /= power_of_two(sizes.max(axis=1, keepdims=True))
    return units / power_of_two(sizes.max(axis=0, initial=0))
