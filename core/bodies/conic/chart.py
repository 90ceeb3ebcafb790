"""The chart of a set on the sparse path."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from spectrapoly.core.bodies.accuracy import Accuracy
from spectrapoly.core.bodies.body import Body
from spectrapoly.core.bodies.chart import Chart, Part
from spectrapoly.core.bodies.conic.answering import Answerer
from spectrapoly.core.bodies.conic.body import ConicBody
from spectrapoly.core.bodies.conic.frame import BodyFrame
from spectrapoly.core.bodies.conic.program import Completion, program_of
from spectrapoly.core.bodies.conic.shape import Shape, recession_of, shape_of
from spectrapoly.core.bodies.ledger import Source
from spectrapoly.core.cones.cone import WorkingCone
from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.cones.zero import Zero
from spectrapoly.core.evidence.audit.primal import Interior
from spectrapoly.core.evidence.audit.verdict import Structure
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.convex import ConvexSet, ray_variables


class ConicChart(Chart):
    def __init__(
        self, shape: Shape, accuracy: Accuracy, exact: ConicForm, completion: Completion, view: Array | None = None
    ) -> None:
        """With a ``view``, the chart's coordinates are those along its orthonormal rows, which lie across the lines."""
        self._shape, self._accuracy, self._exact, self._completion = shape, accuracy, exact, completion
        self._view = np.eye(shape.spaces.solid.shape[1]) if view is None else view
        self._body = self.body = _body(shape, shape.image, shape.frame)
        self.origin, self.axes = self._view @ self._body.origin, shape.frame.axes @ self._view.T
        self.lines = shape.spaces.lines if view is None else np.zeros((0, len(view)))
        self.is_closure = bool(shape.receding)

    @staticmethod
    def of(convex: ConvexSet, solver: Solver, accuracy: Accuracy) -> ConicChart:
        exact = ConicForm.of(convex)
        program, completion = program_of(exact)
        variables = None if accuracy.ordering is None else ray_variables(convex, accuracy.ordering.rays)
        directions = None if variables is None else (completion.kept == variables[:, None]).astype(float)
        return ConicChart(shape_of(program, solver, accuracy, ordering_lifts=directions), accuracy, exact, completion)

    @cached_property
    def cone(self) -> ConicChart | None:
        shape = self._shape
        cone = recession_of(shape.image, self._accuracy) if shape.is_front else shape.cone
        if cone is None:
            return None
        on_unit_vectors = replace(self._accuracy, eps=self._accuracy.delta / 2, ordering=None)
        return ConicChart(cone, on_unit_vectors, self._exact, self._completion.linear, shape.frame.axes)

    def body_with(self, solver: Solver) -> Body:
        image = Answerer(self._shape.image.workspace, solver, self._shape.image.accuracy)
        return _body(self._shape, image, replace(self._shape.frame, answers=None))

    def lifts(self, points: Array) -> Array:
        return self._completion.of(self._body.centre + points[:, self.body.dimension :])

    def structure(self) -> Structure:
        shape, whole, linear = self._shape, self._completion, self._completion.linear
        units = abs(linear.matrix) @ shape.interior.columns
        receding = [linear.of(direction) for direction in shape.receding]
        interior = Interior(whole.of(shape.interior.point[1:]), receding, whole.of(self._body.centre), units)
        return Structure(self._exact, interior, linear.of(shape.spaces.line_lifts), shape.interior.exposing)

    def sources(self) -> list[Source]:
        shape = self._shape
        sources = [shape.image.source(), *shape.sides.sources()]
        if shape.apex is not None and shape.cone is not None:
            sources.append(shape.cone.image.source().moved(shape.image.workspace.program.images(shape.apex)))
        return sources

    def touching(self, normal: Array, along: Array) -> Array | None:
        if (found := self._shape.sides.cut(-normal, along)) is None:
            return None
        [cut] = self._body.cuts_of(found[0][None], np.array([found[1]]))
        return cut if cut[1:].any() else None

    def recentred(self, point: Array) -> Part:
        frame = replace(self._shape.frame, centre=self._body.centre + point[self.body.dimension :])
        return self._as_part(self._like(replace(self._shape, frame=frame)))

    def part(self, normal: Array, level: float) -> Part:
        return self._as_part(self._cut_by(Nonnegative(1), normal, level))

    def section(self, normal: Array, level: float) -> Chart:
        return self._cut_by(Zero(1), normal, level)

    def _cut_by(self, cone: WorkingCone, normal: Array, level: float) -> ConicChart:
        workspace, lines = self._shape.image.workspace, self._shape.spaces.lines
        program = workspace.program.with_rows(cone, (normal @ self._view)[None], np.array([level]))
        program = program.with_rows(Zero(len(lines)), lines, np.zeros(len(lines)))
        solver, units = self._shape.image.solver, np.r_[1, workspace.units]
        return self._like(shape_of(program, solver, replace(self._accuracy, ordering=None), columns=units))

    def _like(self, shape: Shape) -> ConicChart:
        return ConicChart(shape, self._accuracy, self._exact, self._completion, self._view)

    def _as_part(self, inner: ConicChart) -> Part:
        def in_whole(points: Array) -> Array:
            offset = inner._body.centre - self._body.centre
            vectors = self._shape.image.workspace.program.image[:, 1:] @ offset @ self._view.T + inner.vectors(points)
            return np.c_[vectors @ self.axes.T / self.body.scales, offset + points[:, inner.body.dimension :]]

        return Part(inner, in_whole)


def _body(shape: Shape, image: Answerer, frame: BodyFrame) -> ConicBody:
    return ConicBody(
        image, shape.spaces, frame, polyhedral_cone=shape.cone is None and shape.apex is None, apex=shape.apex
    )
