"""What `contains` and `support` allow for, in a polyhedron whose two descriptions were rounded separately.

A result's entries are accurate to a share of its size, and not each to its own. So a ray may have a tiny entry where
the set's has none, and a vertex may miss its facets by a little.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import norms, paired_dots, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra import rounding
from spectrapoly.core.polyhedra.affine_hull import own_units
from spectrapoly.core.polyhedra.descriptions import Generated, Inequalities

_NARROW = 2 * tolerances.SAME  # the angle of a cone whose two edges `is_endless` may each take for noise
_COSINE = 2 * tolerances.ROUNDING  # what a sine or cosine of up to one turn leaves in place of a zero


def satisfies(rows: Inequalities, points: Array, allowed: Array) -> Array:
    """Which points meet all rows. Each row is ``allowed`` a miss, as coefficients of 1, of each |x[j]| and of ‖x‖."""
    widened = np.c_[rows.b + allowed[:, 0], -rows.A, allowed[:, 1:]]
    with_sizes = np.c_[np.ones(len(points)), points, abs(points), norms(points)]
    chunks = np.array_split(with_sizes, 1 + len(points) * len(widened) // tolerances.CHUNK)
    return np.concatenate([(chunk @ widened.T >= 0).all(axis=1) for chunk in chunks])


def for_a_distance(rows: Inequalities, distance: float) -> Array:
    """The allowance of `satisfies` that moves each row out by a distance."""
    return np.c_[distance * norms(rows.A), 0 * rows.A, 0 * rows.b]


def for_own_terms(rows: Inequalities, share: float) -> Array:
    """The allowance of `satisfies` that is a share of each row's own terms."""
    return np.c_[share * abs(rows.b), share * abs(rows.A), 0 * rows.b]


def for_own_generators(rows: Inequalities, generators: Generated) -> Array:
    """The allowance of `satisfies` that is twice what the polyhedron's own generators miss each row by.

    The two rows of an equation get the same, since its round-off may fall on either side.
    """
    misses, lengths = _misses(rows, generators.vertices), norms(rows.A)
    by_row = {(row + 0.0).tobytes(): miss for row, miss in zip(rows.rows, misses, strict=True) if miss}
    misses = np.maximum(misses, [by_row.get((0.0 - row).tobytes(), 0.0) for row in rows.rows])
    misses = np.minimum(misses, tolerances.RESOLUTION * (lengths * abs(generators.vertices).max() + abs(rows.b)))
    tilts = np.minimum((unit(generators.directions) @ rows.A.T).max(axis=0, initial=0), tolerances.PARALLEL * lengths)
    return np.c_[2 * misses, 0 * rows.A, 2 * tilts]


def as_meant(directions: Array, sizes: Callable[[], Array]) -> Array:
    """A user's directions without entries such as cos(π/2), which would make the support infinite along a ray.

    Such an entry is below the rounding of the largest one, also when each is weighted by the size of its coordinate.
    """
    is_tiny = (directions != 0) & (abs(directions) <= _COSINE * abs(directions).max(axis=1, keepdims=True))
    if not is_tiny.any():
        return directions
    terms = abs(directions) * sizes()
    return np.where(is_tiny & (terms < _COSINE * terms.max(axis=1, keepdims=True)), 0.0, directions)


def is_endless(generators: Generated, edges: Array, directions: Array) -> Array:
    """For each direction, whether it rises by more than noise along a ray, a line, or one of the further ``edges``."""
    endless = generators.directions
    units = own_units(generators.vertices, endless)
    noise = np.vstack([_noise(endless, units, tolerances.SAME), tolerances.VERIFY * abs(edges)])
    endless = np.vstack([endless, edges])
    doubt = _noise(directions, 1 / units, tolerances.RESOLUTION) @ abs(endless.T)
    return (directions @ endless.T > doubt + abs(directions) @ noise.T).any(axis=1)


