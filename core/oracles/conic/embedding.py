"""The embedding of a set on the sparse path."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from spectrapoly.core.cones.cone import WorkingCone
from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.cones.zero import Zero
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.accuracy import Accuracy
from spectrapoly.core.oracles.conic.hints import Hints
from spectrapoly.core.oracles.conic.oracle import ConicOracle
from spectrapoly.core.oracles.conic.program import Completion, program_of
from spectrapoly.core.oracles.conic.query_solver import QuerySolver
from spectrapoly.core.oracles.conic.set_up_log import SetUpLog
from spectrapoly.core.oracles.conic.shape import Shape, recession_of, shape_of
from spectrapoly.core.oracles.embedding import Part, ReducedEmbedding
from spectrapoly.core.oracles.oracle import SetOracle
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.sets.added_rays import ray_variables
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.convex import ConvexSet


class ConicEmbedding(ReducedEmbedding):
    oracle: ConicOracle
    earlier: Answers | None = None
    """Those of an earlier run, which the set has taken over."""

    def __init__(
        self, shape: Shape, accuracy: Accuracy, exact: ConicForm, completion: Completion, view: Array | None = None
    ) -> None:
        """With a ``view``, the embedding's coordinates are those along its orthonormal rows, which lie across the
        lines."""
        self.shape, self._accuracy, self.form, self.completion = shape, accuracy, exact, completion
        self._view = np.eye(shape.spaces.solid.shape[1]) if view is None else view
        self.oracle = ConicOracle(shape, shape.image, shape.coordinates)
        self.origin, self.axes = self._view @ self.oracle.origin, shape.coordinates.axes @ self._view.T
        self.lines = shape.spaces.lines if view is None else np.zeros((0, len(view)))
        self.is_closure = bool(shape.receding)

    @staticmethod
    def of(
        convex: ConvexSet,
        solver: Solver,
        accuracy: Accuracy,
        earlier: Answers | None = None,
        log: SetUpLog | None = None,
    ) -> ConicEmbedding:
        """Set a model up. The ``earlier`` answers spare solves, and the ``log`` gets the new ones as they come."""
        exact = ConicForm.of(convex)
        program, completion = program_of(exact)
        variables = None if accuracy.ordering is None else ray_variables(convex, accuracy.ordering.rays)
        directions = None if variables is None else (completion.kept == variables[:, None]).astype(float)
        earlier = None if earlier is None else earlier.fitting("conic", exact.rows.height)
        hints = None if earlier is None else _hints(earlier, completion)
        if log is not None:
            log.earlier, log.completion = earlier, completion
        shape = shape_of(program, solver, accuracy, ordering_lifts=directions, hints=hints, log=log)
        embedding = ConicEmbedding(shape, accuracy, exact, completion)
        if earlier is not None and hints is not None and embedding.oracle.dimension:
            embedding.earlier = earlier
            numbers = np.r_[np.cumsum(earlier.is_point) - 1, -1]  # among the points
            embedding.oracle.adopt(hints.points, earlier.rows, numbers[earlier.touching])
        return embedding

    @cached_property
    def cone(self) -> ConicEmbedding | None:
        shape = self.shape
        cone = recession_of(shape.image, self._accuracy) if shape.ordering is not None else shape.cone
        if cone is None:
            return None
        on_unit_vectors = replace(self._accuracy, eps=self._accuracy.delta / 2, ordering=None)
        return ConicEmbedding(cone, on_unit_vectors, self.form, self.completion.linear, shape.coordinates.axes)

    def oracle_with(self, solver: Solver) -> SetOracle:
        image = QuerySolver(self.shape.image.workspace, solver, self.shape.image.accuracy)
        return ConicOracle(self.shape, image, replace(self.shape.coordinates, answers=None))

    def lifts(self, points: Array) -> Array:
        return self.completion.of(self.oracle.centre + points[:, self.oracle.dimension :])

    def margin(self, point: Array) -> float:
        return self.oracle.margin(point)

    def touching(self, normal: Array, along: Array) -> Array | None:
        if (found := self.shape.sides.cut(-normal, along)) is None:
            return None
        [cut] = self.oracle.cuts_of(found[0][None], np.array([found[1]]))
        return cut if cut[1:].any() else None

    def recentred(self, point: Array) -> Part:
        coordinates = replace(self.shape.coordinates, centre=self.oracle.centre + point[self.oracle.dimension :])
        return self._as_part(self._like(replace(self.shape, coordinates=coordinates)))

    def part(self, normal: Array, level: float) -> Part:
        return self._as_part(self._cut_by(Nonnegative(1), normal, level))

    def section(self, normal: Array, level: float) -> ReducedEmbedding:
        return self._cut_by(Zero(1), normal, level)

    def _cut_by(self, cone: WorkingCone, normal: Array, level: float) -> ConicEmbedding:
        workspace, lines = self.shape.image.workspace, self.shape.spaces.lines
        program = workspace.program.with_rows(cone, (normal @ self._view)[None], np.array([level]))
        program = program.with_rows(Zero(len(lines)), lines, np.zeros(len(lines)))
        solver, units = self.shape.image.solver, np.r_[1, workspace.units]
        return self._like(shape_of(program, solver, replace(self._accuracy, ordering=None), columns=units))

    def _like(self, shape: Shape) -> ConicEmbedding:
        return ConicEmbedding(shape, self._accuracy, self.form, self.completion, self._view)

    def _as_part(self, inner: ConicEmbedding) -> Part:
        def in_whole(points: Array) -> Array:
            offset = inner.oracle.centre - self.oracle.centre
            vectors = self.shape.image.workspace.program.image[:, 1:] @ offset @ self._view.T + inner.vectors(points)
            return np.c_[vectors @ self.axes.T / self.oracle.scales, offset + points[:, inner.oracle.dimension :]]

        return Part(inner, in_whole)


def _hints(earlier: Answers, completion: Completion) -> Hints:
    return Hints(earlier.lifts[earlier.is_point][:, completion.kept], earlier.rows, earlier.slater_points)
