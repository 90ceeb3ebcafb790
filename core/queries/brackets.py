"""What a query returns: a value between two audited bounds."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class Brackets:
    """A lower and an upper bound for each of several queries. A bound that is not known is infinite."""

    lower: Array
    upper: Array
    sizes: Array
    """The set's extent, as far as it bears on each value."""

    @staticmethod
    def unknown(count: int) -> Brackets:
        return Brackets(np.full(count, -np.inf), np.full(count, np.inf), np.zeros(count))

    @property
    def is_tight(self) -> Array:
        """Whether the bounds agree as well as a solver's answers can. So they do if both are infinite."""
        widths = np.subtract(self.upper, self.lower, out=np.zeros(len(self.upper)), where=self.lower != self.upper)
        return (widths == 0) | (widths <= tolerances.VERIFY * self.sizes)

    def is_settled(self, enough: Array | None) -> Array:
        """Whether each bracket is tight, or lies on one side of its threshold in ``enough``."""
        if enough is None:
            return self.is_tight
        return self.is_tight | (self.lower > enough) | (self.upper <= enough)

    def narrow(self, rows: Array, other: Brackets) -> None:
        """Tighten the given rows in place, wherever ``other``, which has a bracket for each of them, is better."""
        self.lower[rows] = np.fmax(self.lower[rows], other.lower)
        self.upper[rows] = np.fmin(self.upper[rows], other.upper)
        self.sizes[rows] = np.fmax(self.sizes[rows], other.sizes)


class Queries(ABC):
    """Answers the queries to one set. The set-up is done once, and serves all of them."""

    @abstractmethod
    def require_a_point(self) -> None:
        """Raises NumericalError unless the audit has confirmed a point of the set."""

    @abstractmethod
    def likely_sizes(self) -> Array:
        """A guess of each coordinate's size that takes no solve. It is 0 where nothing is known."""

    @abstractmethod
    def support(self, directions: Array) -> Brackets:
        """The supremum of d · x for unit rows d: a point gives the lower bound, and a cut the upper one."""

    @abstractmethod
    def distances(self, points: Array, enough: Array | None) -> Brackets:
        """The distance from each point to the set.

        ``enough`` may give a threshold for each point. A bracket that lies on one side of it need not be tight.
        """
