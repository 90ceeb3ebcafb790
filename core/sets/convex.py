"""The classes of convex sets, with the operations and the queries that users call on them."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any, Protocol, TypeVar, Unpack

import numpy as np

from spectrapoly.core import registry
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array, checked_list, checked_vectors, rational
from spectrapoly.core.ports.options import SolverOptions
from spectrapoly.core.sets import constructions
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.constructions import Image
from spectrapoly.core.sets.coordinates import (
    CoordinateNames,
    direction_in_order_of,
    in_order_of,
    joined_names,
    matching_order,
)
from spectrapoly.core.sets.lift import Lift, Variable, WarmStart
from spectrapoly.core.sets.matrix_inequalities import lift_of_matrices
from spectrapoly.core.sets.objective import Objective, with_linear_objective
from spectrapoly.core.sets.operators import SetOperators
from spectrapoly.core.sets.rows import AffineRows, checked_rows, with_constants
from spectrapoly.core.sets.summary import contents_of

_LONGEST_DENOMINATOR = 1000  # bits, which about twenty maps in doubles add up to


class Solvers(Protocol):
    """The methods of a set that take solves. The registry has the implementation."""

    def largest(self, convex: ConvexSet, options: SolverOptions) -> tuple[float, WarmStart | None]:
        """For a set in one coordinate: its largest point that a solve finds, and any vertex to go on from."""

    def is_empty(self, convex: ConvexSet) -> bool: ...

    def with_interior(self, convex: ConvexSet) -> ConvexSet:
        """The set's closure, on constraints whose cones all have one point inside them."""

    def image(self, convex: ConvexSet) -> Any:
        """The polyhedron that a linear set is."""

    def support_bounds(self, convex: ConvexSet, directions: Array, options: SolverOptions) -> tuple[Array, Array]:
        """A lower and an upper one."""

    def distance(self, convex: ConvexSet, points: Array, options: SolverOptions) -> Array: ...

    def contains(self, convex: ConvexSet, points: Array, tolerance: float, options: SolverOptions) -> Array: ...


def solvers() -> Solvers:
    return registry.lookup(Solvers)


