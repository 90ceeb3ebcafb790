"""Choosing a decision on a front: from the listed decisions where they suffice, and else by solving.

A convex combination of the listed decisions comes first, since it costs nothing. The outer polyhedron tells
how far it can be from the best. If that is more than a few ε, or no convex combination meets the request, the model is
solved. That happens beyond the listed points of an unbounded front, between those of an integer hull, and for a bound
at the very end of any front. `yardsticks.py` says what counts as near, and as meeting a bound.

Points are in the user's units, with every objective minimised. A box has a row (low, high) for each objective. An array
of levels has an entry for each objective, which is NaN if no level is set for that objective.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spectrapoly.core.errors import EmptySetError, InputError, NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.results.choices import Choosing
from spectrapoly.core.results.decisions import decision_solver
from spectrapoly.core.results.evaluation import Evaluator
from spectrapoly.core.results.scalarisation import shortfall, weighted_sum, within
from spectrapoly.core.results.trade_off import TradeOff
from spectrapoly.core.results.yardsticks import NEAR, Yardsticks
from spectrapoly.core.sets.convex import ConvexSet, lift_of

_ROOM = 0.1  # of a solve's accuracy: what a later solve may give up in an objective, so that it has an interior
_MOST_RAISES = 4  # of a lower bound that a convex combination's own values have fallen below


@dataclass(frozen=True, eq=False)
class Decision:
    """A feasible lifted point, and the objectives' own values there."""

    point: Array
    lift: Array


