"""Support queries whose cuts are taken on trust. Each is dear, so none is put twice, or if a ray answers it."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectrapoly.core.bodies.linear.answer_book import NONE
from spectrapoly.core.bodies.linear.asker import Asker, Replies
from spectrapoly.core.bodies.linear.programs import Outcome
from spectrapoly.core.bodies.linear.repair import Checked
from spectrapoly.core.bodies.trusted.book import TrustedBook
from spectrapoly.core.evidence.report import shown
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.problem import Fault

_CLOSED = 1e-9  # of the terms of a value: a bound that is this near its point has no gap but for rounding
_NOISE = 1e-5  # of the set's size: a solver's tolerances let answers cross by so much
_HARMLESS = 0.25  # of the accuracy: answers that cross by less only move the cut out


@dataclass(frozen=True, eq=False)
class TrustedAnswer:
    """What has come of minimising costs · z."""

    generator: Checked | None = None
    """One audited row: (1, z) for a point, or (0, z) for a direction along which the costs fall."""
    bound: float | None = None
    """The least value that the costs can have."""
    decision: Mapping[Any, Any] | None = None


class TrustedAsker(Asker):
    """A subclass writes `answers`. A fault or a contradiction goes to the solver, which then ends the run."""

    book: TrustedBook

    def __init__(self, book: TrustedBook, accuracy: float = math.inf) -> None:
        super().__init__(book, accuracy)
        self.solver = book.programs.solver
        self._known: dict[bytes, tuple[int, int]] = {}

    @abstractmethod
    def answers(self, costs: Array, gaps: Array) -> list[TrustedAnswer]:
        """For the first rows, up to a stop. A point may fall short of its bound by its entry of ``gaps``."""

    def lowest(self, slopes: Array, may_turn: bool = True) -> Replies:
        keys = [(row + 0.0).tobytes() for row in slopes]
        new = {key: row for key, row in zip(keys, slopes, strict=True) if key not in self._known}
        for key, row in list(new.items()):
            if (reply := self._evident(row)) is not None:
                self._known[key] = reply
                del new[key]
        if new:
            self._ask(new)
        generators, cuts = np.array([self._known.get(key, (NONE, NONE)) for key in keys], int).reshape(-1, 2).T
        return Replies(generators, cuts)

    def vertex_proposals(self, slopes: Array) -> list[Outcome]:
        """They are in the book at once, since each may have taken minutes."""
        found = self.lowest(slopes).generators
        return [
            Outcome("failed") if i == NONE else Outcome("optimal", self.book.lifts(np.array([i]))[0]) for i in found
        ]

    def enter_vertices(self, slopes: Array, outcomes: list[Outcome]) -> Replies:
        return Replies.none(len(slopes)) if self.solver.is_spent else self.lowest(slopes)

    @property
    def noise(self) -> float:
        return _HARMLESS * self.accuracy if self.accuracy < math.inf else 0.0

    def owned_gaps(self, replies: Replies) -> Array:
        gaps, has_cut = np.zeros(len(replies.cuts)), replies.cuts != NONE
        if has_cut.any() and self.book.is_point.any():
            rows = self.book.cuts.rows[replies.cuts[has_cut]]
            gaps[has_cut] = (rows @ self.book.generators[self.book.is_point].T).min(axis=1) / norms(rows[:, 1:])
        return gaps

    def _evident(self, slopes: Array) -> tuple[int, int] | None:
        """The reply if it needs no solve: a known ray falls, or the function is constant on the set."""
        book = self.book
        rays = np.flatnonzero(~book.is_point)
        terms = slopes * book.generators[rays, 1:]
        if (falls := terms.sum(axis=1) < -tolerances.SAME * abs(terms).sum(axis=1)).any():
            return int(rays[np.argmax(falls)]), NONE
        if self._costs(slopes).any() or not book.is_point.any():
            return None
        point = int(np.argmax(book.is_point))
        return point, book.add_cut(slopes, float(slopes @ book.mapping[:, 0]), 0.0, point) if slopes.any() else NONE

    def _costs(self, slopes: Array) -> Array:
        """No ray falls, so the weights of the rays are best at 0 and cost nothing."""
        costs = slopes @ self.book.mapping[:, 1:]
        weights = self.book.ray_weights
        terms = abs(slopes) @ abs(self.book.mapping[:, 1 + weights])
        costs[..., weights] *= costs[..., weights] < -tolerances.SAME * terms
        return costs

    def _ask(self, queries: dict[bytes, Array]) -> None:
        slopes = np.array(list(queries.values()))
        gaps = norms(slopes) * (self.accuracy if self.accuracy < math.inf else 0.0)
        for key, row, answer in zip(queries, slopes, self.answers(self._costs(slopes), gaps), strict=False):
            if (reply := self._entered(row, answer)) is None:
                return
            if reply != (NONE, NONE):
                self._known[key] = reply

    def _entered(self, slopes: Array, answer: TrustedAnswer) -> tuple[int, int] | None:
        """The indices of the answer's generator and cut. None if it contradicts the others, and is left out."""
        book, checked = self.book, answer.generator
        has_generator = checked is not None and bool(checked.passed[0])
        found = book.generators_of(checked.vectors) if checked is not None and has_generator else book.generators[:0]
        level = None if answer.bound is None or not slopes.any() else answer.bound + slopes @ book.mapping[:, 0]
        if clash := self._contradiction(found[found[:, 0] > 0, 1:], slopes, level):
            self.solver.fault = Fault(f"the answers of {book.lift.trusted_party} contradict each other: {clash}")
            return None
        generator = int(book.add_checked(checked)[0]) if checked is not None and has_generator else NONE
        if generator != NONE and answer.decision is not None:
            book.decisions[generator] = answer.decision
        if level is None:
            return generator, NONE
        if generator == NONE:
            return NONE, book.add_cut(slopes, level, tolerances.ROUNDING * abs(level), NONE)
        value = float(slopes @ book.generators[generator, 1:])
        terms = float(abs(slopes) @ abs(book.mapping) @ abs(book.lifts(np.array([generator]))[0]))
        rounding = (len(slopes) + 2) * tolerances.ROUNDING * terms
        if value - level <= _CLOSED * terms:  # the hull method needs the cut to pass through its point
            return generator, book.add_cut(slopes, value, max(value - level, 0) + rounding, generator)
        return generator, book.add_cut(slopes, level, rounding, generator)

    def _contradiction(self, new_points: Array, slopes: Array, level: float | None) -> str:
        """What is wrong if a new point lies clearly beyond an old cut, or any point beyond the new one. Else empty."""
        book = self.book
        points = np.vstack([book.points, new_points])
        new_rows = book.cuts.rows[:0] if level is None else np.r_[-level, slopes][None]
        if not len(points):
            return ""
        noise = _NOISE * np.ptp(points, axis=0).max() + tolerances.VERIFY * abs(points).max(axis=0)
        for rows, tried in ((book.cuts.rows, new_points), (new_rows, points)):
            if not len(rows) or not len(tried):
                continue
            lengths = norms(rows[:, 1:])[:, None]
            excess = -(rows[:, :1] + rows[:, 1:] @ tried.T) / lengths
            allowed = np.maximum(abs(rows[:, 1:]) @ noise[:, None] / lengths, self.noise)
            if (excess > allowed).any():
                row, point = np.unravel_index(np.argmax(excess - allowed), excess.shape)
                direction, by = shown(0.0 - unit(rows[row, 1:])), excess[row, point]
                return f"in the direction {direction}, a point lies {by:.3g} beyond the bound (in the result's units)"
        return ""
