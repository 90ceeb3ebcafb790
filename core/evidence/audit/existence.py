"""Proofs that exact solutions of conic conditions lie next to approximate ones.

A *Slater point* is a solution that is strictly inside all cones, on the face that holds the vectors in question.
Each vector is moved towards the Slater point, just far enough for its whole enclosure to fit in the cones.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.audit.conditions import Conditions
from spectrapoly.core.evidence.audit.equations import Equations
from spectrapoly.core.evidence.audit.faces import GuessedFace
from spectrapoly.core.evidence.audit.rows import Enclosure, Rows
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array

_NOISES = ((1e-14, False), (1e-13, True), (1e-10, False), (1e-10, True), (1e-7, False), (1e-7, True))
"""Guesses of a Slater point's noise as a share of each row's terms, without or with those of the variables' units."""
_SHARES = np.r_[0, 8.0 ** np.arange(-17, 1)]  # of the Slater point in a convex combination
_NOISE = 4  # times its own error bound: an entry no larger than this may be exactly zero
_SAMPLE = 16  # the most vectors in a sample, and the least of which it takes one
_COSTLY = 100_000  # rows times vectors: from here on, a test takes longer than the calls that a sample adds


class Unproved(NumericalError):
    """The evidence does not show its claim on the stated data. The message names what is in doubt."""


@dataclass(frozen=True, eq=False)
class Guess:
    """An approximate Slater point."""

    vector: Array
    units: Array | None = None
    """The relative sizes of its entries, against which one may be mere noise."""

    def blurred(self) -> Array:
        """The entries' sizes, raised to their units."""
        if self.units is None:
            return abs(self.vector)
        return self.units * (abs(self.vector) / np.where(self.units > 0, self.units, np.inf)).max() + abs(self.vector)


@dataclass(frozen=True, eq=False)
class Proof:
    """Exact solutions, each within an enclosure."""

    slater: Enclosure
    """One column."""
    vectors: Enclosure
    face: GuessedFace
    inside: Conditions
    """The face's conditions, of which the Slater point is a strict solution."""
    perturbation: float
    """The solutions are exact if each entry of the data may change by this share."""


@dataclass(frozen=True, eq=False)
class _Refinement:
    change: float
    """The share by which the data must change for the equations to hold exactly."""
    equations: Equations
    cloud: Array


def prove(conditions: Conditions, guess: Guess, vectors: Array, zero: Array, fixed: Array) -> Proof:
    """Exact solutions next to the guess and the vectors, in which the entries ``zero`` vanish and ``fixed`` stay."""
    cloud = np.where(zero[:, None], 0.0, np.c_[guess.vector, vectors])
    if not np.isfinite(cloud).all():
        raise Unproved("the solver's answer has an entry too large for floating point")
    failures = []
    for face in _faces(conditions, Guess(cloud[:, 0], guess.units)):
        inside = face.inside()
        for slater in _slater_points(cloud):
            try:
                return _on_face(face, inside, np.c_[slater, cloud[:, 1:]], zero, fixed)
            except Unproved as failure:
                failures.append(failure)
    raise failures[0]


def _slater_points(cloud: Array) -> Iterator[Array]:
    """Candidates for the Slater point, of which the guess is the first column of ``cloud``.

    The point halfway to the mean of the other columns has their proportions, and comes first. But wrong vectors would
    spoil it, so the guess itself follows.
    """
    if cloud.shape[1] > 1:
        yield cloud[:, 0] + (cloud[:, 1:].mean(axis=1) - cloud[:, 0]) / 2
    yield cloud[:, 0]


def _faces(conditions: Conditions, guess: Guess) -> Iterator[GuessedFace]:
    """The distinct faces that the guess may be inside, the largest first."""
    rows, seen = conditions.rows, set()
    values = rows.values @ guess.vector
    for noise, with_units in _NOISES:
        sizes = guess.blurred() if with_units else abs(guess.vector)
        face = GuessedFace.of(conditions, values, noise * (rows.sizes @ sizes))
        if face.signature not in seen:
            seen.add(face.signature)
            yield face


