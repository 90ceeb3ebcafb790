"""The double description method on SymPy's exact domains. It needs no system library."""

from __future__ import annotations

import copy
import itertools
import math
import random
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import reduce
from operator import mul
from typing import Any

import numpy as np
from sympy import QQ, ZZ
from sympy.polys.matrices import DomainMatrix

from spectrapoly.core.errors import TooLarge
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array, integers
from spectrapoly.core.ports.engine import Generators, PolyhedronEngine
from spectrapoly.core.ports.incidence import from_sets

Vector = list[Any]

_FEW_RAYS = 12  # on a new face: with more, NumPy pairs them faster than sets do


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
        return Generators(rays, _integer_rows(lines.to_list(), n), from_sets((cone.tight[i] for i in cone.rays), m))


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
    """A pointed cone as its extreme rays, the rows that each makes tight, and its edges."""

    def __init__(self, rays: list[Vector], rows: dict[int, Vector]) -> None:
        self.rays = {i: [ZZ(x) for x in ray] for i, ray in enumerate(rays)}
        self.tight = {i: rows.keys() - {row} for i, row in enumerate(rows)}
        self.edges = {i: self.rays.keys() - {i} for i in self.rays}
        self._rank = self._made = len(rays)
        self._upward = [sum(column) for column in zip(*rows.values(), strict=True)]  # positive on the cone
        self._heights = {i: _dot(self._upward, ray) for i, ray in self.rays.items()}

    def intersect(self, index: int, row: Vector) -> None:
        """Drop the rays that violate the row, and add one on each edge that crosses it."""
        values = self._values_near_cut(row)
        face = [i for i, value in values.items() if value == 0]
        for i in face:
            self.tight[i].add(index)
        below = [i for i, value in values.items() if value < 0]
        for i in below:
            for j in self.edges.pop(i):
                if values[j] >= 0:
                    self.edges[j].remove(i)
                if values[j] > 0:
                    ray = [values[j] * a - values[i] * b for a, b in zip(self.rays[i], self.rays[j], strict=True)]
                    face.append(self._add(ray, self.tight[i] & self.tight[j] | {index}, j))
            del self.rays[i], self.tight[i], self._heights[i]
        if below:
            self._connect(face)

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
            for other in self.edges[here]:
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

    def _add(self, ray: Vector, tight: set[int], neighbour: int) -> int:
        new, self._made = self._made, self._made + 1
        divisor = reduce(ZZ.gcd, ray)
        self.rays[new] = [a // divisor for a in ray]
        self.tight[new], self.edges[new] = tight, {neighbour}
        self._heights[new] = _dot(self._upward, self.rays[new])
        self.edges[neighbour].add(new)
        return new

    def _connect(self, face: list[int]) -> None:
        """Two rays of the new face span an edge if no third is tight wherever both are."""
        for i, j in (self._edges_among_many if len(face) > _FEW_RAYS and self._rank > 2 else self._edges_among_few)(
            face
        ):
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
