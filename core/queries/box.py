"""The bounding box of a stopped run's set, in so many coordinates that its vertices cannot be listed."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from spectrapoly.core.errors import NumericalError, OverBudget
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.support_solver import SupportSolver
from spectrapoly.core.oracles.reduction import Reduction
from spectrapoly.core.queries.probe import Probe
from spectrapoly.core.queries.reduced import ReducedQueries
from spectrapoly.core.strategies.boxing import MOST_LISTED
from spectrapoly.core.strategies.outcome import Outcome


def unlisted_box(found: Outcome) -> Array | None:
    """A row (low, high) for each coordinate, in the attempt's units, if the limits allow it."""
    attempt, result, k = found.attempt, found.result, found.attempt.convex.dimension
    if k <= MOST_LISTED or result.converged or not isinstance(attempt.run.stop, OverBudget) or result.eps == np.inf:
        return None
    directions, levels = np.vstack([-np.eye(k), np.eye(k)]), np.full(2 * k, np.inf)
    if (supports := attempt.found(SupportSolver)) is not None:  # its presolve has asked along each coordinate
        cuts = supports.store.cuts_about_the_points()
        for side, direction in enumerate(directions):
            own = cuts[
                np.flatnonzero(((cuts.normals != 0) == (direction != 0)).all(axis=1) & (cuts.normals @ direction < 0))
            ]
            heights = (own.rows[:, 0] + own.errors(supports.store.points)) / -(own.normals @ direction)
            levels[side] = (heights + tolerances.ROUNDING * abs(heights)).min(initial=np.inf)
    elif (reduction := attempt.found(Reduction)) is not None:
        with suppress(NumericalError), attempt.run.winding_up():
            levels = ReducedQueries(Probe(reduction)).support(directions).upper
    return np.c_[-levels[:k], levels[k:]] if np.isfinite(levels).all() else None
