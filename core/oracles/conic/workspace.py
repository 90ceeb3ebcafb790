"""A program in one set of units, about an interior point: what solvers get."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.interior import ZOOM
from spectrapoly.core.oracles.conic.program import Program
from spectrapoly.core.oracles.conic.scaled import ScaledSystem
from spectrapoly.core.oracles.conic.scaling import Scaling
from spectrapoly.core.ports.problem import LinearPart


@dataclass(frozen=True, eq=False)
class Workspace:
    """A program in the scaled variables w = (z - centre) / units."""

    program: Program
    scaled: ScaledSystem
    """The program's linear part."""
    centre: Array
    """A point z inside all cones."""
    dual: Array
    """An interior dual, as in `Closure`."""

    @staticmethod
    def of(program: Program, units: Array, centre: Array, dual: Array) -> Workspace:
        """The workspace about ``centre``, which is moved onto the equations to the rounding of these units.

        Raises NumericalError if it is then no longer interior.
        """
        scaling = Scaling.by_columns(program.linear, units, least=abs(program.slacks(centre)))
        rough = Workspace(program, ScaledSystem(program.linear, scaling), centre, dual)
        cones = program.system.cones
        [step], _ = rough.scaled.equations.project(0 * centre[None], -rough.slack[cones.is_equation])
        exact = Workspace(program, rough.scaled, rough.stated(step), dual)
        blur = exact.blur(exact.centre)
        residual = abs(exact.slack[cones.is_equation]).max(initial=0)
        if residual > tolerances.ZERO * max(blur.max(initial=0), tolerances.ROUNDING) or not (exact.room > blur).all():
            raise NumericalError("the set is too thin for floating point: rounding moves its centre out of it")
        return exact

    @property
    def units(self) -> Array:
        return self.scaled.scaling.columns

    def stated(self, points: Array) -> Array:
        """The z of scaled points w."""
        return self.centre + points * self.units

    def is_far(self, points: Array) -> Array:
        """Which points z are so large in these units that a solver needs further iterations to reach them."""
        return abs((points - self.centre) / self.units).max(axis=1, initial=0) > ZOOM

    @cached_property
    def image(self) -> Array:
        """Takes w to the move of the image point from the centre's."""
        return self.program.image[:, 1:] * self.units

    @cached_property
    def hidden(self) -> ScaledSystem:
        """The scaled system, and below it the image's rows at size 1."""
        sizes = abs(self.image).max(axis=1, initial=0)
        rows = np.r_[self.scaled.scaling.rows, np.where(sizes > 0, sizes, 1.0)]
        return ScaledSystem(self.program.hidden, Scaling(rows, self.units))

    @cached_property
    def slack(self) -> Array:
        """The scaled slack of the centre."""
        return self.scaled.to_scaled @ self.program.slacks(self.centre)

    @cached_property
    def room(self) -> Array:
        """How far the centre's scaled slack is from the boundary of each member of the cones."""
        return self.scaled.cones.margins(self.slack, self.scaled.cones.direction)

    def blur(self, points: Array) -> Array:
        """For each member, how much rounding can change its scaled slack at points z."""
        return self.scaled.blur(self.program.terms(points))

    @cached_property
    def linear_part(self) -> LinearPart:
        return LinearPart(self.scaled.port.cones, self.scaled.port.turn @ self.scaled.matrix, recurring=True)

    @cached_property
    def constant(self) -> Array:
        return self.scaled.port.turn @ np.where(self.scaled.cones.is_equation, 0, self.slack)

    @property
    def interior_normal(self) -> Array:
        """The outer normal of the interior dual's cut. It is negative on every recession direction but the lines."""
        return self.dual[len(self.slack) :]

    @cached_property
    def scaled_dual(self) -> Array:
        """The interior dual for `hidden`, orthogonal to it to the rounding of these units."""
        dual, cones = self.dual @ self.hidden.to_stated, self.hidden.cones
        [dual], [solved] = self.hidden.orthogonal.project(dual[None] / abs(dual).max())
        if not (solved and (cones.margins(dual, cones.direction, dual=True) > 0).all()):
            raise NumericalError("the set's constraints differ too much in size for floating point")
        return dual

    @property
    def has_cuts(self) -> bool:
        """Whether the image is not all of space, so that the interior dual has a normal."""
        if self.scaled.cones.is_trivial:
            return False
        return bool(abs(self.scaled_dual[len(self.slack) :]).max() > tolerances.LARGEST_ZERO)
