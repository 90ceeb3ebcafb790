"""An outer polyhedron in the body's coordinates, and its translation for the user."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.bodies.chart import Chart
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.incidence import irredundant, merged
from spectrapoly.core.search.outline import Outline


@dataclass(frozen=True, eq=False)
class Draft:
    """A polyhedron that contains the body, with the evidence for its bounds."""

    outline: Outline
    witnesses: Array
    """A point (u, w) of the body for each vertex, in order."""
    gap: float
    directions: Array
    """Recession directions, in the coordinates scales · u."""
    exact_rays: Array | None = None
    """The polyhedron's rays in the user's coordinates, if they are known beforehand."""


def polyhedron_of(chart: Chart, outline: Outline, eps: float) -> tuple[Polyhedron, Array]:
    """The irredundant polyhedron in the user's coordinates, and which of the outline's vertices it keeps."""
    finite, k = outline.finite, chart.body.dimension
    vertices, rays = outline.vertices(finite), unit(outline.generators[~finite, 1:])
    labels = np.empty(len(finite), dtype=int)
    near = min(tolerances.SAME, 1e-3 * eps / chart.body.scales.max(initial=1e-300))
    labels[finite], kept = _clusters(vertices, near)
    ray_labels, kept_rays = _clusters(rays, tolerances.SAME)
    labels[~finite] = len(kept) + ray_labels
    incidence = outline.incidence if labels.max() + 1 == len(labels) else merged(outline.incidence, labels)
    facets = irredundant(incidence, k + 1) & (np.arange(len(outline.rows)) > 0)
    matrix, bounds = chart.inequalities(outline.rows[facets])
    flat = np.vstack([chart.normals, -chart.normals])
    polyhedron = Polyhedron(
        chart.points(vertices[kept]),
        unit(chart.vectors(rays[kept_rays])),
        chart.lines,
        np.vstack([matrix, flat]),
        np.r_[bounds, flat @ chart.origin],
    )
    return polyhedron, kept


def with_exact_rays(polyhedron: Polyhedron, rays: Array, chart: Chart) -> Polyhedron:
    """The polyhedron with the known rays in place of its computed ones, and its sides exactly parallel to them.

    The change of coordinates turns both by a rounding error times the ratio of the set's axes.
    """
    in_body = unit(rays @ chart.axes.T / chart.body.scales)
    computed = unit(polyhedron.rays @ chart.axes.T / chart.body.scales)
    matrix = polyhedron.A.copy()
    parallel = abs(unit(matrix @ chart.axes.T * chart.body.scales) @ in_body.T) <= tolerances.AT_INFINITY
    for normal, along in zip(matrix, parallel, strict=True):
        if along.any():
            basis = span(rays[along])
            normal -= basis @ normal @ basis
    bounds = polyhedron.b + (matrix - polyhedron.A) @ chart.origin
    return replace(polyhedron, rays=rays[np.unique((computed @ in_body.T).argmax(axis=1))], A=matrix, b=bounds)


def _clusters(points: Array, radius: float) -> tuple[Array, Array]:
    """A label for each point, shared by those within about ``radius``, and one point of each label."""
    heights = points @ unit(np.random.default_rng(0).standard_normal(points.shape[1:]))
    order = np.argsort(heights)
    first = np.arange(len(points))
    for shift in range(1, len(points)):
        close = np.flatnonzero(heights[order[shift:]] - heights[order[:-shift]] <= radius)
        a, b = order[close], order[close + shift]
        same = norms(points[a] - points[b]) <= radius
        first[b[same]] = a[same]
        if not len(close) or (same.all() and shift == 1):
            break
    while (first[first] != first).any():
        first = first[first]
    kept, labels = np.unique(first, return_inverse=True)
    return labels, kept
