"""The whole image in doubles, by the convex hull method: one programme for each vertex, and one for each facet."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import NumericalError, TooLarge
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import norms, shortest_above, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.image import LinearImage
from spectrapoly.core.oracles.linear.presolve import Presolve, across_lines, are_touching, line_angle
from spectrapoly.core.oracles.linear.programs import Outcome
from spectrapoly.core.oracles.linear.support_solver import VertexSolver, winding_order
from spectrapoly.core.oracles.store import NONE
from spectrapoly.core.polyhedra.affine_hull import AffineHull
from spectrapoly.core.polyhedra.cones import coarsened
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.incidence import from_pairs, from_sets

_ON = 2e-11  # of the coordinates' ranges: a simplex method's points are this near the facets that they lie on
_NEAR = [factor * _ON for factor in (3, 10, 1, 30, 0.1, 100, 300, 1000)]  # which of them makes a lattice is not known
_COARSEST = 1e-6  # of the least width: an image whose larger features may be merged is not the image itself
_ZERO_SLOPE = 1e-13
_BATCH_WORK = 1000  # variables: small programmes are asked in batches, though one may make the next needless


@dataclass(frozen=True)
class Limits:
    facets: float
    """Beyond this many, the method raises TooLarge."""
    room: Callable[[int, int], int]
    """From the counts of the hull's points and facets, how many points the next hull call may add."""
    after_round: Callable[[int], None]
    """Gets the count of points. It may end the search."""


