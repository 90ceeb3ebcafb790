"""In the plane: few sides between two nested polygons, with no further solve.

The cuts found so far make a polygon about the set, and the points found make one inside it. Any line that touches the
first is a valid cut, and any point within ε of the second has a witness. So walk along a cut as far as such points
reach, turn there onto the next line that touches, and go on.
"""

from __future__ import annotations

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.pool import Pool
from spectrapoly.core.polyhedra.conversion import from_generators
from spectrapoly.core.polyhedra.order import anticlockwise
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.search.outer_approximation import OuterApproximation

_NORMALS = 128  # round the inner polygon's corners with these
_REACH = 0.998  # of ε; below the cosine of half their angle


def nested_cuts(
    pool: Pool, scales: Array, approximation: OuterApproximation, eps: float, engine: PolyhedronEngine
) -> Array:
    """Fewer cuts than an outer approximation has, which keep its rays. Raises NumericalError if none are found."""
    own = approximation.rows[1:][approximation.active[1:]]
    known = OuterApproximation.of_cuts(np.vstack([own, pool.cuts]), engine).checked(engine)
    rays, none = approximation.generators[~approximation.finite, 1:] * scales, np.zeros((0, 2))
    about = Polyhedron(known.vertices(known.finite) * scales, rays, none, none, none[:, 0])
    sides = sides_between(about, pool.hull.generators[pool.hull.is_point], eps, engine) * np.r_[1, scales]
    cuts = np.vstack([sides / sides[:, :1], approximation.rows[1:][approximation.along_rays[1:]]])
    if len(cuts) >= len(own) or not (sides[:, 0] > 0).all():
        raise NumericalError("nesting spares no side")
    return cuts


def sides_between(outer: Polyhedron, points: Array, eps: float, engine: PolyhedronEngine) -> Array:
    """Rows (b, -a). Of an unbounded polygon, they leave out the two sides along its rays."""
    outer = anticlockwise(outer)[0]
    corners, rays = outer.vertices, unit(outer.rays)
    normals, levels = _reach(points, rays, eps, engine)
    along = -rays[0] if len(rays) else unit(corners[1] - corners[0])
    left = float(_turns(along, rays[-1:])[0]) if len(rays) else 2 * np.pi
    here, touched = corners[0], corners[0 if len(rays) else 1]
    rows = [] if len(rays) else [_row(here, along)]
    for _ in corners:
        speeds = normals @ along
        here = here + along * ((levels - normals @ here)[speeds > 0] / speeds[speeds > 0]).min(initial=np.inf)
        if (touched - here) @ along > 0:  # a corner has its witness, though it may be just out of reach
            here = touched
        turns = _turns(along, corners - here)
        if not 0 < turns.min() < left:
            break
        touched = corners[np.argmin(turns)]
        along, left = unit(touched - here), left - turns.min()
        rows.append(_row(touched, along))
    return np.array(rows).reshape(-1, 3)


def _reach(points: Array, rays: Array, eps: float, engine: PolyhedronEngine) -> tuple[Array, Array]:
    """The outer normals and levels of a polygon whose points are all within ε of the points' hull plus the rays."""
    angles = 2 * np.pi * np.arange(_NORMALS) / _NORMALS
    even = np.c_[np.cos(angles), np.sin(angles)]
    normals = np.vstack(
        [unit(from_generators(points, rays, rays[:0], engine).A), even[(even @ rays.T < 0).all(axis=1)]]
    )
    return normals, (points @ normals.T).max(axis=0) + _REACH * eps


def _turns(along: Array, vectors: Array) -> Array:
    """The angle to the left, from a direction to each vector."""
    angles = np.arctan2(along[0] * vectors[:, 1] - along[1] * vectors[:, 0], vectors @ along)
    return np.where(norms(vectors) > 0, abs(angles), np.inf)


def _row(point: Array, along: Array) -> Array:
    inward = np.array([-along[1], along[0]])
    return np.r_[-inward @ point, inward]
