"""The units that scale="auto" stands for. They are a choice: a poor one makes no result false.

They must not depend on the units in which the set was stated. So each is a quantity of the set itself: a coordinate's
range, or on a front the range between its ends. A front that is unbounded has no such range, and takes those of its
part near the end that it has. The coefficients give a first guess, and a set is measured again in the units found
until the solves are accurate in them.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.errors import EmptySetError, NumericalError
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.accuracy import Accuracy, Ordering
from spectrapoly.core.results.front_parts import confined_to
from spectrapoly.core.results.scalarisation import within
from spectrapoly.core.results.trade_off import is_orthant
from spectrapoly.core.search.recession import wide_cone
from spectrapoly.core.search.run import RunState
from spectrapoly.core.sets.convex import lift_of
from spectrapoly.core.strategies.eigenvalues import EigenvalueStrategy
from spectrapoly.core.strategies.linear import LinearStrategy, linear_strategies
from spectrapoly.core.strategies.loop import numerical_errors
from spectrapoly.core.strategies.selection import likely_sizes, reduced_strategies
from spectrapoly.core.strategies.task import Shared, Task
from spectrapoly.core.strategies.trusted import TrustedStrategy
from spectrapoly.core.units.extents import Extents, measured

_PASSES = 4  # each sets the set up again, in the units that the last has found
_ROUGH = 1e-3  # the ε of a later pass
_MOST_PARTS = 4  # of an unbounded front, each placed by the end that the last has shown
_AGREEING = 0.02  # the share by which an end may move from one such part to the next
_MOST_CAPS = 3  # coordinates of an unbounded set that are tried for an end, since each takes a set-up
_SEEN_REACH = 0.01  # of the units: the ε at which the reach of an unbounded set is measured
_FACETS_TRIED = 12  # for that, beside those that are extreme in some coordinate
_DIGITS = 3
_WIDEST_UNIT = 1e100  # squares of scaled coordinates must not overflow


def smooth_eps(dimension: int) -> float:
    """A share of the ranges at which a round set has about 50 facets in the plane, and a few hundred above it."""
    return {1: 1e-4, 2: 1e-3, 3: 5e-3, 4: 0.02, 5: 0.06, 6: 0.12}.get(dimension, 0.25)


@dataclass(frozen=True, eq=False)
class Ranges:
    sizes: Array
    answers: Answers | None
    """What the solves for them have shown, which the search then need not find again."""
    is_measured: bool
    """False if a stop came first. The sizes are then a guess."""


def own_ranges(task: Task) -> Ranges:
    """The range of each coordinate on the set, or for a front on its efficient part. The task's ε does not count."""
    solver, sizes, answers = task.run.solver, likely_sizes(task.convex), None
    task.start_clock()
    with solver.holding_stops():  # after a stop, the search ends at once, with what the answers so far show
        found = _settled(task, sizes)
        sizes, answers = found.sizes, found.answers
        if found.is_unbounded:
            sizes = _of_unbounded(task, found)
    if answers is None and solver.is_stopped:
        with suppress(NumericalError):
            answers = task.shared.latest_answers()
    task.shared.linear_store = None  # it is in the units of the measurement
    return Ranges(_shortened(sizes), answers or task.earlier, is_measured=not solver.is_stopped)


def _settled(task: Task, guess: Array, looks_twice: bool = True) -> Extents:
    """Measure a set until every size is known, or a budget ends.

    A coordinate whose range and value are both below the error of the solves is taken for 0, and keeps its guess. With
    ``looks_twice``, that must also hold in a second measurement, whose units are the error of the first.
    """
    found, eps = Extents.of(guess, is_known=False), np.inf
    for _ in range(_PASSES):
        try:
            latest = _measured(replace(_in_units(task, found.sizes), eps=eps)).stretched(found.sizes)
        except NumericalError:
            if eps < np.inf:
                break
            latest = Extents.of(np.ones(len(guess)), is_known=False)
        if latest.is_first_guess:
            task, found = replace(task, earlier=latest.answers), replace(found, sizes=latest.sizes)
            continue
        if latest.is_known.all():
            return latest
        is_kept = found.is_known & ~latest.is_known
        is_zero = latest.may_be_zero & found.may_be_zero if looks_twice else latest.may_be_zero
        sizes = np.where(is_kept, found.sizes, latest.sizes)
        found = replace(
            latest, sizes=sizes, is_known=latest.is_known | is_kept, may_be_zero=latest.may_be_zero & ~is_kept
        )
        eps = _ROUGH
        if (found.is_known | is_zero).all():
            break
    return replace(found, sizes=np.where(found.may_be_zero, guess, found.sizes), answers=None)


def _measured(task: Task) -> Extents:
    """By the likeliest strategy that solves. A linear set also gets a conic one, in case its own fail."""
    if lift_of(task.convex).trusted_party:
        return measured(task, [TrustedStrategy()])
    if EigenvalueStrategy.suits(task):
        return measured(task, [EigenvalueStrategy()])
    linear = [strategy for strategy in linear_strategies(task) if isinstance(strategy, LinearStrategy)]
    return measured(task, [*linear, next(reduced_strategies(task.convex, task.run.solver))])


def _in_units(task: Task, scale: Array) -> Task:
    return replace(task.in_units(scale), wants_image=False, margin=0.0)


def _shortened(scale: Array) -> Array:
    return np.array([float(f"{size:.{_DIGITS}g}") for size in np.clip(scale, 1 / _WIDEST_UNIT, _WIDEST_UNIT)])


# Unbounded fronts, and unbounded sets that are curved


