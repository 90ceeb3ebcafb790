"""The normal form that every query is asked of."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.problem import LinearPart


@dataclass(frozen=True, eq=False)
class Contacts:
    """The answers to a batch of queries, one a row. Both parts are valid however poor the solve was."""

    points: Array
    """Feasible points (u, w); the centre where the query had no answer."""
    cuts: Array
    """Rows (1, h) such that 1 + h · u ≥ 0 on the body; h = 0 where the query had no answer."""

    def __getitem__(self, rows: Array) -> Contacts:
        return Contacts(self.points.take(rows, axis=0), self.cuts.take(rows, axis=0))

    @staticmethod
    def join(parts: list[Contacts]) -> Contacts:
        return Contacts(np.vstack([part.points for part in parts]), np.vstack([part.cuts for part in parts]))


@dataclass(frozen=True, eq=False)
class Body:
    """The closed, line-free set {u : I + Σ ui Bi + Σ wj Hj ⪰ 0 for some w}, with 0 in its interior.

    The Bi are orthonormal, so the body contains the unit ball. They are orthogonal to the Hj, which
    have trace 0. A spectrahedron has no hidden variables w.
    """

    layout: Layout
    table: Array
    """The rows I, B1, …, Bk, H1, …"""
    scales: Array
    """The user's length of each unit vector: the distance between u and v is ‖scales · (u - v)‖."""
    hidden_basis: Array
    """An orthonormal basis of the span of the Hj."""
    solver_table: Array
    """A table congruent to ``table``, which solvers get: the same one, or a sparser one."""

    @property
    def dimension(self) -> int:
        return len(self.scales)

    @property
    def hidden(self) -> int:
        return len(self.hidden_basis)

    @cached_property
    def linear_part(self) -> LinearPart:
        return LinearPart.of(self.layout, self.solver_table[1:])

    @cached_property
    def _root(self) -> Array:
        return self.layout.apply(np.sqrt, self.solver_table[0])

    @cached_property
    def _central_dual(self) -> tuple[Array, float]:
        dual = self._without_hidden(self.layout.identity)
        return dual, float(self.layout.lowest(dual))

    def _without_hidden(self, duals: Array) -> Array:
        return duals - (duals @ self.hidden_basis.T) @ self.hidden_basis

    def distances(self, points: Array, targets: Array) -> Array:
        """The distance in the user's coordinates between each point (u, w) and its target u."""
        return norms((points[:, : self.dimension] - targets) * self.scales)

    def depths(self, cuts: Array, targets: Array) -> Array:
        """How far each target lies beyond its cut: a lower bound of its distance from the body."""
        excess = -cuts[:, 0] - np.einsum("ij,ij->i", cuts[:, 1:], targets)
        return excess / np.maximum(norms(cuts[:, 1:] / self.scales), 1e-150)

    def improve(self, best: Contacts, rows: Array, other: Contacts, targets: Array) -> None:
        """Let ``best[rows]`` take over each point of ``other`` that is nearer, and each cut that is deeper."""
        nearer = self.distances(other.points, targets) < self.distances(best.points[rows], targets)
        deeper = self.depths(other.cuts, targets) > self.depths(best.cuts[rows], targets)
        best.points[rows[nearer]] = other.points[nearer]
        best.cuts[rows[deeper]] = other.cuts[deeper]

    def apex(self) -> Array | None:
        """The point (u, w) at which the pencil vanishes, if there is one: the body is then a cone."""
        point = np.linalg.lstsq(self.table[1:].T, -self.table[0])[0]
        return point if norms(self.table[0] + point @ self.table[1:]) < tolerances.RESOLUTION else None

    def pulled_in(self, points: Array) -> Array:
        """The points (u, w), each moved towards the centre until it is feasible."""
        return points / np.maximum(-self.layout.lowest(points @ self.table[1:]), 1)[:, None]

    def cuts_from(self, duals: Array) -> Array:
        """Valid cuts from approximate dual matrices of ``solver_table``.

        Each dual is made orthogonal to the hidden matrices, and then positive semidefinite by adding
        a multiple of a definite one. ⟨U, pencil⟩ ≥ 0 then holds on the body and involves u alone.
        """
        if self.solver_table is not self.table:
            duals = self.layout.sandwich(duals, self._root)
        central, margin = self._central_dual
        duals = self._without_hidden(duals)
        duals = duals + np.maximum(-self.layout.lowest(duals), 0)[:, None] / margin * central
        cuts = duals @ self.table[: self.dimension + 1].T
        cuts[cuts[:, 0] <= 0] = np.eye(self.dimension + 1)[0]
        return cuts / cuts[:, :1]

    def shortened(self, cuts: Array) -> Array:
        """Cuts on a coarse binary grid that are still valid, also when the body is unbounded.

        Rounding h by η changes the dual by Σ ηi Bi, of norm ‖η‖. Adding θ ≥ ‖η‖ times a dual with
        least eigenvalue 1 beforehand keeps it positive semidefinite.
        """
        grid = tolerances.SHORT_GRID
        central, margin = self._central_dual
        rows = self.table[: self.dimension + 1]
        theta = grid * np.sqrt(self.dimension)
        short = np.round((cuts + theta / margin * (rows @ central)) / grid) * grid
        short[:, 0] += grid * np.ceil(1 + theta / grid * norms(rows[1:] @ rows[0]))
        return short
