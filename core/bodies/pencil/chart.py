"""A body together with its place in the user's coordinates."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.bodies.body import Body
from spectrapoly.core.bodies.pencil.closure import Relaxation
from spectrapoly.core.bodies.pencil.faces import is_small
from spectrapoly.core.bodies.pencil.model import Model
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import complement, norms, unit
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class Chart:
    """The set {origin + (scales · u) @ axes : u in the body} + the span of the lines."""

    body: Body
    axes: Array
    """Orthonormal rows, orthogonal to the lines."""
    lines: Array
    """Orthonormal rows."""
    model: Model
    """The same set, in the body's variables."""
    noise: float
    """The uncertainty of the body's matrices. On a needle that lies askew they are small differences of large ones."""
    relaxations: tuple[Relaxation, ...] = ()
    cone: Chart | None = None
    """The recession cone, in the coordinates scales · u, where distances are the user's. None for {0}."""
    doubt: str = ""
    """If not empty, ``cone`` is None because it could not be found, for this reason."""

    @property
    def origin(self) -> Array:
        return self.model.image[0]

    @property
    def normals(self) -> Array:
        """Orthonormal rows across which the set is flat."""
        return complement(np.vstack([self.axes, self.lines]))

    @property
    def resolution(self) -> float:
        """The smallest ε that doubles can deliver for this set."""
        length = self.body.scales.max(initial=0)
        size = norms(self.origin) + length
        return float(max(tolerances.RESOLUTION * size, 4 * self.model.noise * size, 4 * self.noise * length))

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

    def lifts(self, points: Array, variables: int) -> Array:
        """The user's lifted variables behind points (u, w), which must be interior if the set is not closed."""
        carried = self.model.carried[0] + points @ self.model.carried[1:]
        for relaxation in reversed(self.relaxations):
            carried = relaxation.restore(carried)
        return carried[:, :variables]


def chart_at_centre(model: Model, visible: int, lines: Array) -> Chart:
    """The chart of a model whose first variables are the visible ones, and whose row 0 is definite."""
    if not model.layout.is_definite(model.table[0]):
        raise NumericalError("the set is too thin for doubles: rounding moves its centre out of it")
    white = model.layout.whiten(model.table, model.table[0])
    hidden = len(white) - 1 - visible
    q, r = np.linalg.qr(np.vstack([white[1 + visible :], white[1 : 1 + visible]]).T)
    change = np.roll(np.linalg.inv(r).T, visible, axis=1)  # rows: hidden, then visible; all orthonormal
    turn, scales, axes = np.linalg.svd(change[hidden:, :visible] @ model.image[1 : 1 + visible], full_matrices=False)
    dense = not hidden or is_small(model.table)
    kept = change[:hidden] if dense else np.eye(hidden + visible)[visible:] / norms(white[1 + visible :])[:, None]
    rows = np.vstack([turn.T @ change[hidden:], kept])
    model = model.affine(np.zeros(len(rows)), rows)
    table = np.vstack([model.layout.identity, rows @ white[1:]])
    body = Body(model.layout, table, scales, q.T[:hidden], table if dense else model.table)
    cancellation = float((abs(rows[:visible]) @ norms(white[1:])).max(initial=1))
    return Chart(body, axes, lines, replace(model, table=body.solver_table), model.noise * cancellation)
