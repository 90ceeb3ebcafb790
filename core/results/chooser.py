"""Choosing a decision on a front: from the listed decisions where they suffice, and else by solving.

A mixture of the listed decisions comes first, since it costs nothing. The outer polyhedron tells how far it can be from
the best. If that is more than a few ε, or no mixture meets the request, the model is solved. That happens beyond the
listed points of an unbounded front, and for a bound at the very end of any front.

Points are in the user's units, with every objective minimised. A box has a row (low, high) for each objective.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spectrapoly.core.errors import EmptySetError, InputError, NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import cone_weights, norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.results.choices import Choosing
from spectrapoly.core.results.evaluation import Evaluator
from spectrapoly.core.results.scalarisation import Minimise, shortfall, weighted_sum, within
from spectrapoly.core.results.trade_off import TradeOff
from spectrapoly.core.sets.convex import ConvexSet, lift_of

_NEAR = 4.0  # times ε: where the front is steep, an error of ε across it is several ε in one objective
_COARSEST = 0.1  # of an objective's range: a mixture that may be worse by more is not used, whatever ε is
_ACCURACY = 1e-4  # of an objective's range, for a solve: a tenth of the finest default ε of a front
_ROOM = 0.1  # of that accuracy: what a later solve may give up in an objective, so that its problem has an interior
_MOST_RAISES = 4  # of a lower bound that a mixture's own values have fallen below


@dataclass(frozen=True, eq=False)
class Decision:
    """A feasible lifted point, and the objectives' own values there."""

    point: Array
    lift: Array


