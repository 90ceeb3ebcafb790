"""What an earlier run's answers tell the set-up. They only spare solves: each guess is checked as a solver's is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, span, unit
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class Hints:
    points: Array
    """Feasible points, in the program's variables z."""
    rows: Array
    """Valid inequalities (b, -a)."""
    slater_points: Array
    """Interior duals (y, f), each of the set or of one of its shadows."""

    def cut_with(self, normal: Array) -> tuple[Array, float] | None:
        """The tightest known a · x ≤ β with just this outer normal."""
        rows = self.rows / np.maximum(norms(self.rows[:, 1:]), np.finfo(float).tiny)[:, None]
        rows = rows[(abs(rows[:, 1:] + unit(normal)) <= tolerances.RESOLUTION * abs(unit(normal))).all(axis=1)]
        return (-rows[rows[:, 0].argmin(), 1:], float(rows[:, 0].min())) if len(rows) else None


@dataclass(frozen=True, eq=False)
class DualGuess:
    """A dual that may be interior for the image under some map."""

    stated: Array
    """Its entries for the stated rows."""
    normal: Array
    """The outer normal of its cut, in that image."""


def dual_guess(slater_points: Sequence[Array], basis: Array) -> DualGuess | None:
    """The sum of those duals (y, f) whose f is a function of the coordinates ``basis`` @ x."""
    if not len(slater_points):
        return None
    k, seen = basis.shape[1], span(unit(basis))
    duals = np.array(slater_points)
    normals = duals[:, -k:]
    duals = duals[(abs(normals - normals @ seen.T @ seen) <= tolerances.RESOLUTION * abs(normals)).all(axis=1)]
    if not len(duals):
        return None
    total = duals.sum(axis=0)
    return DualGuess(total[: -k - 1], np.linalg.lstsq(basis.T, -total[-k:])[0])
