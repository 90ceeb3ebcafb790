"""The set operations of a polyhedron. Each takes the description that it needs, and defers the other of its result."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, Self, Unpack

import numpy as np
import scipy.linalg

from spectrapoly.core.errors import EmptySetError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import GeneratedSet
from spectrapoly.core.numerics.linalg import norms, power_of_two
from spectrapoly.core.numerics.scalars import Array, checked_vectors
from spectrapoly.core.polyhedra import rounding
from spectrapoly.core.polyhedra.combinations import Sum, Union
from spectrapoly.core.polyhedra.described import Described
from spectrapoly.core.polyhedra.descriptions import Generated, Inequalities
from spectrapoly.core.polyhedra.exact_conversion import emptiness
from spectrapoly.core.ports.options import SolverOptions
from spectrapoly.core.sets.convex import (
    ConvexSet,
    aligned,
    as_set,
    checked_map,
    from_lift,
    mapping_of,
    slice_map,
    solvers,
    with_names,
)
from spectrapoly.core.sets.coordinates import in_order_of, joined_names
from spectrapoly.core.sets.lift import Lift
from spectrapoly.core.sets.operators import SetOperators
from spectrapoly.core.sets.rows import AffineRows

_INVERTIBLE = 1e4  # the largest condition of a map, in even units, whose inverse is trusted with the rows
_MANY_ROWS = 60  # an intersection of two polyhedra with more each first drops their redundant rows
_LONG_SUM = 1000  # operands: a loop that adds two such sums doubles their length, so they are worked out first


class PolyhedralOperations(SetOperators[Any]):
    """With polyhedra alone, an operation gives one in doubles, or raises EmptySetError. Else it gives a set."""

    names: tuple[str, ...] | None = None
    """The coordinates' names, if it comes from a set that has any."""

    @classmethod
    @abstractmethod
    def _of(cls, described: Described, names: Sequence[str] | None = None) -> Self: ...

    @property
    @abstractmethod
    def _described(self) -> Described: ...

    def project(self, coordinates: Sequence[int | str] | Mapping[str, Any]) -> Self:
        """The shadow on some coordinates, by their names or counted from 0."""
        shadow = self._whole_space().project(coordinates)
        return self._of(_image(self._described, *_in_doubles(mapping_of(shadow), self.dimension)), shadow.names)

    def image(self, matrix: Any, offset: Any = None) -> Self:
        """The image under x ↦ matrix · x + offset."""
        functions = checked_map(matrix, offset, width=self.dimension)
        return self._of(_image(self._described, *_in_doubles(*functions)))

    def _translated(self, vector: Array) -> Self:
        return self._of(_image(self._described, np.eye(self.dimension), vector.astype(float)), self.names)

    def preimage(self, matrix: Any, offset: Any = None) -> Self:
        """The x with matrix · x + offset in the polyhedron."""
        functions = checked_map(matrix, offset, height=self.dimension)
        return self._of(_preimage(self._described, *_in_doubles(*functions)))

    def slice(self, values: Mapping[int | str, Any]) -> Self:
        """The points with these values of some coordinates, in the other coordinates."""
        functions, kept = slice_map(self._whole_space(), values)
        names = [self.names[i] for i in kept] if self.names else self.names
        return self._of(_preimage(self._described, *_in_doubles(functions, len(kept))), names)

    def intersection(self, other: Any) -> Any:
        """The points in both."""
        if not isinstance(other, PolyhedralOperations):
            return self._as_set().intersection(other)
        operands = self._described, aligned(self, other)._described
        own, theirs = (operand.any_rows() for operand in operands)
        if min(len(own.b), len(theirs.b)) > _MANY_ROWS:  # or a loop that uses its last set twice would double them
            own, theirs = (operand.irredundant_rows() for operand in operands)
        both = Inequalities.joined(np.concatenate([own.A, theirs.A]), [own, theirs])
        return self._of(unless_empty(both), self.names or other.names)

    def product(self, other: Any) -> Any:
        """The pairs (x, y) with x in this polyhedron and y in ``other``."""
        if not isinstance(other, PolyhedralOperations):
            return self._as_set().product(other)
        first, second, names = self._described, other._described, joined_names(self, other)
        if first.has_quick_rows() and second.has_quick_rows():
            own, theirs = first.any_rows(), second.any_rows()
            rows = Inequalities.joined(scipy.linalg.block_diag(own.A, theirs.A), [own, theirs])
            return self._of(Described(rows=rows), names)
        left, right = first.as_sum(), second.as_sum()
        matrix, offset = scipy.linalg.block_diag(left.matrix, right.matrix), np.r_[left.offset, right.offset]
        return self._of(Described(combination=Sum(left.operands + right.operands, matrix, offset)), names)

    def minkowski_sum(self, other: Any) -> Any:
        """The sums x + y with x in this polyhedron and y in ``other``."""
        if not isinstance(other, PolyhedralOperations):
            return self._as_set().minkowski_sum(other)
        parts = self._described, aligned(self, other)._described
        if min(len(part.as_sum().operands) for part in parts) > _LONG_SUM:
            for part in parts:
                part.any_generators()
        return self._of(Described(combination=parts[0].as_sum().plus(parts[1].as_sum())), self.names or other.names)

    def add_cone(self, rays: Any) -> Self:
        """The sum of this polyhedron and the cone that the rows of ``rays`` generate."""
        rays = checked_vectors(rays, self.dimension, "a ray").astype(float)
        cone = Generated(np.zeros((1, self.dimension)), rays[rays.any(axis=1)], rays[:0]).without_round_off()
        return self.minkowski_sum(self._of(Described(generators=cone)))

    def convex_hull(self, *others: Any) -> Any:
        """The closed convex hull of the union."""
        if not all(isinstance(other, PolyhedralOperations) for other in others):
            return self._as_set().convex_hull(*others)
        named = next((part for part in (self, *others) if part.names), self)
        operands: list[Any] = []
        for part in (self, *others):
            known = aligned(named, part)._described
            operands += known.combination.operands if isinstance(known.combination, Union) else [known.as_operand()]
        return self._of(Described(combination=Union(tuple(dict.fromkeys(operands)))), named.names)

    def polar(self) -> Self:
        """The polar set {y : y · x ≤ 1 for all x in the polyhedron}."""
        known = self._described
        if known.generators is None and known.rows is not None and (known.rows.b >= 0).all():
            return self._of(Described(generators=known.rows.polar()))
        return self._of(Described(rows=known.any_generators().polar()))

    def minkowski_difference(self, other: Any, **options: Unpack[SolverOptions]) -> Self:
        """Find the points x for which x + y is in this polyhedron for every y in the other.

        Each row moves in by an audited bound of the other's support, so the result errs to the inside. The exception
        is a difference that is flat, which that bound's rounding would make empty. Rounding is then allowed for.

        Parameters
        ----------
        other : a set or a Polyhedron
        **options
            As for `ConvexSet.support`.

        Returns
        -------
        Polyhedron
            The difference.

        Raises
        ------
        EmptySetError
            If there is no such point.

        Examples
        --------
        >>> sp.polyhedron(A=[[1, 0]], b=[3]).minkowski_difference(sp.ellipsoid(np.eye(2))).b.round(5)
        array([2.])
        """
        if isinstance(other, PolyhedralOperations) and other._described.rows_alone() is None:
            own, taken = self._described.any_rows(), aligned(self, other)._described
            reaches = taken.support(own.A)
            return self._of(_moved_in(own, reaches, reaches, abs(own.A) @ taken.sizes()), self.names)
        own, subtracted = self._described.irredundant_rows(), aligned(self, as_set(other))
        if not len(own.b) or solvers().is_empty(subtracted):
            return self._of(Described(rows=Inequalities(own.A[:0], own.b[:0])), self.names)
        least, most = solvers().support_bounds(subtracted, own.A, options)
        return self._of(_moved_in(own, least, most, abs(least)), self.names)

    def distance(self, points: Any) -> Any:
        """Find the Euclidean distance from points to the polyhedron.

        Parameters
        ----------
        points : (n,) or (N, n)
            One point, or one a row.

        Returns
        -------
        float or (N,) array
            The distances.

        Examples
        --------
        >>> float(sp.polyhedron(vertices=[[0, 0]]).distance([3, 4]))
        5.0
        """
        if not self._described.has_quick_generators():
            return self._as_set().distance(points)
        own = self._described.any_generators()
        points = in_order_of(self.names, points)
        targets = checked_vectors(points, self.dimension, "a point").astype(float)
        distances = GeneratedSet.of(own.vertices, own.directions).distances(targets) if len(targets) else np.zeros(0)
        distances[distances <= tolerances.ZERO * tolerances.ROUNDING * norms(own.vertices).max()] = 0
        return float(distances[0]) if np.ndim(points) < 2 else distances

    def _named(self, names: Sequence[str] | None) -> Self:
        """Names a polyhedron that has just been made."""
        if names and any(names):
            vars(self)["names"] = tuple(names)
        return self

    def _as_set(self) -> ConvexSet:
        return with_names(self._described.as_set, self.names)

    def _whole_space(self) -> ConvexSet:
        """All of space as a set with the same names, whose methods serve to read a user's coordinates."""
        return with_names(from_lift(Lift(self.dimension, ())), self.names)


