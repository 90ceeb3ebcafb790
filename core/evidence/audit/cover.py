"""From valid inequalities to a polyhedron that contains the set.

Each facet p comes with an exact inequality f ≥ 0 that holds on the set, and that is p but for a small
error. The boundary of the polyhedron is made of its facets. So once each facet lies on or beyond its own
f = 0, the set cannot cross the boundary. The polyhedron is blown up about an inner point until that is so.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, paired_dots, shortest_above, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron

_MOST_GROWTH = 0.1  # beyond this share, the inequalities are not those of the facets
_MOST_WIDENING = 1e-3


@dataclass(frozen=True, eq=False)
class Hull:
    """A polyhedron with its incidences. An inequality a · x ≤ b is the row (b, -a), with a of length 1."""

    vertices: Array
    rays: Array
    lines: Array
    facets: Array
    equations: Array
    incidence: Any
    """Sparse: the vertices and then the rays, by the facets."""

    def polyhedron(self) -> Polyhedron:
        rows = np.vstack([self.facets, self.equations, -self.equations])
        return Polyhedron(self.vertices, self.rays, self.lines, -rows[:, 1:], rows[:, 0])

    @cached_property
    def corners(self) -> tuple[Array, Array]:
        """The pairs of a vertex and a facet that meet."""
        generator, facet = self.incidence.nonzero()
        return generator[generator < len(self.vertices)], facet[generator < len(self.vertices)]

    @cached_property
    def edges(self) -> tuple[Array, Array]:
        """The pairs of a ray and a facet that is parallel to it."""
        if not len(self.rays):
            return np.zeros(0, dtype=int), np.zeros(0, dtype=int)
        return self.incidence[len(self.vertices) :].nonzero()

    def centre(self, least_reach: float) -> Array:
        """A point inside: from the mean of the vertices, about as far along the rays as the vertices lie apart."""
        mean = self.vertices.mean(axis=0)
        if not len(self.rays):
            return mean
        return mean + max(float(norms(self.vertices - mean).max()), least_reach) * self.rays.mean(axis=0)


def flattened(hull: Hull, equations: Functions, least_size: float) -> Hull:
    """The hull in the affine subspace of exact equations, which must be known to rounding at its size."""
    normals, size = equations.normals, abs(hull.vertices).max(axis=0)
    blur = equations.errors(hull.vertices)
    if not blur.max() <= tolerances.PARALLEL * max(float(norms(size + abs(equations.origin))), least_size):
        raise Unproved(f"rounding hides where the set lies in coordinate {_worst(abs(normals[[np.argmax(blur)]]))}")

    def onto(generators: Array, lead: float, rounding: float) -> Array:
        misses = lead * equations.rows[:, 0] + generators @ normals.T
        return generators if abs(misses).max(initial=0) <= rounding else generators - misses @ normals

    rounding = tolerances.RESOLUTION / 4
    vertices = onto(hull.vertices, 1.0, rounding * size.max())
    rays, lines = onto(hull.rays, 0.0, rounding), onto(hull.lines, 0.0, rounding)
    return replace(hull, vertices=vertices, rays=rays, lines=lines, equations=equations.rows)


def covering(hull: Hull, valid: Functions, centre: Array, keep_rays: bool) -> Hull:
    """A hull that contains the set, given a valid inequality for each facet, in that facet's own scale."""
    dimension = hull.vertices.shape[1] - len(hull.lines) - len(hull.equations)
    if np.diff(hull.incidence.indptr)[: len(hull.vertices)].min() < dimension:
        raise Unproved("a vertex of the polyhedron lies on too few facets")
    if not len(hull.facets):
        return hull
    if len(hull.rays) or len(hull.lines):
        hull = _along_its_rays(hull if keep_rays else _widened(hull, valid, centre), valid)
    return _blown_up(hull, valid, centre)


def _rises(hull: Hull, valid: Functions) -> Array:
    """For each ray on a facet, how fast the valid inequality can leave the facet behind."""
    ray, facet = hull.edges
    own = np.minimum(paired_dots(hull.facets[:, 1:], facet, hull.rays, ray), 0)
    rises = paired_dots(valid.normals, facet, hull.rays, ray) - own
    return rises + paired_dots(valid.normal_errors, facet, abs(hull.rays), ray)


