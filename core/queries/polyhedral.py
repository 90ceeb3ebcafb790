"""Queries to a set whose recession cone is polyhedral, by support problems alone."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.support_solver import SupportSolver
from spectrapoly.core.oracles.store import NONE
from spectrapoly.core.queries.brackets import Brackets, Queries
from spectrapoly.core.queries.hull import KnownHull

_STEPS_A_DIMENSION = 60  # towards a nearest point: on a curved set each gains only a share
_ROUNDINGS = 16  # times the rounding error of a cut's level: a point that is so near to the cut is on it


class PolyhedralQueries(Queries):
    """Every solve goes to the store. Its generators then bound a value from one side, and its cuts from the other."""

    def __init__(self, supports: SupportSolver) -> None:
        self._supports, self._store = supports, supports.store
        if not len(self._store.directions):
            self._store.add_lifts(self._store.evident_directions())

    @property
    def hull(self) -> KnownHull:
        """The hull of the generators that have been found so far."""
        return KnownHull(self._store.points, self._store.directions)

    def likely_sizes(self) -> Array:
        return self._store.terms()

    def support(self, directions: Array) -> Brackets:
        store, found = self._store, Brackets.unknown(len(directions))
        replies = self._supports.lowest(0.0 - directions, may_turn=False)
        self.require_a_point()
        points, cuts = store.points, store.cuts_about_the_points()
        errors, reach = cuts.errors(points), abs(points).max(axis=0)
        found.lower[:] = self.hull.highest(directions)
        found.sizes[:] = abs(directions) @ store.terms()
        for i, (generator, cut) in enumerate(zip(replies.generators.tolist(), replies.cuts.tolist(), strict=True)):
            if cut != NONE and (abs(cuts.normals[cut] + directions[i]) <= tolerances.NEARBY * abs(directions[i])).all():
                tilt = abs(cuts.normals[cut] + directions[i]) @ reach
                found.upper[i] = cuts.rows[cut, 0] + errors[cut] + tilt
                # A value of 0 that comes from cancellation has no size, so the cut's round-off gives it one.
                round_off = _ROUNDINGS * store.cuts.radii[cut, 0]
                found.sizes[i] = max(found.sizes[i], round_off / tolerances.VERIFY)
            elif generator != NONE and not store.is_point[generator]:
                terms = directions[i] * store.generators[generator, 1:]
                if terms.sum() > tolerances.SAME * abs(terms).sum():
                    found.lower[i] = np.inf
        return found

    def distances(self, points: Array, enough: Array | None) -> Brackets:
        """Gilbert's method: ask along the gap from the hull of the known points, until a cut confirms that gap."""
        self.require_a_point()
        found, rows = Brackets.unknown(len(points)), np.arange(len(points))
        near = 0.0 if enough is None else float(enough.min(initial=np.inf))
        for _ in range(_STEPS_A_DIMENSION * points.shape[1]):
            gaps, before = self.hull.gaps(points[rows], near), found.upper[rows] - found.lower[rows]
            found.narrow(rows, self._known_distances(points[rows], norms(gaps), near))
            lower, upper = found.lower[rows], found.upper[rows]
            is_open = (upper - lower > tolerances.NEARBY * found.sizes[rows]) & (upper - lower < before)
            if enough is not None:
                is_open &= (lower <= enough[rows]) & (upper > enough[rows])
            if not len(rows := rows[is_open]):
                break
            normals = unit(gaps[is_open])
            self._supports.lowest(0.0 - normals * (abs(normals) > tolerances.RESOLUTION))
            self._store.solver.check_time()
        return found

    def _known_distances(self, points: Array, upper: Array, near: float) -> Brackets:
        """Complete the distances from the hull by lower bounds from the cuts, except where they are within ``near``."""
        store, lower = self._store, np.zeros(len(points))
        if (is_far := upper > near).any():
            cuts, far = store.cuts_about_the_points(), points[is_far]
            values = cuts.rows[:, 0] + far @ cuts.normals.T + cuts.errors(np.vstack([far, store.points]))
            lower[is_far] = (-values / norms(cuts.normals)).max(axis=1, initial=0)
        sizes = norms(points - store.points.mean(axis=0)) + norms(np.ptp(store.points, axis=0))
        sizes += tolerances.RESOLUTION / tolerances.NEARBY * norms(store.terms())
        return Brackets(lower, np.maximum(upper, lower), sizes)

    def require_a_point(self) -> None:
        """Solve for a point if the store has none: a recession direction alone does not show that there is one."""
        store = self._store
        if not store.is_point.any():
            store.solver.check_time()
            self._supports.lowest(np.zeros((1, store.dimension)))
        if not store.is_point.any():
            store.solver.check_time()
            raise NumericalError("no answer of the solver meets the constraints to within rounding")