def _in_doubles(functions: AffineRows, width: int) -> tuple[Array, Array]:
    """The matrix and the offset of a user's map."""
    table = functions.dense(width).astype(float)
    return rounding.without_round_off(table[:, 1:]), table[:, 0]


def _image(known: Described, matrix: Array, offset: Array) -> Described:
    has_better_generators = known.generators is not None and known.generators.converts_quickly
    if known.rows is not None and not has_better_generators and (inverse := _inverse(matrix)) is not None:
        return Described(rows=known.rows.pulled_back(inverse, -rounding.product(inverse, offset)))
    if known.generators is not None:
        return Described(generators=known.generators.mapped(matrix, offset))
    return Described(combination=known.as_sum().mapped(matrix, offset))


def _preimage(known: Described, matrix: Array, offset: Array) -> Described:
    if not known.has_quick_rows() and (inverse := _inverse(matrix)) is not None:
        return _image(known, inverse, -rounding.product(inverse, offset))
    return unless_empty(known.any_rows().pulled_back(matrix, offset))


def _inverse(matrix: Array) -> Array | None:
    """The inverse of a square matrix that is well conditioned in some units, with zeros where it should have them."""
    if matrix.shape[0] != matrix.shape[1]:
        return None
    rows = power_of_two(abs(matrix).max(axis=1, keepdims=True))
    columns = power_of_two(abs(matrix / rows).max(axis=0, keepdims=True))
    even = matrix / rows / columns
    if not np.linalg.cond(even) <= _INVERTIBLE:
        return None
    inverse = np.linalg.inv(even)
    errors = tolerances.ZERO * tolerances.ROUNDING * (abs(inverse) @ abs(even) @ abs(inverse))
    return np.where(abs(inverse) > errors, inverse, 0.0) / columns.T / rows.T


