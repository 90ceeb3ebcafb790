"""Sets whose recession cone is a given polyhedral cone, and that lie in a translate of it.

Then no cone needs approximating. Start from the cone's own facets, moved until they touch the set.
Every later cut keeps the recession cone, so all vertices within ε means a Hausdorff distance within ε.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.search.adaptive import Adaptive, Iterate
from spectrapoly.core.search.candidate import Candidate
from spectrapoly.core.search.outline import Outline

_PARALLEL = 1e-4  # a solver's cut that should be parallel to a ray is off by about the root of its tolerance


@dataclass(eq=False)
class GivenCone(Adaptive):
    rays: Array = field(kw_only=True)
    """The cone's generators, in the user's coordinates."""
    sides: Array = field(kw_only=True)
    """A cut for each of its facets."""

    def fix_cone(self) -> None:
        """The seeds have fixed it."""

    def movable(self, cuts: Array) -> tuple[Array, Array]:
        is_side = (unit(cuts[:, 1:]) @ self.rays_in_body.T <= tolerances.SAME).any(axis=1)
        return cuts[~is_side], cuts[is_side]

    def iterate(self, outline: Outline) -> Iterate:
        return Iterate(outline, np.zeros(0, dtype=int), outline, np.flatnonzero(outline.finite))

    def far_vertices(self, iterate: Iterate) -> tuple[Array, Array, Array]:
        """A cut that is nearly parallel to a ray would make vertices very far away, so make it parallel."""
        bad, cuts, errors = super().far_vertices(iterate)
        for cut, generator in zip(cuts, iterate.cuts.generators[bad], strict=True):
            parallel = self.parallel_cut(cut[1:])
            if parallel is not None and parallel @ generator < cut @ generator / 2:
                cut[:] = parallel
        return bad, cuts, errors

    def parallel_cut(self, normal: Array) -> Array | None:
        """The cut that is exactly parallel to the rays that an inner normal (in u) is nearly orthogonal to, if any."""
        nearly = self.nearly_along(normal)
        if not nearly.any():
            return None
        along = span(self.rays_in_body[nearly])
        across = normal - along @ normal @ along
        return self.chart.touching(unit(across / self.chart.body.scales @ self.chart.axes), self.rays[nearly])

    def nearly_along(self, normal: Array) -> Array:
        return self.rays_in_body @ normal < _PARALLEL * norms(normal)

    def cuts_like(self, normals: Array) -> Array:
        """Valid cuts with about these outer normals (in u)."""
        slanting = np.array([not self.nearly_along(-normal).any() for normal in normals], dtype=bool)
        parallel = [cut for normal in normals[~slanting] if (cut := self.parallel_cut(-normal)) is not None]
        return np.vstack([self.run.support_cuts(self.chart.body, normals[slanting]), *parallel])

    @cached_property
    def rays_in_body(self) -> Array:
        return unit(self.rays @ self.chart.axes.T / self.chart.body.scales)

    def candidate(self, iterate: Iterate) -> Candidate:
        witnesses = self.contacts(iterate.cuts, iterate.corners)[0].points
        return Candidate(iterate.outer, witnesses, 0.0, exact_rays=self.rays)
