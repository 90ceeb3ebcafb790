"""The generators of a cone {g : rows @ g ≥ 0} whose rows are rounded, by the rule of `rounding`.

Exact arithmetic is the wrong tool for such rows. It takes their rounding for data, so that parallel rows meet, a line
becomes a long edge, and a single point vanishes. This is the double description method in doubles instead. It starts
from the cone of some independent rows, adds one row after the other, and counts a ray as on a row by that rule.

Decisions within a tolerance can contradict each other. So each answer is checked as a whole, and one that fails is
sought again with smaller tolerances.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import norms, power_of_two, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.balancing import column_units
from spectrapoly.core.polyhedra.cone_graph import ConeGraph
from spectrapoly.core.polyhedra.cones import ConeStructure, structure_of
from spectrapoly.core.polyhedra.rounding import SHARE, settled, shares
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.incidence import from_pairs, from_sets, irredundant, is_closed

_MANY_ROWS = 300  # from here on, the engine's proposal is quicker than adding the rows one by one
_SAME_MAGNITUDE = 1000.0  # rows whose distances from the origin differ by less are added in a random order
_GROWTH = 4  # the check allows this multiple of the share, since a ray inherits the misses of its two parents


@dataclass(frozen=True)
class _Tolerance:
    """Both are shares of a sum's own terms."""

    zero: float
    """A sum up to this is zero."""
    doubt: float
    """A sum up to this is zero if the ray can be moved to meet all its rows. Nearly dependent rows fix it poorly."""


_TOLERANCES = (_Tolerance(SHARE, 1e-7), _Tolerance(SHARE, SHARE), _Tolerance(SHARE / 100, SHARE / 100))


def rounded_cone(rows: Array, distances: Array, engine: PolyhedronEngine | None) -> ConeStructure | None:
    """The structure of the cone, or None if no answer passes the check.

    ``distances`` say how far from the origin each row acts. Near rows come first, since far ones would hide their
    features. The ``engine``, if there is one, may propose the answer for many rows.
    """
    units = column_units(rows, distances)
    even = rows * units
    even /= power_of_two(abs(even).max(axis=1, keepdims=True))
    for tolerance in _TOLERANCES:
        start = _Simplicial(even, tolerance)
        found = None
        if engine is not None and len(rows) >= _MANY_ROWS and tolerance is _TOLERANCES[0]:
            found = _proposed(even, start, engine)
        if found is None:
            found = _checked(even, start, *_Cone(even, start).after(_order(distances)))
        if found is not None:
            return ConeStructure(
                found.rays * units, found.lines * units, found.incidence, found.is_facet, found.is_equation
            )
    return None


def independent(rows: Array) -> Array:
    """The indices of some independent rows that span the others."""
    if not rows.any():
        return np.zeros(0, dtype=int)
    return np.sort(_Simplicial(unit(rows * column_units(rows, np.ones(len(rows)))), _TOLERANCES[0]).basis)


def _order(distances: Array) -> list[int]:
    """A random order keeps the cones on the way small."""
    nearest = distances[distances > 0].min(initial=np.inf)
    magnitudes = np.floor(np.log(np.maximum(distances / nearest, 1)) / np.log(_SAME_MAGNITUDE))
    return list(np.lexsort([np.random.default_rng(0).random(len(distances)), magnitudes]).tolist())


def _combined(first: Array, second: Array, rows: Array, tight: list[set[int]], tolerance: _Tolerance) -> Array:
    """The sums of two arrays of vectors, of which each is to lie on its set of ``tight`` rows."""
    sums, terms = first + second, abs(first) + abs(second)
    zeros = [abs(sums) <= share * terms for share in (tolerance.doubt, tolerance.zero, 0.0)]
    vectors, _ = settled(sums, rows, _pairs(tight), zeros, tolerance.zero)
    return vectors / power_of_two(abs(vectors).max(axis=1, keepdims=True))


def _pairs(tight: list[set[int]]) -> tuple[Array, Array]:
    vector = np.repeat(np.arange(len(tight)), [len(own) for own in tight])
    return vector, np.array([row for own in tight for row in own], dtype=int)


class _Simplicial:
    """Independent rows that span all others, the rays of their cone, and the lines on which all rows vanish.

    This is Gauss-Jordan elimination with complete pivoting. The first pivot is in the first column.
    """

    def __init__(self, rows: Array, tolerance: _Tolerance) -> None:
        self._rows, self.tolerance = rows, tolerance
        self.basis: list[int] = []
        self.rays, self.lines = np.zeros((0, rows.shape[1])), np.eye(rows.shape[1])
        self.free = list(range(rows.shape[1]))
        """For each line, the column in which it alone is not zero."""
        while (pivot := self._next_pivot()) is not None:
            self._eliminate(*pivot)

    def _next_pivot(self) -> tuple[int, int] | None:
        """A row, and a line on which it does not vanish."""
        values, terms = abs(self._rows @ self.lines.T), abs(self._rows) @ abs(self.lines.T)
        is_usable = values > self.tolerance.doubt * terms
        if not is_usable.any():
            is_usable = values > self.tolerance.zero * terms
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
        [moved], [miss] = settled(vector, self._rows, _pairs([set(range(len(self._rows)))]), [vector == 0])
        if miss <= self.tolerance.zero:
            self.lines[line] = moved
        return bool(miss <= self.tolerance.zero)

    def _eliminate(self, row: int, line: int) -> None:
        """The line becomes a ray, and all other vectors move along it onto the row."""
        normal = self._rows[row]
        new = self.lines[line] * np.sign(normal @ self.lines[line])
        others = np.vstack([self.rays, np.delete(self.lines, line, axis=0)])
        values = others @ normal
        values[abs(values) <= self.tolerance.zero * (abs(others) @ abs(normal))] = 0
        count, every = len(self.basis), {*self.basis, row}
        tight = [every - {own} for own in self.basis] + [every] * (len(self.lines) - 1)
        others = _combined(others, -np.outer(values / (normal @ new), new), self._rows, tight, self.tolerance)
        self.rays, self.lines = np.vstack([others[:count], new]), others[count:]
        self.basis.append(row)
        del self.free[line]


