"""Sums, images and hulls of polyhedra that are not worked out yet.

Their vertices may be very many, and are often not wanted: the support of a sum is the sum of the supports, and that
of a hull is their maximum. So an operation only notes its operands, and the generators are listed on demand.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Protocol

import numpy as np

from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra import rounding
from spectrapoly.core.polyhedra.descriptions import FEW_COORDINATES, Generated
from spectrapoly.core.sets import constructions
from spectrapoly.core.sets.convex import ConvexSet, Shadow, lift_of, mapping_of

_MOST_SUMS = 1_000_000  # of two vertices; with more, linear programmes find the few that matter
_MOST_SUMS_IN_FEW_COORDINATES = 10_000_000  # there a hull of so many points takes seconds
_FEW_POINTS = 32  # among so few, dropping the redundant ones costs more than it saves

Thinning = Callable[[Generated], Generated]


class Operand(Protocol):
    """What a combination needs of a polyhedron."""

    @property
    def dimension(self) -> int: ...

    @property
    def as_set(self) -> ConvexSet: ...

    @property
    def nesting(self) -> int:
        """How many combinations lie inside each other in it."""

    def support(self, directions: Array) -> Array: ...

    def sizes(self) -> Array: ...

    def has_irredundant_generators(self) -> bool: ...

    def length(self) -> float: ...

    def is_bounded(self) -> bool: ...

    def generators_under(self, matrix: Array) -> Generated | None:
        """The generators of its image, unless linear programmes are the quicker way to those."""


@dataclass(frozen=True, eq=False)
class Sum:
    """The points matrix · (x₁, …, xₖ) + offset, with each xᵢ in its own operand. With one operand, it is an image."""

    operands: tuple[Operand, ...]
    matrix: Array
    offset: Array

    @staticmethod
    def of(operand: Operand) -> Sum:
        return Sum((operand,), np.eye(operand.dimension), np.zeros(operand.dimension))

    @property
    def dimension(self) -> int:
        return len(self.offset)

    def mapped(self, matrix: Array, offset: Array) -> Sum:
        moved = rounding.total(rounding.product(matrix, self.offset), offset)
        return Sum(self.operands, rounding.product(matrix, self.matrix), moved)

    def plus(self, other: Sum) -> Sum:
        offset = rounding.total(self.offset, other.offset)
        return Sum(self.operands + other.operands, np.hstack([self.matrix, other.matrix]), offset)

    def support(self, directions: Array) -> Array:
        parts = [operand.support(rounding.product(directions, block)) for operand, block in self._terms()]
        return np.sum(parts, axis=0) + directions @ self.offset

    def sizes(self) -> Array:
        return abs(self.matrix) @ np.concatenate([operand.sizes() for operand in self.operands]) + abs(self.offset)

    def is_bounded(self) -> bool:
        endless = [(operand, block) for operand, block in self._terms() if not operand.is_bounded()]
        return all(np.isfinite(operand.support(np.vstack([block, -block]))).all() for operand, block in endless)

    def generators(self, thinned: Thinning) -> Generated | None:
        """They may be redundant. None if they are too many to list on the way."""
        most = _MOST_SUMS_IN_FEW_COORDINATES if self.dimension <= FEW_COORDINATES else _MOST_SUMS
        total, is_thin = Generated(self.offset[None], *np.zeros((2, 0, self.dimension))), True
        for operand, block in self._terms():
            if (term := operand.generators_under(block)) is None:
                return None
            may_be_redundant = not operand.has_irredundant_generators() or operand.dimension > self.dimension
            if may_be_redundant and len(self.operands) > 1 and len(term.vertices) > _FEW_POINTS:
                term = thinned(term)
            if not is_thin and len(term.vertices) > 1:
                total, is_thin = thinned(total), True
            if len(total.vertices) * len(term.vertices) > most:
                return None
            is_thin = is_thin and 1 in (len(total.vertices), len(term.vertices))
            total = total.plus(term)
        return total

    def generators_under(self, matrix: Array, thinned: Thinning) -> Generated | None:
        return self.mapped(matrix, np.zeros(len(matrix))).generators(thinned)

    def as_set(self) -> ConvexSet:
        pairs = reduce(ConvexSet.product, [operand.as_set for operand in self.operands])
        return pairs.image(self.matrix, self.offset)

    def _terms(self) -> Iterator[tuple[Operand, Array]]:
        """Each operand with its columns of the matrix."""
        start = 0
        for operand in self.operands:
            yield operand, self.matrix[:, start : start + operand.dimension]
            start += operand.dimension


@dataclass(frozen=True, eq=False)
class Union:
    """The closed convex hull of the union of the operands."""

    operands: tuple[Operand, ...]

    @property
    def dimension(self) -> int:
        return self.operands[0].dimension

    def support(self, directions: Array) -> Array:
        return np.max([operand.support(directions) for operand in self.operands], axis=0)

    def sizes(self) -> Array:
        return np.max([operand.sizes() for operand in self.operands], axis=0)

    def is_bounded(self) -> bool:
        return all(operand.is_bounded() for operand in self.operands)

    def generators(self, thinned: Thinning) -> Generated | None:
        """They may be redundant. None if they are too many to list on the way."""
        return self.generators_under(np.eye(self.dimension), thinned)

    def generators_under(self, matrix: Array, thinned: Thinning) -> Generated | None:
        parts = []
        for operand in self.operands:
            if (own := operand.generators_under(matrix)) is None:
                return None
            parts.append(own)
        return Generated.hull(parts)

    def as_set(self) -> ConvexSet:
        parts = [operand.as_set for operand in self.operands]
        hull = constructions.convex_hull([constructions.Image(lift_of(part), mapping_of(part)) for part in parts])
        return Shadow(hull.lift, hull.mapping)
