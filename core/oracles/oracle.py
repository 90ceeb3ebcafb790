"""What the search knows of a set: a set that answers queries."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class Contacts:
    """The answers to a batch of queries, one a row. Both parts are valid however poor the solve was."""

    points: Array
    """Feasible points (u, w); the centre where the query had no answer."""
    cuts: Array
    """Rows (1, h) such that 1 + h · u ≥ 0 on the set; h = 0 where the query had no answer."""

    def __getitem__(self, rows: Array) -> Contacts:
        return Contacts(self.points.take(rows, axis=0), self.cuts.take(rows, axis=0))

    @staticmethod
    def join(parts: list[Contacts]) -> Contacts:
        return Contacts(np.vstack([part.points for part in parts]), np.vstack([part.cuts for part in parts]))


class SetOracle(ABC):
    """A closed, solid, line-free convex set of points u, of size about 1, with the centre 0 in its interior.

    A point comes with the *hidden* variables w that show it to be feasible. They are linear: 0 is the
    centre, and a convex combination of points (u, w) is one again.

    A new kind of set derives from `SupportOracle`, which answers all other queries by `support` alone.
    """

    scales: Array
    """The user's length of each unit vector: the distance between u and v is ‖scales · (u - v)‖."""
    hidden: int
    """The length of w."""
    has_cheap_rays = False
    """Whether a ray query costs so little that a cut may be made only to be replaced."""

    @property
    def dimension(self) -> int:
        return len(self.scales)

    @abstractmethod
    def support(self, directions: Array) -> Contacts:
        """Maximise d · u over the set, for each row d: the paper's (P1)."""

    @abstractmethod
    def rays(self, directions: Array) -> Contacts:
        """Find where the ray from the centre along each row leaves the set: the paper's (P2) and (D2)."""

    @abstractmethod
    def project(self, targets: Array) -> Contacts:
        """Find the nearest point of the set to each target, and the deepest cut."""

    @abstractmethod
    def nearest(self, targets: Array, enough: float) -> Contacts:
        """A cheaper `project`, which may stop at any point within ``enough``, or at any cut that is fairly deep."""

    def support_unless_known(self, directions: Array) -> Contacts:
        """`support` for directions that an earlier run may have asked for too. Its answers then serve."""
        return self.support(directions)

    def rough_rays(self, directions: Array, slack: float) -> Contacts:
        """A cheaper `rays`, for cuts alone. They are valid, but a point may lie outside, by about ``slack``."""
        return self.rays(directions)

    def apex(self) -> Array | None:
        """The point (u, w) at which all constraints vanish, if one is known: the set is then a cone."""
        return None

    def known_cuts(self) -> Array:
        """Valid cuts that cost nothing more."""
        return np.zeros((0, self.dimension + 1))

    def shortened(self, cuts: Array) -> Array:
        """Valid cuts near the given ones, with as few digits as the set can vouch for."""
        return cuts

    def distances(self, points: Array, targets: Array) -> Array:
        """The distance in the user's coordinates between each point (u, w) and its target u."""
        return norms((points[:, : self.dimension] - targets) * self.scales)

    def depths(self, cuts: Array, targets: Array) -> Array:
        """How far each target lies beyond its cut: a lower bound of its distance from the set."""
        excess = -cuts[:, 0] - np.einsum("ij,ij->i", cuts[:, 1:], targets)
        return excess / np.maximum(norms(cuts[:, 1:] / self.scales), 1e-150)

    def improve(self, best: Contacts, rows: Array, other: Contacts, targets: Array) -> None:
        """Let ``best[rows]`` take over each point of ``other`` that is nearer, and each cut that is deeper."""
        nearer = self.distances(other.points, targets) < self.distances(best.points[rows], targets)
        deeper = self.depths(other.cuts, targets) > self.depths(best.cuts[rows], targets)
        best.points[rows[nearer]] = other.points[nearer]
        best.cuts[rows[deeper]] = other.cuts[deeper]
