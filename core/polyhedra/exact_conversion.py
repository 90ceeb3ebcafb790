"""A whole polyhedron from one of its descriptions, found in exact arithmetic and then rounded."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import EmptySetError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array, fractions
from spectrapoly.core.polyhedra.cones import coarsened, exact_structure, near_pairs
from spectrapoly.core.polyhedra.descriptions import Generated, Inequalities
from spectrapoly.core.ports.engine import PolyhedronEngine

_SPLIT = 16 * tolerances.ROUNDING  # a row that misses a generator by this share of its terms was meant to meet it


def emptiness() -> EmptySetError:
    return EmptySetError("the polyhedron is empty: no point satisfies all its inequalities")


def of_inequalities(rows: Array, engine: PolyhedronEngine, joins_splinters: bool) -> tuple[Inequalities, Generated]:
    """For rows (b, -a). With ``joins_splinters``, what the rounding of the data has split is joined again."""
    rows = np.vstack([rows, np.eye(1, rows.shape[1], dtype=rows.dtype)])
    cone = exact_structure(rows, engine)
    is_vertex = cone.rays[:, 0] > 0
    if not is_vertex.any():
        raise emptiness()
    chosen = np.flatnonzero(
        cone.is_facet & (rows[:, 1:] != 0).any(axis=1) & (cone.incidence.T @ is_vertex.astype(int) > 0)
    )
    generators, facets, flat = in_doubles(cone.rays), rows[chosen].astype(float), rows[cone.is_equation]
    equations = in_doubles_as_rows(_basis(flat, engine))
    lines = in_doubles(cone.lines)
    if joins_splinters:
        kept, chosen, _ = tidied(generators, facets, cone.incidence[:, chosen], len(lines) + len(equations))
        generators, facets = generators[kept], facets[chosen]
    return Inequalities.of(facets, equations), Generated.of(generators, lines)


def of_generators(given: Array, engine: PolyhedronEngine, joins_splinters: bool) -> tuple[Inequalities, Generated]:
    """For rows (1, x) and (0, d)."""
    dual = exact_structure(given, engine)
    is_proper = dual.incidence @ (given[:, 0] > 0).astype(int) > 0
    generators, facets = given[dual.is_facet].astype(float), in_doubles_as_rows(dual.rays[is_proper])
    lines = in_doubles(_basis(given[dual.is_equation], engine))
    if joins_splinters:
        incidence = dual.incidence[is_proper][:, dual.is_facet].T
        kept, chosen, _ = tidied(generators, facets, incidence, len(lines) + len(dual.lines))
        generators, facets = generators[kept], facets[chosen]
    return Inequalities.of(facets, in_doubles_as_rows(dual.lines)).normalised(), Generated.of(generators, lines)


def tidied(generators: Array, facets: Array, incidence: Any, lost: int) -> tuple[Array, Array, Any]:
    """The indices of the generators and facets that are more than rounding, and their incidence.

    ``lost`` counts the lines and the equations.
    """
    everything = np.arange(len(generators)), np.arange(len(facets)), sparse.csr_array(incidence)
    near = near_pairs(generators, facets, _SPLIT).maximum(incidence)
    if near.nnz == incidence.nnz:
        return everything
    at_infinity = sparse.csr_array((generators[:, :1] == 0).astype(np.int32))
    if (found := coarsened(sparse.hstack([near, at_infinity]), generators.shape[1] - lost)) is None:
        return everything
    kept, chosen, incidence = found
    return kept, chosen[chosen < len(facets)], incidence[:, chosen < len(facets)]


def in_doubles(generators: Array) -> Array:
    """Exact multiples of (1, x) and (0, d) as those, with d of size 1."""
    exact = fractions(generators)
    sizes = np.array([row[0] or abs(row).max() for row in exact], dtype=object)
    return (exact / sizes[:, None]).astype(float)


def in_doubles_as_rows(rows: Array) -> Array:
    """Exact rows (b, -a), with a largest slope of 1."""
    exact = fractions(rows)
    return (exact / np.array([abs(row[1:]).max() for row in exact], dtype=object)[:, None]).astype(float)


def _basis(rows: Array, engine: PolyhedronEngine) -> Array:
    """Independent rows with the same span: the complement of the complement."""
    if not len(rows):
        return rows
    across = engine.enumerate(np.vstack([rows, -rows])).lines
    return engine.enumerate(np.vstack([across, -across, 0 * rows[:1]])).lines
