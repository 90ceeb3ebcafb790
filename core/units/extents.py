"""One measurement of a set's ranges: a set-up in the units at hand, and a few support queries."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, power_of_two, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.accuracy import Ordering
from spectrapoly.core.oracles.embedding import Embedding
from spectrapoly.core.oracles.linear.embedding import LinearEmbedding
from spectrapoly.core.oracles.reduction import Reduction
from spectrapoly.core.results.trade_off import is_orthant
from spectrapoly.core.search.run import RunState
from spectrapoly.core.sets.convex import lift_of, mapping_of
from spectrapoly.core.strategies.attempt import Attempt, Strategy
from spectrapoly.core.strategies.loop import first_success
from spectrapoly.core.strategies.task import Task
from spectrapoly.core.units.front_ends import Ends, EndSearch

_SETTLED = 0.02  # the share of a range by which a support point may miss its cut
_LEAST = 1e-8  # of a coordinate's value: doubles must resolve a small share of its unit
_KNOWN_VALUE = 1e-3  # of a value: an error that does not matter to a unit with three digits
_SEEN = 10.0  # times its error: a smaller value may be 0
_NEAREST_PART = 1e-3  # of the span of an unbounded front's vertices: its units shrink no further towards its end
_UNEQUAL = 1e3  # ranges that differ by more may hide the smallest in the padding of a thin set
_MOST_FACETS = 4  # for each coordinate: a recession cone with more would take too many queries for its ends


@dataclass(frozen=True, eq=False)
class Extents:
    """What one measurement shows of each coordinate."""

    sizes: Array
    """Its range, or its absolute value if it is constant. Where it is not known, a guess."""
    is_known: Array
    may_be_zero: Array
    """Whether both its range and its value were smaller than the error of the solves."""
    worst: Array | None = None
    """For a bounded front, the worst value of each objective at an end."""
    is_unbounded: bool = False
    """Whether the set is curved and unbounded, or is an unbounded front whose units are to come from its end.

    The sizes are then those of a mere part, or guesses.
    """
    is_polyhedral: bool = False
    """Whether such a front is linear. Its sizes then come from its vertices, and serve if its end gives none."""
    has_best: Array | None = None
    """For such a front, whether each objective is bounded below."""
    receding: Array | None = None
    """For such a set, the signs of a direction inside its recession cone. None if it is a cone, which has no size."""
    is_first_guess: bool = False
    """Whether the sizes only show that the units at hand were too unequal to find a front's ends in."""
    answers: Answers | None = None
    """What the solves have shown, which a search then need not find again."""

    @staticmethod
    def of(sizes: Array, is_known: bool = True) -> Extents:
        return Extents(sizes, np.full(len(sizes), is_known), np.zeros(len(sizes), dtype=bool))

    def stretched(self, factors: Array) -> Extents:
        """Those of the set with each coordinate multiplied by a positive factor."""
        worst = None if self.worst is None else self.worst * factors
        answers = None if self.answers is None else self.answers.stretched(factors)
        return replace(self, sizes=self.sizes * factors, worst=worst, answers=answers)


def measured(task: Task, strategies: list[Strategy]) -> Extents:
    """By the first of the strategies that works."""

    def by_strategy(attempt: Attempt) -> Extents:
        attempt.begin()
        embedding = attempt.set_up().embedding
        if isinstance(embedding, LinearEmbedding):
            extents = _of_linear(embedding, attempt)
        else:
            assert attempt.reduction is not None
            extents = _of_reduced(attempt.reduction, attempt)
        return replace(extents, answers=attempt.answers())

    return first_success((Attempt.of(task, strategy) for strategy in strategies), by_strategy)


def _filled(ranges: Array, point: Array) -> Array:
    """A coordinate with no range has the size of its value, or else that of the others."""
    sizes = np.where(abs(point) > tolerances.RESOLUTION * ranges.max(), abs(point), ranges.max() or 1.0)
    return np.where(ranges > 0, np.maximum(ranges, _LEAST * abs(point)), sizes)


# Linear sets, integer hulls, support functions and numerical ranges


