"""What the core's classes need of the backends, and the place where that is registered."""

from __future__ import annotations

from typing import Any

from spectrapoly import backends
from spectrapoly.core import registry
from spectrapoly.core.driver.minimum import minimum_of
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.accuracy import Accuracy
from spectrapoly.core.polyhedra.described import Conversions
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.results.decisions import DecisionSolver
from spectrapoly.core.results.front import Tables
from spectrapoly.core.results.scalarisation import Minimum
from spectrapoly.core.sets.convex import ConvexSet, Solvers
from spectrapoly.core.strategies.far_decisions import solved_near
from spectrapoly.core.strategies.selection import likely_sizes
from spectrapoly.measures import EngineConversions
from spectrapoly.queries import DefaultSolvers
from spectrapoly.running import carry_out


def register_services() -> None:
    """Give each protocol of the core its implementation."""
    registry.register(Solvers, DefaultSolvers())
    registry.register(Conversions, EngineConversions())
    registry.register(DecisionSolver, DefaultDecisionSolver())
    registry.register(Tables, PandasTables())


class DefaultDecisionSolver(DecisionSolver):
    """Makes the solves for a decision with the default oracle."""

    def near(self, convex: ConvexSet, target: Array, accuracy: Accuracy) -> Array:
        return solved_near(convex, target, accuracy, Solver(backends.default_oracle()))

    def minimum(self, values: ConvexSet, eps: float) -> Minimum:
        return minimum_of(values, eps, lambda request: carry_out(request, {"method": "adaptive"}))

    def optimum(self, values: ConvexSet) -> Array | None:
        size = float(likely_sizes(values)[0])
        return self.minimum(values, tolerances.VERIFY * size).lift


class PandasTables(Tables):
    """Imports pandas when the first table is asked for."""

    def table(self, columns: list[tuple[str, Array]]) -> Any:
        return backends.adapter("tables", "pandas").frame(columns)
