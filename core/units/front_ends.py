"""The ends of a front, from support queries to its upper image.

An end is best in one objective. To make it efficient, the others get a small weight, each divided by its range. Those
ranges are what is sought, so the queries are repeated until the weights agree with the ranges that they give. Every
test here compares an objective with its own range, its own value or the error of its own queries, and never with the
embedding or with another objective. So the outcome does not depend on the units that the search began in.

For an ordering cone other than the orthant, the levels along its facets' normals stand in for the objectives.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.embedding import Embedding
from spectrapoly.core.search.run import RunState

_TILT = 1e-3  # the weight of the other objectives at an end
_MOST_STEEPENINGS = 3  # each multiplies the tilt of an end that was not reached by _TILT again
_MOST_ROUNDS = 6
_AT_A_VERTEX = 1e-6  # of the range: a polyhedral front's end is reached when its objective is this near its best
_ON_THE_WAY = 0.5  # the same for a curved front, whose best may only be approached along an asymptote
_ARRIVED = 1e-5  # of the range: an end this near its best hardly moves with the weights
_ROUGHLY, _CLOSELY = 3.0, 1.1  # the factor within which weights and ranges must agree: for such ends, and for others
_LONGEST_STEP = np.log(100.0)  # of the secant method, in the logarithm of a weight
_DISTINCT = 100.0  # times the error of an objective's own query: a smaller range may be that error alone
_RESOLVED = 10.0  # times the error that an objective has where its weight is small


@dataclass(frozen=True, eq=False)
class Ends:
    """The points at a front's ends, and what they show of each objective."""

    points: Array
    heights: Array
    """From a lower bound of the objective up to its worst value at an end."""
    is_flat: Array
    """Whether the height is too small to be told from 0."""
    is_resolved: Array
    """Whether the queries were accurate enough for the height to be the objective's range."""