class ConvexSet(SetOperators["Shadow"]):
    """A convex set, given as the image of conic constraints under an affine map.

    It is the base class of `Spectrahedron` and `Shadow`. You get one from a model, from a file, or from an operation on
    other sets. An operation solves nothing unless its entry says so.

    Sets and polyhedra have operators. ``P + Q`` is the Minkowski sum, ``P - Q`` the Minkowski difference and ``P & Q``
    the intersection. Adding or subtracting a vector translates. ``M @ P`` is the image under a matrix, ``x in P`` tests
    a point, and ``P <= Q`` tests whether P lies in Q, where at least one of them is a polyhedron.
    """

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

    def __getstate__(self) -> dict[str, Any]:
        """A copy does not share the set-up of the queries."""
        return {name: value for name, value in vars(self).items() if name != "_queries"}

    def __repr__(self) -> str:
        if self._lift.function is not None:
            return f"<{type(self).__name__} in dimension {self.dimension}, from a support function>"
        return f"<{type(self).__name__} in dimension {self.dimension}: {contents_of(self._lift)}>"

    def project(self, coordinates: Sequence[int | str] | Mapping[str, Any]) -> Shadow:
        """The shadow on some coordinates, or on sums of them.

        Parameters
        ----------
        coordinates : list or dict
            Indices, counted from 0, or `names`. A pattern such as ``"wind*"`` is the sum of all that it matches, and
            ``"objective"`` is that of the model or the file. A dict names the new coordinates. Each of its values is
            such a term, a list of terms to add up, or a dict from terms to weights.

        Returns
        -------
        Shadow
            The projection, with its coordinates in the order that you gave.

        Examples
        --------
        >>> sp.ellipsoid(np.eye(3)).project({"total": [0, 1], "last": 2}).names
        ('total', 'last')
        """
        known = CoordinateNames(self.names, self.dimension)
        if isinstance(coordinates, Mapping):
            return self._summed(checked_list(coordinates.values(), "the coordinates"), list(map(str, coordinates)))
        terms = checked_list(coordinates, "the coordinates")
        own = self.names or [""] * self.dimension
        if any(map(known.is_sum, terms)):
            return self._summed(
                terms, [term if known.is_sum(term) else own[known.indices([term])[0]] for term in terms]
            )
        chosen = known.indices(terms)
        return with_names(Shadow(self._lift, mapping_of(self).taken(np.array(chosen))), [own[i] for i in chosen])

    def _summed(self, sums: Sequence[Any], names: Sequence[str]) -> Shadow:
        functions, terms = CoordinateNames(self.names, self.dimension).sums(sums), mapping_of(self)
        if (functions.column > self.dimension).any():
            terms = AffineRows.stacked([terms, objective_of(self).row])
        return with_names(Shadow(lift_of(with_named_decision(self)), functions.after(terms)), names)

    def image(self, matrix: Any, offset: Any = None) -> Shadow:
        """Map the set by x ↦ matrix · x + offset.

        Parameters
        ----------
        matrix : (k, n)
        offset : (k,), optional

        Returns
        -------
        Shadow
            The image, in k coordinates.

        Examples
        --------
        >>> round(sp.ellipsoid(np.eye(2)).image([[3, 4]], [1]).support([1]), 6)
        6.0
        """
        return mapped(_with_short_map(self), checked_map(matrix, offset, width=self.dimension)[0])

    def _translated(self, vector: Array) -> Shadow:
        moved = with_constants(AffineRows.variables(np.arange(self.dimension)), vector, "the vector")
        return with_names(mapped(self, moved), self.names)

    def product(self, other: ConvexSet) -> Shadow:
        """Form the set of pairs (x, y) with x in this set and y in the other.

        Parameters
        ----------
        other : a set or a Polyhedron

        Returns
        -------
        Shadow
            It has this set's coordinates, and then the other's.

        Examples
        --------
        >>> sp.ellipsoid(np.eye(2)).product(sp.ellipsoid(np.eye(3))).dimension
        5
        """
        other = as_set(other)
        lifts = self._lift, other._lift
        if any(lift.function is not None for lift in lifts):
            raise InputError(
                "a set from a support function can only be mapped, projected or given a cone; "
                "combine the functions themselves, or the polyhedra of the results"
            )
        if any(len(lift.integers) for lift in lifts) and not all(lift.is_linear for lift in lifts):
            raise InputError("an integer hull can be combined with linear sets only")
        return self._paired(other)

    def preimage(self, matrix: Any, offset: Any = None) -> ConvexSet:
        """Find the points x for which matrix · x + offset is in the set.

        Parameters
        ----------
        matrix : (n, k)
        offset : (n,), optional

        Returns
        -------
        ConvexSet
            The preimage, in k coordinates.

        Examples
        --------
        >>> round(sp.ellipsoid(np.eye(2)).preimage([[3], [4]]).support([1]), 6)
        0.2
        """
        return self._pulled_back(*checked_map(matrix, offset, height=self.dimension))

    def slice(self, values: Mapping[int | str, Any]) -> ConvexSet:
        """Fix some coordinates.

        Parameters
        ----------
        values : dict
            The value of each coordinate to fix, by its name or index.

        Returns
        -------
        ConvexSet
            The points with those values, in the other coordinates.

        Examples
        --------
        >>> round(sp.ellipsoid(np.eye(2)).slice({0: 0.6}).support([1]), 5)
        0.8
        """
        functions, kept = slice_map(self, values)
        return with_names(self._pulled_back(functions, len(kept)), self.names and [self.names[i] for i in kept])

    def convex_hull(self, *others: ConvexSet) -> ConvexSet:
        """The closed convex hull of the union. Each part takes a solve now, to tell whether it is empty.

        Parameters
        ----------
        *others : sets or polyhedra

        Returns
        -------
        ConvexSet
            The hull of this set and the others.

        Examples
        --------
        >>> round(sp.ellipsoid(np.eye(2)).convex_hull(sp.ellipsoid(np.eye(2), [3, 0])).support([1, 0]), 5)
        4.0
        """
        parts = [self, *map(as_set, others)]
        _refuse_trusted("a convex hull", *parts)
        named = next((part for part in parts if part.names), self)
        parts = [aligned(named, part) for part in parts]
        if len(parts := [part for part in parts if not solvers().is_empty(part)]) <= 1:
            return parts[0] if parts else self
        hull = constructions.convex_hull([Image(part._lift, mapping_of(part)) for part in parts])
        return with_names(Shadow(hull.lift, hull.mapping), named.names)

    def polar(self) -> ConvexSet:
        """The polar set {y : y · x ≤ 1 for all x in the set}. It takes a few solves now, for the facial reduction.

        Returns
        -------
        ConvexSet
            The polar set.

        Examples
        --------
        >>> round(sp.ellipsoid(2 * np.eye(2)).polar().support([1, 0]), 5)
        0.5
        """
        _refuse_trusted("a polar set", self)
        if solvers().is_empty(self):
            return from_lift(Lift(self.dimension, (Block.diagonal(AffineRows.of(np.ones((1, 1)))),)))
        regular = self if self._lift.is_linear else solvers().with_interior(self)
        polar = constructions.polar(Image(replace(regular._lift, rounded=self._lift.rounded), mapping_of(regular)))
        return Shadow(polar.lift, polar.mapping)

    def minkowski_difference(self, other: Any) -> ConvexSet:
        """Find the points x for which x + y is in this set for every y in the other.

        Parameters
        ----------
        other : Polyhedron
            It must be bounded. The result has a copy of this set's constraints for each of its vertices.

        Returns
        -------
        ConvexSet
            The difference.

        Examples
        --------
        >>> step = sp.polyhedron(vertices=[[-0.25, 0], [0.25, 0]])
        >>> round(sp.ellipsoid(np.eye(2)).minkowski_difference(step).support([1, 0]), 5)
        0.75
        """
        if isinstance(other, ConvexSet) or not hasattr(other, "vertices") or not other.bounded:
            raise InputError(
                "the difference can be computed only if one side is a Polyhedron: the first, or the second if it is "
                "bounded. Take the outer polyhedron of the second set, which errs to the safe side"
            )
        moved = [self.preimage(np.eye(self.dimension), vertex) for vertex in aligned(self, other).vertices]
        if self._mapping is None:
            return with_names(from_lift(reduce(Lift.together, map(lift_of, moved))), self.names)
        return with_names(reduce(ConvexSet.intersection, moved), self.names)

    def support(self, directions: Any, **options: Unpack[SolverOptions]) -> Any:
        """Find the largest value of direction · x on the set. This takes a solve for each direction.

        Parameters
        ----------
        directions : (n,) or (N, n)
            One direction, or one a row. A dict gives the entries by name, and those that it leaves out are 0.
        **options
            ``oracle``, ``config``, ``executor`` and ``time_limit``, as for `approximate`. Without any, the set-up is
            kept for later calls.

        Returns
        -------
        float or (N,) array
            An audited upper bound, which a point of the set meets to 10⁻⁶ of the set's extent. It is infinite where the
            set is unbounded.

        Examples
        --------
        >>> round(sp.ellipsoid(np.eye(2)).support([3, 4]), 5)
        5.0
        """
        directions = direction_in_order_of(self.names, directions)
        rows = checked_vectors(directions, self.dimension, "a direction").astype(float)
        values = solvers().support_bounds(self, rows, options)[1]
        return float(values[0]) if np.ndim(directions) < 2 else values

    def distance(self, points: Any, **options: Unpack[SolverOptions]) -> Any:
        """Find the Euclidean distance from points to the set.

        Parameters
        ----------
        points : (n,) or (N, n)
            One point, or one a row.
        **options
            As for `support`.

        Returns
        -------
        float or (N,) array
            It is as accurate as `support`.

        Examples
        --------
        >>> round(sp.ellipsoid(np.eye(2)).distance([3, 4]), 5)
        4.0
        """
        points = in_order_of(self.names, points)
        values = solvers().distance(self, checked_vectors(points, self.dimension, "a point").astype(float), options)
        return float(values[0]) if np.ndim(points) < 2 else values

    def contains(self, points: Any, tolerance: float | None = None, **options: Unpack[SolverOptions]) -> Any:
        """Tell whether points are in the set.

        Parameters
        ----------
        points : (n,), (N, n) or Polyhedron
            One point, or one a row. For a polyhedron, the answer is whether all of it is in the set.
        tolerance : float, optional
            How far from the set a point may be. It is 0 by default.
        **options
            As for `support`.

        Returns
        -------
        bool or (N,) array
            An audited cut proves each False. True holds up to the accuracy of `distance`.

        Raises
        ------
        InputError
            If the polyhedron is unbounded and the set is curved, unless a solve shows that the answer is False.

        Examples
        --------
        >>> sp.ellipsoid(np.eye(2)).contains([[0.5, 0.5], [1, 1]])
        array([ True, False])
        """
        if isinstance(points, SetOperators):
            return self._includes(points, tolerance, options)
        points = in_order_of(self.names, points)
        rows = checked_vectors(points, self.dimension, "a point").astype(float)
        if (within := 0.0 if tolerance is None else float(rational(tolerance, "the tolerance"))) < 0:
            raise InputError("the tolerance must not be negative")
        inside = solvers().contains(self, rows, within, options)
        return bool(inside[0]) if np.ndim(points) < 2 else inside

    def __le__(self, other: Any) -> bool:
        """Whether the set lies in a polyhedron. The test against another set is refused, with advice."""
        if not isinstance(other, SetOperators):
            return NotImplemented
        return bool(other.contains(self))

    def _includes(self, polyhedron: Any, tolerance: float | None, options: SolverOptions) -> bool:
        """By convexity, the vertices decide for a polytope. Rays and lines must lie in the set's recession cone."""
        if isinstance(polyhedron, ConvexSet):
            raise InputError("only a Polyhedron can be tested for inclusion; `approximate` gives one about the set")
        polyhedron = aligned(self, polyhedron)
        if not self.contains(polyhedron.vertices, tolerance, **options).all():
            return False
        if polyhedron.bounded:
            return True
        directions = np.vstack([polyhedron.rays, polyhedron.lines, -polyhedron.lines]).astype(float)
        if self._lift.is_linear and not self._lift.trusted_party:
            image = solvers().image(self)
            return bool(image.contains(image.add_cone(directions)))
        axes = np.vstack([np.eye(self.dimension), -np.eye(self.dimension)])
        normals = np.vstack([directions, axes[np.isinf(polyhedron.support(axes).astype(float))]])
        if np.isfinite(self.support(normals, **options)).any():
            return False
        raise InputError(
            "no solve can show that a ray stays in this set for ever; test the polyhedron against the `inner` and "
            "`outer` polyhedra of the set's approximation"
        )

    def _pulled_back(self, functions: AffineRows, width: int) -> ConvexSet:
        """The x of this length at which the functions give a point of the set. A pencil stays a pencil."""
        _refuse_trusted("a preimage or a slice", self)
        lift, n = self._lift, self._lift.variables
        if self._mapping is None and not lift.named:
            return from_lift(replace(lift.substituted(functions), variables=width, rounded=lift.rounded))
        free = Shadow(Lift(width, ()), functions)
        paired, difference = self._combined(self._paired(free), -1.0)
        return Shadow(
            replace(paired, equations=(*paired.equations, difference)), AffineRows.variables(n + np.arange(width))
        )

    def near_optimal(
        self, share: float | None = None, *, budget: float | None = None, **options: Unpack[SolverOptions]
    ) -> ConvexSet:
        """The part of the set whose objective is within a share of the optimum, or within a budget.

        The objective is that of the model or the file, with its constant. It may be linear or convex.

        Parameters
        ----------
        share : float
            Of the optimum's absolute value, such as 0.05 for 5%. Finding the optimum takes a solve now.
        budget : float
            In place of a share: the worst value that the objective may have. This takes no solve.
        **options
            ``oracle``, ``config`` and ``time_limit``, as for `approximate`.

        Returns
        -------
        ConvexSet
            That part of the set. With a share, it has the `optimum`.

        Raises
        ------
        InputError
            If the set has no objective, or the objective can be improved without end.

        Examples
        --------
        >>> import cvxpy as cp
        >>> x = cp.Variable()
        >>> designs = sp.from_cvxpy(cp.Problem(cp.Minimize(x), [x >= 100]), x).near_optimal(0.05)
        >>> round(designs.optimum), round(designs.support([1]))
        (100, 105)
        """
        if (share is None) == (budget is None):
            raise InputError("give either a share of the optimum, such as 0.05, or a budget")
        if share is not None and (share := float(rational(share, "the share"))) < 0:
            raise InputError(f"the share must not be negative, as {share:g} is")
        lift = with_linear_objective(lift_of(with_named_decision(self)))
        objective, vertex = lift.objective, lift.warm_start
        assert objective is not None
        if share is not None:
            gain, vertex = solvers().largest(Shadow(lift, objective.gain), options)
            objective = replace(objective, optimum=objective.sign * gain)
            budget = objective.sign * (gain - share * abs(gain))
        blocks = (objective.within(rational(budget, "the budget")), *lift.blocks)
        start = None if vertex is None else vertex.after_a_first_inequality()
        lift = replace(lift, blocks=blocks, objective=objective, warm_start=start)
        return with_lift(self, lift)

    @property
    def optimum(self) -> float | None:
        """The objective's best value, if `near_optimal` has solved for it. It is that of the set before the call."""
        return None if self._lift.objective is None else self._lift.objective.optimum

    def _paired(self, other: ConvexSet) -> Shadow:
        n = self._lift.variables
        mapping = AffineRows.stacked([mapping_of(self), mapping_of(other).shifted(n)])
        return with_names(Shadow(self._lift.together(other._lift.shifted(n)), mapping), joined_names(self, other))

    def minkowski_sum(self, other: ConvexSet) -> Shadow:
        """The set of sums x + y with x in this set and y in ``other``.

        Parameters
        ----------
        other : a set or a Polyhedron

        Returns
        -------
        Shadow
            The sum.

        Examples
        --------
        >>> round(sp.ellipsoid(np.eye(2)).minkowski_sum(sp.ellipsoid(np.eye(2))).support([1, 0]), 5)
        2.0
        """
        other = aligned(self, as_set(other))
        return with_names(Shadow(*self._combined(self.product(other), 1.0)), self.names or other.names)

    def intersection(self, other: ConvexSet) -> ConvexSet:
        """The points in both sets. Two spectrahedra give a spectrahedron.

        Parameters
        ----------
        other : a set or a Polyhedron

        Returns
        -------
        ConvexSet
            The intersection.

        Examples
        --------
        >>> round(sp.ellipsoid(np.eye(2)).intersection(sp.ellipsoid(np.eye(2), [1.2, 0])).support([0, 1]), 5)
        0.8
        """
        other = aligned(self, as_set(other))
        _refuse_trusted("an intersection", self, other)
        names = self.names or other.names
        lift, difference = self._combined(self.product(other), -1.0)
        if self._mapping is None and other._mapping is None:
            return with_names(from_lift(self._lift.together(other._lift)), names)
        return with_names(Shadow(replace(lift, equations=(*lift.equations, difference)), mapping_of(self)), names)

    def add_cone(self, rays: Any) -> Shadow:
        """The sum of this set and the cone that the rows of ``rays`` generate.

        Parameters
        ----------
        rays : (N, n)
            The directions in which the set is to go on without end.

        Returns
        -------
        Shadow
            The sum.

        Examples
        --------
        >>> sp.ellipsoid(np.eye(2)).add_cone([[1, 0]]).support([1, 0])
        inf
        """
        generators = checked_rows(rays, self.dimension, "rays")[0]
        orthant = Lift(generators.height, (Block.diagonal(AffineRows.variables(np.arange(generators.height))),))
        transposed = AffineRows(self.dimension, generators.column - 1, generators.row + 1, generators.value)
        return with_names(Shadow(*self._combined(self._paired(Shadow(orthant, transposed)), 1.0)), self.names)

    def _combined(self, pairs: Shadow, sign: float) -> tuple[Lift, AffineRows]:
        """For its product with another set: the constraints on the pairs (x, y), and the function x + sign · y."""
        return pairs._lift, _combination(self.dimension, sign).after(mapping_of(pairs))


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
    >>> sp.Spectrahedron([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]]).dimension
    2
    """

    def __init__(self, matrices: Any, *, equations: Any = None, inequalities: Any = None) -> None:
        super().__init__(lift_of_matrices({"": matrices}, equations, inequalities))

    @staticmethod
    def from_blocks(blocks: Any, *, equations: Any = None, inequalities: Any = None) -> Spectrahedron:
        """Make the set of the points that satisfy several matrix inequalities.

        Parameters
        ----------
        blocks : list
            For each inequality, its matrices [A0, …, An].
        equations, inequalities
            As for `Spectrahedron`.

        Returns
        -------
        Spectrahedron
            The set.

        Examples
        --------
        >>> sp.Spectrahedron.from_blocks([[[[1]], [[1]]], [[[2]], [[-1]]]]).contains([1.5])  # -1 ≤ x ≤ 2
        True
        """
        listed = checked_list(blocks, "the blocks", least=int(equations is None and inequalities is None))
        return from_lift(lift_of_matrices({f"block {b}: ": x for b, x in enumerate(listed)}, equations, inequalities))


class Shadow(ConvexSet):
    """An affine image of a spectrahedron or of a model, made by `project`, `image` and the other operations."""


def as_set(item: Any) -> ConvexSet:
    """A set, or the set that a Polyhedron is."""
    if isinstance(item, ConvexSet):
        return item
    if not hasattr(item, "_as_set"):
        advice = "; make a set with `from_cvxpy`, `from_linopy`, `from_pyomo`, `read` or `Spectrahedron`"
        if hasattr(item, "outer"):
            advice = "; take its `set`, `outer` or `inner`"
        raise InputError(f"expected a set or a Polyhedron, not {type(item).__name__}{advice}")
    return item._as_set()


def aligned(first: Any, other: Any) -> Any:
    """A second operand, set or polyhedron, with its coordinates in the order in which the first names them."""
    if other.dimension != first.dimension:
        raise InputError(f"the sets have dimensions {first.dimension} and {other.dimension}, which must be equal")
    order = matching_order(first.names, other.names)
    return other if order is None else other.project(order)


def checked_map(
    matrix: Any, offset: Any, *, height: int | None = None, width: int | None = None
) -> tuple[AffineRows, int]:
    """A user's map into dimension ``height`` or from dimension ``width``, and the dimension that it comes from."""
    functions, columns = checked_rows(matrix, width, "the map")
    if height not in (None, functions.height):
        raise InputError(f"the map must have {height} rows, one for each coordinate, not {functions.height}")
    return functions if offset is None else with_constants(functions, offset, "offset"), columns


