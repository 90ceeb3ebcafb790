"""A simple polyhedron as its graph, which takes one cut at a time.

In k dimensions each vertex lies on k facets, and has an edge along all of them but one. A cut removes some vertices,
and makes a new one on each edge that it crosses. Two new vertices are neighbours if they share k - 1 facets. So a cut
costs time for the vertices that it changes, and the run can stop between any two. A hull call allows neither.

Each cut is first moved out by a tiny random amount, so that it meets no vertex and the polyhedron stays simple.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.incidence import salted

_TRIES = 8  # amounts by which a cut may be moved; the one that stays farthest from all vertices is taken
_OPEN = np.iinfo(np.int32).min  # an edge whose other end is not known yet
LEAST_SHIFT = 0.25
"""Each cut is moved out by at least this share of the looseness, so that none passes through a vertex of the set."""


@dataclass(eq=False)
class EdgeGraph:
    """The polyhedron {u : rows @ (1, u) ≥ 0}. Row 0 is (1, 0, …, 0), and no cut may remove a ray."""

    rows: Array
    rays: Array
    """The extreme rays, each of length 1."""
    vertices: Array
    facets: Array
    """For each vertex, its k rows."""
    neighbours: Array
    """For each of those, the vertex at the end of the edge that leaves it, or -1 - r if that edge runs along ray r."""
    origins: Array
    """For each vertex, the one that it comes from, by its index when this graph was copied."""
    looseness: float
    """The most that is added to the constant of a cut."""
    identity: object = field(default_factory=object)
    """Lets a later graph name this one without keeping it in memory."""

    @staticmethod
    def of(rows: Array, rays: Array, vertices: Array, incidence: Any, looseness: float) -> EdgeGraph:
        """The graph from the vertices' incidence. Raises NumericalError unless the polyhedron is simple."""
        k = vertices.shape[1]
        if (np.diff(incidence.indptr) != k).any():
            raise NumericalError("a vertex lies on too many facets")
        facets = incidence.indices.reshape(-1, k).astype(np.int32)
        neighbours = np.full(facets.shape, _OPEN, dtype=np.int32)
        graph = EdgeGraph(rows, rays, vertices, facets, neighbours, np.arange(len(vertices)), looseness)
        graph._join(facets, neighbours, np.arange(len(vertices)))
        return graph

    def copy(self) -> EdgeGraph:
        arrays = self.vertices.copy(), self.facets.copy(), self.neighbours.copy(), np.arange(len(self.vertices))
        return EdgeGraph(self.rows, self.rays, *arrays, self.looseness)

    def incidence(self) -> Any:
        """Sparse: the vertices and then the rays, by the rows."""
        starts = np.arange(0, self.facets.size + 1, self.facets.shape[1])
        entries = np.ones(self.facets.size, np.int32), self.facets.flatten(), starts
        own = sparse.csr_array(entries, (len(self.facets), len(self.rows)))
        is_used = np.bincount(self.facets.ravel(), minlength=len(self.rows)) > 0
        is_used[0] = True
        return sparse.vstack([own, sparse.csr_array((self._parallel().T & is_used).astype(np.int32))], "csr")

    def cut(self, cut: Array) -> None:
        """Add a cut in place. Raises NumericalError where rounding has misled it, and the graph is then of no use."""
        normals = self.rays @ unit(cut[1:])
        if normals.min(initial=0) < -tolerances.AT_INFINITY:
            raise NumericalError("a cut removes a ray")
        values = cut[0] + self.vertices @ cut[1:]
        is_idle = values.min() > -self.looseness
        shift = self.looseness if is_idle else self._clear_shift(values)
        self.rows = np.vstack([self.rows, np.r_[cut[0] + shift, cut[1:]]])
        if not is_idle:
            self._remove_beyond(values + shift, normals > tolerances.AT_INFINITY)

    def _clear_shift(self, values: Array) -> float:
        shifts = self.looseness * np.random.default_rng(len(self.rows)).uniform(LEAST_SHIFT, 1, _TRIES)
        near = values[abs(values) < 2 * self.looseness]
        return float(shifts[abs(near + shifts[:, None]).min(axis=1, initial=np.inf).argmax()])

    def _remove_beyond(self, values: Array, ray_leaves: Array) -> None:
        """Remove what the last row cuts off, given its values at the vertices and the rays along which it rises."""
        removed = np.flatnonzero(values < 0)
        ends = self.neighbours[removed]
        end_stays = np.r_[values >= 0, ray_leaves[::-1]]  # a negative index is a ray
        source, slot = np.nonzero(end_stays[ends])
        end, source = ends[source, slot], removed[source]
        each, is_finite = np.arange(len(end)), end >= 0

        edges = np.empty((len(end), self.vertices.shape[1]))
        edges[is_finite] = self.vertices[end[is_finite]] - self.vertices[source[is_finite]]
        edges[~is_finite] = self.rays[-1 - end[~is_finite]]
        rises = np.where(is_finite, values[np.maximum(end, 0)] - values[source], edges @ self.rows[-1, 1:])
        steps = -values[source] / rises
        vertices = self.vertices[source] + steps[:, None] * edges
        origins = self.origins[np.where(is_finite & (steps > 0.5), end, source)]

        facets = self.facets[source]
        facets[each, slot] = len(self.rows) - 1
        neighbours = np.full(facets.shape, _OPEN, dtype=np.int32)
        neighbours[each, slot] = end
        places = np.r_[removed, len(values) + np.arange(max(len(end) - len(removed), 0))]
        self._join(facets, neighbours, places[: len(end)])
        back = (self.neighbours[end[is_finite]] == source[is_finite, None]).argmax(axis=1)
        self.neighbours[end[is_finite], back] = places[: len(end)][is_finite]
        self._store(places, vertices, facets, neighbours, origins)

    def _store(self, places: Array, *new: Array) -> None:
        """New vertices take the places of removed ones, and then further ones. Places that stay empty are closed."""
        count, arrays = len(new[0]), [self.vertices, self.facets, self.neighbours, self.origins]
        reused = places[:count][places[:count] < len(self.vertices)]
        for array, part in zip(arrays, new, strict=True):
            array[reused] = part[: len(reused)]
        if count > len(reused):
            arrays = [np.concatenate([array, part[len(reused) :]]) for array, part in zip(arrays, new, strict=True)]
        elif len(empty := places[count:]):
            stays = np.ones(len(self.vertices), dtype=bool)
            stays[empty] = False
            arrays = [array[stays] for array in arrays]
            numbers = np.r_[np.cumsum(stays) - 1, np.arange(-len(self.rays), 0)].astype(np.int32)
            arrays[2] = numbers[arrays[2]]
        self.vertices, self.facets, self.neighbours, self.origins = arrays

    def _join(self, facets: Array, neighbours: Array, places: Array) -> None:
        """Close the open edges of some vertices: each ends in another of them, or runs along a ray."""
        vertex, slot = np.nonzero(neighbours == _OPEN)
        salts = salted(np.arange(len(self.rows)))[facets]
        edges = salts.sum(axis=1, dtype=np.uint64)[vertex] - salts[vertex, slot]
        order = np.argsort(edges)
        pairs = np.flatnonzero(np.diff(edges[order]) == 0)
        if (np.diff(pairs) == 1).any():
            raise NumericalError("an edge has more than two ends")
        for one, other in ((order[pairs], order[pairs + 1]), (order[pairs + 1], order[pairs])):
            neighbours[vertex[one], slot[one]] = places[vertex[other]]

        vertex, slot = np.nonzero(neighbours == _OPEN)
        if len(vertex):
            parallel = self._parallel()
            along = parallel[facets[vertex]].sum(axis=1) - parallel[facets[vertex, slot]] == facets.shape[1] - 1
            if not along.any(axis=1).all():
                raise NumericalError("an edge has no second end")
            neighbours[vertex, slot] = -1 - along.argmax(axis=1)

    def _parallel(self) -> Array:
        """Which rays are parallel to which facets, as a table of the rows by the rays."""
        return abs(unit(self.rows[:, 1:]) @ self.rays.T) <= tolerances.AT_INFINITY
