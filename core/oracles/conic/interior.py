"""Facial reduction on the sparse form: the smallest face that holds a system, and a point inside it.

A solver only proposes. A point counts once it is inside all cones, and a face once a dual proves it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.cones.product import ProductFace
from spectrapoly.core.cones.zero import Zero
from spectrapoly.core.evidence.audit.existence import Guess
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.projection import Factors
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.evident import evident_dual, face_of_signs, zero_columns
from spectrapoly.core.oracles.conic.margin import Proposal, widest_margin
from spectrapoly.core.oracles.conic.scaled import ScaledSystem
from spectrapoly.core.oracles.conic.scaling import Scaling
from spectrapoly.core.oracles.conic.system import System
from spectrapoly.core.oracles.embedding import InDoubt, SeemsEmpty
from spectrapoly.core.ports.solver import Solver

NOISE_GUESSES = (1e-4, 1e-7, 1e-2)
"""Where the true entries of a proposal may end and its noise begin, the likeliest first."""
GOOD_GUESS = 0.03
"""The relative margin from which a least-squares guess spares the solver."""
ZOOM = 1e3
"""The most that one rescaling changes a row's unit. A solver resolves about its cube."""

_RESCALINGS = 3
_KEPT = 0.03  # the share of its size by which a true face may move a solver's point
_FADINGS = 12
_SHIFTS = 4
_LARGE_ENTRY = 0.1  # of a dual's largest: such an entry names its constraint in a message


@dataclass(frozen=True, eq=False)
class SmallestFace:
    """A system on its smallest face."""

    system: System
    point: Array
    """Inside all of its cones."""
    columns: Array
    """The variables' units in which the point was found."""
    exposing: list[Guess]
    """The stated duals that showed the face, one after another."""


@dataclass(frozen=True, eq=False)
class Exposure:
    """A face that holds a system, and the dual of the stated rows that shows it."""

    face: ProductFace
    dual: Array


def interior_of_set(system: System, solver: Solver, columns: Array, guess: Array | None = None) -> SmallestFace:
    """The smallest face of an affine system, and a point (1, z) inside it. Raises SeemsEmpty if none is found.

    The ``guess`` is a point (1, z) too. The search runs on the cone over the set, where a variable τ ≥ 0 takes the
    place of 1.
    """
    found = _reduced(system.with_rows(Nonnegative(1), np.eye(1, system.width)), solver, columns, True, guess)
    return replace(found, point=found.point / found.point[0], columns=found.columns / found.columns[0])


def interior_of_cone(system: System, solver: Solver, columns: Array) -> SmallestFace:
    """The smallest face of a homogeneous system. If it has equations alone, its point means nothing."""
    return _reduced(system, solver, columns, affine=False)


def _reduced(system: System, solver: Solver, columns: Array, affine: bool, guess: Array | None = None) -> SmallestFace:
    """Restrict the system to one proved face after another, until a point is inside all its cones."""
    exposing: list[Guess] = []
    while True:
        zero = zero_columns(system)
        if affine and zero[0]:
            raise SeemsEmpty(exposing)
        if system.cones.is_trivial:
            return SmallestFace(system, np.zeros(system.width), np.ones(system.width), exposing)
        outcome: Array | Exposure
        if (signs := evident_dual(system, zero)).any():
            outcome = Exposure(face_of_signs(system.cones, signs), system.stated_duals(signs[None])[0])
        elif guess is not None and (known := _known_point(system, guess, columns)) is not None:
            outcome, columns = known
        else:
            outcome, columns = _examined(system, solver, columns, affine)
        if not isinstance(outcome, Exposure):
            return SmallestFace(system, outcome, columns, exposing)
        exposing.append(Guess(outcome.dual))
        system = system.rewritten(outcome.face.inside)


def _known_point(system: System, guess: Array, columns: Array) -> tuple[Array, Array] | None:
    """The guess with units that fit it, if it is clearly interior."""
    scaled = ScaledSystem(system, Scaling.by_columns(system, np.maximum(abs(guess), columns / columns[0] / ZOOM)))
    point = scaled.interior_point(guess / scaled.scaling.columns, tolerances.CLEAR)
    return None if point is None else (point * scaled.scaling.columns, scaled.scaling.columns)


def _examined(system: System, solver: Solver, columns: Array, affine: bool) -> tuple[Array | Exposure, Array]:
    """An interior point or a smaller face, and the variables' units that showed it."""
    for start in starts(system, columns):
        solver.check_time()
        guess = start.interior_point(start.orthogonal.multipliers(system.cones.direction), GOOD_GUESS)
        if guess is not None:
            return guess * start.scaling.columns, start.scaling.columns
        if (dual := start.interior_dual(system.cones.direction, GOOD_GUESS)) is not None:
            apex = system.cones.face_beside(system.cones.direction, 0.5, start.scaling.rows)
            return Exposure(apex, start.stated_dual(dual)), start.scaling.columns
        first = proposal = None
        for proposal in proposals(start, solver, _at_its_point):
            if first is None:
                first = proposal
            units = proposal.scaled.scaling.columns
            if (point := proposal.scaled.interior_point(proposal.point)) is not None:
                return point * units, units
            if (exposure := _exposure(proposal)) is not None and _is_sharp(exposure.face, first):
                return exposure, units
        if affine and proposal is not None and (found := _far_and_small(proposal, solver)) is not None:
            return found
    what = "the set is flat, thin or empty" if affine else "the set is bounded, or in which directions it is unbounded"
    raise undecided(what, proposal)


def undecided(question: str, last: Proposal | None) -> InDoubt:
    """The error for an open question. It names the constraints on which the last proposal's dual is large."""
    if last is None:
        return InDoubt(question)
    large = np.where(abs(last.dual) >= _LARGE_ENTRY * abs(last.dual).max(initial=0), last.dual, 0.0)
    return InDoubt(question, np.flatnonzero(last.scaled.stated_dual(large)).tolist())


