"""What judges the result of a pencil or a conic model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.embedding import ReducedEmbedding
from spectrapoly.core.queries.probe import Probe
from spectrapoly.core.queries.reduced import ReducedQueries
from spectrapoly.core.results.result import Result

MOST_SLACK = 0.05  # of the ε that was asked for


@dataclass(frozen=True, eq=False)
class Examiner:
    """The queries to a result's set after one facial reduction, and the tolerances for judging the result by them."""

    queries: ReducedQueries
    result: Result

    @property
    def probe(self) -> Probe:
        return self.queries.probe

    @property
    def embedding(self) -> ReducedEmbedding:
        return self.probe.embedding

    def slack(self, extents: Array) -> Array:
        """By how much a confirmed distance may exceed the claimed one, where the set has these extents."""
        share = tolerances.PARALLEL if len(self.embedding.normals) else tolerances.RESOLUTION
        rounding = share * norms(self.result.outer.to_float().vertices).max()
        return rounding + np.minimum(self._solver_error(extents), MOST_SLACK * self.result._tolerance)

    def margin(self, extents: Array) -> Array:
        """By how much a claim must fail to be refuted.

        That is more if the result or a fresh answer holds for nearby data only, since those need not be the same data.
        """
        self.probe.reduction.searched.check_perturbation(self.probe.audit.perturbation)
        if self.probe.audit.perturbation > 0 or self.result.perturbation > 0:
            return self.slack(extents) + self._solver_error(extents)
        return self.slack(extents)

    def _solver_error(self, extents: Array) -> Array:
        return tolerances.VERIFY * extents + self.embedding.resolution
