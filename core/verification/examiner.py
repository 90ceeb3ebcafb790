"""A probe of a result's set, with the tolerances by which that result is judged."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.queries.probe import Probe
from spectrapoly.core.results.result import Result

_MOST_SLACK = 0.05  # of the ε that was asked for


@dataclass(frozen=True, eq=False)
class Examiner(Probe):
    result: Result

    def slack(self, extents: Array) -> Array:
        """By how much a confirmed distance may exceed the claimed one, where the set has these extents."""
        share = tolerances.PARALLEL if len(self.embedding.normals) else tolerances.RESOLUTION
        rounding = share * norms(self.result.outer.to_float().vertices).max()
        return rounding + np.minimum(self._solver_error(extents), _MOST_SLACK * self.result._tolerance)

    def margin(self, extents: Array) -> Array:
        """By how much a claim must fail to be refuted. Two changes of the data need not be the same one."""
        self.reduction.searched.check_perturbation(self.audit.perturbation)
        is_nearby = self.audit.perturbation > 0 or self.result.perturbation > 0
        return self.slack(extents) + is_nearby * self._solver_error(extents)

    def _solver_error(self, extents: Array) -> Array:
        return tolerances.VERIFY * extents + self.embedding.resolution
