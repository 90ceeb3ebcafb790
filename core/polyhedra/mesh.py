"""The faces and edges of a polyhedron of dimension at most 3, inside a window."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import norms, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.conversion import from_inequalities
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.incidence import from_pairs, members

_ON = 1e-8  # of the window's size
_NO_EXTENT = 1e-6  # of the distance from the origin: a smaller polyhedron is drawn as a point
_FLAT = 1e-9  # of the longest side: a shorter one is rounding
_WITH_MARGIN = 1.12  # times the size of what is drawn
_ALIKE, _ASPECT = 3.6, 1.9  # sides within the first ratio are widened to the second, so that equal scales fit a page


@dataclass(frozen=True, eq=False)
class Mesh:
    """The part of a polyhedron that lies in a window, as polygons and edges for drawing."""

    points: Array
    faces: list[Array]
    """Polygons as indices of points, anticlockwise from outside. Those that the window makes are left out."""
    edges: Array
    """Pairs of indices: the polyhedron's own edges."""
    rims: Array
    """Pairs of indices: the edges that the window makes."""


def default_window(*polyhedra: Polyhedron) -> Array:
    """A range for each coordinate, with all vertices and a good stretch of each ray and line."""
    first = polyhedra[0]
    reach = float(norms(np.ptp(first.vertices, axis=0))) / 2
    if reach <= _NO_EXTENT * max(1, abs(first.vertices).max()):  # a lone vertex gives no scale
        reach = max(1.0, 20 * float(norms(polyhedra[-1].vertices - first.vertices[0]).max()))
    if len(first.lines):
        reach *= 3
    steps = [(p, reach * unit(d)) for p in polyhedra for d in (0 * p.vertices[0], *p.rays, *p.lines, *-p.lines)]
    points = np.array([end(p.vertices, axis=0) + step for p, step in steps for end in (np.min, np.max)])
    low, high = points.min(axis=0), points.max(axis=0)
    size = high - low
    size = np.where(size > _FLAT * size.max(), size, size.max() or 2.0)
    half = _WITH_MARGIN / 2 * np.where(size > size.max() / _ALIKE, np.maximum(size, size.max() / _ASPECT), size)
    return np.c_[(low + high) / 2 - half, (low + high) / 2 + half]


def mesh_of(p: Polyhedron, window: Array, engine: PolyhedronEngine) -> Mesh:
    centre, half, k = window.mean(axis=1), np.ptp(window, axis=1) / 2, p.dimension
    if len(p.b) and p.bounded and (abs(p.vertices - centre) < half).all():
        points, matrix, bounds = (p.vertices - centre) / half, p.A * half, p.b - p.A @ centre
    else:
        matrix = np.vstack([p.A * half, np.eye(k), -np.eye(k)])
        if (part := from_inequalities(matrix, np.r_[p.b - p.A @ centre, np.ones(2 * k)], engine)) is None:
            return Mesh(p.vertices[:0], [], np.zeros((0, 2), dtype=int), np.zeros((0, 2), dtype=int))
        points, matrix, bounds = part.vertices, part.A, part.b
    sides = np.c_[points > 1 - _ON, points < _ON - 1]
    axes = span(points - points.mean(axis=0), _ON)
    polygons = [_around(points, np.arange(len(points)), axes)] if len(axes) == 2 else []
    if len(axes) == 3:
        rows = np.c_[bounds, -matrix] / norms(matrix)[:, None]
        on = from_pairs(*pairs_below(rows, np.c_[np.ones(len(points)), points], _ON), (len(rows), len(points)))
        for i, normal in enumerate(unit(matrix)):
            first = unit(np.cross(normal, np.eye(3)[np.argmin(abs(normal))]))
            if len(corners := members(on, i)) >= 3 and not sides[corners].all(axis=0).any():
                polygons.append(_around(points, corners, np.array([first, np.cross(normal, first)])))
    pairs = [np.c_[polygon, np.roll(polygon, 1)] for polygon in polygons]
    if len(axes) == 1:  # a segment has an edge, but no polygon
        pairs.append(np.array([[0, 1]]))
    edges = np.unique(np.sort(np.vstack([np.zeros((0, 2), dtype=int), *pairs]), axis=1), axis=0)
    rim = sides[edges].all(axis=1).any(axis=1)
    return Mesh(centre + points * half, polygons, edges[~rim], edges[rim])


def _around(points: Array, corners: Array, plane: Array) -> Array:
    x, y = plane @ (points[corners] - points[corners].mean(axis=0)).T
    return corners[np.argsort(np.arctan2(y, x))]
