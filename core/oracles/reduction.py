"""A set after facial reduction: its oracle in its place, and the evidence that the audit checks it by."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spectrapoly.core.evidence.audit.lifted import Audit
from spectrapoly.core.evidence.audit.rows import Enclosure
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.duals import Evidence
from spectrapoly.core.oracles.embedding import ReducedEmbedding
from spectrapoly.core.oracles.reformulation import Reformulation

INSIDE_SHARE = 0.02
"""The share of ε that is spent on moving witnesses off a boundary that may not belong to the shadow."""

_INSIDE_STEP = 0.9 * INSIDE_SHARE  # the rest is for the audit's own move towards the centre


@dataclass(frozen=True, eq=False)
class AuditedPoints:
    """Exact points of the set, or recession directions, one a row."""

    images: Enclosure
    lifts: Array
    """The stated variables at each."""
    terms: Array
    """For each coordinate, the largest size of the terms that add up to it at the points."""


@dataclass(frozen=True, eq=False)
class Reduction:
    """What the set-up of a pencil or of a conic model has found."""

    searched: Reformulation
    embedding: ReducedEmbedding
    evidence: Evidence
    variables: int
    """How many the stated set has. A reformulation may have more."""

    @cached_property
    def audit(self) -> Audit:
        return Audit(self.evidence.structure(), self.searched.mapping)

    def checked(self) -> Reduction:
        """The reduction, once its centre, lines and equations have passed the audit."""
        self.audit.primal.points(np.zeros((0, self.audit.variables)))
        self.audit.check_lines(self.embedding.lines)
        self.audit.equations(self.embedding.equations)
        return self

    def audited_points(self, points: Array, eps: float) -> AuditedPoints:
        """Exact points of the stated set next to the oracle's points (u, w). Raises Unproved."""
        primal = self.audit.primal
        found = primal.points(self.embedding.lifts(inside(self.embedding, points, eps)))
        lifts = self.searched.stated_lifts(primal.restored(found.lifts), self.variables)
        return AuditedPoints(found.images, lifts, primal.terms(found.lifts))


def inside(embedding: ReducedEmbedding, points: Array, eps: float) -> Array:
    """The points, moved a little towards the centre if the boundary may not belong to the set."""
    if not embedding.is_closure:
        return points
    reach = np.maximum(norms(embedding.vectors(points)), tolerances.TINY)
    return points * (1 - np.minimum(0.5, _INSIDE_STEP * eps / reach))[:, None]
