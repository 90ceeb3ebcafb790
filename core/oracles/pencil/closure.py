"""The closure of a shadow.

If the hidden variables can move for ever along a direction whose matrix X is semidefinite, every
dual matrix vanishes on the range of X. Keeping only the pencil's compression to the kernel of X
then leaves all cuts as they are, so it adds limit points alone. Once no such direction is left, the
shadow is closed, and its recession cone is the image of the lifted one.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.pencil.dense import DenseSet
from spectrapoly.core.oracles.pencil.faces import PencilFace, minimal_face
from spectrapoly.core.ports.solver import Solver

_NONZERO = tolerances.CLEAR / 1000  # each term of the sum is zero or clear, so its eigenvalues are far from this


def relax(dense: DenseSet, hidden: Array, solver: Solver) -> tuple[DenseSet, Array] | None:
    """The set compressed along a recession direction among the rows ``hidden``, if there is one, and its lift."""
    table = hidden @ dense.table[1:]
    face = _evident_rays(dense.layout, table, dense.noise)
    if face is None:
        face = minimal_face(dense.layout, table, solver, dense.noise, inner=True)
    if not len(face.span):
        return None
    compressed = replace(dense, noise=face.noise).compress(face.frames(dense.layout, table, kernel=True))
    return compressed, face.point @ hidden @ dense.carried[1:]


def _evident_rays(layout: Layout, table: Array, noise: float) -> PencilFace | None:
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
    ranks = tuple(int((values > _NONZERO).sum()) for values in spectra)
    return PencilFace(signs[None], signs, ranks, noise, table[:0])
