"""What a query returns: a value between two audited bounds."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class Brackets:
    """One for each query. A bound that is not known is infinite."""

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

    def narrow(self, rows: Array, other: Brackets) -> None:
        """Let some rows take over the better bounds of others."""
        self.lower[rows] = np.fmax(self.lower[rows], other.lower)
        self.upper[rows] = np.fmin(self.upper[rows], other.upper)
        self.sizes[rows] = np.fmax(self.sizes[rows], other.sizes)


class Queries(ABC):
    """A set that has been set up once."""

    @abstractmethod
    def require_a_point(self) -> None:
        """Raises NumericalError unless the audit has confirmed one."""

    @abstractmethod
    def support(self, directions: Array) -> Brackets:
        """The supremum of d · x for unit rows d: a point gives the lower bound, and a cut the upper one."""

    @abstractmethod
    def distances(self, points: Array, enough: float | None) -> Brackets:
        """From each point to the set. If ``enough`` is given, a bracket on one side of it need not be tight."""
