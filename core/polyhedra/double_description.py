"""The double description method in doubles, for a cone {g : rows @ g ≥ 0} whose rows are rounded.

It starts from the cone of some independent rows, and adds one row after the other. A ray counts as on a row by the
rule of `rounding`. The method is that of T. Motzkin, H. Raiffa, G. Thompson and R. Thrall (1953).
"""

from __future__ import annotations

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, power_of_two, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.balancing import column_units
from spectrapoly.core.polyhedra.cone_graph import ConeGraph
from spectrapoly.core.polyhedra.cones import ConeStructure, structure_of
from spectrapoly.core.polyhedra.rounding import SHARE, refined_on_rows
from spectrapoly.core.ports.incidence import from_sets

_DOUBT = 1e-7  # of its terms: a smaller sum may be zero, since nearly dependent rows fix a ray poorly


class SimplicialCone:
    """Independent rows that span all others, the rays of their cone, and the lines on which all rows vanish.

    This is Gauss-Jordan elimination with complete pivoting. The first pivot is in the first column.
    """

    def __init__(self, rows: Array) -> None:
        self._rows = rows
        self.basis: list[int] = []
        self.rays, self.lines = np.zeros((0, rows.shape[1])), np.eye(rows.shape[1])
        self.free = list(range(rows.shape[1]))
        """For each line, the column in which it alone is not zero."""
        while (pivot := self._next_pivot()) is not None:
            self._eliminate(*pivot)

    def _next_pivot(self) -> tuple[int, int] | None:
        """A row, and a line on which it does not vanish."""
        values, terms = abs(self._rows @ self.lines.T), abs(self._rows) @ abs(self.lines.T)
        is_usable = values > _DOUBT * terms
        if not is_usable.any():
            is_usable = values > SHARE * terms
            for line in np.flatnonzero(is_usable.any(axis=0)).tolist():
                is_usable[:, line] &= not self._moves_onto_all_rows(line)
        if not is_usable.any():
            return None
        if not self.basis and is_usable[:, 0].any():
            is_usable[:, 1:] = False
        sizes = np.where(is_usable, values / np.maximum(norms(self._rows), tolerances.TINY)[:, None], 0.0)
        row, line = divmod(int(np.argmax(sizes / norms(self.lines))), len(self.lines))
        return row, line

    def _moves_onto_all_rows(self, line: int) -> bool:
        vector = self.lines[[line]]
        [moved], [miss] = refined_on_rows(vector, self._rows, _pairs([set(range(len(self._rows)))]), [vector == 0])
        if miss <= SHARE:
            self.lines[line] = moved
        return bool(miss <= SHARE)

    def _eliminate(self, row: int, line: int) -> None:
        """The line becomes a ray, and all other vectors move along it onto the row."""
        normal = self._rows[row]
        new = self.lines[line] * np.sign(normal @ self.lines[line])
        others = np.vstack([self.rays, np.delete(self.lines, line, axis=0)])
        values = others @ normal
        values[abs(values) <= SHARE * (abs(others) @ abs(normal))] = 0
        count, every = len(self.basis), {*self.basis, row}
        tight = [every - {own} for own in self.basis] + [every] * (len(self.lines) - 1)
        others = _combined(others, -np.outer(values / (normal @ new), new), self._rows, tight)
        self.rays, self.lines = np.vstack([others[:count], new]), others[count:]
        self.basis.append(row)
        del self.free[line]


def after_all_rows(rows: Array, start: SimplicialCone, order: list[int]) -> ConeStructure:
    """The cone of all rows, which are added to the simplicial one in the given order. It is not checked."""
    cone = _Cone(rows, start)
    for row in order:
        if row not in start.basis:
            cone.add(row)
    return cone.structure()


class _Cone:
    """The pointed part of the cone of the rows that have been added so far."""

    def __init__(self, rows: Array, start: SimplicialCone) -> None:
        self._rows = rows
        self._graph, self._lines = ConeGraph(start.basis), start.lines
        self._rays, self._numbers = start.rays.copy(), np.arange(len(start.rays))
        """The graph's numbers of the rays, which stay in ascending order."""

    def structure(self) -> ConeStructure:
        incidence = from_sets((self._graph.tight[ray] for ray in self._numbers.tolist()), len(self._rows))
        return structure_of(self._rays, self._lines, incidence, None)

    def add(self, row: int) -> None:
        values = self._values(row)
        is_below = values < 0
        crossings = self._graph.cut(row, self._numbers[is_below].tolist(), self._numbers[values == 0].tolist())
        if not is_below.any():
            return
        new, below, above = np.array(crossings, dtype=int).reshape(-1, 3).T
        below, above = np.searchsorted(self._numbers, below), np.searchsorted(self._numbers, above)
        parts = values[above, None] * self._rays[below], -values[below, None] * self._rays[above]
        made = _combined(*parts, self._rows, [self._graph.tight[ray] for ray in new.tolist()])
        self._rays = np.concatenate([self._rays[~is_below], made])
        self._numbers = np.concatenate([self._numbers[~is_below], new])

    def _values(self, row: int) -> Array:
        """The row's value on each ray, which is 0 for the rays that lie on it or can be moved onto it."""
        values, terms = self._rays @ self._rows[row], abs(self._rays) @ abs(self._rows[row])
        values[abs(values) <= SHARE * terms] = 0
        doubtful = np.flatnonzero((values != 0) & (abs(values) <= _DOUBT * terms))
        if len(doubtful):
            tight = [self._graph.tight[ray] | {row} for ray in self._numbers[doubtful].tolist()]
            moved, misses = refined_on_rows(
                self._rays[doubtful], self._rows, _pairs(tight), [self._rays[doubtful] == 0]
            )
            is_on = misses <= SHARE
            self._rays[doubtful[is_on]], values[doubtful[is_on]] = moved[is_on], 0
        return values


def independent(rows: Array) -> Array:
    """The indices of some independent rows that span the others."""
    if not rows.any():
        return np.zeros(0, dtype=int)
    return np.sort(SimplicialCone(unit(rows * column_units(rows, np.ones(len(rows))))).basis)


def _combined(first: Array, second: Array, rows: Array, tight: list[set[int]]) -> Array:
    """The sums of two arrays of vectors, of which each is to lie on its set of ``tight`` rows."""
    sums, terms = first + second, abs(first) + abs(second)
    zeros = [abs(sums) <= share * terms for share in (_DOUBT, SHARE, 0.0)]
    vectors, _ = refined_on_rows(sums, rows, _pairs(tight), zeros)
    return vectors / power_of_two(abs(vectors).max(axis=1, keepdims=True))


def _pairs(tight: list[set[int]]) -> tuple[Array, Array]:
    vector = np.repeat(np.arange(len(tight)), [len(own) for own in tight])
    return vector, np.array([row for own in tight for row in own], dtype=int)
