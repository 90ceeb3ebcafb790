"""Which rows follow from others, by non-negative least squares. This serves where a conversion would be too large.

A row is a vector (b, -a) for an inequality a · x ≤ b, or a vector (1, x) or (0, d) for a point or a direction. By
Farkas' lemma, it is redundant if it lies in the cone of the others: if it is a sum of them with nonnegative weights.
"""

from __future__ import annotations

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, power_of_two
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.balancing import equilibrated
from spectrapoly.core.polyhedra.rounding import SHARE

_ROUND_OFF = 1e-13  # for rows of length 1: a smaller residual or weight is the round-off of least squares
_ATTEMPTS = 3  # each resolves entries that are about twelve digits smaller than the last one did


def is_needed(rows: Array, given: Array) -> Array:
    """Which rows do not follow from the others and the ``given`` ones, which always stay. A row in doubt is kept.

    This is Clarkson's method: each row is tested against the few that are kept so far. If it is not in their cone, the
    residual is a direction in which it sticks out. The row that sticks out most in that direction is surely needed, so
    that one is kept, and the test is repeated. So the work grows with the rows times the kept ones, and not with the
    square of the rows. A last pass drops the rows that were kept by a tie or in doubt, but follow from later ones.
    """
    even = equilibrated(np.vstack([rows, given]))
    is_kept = np.arange(len(even)) >= len(rows)
    # Rows are compared where they cross one plane, since a linear function is largest there at an extreme ray.
    heights = even @ even.mean(axis=0)
    if not (heights > 0).all():  # that plane misses some row, so the choice is only a guess
        heights = np.ones(len(even))
    for index in range(len(rows)):
        while not is_kept[index] and norms(residual := _residual(even[is_kept], even[index])) > _ROUND_OFF:
            gains = np.where(is_kept, -np.inf, even @ residual / heights)
            is_direction_reliable = gains[index] > _ROUND_OFF
            is_kept[np.argmax(gains) if is_direction_reliable else index] = True
        if not is_kept[index]:  # a short residual does not yet show that the small entries are met
            is_kept[index] = not is_in_cone(even[is_kept], even[index])
    for index in np.flatnonzero(is_kept[: len(rows)])[::-1].tolist():
        is_kept[index] = False
        is_kept[index] = not is_in_cone(even[is_kept], even[index])
    return is_kept[: len(rows)]


def is_in_cone(rows: Array, target: Array) -> bool:
    """Whether the target is a sum of the rows with nonnegative weights. Give them `equilibrated` together.

    Each entry of the sum is held to its own terms, by the rule of `rounding`. Least squares alone would overlook the
    small entries: it takes t ≤ 10¹⁴, which is the row (1, -10⁻¹⁴), for the row (1, 0) that always holds. So if a small
    entry is missed, the weights are found again with each entry measured by its terms.
    """
    units = np.ones(len(target))
    for _ in range(_ATTEMPTS):
        lengths = power_of_two(norms(rows / units))
        found = weights_in_cone(rows / units / lengths[:, None], target / units)
        is_clearly_outside = norms((target - found / lengths @ rows) / units) > tolerances.CLEAR * norms(target / units)
        if is_clearly_outside:
            return False
        # A tiny weight may be needed, or may be round-off that spoils an entry in which the target is 0.
        without_round_off = np.where(found > _ROUND_OFF * found.max(initial=0), found, 0.0)
        for weights in (found / lengths, without_round_off / lengths):
            terms = abs(target) + weights @ abs(rows)
            if (abs(target - weights @ rows) <= SHARE * terms).all():
                return True
        units = np.where(terms > 0, terms, terms[terms > 0].min())
    return False


def weights_in_cone(rows: Array, target: Array) -> Array:
    """The weights, none negative, that bring a sum of the rows nearest to the target. All are 0 if that fails."""
    from scipy.optimize import nnls  # slow to import

    try:
        return nnls(rows.T, target)[0] if len(rows) else np.zeros(0)
    except RuntimeError:
        return np.zeros(len(rows))


def _residual(rows: Array, target: Array) -> Array:
    return target - weights_in_cone(rows, target) @ rows
