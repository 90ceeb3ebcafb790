"""A polyhedron in both of its descriptions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from spectrapoly.core.errors import InputError, NumericalError, counted
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, orthonormal, unit
from spectrapoly.core.numerics.scalars import Array, checked_vectors, exact_array, fractions, rational
from spectrapoly.core.polyhedra import allowances, inclusion, rounding
from spectrapoly.core.polyhedra.affine_hull import own_units
from spectrapoly.core.polyhedra.described import Described
from spectrapoly.core.polyhedra.descriptions import Generated, Inequalities
from spectrapoly.core.polyhedra.operations import PolyhedralOperations
from spectrapoly.core.polyhedra.volume import volume
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.sets.convex import ConvexSet, aligned, solvers, with_names
from spectrapoly.core.sets.coordinates import direction_in_order_of, in_order_of, matching_order

_FAR_LARGER = 1e3  # times a point's size: a larger polyhedron leaves it under three of a distance's six digits
_BLUR = 64 * tolerances.ROUNDING  # what a coordinate loses in a change of basis, relative to its size
_GENERATORS, _ROWS = ("vertices", "rays", "lines"), ("A", "b")


@dataclass(frozen=True, eq=False)
class Polyhedron(PolyhedralOperations):
    """conv(vertices) + cone(rays) + span(lines), which is also {x : A x ≤ b}.

    Each array has one item a row. An equation is a pair of opposite rows of ``A``. The entries are
    doubles, or Fractions in a certified result. `spectrapoly.polyhedron` makes one from either description,
    and the other is found when it is first asked for. A polyhedron serves wherever a set does.
    """

    vertices: Array
    """One a row. A polygon's run anticlockwise, from its first ray to its last."""
    rays: Array
    """The directions in which it goes on without end one way, one a row."""
    lines: Array
    """The directions in which it goes on without end both ways, one a row."""
    A: Array
    """The outer normals of the inequalities A x ≤ b, one a row."""
    b: Array
    """Their right-hand sides."""

    _is_lazy = False  # whether the arrays come from `_described`, or else were given

    def __post_init__(self) -> None:
        names = ("vertices", "rays", "lines", "A", "b")
        given = {name: getattr(self, name) for name in names}
        arrays = {name: exact_array(value, name) for name, value in given.items()}
        exact = any(getattr(x, "dtype", None) == np.dtype(object) for x in (*given.values(), *arrays.values()))
        if arrays["vertices"].ndim != 2 or not arrays["vertices"].size:
            raise InputError("a polyhedron needs at least one vertex, given as a row")
        n = arrays["vertices"].shape[1]
        for name, array in arrays.items():
            shape = (len(arrays["A"]) if arrays["A"].size else 0,) if name == "b" else (array.size // n, n)
            if array.shape != shape and (array.size or math.prod(shape)):
                raise InputError(f"{name} of a polyhedron in dimension {n} cannot have shape {array.shape}")
            object.__setattr__(self, name, (fractions(array) if exact else array).reshape(shape))

    @classmethod
    def _of(cls, described: Described, names: Sequence[str] | None = None) -> Polyhedron:
        """The polyhedron whose arrays are found when they are first asked for."""
        p = object.__new__(cls)
        vars(p).update(_described=described, _is_lazy=True)
        return p._named(names)

    if not TYPE_CHECKING:  # a type checker would take it for a licence to use any attribute

        def __getattr__(self, name):
            if name in _ROWS and self._is_lazy:
                return getattr(self._described.irredundant_rows(), name)
            if name in _GENERATORS and self._is_lazy:
                return getattr(self._described.irredundant_generators(), name)
            raise AttributeError(f"a Polyhedron has no attribute {name!r}")

    @cached_property
    def _described(self) -> Described:
        """For a polyhedron that was made from both descriptions, as a result's is."""
        rows = Inequalities(np.asarray(self.A, dtype=float), np.asarray(self.b, dtype=float))
        generators = Generated(*(np.asarray(getattr(self, name), dtype=float) for name in _GENERATORS))
        return Described(*allowances.for_operations(rows, generators), None, rows, generators)

    def _as_set(self) -> ConvexSet:
        return super()._as_set() if self._is_lazy else with_names(self._stated_set, self.names)

    @cached_property
    def _stated_set(self) -> ConvexSet:
        """The set of its inequalities just as they were given, which may be Fractions."""
        return Inequalities(self.A, self.b).as_set()

    def __repr__(self) -> str:
        known = self._described
        if known.is_small():
            known.convert()
        parts = []
        if known.shown_generators is not None:
            parts += [counted(len(getattr(known.shown_generators, name)), name) for name in _GENERATORS]
        if known.shown_rows is not None:
            parts.append(counted(len(known.shown_rows.b), "inequalities"))
        return f"<Polyhedron in dimension {self.dimension}: {', '.join(parts) or known.origin()}>"

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return self._described.dimension if self._is_lazy else int(self.vertices.shape[1])

    @property
    def bounded(self) -> bool:
        """Whether it has no ray and no line."""
        return self._described.is_bounded() if self._is_lazy else not (self.rays.any() or self.lines.any())

    @property
    def _is_rational(self) -> bool:
        return not self._is_lazy and self.vertices.dtype == object

    def to_float(self) -> Polyhedron:
        """The polyhedron with its entries rounded to doubles.

        Returns
        -------
        Polyhedron
            It is this very polyhedron unless that is rational.

        Examples
        --------
        >>> sp.approximate(sp.ellipsoid(np.eye(2)), eps=0.5, certify=True).outer.to_float().b.dtype
        dtype('float64')
        """
        if not self._is_rational:
            return self
        arrays = (x.astype(float) for x in (self.vertices, self.rays, self.lines, self.A, self.b))
        return Polyhedron(*arrays)._named(self.names)

    def stretched(self, factors: Any) -> Polyhedron:
        """The polyhedron with each coordinate multiplied by a positive factor; exactly so if it is rational.

        Parameters
        ----------
        factors : float or (n,)

        Returns
        -------
        Polyhedron
            The stretched one.

        Examples
        --------
        >>> sp.polyhedron(vertices=[[1, 1]]).stretched([2, 3]).vertices
        array([[2., 3.]])
        """
        factors = exact_array(factors, "the factors")
        if factors.shape not in ((), (1,), (self.dimension,)) or not (factors > 0).all():
            raise InputError(f"expected {self.dimension} positive factors")
        if self._is_lazy:
            return self._of(self._described.stretched(factors.astype(float) * np.ones(self.dimension)), self.names)
        if self._is_rational:
            f = fractions(factors)
            return Polyhedron(self.vertices * f, self.rays * f, self.lines * f, self.A / f, self.b)._named(self.names)
        f = factors.astype(float)
        lengths = np.maximum(norms(self.A / f), np.finfo(float).tiny)
        lines = orthonormal(self.lines * f)
        return Polyhedron(
            self.vertices * f, unit(self.rays * f), lines, self.A / f / lengths[:, None], self.b / lengths
        )._named(self.names)

    def contains(self, points: Any, tolerance: float | None = None) -> Any:
        """Whether a point (n,), or each row of (N, n), or all of another polyhedron satisfies the inequalities.

        Parameters
        ----------
        points : (n,), (N, n), Polyhedron or set
            A polyhedron's rays and lines count too. ``P.contains(Q)`` is ``Q <= P``. A set takes a solve for each
            inequality, and True then holds up to the accuracy of `ConvexSet.support`.
        tolerance : float, optional
            The Euclidean distance by which a point, or a vertex of the other polyhedron, may lie beyond each
            inequality. Rays and lines get none of it: one that leaves this polyhedron gets infinitely far from it.
            By default, rational numbers are compared exactly, and doubles up to their rounding, in any units.

        Returns
        -------
        bool or (N,) array
            An answer for each point, or one for the polyhedron.

        Examples
        --------
        >>> sp.box(-1, [1, 1]).contains(sp.box([0, 0], [1, None]))
        False
        """
        tolerance = None if tolerance is None else float(rational(tolerance, "the tolerance"))
        if isinstance(points, Polyhedron):
            return self._includes(points, tolerance)
        if isinstance(points, ConvexSet):
            return self._includes_a_set(points, tolerance)
        points = in_order_of(self.names, points)
        x = checked_vectors(points, self.dimension, "a point")
        if self._is_rational and not tolerance:
            inside: Any = (fractions(x) @ self.A.T <= self.b).all(axis=1)
        elif not self._described.has_quick_rows():
            inside = self._is_near(x.astype(float), tolerance)
        else:
            rows, allowed = self._rows_with_rounding
            allowed = allowed if tolerance is None else allowances.for_a_distance(rows, tolerance)
            inside = allowances.satisfies(rows, x.astype(float), allowed)
        return bool(inside[0]) if np.ndim(points) < 2 else inside

    def equals(self, other: Polyhedron, tolerance: float | None = None) -> bool:
        """Tell whether each of two polyhedra contains the other.

        Parameters
        ----------
        other : Polyhedron
        tolerance : float, optional
            As for `contains`.

        Returns
        -------
        bool
            True if they are the same set.

        Examples
        --------
        >>> (sp.box(0, [1, 1]) + sp.box(0, [1, 1])).equals(sp.box(0, [2, 2]))
        True
        """
        other = _checked_polyhedron(other)
        return bool(self.contains(other, tolerance) and other.contains(self, tolerance))

    def __le__(self, other: Polyhedron | ConvexSet) -> bool:
        """Whether it lies in another polyhedron, or in a set."""
        if not isinstance(other, Polyhedron | ConvexSet):
            return NotImplemented
        return bool(other.contains(self))

    def __ge__(self, other: Polyhedron | ConvexSet) -> bool:
        if not isinstance(other, Polyhedron | ConvexSet):
            return NotImplemented
        return bool(self.contains(other))

    def _includes_a_set(self, convex: ConvexSet, tolerance: float | None) -> bool:
        """By a support query for each inequality. A point of the set proves a False."""
        p = self.to_float()
        if not len(p.b):
            return True
        reached, _ = solvers().support_bounds(aligned(self, convex), p.A, {})
        rounding = tolerances.RESOLUTION * (abs(p.b) + abs(np.where(np.isfinite(reached), reached, 0)))
        return bool((reached <= p.b + (tolerance or 0.0) * norms(p.A) + rounding).all())

    def _includes(self, other: Polyhedron, tolerance: float | None) -> bool:
        known, inner = self._described, aligned(self, other)._described
        if not tolerance and (self._is_rational or other._is_rational) and self._is_exact and other._is_exact:
            order = matching_order(self.names, other.names) or slice(None)
            generators = Generated(*(getattr(other, name)[:, order] for name in _GENERATORS))
            return inclusion.meets_exactly(Inequalities(self.A, self.b), generators)
        if not known.has_quick_rows() and known.has_quick_generators():
            own, theirs = known.any_generators(), inner.any_generators()
            if tolerance is None:
                return inclusion.are_in_cone(theirs.rows, own.rows)
            are_near = self._is_near(theirs.vertices, tolerance).all()
            return bool(are_near) and inclusion.are_in_cone(theirs.directions, own.directions)
        rows = known.irredundant_rows() if tolerance and known.has_quick_generators() else known.any_rows()
        allowed = allowances.for_a_distance(rows, tolerance or 0.0)
        if known.generators is not None:
            allowed += allowances.for_own_generators(rows, known.generators)
        if self._is_lazy:
            allowed[:, -1] = 0  # only a result's rays are rounded to a share of their length, which depends on units
        return inclusion.meets(rows, inner, allowed)

    @property
    def _is_exact(self) -> bool:
        """Whether both descriptions are at hand, in numbers that mean what they say."""
        if self._is_rational:
            return True
        return self._described.is_small() and rounding.is_exact(*(getattr(self, x) for x in (*_GENERATORS, *_ROWS)))

    @cached_property
    def _rows_with_rounding(self) -> tuple[Inequalities, Array]:
        """The rows that `contains` tests, and by how much a point may miss each by default."""
        known = self._described
        rows = known.irredundant_rows() if known.has_quick_generators() else known.any_rows()
        may_be_rounded = self._is_lazy and (rows.rows % 1).any()
        allowed = allowances.for_own_terms(rows, rounding.SHARE if may_be_rounded else _BLUR)
        if known.shown_generators is not None:
            allowed += allowances.for_own_generators(rows, known.shown_generators)
        return rows, allowed

    def _is_near(self, points: Array, tolerance: float | None) -> Array:
        """`contains` without the rows."""
        if not self._described.has_quick_generators():
            is_near = self._as_set().contains(points, tolerance)
        elif tolerance is None:
            size = norms(self._described.any_generators().vertices).max()
            is_near = self.distance(points) <= tolerances.RESOLUTION * (norms(points) + size)
        else:
            is_near = self.distance(points) <= tolerance
        if tolerance is None and is_near.any():
            # A distance is accurate to a share of the polyhedron's size, which is too coarse for a far smaller point.
            is_tiny = _FAR_LARGER * abs(points).max(axis=1) < self._size
            for row in np.flatnonzero(is_near & is_tiny).tolist():
                is_near[row] = not self._is_proved_outside(points[row])
        return np.asarray(is_near)

    @cached_property
    def _size(self) -> float:
        try:
            return float(self._described.sizes().max())
        except NumericalError:  # a bound is too far for the solver
            return math.inf

    def _is_proved_outside(self, point: Array) -> bool:
        """Whether a linear programme shows that no point of the polyhedron agrees with this one up to rounding."""
        axes, slack = np.eye(len(point)), rounding.SHARE * abs(point)
        surroundings = Inequalities(np.vstack([axes, -axes]), np.r_[point + slack, slack - point])
        try:
            return solvers().is_empty(self._described.as_set.intersection(surroundings.as_set()))
        except NumericalError:
            return False

    def support(self, directions: Any) -> Any:
        """Find the largest value of direction · x on the polyhedron.

        Parameters
        ----------
        directions : (n,) or (N, n)
            One direction, or one a row.

        Returns
        -------
        float or (N,) array
            It is infinite where the polyhedron is unbounded.

        Examples
        --------
        >>> float(sp.polyhedron(vertices=[[0, 0], [2, 0], [0, 1]]).support([1, 1]))
        2.0
        """
        directions = direction_in_order_of(self.names, directions)
        d = checked_vectors(directions, self.dimension, "a direction")
        if self._is_lazy:
            values = self._described.support(allowances.as_meant(d.astype(float), self._described.sizes))
        else:
            own = Generated(self.vertices, self.rays, self.lines)
            if self._is_rational:
                d = fractions(d)
                is_endless: Any = (d @ own.directions.T > 0).any(axis=1)
            else:
                d = d.astype(float)
                is_endless = allowances.is_endless(own, self._edges_of_narrow_cones, d)
            values = np.array(
                [np.inf if up else (own.vertices @ row).max() for row, up in zip(d, is_endless, strict=True)]
            )
        return values[0] if np.ndim(directions) < 2 else values

    @cached_property
    def _edges_of_narrow_cones(self) -> Array:
        return allowances.edges_of_narrow_cones(self.A, self.vertices, self.rays)

    def volume(self) -> float:
        """Find the volume in all n dimensions.

        Returns
        -------
        float
            It is 0 for a flat polyhedron, and otherwise infinite for an unbounded one.

        Examples
        --------
        >>> round(sp.polyhedron(vertices=[[0, 0], [2, 0], [0, 1]]).volume(), 9)
        1.0
        """
        p, n = self.to_float(), self.dimension
        p = Polyhedron(p.vertices, p.rays, p.lines, p.A, p.b)
        units = own_units(p.vertices, np.vstack([p.rays, p.lines]))
        p = p.stretched(1 / units)
        centre = p.vertices.mean(axis=0)
        _, spread, axes = np.linalg.svd(p.vertices - centre, full_matrices=False)
        solid = spread > _BLUR * abs(p.vertices).max() * np.sqrt(len(p.vertices))
        if np.linalg.matrix_rank(np.vstack([axes[solid], unit(p.rays), unit(p.lines)]), tolerances.SAME) < n:
            return 0.0
        if not p.bounded:
            return np.inf
        points = (p.vertices - centre) @ axes.T / spread
        rows = np.c_[p.b - p.A @ centre, -(p.A @ axes.T) * spread]
        noise = _BLUR * max(abs(centre).max() / spread.min() * np.sqrt(len(points)), 1)
        return volume(points, rows / rows[:, :1], noise) * float((spread * units).prod())


def _checked_polyhedron(item: object) -> Polyhedron:
    if not isinstance(item, Polyhedron):
        raise InputError(f"expected a Polyhedron, such as a result's `outer` or `inner`, not {type(item).__name__}")
    return item


def lazy_polyhedron(
    given: Inequalities | Generated,
    is_final: bool = False,
    engine: PolyhedronEngine | None = None,
    refusal: str = "",
    names: Sequence[str] | None = None,
) -> Polyhedron:
    """The polyhedron of one description. Unless that ``is_final``, users see it without what is redundant.

    The other description is found when it is first asked for. With a ``refusal``, that message is raised instead.
    """
    if isinstance(given, Inequalities):
        described = Described(rows=given, shown_rows=given if is_final else None)
    else:
        described = Described(generators=given, shown_generators=given if is_final else None)
    described.engine, described.refusal = engine, refusal
    return Polyhedron._of(described, names)


def descriptions_of(polyhedron: Polyhedron) -> Described:
    """The descriptions that are at hand so far, for callers that must not set off a conversion."""
    return polyhedron._described
