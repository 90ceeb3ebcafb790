"""One description of a polyhedron, in doubles and perhaps redundant, with what can be done without the other."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, power_of_two, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.convex import ConvexSet, Shadow, from_lift
from spectrapoly.core.sets.lift import Lift
from spectrapoly.core.sets.rows import AffineRows

_IMPLIED = 1e-13  # of its length, in even units: a row that others give to within this adds nothing to them
_QUICK_CONVERSION = 300_000  # facets or vertices that the other description can have at most
_FEW_COORDINATES = 4  # up to here, a conversion takes about as long as reading its result


@dataclass(frozen=True, eq=False)
class Inequalities:
    """{x : A x ≤ b}."""

    A: Array
    b: Array

    @property
    def dimension(self) -> int:
        return int(self.A.shape[1])

    @property
    def converts_quickly(self) -> bool:
        return _converts_quickly(len(self.b), self.dimension)

    def pruned(self) -> Inequalities:
        """Without the rows that follow from others, for a polyhedron that is not empty."""
        rows = np.vstack([np.c_[self.b, -self.A], np.eye(1, self.dimension + 1)])
        kept = _extreme(rows, always=len(self.b))[:-1] & self.A.any(axis=1)
        return Inequalities(self.A[kept], self.b[kept])

    def may_be_empty(self) -> bool:
        """Whether the rows come near to adding up to 0 ≤ -1. If not, the polyhedron has a point."""
        if (self.b >= 0).all():
            return False
        rows = _in_even_units(np.c_[self.b, -self.A])
        return _miss(rows, -np.eye(1, self.dimension + 1)[0]) <= tolerances.CLEAR

    def is_bounded(self) -> bool:
        """Whether the normals span the space with positive weights."""
        normals = _in_even_units(self.A)
        spans = len(normals) > self.dimension == np.linalg.matrix_rank(normals, tolerances.RESOLUTION)
        return bool(spans and _miss(normals, -normals.mean(axis=0)) <= tolerances.RESOLUTION)

    def as_set(self) -> ConvexSet:
        """Exactly. A pair of opposite rows becomes an equation."""
        rows = np.c_[self.b, -self.A]
        places = {tuple(row): index for index, row in enumerate(rows.tolist())}
        opposite = np.array([places.get(tuple(row), -1) for row in (-rows).tolist()], dtype=int)
        equations, others = rows[opposite > np.arange(len(rows))], rows[opposite < 0]
        blocks = (Block.diagonal(AffineRows.of(others if len(others) else np.eye(1, rows.shape[1]))),)
        return from_lift(Lift(self.dimension, blocks, (AffineRows.of(equations),) if len(equations) else ()))


@dataclass(frozen=True, eq=False)
class Generated:
    """conv(vertices) + cone(rays) + span(lines)."""

    vertices: Array
    rays: Array
    lines: Array

    @property
    def dimension(self) -> int:
        return int(self.vertices.shape[1])

    @property
    def directions(self) -> Array:
        """The rays, and each line both ways."""
        return np.vstack([self.rays, self.lines, -self.lines])

    @property
    def converts_quickly(self) -> bool:
        return _converts_quickly(len(self.vertices) + len(self.rays), self.dimension)

    def pruned(self) -> Generated:
        """For a polytope: without the points that lie in the hull of the others."""
        offsets = self.vertices - self.vertices.mean(axis=0)
        return Generated(self.vertices[_extreme(np.c_[np.ones(len(offsets)), offsets])], self.rays, self.lines)

    def mapped(self, matrix: Array, offset: Array) -> Generated:
        """A direction that the map sends to zero, but for rounding, is dropped."""

        def image(directions: Array) -> Array:
            moved, terms = directions @ matrix.T, abs(directions) @ abs(matrix.T)
            moved = np.where(abs(moved) > tolerances.ZERO * tolerances.ROUNDING * terms, moved, 0.0)
            return moved[moved.any(axis=1)]

        return Generated(self.vertices @ matrix.T + offset, image(self.rays), image(self.lines))

    def plus(self, other: Generated) -> Generated:
        sums = (self.vertices[:, None] + other.vertices).reshape(-1, self.dimension)
        return Generated(
            np.unique(sums, axis=0), np.vstack([self.rays, other.rays]), np.vstack([self.lines, other.lines])
        )

    def polar(self) -> Inequalities:
        rows = np.vstack([self.vertices, self.directions])
        return Inequalities(rows, 1.0 * (np.arange(len(rows)) < len(self.vertices)))

    def as_set(self) -> ConvexSet:
        """The image of the weights."""
        generators, count = np.vstack([self.vertices, self.rays, self.lines]), len(self.vertices)
        signs = Block.diagonal(AffineRows.variables(np.arange(count + len(self.rays))))
        total = AffineRows.of(np.r_[-1.0, np.ones(count)][None])
        return Shadow(Lift(len(generators), (signs,), (total,)), AffineRows.of(np.c_[0 * generators[0], generators.T]))


def most_facets(points: int, dimension: int) -> int:
    """McMullen's upper bound on the facets of the hull of so many points."""
    down, up = dimension // 2, (dimension + 1) // 2
    return math.comb(max(points - up, 0), down) + math.comb(max(points - down - 1, 0), up - 1)


def _converts_quickly(count: int, dimension: int) -> bool:
    return dimension <= _FEW_COORDINATES or most_facets(count, dimension) <= _QUICK_CONVERSION


def _in_even_units(rows: Array) -> Array:
    """Scaling a row or a column does not change which rows follow from others."""
    rows = unit(rows / power_of_two(abs(rows).max(axis=0, initial=0)))
    return unit(rows / power_of_two(abs(rows).max(axis=0, initial=0)))


def _extreme(rows: Array, always: int = -1) -> Array:
    """Which rows are no sums, with positive weights, of the others. A row in doubt is kept."""
    rows, is_kept = _in_even_units(rows), np.ones(len(rows), dtype=bool)
    for index in range(len(rows) - 1, -1, -1):
        is_kept[index] = False
        is_kept[index] = index == always or _miss(rows[is_kept], rows[index]) > _IMPLIED
    return is_kept


def _miss(rows: Array, target: Array) -> float:
    """How far the target is from the cone of the rows, at most."""
    from scipy.optimize import nnls  # slow to import

    try:
        weights = nnls(rows.T, target)[0] if len(rows) else np.zeros(0)
    except RuntimeError:
        return math.inf
    return float(norms(target - weights @ rows))
