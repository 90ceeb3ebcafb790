"""A set together with its place in the user's coordinates."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.audit.existence import Guess, Unproved
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import complement, norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.accuracy import Ordering
from spectrapoly.core.oracles.oracle import SetOracle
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
        return Unproved(f"{self}, which depends on {names}") if names else self


@dataclass(frozen=True, eq=False)
class GivenCone:
    """A polyhedral recession cone. It needs no approximating, so δ is 0."""

    rays: Array
    """In the user's coordinates, across the lines."""
    sides: Array
    """Cuts whose intersection has just this recession cone."""


class Embedding:
    """The set {origin + (scales · u) @ axes : u in the set} + the span of the lines."""

    oracle: SetOracle
    origin: Array
    axes: Array
    """Orthonormal rows, orthogonal to the lines."""
    lines: Array
    """Orthonormal rows."""
    is_closure: bool = False
    """Whether the set may have boundary points that the stated set only approaches."""
    doubt: str = ""
    """If not empty, `cone` is None because it could not be found, for this reason."""
    place_noise: float = tolerances.ROUNDING
    """The uncertainty of the set's points, relative to their distance from the user's origin."""
    shape_noise: float = tolerances.ROUNDING
    """The uncertainty of the set, relative to its size."""

    @property
    def cone(self) -> ReducedEmbedding | None:
        """The recession cone, in the coordinates scales · u, where distances are the user's. None for {0}."""
        return None

    def given_cone(self, ordering: Ordering | None) -> GivenCone | None:
        """The recession cone if it is known to be polyhedral, as the ``ordering`` cone of a front may be."""
        return None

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
    def resolution(self) -> float:
        """The smallest ε that doubles can deliver for this set."""
        length = self.oracle.scales.max(initial=0)
        size = norms(self.origin) + length
        return float(max(tolerances.RESOLUTION * size, 4 * self.place_noise * size, 4 * self.shape_noise * length))

    def vectors(self, u: Array) -> Array:
        return (u[..., : self.oracle.dimension] * self.oracle.scales) @ self.axes

    def points(self, u: Array) -> Array:
        return self.origin + self.vectors(u)

    def coordinates(self, points: Array) -> Array:
        """The u of the nearest points in the set's affine hull."""
        return (points - self.origin) @ self.axes.T / self.oracle.scales

    def rows(self, cuts: Array) -> Array:
        """The cuts as rows (b, -a) for a · x ≤ b, with the same values."""
        normals = (cuts[:, 1:] / self.oracle.scales) @ self.axes
        return np.c_[cuts[:, 0] - normals @ self.origin, normals]

    def cuts(self, rows: Array) -> Array:
        """The inverse of `rows`."""
        return np.c_[rows[:, 0] + rows[:, 1:] @ self.origin, (rows[:, 1:] @ self.axes.T) * self.oracle.scales]

    def unit_cuts(self, cuts: Array) -> Array:
        """The cuts, scaled so that their values are distances in the user's coordinates."""
        return cuts / norms(cuts[:, 1:] / self.oracle.scales)[:, None]


class ReducedEmbedding(Embedding, ABC):
    """The embedding of a set whose interior is known, after facial reduction. It can be sliced, and has its cone."""

    @abstractmethod
    def lifts(self, points: Array) -> Array:
        """The lifted variables behind points (u, w). If the set is a closure, they meet its wider constraints."""

    @abstractmethod
    def margin(self, point: Array) -> float:
        """How far inside its constraints a point (u, w) is: 1 at the centre, and 0 on the boundary."""

    @abstractmethod
    def oracle_with(self, solver: Solver) -> SetOracle:
        """The same set in the same coordinates, whose answers come from another solver alone."""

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
    def section(self, normal: Array, level: float) -> ReducedEmbedding:
        """The points x of the set, across its lines, with normal · x = level."""

    def given_cone(self, ordering: Ordering | None) -> GivenCone | None:
        """The ordering cone as the recession cone, if the set lies in a translate of it."""
        if ordering is None or len(self.lines):
            return None
        cuts = [self.touching(facet, ordering.along(facet)) for facet in ordering.facets]
        return GivenCone(ordering.rays, np.array(cuts)) if all(cut is not None for cut in cuts) else None

    @property
    def lifted_centre(self) -> Array:
        return self.lifts(np.zeros((1, self.oracle.dimension + self.oracle.hidden)))[0]


@dataclass(frozen=True, eq=False)
class Part:
    """A subset of a set, in an embedding of its own."""

    embedding: ReducedEmbedding
    in_whole: Callable[[Array], Array]
    """The affine map from its points (u, w) to those of the whole set."""

    @staticmethod
    def whole(embedding: ReducedEmbedding) -> Part:
        return Part(embedding, lambda points: points)

    def then(self, inner: Part) -> Part:
        """A part of this part, as a part of the whole."""
        return Part(inner.embedding, lambda points: self.in_whole(inner.in_whole(points)))
