"""What an earlier run's answers tell the set-up. They only spare solves: each guess is checked as a solver's is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, rows_equal_to, span, unit
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class Hints:
    points: Array
    """Feasible points, in the program's variables z."""
    rows: Array
    """Valid inequalities (b, -a)."""
    slater_points: Array
    """Interior duals (y, f), each of the set or of one of its shadows."""

    def cut_near(self, normal: Array) -> tuple[Array, float] | None:
        """A known a · x ≤ β whose unit a is this outer normal but for a solver's error."""
        lengths = norms(self.rows[:, 1:])
        is_near = norms(unit(self.rows[:, 1:]) + unit(normal)) <= tolerances.VERIFY
        if not is_near.any():
            return None
        row = (self.rows / lengths[:, None])[np.argmax(is_near)]
        return -row[1:], float(row[0])

    def cut_with(self, normal: Array) -> tuple[Array, float] | None:
        """The tightest known a · x ≤ β with just this outer normal."""
        wanted = unit(normal)
        wanted = np.where(abs(wanted) > tolerances.ROUNDING, wanted, 0.0)  # a cone's facet comes from a hull in doubles
        rows = self.rows / np.maximum(norms(self.rows[:, 1:]), np.finfo(float).tiny)[:, None]
        rows = rows[rows_equal_to(rows[:, 1:], -wanted)]
        if not len(rows):
            return None
        tightest = rows[rows[:, 0].argmin()]
        return -tightest[1:], float(tightest[0])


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
