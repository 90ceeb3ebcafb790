"""The audited δ: how far the polyhedron's recession cone can be from that of the set."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.evidence.audit.cover import Hull
from spectrapoly.core.evidence.audit.rows import ERROR, Enclosure
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.cone_gap import cell_bound
from spectrapoly.core.ports.incidence import members

_SAME_RAY = 64 * ERROR  # a stored ray this near an exact direction is that direction, rounded


def cone_gap(hull: Hull, axis: Enclosure, directions: Enclosure) -> float:
    """A bound of the distance of each unit vector in the cone of the rays from the set's recession cone.

    From such a vector, move against the axis until a facet is met. So it lies in the cone of the axis
    and that facet's rays, on which `cell_bound` holds.
    """
    errors = ray_errors(hull.rays, directions)
    if errors.max() <= _SAME_RAY:
        return 0.0
    [middle], [slip] = unit(axis.middle), norms(axis.radius) / norms(axis.middle)
    if not slip <= tolerances.CLEAR:
        return 1.0
    normals = hull.facets[:, 1:]
    exits = np.flatnonzero(normals @ middle > 8 * ERROR * (abs(normals) @ abs(middle)))
    by_facet, least = hull.incidence[len(hull.vertices) :].T.tocsr(), max(len(span(hull.rays)) - 1, 1)
    cells = {tuple(rays.tolist()) for facet in exits.tolist() if len(rays := members(by_facet, facet)) >= least}
    bounds = [cell_bound(np.vstack([hull.rays[cell], middle]), np.r_[errors[cell], slip]) for cell in map(list, cells)]
    if not cells and len(hull.rays) > 1:
        bounds = [cell_bound(hull.rays, errors)]
    return min(1.0, max([float(errors.max()), *bounds]) * (1 + tolerances.SAME) + _SAME_RAY)


def ray_errors(rays: Array, directions: Enclosure) -> Array:
    """For each unit ray, a bound of its distance from the nearest half-line of the exact directions."""
    lengths = np.maximum(norms(directions.middle), np.finfo(float).tiny)
    units, slips = directions.middle / lengths[:, None], norms(directions.radius) / lengths
    nearest = _nearest(rays, units)
    along = np.maximum(np.einsum("ij,ij->i", rays, units[nearest]), 0)
    return np.minimum(norms(rays - along[:, None] * units[nearest]) + along * slips[nearest], 1.0)


def _nearest(points: Array, others: Array) -> Array:
    if len(points) * len(others) <= tolerances.CHUNK // 10:
        return norms(points[:, None] - others).argmin(axis=1)
    from scipy.spatial import KDTree  # slow to import

    return KDTree(others).query(points)[1]
