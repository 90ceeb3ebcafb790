"""A whole polyhedron from one of its descriptions, by a float engine, for points and cuts that a search has found.

Those carry a solver's noise, so features are resolved to a share of the polyhedron's size. A user's own polyhedra go
through `completion`.
"""

from __future__ import annotations

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, orthonormal, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.affine_hull import AffineHull
from spectrapoly.core.polyhedra.cones import rounded_structure
from spectrapoly.core.polyhedra.order import anticlockwise
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine


def from_generators(
    vertices: Array, rays: Array, lines: Array, engine: PolyhedronEngine, units: Array | None = None
) -> Polyhedron:
    """The irredundant polyhedron conv(vertices) + cone(rays) + span(lines). ``units`` default to their own."""
    directions = np.vstack([rays, lines, -lines])
    directions = directions[directions.any(axis=1)]
    affine_hull = AffineHull.of(vertices, directions, units=units)
    given = np.c_[np.arange(len(vertices) + len(directions)) < len(vertices), np.vstack([vertices, directions])]
    inside = affine_hull.generators_in(given)
    if len(directions) or not affine_hull.dimension:
        dual = rounded_structure(unit(inside), engine)
    else:
        dual = rounded_structure(inside, engine, np.eye(1, affine_hull.dimension + 1)[0])
    is_vertex = given[:, 0] > 0
    facets = affine_hull.rows_out(dual.rays[dual.incidence @ is_vertex.astype(int) > 0])
    both_ways = span(unit(given[dual.is_equation, 1:] / affine_hull.units)) * affine_hull.units
    return _assembled(given[dual.is_facet], both_ways, facets, affine_hull.equations)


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
    return _assembled(generators, span(cone.lines[:, 1:]), rows[is_facet], equations)


def _assembled(generators: Array, lines: Array, facets: Array, equations: Array) -> Polyhedron:
    """From generators (1, x) and (0, d), independent lines, and rows (b, -a), with each equation once."""
    rows, is_vertex = np.vstack([facets, equations, -equations]), generators[:, 0] > 0
    rows = rows / norms(rows[:, 1:])[:, None]
    vertices, rays = generators[is_vertex, 1:], unit(generators[~is_vertex, 1:])
    return anticlockwise(Polyhedron(vertices, rays, orthonormal(lines), 0.0 - rows[:, 1:], rows[:, 0] + 0.0))[0]
