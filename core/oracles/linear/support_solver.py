"""What the presolve, the sandwich and the hull method need of a set whose recession cone is polyhedral."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.polyhedral_store import PolyhedralStore
from spectrapoly.core.oracles.linear.programs import Outcome
from spectrapoly.core.oracles.linear.store import LinearStore
from spectrapoly.core.oracles.store import NONE


@dataclass(frozen=True, eq=False)
class Replies:
    """For each query, the indices in the store of its generator and of its cut, or NONE."""

    generators: Array
    cuts: Array

    @staticmethod
    def none(count: int) -> Replies:
        return Replies(np.full(count, NONE), np.full(count, NONE))


class SupportSolver(ABC):
    """Puts support queries, and enters their answers in a store."""

    may_be_curved = False
    """Whether the set may be curved, so that no number of answers need show a point of its boundary exactly."""

    def __init__(self, store: PolyhedralStore, accuracy: float = math.inf) -> None:
        self.store = store
        self.accuracy = accuracy
        """The distance between a point and its cut that is put up with."""
        self.units = np.ones(store.dimension)
        """The size of each coordinate, once it is known."""

    @abstractmethod
    def lowest(self, normals: Array, may_turn: bool = True) -> Replies:
        """For each row, the point at which normals · x is least and its cut, or a direction along which it falls.

        With ``may_turn``, a cut that is parallel to no ray may have slightly other normals.
        """

    def answers_so_far(self) -> Answers:
        """All that a checkpoint should hold now."""
        return self.store.answers()

    def for_each_solver(self) -> list[SupportSolver]:
        """Support solvers on the same store that each keep to one solver, the most accurate first."""
        return [self]

    @property
    def noise(self) -> float:
        """How far a point may lie beyond a cut without being a fault."""
        return 0.0

    @property
    def resolution(self) -> float:
        """The smallest ε that the audit of the answers leaves room for, where that is more than rounding."""
        return 0.0

    def reported_gaps(self, replies: Replies) -> Array:
        """How far each cut is from the best point because its solver says so, which asking again will not mend."""
        return np.zeros(len(replies.cuts))


class VertexSolver(SupportSolver):
    """A support solver for a set that may be a polyhedron, which the convex hull method can then find whole."""

    store: LinearStore

    @abstractmethod
    def vertex_proposals(self, normals: Array) -> list[Outcome]:
        """For the hull method, which has many small batches: answers at vertices, whose audit may wait."""

    @abstractmethod
    def enter_vertices(self, normals: Array, outcomes: list[Outcome]) -> Replies:
        """Audit those proposals, and keep the parts that pass."""


def winding_order(directions: Array) -> Array:
    """An order in which each direction is like the last, so that a warm simplex method needs few pivots.

    The directions are halved along their widest coordinate, again and again.
    """
    order, pending = list[int](), [np.arange(len(directions))]
    while pending:
        if len(cell := pending.pop()) <= 2:
            order += cell.tolist()
            continue
        along = directions[:, np.argmax(np.ptp(directions[cell], axis=0))]
        is_reversed = bool(order) and along[order[-1]] > along[cell].mean()
        cell = cell[np.argsort(-along[cell] if is_reversed else along[cell])]
        pending += [cell[len(cell) // 2 :], cell[: len(cell) // 2]]
    return np.array(order, dtype=int)
