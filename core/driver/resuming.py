"""Where a call starts from: a result to refine, a checkpoint that an earlier run has left, or nothing."""

from __future__ import annotations

from dataclasses import dataclass, replace

from spectrapoly.core.driver.incumbent import CheckpointFile, most_answers
from spectrapoly.core.driver.request import Request
from spectrapoly.core.errors import OverBudget
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.trusted.function import answers_alike
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.results.intent import Intent
from spectrapoly.core.results.result import Result
from spectrapoly.core.sets.convex import lift_of

_FROM_A_CHECKPOINT = (
    "the answers in the checkpoint were reused, and only a few of them were checked against this function"
)


@dataclass(frozen=True, eq=False)
class Start:
    """What earlier work gives a call."""

    intent: Intent
    scale: Array | None
    """The units, unless there are none or they are still to be measured."""
    answers: Answers | None = None
    """They spare solves, whatever units they were found in."""
    best: Result | None = None
    """The result to beat."""
    in_file: Result | None = None
    """The checkpoint's result, if it can be compared with those of this call."""
    note: str = ""
    """What the user should know of that work."""
    may_write: bool = True
    """False if the checkpoint may hold this set's work, but a stop has come before that was settled."""


def start_of(request: Request, file: CheckpointFile | None, solver: Solver) -> Start:
    """The checkpoint counts if it is for the same set. For a support function, a few solves check that."""
    intent, earlier = request.intent, request.earlier
    start = Start(intent, None if intent.units == "pending" else request.scale, request.answers)
    if earlier is not None:
        is_comparable = request.max_facets is None and earlier._intent.measure == request.measure
        start = replace(start, answers=earlier._answers, best=earlier if is_comparable else None)
    try:
        saved = None if file is None else _saved_for(request, file, solver)
    except OverBudget as stop:
        solver.held_stop = stop
        return replace(start, may_write=False)
    if saved is None:
        return start

    start = replace(start, answers=most_answers(start.answers, saved._answers))
    if lift_of(request.convex).function is not None:
        start = replace(start, note=_FROM_A_CHECKPOINT)
    if intent.units == "pending" and saved._intent.units == "automatic":  # they need not be measured again
        start = replace(start, intent=replace(intent, units="automatic"), scale=saved.scale)
    if not _has_the_units_of(start, saved) or saved._intent.measure != request.measure:
        return start
    if earlier is None and request.max_facets is None and saved._intent.max_facets is None:
        start = replace(start, best=saved)
    return replace(start, in_file=saved)


def _saved_for(request: Request, file: CheckpointFile, solver: Solver) -> Result | None:
    """The checkpoint's result, with this request's own names and signs of the objectives."""
    is_a_function = lift_of(request.convex).function is not None
    if is_a_function and request.earlier is not None:
        return None  # to compare the file with the function would repeat solves, which `refine` never does
    saved = file.result_for(request.convex)
    if saved is None or (saved._trade_off is None) != (request.objectives is None):
        return None
    if is_a_function and (saved._answers is None or not answers_alike(request.convex, saved._answers, solver)):
        return None
    if saved._trade_off is None or request.objectives is None:
        return saved
    return replace(saved, _trade_off=replace(request.objectives, samples=saved._trade_off.samples))


def _has_the_units_of(start: Start, saved: Result) -> bool:
    if start.intent.units == "pending":
        return saved._intent.units == "pending"
    return bool((saved.scale == (1 if start.scale is None else start.scale)).all())
