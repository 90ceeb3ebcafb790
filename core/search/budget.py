"""A run's limits on its time and on the size of its polyhedron."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field, replace

import numpy as np

from spectrapoly.core.errors import OverBudget
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.solver import Deadline

_GROWTH = 10  # no hull call is allowed to be predicted larger than this multiple of the last
_TRUSTED_FROM = 20_000  # with fewer vertices, the set may well be a polytope that is about to be matched
_FINISHING = 3e-7  # seconds for each vertex, times the dimension squared, to measure and audit a polyhedron
_RAY_COST = 5  # in vertices
_LATENESS = 0.8  # the seconds that this may take beyond a time limit
_QUICK_HULL = 5000  # generators: a hull call with no more takes a few hundredths of a second
_MEASURABLE = 0.05  # seconds: a shorter run says nothing of its pace
_LEAST_GROWTH = 1.2  # of the generators in one round, however little time is left


@dataclass(frozen=True)
class Budget:
    """A run's limits on its time and on its polyhedron's size. The checks raise an error once one is reached."""

    time_limit: float | None = None
    max_vertices: int | None = None
    started: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def vertices(self) -> int:
        return self.max_vertices or tolerances.MOST_VERTICES

    def check_time(self, vertices: int = 0, dimension: int = 0) -> None:
        """A polyhedron with many ``vertices`` is stopped early, so that its audit ends soon after the limit."""
        reserve = max(vertices * dimension**2 * _FINISHING - _LATENESS, 0)
        if self.time_limit is not None and self.seconds > self.time_limit - reserve:
            raise OverBudget(self.deadline().reason)

    def check_size(self, vertices: int, rays: int, dimension: int) -> None:
        """Refuse a new polyhedron that could not be finished in time. A small one is taken even after the limit."""
        vertices += _RAY_COST * rays
        if vertices * dimension**2 * _FINISHING > _LATENESS / 2:
            self.check_time(vertices, dimension)

    def extended(self, seconds: float) -> Budget:
        """The budget that ends so many seconds from now."""
        return replace(self, time_limit=self.seconds + seconds)

    def deadline(self, at_least: float = 0.0, share: float = 1.0, lateness: float = 0.0) -> Deadline:
        """A share of the time limit for a solver, stretched to ``at_least`` seconds from the start."""
        if self.time_limit is None:
            return Deadline()
        left = share * max(self.time_limit, at_least) + lateness - self.seconds
        return Deadline(time.time() + left, f"the time limit of {self.time_limit:g} s was reached")

    def too_large(self) -> OverBudget:
        advice = "" if self.max_vertices else "; project to fewer coordinates, loosen eps or set max_vertices"
        return OverBudget(f"the limit of {self.vertices:,} vertices was reached{advice}")

    def check_rays(self, rays: int) -> None:
        """Rays say nothing of the size to come, so only their number is limited."""
        if rays > (most := max(_TRUSTED_FROM, self.max_vertices or 0)):
            raise OverBudget(
                f"the limit of {most:,} rays was reached; project to fewer coordinates, loosen eps or delta, "
                "or set max_vertices"
            )

    def check_prospects(self, excess: Array, dimension: int, one_cut_a_round: bool = False) -> None:
        """Give up on a hopeless request, from the vertices' distances in multiples of the tolerance.

        Near a curved boundary, dividing the error by q takes q^((dimension - 1) / 2) times the vertices.
        """
        if self.max_vertices is None and len(excess) >= _TRUSTED_FROM // (10 if one_cut_a_round else 1):
            digits = math.log10(len(excess)) + math.log10(max(float(np.median(excess)), 1)) * (dimension - 1) / 2
            if digits > math.log10(3 * self.vertices):
                raise OverBudget(
                    f"the result would have about 1e{digits:.0f} vertices, beyond the default budget of "
                    f"{self.vertices:,}; project to fewer coordinates, loosen eps or delta, or set max_vertices"
                )

    def room(self, facets: int, generators: int, dimension: int) -> int:
        """How many cuts one hull call may add. A call cannot be stopped, so it must not be able to explode.

        The vertices are predicted to grow as those of the cyclic polytope's dual do, the worst case.
        """
        allowed = min(max(_GROWTH * generators, _QUICK_HULL), 2 * max(self.vertices, generators))
        if self.time_limit is not None and self.seconds > _MEASURABLE:
            allowed = min(allowed, int(generators * max(_LEAST_GROWTH, self.time_limit / self.seconds)))
        half = max(dimension // 2, 1)
        spare = max(facets - dimension + (half + 1) / 2, 1)  # binomial(m, half) ≈ (m - (half - 1) / 2)^half / half!
        return max(1, int(spare * ((allowed / generators) ** (1 / half) - 1)))