def slice_map(convex: ConvexSet, values: Any) -> tuple[AffineRows, list[int]]:
    """The map that puts some coordinates' values in among the other coordinates, and the indices of those."""
    if not isinstance(values, Mapping):
        raise InputError(f"a slice takes a dict from coordinates to their values, not {type(values).__name__}")
    fixed = dict(zip(indices_of(convex, list(values)), values.values(), strict=True))
    if not (kept := [i for i in range(convex.dimension) if i not in fixed]):
        raise InputError("a slice must leave a coordinate; `contains` tells whether a point is in the set")
    linear = AffineRows(convex.dimension, np.array(kept), 1 + np.arange(len(kept)), np.ones(len(kept)))
    return with_constants(linear, [fixed.get(i, 0) for i in range(convex.dimension)], "the values"), kept


def _refuse_trusted(what: str, *sets: ConvexSet) -> None:
    for lift in map(lift_of, sets):
        if lift.function is not None:
            raise InputError(f"{what} cannot be found from a support function; use the polyhedra of its result")
        if len(lift.integers):
            raise InputError(
                f"{what} cannot be found for an integer hull: a part of an integer hull is not the hull of the "
                "solutions in that part. State further constraints in the model, or use the polyhedra of its result"
            )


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


def objective_of(convex: ConvexSet) -> Objective:
    if (objective := convex._lift.objective) is None:
        raise InputError("the set has no linear objective; it gets one from a file, or from a model that has one")
    return objective


