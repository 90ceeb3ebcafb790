"""Faces that the pattern of signs and zeros shows, exactly and with no solver."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.cones.product import ProductFace, WorkingProduct
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.system import System

_MOST_PASSES = 50  # a longer chain of equations is left to the solver
_HALF = 0.5  # separates the zeros of a pattern from its ones


def zero_columns(system: System) -> Array:
    """Which variables the equations set to zero, one after another."""
    in_equation = system.cones.is_equation[system.rows]
    rows, columns = system.rows[in_equation], system.matrix.indices[in_equation]
    zero = np.zeros(system.width, dtype=bool)
    for _ in range(_MOST_PASSES):
        alone = np.bincount(rows)[rows] == 1
        if not alone.any():
            break
        zero[columns[alone]] = True
        rows, columns = rows[~zero[columns]], columns[~zero[columns]]
    return zero


def evident_dual(system: System, zero: Array) -> Array:
    """The sign of each row that has one sign on its cone, as a diagonal entry has, and only ``zero`` columns."""
    empty = np.bincount(system.rows[~zero[system.matrix.indices]], minlength=system.cones.length) == 0
    return system.cones.dual_ray_signs * empty


def face_of_signs(cones: WorkingProduct, dual: Array) -> ProductFace:
    """The face on which an `evident_dual` vanishes."""
    return cones.face_beside(dual, _HALF, np.ones(cones.length))


def evident_rays(system: System, cones: WorkingProduct) -> tuple[Array, ProductFace] | None:
    """The sign in which each variable alone can grow for ever, as an epigraph variable can, and their face.

    The face is one of ``cones``, which are the system's but for its last equations.
    """
    columns = system.matrix.indices
    agreement = np.sign(system.matrix.data) * system.cones.ray_signs[system.rows]
    votes, entries = (np.bincount(columns, weights, system.width) for weights in (agreement, None))
    signs = np.sign(votes) * (abs(votes) == entries)
    if not signs.any():
        return None
    moved = np.bincount(system.rows[signs[columns] != 0], minlength=system.cones.length)[: cones.length] > 0
    return signs, cones.face_of(cones.ray_signs * moved, _HALF, np.ones(cones.length))
