"""How many more solves a search is likely to need.

On a smooth boundary in k dimensions, dividing the error by q takes q^((k - 1) / 2) times the solves. A set with flat
sides takes fewer, so the estimate tends to be too high, and falls as the run goes on.
"""

from __future__ import annotations

import math

_MOST = 10**9
_ERROR_OF_THE_BOX = 0.3  # times √k, in shares of the ranges: how far a corner of a round set's box is from its ends


def solves_left(answers: int, error: float, eps: float, dimension: int) -> int | None:
    """For a search that has come to an error with so many answers. None if nothing can be said yet."""
    if error <= eps:
        return 0
    if not answers or not eps or not math.isfinite(error):
        return None
    growth = math.exp(min((dimension - 1) / 2 * math.log(error / eps), math.log(_MOST)))
    return min(max(round(answers * (growth - 1)), 1), _MOST)


def solves_in_all(eps: float, dimension: int) -> int | None:
    """Before any solve, for an eps that is a share of each coordinate's range."""
    left = solves_left(2 * dimension, _ERROR_OF_THE_BOX * math.sqrt(dimension), eps, dimension)
    return None if left is None else 2 * dimension + left