@dataclass(frozen=True, eq=False)
class Chooser:
    """Makes the choices on one front."""

    attainable: ConvexSet
    """The set of the objectives' values on all decisions, also those beyond the limits of a part."""
    trade_off: TradeOff
    yardsticks: Yardsticks
    can_mix: bool
    """False where a convex combination of decisions is no decision."""
    can_solve: bool

    def balanced(self) -> Decision:
        """The efficient convex combination that is nearest to the ideal point."""
        ideal = self.yardsticks.ideal
        return self._mixed(self._listed_near(self._point_near(ideal)).nearest(ideal / self._scale))

    def balanced_within(self, box: Array) -> Decision:
        """The balanced decision if it is in a box, and else one that is balanced along the limits that hold it back.

        The upper limit that is missed most becomes a level, until none is missed. A target may be beaten or missed, so
        if that ends outside the box, `best` decides, or refuses the box.
        """
        found, levels = self.balanced(), np.full(len(box), np.nan)
        while not self.yardsticks.meets(found.point, box):
            excess = (found.point - box[:, 1] - self.yardsticks.round_off(found.point)) / self._scale
            worst = int(np.argmax(np.where(np.isnan(levels), excess, -np.inf)))
            if excess[worst] <= 0 or not np.isnan(levels[worst]):
                misses = np.maximum(excess, (box[:, 0] - found.point) / self._scale)
                return self.best(int(np.argmax(misses)), box)[0]
            levels[worst] = box[worst, 1]
            found = self.for_target(levels)
        return found

    def for_target(self, levels: Array) -> Decision:
        """An efficient decision that is no worse than the levels, or else one that falls least short of them."""
        start = self._point_near(levels)
        weights = self._listed_near(start).for_target(levels / self._scale)
        mixed = self._mixed(weights)
        if not self.can_solve or not self.trade_off.is_orthant:
            return mixed
        on_hull, box = weights @ self._points, _up_to(levels)
        is_efficient = self._depth(on_hull) <= NEAR * self.yardsticks.eps
        is_met = self.yardsticks.meets(mixed.point, box)
        is_at_the_levels = not (abs(on_hull - levels) > self.yardsticks.allowed_gap(on_hull) / NEAR).any()
        if is_efficient and is_met and (is_at_the_levels or self._is_all_listed):
            return mixed
        if is_efficient and not is_met and self._is_all_listed and self._least_possible(0, box, start) == np.inf:
            return mixed  # the outer polyhedron shows that no decision meets the levels
        solved = self._solved_for_target(levels, mixed.point)
        if not self.yardsticks.meets(solved.point, self._part):
            return mixed
        if is_efficient and self._miss(mixed.point, levels) < self._miss(solved.point, levels):
            return mixed
        if is_met and self.can_mix and not self.yardsticks.meets(solved.point, box):
            return self._moved_to_the_levels(solved, mixed, levels)
        return solved

    def best(self, objective: int, box: Array) -> tuple[Decision, float]:
        """The best decision in a box, and a bound of what any decision in the box could gain on it.

        On a part of a front, the decision also keeps to the part's limits, but the bound is for the box alone.
        """
        box_in_part = np.c_[np.maximum(box[:, 0], self._part[:, 0]), np.minimum(box[:, 1], self._part[:, 1])]
        if (box_in_part[:, 0] > box_in_part[:, 1]).any():
            raise self._refusal(box, is_proved=True)
        found, least = self._best_in_part(objective, box, box_in_part)
        if found is None:
            raise self._refusal(box, is_proved=least == np.inf)
        if not self._part_decides(objective, box):
            least = self._solved_bound(objective, box, found.point)
        elif least == np.inf:  # the decision meets the box only up to rounding, and no other does better
            least = found.point[objective]
        return found, max(float(found.point[objective] - max(least, box[objective, 0])), 0.0)

    # What the result shows with no solve

    @property
    def _points(self) -> Array:
        return self.trade_off.samples.points

    @property
    def _scale(self) -> Array:
        return self.yardsticks.scale

    @cached_property
    def _part(self) -> Array:
        """The box to which the front was confined."""
        return self.trade_off.box({}) if self.trade_off.bounds is None else self.trade_off.bounds

    @property
    def _is_all_listed(self) -> bool:
        """Whether every efficient point is within the tolerance of a convex combination, and that resolves every
        objective."""
        yardsticks = self.yardsticks
        is_resolved = bool((yardsticks.tolerance <= yardsticks.listed_ranges).all())
        return self.can_mix and not yardsticks.is_unbounded and is_resolved

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self.attainable, self.yardsticks.sizes)

    def _listed_near(self, point: Array) -> Choosing:
        """The geometry of the listed points, set up to be accurate near a point."""
        scale = self._scale
        origin = point if self.yardsticks.is_unbounded else self._points.min(axis=0)
        return Choosing(
            points=self._points / scale,
            normals=self.trade_off.samples.normals * scale,
            rays=self.trade_off.rays / scale,
            ideal=self.yardsticks.ideal / scale,
            origin=origin / scale,
            sizes=self.yardsticks.sizes(point) / scale,
            can_mix=self.can_mix,
        )

    def _point_near(self, levels: Array) -> Array:
        """The listed point that is nearest to some levels."""
        return self._points[np.argmin(norms(np.nan_to_num(self._points - levels) / self._scale))]

    def _point_in(self, box: Array, objective: int = 0) -> Array:
        """A first guess of the best point in a box: the best listed one there, or the nearest, moved into the box."""
        moved = np.clip(self._points, box[:, 0], box[:, 1])
        return moved[np.lexsort((moved[:, objective], norms((moved - self._points) / self._scale)))[0]]

    def _depth(self, point: Array) -> float:
        """The distance from a point to the boundary of the outer polyhedron, which bounds that to the front."""
        outer = self.yardsticks.outer
        distances = (outer.b - outer.A @ point) / norms(outer.A * self._scale)
        return float(distances.min(initial=np.inf))

    def _miss(self, point: Array, levels: Array) -> tuple[float, float]:
        """How far a point falls short of some levels, and then, to break a tie, how far it is from them."""
        offsets = np.nan_to_num(point - levels)
        shortfalls = np.where(offsets > self.yardsticks.round_off(point), offsets, 0.0)
        return float(norms(shortfalls / self._scale)), float(norms(offsets / self._scale))

    def _least_possible(self, objective: int, box: Array, start: Array) -> float:
        """The outer polyhedron's lower bound of an objective in a box. It is infinite if no decision is there."""
        outer = self.yardsticks.outer.stretched(1 / self._scale)
        least = self._listed_near(start).least_possible(outer, objective, box / self._scale[:, None])
        return float(least * self._scale[objective])

    def _decision(self, lift: Array) -> Decision:
        lowered = self._evaluator.lowered(lift)
        return Decision(self._evaluator.image(lowered), lowered)

    def _mixed(self, weights: Array) -> Decision:
        is_used = weights > 0
        return self._decision(weights[is_used] @ self.trade_off.samples.lifts[is_used])

    def _moved_to_the_levels(self, missing: Decision, meeting: Decision, levels: Array) -> Decision:
        """For a solve that has just missed some levels: the least step towards a decision that meets them."""
        is_missed = (missing.point > levels) & (missing.point > meeting.point)
        shares = (missing.point - levels)[is_missed] / (missing.point - meeting.point)[is_missed]
        share = min(float(shares.max(initial=0)), 1.0)
        return self._decision((1 - share) * missing.lift + share * meeting.lift)

    def _best_listed(self, objective: int, box: Array, start: Array) -> Decision | None:
        """The best convex combination whose own values are in the box, or else the best listed decision that is.

        In a convex objective a convex combination is better than its weights say, which can take it below a lower
        bound.
        """
        listed, aim = self._listed_near(start), box.copy()
        for _ in range(_MOST_RAISES):
            if (weights := listed.best(objective, aim / self._scale[:, None])) is None:
                break
            mixed = self._mixed(weights)
            if self.yardsticks.meets(mixed.point, box):
                return mixed
            aim[:, 0] += 2 * np.maximum(box[:, 0] - mixed.point, 0)
        if (weights := replace(listed, can_mix=False).best(objective, box / self._scale[:, None])) is None:
            return None
        single = self._mixed(weights)
        return single if self.yardsticks.meets(single.point, box) else None

    def _is_near_the_best(self, found: Decision, objective: int, box: Array, least: float) -> bool:
        gap = found.point[objective] - max(least, box[objective, 0])
        return bool(gap <= self.yardsticks.allowed_gap(found.point)[objective])

    def _part_decides(self, objective: int, box: Array) -> bool:
        """Whether a bound on the part holds for the whole box too.

        Where decisions mix, a part stands for those below its lower limits too, with their values raised to the limits.
        """
        has_lows = box[:, 0] >= self._part[:, 0]
        return bool((box[:, 1] <= self._part[:, 1]).all() and (has_lows[objective] if self.can_mix else has_lows.all()))

    def _refusal(self, box: Array, is_proved: bool, nearest: Array | None = None) -> InputError:
        """Says by how much the ``nearest`` point misses a box. By default that is the nearest convex combination."""
        trade_off = self.trade_off
        subject = "no decision" if is_proved else "no efficient point that was found"
        if trade_off.bounds is not None:
            subject += f" in the part with {trade_off.described(trade_off.bounds)}"
        if nearest is None:
            nearest = self._listed_near(self._point_in(box)).nearest_to_box(box / self._scale[:, None]) @ self._points
        misses = np.maximum(box[:, 0] - nearest, nearest - box[:, 1])
        missed = [f"{trade_off.shown_names[i]} by {misses[i]:.3g}" for i in np.flatnonzero(misses > 0)]
        detail = f"the nearest one that was found misses {' and '.join(missed)}"
        if not missed:
            detail = "the combinations of decisions that seem to do so fall below the lower bound of a convex objective"
        return InputError(f"{subject} meets {trade_off.described(box)}: {detail}")

    # What takes solves

    def _best_in_part(self, objective: int, box: Array, box_in_part: Array) -> tuple[Decision | None, float]:
        """The best decision found in a box, and a lower bound of the objective where the box overlaps the part.

        The bound is infinite if no decision is there.
        """
        start = self._point_in(box_in_part, objective)
        found = self._best_listed(objective, box, start)
        if found is not None:
            start = found.point
        least = self._least_possible(objective, box_in_part, start)
        if least == np.inf or (found is not None and self._is_near_the_best(found, objective, box_in_part, least)):
            return found, least
        if not self.can_solve or not (self.trade_off.is_orthant or self.yardsticks.is_unbounded):
            return found, least
        try:
            solved, bound = self._lowest(objective, box_in_part, start)
        except EmptySetError:
            return found, np.inf
        except NumericalError:
            found = found or self._solved_in_thin_box(box, box_in_part, start)
            wider = box_in_part + np.outer(self.yardsticks.accuracy(found.point), [-1, 1])
            return found, max(least, self._solved_bound(objective, wider, found.point))
        if bound > box_in_part[objective, 1] and found is None:
            return None, np.inf
        if solved is None:
            limits = self.trade_off.described(box_in_part)
            where = f"with {limits}" if limits else "without bounds"
            raise InputError(f"{self.trade_off.shown_names[objective]} can be improved for ever {where}")
        is_better = found is None or solved.point[objective] < found.point[objective]
        if is_better and self.yardsticks.meets(solved.point, box_in_part):
            is_held = np.arange(len(box)) == objective
            found = self._polished(solved, ~is_held, self._no_worse(solved, is_held, box_in_part))
        elif found is None and solved.point[objective] > box_in_part[objective, 1]:
            # The objective's own limit lies between the solve's bound and its decision.
            found = self._solved_in_thin_box(box, box_in_part, solved.point)
        return found, max(least, bound)

    def _solved_in_thin_box(self, box: Array, box_in_part: Array, start: Array) -> Decision:
        """A decision in a box that touches the front so narrowly that no solver can tell whether it holds one.

        The least shortfall from the box's upper limits is a problem with an interior, however thin the box is. If its
        decision misses the box, InputError says by how much.
        """
        highs = np.where(np.isfinite(box_in_part[:, 1]), box_in_part[:, 1], np.nan)
        if np.isnan(highs).all():
            raise NumericalError("no solver has found a decision within these bounds")
        relaxed = np.c_[box_in_part[:, 0], self._part[:, 1]]
        nearest = self._least_short(highs, relaxed, self.yardsticks.round_off(start))
        if not self.yardsticks.meets(nearest.point, box_in_part):
            raise self._refusal(box, is_proved=False, nearest=nearest.point)
        return nearest

    def _solved_bound(self, objective: int, box: Array, start: Array) -> float:
        """A lower bound of the objective in a box, on all decisions. It is -inf if the solve fails."""
        with suppress(NumericalError, EmptySetError):
            return self._lowest(objective, box, start)[1]
        return -np.inf

    def _lowest(self, objective: int, box: Array, start: Array) -> tuple[Decision | None, float]:
        """The decision in a box that is best in one objective, or None if there is no best; and a lower bound.

        The solve is scaled for values like those of the point ``start``. The objective's own upper limit is left out.
        It cannot change the best value, and may leave no interior.
        """
        box = box.copy()
        box[objective, 1] = np.inf
        size, accuracy = self.yardsticks.sizes(start)[objective], self.yardsticks.accuracy(start)[objective]
        weights = np.eye(len(box))[objective] / size
        found = decision_solver().minimum(weighted_sum(within(self.attainable, box), weights, start), accuracy / size)
        bound = start[objective] + found.bound * size
        bound -= 4 * tolerances.ROUNDING * (abs(start[objective]) + abs(bound))
        return self._solution(found.lift), float(bound)

    def _solved_for_target(self, levels: Array, start: Array) -> Decision:
        """First fall as little short of the levels as can be. Then do the best in the other objectives, then in all."""
        is_set, accuracy = ~np.isnan(levels), self.yardsticks.accuracy(start)
        found = self._least_short(levels, self._part, accuracy)
        box = self._no_worse(found, is_set, self._part, but_for=levels)
        if (~is_set).sum() > 1:  # several objectives are balanced against each other
            with suppress(NumericalError):
                found = self._least_short(np.where(is_set, np.nan, self.yardsticks.ideal), box, accuracy)
                box = self._no_worse(found, ~is_set, box)
        is_beaten = (found.point < levels - accuracy)[is_set].any()
        found = self._improved(found, ~is_set, box) if is_beaten else self._polished(found, ~is_set, box)
        return self._polished(found, is_set, self._no_worse(found, np.ones(len(levels), dtype=bool), box))

    def _least_short(self, levels: Array, box: Array, accuracy: Array) -> Decision:
        """The decision in a box that stays least above some levels, in the result's scale."""
        goal = shortfall(within(self.attainable, box), levels, 1 / self._scale, is_euclidean=self.can_mix)
        eps = float((accuracy / self._scale)[~np.isnan(levels)].min())
        with suppress(EmptySetError):  # the box holds a known decision, so only rounding can make it seem empty
            if (found := self._solution(decision_solver().minimum(goal, eps).lift)) is not None:
                return found
        raise NumericalError("no decision was found near these levels")

    def _improved(self, found: Decision, is_counted: Array, box: Array) -> Decision:
        """The decision in a box with the least sum of some objectives, if it is clearly better than one found there."""
        if not is_counted.any():
            return found
        weights = is_counted / self.yardsticks.sizes(found.point)
        eps = float((weights * self.yardsticks.accuracy(found.point))[is_counted].min())
        try:
            lift = decision_solver().minimum(weighted_sum(within(self.attainable, box), weights, found.point), eps).lift
        except EmptySetError:  # the box holds a known decision, so only rounding can make it seem empty
            return found
        other = self._solution(lift)
        if other is None or not self.yardsticks.meets(other.point, box):
            return found
        return other if (found.point - other.point) @ weights > eps else found

    def _polished(self, found: Decision, is_counted: Array, box: Array) -> Decision:
        """`_improved`, for a decision that is optimal already and may only tie with a better one.

        Such a box is thin. It is thinnest where there is no tie, so a solve that fails there is no duality gap.
        """
        with suppress(NumericalError):
            return self._improved(found, is_counted, box)
        return found

    def _no_worse(self, found: Decision, is_held: Array, box: Array, but_for: Array | None = None) -> Array:
        """The box in which the held objectives are no worse than at a decision, or than the levels ``but_for``.

        An interior-point method gets a little room. The simplex method needs none.
        """
        room = 0.0 if lift_of(self.attainable).is_linear else _ROOM * self.yardsticks.accuracy(found.point)
        highs = found.point + room + tolerances.RESOLUTION * abs(found.point)
        if but_for is not None:
            highs = np.where(found.point <= but_for + self.yardsticks.round_off(found.point), but_for, highs)
        return np.c_[box[:, 0], np.where(is_held, np.minimum(box[:, 1], highs), box[:, 1])]

    def _solution(self, lift: Array | None) -> Decision | None:
        """The decision of a solve's lifted point, which ends in the variables of the solve's own problem."""
        return None if lift is None else self._decision(lift[: lift_of(self.attainable).variables])


def _up_to(levels: Array) -> Array:
    """The box of the points that are no worse than some levels."""
    return np.c_[np.full(len(levels), -np.inf), np.where(np.isnan(levels), np.inf, levels)]
