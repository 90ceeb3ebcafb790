"""The one route of a support function's set or an integer hull. It is a linear set's, on cuts that are trusted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.bodies.linear.asker import Asker
from spectrapoly.core.bodies.trusted.asking import TrustedAsker
from spectrapoly.core.bodies.trusted.book import TrustedBook
from spectrapoly.core.bodies.trusted.function import FunctionAsker
from spectrapoly.core.bodies.trusted.integer import IntegerAsker
from spectrapoly.core.errors import InputError, NumericalError, OverBudget, TooLarge
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.results.result import Result
from spectrapoly.core.results.trade_off import Samples
from spectrapoly.core.routes.attempt import Attempt, Goal, Prepared
from spectrapoly.core.routes.auditing import Audited
from spectrapoly.core.routes.goals import sandwich
from spectrapoly.core.routes.linear import SurveyedRoute, instead_of_zero, set_up, whole_image
from spectrapoly.core.routes.linear_auditor import LinearAuditor
from spectrapoly.core.routes.polyhedral import result_of
from spectrapoly.core.search.candidate import Placed
from spectrapoly.core.sets.convex import lift_of

_MOST_FACETS = 5000  # for eps = 0, unless the user sets a limit: a function's set with more is likely curved
_NO_POLYTOPE = "the cuts do not close up on the points found, as happens when a solver leaves a gap"


@dataclass(frozen=True)
class TrustedRoute(SurveyedRoute):
    @property
    def name(self) -> str:
        return "trusted"

    def asker(self, attempt: Attempt, accuracy: float) -> Asker:
        if attempt.method != "adaptive":
            raise InputError(f"the method {attempt.method} needs a conic set, not one that is known by its support")
        book = TrustedBook(attempt.convex, attempt.run.solver)
        asker = IntegerAsker(book, accuracy) if book.lift.function is None else FunctionAsker(book, accuracy)
        asker.is_provisional = attempt.eps == np.inf
        return asker

    def prepare(self, attempt: Attempt) -> Prepared:
        chart = super().prepare(attempt).chart
        asker, _ = set_up(attempt)
        assert isinstance(asker, TrustedAsker)
        asker.check_known_answers()
        return Prepared(chart, TrustedAuditor(chart, attempt.eps))

    def answer(self, attempt: Attempt, goal: Goal) -> Result:
        if not attempt.wants_image:
            return super().answer(attempt, goal)
        asker, _ = set_up(attempt)
        attempt.eps = instead_of_zero(attempt.shared)
        is_capped = lift_of(attempt.convex).function is not None and attempt.run.budget.max_vertices is None
        most = _MOST_FACETS if is_capped else 10 * attempt.run.budget.vertices
        stop: OverBudget | KeyboardInterrupt | MemoryError
        try:
            return result_of(attempt, whole_image(attempt, most), asker.book.answers())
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


class TrustedAuditor(LinearAuditor):
    def facets(self, placed: Placed) -> Functions:
        """Each is moved out by its radius. So the padding of a thin set, which is larger, covers the noise."""
        valid = super().facets(placed)
        rows = np.c_[valid.rows[:, 0] + valid.radii[:, 0], valid.slopes]
        return Functions(rows, np.c_[0 * rows[:, 0], valid.radii[:, 1:]], valid.origin)

    def samples(self, audited: Audited) -> Samples:
        """Every point found that is near its own cut. A mixture of them is no decision."""
        book = self.chart.book
        has_point = book.touching >= 0
        rows, own = book.cuts.rows[has_point], book.touching[has_point]
        gaps = (rows * book.generators[own]).sum(axis=1) / norms(rows[:, 1:])
        samples = Samples(book.generators[own, 1:], book.lifts(own)[:, 1:], unit(rows[:, 1:]))
        return samples[np.flatnonzero(gaps <= max(self.eps, audited.verdict.eps))]
