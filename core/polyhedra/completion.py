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
from spectrapoly.core.polyhedra.cones import ConeStructure
from spectrapoly.core.polyhedra.described import Described
from spectrapoly.core.polyhedra.descriptions import Generated, Inequalities
from spectrapoly.core.polyhedra.double_description import independent
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.polyhedra.presentation import for_users
from spectrapoly.core.polyhedra.rounded_cone import rounded_cone
from spectrapoly.core.ports.engine import PolyhedronEngine

_MANY_COORDINATES = 7
_HARMLESS_CANCELLING = 16  # times a row's own terms: `rounding.SHARE` has room for the digits that this costs


@dataclass(frozen=True)
class Engines:
    """The hull engine that the user has chosen, and an exact one for the conversions that doubles cannot decide."""

    chosen: PolyhedronEngine
    exact: Callable[[], PolyhedronEngine]
    """It is loaded only if it is needed, since that is slow."""


def converted(given: Inequalities | Generated, engines: Engines) -> Polyhedron:
    """The polyhedron with both descriptions, neither of them redundant. Raises EmptySetError."""
    if isinstance(given, Inequalities):
        rows, found = _of_inequalities(given, engines)
    else:
        rows, found = _of_generators(given, engines)
    shown = for_users(found, across_lines=isinstance(given, Inequalities))
    return Polyhedron._of(Described(rows, found, shown_rows=rows, shown_generators=shown))


def _of_inequalities(given: Inequalities, engines: Engines) -> tuple[Inequalities, Generated]:
    stated, cancelled = given.rows, np.broadcast_to(given.cancelled, given.b.shape)
    if engines.chosen.exact:
        return exact_conversion.of_inequalities(stated, engines.chosen, joins_splinters=False)
    is_exact, has_slope = rounding.is_exact(stated, cancelled), given.A.astype(bool).any(axis=1)
    round_off = 0 if is_exact else rounding.SHARE * cancelled
    if (given.b < -round_off)[~has_slope].any():
        raise exact_conversion.emptiness()
    if not has_slope.any():
        return Inequalities.of(np.zeros((0, given.dimension + 1))), Generated.space(given.dimension)
    rows, cancelled = stated[has_slope].astype(float), cancelled[has_slope]
    polytope = None if _looks_degenerate(rows) else polytopes.from_rows(rows, engines.chosen, is_exact)
    if (
        polytope is not None
        and (cancelled <= _HARMLESS_CANCELLING * abs(rows) @ abs(polytope.points).max(axis=0)).all()
    ):
        return Inequalities.of(polytope.rows), Generated.of(polytope.points)
    if is_exact:
        return exact_conversion.of_inequalities(stated, engines.exact(), joins_splinters=True)
    if (cancelled <= _HARMLESS_CANCELLING * abs(rows[:, 0])).all():
        return _of_rounded_rows(rows, engines)
    return _of_cancelled_rows(rows, cancelled, engines)


def _of_generators(given: Generated, engines: Engines) -> tuple[Inequalities, Generated]:
    stated = given.rows
    if engines.chosen.exact:
        return exact_conversion.of_generators(stated, engines.chosen, joins_splinters=False)
    is_exact, rows = rounding.is_exact(stated), stated.astype(float)
    if given.is_bounded() and not _looks_degenerate(rows):
        polytope = polytopes.from_points(rows, engines.chosen, is_exact)
        if polytope is not None:
            return Inequalities.of(polytope.rows).normalised(), Generated.of(polytope.points)
    if is_exact:
        return exact_conversion.of_generators(stated, engines.exact(), joins_splinters=True)
    return _of_rounded_generators(rows, engines)


def thinned(given: Generated, engines: Engines) -> Generated:
    """The same polyhedron with hardly any redundant generator, for a step whose cost would multiply with those."""
    if given.is_better_pruned:
        return given.pruned()
    if given.is_bounded() and not engines.chosen.exact:
        rows = given.rows
        if not _looks_degenerate(rows) and (kept := polytopes.outermost(rows, engines.chosen)) is not None:
            return Generated.of(rows[kept])
    return _of_generators(given, engines)[1]


def _of_rounded_rows(rows: Array, engines: Engines) -> tuple[Inequalities, Generated]:
    """For rows (b, -a). The generators (1, x) and (0, d) are the rays of the cone of those and the row (1, 0)."""
    distances = np.r_[0, distances_of_rows(rows)]
    rows = np.vstack([np.eye(1, rows.shape[1]), rows])
    cone = _cone_of(rows, distances, engines)
    return _needed_rows(rows, cone), Generated.of(cone.rays, cone.lines)


def _of_cancelled_rows(rows: Array, cancelled: Array, engines: Engines) -> tuple[Inequalities, Generated]:
    """For rows whose b is a small difference of large terms, and so has fewer right digits than its size suggests.

    The conversion must see those terms. So a · x ≤ b becomes a · x + c s ≤ b + c, for a further coordinate s = 1.
    Afterwards each b is taken from the vertices, which makes the two descriptions agree to their last digits.
    """
    at_infinity, tie = np.eye(1, rows.shape[1] + 1), np.r_[1, np.zeros(rows.shape[1] - 1), -1]
    lifted = np.vstack([at_infinity, tie, -tie, np.c_[rows[:, 0] + cancelled, rows[:, 1:], -cancelled]])
    cone = _cone_of(lifted, np.r_[0, 0, 0, distances_of_rows(rows)], engines)
    normals = _needed_rows(np.vstack([np.zeros((3, rows.shape[1])), rows]), cone).A
    generators = Generated.of(cone.rays[:, :-1], cone.lines[:, :-1])
    return Inequalities(normals, rounding.product(normals, generators.vertices.T).max(axis=1)), generators


def _needed_rows(rows: Array, cone: ConeStructure) -> Inequalities:
    """The facets and the equations among the rows of a polyhedron's cone. Raises EmptySetError if it has no vertex."""
    is_vertex = cone.rays[:, 0] > 0
    if not is_vertex.any():
        raise exact_conversion.emptiness()
    is_facet = cone.is_facet & (cone.incidence.T @ is_vertex.astype(int) > 0)
    equations = rows[cone.is_equation]
    normals = np.c_[np.zeros(len(equations)), equations[:, 1:]]
    return Inequalities.of(rows[is_facet], equations[independent(normals)])


def _of_rounded_generators(given: Array, engines: Engines) -> tuple[Inequalities, Generated]:
    """For generators (1, x) and (0, d). The rows (b, -a) are the rays of the dual cone, which those bound."""
    is_vertex = given[:, 0] > 0
    dual = _cone_of(given, distances_of_generators(given), engines)
    touches_a_vertex = dual.incidence @ is_vertex.astype(int) > 0
    lines = given[dual.is_equation]
    inequalities = Inequalities.of(dual.rays[touches_a_vertex], dual.lines).normalised()
    return inequalities, Generated.of(given[dual.is_facet], lines[independent(lines)])


def _cone_of(rows: Array, distances: Array, engines: Engines) -> ConeStructure:
    return rounded_cone(rows, distances, None if _looks_degenerate(rows) else engines.chosen, engines.exact)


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