def _of_unbounded(task: Task, found: Extents) -> Array:
    """The units of a front's part near its end. Without an end, those in which the vertices span about one unit."""
    as_a_set = replace(task, ordering=None)
    if found.has_best is not None:
        assert task.ordering is not None
        with suppress(NumericalError, EmptySetError):
            if is_orthant(task.ordering.rays) and (sizes := _near_its_end(task, found)) is not None:
                return sizes
        if found.is_polyhedral:
            return found.sizes
        found = _settled(as_a_set, found.sizes)
    with suppress(NumericalError, EmptySetError):
        if (sizes := _of_capped_set(as_a_set, found)) is not None and (reach := _reach(_in_units(as_a_set, sizes))):
            return sizes * reach
    return found.sizes * (_reach(_in_units(as_a_set, found.sizes)) or 1.0)


def _of_capped_set(task: Task, found: Extents) -> Array | None:
    """The ranges of a set's part in which a coordinate is beyond its extreme value by at most that value's own size.

    None if no coordinate ends in a value other than 0, with a bounded part there.
    """
    if found.receding is None:
        return None
    for coordinate in np.flatnonzero(found.receding)[:_MOST_CAPS].tolist():
        sign = found.receding[coordinate]
        least = _nonzero_minimum(task, coordinate, sign, found.sizes[coordinate], looks_twice=False)
        if least is not None:
            box = np.tile([-np.inf, np.inf], (len(found.sizes), 1))
            box[coordinate] = np.sort([-sign * np.inf, sign * (least + abs(least))])
            part = _settled(_apart(replace(task, convex=within(task.convex, box))), found.sizes)
            return None if part.is_unbounded else part.sizes
    return None


def _near_its_end(task: Task, found: Extents) -> Array | None:
    """The ranges of the part on which an objective is worse than its best value by at most that value's own size.

    If such parts are unbounded too, or all best values are 0, the other objectives end the part.
    """
    assert found.has_best is not None
    box, guess = np.tile([-np.inf, np.inf], (len(found.sizes), 1)), found.sizes.copy()
    zeros = []
    for objective in np.flatnonzero(found.has_best).tolist():
        best = _nonzero_minimum(_within(task, box), objective, 1.0, guess[objective])
        if best is not None:
            box[objective, 1], guess[objective] = best + abs(best), abs(best)
            if (part := _settled(_within(task, box), guess)).worst is not None:
                return part.sizes
        else:
            zeros.append(objective)
    box[zeros, 1] = guess[zeros]
    part = _settled(_within(task, box), guess)
    return None if part.worst is None else _gaining_their_own_size(task, part, ~found.has_best)


def _gaining_their_own_size(task: Task, first: Extents, lacks_best: Array) -> Array:
    """The ranges of the part on which the objectives with no best value improve by at most their own size.

    If the return is 5 at the end of the front, that is the part with returns from 5 to 10.

    ``first`` is any bounded part with that end. Its ranges stay if those values are 0 too, as at a parabola's apex.
    """
    part = first
    for _ in range(_MOST_PARTS):
        if part.worst is None or not (gains := abs(part.worst))[lacks_best].all():
            break
        box = np.c_[np.where(lacks_best, part.worst - gains, -np.inf), np.full(len(gains), np.inf)]
        previous, part = part.worst, _settled(_within(task, box), np.where(lacks_best, gains, first.sizes))
        if part.worst is not None and (abs(part.worst - previous) <= _AGREEING * gains)[lacks_best].all():
            return part.sizes
    return first.sizes


def _nonzero_minimum(task: Task, coordinate: int, sign: float, guess: float, looks_twice: bool = True) -> float | None:
    """The least value of a coordinate times a sign, to three digits, if that can serve as a size.

    None if it cannot: there is no least value, the solves have not settled it, or it cannot be told from 0.
    """
    half_line = task.convex.project([coordinate]).image([[sign]]).add_cone([[1]])
    single = replace(task, convex=half_line, ordering=Ordering(np.ones((1, 1)), np.ones((1, 1))))
    found = _settled(_apart(single), np.array([guess]), looks_twice)
    if found.worst is None or not found.is_known[0]:
        return None
    minimum = float(found.worst[0])  # a front of one objective is one point, so its worst value is also its best
    return minimum if minimum != 0 else None


def _within(task: Task, box: Array) -> Task:
    return _apart(replace(task, convex=confined_to(task.convex, box)))


def _apart(task: Task) -> Task:
    """For a set on other constraints, which must not share the programmes and answers of the user's."""
    return replace(task, earlier=None, shared=Shared(task.shared.rationals))


def _reach(task: Task) -> float:
    """How far apart a result for an unbounded set will have its vertices, or 0 if that is too little to be seen.

    The outermost ones lie where the facets of the cone K touch the set, and their mean normal leads to its bottom. A
    common factor of all units changes no angle, so it leaves those points where they are.
    """
    run = RunState(task.run.solver, task.run.engine, task.run.budget)
    strategy = next(reduced_strategies(task.convex, run.solver))
    with suppress(NumericalError), numerical_errors():
        embedding = strategy.reduced(task.convex, run.solver, Accuracy(_SEEN_REACH, task.delta)).embedding
        if embedding.cone is None or embedding.oracle.apex() is not None:
            return 0.0
        facets = unit(wide_cone(run, embedding.cone, task.delta).facets)
        spread = np.linspace(0, len(facets) - 1, _FACETS_TRIED).astype(int)
        chosen = np.unique(np.r_[facets.argmin(axis=0), facets.argmax(axis=0), spread])
        normals = np.vstack([facets[chosen], facets.mean(axis=0)])
        contacts = run.ask(embedding.oracle.support, unit(-normals * embedding.oracle.scales))
        run.solver.check_time()
        reach = float(np.ptp(embedding.points(contacts.points), axis=0).max())
        return reach if reach > _SEEN_REACH else 0.0
    return 0.0