def starts(system: System, columns: Array, idle: Array | float = 1.0) -> Iterator[ScaledSystem]:
    """The units to try first: those known for the variables, those of the coefficients, and the stated ones."""
    yield ScaledSystem(system, Scaling.by_columns(system, columns, idle=idle))
    yield ScaledSystem(system, Scaling.by_coefficients(system))
    yield ScaledSystem(system, Scaling.by_columns(system, np.ones(system.width)))


def proposals(start: ScaledSystem, solver: Solver, rescale: Callable[[Proposal], Scaling]) -> Iterator[Proposal]:
    """Answers to the margin problem: rescaled at each in turn, and then with the oracle's other solvers."""
    for choice, rounds in ((0, 1 + _RESCALINGS), (1, 1), (2, 1)):
        scaled = start
        for _ in range(rounds):
            if (proposal := widest_margin(scaled, solver, choice)) is None:
                break
            yield proposal
            scaled = ScaledSystem(start.system, rescale(proposal))


def _zoomed_rows(proposal: Proposal) -> Array:
    """Units for the rows that magnify those whose slack is small."""
    return proposal.scaled.scaling.rows * np.clip(abs(proposal.slack), 1 / ZOOM, ZOOM)


def _at_its_point(proposal: Proposal) -> Scaling:
    """Units that fit the proposal's point, and magnify the rows whose slack is small there."""
    system, old = proposal.scaled.system, proposal.scaled.scaling
    return Scaling.by_rows(
        system, _zoomed_rows(proposal), least=np.maximum(abs(proposal.point), 1 / ZOOM) * old.columns
    )


def _exposure(proposal: Proposal) -> Exposure | None:
    """The face that the proposal's dual proves under the first guess of its noise that works, if any does."""
    for noise in NOISE_GUESSES:
        if (exposure := _proved_face(proposal.scaled, proposal.dual, noise)) is not None:
            return exposure
    return None


def _proved_face(scaled: ScaledSystem, dual: Array, noise: float) -> Exposure | None:
    """A face on which a rough dual vanishes, if an interior dual of its outside conditions proves that.

    Such a dual is orthogonal to the system, and positive wherever one of those conditions is slack. Where the
    rough one only seems so, because the set is thin there, it fades when it is made orthogonal. The rest may do.
    """
    conditions = np.inf
    for _ in range(_FADINGS):
        face = scaled.cones.face_beside(dual, noise, scaled.scaling.rows)
        if face.outside.cones.is_trivial or face.outside.cones.length >= conditions:
            return None
        conditions, outside = face.outside.cones.length, scaled.system.rewritten(face.outside)
        sizes = abs(face.outside.matrix) @ scaled.scaling.rows
        relaxed = ScaledSystem(outside, Scaling(outside.cones.scales(sizes), scaled.scaling.columns))
        combinations = relaxed.to_scaled @ face.outside.matrix @ scaled.to_stated
        own = _coefficients(combinations, dual)
        if (inner := relaxed.interior_dual(own)) is not None:
            return Exposure(face, relaxed.stated_dual(inner))
        dual = relaxed.orthogonal.project(own[None])[0][0] @ combinations
    return None


def _is_sharp(face: ProductFace, unzoomed: Proposal) -> bool:
    """Whether a face keeps what the solver took for the system's interior.

    On a second-order or semidefinite cone, a dual feels an error in its face only by the square. So rounding
    in the data can pass for a proof that a paraboloid is bounded, or that a flat set is empty. A face that
    rests on the signs of single rows has no such error.
    """
    scaled, proof = unzoomed.scaled, face.outside
    if proof.is_selection and proof.cones.kinds <= {Zero.kind, Nonnegative.kind}:
        return True
    inside = scaled.system.rewritten(face.inside)
    [kept], _ = ScaledSystem(inside, Scaling.by_columns(inside, scaled.scaling.columns)).equations.project(
        unzoomed.point[None]
    )
    return bool(abs(scaled.matrix @ (kept - unzoomed.point)).max() <= _KEPT * max(1.0, abs(unzoomed.slack).max()))


def _coefficients(rows: Any, vector: Array) -> Array:
    """The combination of independent sparse rows that is nearest to the vector."""
    return Factors(rows @ rows.T).solve(rows @ vector)


def _far_and_small(proposal: Proposal, solver: Solver) -> tuple[Array, Array] | None:
    """An interior point of a set that is tiny beside its distance from the origin: move the origin, and zoom in."""
    stated, linear = proposal.scaled.system, proposal.scaled.system.linear()
    origin = np.eye(1, stated.width)[0]
    for _ in range(_SHIFTS):
        old = proposal.scaled.scaling
        tau = proposal.point[0] * old.columns[0]
        if not tau > 0:
            return None
        origin[1:] += (proposal.point * old.columns)[1:] / tau
        shifted = linear.with_constants(stated.matrix @ origin)
        sizes = _zoomed_rows(proposal) / tau
        scaled = ScaledSystem(shifted, Scaling.by_rows(shifted, sizes, np.r_[1, old.columns[1:] / (ZOOM * tau)]))
        if (closer := widest_margin(scaled, solver)) is None:
            return None
        proposal = closer
        if (step := scaled.interior_point(closer.point)) is not None:
            step = step * scaled.scaling.columns
            point = origin + np.r_[0, step[1:] / step[0]]
            there = ScaledSystem(stated, scaled.scaling)
            margins = stated.cones.margins(there.to_scaled @ (stated.matrix @ point), stated.cones.direction)
            return (point, scaled.scaling.columns) if (margins > 4 * there.blur(stated.terms(point))).all() else None
    return None