def _of_linear(embedding: LinearEmbedding, attempt: Attempt) -> Extents:
    """The extents of the vertices. A linear front that is unbounded is marked, to be measured again near its end.

    Far vertices say nothing of that end. But neither a function nor an eigenproblem can be confined to a part, and a
    part of an integer hull may be a single point, so those keep the extents of their vertices.
    """
    if _needs_better_units(embedding, attempt):
        return replace(Extents.of(power_of_two(embedding.presolve.units)), is_first_guess=True)
    extents, ordering, directions = _of_vertices(embedding, attempt), attempt.ordering, embedding.store.directions
    if ordering is None or len(embedding.lines) or not len(directions) or ordering.contains(directions):
        return extents
    has_best = unit(directions / extents.sizes).min(axis=0) >= -tolerances.SAME
    cannot_be_confined = lift_of(attempt.convex).trusted_party or embedding.supports.may_be_curved
    if cannot_be_confined or not is_orthant(ordering.rays) or not has_best.any():
        return extents
    return replace(extents, is_unbounded=True, is_polyhedral=True, has_best=has_best)


def _needs_better_units(embedding: LinearEmbedding, attempt: Attempt) -> bool:
    """A support function has no coefficients to guess its units from, so its first answers must serve for that."""
    units, is_first_pass = embedding.presolve.units, bool(np.all(attempt.units == 1))
    is_a_function = lift_of(attempt.convex).function is not None
    return is_a_function and is_first_pass and attempt.ordering is not None and units.max() > _UNEQUAL * units.min()


def _of_vertices(embedding: LinearEmbedding, attempt: Attempt) -> Extents:
    """The set-up has found the ends of each coordinate, or the best level along each facet of the recession cone."""
    store, cone = embedding.store, _solid_cone(embedding, attempt)
    if cone is None or not embedding.oracle.dimension:
        ranges = np.ptp(store.points, axis=0)
        is_constant = ranges <= tolerances.RESOLUTION * abs(store.points).max(axis=0)
        return Extents.of(_filled(np.where(is_constant, 0.0, ranges), store.points.mean(axis=0)))
    rounding = tolerances.RESOLUTION * (store.terms() + _terms(embedding))
    best = (store.points @ cone.facets.T).min(axis=0)
    is_polyhedral = not embedding.supports.may_be_curved
    ends = EndSearch(embedding, attempt.run, cone.facets, best, abs(cone.facets) @ rounding, is_polyhedral).ends()
    ranges, values = np.ptp(ends.points, axis=0), abs(ends.points).max(axis=0)
    has_range = (ranges > rounding) & _in_any_facet(cone, ~ends.is_flat)
    sizes = np.where(has_range, np.maximum(ranges, _LEAST * values), np.where(values > rounding, values, 0.0))
    if attempt.ordering is not None and cone is not attempt.ordering:
        least = abs(ends.points.min(axis=0))
        has_end = has_range & (least > rounding) & (cone.rays >= 0).all(axis=0)
        sizes[has_range] *= max(float((least[has_end] / sizes[has_end]).min(initial=1.0)), _NEAREST_PART)
    extents = Extents.of(_along_rays(sizes, cone))
    if cone is not attempt.ordering:
        return extents
    worst = ends.points.max(axis=0)
    return replace(extents, worst=np.where(abs(worst) > rounding, worst, 0.0))


def _solid_cone(embedding: LinearEmbedding, attempt: Attempt) -> Ordering | None:
    """The recession cone, if it is solid and pointed. The set's vertices then have ends, as a front has."""
    directions, ordering = embedding.store.directions, attempt.ordering
    if len(embedding.lines) or not len(directions):
        return None
    if ordering is not None and ordering.contains(directions):
        return ordering
    try:
        cone = Ordering.of(directions, attempt.run.engine)
    except InputError:
        return None
    return cone if len(cone.facets) <= _MOST_FACETS * directions.shape[1] else None


def _along_rays(sizes: Array, cone: Ordering) -> Array:
    """A size of 0 becomes how far the cone's edges lead in that coordinate, within the sizes of the others; or 1."""
    incidences = (cone.rays @ cone.facets.T <= tolerances.SAME).sum(axis=1)
    edges, has_size = abs(cone.rays[incidences >= len(sizes) - 1]), sizes > 0
    speeds = (edges[:, has_size] / sizes[has_size]).max(axis=1, initial=0)
    reach = (edges[speeds > 0] / speeds[speeds > 0, None]).max(axis=0, initial=0)
    return np.where(has_size, sizes, np.where(reach > 0, reach, 1.0))


def _in_any_facet(cone: Ordering, is_chosen: Array) -> Array:
    """For each coordinate, whether it occurs in the normal of a chosen facet."""
    return np.asarray((abs(cone.facets[is_chosen]) > tolerances.RESOLUTION).any(axis=0))


# Conic sets


