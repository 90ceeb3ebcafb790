"""The combinatorial half of the double description method, which is the same in any arithmetic."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from spectrapoly.core.numerics import tolerances

_FEW_RAYS = 12  # on a new face: with more, NumPy pairs them faster than sets do


class ConeGraph:
    """The extreme rays of a pointed cone, by their numbers: the rows that each makes tight, and its neighbours."""

    def __init__(self, basis: Sequence[int]) -> None:
        """The cone of some independent rows. Ray number i is tight on all of them but ``basis[i]``."""
        self.tight = {ray: set(basis) - {row} for ray, row in enumerate(basis)}
        self.edges = {ray: self.tight.keys() - {ray} for ray in self.tight}
        self._rank = self._made = len(basis)

    def cut(self, row: int, below: Sequence[int], on: Sequence[int]) -> list[tuple[int, int, int]]:
        """Drop the rays ``below`` a further row, and add one on each edge that crosses it.

        Each new ray is returned with the two ends of its edge: first the one below the row, then the one above.
        """
        for ray in on:
            self.tight[ray].add(row)
        dropped, kept_on_row, crossings = set(below), set(on), []
        for low in below:
            for high in self.edges.pop(low) - dropped:
                self.edges[high].remove(low)
                if high not in kept_on_row:
                    crossings.append((self._add((self.tight[low] & self.tight[high]) | {row}, high), low, high))
            del self.tight[low]
        if below:
            self._connect([*on, *(new for new, _, _ in crossings)])
        return crossings

    def _add(self, tight: set[int], neighbour: int) -> int:
        new, self._made = self._made, self._made + 1
        self.tight[new], self.edges[new] = tight, {neighbour}
        self.edges[neighbour].add(new)
        return new

    def _connect(self, face: list[int]) -> None:
        """Two rays of the new face span an edge if no third is tight wherever both are."""
        has_many = len(face) > _FEW_RAYS and self._rank > 2
        for i, j in self._edges_among_many(face) if has_many else self._edges_among_few(face):
            self.edges[i].add(j)
            self.edges[j].add(i)

    def _edges_among_few(self, face: list[int]) -> Iterator[tuple[int, int]]:
        for i, j in itertools.combinations(face, 2):
            common = self.tight[i] & self.tight[j]
            if len(common) >= self._rank - 2 and sum(common <= self.tight[other] for other in face) == 2:
                yield i, j

    def _edges_among_many(self, face: list[int]) -> Iterator[tuple[int, int]]:
        """By products of the incidence matrix, whose entries are small whole numbers and so exact."""
        rows, places = np.unique([row for i in face for row in self.tight[i]], return_inverse=True)
        incidence = np.zeros((len(face), len(rows)), dtype=np.float32)
        incidence[np.repeat(np.arange(len(face)), [len(self.tight[i]) for i in face]), places] = 1
        size = max(tolerances.CHUNK // len(face), 1)
        for start in range(0, len(face), size):
            shared = np.triu(incidence[start : start + size] @ incidence.T, start + 1)
            for first, pairs in itertools.groupby(np.argwhere(shared >= self._rank - 2).tolist(), lambda pair: pair[0]):
                i, near = start + first, np.array([j for _, j in pairs])
                own = incidence[:, incidence[i] > 0]
                neighbours = own[own.sum(axis=1) >= self._rank - 2]
                holders = (own[near] @ neighbours.T == shared[first, near, None]).sum(axis=1)
                yield from ((face[i], face[j]) for j in near[holders == 2].tolist())
