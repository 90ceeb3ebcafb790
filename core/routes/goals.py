"""What can be asked of an attempt: a front, or fewer facets."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.results.result import Result
from spectrapoly.core.routes.attempt import Attempt
from spectrapoly.core.search.adaptive import Adaptive
from spectrapoly.core.search.pareto import GivenCone
from spectrapoly.core.search.simplification import Simplification
from spectrapoly.core.search.spacing import THOROUGH


def with_given_cone(attempt: Attempt, earlier: Result | None = None) -> Result:
    """The result with δ = 0 if the set lies in a translate of the attempt's ordering cone, else the usual one.

    With an ``earlier`` result, the search continues from its normals.
    """
    if (search := given_cone(attempt)) is None:
        return attempt.approximate() if earlier is None else attempt.refine(earlier)
    if earlier is not None:
        search.seeds = np.vstack([search.sides, search.cuts_like(attempt.normals_of(earlier))])
        search.keeps_seeds = True
    return attempt.carry_out(search)


def given_cone(attempt: Attempt) -> GivenCone | None:
    """The search for δ = 0, where it applies. After a change of variables, no facet stays parallel to a ray."""
    if attempt.ordering is None or attempt.route.stand_in == "restated" or attempt.method != "adaptive":
        return None
    if (sides := attempt.chart.sides(attempt.ordering)) is None:
        return None
    return GivenCone(attempt.run, attempt.chart, *attempt.goals, seeds=sides, rays=attempt.ordering.rays, sides=sides)


def simplified(attempt: Attempt) -> Result:
    search = given_cone(attempt) or Adaptive(
        attempt.run, attempt.chart, *attempt.goals, keep_margin=attempt.keep_margin, efforts=THOROUGH
    )
    return attempt.carry_out(Simplification(search))
