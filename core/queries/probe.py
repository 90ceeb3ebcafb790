"""Exact points, directions and inequalities of a reduced set, from fresh solves and the audit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.bodies.chart import ReducedChart
from spectrapoly.core.bodies.ledger import Recipes
from spectrapoly.core.bodies.proximity import Directions
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.audit.lifted import Audit
from spectrapoly.core.evidence.audit.rows import Enclosure
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import complement, norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.routes.reduced_auditor import Reduction


@dataclass(frozen=True, eq=False)
class Probe:
    """The chart proposes, and only what the audit returns is used. An inequality a · x ≤ b is the row (b, -a)."""

    reduction: Reduction

    @property
    def chart(self) -> ReducedChart:
        return self.reduction.chart

    @property
    def audit(self) -> Audit:
        return self.reduction.audit

    def across_lines(self, vectors: Array) -> Array:
        return vectors - vectors @ self.chart.lines.T @ self.chart.lines

    def points(self, in_body: Array) -> Enclosure:
        """Points of the closure next to points (u, w)."""
        return self.audit.primal.points(self.chart.lifts(in_body)).images

    def points_at(self, lifts: Array) -> Enclosure:
        """Points of the closure, next to the images of those stated variables that are feasible."""
        if self.reduction.searched.variables is not None:
            raise Unproved("the stated variables are not those of the chart")
        whole = np.tile(self.chart.lifted_centre, (len(lifts), 1))
        is_known = np.isfinite(lifts).all(axis=1)
        whole[is_known, : lifts.shape[1]] = lifts[is_known]
        return self.audit.primal.points(whole).images

    def directions(self, cone: ReducedChart, in_cone: Array) -> Enclosure:
        """Recession directions next to points (u, w) of the chart's cone."""
        return self.audit.primal.directions(Directions.axis(cone).lifts[0], Directions.at(cone, in_cone).lifts).images

    def valid(self, cuts: Array, slopes: Array) -> Functions:
        """Valid rows from cuts of the body, scaled and completed by the set's equations to be near the slopes."""
        chart, is_cut = self.chart, cuts[:, 1:].any(axis=1)
        equations = self.audit.equations(chart.equations)
        shape = len(cuts), slopes.shape[1] + 1
        valid = Functions(np.zeros(shape), np.zeros(shape), equations.origin)
        if is_cut.any():
            factors = norms(slopes[is_cut] @ chart.axes.T * chart.body.scales) / norms(cuts[is_cut, 1:])
            recipes = Recipes(self.reduction.evidence.sources(), chart.cuts)
            duals = recipes.duals(recipes.weights(cuts[is_cut] * factors[:, None])[0])
            found = self.audit.inequalities(duals, int(is_cut.sum()), chart.origin)
            valid.rows[is_cut], valid.radii[is_cut] = found.rows, found.radii
        return valid.plus(equations.combined((slopes - valid.slopes) @ equations.slopes.T))

    def supporting(self, slopes: Array) -> tuple[Functions, Array]:
        """For each slope a valid row that has about that slope, and the point (u, w) where it touches."""
        body = self.chart.body
        normals = slopes @ self.chart.axes.T * body.scales
        asked = norms(normals) > tolerances.RESOLUTION * norms(slopes) * body.scales.min(initial=np.inf)
        cuts = np.zeros((len(slopes), body.dimension + 1))
        points = np.zeros((len(slopes), body.dimension + body.hidden))
        if asked.any():
            contacts = body.support(-unit(normals[asked]))
            cuts[asked], points[asked] = contacts.cuts, contacts.points
        return self.valid(cuts, slopes), points

    def parallel(self, slope: Array, along: Array) -> Functions | None:
        """A valid row with just this slope, from the shadow along the given rays, or else on the slope's line."""
        normal = unit(slope)
        cut = self.chart.touching(normal, along if len(along) else complement(normal[None]))
        return None if cut is None else self.valid(cut[None], slope[None])
