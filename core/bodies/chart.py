"""A body together with its place in the user's coordinates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.bodies.accuracy import Ordering
from spectrapoly.core.bodies.body import Body
from spectrapoly.core.bodies.ledger import Source
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.audit.existence import Guess, Unproved
from spectrapoly.core.evidence.audit.verdict import Structure
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import complement, norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.sets.conic_form import ConicForm


class SeemsEmpty(NumericalError):
    """A reduction has found no point. The audit must confirm its chain of duals."""

    def __init__(self, chain: Sequence[Guess]) -> None:
        super().__init__("the set seems empty")
        self.chain = chain


class InDoubt(NumericalError):
    """The sparse set-up cannot decide something. ``rows`` are the stated ones on which the question hangs."""

    def __init__(self, question: str, rows: Sequence[int] = ()) -> None:
        super().__init__(f"the data are too close to a change of rank to decide whether {question}")
        self.rows = rows

    def named(self, form: ConicForm) -> NumericalError:
        members = np.unique(form.first_rows[np.array(self.rows, dtype=int)])[:2].tolist()
        names = " and ".join(dict.fromkeys(map(form.constraint_name, members)))
        return Unproved(f"{self}, which hangs on {names}") if names else self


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

    @property
    @abstractmethod
    def cone(self) -> Chart | None:
        """The recession cone, in the coordinates scales · u, where distances are the user's. None for {0}."""

    @abstractmethod
    def body_with(self, solver: Solver) -> Body:
        """The same body in the same coordinates, whose answers come from another solver alone."""

    @abstractmethod
    def lifts(self, points: Array) -> Array:
        """The lifted variables behind points (u, w). If the body is a closure, they meet its wider constraints."""

    @abstractmethod
    def structure(self) -> Structure:
        """The audit's evidence of the set's interior, closure, lines and hidden equations."""

    @abstractmethod
    def sources(self) -> list[Source]:
        """The duals of all cuts made so far: by the body, and then by `touching`, `recentred` and `cone`."""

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

    def sides(self, ordering: Ordering) -> Array | None:
        """A cut for each facet of an ordering cone, if the set lies in a translate of that cone."""
        cuts = [self.touching(facet, ordering.along(facet)) for facet in ordering.facets if not len(self.lines)]
        return np.array(cuts) if cuts and all(cut is not None for cut in cuts) else None

    @property
    def normals(self) -> Array:
        """Orthonormal rows across which the set is flat."""
        return complement(np.vstack([self.axes, self.lines]))

    @property
    def equations(self) -> Array:
        """The rows (b, -a) of the equations a · x = b along those."""
        normals = self.normals
        return np.c_[normals @ self.origin, -normals]

    @property
    def lifted_centre(self) -> Array:
        return self.lifts(np.zeros((1, self.body.dimension + self.body.hidden)))[0]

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

    def rows(self, cuts: Array) -> Array:
        """The cuts as rows (b, -a) for a · x ≤ b, with the same values."""
        slopes = (cuts[:, 1:] / self.body.scales) @ self.axes
        return np.c_[cuts[:, 0] - slopes @ self.origin, slopes]

    def cuts(self, rows: Array) -> Array:
        """The inverse of `rows`."""
        return np.c_[rows[:, 0] + rows[:, 1:] @ self.origin, (rows[:, 1:] @ self.axes.T) * self.body.scales]

    def unit_cuts(self, cuts: Array) -> Array:
        """The cuts, scaled so that their values are distances in the user's coordinates."""
        return cuts / norms(cuts[:, 1:] / self.body.scales)[:, None]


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
