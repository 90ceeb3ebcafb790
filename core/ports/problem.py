"""The one form in which every solver gets its problems and gives its answers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import sparse

from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.numerics.scalars import Array

Status = Literal["optimal", "inaccurate", "infeasible", "unbounded", "failed"]


@dataclass(frozen=True, eq=False)
class LinearPart:
    """The matrices A1, …, An of a pencil. A batch shares one, so an adapter can convert it once."""

    layout: Layout
    matrix: Any
    """Sparse, of shape (entries, n): column i is Ai, flattened as ``layout`` says."""

    @staticmethod
    def of(layout: Layout, table: Array) -> LinearPart:
        return LinearPart(layout, sparse.csr_array(table.T))


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise objective · z subject to A0 + Σ zi Ai ⪰ 0, with independent A1, …, An.

    The dual: minimise ⟨A0, U⟩ subject to ⟨Ai, U⟩ = -objective[i] and U ⪰ 0.
    """

    linear: LinearPart
    constant: Array
    """A0, flattened."""
    objective: Array


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer. The algorithms check the point and the dual, whatever the status."""

    status: Status
    point: Array | None = None
    dual: Array | None = None
    """U, flattened like A0."""

    def finite(self) -> tuple[Array, Array] | None:
        """The point and the dual, if both are there and free of NaN and infinity."""
        if self.point is None or self.dual is None:
            return None
        sound = abs(self.point).max(initial=0) < 1e100 and abs(self.dual).max(initial=0) < 1e100
        return (self.point, self.dual) if sound else None

    def error(self, problem: Problem) -> float:
        """The worst of the relative infeasibilities and the duality gap."""
        if (pair := self.finite()) is None:
            return np.inf
        (point, dual), layout, matrix = pair, problem.linear.layout, problem.linear.matrix
        slack = problem.constant + matrix @ point
        residual = abs(matrix.T @ dual + problem.objective)
        value = problem.objective @ point
        lowest = layout.lowest(np.array([slack, dual]))
        return float(
            max(
                -lowest[0] / (1 + abs(problem.constant).max()),
                -lowest[1] / (1 + abs(dual).max()),
                residual.max() / (1 + abs(problem.objective).max()),
                (residual @ abs(point) + abs(problem.constant @ dual - value)) / (1 + abs(value)),
            )
        )