def mapped(convex: ConvexSet, functions: AffineRows) -> Shadow:
    """The image under affine functions of the coordinates."""
    return Shadow(convex._lift, functions if convex._mapping is None else functions.after(convex._mapping))


def _with_short_map(convex: ConvexSet) -> ConvexSet:
    """The same set, with its coordinates as further lifted variables if the fractions of its map have grown long.

    Maps are composed exactly, so each one adds its digits to every entry. Equations end that growth, and round nothing.
    """
    lift, mapping = convex._lift, convex._mapping
    if mapping is None or mapping.value.dtype != object or lift.function is not None:
        return convex
    if max(value.as_integer_ratio()[1].bit_length() for value in mapping.value.tolist()) <= _LONGEST_DENOMINATOR:
        return convex
    coordinates = AffineRows.variables(lift.variables + np.arange(mapping.height))
    ties = _combination(mapping.height, -1.0).after(AffineRows.stacked([mapping, coordinates]))
    longer = replace(lift, variables=lift.variables + mapping.height, equations=(*lift.equations, ties))
    return Shadow(longer, coordinates)


def _combination(dimension: int, sign: float) -> AffineRows:
    """The function x + sign · y of two points."""
    places = np.arange(2 * dimension)
    return AffineRows(dimension, places % dimension, places + 1, np.repeat([1.0, sign], dimension))


