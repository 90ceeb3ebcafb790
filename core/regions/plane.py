"""Convex polygons, each given by its corners in anticlockwise order."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array

AXES = np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]])
"""The outer normals of a rectangle, anticlockwise."""


def farthest_corner(corners: Array, polygon: Array) -> tuple[float, Array]:
    """The largest distance from any of the corners to the boundary of a polygon, and its direction."""
    sides, offsets = _following(polygon) - polygon, corners[:, None] - polygon
    shares = (offsets * sides).sum(axis=2) / np.maximum((sides**2).sum(axis=1), tolerances.TINY)
    gaps = offsets - np.clip(shares, 0, 1)[..., None] * sides
    distances = np.hypot(gaps[..., 0], gaps[..., 1])
    corner = np.argmax(distances.min(axis=1))
    side = np.argmin(distances[corner])
    return float(distances[corner, side]), gaps[corner, side] / max(distances[corner, side], tolerances.TINY)


def clipped(corners: Array, normal: Array, level: float) -> Array:
    """The part of a polygon with normal · x ≤ level.

    If no corner is beyond that line, or rounding puts all of them there, it is the very array that was given.
    """
    excess = corners @ normal - level
    if excess.max() <= 0 or excess.min() > 0:
        return corners
    next_excess = _following(excess)
    is_crossing = (excess > 0) != (next_excess > 0)
    shares = excess / np.where(is_crossing, excess - next_excess, 1.0)
    crossings = corners + shares[:, None] * (_following(corners) - corners)
    return np.stack([corners, crossings], axis=1)[np.stack([excess <= 0, is_crossing], axis=1)]


def _following(items: Array) -> Array:
    """For each item, the next one around the polygon."""
    return np.concatenate([items[1:], items[:1]])
