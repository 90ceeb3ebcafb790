"""The sure and the possible part of a region in two coordinates, as a picture needs them.

Each is found by a sandwich in the plane. Between two points of its boundary, a convex set lies in the triangle of
their chord and their tangents. Where that triangle is higher than the picture can show, the polytope is asked for its
farthest point beyond the chord. The sure polygon is made of the chords and the possible one of the tangents, so that
the first is never too large, and the second never too small.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.errors import EmptySetError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.regions.inner import InnerPolytope
from spectrapoly.core.regions.outer import OuterPolytope
from spectrapoly.core.regions.plane import AXES, clipped


@dataclass(frozen=True, eq=False)
class _Tangent:
    """The projection lies in normal · x ≤ level, and has a point on that line, up to a solver's tolerance."""

    normal: Array
    level: float
    point: Array


def inner_polygon(inner: InnerPolytope, pair: tuple[int, int], resolution: Array) -> Array:
    """The corners of a polygon in the projection, anticlockwise. There are none if the polytope is empty.

    ``resolution`` has a length for each of the two coordinates. In those units, the projection is within 1 of it.
    """
    plane = np.eye(len(inner.centre))[list(pair)] / resolution[:, None]

    def tangent_for(normal: Array) -> _Tangent:
        point = inner.farthest(normal @ plane)
        if point is None:
            raise EmptySetError("no point is known to lie in the set")
        return _Tangent(normal, float(normal @ plane @ point), plane @ point)

    return _distinct(np.array([tangent.point for tangent in _tangents(tangent_for)]).reshape(-1, 2)) * resolution


def outer_polygon(outer: OuterPolytope, pair: tuple[int, int], resolution: Array) -> Array:
    """The same for a polygon that holds the projection, and is within 1 of it."""
    plane = np.eye(outer.matrix.shape[1])[list(pair)] / resolution[:, None]

    def tangent_for(normal: Array) -> _Tangent:
        level, point = outer.farthest(normal @ plane)
        return _Tangent(normal, level, plane @ point)

    return _distinct(_enclosed_by(_tangents(tangent_for))) * resolution


def _tangents(tangent_for: Callable[[Array], _Tangent]) -> list[_Tangent]:
    """Anticlockwise, and none for an empty polytope. In this order, each programme starts near its solution."""
    try:
        found = [tangent_for(AXES[0])]
        for axis in (*AXES[1:], None):
            pending = [found[0] if axis is None else tangent_for(axis)]
            while pending:
                normal = _chord_normal(found[-1], pending[-1])
                middle = None if normal is None else tangent_for(normal)
                if middle is None:
                    found.append(pending.pop())
                elif middle.normal @ (middle.point - found[-1].point) > 1:
                    pending.append(middle)
                else:
                    found += [middle, pending.pop()]
    except EmptySetError:
        return []
    return found[:-1]


def _chord_normal(start: _Tangent, end: _Tangent) -> Array | None:
    """The outer unit normal of the chord. None if the triangle over it is no higher than 1."""
    chord = end.point - start.point
    length = float(np.hypot(*chord))
    if length <= 1:
        return None
    normal = np.array([chord[1], -chord[0]]) / length
    sines = -start.normal @ chord / length, end.normal @ chord / length  # of the triangle's angles at the chord
    sine_of_sum = start.normal[0] * end.normal[1] - start.normal[1] * end.normal[0]
    return normal if min(sines) > 0 and length * sines[0] * sines[1] > sine_of_sum else None


def _enclosed_by(tangents: list[_Tangent]) -> Array:
    if not tangents:
        return np.zeros((0, 2))
    right, top, left, bottom = (min(t.level for t in tangents if (t.normal == axis).all()) for axis in AXES)
    corners = np.array([[-left, -bottom], [right, -bottom], [right, top], [-left, top]])
    for tangent in tangents:
        corners = clipped(corners, tangent.normal, tangent.level)
    return corners


def _distinct(corners: Array) -> Array:
    """Without the corners that repeat the one before."""
    is_new = (corners != np.roll(corners, 1, axis=0)).any(axis=1)
    return corners[is_new] if is_new.any() else corners[:1]
