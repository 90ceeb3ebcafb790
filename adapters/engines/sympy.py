"""The double description method on SymPy's exact domains. It needs no system library."""

from __future__ import annotations

import copy
import math
import random
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from operator import mul
from typing import Any

import numpy as np
from sympy import QQ, ZZ
from sympy.polys.matrices import DomainMatrix

from spectrapoly.core.errors import TooLarge
from spectrapoly.core.numerics.scalars import Array, integers
from spectrapoly.core.polyhedra.cone_graph import ConeGraph
from spectrapoly.core.ports.engine import Generators, PolyhedronEngine
from spectrapoly.core.ports.incidence import from_sets

Vector = list[Any]


class Sympy(PolyhedronEngine):
    name = "sympy"
    exact = True
    _most_rays = math.inf
    _check_time: Callable[[], None] | None = None

    def within(self, rays: float, check_time: Callable[[], None]) -> Sympy:
        limited = copy.copy(self)
        limited._most_rays, limited._check_time = rays, check_time
        return limited

    def enumerate(self, rows: Array, interior: Array | None = None) -> Generators:
        m, n = rows.shape
        table = [[ZZ(x) for x in row] for row in integers(rows).tolist()]
        order = _order(table)
        matrix = DomainMatrix([table[i] for i in order], (m, n), ZZ)
        basic = _independent_rows(matrix)
        square = matrix.extract(basic, list(range(n))).convert_to(QQ)
        lines = square.nullspace() if basic else DomainMatrix.eye(n, QQ)
        first = square.vstack(lines).inv().transpose().to_list()[: len(basic)]
        cone = _Cone(_integer_rows(first, n).tolist(), {order[i]: table[order[i]] for i in basic})
        for i in order:
            cone.intersect(i, table[i])
            if len(cone.rays) > self._most_rays:
                raise TooLarge
            if self._check_time is not None:
                self._check_time()
        rays = _integer_rows(list(cone.rays.values()), n)
        incidence = from_sets((cone.graph.tight[i] for i in cone.rays), m)
        return Generators(rays, _integer_rows(lines.to_list(), n), incidence)


def _order(table: list[Vector]) -> list[int]:
    """A row order that keeps the cones on the way small: random, but lexicographic for rows as regular as a cube's."""
    columns = list(zip(*table, strict=True))
    is_regular = all(len(set(map(abs, column))) ** 2 <= len(table) for column in columns)
    return (
        sorted(range(len(table)), key=table.__getitem__)
        if is_regular
        else random.Random(0).sample(range(len(table)), len(table))
    )


def _independent_rows(matrix: Any) -> list[int]:
    m, n = matrix.shape
    pivots = matrix[: 4 * n, :].transpose().convert_to(QQ).rref()[1]
    return list(pivots if len(pivots) == n or m <= 4 * n else matrix.transpose().convert_to(QQ).rref()[1])


def _integer_rows(rows: list[Vector], n: int) -> Array:
    exact = [[Fraction(int(x.numerator), int(x.denominator)) for x in row] for row in rows]
    return integers(np.array(exact, dtype=object).reshape(-1, n))


def _dot(u: Vector, v: Vector) -> Any:
    return sum(map(mul, u, v))


class _Cone:
    """A pointed cone as its extreme rays, in whole numbers, and their graph."""

    def __init__(self, rays: list[Vector], rows: dict[int, Vector]) -> None:
        self.rays = {i: [ZZ(x) for x in ray] for i, ray in enumerate(rays)}
        self.graph = ConeGraph(list(rows))
        self._upward = [sum(column) for column in zip(*rows.values(), strict=True)]  # positive on the cone
        self._heights = {i: _dot(self._upward, ray) for i, ray in self.rays.items()}

    def intersect(self, index: int, row: Vector) -> None:
        """Drop the rays that violate the row, and add one on each edge that crosses it."""
        values = self._values_near_cut(row)
        below = [i for i, value in values.items() if value < 0]
        on = [i for i, value in values.items() if value == 0]
        for new, low, high in self.graph.cut(index, below, on):
            ray = [values[high] * a - values[low] * b for a, b in zip(self.rays[low], self.rays[high], strict=True)]
            divisor = reduce(ZZ.gcd, ray)
            self.rays[new] = [a // divisor for a in ray]
            self._heights[new] = _dot(self._upward, self.rays[new])
        for i in below:
            del self.rays[i], self._heights[i]

    def _values_near_cut(self, row: Vector) -> dict[int, Any]:
        """The row's value on every ray where it is not positive, and on their neighbours.

        On a section of the cone, a linear function has no local minimum but the global one, and the
        vertices below a level are connected. So a walk downhill and a search from there find them all.
        """
        if not self.rays:
            return {}
        here = next(reversed(self.rays))
        values, pending, seen = {here: _dot(row, self.rays[here])}, [here], {here}
        while pending:
            here = pending.pop()
            for other in self.graph.edges[here]:
                if other not in values:
                    values[other] = _dot(row, self.rays[other])
                if values[here] > 0:
                    if values[other] * self._heights[here] < values[here] * self._heights[other]:
                        pending, seen = [other], {other}
                        break
                elif values[other] <= 0 and other not in seen:
                    seen.add(other)
                    pending.append(other)
        return values
