"""The rate at which one objective is traded for another at a point of a front, such as euros for a tonne.

All objectives are minimised here. An efficient point y minimises some sum w · y with w ≥ 0, and the rate of objective i
per objective j is w[j] / w[i]. The listed points have such weights, from which the estimate is interpolated. The bounds
come from convexity: the true weights must keep every listed point above the front's tangent plane.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import GeneratedSet
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.linear_programs import linear_program
from spectrapoly.core.results.trade_off import Samples


@dataclass(frozen=True, repr=False)
class Rate:
    """How much one objective gets worse for each unit by which another gets better, in the user's units."""

    value: float
    """The estimate."""
    low: float
    """The true rate is at least this."""
    high: float
    """The true rate is at most this. At a corner of the front, there is a whole range of true rates."""

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return f"<Rate: about {self.value:.4g}, and between {self.low:.4g} and {self.high:.4g}>"


def rate_at(point: Array, paid: int, gained: int, samples: Samples, outer: Polyhedron, scale: Array) -> Rate:
    """The rate of the objective ``paid`` per unit of the objective ``gained``, with all others kept as they are."""
    offsets = (samples.points - point) / scale
    [shares] = GeneratedSet.of(offsets).nearest_weights(np.zeros((1, len(point))))
    weights = shares @ unit(np.maximum(samples.normals, 0) * scale)
    estimate = weights[gained] / weights[paid] if weights[paid] > 0 else np.inf

    slack = (point[paid] - _least_possible(point, paid, outer)) / scale[paid]
    rounding = tolerances.RESOLUTION * (abs(samples.points) + abs(point)) / scale
    low, high = _bounds(offsets + rounding, paid, gained, max(slack, 0.0))
    units = scale[paid] / scale[gained]
    return Rate(float(np.clip(estimate, low, high) * units), float(low * units), float(high * units))


def _least_possible(point: Array, objective: int, outer: Polyhedron) -> float:
    """A lower bound of one objective where the others are as at the point."""
    is_below = outer.A[:, objective] < 0
    slacks = (outer.b - outer.A @ point)[is_below]
    return float(point[objective] + (slacks / outer.A[is_below, objective]).max(initial=-np.inf))


def _bounds(offsets: Array, paid: int, gained: int, slack: float) -> tuple[float, float]:
    """The range of w[gained] over the w ≥ 0 with w[paid] = 1 and w · offset ≥ -slack for each listed point."""
    if slack == np.inf:
        return 0.0, np.inf
    rows = offsets.copy()
    rows[:, paid] += slack
    rows = unit(rows[norms(rows) > 0])
    ranges = np.tile([0.0, np.inf], (rows.shape[1], 1))
    ranges[paid] = 1
    program = linear_program(rows, np.tile([0, np.inf], (len(rows), 1)), ranges)

    def end(sign: float, if_unknown: float) -> float:
        try:
            found = program.maximise(sign * np.eye(len(ranges))[gained])
        except NumericalError:  # as where there is no upper end
            return if_unknown
        return if_unknown if found is None else float(found.point[gained])

    return end(-1, 0.0), end(1, np.inf)
