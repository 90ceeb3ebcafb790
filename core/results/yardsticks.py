"""What counts as a small change of an objective, when a decision is chosen on a front.

Each yardstick has an entry for each objective, in the user's units and with every objective minimised.

- The *tolerance* is ε times the result's scale: the error that the user has accepted.
- The *size* is the order of magnitude of an objective near a point. The other three are derived from these two.
- The *allowed gap* is how far a listed choice may be from the best before the model is solved.
- The *accuracy* is what is then asked of a solve.
- The *round-off* is how far a value may lie beyond a bound and still meet it.

On a bounded front the size is the objective's range. An unbounded front has no range, and its listed points may reach
millions of times further than the values of interest. There the size is that of the point's own value. The extent of
the listed points can make it smaller, but never larger.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import cone_weights, norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.results.trade_off import TradeOff

NEAR = 4.0  # times ε: where the front is steep, an error of ε across it is several ε in one objective
_COARSEST = 0.1  # of an objective's size: a listed choice that may be worse by more is not used, whatever ε is
_ACCURACY = 1e-4  # of an objective's size, for a solve: a tenth of the finest default ε of a front
_UPRIGHT = 0.05  # of an objective's weight: the others have less at its end, and about as much where a front runs off
_DISTINCT = 10.0  # times its possible error: a smaller value at an end may be 0


@dataclass(frozen=True, eq=False)
class Yardsticks:
    """For a front that lists at least one point."""

    trade_off: TradeOff
    outer: Polyhedron
    """The outer approximation of the upper image, in doubles."""
    scale: Array
    """The result's units, in which ε and all distances between points are measured."""
    eps: float
    """The ε that was asked for. It is positive."""

    @property
    def tolerance(self) -> Array:
        return self.eps * self.scale

    @cached_property
    def listed_ranges(self) -> Array:
        """The ranges of the listed points. An objective that is constant on them has a small positive one."""
        return self.trade_off.sizes(self.tolerance)

    @cached_property
    def is_unbounded(self) -> bool:
        """Whether the upper image may recede beyond the ordering cone, so that the front has no end there."""
        rays = unit(self.trade_off.rays / self.scale)
        others = unit(np.vstack([self.outer.rays, self.outer.lines, -self.outer.lines]) / self.scale)
        return any(norms(cone_weights(rays, other) @ rays - other) > tolerances.CLEAR for other in others)

    def sizes(self, point: Array) -> Array:
        """The order of magnitude of each objective near a point. On an unbounded front, 0 has that of the tolerance."""
        if not self.is_unbounded:
            return self.listed_ranges
        extent = np.maximum(self.listed_ranges, abs(point - self._points.min(axis=0)))
        return np.minimum(np.maximum(abs(point), self.tolerance), extent)

    def allowed_gap(self, point: Array) -> Array:
        """By how much a listed choice with these values may fall short of the best before the model is solved."""
        sizes = self.sizes(point)
        if self.is_unbounded:
            sizes = np.minimum(sizes, abs(point))
        return np.minimum(NEAR * self.tolerance, _COARSEST * sizes)

    def accuracy(self, point: Array) -> Array:
        """The error that a solve near a point may leave. It is within the tolerance, if a solver can deliver that."""
        sizes = self.sizes(point)
        return np.clip(self.tolerance, tolerances.SOLVED * sizes, _ACCURACY * sizes)

    def round_off(self, point: Array) -> Array:
        """How far a point may lie beyond a bound: a billionth of its value, or of the tolerance if that is larger."""
        sizes, values = self.sizes(point), abs(point)
        of_the_solvers = tolerances.NEARBY * np.minimum(np.maximum(values, self.tolerance), sizes)
        return of_the_solvers + tolerances.RESOLUTION * np.maximum(values, sizes)

    def meets(self, point: Array, box: Array) -> bool:
        """Whether a point is in a box, which has a row (low, high) for each objective, up to round-off."""
        round_off = self.round_off(point)
        return bool(((point >= box[:, 0] - round_off) & (point <= box[:, 1] + round_off)).all())

    @cached_property
    def ideal(self) -> Array:
        """The best listed value of each objective.

        An objective that improves for ever has no best value. It gets its value at the front's end, improved by the
        size of that value or by one unit of the scale, whichever is more.
        """
        best = self._points.min(axis=0)
        if not self.is_unbounded or not self._ends:
            return best
        at_the_end = self._points[list(self._ends.values())].min(axis=0)
        ideal = np.maximum(best, at_the_end - np.maximum(abs(at_the_end), self.scale))
        ideal[list(self._ends)] = best[list(self._ends)]
        return ideal

    def sizes_at_the_end(self) -> Array:
        """The sizes by which scale="auto" marks off the part of an unbounded front near its end; NaN where none does.

        They are those of the objectives' best values. If all of these may be 0, they are those of the other objectives'
        values at the end. A listed end is found with a small weight on the other objectives, so it is not exact. The
        terms of that weighted sum show which values are clearly not 0.
        """
        of_the_best, of_the_others = np.full((2, len(self.scale)), np.nan)
        round_off = tolerances.NEARBY * np.minimum(self.tolerance, self.listed_ranges)
        for objective, end in self._ends.items():
            values = np.where(abs(self._points[end]) > round_off, abs(self._points[end]), 0.0)
            terms = abs(self.trade_off.samples.normals[end]) * values
            if terms[objective] > terms.sum() / 2:
                of_the_best[objective] = values[objective]
            of_the_others = np.fmin(of_the_others, np.where(terms > _DISTINCT * terms[objective], values, np.nan))
        of_the_others[list(self._ends)] = np.nan
        return of_the_others if np.isnan(of_the_best).all() else of_the_best

    @property
    def _points(self) -> Array:
        return self.trade_off.samples.points

    @cached_property
    def _ends(self) -> dict[int, int]:
        """For each objective that seems to have a best value, the index of the listed point that is best in it.

        The outer polyhedron of a curved front recedes a little further than the front, and so bounds no objective.
        There the trade-offs tell, with each weight multiplied by its objective's listed range. No claim rests on this.
        """
        weights = abs(self.trade_off.samples.normals) * self.listed_ranges
        is_upright = (weights.sum(axis=1, keepdims=True) - weights <= _UPRIGHT * weights).any(axis=0)
        is_bounded = np.isfinite(self.outer.support(-np.eye(len(self.scale))))
        has_best = is_bounded if is_bounded.any() else is_upright
        return {i: int(self._points[:, i].argmin()) for i in np.flatnonzero(has_best).tolist()}
