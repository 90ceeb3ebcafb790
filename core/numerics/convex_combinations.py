"""The nearest points of conv(points) + cone(directions), for many targets at once.

This is Wolfe's method (P. Wolfe, Finding the nearest point in a polytope, Math. Programming 11, 1976). Each target
keeps a few generators with positive weights. It takes in the generator that promises most, and moves towards the
nearest point of their flat, dropping each one whose weight runs out on the way.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import nearest_indices, norms
from spectrapoly.core.numerics.scalars import Array

_SETTLED = 1e-6  # of its distance: a point that no generator can improve by more is the nearest
_DEPENDENT = 1e-14  # of its length: an edge that is this near the span of the others adds nothing to it
_SHORT_GAP = 1e-4  # of the set's size: the rounding of a convex combination can turn a shorter gap enough to mislead
_STEPS_A_DIMENSION = 15
_BATCH = 4000  # targets; more would leave the processor's cache


@dataclass(frozen=True, eq=False)
class ConvexCombinations:
    """Sums of a few generators each. No weight is negative, and those of the points sum to 1."""

    members: Array
    """The generators' indices, with a row for each convex combination."""
    weights: Array

    def __len__(self) -> int:
        return len(self.members)

    def __getitem__(self, rows: Any) -> ConvexCombinations:
        return ConvexCombinations(self.members[rows], self.weights[rows])

    @staticmethod
    def pure(indices: Array, width: int = 1) -> ConvexCombinations:
        """Single points, with room for ``width`` generators."""
        weights = np.zeros((len(indices), width))
        weights[:, 0] = 1
        return ConvexCombinations(np.repeat(indices[:, None], width, axis=1), weights)

    def replace(self, rows: Array, others: ConvexCombinations) -> None:
        self.members[rows], self.weights[rows] = others.members, others.weights

    def matrix(self, generators: int) -> Any:
        """Sparse: the convex combinations by the generators, with no stored zero."""
        used = self.weights != 0
        starts = np.r_[0, np.cumsum(used.sum(axis=1))]
        return sparse.csr_array((self.weights[used], self.members[used], starts), (len(self), generators))

    def of(self, vectors: Array) -> Array:
        """The convex combinations of any vectors, which have a row for each generator."""
        if self.members.size * vectors.shape[1] > tolerances.CHUNK // 100:
            return self.matrix(len(vectors)) @ vectors
        used = np.where(self.weights[..., None] != 0, vectors[self.members], 0.0)
        return np.einsum("ij,ijk->ik", self.weights, used)


