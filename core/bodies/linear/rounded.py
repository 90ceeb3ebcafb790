"""The image in doubles, by the convex hull method: one programme for each vertex, and one for each facet."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectrapoly.core.bodies.linear.cleaning import clean_duals, clean_lifts
from spectrapoly.core.bodies.linear.image import LinearImage
from spectrapoly.core.bodies.linear.programs import Programs
from spectrapoly.core.errors import NumericalError, TooLarge
from spectrapoly.core.evidence.audit.linear import RoundedAudit
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import norms, shortest_above, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.cones import coarsened
from spectrapoly.core.polyhedra.frame import Frame
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.incidence import from_pairs, from_sets, keys

_ON = 1e-10  # of the coordinates' ranges: a simplex method's points are this near the facets that they lie on
_ZERO_SLOPE = 1e-13
_BATCH_WORK = 1000  # variables: small programmes are asked in batches, though one may make the next needless


@dataclass(frozen=True, eq=False)
class Candidates:
    """The hull of the generators found so far."""

    frame: Frame
    rows: Array
    """Its facets, with slopes of length 1 in the frame's units."""
    incidence: Any
    """Sparse: the facets by the generators."""


class RoundedSearch:
    """Raises NumericalError where doubles cannot tell, and for an image that is empty or has a line."""

    def __init__(self, programs: Programs, engine: PolyhedronEngine, check_time: Callable[[], None]) -> None:
        self._programs, self._engine, self._check_time = programs, engine, check_time
        self._lifts: list[Array] = []
        self._generators: list[Array] = []
        self._valid: list[Array] = []
        self._duals: list[Array] = []
        self._settled: set[int] = set()  # the keys of the facets that have been asked about
        k = programs.form.mapping.height
        self._add(self._optima(np.vstack([np.eye(k), -np.eye(k)]))[0])
        if not self.generators[:, 0].any():
            self._add(self._optima(np.zeros((1, k)))[0])

    @property
    def generators(self) -> Array:
        return np.array(self._generators)

    @property
    def size(self) -> float:
        """The diameter of the box about the points found so far."""
        return float(norms(np.ptp(self.generators[self.generators[:, 0] > 0, 1:], axis=0)))

    def image(self, most: float, report: Callable[[int, Array], None]) -> LinearImage:
        """``report`` gets each round's count of points, and valid rows. Raises TooLarge beyond ``most`` rows."""
        while True:
            hull = self._hull()
            if len(hull.rows) > most:
                raise TooLarge
            equations = self._equations(hull.frame)
            if self._all_hold(hull.frame, self._open_rows(hull)) and self._all_hold(hull.frame, equations):
                return self._audited(hull.frame, len(equations))
            report(len(self._generators), np.array(self._valid).reshape(-1, hull.rows.shape[1]))

    def _optima(self, slopes: Array) -> tuple[Array, list[Array | None]]:
        """For each row the best lifted point and its dual, or a lifted direction along which there is no best."""
        self._check_time()
        lifts, duals = [], []
        for row, outcome in zip(slopes, self._programs.lowest(slopes), strict=True):
            found = self._programs.steepest(row) if outcome.status == "unbounded" else outcome
            if found.lifted is None:
                raise NumericalError(f"a linear programme has the status {found.status}")
            lifts.append(found.lifted)
            duals.append(found.dual)
        return np.array(lifts), duals

    def _add(self, lifts: Array) -> None:
        self._lifts.extend(lifts)
        self._generators.extend(self._programs.generators_of(lifts))

    def _hull(self) -> Candidates:
        generators = self.generators
        is_point = generators[:, 0] > 0
        frame = Frame.of(generators[is_point, 1:], generators[~is_point, 1:], _ON)
        inside = unit(frame.generators_in(generators))
        if not frame.dimension:
            return Candidates(frame, generators[:0], from_sets([], len(inside)))
        interior = np.eye(1, inside.shape[1])[0] if is_point.all() else shortest_above(inside, np.ones(len(inside)))
        if interior is None or norms(interior) > 1 / tolerances.CLEAR:
            raise NumericalError("the image has a line, or nearly so")
        found = self._engine.in_floats(inside, interior)
        is_proper = found.incidence @ is_point.astype(int) > 0
        return Candidates(frame, self._tidy(frame, frame.rows_out(found.rays[is_proper])), found.incidence[is_proper])

    @staticmethod
    def _tidy(frame: Frame, rows: Array) -> Array:
        """A slope that is mere rounding must be zero, or no dual can match it entry by entry."""
        rows = rows / norms(rows[:, 1:] * frame.units)[:, None]
        dust = rows[:, 1:] * (abs(rows[:, 1:] * frame.units) < _ZERO_SLOPE)
        return rows - np.c_[-dust @ frame.centre, dust]

    def _equations(self, frame: Frame) -> Array:
        rows = self._tidy(frame, frame.equations)
        return np.vstack([rows, -rows])

    def _open_rows(self, hull: Candidates) -> Array:
        """The facets that have not been asked about, in an order in which each is like the last."""
        names = keys(hull.incidence).tolist()
        rows = hull.rows[[name not in self._settled for name in names]]
        self._settled.update(names)
        known = np.array(self._valid).reshape(-1, rows.shape[1])
        first = np.unique(
            (hull.frame.rows_in_units(np.vstack([known, rows])) / _ON).round(), axis=0, return_index=True
        )[1]
        rows = rows[first[first >= len(known)] - len(known)]  # the pieces of one facet need one programme
        return rows[_winding_order(rows[:, 1:] * hull.frame.units)]

    def _all_hold(self, frame: Frame, rows: Array) -> bool:
        """Each row is found valid, or broken by a new generator."""
        known, pending = len(self._generators), np.arange(len(rows))
        size = 1 + min(len(rows) // 16, _BATCH_WORK // self._programs.form.variables)
        while len(pending):
            batch, pending = rows[pending[:size]], pending[size:]
            lifts, duals = self._optima(batch[:, 1:])
            generators = self._programs.generators_of(lifts)
            generators /= np.where(generators[:, 0] > 0, 1, np.maximum(norms(generators[:, 1:] / frame.units), 1e-300))[
                :, None
            ]
            is_beyond = np.einsum("ij,ij->i", batch, generators) < -_ON
            for row, dual in zip(batch[~is_beyond], itertools.compress(duals, ~is_beyond), strict=True):
                if dual is None:
                    raise NumericalError("rounding hides whether the image recedes beyond a facet")
                self._valid.append(row)
                self._duals.append(dual)
            new = generators[is_beyond]
            apart = norms((new[:, None, 1:] - new[:, 1:]) / frame.units) + abs(new[:, None, 0] - new[:, 0])
            self._add(lifts[is_beyond][~np.tril(apart < _ON, -1).any(axis=1)])
            pending = pending[(rows[pending] @ new.T >= -_ON).all(axis=1)]
        return len(self._generators) == known

    def _audited(self, frame: Frame, equations: int) -> LinearImage:
        """The last valid rows are the equations. Of the others, and of the generators, those that matter are kept."""
        generators, valid = self.generators, np.array(self._valid).reshape(-1, len(frame.units) + 1)
        rays, facets, incidence = _combinatorics(frame, generators, valid[: len(valid) - equations])
        chosen, audit = np.r_[facets, np.arange(len(valid) - equations, len(valid))], RoundedAudit(self._programs.form)
        lifts, primal = clean_lifts(self._programs, audit, np.array(self._lifts)[rays])
        duals = np.array([self._duals[i] for i in chosen]).reshape(len(chosen), self._programs.form.rows.height)
        duals, slopes, dual = clean_duals(self._programs, audit, duals, valid[chosen, 1:])
        rows, images = audit.inequalities(duals, slopes), audit.images(lifts)
        ends = rows.rows[len(facets) :, 0].reshape(2, -1)
        if (abs(ends.sum(axis=0)) > 10 * _ON + tolerances.RESOLUTION * abs(ends[0])).any():
            raise NumericalError("rounding hides whether the image is flat")
        generators, none = np.c_[lifts[:, 0], images.middle], lifts[:0]
        parts = generators, lifts, generators[:0], none, rows.rows[: len(facets)], rows.rows[len(facets) :], incidence
        return LinearImage(
            *parts, None, max(primal, dual), rows.radii[: len(facets), 0], float(norms(images.radius).max())
        )


def _combinatorics(frame: Frame, generators: Array, valid: Array) -> tuple[Array, Array, Any]:
    """The indices of the extreme generators and of the facets among valid rows, and their incidence."""
    if not frame.dimension:
        return np.zeros(1, dtype=int), np.zeros(0, dtype=int), from_sets([[]], 0)
    points = frame.generators_in_units(generators)
    points[points[:, 0] == 0] = unit(points[points[:, 0] == 0])
    rows = np.vstack([frame.rows_in_units(valid), np.eye(1, valid.shape[1])])
    rows[:-1] /= norms(rows[:-1, 1:])[:, None]
    for near in (3 * _ON, 30 * _ON, _ON / 10):
        row, generator = pairs_below(rows, points, near)
        if (found := coarsened(from_pairs(generator, row, (len(points), len(rows))), frame.dimension + 1)) is not None:
            rays, facets, incidence = found
            return rays, facets[facets < len(valid)], incidence[:, facets < len(valid)]
    raise NumericalError("rounding hides which vertices lie on which facets")


def _winding_order(directions: Array) -> Array:
    """Halve the directions along their widest coordinate, again and again."""
    order, pending = list[int](), [np.arange(len(directions))]
    while pending:
        if len(cell := pending.pop()) <= 6:
            order += cell.tolist()
        else:
            along = directions[cell, np.argmax(np.ptp(directions[cell], axis=0))]
            is_reversed = (
                bool(order) and directions[order[-1], np.argmax(np.ptp(directions[cell], axis=0))] > along.mean()
            )
            cell = cell[np.argsort(-along if is_reversed else along)]
            pending += [cell[len(cell) // 2 :], cell[: len(cell) // 2]]
    return np.array(order, dtype=int)
