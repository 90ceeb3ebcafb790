"""Queries to a pencil or a conic model, after its facial reduction."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.proximity import ray_distances
from spectrapoly.core.queries import distances
from spectrapoly.core.queries.brackets import Brackets, Queries
from spectrapoly.core.queries.probe import Probe

_REACH = 4.0  # times the dimension and the longest axis: the set's frame leaves no point of a bounded set farther out


class ReducedQueries(Queries):
    def __init__(self, probe: Probe) -> None:
        self._probe, self._embedding = probe, probe.embedding

    def require_a_point(self) -> None:
        """The centre has passed the audit in the set-up."""

    def support(self, directions: Array) -> Brackets:
        """A direction that rises along a line or a ray is not solved for."""
        found = Brackets.unknown(len(directions))
        is_endless = norms(directions @ self._embedding.lines.T) > tolerances.PARALLEL
        is_endless[~is_endless] = self._rises(directions[~is_endless])
        found.lower[is_endless] = np.inf
        if len(rows := np.flatnonzero(~is_endless)):
            found.narrow(rows, self._solved(directions[rows]))
        return found

    def distances(self, points: Array, enough: float | None) -> Brackets:
        sizes = norms(points - self._embedding.origin) + self._embedding.oracle.scales.max(initial=0)
        sizes = np.maximum(sizes, self._embedding.resolution / tolerances.VERIFY)
        return Brackets(*distances.from_the_set(self._probe, points, None, np.full(len(points), enough or 0.0)), sizes)

    def _rises(self, directions: Array) -> Array:
        """Along the recession direction that is nearest to each."""
        embedding = self._embedding
        if embedding.cone is not None and len(directions):
            with suppress(NumericalError):
                nearest = ray_distances(embedding, unit(directions @ embedding.axes.T @ embedding.axes)).points
                rays = self._probe.directions(embedding.cone, nearest)
                rises = np.einsum("ij,ij->i", directions, rays.middle) - norms(rays.radius)
                return rises > tolerances.NEARBY * norms(rays.middle)
        return np.zeros(len(directions), dtype=bool)

    def _solved(self, directions: Array) -> Brackets:
        embedding = self._embedding
        valid, contacts = self._probe.supporting(-directions)
        points = self._probe.points(contacts)
        lower = np.einsum("ij,ij->i", directions, points.middle) - np.einsum("ij,ij->i", abs(directions), points.radius)
        offsets = points.middle - embedding.origin
        sizes = norms(directions @ embedding.axes.T * embedding.oracle.scales) + abs(
            np.einsum("ij,ij->i", directions, offsets)
        )
        sizes = np.maximum(sizes, embedding.resolution / tolerances.VERIFY)
        return Brackets(lower, self._levels(valid, directions, points.middle), sizes)

    def _levels(self, valid: Functions, directions: Array, points: Array) -> Array:
        """A dual's normal is the direction but for its last digits. The level allows for that over the set's reach."""
        embedding, tilts = self._embedding, valid.normals + directions
        reach = _REACH * embedding.oracle.dimension * norms(tilts @ embedding.axes.T * embedding.oracle.scales)
        reach += norms(tilts) * norms(points - embedding.origin)
        errors = np.array([valid[np.array([i])].errors(points[[i]])[0] for i in range(len(points))])
        levels = valid.rows[:, 0] + np.einsum("ij,ij->i", tilts, points) + reach + errors
        return np.where(norms(tilts) <= tolerances.NEARBY, levels, np.inf)
