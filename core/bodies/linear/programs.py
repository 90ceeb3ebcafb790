"""The linear programmes of a set in doubles, for an oracle."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.cones.zero import Zero
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.problem import LinearPart, Problem, Status
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.sets.linear_form import LinearForm


@dataclass(frozen=True, eq=False)
class Outcome:
    """What an oracle says of a programme, in the stated variables and rows. Nothing in it is checked."""

    status: Status
    lifted: Array | None = None
    """(1, z) for a point, and (0, z) for a direction."""
    dual: Array | None = None


class Programs:
    """Minimise slopes · x(z) on the set. All slopes share one linear part, so a simplex method stays warm."""

    def __init__(self, form: LinearForm, units: Array, solver: Solver) -> None:
        """``units`` are powers of two for the variables z. Each row then gets one for its largest entry."""
        self.form, self.solver, self.units = form, solver, np.r_[1, units]
        self.mapping = form.mapping.floats(form.variables)
        self.rows = form.rows.floats(form.variables)
        scaled = sparse.csr_array(self.rows.multiply(self.units))
        self.row_units = (
            _power_of_two(abs(scaled[:, 1:]).max(axis=1).toarray().ravel()) if form.rows.height else units[:0]
        )
        scaled = sparse.csr_array(scaled.multiply(1 / self.row_units[:, None]))
        self._constant, self._matrix = scaled[:, [0]].toarray().ravel(), scaled[:, 1:]
        self._dense_mapping = self.mapping.toarray()
        self._image = self._dense_mapping[:, 1:] * units
        self._linear = self._part(self._matrix)

    def _part(self, matrix: Any) -> LinearPart:
        cones = (Zero(self.form.equations), Nonnegative(matrix.shape[0] - self.form.equations))
        return LinearPart(tuple(cone for cone in cones if cone.count), sparse.csr_array(matrix), recurring=True)

    def generators_of(self, lifts: Array) -> Array:
        """(1, x) for each (1, z), and (0, d) for each (0, z)."""
        return np.concatenate([lifts[:, :1], lifts @ self._dense_mapping.T], axis=1)

    def lowest(self, slopes: Array) -> list[Outcome]:
        """An outcome for each row."""
        objectives = -slopes @ self._image
        sizes = _power_of_two(abs(objectives).max(axis=1))
        problems = [Problem(self._linear, self._constant, objective) for objective in objectives / sizes[:, None]]
        return [
            Outcome(found.status)
            if found.point is None or found.dual is None
            else Outcome(
                found.status, np.concatenate([[1], found.point]) * self.units, found.dual * (size / self.row_units)
            )
            for found, size in zip(self.solver.solutions(problems), sizes, strict=True)
        ]

    @cached_property
    def _receding(self) -> LinearPart:
        box = self._image / np.maximum(norms(self._image), np.finfo(float).tiny)[:, None]
        return self._part(sparse.vstack([self._matrix, sparse.csr_array(np.vstack([box, -box]))]))

    def steepest(self, slopes: Array) -> Outcome:
        """The recession direction along which the slopes fall most, of those whose image lies in a box."""
        objective, constant = -slopes @ self._image, np.r_[0 * self._constant, np.ones(2 * len(self._image))]
        problem = Problem(self._receding, constant, objective / _power_of_two(abs(objective).max()))
        [solution] = self.solver.solutions([problem])
        pair = solution.finite()
        return Outcome(solution.status, None if pair is None else np.r_[0, pair[0]] * self.units)


def _power_of_two(sizes: Array) -> Array:
    return 2.0 ** np.round(np.log2(np.where(sizes > 0, sizes, 1)))
