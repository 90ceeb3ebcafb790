"""The result from a linear set's whole image: that image, or those of its facets that ε needs."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from spectrapoly.core.errors import NumericalError, TooLarge
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.audit.cover import Hull, covering
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.expressions import check_witnesses, sample_of
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import ConvexCombinations, GeneratedSet
from spectrapoly.core.numerics.linalg import norms, orthonormal, unit
from spectrapoly.core.oracles.linear.image import LinearImage
from spectrapoly.core.oracles.linear.thinning import FoundImage, Thinned, thinned
from spectrapoly.core.polyhedra.order import anticlockwise
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.results.lifts import Lifts
from spectrapoly.core.results.result import Result
from spectrapoly.core.results.trade_off import Samples
from spectrapoly.core.sets.convex import Shadow, lift_of
from spectrapoly.core.strategies.attempt import Attempt
from spectrapoly.core.strategies.loop import BelowResolution
from spectrapoly.core.strategies.stating import with_front

_ROOM = 0.999  # of ε, for the choice of facets


def result_of(attempt: Attempt, image: LinearImage, answers: Answers | None = None) -> Result:
    """In doubles. Raises TooLarge if the set is better approximated. If the fewer facets fail, all are taken."""
    eps, (rounded, places), part = attempt.requested[0], image.in_doubles(), None
    if 0 < eps < rounded.rounding and image.duals is not None and not attempt.margin:
        raise TooLarge  # a vertex is too far out for ε, as where rows are parallel but for their rounding
    if eps:
        with suppress(NumericalError, np.linalg.LinAlgError):
            part = thinned(rounded, _ROOM * eps, attempt.run.engine)
    if (rounded if part is None else part).generators[:, 0].sum() > attempt.run.budget.vertices:
        attempt.shared.size = float(norms(np.ptp(rounded.generators, axis=0)))
        raise TooLarge
    result = None
    with suppress(Unproved):
        result = None if part is None else _stated(attempt, rounded, part)
    if result is None or not result.converged:
        result = _stated(attempt, rounded, None)
    if result.eps > eps > 0 and not attempt.margin:
        raise BelowResolution(eps, result.eps)
    attempt.image = FoundImage(image, rounded, part, places)
    attempt.run.report("round", len(result.witnesses), result.eps, lambda: result.outer)
    return replace(result, _answers=answers)


def _stated(attempt: Attempt, image: LinearImage, part: Thinned | None) -> Result:
    generators = image.generators[:, 1:]
    outer = _outer(image, part, attempt.requested[0])
    combinations = ConvexCombinations.pure(np.flatnonzero(image.is_vertex))
    if part is not None:
        combinations = GeneratedSet(generators, image.is_vertex).nearest(outer.vertices)
    witnesses = combinations.of(generators)
    eps = float(norms(outer.vertices - witnesses).max()) + image.blur + image.rounding
    outer, order = anticlockwise(outer)
    lifts = Lifts(image.lifts[:, 1:], combinations[order])
    check_witnesses(
        lift_of(attempt.convex).models, lifts[sample_of(np.arange(len(lifts)))], abs(lifts.stored).max(axis=0)
    )
    result = Result(
        attempt.convex,
        outer,
        eps,
        0.0,
        attempt.requested,
        witnesses[order],
        unit(generators[~image.is_vertex]),
        lifts if isinstance(attempt.convex, Shadow) else None,
        attempt.stats(),
        attempt.run.unlimited_engine,
        perturbation=image.perturbation,
        _is_image=attempt.wants_image,
    )
    return result if attempt.ordering is None else with_front(attempt, result, _efficient(image))


def _outer(image: LinearImage, part: Thinned | None, eps: float) -> Polyhedron:
    """Facets that are exact but for rounding only move out by that. Others pass the audit's cover."""
    chosen = np.arange(len(image.facets)) if part is None else part.facets
    generators, incidence = (image.generators, image.incidence) if part is None else (part.generators, part.incidence)
    order, count = np.argsort(-generators[:, 0], kind="stable"), int(generators[:, 0].sum())
    vertices, rays = generators[order[:count], 1:], unit(generators[order[count:], 1:])
    lengths = norms(image.facets[chosen, 1:])[:, None]
    facets, flat = image.facets[chosen] / lengths, image.equations[: len(image.equations) // 2]
    hull = Hull(
        vertices,
        rays,
        orthonormal(image.lines[:, 1:]),
        facets,
        flat / norms(flat[:, 1:])[:, None],
        incidence[order],
    )
    if image.radii is None and part is None:
        (vertex, facet), terms = hull.corners, np.zeros(len(facets))
        np.maximum.at(terms, facet, (abs(vertices[vertex]) * abs(facets[facet, 1:])).sum(axis=1))
        rounding = (vertices.shape[1] + 2) * tolerances.ROUNDING * terms
        return replace(hull, facets=facets + np.c_[rounding, 0 * facets[:, 1:]]).polyhedron()
    radii = np.zeros(len(chosen)) if image.radii is None else image.radii[chosen]
    valid = Functions(facets, np.c_[radii, 0 * facets[:, 1:]] / lengths, np.zeros(vertices.shape[1]))
    reach = eps or max(float(abs(vertices).max()), 1.0)
    return covering(hull, valid, hull.centre(reach), keep_rays=True).polyhedron()


def _efficient(image: LinearImage) -> Samples:
    """Every vertex of an upper image is efficient, for the mean normal of its facets."""
    vertices = np.flatnonzero(image.is_vertex)
    normals = image.incidence[vertices] @ unit(image.facets[:, 1:])
    samples = Samples(image.generators[vertices, 1:], image.lifts[vertices, 1:], unit(normals))
    return samples[normals.any(axis=1)]
