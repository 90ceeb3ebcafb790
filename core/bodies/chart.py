"""A body together with its place in the user's coordinates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.bodies.body import Body
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import complement, norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.sets.convex import ConvexSet


class Chart(ABC):
    """The set {origin + (scales · u) @ axes : u in the body} + the span of the lines."""

    body: Body
    origin: Array
    axes: Array
    """Orthonormal rows, orthogonal to the lines."""
    lines: Array
    """Orthonormal rows."""
    is_closure: bool
    """Whether the body may have boundary points that the stated set only approaches."""
    doubt: str = ""
    """If not empty, `cone` is None because it could not be found, for this reason."""
    place_noise: float = tolerances.ROUNDING
    """The uncertainty of the set's points, relative to their distance from the user's origin."""
    shape_noise: float = tolerances.ROUNDING
    """The uncertainty of the body, relative to its size."""
    cone_noise: float = 0.0
    """The uncertainty of a unit recession direction."""

    @property
    @abstractmethod
    def cone(self) -> Chart | None:
        """The recession cone, in the coordinates scales · u, where distances are the user's. None for {0}."""

    @abstractmethod
    def body_with(self, solver: Solver) -> Body:
        """The same body in the same coordinates, whose answers come from another solver alone."""

    @abstractmethod
    def lifts(self, points: Array) -> Array:
        """The lifted variables behind points (u, w), which must be interior if the body is a closure."""

    @abstractmethod
    def touching(self, normal: Array, along: Array) -> Array | None:
        """The best cut with exactly this inner normal, or None if there is none.

        The normal is orthogonal to the recession directions ``along``; both are in the user's
        coordinates. A support query would tilt it a little, away from them.
        """

    @abstractmethod
    def recentred(self, point: Array) -> Part:
        """The same bounded set about another interior point (u, w)."""

    @abstractmethod
    def part(self, normal: Array, level: float) -> Part:
        """The points x of the set, across its lines, with normal · x ≥ level."""

    @abstractmethod
    def section(self, normal: Array, level: float) -> Chart:
        """The points x of the set, across its lines, with normal · x = level."""

    @abstractmethod
    def recession_set(self) -> ConvexSet:
        """The recession cone of the closure, lines included, stated as a set."""

    @property
    def normals(self) -> Array:
        """Orthonormal rows across which the set is flat."""
        return complement(np.vstack([self.axes, self.lines]))

    @property
    def resolution(self) -> float:
        """The smallest ε that doubles can deliver for this set."""
        length = self.body.scales.max(initial=0)
        size = norms(self.origin) + length
        return float(max(tolerances.RESOLUTION * size, 4 * self.place_noise * size, 4 * self.shape_noise * length))

    def vectors(self, u: Array) -> Array:
        return (u[..., : self.body.dimension] * self.body.scales) @ self.axes

    def points(self, u: Array) -> Array:
        return self.origin + self.vectors(u)

    def coordinates(self, points: Array) -> Array:
        """The u of the nearest points in the set's affine hull."""
        return (points - self.origin) @ self.axes.T / self.body.scales

    def inequalities(self, cuts: Array) -> tuple[Array, Array]:
        """The cuts as A x ≤ b, with rows of length 1."""
        normals = -cuts[:, 1:] / self.body.scales
        matrix = unit(normals) @ self.axes
        return matrix, cuts[:, 0] / norms(normals) + matrix @ self.origin

    def cuts(self, matrix: Array, bounds: Array) -> Array:
        """The inequalities A x ≤ b in the body's coordinates."""
        return np.c_[bounds - matrix @ self.origin, -(matrix @ self.axes.T) * self.body.scales]


@dataclass(frozen=True, eq=False)
class Part:
    """A subset of a set, in a chart of its own."""

    chart: Chart
    in_whole: Callable[[Array], Array]
    """The affine map from its points (u, w) to those of the whole set."""

    @staticmethod
    def whole(chart: Chart) -> Part:
        return Part(chart, lambda points: points)

    def then(self, inner: Part) -> Part:
        """A part of this part, as a part of the whole."""
        return Part(inner.chart, lambda points: self.in_whole(inner.in_whole(points)))
