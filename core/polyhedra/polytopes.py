"""The quick conversion of a solid polytope: one convex hull, in coordinates in which it has the same width every way.

The engine splits what rounding has bent, so a facet may come in pieces and a vertex as a cluster. These are joined by
their incidences. A facet is dropped if each vertex that lies on it lies on one other facet too, and a vertex likewise.
That moves the boundary by no more than the tolerance for lying on a facet, whatever small features there are.

Each function gives None for a polyhedron that is, or nearly is, unbounded, flat or empty. The same goes for
one with a feature near the origin that is tiny beside its width, such as x + y ≥ 10 with 0 ≤ x, y ≤ 10²⁰, since that
tolerance is a share of the width. `rounded_cone` takes all of those.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import paired_dots, shortest_above, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.balancing import column_units, distances_of_rows
from spectrapoly.core.polyhedra.rounding import SHARE, refined_on_rows, relative_values
from spectrapoly.core.ports.engine import PolyhedronEngine

_THINNEST = 1e-9  # of its terms: with less room at the centre than this, a row may be an equation
_FARTHEST = 1e6  # times the nearest facet's distance: a vertex that is farther out may be a ray
_OFF_CENTRE = 0.02  # of the centre's distance: seen from a point that is nearer to a facet, vertices lose digits
_COARSEST = 1e-9  # of the distance from the centre: a vertex that misses a facet by more is never on it
_POLISH = 100 * SHARE  # of its scale: an entry that refinement would move farther stays as the engine gave it
_FINEST = 16 * tolerances.ROUNDING  # of its terms: what evaluating a row may lose
_ROWS_AT_ONCE = 10_000  # of a sparse product, which can have thousands of entries in each
_DENSE_PRODUCTS = 8_000_000  # so many take less time than making a sparse matrix
_CLEARLY_OFF = 1e-8  # of the distance from the centre: the engine cannot have mistaken such a gap


@dataclass(frozen=True, eq=False)
class Polytope:
    """Both descriptions, neither of them redundant."""

    points: Array
    """Rows (1, x)."""
    rows: Array
    """Rows (b, -a)."""


def from_points(points: Array, engine: PolyhedronEngine, is_exact: bool) -> Polytope | None:
    """For rows (1, x). Its vertices are among them. ``is_exact`` data must leave no doubt of any incidence."""
    if _has_a_tiny_feature(points) or (found := _hull(points, engine)) is None:
        return None
    rows, facet, point = found
    corners, corner = np.unique(point, return_inverse=True)
    if (faces := _faces(points[corners], rows, corner, facet)) is None:
        return None
    vertices, rows = points[corners[faces.vertices]], rows[faces.facets]
    sizes = abs(vertices).max(axis=0)
    rows = _polished(
        rows, vertices, faces.pairs[::-1], (abs(rows) @ sizes)[:, None] / np.maximum(sizes, tolerances.TINY)
    )
    return None if is_exact and not _is_clear(points, rows) else Polytope(vertices, rows)


def from_rows(rows: Array, engine: PolyhedronEngine, is_exact: bool) -> Polytope | None:
    """For rows (b, -a) with a ≠ 0. Its facets are among them.

    Seen from an interior point, the rows are the points of the polar polytope, whose facets are the vertices.
    """
    if (inside := _interior_point(rows)) is None or (found := _vertices_about(inside, rows, engine)) is None:
        return None
    centre = found[0].mean(axis=0)
    if (rows @ inside < _OFF_CENTRE * (rows @ centre)).any():
        found = _vertices_about(centre, rows, engine)
    if found is None:
        return None
    points, vertex, row = found
    if _has_a_tiny_constant(rows, points):
        return None
    needed, facet = np.unique(row, return_inverse=True)
    if (faces := _faces(points, rows[needed], vertex, facet)) is None:
        return None
    points, facets = points[faces.vertices], rows[needed[faces.facets]]
    points = _polished(points, facets, faces.pairs, abs(points).max(axis=0))
    points /= points[:, :1]
    return None if is_exact and not _is_clear(points, rows) else Polytope(points, facets)


def outermost(points: Array, engine: PolyhedronEngine) -> Array | None:
    """The indices of some of the rows (1, x), among them every vertex of their hull. This is quicker than all faces."""
    if _has_a_tiny_feature(points) or (found := _hull(points, engine)) is None:
        return None
    return np.unique(found[2])


def _has_a_tiny_feature(points: Array) -> bool:
    """For rows (1, x): whether a point, or one end of a coordinate's range, is not 0 but tiny beside the others."""
    coordinates = points[:, 1:]
    ends = np.vstack([coordinates.min(axis=0), coordinates.max(axis=0)])
    tiny = abs(ends).max(axis=0) / _FARTHEST
    return bool(ends[abs(ends) <= tiny].any() or coordinates[(abs(coordinates) <= tiny).all(axis=1)].any())


