"""The closure of a shadow.

If the hidden variables can move for ever along a direction whose matrix X is semidefinite, every
dual matrix vanishes on the range of X. Keeping only the pencil's compression to the kernel of X
then leaves all cuts as they are, so it adds limit points alone. Once no such direction is left, the
shadow is closed, and its recession cone is the image of the lifted one.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.bodies.pencil.dense import DenseSet
from spectrapoly.core.bodies.pencil.faces import Face, minimal_face
from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.solver import Solver


@dataclass(frozen=True, eq=False)
class Relaxation:
    """One compression, with what is needed to undo it for a point."""

    layout: Layout
    direction: Array
    """The direction in the carried columns, which end with the pencil before the compression."""

    def restore(self, carried: Array) -> Array:
        """Move points that satisfy the compressed pencil strictly until they satisfy the whole one."""
        carried = carried[:, : len(self.direction)].copy()
        start = len(self.direction) - self.layout.starts[-1]
        pending = np.flatnonzero(np.isfinite(carried[:, 0]))
        for power in range(-4, 60):
            pending = pending[self.layout.lowest(carried[pending, start:]) <= 0]
            if not len(pending):
                return carried
            carried[pending] += 2.0**power * self.direction
        carried[pending] = np.nan  # so near an open end of the shadow that doubles cannot hold the lift
        return carried


def relax(dense: DenseSet, hidden: Array, solver: Solver) -> tuple[DenseSet, Relaxation] | None:
    """Compress the set along the recession directions among the rows ``hidden``, if there are any."""
    table = hidden @ dense.table[1:]
    face = _evident_rays(dense.layout, table, dense.noise) or minimal_face(
        dense.layout, table, solver, dense.noise, inner=True
    )
    if not len(face.span):
        return None
    dense = replace(dense, carried=np.c_[dense.carried, dense.table], noise=face.noise)
    step = Relaxation(dense.layout, face.point @ hidden @ dense.carried[1:])
    return dense.compress(face.frames(dense.layout, table, kernel=True)), step


def _evident_rays(layout: Layout, table: Array, noise: float) -> Face | None:
    """Part of the cone, from variables whose own matrix is semidefinite, as that of an epigraph variable is."""
    zero = tolerances.zero(noise / 40)
    diagonals = table[:, layout.identity > 0]
    signs = (diagonals.max(axis=1, initial=0) > zero).astype(float) - (diagonals.min(axis=1, initial=0) < -zero)
    candidates = np.flatnonzero(signs)
    values = layout.eigenvalues(signs[candidates, None] * table[candidates])
    unclear = (values < -zero) | ((values > zero) & (values < tolerances.CLEAR))
    signs[candidates[unclear.any(axis=1)]] = 0
    if not signs.any():
        return None
    spectra = [np.linalg.eigvalsh(block) for block in layout.split(signs @ table)]
    return Face(signs[None], signs, tuple(int((values > tolerances.CLEAR / 1e3).sum()) for values in spectra), noise)
