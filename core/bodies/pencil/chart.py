"""The chart of a set that went through the dense reduction."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from spectrapoly.core.bodies.body import Body
from spectrapoly.core.bodies.chart import Chart, Part
from spectrapoly.core.bodies.pencil.dense import DenseSet, dense_form
from spectrapoly.core.bodies.pencil.normal_form import NormalForm
from spectrapoly.core.bodies.pencil.reduce import recentred, reduce
from spectrapoly.core.bodies.pencil.spectral import body_of
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.convex import ConvexSet, from_lift
from spectrapoly.core.sets.lift import Lift
from spectrapoly.core.sets.pencil_form import pencil_form


class PencilChart(Chart):
    def __init__(self, form: NormalForm, solver: Solver, stated: DenseSet | None = None) -> None:
        """``stated`` is the same set before its reduction, where that is at hand."""
        self._form, self._solver, self._stated = form, solver, stated or form.dense
        self.body = body_of(form.pencil, solver)
        self.origin, self.axes, self.lines = form.dense.image[0], form.axes, form.lines
        self.is_closure, self.doubt = bool(form.relaxations), form.doubt
        self.place_noise, self.shape_noise = form.dense.noise, form.noise
        if form.cone is not None and self.body.dimension > 1:
            self.cone_noise = 16 * form.cone.dense.noise

    @staticmethod
    def of(convex: ConvexSet, solver: Solver) -> PencilChart:
        """The chart of the set's semidefinite form, whose lifted variables begin with the set's own."""
        return PencilChart._reduced(dense_form(pencil_form(convex)), solver)

    @staticmethod
    def _reduced(dense: DenseSet, solver: Solver) -> PencilChart:
        return PencilChart(reduce(dense, solver), solver, dense)

    @cached_property
    def cone(self) -> PencilChart | None:
        return None if self._form.cone is None else PencilChart(self._form.cone, self._solver)

    def body_with(self, solver: Solver) -> Body:
        return body_of(self._form.pencil, solver)

    def lifts(self, points: Array) -> Array:
        dense = self._form.dense
        carried = dense.carried[0] + points @ dense.carried[1:]
        for relaxation in reversed(self._form.relaxations):
            carried = relaxation.restore(carried)
        return carried

    def touching(self, normal: Array, along: Array) -> Array | None:
        """The shadow on the normal's line has no other normal."""
        direction = np.where(
            abs(unit(normal)) < tolerances.RESOLUTION, 0, unit(normal)
        )  # an objective left out is so exactly
        heights = self._stated.image @ direction
        line = self._reduced(
            replace(self._stated, image=heights[:, None], carried=self._stated.carried[:, :0]), self._solver
        )
        if not line.body.dimension:
            return None
        cuts = line.body.rays(-line.axes).cuts
        if not cuts[0, 1] * line.axes[0, 0] > 0:
            return None
        cut = self.cuts(-direction[None], line.inequalities(cuts)[1])[0]
        return cut / cut[0]

    def recentred(self, point: Array) -> Part:
        form = recentred(replace(self._form, dense=self._carrying_points()), point)
        return _part(PencilChart(form, self._solver))

    def part(self, normal: Array, level: float) -> Part:
        return _part(self._reduced(self._carrying_points().with_inequality(self._height(normal, level)), self._solver))

    def section(self, normal: Array, level: float) -> Chart:
        return self._reduced(self._form.dense.with_equations(self._height(normal, level)[:, None]), self._solver)

    def recession_set(self) -> ConvexSet:
        dense = self._form.dense
        free = np.zeros((len(self.lines) + 1, dense.table.shape[1]))  # a variable for each line, and a spare one
        matrices = dense.layout.split(dense.layout.symmetrised(np.vstack([free[0], dense.table[1:], free])))
        lift = Lift(len(dense.table) - 1 + len(free), tuple(Block.from_matrices(list(m)) for m in matrices if m.size))
        return from_lift(lift).image(np.vstack([dense.image[1:], self.lines, 0 * self.origin]).T)

    def _carrying_points(self) -> DenseSet:
        """The set, carrying this chart's (u, w) in place of the lifted variables."""
        return replace(self._form.dense, carried=np.eye(len(self._form.dense.table))[:, 1:])

    def _height(self, normal: Array, level: float) -> Array:
        """normal · x - level as an affine function of (u, w)."""
        height = self._form.dense.image @ normal
        height[0] -= level
        return height


def _part(chart: PencilChart) -> Part:
    carried = chart._form.dense.carried
    return Part(chart, lambda points: carried[0] + points @ carried[1:])
