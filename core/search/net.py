"""Cuts with their points of contact, as a net of cells in which more can be laid."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.oracle import Contacts
from spectrapoly.core.search.sliding import Sliding


@dataclass(frozen=True, eq=False)
class Net(Sliding):
    """A *cell* is the k cuts that meet in a vertex. Their points span the piece of the boundary under it."""

    cells: Array

    @property
    def pairs(self) -> tuple[Array, Array]:
        """The indices of the cells and the cuts that meet."""
        return np.repeat(np.arange(len(self.cells)), self.cells.shape[1]), self.cells.ravel()

    def vertices(self) -> Array:
        planes = self.cuts[self.cells]
        return np.linalg.solve(planes[..., 1:], -planes[..., :1])[..., 0]

    def errors(self, vertices: Array) -> Array:
        """On a quadratic surface, a vertex is twice its error above the plane of its cell's points."""
        normals = np.linalg.solve(self.points[self.cells], np.ones((*self.cells.shape, 1)))[..., 0]
        return abs(np.einsum("ij,ij->i", normals, vertices) - 1) / norms(normals / self.oracle.scales) / 2

    def with_more(self, found: Contacts) -> Net:
        """The net with further free cuts, at rest. Its cells are still the old ones."""
        points, is_free = (
            np.vstack([self.points, found.points]),
            np.r_[self.is_free, np.ones(len(found.cuts), dtype=bool)],
        )
        return Net(self.oracle, points, np.vstack([self.cuts, found.cuts]), is_free, 0 * points, self.cells)

    def without(self, cuts: Array) -> Net:
        """The net without the cuts that have these indices, at rest. Its cells are still the old ones."""
        points, kept, is_free = (np.delete(part, cuts, axis=0) for part in (self.points, self.cuts, self.is_free))
        return Net(self.oracle, points, kept, is_free, 0 * points, self.cells[:0])

    def apart(self, order: Array) -> Array:
        """The cells, in this order, that share no cut with an earlier one that is taken."""
        taken, used = [], set[int]()
        for index, cell in zip(order.tolist(), self.cells[order].tolist(), strict=True):
            if used.isdisjoint(cell):
                taken.append(index)
                used.update(cell)
        return np.array(taken, dtype=int)

    def lattice(self, parts: Array) -> Array:
        """Aims that divide each side of each cell into its number of ``parts``. The net's own points are left out.

        A side that two cells share gets the larger number.
        """
        k, aims = self.cells.shape[1], [self.points[:0]]
        for size in range(2, k + 1):
            faces = np.sort(np.vstack([self.cells[:, list(own)] for own in itertools.combinations(range(k), size)]))
            numbers = np.ravel_multi_index(tuple(faces.T), (len(self.points),) * size)
            _, first, owner = np.unique(numbers, return_index=True, return_inverse=True)
            faces, most = faces[first], np.zeros(len(first), dtype=int)
            np.maximum.at(most, owner, np.tile(parts, len(owner) // len(parts)))
            for m in np.unique(most[most >= size]).tolist():
                ends = np.array(list(itertools.combinations(range(1, m), size - 1)))
                shares = np.diff(ends, prepend=0, append=m) / m
                aims.append((shares @ self.points[faces[most == m]]).reshape(-1, k))
        return np.vstack(aims)

    def along_the_arcs(self, pieces: Array) -> Array:
        """In the plane: aims at equal steps, if each cell's arc needs so many ``pieces``. Fixed points are left out."""
        first, second = self.points[self.cells].transpose(1, 0, 2)
        is_anticlockwise = first[:, 0] * second[:, 1] > first[:, 1] * second[:, 0]
        cells = np.where(is_anticlockwise[:, None], self.cells, self.cells[:, ::-1])
        order = np.argsort(np.arctan2(*self.points[cells[:, 0]].T[::-1]))
        order = np.roll(order, -np.argmin(self.is_free[cells[order, 0]]))
        aims = []
        for run in np.split(order, 1 + np.flatnonzero(~self.is_free[cells[order[1:], 0]])):
            ends = np.cumsum(pieces[run])
            steps = np.linspace(0, ends[-1], math.ceil(ends[-1]), endpoint=False)[
                int(not self.is_free[cells[run[0], 0]]) :
            ]
            arc = np.searchsorted(ends, steps, side="right")
            left = ((ends[arc] - steps) / pieces[run[arc]])[:, None]
            starts, stops = self.points[cells[run[arc]]].transpose(1, 0, 2)
            aims.append(left * starts + (1 - left) * stops)
        return np.vstack(aims)
