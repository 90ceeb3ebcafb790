"""A whole polyhedron from one of its descriptions, in doubles. `exact_conversion` takes over where they cannot tell."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import norms, orthonormal, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.cones import rounded_structure
from spectrapoly.core.polyhedra.frame import Frame
from spectrapoly.core.polyhedra.order import anticlockwise
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine

_ON, _OFF = 1e-13, 1e-8  # in a round frame, a generator nearer than the first lies on a row, and beyond the second not
_ROUND = 10  # in a frame that fits the polyhedron, its spread is within this factor of 1 along every axis


def from_generators(
    vertices: Array, rays: Array, lines: Array, engine: PolyhedronEngine, units: Array | None = None
) -> Polyhedron:
    """The irredundant polyhedron conv(vertices) + cone(rays) + span(lines). ``units`` default to their own."""
    directions = np.vstack([rays, lines, -lines])
    directions = directions[directions.any(axis=1)]
    frame = Frame.of(vertices, directions, units=units)
    given = np.c_[np.arange(len(vertices) + len(directions)) < len(vertices), np.vstack([vertices, directions])]
    inside = frame.generators_in(given)
    if len(directions) or not frame.dimension:
        dual = rounded_structure(unit(inside), engine)
    else:
        dual = rounded_structure(inside, engine, np.eye(1, frame.dimension + 1)[0])
    is_vertex = given[:, 0] > 0
    facets = frame.rows_out(dual.rays[dual.incidence @ is_vertex.astype(int) > 0])
    both_ways = span(unit(given[dual.is_equation, 1:] / frame.units)) * frame.units
    return assembled(given[dual.is_facet], both_ways, facets, frame.equations)


def from_inequalities(matrix: Array, bounds: Array, engine: PolyhedronEngine) -> Polyhedron | None:
    """The irredundant polyhedron {x : matrix · x ≤ bounds}, or None if it seems empty. It should be of size about 1."""
    rows = np.vstack([np.c_[bounds, -matrix], np.eye(1, matrix.shape[1] + 1)])
    cone = rounded_structure(unit(rows), engine)
    is_vertex = cone.rays[:, 0] > tolerances.AT_INFINITY
    if not is_vertex.any():
        return None
    generators = np.c_[is_vertex, cone.rays[:, 1:] / np.where(is_vertex, cone.rays[:, 0], 1)[:, None]]
    flat = span(unit(matrix[cone.is_equation[:-1]]))
    equations = np.c_[-flat @ generators[np.argmax(is_vertex), 1:], flat]
    is_facet = cone.is_facet & rows[:, 1:].any(axis=1) & (cone.incidence.T @ is_vertex.astype(int) > 0)
    return assembled(generators, span(cone.lines[:, 1:]), rows[is_facet], equations)


def assembled(generators: Array, lines: Array, facets: Array, equations: Array, normalise: bool = True) -> Polyhedron:
    """From generators (1, x) and (0, d), independent lines, and rows (b, -a), with each equation once."""
    rows, is_vertex = np.vstack([facets, equations, -equations]), generators[:, 0] > 0
    rows = rows / norms(rows[:, 1:])[:, None] if normalise else rows
    vertices, rays = generators[is_vertex, 1:], unit(generators[~is_vertex, 1:])
    return anticlockwise(Polyhedron(vertices, rays, orthonormal(lines), 0.0 - rows[:, 1:], rows[:, 0] + 0.0))[0]


def solid_polytope(matrix: Array, bounds: Array, engine: PolyhedronEngine) -> Polyhedron | None:
    """`from_inequalities` in any units, if the answer is a solid polytope and clear of doubt.

    A first answer gives a frame, in which the polytope is round and is found again.
    """
    rows, n = np.c_[bounds, -matrix], matrix.shape[1]
    sizes = abs(matrix) / np.where(bounds != 0, abs(bounds), np.inf)[:, None]
    frame = Frame(np.zeros(n), 1 / np.where(sizes.any(axis=0), sizes.max(axis=0), 1), np.eye(n))
    try:
        first = _polytope_in(frame, rows, engine)
        if first is None or (frame := Frame.of(first[1][:, 1:], matrix[:0], _OFF)).dimension < n:
            return None
        if (second := _polytope_in(frame, rows, engine)) is None:
            return None
    except NumericalError:
        return None
    (found, vertices), inside = second, unit(frame.rows_in(rows))
    spreads = np.linalg.svd(found.vertices / np.sqrt(len(vertices)), compute_uv=False)
    if not (1 / _ROUND < spreads[-1] <= spreads[0] < _ROUND and is_clear(inside, unit(frame.generators_in(vertices)))):
        return None
    chunks = np.array_split(unit(np.c_[found.b, -found.A]), 1 + len(found.b) * len(rows) // tolerances.CHUNK)
    facets = np.concatenate([np.argmax(chunk @ inside.T, axis=1) for chunk in chunks])
    return assembled(vertices, matrix[:0], rows[facets], rows[:0], normalise=False)


def _polytope_in(frame: Frame, rows: Array, engine: PolyhedronEngine) -> tuple[Polyhedron, Array] | None:
    """The polytope in the frame's coordinates, and its vertices as (1, x)."""
    inside = unit(frame.rows_in(rows))
    if (found := from_inequalities(-inside[:, 1:], inside[:, 0], engine)) is None or not found.bounded:
        return None
    return found, frame.generators_out(np.c_[np.ones(len(found.vertices)), found.vertices])


def is_clear(rows: Array, generators: Array) -> bool:
    """Whether each unit generator is clearly on each unit row, or clearly inside it."""
    row, generator = pairs_below(rows, generators, _OFF)
    return bool(abs(np.einsum("ij,ij->i", rows[row], generators[generator])).max(initial=0) <= _ON)


def clear_hull(vertices: Array, rays: Array, lines: Array, engine: PolyhedronEngine) -> Polyhedron | None:
    """`from_generators`, unless some generator is too near a facet or the affine hull for doubles to tell."""
    try:
        p = from_generators(vertices, rays, lines, engine)
    except NumericalError:
        return None
    directions = np.vstack([rays, lines, -lines])
    frame = Frame.of(vertices, directions)
    given = np.c_[np.arange(len(vertices) + len(directions)) < len(vertices), np.vstack([vertices, directions])]
    rows = np.c_[p.b, -p.A][: len(p.b) - 2 * len(frame.equations)]
    distinct = np.unique(frame.generators_in(given[: len(vertices)]).round(8), axis=0)
    is_apart = len(distinct) == len(np.unique(vertices, axis=0))
    return p if is_apart and is_clear(unit(frame.rows_in(rows)), unit(frame.generators_in(given))) else None
