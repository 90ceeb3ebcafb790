"""The result that an attempt can still show when its search did not end.

That is the search's latest polyhedron, with whatever bounds the audit confirms for it. After a limit, it is never worse
than the set's bounding box, if the limits allow the solves for that.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from spectrapoly.core.errors import NumericalError, OverBudget
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.embedding import Embedding
from spectrapoly.core.oracles.linear.polyhedral_store import PolyhedralStore
from spectrapoly.core.queries.probe import Probe
from spectrapoly.core.queries.reduced import ReducedQueries
from spectrapoly.core.results.result import Result
from spectrapoly.core.search.exploring import Exploration
from spectrapoly.core.search.outer_approximation import OuterApproximation
from spectrapoly.core.search.run import RunState
from spectrapoly.core.search.search import Search
from spectrapoly.core.strategies import goals
from spectrapoly.core.strategies.attempt import Attempt
from spectrapoly.core.strategies.loop import BelowResolution
from spectrapoly.core.strategies.stating import audited_result

_MOST_LISTED = 13  # coordinates of a box whose vertices are listed
_MOST_CUT = 2_000_000  # vertices times the square of those of a box, for cutting a polyhedron by the box after a stop
_FAILURES = NumericalError, BelowResolution, np.linalg.LinAlgError, MemoryError, OverBudget


def salvaged(attempt: Attempt, reason: str) -> Result | None:
    """None if the attempt has not come far enough. The result gives the ``reason`` if it misses the request."""
    with attempt.run.winding_up(), suppress(*_FAILURES):
        search = _search_so_far(attempt)
        if search is None:
            return None
        if isinstance(search, Exploration):
            return audited_result(attempt, search.candidate(), reason)
        for approximation in search.fallbacks():
            with suppress(*_FAILURES):
                return _no_worse_than_the_box(attempt, search, approximation, reason)
    return None


def unlisted_box(attempt: Attempt, result: Result) -> Array | None:
    """The bounding box for a stopped run in so many coordinates that a box's vertices cannot be listed.

    It has a row (low, high) for each coordinate, in the attempt's units. None if it is not needed or not known.
    """
    k = attempt.convex.dimension
    if k <= _MOST_LISTED or attempt.measure is not None or result.eps == np.inf or not _wants_a_box(attempt, result):
        return None
    directions, levels = np.vstack([-np.eye(k), np.eye(k)]), np.full(2 * k, np.inf)
    if attempt.supports is not None:
        levels = np.array([_known_level(attempt.supports.store, direction) for direction in directions])
    elif attempt.reduction is not None:
        with suppress(NumericalError), attempt.run.winding_up():
            levels = ReducedQueries(Probe(attempt.reduction)).support(directions).upper
    return np.c_[-levels[:k], levels[k:]] if np.isfinite(levels).all() else None


def _search_so_far(attempt: Attempt) -> Search | Exploration | None:
    """The attempt's own search. The convex hull method is none, but the sandwich can start from its answers."""
    if attempt.search is not None or attempt.presolve is None:
        return attempt.search
    return goals.approximation(attempt) if attempt.set_up_for_search().embedding.oracle.dimension else None


def _wants_a_box(attempt: Attempt, result: Result) -> bool:
    stop = attempt.run.stop
    return not result.converged and stop is not None and stop.allows_solves


def _no_worse_than_the_box(attempt: Attempt, search: Search, approximation: OuterApproximation, reason: str) -> Result:
    result = audited_result(attempt, search.salvage(approximation), reason)
    if not _wants_a_box(attempt, result):
        return result
    with suppress(*_FAILURES):
        boxed = _within_the_box(attempt.run, attempt.embedding, approximation)
        if boxed is None:
            return result
        if not np.array_equal(boxed.rows[: len(approximation.rows)], approximation.rows):
            search.forget()
        other = audited_result(attempt, search.salvage(boxed), reason)
        if other.eps <= result.eps * (1 + tolerances.CLEAR):
            return other
    return result


def _within_the_box(run: RunState, embedding: Embedding, best: OuterApproximation) -> OuterApproximation | None:
    """The part of a polyhedron in the box, or else the box alone. None if it is inside, or neither is allowed."""
    k = embedding.oracle.dimension
    if k > _MOST_LISTED or not best.finite.all():
        return None
    cuts = _cuts_of_the_box(run, embedding)
    is_of_use = best.is_cut_by(cuts)
    if not is_of_use.any():
        return None
    if len(best.generators) * 4**k <= _MOST_CUT:
        within = best.cut(cuts[is_of_use], run.engine)
        if len(within.generators) <= run.budget.vertices:
            return within
    if len(span(unit(cuts[:, 1:]))) < k:
        return None
    box = OuterApproximation.of_cuts(cuts, run.engine)
    is_allowed = box.finite.all() and len(box.generators) <= max(run.budget.vertices, len(best.generators))
    return box if is_allowed else None


def _cuts_of_the_box(run: RunState, embedding: Embedding) -> Array:
    """The cuts across each coordinate. A model's set-up has mostly found them, and the others take a solve."""
    oracle = embedding.oracle
    normals = embedding.axes.T * oracle.scales
    normals = unit(normals[norms(embedding.axes.T) > tolerances.SAME])
    normals, known = np.vstack([normals, -normals]), oracle.known_cuts()
    is_alike = normals @ unit(known[:, 1:]).T < tolerances.RESOLUTION - 1
    return np.vstack([known[is_alike.any(axis=0)], run.support_cuts(oracle, normals[~is_alike.any(axis=1)])])


def _known_level(store: PolyhedralStore, direction: Array) -> float:
    """The bound along ± a coordinate. The presolve has asked for each, so it takes no solve."""
    cuts = store.cuts_about_the_points()
    is_along = ((cuts.normals != 0) == (direction != 0)).all(axis=1) & (cuts.normals @ direction < 0)
    own = cuts[np.flatnonzero(is_along)]
    heights = (own.rows[:, 0] + own.errors(store.points)) / -(own.normals @ direction)
    return float((heights + tolerances.ROUNDING * abs(heights)).min(initial=np.inf))
