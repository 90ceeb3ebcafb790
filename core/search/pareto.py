"""Sets whose recession cone is a given polyhedral cone, and that lie in a translate of it.

Then no cone needs approximating. Start from the cone's own facets, moved until they touch the set.
Every later cut keeps the recession cone, so all vertices within ε means a Hausdorff distance within ε.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from spectrapoly.core.bodies.pencil.chart import Chart
from spectrapoly.core.bodies.pencil.model import Model, model_of
from spectrapoly.core.bodies.pencil.reduce import reduce
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, span, unit
from spectrapoly.core.numerics.scalars import Array, exact_array
from spectrapoly.core.search.adaptive import Adaptive, View
from spectrapoly.core.search.draft import Draft
from spectrapoly.core.search.driver import Job
from spectrapoly.core.search.outline import Outline
from spectrapoly.core.search.result import Result
from spectrapoly.core.search.run import Run

_PARALLEL = 1e-4  # a solver's cut that should be parallel to a ray is off by about the root of its tolerance


def with_given_cone(job: Job, generators: Any) -> Result:
    """The result with δ = 0 if the set lies in a translate of the cone, else the usual one."""
    chart, rays = job.chart, unit(exact_array(generators, "the cone").astype(float))
    dual = job.run.engine.checked(rays)
    if len(dual.lines) or len(span(dual.rays)) < rays.shape[1]:
        raise InputError("the ordering cone must have an interior and contain no line")
    if job.margin or job.method != "adaptive" or len(chart.lines):
        return job.approximate()
    touch = partial(touching, job.run, chart, model_of(job.convex))
    seeds = [touch(normal) for normal in dual.rays @ chart.axes.T * chart.body.scales]
    if any(seed is None for seed in seeds):
        return job.approximate()
    return job.carry_out(
        GivenCone(job.run, chart, *job.goals, seeds=np.array(seeds), rays=rays @ chart.axes.T, touch=touch)
    )


def touching(run: Run, chart: Chart, model: Model, normal: Array) -> Array | None:
    """The best cut with exactly this inner normal, or None if there is none.

    A support query would give a slightly different normal. The shadow on the normal's line has no other.
    """
    direction = unit(unit(normal) / chart.body.scales @ chart.axes)
    direction[abs(direction) < tolerances.RESOLUTION] = 0  # an objective that is left out must be so exactly
    heights = model.image @ direction
    line = reduce(replace(model, image=heights[:, None], carried=model.carried[:, :0]), run.oracle)
    if not line.body.dimension:
        return None
    cuts = run.ask(partial(run.oracle.rays, line.body), -line.axes).cuts
    if not cuts[0, 1] * line.axes[0, 0] > 0:
        return None
    cut = chart.cuts(-direction[None], line.inequalities(cuts)[1])[0]
    return cut / cut[0]


@dataclass(eq=False)
class GivenCone(Adaptive):
    rays: Array = field(kw_only=True)
    """The cone's generators, in the coordinates scales · u."""
    touch: Callable[[Array], Array | None] = field(kw_only=True)
    """`touching` for this set."""

    def fix_cone(self) -> None:
        """The seeds have fixed it."""

    def view(self, outline: Outline) -> View:
        return View(outline, np.zeros(0, dtype=int), outline, np.flatnonzero(outline.finite))

    def far_vertices(self, view: View) -> tuple[Array, Array, Array]:
        """A cut that is nearly parallel to a ray would make vertices very far away, so make it parallel."""
        bad, cuts, errors = super().far_vertices(view)
        rays = unit(self.rays / self.chart.body.scales)
        for cut, generator in zip(cuts, view.cuts.generators[bad], strict=True):
            along = span(rays[rays @ cut[1:] < _PARALLEL * norms(cut[1:])])
            if len(along):
                parallel = self.touch(cut[1:] - along @ cut[1:] @ along)
                if parallel is not None and parallel @ generator < cut @ generator / 2:
                    cut[:] = parallel
        return bad, cuts, errors

    def draft(self, view: View) -> Draft:
        return Draft(view.outer, self.contacts(view.cuts, view.corners)[0].points, 0.0, self.rays)
