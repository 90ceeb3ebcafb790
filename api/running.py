"""What every call does around the core: it makes the backends, shows progress, and sets the process up for the work."""

from __future__ import annotations

import gc
import math
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

from spectrapoly import backends
from spectrapoly.adapters.threads import single_thread
from spectrapoly.checkpoint_file import JsonCheckpoint
from spectrapoly.core.driver.pipeline import Pipeline
from spectrapoly.core.driver.request import Request
from spectrapoly.core.oracles.linear.finishing import Rationals
from spectrapoly.core.oracles.trusted.function import FunctionBackend
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.results.result import Result
from spectrapoly.core.search.budget import Budget
from spectrapoly.core.search.forecast import solves_in_all
from spectrapoly.core.search.run import RunState
from spectrapoly.core.sets.convex import ConvexSet, lift_of
from spectrapoly.core.strategies.loop import numerical_errors
from spectrapoly.options import Options, Settings, settings_for
from spectrapoly.terminal import progress_bar

_LONG_RUN = 3.0  # seconds, beside which a garbage collection is cheap


def carry_out(request: Request, options: Options) -> Result:
    """The result of a request. The options ``certify`` and ``max_facets`` override the request's own."""
    result = _carried_out(request, options)
    if result.stats.seconds > _LONG_RUN:
        # A run's objects refer to each other. Those of a large model would hold its memory all through the next call.
        gc.collect()
    return result


def _carried_out(request: Request, options: Options) -> Result:
    settings = settings_for(options, Options)
    request = replace(
        request,
        method=settings.method,
        certify=settings.certify if "certify" in options else request.certify,
        max_facets=settings.max_facets or request.max_facets,
    ).checked()
    checkpoint = None if settings.checkpoint is None else JsonCheckpoint(settings.checkpoint)
    run = run_for(request.convex, settings)
    with computing(), sigterm_as_interrupt(), ExitStack() as stack:
        if settings.progress is True:
            stack.enter_context(_bar_for(request, run))
        elif callable(settings.progress):
            run.progress = settings.progress
        is_parallel = settings.executor is not None
        return Pipeline(request, run, rationals(run.engine), checkpoint, is_parallel).result()


@contextmanager
def _bar_for(request: Request, run: RunState) -> Iterator[None]:
    """Show a run's progress. In automatic units, the solves can be estimated before the first is made."""
    eps, expected_solves = request.tolerance, None
    if request.intent.units == "pending" and request.measure is None:
        expected_solves = solves_in_all(eps, request.convex.dimension)
    with progress_bar(eps, expected_solves) as bar:
        if bar is not None:
            run.progress, run.solver.after_solve = bar.show_stage, bar.show_solves
        yield


def run_for(convex: ConvexSet, settings: Settings) -> RunState:
    """The backends and the limits of one run. A support function takes the place of its set's solver."""
    budget = Budget(settings.time_limit, settings.max_vertices)
    function = lift_of(convex).function
    oracle = settings.oracle if function is None else FunctionBackend(function)
    solver = Solver(backends.oracle(oracle, settings, settings.executor), max_solves=settings.max_solves or math.inf)
    return RunState(solver, backends.engine(settings.engine, settings), budget)


def rationals(preferred: PolyhedronEngine) -> Rationals:
    """The means for exact work, on the preferred engine if that is exact."""
    return Rationals(partial(backends.exact_engine, preferred), backends.rational_type)


@contextmanager
def computing() -> Iterator[None]:
    """Linear algebra runs on one thread, and its failures become the library's own errors."""
    with single_thread(), numerical_errors():
        yield


@contextmanager
def sigterm_as_interrupt() -> Iterator[None]:
    """SIGTERM, as a batch system sends it, acts as Ctrl-C, unless the program handles it or this is another thread."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