def _of_reduced(reduction: Reduction, attempt: Attempt) -> Extents:
    embedding, ordering, k = reduction.embedding, attempt.ordering, attempt.convex.dimension
    inner = reduction.evidence.structure().interior.point
    inner = mapping_of(attempt.convex).floats(len(inner)) @ np.r_[1, inner]
    if ordering is not None and not len(embedding.lines):
        sides = [embedding.touching(facet, ordering.along(facet)) for facet in ordering.facets]
        has_side = np.array([side is not None for side in sides])
        if has_side.all():
            rows = embedding.rows(np.array(sides))
            best = -rows[:, 0] / norms(rows[:, 1:])
            rounding = tolerances.ZERO * tolerances.ROUNDING * abs(ordering.facets) @ _terms(embedding)
            ends = EndSearch(embedding, attempt.run, ordering.facets, best, rounding, is_polyhedral=False).ends()
            return _of_ends(ends, ordering, is_rough=attempt.eps == np.inf)
        if has_side.any() and not _is_a_cone_at_the_origin(embedding):
            return replace(Extents.of(np.ones(k)), is_unbounded=True, has_best=_in_any_facet(ordering, has_side))
    if not embedding.oracle.dimension:
        return Extents.of(_filled(np.zeros(k), inner))
    is_unbounded = embedding.cone is not None
    axes = np.vstack([np.eye(k), -np.eye(k)])
    points, is_settled = _supports(_cap(reduction, inner) if is_unbounded else embedding, axes, attempt.run)
    ranges = np.ptp(points, axis=0) * (norms(embedding.axes.T) > tolerances.RESOLUTION)
    receding = None
    if embedding.cone is not None and embedding.oracle.apex() is None:
        axis = unit(embedding.cone.origin @ embedding.axes)
        receding = np.sign(axis) * (abs(axis) > tolerances.CLEAR)
    return replace(Extents.of(_filled(ranges, inner), is_settled), is_unbounded=is_unbounded, receding=receding)


def _is_a_cone_at_the_origin(embedding: Embedding) -> bool:
    """Such a set has no size at all, not even that of its end."""
    apex = embedding.oracle.apex()
    return apex is not None and bool((abs(embedding.points(apex)) <= tolerances.RESOLUTION * _terms(embedding)).all())


def _terms(embedding: Embedding) -> Array:
    """For each coordinate, the size of the terms from which the embedding forms a point."""
    return abs(embedding.origin) + abs(embedding.axes.T) @ embedding.oracle.scales


def _of_ends(ends: Ends, ordering: Ordering, is_rough: bool) -> Extents:
    """``is_rough`` says that no accuracy was asked of the solves, so that more can be had."""
    ranges, values = np.ptp(ends.points, axis=0), abs(ends.points).max(axis=0)
    slopes = abs(ordering.facets)
    bounds = (ends.heights[:, None] / np.maximum(slopes, tolerances.TINY)).min(axis=0)
    bounds = np.maximum(bounds, tolerances.ROUNDING)
    has_range = ~_in_any_facet(ordering, ~ends.is_resolved) & (ranges > tolerances.CLEAR * bounds)
    is_flat = ~_in_any_facet(ordering, ~ends.is_flat) | (ends.is_resolved.all() & ~has_range)
    # A single objective has no range, so its height is all error. Else the height may be a range that is not yet seen.
    is_constant = is_flat & (bounds <= (tolerances.CLEAR if is_rough and len(values) > 1 else _KNOWN_VALUE) * values)
    sizes = np.where(has_range, np.maximum(ranges, _LEAST * values), np.where(is_constant, values, bounds))
    may_be_zero = is_flat & (values <= _SEEN * bounds)
    return Extents(sizes, has_range | is_constant, may_be_zero, worst=ends.points.max(axis=0))


def _supports(embedding: Embedding, normals: Array, run: RunState) -> tuple[Array, bool]:
    """The farthest points along outer normals, and whether each is on its cut, beside the spread of all that way."""
    inner_normals = normals @ embedding.axes.T * embedding.oracle.scales
    contacts = run.ask(embedding.oracle.support_unless_known, unit(inner_normals[inner_normals.any(axis=1)]))
    run.solver.check_time()
    points, cuts = contacts.points[:, : embedding.oracle.dimension], contacts.cuts
    heights = cuts[:, 1:] @ points.T
    return embedding.points(points), bool((1 + heights.diagonal() <= _SETTLED * np.ptp(heights, axis=1)).all())


def _cap(reduction: Reduction, inner: Array) -> Embedding:
    """An unbounded set has no range. It is measured by the bounded part that has an interior point at half its
    height."""
    row = reduction.evidence.sources()[0].slater_row
    height, length = row[0] + row[1:] @ inner, norms(row[1:])
    return reduction.embedding.part(-row[1:] / length, (row[0] - 2 * height) / length).embedding
