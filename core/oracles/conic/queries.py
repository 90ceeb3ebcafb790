"""The three queries as conic problems. Below, x(w) is the image of a feasible scaled point w."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spectrapoly.core.cones.cone import Cone
from spectrapoly.core.cones.second_order import SecondOrder
from spectrapoly.core.cones.zero import Zero
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.workspace import Workspace
from spectrapoly.core.ports.problem import LinearPart, Problem

_EASING = 1e-3  # so slight a tilt keeps an answer near, and gives a problem with no optimum one


class Query(ABC):
    """A kind of question, which is asked once for each row of an array in the user's coordinates."""

    may_be_endless = False
    """Whether "unbounded" is an answer, and not a failure."""

    @abstractmethod
    def problems(self, workspace: Workspace, rows: Array) -> list[Problem]:
        """A problem for each row. Its variables begin with w, and its constraints with those of the workspace."""

    def duality_gaps(self, rows: Array, points: Array, normals: Array, offsets: Array) -> Array:
        """How far each answer is from exact, as a distance: an exact one has its point on its cut."""
        return offsets - np.einsum("ij,ij->i", normals, points)

    def eased(self, workspace: Workspace, rows: Array) -> Array | None:
        """Easier rows, whose answers lie on the way to those that the solver could not reach."""
        return None


@dataclass(frozen=True, eq=False)
class Support(Query):
    """Maximise a · x(w), for an outer normal a. Only the objective changes."""

    steps: Array | None = None
    """Long recession directions. If a cut's normal is not the one asked for, its drift along them adds to the gap."""

    def problems(self, workspace: Workspace, rows: Array) -> list[Problem]:
        return [Problem(workspace.linear_part, workspace.constant, c) for c in unit(rows @ workspace.image)]

    def duality_gaps(self, rows: Array, points: Array, normals: Array, offsets: Array) -> Array:
        drift = 0.0 if self.steps is None else abs((normals - unit(rows)) @ self.steps.T).max(axis=1)
        return super().duality_gaps(rows, points, normals, offsets) + drift

    def eased(self, workspace: Workspace, rows: Array) -> Array:
        return tilted(workspace, rows, _EASING)


def tilted(workspace: Workspace, normals: Array, share: float) -> Array:
    """Outer normals, turned towards that of the interior dual by a share of their size as objectives."""
    inner = workspace.interior_normal
    sizes = norms(normals @ workspace.image) / max(float(norms(inner @ workspace.image)), tolerances.TINY)
    return normals + share * sizes[:, None] * inner


@dataclass(frozen=True, eq=False)
class Ray(Query):
    """Maximise s subject to x(w) = start + s d, for a direction d."""

    start: Array
    axes: Array
    """Orthonormal rows along which that equation must hold."""

    may_be_endless = True

    def problems(self, workspace: Workspace, rows: Array) -> list[Problem]:
        image = self.axes @ workspace.image
        sizes = np.maximum(norms(image), tolerances.TINY)
        constant = np.r_[workspace.constant, _offset(workspace, self.start, self.axes) / sizes]
        return [
            _with_last_variable(workspace, Zero(len(d)), np.c_[image / sizes[:, None], -d], constant, 1.0)
            for d in unit(rows @ self.axes.T / sizes)
        ]


@dataclass(frozen=True, eq=False)
class Projection(Query):
    """Minimise t subject to ‖x(w) - v‖ ≤ t, for a target v. Only the constant changes."""

    axes: Array
    """Orthonormal rows along which the distance counts."""

    def problems(self, workspace: Workspace, rows: Array) -> list[Problem]:
        image = self.axes @ workspace.image
        sizes = np.maximum(norms(image), tolerances.TINY)
        length = np.sqrt(sizes.max()) * np.sqrt(sizes.min())
        ball = np.vstack([np.eye(1, image.shape[1] + 1, image.shape[1]), np.c_[image / length, 0 * sizes]])
        shared = _with_last_variable(workspace, SecondOrder(1, len(ball)), ball, workspace.constant, -1.0)
        constants = (np.r_[workspace.constant, 0, _offset(workspace, v, self.axes) / length] for v in rows)
        return [Problem(shared.linear, constant, shared.objective) for constant in constants]

    def duality_gaps(self, rows: Array, points: Array, normals: Array, offsets: Array) -> Array:
        """The gap between the two bounds of the distance."""
        depths = np.einsum("ij,ij->i", normals, rows) - offsets
        return norms((rows - points) @ self.axes.T) - np.maximum(depths, 0)


def _offset(workspace: Workspace, point: Array, axes: Array) -> Array:
    """The centre's image less the point, along the axes."""
    return axes @ (workspace.program.images(workspace.centre) - point)


def _with_last_variable(workspace: Workspace, cone: Cone, rows: Array, constant: Array, sense: float) -> Problem:
    """Optimise a further variable, which occurs in further rows alone."""
    own = workspace.linear_part.matrix
    widened = sparse.csr_array((own.data, own.indices, own.indptr), (own.shape[0], own.shape[1] + 1))
    linear = LinearPart((*workspace.linear_part.cones, cone), sparse.vstack([widened, sparse.csr_array(rows)], "csr"))
    return Problem(linear, constant, sense * np.eye(1, own.shape[1] + 1, own.shape[1])[0])
