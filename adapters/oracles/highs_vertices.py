"""HiGHS's basis as a `Vertex`, and back.

Our problem has rows of the form a · z + b ≥ 0 or = 0, so an active row is at its lower end. HiGHS's copy of it, here
called the model, has fewer rows: those with one entry have become bounds of the variables.
"""

from __future__ import annotations

from typing import Any

import highspy
import numpy as np

from spectrapoly.adapters.oracles.highs_basis import Basis
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.vertices import Vertex

_STATUSES = np.array(
    [getattr(highspy.HighsBasisStatus, name) for name in ("kBasic", "kLower", "kUpper", "kZero")], dtype=object
)
_BASIC, _AT_LOWER, _AT_UPPER, _FREE = range(4)


def vertex_of(point: Array, basis: Basis, rows: Array, height: int) -> Vertex:
    """``rows`` has the index of each of the model's rows, among the ``height`` rows of the problem."""
    is_basic, is_active = np.zeros(len(point), dtype=bool), np.zeros(height, dtype=bool)
    is_basic[basis.columns] = True
    is_active[np.delete(rows, basis.loose_rows)] = True
    return Vertex(point, is_basic, is_active)


def move_to(highs: Any, vertex: Vertex, rows: Array, lower: Array, upper: Array) -> None:
    """Let the next run begin at the vertex. ``lower`` and ``upper`` are the bounds of the variables.

    HiGHS refuses a basis that has too many or too few members, and then stays where it is. It mends a singular one.
    """
    columns = np.where(vertex.point - lower <= upper - vertex.point, _AT_LOWER, _AT_UPPER)
    columns[np.isinf(lower) & np.isinf(upper)] = _FREE
    columns[vertex.is_basic] = _BASIC
    basis = highspy.HighsBasis()
    basis.col_status = _STATUSES[columns].tolist()
    basis.row_status = _STATUSES[np.where(vertex.is_active[rows], _AT_LOWER, _BASIC)].tolist()
    basis.alien = False  # otherwise HiGHS factorises it once more, to check it
    highs.setBasis(basis)
