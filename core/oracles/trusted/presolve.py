"""Bounds that the rows of a mixed-integer linear model imply, and the smaller big-Ms that those bounds allow.

The rows are constant + matrix · z. The first ``equations`` of them vanish, and the others are not negative.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import power_of_two
from spectrapoly.core.numerics.scalars import Array

_MOST_PASSES = 20  # each carries a bound one row further
_ROUND_OFF = tolerances.ZERO * tolerances.ROUNDING  # of its terms: what a sum may be off by
_EXCESS = 2.0**10  # a big-M is left as it is unless it is so many times too large


def implied_bounds(matrix: Any, constant: Array, equations: int) -> tuple[Array, Array]:
    """A lower and an upper bound of each variable, which may be infinite.

    In a row that is not negative, each term is at least the negative of the most that the others can add up to.
    """
    entries = sparse.coo_array(sparse.vstack([matrix, -matrix[:equations]]))
    row, column, value, levels = entries.row, entries.col, entries.data, np.r_[constant, -constant[:equations]]
    lower, upper = np.full(matrix.shape[1], -np.inf), np.full(matrix.shape[1], np.inf)
    for _ in range(_MOST_PASSES):
        most = value * np.where(value > 0, upper[column], lower[column])
        is_endless = np.isinf(most)
        most[is_endless] = 0
        endless, sums, terms = (np.bincount(row, part, len(levels))[row] for part in (is_endless, most, abs(most)))
        others = levels[row] + (sums - most) + _ROUND_OFF * terms
        ends, is_known = -others / value, endless == is_endless
        before = np.r_[lower, upper]
        np.maximum.at(lower, column[is_known & (value > 0)], ends[is_known & (value > 0)])
        np.minimum.at(upper, column[is_known & (value < 0)], ends[is_known & (value < 0)])
        if (lower > upper).any() or np.allclose(before, np.r_[lower, upper], rtol=tolerances.ROUGH, atol=0):
            break
    return lower, upper


def with_tight_big_ms(
    matrix: Any, constant: Array, equations: int, integers: Array, bounds: tuple[Array, Array]
) -> tuple[Any, Array]:
    """A matrix and constants with the same integer solutions, in which no big-M is far larger than it need be.

    Let an inequality fall short by at most s within the bounds. If one step of an integer variable from its worst value
    adds more than s, the row holds from then on. So that step may as well add just a little more than s.
    """
    entries = sparse.coo_array(matrix)
    row, value, height = entries.row, entries.data, len(constant)
    is_integer = np.isin(entries.col, integers)
    lower, upper = (ends[entries.col] for ends in bounds)
    worst = np.where(
        value > 0, np.where(is_integer, np.floor(lower), lower), np.where(is_integer, np.ceil(upper), upper)
    )
    shortfall = -(constant + np.bincount(row, value * worst, height))
    round_off = _ROUND_OFF * np.bincount(row, abs(value * worst), height)
    shortfall = np.where(shortfall > round_off, shortfall + round_off, 0)
    is_loose = is_integer & (row >= equations) & (shortfall[row] > 0) & (abs(value) > _EXCESS * shortfall[row])
    tight = value.copy()
    tight[is_loose] = np.sign(value[is_loose]) * power_of_two(2 * shortfall[row[is_loose]])
    old, new = (np.bincount(row[is_loose], part[is_loose] * worst[is_loose], height) for part in (value, tight))
    return sparse.csr_array((tight, (row, entries.col)), matrix.shape), (constant + old) - new
