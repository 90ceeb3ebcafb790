"""The oracle's estimates of distances from a set and from its recession cone, in the user's lengths.

Nothing here is audited. The search steers by these estimates. `queries.distances` audits their points and cuts, and so
makes the bounds that a set's queries and `verify` report.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.embedding import Embedding, ReducedEmbedding


@dataclass(frozen=True, eq=False)
class Distances:
    """Estimates of some distances from both sides, with the points and the cuts that give them."""

    lower: Array
    """The depth of each target beyond its cut."""
    upper: Array
    """The distance from each target to its witness."""
    points: Array
    """The witnesses, as points (u, w) of the set."""
    cuts: Array
    """The cuts of the lower bounds, as rows (1, h) of the set."""


def point_distances(embedding: Embedding, points: Array, enough: float) -> Distances:
    """Bracket each point's distance from the set: tightly, unless it is clearly within ``enough``."""
    oracle, targets = embedding.oracle, embedding.coordinates(points)
    off = norms((points - embedding.origin) @ embedding.normals.T)
    if not oracle.dimension:
        return Distances(off, off, np.zeros((len(points), oracle.hidden)), np.ones((len(points), 1)))
    contacts = oracle.nearest(targets, enough)
    for precise in (False, True):
        lower = np.hypot(off, np.maximum(oracle.depths(contacts.cuts, targets), 0))
        upper = np.hypot(off, oracle.distances(contacts.points, targets))
        loose = np.flatnonzero(~(upper <= np.maximum(enough, lower * (1 + tolerances.SAME) + embedding.resolution)))
        if precise or not len(loose):
            break
        oracle.improve(contacts, loose, oracle.project(targets[loose]), targets[loose])
    return Distances(lower, upper, contacts.points, contacts.cuts)


@dataclass(frozen=True, eq=False)
class Directions:
    """Recession directions, one a row."""

    units: Array
    """Of length 1, in the coordinates scales · u of the set's oracle."""
    lifts: Array
    """In the lifted variables, at the same length."""

    @staticmethod
    def at(cone: ReducedEmbedding, points: Array) -> Directions:
        """The directions of points (u, w) of a cone. The axis stands for a point that is too near the apex."""
        is_clear = norms(cone.points(points)) > tolerances.CLEAR * norms(cone.origin)
        points = np.where(is_clear[:, None], points, 0.0)
        lengths = norms(cone.points(points))[:, None]
        return Directions(cone.points(points) / lengths, cone.lifts(points) / lengths)

    @staticmethod
    def axis(cone: ReducedEmbedding) -> Directions:
        return Directions.at(cone, np.zeros((1, cone.oracle.dimension + cone.oracle.hidden)))


def off_ray(rays: Array, directions: Array) -> Array:
    """The distance of each unit ray from the half-line of its unit direction."""
    along = np.maximum(np.einsum("ij,ij->i", rays, directions), 0)
    return norms(rays - along[:, None] * directions)


def ray_distances(embedding: Embedding, rays: Array) -> Distances:
    """Bracket the distance from the recession cone of unit rays that are orthogonal to the lines."""
    cone = embedding.cone
    if cone is None:
        return Distances(np.ones(len(rays)), np.ones(len(rays)), *np.zeros((2, len(rays), 0)))
    found = point_distances(cone, rays @ embedding.axes.T, 0.0)
    upper = off_ray(rays, Directions.at(cone, found.points).units @ embedding.axes)
    return Distances(np.hypot(found.lower, norms(rays @ embedding.normals.T)), upper, found.points, found.cuts)
