"""A whole polyhedron from one of its descriptions."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import EmptySetError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.order import anticlockwise
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import Generators, PolyhedronEngine
from spectrapoly.core.ports.incidence import irredundant


def from_generators(vertices: Array, rays: Array, lines: Array, engine: PolyhedronEngine) -> Polyhedron:
    """The irredundant polyhedron conv(vertices) + cone(rays) + span(lines), in doubles."""
    centre = vertices.mean(axis=0)
    basis = round_basis(vertices, np.vstack([rays, lines]))
    inverse = np.linalg.pinv(basis, rcond=0)
    given = np.vstack([vertices - centre, rays, lines, -lines])
    finite = np.arange(len(given)) < len(vertices)
    dual, extreme, both_ways = _irredundant(unit(np.c_[finite, given @ inverse]), engine)
    facets = dual.rays[dual.incidence[:, : len(vertices)].sum(axis=1) > 0]
    normals = -facets[:, 1:] @ inverse.T
    flat = span(np.eye(len(centre)) - inverse @ basis, 0.5)
    matrix = np.vstack([unit(normals), flat, -flat])
    bounds = np.r_[facets[:, 0] / norms(normals), np.zeros(2 * len(flat))] + matrix @ centre
    kept = vertices[extreme[finite]]
    return anticlockwise(
        Polyhedron(kept, unit(given[extreme & ~finite]), span(unit(given[both_ways])), matrix, bounds)
    )[0]


def from_inequalities(matrix: Array, bounds: Array, engine: PolyhedronEngine) -> Polyhedron:
    """The irredundant polyhedron {x : matrix · x ≤ bounds}, in doubles."""
    lengths = np.where(norms(matrix) > 0, norms(matrix), 1)
    centre = np.linalg.lstsq(matrix / lengths[:, None], bounds / lengths)[0]
    slack = (bounds - matrix @ centre) / lengths
    slack[abs(slack) <= tolerances.ZERO * tolerances.ROUNDING * norms(centre)] = 0
    size = np.median(abs(slack[slack != 0])) if slack.any() else 1.0
    rows = np.vstack([np.c_[slack / size, -unit(matrix)], np.eye(1, len(centre) + 1)])
    cone, facets, equations = _irredundant(unit(rows), engine)
    finite = cone.rays[:, 0] > tolerances.AT_INFINITY
    if not finite.any():
        raise EmptySetError("the polyhedron is empty: no point satisfies all its inequalities")
    vertices = centre + size * cone.rays[finite, 1:] / cone.rays[finite, :1]
    flat = span(unit(matrix[equations[:-1]]))
    flat = np.vstack([flat, -flat])
    matrix, bounds = np.vstack([matrix[facets[:-1]], flat]), np.r_[bounds[facets[:-1]], flat @ vertices[0]]
    return anticlockwise(Polyhedron(vertices, unit(cone.rays[~finite, 1:]), span(cone.lines[:, 1:]), matrix, bounds))[0]


def round_basis(points: Array, directions: Array) -> Array:
    """Orthogonal rows that span the points' differences and the directions, in which the points look round."""
    spread = (points - points.mean(axis=0)) / np.sqrt(len(points))
    blur = tolerances.ZERO * tolerances.ROUNDING * abs(points).max()
    reach = max(float(np.linalg.norm(spread)), 1e6 * blur) or 1.0
    _, values, axes = np.linalg.svd(np.vstack([spread, reach * unit(directions)]), full_matrices=False)
    solid = values > max(blur, tolerances.RESOLUTION * reach)
    return values[solid, None] * axes[solid]


def _irredundant(rows: Array, engine: PolyhedronEngine) -> tuple[Generators, Array, Array]:
    """The generators of {g : rows @ g ≥ 0}, which rows are its facets, and which are equations."""
    cone = engine.checked(rows)
    equations = cone.incidence.sum(axis=0) == len(cone.rays)
    facets = np.zeros(len(rows), dtype=bool)
    if len(cone.rays) == 1:
        facets[np.argmax(rows @ cone.rays[0])] = True
    else:
        facets[~equations] = irredundant(sparse.csr_array(cone.incidence[:, ~equations]), len(span(cone.rays)))
    return cone, facets, equations
