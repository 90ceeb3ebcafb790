"""The one form in which every solver gets its problems and gives its answers."""

from __future__ import annotations

import itertools
import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import sparse

from spectrapoly.core.cones.cone import Cone
from spectrapoly.core.cones.kinds import SOLVER_CONES
from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.cones.product import Product
from spectrapoly.core.cones.semidefinite import Semidefinite, matrix_cone
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.vertices import KeptVertices, Vertex

Status = Literal["optimal", "inaccurate", "infeasible", "unbounded", "failed"]

KINDS = tuple(cone.kind for cone in SOLVER_CONES)
"""The cones that a problem can have."""
ASYMMETRIC_KINDS = frozenset(cone.kind for cone in SOLVER_CONES if not cone.has_semidefinite_form)
"""Those that have no semidefinite form."""

_DIVERGED = 1e100  # a solver's entry beyond this would overflow in later products


@dataclass(frozen=True, eq=False)
class LinearPart:
    """The matrix A and the cone K of a problem. A batch shares one, so an adapter can convert it once."""

    cones: tuple[Cone, ...]
    """The families of K, in the order of their rows. None is empty."""
    matrix: Any
    """Sparse, of shape (rows, variables)."""
    full_rank: bool = False
    """Whether the columns are known to be independent, and the equations too."""
    recurring: bool = False
    """Whether many objectives will follow, and any optimum will do. The set-up needs central ones."""
    integers: Array | None = None
    """The variables that must take whole values. Only an oracle that `takes_integers` gets any."""
    vertices: KeptVertices | None = None
    """Where all its problems have the same constant: a simplex method may start from these, and adds its own."""

    @staticmethod
    def of(layout: Layout, table: Any) -> LinearPart:
        """For a pencil with independent matrices, one in each row of ``table``."""
        runs = itertools.groupby(size for size in layout.sizes if size)
        cones = tuple(matrix_cone(size, len(list(run))) for size, run in runs)
        return LinearPart(cones, sparse.csr_array(table.T), full_rank=True)

    @cached_property
    def product(self) -> Product[Cone]:
        return Product(self.cones)

    @cached_property
    def grouped(self) -> tuple[Product[Cone], Array]:
        """The same cones as one family for each kind and size, sorted by those, and the rows in that order."""
        placed = zip(self.cones, self.product.starts, strict=False)
        ordered = sorted(placed, key=lambda pair: _sort_key(pair[0]))
        groups = [list(group) for _, group in itertools.groupby((cone for cone, _ in ordered), _sort_key)]
        rows = np.concatenate([np.arange(start, start + cone.length) for cone, start in ordered])
        return Product(tuple(group[0].joined(group) for group in groups)), rows

    @cached_property
    def layout(self) -> Layout:
        """The blocks of a problem that has semidefinite and nonnegative cones alone."""
        if not all(isinstance(cone, Semidefinite | Nonnegative) for cone in self.cones):
            raise AttributeError("only a problem of semidefinite blocks has a layout; read `cones` instead")
        return Layout(tuple(cone.size for cone in self.cones for _ in range(cone.count)))


def _sort_key(cone: Cone) -> tuple[int, int]:
    return KINDS.index(cone.kind), cone.size


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise objective · z subject to constant + A z ∈ K.

    The dual: minimise constant · y subject to Aᵀ y = -objective and y in the dual cone of K.
    """

    linear: LinearPart
    constant: Array
    objective: Array
    deadline: float = np.inf
    """When to give up, by `time.time`, which the workers of an executor share."""
    gap: float = 0.0
    """With integer variables: by how much the point's value may fall short of the solver's bound."""
    is_strict: bool = False
    """With integer variables: whether the solver's usual tolerances have been too loose for these rows."""

    @property
    def seconds(self) -> float:
        """The time that is left, which is infinite without a limit."""
        return max(self.deadline - time.time(), 0.0)


@dataclass(frozen=True, eq=False)
class Fault:
    message: str
    cause: BaseException | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Fault, (self.message,)  # not every exception can be sent back by a worker


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer. The algorithms check the point and the dual, whatever the status."""

    status: Status
    point: Array | None = None
    dual: Array | None = None
    """y, with an entry for each row."""
    bound: float | None = None
    """Where there is no dual: the value that the objective cannot exceed, on the solver's word."""
    decision: Mapping[Any, Any] | None = None
    """What a support function has returned as its "values"."""
    fault: Fault | None = None
    """Why a support function has given no answer."""
    vertex: Vertex | None = None
    """What a simplex method has added to `LinearPart.vertices`, so that a worker can pass it on."""

    def finite(self) -> tuple[Array, Array] | None:
        """The point and the dual, if both are there and free of NaN and infinity."""
        if self.point is None or self.dual is None:
            return None
        sound = abs(self.point).max(initial=0) < _DIVERGED and abs(self.dual).max(initial=0) < _DIVERGED
        return (self.point, self.dual) if sound else None

    def error(self, problem: Problem) -> float:
        """The worst of the relative infeasibilities and the duality gap."""
        if (pair := self.finite()) is None:
            return np.inf
        (point, dual), (cones, rows), matrix = pair, problem.linear.grouped, problem.linear.matrix
        slack = (problem.constant + matrix @ point)[rows]
        infeasibility = max(
            -cones.margins(slack, cones.direction).min(initial=0), abs(slack[cones.is_equation]).max(initial=0)
        )
        residual = abs(matrix.T @ dual + problem.objective)
        value = problem.objective @ point
        return float(
            max(
                infeasibility / (1 + abs(problem.constant).max()),
                -cones.margins(dual[rows], cones.direction, dual=True).min(initial=0) / (1 + abs(dual).max()),
                residual.max() / (1 + abs(problem.objective).max()),
                (residual @ abs(point) + abs(problem.constant @ dual - value)) / (1 + abs(value)),
            )
        )
