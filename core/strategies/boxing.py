"""A stopped search is never worse than the set's bounding box, if that can be had within the limits."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.embedding import Embedding
from spectrapoly.core.search.outer_approximation import OuterApproximation
from spectrapoly.core.search.run import RunState

MOST_LISTED = 13
"""The most coordinates of a box whose vertices are listed."""

_MOST_CUT = 2_000_000  # vertices times the square of those of a box, for cutting a polyhedron by the box after a stop


def boxed_approximation(run: RunState, embedding: Embedding, best: OuterApproximation) -> OuterApproximation | None:
    """The outer approximation within the box, or else the box alone. None if it is inside already, or the limits allow
    neither."""
    k = embedding.oracle.dimension
    if k > MOST_LISTED or not best.finite.all() or not best.is_cut_by(cuts := _box(run, embedding)).any():
        return None
    with suppress(NumericalError):
        if len(best.generators) * 4**k <= _MOST_CUT:
            within = best.cut(cuts[best.is_cut_by(cuts)], run.engine)
            if len(within.generators) <= run.budget.vertices:
                return within
        if len(span(unit(cuts[:, 1:]))) == k and (box := OuterApproximation.of_cuts(cuts, run.engine)).finite.all():
            return box if len(box.generators) <= max(run.budget.vertices, len(best.generators)) else None
    return None


def _box(run: RunState, embedding: Embedding) -> Array:
    """The cuts across each coordinate. A model's set-up has mostly found them."""
    oracle = embedding.oracle
    normals = embedding.axes.T * oracle.scales
    normals = unit(normals[norms(embedding.axes.T) > tolerances.SAME])
    normals, known = np.vstack([normals, -normals]), oracle.known_cuts()
    is_alike = normals @ unit(known[:, 1:]).T < tolerances.RESOLUTION - 1
    return np.vstack([known[is_alike.any(axis=0)], run.support_cuts(oracle, normals[~is_alike.any(axis=1)])])
