"""A program's image as a set. Its solver also takes rays and nearest points."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import shortest_above, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.accuracy import Ordering
from spectrapoly.core.oracles.conic.coordinates import Coordinates
from spectrapoly.core.oracles.conic.queries import Projection, Query, Ray, Support
from spectrapoly.core.oracles.conic.query_solver import QuerySolver, Repaired
from spectrapoly.core.oracles.conic.shape import Shape
from spectrapoly.core.oracles.oracle import Contacts
from spectrapoly.core.oracles.support_oracle import SupportOracle

_SUPPORTS = 4  # for one target; then it is projected
_LEAST_TILT = 1e-5  # a support problem whose normal is parallel to a ray has no bounded solution set


class ConicOracle(SupportOracle):
    """The set of a conic model. Its hidden variables are w = z - centre."""

    def __init__(self, shape: Shape, query_solver: QuerySolver, coordinates: Coordinates) -> None:
        super().__init__(coordinates.scales, len(coordinates.centre), query_solver.solver)
        self._shape, self._query_solver, self._coordinates = shape, query_solver, coordinates
        self._program, spaces = query_solver.workspace.program, shape.spaces
        self.centre = coordinates.centre - self._program.images(coordinates.centre) @ spaces.lines.T @ spaces.line_lifts
        self.origin = self._program.images(self.centre)
        has_known_cone = shape.cone is None and shape.apex is None  # the coordinates' directions generate it
        self.patience = _SUPPORTS + 1 if has_known_cone else 1

        directions = self._moves(coordinates.directions)
        self._rays = unit(directions[:, : self.dimension])
        centre = np.zeros((1, self.dimension + self.hidden))
        self.pool.add_generators(np.vstack([centre, directions]), np.arange(1 + len(directions)) == 0)
        self._apex = None if shape.apex is None else self._moves(shape.apex[None] - self.centre)[0]
        if self._apex is not None:
            self.pool.add_generators(self._apex[None], np.ones(1, dtype=bool))
        if coordinates.answers is not None:
            self._taken(coordinates.answers)

    @property
    def accuracy(self) -> float:
        return self._query_solver.accuracy

    def apex(self) -> Array | None:
        return self._apex

    def margin(self, point: Array) -> float:
        """How far inside its constraints a point (u, w) is: 1 at the centre, and 0 on the boundary."""
        workspace = self._query_solver.workspace
        slacks = self._program.slacks(np.array([self.centre + point[self.dimension :], self.centre]))
        return float(workspace.scaled.cones.margins(*(workspace.scaled.to_scaled @ slacks.T).T).min(initial=1))

    def support(self, directions: Array) -> Contacts:
        return self._solved(Support(), self._normals(directions))

    def support_unless_known(self, directions: Array) -> Contacts:
        parts = self.solver.parts(len(directions))
        normals = self._normals(directions)
        return Contacts.join([self._taken(self._query_solver.ask_unless_known(Support(), normals[p])) for p in parts])

    def project(self, targets: Array) -> Contacts:
        solved = self._projected(targets)
        self.improve(solved, np.arange(len(targets)), self.known(targets), targets)
        return solved

    def solve_rays(self, directions: Array) -> tuple[Contacts, Array]:
        axes = self._coordinates.axes
        answers = self._query_solver.ask(Ray(self.origin, axes), directions * self.scales @ axes)
        return self._taken(answers), self._query_solver.lacking(answers)

    def solve_nearest(self, targets: Array, gaps: Array, solves: Array) -> None:
        """Support problems are cheaper, since only their objective is new. The last solve for a target is exact."""
        is_last = solves >= self.patience - 1
        if not is_last.all():
            super().solve_nearest(targets[~is_last], gaps[~is_last], solves[~is_last])
        if is_last.any():
            self._projected(targets[is_last])

    def adopt(self, points: Array, rows: Array, touching: Array) -> None:
        """Take over an earlier run's points z and inequalities (b, -a), with the index of the point at each."""
        first = len(self.pool.hull.is_point)
        self.pool.add_generators(self._moves(points - self.centre), np.ones(len(points), dtype=bool))
        self.pool.add_cuts(self.cuts_of(-rows[:, 1:], rows[:, 0]), np.where(touching < 0, -1, first + touching))

    def cuts_of(self, normals: Array, offsets: Array) -> Array:
        """Rows (1, h) for valid inequalities normal · x ≤ offset."""
        slacks = offsets - normals @ self.origin
        inner_normals = (
            -(normals @ self._coordinates.axes.T) * self.scales / np.where(slacks > 0, slacks, np.inf)[:, None]
        )
        return np.c_[np.ones(len(inner_normals)), inner_normals]

    def support_beside_rays(self, directions: Array) -> None:
        ordering = self._shape.ordering
        if ordering is None:
            self.support(directions)
            return
        for part in self.solver.parts(len(directions)):
            self._support_of_a_front(directions[part], ordering)

    def _support_of_a_front(self, directions: Array, ordering: Ordering) -> None:
        """A direction that is parallel to a ray is tilted for the solver, and its cut is then straightened."""
        answers = self._query_solver.ask(Support(), self._normals(self._off_the_rays(directions)))
        is_parallel = directions @ self._rays.T > -tolerances.CLEAR
        for i in np.flatnonzero(is_parallel.any(axis=1) & np.isfinite(answers.offsets)):
            along = span(self._rays[is_parallel[i]])
            [normal] = unit(self._normals((directions[i] - along @ directions[i] @ along)[None]))
            rays, cut = ordering.rays[is_parallel[i]], None
            with self.solver.holding_stops():
                cut = self._shape.sides.straightened(normal, rays, answers.duals[i], answers.points[i])
            if cut is not None or self.solver.is_spent:
                answers.normals[i], answers.offsets[i] = cut or (0, np.inf)
        self._taken(answers)

    def _off_the_rays(self, directions: Array) -> Array:
        """The unit directions, each turned so that it falls along every ray."""
        up = shortest_above(self._rays, np.ones(len(self._rays)))
        if up is None:
            return directions
        tilt = min(_LEAST_TILT, self.accuracy / self.scales.max())
        return directions - np.maximum((directions @ self._rays.T).max(axis=1) + tilt, 0)[:, None] * up

    def _normals(self, directions: Array) -> Array:
        """Directions u as outer normals in the user's coordinates."""
        return directions / self.scales @ self._coordinates.axes

    def _projected(self, targets: Array) -> Contacts:
        axes = self._coordinates.axes
        return self._solved(Projection(axes), self.origin + targets * self.scales @ axes)

    def _solved(self, query: Query, rows: Array) -> Contacts:
        parts = [self._taken(self._query_solver.ask(query, rows[part])) for part in self.solver.parts(len(rows))]
        return Contacts.join(parts)

    def _taken(self, answers: Repaired) -> Contacts:
        """The answers in the set's coordinates. They also join the pool."""
        contacts = Contacts(self._moves(answers.points - self.centre), self.cuts_of(answers.normals, answers.offsets))
        self.pool.add(contacts)
        if self._apex is not None:
            self.pool.add_generators(contacts.points - self._apex, np.zeros(len(contacts.points), dtype=bool))
        return contacts

    def _moves(self, vectors: Array) -> Array:
        """Moves of z as rows (u, w)."""
        vectors = self._shape.spaces.across_lines(self._program, vectors)
        return np.c_[vectors @ self._program.image[:, 1:].T @ self._coordinates.axes.T / self.scales, vectors]
