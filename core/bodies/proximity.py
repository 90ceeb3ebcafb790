"""Distances from a set and from its recession cone, bounded on both sides, in the user's coordinates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.bodies.chart import Chart, ReducedChart
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class Distances:
    lower: Array
    """From a cut."""
    upper: Array
    """To a witness."""
    points: Array
    """The witnesses, as points (u, w) of the body."""
    cuts: Array
    """Those of the lower bounds, as rows (1, h) of the body."""


def point_distances(chart: Chart, points: Array, enough: float) -> Distances:
    """Bracket each point's distance from the set: tightly, unless it is clearly within ``enough``."""
    body, targets = chart.body, chart.coordinates(points)
    off = norms((points - chart.origin) @ chart.normals.T)
    if not body.dimension:
        return Distances(off, off, np.zeros((len(points), body.hidden)), np.ones((len(points), 1)))
    contacts = body.nearest(targets, enough)
    for precise in (False, True):
        lower = np.hypot(off, np.maximum(body.depths(contacts.cuts, targets), 0))
        upper = np.hypot(off, body.distances(contacts.points, targets))
        loose = np.flatnonzero(~(upper <= np.maximum(enough, lower * (1 + tolerances.SAME) + chart.resolution)))
        if precise or not len(loose):
            break
        body.improve(contacts, loose, body.project(targets[loose]), targets[loose])
    return Distances(lower, upper, contacts.points, contacts.cuts)


@dataclass(frozen=True, eq=False)
class Directions:
    """Recession directions, one a row."""

    units: Array
    """Of length 1, in the coordinates scales · u of the set's body."""
    lifts: Array
    """In the lifted variables, at the same length."""

    @staticmethod
    def at(cone: ReducedChart, points: Array) -> Directions:
        """For points (u, w) of a cone; its axis stands for a point too near the apex to tell."""
        is_clear = norms(cone.points(points)) > tolerances.CLEAR * norms(cone.origin)
        points = np.where(is_clear[:, None], points, 0.0)
        lengths = norms(cone.points(points))[:, None]
        return Directions(cone.points(points) / lengths, cone.lifts(points) / lengths)

    @staticmethod
    def axis(cone: ReducedChart) -> Directions:
        return Directions.at(cone, np.zeros((1, cone.body.dimension + cone.body.hidden)))


def off_ray(rays: Array, directions: Array) -> Array:
    """The distance of each unit ray from the half-line of its unit direction."""
    along = np.maximum(np.einsum("ij,ij->i", rays, directions), 0)
    return norms(rays - along[:, None] * directions)


def ray_distances(chart: Chart, rays: Array) -> Distances:
    """Bracket the distance from the recession cone of unit rays that are orthogonal to the lines."""
    cone = chart.cone
    if cone is None:
        return Distances(np.ones(len(rays)), np.ones(len(rays)), *np.zeros((2, len(rays), 0)))
    found = point_distances(cone, rays @ chart.axes.T, 0.0)
    upper = off_ray(rays, Directions.at(cone, found.points).units @ chart.axes)
    return Distances(np.hypot(found.lower, norms(rays @ chart.normals.T)), upper, found.points, found.cuts)
