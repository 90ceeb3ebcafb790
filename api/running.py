"""What all searches share: the checks of the arguments, the backends, the units and the certificate."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from spectrapoly import backends
from spectrapoly.adapters.threads import single_thread
from spectrapoly.config import Source, settings
from spectrapoly.core.bodies.accuracy import Ordering
from spectrapoly.core.bodies.linear.finding import Rationals
from spectrapoly.core.errors import InputError, Interrupted, NumericalError, unknown
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array, count, positive, rational
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.proofs.certify import certified
from spectrapoly.core.proofs.linear import certified_image
from spectrapoly.core.results import units
from spectrapoly.core.results.front import TradeOff
from spectrapoly.core.results.result import Result
from spectrapoly.core.routes.attempt import METHODS, Attempt, numerical_errors, start_clock
from spectrapoly.core.routes.loop import Work, outcome
from spectrapoly.core.routes.polyhedral import Polyhedral
from spectrapoly.core.routes.ranges import own_ranges, smooth_eps
from spectrapoly.core.search.budget import Budget
from spectrapoly.core.search.run import RunState, Stage
from spectrapoly.core.sets.convex import ConvexSet, set_in_units
from spectrapoly.core.sets.linear_form import is_linear
from spectrapoly.terminal import progress_bar

Progress = Callable[[Stage], object] | bool | None

DELTA = 0.1

_INSTEAD_OF_ZERO = 1e-5  # of the set's size: the ε to work towards when a budget has stopped the search for the image


@dataclass(frozen=True, eq=False)
class Request:
    """A request as the user made it."""

    convex: ConvexSet
    eps: float | None
    delta: float
    scale: Any = None
    objectives: TradeOff | None = None
    """For a front. Its samples do not count."""


def carry_out(
    work: Work,
    request: Request,
    /,
    *,
    config: Source = None,
    certify: bool = False,
    progress: Progress = None,
    executor: Executor | None = None,
    **named: Any,
) -> Result:
    """``work`` gets the set in the request's units. All that the user sees of it is in the user's coordinates."""
    check_set(request.convex)
    eps = smooth_eps(request.convex.dimension) if request.eps is None else _checked_eps(request.eps, request.convex)
    delta = checked_delta(request.delta)
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise InputError("progress must be True, or a function that takes a Stage")
    run, method = _run(config, executor, named)
    with computing(), ExitStack() as stack:
        show = stack.enter_context(progress_bar(eps)) if progress is True else progress or None
        scale = _scale(request, run, delta)
        run.progress = show if scale is None or show is None else partial(_show_stretched, show, scale)
        convex = request.convex if scale is None else set_in_units(request.convex, scale)
        rays = None if request.objectives is None else request.objectives.rays / (1 if scale is None else scale)
        ordering = None if rays is None else Ordering.of(rays, run.engine)
        margin = tolerances.CERTIFY_MARGIN if certify else 0.0
        try:
            result = _answered(Attempt(run, convex, eps, delta, method, margin, ordering), work, certify)
        except (NumericalError, Interrupted) as stop:
            stop.result = stop.result and _for_the_user(stop.result, request, scale)
            raise
        return _for_the_user(result, request, scale)


def _answered(attempt: Attempt, work: Work, certify: bool) -> Result:
    """A linear set gets its image, if that is wanted or is quick. Any other request goes to ``work``."""
    exact = rationals(attempt.run.engine)
    linear = Polyhedral(attempt, exact)
    if linear.applies and (found := linear.find(must_be_exact=certify)) is not None:
        try:
            result = linear.result(found)
            return certified_image(result, found, exact.engine(), exact.number()) if certify else result
        except Unproved as doubt:
            linear.failure = str(doubt)
    done, result = outcome(replace(attempt, eps=attempt.eps or _INSTEAD_OF_ZERO * (linear.size or 1.0)), work)
    if certify:
        result = certified(done, result, exact.engine(), exact.number())
    return result if attempt.eps else replace(result, requested=(0.0, attempt.delta), reason=linear.failure)


def rationals(preferred: PolyhedronEngine) -> Rationals:
    return Rationals(partial(backends.exact_engine, preferred), backends.rational_type)


def _checked_eps(eps: float, convex: ConvexSet) -> float:
    if rational(eps, "eps"):
        return positive(eps, "eps")
    if not is_linear(convex):
        raise InputError(
            "eps = 0 asks for the set itself, which needs linear constraints alone. This set has a matrix "
            "inequality or a curved cone: give a positive eps"
        )
    return 0.0


def _run(config: Source, executor: Executor | None, named: dict[str, Any]) -> tuple[RunState, str]:
    """The backends and the budget, and the name of the method."""
    chosen = settings(config, **named)
    values, method = chosen.values, str(chosen.values["method"]).strip().lower()
    if method not in METHODS:
        raise unknown("method", values["method"], METHODS)
    budget = Budget(
        None if values["time_limit"] is None else positive(values["time_limit"], "time_limit"),
        None if values["max_vertices"] is None else count(values["max_vertices"], "max_vertices"),
    )
    solver = Solver(backends.oracle(values["oracle"], chosen, executor))
    return RunState(solver, backends.engine(values["engine"], chosen), budget), method


def _scale(request: Request, run: RunState, delta: float) -> Array | None:
    scale = "auto" if request.eps is None and request.scale is None else request.scale
    if isinstance(scale, str) and scale.strip().lower() == "auto":
        start_clock(run, request.convex)
        return own_ranges(request.convex, None if request.objectives is None else request.objectives.rays, run, delta)
    return None if scale is None else units.checked_scale(scale, request.convex.dimension)


def _show_stretched(show: Callable[[Stage], object], scale: Array, stage: Stage) -> None:
    show(replace(stage, _build=lambda: stage.polyhedron.stretched(scale)))


def _for_the_user(result: Result, request: Request, scale: Array | None) -> Result:
    if scale is not None:
        result = units.from_units(result, request.convex, scale)
    if request.objectives is not None and result._trade_off is not None:
        result = replace(result, _trade_off=replace(request.objectives, samples=result._trade_off.samples))
    return replace(result, _oracle=backends.default_oracle)


@contextmanager
def computing() -> Iterator[None]:
    with single_thread(), numerical_errors():
        yield


def check_set(convex: object) -> None:
    if not isinstance(convex, ConvexSet):
        raise InputError(f"expected a Spectrahedron or a Shadow, not {type(convex).__name__}")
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
