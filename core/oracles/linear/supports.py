"""Support queries to a linear set. An answer that fails the audit, or loses too much, goes to the next solver."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.programs import Outcome
from spectrapoly.core.oracles.linear.slater_points import SlaterPoints
from spectrapoly.core.oracles.linear.store import LinearStore
from spectrapoly.core.oracles.linear.support_solver import Replies, SupportSolver, VertexSolver, winding_order
from spectrapoly.core.oracles.store import NONE

_GAIN = 1e-2  # a dual whose remainder shrinks less in a refinement is polished instead, which takes longer


class Infeasible(NumericalError):
    """Every solver finds no point. That is no proof."""

    def __init__(self) -> None:
        super().__init__("the solver finds no point that meets the constraints")


class LinearSupports(VertexSolver):
    def __init__(
        self, store: LinearStore, slater_points: SlaterPoints, accuracy: float = math.inf, only: int | None = None
    ) -> None:
        """With ``only``, it asks no other of the oracle's choices of solver."""
        super().__init__(store, accuracy)
        self._programs, self._only = store.programs, only
        self._slater_points, self._first_slopes = slater_points, dict[bytes, Array]()
        self._has_refined = False  # then each answer is audited at once, while the solver is still at its vertex

    def lowest(self, normals: Array, may_turn: bool = True) -> Replies:
        replies = Replies.none(len(normals))
        solver, pending = self._programs.solver, winding_order(unit(normals * self.units))
        solver.check_time()
        with solver.holding_stops():
            for step in solver.parts(len(pending)):
                part = pending[step]
                while len(part):
                    batch, part = np.split(part, [1 if self._has_refined else len(part)])
                    self._ask(normals, batch, replies, may_turn)
        return replies

    def for_each_solver(self) -> list[SupportSolver]:
        """The simplex method with no limit on its steps comes first: an interior-point method's answer, once it is
        mixed with the Slater points, seldom has the six digits that a query needs."""
        programs = self._programs
        interior = [choice for choice, is_simplex in enumerate(programs.is_simplex) if not is_simplex]
        choices = dict.fromkeys([programs.vertex_choice, *interior])
        return [LinearSupports(self.store, self._slater_points, self.accuracy, choice) for choice in choices]

    def vertex_proposals(self, normals: Array) -> list[Outcome]:
        return self._proposals(normals, self._programs.vertex_choice)

    def enter_vertices(self, normals: Array, outcomes: list[Outcome]) -> Replies:
        return self._enter(normals, outcomes, self._programs.vertex_choice)

    def _proposals(self, normals: Array, choice: int) -> list[Outcome]:
        """One solver's answers, not yet audited. Where it finds no least value, a direction stands for the point."""
        image = self.store.mapping[:, 1:]
        outcomes = self._programs.lowest(normals @ image, choice)
        for i, outcome in enumerate(outcomes):
            if outcome.status == "unbounded" and not self._programs.solver.is_spent:
                outcomes[i] = self._programs.steepest(normals[i] @ image, image, self._programs.vertex_choice)
        return outcomes

    def _enter(self, normals: Array, outcomes: list[Outcome], choice: int) -> Replies:
        """Audit one solver's answers, and keep the parts that pass."""
        store, replies = self.store, Replies.none(len(normals))
        found = [i for i, outcome in enumerate(outcomes) if outcome.lifted is not None]
        replies.generators[found] = store.add_lifts(np.array([outcomes[i].lifted for i in found]))
        pending = np.array([i for i, each in enumerate(outcomes) if each.dual is not None and normals[i].any()], int)
        duals = np.array([outcomes[i].dual for i in pending])
        if self._programs.is_simplex[choice] and len(pending):
            replies.cuts[pending] = self._by_refinement(duals, normals[pending], replies.generators[pending], choice)
        is_left = replies.cuts[pending] == NONE
        duals, pending = duals[is_left], pending[is_left]
        replies.cuts[pending] = store.add_duals(duals, normals[pending], replies.generators[pending])
        return replies

    def _by_refinement(self, duals: Array, normals: Array, touching: Array, choice: int) -> Array:
        """The cuts of a simplex method's duals. Those that fail are refined in place, as long as that gains digits."""
        programs, costs = self._programs, normals @ self.store.mapping[:, 1:]
        cuts, rows, before = np.full(len(duals), NONE), np.arange(len(duals)), np.full(len(duals), np.inf)
        while True:
            cuts[rows] = self.store.add_duals(duals[rows], normals[rows], touching[rows], polishes=False)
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

    def _pass_over_a_failing_solver(self, choice: int, outcomes: list[Outcome]) -> None:
        """The next solver goes first from now on, if a simplex method is out of pivots or another mostly fails."""
        programs = self._programs
        failures = sum(outcome.status == "failed" for outcome in outcomes)
        has_failed = failures > 0 if programs.is_simplex[choice] else 2 * failures > len(outcomes)
        if has_failed and not programs.solver.is_spent and choice == programs.first_choice < programs.vertex_choice:
            programs.first_choice += 1

    def _ask(self, normals: Array, pending: Array, replies: Replies, may_turn: bool) -> None:
        """Enter the answers for the pending rows in the replies. Raises Infeasible if no solver finds any point."""
        programs, solver, statuses = self._programs, self._programs.solver, set[str]()

        def ask(choice: int, rows: Array) -> Array:
            outcomes, asked = self._proposals(normals[rows], choice), normals[rows]
            statuses.update(outcome.status for outcome in outcomes)
            if not programs.is_simplex[choice]:
                with solver.holding_stops():
                    for i, outcome in enumerate(outcomes):
                        outcomes[i], asked[i] = self._mixed(outcome, asked[i], choice, may_turn)
            found = self._enter(asked, outcomes, choice)
            for kept, new in ((replies.generators, found.generators), (replies.cuts, found.cuts)):
                kept[rows[new != NONE]] = new[new != NONE]
            self._pass_over_a_failing_solver(choice, outcomes)
            return self._unanswered(normals, rows, replies)

        choices = range(programs.first_choice, len(programs.is_simplex)) if self._only is None else [self._only]
        unanswered = solver.ask_in_turn(choices, pending, ask)
        if len(unanswered) and not solver.is_spent and "infeasible" in statuses and not len(self.store.points):
            raise Infeasible

    def _unanswered(self, normals: Array, pending: Array, replies: Replies) -> Array:
        """The rows that have neither a point near its cut, nor a direction along which their function falls."""
        store, normals = self.store, normals[pending]
        found = np.vstack([store.generators, np.zeros(normals.shape[1] + 1)])[replies.generators[pending]]
        rows = np.vstack([store.cuts.rows, np.full(found.shape[1], np.nan)])[replies.cuts[pending]]
        is_close = (rows * found).sum(axis=1) <= self.accuracy * norms(rows[:, 1:])
        terms = normals * found[:, 1:]
        falls = terms.sum(axis=1) < -tolerances.SAME * abs(terms).sum(axis=1)
        return pending[~np.where(found[:, 0] > 0, is_close | ~normals.any(axis=1), falls)]

    def _mixed(self, outcome: Outcome, normals: Array, choice: int, may_turn: bool) -> tuple[Outcome, Array]:
        """An interior-point method's outcome, mixed with the Slater points, and the normals of its dual."""
        if outcome.lifted is None or outcome.dual is None:
            return outcome, normals
        image, centre = self.store.mapping[:, 1:], self._slater_points.point(choice)
        outcome = outcome if centre is None else replace(outcome, lifted=centre.mixed(outcome.lifted))
        for own in self._slater_slopes(normals, may_turn):
            if outcome.dual is not None and (slater := self._slater_points.dual(own @ image, choice)) is not None:
                dual, share = self._slater_points.mixed_dual(outcome.dual, normals @ image, slater)
                return replace(outcome, dual=dual), normals + share * own
        return outcome, normals

    def _slater_slopes(self, normals: Array, may_turn: bool) -> Iterator[Array]:
        """Zero for a bounded set. Else those of the first query with the same signs, if no ray is parallel to it."""
        rays = unit(self.store.directions)
        if normals.any() and not len(rays):
            yield 0 * normals
        if normals.any() and may_turn and (rays @ unit(normals)).min(initial=1) > tolerances.CLEAR:
            yield self._first_slopes.setdefault(np.sign(normals).astype(np.int8).tobytes(), normals.copy())
