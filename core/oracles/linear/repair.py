"""A solver's answers to linear programmes, changed until they pass the audit.

The audit judges each row by its own terms, so an entry that should be zero must be so. A simplex method's answer
mostly passes once its noise is set to zero. Otherwise it is polished: moved onto the rows that it misses.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.evidence.audit.linear import RoundedAudit
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.projection import Projector
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.programs import Programs
from spectrapoly.core.ports.solver import Solver

_NOISES = (1e-11, 0.0, 1e-13, 1e-15, 1e-9)  # in the programme's units, the likeliest first
_SMALL_TURN = 1e-8  # the share by which a slope may change to fit its dual
_MOST_TURN = 1e-5  # and in a polish, which could otherwise end in the valid but useless 0 ≥ 0
_ROUND_OFF = 1e-15  # of the largest slope: what a zero one may become, as where the data hold cos(π/2)
_TIGHT = 1e-3  # a row whose value is below this share of its terms takes part in a polish
_MOST_POLISHES = 6


@dataclass(frozen=True, eq=False)
class Checked:
    """Vectors, one a row, each with the change of the data that makes it exact."""

    vectors: Array
    changes: Array

    @property
    def passed(self) -> Array:
        return self.changes <= tolerances.NEARBY


@dataclass(frozen=True, eq=False)
class LinearConditions:
    """rows @ v vanishes in the equations and is not negative elsewhere, and lower ≤ v ≤ upper."""

    rows: Any
    is_equation: Array
    lower: Array
    upper: Array
    solver: Solver
    """A polish ends at its deadline."""

    def polished(self, vector: Array) -> Array:
        """The vector, changed as little as possible until it meets the conditions.

        The change of an entry or of a row's value is measured against its distance from its bound. So one that is
        at its bound stays there, and one that is near it hardly moves.
        """
        for _ in range(_MOST_POLISHES):
            vector = np.clip(vector, self.lower, self.upper)
            values, terms = self.rows @ vector, abs(self.rows) @ abs(vector)
            if (np.where(self.is_equation, abs(values), -values) <= tolerances.RESOLUTION * terms).all():
                break
            if self.solver.is_late:
                break
            tight = np.flatnonzero((self.is_equation | (values < _TIGHT * terms)) & (terms > 0))
            slacks = np.where(self.is_equation, 0, np.maximum(values, 0))[tight]
            room = np.minimum(np.minimum(vector - self.lower, self.upper - vector), abs(vector))
            moves = sparse.hstack([self.rows[tight].multiply(room), sparse.diags_array(-slacks)], "csr")
            moves.eliminate_zeros()
            [shares], _ = Projector(moves).project(np.zeros((1, moves.shape[1])), (slacks - values[tight])[None])
            if not np.isfinite(shares).all():
                break
            moved = vector + room * shares[: len(vector)]
            vector = np.where(abs(moved) < tolerances.ROUGH * abs(vector), 0, moved)
        return np.clip(vector, self.lower, self.upper)


class Repair:
    """``mapping`` is dense, and takes (1, z) to the image."""

    def __init__(self, programs: Programs, mapping: Array, audit: RoundedAudit) -> None:
        self._programs, self._mapping, self._audit = programs, mapping, audit
        self._height = programs.rows.shape[0]
        self._felt = 1 + np.flatnonzero(mapping[:, 1:].any(axis=0))

    def lifts(self, lifts: Array) -> Checked:
        """For rows (1, z) and (0, z)."""
        checked = Checked(lifts.copy(), np.zeros(len(lifts)))
        for lead in np.unique(lifts[:, 0]).tolist():
            rows = lifts[:, 0] == lead
            found = _cleaned(
                lifts[rows],
                self._programs.units[None],
                lambda trials, _: self._audit.primal_changes(trials),
                self._points if lead else self._directions,
                polishes=True,
            )
            checked.vectors[rows], checked.changes[rows] = found.vectors, found.changes
        return checked

    def duals(self, duals: Array, normals: Array, polishes: bool) -> Checked:
        """Rows of a dual and then its normals, which may turn a little: they come from rounded points."""
        checked = self._duals(duals, normals, polishes, round_off=0.0)
        if polishes and len(failed := np.flatnonzero(~checked.passed & (normals == 0).any(axis=1))):
            again = self._duals(duals[failed], normals[failed], polishes=False, round_off=_ROUND_OFF)
            checked.vectors[failed], checked.changes[failed] = again.vectors, again.changes
        return checked

    def _duals(self, duals: Array, normals: Array, polishes: bool, round_off: float) -> Checked:
        first, height, row_units = self._programs.equations, self._height, self._programs.row_units
        duals = np.c_[duals[:, :first], np.maximum(duals[:, first:], 0)]
        units = abs(duals * row_units).max(axis=1, keepdims=True, initial=0) / row_units
        least_turns = round_off * abs(normals).max(axis=1, keepdims=True)

        def changes(vectors: Array, rows: Array) -> Array:
            found, turned = vectors[:, :height], vectors[:, height:]
            steps = self._refitting_steps(found, turned)
            turned += steps * (abs(steps) <= np.maximum(_SMALL_TURN * abs(turned), least_turns[rows]))
            is_as_asked = abs(turned - normals[rows]) <= np.maximum(_MOST_TURN * abs(normals[rows]), least_turns[rows])
            return np.where(is_as_asked.all(axis=1), self._audit.dual_changes(found, turned), np.inf)

        vectors, units = np.c_[duals, normals], np.c_[units, 0 * normals]
        return _cleaned(vectors, units, changes, self._pairing, polishes)

    def _refitting_steps(self, duals: Array, normals: Array) -> Array:
        columns, inverse = self._refit
        misses = (columns @ duals.T).T - normals @ self._mapping[:, self._felt]
        return misses * self._programs.units[self._felt] @ inverse

    @cached_property
    def _refit(self) -> tuple[Any, Array]:
        """The columns of the variables that move the image, and the inverse of that move."""
        programs, felt = self._programs, self._felt
        return sparse.csr_array(programs.rows[:, felt].T), np.linalg.pinv(self._mapping[:, felt] * programs.units[felt])

    @cached_property
    def _pairing(self) -> LinearConditions:
        """The conditions under which a dual proves a cut with the given normals."""
        rows = sparse.vstack([self._programs.rows, sparse.csr_array(-self._mapping)], "csc")[:, 1:].T.tocsr()
        lower = np.full(rows.shape[1], -np.inf)
        lower[self._programs.equations : self._height] = 0
        return LinearConditions(
            rows, np.ones(rows.shape[0], dtype=bool), lower, np.full(len(lower), np.inf), self._programs.solver
        )

    @cached_property
    def _points(self) -> LinearConditions:
        return _with_bounds(self._programs, lead=1)

    @cached_property
    def _directions(self) -> LinearConditions:
        return _with_bounds(self._programs, lead=0)


def _with_bounds(programs: Programs, lead: int) -> LinearConditions:
    """The conditions on a vector (lead, z). A row with one variable becomes a bound of it."""
    rows = programs.rows
    linear, is_equation = sparse.csr_array(rows[:, 1:]), np.arange(rows.shape[0]) < programs.equations
    is_bound = np.diff(linear.indptr) == 1
    columns, factors = (part[linear.indptr[:-1][is_bound]] for part in (linear.indices, linear.data))
    ends = -lead * rows[:, [0]].toarray().ravel()[is_bound] / factors
    lower, upper = np.full(linear.shape[1], -np.inf), np.full(linear.shape[1], np.inf)
    for bounds, tighten, side in ((lower, np.maximum, 1), (upper, np.minimum, -1)):
        applies = (side * factors > 0) | is_equation[is_bound]
        tighten.at(bounds, columns[applies], ends[applies])
    return LinearConditions(
        rows[~is_bound], is_equation[~is_bound], np.r_[lead, lower], np.r_[lead, upper], programs.solver
    )


def _cleaned(
    vectors: Array, units: Array, changes: Callable[[Array, Array], Array], conditions: LinearConditions, polishes: bool
) -> Checked:
    """Try one remedy after another on the vectors that have not passed, the cheapest first.

    ``changes`` gets some trials, and the indices of the vectors that they stand for.
    """
    best, least = vectors.copy(), np.full(len(vectors), np.inf)
    units = np.broadcast_to(units, vectors.shape)
    remedies = [partial(_without_noise, noise) for noise in _NOISES]
    remedies += [partial(_polished, conditions, noise) for noise in _NOISES if polishes]
    for remedy in remedies:
        if not len(pending := np.flatnonzero(least > tolerances.NEARBY)):
            break
        trials = remedy(vectors[pending], units[pending])
        found = changes(trials, pending)
        better = found < least[pending]
        best[pending[better]], least[pending[better]] = trials[better], found[better]
    return Checked(best, least)


def _without_noise(noise: float, vectors: Array, units: Array) -> Array:
    return vectors * (abs(vectors) > noise * units)


def _polished(conditions: LinearConditions, noise: float, vectors: Array, units: Array) -> Array:
    return np.array([conditions.polished(vector) for vector in _without_noise(noise, vectors, units)])
