"""The generators of a cone {g : rows @ g ≥ 0} whose rows are rounded, by the rule of `rounding`.

Exact arithmetic cannot start from such rows. It takes their rounding for data, so that parallel rows meet, a line
becomes a long edge, and a single point vanishes. So `double_description` decides within a tolerance instead.

Decisions can contradict each other where features are about as small as the tolerance. So each answer is checked as a
whole. If it fails, the lines and the equations are eliminated. What is left is solid and pointed, so it depends
continuously on its rows. For that remainder alone, rounding does no harm, and the exact engine converts it.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import power_of_two, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.balancing import column_units
from spectrapoly.core.polyhedra.cones import ConeStructure, structure_of
from spectrapoly.core.polyhedra.consistency import is_consistent, pairs_near, sum_to_zero
from spectrapoly.core.polyhedra.double_description import SimplicialCone, after_all_rows
from spectrapoly.core.polyhedra.rounding import SHARE, product, refined_on_rows
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.incidence import from_pairs, from_sets, irredundant

_MANY_ROWS = 300  # from here on, the engine's proposal is quicker than adding the rows one by one
_SAME_MAGNITUDE = 1000.0  # rows whose distances from the origin differ by less are added in a random order
_INDISTINCT = 16 * tolerances.ROUNDING  # of its terms: a smaller value is what rounding an exact ray leaves


def rounded_cone(
    rows: Array, distances: Array, engine: PolyhedronEngine | None, exact: Callable[[], PolyhedronEngine]
) -> ConeStructure:
    """The rays and lines of the cone, and which rows are its facets and equations.

    ``distances`` say how far from the origin each row acts. Near rows come first, since far ones would hide their
    features. The ``engine``, if there is one, may propose the answer for many rows. ``exact`` gives the last resort.
    """
    units = column_units(rows, distances)
    even = rows * units
    even /= power_of_two(abs(even).max(axis=1, keepdims=True))
    found = _in_even_units(even, _order(distances), engine, exact)
    return replace(found, rays=found.rays * units, lines=found.lines * units)


def _in_even_units(
    rows: Array, order: list[int], engine: PolyhedronEngine | None, exact: Callable[[], PolyhedronEngine]
) -> ConeStructure:
    start, is_equation = SimplicialCone(rows), _has_opposite(rows)
    if engine is not None and len(rows) >= _MANY_ROWS:
        with suppress(NumericalError):
            proposal = _from_engine(rows, start, is_equation, engine)
            if is_consistent(rows, start, proposal):
                return proposal
    cone = after_all_rows(rows, start, sorted(order, key=lambda row: not is_equation[row]))
    if is_consistent(rows, start, cone):
        return cone
    if sum_to_zero(rows[cone.is_equation]):
        is_equation |= cone.is_equation
    solid = _from_engine(rows, start, is_equation, exact())
    if cone.rays[:, 0].any() and not solid.rays[:, 0].any():  # in a polyhedron's cone, those are the vertices
        raise NumericalError("rounding hides whether the polyhedron is empty")
    return solid


def _has_opposite(rows: Array) -> Array:
    listed = {row.tobytes() for row in rows + 0.0}
    return np.array([row.tobytes() in listed for row in 0.0 - rows])


def _order(distances: Array) -> list[int]:
    """A random order keeps the cones on the way small."""
    nearest = distances[distances > 0].min(initial=np.inf)
    magnitudes = np.floor(np.log(np.maximum(distances / nearest, 1)) / np.log(_SAME_MAGNITUDE))
    return list(np.lexsort([np.random.default_rng(0).random(len(distances)), magnitudes]).tolist())


def _from_engine(rows: Array, start: SimplicialCone, is_equation: Array, engine: PolyhedronEngine) -> ConeStructure:
    """An engine's rays across the lines and within the equations, with the incidence that the rule gives them.

    Rays that the rule cannot tell apart are joined. Raises NumericalError if the engine fails.
    """
    # Setting each line's own column to 0 leaves a pointed cone. The engine works in a basis of what that and the
    # equations leave free. The row of zeros serves where there is no line and no equation.
    vanishing = np.vstack([rows[is_equation], np.eye(rows.shape[1])[start.free], 0 * rows[:1]])
    flat = SimplicialCone(vanishing).lines
    if not len(flat):
        return structure_of(flat, start.lines, from_sets([], len(rows)), None)
    found = engine.in_floats(unit(product(rows[~is_equation], flat.T)))
    if len(found.lines):
        raise NumericalError("rounding hides whether the polyhedron has a line or is flat")
    if not len(found.rays):
        return structure_of(flat[:0], start.lines, from_sets([], len(rows)), None)
    own_ray, own_row = found.incidence.nonzero()
    every_ray, equation = np.nonzero(np.tile(is_equation, (len(found.rays), 1)))
    pairs = np.r_[own_ray, every_ray], np.r_[np.flatnonzero(~is_equation)[own_row], equation]
    rays = unit(product(found.rays, flat))
    rays, _ = refined_on_rows(rays, rows, pairs, [abs(rays) <= share for share in (tolerances.SAME, SHARE, 0.0)])
    share = _INDISTINCT if engine.exact else SHARE
    ray, row, values = pairs_near(rays, rows, share)
    is_tight = abs(values) <= share
    incidence = from_pairs(np.r_[pairs[0], ray[is_tight]], np.r_[pairs[1], row[is_tight]], (len(rays), len(rows)))
    is_extreme = irredundant(sparse.csr_array(incidence.T), 0) if len(rays) > 1 else np.ones(1, dtype=bool)
    joined = structure_of(rays[is_extreme], start.lines, incidence[is_extreme], None)
    if not engine.exact:
        return joined
    as_found = structure_of(rays, start.lines, from_pairs(*pairs, incidence.shape), None)
    return replace(joined, is_facet=as_found.is_facet, is_equation=as_found.is_equation)
