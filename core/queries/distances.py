"""Audited bounds of distances from a reduced set and from its recession cone. `oracles.proximity` proposes them."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.audit.gap import ray_errors
from spectrapoly.core.evidence.audit.rows import Enclosure
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.proximity import Directions, point_distances, ray_distances
from spectrapoly.core.queries.probe import Probe
from spectrapoly.core.sets.added_rays import ray_variables
from spectrapoly.core.sets.convex import Shadow

_TILTS = np.array([0, 1e-5, 1e-3, 1e-2, 1e-1])  # a normal on the edge of the polar cone may have no support point


def from_the_set(probe: Probe, points: Array, lifts: Array | None, enough: Array) -> tuple[Array, Array]:
    """A lower and an upper bound of each point's distance. If ``lifts`` are given, they are tried before a solve."""
    embedding, lower, upper = probe.embedding, np.zeros(len(points)), np.full(len(points), np.inf)
    if lifts is not None and len(lifts) == len(points):
        with suppress(NumericalError):
            upper = _apart(probe, points, probe.points_at(lifts))
    if len(far := np.flatnonzero(~(upper <= enough))):
        found = point_distances(embedding, points[far], enough[far].min())
        upper[far] = np.fmin(upper[far], _apart(probe, points[far], probe.points(found.points)))
        if (still := ~(upper[far] <= enough[far])).any():
            lower[far[still]] = _depths(probe, points[far[still]], found.cuts[still])
    return lower, upper


def _apart(probe: Probe, points: Array, exact: Enclosure) -> Array:
    """An upper bound of each point's distance, from an audited point of the set near it.

    The set's lines are known only to a small angle, so a long move along them adds a little.
    """
    gaps = points - exact.middle
    along = norms(gaps @ probe.embedding.lines.T)
    return norms(probe.across_lines(gaps)) + norms(exact.radius) + tolerances.PARALLEL * along


def _depths(probe: Probe, points: Array, cuts: Array) -> Array:
    """How far each point lies beyond a valid row, which is made of its cut and of the set's equations."""
    embedding = probe.embedding
    depths = np.maximum(embedding.oracle.depths(cuts, embedding.coordinates(points)), 0)
    towards = (
        unit(embedding.rows(cuts)[:, 1:]) * depths[:, None]
        + (embedding.origin - points) @ embedding.normals.T @ embedding.normals
    )
    valid = probe.valid(cuts * (depths > 0)[:, None], unit(towards))
    values = valid.rows[:, 0] + np.einsum("ij,ij->i", valid.normals, points) + valid.errors(points)
    return np.maximum(-values, 0) / np.maximum(norms(abs(valid.normals) + valid.normal_errors), np.finfo(float).tiny)


def from_the_cone(probe: Probe, rays: Array) -> Array:
    """An upper bound of the distance from the recession cone, for unit rays that are orthogonal to the lines."""
    cone, found = probe.embedding.cone, ray_distances(probe.embedding, rays)
    return found.upper if cone is None else _off(probe, rays, probe.directions(cone, found.points))


def recede_evidently(probe: Probe, rays: Array) -> bool:
    """Whether the rays are recession directions whose lifts need no solve: their own, or those of `add_cone`."""
    convex, variables = probe.reduction.searched.convex, np.arange(probe.audit.variables)
    if not isinstance(convex, Shadow) and probe.embedding.cone is not None:
        lifts, axis = rays, Directions.axis(probe.embedding.cone).lifts[0]
    elif (added := ray_variables(convex, rays)) is not None:
        lifts = (variables == added[:, None]).astype(float)
        axis = lifts.sum(axis=0)
    else:
        return False
    with suppress(NumericalError):
        return bool(_off(probe, rays, probe.audit.primal.directions(axis, lifts).images).max() <= tolerances.VERIFY)
    return False


def _off(probe: Probe, rays: Array, exact: Enclosure) -> Array:
    return ray_errors(rays, Enclosure(probe.across_lines(exact.middle), exact.radius))


def least_from_the_cone(probe: Probe, ray: Array) -> float:
    """A lower bound of a unit ray's distance from the recession cone.

    No valid row falls along a recession direction. So the rate at which one falls along the ray is such a bound.
    """
    embedding, normals = probe.embedding, -ray[None]
    if embedding.cone is not None:
        [nearest] = Directions.at(embedding.cone, ray_distances(embedding, ray[None]).points).units @ embedding.axes
        inward = unit(probe.reduction.evidence.sources()[0].slater_row[1:])
        normals = unit(max(ray @ nearest, 0) * nearest - ray) + _TILTS[:, None] * inward
    valid = probe.supporting(normals)[0]
    falls = -valid.normals @ ray - norms(valid.normal_errors)
    return float(np.max(falls / np.maximum(norms(abs(valid.normals) + valid.normal_errors), np.finfo(float).tiny)))
