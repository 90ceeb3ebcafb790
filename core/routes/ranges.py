"""The units that scale="auto" stands for. They are a choice: a poor one makes no result false."""

from __future__ import annotations

import itertools
from contextlib import suppress
from dataclasses import replace

import numpy as np

from spectrapoly.core.bodies.accuracy import Accuracy, Ordering
from spectrapoly.core.bodies.chart import Chart
from spectrapoly.core.errors import NumericalError, OverBudget
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.results.result import Result
from spectrapoly.core.routes.attempt import Attempt, BelowResolution
from spectrapoly.core.routes.polyhedral import has_simplex, programs_of
from spectrapoly.core.routes.selection import likely_sizes, plain_chart, routes
from spectrapoly.core.search.run import RunState
from spectrapoly.core.sets.convex import ConvexSet, mapping_of, set_in_units
from spectrapoly.core.sets.linear_form import is_linear

_PASSES = 3  # each sets the set up again, in the units that the last has found
_ROUGH = 1e-3  # the ε of a later pass
_SETTLED = 0.02  # the share of a range by which a support point may miss its cut
_TILT = 1e-3  # the weight of the other objectives at an end of a front
_MOST_TILTINGS = 3
_SLOPES = 10.0  # of an endless front, the part counts whose trade-offs are within this factor of an inner one
_LEAST = 1e-8  # of a coordinate's value: doubles must resolve a small share of its unit
_SKETCH, _SKETCH_VERTICES = 0.05, 50
_DIGITS = 3


def smooth_eps(dimension: int) -> float:
    """A share of the ranges at which a round set has about 50 facets in the plane, and a few hundred above it."""
    return {1: 1e-4, 2: 1e-3, 3: 5e-3, 4: 0.02, 5: 0.06, 6: 0.12}.get(dimension, 0.25)


def own_ranges(convex: ConvexSet, rays: Array | None, run: RunState, delta: float) -> Array:
    """The range of each coordinate on the set, or with the ``rays`` of an ordering cone on its efficient part."""
    if is_linear(convex) and rays is None and has_simplex(run.solver):
        with suppress(OverBudget):
            if (ranges := _of_polytope(convex, run)) is not None:
                return _shortened(ranges)
    scale, eps, is_endless = likely_sizes(convex), np.inf, False
    with suppress(OverBudget):
        for _ in range(_PASSES):
            ordering = None if rays is None else Ordering.of(rays / scale, run.engine)
            try:
                ranges, is_settled, is_endless = _measured(
                    set_in_units(convex, scale), run, Accuracy(eps, delta, ordering)
                )
            except (NumericalError, np.linalg.LinAlgError):
                if eps < np.inf:
                    break
                ranges, is_settled = 1 / scale, False
            scale, eps = scale * ranges, _ROUGH
            if is_settled:
                break
        if is_endless:
            scale = scale * _reach(set_in_units(convex, scale), run, delta)
    return _shortened(scale)


def _shortened(scale: Array) -> Array:
    return np.array([float(f"{size:.{_DIGITS}g}") for size in np.clip(scale, 1e-100, 1e100)])


def _of_polytope(convex: ConvexSet, run: RunState) -> Array | None:
    """By two linear programmes for each coordinate, unless one of them has no optimum."""
    programs, axes = programs_of(convex, run.solver), np.eye(convex.dimension)
    ends = [outcome.lifted for outcome in programs.lowest(np.vstack([axes, -axes]))]
    if any(end is None for end in ends):
        return None
    points = programs.generators_of(np.array(ends))[:, 1:]
    ranges = np.ptp(points, axis=0)
    return _filled(ranges * (ranges > tolerances.RESOLUTION * abs(points).max(axis=0)), points.mean(axis=0))


def _filled(ranges: Array, point: Array) -> Array:
    """A coordinate with no range has the size of its value, or else that of the others."""
    sizes = np.where(abs(point) > tolerances.RESOLUTION * ranges.max(), abs(point), ranges.max() or 1.0)
    return np.where(ranges > 0, np.maximum(ranges, _LEAST * abs(point)), sizes)