@dataclass(frozen=True, eq=False)
class EndSearch:
    """For a set that lies in a translate of a cone."""

    embedding: Embedding
    run: RunState
    facets: Array
    """The inner normals of the cone."""
    best: Array
    """A lower bound of the set along each of those."""
    rounding: Array
    """The least error that a level along each of those can have."""
    is_polyhedral: bool

    def ends(self) -> Ends:
        found = self._agreeing_ends()
        found = self._along_asymptotes(found) or found
        if len(self.facets) <= 2 or found.is_flat.sum() >= len(self.facets) - 1:
            return found
        return self._with_joint_ends(found, np.where(found.is_flat, self._spreads, found.heights))

    @property
    def _spreads(self) -> Array:
        """The embedding's size along each objective, as a first guess of its range."""
        return abs(self.facets @ self.embedding.axes.T) @ self.embedding.oracle.scales

    def _agreeing_ends(self) -> Ends:
        """The single ends whose ranges agree with the weights that gave them, or else those that come nearest to it."""
        ranges, previous, tried = self._spreads, None, []
        for _ in range(_MOST_ROUNDS):
            found = self._single_ends(ranges)
            if found.is_flat.sum() >= len(ranges) - 1:
                return found
            change = np.log(np.where(found.is_flat, 1.0, found.heights / ranges))
            change[~found.is_flat] -= change[~found.is_flat].mean()  # a common factor changes no query
            has_arrived = len(ranges) == 2 and (self._shortfalls(found.points) <= _ARRIVED * found.heights).all()
            if np.ptp(change) <= np.log(_ROUGHLY if has_arrived else _CLOSELY):
                return found
            tried.append((float(np.ptp(change)), found))
            step: Array | None = change
            if previous is not None and not self.is_polyhedral:
                is_diverging = change @ previous[0] > previous[0] @ previous[0]
                if is_diverging or self._has_only_asymptotes(found):
                    step = _secant_step(change, *previous)
            if step is None:
                break
            previous = change, step
            ranges = np.where(found.is_flat, ranges, found.heights * np.exp(step - change))
        return min(tried, key=lambda pair: pair[0])[1]

    def _single_ends(self, ranges: Array) -> Ends:
        """The ends that are best in one objective. One that falls short of its best is asked for with less tilt."""
        own = np.eye(len(ranges))
        weights = (own + _TILT) / ranges
        points, gaps = self._lowest(weights)
        for _ in range(_MOST_STEEPENINGS):
            found = self._judged(points, gaps, weights)
            allowed = (_AT_A_VERTEX if self.is_polyhedral else _ON_THE_WAY) * found.heights
            is_short = ~found.is_flat & (self._shortfalls(points) > np.maximum(allowed, self.rounding))
            if not is_short.any() or len(ranges) == 1:
                break
            weights[is_short] *= np.where(own[is_short], 1.0, _TILT)
            points[is_short], gaps[is_short] = self._lowest(weights[is_short])
        return self._judged(points, gaps, weights)

    def _has_only_asymptotes(self, found: Ends) -> bool:
        """Whether no objective attains its best. One that does so misses it by about the square of the tilt."""
        is_short = self._shortfalls(found.points) > _TILT / 10 * found.heights
        return not self.is_polyhedral and bool((is_short & found.is_resolved).all())

    def _along_asymptotes(self, found: Ends) -> Ends | None:
        """The ends for weights from the best values, if no objective attains its best and none of those is 0.

        Far out, such a front looks like a hyperbola, on which any weights agree with the ranges that they give.
        """
        if not self._has_only_asymptotes(found) or (abs(self.best) <= _TILT * self._shortfalls(found.points)).any():
            return None
        other = self._single_ends(abs(self.best))
        return other if other.is_resolved.all() else None

    def _with_joint_ends(self, found: Ends, ranges: Array) -> Ends:
        """Also with the ends that are best in all objectives but one, which may be worse in that one."""
        others = 1 - np.eye(len(ranges))
        points = np.vstack([found.points, self._lowest((others + _TILT) / ranges)[0]])
        heights = np.where(found.is_flat, found.heights, self._heights(points))
        return Ends(points, heights, found.is_flat, found.is_resolved)

    def _judged(self, points: Array, gaps: Array, weights: Array) -> Ends:
        """For one end for each objective. A gap in a weighted sum may be slack in any of its terms."""
        heights, errors = self._heights(points), gaps[:, None] / weights
        if self.is_polyhedral:  # a vertex has no slack
            is_flat = heights <= self.rounding
            return Ends(points, heights, is_flat, ~is_flat)
        is_short = self._shortfalls(points) > _ON_THE_WAY * heights
        is_flat = heights <= np.maximum(_DISTINCT * errors.diagonal(), self.rounding)
        is_flat |= is_short & (heights <= tolerances.CLEAR * abs(self.best))
        return Ends(points, heights, is_flat, ~is_flat & ~is_short & (heights > _RESOLVED * errors.max(axis=0)))

    def _heights(self, points: Array) -> Array:
        levels = points @ self.facets.T
        return levels.max(axis=0) - np.minimum(self.best, levels.min(axis=0))

    def _shortfalls(self, points: Array) -> Array:
        """How far each objective stays above its best, at its own end."""
        return np.einsum("ij,ij->i", points, self.facets) - self.best

    def _lowest(self, weights: Array) -> tuple[Array, Array]:
        """For each row of weights, the point with the least weighted sum, and the duality gap of that sum."""
        embedding, oracle = self.embedding, self.embedding.oracle
        normals = -weights @ self.facets @ embedding.axes.T * oracle.scales
        contacts = self.run.ask(oracle.support, unit(normals))
        self.run.solver.check_time()
        points, cuts = contacts.points[:, : oracle.dimension], contacts.cuts
        slacks, lengths = abs(cuts[:, 0] + np.einsum("ij,ij->i", cuts[:, 1:], points)), norms(cuts[:, 1:])
        # An answer with no cut has the centre as its point, which is off by about the set's size.
        distances = np.where(lengths > 0, slacks / np.maximum(lengths, tolerances.TINY), 1.0)
        return embedding.points(points), distances * norms(normals)


def _secant_step(change: Array, previous_change: Array, previous_step: Array) -> Array | None:
    """The step in the logarithms of the ranges after which the ``change`` that they ask for should vanish.

    Along an asymptote, the plain step can lead away from that fixed point. None if there is no such point, because the
    last step made no difference: the front then looks the same at every size, as that of two powers does.
    """
    difference = change - previous_change
    if norms(difference) <= np.log(_CLOSELY) * min(1.0, float(norms(previous_step))) / 2:
        return None
    share = (change @ difference) / (difference @ difference)
    correction = -share * (previous_step + difference)
    return change + correction * min(1.0, _LONGEST_STEP / max(float(abs(correction).max()), tolerances.TINY))