def unless_empty(rows: Inequalities) -> Described:
    """The polyhedron of rows that may contradict each other. Raises EmptySetError if they do."""
    known = Described(rows=rows)
    if (rows.b >= 0).all():
        return known
    if rows.converts_quickly:
        known.convert()
    elif solvers().is_empty(known.as_set):
        raise emptiness()
    return known


def _moved_in(rows: Inequalities, least: Array, most: Array, terms: Array) -> Described:
    """The polyhedron of rows that move in by amounts between two bounds, which are sums of terms of some size.

    They move by the most if that leaves a point, and otherwise by the least.
    """
    if np.isinf(least).any():
        raise EmptySetError(
            "the difference is empty: the subtracted set is unbounded in a direction in which the polyhedron is not"
        )
    cancelled = rows.cancelled + terms
    rounding_of_rests = (
        0.0 if rounding.is_exact(rows.rows, least, terms) else rounding.SHARE * (abs(rows.b) + cancelled)
    )
    for amounts in [most] if most is least else [most, least]:
        rests = np.where(abs(rows.b - amounts) <= rounding_of_rests, 0.0, rows.b - amounts)
        with suppress(EmptySetError):
            return unless_empty(Inequalities(rows.A, rests, cancelled))
    raise EmptySetError("the difference is empty: the subtracted set fits nowhere in the polyhedron")
