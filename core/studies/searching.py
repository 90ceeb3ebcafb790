"""The ordinary search, run on a study's answers until it needs a new one."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.driver.pipeline import Pipeline
from spectrapoly.core.driver.request import Request
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.results.intent import Intent
from spectrapoly.core.results.result import Result
from spectrapoly.core.results.trade_off import Samples, TradeOff
from spectrapoly.core.search.run import RunState
from spectrapoly.core.sets.constructors import from_function
from spectrapoly.core.sets.convex import lift_of, with_names
from spectrapoly.core.sets.lift import SupportFunction
from spectrapoly.core.studies.record import Record
from spectrapoly.core.studies.replay import Replay

_BATCH = 64  # the directions that a search without vertices proposes, from which a study fills its batches


@dataclass(frozen=True, eq=False)
class Progress:
    """How far a study's answers take the search."""

    result: Result
    wanted: list[Array]
    """The directions that the search has asked for next. There are none if it has ended."""

    @property
    def is_done(self) -> bool:
        return self.result.converged or not self.wanted


def searched(record: Record, engine: PolyhedronEngine) -> Progress:
    """Automatic units are measured without the other answers, so that each run asks the same. The record keeps them."""
    request = _request(record)
    answers = record.answers(lift_of(request.convex).variables)
    if record.scale is None:
        progress = _replayed(request, record, engine)
        if progress.result._intent.units == "automatic":
            record.scale = progress.result.scale
    if record.scale is not None:
        progress = _replayed(replace(request, scale=record.scale, answers=answers), record, engine)
        intent = Intent("automatic" if record.has_automatic_units else "given", measure=record.measure)
        progress = replace(progress, result=replace(progress.result, _intent=intent))
    result = progress.result
    if not len(result.witnesses):
        result = replace(result, _answers=answers)
    return replace(progress, result=replace(result, stats=replace(result.stats, solves=len(record.told))))


def _replayed(request: Request, record: Record, engine: PolyhedronEngine) -> Progress:
    replay = Replay(record)
    result = Pipeline(request.checked(), RunState(Solver(replay), engine, least_batch=_BATCH), rationals=None).result()
    return Progress(result, replay.wanted)


def _request(record: Record) -> Request:
    k = len(record.names)
    convex = with_names(from_function(SupportFunction(None, k)), record.names)
    if not record.is_a_front:
        return Request(convex, record.eps, scale="auto", measure=record.measure)
    objectives = TradeOff(np.eye(k), np.ones(k), record.names, Samples.none(k))
    return Request(convex.add_cone(np.eye(k)), record.eps, scale="auto", objectives=objectives)
