"""Support queries to a linear set. An answer that fails the audit, or loses too much, goes to the next solver."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.bodies.linear.answer_book import NONE, AnswerBook
from spectrapoly.core.bodies.linear.programs import Outcome
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array

_ANCHOR_MARGIN = 1e-5  # of the largest cost: what the anchor for some slopes gives to each inequality
_MOST_REFINEMENTS = 3  # of a simplex method's dual; then it is polished, which takes longer than a warm solve


class Infeasible(NumericalError):
    """Every solver finds no point. That is no proof."""

    def __init__(self) -> None:
        super().__init__("the solver finds no point that meets the constraints")


@dataclass(frozen=True, eq=False)
class Replies:
    """For each query, the indices in the book of its generator and of its cut, or NONE."""

    generators: Array
    cuts: Array


class Asker:
    def __init__(self, book: AnswerBook, accuracy: float = math.inf) -> None:
        """``accuracy`` is the distance between a point and its cut that is put up with."""
        self.book, self.accuracy, self._programs = book, accuracy, book.programs
        self.units = np.ones(len(book.mapping))
        """The size of each coordinate, once it is known."""
        self._anchors: dict[bytes, Array | None] = {}
        self._has_refined = False  # then each answer is audited at once, while the solver is still at its vertex

    def lowest(self, slopes: Array, may_turn: bool = True) -> Replies:
        """For each row, the point at which slopes · x is least and its cut, or a direction along which it falls.

        With ``may_turn``, a cut that is parallel to no ray may have slightly other slopes.
        """
        replies = Replies(np.full(len(slopes), NONE), np.full(len(slopes), NONE))
        solver, pending = self._programs.solver, winding_order(unit(slopes * self.units))
        solver.check_time()
        with solver.holding_stops():
            while len(pending):
                batch, pending = np.split(pending, [1 if self._is_on_trial or self._has_refined else len(pending)])
                self._ask(slopes, batch, replies, may_turn)
        return replies

    def proposals(self, slopes: Array, choice: int) -> list[Outcome]:
        """One solver's answers, not yet audited. Where it finds no least value, a direction stands for the point."""
        image = self.book.mapping[:, 1:]
        outcomes = self._programs.lowest(slopes @ image, choice)
        for i, outcome in enumerate(outcomes):
            if outcome.status == "unbounded" and not self._programs.solver.is_spent:
                outcomes[i] = self._programs.steepest(slopes[i] @ image, image, self._programs.vertex_choice)
        return outcomes

    def enter(self, slopes: Array, outcomes: list[Outcome], choice: int) -> Replies:
        """Audit one solver's answers, and keep the parts that pass."""
        book, replies = self.book, Replies(np.full(len(slopes), NONE), np.full(len(slopes), NONE))
        found = [i for i, outcome in enumerate(outcomes) if outcome.lifted is not None]
        replies.generators[found] = book.add_lifts(np.array([outcomes[i].lifted for i in found]))
        pending = np.array([i for i, each in enumerate(outcomes) if each.dual is not None and slopes[i].any()], int)
        duals = np.array([outcomes[i].dual for i in pending])
        for _ in range(_MOST_REFINEMENTS * self._programs.is_simplex[choice]):
            replies.cuts[pending] = book.add_duals(duals, slopes[pending], replies.generators[pending], polishes=False)
            duals, pending = duals[replies.cuts[pending] == NONE], pending[replies.cuts[pending] == NONE]
            if not len(pending) or self._programs.solver.is_spent:
                break
            self._has_refined = True
            duals = self._programs.refined(duals, slopes[pending] @ book.mapping[:, 1:], choice)
        replies.cuts[pending] = book.add_duals(duals, slopes[pending], replies.generators[pending])
        return replies

    @property
    def _is_on_trial(self) -> bool:
        """Whether the first solver has yet to show that it can solve these programmes. It then gets one alone."""
        return self._programs.first_choice < self._programs.vertex_choice and not len(self.book.generators)

    def _ask(self, slopes: Array, pending: Array, replies: Replies, may_turn: bool) -> None:
        programs, statuses = self._programs, set[str]()
        for choice in range(programs.first_choice, len(programs.is_simplex)):
            if not len(pending):
                return
            outcomes, asked = self.proposals(slopes[pending], choice), slopes[pending]
            statuses |= {outcome.status for outcome in outcomes}
            if not programs.is_simplex[choice]:
                with programs.solver.holding_stops():
                    outcomes, asked = self._with_mixed_duals(outcomes, asked, choice, may_turn)
            found = self.enter(asked, outcomes, choice)
            for kept, new in ((replies.generators, found.generators), (replies.cuts, found.cuts)):
                kept[pending[new != NONE]] = new[new != NONE]
            pending = pending[~self._is_answered(slopes[pending], replies.generators[pending], replies.cuts[pending])]
            if programs.solver.is_spent:
                return
            is_out_of_steps = 2 * sum(outcome.status == "failed" for outcome in outcomes) > len(outcomes)
            if is_out_of_steps and choice == programs.first_choice < programs.vertex_choice:
                programs.first_choice += 1
        if len(pending) and "infeasible" in statuses and not len(self.book.points):
            raise Infeasible

    def _is_answered(self, slopes: Array, generators: Array, cuts: Array) -> Array:
        book = self.book
        found = np.vstack([book.generators, np.zeros(slopes.shape[1] + 1)])[generators]
        rows = np.vstack([book.cuts.rows, np.full(found.shape[1], np.nan)])[cuts]
        is_close = np.einsum("ij,ij->i", rows, found) <= self.accuracy * norms(rows[:, 1:])
        falls = np.einsum("ij,ij->i", slopes, found[:, 1:]) < -tolerances.SAME * (abs(slopes) * abs(found[:, 1:])).sum(
            axis=1
        )
        return np.where(found[:, 0] > 0, is_close | ~slopes.any(axis=1), falls)

    def _with_mixed_duals(
        self, outcomes: list[Outcome], slopes: Array, choice: int, may_turn: bool
    ) -> tuple[list[Outcome], Array]:
        """An interior-point method's outcomes with duals that can pass the audit, and the slopes of those."""
        mixed, turned, rays = list(outcomes), slopes.copy(), unit(self.book.directions)
        for i, outcome in enumerate(outcomes):
            if outcome.dual is None or not slopes[i].any():
                continue
            anchor = self._anchor(0 * slopes[i], choice) if not len(rays) else None
            if anchor is None and may_turn and (rays @ unit(slopes[i])).min(initial=1) > tolerances.CLEAR:
                anchor = self._anchor(slopes[i], choice)
            if anchor is not None:
                dual, turned[i] = np.split(self.book.repair.mixed(outcome.dual, slopes[i], anchor), [len(outcome.dual)])
                mixed[i] = Outcome(outcome.status, outcome.lifted, dual)
        return mixed, turned

    def _anchor(self, slopes: Array, choice: int) -> Array | None:
        """A dual that is positive on every inequality, followed by its slopes. It serves all slopes of these signs.

        Reward each inequality's slack with a weight, on top of the slopes. The dual of that programme, plus the
        weights, is such a dual. There is none if some slack can grow for ever at no cost.
        """
        programs, key = self._programs, np.sign(slopes).astype(np.int8).tobytes()
        known = self._anchors if slopes.any() else programs.anchors
        if key not in known:
            costs = slopes @ self.book.mapping[:, 1:]
            size = _ANCHOR_MARGIN * abs(costs * programs.units[1:]).max(initial=0) or 1.0
            weights = size * (np.arange(len(programs.row_units)) >= programs.equations) / programs.row_units
            [outcome] = programs.lowest((costs - weights @ programs.rows[:, 1:])[None], choice)
            programs.solver.check_time()
            anchor = None if outcome.dual is None else self.book.repair.on_its_equations(outcome.dual + weights, slopes)
            is_inside = anchor is not None and (anchor[programs.equations : len(weights)] > 0).all()
            known[key] = anchor if is_inside else None
        return known[key]


def winding_order(directions: Array) -> Array:
    """An order in which each direction is like the last, so that a warm simplex method needs few pivots.

    The directions are halved along their widest coordinate, again and again.
    """
    order, pending = list[int](), [np.arange(len(directions))]
    while pending:
        if len(cell := pending.pop()) <= 2:
            order += cell.tolist()
            continue
        along = directions[:, np.argmax(np.ptp(directions[cell], axis=0))]
        is_reversed = bool(order) and along[order[-1]] > along[cell].mean()
        cell = cell[np.argsort(-along[cell] if is_reversed else along[cell])]
        pending += [cell[len(cell) // 2 :], cell[: len(cell) // 2]]
    return np.array(order, dtype=int)
