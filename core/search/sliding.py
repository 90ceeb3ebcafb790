"""Cuts that slide along the boundary of a set, each towards the worst of the vertices that it helps to make."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.oracle import Contacts, SetOracle

_LOPSIDED = 3.0  # times the mean: a larger error pulls no harder


@dataclass(frozen=True)
class Pull:
    """One step of descent on Σ error^(power + 1), which tends to the largest error as the power grows."""

    power: float
    momentum: float
    step: float = 1.5
    """The step's length at the power 0, in multiples of the way to the mean of a cut's vertices."""


@dataclass(frozen=True, eq=False)
class Sliding:
    """Cuts that touch the set, with their points of contact and the velocities at which those move."""

    oracle: SetOracle
    points: Array
    """Where each cut touches the set."""
    cuts: Array
    is_free: Array
    """Which cuts may move. The others stay."""
    velocities: Array

    def slid(
        self, pairs: tuple[Array, Array], vertices: Array, errors: Array, pull: Pull, shoot: Callable[[Array], Contacts]
    ) -> Self:
        """The cuts after a step. ``pairs`` index the vertices and the cuts that meet, and ``shoot`` is a ray query."""
        vertex, cut = pairs
        weights = (np.minimum(errors / errors.mean(), _LOPSIDED) ** pull.power)[vertex]
        moves = self._along_the_cuts(self._means(cut, vertices[vertex], weights) - self.points)
        velocities = pull.momentum * self.velocities + pull.step / (1 + 2 * pull.power) * moves
        return replace(self, velocities=velocities)._aimed(self.points + velocities, shoot)

    def centred(self, pairs: tuple[Array, Array], vertices: Array, shoot: Callable[[Array], Contacts]) -> Self:
        """With each free cut replaced by the one under the middle of its vertices."""
        vertex, cut = pairs
        return self._aimed(self._means(cut, vertices[vertex], np.ones(len(cut))), shoot)

    def _means(self, cut: Array, vertices: Array, weights: Array) -> Array:
        """For each cut, the weighted mean of its vertices. One that has none, or may not move, keeps its point."""
        totals = np.bincount(cut, weights, len(self.points)) * self.is_free
        sums = np.array([np.bincount(cut, weights * along, len(self.points)) for along in vertices.T]).T
        return np.divide(sums, totals[:, None], out=self.points.copy(), where=totals[:, None] > 0)

    def _along_the_cuts(self, moves: Array) -> Array:
        scales = self.oracle.scales
        outward = unit(self.cuts[:, 1:] / scales) / scales  # by one of the user's lengths
        return moves - outward * np.einsum("ij,ij->i", moves * scales**2, outward)[:, None]

    def _aimed(self, aims: Array, shoot: Callable[[Array], Contacts]) -> Self:
        """A cut stays if its aim is the centre, or its ray does not leave the set."""
        moving = np.flatnonzero(self.is_free & aims.any(axis=1))
        found, points, cuts = shoot(aims[moving]), self.points.copy(), self.cuts.copy()
        is_found = found.points.any(axis=1)
        points[moving[is_found]] = found.points[is_found, : self.oracle.dimension]
        cuts[moving[is_found]] = found.cuts[is_found]
        return replace(self, points=points, cuts=cuts)
