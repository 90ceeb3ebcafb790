"""The units that scale="auto" stands for. They are a choice: a poor one makes no result false."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.bodies.accuracy import Ordering
from spectrapoly.core.bodies.chart import Chart
from spectrapoly.core.bodies.linear.chart import LinearChart
from spectrapoly.core.errors import Interrupted, NumericalError, OverBudget
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.results.result import Result
from spectrapoly.core.routes.attempt import Attempt, SearchRoute
from spectrapoly.core.routes.goals import approximated
from spectrapoly.core.routes.linear import LinearRoute, linear_routes
from spectrapoly.core.routes.loop import BelowResolution, first_success
from spectrapoly.core.routes.reduced_auditor import Reduction
from spectrapoly.core.routes.selection import likely_sizes, reduced_routes
from spectrapoly.core.routes.trusted import TrustedRoute
from spectrapoly.core.search.run import RunState
from spectrapoly.core.sets.convex import lift_of, mapping_of, set_in_units

_PASSES = 3  # each sets the set up again, in the units that the last has found
_ROUGH = 1e-3  # the ε of a later pass
_SETTLED = 0.02  # the share of a range by which a support point may miss its cut
_TILT = 1e-3  # the weight of the other objectives at an end of a front
_MOST_TILTINGS = 5
_SLOPES = 10.0  # of an endless front, the part counts whose trade-offs are within this factor of an inner one
_LEAST = 1e-8  # of a coordinate's value: doubles must resolve a small share of its unit
_SKETCH, _SKETCH_VERTICES = 0.05, 50
_DIGITS = 3
_WIDEST_UNIT = 1e100  # squares of scaled coordinates must not overflow


def smooth_eps(dimension: int) -> float:
    """A share of the ranges at which a round set has about 50 facets in the plane, and a few hundred above it."""
    return {1: 1e-4, 2: 1e-3, 3: 5e-3, 4: 0.02, 5: 0.06, 6: 0.12}.get(dimension, 0.25)


@dataclass(frozen=True, eq=False)
class Ranges:
    sizes: Array
    answers: Answers | None = None
    """What the solves for them have shown, which the search then need not find again."""
    is_settled: bool = True
    """Whether those solves were accurate enough to trust them."""
    is_endless: bool = False
    """Whether they are the ranges of a mere part."""


def own_ranges(request: Attempt) -> Ranges:
    """The range of each coordinate on the set, or for a front on its efficient part. The request's ε does not count."""
    scale, eps, found = likely_sizes(request.convex), np.inf, Ranges(np.ones(request.convex.dimension))
    try:
        for _ in range(_PASSES):
            try:
                found = _measured(replace(_in_units(request, scale), eps=eps))
            except NumericalError:
                if eps < np.inf:
                    break
                found = Ranges(1 / scale, is_settled=False)
            answers = found.answers.stretched(scale) if found.answers is not None and found.is_settled else None
            scale, eps, found = scale * found.sizes, _ROUGH, replace(found, answers=answers)
            if found.is_settled:
                break
        if found.is_endless:
            scale = scale * _reach(_in_units(replace(request, ordering=None), scale))
    except OverBudget:
        book = request.shared.book
        if found.answers is None and book is not None and len(book.points):
            found = replace(found, answers=book.answers().stretched(scale))
    return Ranges(_shortened(scale), found.answers)


def _in_units(request: Attempt, scale: Array) -> Attempt:
    ordering = request.ordering and Ordering.of(request.ordering.rays / scale, request.run.engine)
    return replace(
        request, convex=set_in_units(request.convex, scale), ordering=ordering, wants_image=False, margin=0.0
    )


def _shortened(scale: Array) -> Array:
    return np.array([float(f"{size:.{_DIGITS}g}") for size in np.clip(scale, 1 / _WIDEST_UNIT, _WIDEST_UNIT)])


def _filled(ranges: Array, point: Array) -> Array:
    """A coordinate with no range has the size of its value, or else that of the others."""
    sizes = np.where(abs(point) > tolerances.RESOLUTION * ranges.max(), abs(point), ranges.max() or 1.0)
    return np.where(ranges > 0, np.maximum(ranges, _LEAST * abs(point)), sizes)


def _measured(request: Attempt) -> Ranges:
    """By the linear route if the set has one, and else or after that by the likeliest other."""
    routes: list[SearchRoute] = [TrustedRoute()]
    if not lift_of(request.convex).trusted_party:
        routes = [route for route in linear_routes(request) if isinstance(route, LinearRoute)]
        routes.append(next(reduced_routes(request.convex, request.run.solver)))
    return first_success((replace(request, route=route) for route in routes), _measured_by_route)


def _measured_by_route(attempt: Attempt) -> Ranges:
    assert isinstance(attempt.route, SearchRoute)
    prepared = attempt.route.prepare(attempt)
    if isinstance(prepared.chart, LinearChart):
        ranges = _of_linear(prepared.chart, attempt)
    else:
        reduction = attempt.found(Reduction)
        assert reduction is not None
        ranges = _of_reduced(reduction, attempt)
    return replace(ranges, answers=prepared.auditor.answers())


def _of_linear(chart: LinearChart, attempt: Attempt) -> Ranges:
    """The set-up has found the ends of each coordinate, or of an unbounded set some vertices."""
    points, ordering = chart.book.points, attempt.ordering
    if ordering is not None and not len(chart.lines) and ordering.contains(chart.book.directions):
        best = (points @ ordering.facets.T).min(axis=0)
        return Ranges(_filled(_of_front(chart, ordering, chart.origin, attempt.run, best)[0], chart.origin))
    ranges = np.ptp(points, axis=0)
    return Ranges(_filled(ranges * (ranges > tolerances.RESOLUTION * abs(points).max(axis=0)), points.mean(axis=0)))