@dataclass(frozen=True, eq=False)
class Chooser:
    values: ConvexSet
    """The objectives' values on all decisions, also those beyond the limits of a part."""
    trade_off: TradeOff
    outer: Polyhedron
    """In doubles."""
    scale: Array
    eps: float
    """The tolerance that was asked for. It is positive."""
    minimise: Minimise
    can_mix: bool
    """False where a mixture of decisions is no decision."""
    can_solve: bool

    def balanced(self) -> Decision:
        return self._mixed(self._listed.balanced())

    def nearest(self, levels: Array) -> Decision:
        """The efficient decision that comes nearest to some levels. The others are NaN."""
        mixed = self._mixed(self._listed.nearest(levels / self.scale))
        if not self.can_solve or not self.trade_off.is_orthant:
            return mixed
        on_hull = self._hull.nearest(levels / self.scale) @ self._points
        is_efficient = self._depth(on_hull) <= _NEAR * self.eps
        is_hit = not (abs(on_hull - levels) > self._allowed / _NEAR).any()
        is_all_listed = not self._runs_off and (self.eps * self.scale <= self._sizes).all()
        if is_efficient and (is_hit or is_all_listed):
            return mixed
        solved = self._solved_near(levels)
        if not self._meets(solved.point, self._part):
            return mixed
        solved_miss, mixed_miss = (norms(np.nan_to_num(each.point - levels) / self.scale) for each in (solved, mixed))
        return mixed if is_efficient and mixed_miss < solved_miss else solved

    def best(self, objective: int, box: Array) -> tuple[Decision, float]:
        """The best decision in a box, and a bound of what any decision in the box could gain on it.

        On a part of a front, the decision also keeps to the part's limits, but the bound is for the box alone.
        """
        inner = np.c_[np.maximum(box[:, 0], self._part[:, 0]), np.minimum(box[:, 1], self._part[:, 1])]
        if (inner[:, 0] > inner[:, 1]).any():
            raise self._refusal(box, is_proved=True)
        found, least = self._best_in_part(objective, box, inner)
        if found is None:
            raise self._refusal(box, is_proved=least == np.inf)
        if not self._part_decides(objective, box):
            least = self._solved_bound(objective, box)
        elif least == np.inf:  # the decision meets the box only up to rounding, and no other does better
            least = found.point[objective]
        return found, max(float(found.point[objective] - max(least, box[objective, 0])), 0.0)

    # What the result shows with no solve

    @property
    def _points(self) -> Array:
        return self.trade_off.samples.points

    @cached_property
    def _hull(self) -> Choosing:
        """The geometry of the listed points' convex hull."""
        normals, rays = self.trade_off.samples.normals * self.scale, self.trade_off.rays / self.scale
        return Choosing(self._points / self.scale, normals, rays, can_mix=True)

    @cached_property
    def _listed(self) -> Choosing:
        """The geometry of those points of the hull that are decisions."""
        return replace(self._hull, can_mix=self.can_mix)

    @cached_property
    def _part(self) -> Array:
        """The box to which the front was confined."""
        return self.trade_off.box({}) if self.trade_off.bounds is None else self.trade_off.bounds

    @cached_property
    def _sizes(self) -> Array:
        return self.trade_off.sizes(self.eps * self.scale)

    @cached_property
    def _allowed(self) -> Array:
        """By how much a mixture may fall short in each objective before the model is solved."""
        return np.minimum(_NEAR * self.eps * self.scale, _COARSEST * self._sizes)

    @cached_property
    def _runs_off(self) -> bool:
        """Whether the upper image may recede beyond the ordering cone, so that the front has no end there."""
        rays = unit(self.trade_off.rays / self.scale)
        others = unit(np.vstack([self.outer.rays, self.outer.lines, -self.outer.lines]) / self.scale)
        return any(norms(cone_weights(rays, other) @ rays - other) > tolerances.CLEAR for other in others)

    @cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self.values, self._sizes, self.minimise)

    def _depth(self, point: Array) -> float:
        """The distance from a point to the boundary of the outer polyhedron, which bounds that to the front."""
        distances = (self.outer.b - self.outer.A @ point) / norms(self.outer.A * self.scale)
        return float(distances.min(initial=np.inf))

    def _meets(self, point: Array, box: Array) -> bool:
        """Whether a point is in a box, up to the rounding of the values and of the choice's linear programmes."""
        rounding = tolerances.NEARBY * self._sizes + tolerances.RESOLUTION * abs(point)
        return bool(((point >= box[:, 0] - rounding) & (point <= box[:, 1] + rounding)).all())

    def _decision(self, lift: Array) -> Decision:
        lowered = self._evaluator.lowered(lift)
        return Decision(self._evaluator.image(lowered), lowered)

    def _mixed(self, weights: Array) -> Decision:
        is_used = weights > 0
        return self._decision(weights[is_used] @ self.trade_off.samples.lifts[is_used])

    def _best_listed(self, objective: int, box: Array) -> Decision | None:
        """The best mixture whose own values are in the box, or else the best listed decision that is.

        In a convex objective a mixture is better than its weights say, which can take it below a lower bound.
        """
        aim = box.copy()
        for _ in range(_MOST_RAISES):
            if (weights := self._listed.best(objective, aim / self.scale[:, None])) is None:
                break
            mixed = self._mixed(weights)
            if self._meets(mixed.point, box):
                return mixed
            aim[:, 0] += 2 * np.maximum(box[:, 0] - mixed.point, 0)
        if (weights := replace(self._hull, can_mix=False).best(objective, box / self.scale[:, None])) is None:
            return None
        listed = self._mixed(weights)
        return listed if self._meets(listed.point, box) else None

    def _is_near_the_best(self, found: Decision, objective: int, box: Array, least: float) -> bool:
        """Where decisions do not mix, the gap between the listed ones is no reason to solve, so their hull counts."""
        value = found.point[objective]
        if not self.can_mix and (weights := self._hull.best(objective, box / self.scale[:, None])) is not None:
            value = weights @ self._points[:, objective]
        return bool(value - max(least, box[objective, 0]) <= self._allowed[objective])

    def _part_decides(self, objective: int, box: Array) -> bool:
        """Whether a bound on the part holds for the whole box too.

        Where decisions mix, a part stands for those below its lower limits too, with their values raised to the limits.
        """
        has_lows = box[:, 0] >= self._part[:, 0]
        return bool((box[:, 1] <= self._part[:, 1]).all() and (has_lows[objective] if self.can_mix else has_lows.all()))

    def _refusal(self, box: Array, is_proved: bool) -> InputError:
        trade_off = self.trade_off
        subject = "no decision" if is_proved else "no efficient point that was found"
        if trade_off.bounds is not None:
            subject += f" in the part with {trade_off.described(trade_off.bounds)}"
        nearest = self._listed.nearest_to_box(box / self.scale[:, None]) @ self._points
        misses = np.maximum(box[:, 0] - nearest, nearest - box[:, 1])
        missed = [f"{trade_off.shown_names[i]} by {misses[i]:.3g}" for i in np.flatnonzero(misses > 0)]
        detail = f"the nearest one that was found misses {' and '.join(missed)}"
        if not missed:
            detail = "the mixtures that seem to do so are better in a convex objective than its bound allows"
        return InputError(f"{subject} meets {trade_off.described(box)}: {detail}")

    # What takes solves

    def _best_in_part(self, objective: int, box: Array, inner: Array) -> tuple[Decision | None, float]:
        """The best decision found, and a lower bound of the objective in ``inner``, the box within the part's limits.

        The bound is infinite if no decision is there.
        """
        found = self._best_listed(objective, box)
        in_units = self.outer.stretched(1 / self.scale)
        least = self._hull.least_possible(in_units, objective, inner / self.scale[:, None]) * self.scale[objective]
        if least == np.inf or (found is not None and self._is_near_the_best(found, objective, inner, least)):
            return found, least
        if not self.can_solve or not (self.trade_off.is_orthant or self._runs_off):
            return found, least
        try:
            solved, bound = self._lowest(objective, inner)
        except EmptySetError:
            return found, np.inf
        except NumericalError:
            if found is None:
                raise
            wider = inner + np.outer(self._accuracy * self._sizes, [-1, 1])  # the box may be too thin for a solver
            return found, max(least, self._solved_bound(objective, wider))
        if bound > inner[objective, 1] and found is None:
            return None, np.inf
        if solved is None:
            limits = self.trade_off.described(inner)
            where = f"with {limits}" if limits else "without bounds"
            raise InputError(f"{self.trade_off.shown_names[objective]} can be improved for ever {where}")
        if self._meets(solved.point, inner) and (found is None or solved.point[objective] < found.point[objective]):
            is_held = np.arange(len(box)) == objective
            found = self._polished(solved, ~is_held, self._no_worse(solved, is_held, inner))
        return found, max(least, bound)

    def _solved_bound(self, objective: int, box: Array) -> float:
        """A lower bound of the objective in a box, on all decisions. It is -inf if the solve fails."""
        with suppress(NumericalError, EmptySetError):
            return self._lowest(objective, box)[1]
        return -np.inf

    def _lowest(self, objective: int, box: Array) -> tuple[Decision | None, float]:
        """The decision in a box that is best in one objective, and a lower bound. None if there is no best.

        The objective's own upper limit is left out. It cannot change the best value, and may leave no interior.
        """
        box = box.copy()
        box[objective, 1] = np.inf
        size, origin = self._sizes[objective], self._points.min(axis=0)
        weights = np.eye(len(box))[objective] / size
        found = self.minimise(weighted_sum(within(self.values, box), weights, origin), self._accuracy)
        bound = origin[objective] + found.bound * size
        bound -= 4 * tolerances.ROUNDING * (abs(origin[objective]) + abs(bound))
        return self._solution(found.lift), float(bound)

    def _solved_near(self, levels: Array) -> Decision:
        """First come as near to the levels as can be. Then do the best in the other objectives, and last in all."""
        is_set = ~np.isnan(levels)
        found = self._least_short(levels, self._part)
        box = self._no_worse(found, is_set, self._part, but_for=levels)
        if (~is_set).sum() > 1:  # several objectives are balanced against each other
            ideal = np.where(is_set, np.nan, self._points.min(axis=0))
            with suppress(NumericalError):
                found = self._least_short(ideal, box)
                box = self._no_worse(found, ~is_set, box)
        is_beaten = (found.point < levels - self._accuracy * self._sizes)[is_set].any()
        found = self._improved(found, ~is_set, box) if is_beaten else self._polished(found, ~is_set, box)
        return self._polished(found, is_set, self._no_worse(found, np.ones(len(levels), dtype=bool), box))

    def _least_short(self, levels: Array, box: Array) -> Decision:
        """The decision in a box that stays least above some levels, in the result's scale. The others are NaN."""
        goal = shortfall(within(self.values, box), levels, 1 / self.scale, is_euclidean=self.can_mix)
        accuracy = self._accuracy * float((self._sizes / self.scale)[~np.isnan(levels)].min())
        with suppress(EmptySetError):  # the box holds a known decision, so only rounding can make it seem empty
            if (found := self._solution(self.minimise(goal, accuracy).lift)) is not None:
                return found
        raise NumericalError("no decision was found near this target")

    def _improved(self, found: Decision, is_counted: Array, box: Array) -> Decision:
        """The decision in a box with the least sum of some objectives, if it is clearly better than one found there."""
        if not is_counted.any():
            return found
        weights = is_counted / self._sizes
        try:
            lift = self.minimise(weighted_sum(within(self.values, box), weights, found.point), self._accuracy).lift
        except EmptySetError:  # the box holds a known decision, so only rounding can make it seem empty
            return found
        other = self._solution(lift)
        if other is None or not self._meets(other.point, box):
            return found
        return other if (found.point - other.point) @ weights > self._accuracy else found

    def _polished(self, found: Decision, is_counted: Array, box: Array) -> Decision:
        """`_improved`, for a decision that is optimal already and may only tie with a better one.

        Such a box is thin. It is thinnest where there is no tie, so a solve that fails there is no loss.
        """
        with suppress(NumericalError):
            return self._improved(found, is_counted, box)
        return found

    @cached_property
    def _accuracy(self) -> float:
        """That of a solve, as a share of the objectives' sizes. It is never coarser than the front itself."""
        return float(np.clip((self.eps * self.scale / self._sizes).min(), tolerances.SOLVED, _ACCURACY))

    def _no_worse(self, found: Decision, is_held: Array, box: Array, but_for: Array | None = None) -> Array:
        """The box in which the held objectives are no worse than at a decision, or than the levels ``but_for``.

        An interior-point method gets a little room. The simplex method needs none.
        """
        share = 0.0 if lift_of(self.values).is_linear else _ROOM * self._accuracy
        highs = found.point + share * self._sizes + tolerances.RESOLUTION * abs(found.point)
        if but_for is not None:
            highs = np.where(found.point <= but_for, but_for, highs)
        return np.c_[box[:, 0], np.where(is_held, np.minimum(box[:, 1], highs), box[:, 1])]

    def _solution(self, lift: Array | None) -> Decision | None:
        """The decision of a solve's lifted point, which ends in the variables of the solve's own problem."""
        return None if lift is None else self._decision(lift[: lift_of(self.values).variables])
