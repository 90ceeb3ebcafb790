"""Distances from a set and from its recession cone, bounded on both sides, in the user's coordinates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.bodies.chart import Chart
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class Distances:
    lower: Array
    """From a cut."""
    upper: Array
    """To a witness."""
    points: Array
    """The witnesses, as points (u, w) of the body."""


def point_distances(chart: Chart, points: Array, enough: float) -> Distances:
    """Bracket each point's distance from the set: tightly, unless it is clearly within ``enough``."""
    body, targets = chart.body, chart.coordinates(points)
    off = norms((points - chart.origin) @ chart.normals.T)
    if not body.dimension:
        return Distances(off, off, np.zeros((len(points), body.hidden)))
    contacts = body.nearest(targets, enough)
    for precise in (False, True):
        lower = np.hypot(off, np.maximum(body.depths(contacts.cuts, targets), 0))
        upper = np.hypot(off, body.distances(contacts.points, targets))
        loose = np.flatnonzero(~(upper <= np.maximum(enough, lower * (1 + tolerances.SAME) + chart.resolution)))
        if precise or not len(loose):
            break
        body.improve(contacts, loose, body.project(targets[loose]), targets[loose])
    return Distances(lower, upper, contacts.points)


def nearest_directions(cone: Chart, points: Array) -> Array:
    """The unit directions of points (u, w) of a cone; its axis for a point too near the apex to tell."""
    directions = cone.points(points)
    return unit(np.where(norms(directions)[:, None] > tolerances.CLEAR * norms(cone.origin), directions, cone.origin))


def off_ray(rays: Array, directions: Array) -> Array:
    """The distance of each unit ray from the half-line of its unit direction."""
    along = np.maximum(np.einsum("ij,ij->i", rays, directions), 0)
    return norms(rays - along[:, None] * directions)


def ray_distances(chart: Chart, rays: Array) -> Distances:
    """Bracket the distance from the recession cone of unit rays that are orthogonal to the lines."""
    cone = chart.cone
    if cone is None:
        return Distances(np.ones(len(rays)), np.ones(len(rays)), np.zeros((len(rays), 0)))
    found = point_distances(cone, rays @ chart.axes.T, 0.0)
    upper = off_ray(rays, nearest_directions(cone, found.points) @ chart.axes)
    return Distances(np.hypot(found.lower, norms(rays @ chart.normals.T)), upper, found.points)