def _on_face(face: GuessedFace, inside: Conditions, cloud: Array, zero: Array, fixed: Array) -> Proof:
    """The proof on one face, with the first column of ``cloud`` as its Slater point. Raises Unproved."""
    equations, cloud = _solved(inside, cloud, zero, fixed)
    slater = equations.enclosed(cloud[:, :1])
    if (row := inside.tight_row(slater)) is not None:
        raise Unproved(f"rounding hides whether {inside.name(row)} holds strictly or with equality")
    proved = equations.enclosed(_mixed(inside, equations, slater.middle, cloud[:, 1:]))
    changes = np.maximum(equations.backward_errors(slater), equations.backward_errors(proved))
    if not changes.max(initial=0) <= tolerances.NEARBY:
        row = inside.equations[equations.loose[np.argmax(changes)]]
        raise Unproved(f"the evidence fails on {inside.name(row)}, by {min(changes.max(), 1):.1g} of its terms")
    return Proof(slater, proved, face, inside, inside.perturbation + float(changes.max(initial=0)))


def _solved(conditions: Conditions, cloud: Array, zero: Array, fixed: Array) -> tuple[Equations, Array]:
    """The equations that leave the least to nearby data, and the cloud refined by them.

    Setting further variables to zero is always sound. It helps where they are zero, or zero but for noise.
    """
    rows = conditions.rows.taken(conditions.equations)
    room = _room(conditions, rows, cloud)

    def attempt(zeros: Array) -> _Refinement:
        equations = Equations(rows, zeros & ~fixed, fixed, room)
        refined = equations.refined(cloud)
        change = equations.backward_errors(equations.enclosed(refined)).max() if len(equations.loose) else 0.0
        return _Refinement(float(np.nan_to_num(change, nan=np.inf)), equations, refined)

    unused = np.all(cloud == 0, axis=1)
    attempts = [attempt(unused)]
    if attempts[-1].change and (unused & ~zero).any():
        attempts.append(attempt(zero))
    if (last := attempts[-1]).change:
        noise = np.all(abs(last.cloud) <= _NOISE * last.equations.enclosed(last.cloud).radius, axis=1)
        if (noise & ~last.equations.zero).any():
            attempts.append(attempt(noise))
    best = min(attempts, key=lambda each: each.change)
    return best.equations, best.cloud


def _room(conditions: Conditions, equations: Rows, cloud: Array) -> Array:
    """How far each variable can move from the Slater point before it changes some row by that row's own size."""
    cones, families = conditions.cones
    values, sizes = cones.values @ cloud[:, 0], np.zeros(cones.shape[0])
    for family in families:
        sizes[family.rows] = family.row_sizes(values)
    room = np.full(len(cloud), np.inf)
    for rows, own in ((cones, sizes), (equations, equations.sizes @ abs(cloud).max(axis=1))):
        np.minimum.at(room, rows.column, np.where(own > 0, own, np.inf)[rows.row] / rows.size)
    return np.where(room < np.inf, room, 1.0)


def _mixed(conditions: Conditions, equations: Equations, slater: Array, vectors: Array) -> Array:
    """Each vector moved towards the Slater point until it passes. A sample shows which share to start from."""

    def climb(vectors: Array, first: int) -> tuple[Array, Array]:
        mixed, rungs = np.repeat(slater, vectors.shape[1], axis=1), np.full(vectors.shape[1], len(_SHARES) - 1)
        pending = np.arange(vectors.shape[1])
        for rung in range(first, len(_SHARES) - 1):
            if not len(pending):
                break
            trial = vectors + _SHARES[rung] * (slater - vectors)
            holds = conditions.hold(trial, equations.radii(trial))
            mixed[:, pending[holds]], rungs[pending[holds]] = trial.compress(holds, axis=1), rung
            pending, vectors = pending[~holds], vectors.compress(~holds, axis=1)
        return mixed, rungs

    count = vectors.shape[1]
    if count <= _SAMPLE**2 and (count < 4 or count * conditions.rows.shape[0] < _COSTLY):
        return climb(vectors, 0)[0]
    sample = vectors[:, :: max(count // _SAMPLE, _SAMPLE)]
    return climb(vectors, int(np.median(climb(sample, 0)[1])))[0]
