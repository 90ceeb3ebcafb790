"""One call of a search: take up earlier work, fix the units, search, and hand the result back in the user's units."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spectrapoly.core.errors import InputError, Interrupted, NumericalError, OverBudget
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.trusted.function import answers_alike
from spectrapoly.core.proofs.certify import certified
from spectrapoly.core.queries.box import unlisted_box
from spectrapoly.core.results import units
from spectrapoly.core.results.intent import Intent, Units
from spectrapoly.core.results.regions import with_true_points
from spectrapoly.core.results.result import Result, rounded_up, within_box
from spectrapoly.core.results.trade_off import TradeOff
from spectrapoly.core.sets.convex import ConvexSet, lift_of
from spectrapoly.core.strategies.attempt import UNFINISHED, Attempt, Goal, reason_of
from spectrapoly.core.strategies.facet_budget import finest, within_facets
from spectrapoly.core.strategies.outcome import Outcome, outcome
from spectrapoly.core.strategies.ranges import own_ranges
from spectrapoly.keeping import Keeper

_FROM_A_CHECKPOINT = "it rests on the answers in the checkpoint too, a few of which this function has repeated"
_COARSEST_DEFAULT = 0.05  # of the ranges


@dataclass(frozen=True, eq=False)
class Request:
    """A request as the user made it."""

    convex: ConvexSet
    eps: float | None
    delta: float
    scale: Any = None
    objectives: TradeOff | None = None
    """For a front. Its samples do not count."""
    earlier: Result | None = None
    """A result for the same set, to go on from."""
    finer_than: int | None = None
    """In place of eps: a count of facets, beside whose least error that of the result is to be small."""
    answers: Answers | None = None
    """What solves that were made elsewhere have shown."""


@dataclass(eq=False)
class Call:
    """One call, from the user's request to the user's result. In between, all is in the request's units."""

    request: Request
    max_facets: int | None
    attempt: Attempt
    keeper: Keeper
    scale: Array | None = None
    """Those units, once they are fixed."""

    def __post_init__(self) -> None:
        request = self.request
        units_are: Units = "given"
        if _is_automatic(request):
            units_are = "pending"
        elif request.earlier is not None:
            units_are = request.earlier._intent.units
        elif request.scale is not None:
            self.request = replace(request, scale=units.checked_scale(request.scale, request.convex.dimension))
        judging_eps = None if self.max_facets is None or request.eps is None else float(request.eps)
        self._intent = Intent(units_are, self.max_facets, judging_eps)
        self._note = ""

    def take_up_earlier_work(self) -> None:
        """That of the result to refine, or else of an earlier run on the same set whose checkpoint is still there."""
        earlier = self.request.earlier or self._left_in_the_checkpoint()
        self.attempt.earlier = self.request.answers if earlier is None else earlier._answers
        if earlier is None:
            return
        if self.request.earlier is None:
            if self._intent.units == "pending" and earlier._intent.units == "automatic":
                self.request = replace(self.request, scale=earlier.scale)  # they need not be measured again
                self._intent = replace(self._intent, units="automatic")
            if not self._has_the_units_of(earlier) or earlier._intent.max_facets != self.max_facets:
                return
            self.keeper.in_file = earlier
        if self.max_facets is None:
            self.keeper.best = earlier

    def _left_in_the_checkpoint(self) -> Result | None:
        convex, solver = self.request.convex, self.attempt.run.solver
        saved = self.keeper.left_for(convex)
        if saved is None or (saved._trade_off is None) != (self.request.objectives is None):
            return None
        is_a_function = lift_of(convex).function is not None
        if is_a_function:
            try:
                if saved._answers is None or not answers_alike(convex, saved._answers, solver):
                    return None
            except OverBudget as stop:
                raise NumericalError(f"the checkpoint was not compared with the function, since {stop}") from None
            self._note = _FROM_A_CHECKPOINT
        if saved._trade_off is None or self.request.objectives is None:
            return saved
        return replace(saved, _trade_off=replace(self.request.objectives, samples=saved._trade_off.samples))

    def _has_the_units_of(self, saved: Result) -> bool:
        if self._intent.units == "pending":
            return saved._intent.units == "pending"
        return bool((saved.scale == (1 if self.request.scale is None else self.request.scale)).all())

    def fix_units(self) -> None:
        """From here on, the attempt is for the set x / scale."""
        scale = self.request.scale
        if self._intent.units == "pending":
            self.attempt.start_clock()
            ranges = own_ranges(self.attempt)
            scale, self.attempt.earlier = ranges.sizes, ranges.answers
            self.attempt.shared.store = None  # the store of answers is in the units of the measurement
            self._intent = replace(self._intent, units="automatic" if ranges.is_measured else "pending")
        if scale is not None:
            self.attempt, self.scale = self.attempt.in_units(scale), scale

    def result(self, goal: Goal) -> Result:
        stop = self.attempt.run.solver.held_stop
        try:
            answered = _answered(self.attempt, self.request, goal, self.max_facets)
        except (InputError, NumericalError):
            if self._intent.units != "pending":
                raise
            # In units that are a mere guess, eps may be out of reach. The user's request is not at fault.
            answered = Outcome(self.attempt, self.attempt.nothing_known(reason_of(stop), self.attempt.earlier))
        found, box = _with_proof(answered, self.kept), unlisted_box(answered)
        if (fault := self.attempt.run.solver.fault) is not None:
            raise NumericalError(fault.message, found) from fault.cause
        if isinstance(self.attempt.run.solver.held_stop, KeyboardInterrupt):  # the search has needed no further solve
            raise Interrupted(found)
        found = self.kept(_judged(found, self._intent.eps))
        if box is None:
            return found
        return within_box(found, box if self.scale is None else _in_the_users_units(box, self.scale))

    def kept(self, result: Result) -> Result:
        """Take a result from the request's units to the user's, and pass it to the keeper.

        The keeper writes the checkpoint, and returns the best result so far, which may be an earlier one.
        """
        request = self.request
        if self.scale is not None:
            result = units.from_units(result, request.convex, self.scale)
        if request.objectives is not None and result._trade_off is not None:
            result = replace(result, _trade_off=replace(request.objectives, samples=result._trade_off.samples))
        if self._intent.units == "pending":
            result = replace(result, reason=result.reason or "it was stopped before the units were measured")
        if result.requested[0] and result.converged:
            result = replace(result, reason=result.reason or self._note)
        perturbation = max(result.perturbation, tolerances.ROUNDING * bool(lift_of(request.convex).rounded))
        result = replace(result, perturbation=perturbation, _intent=self._intent)
        return self.keeper.kept(with_true_points(result))

    def keep_answers(self, answers: Answers) -> None:
        """Add the latest answers, which are in the user's coordinates, to the best result so far."""
        in_units = answers if self.scale is None else answers.stretched(1 / self.scale)
        self.kept(self.attempt.nothing_known(UNFINISHED, in_units))


