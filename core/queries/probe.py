"""Exact points, directions and inequalities of a reduced set, from fresh solves and the audit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.audit.lifted import Audit
from spectrapoly.core.evidence.audit.rows import Enclosure
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import complement, norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.duals import Recipes
from spectrapoly.core.oracles.embedding import ReducedEmbedding
from spectrapoly.core.oracles.proximity import Directions
from spectrapoly.core.oracles.reduction import Reduction


@dataclass(frozen=True, eq=False)
class Probe:
    """Turns the proposals of a reduced set's oracle into audited answers, in the user's coordinates.

    An inequality a · x ≤ b is the row (b, -a).
    """

    reduction: Reduction

    @property
    def embedding(self) -> ReducedEmbedding:
        return self.reduction.embedding

    @property
    def audit(self) -> Audit:
        return self.reduction.audit

    def across_lines(self, vectors: Array) -> Array:
        return vectors - vectors @ self.embedding.lines.T @ self.embedding.lines

    def points(self, normalised: Array) -> Enclosure:
        """Points of the closure next to points (u, w)."""
        return self.audit.primal.points(self.embedding.lifts(normalised)).images

    def points_at(self, lifts: Array) -> Enclosure:
        """Points of the closure, next to the images of those stated variables that are feasible."""
        if self.reduction.searched.variables is not None:
            raise Unproved("the stated variables are not those of the reduced set")
        whole = np.tile(self.embedding.lifted_centre, (len(lifts), 1))
        is_known = np.isfinite(lifts).all(axis=1)
        whole[is_known, : lifts.shape[1]] = lifts[is_known]
        return self.audit.primal.points(whole).images

    def directions(self, cone: ReducedEmbedding, in_cone: Array) -> Enclosure:
        """Recession directions next to points (u, w) of the embedding's cone."""
        return self.audit.primal.directions(Directions.axis(cone).lifts[0], Directions.at(cone, in_cone).lifts).images

    def valid(self, cuts: Array, normals: Array) -> Functions:
        """Valid rows from cuts of the set, scaled and completed by the set's equations to be near the normals."""
        embedding, is_cut = self.embedding, cuts[:, 1:].any(axis=1)
        equations = self.audit.equations(embedding.equations)
        shape = len(cuts), normals.shape[1] + 1
        valid = Functions(np.zeros(shape), np.zeros(shape), equations.origin)
        if is_cut.any():
            factors = norms(normals[is_cut] @ embedding.axes.T * embedding.oracle.scales) / norms(cuts[is_cut, 1:])
            recipes = Recipes(self.reduction.evidence.sources(), embedding.cuts)
            duals = recipes.duals(recipes.weights(cuts[is_cut] * factors[:, None])[0])
            found = self.audit.inequalities(duals, int(is_cut.sum()), embedding.origin)
            valid.rows[is_cut], valid.radii[is_cut] = found.rows, found.radii
        return valid.plus(equations.combined((normals - valid.normals) @ equations.normals.T))

    def supporting(self, inner_normals: Array) -> tuple[Functions, Array]:
        """For each inner normal a valid row that has about that normal, and the point (u, w) where it touches."""
        oracle = self.embedding.oracle
        normals = inner_normals @ self.embedding.axes.T * oracle.scales
        asked = norms(normals) > tolerances.RESOLUTION * norms(inner_normals) * oracle.scales.min(initial=np.inf)
        cuts = np.zeros((len(inner_normals), oracle.dimension + 1))
        points = np.zeros((len(inner_normals), oracle.dimension + oracle.hidden))
        if asked.any():
            contacts = oracle.support(-unit(normals[asked]))
            cuts[asked], points[asked] = contacts.cuts, contacts.points
        return self.valid(cuts, inner_normals), points

    def parallel(self, inner_normal: Array, along: Array) -> Functions | None:
        """A valid row with just this normal, from the set's projection along the rays, or else on the normal."""
        normal = unit(inner_normal)
        cut = self.embedding.touching(normal, along if len(along) else complement(normal[None]))
        return None if cut is None else self.valid(cut[None], inner_normal[None])
