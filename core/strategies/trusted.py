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
from spectrapoly.core.strategies.attempt import Attempt, Goal, Prepared
from spectrapoly.core.strategies.goals import sandwich
from spectrapoly.core.strategies.linear import PolyhedralStrategy, instead_of_zero, set_up, whole_image
from spectrapoly.core.strategies.polyhedral import result_of

_MOST_FACETS = 5000  # for eps = 0, unless the user sets a limit: a function's set with more is likely curved
_NO_POLYTOPE = "the cuts do not close up on the points found, as happens when a solver leaves a gap"


@dataclass(frozen=True)
class TrustedStrategy(PolyhedralStrategy):
    @property
    def name(self) -> str:
        return "trusted"

    def supports(self, attempt: Attempt, accuracy: float) -> SupportSolver:
        if attempt.method != "adaptive":
            raise InputError(f"the method {attempt.method} needs a conic set, not one that is known by its support")
        store = TrustedStore(attempt.convex, attempt.run.solver)
        supports = (
            IntegerSupports(store, accuracy) if store.lift.function is None else FunctionSupports(store, accuracy)
        )
        supports.is_provisional = attempt.eps == np.inf
        return supports

    def prepare(self, attempt: Attempt) -> Prepared:
        embedding = super().prepare(attempt).embedding
        supports, _ = set_up(attempt)
        assert isinstance(supports, TrustedSupports)
        supports.check_known_answers()
        return Prepared(embedding, TrustedAuditor(embedding, attempt.eps))

    def answer(self, attempt: Attempt, goal: Goal) -> Result:
        if not attempt.wants_image:
            return super().answer(attempt, goal)
        supports, _ = set_up(attempt)
        attempt.eps = instead_of_zero(attempt.shared)
        is_capped = lift_of(attempt.convex).function is not None and attempt.run.budget.max_vertices is None
        most = _MOST_FACETS if is_capped else 10 * attempt.run.budget.vertices
        stop: OverBudget | KeyboardInterrupt | MemoryError
        try:
            return result_of(attempt, whole_image(attempt, most), supports.store.answers())
        except (OverBudget, KeyboardInterrupt, MemoryError) as error:
            stop = error
        except TooLarge:
            stop = OverBudget(f"the set has over {most:,} facets, or too many vertices; give a positive eps")
        except NumericalError:
            solver = attempt.run.solver
            stop = OverBudget(
                solver.deadline.reason or str(solver.out_of_solves()) if solver.is_spent else _NO_POLYTOPE
            )
        return attempt.stopped(sandwich(attempt), stop)
