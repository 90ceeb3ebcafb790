"""The vertices that a simplex method has found, so that a new objective can start from the best of them.

Problems that differ in their objectives alone have the same feasible set, so each kept basis is primal feasible for
each of them. The best kept vertex is mostly several times nearer to the new optimum than the last one, in pivots.
A start is only a proposal: it changes which optimum is found and how soon, and every answer is audited as before.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.numerics.scalars import Array

_MOST_KEPT = 128


@dataclass(frozen=True, eq=False)
class Vertex:
    """A point with its basis. The basis does not depend on the units of the variables or of the rows."""

    point: Array
    is_basic: Array
    """For each variable. The others are at a bound, or are free and zero."""
    is_active: Array
    """For each row, whether its slack is nonbasic. It is false for a row with one entry, which counts as a bound."""

    def extended(self, variables: int, rows: Array, height: int) -> Vertex:
        """For a larger problem, in which its rows have the indices ``rows``.

        The further variables come last and are zero, and the further rows are not active.
        """
        more, is_active = variables - len(self.point), np.zeros(height, dtype=bool)
        is_active[rows] = self.is_active
        return Vertex(np.pad(self.point, (0, more)), np.pad(self.is_basic, (0, more)), is_active)


class KeptVertices:
    """A bounded number of vertices of one feasible set. The one that has been idle for longest makes room.

    The tuple is replaced in one step, so threads may share it. At worst, one of them loses a vertex.
    """

    def __init__(self, first: Vertex | None = None) -> None:
        """``first`` serves only until another is known, since it may lie outside the set."""
        self._first = first
        self._kept: tuple[Vertex, ...] = ()

    def __reduce__(self) -> tuple[type[KeptVertices], tuple[Vertex | None]]:
        """A worker of an executor gets only the first, since each task brings its own starts."""
        return KeptVertices, (self._first,)

    def add(self, vertex: Vertex) -> None:
        others = tuple(kept for kept in self._kept if kept is not vertex)
        self._kept = (*others[1 - _MOST_KEPT :], vertex)

    def start(self, objective: Array) -> Vertex | None:
        """The vertex from which a solve should begin."""
        return self.best(objective) if self._kept else self._first

    def best(self, objective: Array) -> Vertex | None:
        """The kept vertex with the largest value, and of several such the one that was last in use."""
        if not (kept := self._kept[::-1]):
            return None
        used = np.flatnonzero(objective)
        weights = objective[used]
        best = kept[int(np.argmax([vertex.point[used] @ weights for vertex in kept]))]
        self.add(best)
        return best
