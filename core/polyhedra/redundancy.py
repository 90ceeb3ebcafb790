"""Which rows follow from others, by non-negative least squares. This serves where a conversion would be too large."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, power_of_two
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.balancing import equilibrated
from spectrapoly.core.polyhedra.rounding import SHARE

_IMPLIED = 1e-13  # of its length, in even units: a row that others give to within this adds nothing to them
_ATTEMPTS = 3  # each resolves entries that are about twelve digits smaller than the last one did


def is_needed(rows: Array, given: Array) -> Array:
    """Which rows are no sums, with positive weights, of the others and the ``given`` ones. A row in doubt is kept.

    This is Clarkson's method: each row is tested against the few that are kept so far. If it fails, the test gives a
    direction in which it sticks out, and the row that sticks out most in that direction is kept. So the work grows
    with the rows times the kept ones, and not with the square of the rows.
    """
    even = equilibrated(np.vstack([rows, given]))
    is_kept = np.arange(len(even)) >= len(rows)
    heights = even @ even.mean(axis=0)
    heights = heights if (heights > 0).all() else np.ones(len(even))
    for index in range(len(rows)):
        while not is_kept[index] and norms(rest := _beyond_cone(even[is_kept], even[index])) > _IMPLIED:
            gains = np.where(is_kept, -np.inf, even @ rest / heights)
            is_kept[np.argmax(gains) if gains[index] > _IMPLIED else index] = True
        if not is_kept[index]:
            is_kept[index] = not is_in_cone(even[is_kept], even[index])
    for index in np.flatnonzero(is_kept[: len(rows)])[::-1].tolist():
        is_kept[index] = False
        is_kept[index] = not is_in_cone(even[is_kept], even[index])
    return is_kept[: len(rows)]


def is_in_cone(rows: Array, target: Array) -> bool:
    """Whether the target is a sum of the rows with positive weights. Give them `equilibrated` together.

    Each entry of the sum is held to its own terms, by the rule of `rounding`. Least squares alone would overlook the
    small entries, such as the slope of the bound t ≤ 10¹⁴. So if one of those is missed, the weights are found again
    with each entry measured by its terms.
    """
    units = np.ones(len(target))
    for _ in range(_ATTEMPTS):
        lengths = power_of_two(norms(rows / units))
        found = weights_in_cone(rows / units / lengths[:, None], target / units)
        if norms((target - found / lengths @ rows) / units) > tolerances.CLEAR * norms(target / units):
            return False
        without_round_off = np.where(found > _IMPLIED * found.max(initial=0), found, 0.0)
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


def _beyond_cone(rows: Array, target: Array) -> Array:
    return target - weights_in_cone(rows, target) @ rows