def _has_a_tiny_constant(rows: Array, vertices: Array) -> bool:
    """Whether one of the rows (b, -a) has a b that is not 0, but tiny beside the largest terms of a · x."""
    is_tiny = _FARTHEST * abs(rows[:, 0]) <= abs(rows) @ abs(vertices).max(axis=0)
    return bool(rows[is_tiny, 0].any())


def _whitening(points: Array) -> tuple[Array, Array] | None:
    """For rows (1, x): a matrix that takes them to (1, u), where u has mean 0 and spread 1, and its inverse."""
    sizes = abs(points[:, 1:]).max(axis=0, initial=0)
    if len(points) < points.shape[1] or not sizes.all():
        return None
    centre = points.mean(axis=0)
    offsets = points[:, 1:] - centre[1:]
    _, spreads, axes = np.linalg.svd(offsets / (sizes * np.sqrt(len(points))), full_matrices=False)
    if not spreads[-1] > _THINNEST:
        return None
    there, back = np.eye(len(centre)), np.eye(len(centre))
    there[1:, 1:] = axes.T / spreads / sizes[:, None]
    there[0, 1:] = -centre[1:] @ there[1:, 1:]
    back[1:, 1:], back[0] = spreads[:, None] * axes * sizes, centre
    return there, back


def _hull(points: Array, engine: PolyhedronEngine) -> tuple[Array, Array, Array] | None:
    """The engine's facets of some rows (1, x), and the index pairs of a facet and a point on it."""
    if (change := _whitening(points)) is None:
        return None
    there, _ = change
    try:
        rows, facet, point = engine.hull(points @ there[:, 1:])
    except NumericalError:
        return None
    return rows @ there.T, facet, point


def _interior_point(rows: Array) -> Array | None:
    """As (1, x): the origin if it serves, else a point that is about as far inside each row as one can be."""
    if (rows[:, 0] > 0).all():
        return np.eye(1, rows.shape[1])[0]
    units = column_units(rows, distances_of_rows(rows))
    even = unit(np.vstack([rows * units, np.eye(1, rows.shape[1])]))
    inside = shortest_above(even, np.ones(len(even)))
    return None if inside is None else inside * units / (inside[0] * units[0])


def _vertices_about(inside: Array, rows: Array, engine: PolyhedronEngine) -> tuple[Array, Array, Array] | None:
    """The vertices as rows (1, x), and the index pairs of a vertex and a row through it."""
    slacks = rows @ inside
    if not (slacks > _THINNEST * (abs(rows) @ abs(inside))).all():
        return None
    polar = rows / -slacks[:, None]
    polar[:, 0] = 1
    if (found := _hull(polar, engine)) is None:
        return None
    facets, vertex, row = found
    if not (_FARTHEST * facets[:, 0] > facets @ polar.mean(axis=0)).all():
        return None
    points = inside - facets / facets[:, :1]
    points[:, 0] = 1
    return points, vertex, row


@dataclass(frozen=True, eq=False)
class _Faces:
    """The vertices and facets of a polytope among some points and rows, and which of them meet."""

    vertices: Array
    facets: Array
    """Both are the indices of those that are kept."""
    pairs: tuple[Array, Array]
    """A vertex and a facet through it, each by its place among the kept ones."""


