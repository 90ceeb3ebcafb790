"""The closure of a program's image, and an interior dual.

If the variables can move for ever along d without moving the image, every dual vanishes on the face
of K that has A d inside it. Adding that face's span to K then leaves all cuts as they are, so it adds
limit points alone. When no such direction is left, some dual y is interior, the image is closed, and
its recession cone is the image of the lifted one.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.cones.product import ProductFace
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.evident import evident_rays
from spectrapoly.core.oracles.conic.hints import DualGuess
from spectrapoly.core.oracles.conic.interior import GOOD_GUESS, NOISE_GUESSES, ZOOM, proposals, starts, undecided
from spectrapoly.core.oracles.conic.margin import Proposal
from spectrapoly.core.oracles.conic.program import Program
from spectrapoly.core.oracles.conic.scaled import ScaledSystem
from spectrapoly.core.oracles.conic.scaling import Scaling
from spectrapoly.core.ports.solver import Solver

_GOOD_HINT = 1e-6  # the relative margin from which an earlier dual spares the solver


@dataclass(frozen=True, eq=False)
class Closure:
    """A program whose image is the closure of another's, with the evidence for that."""

    program: Program
    receding: list[Array]
    """The directions along which it was closed, one after another."""
    dual: Array
    """For `Program.hidden`: inside the dual cone, and orthogonal to all columns."""


def closure(program: Program, solver: Solver, columns: Array, guess: DualGuess | None = None) -> Closure:
    """Widen the program until no direction recedes unseen. ``columns`` are the units of the variables z."""
    receding: list[Array] = []
    while not program.system.cones.is_trivial:
        if (evident := evident_rays(program.hidden, program.system.cones)) is not None:
            direction, face = evident[0] * columns, evident[1]
        else:
            outcome = _examined(program, solver, columns, guess)
            if not isinstance(outcome, tuple):
                return Closure(program, receding, outcome)
            direction, face = outcome
        receding.append(direction)
        program = Program(program.system.rewritten(face.outside), program.image)
    return Closure(program, receding, np.zeros(program.hidden.cones.length))


def _examined(
    program: Program, solver: Solver, columns: Array, hint: DualGuess | None
) -> Array | tuple[Array, ProductFace]:
    """An interior dual, or a hidden recession direction with its face."""
    proposal = None
    constants = np.r_[abs(program.slacks(0 * columns)), np.zeros(len(program.image))]
    for start in starts(program.hidden, columns, idle=np.where(constants > 0, constants, 1.0)):
        solver.check_time()
        if (guess := start.interior_dual(start.cones.direction, GOOD_GUESS)) is not None:
            return guess @ start.to_scaled
        if hint is not None and (guess := start.interior_dual(_scaled(hint, program, start), _GOOD_HINT)) is not None:
            return guess @ start.to_scaled
        for proposal in proposals(start, solver, _at_its_dual):
            if (dual := proposal.scaled.interior_dual(proposal.dual)) is not None:
                return dual @ proposal.scaled.to_scaled
            if (found := _direction(program, proposal)) is not None:
                return found
    raise undecided("the model's other variables are bounded", proposal)


def _scaled(hint: DualGuess, program: Program, hidden: ScaledSystem) -> Array:
    """The hinted dual in scaled units, at size 1. The entry of a constant row is free, and is made positive."""
    dual = np.r_[program.system.own_duals(hint.stated), hint.normal] @ hidden.to_stated
    is_constant = np.diff(hidden.matrix.indptr) == 0
    return dual / abs(dual).max(initial=np.finfo(float).tiny) + hidden.cones.direction * is_constant


def _at_its_dual(proposal: Proposal) -> Scaling:
    """Units that magnify the small entries of the proposal's dual."""
    system, old = proposal.scaled.system, proposal.scaled.scaling
    sizes = old.rows / np.clip(abs(proposal.dual), 1 / ZOOM, 1)
    return Scaling.by_rows(system, sizes, least=old.columns)


def _direction(program: Program, proposal: Proposal) -> tuple[Array, ProductFace] | None:
    """A face near the proposal's slack, if a direction inside it proves that the variables recede there."""
    cones, scaling = program.system.cones, proposal.scaled.scaling
    for noise in NOISE_GUESSES:
        face = cones.face_of(proposal.slack[: cones.length], noise, scaling.rows[: cones.length])
        if face.inside.cones.is_trivial:
            continue
        inside = Program(program.system.rewritten(face.inside), program.image).hidden
        restricted = ScaledSystem(inside, Scaling.by_columns(inside, scaling.columns))
        if (direction := restricted.interior_point(proposal.point)) is not None:
            return direction * scaling.columns, face
    return None