class HullMethod:
    """Finds the image itself, from the store's answers on. Raises NumericalError where doubles cannot tell."""

    def __init__(self, supports: VertexSolver, presolve: Presolve, engine: PolyhedronEngine) -> None:
        line_angle(supports.store, presolve, presolve.lines)
        self._supports, self._store, self._presolve, self._engine = supports, supports.store, presolve, engine
        self._solver = supports.store.solver
        self._asked: set[bytes] = set()  # the facets whose programmes have been solved

    def image(self, limits: Limits) -> LinearImage:
        """Take the hull of the points found, and ask for the farthest point beyond each facet, until there is none."""
        generators = self._across_lines(np.flatnonzero(~self._presolve.is_line))
        while True:
            affine_hull = self._affine_hull(generators)
            generators = self._distinct(affine_hull, generators)
            rows, corners = self._facets(affine_hull, generators)
            if len(rows) > limits.facets:
                raise TooLarge
            if not len(open_rows := self._open(affine_hull, rows, corners, generators)):
                return self._assembled(affine_hull, generators)
            count = len(self._store.generators)
            self._ask(affine_hull, open_rows, limits.room(len(generators), len(rows)))
            generators = np.r_[generators, self._across_lines(self._beyond(rows, count))]
            limits.after_round(len(generators))

    def _beyond(self, rows: Array, first: int) -> Array:
        """The generators from this index on that break a row. Others would add facets of noise, for ever."""
        _, broken = pairs_below(rows, self._store.generators[first:], -_ON)
        return first + np.unique(broken)

    def _across_lines(self, indices: Array) -> Array:
        moved = across_lines(self._store, self._presolve, indices)
        if (moved == NONE).any():
            raise NumericalError("rounding hides where the set lies across its lines")
        return moved

    def _affine_hull(self, indices: Array) -> AffineHull:
        generators, is_point, presolve = (
            self._store.generators[indices, 1:],
            self._store.is_point[indices],
            self._presolve,
        )
        affine_hull = AffineHull.of(generators[is_point], generators[~is_point], _ON, presolve.units)
        if affine_hull.dimension + len(presolve.equalities) + len(presolve.lines) != len(affine_hull.units):
            raise NumericalError("rounding hides whether the set is flat")
        return affine_hull

    def _distinct(self, affine_hull: AffineHull, indices: Array) -> Array:
        """Without the generators that were found again."""
        places = _in_units(affine_hull, self._store.generators[indices])
        return indices[np.sort(np.unique((places / _ON).round(), axis=0, return_index=True)[1])]

    def _facets(self, affine_hull: AffineHull, indices: Array) -> tuple[Array, Any]:
        """The facets of the generators' hull, with normals of length 1 in the affine hull's units, and their
        incidence."""
        generators = self._store.generators[indices]
        if not affine_hull.dimension:
            return generators[:0], from_sets([], len(indices))
        is_point, inside = generators[:, 0] > 0, unit(affine_hull.generators_in(generators))
        interior = np.eye(1, inside.shape[1])[0] if is_point.all() else shortest_above(inside, np.ones(len(inside)))
        if interior is None or norms(interior) > 1 / tolerances.CLEAR:
            raise NumericalError("the set nearly contains a line")
        found = self._engine.in_floats(inside, interior)
        proper = np.flatnonzero(found.incidence @ is_point.astype(int))
        rows = affine_hull.rows_out(found.rays[proper])
        rows[:, 1:] -= rows[:, 1:] @ self._presolve.lines.T @ self._presolve.lines
        rows /= norms(rows[:, 1:] * affine_hull.units)[:, None]
        round_off = rows[:, 1:] * (
            abs(rows[:, 1:] * affine_hull.units) < _ZERO_SLOPE
        )  # no dual could match it entry by entry
        return rows - np.c_[-round_off @ affine_hull.centre, round_off], found.incidence[proper]

    def _open(self, affine_hull: AffineHull, rows: Array, corners: Any, generators: Array) -> Array:
        """The facets that lie in no known cut and are not asked about, in an order in which each is like the last."""
        _, cuts = self._proper_cuts(affine_hull)
        places = _in_units(affine_hull, self._store.generators[generators])
        on_cuts = from_pairs(*pairs_below(cuts, places, _ON)[::-1], (len(places), len(cuts)))
        shared = sparse.coo_array(corners @ on_cuts)
        rows = np.delete(rows, shared.row[shared.data == np.diff(corners.indptr)[shared.row]], axis=0)
        rows = rows[list({name: i for i, name in enumerate(self._names(rows)) if name not in self._asked}.values())]
        return rows[winding_order(rows[:, 1:] * affine_hull.units)]

    def _proper_cuts(self, affine_hull: AffineHull) -> tuple[Array, Array]:
        """The indices of the cuts that are no implicit equalities, and their rows in the affine hull's units with
        normals of length 1."""
        cuts = self._store.cuts
        lengths = norms(cuts.normals * affine_hull.units)
        proper = np.flatnonzero(norms(affine_hull.rows_in(cuts.rows)[:, 1:]) > _ON * lengths)
        return proper, affine_hull.rows_in_units(cuts.rows[proper]) / lengths[proper, None]

    def _names(self, rows: Array) -> list[bytes]:
        """Rows that agree to rounding have the same name, such as the pieces into which a hull splits a facet."""
        levels = rows[:, 0] + rows[:, 1:] @ self._store.points[0]
        return [row.tobytes() for row in (np.c_[levels, rows[:, 1:] * self._presolve.units] / _ON).round() + 0.0]

    def _ask(self, affine_hull: AffineHull, rows: Array, room: int) -> None:
        """Each row is confirmed, or broken by a new point, until there are ``room`` of those. Then all are audited."""
        programs, asked, outcomes = self._store.programs, list[int](), list[Outcome]()
        size = 1 + min(len(rows) // 16, _BATCH_WORK // self._store.form.variables)
        pending = np.arange(len(rows))
        with self._solver.holding_stops():
            while len(pending) and room > 0 and len(outcomes) * len(programs.row_units) < tolerances.CHUNK:
                batch, pending = pending[:size], pending[size:]
                found = self._supports.vertex_proposals(rows[batch, 1:])
                asked, outcomes = asked + batch.tolist(), outcomes + found
                lifts = [outcome.lifted for outcome in found if outcome.lifted is not None]
                new = self._store.generators_of(np.reshape(lifts, (-1, self._store.form.variables + 1)))
                room -= int((rows[batch] @ new.T < -_ON).any(axis=0).sum())
                pending = pending[(rows[pending] @ new.T >= -_ON).all(axis=1)]
        self._enter(rows[asked], outcomes)

    def _enter(self, rows: Array, outcomes: list[Outcome]) -> None:
        """A broken row needs its point to pass the audit, and a confirmed row its cut. Else it is solved again."""
        replies = self._supports.enter_vertices(rows[:, 1:], outcomes)
        self._solver.check_time()
        if len(failed := np.flatnonzero(~self._is_decided(rows, replies.generators, replies.cuts))):
            again = self._supports.lowest(rows[failed, 1:], may_turn=False)
            self._solver.check_time()
            if not self._is_decided(rows[failed], again.generators, again.cuts).all():
                raise NumericalError("a linear programme's answer violates the constraints by more than rounding")
        self._asked.update(self._names(rows))

    def _is_decided(self, rows: Array, generators: Array, cuts: Array) -> Array:
        values = np.einsum("ij,ij->i", rows, self._store.generators[generators])
        return (cuts != NONE) & (generators != NONE) | (generators != NONE) & (values < -_ON) | self._holds(rows, cuts)

    def _holds(self, rows: Array, cuts: Array) -> Array:
        """Whether each row is its cut, up to noise."""
        centre = np.r_[1, self._store.points.mean(axis=0)]
        return (cuts != NONE) & ((self._store.cuts.rows[cuts] - rows) @ centre <= _ON)

    def _assembled(self, affine_hull: AffineHull, indices: Array) -> LinearImage:
        """Of the generators and the cuts, those that matter are kept."""
        store, equalities = self._store, self._presolve.equalities
        cuts, rows = self._proper_cuts(affine_hull)
        extreme, chosen, incidence = _combinatorics(affine_hull, store.generators[indices], rows)
        extreme, facets = indices[extreme], store.cuts_about_the_points()[cuts[chosen]]
        equations = store.cuts.rows[equalities.T.ravel()]
        if not are_touching(store, equalities).all():
            raise NumericalError("rounding hides whether the set is flat")
        generators, lifts = store.generators[extreme], store.lifts(extreme)
        return LinearImage(
            generators,
            lifts,
            np.c_[np.zeros(len(self._presolve.lines)), self._presolve.lines],
            lifts[:0],
            facets.rows,
            equations,
            incidence,
            perturbation=store.perturbation,
            radii=facets.radii[:, 0],
            blur=float(norms(store.images.radius[extreme]).max()),
            is_resolved=bool(norms(affine_hull.basis).min(initial=1) >= _ON / _COARSEST),
        )


def _in_units(affine_hull: AffineHull, generators: Array) -> Array:
    """With each direction at length 1."""
    places = affine_hull.generators_in_units(generators)
    places[places[:, 0] == 0] = unit(places[places[:, 0] == 0])
    return places


def _combinatorics(affine_hull: AffineHull, generators: Array, valid: Array) -> tuple[Array, Array, Any]:
    """The indices of the extreme generators and of the facets among valid rows in units, and their incidence."""
    if not affine_hull.dimension:
        return np.zeros(1, dtype=int), np.zeros(0, dtype=int), from_sets([[]], 0)
    points = _in_units(affine_hull, generators)
    rows = np.vstack([valid, np.eye(1, valid.shape[1])])
    for near in _NEAR:
        row, generator = pairs_below(rows, points, near)
        if (
            found := coarsened(from_pairs(generator, row, (len(points), len(rows))), affine_hull.dimension + 1)
        ) is not None:
            rays, facets, incidence = found
            return rays, facets[facets < len(valid)], incidence[:, facets < len(valid)]
    raise NumericalError("rounding hides which vertices lie on which facets")