def with_named_decision(convex: ConvexSet) -> ConvexSet:
    """A file's set keeps its variables' names through any projection, as the labels of a variable "x"."""
    if convex._lift.named or convex._mapping is not None or not convex.names:
        return convex
    named = (Variable("x", "x", np.arange(convex.dimension), labels=(convex.names,)),)
    return with_lift(convex, replace(convex._lift, named=named))


def with_lift(convex: Named, lift: Lift) -> Named:
    """The set with the same coordinates, names and objective, on other constraints."""
    changed = copy.copy(convex)
    changed._lift = lift
    return changed


def indices_of(convex: ConvexSet, coordinates: Any) -> list[int]:
    """Distinct coordinates, each given by its index or its name."""
    return indices_among(convex.names or [""] * convex.dimension, coordinates)


def indices_among(names: Sequence[str], coordinates: Any) -> list[int]:
    return CoordinateNames(names, len(names)).indices(checked_list(coordinates, "the coordinates"))


def lift_of(convex: ConvexSet) -> Lift:
    """The constraints behind a set."""
    return convex._lift


def mapping_of(convex: ConvexSet) -> AffineRows:
    """The functions that take (1, z) to a point of the set."""
    return AffineRows.variables(np.arange(convex.dimension)) if convex._mapping is None else convex._mapping
