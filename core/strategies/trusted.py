"""The one strategy of a support function's set or an integer hull. It is a linear set's, on cuts that are trusted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.auditors.linear import TrustedAuditor
from spectrapoly.core.errors import InputError, NumericalError, OverBudget, TooLarge
from spectrapoly.core.oracles.linear.support_solver import SupportSolver
from spectrapoly.core.oracles.trusted.function import FunctionSupports
from spectrapoly.core.oracles.trusted.integer import IntegerSupports
from spectrapoly.core.oracles.trusted.store import TrustedStore
from spectrapoly.core.oracles.trusted.supports import TrustedSupports
from spectrapoly.core.results.result import Result
from spectrapoly.core.sets.convex import lift_of
from spectrapoly.core.strategies.attempt import Attempt, Prepared
from spectrapoly.core.strategies.linear import PolyhedralStrategy, eps_in_place_of_zero, presolve_for, whole_image
from spectrapoly.core.strategies.polyhedral import result_of
from spectrapoly.core.strategies.task import Task

_MOST_FACETS = 5000  # for eps = 0, unless the user sets a limit: a function's set with more is likely curved
_NO_POLYTOPE = "the bounds stay too far from the points found, as happens when a solver stops with an optimality gap"


@dataclass(frozen=True)
class TrustedStrategy(PolyhedralStrategy):
    @property
    def name(self) -> str:
        return "trusted"

    def supports(self, task: Task, accuracy: float) -> SupportSolver:
        if task.method != "adaptive":
            raise InputError(
                f"the method {task.method} does not take an integer hull or a set from a support function; leave "
                "`method` out"
            )
        store = TrustedStore(task.convex, task.run.solver)
        supports = (
            IntegerSupports(store, accuracy) if store.lift.function is None else FunctionSupports(store, accuracy)
        )
        supports.is_provisional = task.eps == np.inf
        return supports

    def without_search(self, attempt: Attempt) -> Result | None:
        """The polytope itself, for eps = 0. If that is not found, the run stops with the answers that it has."""
        if not attempt.wants_image:
            return None
        supports, _ = presolve_for(attempt)
        attempt.eps = eps_in_place_of_zero(attempt.shared)
        is_capped = lift_of(attempt.convex).function is not None and attempt.run.budget.max_vertices is None
        most = _MOST_FACETS if is_capped else 10 * attempt.run.budget.vertices
        try:
            return result_of(attempt, whole_image(attempt, most), supports.store.answers())
        except TooLarge:
            raise OverBudget(f"the set has over {most:,} facets, or too many vertices; give a positive eps") from None
        except NumericalError:
            raise OverBudget(_NO_POLYTOPE) from None

    def set_up(self, attempt: Attempt) -> Prepared:
        embedding = super().set_up(attempt).embedding
        assert isinstance(attempt.supports, TrustedSupports)
        attempt.supports.check_known_answers()
        return Prepared(embedding, TrustedAuditor(embedding, attempt.eps))
