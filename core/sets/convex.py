"""Spectrahedra and their shadows, as the user states them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from spectrapoly.core.errors import InputError, unknown
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array, count, exact_array, fractions
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.lift import Lift, Variable
from spectrapoly.core.sets.rows import AffineRows, checked_rows, slack_rows, with_constants


class ConvexSet:
    """The image of conic constraints under an affine map: the base of `Spectrahedron` and `Shadow`."""

    objective: Array | None = None
    """The objective vector of the file that the set was read from, without any constant; else None."""
    sense: str = "min"
    """Whether that file asks for its "min" or its "max"."""
    names: tuple[str, ...] | None = None
    """The coordinates' names, if a model or a file gave any. One that is not known is empty."""

    def __init__(self, lift: Lift, mapping: AffineRows | None = None) -> None:
        self._lift = lift
        self._mapping = mapping

    @property
    def dimension(self) -> int:
        """The number of coordinates of a point of the set."""
        return self._lift.variables if self._mapping is None else self._mapping.height

    def __repr__(self) -> str:
        lift = self._lift
        parts = [f"{len(lift.blocks)} blocks of size up to {max((b.size for b in lift.blocks), default=0)}"]
        if lift.memberships:
            parts.append(f"{sum(membership.cone.count for membership in lift.memberships)} other cones")
        return f"<{type(self).__name__} in dimension {self.dimension}: {lift.variables} variables, {', '.join(parts)}>"

    def project(self, coordinates: Sequence[int | str]) -> Shadow:
        """The shadow on the given coordinates: indices, counted from 0, or `names`."""
        chosen = indices_of(self, coordinates)
        names = self.names and [self.names[i] for i in chosen]
        return with_names(Shadow(self._lift, mapping_of(self).taken(np.array(chosen))), names)

    def image(self, matrix: Any, offset: Any = None) -> Shadow:
        """The image under x ↦ matrix · x + offset, for a matrix of shape (k, dimension)."""
        outer = checked_rows(matrix, self.dimension, "the map")[0]
        if offset is not None:
            outer = with_constants(outer, offset, "offset")
        return _mapped(self, outer)

    def product(self, other: ConvexSet) -> Shadow:
        """The set of pairs (x, y) with x in this set and y in ``other``."""
        if not isinstance(other, ConvexSet):
            raise InputError(f"expected a spectrahedron or a shadow, not {type(other).__name__}")
        n = self._lift.variables
        mapping = AffineRows.stacked([mapping_of(self), mapping_of(other).shifted(n)])
        names = [name for part in (self, other) for name in part.names or [""] * part.dimension]
        return with_names(Shadow(self._lift.together(other._lift.shifted(n)), mapping), names)

    def minkowski_sum(self, other: ConvexSet) -> Shadow:
        """The set of sums x + y with x in this set and y in ``other``."""
        return with_names(Shadow(*self._combined(other, 1.0)), self.names)

    def intersection(self, other: ConvexSet) -> ConvexSet:
        """The points in both sets. Two spectrahedra give a spectrahedron."""
        lift, difference = self._combined(other, -1.0)
        if self._mapping is None and other._mapping is None:
            return with_names(from_lift(self._lift.together(other._lift)), self.names)
        return with_names(Shadow(replace(lift, equations=(*lift.equations, difference)), mapping_of(self)), self.names)

    def add_cone(self, rays: Any) -> Shadow:
        """The sum of this set and the cone that the rows of ``rays`` generate."""
        generators = checked_rows(rays, self.dimension, "rays")[0]
        orthant = Lift(generators.height, (Block.diagonal(AffineRows.variables(np.arange(generators.height))),))
        transposed = AffineRows(self.dimension, generators.column - 1, generators.row + 1, generators.value)
        return self.minkowski_sum(Shadow(orthant, transposed))

    def _combined(self, other: ConvexSet, sign: float) -> tuple[Lift, AffineRows]:
        """The constraints on pairs (x, y), and the function x + sign · y."""
        pairs, k = self.product(other), self.dimension
        if other.dimension != k:
            raise InputError(f"the sets have dimensions {k} and {other.dimension}")
        combination = AffineRows(k, np.tile(np.arange(k), 2), np.arange(2 * k) + 1, np.repeat([1.0, sign], k))
        return pairs._lift, combination.after(mapping_of(pairs))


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
    """An affine image of a spectrahedron or of a model, made by `project`, `image` and the other operations."""


def from_lift(lift: Lift) -> Spectrahedron:
    """The spectrahedron of constraints that are already checked."""
    spectrahedron = Spectrahedron.__new__(Spectrahedron)
    ConvexSet.__init__(spectrahedron, lift)
    return spectrahedron


Named = TypeVar("Named", bound=ConvexSet)


def with_names(convex: Named, names: Sequence[str] | None) -> Named:
    """Names a set that has just been made."""
    convex.names = tuple(names) if names and any(names) else None
    return convex


def with_objective(convex: Named, objective: Array, sense: str) -> Named:
    """Gives an objective to a set that has just been made."""
    convex.objective, convex.sense = objective, sense
    return convex


