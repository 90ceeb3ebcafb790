"""A polyhedron in both of its descriptions."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import norms, orthonormal, unit
from spectrapoly.core.numerics.scalars import Array, exact_array, fractions
from spectrapoly.core.ports.incidence import from_pairs, simplices

_BLUR = 64 * tolerances.ROUNDING  # what a coordinate loses in a change of basis, relative to its size


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """conv(vertices) + cone(rays) + span(lines), which is also {x : A x ≤ b}.

    Each array has one item a row. An equation is a pair of opposite rows of ``A``. The entries are
    doubles, or Fractions in a certified result. `spectrapoly.polyhedron` makes one from either description.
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

    def __repr__(self) -> str:
        return (
            f"<Polyhedron in dimension {self.dimension}: {len(self.vertices)} vertices, {len(self.rays)} rays, "
            f"{len(self.lines)} lines, {len(self.b)} inequalities>"
        )

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return int(self.vertices.shape[1])

    @property
    def bounded(self) -> bool:
        return not len(self.rays) and not len(self.lines)

    def to_float(self) -> Polyhedron:
        """The polyhedron with its entries rounded to doubles."""
        if self.vertices.dtype != object:
            return self
        return Polyhedron(*(x.astype(float) for x in (self.vertices, self.rays, self.lines, self.A, self.b)))

    def stretched(self, factors: Array) -> Polyhedron:
        """The polyhedron with each coordinate multiplied by a positive factor; exactly so if it is rational."""
        if self.vertices.dtype == object:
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
        x = self._vectors(points, "a point")
        if self.vertices.dtype == object and not tolerance:
            inside: Any = (fractions(x) @ self.A.T <= self.b).all(axis=1)
        else:
            p, x = self.to_float(), x.astype(float)
            if tolerance is None:
                tolerance = tolerances.RESOLUTION * max(abs(p.vertices).max(), np.finfo(float).tiny)
            rows = np.c_[p.b + tolerance * norms(p.A), -p.A]
            inside = ~np.isin(np.arange(len(x)), pairs_below(rows, np.c_[np.ones(len(x)), x], 0.0)[1])
        return bool(inside[0]) if np.ndim(points) < 2 else inside

    def support(self, directions: Any) -> Any:
        """The largest d · x on the polyhedron, possibly infinite, for a direction (n,) or each row of (N, n)."""
        d = self._vectors(directions, "a direction")
        endless = np.vstack([self.rays, self.lines, -self.lines])
        if self.vertices.dtype == object:
            d = fractions(d)
            rising = d @ endless.T > 0
        else:
            d = d.astype(float)
            rising = unit(d) @ unit(endless).T > tolerances.RESOLUTION
        values = np.array(
            [np.inf if up.any() else (self.vertices @ row).max() for row, up in zip(d, rising, strict=True)]
        )
        return values[0] if np.ndim(directions) < 2 else values

    def volume(self) -> float:
        """The n-dimensional volume: 0 for a flat polyhedron, else infinite for an unbounded one."""
        p, n = self.to_float(), self.dimension
        centre = p.vertices.mean(axis=0)
        _, spread, axes = np.linalg.svd(p.vertices - centre, full_matrices=False)
        solid = spread > _BLUR * abs(p.vertices).max() * np.sqrt(len(p.vertices))
        if np.linalg.matrix_rank(np.vstack([axes[solid], unit(p.rays), unit(p.lines)]), tolerances.SAME) < n:
            return 0.0
        if not p.bounded:
            return np.inf
        points = (p.vertices - centre) @ axes.T / spread
        rows = np.c_[p.b - p.A @ centre, -(p.A @ axes.T) * spread]
        near = max(tolerances.SAME, _BLUR * abs(centre).max() / spread.min() * np.sqrt(len(points)))
        facet, vertex = pairs_below(rows / rows[:, :1], np.c_[np.ones(len(points)), points], near)
        pieces = simplices(from_pairs(vertex, facet, (len(points), len(rows))), n + 1, [np.arange(len(points))])
        total = 0.0
        while batch := list(itertools.islice(pieces, 10_000)):
            corners = points[np.array(batch)]
            total += abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum()
        return float(total * spread.prod() / math.factorial(n))

    def _vectors(self, values: Any, name: str) -> Array:
        vectors = np.atleast_2d(exact_array(values, name))
        if vectors.ndim != 2 or vectors.shape[1] != self.dimension:
            raise InputError(f"{name} must have {self.dimension} coordinates, but the shape is {vectors.shape}")
        return vectors
