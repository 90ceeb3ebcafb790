"""The set-up of a linear set: its recession cone, its lines and its affine hull, from support queries alone.

Both the cone and the affine hull are found by the convex hull method. Take those of the generators so far, and ask
along each of their normals. Either a cut confirms the normal, or a new generator lies beyond it. A bounded, solid set
takes the two ends of each coordinate, and mostly nothing more.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import cone_weights, echelon, norms, orthonormal, rows_equal_to, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.polyhedral_store import PolyhedralStore
from spectrapoly.core.oracles.linear.support_solver import SupportSolver
from spectrapoly.core.oracles.store import NONE
from spectrapoly.core.polyhedra.affine_hull import AffineHull, own_units
from spectrapoly.core.ports.engine import PolyhedronEngine

_NOISE = 1e-11  # of a coordinate's terms: a simplex method's points are this near the rows that they lie on
_ROUND_OFF = 1e-13  # beside the other entries of a unit normal, this much is rounding; no dual could match it
_ROUNDINGS = 16  # times their errors: implicit equalities that are nearer to each other are one
_MOST_SIDES = 2000  # a recession cone with more facets is better approximated


@dataclass(frozen=True, eq=False)
class Presolve:
    """Cuts and generators are given by their indices in the store."""

    units: Array
    """The size of each coordinate."""
    sides: Array
    """Cuts whose intersection has the set's recession cone."""
    is_line: Array
    """For each generator, whether it is a direction whose reverse recedes too."""
    lines: Array
    """Orthonormal rows."""
    equalities: Array
    """Pairs of opposite cuts. Up to noise, all generators lie on both."""


def presolved(supports: SupportSolver, engine: PolyhedronEngine) -> Presolve:
    """Raises NumericalError where doubles cannot tell."""
    store = supports.store
    if not len(store.directions):
        store.add_lifts(store.evident_directions())
    sides, normals = _sides(supports, engine)
    if not len(store.points):
        supports.lowest(np.zeros((1, store.dimension)))
        store.solver.check_time()
    if not len(store.points):
        raise NumericalError("no answer of the solver meets the constraints to within rounding")
    equalities = _equalities(supports)
    units = supports.units = _units(store)
    slopes = unit(store.generators[:, 1:] / units) @ unit(normals * units).T
    is_line = ~store.is_point & (abs(slopes) <= tolerances.SAME).all(axis=1)
    both_ways = _without_round_off(echelon(span(unit(store.generators[is_line, 1:] / units))))
    return Presolve(units, sides, is_line, orthonormal(both_ways * units), equalities)


def across_lines(store: PolyhedralStore, presolve: Presolve, indices: Array) -> Array:
    """For some generators, the index of one that differs by a line and is orthogonal to the lines, or NONE."""
    images, lines, moved = store.generators[indices, 1:], np.flatnonzero(presolve.is_line), indices.copy()
    along = images @ presolve.lines.T @ presolve.lines
    if len(moving := np.flatnonzero(norms(along) > tolerances.RESOLUTION * norms(images))):
        steps = np.array([cone_weights(store.generators[lines, 1:], -vector) for vector in along[moving]])
        moved[moving] = store.add_lifts(store.lifts(indices[moving]) + steps @ store.lifts(lines))
    return moved


def are_touching(store: PolyhedralStore, equalities: Array) -> Array:
    """Which pairs of implicit equalities are apart by their own rounding alone. The others enclose a set that is thin,
    not flat."""
    lengths = norms(store.cuts.normals)[:, None]
    cuts = Functions(store.cuts.rows / lengths, store.cuts.radii / lengths, store.cuts.origin)
    lower, upper = (cuts[side] for side in equalities.T)
    noise = _ROUNDINGS * (lower.errors(store.points) + upper.errors(store.points))
    return (lower.rows + upper.rows) @ np.r_[1, store.points[0]] <= noise


