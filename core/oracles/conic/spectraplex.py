"""A spectraplex: one semidefinite matrix of variables, with one equation that fixes its trace.

Its images are the joint numerical ranges. A multiple of the identity lies inside it, and `ports/fixed_trace.py` answers
its support problems by eigenvalues, so it needs no solver. That point is only a guess, and is checked as any other.
"""

from __future__ import annotations

import numpy as np

from spectrapoly.core.cones.semidefinite import Semidefinite
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.system import System

LARGEST_SPECTRAPLEX = 512
"""The size of the real matrix that stands for a Hermitian one of size 256. Its answers take over a gigabyte."""

_LEAST_SIZE = 16  # below it, a solve for the interior point costs nothing to speak of


def centre_of_spectraplex(system: System) -> Array | None:
    """The point (1, z) at which the matrix is a multiple of the identity. None if the system has another form."""
    cones = system.cones
    matrices = [cone for cone in cones.families if isinstance(cone, Semidefinite) and cone.count]
    if len(matrices) != 1 or matrices[0].count != 1 or matrices[0].size < _LEAST_SIZE:
        return None
    if cones.is_equation.sum() != 1 or cones.length != matrices[0].length + 1:
        return None
    entries = system.matrix[np.flatnonzero(~cones.is_equation)]
    if np.diff(entries.indptr).max() > 1 or not entries.indices.all():
        return None
    diagonal = np.zeros(system.width)
    diagonal[entries[np.flatnonzero(matrices[0].direction())].indices] = 1
    [equation] = system.matrix[np.flatnonzero(cones.is_equation)].toarray()
    if not np.array_equal(np.sign(equation[1:]), -np.sign(equation[0]) * diagonal[1:]) or not equation[0]:
        return None
    return np.r_[1, -equation[0] / (equation @ diagonal) * diagonal[1:]]
