"""A polyhedron in both of its descriptions."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import norms, orthonormal, paired_dots, unit
from spectrapoly.core.numerics.scalars import Array, checked_vectors, exact_array, fractions, rational
from spectrapoly.core.polyhedra.descriptions import Generated, Inequalities
from spectrapoly.core.polyhedra.frame import own_units
from spectrapoly.core.polyhedra.operations import PolyhedralOperations
from spectrapoly.core.polyhedra.volume import volume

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
    rays: Array
    lines: Array
    A: Array
    b: Array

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
    def _deferred(
        cls, given: Inequalities | Generated, is_final: bool = False, engine: Any = None, refusal: str = ""
    ) -> Polyhedron:
        """From one description. Unless that ``is_final``, it is tidied when it is first asked for.

        With a ``refusal``, the other description is never sought.
        """
        p = object.__new__(cls)
        vars(p).update({"_given": given, "_engine": engine, "_refusal": refusal} | (vars(given) if is_final else {}))
        return p

    if not TYPE_CHECKING:  # a type checker would take it for a licence to use any attribute

        def __getattr__(self, name):
            if name not in _GENERATORS + _ROWS or "_given" not in vars(self):
                raise AttributeError(f"a Polyhedron has no attribute {name!r}")
            self._complete(name)
            return vars(self)[name]

    def _complete(self, name: str) -> None:
        """The given description is pruned without the other where that is quicker, and its order does not matter."""
        given: Inequalities | Generated = vars(self)["_given"]
        if refusal := vars(self)["_refusal"]:
            raise InputError(refusal)
        if isinstance(given, Inequalities):
            is_pruned = name in _ROWS and self.dimension > 3
        else:
            is_pruned = name in _GENERATORS and not given.converts_quickly and not len(given.directions)
        found = given.pruned() if is_pruned else self._converter(given, vars(self)["_engine"])
        for field in _GENERATORS + _ROWS:
            if hasattr(found, field):
                vars(self).setdefault(field, getattr(found, field))

    def _known(self) -> tuple[Inequalities | None, Generated | None]:
        own, given = vars(self), vars(self).get("_given")
        rows = Inequalities(self.A, self.b) if "A" in own else given if isinstance(given, Inequalities) else None
        if "vertices" in own:
            return rows, Generated(self.vertices, self.rays, self.lines)
        return rows, given if isinstance(given, Generated) else None

    def __repr__(self) -> str:
        rows, generators = self._known()
        parts = [] if generators is None else [f"{len(getattr(generators, name))} {name}" for name in _GENERATORS]
        parts += [] if rows is None else [f"{len(rows.b)} inequalities"]
        return f"<Polyhedron in dimension {self.dimension}: {', '.join(parts)}>"

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return int((vars(self).get("_given") or Generated(self.vertices, self.rays, self.lines)).dimension)

    @property
    def bounded(self) -> bool:
        if (rows := self._rows_alone()) is not None:
            return rows.is_bounded()
        return not self._generated().directions.any()

    @property
    def _is_rational(self) -> bool:
        return "_given" not in vars(self) and self.vertices.dtype == object

    def to_float(self) -> Polyhedron:
        """The polyhedron with its entries rounded to doubles."""
        if not self._is_rational:
            return self
        return Polyhedron(*(x.astype(float) for x in (self.vertices, self.rays, self.lines, self.A, self.b)))

    def stretched(self, factors: Any) -> Polyhedron:
        """The polyhedron with each coordinate multiplied by a positive factor; exactly so if it is rational."""
        factors = exact_array(factors, "the factors")
        if factors.shape not in ((), (1,), (self.dimension,)) or not (factors > 0).all():
            raise InputError(f"expected {self.dimension} positive factors")
        if None in self._known():
            return self.image(np.diag(factors.astype(float) * np.ones(self.dimension)))
        if self._is_rational:
            f = fractions(factors)
            return Polyhedron(self.vertices * f, self.rays * f, self.lines * f, self.A / f, self.b)
        f = factors.astype(float)
        lengths = np.maximum(norms(self.A / f), np.finfo(float).tiny)
        lines = orthonormal(self.lines * f)
        return Polyhedron(
            self.vertices * f, unit(self.rays * f), lines, self.A / f / lengths[:, None], self.b / lengths
        )

    def contains(self, points: Any, tolerance: float | None = None) -> Any:
        """Whether a point (n,), or each row of (N, n), satisfies the inequalities.

        ``tolerance`` is a distance. By default a rational polyhedron is exact, and a float one
        allows for rounding.
        """
        x = checked_vectors(points, self.dimension, "a point")
        tolerance = None if tolerance is None else float(rational(tolerance, "the tolerance"))
        if self._is_rational and not tolerance:
            inside: Any = (fractions(x) @ self.A.T <= self.b).all(axis=1)
        elif (generators := self._generators_alone()) is not None:
            rounding = tolerances.RESOLUTION * (norms(x.astype(float)) + norms(generators.vertices).max())
            inside = self.distance(x) <= (rounding if tolerance is None else tolerance)
        else:
            p, x = self._inequalities(), x.astype(float)
            if tolerance is not None:
                allowed = np.c_[tolerance * norms(p.A), 0 * p.A, 0 * p.b]
            else:
                allowed = self.to_float()._rounding if {"A", "vertices"} <= vars(self).keys() else _own_rounding(p)
            rows = np.c_[p.b + allowed[:, 0], -p.A, allowed[:, 1:]]
            points_and_sizes = np.c_[np.ones(len(x)), x, abs(x), norms(x)]
            inside = np.concatenate(
                [(chunk @ rows.T >= 0).all(axis=1) for chunk in _chunks(points_and_sizes, len(rows))]
            )
        return bool(inside[0]) if np.ndim(points) < 2 else inside

    @cached_property
    def _rounding(self) -> Array:
        """By how much a point x may miss each row, as coefficients of 1, of each |x[j]| and of ‖x‖.

        That is a share of the row's own terms, and twice what the polyhedron's own generators miss it by.
        """
        rows, endless = np.c_[self.b, -self.A], unit(np.vstack([self.rays, self.lines, -self.lines]))
        corners, misses = np.c_[np.ones(len(self.vertices)), self.vertices], np.zeros(len(rows))
        row, vertex = pairs_below(rows, corners, 0.0)
        np.maximum.at(misses, row, -paired_dots(rows, row, corners, vertex))
        tilts = np.minimum((endless @ self.A.T).max(axis=0, initial=0), tolerances.PARALLEL * norms(self.A))
        misses = np.minimum(misses, tolerances.RESOLUTION * (norms(self.A) * abs(self.vertices).max() + abs(self.b)))
        return _own_rounding(Inequalities(self.A, self.b)) + np.c_[2 * misses, 0 * self.A, 2 * tilts]

    def support(self, directions: Any) -> Any:
        """The largest d · x on the polyhedron, possibly infinite, for a direction (n,) or each row of (N, n)."""
        d = checked_vectors(directions, self.dimension, "a direction")
        if self._rows_alone() is not None:
            return self._as_set().support(directions)
        own = Generated(self.vertices, self.rays, self.lines) if self._is_rational else self._generated()
        endless = own.directions
        if self._is_rational:
            d = fractions(d)
            rising = d @ endless.T > 0
        else:
            d, units = d.astype(float), own_units(own.vertices, endless)
            edges = self._edges_of_narrow_cones
            noise = np.vstack([_noise(endless, units, tolerances.SAME), tolerances.VERIFY * abs(edges)])
            endless = np.vstack([endless, edges])
            doubt = _noise(d, 1 / units, tolerances.RESOLUTION) @ abs(endless.T)
            rising = d @ endless.T > doubt + abs(d) @ noise.T
        values = np.array(
            [np.inf if up.any() else (own.vertices @ row).max() for row, up in zip(d, rising, strict=True)]
        )
        return values[0] if np.ndim(directions) < 2 else values

    @cached_property
    def _edges_of_narrow_cones(self) -> Array:
        """In very unequal units, a cone opens by a tiny angle. That shows in tiny entries, not in terms that cancel.

        Such entries count if each edge has a ray of its own, or if they matter already as far out as the vertices lie.
        """
        if None in self._known() or not len(self.rays) or not len(self.A):
            return np.zeros((0, self.dimension))
        from scipy.spatial import KDTree  # slow to import

        normals, rays = unit(self.A), unit(self.rays)
        facet, ray = pairs_below(-normals, rays, tolerances.PARALLEL)
        slopes = paired_dots(normals, facet, rays, ray)
        has_twin = KDTree(rays).query(rays, k=2)[0][:, 1] <= tolerances.PARALLEL
        terms = paired_dots(abs(normals), facet, abs(rays), ray)
        reaches, widths = abs(rays) @ abs(self.vertices).max(axis=0), abs(normals) @ np.ptp(self.vertices, axis=0)
        matters = -slopes * reaches[ray] > tolerances.SAME * widths[facet]
        opens = (-slopes > tolerances.VERIFY * terms) & (has_twin[ray] | matters)
        own = rays[ray[opens]]
        edges = np.vstack([own, own - slopes[opens, None] * normals[facet[opens]]])
        return edges[(edges @ normals.T <= tolerances.VERIFY * abs(edges) @ abs(normals.T)).all(axis=1)]

    def volume(self) -> float:
        """The n-dimensional volume: 0 for a flat polyhedron, else infinite for an unbounded one."""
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


def _own_rounding(p: Inequalities) -> Array:
    return np.c_[_BLUR * abs(p.b), _BLUR * abs(p.A), 0 * p.b]


def _noise(vectors: Array, units: Array, most: float) -> Array:
    """How much of each entry may be rounding: a share of the vector's length in the given units.

    A unit may itself be noise. So it is never more than the entry, nor than the share ``most`` of the plain length.
    """
    in_units = tolerances.RESOLUTION * norms(vectors / units)[:, None] * units
    return np.minimum(np.minimum(in_units, most * norms(vectors)[:, None]), abs(vectors))


def _chunks(points: Array, rows: int) -> list[Array]:
    return np.array_split(points, 1 + len(points) * rows // tolerances.CHUNK)
