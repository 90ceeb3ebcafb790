"""An outer polyhedron in the set's coordinates, and its translation for the user."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.audit.cover import Hull
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import ConvexCombinations
from spectrapoly.core.numerics.linalg import norms, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.embedding import Embedding
from spectrapoly.core.oracles.support_oracle import SupportOracle
from spectrapoly.core.polyhedra.order import anticlockwise
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.incidence import from_sets, irredundant, merged
from spectrapoly.core.search.outer_approximation import OuterApproximation

_MERGED = 1e-3  # of ε: vertices that are farther apart are never taken for one


@dataclass(frozen=True, eq=False)
class Candidate:
    """A polyhedron that contains the set, with the evidence for its bounds."""

    approximation: OuterApproximation
    witnesses: Array | ConvexCombinations
    """For each vertex, in order: a point (u, w) of the set, or a convex combination of the generators in its pool."""
    gap: float
    directions: Array | None = None
    """Lifted recession directions near the rays, if the set is known to have any."""
    exact_rays: Array | None = None
    """The polyhedron's rays in the user's coordinates, if they are known beforehand."""

    def __post_init__(self) -> None:
        if not self.approximation.finite.any():
            raise NumericalError("the facets meet too far away for floating point to tell vertices from rays")


@dataclass(frozen=True, eq=False)
class Placed:
    """An outer approximation in the user's coordinates, without its redundant parts."""

    hull: Hull
    kept: Array
    """Which of the outer approximation's vertices the hull has."""
    vertices: Array
    """Those, as points u."""
    cuts: Array
    """The facets in the coordinates u, at the same scale, and as tight as the set gave them."""

    @staticmethod
    def of(embedding: Embedding, approximation: OuterApproximation, eps: float) -> Placed:
        finite, k = approximation.finite, embedding.oracle.dimension
        vertices, rays = approximation.vertices(finite), unit(approximation.generators[~finite, 1:])
        labels = np.empty(len(finite), dtype=int)
        near = min(tolerances.SAME, _MERGED * eps / embedding.oracle.scales.max(initial=tolerances.TINY))
        labels[finite], kept = _clusters(vertices, near)
        ray_labels, kept_rays = _clusters(rays, tolerances.SAME)
        labels[~finite] = len(kept) + ray_labels
        incidence = approximation.incidence if len(kept) == len(labels) else merged(approximation.incidence, labels)
        facets = np.flatnonzero(irredundant(incidence, k + 1)[1:]) + 1
        hull = Hull(
            embedding.points(vertices[kept]),
            unit(embedding.vectors(rays[kept_rays])),
            embedding.lines,
            embedding.rows(embedding.unit_cuts(approximation.rows[facets])),
            embedding.equations,
            incidence[:, facets],
        )
        return Placed(hull, kept, vertices[kept], embedding.unit_cuts(approximation.tight_rows[facets]))

    def with_exact_rays(self, rays: Array, embedding: Embedding) -> Placed:
        """With the known rays in place of the computed ones, and the sides exactly parallel to them.

        The change of coordinates turns both by a rounding error times the ratio of the set's axes.
        """
        hull, vertices = self.hull, len(self.vertices)
        if not len(rays) or not len(hull.rays):
            return self
        normalised, computed = (unit(given @ embedding.axes.T / embedding.oracle.scales) for given in (rays, hull.rays))
        used, labels = np.unique((computed @ normalised.T).argmax(axis=1), return_inverse=True)
        facets, parallel = hull.facets.copy(), abs(unit(self.cuts[:, 1:]) @ normalised.T) <= tolerances.AT_INFINITY
        for normals, along in zip(facets[:, 1:], parallel, strict=True):
            if along.any():
                basis = span(rays[along])
                normals -= basis @ normals @ basis
        facets[:, 0] -= (facets - hull.facets)[:, 1:] @ embedding.origin
        incidence = merged(hull.incidence, np.r_[np.arange(vertices), vertices + labels])
        return replace(self, hull=replace(hull, rays=rays[used], facets=facets, incidence=incidence))

    @property
    def corners(self) -> Array:
        """A vertex u on each facet."""
        corners, (vertex, facet) = np.zeros(len(self.cuts), dtype=int), self.hull.corners
        corners[facet] = vertex
        return self.vertices[corners]


def single_point(embedding: Embedding) -> Candidate:
    """The candidate for a set that is one point, apart from its lines. That point is its own witness."""
    one = np.ones((1, 1))
    approximation = OuterApproximation(one, one, from_sets([[]], 1), np.ones(1), 1, sound=True)
    if isinstance(embedding.oracle, SupportOracle):
        return Candidate(approximation, ConvexCombinations.pure(np.zeros(1, dtype=int)), 0.0)
    return Candidate(approximation, np.zeros((1, embedding.oracle.hidden)), 0.0)


def polyhedron_of(embedding: Embedding, approximation: OuterApproximation, eps: float) -> Polyhedron:
    """A stage of the search, as it is shown before any audit."""
    return anticlockwise(Placed.of(embedding, approximation, eps).hull.polyhedron())[0]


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
