"""The steps of one call, from the user's request to the user's result.

Between the step that fixes the units and the last one, all is for the set x / scale, in which ε and δ are plain
distances. Every result that leaves, for the user or for the checkpoint, goes through `_deliver`.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spectrapoly.core.driver.checkpoints import Checkpoints
from spectrapoly.core.driver.driver import UNFINISHED, Driver, Outcome
from spectrapoly.core.driver.incumbent import CheckpointFile, Incumbent
from spectrapoly.core.driver.request import Request
from spectrapoly.core.driver.resuming import start_of
from spectrapoly.core.driver.salvage import unlisted_box
from spectrapoly.core.driver.targets import compared_with_eps, for_the_target
from spectrapoly.core.errors import InputError, Interrupted, NumericalError
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.accuracy import Ordering
from spectrapoly.core.oracles.linear.finishing import Rationals
from spectrapoly.core.ports.stops import STOPS, Stop
from spectrapoly.core.proofs.certify import certified
from spectrapoly.core.results.front_parts import with_points_at_their_decisions
from spectrapoly.core.results.result import Result, within_box
from spectrapoly.core.results.units import from_units
from spectrapoly.core.search.run import RunState
from spectrapoly.core.sets.convex import lift_of
from spectrapoly.core.strategies.attempt import Attempt
from spectrapoly.core.strategies.goals import Goal
from spectrapoly.core.strategies.stating import whole_space
from spectrapoly.core.strategies.task import Shared, Task
from spectrapoly.core.units.ranges import own_ranges

_MANY_COORDINATES = 7
_OTHER_ERRORS = 'In so many coordinates, error="pairs" or error="typical" needs far fewer solves, and no vertices'
_PENDING = "it was stopped before the ranges of the coordinates were measured"


class Pipeline:
    """One call.

    ``request`` says what is wanted, and must have been checked. ``run`` has the backends, the limits and the counts.
    ``rationals`` are the means for exact arithmetic.
    """

    def __init__(
        self,
        request: Request,
        run: RunState,
        rationals: Rationals | None,
        checkpoint: CheckpointFile | None = None,
        is_parallel: bool = False,
    ) -> None:
        self._request, self._run = request, run
        self._task = _task_for(request, run, rationals)
        """The request in the user's own coordinates."""
        self._incumbent = Incumbent(checkpoint)
        self._intent, self._note = request.intent, ""
        self._scale: Array | None = None
        """The working units, once they are fixed."""
        self._checkpoints = None
        if checkpoint is not None:
            self._checkpoints = Checkpoints(self._deliver, self._write_answers, is_parallel)
            run.solver.parts = self._checkpoints.parts

    def result(self) -> Result:
        """Raises Interrupted after Ctrl-C, and NumericalError if there is no guarantee. Both hold the best result."""
        try:
            answers = self._resume()
            task = self._task_in_units(answers)
            outcome = self._search(task)
            result = self._with_certificate(outcome)
            self._raise_if_broken_off(result)
            result = self._deliver(compared_with_eps(self._request, result))
            return self._with_advice(self._with_bounding_box(result, outcome))
        except (NumericalError, Interrupted) as error:
            error.result = self._best_after(error)
            raise
        except KeyboardInterrupt:  # outside the driver, or a second one while it wound up
            raise Interrupted(self._incumbent.best) from None

    def _resume(self) -> Answers | None:
        """Take up the result that is to be refined, or the checkpoint of an earlier run. Returns their answers."""
        start = start_of(self._request, self._incumbent.file, self._run.solver)
        self._intent, self._scale, self._note = start.intent, start.scale, start.note
        self._incumbent.best, self._incumbent.in_file = start.best, start.in_file
        if not start.may_write:
            self._incumbent.file = None
        return start.answers

    def _task_in_units(self, answers: Answers | None) -> Task:
        """The task for the set x / scale. Automatic units are measured first, and the search reuses those solves."""
        task = replace(self._task, earlier=answers)
        if self._intent.units == "pending":
            ranges = own_ranges(task)
            self._scale, task = ranges.sizes, replace(task, earlier=ranges.answers)
            if ranges.is_measured:
                self._intent = replace(self._intent, units="automatic")
        if self._scale is None:
            return task
        self._run.show_progress_in_units(self._scale)
        return task.in_units(self._scale)

    def _search(self, task: Task) -> Outcome:
        """Have a driver carry the task out. Only a budget of facets takes more than one."""
        early_stop = self._run.solver.held_stop
        try:
            return for_the_target(self._request, task, self._drive)
        except (InputError, NumericalError):
            if self._intent.units != "pending":
                raise
        # A stop has left the units a mere guess, in which eps may be out of reach. The request is not at fault.
        self._run.stop = None if early_stop is None else Stop.of(early_stop)
        reason = _PENDING if self._run.stop is None else self._run.stop.reason
        return Outcome(task, whole_space(task, reason, task.earlier))

    def _drive(self, task: Task, goal: Goal) -> Outcome:
        return Driver(task, goal, None if self._checkpoints is None else self._checkpoints.offer_result).run()

    def _with_certificate(self, outcome: Outcome) -> Result:
        """With one if it is wanted. A stop while it is made leaves the audited result."""
        attempt, result = outcome.attempt, outcome.result
        if not self._request.certify or not isinstance(attempt, Attempt) or self._run.was_interrupted:
            return result
        try:
            self._deliver(result)
            return certified(attempt, result)
        except STOPS as stop:
            self._run.stop = Stop.of(stop)
            reasons = [result.reason, f"it has no certificate: {self._run.stop.reason}"]
            return replace(result, reason="; ".join(filter(None, reasons)), stats=attempt.stats())

    def _raise_if_broken_off(self, result: Result) -> None:
        """A limit gives an ordinary result. Ctrl-C and a support function's fault give an exception that holds it."""
        fault = self._run.solver.fault
        if fault is not None:
            raise NumericalError(fault.message, result) from fault.cause
        if self._run.was_interrupted:
            has_anything = len(result.witnesses) or result._answers is not None
            raise Interrupted(result if has_anything else None) from None

    def _with_bounding_box(self, result: Result, outcome: Outcome) -> Result:
        """A run that was stopped in very many coordinates is cut down to the set's box, without listing vertices."""
        box = unlisted_box(outcome.attempt, outcome.result) if isinstance(outcome.attempt, Attempt) else None
        if box is None:
            return result
        if self._scale is not None:
            box = np.nextafter(box * self._scale[:, None], [-np.inf, np.inf])
        return within_box(result, box)

    def _with_advice(self, result: Result) -> Result:
        """In many coordinates, the error of the vertices cannot become small, but two others can."""
        request = self._request
        is_for_vertices = request.measure is None and request.objectives is None and not len(result.directions)
        if result.converged or not is_for_vertices or request.convex.dimension < _MANY_COORDINATES:
            return result
        return replace(result, reason=f"{result.reason}. {_OTHER_ERRORS}")

    def _best_after(self, error: NumericalError | Interrupted) -> Result | None:
        """The error's result in the user's units, or a better one from before."""
        if isinstance(error, NumericalError):  # a certificate may be what has failed, so `refine` is not to try again
            self._intent = replace(self._intent, certify=False)
        if error.result is not None:
            return self._deliver(error.result)
        if self._incumbent.best is None:
            return None
        return self._deliver_answers(Stop.of(error).reason, None)

    def _write_answers(self) -> None:
        if (answers := self._task.shared.latest_answers()) is not None:
            self._deliver_answers(UNFINISHED, answers)

    def _deliver_answers(self, reason: str, answers: Answers | None) -> Result:
        """Add answers in the user's coordinates to the best result so far."""
        return self._keep(replace(whole_space(self._task, reason, answers), _scale=self._scale))

    def _deliver(self, result: Result) -> Result:
        """Take a result from the task's units to the user's, and keep it. Returns the best result so far."""
        if self._scale is not None:
            result = from_units(result, self._request.convex, self._scale)
        return self._keep(result)

    def _keep(self, result: Result) -> Result:
        """Add what only the request knows, and pass the result to the incumbent, which writes the checkpoint."""
        request = self._request
        result = replace(result, _intent=self._intent)
        if request.objectives is not None and result._trade_off is not None:
            result = replace(result, _trade_off=replace(request.objectives, samples=result._trade_off.samples))
        if not result.reason and self._intent.units == "pending":
            result = replace(result, reason=_PENDING)
        if not result.reason and result.converged:
            result = replace(result, reason=self._note)
        if lift_of(request.convex).rounded:
            result = replace(result, perturbation=max(result.perturbation, tolerances.ROUNDING))
        return self._incumbent.updated(with_points_at_their_decisions(result))


def _task_for(request: Request, run: RunState, rationals: Rationals | None) -> Task:
    return Task(
        run,
        request.convex,
        request.tolerance,
        request.delta,
        request.method,
        margin=tolerances.CERTIFY_MARGIN if request.certify else 0.0,
        ordering=None if request.objectives is None else Ordering.of(request.objectives.rays, run.engine),
        wants_image=request.eps == 0,
        shared=Shared(rationals),
        measure=request.measure,
    )
