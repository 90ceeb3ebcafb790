"""The one problem that finds interior points, hidden equations, emptiness and recession directions.

For a system A d ∈ K, with e well inside K:

    maximise t  subject to  A d - t e ∈ K  and  e · A d ≤ e · e.

It and its dual have interior points whatever the system is. If t > 0, then d is interior. Otherwise
the dual y is orthogonal to A, so every solution of the system lies in the face on which y vanishes.
An interior-point solver ends in the middle of both optimal sets, so d and y show as much as they can.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.scaled import ScaledSystem
from spectrapoly.core.ports.problem import LinearPart, Problem
from spectrapoly.core.ports.solver import Solver


@dataclass(frozen=True, eq=False)
class Proposal:
    """A solver's answer to the margin problem, unchecked and in scaled units."""

    scaled: ScaledSystem
    point: Array
    dual: Array
    """Its largest entry in a cone is 1."""

    @property
    def slack(self) -> Array:
        return self.scaled.matrix @ self.point


def widest_margin(scaled: ScaledSystem, solver: Solver, choice: int = 0) -> Proposal | None:
    port, e = scaled.port, scaled.cones.direction
    mean_slack = e @ scaled.matrix / (e @ e)
    rows = sparse.hstack([port.turn @ scaled.matrix, sparse.csr_array(-(port.turn @ e)[:, None])], "csr")
    matrix = sparse.vstack([rows, sparse.csr_array(np.r_[-mean_slack, 0][None])], "csr")
    constant, objective = np.r_[0 * e, 1], np.r_[0 * mean_slack, 1]
    problem = Problem(LinearPart((*port.cones, Nonnegative(1)), matrix), constant, objective)
    if (answer := solver.solutions([problem], choice)[0].finite()) is None:
        return None
    dual = port.turn @ answer[1][:-1]
    return Proposal(scaled, answer[0][:-1], dual / abs(dual[~scaled.cones.is_equation]).max(initial=tolerances.TINY))
