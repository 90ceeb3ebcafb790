"""The evidence for a candidate, gathered from the chart and handed to the audit."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from spectrapoly.core.bodies.accuracy import Ordering
from spectrapoly.core.bodies.chart import Chart
from spectrapoly.core.bodies.ledger import Recipes
from spectrapoly.core.bodies.proximity import Directions
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.evidence.audit.verdict import Audit, Duals, Evidence, Verdict
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.results.front import Samples, efficient, telling
from spectrapoly.core.search.candidate import Candidate, Placed
from spectrapoly.core.search.run import RunState
from spectrapoly.core.sets.convex import ConvexSet, ray_variables

INSIDE_SHARE = 0.02
"""The share of ε that is spent on moving witnesses off a boundary that may not belong to the shadow."""

_CLOSE = 1e-7  # a facet that no combination of known cuts is this near gets a solve of its own


def audited(audit: Audit, run: RunState, convex: ConvexSet, chart: Chart, candidate: Candidate, eps: float) -> Verdict:
    """Raises Unproved if the evidence does not show that the candidate contains the set."""
    placed, directions, axis = Placed.of(chart, candidate.outline, eps), np.zeros((0, audit.variables)), None
    if candidate.exact_rays is not None:
        placed = placed.with_exact_rays(candidate.exact_rays, chart)
        if (variables := ray_variables(convex, candidate.exact_rays)) is not None:
            directions = (np.arange(audit.variables) == variables[:, None]).astype(float)
            axis = directions.sum(axis=0)
    elif candidate.directions is not None and chart.cone is not None:
        directions, axis = candidate.directions, Directions.axis(chart.cone).lifts[0]
    witnesses = chart.lifts(inside(chart, candidate.witnesses[placed.kept], eps))
    evidence = Evidence(_duals(run, chart, placed), witnesses, directions, axis, candidate.exact_rays is not None)
    return audit.verdict(placed.hull, evidence, eps)


def audited_samples(audit: Audit, chart: Chart, verdict: Verdict, ordering: Ordering, eps: float) -> Samples:
    """A front's efficient points: those that solves have found, or else the witnesses. Their lifts are not restored."""
    witnesses, solved = verdict.witnesses, chart.body.solved()
    samples = Samples.on_facets(verdict.outer, witnesses.images.middle, witnesses.lifts)
    if solved is not None:
        solved = solved[np.flatnonzero(-chart.body.depths(solved.cuts, solved.points[:, : chart.body.dimension]) < eps)]
    if solved is not None and len(solved.cuts):
        with suppress(Unproved):
            solved = solved[telling(chart.points(solved.points), verdict.outer)]
            found = audit.primal.points(chart.lifts(inside(chart, solved.points, eps)))
            samples = Samples(found.images.middle, found.lifts, unit(chart.rows(solved.cuts)[:, 1:]))
    return samples[efficient(samples.points, ordering, eps)]


def _duals(run: RunState, chart: Chart, placed: Placed) -> list[Duals]:
    if not len(placed.cuts):
        return []
    recipes = Recipes(chart.sources(), chart.cuts)
    weights, misses = recipes.weights(placed.cuts, placed.corners)
    if (misses > _CLOSE).any():
        run.ask(chart.body.support, -placed.cuts[misses > _CLOSE, 1:])
        recipes = Recipes(chart.sources(), chart.cuts)
        weights = recipes.weights(placed.cuts, placed.corners)[0]
    return recipes.duals(weights)


def inside(chart: Chart, points: Array, eps: float) -> Array:
    """The points, moved a little towards the centre if the boundary may not belong to the set."""
    if not chart.is_closure:
        return points
    reach = np.maximum(norms(chart.vectors(points)), 1e-300)
    return points * (1 - np.minimum(0.5, 0.9 * INSIDE_SHARE * eps / reach))[:, None]
