"""What the incidence of a cone's rays and facets says by itself.

An incidence is a sparse CSR matrix of ones, with a row for each ray and a column for each facet.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.numerics.scalars import Array

BRANCHED = -2
"""Stands for the other end of an edge that has more than two."""


def from_pairs(rays: Array, facets: Array, shape: tuple[int, int]) -> Any:
    """The incidence with the given pairs, which may repeat."""
    incidence = sparse.csr_array((np.ones(len(rays), dtype=np.int32), (rays, facets)), shape=shape)
    incidence.data[:] = 1
    return incidence


def from_sets(sets: Iterable[Iterable[int]], facets: int) -> Any:
    """The incidence in which each ray lies on the facets of its set."""
    lists = [list(members) for members in sets]
    rays = np.repeat(np.arange(len(lists)), np.array([len(members) for members in lists], dtype=int))
    return from_pairs(rays, np.array([i for members in lists for i in members], dtype=int), (len(lists), facets))


def members(incidence: Any, row: int) -> Array:
    """The columns of one row."""
    return incidence.indices[incidence.indptr[row] : incidence.indptr[row + 1]]


def merged(incidence: Any, labels: Array) -> Any:
    """The incidence after the rays with the same label 0, 1, … have become one."""
    ray, facet = incidence.nonzero()
    return from_pairs(labels[ray], facet, (labels.max(initial=-1) + 1, incidence.shape[1]))


def keys(incidence: Any) -> Array:
    """A 64-bit fingerprint of each ray's facets, which stays the same when facets are added."""
    sums = np.r_[np.uint64(0), np.cumsum(salted(incidence.indices))]
    return sums[incidence.indptr[1:]] - sums[incidence.indptr[:-1]]


def salted(indices: Array) -> Array:
    """A 64-bit number for each index, so scattered that different sets of them have different sums."""
    mixed = (indices.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return mixed ^ (mixed >> np.uint64(29))


def irredundant(incidence: Any, dimension: int) -> Array:
    """Which columns are facets of a solid pointed cone: the rays of no other column include theirs.

    Of equal columns the first is kept. A ray on exactly dimension - 1 columns shows them all to be facets.
    """
    sizes = incidence.sum(axis=0)
    keep = sizes > 0
    simple = np.diff(incidence.indptr) == dimension - 1
    suspects = np.flatnonzero(keep & (simple.astype(np.int32) @ incidence == 0))
    if len(suspects):
        shared = sparse.coo_array(incidence[:, suspects].T @ incidence)
        column, other = suspects[shared.row], shared.col
        within = (shared.data == sizes[column]) & ((sizes[other] > sizes[column]) | (other < column))
        keep[column[within]] = False
    return keep


def simple_edges(incidence: Any, dimension: int) -> tuple[Array, Array, Array]:
    """Each edge at each simple ray: that ray, the facet that the edge leaves, and the simple ray at its other end.

    The last is negative where there is no such ray, or more than one.
    """
    degrees = np.diff(incidence.indptr)
    simple = np.repeat(degrees == dimension - 1, degrees)
    ray, facet = np.repeat(np.arange(len(degrees)), degrees)[simple], incidence.indices[simple]
    edges = keys(incidence)[ray] - salted(facet)
    order = np.argsort(edges)
    ray, first = ray[order], np.flatnonzero(np.diff(edges[order]) == 0)
    other = np.full(len(ray), -1)
    other[first], other[first + 1] = ray[first + 1], ray[first]
    other[first[1:][np.diff(first) == 1]] = BRANCHED
    return ray, facet[order], other


def is_closed(incidence: Any, dimension: int) -> bool:
    """Whether every edge at every listed ray of a solid pointed cone ends in another listed ray.

    The graph of a cone is connected, so then no ray is missing. At a simple ray, an edge is all of
    its facets but one. At any other, the edges are the rays of a cone of one dimension less.
    """
    rays = incidence.shape[0]
    if dimension <= 2 or rays < dimension:
        return rays == dimension
    degrees = np.diff(incidence.indptr)
    ray, _, other = simple_edges(incidence, dimension)
    lonely = ray[other < 0]
    if (other == BRANCHED).any() or len(np.unique(keys(incidence))) < rays:
        return False
    doubtful = np.union1d(lonely, np.flatnonzero(degrees != dimension - 1))
    by_facet = sparse.csr_array(incidence.T) if len(doubtful) else None
    closed: set[frozenset[int]] = set()
    for corner in doubtful:
        facets = members(incidence, corner)
        others, shared = np.unique(
            np.concatenate([members(by_facet, f) for f in facets] + [[corner]]), return_counts=True
        )
        own, near = frozenset(facets.tolist()), others[(shared >= dimension - 2) & (others != corner)]
        if not _figure_is_closed(
            [own.intersection(members(incidence, i).tolist()) for i in near], dimension - 1, closed
        ):
            return False
    return True


def _figure_is_closed(shared: list[frozenset[int]], dimension: int, closed: set[frozenset[int]]) -> bool:
    """`is_closed` for the cone whose rays are the maximal sets among ``shared``.

    Each of those stands for a face of the whole cone; ``closed`` collects the faces that have passed.
    """
    rays = _maximal(s for s in shared if len(s) >= dimension - 1)
    if dimension <= 2 or len(rays) < dimension:
        return len(rays) == dimension
    edges = Counter(ray - {facet} for ray in rays if len(ray) == dimension - 1 for facet in ray)
    for ray in set(rays) - closed:
        paired = len(ray) == dimension - 1 and all(edges[ray - {facet}] == 2 for facet in ray)
        if not paired and not _figure_is_closed([ray & other for other in rays if other != ray], dimension - 1, closed):
            return False
        closed.add(ray)
    return True


def _maximal(sets: Iterable[frozenset[int]]) -> list[frozenset[int]]:
    kept: list[frozenset[int]] = []
    for candidate in sorted(set(sets), key=lambda s: (-len(s), sorted(s))):
        if not kept or len(candidate) == len(kept[0]) or not any(candidate < other for other in kept):
            kept.append(candidate)
    return kept


def simplices(incidence: Any, dimension: int, faces: Iterable[Array]) -> Iterator[tuple[int, ...]]:
    """Triangulate faces of a pointed cone, each of the given dimension, by pulling their first rays."""
    by_facet = sparse.csr_array(incidence.T)
    rays_of = [frozenset(members(by_facet, facet).tolist()) for facet in range(by_facet.shape[0])]

    def pull(rays: frozenset[int], size: int) -> Iterator[tuple[int, ...]]:
        if len(rays) == size or size == 1:
            yield tuple(sorted(rays)[:size])
        elif len(rays) > size:
            apex = min(rays)
            touching = {facet for ray in rays for facet in members(incidence, ray).tolist()}
            for side in _maximal(s for facet in touching if (s := rays & rays_of[facet]) != rays):
                if apex not in side:
                    yield from ((apex, *simplex) for simplex in pull(side, size - 1))

    for face in faces:
        yield from pull(frozenset(face.tolist()), dimension)
