"""What all searches share: the checks of the arguments, the backends, and the handling of a stop."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from spectrapoly import backends
from spectrapoly.adapters.threads import single_thread
from spectrapoly.call import Call, Request
from spectrapoly.config import Source, settings
from spectrapoly.core.errors import InputError, Interrupted, NumericalError, unknown
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array, count, positive, rational
from spectrapoly.core.oracles.accuracy import Ordering
from spectrapoly.core.oracles.linear.finishing import Rationals
from spectrapoly.core.oracles.trusted.function import FunctionBackend
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.results.checkpoints import Checkpoints
from spectrapoly.core.results.result import Result
from spectrapoly.core.results.scalarisation import Minimum
from spectrapoly.core.search.budget import Budget
from spectrapoly.core.search.run import RunState, Stage
from spectrapoly.core.sets.convex import ConvexSet, lift_of
from spectrapoly.core.strategies.attempt import METHODS, Attempt, Goal, Shared, reason_of
from spectrapoly.core.strategies.goals import approximated
from spectrapoly.core.strategies.loop import BelowResolution, numerical_errors
from spectrapoly.core.strategies.ranges import smooth_eps
from spectrapoly.core.studies.replay import Replay
from spectrapoly.interchange import PathLike
from spectrapoly.keeping import Keeper, sigterm_as_interrupt
from spectrapoly.terminal import progress_bar

Progress = Callable[[Stage], object] | bool | None

DELTA = 0.1


def carry_out(
    goal: Goal,
    request: Request,
    /,
    *,
    config: Source = None,
    certify: bool = False,
    progress: Progress = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    max_facets: int | None = None,
    **named: Any,
) -> Result:
    """``goal`` gets the set in the request's units. All that the user sees of it is in the user's coordinates."""
    check_set(request.convex)
    eps = smooth_eps(request.convex.dimension) if request.eps is None else _checked_eps(request.eps, request.convex)
    delta = checked_delta(request.delta)
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise InputError("progress must be True, or a function that takes a Stage")
    if certify and (irrationals := lift_of(request.convex).rounded):
        raise InputError(f"a certificate needs rational numbers, and {irrationals[0]} is none; state a fraction for it")
    if certify and (party := lift_of(request.convex).trusted_party):
        raise InputError(f"no certificate can be made: the cuts rest on the word of {party}, and no dual proves them")
    max_facets = None if max_facets is None else count(max_facets, "max_facets")
    keeper = Keeper(checkpoint)
    run, method = run_for(request.convex, config, executor, named)
    with computing(), sigterm_as_interrupt(), ExitStack() as stack:
        show = stack.enter_context(progress_bar(eps)) if progress is True else progress or None
        margin = tolerances.CERTIFY_MARGIN if certify else 0.0
        ordering = None if request.objectives is None else Ordering.of(request.objectives.rays, run.engine)
        shared = Shared(rationals(run.engine))
        attempt = Attempt(run, request.convex, eps, delta, method, margin, ordering, wants_image=not eps, shared=shared)
        call = Call(request, max_facets, attempt, keeper)
        if checkpoint is not None:
            shared.checkpoints = Checkpoints(call.kept, call.keep_answers, is_parallel=executor is not None)
        try:
            call.take_up_earlier_work()
            call.fix_units()
            run.progress = show if call.scale is None or show is None else partial(_show_stretched, show, call.scale)
            return call.result(goal)
        except (NumericalError, Interrupted) as stop:
            if stop.result is not None:
                stop.result = call.kept(stop.result)
            elif keeper.best is not None:
                stop.result = call.kept(call.attempt.nothing_known(reason_of(stop)))
            raise
        except KeyboardInterrupt:
            raise Interrupted(keeper.best) from None


def minimum_of(values: ConvexSet, eps: float) -> Minimum:
    """The least value of a set in one coordinate, to within eps, or exactly if the set is linear."""
    half_line = values.add_cone([[1]])
    request = Request(half_line, 0 if lift_of(values).is_linear else eps, DELTA)
    try:
        result = carry_out(approximated, request, method="adaptive")
    except BelowResolution as limit:
        return minimum_of(values, 2 * max(limit.resolution, eps))
    except NumericalError as failure:
        if failure.result is None:
            raise
        result = failure.result  # its bound and its witness hold, though they are further apart than eps
    lifts = result.lifts
    if lifts is None or not (np.isfinite(lifts).all(axis=1) & lift_of(values).are_decisions(lifts))[:1].any():
        raise NumericalError(f"no decision was found for this choice: {result.reason}")
    bound = -float(result.outer.support([-1]))
    if bound > -np.inf:
        return Minimum(bound, lifts[0])
    if not result.converged:
        raise NumericalError(f"no bound was found for this choice: {result.reason}")
    return Minimum(bound, None)


def rationals(preferred: PolyhedronEngine) -> Rationals:
    return Rationals(partial(backends.exact_engine, preferred), backends.rational_type)


def _checked_eps(eps: float, convex: ConvexSet) -> float:
    if rational(eps, "eps"):
        return positive(eps, "eps")
    if not lift_of(convex).is_linear:
        raise InputError(
            "eps = 0 asks for the set itself, which needs linear constraints alone. This set has a matrix "
            "inequality or a curved cone: give a positive eps"
        )
    return 0.0


def run_for(
    convex: ConvexSet, config: Source, executor: Executor | None, named: dict[str, Any]
) -> tuple[RunState, str]:
    """The backends and the budget, and the name of the method. A support function is its set's own oracle."""
    chosen = settings(config, **named)
    values, method = chosen.values, str(chosen.values["method"]).strip().lower()
    if method not in METHODS:
        raise unknown("method", values["method"], METHODS)
    budget = Budget(
        None if values["time_limit"] is None else positive(values["time_limit"], "time_limit"),
        None if values["max_vertices"] is None else count(values["max_vertices"], "max_vertices"),
    )
    max_solves = math.inf if values["max_solves"] is None else count(values["max_solves"], "max_solves")
    oracle = values["oracle"]
    if (function := lift_of(convex).function) is not None and not isinstance(oracle, Replay):
        oracle = FunctionBackend(function)
    solver = Solver(backends.oracle(oracle, chosen, executor), max_solves=max_solves)
    return RunState(solver, backends.engine(values["engine"], chosen), budget), method


def _show_stretched(show: Callable[[Stage], object], scale: Array, stage: Stage) -> None:
    show(replace(stage, _build=lambda: stage.polyhedron.stretched(scale)))


@contextmanager
def computing() -> Iterator[None]:
    with single_thread(), numerical_errors():
        yield


def check_set(convex: ConvexSet) -> None:
    if convex.dimension > tolerances.MOST_COORDINATES:
        raise InputError(
            f"the set has {convex.dimension:,} coordinates, beyond the limit of {tolerances.MOST_COORDINATES:,} for a "
            "polyhedron; choose a few with project or --project"
        )


def check_result(result: object) -> None:
    if not isinstance(result, Result):
        raise InputError(f"expected a Result, not {type(result).__name__}; `load` reads a saved one")


def checked_delta(delta: float) -> float:
    delta = positive(delta, "delta")
    if not tolerances.SMALLEST_DELTA <= delta < 1:
        raise InputError(f"delta must be at least {tolerances.SMALLEST_DELTA:g} and below 1, not {delta:g}")
    return delta