def edges_of_narrow_cones(matrix: Array, vertices: Array, rays: Array, is_in_doubt: bool = False) -> Array:
    """In very unequal units, a cone opens by a tiny angle. That shows in tiny entries, not in terms that cancel.

    Such entries count if each edge has a ray of its own, or if they matter already as far out as the vertices lie.
    They all count if the set's recession cone ``is_in_doubt``, since nothing then shows them to be noise.
    """
    if not len(rays) or not len(matrix):
        return rays[:0]
    from scipy.spatial import KDTree  # slow to import

    normals, rays = unit(matrix), unit(rays)
    facet, ray = pairs_below(-normals, rays, _NARROW)
    slopes = paired_dots(normals, facet, rays, ray)
    has_twin = KDTree(rays).query(rays, k=2)[0][:, 1] <= _NARROW
    terms = paired_dots(abs(normals), facet, abs(rays), ray)
    reaches, widths = abs(rays) @ abs(vertices).max(axis=0), abs(normals) @ np.ptp(vertices, axis=0)
    matters = (-slopes < tolerances.PARALLEL) & (-slopes * reaches[ray] > tolerances.SAME * widths[facet])
    opens = (-slopes > tolerances.VERIFY * terms) & (has_twin[ray] | matters | is_in_doubt)
    own = rays[ray[opens]]
    edges = np.vstack([own, own - slopes[opens, None] * normals[facet[opens]]])
    return edges[(edges @ normals.T <= tolerances.VERIFY * abs(edges) @ abs(normals.T)).all(axis=1)]


def for_operations(rows: Inequalities, generators: Generated) -> tuple[Inequalities, Generated]:
    """Both descriptions without the entries that are noise, since operations take every entry for data."""
    if generators.is_bounded() or len(edges_of_narrow_cones(rows.A, generators.vertices, generators.rays)):
        return rows, generators
    units = own_units(generators.vertices, generators.directions)
    normals = _without_noise(rows.A, 1 / units, tolerances.RESOLUTION)
    rays, lines = (_without_noise(own, units, tolerances.SAME) for own in (generators.rays, generators.lines))
    cleaned = Generated(generators.vertices, rays, lines)
    turned = Inequalities(_along(normals, cleaned.directions), rows.b)
    return Inequalities(turned.A, rows.b + _misses(turned, generators.vertices)), cleaned


def _misses(rows: Inequalities, vertices: Array) -> Array:
    """By how much the vertices lie beyond each row."""
    corners, misses = np.c_[np.ones(len(vertices)), vertices], np.zeros(len(rows.b))
    row, vertex = pairs_below(rows.rows, corners, 0.0)
    np.maximum.at(misses, row, -paired_dots(rows.rows, row, corners, vertex))
    return misses


def _along(normals: Array, directions: Array) -> Array:
    """The normals, turned by their noise until they cut off none of the polyhedron's own directions."""
    row, direction = pairs_below(-unit(normals), unit(directions), 2 * rounding.SHARE)
    is_tight = rounding.relative_values(normals[row], directions[direction]) >= -rounding.SHARE
    is_tiny = abs(unit(normals)) <= tolerances.PARALLEL
    turned, misses = rounding.refined_on_rows(
        normals, directions, (row[is_tight], direction[is_tight]), [normals == 0, is_tiny]
    )
    is_mended = (misses <= rounding.SHARE) & (norms(turned - normals) <= tolerances.SAME * norms(normals))
    return np.where(is_mended[:, None], turned, normals)


def _without_noise(vectors: Array, units: Array, most: float) -> Array:
    return np.where(_noise(vectors, units, most) < abs(vectors), vectors, 0.0)


def _noise(vectors: Array, units: Array, most: float) -> Array:
    """How much of each entry may be rounding: a share of the vector's length in the given units.

    A unit may itself be noise. So it is never more than the entry, nor than the share ``most`` of the plain length.
    """
    in_units = tolerances.RESOLUTION * norms(vectors / units)[:, None] * units
    return np.minimum(np.minimum(in_units, most * norms(vectors)[:, None]), abs(vectors))
