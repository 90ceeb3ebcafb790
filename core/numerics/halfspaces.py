"""Which of many points lie beyond which of many hyperplanes, without forming all the products."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.numerics.scalars import Array

_DIRECT = 200_000  # with fewer pairs, one matrix product beats another split

_CACHED_PRODUCTS = 200_000  # so many stay in the processor's cache
_ROUNDING = 1e-14  # of a product of unit vectors, after they are turned to a cell's axes


def pairs_below(rows: Array, points: Array, level: float) -> tuple[Array, Array]:
    """The index pairs (i, j) with rows[i] · points[j] < level.

    The points are halved along their principal axis, again and again. A row goes down only into
    halves whose oriented bounding box it reaches, and a cut near a convex surface reaches few.
    """
    found = [(np.zeros(0, dtype=int), np.zeros(0, dtype=int))]
    pending = [(np.arange(len(rows)), np.arange(len(points)))]
    while pending:
        i, j = pending.pop()
        these, cell = rows.take(i, axis=0), points.take(j, axis=0)
        if len(i) * len(j) <= _DIRECT or min(len(i), len(j)) <= 16:
            a, b = np.divmod(np.flatnonzero(these @ cell.T < level), max(len(j), 1))
            found.append((i[a], j[b]))
            continue
        sample = cell[:: 1 + len(j) // 128]
        sample = sample - sample.mean(axis=0)
        axes = np.linalg.eigh(sample.T @ sample)[1]
        along, normals = axes.T @ cell.T, these @ axes
        low, high = along.min(axis=1), along.max(axis=1)
        i = i[normals @ (low + high) - abs(normals) @ (high - low) < 2 * level + _ROUNDING]
        half = len(j) // 2
        order = np.argpartition(along[-1], half)
        pending += [(i, j[order[:half]]), (i, j[order[half:]])]
    return np.concatenate([i for i, _ in found]), np.concatenate([j for _, j in found])


def independent_cuts(normals: Array, generators: Array, level: float) -> list[int]:
    """Go through the cuts in order, and take each whose own generator no cut taken puts below ``level``."""
    cut, generator = pairs_below(normals, generators, level)
    later = generator > cut
    cut, generator = cut[later], generator[later]
    order = np.argsort(cut)
    ends, victims = (np.searchsorted(cut[order], np.arange(len(normals) + 1)).tolist(), generator[order].tolist())
    removed: set[int] = set()
    taken = []
    for i in range(len(normals)):
        if i not in removed:
            taken.append(i)
            removed.update(victims[ends[i] : ends[i + 1]])
    return taken


def lowest(vectors: Array, rows: Array) -> Array:
    """For each vector, the index of the row with which its product is least."""
    chunks = np.array_split(vectors, 1 + len(vectors) * len(rows) // _CACHED_PRODUCTS)
    return np.concatenate([(chunk @ rows.T).argmin(axis=1) for chunk in chunks])
