"""What the dense reduction arrives at: a pencil that is the identity at its centre."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.pencil.dense import DenseSet
from spectrapoly.core.oracles.pencil.faces import is_small
from spectrapoly.core.oracles.pencil.way_back import WayBack
from spectrapoly.core.ports.problem import LinearPart


@dataclass(frozen=True, eq=False)
class WhitePencil:
    """The closed, line-free set {u : I + Σ ui Bi + Σ wj Hj ⪰ 0 for some w}, with 0 in its interior.

    The Bi are orthonormal, so the set contains the unit ball. They are orthogonal to the Hj, which
    have trace 0. A spectrahedron has no hidden variables w.
    """

    layout: Layout
    table: Array
    """The rows I, B1, …, Bk, H1, …"""
    scales: Array
    """As `SetOracle.scales`."""
    hidden_basis: Array
    """An orthonormal basis of the span of the Hj."""
    solver_table: Array
    """A table congruent to ``table``, which solvers get: the same one, or a sparser one."""

    @property
    def dimension(self) -> int:
        return len(self.scales)

    @cached_property
    def linear_part(self) -> LinearPart:
        return LinearPart.of(self.layout, self.solver_table[1:])

    @cached_property
    def _root(self) -> Array:
        return self.layout.apply(np.sqrt, self.solver_table[0])

    @cached_property
    def central_dual(self) -> tuple[Array, float]:
        """A definite dual, and its least eigenvalue."""
        dual = self._without_hidden(self.layout.identity)
        return dual, float(self.layout.lowest(dual))

    def _without_hidden(self, duals: Array) -> Array:
        return duals - (duals @ self.hidden_basis.T) @ self.hidden_basis

    def pulled_in(self, points: Array) -> Array:
        """The points (u, w), each moved towards the centre until it is feasible."""
        return points / np.maximum(-self.layout.lowest(points @ self.table[1:]), 1)[:, None]

    def valid_duals(self, duals: Array) -> Array:
        """Dual matrices of ``table`` from approximate ones of ``solver_table``.

        Each dual is made orthogonal to the hidden matrices, and then positive semidefinite by adding
        a multiple of a definite one. ⟨U, pencil⟩ ≥ 0 then holds on the set and involves u alone.
        """
        if self.solver_table is not self.table:
            duals = self.layout.sandwich(duals, self._root)
        central, margin = self.central_dual
        duals = self._without_hidden(duals)
        return duals + np.maximum(-self.layout.lowest(duals), 0)[:, None] / margin * central

    def cuts_of(self, duals: Array) -> Array:
        return duals @ self.table[: self.dimension + 1].T

    def shortened(self, cuts: Array) -> Array:
        """Cuts on a coarse binary grid that are still valid, also when the set is unbounded.

        Rounding h by η changes the dual by Σ ηi Bi, of norm ‖η‖. Adding θ ≥ ‖η‖ times a dual with
        least eigenvalue 1 beforehand keeps it positive semidefinite.
        """
        grid = tolerances.SHORT_GRID
        central, margin = self.central_dual
        rows = self.table[: self.dimension + 1]
        theta = grid * np.sqrt(self.dimension)
        short = np.round((cuts + theta / margin * (rows @ central)) / grid) * grid
        short[:, 0] += grid * np.ceil(1 + theta / grid * norms(rows[1:] @ rows[0]))
        return short


@dataclass(frozen=True, eq=False)
class Trail:
    """What a reduction met on its way, in the carried variables."""

    interior: Array
    """A point in the relative interior, before any closure."""
    receding: list[Array]
    """The directions along which the set was closed."""
    line_lifts: Array


@dataclass(frozen=True, eq=False)
class NormalForm:
    """A `WhitePencil`, and how it lies in the user's coordinates. `Embedding` explains the fields that it shares."""

    pencil: WhitePencil
    axes: Array
    lines: Array
    dense: DenseSet
    """The same set, in the pencil's variables."""
    noise: float
    """The uncertainty of the matrices. On a needle that lies askew they are small differences of large ones."""
    way_back: WayBack
    """For the duals of the pencil's own table."""
    trail: Trail | None = None
    cone: NormalForm | None = None
    doubt: str = ""


def form_at_centre(dense: DenseSet, visible: int, lines: Array) -> NormalForm:
    """The normal form of a set whose first variables are the visible ones, and whose row 0 is definite."""
    if not dense.layout.is_definite(dense.table[0]):
        raise NumericalError("the set is too thin for floating point: rounding moves its centre out of it")
    white = dense.layout.whiten(dense.table, dense.table[0])
    way_back = dense.way_back.whitened(dense.layout, dense.table[0])
    hidden = len(white) - 1 - visible
    q, r = np.linalg.qr(np.vstack([white[1 + visible :], white[1 : 1 + visible]]).T)
    change = np.roll(np.linalg.inv(r).T, visible, axis=1)  # rows: hidden, then visible; all orthonormal
    turn, scales, axes = np.linalg.svd(change[hidden:, :visible] @ dense.image[1 : 1 + visible], full_matrices=False)
    filled = not hidden or is_small(dense.table)
    kept = change[:hidden] if filled else np.eye(hidden + visible)[visible:] / norms(white[1 + visible :])[:, None]
    rows = np.vstack([turn.T @ change[hidden:], kept])
    dense = dense.affine(np.zeros(len(rows)), rows)
    table = np.vstack([dense.layout.identity, rows @ white[1:]])
    pencil = WhitePencil(dense.layout, table, scales, q.T[:hidden], table if filled else dense.table)
    cancellation = float((abs(rows[:visible]) @ norms(white[1:])).max(initial=1))
    whitened = replace(dense, table=table, way_back=way_back)
    return NormalForm(pencil, axes, lines, whitened if filled else dense, dense.noise * cancellation, way_back)