def _widened(hull: Hull, valid: Functions, centre: Array) -> Hull:
    """The hull, stretched away from the line through the centre along the mean of its rays."""
    (ray, facet), rises = hull.edges, _rises(hull, valid)
    beyond = rises > tolerances.PARALLEL / 8
    front = shortest_above(hull.rays, np.ones(len(hull.rays))) if beyond.any() else None
    if front is None:
        return hull
    axis = hull.rays.mean(axis=0)
    axis = axis / (front @ axis)
    gains = (hull.rays @ front)[ray] * (hull.facets[:, 1:] @ axis)[facet]
    helped = beyond & (rises <= _MOST_WIDENING * gains)
    share = 2 * (rises[helped] / gains[helped]).max(initial=0)

    def stretched(vectors: Array) -> Array:
        return vectors + share * (vectors - np.outer(vectors @ front, axis))

    normals = hull.facets[:, 1:]
    turned = (normals + share * np.outer(normals @ axis, front)) / (1 + share)
    facets = np.c_[hull.facets[:, 0] + (normals - turned) @ centre, turned]
    vertices = centre + stretched(hull.vertices - centre)
    return replace(hull, vertices=vertices, rays=unit(stretched(hull.rays)), facets=facets / norms(turned)[:, None])


def _along_its_rays(hull: Hull, valid: Functions) -> Hull:
    """No blowing up mends a facet that is not parallel to its rays or to the lines. So it must be, to rounding.

    Such a facet takes the valid normal if that differs by rounding alone, since a tiny entry of it may be data.
    """
    ray, facet = hull.edges
    differences = valid.normals - hull.facets[:, 1:]
    across = np.maximum(abs(valid.normals @ hull.lines.T), abs(hull.facets[:, 1:] @ hull.lines.T))
    for tilts, directions in ((_rises(hull, valid), hull.rays[ray]), (across.max(axis=0), hull.lines)):
        if not tilts.max(initial=0) <= tolerances.PARALLEL:
            along = _worst(abs(directions[[np.argmax(tilts)]]))
            raise Unproved(f"rounding hides how the set's boundary runs far out along coordinate {along}")
    is_endless = (np.bincount(facet, minlength=len(hull.facets)) > 0) | bool(len(hull.lines))
    taken = is_endless & (norms(differences) <= tolerances.RESOLUTION)
    touching = np.zeros(len(hull.facets), dtype=int)
    touching[hull.corners[1]] = hull.corners[0]
    moved = np.c_[hull.facets[:, 0] - np.einsum("ij,ij->i", differences, hull.vertices[touching]), valid.normals]
    return replace(hull, facets=np.where(taken[:, None], moved, hull.facets))


def _blown_up(hull: Hull, valid: Functions, centre: Array) -> Hull:
    """At a facet's own vertices, let f exceed p by at most e, and p be at most r.

    If f falls from the centre to those vertices about as p does, growing by the share (e + r) / p(centre) takes the
    facet to f = 0, and f stays negative beyond it. Twice that is taken.
    """
    vertex, facet = hull.corners
    offsets, excess = hull.vertices - centre, valid.rows - hull.facets
    depths = hull.facets @ np.r_[1, centre]
    residuals = abs(depths[facet] + paired_dots(hull.facets[:, 1:], facet, offsets, vertex))
    drifts = paired_dots(excess[:, 1:], facet, offsets, vertex)
    errors, largest_drifts = np.zeros((2, len(depths)))
    np.maximum.at(errors, facet, np.maximum((excess @ np.r_[1, centre])[facet] + drifts, 0) + residuals)
    np.maximum.at(largest_drifts, facet, abs(drifts))
    errors += valid.errors(np.vstack([hull.vertices, centre]))
    mismatches = np.where(depths > 0, (errors + largest_drifts) / depths, np.inf)
    if not mismatches.max() <= _MOST_GROWTH / 2:
        normal = abs(hull.facets[[np.argmax(mismatches)], 1:])
        raise Unproved(f"rounding hides where the set ends in coordinate {_worst(normal)}")
    growth = 2 * (errors / depths).max()
    facets = np.c_[hull.facets[:, 0] + growth * depths, hull.facets[:, 1:]]
    return replace(hull, vertices=hull.vertices + growth * offsets, facets=facets)


def _worst(entries: Array) -> int:
    """The column of the largest entry."""
    return int(np.argmax(np.nan_to_num(entries, nan=np.inf).max(axis=0)))
