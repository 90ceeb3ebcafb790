"""The points and cuts found so far. By convexity, all of the points' hull is feasible at no further cost."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.bodies.body import Contacts
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class Combinations:
    """Points of the hull, each as a few of the pool's generators with weights."""

    members: Array
    weights: Array


class Pool:
    """Generators (u, w), which are points or recession directions, and cuts (1, h)."""

    def __init__(self, scales: Array, hidden: int, directions: Array) -> None:
        self._scales = scales
        self._batches = [np.zeros((1, len(scales) + hidden)), directions]  # the centre comes first
        self._visible = np.vstack([batch[:, : len(scales)] for batch in self._batches])
        self._is_point = np.arange(len(self._visible)) == 0
        self.cuts = np.zeros((0, len(scales) + 1))
        self._touching = np.zeros(0, dtype=int)  # for each cut, the generator that was found with it

    def add(self, contacts: Contacts) -> None:
        has_cut = contacts.cuts[:, 1:].any(axis=1)
        self._touching = np.r_[self._touching, len(self._visible) + np.flatnonzero(has_cut)]
        self.add_generators(contacts.points, are_points=True)
        self.cuts = np.vstack([self.cuts, contacts.cuts[has_cut]])

    def contacts(self) -> Contacts:
        return Contacts(self.points(Combinations(self._touching[:, None], np.ones((len(self.cuts), 1)))), self.cuts)

    def add_generators(self, generators: Array, are_points: bool) -> None:
        self._batches.append(generators.copy())
        self._visible = np.vstack([self._visible, generators[:, : len(self._scales)]])
        self._is_point = np.r_[self._is_point, np.full(len(generators), are_points)]

    def nearest(self, targets: Array) -> Combinations:
        """The point of the hull that is nearest to each target u.

        With the target as the origin, it lies under the point of the cone over the hull that is nearest to (1, 0).
        """
        from scipy.optimize import nnls  # slow to import, and needless for a pencil

        k, is_point = len(self._scales), self._is_point
        found = Combinations(np.zeros((len(targets), k + 1), dtype=int), np.zeros((len(targets), k + 1)))
        generators, up = (self._visible * self._scales).T, np.eye(1, k + 1)[0]
        for i, target in enumerate(targets * self._scales):
            offsets = generators - target[:, None] * is_point
            lengths = np.maximum(norms(offsets.T), 1e-300)
            closest = int(np.argmin(np.where(is_point, lengths, np.inf)))
            found.members[i, 0], found.weights[i, 0] = closest, 1.0
            with suppress(RuntimeError, ValueError):  # then the closest point has to do
                weights = nnls(np.vstack([is_point * lengths[closest], offsets]) / lengths, up)[0] / lengths
                used = np.flatnonzero(weights > 0)[: k + 1]
                if (total := weights[used] @ is_point[used]) > 0:
                    found.members[i, : len(used)], found.weights[i, : len(used)] = used, weights[used] / total
        return found

    def coordinates(self, chosen: Combinations) -> Array:
        """The u of points of the hull."""
        return np.einsum("ij,ijk->ik", chosen.weights, self._visible[chosen.members])

    def points(self, chosen: Combinations) -> Array:
        """Their (u, w)."""
        self._batches = [np.vstack(self._batches)]
        starts = np.arange(len(chosen.members) + 1) * chosen.members.shape[1]
        shape = len(chosen.members), len(self._visible)
        weights: Any = sparse.csr_array((chosen.weights.ravel(), chosen.members.ravel(), starts), shape)
        return weights @ self._batches[0]

    def deepest(self, targets: Array) -> Array:
        """For each target, the cut that it is farthest beyond."""
        lengths = norms(self.cuts[:, 1:] / self._scales)
        return self._lowest(np.c_[np.ones(len(targets)), targets], self.cuts / lengths[:, None])

    def first_met(self, directions: Array) -> Array:
        """For each ray from the centre, the cut that it meets first."""
        return self._lowest(directions, self.cuts[:, 1:])

    def _lowest(self, vectors: Array, rows: Array) -> Array:
        if not len(rows) or not len(vectors):
            return np.tile(np.eye(1, self.cuts.shape[1]), (len(vectors), 1))
        chunks = np.array_split(vectors, 1 + len(vectors) * len(rows) // tolerances.CHUNK)
        return self.cuts[np.concatenate([(chunk @ rows.T).argmin(axis=1) for chunk in chunks])]
