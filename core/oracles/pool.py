"""The points and cuts that solves have found. By convexity, all of the points' hull is feasible at no further cost."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.numerics.convex_combinations import ConvexCombinations, GeneratedSet
from spectrapoly.core.numerics.halfspaces import lowest
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.oracle import Contacts


@dataclass(frozen=True, eq=False)
class _Contents:
    """A pool's arrays, replaced in one step, so that Ctrl-C cannot leave half an answer in it."""

    batches: tuple[Array, ...]
    hull: GeneratedSet
    cuts: Array
    touching: Array


class Pool:
    """Generators (u, w), which are points or recession directions, and cuts (1, h). Both keep their indices."""

    def __init__(self, scales: Array, hidden: int) -> None:
        self._scales, k = scales, len(scales)
        nothing = GeneratedSet(np.zeros((0, k)), np.zeros(0, dtype=bool))
        self._contents = _Contents((np.zeros((0, k + hidden)),), nothing, np.zeros((0, k + 1)), np.zeros(0, dtype=int))

    @property
    def hull(self) -> GeneratedSet:
        """The generators as scales · u, so that distances are the user's."""
        return self._contents.hull

    @property
    def cuts(self) -> Array:
        return self._contents.cuts

    @property
    def touching(self) -> Array:
        """For each cut, the generator that was found with it, or -1."""
        return self._contents.touching

    @property
    def size(self) -> int:
        """How many generators and cuts it has."""
        return len(self.hull.is_point) + len(self.cuts)

    @property
    def generators(self) -> Array:
        if len(self._contents.batches) > 1:
            self._contents = replace(self._contents, batches=(np.vstack(self._contents.batches),))
        return self._contents.batches[0]

    def add(self, contacts: Contacts) -> None:
        first = len(self.hull.is_point)
        self.add_generators(contacts.points, np.ones(len(contacts.points), dtype=bool))
        self.add_cuts(contacts.cuts, first + np.arange(len(contacts.cuts)))

    def add_generators(self, generators: Array, is_point: Array) -> None:
        old = self._contents
        visible = np.vstack([old.hull.generators, generators[:, : len(self._scales)] * self._scales])
        hull = GeneratedSet(visible, np.concatenate([old.hull.is_point, is_point]))
        self._contents = replace(old, batches=(*old.batches, generators.copy()), hull=hull)

    def add_cuts(self, cuts: Array, touching: Array) -> None:
        """A row with no slope is no cut, and is left out."""
        old, is_cut = self._contents, cuts[:, 1:].any(axis=1) & np.isfinite(cuts).all(axis=1)
        cuts, touching = np.vstack([old.cuts, cuts[is_cut]]), np.concatenate([old.touching, touching[is_cut]])
        self._contents = replace(old, cuts=cuts, touching=touching)

    def nearest(
        self, targets: Array, enough: float = 0.0, start: ConvexCombinations | None = None
    ) -> ConvexCombinations:
        """The point of the hull that is nearest to each target u, or any within ``enough``."""
        return self.hull.nearest(targets * self._scales, enough, start)

    def gaps(self, combinations: ConvexCombinations, targets: Array) -> Array:
        """The vectors from points of the hull to their targets u, in the user's lengths."""
        return self.hull.gaps(combinations, targets * self._scales)

    def points(self, combinations: ConvexCombinations) -> Array:
        """Points of the hull as (u, w). Each is as large as the model."""
        return combinations.of(self.generators)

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
        return self.cuts[lowest(vectors, rows)]
