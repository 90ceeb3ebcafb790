"""Units in which a polyhedron's rows or generators have entries of about one size.

`column_units` and the distances guide the choice of pivots, of an interior point and of the order of the rows. No
decision depends on them. A test that does decide uses `equilibrated`, which gives the same rows in any units.
"""

from __future__ import annotations

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, power_of_two, unit
from spectrapoly.core.numerics.scalars import Array


def distances_of_rows(rows: Array) -> Array:
    """How far from the origin each row (b, -a) passes, for a ≠ 0."""
    return abs(rows[:, 0]) / norms(rows[:, 1:] * _slope_units(rows[:, 1:]))


def distances_of_generators(generators: Array) -> Array:
    """How far from the origin each vertex (1, x) lies. It is 0 for a direction (0, d)."""
    return norms(generators[:, 1:] * _slope_units(generators[:, 1:])) * generators[:, 0]


def column_units(rows: Array, distances: Array) -> Array:
    """Powers of two that make the columns about equally large, where the first one follows the nearer rows."""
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
    """
    pattern = (rows != 0).astype(float)
    logarithms = np.log2(np.where(rows != 0, abs(rows), 1.0))
    shares = pattern / np.maximum(pattern.sum(axis=1, keepdims=True), 1)
    normal = np.diag(pattern.sum(axis=0)) - pattern.T @ shares
    right = logarithms.sum(axis=0) - shares.T @ logarithms.sum(axis=1)
    columns = np.linalg.lstsq(normal, right, rcond=tolerances.RESOLUTION)[0]
    return unit(rows / np.exp2(columns.round()))


def _slope_units(normals: Array) -> Array:
    """Powers of two that give each column a largest entry of about 1, once each row has that too."""
    sizes = abs(normals)
    units = 1 / power_of_two(sizes.max(axis=0, initial=0))
    sizes = sizes * units
    sizes /= power_of_two(sizes.max(axis=1, keepdims=True))
    return units / power_of_two(sizes.max(axis=0, initial=0))
