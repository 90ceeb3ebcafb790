"""Which rows follow from others, by non-negative least squares. This serves where a conversion would be too large."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.numerics.linalg import norms, power_of_two, unit
from spectrapoly.core.numerics.scalars import Array

_IMPLIED = 1e-13  # of its length, in even units: a row that others give to within this adds nothing to them


def is_needed(rows: Array, given: Array) -> Array:
    """Which rows are no sums, with positive weights, of the others and the ``given`` ones. A row in doubt is kept.

    This is Clarkson's method: each row is tested against the few that are kept so far. If it fails, the test gives a
    direction in which it sticks out, and the row that sticks out most in that direction is kept. So the work grows
    with the rows times the kept ones, and not with the square of the rows.
    """
    even = in_even_units(np.vstack([rows, given]))
    is_kept = np.arange(len(even)) >= len(rows)
    heights = even @ even.mean(axis=0)
    heights = heights if (heights > 0).all() else np.ones(len(even))
    for index in range(len(rows)):
        while not is_kept[index] and norms(rest := _beyond_cone(even[is_kept], even[index])) > _IMPLIED:
            gains = np.where(is_kept, -np.inf, even @ rest / heights)
            is_kept[np.argmax(gains) if gains[index] > _IMPLIED else index] = True
    for index in np.flatnonzero(is_kept[: len(rows)])[::-1].tolist():
        is_kept[index] = False
        is_kept[index] = distance_to_cone(even[is_kept], even[index]) > _IMPLIED
    return is_kept[: len(rows)]


def in_even_units(rows: Array) -> Array:
    """Scaling a row or a column does not change which rows follow from others."""
    rows = unit(rows / power_of_two(abs(rows).max(axis=0, initial=0)))
    return unit(rows / power_of_two(abs(rows).max(axis=0, initial=0)))


def distance_to_cone(rows: Array, target: Array) -> float:
    """How far the target is from the cone of the rows, at most."""
    return float(norms(_beyond_cone(rows, target)))


def weights_in_cone(rows: Array, target: Array) -> Array:
    """The weights, none negative, that bring a sum of the rows nearest to the target. All are 0 if that fails."""
    from scipy.optimize import nnls  # slow to import

    try:
        return nnls(rows.T, target)[0] if len(rows) else np.zeros(0)
    except RuntimeError:
        return np.zeros(len(rows))


def _beyond_cone(rows: Array, target: Array) -> Array:
    return target - weights_in_cone(rows, target) @ rows
