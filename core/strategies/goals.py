"""Which search serves a set that has been set up: for an approximation, a finer one, or one with fewer facets."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.embedding import GivenCone, ReducedEmbedding
from spectrapoly.core.oracles.support_oracle import SupportOracle
from spectrapoly.core.results.result import Result
from spectrapoly.core.search.benson import Benson
from spectrapoly.core.search.cutting import Cutting
from spectrapoly.core.search.outer_approximation import OuterApproximation
from spectrapoly.core.search.sandwich import FEW_FACETS, Sandwich, Tuning, tuning_for
from spectrapoly.core.search.search import Search
from spectrapoly.core.search.simplification import Simplification
from spectrapoly.core.search.spacing import THOROUGH
from spectrapoly.core.search.truncation import Truncation
from spectrapoly.core.sets.convex import ConvexSet, Shadow, lift_of
from spectrapoly.core.strategies.attempt import Attempt

Goal = Callable[[Attempt], Search]
"""Makes the search for an attempt whose set has been set up."""

_SLIDES_UP_TO = 3  # coordinates of a model; beyond, sliding would take a solve for each of thousands of vertices


def approximation(attempt: Attempt) -> Search:
    """The search for a new result. It has δ = 0 if the recession cone is known to be polyhedral, as for most fronts."""
    embedding = attempt.embedding
    if attempt.method == "truncation" and isinstance(embedding, ReducedEmbedding):
        return Truncation(attempt.run, embedding, *attempt.search_tolerances, _traces(attempt.convex))
    return _search(attempt)


def refinement(earlier: Result, attempt: Attempt) -> Search:
    """The search that goes on within a result's facets. Their offsets are found anew, since a file can be edited."""
    search, embedding = _search(attempt), attempt.embedding
    normals = unit(earlier.outer.to_float().A) @ embedding.axes.T
    normals = normals[norms(normals) > 0.5] * embedding.oracle.scales
    if len(normals) and isinstance(search, Benson):
        search.within = search.cuts_like(normals)
    elif len(normals) and isinstance(search, Sandwich):
        search.within = _known_cuts_like(search, normals, has_answers=_has_cuts(attempt))
    return search


def simplification(attempt: Attempt) -> Search:
    """The search that spends more time to meet the same tolerances with fewer facets."""
    embedding = attempt.embedding
    if isinstance(embedding.oracle, SupportOracle):
        slides = isinstance(embedding, ReducedEmbedding) and embedding.oracle.dimension <= _SLIDES_UP_TO
        return Simplification(sandwich(attempt, FEW_FACETS), slides)
    search = _search(attempt)
    assert isinstance(search, Benson)
    if search.given is None:
        search.efforts = THOROUGH
    return Simplification(search)


def sandwich(attempt: Attempt, tuning: Tuning | None = None) -> Sandwich:
    """The search for any model. By default it aims at few facets in few coordinates, and else at few solves."""
    embedding = attempt.embedding
    tuning = tuning or tuning_for(embedding.oracle.dimension)
    return Sandwich(
        attempt.run, embedding, *attempt.search_tolerances, _given_cone(attempt), attempt.keep_margin, tuning=tuning
    )


def _search(attempt: Attempt) -> Cutting:
    embedding = attempt.embedding
    if isinstance(embedding.oracle, SupportOracle):
        return sandwich(attempt)
    assert isinstance(embedding, ReducedEmbedding)
    return Benson(attempt.run, embedding, *attempt.search_tolerances, _given_cone(attempt), attempt.keep_margin)


def _given_cone(attempt: Attempt) -> GivenCone | None:
    """After a change of variables, no facet stays parallel to a ray."""
    if attempt.prepared.needs_margin or not attempt.embedding.oracle.dimension:
        return None
    return attempt.embedding.given_cone(attempt.ordering)


def _has_cuts(attempt: Attempt) -> bool:
    """Whether the set has taken over the cuts of the earlier run."""
    oracle = attempt.embedding.oracle
    assert isinstance(oracle, SupportOracle)
    return attempt.earlier is not None and 2 * len(oracle.pool.cuts) >= len(attempt.earlier.rows) > 0


def _known_cuts_like(search: Sandwich, normals: Array, has_answers: bool) -> Array | None:
    """The tightest cuts with these outer normals (in u) that follow from the known ones.

    None where the search keeps every cut anyway. Without the earlier answers, each normal takes a solve.
    """
    oracle = search.oracle
    if not has_answers:
        search.run.queries += len(normals)
        oracle.support_beside_rays(unit(normals))
    if search.tuning.keeps_every_cut:
        return None
    with suppress(NumericalError):
        known = OuterApproximation.of_cuts(np.vstack([search.first_cuts(), oracle.pool.cuts]), search.run.engine)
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
