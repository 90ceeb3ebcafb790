"""The port for SDP solvers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy import sparse

from spectrapoly.core.bodies.body import Body, Contacts
from spectrapoly.core.cones.layout import Layout, arrow_table
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.problem import LinearPart, Problem, Solution


class SDPOracle(ABC):
    """Answers questions about a convex body. Only `solve` is mandatory.

    The batched queries are built on `solve`, and repair its answers, so that a poor solver
    slows a run down but cannot falsify it. An override must itself return valid `Contacts`.
    """

    name = "custom"
    solves = 0
    """How many SDPs the queries of this object have solved."""

    @abstractmethod
    def solve(self, problem: Problem) -> Solution:
        """Solve one problem. A failure is a status, not an exception."""

    def solve_all(self, problems: Sequence[Problem]) -> list[Solution]:
        """Solve a batch, in order."""
        return [self.solve(problem) for problem in problems]

    def answers(self, problems: Sequence[Problem]) -> list[tuple[Array, Array] | None]:
        """The point and dual of each problem, or None where the solver gave none that is finite."""
        self.solves += len(problems)
        return [solution.finite() for solution in self.solve_all(problems)]

    def support(self, body: Body, directions: Array) -> Contacts:
        """Maximise d · u over the body, for each row d: the paper's (P1)."""
        objectives = np.c_[unit(directions), np.zeros((len(directions), body.hidden))]
        problems = [Problem(body.linear_part, body.solver_table[0], c) for c in objectives]
        return _contacts(body, self.answers(problems))

    def rays(self, body: Body, directions: Array) -> Contacts:
        """Find where the ray from the centre along each row leaves the body: the paper's (P2) and (D2)."""
        k, matrix, directions = body.dimension, body.linear_part.matrix, unit(directions)
        visible, hidden = matrix[:, :k], matrix[:, k:]
        problems = [
            Problem(
                LinearPart(body.layout, sparse.hstack([sparse.csr_array((visible @ d)[:, None]), hidden], "csr")),
                body.solver_table[0],
                np.eye(1, 1 + body.hidden)[0],
            )
            for d in directions
        ]
        answers = [
            answer and (np.r_[answer[0][0] * d, answer[0][1:]], answer[1])
            for answer, d in zip(self.answers(problems), directions, strict=True)
        ]
        return _contacts(body, answers)

    def nearest(self, body: Body, targets: Array, enough: float = 0.0) -> Contacts:
        """Find a point of the body near each target, and a cut that is deep there.

        An override may stop at any point within the distance ``enough``, and may be approximate.
        """
        return self.project(body, targets)

    def project(self, body: Body, targets: Array) -> Contacts:
        """Find the nearest point of the body to each target, and the deepest cut, by one SDP each."""
        k, matrix = body.dimension, body.linear_part.matrix
        lengths = body.scales / np.sqrt(body.scales.max() * body.scales.min())
        distance = np.r_[np.zeros(k + body.hidden), 1.0]  # the last variable
        arrow = arrow_table(distance, np.eye(len(distance), k) * lengths).T
        padded = sparse.hstack([matrix, sparse.csr_array((matrix.shape[0], 1))])
        linear = LinearPart(Layout((*body.layout.sizes, k + 1)), sparse.vstack([padded, arrow], "csr"))
        problems = [Problem(linear, np.r_[body.solver_table[0], -arrow[:, :k] @ v], -distance) for v in targets]
        contacts = _contacts(body, self.answers(problems))
        inside = norms(targets) <= 1  # no solver finds these exactly, but the unit ball is in the body
        contacts.points[inside] = np.c_[targets[inside], np.zeros((inside.sum(), body.hidden))]
        return contacts


def _contacts(body: Body, answers: Sequence[tuple[Array, Array] | None]) -> Contacts:
    points = np.zeros((len(answers), len(body.table) - 1))
    duals = np.zeros((len(answers), body.table.shape[1]))
    for i, answer in enumerate(answers):
        if answer is not None:
            points[i], duals[i] = answer[0][: points.shape[1]], answer[1][: duals.shape[1]]
    return Contacts(body.pulled_in(points), body.cuts_from(body.layout.symmetrised(duals)))
