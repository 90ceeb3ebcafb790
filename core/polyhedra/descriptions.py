"""One description of a polyhedron, perhaps redundant, with what can be done without the other."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra import redundancy, rounding
from spectrapoly.core.polyhedra.balancing import equilibrated
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.convex import ConvexSet, Shadow, from_lift
from spectrapoly.core.sets.lift import Lift
from spectrapoly.core.sets.rows import AffineRows

FEW_COORDINATES = 4
"""Up to here, a conversion takes about as long as reading its result."""

QUICK_HULLS = 6
"""Up to this dimension, the hull of many points is found sooner than each of them is tested against the others."""

_QUICK_CONVERSION = 300_000  # facets or vertices that the other description can have at most
_QUICK_IN_MANY_COORDINATES = 10_000  # the same beyond `QUICK_HULLS`, where each of them takes far longer to find


@dataclass(frozen=True, eq=False)
class Inequalities:
    """{x : A x ≤ b}."""

    A: Array
    b: Array
    cancelled: Array | float = 0.0
    """For each entry of ``b``, the size of the terms that were taken off it. Its rounding is a share of those."""

    @staticmethod
    def joined(matrix: Array, parts: list[Inequalities]) -> Inequalities:
        """With the right-hand sides of the parts, one after the other."""
        cancelled = [np.broadcast_to(part.cancelled, part.b.shape) for part in parts]
        return Inequalities(matrix, np.concatenate([part.b for part in parts]), np.concatenate(cancelled))

    @staticmethod
    def of(facets: Array, equations: Array | None = None) -> Inequalities:
        """From rows (b, -a). Each equation becomes a pair of opposite inequalities."""
        rows = facets if equations is None else np.vstack([facets, equations, -equations])
        return Inequalities(0.0 - rows[:, 1:], rows[:, 0] + 0.0)

    @property
    def rows(self) -> Array:
        """The rows (b, -a), whose product with (1, x) is not negative on the polyhedron."""
        return np.concatenate([self.b[:, None], -self.A], axis=1)

    @property
    def dimension(self) -> int:
        return int(self.A.shape[1])

    @property
    def converts_quickly(self) -> bool:
        return _converts_quickly(len(self.b), self.dimension)

    def normalised(self) -> Inequalities:
        """With normals of length 1."""
        lengths = norms(self.A)
        return Inequalities(self.A / lengths[:, None], self.b / lengths)

    def without_round_off(self) -> Inequalities:
        """For a user's doubles: without the entries of the normals that stand for zeros."""
        return Inequalities(rounding.without_round_off(self.A), self.b)

    def pruned(self) -> Inequalities:
        """Without the rows that follow from others, for a polyhedron that is not empty."""
        is_needed = redundancy.is_needed(self.rows, given=np.eye(1, self.dimension + 1))
        return Inequalities(self.A[is_needed], self.b[is_needed])

    def is_bounded(self) -> bool:
        """Whether the normals span the space with positive weights."""
        normals = equilibrated(self.A)
        if len(normals) <= self.dimension or np.linalg.matrix_rank(normals, tolerances.RESOLUTION) < self.dimension:
            return False
        return redundancy.is_in_cone(normals, -normals.mean(axis=0))

    def pulled_back(self, matrix: Array, offset: Array) -> Inequalities:
        """The inequalities of the x for which matrix · x + offset satisfies these."""
        bounds = rounding.product(self.rows, np.r_[1.0, offset]) if offset.any() else self.b
        return Inequalities(rounding.product(self.A, matrix), bounds, self.cancelled + abs(self.A) @ abs(offset))

    def polar(self) -> Generated:
        """For a polyhedron that contains the origin."""
        is_ray = self.b == 0
        vertices = np.vstack([np.zeros(self.dimension), self.A[~is_ray] / self.b[~is_ray, None]])
        return Generated(vertices, self.A[is_ray & self.A.any(axis=1)], self.A[:0])

    def as_set(self) -> ConvexSet:
        """Exactly. A pair of opposite rows becomes an equation."""
        rows = self.rows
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

    @staticmethod
    def of(generators: Array, lines: Array | None = None) -> Generated:
        """From positive multiples of rows (1, x) and (0, d), and from rows (0, l) for the lines."""
        is_vertex = generators[:, 0] > 0
        vertices = generators[is_vertex, 1:] / generators[is_vertex, :1] + 0.0
        return Generated(vertices, generators[~is_vertex, 1:], vertices[:0] if lines is None else lines[:, 1:])

    @staticmethod
    def space(dimension: int) -> Generated:
        """All of space."""
        return Generated(np.zeros((1, dimension)), np.zeros((0, dimension)), np.eye(dimension))

    @staticmethod
    def hull(parts: list[Generated]) -> Generated:
        """The closed convex hull of the union."""
        return Generated(
            np.vstack([part.vertices for part in parts]),
            np.vstack([part.rays for part in parts]),
            np.vstack([part.lines for part in parts]),
        )

    @property
    def rows(self) -> Array:
        """The rows (1, x) of the vertices and (0, d) of the `directions`."""
        generators = np.vstack([self.vertices, self.directions])
        is_vertex = np.arange(len(generators)) < len(self.vertices)
        return np.concatenate([is_vertex[:, None].astype(int), generators], axis=1)

    @property
    def dimension(self) -> int:
        return int(self.vertices.shape[1])

    @property
    def directions(self) -> Array:
        """The rays, and each line both ways."""
        return np.concatenate([self.rays, self.lines, -self.lines])

    @property
    def converts_quickly(self) -> bool:
        return _converts_quickly(len(self.vertices) + len(self.rays), self.dimension)

    @property
    def is_better_pruned(self) -> bool:
        """Whether `pruned` is the quicker way to its vertices, and not a conversion."""
        return self.dimension > QUICK_HULLS and not self.converts_quickly

    def is_bounded(self) -> bool:
        return not (self.rays.any() or self.lines.any())

    def without_round_off(self) -> Generated:
        """For a user's doubles: without the entries of the rays that stand for zeros.

        With lines nothing is dropped, since making generators orthogonal to those gives tiny entries that are data.
        """
        if len(self.lines):
            return self
        return Generated(self.vertices, rounding.without_round_off(self.rays), self.lines)

    def pruned(self) -> Generated:
        """Without the points that follow from the other generators."""
        distinct = self.vertices[np.sort(np.unique(self.vertices, axis=0, return_index=True)[1])]
        offsets, directions = distinct - distinct.mean(axis=0), self.directions
        points, endless = np.c_[np.ones(len(offsets)), offsets], np.c_[np.zeros(len(directions)), directions]
        return Generated(distinct[redundancy.is_needed(points, given=endless)], self.rays, self.lines)

    def support(self, directions: Array) -> Array:
        """The largest d · x for each row d, or infinity."""
        parts = np.array_split(directions, 1 + len(directions) * len(self.vertices) // tolerances.CHUNK)
        values = np.concatenate([(part @ self.vertices.T).max(axis=1) for part in parts])
        if self.is_bounded():
            return values
        return np.where((rounding.product(directions, self.directions.T) > 0).any(axis=1), np.inf, values)

    def mapped(self, matrix: Array, offset: Array) -> Generated:
        """The image under x ↦ matrix · x + offset. A direction that the map sends to zero is dropped."""

        def image(directions: Array) -> Array:
            if not len(directions):
                return np.zeros((0, len(matrix)))
            moved = rounding.product(directions, matrix.T)
            return moved[moved.any(axis=1)]

        points = np.concatenate([self.vertices, np.ones((len(self.vertices), 1))], axis=1)
        return Generated(rounding.product(points, np.vstack([matrix.T, offset])), image(self.rays), image(self.lines))

    def plus(self, other: Generated) -> Generated:
        """The Minkowski sum, with a point for each pair of vertices."""
        sums = rounding.total(self.vertices[:, None], other.vertices).reshape(-1, self.dimension)
        return Generated(sums, np.concatenate([self.rays, other.rays]), np.concatenate([self.lines, other.lines]))

    def polar(self) -> Inequalities:
        rows = self.rows
        return Inequalities(rows[:, 1:], rows[:, 0])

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
    most = _QUICK_CONVERSION if dimension <= QUICK_HULLS else _QUICK_IN_MANY_COORDINATES
    return dimension <= FEW_COORDINATES or most_facets(count, dimension) <= most
