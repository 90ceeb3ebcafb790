"""A product of cones, on flat vectors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from scipy import sparse

from spectrapoly.core.cones.cone import Cone, Face, Piece, WorkingCone
from spectrapoly.core.cones.zero import Zero
from spectrapoly.core.numerics.scalars import Array

Family = TypeVar("Family", bound=Cone, covariant=True)


@dataclass(frozen=True, eq=False)
class Product(Generic[Family]):
    """Families whose rows follow one another."""

    families: tuple[Family, ...]

    @cached_property
    def starts(self) -> list[int]:
        """The first row of each family, and the total length last."""
        return np.cumsum([0, *(family.length for family in self.families)]).tolist()

    @property
    def length(self) -> int:
        return self.starts[-1]

    @cached_property
    def kinds(self) -> frozenset[str]:
        return frozenset(family.kind for family in self.families)

    @cached_property
    def direction(self) -> Array:
        """A vector well inside the product and its dual, with zeros for the equations."""
        return self.tiled([family.direction() for family in self.families])

    @cached_property
    def is_equation(self) -> Array:
        return self.tiled([np.full(family.width, isinstance(family, Zero)) for family in self.families]) > 0

    def tiled(self, patterns: Sequence[Array]) -> Array:
        """The flat vector in which each family repeats its pattern for all members."""
        pairs = zip(self.families, patterns, strict=True)
        parts = [np.broadcast_to(pattern, (family.count, family.width)).ravel() for family, pattern in pairs]
        return np.concatenate([np.zeros(0), *parts])

    def split(self, flat: Array) -> Iterator[Array]:
        """Each family's part of vectors (..., length), with shape (..., count, width)."""
        for family, start in zip(self.families, self.starts, strict=False):
            yield flat[..., start : start + family.length].reshape(*flat.shape[:-1], family.count, family.width)

    def margins(self, points: Array, centre: Array, dual: bool = False) -> Array:
        """`Cone.margins` of each member, in the cone or its dual: shape (..., members)."""
        parts = [
            (family.dual_margins if dual else family.margins)(point, middle)
            for family, point, middle in zip(self.families, self.split(points), self.split(centre), strict=True)
        ]
        return np.concatenate([np.zeros((*points.shape[:-1], 0)), *parts], axis=-1)

    def member_sums(self, flat: Array) -> Array:
        """The sum over each member's rows: shape (..., members)."""
        parts = [part.sum(axis=-1) for part in self.split(flat)]
        return np.concatenate([np.zeros((*flat.shape[:-1], 0)), *parts], axis=-1)


@dataclass(frozen=True, eq=False)
class Rewrite:
    """New conditions on a product's rows s: matrix @ s lies in ``cones``."""

    cones: WorkingProduct
    matrix: Any

    @property
    def is_selection(self) -> bool:
        """Whether each new row is a multiple of one old row."""
        return bool(np.diff(self.matrix.indptr).max(initial=0) <= 1)

    @staticmethod
    def of(pieces: Sequence[tuple[int, Piece]], length: int) -> Rewrite:
        """Gather pieces, each with the row at which its family starts, into one family for each kind and size."""
        groups: dict[tuple[str, int], list[tuple[int, Piece]]] = {}
        for start, piece in pieces:
            if piece.cone.count:
                groups.setdefault((piece.cone.kind, piece.cone.size), []).append((start, piece))
        families, height = [], 0
        targets, sources, weights = [np.zeros(0, dtype=int)], [np.zeros(0, dtype=int)], [np.zeros(0)]
        for group in groups.values():
            families.append(group[0][1].cone.joined([piece.cone for _, piece in group]))
            for start, piece in group:
                targets.append(height + piece.target)
                sources.append(start + piece.source)
                weights.append(piece.weight)
                height += piece.cone.length
        entries = np.concatenate(weights), (np.concatenate(targets), np.concatenate(sources))
        return Rewrite(WorkingProduct(tuple(families)), sparse.csr_array(entries, shape=(height, length)))


@dataclass(frozen=True, eq=False)
class ProductFace:
    """A `Face` of each family of a product."""

    product: WorkingProduct
    faces: list[Face]

    @cached_property
    def inside(self) -> Rewrite:
        return self._gathered([face.inside for face in self.faces])

    @cached_property
    def outside(self) -> Rewrite:
        return self._gathered([face.outside for face in self.faces])

    def _gathered(self, pieces: list[list[Piece]]) -> Rewrite:
        placed = [(start, piece) for start, own in zip(self.product.starts, pieces, strict=False) for piece in own]
        return Rewrite.of(placed, self.product.length)


class WorkingProduct(Product[WorkingCone]):
    """A product that can also be rescaled, and reduced to a face."""

    @property
    def is_trivial(self) -> bool:
        """Whether the product has equations alone."""
        return self.kinds <= {Zero.kind}

    @cached_property
    def ray_signs(self) -> Array:
        return self.tiled([family.ray_signs() for family in self.families])

    @cached_property
    def dual_ray_signs(self) -> Array:
        return self.tiled([family.dual_ray_signs() for family in self.families])

    @cached_property
    def scale_rule(self) -> tuple[Array, Array, Array]:
        """`WorkingCone.scale_rule` for the product's rows."""
        rules = [family.scale_rule() for family in self.families]
        first, second, share = (self.tiled([rule[part] for rule in rules]) for part in range(3))
        member_start = np.arange(self.length) - self.tiled([np.arange(family.width) for family in self.families])
        return (member_start + first).astype(int), (member_start + second).astype(int), share

    def scales(self, sizes: Array) -> Array:
        """Row scales that respect the cones, from the leading rows' sizes. Most are powers of two."""
        first, second, share = self.scale_rule
        exponents = 2 * np.round(np.log2(sizes) / 2)
        return 2.0 ** (share * exponents[first] + (1 - share) * exponents[second])

    def rescaling(self, scales: Array) -> Any:
        """The sparse map of the product onto itself that divides by ``scales``. With 1 / scales, its inverse."""
        every = np.arange(self.length)
        entries = [(every, every, 1 / scales)]
        for family, start, own in zip(self.families, self.starts, self.split(scales), strict=False):
            if (shear := family.shear(own)) is not None:
                entries.append((start + shear[0], start + shear[1], shear[2]))
        rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array((values, (rows, columns)), shape=(self.length, self.length))

    def face_of(self, point: Array, zero: float, scales: Array) -> ProductFace:
        parts = zip(self.families, self.split(point), self.split(scales), strict=True)
        return ProductFace(self, [family.face_of(part, zero, own) for family, part, own in parts])

    def face_beside(self, dual: Array, zero: float, scales: Array) -> ProductFace:
        parts = zip(self.families, self.split(dual), self.split(scales), strict=True)
        return ProductFace(self, [family.face_beside(part, zero, own) for family, part, own in parts])
