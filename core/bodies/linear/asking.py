"""Support queries to a linear set. An answer that fails the audit, or loses too much, goes to the next solver."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spectrapoly.core.bodies.linear.anchors import Anchors
from spectrapoly.core.bodies.linear.answer_book import NONE, AnswerBook
from spectrapoly.core.bodies.linear.asker import Asker, Replies, winding_order
from spectrapoly.core.bodies.linear.programs import Outcome
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array

_GAIN = 1e-2  # a dual whose remainder shrinks less in a refinement is polished instead, which takes longer


class Infeasible(NumericalError):
    """Every solver finds no point. That is no proof."""

    def __init__(self) -> None:
        super().__init__("the solver finds no point that meets the constraints")


class LinearAsker(Asker):
    def __init__(self, book: AnswerBook, anchors: Anchors, accuracy: float = math.inf, only: int | None = None) -> None:
        """With ``only``, it asks no other of the oracle's choices of solver."""
        super().__init__(book, accuracy)
        self._programs, self._only = book.programs, only
        self._anchors, self._first_slopes = anchors, dict[bytes, Array]()
        self._has_refined = False  # then each answer is audited at once, while the solver is still at its vertex

    def lowest(self, slopes: Array, may_turn: bool = True) -> Replies:
        replies = Replies.none(len(slopes))
        solver, pending = self._programs.solver, winding_order(unit(slopes * self.units))
        solver.check_time()
        with solver.holding_stops():
            if len(pending) and self._is_on_trial:
                self._hold_trial(slopes, pending[0], replies)
                pending = self._unanswered(slopes, pending, replies)
            for step in self.steps(len(pending), self.book.answers):
                part = pending[step]
                while len(part):
                    batch, part = np.split(part, [1 if self._has_refined else len(part)])
                    self._ask(slopes, batch, replies, may_turn)
        return replies

    def for_each_solver(self) -> list[Asker]:
        """The simplex method with no limit on its steps comes first: an interior-point method's answer, once it is
        mixed with the anchors, seldom has the six digits that a query needs."""
        programs = self._programs
        interior = [choice for choice, is_simplex in enumerate(programs.is_simplex) if not is_simplex]
        choices = dict.fromkeys([programs.vertex_choice, *interior])
        return [LinearAsker(self.book, self._anchors, self.accuracy, choice) for choice in choices]

    def vertex_proposals(self, slopes: Array) -> list[Outcome]:
        return self._proposals(slopes, self._programs.vertex_choice)

    def enter_vertices(self, slopes: Array, outcomes: list[Outcome]) -> Replies:
        return self._enter(slopes, outcomes, self._programs.vertex_choice)

    def _proposals(self, slopes: Array, choice: int) -> list[Outcome]:
        """One solver's answers, not yet audited. Where it finds no least value, a direction stands for the point."""
        image = self.book.mapping[:, 1:]
        outcomes = self._programs.lowest(slopes @ image, choice)
        for i, outcome in enumerate(outcomes):
            if outcome.status == "unbounded" and not self._programs.solver.is_spent:
                outcomes[i] = self._programs.steepest(slopes[i] @ image, image, self._programs.vertex_choice)
        return outcomes

    def _enter(self, slopes: Array, outcomes: list[Outcome], choice: int) -> Replies:
        """Audit one solver's answers, and keep the parts that pass."""
        book, replies = self.book, Replies.none(len(slopes))
        found = [i for i, outcome in enumerate(outcomes) if outcome.lifted is not None]
        replies.generators[found] = book.add_lifts(np.array([outcomes[i].lifted for i in found]))
        pending = np.array([i for i, each in enumerate(outcomes) if each.dual is not None and slopes[i].any()], int)
        duals = np.array([outcomes[i].dual for i in pending])
        if self._programs.is_simplex[choice] and len(pending):
            replies.cuts[pending] = self._by_refinement(duals, slopes[pending], replies.generators[pending], choice)
        is_left = replies.cuts[pending] == NONE
        duals, pending = duals[is_left], pending[is_left]
        replies.cuts[pending] = book.add_duals(duals, slopes[pending], replies.generators[pending])
        return replies

    def _by_refinement(self, duals: Array, slopes: Array, touching: Array, choice: int) -> Array:
        """The cuts of a simplex method's duals. Those that fail are refined in place, as long as that gains digits."""
        programs, costs = self._programs, slopes @ self.book.mapping[:, 1:]
        cuts, rows, before = np.full(len(duals), NONE), np.arange(len(duals)), np.full(len(duals), np.inf)
        while True:
            cuts[rows] = self.book.add_duals(duals[rows], slopes[rows], touching[rows], polishes=False)
            if not len(rows := rows[cuts[rows] == NONE]):
                return cuts
            sizes = abs(programs.remainders(duals[rows], costs[rows])).max(axis=1)
            is_gaining = (sizes > 0) & (sizes < _GAIN * before[rows])
            before[rows] = sizes
            rows = rows[is_gaining]
            if not len(rows) or programs.solver.is_spent:
                return cuts
            self._has_refined = True
            duals[rows] = programs.refined(duals[rows], costs[rows], choice)

    @property
    def _is_on_trial(self) -> bool:
        """Whether a simplex method with a limit on its steps has yet to show that it can solve these programmes."""
        programs = self._programs
        is_limited = programs.is_simplex[programs.first_choice] and programs.first_choice < programs.vertex_choice
        return is_limited and self._only is None and not len(self.book.points)

    def _hold_trial(self, slopes: Array, row: int, replies: Replies) -> None:
        """Try the first solver on one row. If it runs out of steps, the next goes first from now on."""
        programs, asked = self._programs, slopes[[row]]
        [outcome] = self._proposals(asked, programs.first_choice)
        found = self._enter(asked, [outcome], programs.first_choice)
        [replies.generators[row]], [replies.cuts[row]] = found.generators, found.cuts
        programs.first_choice += outcome.status == "failed" and not programs.solver.is_spent

    def _ask(self, slopes: Array, pending: Array, replies: Replies, may_turn: bool) -> None:
        programs, statuses = self._programs, set[str]()
        choices = range(programs.first_choice, len(programs.is_simplex)) if self._only is None else [self._only]
        for choice in choices:
            if not len(pending):
                return
            outcomes, asked = self._proposals(slopes[pending], choice), slopes[pending]
            statuses |= {outcome.status for outcome in outcomes}
            if not programs.is_simplex[choice]:
                with programs.solver.holding_stops():
                    for i, outcome in enumerate(outcomes):
                        outcomes[i], asked[i] = self._mixed(outcome, asked[i], choice, may_turn)
            found = self._enter(asked, outcomes, choice)
            for kept, new in ((replies.generators, found.generators), (replies.cuts, found.cuts)):
                kept[pending[new != NONE]] = new[new != NONE]
            pending = self._unanswered(slopes, pending, replies)
            if programs.solver.is_spent:
                return
            is_out_of_steps = 2 * sum(outcome.status == "failed" for outcome in outcomes) > len(outcomes)
            if is_out_of_steps and choice == programs.first_choice < programs.vertex_choice:
                programs.first_choice += 1
        if len(pending) and "infeasible" in statuses and not len(self.book.points):
            raise Infeasible

    def _unanswered(self, slopes: Array, pending: Array, replies: Replies) -> Array:
        """The rows that have neither a point near its cut, nor a direction along which their function falls."""
        book, slopes = self.book, slopes[pending]
        found = np.vstack([book.generators, np.zeros(slopes.shape[1] + 1)])[replies.generators[pending]]
        rows = np.vstack([book.cuts.rows, np.full(found.shape[1], np.nan)])[replies.cuts[pending]]
        is_close = (rows * found).sum(axis=1) <= self.accuracy * norms(rows[:, 1:])
        terms = slopes * found[:, 1:]
        falls = terms.sum(axis=1) < -tolerances.SAME * abs(terms).sum(axis=1)
        return pending[~np.where(found[:, 0] > 0, is_close | ~slopes.any(axis=1), falls)]

    def _mixed(self, outcome: Outcome, slopes: Array, choice: int, may_turn: bool) -> tuple[Outcome, Array]:
        """An interior-point method's outcome, mixed with the anchors, and the slopes of its dual."""
        if outcome.lifted is None or outcome.dual is None:
            return outcome, slopes
        image, centre = self.book.mapping[:, 1:], self._anchors.point(choice)
        outcome = outcome if centre is None else replace(outcome, lifted=centre.mixed(outcome.lifted))
        for own in self._anchor_slopes(slopes, may_turn):
            if outcome.dual is not None and (anchor := self._anchors.dual(own @ image, choice)) is not None:
                dual, share = self._anchors.mixed_dual(outcome.dual, slopes @ image, anchor)
                return replace(outcome, dual=dual), slopes + share * own
        return outcome, slopes

    def _anchor_slopes(self, slopes: Array, may_turn: bool) -> Iterator[Array]:
        """Zero for a bounded set. Else those of the first query with the same signs, if no ray is parallel to it."""
        rays = unit(self.book.directions)
        if slopes.any() and not len(rays):
            yield 0 * slopes
        if slopes.any() and may_turn and (rays @ unit(slopes)).min(initial=1) > tolerances.CLEAR:
            yield self._first_slopes.setdefault(np.sign(slopes).astype(np.int8).tobytes(), slopes.copy())