@dataclass(frozen=True, eq=False)
class GeneratedSet:
    """conv(points) + cone(directions), by a list of both."""

    generators: Array
    is_point: Array

    @staticmethod
    def of(points: Array, directions: Array | None = None) -> GeneratedSet:
        generators = points if directions is None else np.vstack([points, directions])
        return GeneratedSet(generators, np.arange(len(generators)) < len(points))

    def distances(self, targets: Array) -> Array:
        return norms(self.gaps(self.nearest(targets), targets))

    def nearest_weights(self, targets: Array) -> Array:
        """For each target a row with the weight of each generator in the nearest point."""
        return self.nearest(targets).matrix(len(self.generators)).toarray()

    def nearest(
        self, targets: Array, enough: float = 0.0, start: ConvexCombinations | None = None
    ) -> ConvexCombinations:
        """For each target the nearest point, or any within ``enough``. None is farther than its ``start``."""
        found = (
            self.closest_points(targets)
            if start is None
            else ConvexCombinations(start.members.copy(), start.weights.copy())
        )
        size = max(min(_BATCH, tolerances.CHUNK // len(self.generators)), 1)
        for first in range(0, len(targets), size):
            self._improve(found[first : first + size], targets[first : first + size], enough)
        return found

    def closest_points(self, targets: Array) -> ConvexCombinations:
        """Single points, with room for as many generators as a nearest point needs."""
        indices = np.flatnonzero(self.is_point)
        return ConvexCombinations.pure(
            indices[nearest_indices(targets, self.generators[indices])], targets.shape[1] + 1
        )

    def gaps(self, combinations: ConvexCombinations, targets: Array) -> Array:
        """From each convex combination to its target, without the part along the convex combination's flat that
        rounding has left.

        In a long, thin set, that part would turn the gap by more than the normals of the sides differ.
        """
        gaps = targets - combinations.of(self.generators)
        lengths = norms(gaps)
        if len(short := np.flatnonzero((lengths < _SHORT_GAP * self._size) & (lengths > 0))):
            edges, _ = self._edges(combinations[short])
            _, across = _least_squares(edges, gaps[short])
            is_noise = norms(across - gaps[short]) <= tolerances.RESOLUTION * self._size
            gaps[short[is_noise]] = across[is_noise]
        return gaps

    @cached_property
    def _size(self) -> float:
        return float(abs(self.generators[self.is_point]).max())

    def _improve(self, combinations: ConvexCombinations, targets: Array, enough: float) -> None:
        """In place. A step that rounding has made no better is taken back, and ends that target's search."""
        live = np.arange(len(targets))
        current = combinations[live]
        gaps = self.gaps(current, targets)
        for _ in range(_STEPS_A_DIMENSION * current.members.shape[1]):
            distances = norms(gaps)
            far = np.flatnonzero(distances > enough)
            entering, gains = self._most_promising(gaps[far], targets[live[far]])
            is_open = gains > _SETTLED * distances[far] ** 2
            if not is_open.any():
                return
            rows = far[is_open]
            live, current = live[rows], current[rows]
            self._take_in(current, entering[is_open], targets[live])
            gaps = self.gaps(current, targets[live])
            is_better = norms(gaps) < distances[rows]
            live, current, gaps = live[is_better], current[is_better], gaps[is_better]
            combinations.replace(live, current)

    def _most_promising(self, gaps: Array, targets: Array) -> tuple[Array, Array]:
        """The generator that reaches farthest along each gap, and how far that is times the gap's length."""
        heights = np.einsum("ij,ij->i", gaps, targets - gaps)
        reach = np.where(self.is_point, 1, self._size + norms(gaps).max(initial=0))
        lengths = np.where(self.is_point, 1, np.maximum(norms(self.generators), np.finfo(float).tiny))
        gains = np.c_[gaps, -heights] @ np.vstack([self.generators.T * (reach / lengths), self.is_point])
        best = gains.argmax(axis=1)
        return best, gains[np.arange(len(best)), best]

    def _take_in(self, combinations: ConvexCombinations, entering: Array, targets: Array) -> None:
        """In place: give the new generator the emptiest slot, and go to the nearest point of all members' hull."""
        members, weights = combinations.members, combinations.weights
        moving, slots = np.arange(len(entering)), weights.argmin(axis=1)
        is_new = ~((members == entering[:, None]) & (weights > 0)).any(axis=1)
        members[is_new, slots[is_new]], weights[is_new, slots[is_new]] = entering[is_new], np.finfo(float).tiny
        while len(moving):
            old = weights[moving]
            new = self._nearest_in_flats(combinations[moving], targets[moving])
            runs_out = (old > 0) & (new <= 0)
            room = np.divide(old, old - new, out=np.full(old.shape, np.inf), where=runs_out)
            step = np.minimum(room.min(axis=1), 1)[:, None]
            weights[moving] = np.where((old > 0) & (room > step), old + step * (new - old), 0)
            moving = moving[step[:, 0] < 1]
        totals = (weights * self.is_point[members]).sum(axis=1, keepdims=True)
        weights /= np.where(totals > 0, totals, np.nan)

    def _nearest_in_flats(self, combinations: ConvexCombinations, targets: Array) -> Array:
        """Weights of any sign, for the members that have one."""
        each, (edges, base) = np.arange(len(combinations)), self._edges(combinations)
        new, _ = _least_squares(edges, targets - self.generators[combinations.members[each, base]])
        new[each, base] = 1 - (new * self.is_point[combinations.members]).sum(axis=1)
        return new

    def _edges(self, combinations: ConvexCombinations) -> tuple[Array, Array]:
        """Vectors that span each convex combination's flat, and the slot of its heaviest point, from which they
        start."""
        members, is_point = combinations.members, self.is_point[combinations.members]
        base = (combinations.weights * is_point).argmax(axis=1)
        origins = self.generators[members[np.arange(len(members)), base]]
        edges = self.generators[members] - is_point[..., None] * origins[:, None]
        return edges * (combinations.weights > 0)[..., None], base


def _least_squares(edges: Array, vectors: Array) -> tuple[Array, Array]:
    """For each of many small problems, the weights of the edges that come nearest to the vector, and what remains.

    This is the modified Gram-Schmidt method on all problems at once. Normal equations would lose the edges of a
    thin set, which are nearly parallel.
    """
    slots = edges.shape[1]
    columns = np.concatenate([edges, vectors[:, None]], axis=1).transpose(1, 2, 0).copy()
    least = _DEPENDENT**2 * np.einsum("skn,skn->sn", columns, columns)
    shares = np.zeros((slots, slots + 1, len(vectors)))
    for slot in np.flatnonzero(least[:slots].any(axis=1)).tolist():
        products = np.einsum("skn,kn->sn", columns[slot:], columns[slot])
        np.divide(products[1:], products[0], out=shares[slot, slot + 1 :], where=products[0] > least[slot])
        columns[slot + 1 :] -= shares[slot, slot + 1 :, None] * columns[slot]
    weights = shares[:, slots]
    for slot in range(slots - 1, 0, -1):
        weights[:slot] -= shares[:slot, slot] * weights[slot]
    return weights.T.copy(), columns[slots].T
