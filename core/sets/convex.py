"""Spectrahedra and their shadows, as the user states them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array, count, exact_array, fractions
from spectrapoly.core.sets.blocks import Block


@dataclass(frozen=True, eq=False)
class Variable:
    """Where one of a model's variables sits among the lifted ones."""

    name: str
    key: Hashable
    """The model's own object, where that can be a key; else the name."""
    real: Array
    """The index of each entry's real part, in the variable's shape."""
    imaginary: Array | None = None

    def value(self, point: Array) -> Array:
        return point[self.real] if self.imaginary is None else point[self.real] + 1j * point[self.imaginary]

    def shifted(self, by: int) -> Variable:
        return replace(self, real=self.real + by, imaginary=None if self.imaginary is None else self.imaginary + by)


@dataclass(frozen=True, eq=False)
class Lift:
    """The constraints on the lifted variables z: each block is ⪰ 0 and each equation is 0."""

    variables: int
    blocks: tuple[Block, ...]
    equations: tuple[Block, ...] = ()
    """Diagonal blocks, whose entries must vanish."""
    named: tuple[Variable, ...] = ()

    def stacked(self) -> Block:
        """All blocks as one sparse block-diagonal one."""
        starts = np.cumsum([0, *(block.size for block in self.blocks)])
        pieces = [replace(b, row=b.row + s, column=b.column + s) for b, s in zip(self.blocks, starts, strict=False)]
        return Block.join(int(starts[-1]), [Block.diagonal(np.zeros((0, 1))), *pieces])

    def beside(self, other: Lift) -> Lift:
        """The constraints on (z, z') from this lift on z and ``other`` on z'."""
        n = self.variables
        return Lift(
            n + other.variables,
            self.blocks + tuple(block.shifted(n) for block in other.blocks),
            self.equations + tuple(block.shifted(n) for block in other.equations),
            self.named + tuple(variable.shifted(n) for variable in other.named),
        )


class ConvexSet:
    """The image of a spectrahedron under an affine map: the base of `Spectrahedron` and `Shadow`."""

    objective: Array | None = None
    """The objective vector of the SDPA file that the set was read from, else None."""

    def __init__(self, lift: Lift, mapping: Array | None = None) -> None:
        self._lift = lift
        self._mapping = mapping

    @property
    def dimension(self) -> int:
        """The number of coordinates of a point of the set."""
        return self._lift.variables if self._mapping is None else len(self._mapping)

    def __repr__(self) -> str:
        lift = self._lift
        return (
            f"<{type(self).__name__} in dimension {self.dimension}: {lift.variables} variables, "
            f"{len(lift.blocks)} blocks of size up to {max((b.size for b in lift.blocks), default=0)}>"
        )

    def project(self, coordinates: Sequence[int]) -> Shadow:
        """The shadow on the given coordinates, which are counted from 0."""
        chosen = [count(c, "a coordinate", least=0) for c in _listed(coordinates, "the coordinates")]
        if max(chosen) >= self.dimension or len(set(chosen)) < len(chosen):
            raise InputError(f"coordinates must be distinct and from 0 to {self.dimension - 1}, not {chosen}")
        return self.image((np.array(chosen)[:, None] == np.arange(self.dimension)).astype(float))

    def image(self, matrix: Any, offset: Any = None) -> Shadow:
        """The image under x ↦ matrix · x + offset, for a matrix of shape (k, dimension)."""
        linear = fractions(_rows(matrix, self.dimension, "the map"))
        shift = fractions(_vector(np.zeros(len(linear)) if offset is None else offset, len(linear), "offset"))
        mapping = np.c_[shift * 0, linear] if self._mapping is None else linear @ self._mapping
        mapping[:, 0] += shift
        return Shadow(self._lift, mapping)

    def product(self, other: ConvexSet) -> Shadow:
        """The set of pairs (x, y) with x in this set and y in ``other``."""
        if not isinstance(other, ConvexSet):
            raise InputError(f"expected a spectrahedron or a shadow, not {type(other).__name__}")
        first, second = mapping_of(self), mapping_of(other)
        mapping = np.zeros((len(first) + len(second), first.shape[1] + second.shape[1] - 1), dtype=object)
        mapping[: len(first), : first.shape[1]] = first
        mapping[len(first) :, 0], mapping[len(first) :, first.shape[1] :] = second[:, 0], second[:, 1:]
        return Shadow(self._lift.beside(other._lift), mapping)

    def minkowski_sum(self, other: ConvexSet) -> Shadow:
        """The set of sums x + y with x in this set and y in ``other``."""
        lift, first, second = self._paired(other)
        return Shadow(lift, first + second)

    def intersection(self, other: ConvexSet) -> ConvexSet:
        """The points in both sets. Two spectrahedra give a spectrahedron."""
        lift, first, second = self._paired(other)
        if self._mapping is None and other._mapping is None:
            a, b = self._lift, other._lift
            return from_lift(Lift(a.variables, a.blocks + b.blocks, a.equations + b.equations, a.named + b.named))
        return Shadow(replace(lift, equations=(*lift.equations, Block.diagonal(first - second))), first)

    def add_cone(self, rays: Any) -> Shadow:
        """The sum of this set and the cone that the rows of ``rays`` generate."""
        generators = _rows(rays, self.dimension, "rays")
        orthant = Block.diagonal(np.eye(len(generators) + 1)[1:])
        return self.minkowski_sum(from_lift(Lift(len(generators), (orthant,))).image(generators.T))

    def _paired(self, other: ConvexSet) -> tuple[Lift, Array, Array]:
        pairs = self.product(other)
        if other.dimension != self.dimension:
            raise InputError(f"the sets have dimensions {self.dimension} and {other.dimension}")
        mapping = mapping_of(pairs)
        return pairs._lift, mapping[: self.dimension], mapping[self.dimension :]


