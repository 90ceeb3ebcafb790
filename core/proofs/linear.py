"""The certificate of a linear set, whose image is known in rationals."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.checker import Certificate
from spectrapoly.core.evidence.claims import Rational, claim_of, prove
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import GeneratedSet
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array, fractions
from spectrapoly.core.oracles.linear.image import LinearImage
from spectrapoly.core.oracles.linear.thinning import FoundImage
from spectrapoly.core.polyhedra.cones import exact_structure
from spectrapoly.core.polyhedra.order import anticlockwise
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.proofs.rounding import root_above
from spectrapoly.core.results.lifts import Lifts
from spectrapoly.core.results.result import Result
from spectrapoly.core.sets.conic_form import ConicForm


def certified_image(result: Result, found: FoundImage, engine: PolyhedronEngine, number: Rational) -> Result:
    """The result with the image itself, or with those of its facets that the result has."""
    image, is_vertex = found.image, found.image.is_vertex
    generators, lifts = fractions(image.generators), fractions(image.lifts)
    facets, vertices, witnesses, eps = np.arange(len(image.facets)), generators[is_vertex], lifts[is_vertex], 0.0
    if found.part is not None and len(result.outer.b) < len(facets) + len(image.equations):
        facets = np.union1d(found.places[found.part.facets], image.incidence[np.flatnonzero(~is_vertex)].indices)
        vertices, weights = _thinned(image, facets, engine)
        witnesses, gaps = _mixed(weights, lifts), vertices - _mixed(weights, generators)
        eps = root_above((gaps**2).sum(axis=1).max()) + 4 * tolerances.ROUNDING * float(abs(vertices).max())
        points = (vertices - gaps)[:, 1:]
    else:
        points = vertices[:, 1:]
    rows, rays = fractions(np.vstack([image.facets[facets], image.equations])), generators[~is_vertex, 1:]
    outer = Polyhedron(vertices[:, 1:], rays, fractions(image.lines)[:, 1:], -rows[:, 1:], rows[:, 0])
    outer, order = anticlockwise(outer)
    directions = lifts[~is_vertex][[rays.tolist().index(ray) for ray in outer.rays.tolist()], 1:]
    certificate = Certificate(
        [],
        _dual_matrices(image, facets, ConicForm.of_linear(result.set)),
        witnesses[order, 1:].tolist(),
        fractions(image.line_lifts)[:, 1:].tolist(),
        [*directions.tolist(), directions.sum(axis=0).tolist()] if len(rays) else [],
        [[0] * outer.dimension] if len(rays) else [],
    )
    report = prove(claim_of(result.set, outer, eps, 0, number), certificate, engine, number)
    if report.refuted:
        raise NumericalError(f"the exact image fails its check:\n{report}", result)
    return replace(
        result,
        outer=outer,
        eps=eps,
        witnesses=points[order].astype(float),
        directions=unit(outer.rays.astype(float)),
        _lifts=None if result._lifts is None else Lifts(witnesses[order, 1:].astype(float)),
        reason="the rounding to rationals used up more than its margin" if eps > result.requested[0] else "",
        _is_image=result._is_image and eps == 0,
        certificate=certificate,
    )


def _thinned(image: LinearImage, facets: Array, engine: PolyhedronEngine) -> tuple[Array, Array]:
    """The vertices (1, x) of some facets, and for each the generators' weights in a point near it."""
    rows = np.vstack([image.facets[facets], image.equations, np.eye(1, image.facets.shape[1], dtype=int)])
    found = fractions(exact_structure(rows, engine).rays)
    vertices = found[found[:, 0] > 0] / found[found[:, 0] > 0, :1]
    hull = GeneratedSet(image.generators[:, 1:].astype(float), image.is_vertex)
    weights = fractions(hull.nearest_weights(vertices[:, 1:].astype(float)))
    return vertices, weights / weights[:, image.is_vertex].sum(axis=1, keepdims=True)


def _mixed(weights: Array, vectors: Array) -> Array:
    return np.array([row[row != 0] @ vectors[row != 0] for row in weights], dtype=object)


def _dual_matrices(image: LinearImage, facets: Array, form: ConicForm) -> list[dict[tuple[int, int], object]]:
    """The checker works modulo the equations, so their weights are left out."""
    assert image.duals is not None
    duals, places = [image.duals[i] for i in facets] + image.duals[len(image.facets) :], form.parts.indices.tolist()
    return [
        {
            (places[i - form.equations],) * 2: fractions(weight).item()
            for i, weight in dual.items()
            if i >= form.equations
        }
        for dual in duals
    ]
