"""From one description of a user's polyhedron, perhaps redundant, to both. This module chooses the method.

| The data | Method |
|---|---|
| Any, with an exact engine | `exact_conversion`, which takes each double for the number that it is |
| A solid polytope | `polytopes` |
| Others, in integers and Fractions | `exact_conversion` |
| Others, with rounded numbers | `rounded_cone` |
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra import exact_conversion, polytopes, rounding
from spectrapoly.core.polyhedra.balancing import distances_of_generators, distances_of_rows
from spectrapoly.core.polyhedra.described import Described
from spectrapoly.core.polyhedra.descriptions import Generated, Inequalities
from spectrapoly.core.polyhedra.double_description import independent
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.polyhedra.presentation import for_users
from spectrapoly.core.polyhedra.rounded_cone import rounded_cone
from spectrapoly.core.ports.engine import PolyhedronEngine

_MANY_COORDINATES = 7


@dataclass(frozen=True)
class Engines:
    chosen: PolyhedronEngine
    exact: Callable[[], PolyhedronEngine]
    """It is loaded only if it is needed, since that is slow."""


def whole(given: Inequalities | Generated, engines: Engines) -> Polyhedron:
    """The polyhedron with both descriptions, neither of them redundant. Raises EmptySetError."""
    if isinstance(given, Inequalities):
        rows, found = _of_inequalities(given, engines)
    else:
        rows, found = _of_generators(given, engines)
    shown = for_users(found, across_lines=isinstance(given, Inequalities))
    return Polyhedron._of(Described(rows, found, shown_rows=rows, shown_generators=shown))


def _of_inequalities(given: Inequalities, engines: Engines) -> tuple[Inequalities, Generated]:
    stated = given.rows
    if engines.chosen.exact:
        return exact_conversion.of_inequalities(stated, engines.chosen, tidy=False)
    has_slope = given.A.astype(bool).any(axis=1)
    if (given.b[~has_slope] < 0).any():
        raise exact_conversion.emptiness()
    if not has_slope.any():
        return Inequalities(*(part[:0].astype(float) for part in (given.A, given.b))), Generated.space(given.dimension)
    is_exact, rows = rounding.is_exact(stated), stated[has_slope].astype(float)
    engine = None if _looks_degenerate(rows) else engines.chosen
    if engine is not None and (polytope := polytopes.from_rows(rows, engine, is_exact)) is not None:
        return Inequalities.of(polytope.rows), Generated.of(polytope.points)
    if is_exact:
        return exact_conversion.of_inequalities(stated, engines.exact(), tidy=True)
    return _of_rounded_rows(rows, engine, engines)


def _of_generators(given: Generated, engines: Engines) -> tuple[Inequalities, Generated]:
    stated = given.rows
    if engines.chosen.exact:
        return exact_conversion.of_generators(stated, engines.chosen, tidy=False)
    is_exact, rows = rounding.is_exact(stated), stated.astype(float)
    engine = None if _looks_degenerate(rows) else engines.chosen
    if engine is not None and given.is_bounded():
        polytope = polytopes.from_points(rows, engine, is_exact)
        if polytope is not None:
            return Inequalities.of(polytope.rows).normalised(), Generated.of(polytope.points)
    if is_exact:
        return exact_conversion.of_generators(stated, engines.exact(), tidy=True)
    return _of_rounded_generators(rows, engine, engines)


def thinned(given: Generated, engines: Engines) -> Generated:
    """The same polyhedron with hardly any redundant generator, for a step whose cost would multiply with those."""
    if given.is_better_pruned:
        return given.pruned()
    if given.is_bounded() and not engines.chosen.exact:
        rows = given.rows
        if not _looks_degenerate(rows) and (kept := polytopes.outermost(rows, engines.chosen)) is not None:
            return Generated.of(rows[kept])
    return _of_generators(given, engines)[1]


def _of_rounded_rows(rows: Array, engine: PolyhedronEngine | None, engines: Engines) -> tuple[Inequalities, Generated]:
    """The generators (1, x) and (0, d) are the rays of the cone of the rows (b, -a) and (1, 0)."""
    distances = np.r_[0, distances_of_rows(rows)]
    rows = np.vstack([np.eye(1, rows.shape[1]), rows])
    cone = rounded_cone(rows, distances, engine, engines.exact)
    is_vertex = cone.rays[:, 0] > 0
    if not is_vertex.any():
        raise exact_conversion.emptiness()
    is_facet = cone.is_facet & (cone.incidence.T @ is_vertex.astype(int) > 0)
    equations = rows[cone.is_equation]
    inequalities = Inequalities.of(rows[is_facet], equations[independent(equations)])
    return inequalities, Generated.of(cone.rays, cone.lines)


def _of_rounded_generators(
    given: Array, engine: PolyhedronEngine | None, engines: Engines
) -> tuple[Inequalities, Generated]:
    """The rows (b, -a) are the rays of the dual cone, which the generators (1, x) and (0, d) bound."""
    is_vertex = given[:, 0] > 0
    dual = rounded_cone(given, distances_of_generators(given), engine, engines.exact)
    touches_a_vertex = dual.incidence @ is_vertex.astype(int) > 0
    lines = given[dual.is_equation]
    inequalities = Inequalities.of(dual.rays[touches_a_vertex], dual.lines).normalised()
    return inequalities, Generated.of(given[dual.is_facet], lines[independent(lines)])


def _looks_degenerate(rows: Array) -> bool:
    """In many dimensions, rows with few different entries put very many generators on each facet.

    Qhull triangulates such a facet into a vast number of pieces, where the double description method just lists it.
    """
    if rows.shape[1] <= _MANY_COORDINATES:
        return False
    smallest = np.where(rows != 0, abs(rows), np.inf).min(axis=1, keepdims=True)
    return any(
        all(len(np.unique(column)) ** 2 <= len(rows) for column in form.astype(np.float32).T)
        for form in (rows, rows / smallest)
    )
