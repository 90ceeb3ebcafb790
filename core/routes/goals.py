"""What can be asked of a prepared set: an approximation, a finer one, or one with fewer facets."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from spectrapoly.core.bodies.chart import GivenCone, ReducedChart
from spectrapoly.core.bodies.support_body import SupportBody
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.results.result import Result
from spectrapoly.core.routes.attempt import Attempt
from spectrapoly.core.search.benson import Benson
from spectrapoly.core.search.cutting import Cutting
from spectrapoly.core.search.outline import Outline
from spectrapoly.core.search.sandwich import FEW_FACETS, Sandwich, Tuning, tuning_for
from spectrapoly.core.search.simplification import Simplification
from spectrapoly.core.search.spacing import THOROUGH
from spectrapoly.core.search.truncation import Truncation
from spectrapoly.core.sets.convex import ConvexSet, Shadow, lift_of

_SLIDES_UP_TO = 3  # coordinates of a model; beyond, sliding would take a solve for each of thousands of vertices


def approximated(attempt: Attempt) -> Result:
    """With δ = 0 if the recession cone is known to be polyhedral, as that of most fronts is."""
    if attempt.method == "truncation" and isinstance(chart := attempt.chart, ReducedChart):
        return attempt.carry_out(Truncation(attempt.run, chart, *attempt.goals, _traces(attempt.convex)))
    return attempt.carry_out(_search(attempt))


def refined(earlier: Result, attempt: Attempt) -> Result:
    """Go on within a result's facets. Their offsets are established anew, since a file can be edited."""
    search, chart = _search(attempt), attempt.chart
    normals = unit(earlier.outer.to_float().A) @ chart.axes.T
    normals = normals[norms(normals) > 0.5] * chart.body.scales
    if len(normals) and isinstance(search, Benson):
        search.within = search.cuts_like(normals)
    elif len(normals) and isinstance(search, Sandwich):
        search.within = _known_cuts_like(search, normals, has_answers=_has_cuts(attempt))
    return attempt.carry_out(search)


def simplified(attempt: Attempt) -> Result:
    chart = attempt.chart
    if isinstance(chart.body, SupportBody):
        slides = isinstance(chart, ReducedChart) and chart.body.dimension <= _SLIDES_UP_TO
        return attempt.carry_out(Simplification(sandwich(attempt, FEW_FACETS), slides))
    search = _search(attempt)
    assert isinstance(search, Benson)
    if search.given is None:
        search.efforts = THOROUGH
    return attempt.carry_out(Simplification(search))


def sandwich(attempt: Attempt, tuning: Tuning | None = None) -> Sandwich:
    chart = attempt.chart
    tuning = tuning or tuning_for(chart.body.dimension)
    return Sandwich(attempt.run, chart, *attempt.goals, _given_cone(attempt), attempt.keep_margin, tuning=tuning)


def _search(attempt: Attempt) -> Cutting:
    chart = attempt.chart
    if isinstance(chart.body, SupportBody):
        return sandwich(attempt)
    assert isinstance(chart, ReducedChart)
    return Benson(attempt.run, chart, *attempt.goals, _given_cone(attempt), attempt.keep_margin)


def _given_cone(attempt: Attempt) -> GivenCone | None:
    """After a change of variables, no facet stays parallel to a ray."""
    if attempt.prepared.needs_margin or not attempt.chart.body.dimension:
        return None
    return attempt.chart.given_cone(attempt.ordering)


def _has_cuts(attempt: Attempt) -> bool:
    """Whether the body has taken over the cuts of the earlier run."""
    body = attempt.chart.body
    assert isinstance(body, SupportBody)
    return attempt.earlier is not None and 2 * len(body.pool.cuts) >= len(attempt.earlier.rows) > 0


def _known_cuts_like(search: Sandwich, normals: Array, has_answers: bool) -> Array | None:
    """The tightest cuts with these outer normals (in u) that follow from the known ones.

    None where the search keeps every cut anyway. Without the earlier answers, each normal takes a solve.
    """
    body = search.body
    if not has_answers:
        search.run.queries += len(normals)
        body.support_beside_rays(unit(normals))
    if search.tuning.keeps_every_cut:
        return None
    with suppress(NumericalError):
        known = Outline.of_cuts(np.vstack([search.first_cuts(), body.pool.cuts]), search.run.engine)
        rises = unit(normals) @ known.generators[~known.finite, 1:].T
        normals = normals[(rises <= tolerances.RESOLUTION).all(axis=1)]
        levels = (normals @ known.vertices(known.finite).T).max(axis=1)
        return np.c_[np.ones(len(levels)), -normals / levels[:, None]]
    return None


def _traces(convex: ConvexSet) -> Array | None:
    if isinstance(convex, Shadow):
        return None
    traces = np.zeros(convex.dimension + 1)
    for block in lift_of(convex).blocks:
        diagonal = block.row == block.column
        np.add.at(traces, block.matrix[diagonal], block.value[diagonal].astype(float))
    return traces[1:]