class Spectrahedron(ConvexSet):
    """The set {x : A0 + x1 A1 + … + xn An ⪰ 0}.

    Parameters
    ----------
    matrices : sequence of n + 1 matrices, each (m, m)
        Symmetric or Hermitian: arrays, nested lists or sparse matrices. Integers, Fractions and
        strings such as ``"1/3"`` are kept exactly.
    equations, inequalities : (matrix (p, n), vector (p,)), optional
        Further constraints E x = f and G x ≤ h.

    Examples
    --------
    >>> Spectrahedron([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]]).dimension
    2
    """

    def __init__(self, matrices: Any, *, equations: Any = None, inequalities: Any = None) -> None:
        super().__init__(_lift_from({"": matrices}, equations, inequalities))

    @staticmethod
    def from_blocks(blocks: Any, *, equations: Any = None, inequalities: Any = None) -> Spectrahedron:
        """The points that satisfy several matrix inequalities, each given as [A0, …, An]."""
        listed = _listed(blocks, "the blocks", least=int(equations is None and inequalities is None))
        return from_lift(_lift_from({f"block {b}: ": x for b, x in enumerate(listed)}, equations, inequalities))


class Shadow(ConvexSet):
    """An affine image of a spectrahedron, made by `project`, `image` and the other operations."""


def from_lift(lift: Lift) -> Spectrahedron:
    """The spectrahedron of constraints that are already checked."""
    spectrahedron = Spectrahedron.__new__(Spectrahedron)
    ConvexSet.__init__(spectrahedron, lift)
    return spectrahedron


def lift_of(convex: ConvexSet) -> Lift:
    """The constraints behind a set."""
    return convex._lift


def mapping_of(convex: ConvexSet) -> Array:
    """The exact matrix [offset, M] that takes (1, z) to a point of the set."""
    if convex._mapping is None:
        return np.eye(convex.dimension + 1, dtype=int)[1:].astype(object)
    return convex._mapping


def linear_rows(pair: Any, variables: int | None, name: str) -> Array:
    """The rows [h, -G] for a pair (G, h)."""
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise InputError(f"{name} must be a pair (matrix, right-hand side)")
    matrix = _rows(pair[0], variables, f"the matrix of the {name}")
    return np.c_[_vector(pair[1], len(matrix), f"the right-hand side of the {name}"), -matrix]


def _lift_from(named_blocks: dict[str, Any], equations: Any, inequalities: Any) -> Lift:
    variables, blocks, zero = None, list[Block](), list[Block]()
    for name, given in named_blocks.items():
        matrices = _listed(given, f"{name}the matrices A0, …, An", least=2)
        variables = variables or len(matrices) - 1
        if len(matrices) != variables + 1:
            raise InputError(f"{name}{len(matrices)} matrices, but block 0 has {variables + 1}")
        blocks.append(Block.from_matrices(matrices, name))
    for name, pair, target in (("inequalities", inequalities, blocks), ("equations", equations, zero)):
        if pair is not None:
            rows = linear_rows(pair, variables, name)
            variables = rows.shape[1] - 1
            target.append(Block.diagonal(rows))
    return Lift(variables or 0, tuple(blocks), tuple(zero))


def _listed(values: Any, name: str, least: int = 1) -> list[Any]:
    if isinstance(values, str | bytes | dict) or not np.iterable(values):
        raise InputError(f"{name} must be a list, not {type(values).__name__}")
    items = list(values)
    if len(items) < least:
        raise InputError(f"{name} must be a list of at least {least}")
    return items


def _rows(values: Any, width: int | None, name: str) -> Array:
    rows = np.atleast_2d(exact_array(values, name))
    if rows.ndim != 2 or not rows.size or rows.shape[1] != (width or rows.shape[1]):
        raise InputError(f"{name} must have rows of length {width or 'n'}, but has shape {rows.shape}")
    return rows


def _vector(values: Any, length: int, name: str) -> Array:
    vector = exact_array(values, name).ravel()
    if len(vector) != length:
        raise InputError(f"{name} must have {length} entries, not {len(vector)}")
    return vector
