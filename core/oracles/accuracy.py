"""What an embedding is wanted for."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import power_of_two, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.engine import PolyhedronEngine

_LEAST_LENGTH = 30.0  # in multiples of ε


@dataclass(frozen=True, eq=False)
class Ordering:
    """A solid, pointed polyhedral cone that was added to the set, as that of a Pareto front is."""

    rays: Array
    """Of length 1."""
    facets: Array
    """Inner normals of length 1."""

    @staticmethod
    def of(generators: Array, engine: PolyhedronEngine) -> Ordering:
        """Where the units are very unequal, it is judged in those in which each coordinate has an entry of size 1."""
        for sizes in (np.ones(generators.shape[1]), power_of_two(abs(generators).max(axis=0))):
            dual = engine.checked(unit(generators / sizes))
            if not len(dual.lines) and len(span(dual.rays)) == len(sizes):
                return Ordering(unit(generators), unit(dual.rays / sizes))
        raise InputError("the ordering cone must have an interior and contain no line")

    def contains(self, directions: Array) -> bool:
        return bool((unit(directions) @ self.facets.T >= -tolerances.SAME).all())

    def along(self, facet: Array) -> Array:
        """The rays that lie on a facet."""
        return self.rays[self.rays @ facet <= tolerances.SAME]


@dataclass(frozen=True)
class Accuracy:
    """A model's solves are judged against these tolerances."""

    eps: float
    delta: float
    ordering: Ordering | None = None
    precise: bool = False
    """Whether answers should be as good as a solver can make them, as a check needs."""

    @property
    def least_length(self) -> float:
        """How far an oracle's coordinates reach along recession directions, at least."""
        return _LEAST_LENGTH * self.eps if self.eps < math.inf else 1.0