def _faces(points: Array, rows: Array, point: Array, row: Array) -> _Faces | None:
    """The points and rows that matter, given the engine's pairs of a point on a row. None if it has erred."""
    if (change := _whitening(points)) is None:
        return None
    there, back = change
    slacks, terms = rows @ back[0], abs(rows) @ abs(points).max(axis=0)
    if not (slacks > _THINNEST * terms).all():
        return None
    points, rows, terms = points @ there, rows @ back.T / slacks[:, None], terms / slacks
    # From here on, each row has the value 1 at the centre. A point is on it within the rule's share of its terms, or
    # within twice the engine's own misses. But a thin polytope has large terms, so that allowance is capped.
    coarsest = np.maximum(_COARSEST, _FINEST * terms)
    allowed = np.minimum(SHARE * terms, coarsest)
    np.maximum.at(allowed, row, 2 * abs(paired_dots(rows, row, points, point)))
    if (allowed > coarsest).any():
        return None

    tightened = rows.copy()
    tightened[:, 0] -= allowed
    row, point = pairs_below(tightened, points, 0.0)
    values = paired_dots(rows, row, points, point)
    if (values < -coarsest[row]).any():
        return None
    is_facet = _is_maximal(row, point, abs(values), len(rows), len(points))
    chosen = is_facet[row]
    is_vertex = _is_maximal(point[chosen], row[chosen], abs(values[chosen]), len(points), len(rows))
    chosen &= is_vertex[point]
    pairs = (np.cumsum(is_vertex) - 1)[point[chosen]], (np.cumsum(is_facet) - 1)[row[chosen]]
    return _Faces(np.flatnonzero(is_vertex), np.flatnonzero(is_facet), pairs)


def _is_maximal(owner: Array, member: Array, misses: Array, owners: int, members: int) -> Array:
    """Which owners have members that no other owner has all of. Of equal ones, that with the least miss counts."""
    sizes, worst = np.bincount(owner, minlength=owners), np.zeros(owners)
    np.maximum.at(worst, owner, misses)
    rank = np.empty(owners, dtype=int)
    rank[np.lexsort([worst, -sizes])] = np.arange(owners)
    if owners * owners * members <= _DENSE_PRODUCTS:
        table = np.zeros((owners, members), dtype=np.float32)
        table[owner, member] = 1
        is_covered = (table @ table.T == sizes[:, None].astype(np.float32)) & (rank < rank[:, None])
        return ~is_covered.any(axis=1) & (sizes > 0)
    starts = np.concatenate([[0], np.cumsum(sizes)])
    entries = np.ones(len(owner), dtype=np.int32), member[np.argsort(owner, kind="stable")], starts
    incidence = sparse.csr_array(entries, shape=(owners, members))
    is_maximal, transposed = sizes > 0, incidence.T.tocsr()
    for start in range(0, owners, _ROWS_AT_ONCE):
        shared = incidence[start : start + _ROWS_AT_ONCE] @ transposed
        first = start + np.repeat(np.arange(shared.shape[0]), np.diff(shared.indptr))
        is_maximal[first[(shared.data == sizes[first]) & (rank[shared.indices] < rank[first])]] = False
    return is_maximal


def _polished(computed: Array, given: Array, pairs: tuple[Array, Array], scales: Array) -> Array:
    """The engine's entries are accurate to a share of their ``scales``. This makes each accurate to its own size."""
    is_tiny = abs(computed) <= SHARE * scales
    polished, _ = refined_on_rows(computed, given, pairs, [is_tiny, computed == 0])
    has_strayed = (abs(polished - computed) > _POLISH * scales).any(axis=1)
    polished[has_strayed] = computed[has_strayed]
    return polished


def _is_clear(points: Array, rows: Array) -> bool:
    """Whether each point is on each row but for a few roundings, or clearly inside it."""
    if (change := _whitening(points)) is None:
        return False
    there, back = change
    inside = rows @ back.T
    row, point = pairs_below(inside / inside[:, :1], points @ there, _CLEARLY_OFF)
    return bool(abs(relative_values(rows[row], points[point])).max(initial=0) <= 4 * _FINEST)