def _mapped(convex: ConvexSet, functions: AffineRows) -> Shadow:
    """The image under affine functions of the coordinates."""
    return Shadow(convex._lift, functions if convex._mapping is None else functions.after(convex._mapping))


def set_in_units(convex: ConvexSet, scale: Array) -> Shadow:
    """The set of the points x / scale, exactly, with the same lifted variables."""
    places = np.arange(len(scale))
    return _mapped(convex, AffineRows(len(scale), places, places + 1, exact_array(1 / fractions(scale), "scale")))


def with_decision(convex: ConvexSet) -> ConvexSet:
    """The set with a variable "x" for all its lifted ones, unless it has a model's."""
    if convex._lift.named:
        return convex
    named = (Variable("x", "x", np.arange(convex._lift.variables)),)
    return Shadow(replace(convex._lift, named=named), mapping_of(convex))


def indices_of(convex: ConvexSet, coordinates: Any) -> list[int]:
    """Distinct coordinates, each given by its index or its name."""
    chosen = [_index(convex, coordinate) for coordinate in _listed(coordinates, "the coordinates")]
    if max(chosen) >= convex.dimension or len(set(chosen)) < len(chosen):
        raise InputError(f"coordinates must be distinct and from 0 to {convex.dimension - 1}, not {chosen}")
    return chosen


def _index(convex: ConvexSet, coordinate: Any) -> int:
    if not isinstance(coordinate, str) or not convex.names:
        return count(coordinate, "a coordinate", least=0)
    matches = [i for i, name in enumerate(convex.names) if name and name == coordinate]
    if len(matches) > 1:
        raise InputError(f"the coordinates {matches} are all named {coordinate!r}; choose one by its index")
    if not matches and not coordinate.strip().isdecimal():
        raise unknown("coordinate", coordinate, filter(None, convex.names))
    return matches[0] if matches else count(coordinate, "a coordinate", least=0)


def lift_of(convex: ConvexSet) -> Lift:
    """The constraints behind a set."""
    return convex._lift


def mapping_of(convex: ConvexSet) -> AffineRows:
    """The functions that take (1, z) to a point of the set."""
    return AffineRows.variables(np.arange(convex.dimension)) if convex._mapping is None else convex._mapping


def ray_variables(convex: ConvexSet, rays: Array) -> Array | None:
    """For each ray, a lifted variable that moves the image along it and may grow freely, as those of `add_cone`.

    None if some ray has no such variable.
    """
    lift, whole = lift_of(convex), lift_of(convex).stacked()
    hindered = [whole.matrix[(whole.row != whole.column) | (whole.value < 0)]]
    hindered += [rows.column for rows in (*lift.equations, *(m.rows for m in lift.memberships))]
    mapping = mapping_of(convex)
    free = np.setdiff1d(mapping.column, np.concatenate([[0], *hindered]))
    moves = unit(mapping.floats(lift.variables)[:, free].toarray().T)
    parallel = norms(unit(rays)[:, None] - moves) <= 8 * tolerances.ROUNDING
    return free[parallel.argmax(axis=1)] - 1 if parallel.size and parallel.any(axis=1).all() else None


def _lift_from(named_blocks: dict[str, Any], equations: Any, inequalities: Any) -> Lift:
    variables, blocks, zero = None, list[Block](), list[AffineRows]()
    for name, given in named_blocks.items():
        matrices = _listed(given, f"{name}the matrices A0, …, An", least=2)
        variables = variables or len(matrices) - 1
        if len(matrices) != variables + 1:
            raise InputError(f"{name}{len(matrices)} matrices, but block 0 has {variables + 1}")
        blocks.append(Block.from_matrices(matrices, name))
    if inequalities is not None:
        slacks, variables = slack_rows(inequalities, variables, "inequalities")
        blocks.append(Block.diagonal(slacks))
    if equations is not None:
        slacks, variables = slack_rows(equations, variables, "equations")
        zero.append(slacks)
    return Lift(variables or 0, tuple(blocks), tuple(zero))


def _listed(values: Any, name: str, least: int = 1) -> list[Any]:
    if isinstance(values, str | bytes | dict) or not np.iterable(values):
        raise InputError(f"{name} must be a list, not {type(values).__name__}")
    items = list(values)
    if len(items) < least:
        raise InputError(f"{name} must be a list of at least {least}")
    return items


def weights_of_rays(convex: ConvexSet) -> Array:
    """The lifted variables that `add_cone` has made, as the last step towards an upper image: only signs hold them."""
    lift = lift_of(convex)
    if not lift.blocks:
        return np.zeros(0, dtype=int)
    *others, last = lift.blocks
    held = [block.matrix for block in others] + [rows.column for rows in lift.equations]
    held += [membership.rows.column for membership in lift.memberships]
    is_orthant = len(last.value) == last.size and (last.row == last.column).all() and (last.matrix > 0).all()
    return np.setdiff1d(last.matrix, np.concatenate([[0], *held])).astype(int) - 1 if is_orthant else last.matrix[:0]
