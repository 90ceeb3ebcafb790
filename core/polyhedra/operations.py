"""The set operations of a polyhedron. Each takes the description that it needs, and defers the other of its result."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import scipy.linalg

from spectrapoly.core.errors import EmptySetError, InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, power_of_two
from spectrapoly.core.numerics.mixtures import GeneratedSet
from spectrapoly.core.numerics.scalars import Array, checked_vectors
from spectrapoly.core.polyhedra.descriptions import Generated, Inequalities
from spectrapoly.core.sets.convex import ConvexSet, Shadow, as_set, checked_map, mapping_of, slice_map

_MOST_SUMS = 1_000_000  # of two vertices; with more, linear programmes find the few that matter
_INVERTIBLE = 1e4  # the largest condition of a map, in even units, whose inverse is trusted with the rows


class PolyhedralOperations(ABC):
    """With polyhedra alone, an operation gives one in doubles, or raises EmptySetError. Else it gives a set."""

    _converter: ClassVar[Callable[..., Any]]
    """From one description and an engine, the whole polyhedron. The package puts it in place when it is imported."""

    @classmethod
    @abstractmethod
    def _deferred(cls, given: Inequalities | Generated, is_final: bool = False, engine: Any = None) -> Self: ...

    @abstractmethod
    def _known(self) -> tuple[Inequalities | None, Generated | None]:
        """The descriptions that are at hand."""

    @abstractmethod
    def _complete(self, name: str) -> None:
        """Find the description that has this field."""

    @property
    @abstractmethod
    def dimension(self) -> int: ...

    def project(self, coordinates: Sequence[int] | Mapping[str, Any]) -> Self:
        """The shadow on some coordinates, counted from 0."""
        return self._under(_whole_space(self.dimension).project(coordinates))

    def image(self, matrix: Any, offset: Any = None) -> Self:
        """The image under x ↦ matrix · x + offset."""
        return self._under(_whole_space(self.dimension).image(matrix, offset))

    def preimage(self, matrix: Any, offset: Any = None) -> Self:
        """The x with matrix · x + offset in the polyhedron."""
        functions, width = checked_map(matrix, offset, self.dimension)
        return self._pulled_back(functions.floats(width).toarray())

    def slice(self, values: Mapping[int, Any]) -> Self:
        """The points with these values of some coordinates, in the other coordinates."""
        functions, kept = slice_map(_whole_space(self.dimension), values)
        return self._pulled_back(functions.floats(len(kept)).toarray())

    def intersection(self, other: Any) -> Any:
        """The points in both."""
        if not isinstance(other, PolyhedralOperations):
            return self._as_set().intersection(other)
        own, theirs = self._inequalities(), self._alike(other)._inequalities()
        return self._of_rows(np.vstack([own.A, theirs.A]), np.r_[own.b, theirs.b])

    def product(self, other: Any) -> Any:
        """The pairs (x, y) with x in this polyhedron and y in ``other``."""
        if not isinstance(other, PolyhedralOperations):
            return self._as_set().product(other)
        if self._generators_alone() is not None or other._generators_alone() is not None:
            places = np.eye(self.dimension + other.dimension)
            return self.image(places[:, : self.dimension]).minkowski_sum(other.image(places[:, self.dimension :]))
        own, theirs = self._inequalities(), other._inequalities()
        return self._deferred(Inequalities(scipy.linalg.block_diag(own.A, theirs.A), np.r_[own.b, theirs.b]))

    def minkowski_sum(self, other: Any) -> Any:
        """The sums x + y with x in this polyhedron and y in ``other``."""
        if not isinstance(other, PolyhedralOperations):
            return self._as_set().minkowski_sum(other)
        if self._rows_alone() is None and self._alike(other)._rows_alone() is None:
            own, theirs = self._tidied("vertices")._generated(), other._tidied("vertices")._generated()
            if len(own.vertices) * len(theirs.vertices) <= _MOST_SUMS:
                return self._deferred(own.plus(theirs))
        return ConvexSet._solvers.image(self._as_set().minkowski_sum(other._as_set()))

    def add_cone(self, rays: Any) -> Self:
        """The sum of this polyhedron and the cone that the rows of ``rays`` generate."""
        rays = checked_vectors(rays, self.dimension, "a ray").astype(float)
        return self.minkowski_sum(self._deferred(Generated(0 * rays[:1], rays[rays.any(axis=1)], rays[:0])))

    def convex_hull(self, *others: Any) -> Any:
        """The closed convex hull of the union."""
        if not all(isinstance(other, PolyhedralOperations) for other in others):
            return self._as_set().convex_hull(*others)
        parts = [vars(self._alike(part)._generated()).values() for part in (self, *others)]
        return self._deferred(Generated(*map(np.vstack, zip(*parts, strict=True))))

    def polar(self) -> Self:
        """The polar set {y : y · x ≤ 1 for all x in the polyhedron}."""
        rows, generators = self._known()
        if generators is not None or rows is None or (rows.b < 0).any():
            return self._deferred(self._generated().polar())
        is_ray = rows.b == 0
        vertices = np.vstack([np.zeros(self.dimension), rows.A[~is_ray] / rows.b[~is_ray, None]])
        return self._deferred(Generated(vertices, rows.A[is_ray], rows.A[:0]))

    def minkowski_difference(self, other: Any, **options: Any) -> Self:
        """The x with x + y in this polyhedron for all y in ``other``, which may be any set.

        Each row moves in by an audited bound of the other's support, so the result errs to the inside. Only where that
        bound's last digits would leave no point is the result the larger one. ``options`` are those of `support`.
        """
        own = self._tidied("A")._inequalities()
        if isinstance(other, PolyhedralOperations) and self._alike(other)._rows_alone() is None:
            least = most = other.support(own.A).astype(float) if len(own.b) else own.b
        else:
            subtracted = self._alike(as_set(other))
            if subtracted._solvers.is_empty(subtracted):
                return self._deferred(Inequalities(own.A[:0], own.b[:0]))
            least, most = subtracted._solvers.support_bounds(subtracted, own.A, options)
        if np.isinf(least).any():
            raise EmptySetError("the difference is empty: the set that is taken off is unbounded across a facet")
        try:
            return self._of_rows(own.A, _less(own.b, most))
        except EmptySetError:
            return self._of_rows(own.A, _less(own.b, least))

    @abstractmethod
    def support(self, directions: Any) -> Any: ...

    def distance(self, points: Any) -> Any:
        """The distance from a point (n,), or from each row of (N, n), to the polyhedron."""
        if self._rows_alone() is not None:
            return self._as_set().distance(points)
        own, targets = self._generated(), checked_vectors(points, self.dimension, "a point").astype(float)
        distances = GeneratedSet.of(own.vertices, own.directions).distances(targets) if len(targets) else np.zeros(0)
        distances[distances <= tolerances.ZERO * tolerances.ROUNDING * norms(own.vertices).max()] = 0
        return float(distances[0]) if np.ndim(points) < 2 else distances

    def _as_set(self) -> ConvexSet:
        return self._set

    @cached_property
    def _set(self) -> ConvexSet:
        """The polyhedron as a set. It is kept, since it keeps the set-up of its queries."""
        rows, generators = self._known()
        given = rows or generators
        assert given is not None
        return given.as_set()

    def _tidied(self, name: str) -> Self:
        """With the description of this field irredundant, for a step whose cost would multiply with its length."""
        if name not in vars(self):
            self._complete(name)
        return self

    def _inequalities(self) -> Inequalities:
        if self._known()[0] is None:
            self._complete("A")
        rows = self._known()[0]
        assert rows is not None
        return Inequalities(*(np.asarray(part, dtype=float) for part in vars(rows).values()))

    def _generated(self) -> Generated:
        if self._known()[1] is None:
            self._complete("vertices")
        generators = self._known()[1]
        assert generators is not None
        return Generated(*(np.asarray(part, dtype=float) for part in vars(generators).values()))

    def _rows_alone(self) -> Inequalities | None:
        """The rows, if the generators are not known and may be too many to find."""
        rows, generators = self._known()
        return rows if generators is None and rows is not None and not rows.converts_quickly else None

    def _generators_alone(self) -> Generated | None:
        """The generators, if the rows are not known and may be too many to find."""
        rows, generators = self._known()
        return generators if rows is None and generators is not None and not generators.converts_quickly else None

    def _alike(self, other: Any) -> Any:
        if other.dimension != self.dimension:
            raise InputError(f"the sets have dimensions {self.dimension} and {other.dimension}")
        return other

    def _of_rows(self, matrix: Array, bounds: Array) -> Self:
        """Where the rows may contradict each other, their conversion decides at once."""
        p = self._deferred(rows := Inequalities(matrix, bounds))
        if rows.may_be_empty():
            if rows.converts_quickly:
                p._complete("vertices")
            elif ConvexSet._solvers.is_empty(p._as_set()):
                raise EmptySetError("the polyhedron is empty: no point satisfies all its inequalities")
        return p

    def _pulled_back(self, functions: Array) -> Self:
        """For a map whose rows are applied to (1, x). An entry that cancels but for rounding is zero."""
        own = self._inequalities()
        moved, terms = own.A @ functions, abs(own.A) @ abs(functions)
        slopes = np.where(abs(moved) > len(functions) * tolerances.ROUNDING * terms, moved, 0.0)[:, 1:]
        return self._of_rows(slopes, _less(own.b, moved[:, 0]))

    def _under(self, space: Shadow) -> Self:
        """The image under the map of a shadow of the whole space."""
        functions = mapping_of(space).floats(self.dimension).toarray()
        offset, matrix = functions[:, 0], functions[:, 1:]
        rows, generators = self._known()
        if generators is None and rows is not None and _is_invertible(matrix):
            slopes = np.linalg.solve(matrix.T, rows.A.T).T
            return self._deferred(Inequalities(slopes, rows.b + slopes @ offset))
        if self._rows_alone() is not None:
            return ConvexSet._solvers.image(self._as_set().image(matrix, offset))
        return self._deferred(self._generated().mapped(matrix, offset))


def _whole_space(dimension: int) -> ConvexSet:
    """All of space as a set, whose methods serve to check a user's map."""
    return Inequalities(np.zeros((0, dimension)), np.zeros(0)).as_set()


def _less(bounds: Array, amounts: Array) -> Array:
    """A difference that is rounding alone is zero."""
    rests = bounds - amounts
    return np.where(abs(rests) > 8 * tolerances.ROUNDING * abs(bounds), rests, 0.0)


def _is_invertible(matrix: Array) -> bool:
    if matrix.shape[0] != matrix.shape[1]:
        return False
    even = matrix / power_of_two(abs(matrix).max(axis=1, keepdims=True))
    return bool(np.linalg.cond(even / power_of_two(abs(even).max(axis=0))) <= _INVERTIBLE)
