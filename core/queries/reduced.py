"""Queries to a pencil or a conic model, after its facial reduction."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.audit.rows import Enclosure
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.proximity import ray_distances
from spectrapoly.core.queries import distances
from spectrapoly.core.queries.brackets import Brackets, Queries
from spectrapoly.core.queries.probe import Probe

_REACH = 4.0  # times the dimension and the longest axis: no point of a bounded set is farther from the centre


@dataclass(frozen=True, eq=False)
class Supports:
    """The audited answers to some support problems, a row for each direction d."""

    valid: Functions
    """Inequalities that hold on the set, whose outer normals are about d."""
    points: Enclosure
    """Points of the set, where those touch it."""
    reached: Array
    """A lower bound of d · x at each point."""


class ReducedQueries(Queries):
    """The reduced set's oracle proposes each answer, and the audit turns it into a bound."""

    def __init__(self, probe: Probe) -> None:
        self.probe, self._embedding = probe, probe.embedding

    def require_a_point(self) -> None:
        """Nothing is left to do, since the set's centre has passed the audit in the set-up."""

    def likely_sizes(self) -> Array:
        return abs(self._embedding.axes.T) @ self._embedding.oracle.scales

    def support(self, directions: Array) -> Brackets:
        """A direction that rises along a line or a ray is not solved for."""
        found = Brackets.unknown(len(directions))
        is_endless = self.along_lines(directions) > tolerances.PARALLEL
        is_endless[~is_endless] = self.steepest(directions[~is_endless]) > tolerances.NEARBY
        found.lower[is_endless] = np.inf
        if len(rows := np.flatnonzero(~is_endless)):
            found.narrow(rows, self._finite_support(directions[rows]))
        return found

    def distances(self, points: Array, enough: Array | None, lifts: Array | None = None) -> Brackets:
        """If ``lifts`` has the model's variables for a point of the set near each point, they are tried first."""
        if enough is None:
            enough = np.zeros(len(points))
        sizes = np.maximum(self.extents(points), self._embedding.resolution / tolerances.VERIFY)
        return Brackets(*distances.from_the_set(self.probe, points, lifts, enough), sizes)

    def extents(self, points: Array) -> Array:
        """The size of the set, as far as it bears on the distance of each point."""
        return norms(points - self._embedding.origin) + self._embedding.oracle.scales.max(initial=0)

    def along_lines(self, directions: Array) -> Array:
        """The length of each direction's part along the set's lines."""
        return norms(directions @ self._embedding.lines.T)

    def steepest(self, directions: Array) -> Array:
        """For each unit row d, a lower bound of d · r over the unit recession directions r, or 0 if none is found.

        The recession direction that is nearest to d is the one along which d · x rises most.
        """
        embedding = self._embedding
        if embedding.cone is not None and len(directions):
            with suppress(NumericalError):
                nearest = ray_distances(embedding, unit(directions @ embedding.axes.T @ embedding.axes)).points
                rays = self.probe.directions(embedding.cone, nearest)
                return (np.einsum("ij,ij->i", directions, rays.middle) - norms(rays.radius)) / norms(rays.middle)
        return np.zeros(len(directions))

    def solved(self, directions: Array) -> Supports:
        """Solve the support problem of each unit row, and audit both its point and its cut."""
        valid, contacts = self.probe.supporting(-directions)
        points = self.probe.points(contacts)
        errors = np.einsum("ij,ij->i", abs(directions), points.radius)
        return Supports(valid, points, np.einsum("ij,ij->i", directions, points.middle) - errors)

    def _finite_support(self, directions: Array) -> Brackets:
        embedding, found = self._embedding, self.solved(directions)
        heights = np.einsum("ij,ij->i", directions, found.points.middle - embedding.origin)
        sizes = norms(directions @ embedding.axes.T * embedding.oracle.scales) + abs(heights)
        sizes = np.maximum(sizes, embedding.resolution / tolerances.VERIFY)
        return Brackets(found.reached, self._levels(found.valid, directions, found.points.middle), sizes)

    def _levels(self, valid: Functions, directions: Array, points: Array) -> Array:
        """Upper bounds of the support, from valid inequalities and the points where they touch.

        A dual's normal is the direction but for its last digits. The bound allows for that tilt over the set's reach.
        """
        embedding, tilts = self._embedding, valid.normals + directions
        reach = _REACH * embedding.oracle.dimension * norms(tilts @ embedding.axes.T * embedding.oracle.scales)
        reach += norms(tilts) * norms(points - embedding.origin)
        errors = np.array([valid[np.array([i])].errors(points[[i]])[0] for i in range(len(points))])
        levels = valid.rows[:, 0] + np.einsum("ij,ij->i", tilts, points) + reach + errors
        return np.where(norms(tilts) <= tolerances.NEARBY, levels, np.inf)