def _of_reduced(reduction: Reduction, attempt: Attempt) -> Ranges:
    chart, ordering, run, k = reduction.chart, attempt.ordering, attempt.run, attempt.convex.dimension
    inner = reduction.evidence.structure().interior.point
    inner = mapping_of(attempt.convex).floats(len(inner)) @ np.r_[1, inner]
    if not chart.body.dimension:
        return Ranges(_filled(np.zeros(k), inner))
    if ordering is not None and chart.given_cone(ordering) is not None:
        ranges, is_settled = _of_front(chart, ordering, inner, run)
        return Ranges(_filled(ranges, inner), is_settled=is_settled)
    if ordering is not None and (ends := _some_ends(reduction, ordering, run)) is not None:
        return Ranges(_filled(np.ptp(ends, axis=0), inner), is_endless=True)
    is_endless = chart.cone is not None
    points, is_settled = _supports(
        _cap(reduction, inner) if is_endless else chart, np.vstack([np.eye(k), -np.eye(k)]), run
    )
    ranges = np.ptp(points, axis=0) * (norms(chart.axes.T) > tolerances.RESOLUTION)
    return Ranges(_filled(ranges, inner), is_settled=is_settled, is_endless=is_endless)


def _reach(request: Attempt) -> float:
    """How far apart a sketch of an unbounded set has its vertices. A common factor of all units changes no angle."""
    sketch: Result | None
    run = RunState(request.run.solver, request.run.engine, replace(request.run.budget, max_vertices=_SKETCH_VERTICES))
    route = next(reduced_routes(request.convex, run.solver))
    try:
        sketch = approximated(Attempt(run, request.convex, _SKETCH, request.delta, route=route))
    except (NumericalError, BelowResolution) as error:
        sketch = getattr(error, "result", None)
    except Interrupted:
        raise KeyboardInterrupt from None  # the sketch is in other units than the user's result
    reach = np.ptp(sketch.witnesses, axis=0).max() if sketch is not None and len(sketch.witnesses) else 0.0
    return float(reach) if reach > _SKETCH else 1.0


def _supports(chart: Chart, normals: Array, run: RunState) -> tuple[Array, bool]:
    """The farthest points along outer normals, and whether each is on its cut, beside the spread of all that way."""
    slopes = normals @ chart.axes.T * chart.body.scales
    contacts = run.ask(chart.body.support, unit(slopes[slopes.any(axis=1)]))
    run.solver.check_time()
    points, cuts = contacts.points[:, : chart.body.dimension], contacts.cuts
    heights = cuts[:, 1:] @ points.T
    return chart.points(points), bool((1 + heights.diagonal() <= _SETTLED * np.ptp(heights, axis=1)).all())


def _cap(reduction: Reduction, inner: Array) -> Chart:
    """An unbounded set has no range. Its stand-in is the bounded part that has an interior point at half its height."""
    row = reduction.evidence.sources()[0].anchor_row
    height, length = row[0] + row[1:] @ inner, norms(row[1:])
    return reduction.chart.part(-row[1:] / length, (row[0] - 2 * height) / length).chart


def _of_front(
    chart: Chart, ordering: Ordering, inner: Array, run: RunState, best: Array | None = None
) -> tuple[Array, bool]:
    """The ends are best for one objective, or for all but one. The others get a small weight, each by its range.

    Where that weight is still too large, the ends fall short of the ``best`` levels of the facets, if those are known.
    """
    facets = ordering.facets
    chosen = np.unique(np.vstack([np.eye(len(facets)), 1 - np.eye(len(facets))]), axis=0)
    chosen, spreads = chosen[chosen.any(axis=1)], abs(facets @ chart.axes.T) @ chart.body.scales
    for tilting in itertools.count(1):
        ends, is_settled = _supports(chart, -(chosen + _TILT) / spreads @ facets, run)
        above = abs(inner - ends).min(axis=0)
        ranges = np.ptp(ends, axis=0)
        levels = ends @ facets.T
        heights = levels.max(axis=0) - (levels.min(axis=0) if best is None else np.minimum(best, levels.min(axis=0)))
        is_at_best = best is None or (heights <= tolerances.SAME * (abs(ends) @ abs(facets.T)).max(axis=0)).all()
        if is_at_best and (ranges <= tolerances.CLEAR * above).all():  # one point is best in all objectives
            return np.maximum(abs(ends[0]), above), True
        least = tolerances.CLEAR * spreads  # an objective that both ends hold at its best has too much weight already
        before, spreads = spreads, np.where(heights > least, heights, least if is_at_best else spreads)
        if tilting == _MOST_TILTINGS or (spreads / before).max() <= 3 * (spreads / before).min():
            break
    return np.where(ranges > tolerances.CLEAR * above, ranges, above), is_settled


def _some_ends(reduction: Reduction, ordering: Ordering, run: RunState) -> Array | None:
    """The ends of a piece of a front that runs off, if it is curved there."""
    inward = reduction.evidence.sources()[0].anchor_row[1:]
    shares = np.linalg.lstsq(ordering.facets.T, inward)[0][:, None] * ordering.facets
    points, is_settled = _supports(reduction.chart, -(inward + (_SLOPES - 1) * shares), run)
    return (
        points if is_settled and (np.ptp(points, axis=0) > tolerances.CLEAR * abs(points).max(axis=0)).all() else None
    )
