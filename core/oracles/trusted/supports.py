"""Support queries whose cuts are taken on trust. Each is expensive, so none is put twice, or if a ray answers it."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.report import shown
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.programs import Outcome
from spectrapoly.core.oracles.linear.repair import Checked
from spectrapoly.core.oracles.linear.support_solver import Replies, VertexSolver
from spectrapoly.core.oracles.store import NONE
from spectrapoly.core.oracles.trusted.store import TrustedStore
from spectrapoly.core.ports.problem import Fault

_CLOSED = 1e-9  # of the terms of a value: a bound that is this near its point has no gap but for rounding
_NOISE = 1e-5  # of the set's size: a solver's tolerances let answers cross by so much
_HARMLESS = 0.25  # of the accuracy: answers that cross by less only move the cut out
_HARMLESS_AT_FIRST = 0.01  # of the set's size, while the units are sought: no ε that is of use allows for more


@dataclass(frozen=True, eq=False)
class TrustedAnswer:
    """What has come of minimising costs · z."""

    generator: Checked | None = None
    """One audited row: (1, z) for a point, or (0, z) for a direction along which the costs fall."""
    bound: float | None = None
    """The least value that the costs can have."""
    decision: Mapping[Any, Any] | None = None


class TrustedSupports(VertexSolver):
    """A subclass writes `answers`. A fault or a contradiction goes to the solver, which then ends the run."""

    store: TrustedStore

    def __init__(self, store: TrustedStore, accuracy: float = math.inf) -> None:
        super().__init__(store, accuracy)
        self.solver = store.solver
        self.is_provisional = False
        """Whether ε is not known yet. A later run then judges these answers again, with `check_known_answers`."""
        self._known: dict[bytes, tuple[int, int]] = {}
        self._batch: tuple[Array, list[TrustedAnswer]] = np.zeros(0), []
        """The normals of the batch that is being solved, and its answers so far."""

    @abstractmethod
    def answers(self, costs: Array, gaps: Array) -> list[TrustedAnswer]:
        """For the first rows, up to a stop. A point may fall short of its bound by its entry of ``gaps``."""

    def lowest(self, normals: Array, may_turn: bool = True) -> Replies:
        keys = [(row + 0.0).tobytes() for row in normals]
        new = {key: row for key, row in zip(keys, normals, strict=True) if key not in self._known}
        for key, row in list(new.items()):
            if (reply := self._evident(row)) is not None:
                self._known[key] = reply
                del new[key]
        if new:
            self._ask(new)
        generators, cuts = np.array([self._known.get(key, (NONE, NONE)) for key in keys], int).reshape(-1, 2).T
        return Replies(generators, cuts)

    def vertex_proposals(self, normals: Array) -> list[Outcome]:
        """They are in the store at once, since each may have taken minutes."""
        found = self.lowest(normals).generators
        return [
            Outcome("failed") if i == NONE else Outcome("optimal", self.store.lifts(np.array([i]))[0]) for i in found
        ]

    def enter_vertices(self, normals: Array, outcomes: list[Outcome]) -> Replies:
        return Replies.none(len(normals)) if self.solver.is_spent else self.lowest(normals)

    @property
    def noise(self) -> float:
        return _HARMLESS * self.accuracy if self.accuracy < math.inf else 0.0

    def reported_gaps(self, replies: Replies) -> Array:
        gaps, has_cut = np.zeros(len(replies.cuts)), replies.cuts != NONE
        if has_cut.any() and self.store.is_point.any():
            rows = self.store.cuts.rows[replies.cuts[has_cut]]
            gaps[has_cut] = (rows @ self.store.generators[self.store.is_point].T).min(axis=1) / norms(rows[:, 1:])
        return gaps

    def _evident(self, normals: Array) -> tuple[int, int] | None:
        """The reply if it needs no solve: a known ray falls, or the function is constant on the set."""
        store = self.store
        rays = np.flatnonzero(~store.is_point)
        terms = normals * store.generators[rays, 1:]
        if (falls := terms.sum(axis=1) < -tolerances.SAME * abs(terms).sum(axis=1)).any():
            return int(rays[np.argmax(falls)]), NONE
        if self._costs(normals).any() or not store.is_point.any():
            return None
        point = int(np.argmax(store.is_point))
        return point, store.add_cut(
            normals, float(normals @ store.mapping[:, 0]), 0.0, point
        ) if normals.any() else NONE

    def _costs(self, normals: Array) -> Array:
        """No ray falls, so the weights of the rays are best at 0 and cost nothing."""
        costs = normals @ self.store.mapping[:, 1:]
        weights = self.store.ray_weights
        terms = abs(normals) @ abs(self.store.mapping[:, 1 + weights])
        costs[..., weights] *= costs[..., weights] < -tolerances.SAME * terms
        return costs

    def _ask(self, queries: dict[bytes, Array]) -> None:
        normals = np.array(list(queries.values()))
        gaps = norms(normals) * (self.accuracy if self.accuracy < math.inf else 0.0)
        costs, answers = self._costs(normals), list[TrustedAnswer]()
        self._batch = normals, answers
        with self.solver.holding_stops():
            for step in self.solver.parts(len(normals)):
                answers.extend(self.answers(costs[step], gaps[step]))
                if self.solver.is_spent or len(answers) < step.stop:
                    break
        self._batch = normals[:0], []
        found = np.vstack([self.store.generators, *map(self._generator_of, answers)])
        points = found[found[:, 0] > 0, 1:]
        allowed = self._allowed_crossing(points)
        for key, row, answer in zip(queries, normals, answers, strict=False):
            if (reply := self._entered(row, self._covering(row, answer, points), allowed)) is None:
                return
            if reply != (NONE, NONE):
                self._known[key] = reply

    def answers_so_far(self) -> Answers:
        """The store's answers, and those of a batch that has not ended. A batch enters as a whole, since all its points
        are needed to tell round-off from a contradiction."""
        known = self.store.answers()
        for row, answer in zip(*self._batch, strict=False):
            found = self._generator_of(answer)
            if answer.generator is not None and answer.bound is not None and found[:, 0].any() and row.any():
                cut = np.r_[-answer.bound - row @ self.store.mapping[:, 0], row]
                known = known.with_trusted(answer.generator.vectors[0, 1:], cut, answer.decision)
        return known

    def check_known_answers(self) -> None:
        """For answers that an earlier run has found, when the accuracy was coarser or not known."""
        store = self.store
        self._are_contradictory(store.cuts.rows, store.points, self._allowed_crossing(store.points))

    def _covering(self, normals: Array, answer: TrustedAnswer, points: Array) -> TrustedAnswer:
        """While the units are sought: the answer with a bound that also covers the points that cross it by round-off.

        That round-off may be all the range that a coordinate has, and is then large in the units that are found.
        """
        if not self.is_provisional or answer.bound is None or not len(points):
            return answer
        least = float((points @ normals).min() - normals @ self.store.mapping[:, 0])
        is_round_off = 0 < answer.bound - least <= abs(normals) @ self._round_off(points)
        return replace(answer, bound=least) if is_round_off else answer

    def _generator_of(self, answer: TrustedAnswer) -> Array:
        """One row, or none if the answer has no generator that has passed the audit."""
        checked = answer.generator
        return (
            self.store.generators[:0] if checked is None else self.store.generators_of(checked.vectors[checked.passed])
        )

    def _entered(self, normals: Array, answer: TrustedAnswer, allowed: Array) -> tuple[int, int] | None:
        """The indices of the answer's generator and cut. None if it contradicts the others, and is left out."""
        store, checked, found = self.store, answer.generator, self._generator_of(answer)
        new_points = found[found[:, 0] > 0, 1:]
        level = None if answer.bound is None or not normals.any() else answer.bound + normals @ store.mapping[:, 0]
        new_rows = store.cuts.rows[:0] if level is None else np.r_[-level, normals][None]
        if self._are_contradictory(store.cuts.rows, new_points, allowed):
            return None
        if self._are_contradictory(new_rows, np.vstack([store.points, new_points]), allowed):
            return None
        generator = int(store.add_checked(checked)[0]) if checked is not None and len(found) else NONE
        if generator != NONE and answer.decision is not None:
            store.decisions[generator] = answer.decision
        if level is None:
            return generator, NONE
        if generator == NONE:
            return NONE, store.add_cut(normals, level, tolerances.ROUNDING * abs(level), NONE)
        value = float(normals @ store.generators[generator, 1:])
        terms = float(abs(normals) @ abs(store.mapping) @ abs(store.lifts(np.array([generator]))[0]))
        rounding = (len(normals) + 2) * tolerances.ROUNDING * terms
        if value - level <= _CLOSED * terms:  # the hull method needs the cut to pass through its point
            return generator, store.add_cut(normals, value, max(value - level, 0) + rounding, generator)
        return generator, store.add_cut(normals, level, rounding, generator)

    def _allowed_crossing(self, points: Array) -> Array:
        """For each coordinate, how far a solver's tolerances may move an answer for a set with these points."""
        if not len(points):
            return np.zeros(points.shape[1])
        spread = (_HARMLESS_AT_FIRST if self.is_provisional else _NOISE) * np.ptp(points, axis=0).max()
        return spread + tolerances.VERIFY * abs(points).max(axis=0) + self._round_off(points)

    def _round_off(self, points: Array) -> Array:
        """For each coordinate. The largest one leaves its round-off in the others, also where those should be 0."""
        own = np.delete(self.store.mapping[:, 1:], self.store.ray_weights, axis=1)
        units = abs(own).max(axis=1, initial=0)  # a scale is a change of the map
        units = np.where(units > 0, units, 1.0)
        return tolerances.RESOLUTION * units * abs(points / units).max() + self._own_round_off()

    def _own_round_off(self) -> Array | float:
        """For each coordinate, the round-off that the answers have even where it is 0 at all points."""
        return 0.0

    def _are_contradictory(self, rows: Array, points: Array, allowed: Array) -> bool:
        """Whether some point lies clearly beyond some cut. That is a fault, which ends the run."""
        if not len(rows) or not len(points):
            return False
        lengths = norms(rows[:, 1:])[:, None]
        excess = -(rows[:, :1] + rows[:, 1:] @ points.T) / lengths
        beyond = excess - np.maximum(abs(rows[:, 1:]) @ allowed[:, None] / lengths, self.noise)
        if not (beyond > 0).any():
            return False
        row, point = np.unravel_index(np.argmax(beyond), beyond.shape)
        self.solver.fault = Fault(
            f"the answers of {self.store.lift.trusted_party} contradict each other: in the direction "
            f"{shown(0.0 - unit(rows[row, 1:]))}, a point lies {excess[row, point]:.3g} beyond the bound "
            "(in the result's units)"
        )
        return True