def _measured(convex: ConvexSet, run: RunState, accuracy: Accuracy) -> tuple[Array, bool, bool]:
    """The ranges, whether the solves were accurate enough to trust them, and whether they are of a mere part."""
    chart = plain_chart(convex, run.solver, accuracy)
    inner = chart.structure().interior.point
    inner = mapping_of(convex).floats(len(inner)) @ np.r_[1, inner]
    ordering, is_endless = accuracy.ordering, False
    if not chart.body.dimension:
        ranges, is_settled = np.zeros(convex.dimension), True
    elif ordering is not None and chart.sides(ordering) is not None:
        ranges, is_settled = _of_front(chart, ordering, inner, run)
    elif ordering is not None and (ends := _some_ends(chart, ordering, run)) is not None:
        ranges, is_settled, is_endless = np.ptp(ends, axis=0), True, True
    else:
        is_endless = chart.cone is not None
        part = _cap(chart, inner) if is_endless else chart
        points, is_settled = _supports(part, np.vstack([np.eye(convex.dimension), -np.eye(convex.dimension)]), run)
        ranges = np.ptp(points, axis=0) * (norms(chart.axes.T) > tolerances.RESOLUTION)
    return _filled(ranges, inner), is_settled, is_endless


def _reach(convex: ConvexSet, run: RunState, delta: float) -> float:
    """How far apart a sketch of an unbounded set has its vertices. A common factor of all units changes no angle."""
    sketch: Result | None
    sketching = RunState(run.solver, run.engine, replace(run.budget, max_vertices=_SKETCH_VERTICES))
    try:
        sketch = Attempt(sketching, convex, _SKETCH, delta, route=next(routes(convex, run.solver))).approximate()
    except (NumericalError, BelowResolution) as error:
        sketch = getattr(error, "result", None)
    reach = np.ptp(sketch.witnesses, axis=0).max() if sketch is not None and len(sketch.witnesses) else 0.0
    return float(reach) if reach > _SKETCH else 1.0


def _supports(chart: Chart, normals: Array, run: RunState) -> tuple[Array, bool]:
    """The farthest points along outer normals, and whether each is on its cut, beside the spread of all that way."""
    slopes = normals @ chart.axes.T * chart.body.scales
    contacts = run.ask(chart.body.support, unit(slopes[slopes.any(axis=1)]))
    points, cuts = contacts.points[:, : chart.body.dimension], contacts.cuts
    heights = cuts[:, 1:] @ points.T
    return chart.points(points), bool((1 + heights.diagonal() <= _SETTLED * np.ptp(heights, axis=1)).all())


def _cap(chart: Chart, inner: Array) -> Chart:
    """An unbounded set has no range. Its stand-in is the bounded part that has an interior point at half its height."""
    row = chart.sources()[0].anchor_row
    height, length = row[0] + row[1:] @ inner, norms(row[1:])
    return chart.part(-row[1:] / length, (row[0] - 2 * height) / length).chart


def _of_front(chart: Chart, ordering: Ordering, inner: Array, run: RunState) -> tuple[Array, bool]:
    """The ends are best for one objective, or for all but one. The others get a small weight, each by its range."""
    facets = ordering.facets
    chosen = np.unique(np.vstack([np.eye(len(facets)), 1 - np.eye(len(facets))]), axis=0)
    chosen, spreads = chosen[chosen.any(axis=1)], abs(facets @ chart.axes.T) @ chart.body.scales
    for tilting in itertools.count(1):
        ends, is_settled = _supports(chart, -(chosen + _TILT) / spreads @ facets, run)
        above = abs(inner - ends).min(axis=0)
        ranges = np.ptp(ends, axis=0)
        if (ranges <= tolerances.CLEAR * above).all():  # one point is best in all objectives
            return np.maximum(abs(ends[0]), above), True
        before, spreads = spreads, np.maximum(np.ptp(ends @ facets.T, axis=0), tolerances.CLEAR * spreads)
        if tilting == _MOST_TILTINGS or (spreads / before).max() <= 3 * (spreads / before).min():
            break
    return np.where(ranges > tolerances.CLEAR * above, ranges, above), is_settled


def _some_ends(chart: Chart, ordering: Ordering, run: RunState) -> Array | None:
    """Those of a piece of a front that runs off, if it is curved there."""
    inward = chart.sources()[0].anchor_row[1:]
    shares = np.linalg.lstsq(ordering.facets.T, inward)[0][:, None] * ordering.facets
    points, is_settled = _supports(chart, -(inward + (_SLOPES - 1) * shares), run)
    return (
        points if is_settled and (np.ptp(points, axis=0) > tolerances.CLEAR * abs(points).max(axis=0)).all() else None
    )