class _Cone:
    """The pointed part of the cone of the rows that have been added so far."""

    def __init__(self, rows: Array, start: _Simplicial) -> None:
        self._rows, self._tolerance, self._basis = rows, start.tolerance, set(start.basis)
        self._graph = ConeGraph(start.basis)
        self._rays, self._numbers = start.rays.copy(), np.arange(len(start.rays))
        """The graph's numbers of the rays, which stay in ascending order."""

    def after(self, order: list[int]) -> tuple[Array, Any]:
        """The rays and their incidence, after all these rows are added."""
        for row in order:
            if row not in self._basis:
                self._add(row)
        return self._rays, from_sets((self._graph.tight[ray] for ray in self._numbers.tolist()), len(self._rows))

    def _add(self, row: int) -> None:
        values = self._values(row)
        is_below = values < 0
        crossings = self._graph.cut(row, self._numbers[is_below].tolist(), self._numbers[values == 0].tolist())
        if not is_below.any():
            return
        new, below, above = np.array(crossings, dtype=int).reshape(-1, 3).T
        below, above = np.searchsorted(self._numbers, below), np.searchsorted(self._numbers, above)
        parts = values[above, None] * self._rays[below], -values[below, None] * self._rays[above]
        made = _combined(*parts, self._rows, [self._graph.tight[ray] for ray in new.tolist()], self._tolerance)
        self._rays = np.concatenate([self._rays[~is_below], made])
        self._numbers = np.concatenate([self._numbers[~is_below], new])

    def _values(self, row: int) -> Array:
        """The row's value on each ray, which is 0 for the rays that lie on it or can be moved onto it."""
        values, terms = self._rays @ self._rows[row], abs(self._rays) @ abs(self._rows[row])
        values[abs(values) <= self._tolerance.zero * terms] = 0
        doubtful = np.flatnonzero((values != 0) & (abs(values) <= self._tolerance.doubt * terms))
        if len(doubtful):
            tight = [self._graph.tight[ray] | {row} for ray in self._numbers[doubtful].tolist()]
            moved, misses = settled(self._rays[doubtful], self._rows, _pairs(tight), [self._rays[doubtful] == 0])
            is_on = misses <= self._tolerance.zero
            self._rays[doubtful[is_on]], values[doubtful[is_on]] = moved[is_on], 0
        return values


def _proposed(rows: Array, start: _Simplicial, engine: PolyhedronEngine) -> ConeStructure | None:
    """The engine's rays with the incidence that the rule gives them, if they pass the check."""
    columns = np.delete(np.arange(rows.shape[1]), start.free)
    with suppress(NumericalError):
        found = engine.in_floats(unit(rows[:, columns]))
        if len(found.lines) or len(found.rays) < len(columns):
            return None
        rays = np.zeros((len(found.rays), rows.shape[1]))
        rays[:, columns] = found.rays
        zeros = [abs(rays) <= share for share in (tolerances.SAME, SHARE, 0.0)]
        rays, misses = settled(rays, rows, found.incidence.nonzero(), zeros)
        if misses.max() > SHARE:
            return None
        ray, row, values = _near_pairs(rays, rows, SHARE)
        is_tight = abs(values) <= SHARE
        incidence = from_pairs(ray[is_tight], row[is_tight], (len(rays), len(rows)))
        is_extreme = irredundant(sparse.csr_array(incidence.T), 0)
        return _checked(rows, start, rays[is_extreme], incidence[is_extreme])
    return None


def _near_pairs(rays: Array, rows: Array, share: float) -> tuple[Array, Array, Array]:
    """Index pairs of a ray and a row, among them all whose value is below this share of its terms, and their shares."""
    row, ray = pairs_below(unit(rows), unit(rays), 2 * share)
    return ray, row, shares(rows[row], rays[ray])


def _checked(rows: Array, start: _Simplicial, rays: Array, incidence: Any) -> ConeStructure | None:
    """The structure, if each ray meets all rows, lies on its own, and has another ray at the end of each edge."""
    found = structure_of(rays, start.lines, incidence, None)
    if not len(rays):
        return found
    allowed, (ray, row) = _GROWTH * start.tolerance.zero, incidence.nonzero()
    if abs(shares(rows[row], rays[ray])).max(initial=0) > allowed:
        return None
    if _near_pairs(rays, rows, 0.0)[2].min(initial=0) < -allowed:
        return None
    dimension = len(start.basis) - len(independent(rows[found.is_equation]))
    return found if is_closed(sparse.csr_array(incidence[:, found.is_facet]), dimension) else None
