"""New units, and new interior points, that fit some rough solutions."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.interior import GOOD_GUESS, ZOOM
from spectrapoly.core.oracles.conic.margin import widest_margin
from spectrapoly.core.oracles.conic.scaled import ScaledSystem
from spectrapoly.core.oracles.conic.scaling import Scaling
from spectrapoly.core.oracles.conic.workspace import Workspace
from spectrapoly.core.ports.solver import Solver

_LEAST_UNIT = 1e-6  # of a variable's size or last unit: with less, its rounding would show in the scaled equations


def rescaled(old: Workspace, samples: Array, reach: float, solver: Solver) -> Workspace:
    """A workspace for the region of the points z in ``samples``, and for their surroundings within about ``reach``.

    If the old units fit the samples, it also closes in on them from the old centre, by a limited factor.
    """
    program, middle = old.program, samples.mean(axis=0)
    *radii, way = norms(program.images(np.vstack([samples, old.centre])) - program.images(middle))
    reach = max(reach, *radii, way if old.is_far(samples).any() else way / ZOOM)
    inward = middle + (old.centre - middle) * min(1.0, reach / max(way, tolerances.TINY))

    rough = Workspace(program, _fitted(old, np.vstack([samples, inward])), inward, old.dual)
    dual = _central_dual(rough, solver)
    for centre in (_central_point(rough, 2 * reach, solver), inward):
        with suppress(NumericalError):
            return Workspace.of(program, rough.units, centre, dual)
    return Workspace.of(program, rough.units, old.centre, dual)


def without_weight_on_far_bounds(workspace: Workspace, solver: Solver) -> Workspace:
    """The workspace with another interior dual, if far bounds such as x ≤ 10²⁰ dominate its own.

    The closure ignores constants, so its dual weights such a bound like any other row. Every cut is repaired with a
    little of that dual, and would move out by the same share of the bound.
    """
    hidden = workspace.hidden
    dual = workspace.dual @ hidden.to_stated
    slopes = abs(hidden.matrix).sum(axis=1)
    is_far = (slopes > 0) & (slopes < tolerances.CLEAR)
    near_weight = abs(dual[~is_far]).max(initial=0)
    if not 0 < near_weight < tolerances.CLEAR * dual[is_far].max(initial=0):
        return workspace
    lightened = hidden.interior_dual(np.where(is_far, 1.0, dual / near_weight), GOOD_GUESS)
    return replace(
        workspace, dual=_central_dual(workspace, solver) if lightened is None else lightened @ hidden.to_scaled
    )


def _fitted(old: Workspace, cloud: Array) -> ScaledSystem:
    """Units in which each variable's spread over the cloud, and each row's slack there, is about 1.

    On a rotated cone this balances u against v, and on a matrix it is a diagonal congruence.
    """
    linear = old.program.linear
    slacks = abs(old.program.slacks(cloud)).max(axis=0)
    spread = np.maximum(np.ptp(cloud, axis=0), _LEAST_UNIT * np.maximum(abs(cloud).max(axis=0), old.units))
    units = Scaling.by_rows(linear, Scaling.by_columns(linear, spread, slacks).rows, spread).columns
    return ScaledSystem(linear, Scaling.by_columns(linear, units, slacks))


def _central_point(rough: Workspace, reach: float, solver: Solver) -> Array:
    """A guess of a point that is well inside in these units, with its image within reach of the centre's."""
    program = rough.program
    moves = program.image[:, 1:] / reach
    box = np.c_[np.ones(2 * len(moves)), np.vstack([moves, -moves])]  # it also keeps the constant's factor positive
    shifted = program.linear.with_constants(program.slacks(rough.centre)).with_rows(Nonnegative(len(box)), box)
    scaling = Scaling(np.r_[rough.scaled.scaling.rows, np.ones(len(box))], np.r_[1, rough.units])
    proposal = widest_margin(ScaledSystem(shifted, scaling), solver)
    if proposal is None or not proposal.point[0] > 0:
        return rough.centre
    return rough.stated(proposal.point[1:] / proposal.point[0])


def _central_dual(rough: Workspace, solver: Solver) -> Array:
    """A dual that is well inside in these units, or else the old one."""
    proposal = widest_margin(rough.hidden, solver)
    dual = None if proposal is None else rough.hidden.interior_dual(proposal.dual)
    return rough.dual if dual is None else dual @ rough.hidden.to_scaled
