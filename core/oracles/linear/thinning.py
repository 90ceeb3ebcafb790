"""Fewer facets than the image has, where ε leaves room."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import GeneratedSet
from spectrapoly.core.numerics.halfspaces import independent_cuts
from spectrapoly.core.numerics.linalg import most_independent, norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.image import LinearImage
from spectrapoly.core.polyhedra.affine_hull import AffineHull
from spectrapoly.core.polyhedra.cones import rounded_structure
from spectrapoly.core.ports.engine import PolyhedronEngine


@dataclass(frozen=True, eq=False)
class Thinned:
    """The polyhedron of some of an image's facets. It has the image's rays."""

    facets: Array
    """Their indices."""
    generators: Array
    incidence: Any


@dataclass(frozen=True, eq=False)
class FoundImage:
    """A linear set's image, and the part of its facets that a result has, as a certificate needs them."""

    image: LinearImage
    """Rational if that was cheap or needed."""
    rounded: LinearImage
    """In doubles, without what rounding has split."""
    part: Thinned | None
    """Of ``rounded``."""
    places: Array
    """For each facet of ``rounded``, its index in ``image``."""


def thinned(image: LinearImage, eps: float, engine: PolyhedronEngine) -> Thinned | None:
    """From the facets that cannot be spared, add for each far vertex the one that it is farthest beyond.

    The image is in doubles. None if all its facets are needed.
    """
    points, rays = image.generators[image.is_vertex, 1:], image.generators[~image.is_vertex, 1:]
    facets = image.facets / norms(image.facets[:, 1:])[:, None]
    is_chosen = _indispensable(image, facets, eps)
    if is_chosen.all():
        return None
    affine_hull = AffineHull.of(points, rays)
    inside, inner = unit(affine_hull.rows_in(facets)), GeneratedSet(image.generators[:, 1:], image.is_vertex)
    is_chosen[most_independent(inside[:, 1:], affine_hull.dimension)] = True
    at_infinity, centre = (
        np.eye(1, inside.shape[1]),
        np.r_[1, affine_hull.generators_in(image.generators)[:, 1:].mean(axis=0)],
    )
    while not is_chosen.all():
        cone = rounded_structure(
            np.vstack([inside * is_chosen[:, None], at_infinity])[np.r_[is_chosen, True]], engine, centre
        )
        is_vertex = cone.rays[:, 0] > tolerances.AT_INFINITY
        generators = affine_hull.generators_out(
            np.c_[is_vertex, cone.rays[:, 1:] / np.where(is_vertex, cone.rays[:, 0], 1)[:, None]]
        )
        chosen, errors = np.flatnonzero(is_chosen), np.full(len(generators), np.inf)
        errors[~is_vertex] *= np.where((cone.rays[~is_vertex] @ inside.T).min(axis=1) < -tolerances.RESOLUTION, 1, -1)
        targets = generators[is_vertex, 1:]
        errors[is_vertex] = norms(targets - inner.nearest(targets, eps).of(inner.generators))
        if not len(far := np.argsort(-errors, kind="stable")[: (errors > eps).sum()]):
            kept = cone.is_facet[:-1]
            return Thinned(chosen[kept], generators, cone.incidence[:, :-1][:, kept]) if is_vertex.any() else None
        deepest = np.where(is_chosen, np.inf, generators[far] @ facets.T).argmin(axis=1)
        is_chosen[deepest[independent_cuts(inside[deepest], cone.rays[far], 0.0)]] = True
    return None


def _indispensable(image: LinearImage, facets: Array, eps: float) -> Array:
    """The facets along rays, and those from whose middle one can go out by more than ε before meeting another."""
    on_vertices = image.incidence[np.flatnonzero(image.is_vertex)].T
    middles = on_vertices @ image.generators[image.is_vertex] / on_vertices.sum(axis=1)[:, None]
    flat = scipy.linalg.orth(image.equations[:, 1:].T) if len(image.equations) else facets[:0, 1:].T
    outward = -unit(facets[:, 1:] - facets[:, 1:] @ flat @ flat.T)
    beyond = middles + np.c_[np.zeros(len(facets)), eps * outward]
    is_needed = image.incidence[np.flatnonzero(~image.is_vertex)].sum(axis=0) > 0
    for chunk in np.array_split(np.arange(len(facets)), 1 + len(facets) ** 2 // tolerances.CHUNK):
        is_needed[chunk] |= (beyond[chunk] @ facets.T < 0).sum(axis=1) <= 1
    return is_needed | bool(len(image.lines))