def line_angle(store: PolyhedralStore, presolve: Presolve, lines: Array) -> float:
    """The angle within which each line and its reverse is a sum of audited directions, or Unproved."""
    images, ends = store.images[np.flatnonzero(presolve.is_line)], np.vstack([lines, -lines])
    weights = np.array([cone_weights(images.middle, end) for end in ends]).reshape(len(ends), len(images.middle))
    misses, radii = weights @ images.middle - ends, weights @ images.radius
    across = np.eye(lines.shape[1]) - lines.T @ lines
    errors = abs(misses @ across) + radii @ abs(across)
    still_span = (abs(misses) + radii).sum() <= tolerances.ROUGH  # an error along the lines then does no harm
    if not (still_span and norms(errors).max(initial=0) <= tolerances.PARALLEL):
        raise Unproved("rounding hides whether the set contains a line")
    return float(np.linalg.norm(errors))


def _sides(supports: SupportSolver, engine: PolyhedronEngine) -> tuple[Array, Array]:
    """A cut for each inner normal of the recession cone, and those normals."""
    store, k = supports.store, supports.store.dimension
    while True:
        count, normals = len(store.directions), np.vstack([np.eye(k), -np.eye(k)])
        if count:
            units = _units(store)
            polar = engine.checked(unit(store.directions / units))
            flat = echelon(span(polar.lines))
            normals = unit(_without_round_off(unit(np.vstack([polar.rays, flat, -flat]))) / units)
        if len(normals) > max(_MOST_SIDES, 2 * k) or count > _MOST_SIDES:
            raise NumericalError("the recession cone has too many facets to be found whole")
        cuts = _cuts_along(supports, normals)
        if (cuts != NONE).all():
            is_parallel = abs(normals) @ abs(store.directions.T) == 0
            if (store.cuts.normals[cuts] @ store.directions.T)[is_parallel].any():
                raise NumericalError("a tiny coefficient decides how the set's boundary runs far out")
            return cuts, normals
        beyond = unit(store.directions[count:] / _units(store)) @ unit(normals * _units(store)).T
        if not beyond.min(initial=0) < -tolerances.SAME:
            raise NumericalError("rounding hides whether the set is unbounded in some direction")


def _equalities(supports: SupportSolver) -> Array:
    """The pairs of cuts across the generators' affine hull, once no query widens that."""
    store, dimension, cuts = supports.store, -1, np.zeros(0, dtype=int)
    while (affine_hull := AffineHull.of(store.points, store.directions, _NOISE, _units(store))).dimension > dimension:
        dimension = affine_hull.dimension
        normals = unit(_without_round_off(unit(affine_hull.equations[:, 1:] * affine_hull.units)) / affine_hull.units)
        cuts = _cuts_along(supports, np.vstack([normals, -normals]))
    if (cuts == NONE).any():
        raise NumericalError("rounding hides whether the set is flat")
    return cuts.reshape(2, -1).T


def _cuts_along(supports: SupportSolver, normals: Array) -> Array:
    """For each unit inner normal a cut with just these normals, or NONE. The store's own need no solve."""
    store, cuts = supports.store, np.full(len(normals), NONE)
    known = unit(store.cuts.normals)
    for i, normal in enumerate(normals):
        if len(same := rows_equal_to(known, normal)):
            cuts[i] = same[np.argmin(store.cuts.rows[same, 0] / norms(store.cuts.normals[same]))]
    if len(missing := np.flatnonzero(cuts == NONE)):
        cuts[missing] = supports.lowest(normals[missing], may_turn=False).cuts
        if (cuts == NONE).any():
            store.solver.check_time()
    return cuts


def _units(store: PolyhedralStore) -> Array:
    """About each coordinate's range. A range that is noise beside the coordinate's terms counts as none."""
    points = store.points if len(store.points) else np.zeros((1, store.dimension))
    terms = store.terms()
    is_constant = np.ptp(points, axis=0) <= _NOISE * terms
    return own_units(np.where(is_constant, terms, points), store.directions)


def _without_round_off(rows: Array) -> Array:
    return np.where(abs(rows) > _ROUND_OFF, rows, 0.0)
