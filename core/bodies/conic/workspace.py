"""A program in one set of units, about an interior point: what solvers get, and where their answers are repaired."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.bodies.conic.interior import ZOOM
from spectrapoly.core.bodies.conic.margin import widest_margin
from spectrapoly.core.bodies.conic.program import Program
from spectrapoly.core.bodies.conic.scaled import ScaledSystem
from spectrapoly.core.bodies.conic.scaling import Scaling
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.problem import LinearPart
from spectrapoly.core.ports.solver import Solver

_SAFETY = 1 + 1e-6  # on a negative margin, for the rounding in its own computation
_SMALL_DUAL = 1e-10  # entries of a dual down to this share are refined to their own precision, if they can be
_LEAST_UNIT = 1e-6  # of a variable's size: with a smaller unit, its rounding would show in the scaled equations


@dataclass(frozen=True, eq=False)
class Workspace:
    """The scaled variables are w = (z - centre) / scaling.columns."""

    program: Program
    scaling: Scaling
    centre: Array
    """A point z inside all cones."""
    dual: Array
    """An interior dual, as in `Closure`."""

    @staticmethod
    def of(program: Program, columns: Array, centre: Array, dual: Array) -> Workspace:
        """With the given units of the variables, and rows of the size of their terms and slacks."""
        scaling = Scaling.by_columns(program.linear, columns, least=abs(program.slacks(centre)))
        return Workspace(program, scaling, centre, dual).polished()

    @cached_property
    def scaled(self) -> ScaledSystem:
        return ScaledSystem(self.program.linear, self.scaling)

    @cached_property
    def hidden(self) -> ScaledSystem:
        """The scaled system, and below it the image's rows at size 1."""
        sizes = abs(self.image).max(axis=1, initial=0)
        rows = np.r_[self.scaling.rows, np.where(sizes > 0, sizes, 1.0)]
        return ScaledSystem(self.program.hidden, Scaling(rows, self.scaling.columns))

    @cached_property
    def image(self) -> Array:
        """Takes w to the move of the image point from the centre's."""
        return self.program.image[:, 1:] * self.scaling.columns

    @cached_property
    def slack(self) -> Array:
        """The scaled slack of the centre."""
        return self.scaled.to_scaled @ self.program.slacks(self.centre)

    @cached_property
    def linear_part(self) -> LinearPart:
        return LinearPart(self.scaled.port.cones, self.scaled.port.turn @ self.scaled.matrix)

    @cached_property
    def constant(self) -> Array:
        return self.scaled.port.turn @ np.where(self.scaled.cones.is_equation, 0, self.slack)

    @property
    def interior_normal(self) -> Array:
        """The outer normal of the interior dual's cut. It is negative on every recession direction but the lines."""
        return self.dual[len(self.slack) :]

    @property
    def has_cuts(self) -> bool:
        """Whether the image is not all of space, so that the interior dual has a normal."""
        if self.scaled.cones.is_trivial:
            return False
        return bool(abs(self._scaled_dual[0][len(self.slack) :]).max() > tolerances.LARGEST_ZERO)

    def stated(self, points: Array) -> Array:
        return self.centre + points * self.scaling.columns

    def is_far(self, points: Array) -> Array:
        """Which points z are so large in these units that a solver needs further iterations to reach them."""
        return abs((points - self.centre) / self.scaling.columns).max(axis=1, initial=0) > ZOOM

    def polished(self) -> Workspace:
        """With the centre and the dual on their equations to the rounding of these units, and still interior."""
        cones = self.scaled.cones
        [step], _ = self.scaled.equations.project(0 * self.centre[None], -self.slack[cones.is_equation])
        moved, [blur] = self.slack + self.scaled.matrix @ step, self._blur(self.centre[None])
        solved = abs(moved[cones.is_equation]).max(initial=0) <= tolerances.ZERO * max(
            blur.max(initial=0), tolerances.ROUNDING
        )
        if not (solved and (cones.margins(moved, cones.direction) > blur).all()):
            raise NumericalError("the set is too thin for doubles: rounding moves its centre out of it")
        polished = Workspace(self.program, self.scaling, self.stated(step), self.dual)
        vars(polished).update(scaled=self.scaled)  # with its factorisation
        return polished

    def feasible(self, points: Array) -> Array:
        """Stated feasible points from scaled ones: moved onto the equations, and then towards the centre."""
        points, solved = self.scaled.equations.project(points, unit=1.0)
        points[~solved] = 0
        slacks = self.slack + (self.scaled.matrix @ points.T).T
        margins = self.scaled.cones.margins(slacks, self.slack)
        margins = np.minimum(margins, _SAFETY * margins)
        needed = self._blur(np.maximum(abs(self.stated(points)), abs(self.centre))) / self._room
        # On the way from the centre to the point, a margin is at least 1 - share · (1 - its value at the point).
        shares = np.where(margins >= needed, 1.0, (1 - needed) / (1 - margins))
        return self.stated(points * np.nan_to_num(shares.min(axis=1, initial=1)).clip(0, 1)[:, None])

    def cuts(self, duals: Array, extent: Array) -> tuple[Array, Array]:
        """Valid cuts a · x ≤ β from scaled duals y. Where one cannot be repaired, a = 0.

        With Aᵀy + Mᵀa = 0 and y in the dual cone, 0 ≤ y · (b + A z) = y · s0 - a · (x - x0), where s0 and x0
        are the centre's slack and image. So y is moved onto that equation, and mixed with the interior dual.
        β allows for rounding, and for the rounding left in the equation over moves of z by ``extent``.
        """
        hidden, rows, (inner, room) = self.hidden, len(self.slack), self._scaled_dual
        normals = -(duals @ self.scaled.matrix) @ self._image_inverse
        duals, solved = hidden.orthogonal.project(unit(np.c_[duals, normals]))
        duals = hidden.orthogonal.project(duals, unit=_SMALL_DUAL)[0]
        margins = hidden.cones.margins(duals, inner, dual=True)
        needed = 4 * tolerances.ROUNDING * hidden.cones.member_sums(abs(duals)) / room
        duals = duals + (needed - np.minimum(margins, _SAFETY * margins)).max(axis=1, initial=0)[:, None] * inner

        y, normals = duals[:, :rows], duals[:, rows:] / hidden.scaling.rows[rows:]
        one_and_centre = abs(np.r_[1, self.centre])
        terms = abs(y) @ (abs(self.scaled.to_scaled) @ (self.program.system.magnitudes @ one_and_centre))
        terms += abs(normals) @ (abs(self.program.image) @ one_and_centre)
        offsets = y @ self.slack + normals @ self.program.images(self.centre) + 2 * tolerances.ROUNDING * terms
        offsets += abs(duals @ hidden.matrix) @ (extent / self.scaling.columns)
        lengths = norms(normals)
        valid = solved & (lengths > 0) & np.isfinite(offsets + lengths)
        return np.where(valid[:, None], normals / lengths[:, None], 0.0), np.where(valid, offsets / lengths, np.inf)

    def rescaled(self, samples: Array, reach: float, solver: Solver) -> Workspace:
        """A workspace for the region of some rough solutions z, and of their surroundings within about ``reach``.

        If these units fit the samples, it also closes in on them from the centre, by a limited factor.
        """
        program, middle = self.program, samples.mean(axis=0)
        *spread_out, way = norms(program.images(np.vstack([samples, self.centre])) - program.images(middle))
        reach = max(reach, *spread_out, way if self.is_far(samples).any() else way / ZOOM)
        inward = middle + (self.centre - middle) * min(1.0, reach / max(way, 1e-300))
        cloud = np.vstack([samples, inward])
        slacks = abs(program.slacks(cloud)).max(axis=0)
        spread = np.maximum(np.ptp(cloud, axis=0), _LEAST_UNIT * np.maximum(abs(middle), self.scaling.columns))
        columns = Scaling.by_rows(
            program.linear, Scaling.by_columns(program.linear, spread, slacks).rows, spread
        ).columns
        rough = Workspace(program, Scaling.by_columns(program.linear, columns, least=slacks), inward, self.dual)
        centre, dual = rough._own_centre(2 * reach, solver), rough._own_dual(solver)
        return Workspace.of(
            program, columns, self.centre if centre is None else centre, self.dual if dual is None else dual
        )

    def _own_centre(self, reach: float, solver: Solver) -> Array | None:
        """A point that is well inside in these units, with its image within reach of the centre's, which may be infeasible."""
        moves = self.program.image[:, 1:] / reach
        box = np.c_[
            np.ones(2 * len(moves)), np.vstack([moves, -moves])
        ]  # it also keeps the homogenising variable positive
        shifted = self.program.linear.with_constants(self.program.slacks(self.centre)).with_rows(
            Nonnegative(len(box)), box
        )
        scaled = ScaledSystem(shifted, Scaling(np.r_[self.scaling.rows, box[:, 0]], np.r_[1, self.scaling.columns]))
        proposal = widest_margin(scaled, solver)
        point = None if proposal is None else scaled.interior_point(proposal.point)
        return None if point is None else self.stated(point[1:] / point[0])

    def _own_dual(self, solver: Solver) -> Array | None:
        proposal = widest_margin(self.hidden, solver)
        dual = None if proposal is None else self.hidden.interior_dual(proposal.dual)
        return None if dual is None else dual @ self.hidden.to_scaled

    def _blur(self, sizes: Array) -> Array:
        affine = ScaledSystem(self.program.system, Scaling(self.scaling.rows, np.r_[1, self.scaling.columns]))
        vars(affine).update(to_scaled=self.scaled.to_scaled)
        return affine.blur(np.c_[np.ones(len(sizes)), sizes])

    @cached_property
    def _room(self) -> Array:
        """How far each member's scaled slack at the centre is from its boundary."""
        return self.scaled.cones.margins(self.slack, self.scaled.cones.direction)

    @cached_property
    def _scaled_dual(self) -> tuple[Array, Array]:
        """The interior dual in these units, and how far each member's is from its boundary."""
        dual = self.dual @ self.hidden.to_stated
        [dual], [solved] = self.hidden.orthogonal.project(dual[None] / abs(dual).max())
        room = self.hidden.cones.margins(dual, self.hidden.cones.direction, dual=True)
        if not (solved and (room > 0).all()):
            raise NumericalError("the set's constraints differ too much in size for doubles")
        return dual, room

    @cached_property
    def _image_inverse(self) -> Any:
        return np.linalg.pinv(self.image / self.hidden.scaling.rows[len(self.slack) :, None])