def _is_automatic(request: Request) -> bool:
    """Whether the units are to be the set's own ranges."""
    if request.scale is None:
        return request.eps is None and request.earlier is None
    return units.is_auto(request.scale)


def _answered(attempt: Attempt, request: Request, goal: Goal, max_facets: int | None) -> Outcome:
    if request.finer_than is not None:
        return finest(attempt, request.finer_than)
    if max_facets is not None:
        return within_facets(attempt, max_facets)
    return _as_finely_as_possible(attempt, goal) if request.eps is None else outcome(attempt, goal)


def _in_the_users_units(box: Array, scale: Array) -> Array:
    return np.nextafter(box * scale[:, None], [-np.inf, np.inf])


def _judged(result: Result, eps: float | None) -> Result:
    """A result for a budget of facets, beside the eps that was asked for too, if one was."""
    if eps is None or not result.converged:
        return result
    reason = "" if result.eps <= eps else f"no smaller error was found with {len(result.outer.b)} facets"
    return replace(result, requested=(eps, result.requested[1]), reason=reason)


def _with_proof(found: Outcome, keep: Callable[[Result], object]) -> Result:
    """With a certificate if one is wanted. A stop while that is made leaves the audited result."""
    request = found.attempt
    if not request.margin:
        return found.result
    assert request.shared.rationals is not None
    try:
        keep(found.result)
        return certified(found.attempt, found.result, request.shared.rationals)
    except (OverBudget, KeyboardInterrupt, MemoryError) as stop:
        reasons = filter(None, [found.result.reason, f"it has no certificate: {reason_of(stop)}"])
        result = replace(found.result, reason="; ".join(reasons), stats=found.attempt.stats())
        if isinstance(stop, KeyboardInterrupt):
            raise Interrupted(result) from None
        return result


def _as_finely_as_possible(request: Attempt, goal: Goal) -> Outcome:
    """For the default tolerance, which the user has not asked for: where doubles cannot deliver it, it gives way."""
    try:
        found = outcome(request, goal)
    except NumericalError as failure:
        if failure.result is None or request.margin or not _is_of_use(failure.result):
            raise
        found = Outcome(request, failure.result)
    result, is_stopped = found.result, isinstance(request.run.stop, OverBudget | MemoryError)
    if result.converged or is_stopped or request.margin or not _is_of_use(result):
        return found
    return Outcome(
        found.attempt, replace(result, requested=(float(rounded_up(result.eps, 2)), request.delta), reason="")
    )


def _is_of_use(result: Result) -> bool:
    return result.eps <= _COARSEST_DEFAULT and result.delta <= result.requested[1]
