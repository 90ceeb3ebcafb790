"""From a search's candidate to a result, whose bounds are those that the audit confirms."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.expressions import check_witnesses, sample_of
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import ConvexCombinations
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.polyhedra.allowances import edges_of_narrow_cones
from spectrapoly.core.polyhedra.descriptions import Inequalities
from spectrapoly.core.polyhedra.order import anticlockwise
from spectrapoly.core.polyhedra.polyhedron import Polyhedron, lazy_polyhedron
from spectrapoly.core.results.lifts import Lifts
from spectrapoly.core.results.result import Result
from spectrapoly.core.results.trade_off import (
    NO_EFFICIENT_POINT,
    Samples,
    TradeOff,
    efficient,
    gains_for_ever,
    without_slack,
)
from spectrapoly.core.search.candidate import Candidate
from spectrapoly.core.search.exploring import Explored
from spectrapoly.core.sets.convex import Shadow, lift_of
from spectrapoly.core.strategies.attempt import Attempt
from spectrapoly.core.strategies.task import Task

_SHORT = "the precision of floating point did not suffice to reach eps and delta"
_NO_LIFT = (
    "some points are so near an open end of the set that the model's variables there are too large "
    "for floating point; `result.lifts` has NaN for them"
)


def audited_result(attempt: Attempt, candidate: Candidate | Explored, reason: str = "") -> Result:
    """The candidate with the audit's bounds. The ``reason`` is given if they miss the request. Raises Unproved."""
    if isinstance(candidate, Explored):
        return _without_vertices(attempt, candidate, reason)
    auditor = attempt.prepared.auditor
    with attempt.run.solver.winding_up():
        audited = auditor.audited(candidate)
        samples = None if attempt.ordering is None else auditor.samples(audited)
    verdict = audited.verdict

    outer = verdict.outer
    if attempt.embedding.doubt and verdict.delta >= 1:
        outer = _with_every_edge(outer)
    outer, order = anticlockwise(outer)

    reasons = []
    if attempt.wants_image or verdict.eps > attempt.eps or verdict.delta > attempt.delta:
        reasons.append(reason or _why_it_falls_short(attempt))
    lifts = None
    if isinstance(attempt.convex, Shadow):
        lifts = audited.lifts.reordered(order)
        _check_on_the_model(attempt, lifts)
        if not lifts.is_finite.all():
            reasons.append(_NO_LIFT)

    result = Result(
        set=attempt.convex,
        outer=outer,
        eps=verdict.eps,
        delta=verdict.delta,
        requested=attempt.requested,
        witnesses=verdict.witnesses[order],
        directions=verdict.directions if candidate.exact_rays is None else candidate.exact_rays,
        _lifts=lifts,
        stats=attempt.stats(),
        _engine=attempt.run.unlimited_engine,
        reason="; ".join(reasons),
        perturbation=auditor.perturbation,
        _answers=audited.answers,
    )
    return result if samples is None else with_front(attempt, result, samples)


def _without_vertices(attempt: Attempt, explored: Explored, reason: str) -> Result:
    """Its polyhedron is all the cuts, and its witnesses are all the points."""
    auditor, known, engine = attempt.prepared.auditor, explored.known, attempt.run.unlimited_engine
    store, _ = auditor.stored()
    points = known.inner.points
    assert points is not None
    lifts = None
    if isinstance(attempt.convex, Shadow):
        each_alone = ConvexCombinations.pure(np.flatnonzero(store.is_point)[: len(points)])
        lifts = Lifts(store.decision_variables, each_alone, store.observables)
        _check_on_the_model(attempt, lifts)
    return Result(
        set=attempt.convex,
        outer=lazy_polyhedron(Inequalities(known.outer.matrix, known.outer.levels), is_final=True, engine=engine),
        eps=known.vertex_error(),
        delta=0.0,
        requested=attempt.requested,
        witnesses=points,
        directions=points[:0],
        _lifts=lifts,
        stats=attempt.stats(),
        _engine=engine,
        reason="" if explored.error <= attempt.eps else reason or _why_it_falls_short(attempt),
        perturbation=auditor.perturbation,
        _answers=auditor.answers(),
        _unlisted_error=explored.error,
    )


def with_front(task: Task, result: Result, samples: Samples) -> Result:
    """The result of a front, with those of the samples that are efficient."""
    assert task.ordering is not None
    rays, reason = task.ordering.rays, result.reason
    if gains_for_ever(rays, result.directions, result.outer.lines):
        samples, reason = samples[:0], reason or NO_EFFICIENT_POINT
    if len(samples.points):
        samples = without_slack(samples[lift_of(task.convex).are_decisions(samples.lifts)], task.convex)
    samples = samples[efficient(samples.points, task.ordering, task.requested[0])]
    return replace(result, reason=reason, _trade_off=TradeOff.plain(rays, samples))


def whole_space(task: Task, reason: str, answers: Answers | None = None) -> Result:
    """The result of a run that has no polyhedron yet. It claims no bound, but keeps the answers for a later run."""
    dimension = task.convex.dimension
    no_rows = np.zeros((0, dimension))
    trade_off = None if task.ordering is None else TradeOff.plain(task.ordering.rays, Samples.none(dimension))
    return Result(
        set=task.convex,
        outer=Polyhedron(np.zeros((1, dimension)), no_rows, np.eye(dimension), no_rows, np.zeros(0)),
        eps=np.inf,
        delta=1.0,
        requested=task.requested,
        witnesses=no_rows,
        directions=no_rows if trade_off is None else trade_off.rays,
        _lifts=None,
        stats=task.stats(),
        _engine=task.run.unlimited_engine,
        reason=reason,
        _trade_off=trade_off,
        _answers=answers,
    )


def _why_it_falls_short(attempt: Attempt) -> str:
    if attempt.wants_image and attempt.shared.no_image:
        return attempt.shared.no_image
    if attempt.run.stop is not None:
        return attempt.run.stop.reason
    return _SHORT


def _check_on_the_model(attempt: Attempt, lifts: Lifts) -> None:
    """Evaluate the user's own expressions at some witnesses, since their library may have changed the model."""
    models = lift_of(attempt.convex).models
    if not models:
        return
    points, units = lifts[sample_of(np.flatnonzero(lifts.is_finite))], attempt.prepared.units
    check_witnesses(models, points, abs(points).max(axis=0, initial=0) if units is None else units)


def _with_every_edge(outer: Polyhedron) -> Polyhedron:
    """With the edges that its facets leave a very narrow cone, which a hull in doubles has merged to one ray."""
    edges = edges_of_narrow_cones(outer.A, outer.vertices, outer.rays, is_in_doubt=True)
    is_same = abs(edges[:, None] - unit(outer.rays)) <= tolerances.VERIFY * abs(edges[:, None])
    is_listed = np.any(np.all(is_same, axis=2), axis=1)
    return replace(outer, rays=np.vstack([outer.rays, np.unique(edges[~is_listed], axis=0)]))
