"""All that a study knows: its request, its questions, and the answers that it was told."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.regions.measure import Measure

_HARMLESS = 0.01  # of ε, or of the ranges until the units are known: answers that cross by less only move a cut out
_LEAST_RANGE = 0.01  # of a coordinate's values: the first few points may not show that it has a range


@dataclass(frozen=True, eq=False)
class Question:
    """A solve for the user to make: maximise ``direction`` · x over the set."""

    id: int
    """The number by which `Study.tell` takes the answer."""
    direction: Array
    """It has length 1, and is in the user's own units."""


@dataclass(frozen=True, eq=False)
class Told:
    """One solve's answer."""

    id: int | None
    """That of its question, or None for a solve that was made elsewhere."""
    direction: Array
    point: Array
    bound: float
    """No point of the set has a larger product with the direction."""
    values: Mapping[Any, Any] | None

    @property
    def label(self) -> str:
        return "an added solve" if self.id is None else f"the answer to question {self.id}"


@dataclass(eq=False)
class Record:
    names: tuple[str, ...]
    """One for each coordinate. They are empty if the study has only a dimension."""
    eps: float
    is_a_front: bool
    has_automatic_units: bool
    scale: Array | None
    """None until automatic units are measured."""
    questions: list[Question] = field(default_factory=list)
    """The first has the id 1."""
    failed: set[int] = field(default_factory=set)
    told: list[Told] = field(default_factory=list)
    measure: Measure | None = None
    """What eps bounds, if not the distance of the vertices."""

    def question(self, number: int) -> Question:
        if not 1 <= number <= len(self.questions):
            raise InputError(f"there is no question {number}; this study has asked {len(self.questions)}")
        return self.questions[number - 1]

    def unanswered(self, has_failed: bool) -> list[Question]:
        """The questions that have failed, or else those that are pending."""
        answered = {answer.id for answer in self.told}
        return [q for q in self.questions if q.id not in answered and (q.id in self.failed) == has_failed]

    def add(self, new: Told) -> None:
        """Raises InputError, and changes nothing, if the answer contradicts itself or an earlier one."""
        every = [*self.told, new]
        directions, points = np.array([each.direction for each in every]), np.array([each.point for each in every])
        bounds, allowed = np.array([each.bound for each in every]), self._allowed_crossings(directions, points)
        for cut, excess in enumerate(directions @ new.point - bounds):
            if excess > allowed[cut]:
                whose = "its own bound" if every[cut] is new else f"the bound of {every[cut].label}"
                raise InputError(
                    f"{new.label} is refused: its point lies {excess:.3g} beyond {whose}, so the two contradict each "
                    "other"
                )
        excesses = points @ new.direction - new.bound
        if excesses.max() > allowed[-1]:
            better = every[int(np.argmax(excesses))].label
            raise InputError(
                f"{new.label} is refused: the point of {better} is {excesses.max():.3g} farther in its direction, "
                "so the two contradict each other"
            )
        if not any(each.id == new.id and _are_equal(each, new) for each in self.told):
            self.told.append(new)

    def withdraw(self, number: int) -> None:
        """Forget a question's answers, and the automatic units, which may have come from them."""
        self.told = [answer for answer in self.told if answer.id != self.question(number).id]
        self.failed.add(number)
        if self.has_automatic_units:
            self.scale = None

    def _allowed_crossings(self, directions: Array, points: Array) -> Array:
        """For each direction, by how much a solver's tolerances may put a point beyond its bound."""
        sizes = abs(points).max(axis=0)
        rounding = tolerances.VERIFY * abs(directions) @ sizes + tolerances.RESOLUTION * sizes.max()
        if self.scale is not None:
            return rounding + _HARMLESS * self.eps * norms(directions * self.scale)
        return rounding + _HARMLESS * norms(directions * np.maximum(np.ptp(points, axis=0), _LEAST_RANGE * sizes))

    def covering_bounds(self) -> Array:
        """The bounds of the answers, each moved out until it holds for all points."""
        if not self.told:
            return np.zeros(0)
        directions, points = np.array([a.direction for a in self.told]), np.array([a.point for a in self.told])
        return np.maximum([answer.bound for answer in self.told], (directions @ points.T).max(axis=1))

    def answers(self, variables: int) -> Answers | None:
        """For a set with so many lifted variables, of which the first are the coordinates."""
        if not self.told:
            return None
        lifts = np.zeros((len(self.told), variables))
        lifts[:, : len(self.names)] = [answer.point for answer in self.told]
        rows = np.c_[self.covering_bounds(), [0.0 - answer.direction for answer in self.told]]
        # A front includes all that is worse, so it has no bound in a direction that rewards a larger objective.
        touching = np.flatnonzero((rows[:, 1:] >= 0).all(axis=1) | (not self.is_a_front))
        decisions = tuple(answer.values for answer in self.told)
        return Answers(
            form="trusted",
            lifts=lifts,
            is_point=np.ones(len(lifts), dtype=bool),
            rows=rows[touching],
            # Trusted answers have no duals, and so no interior duals to Slater point them.
            duals=np.zeros((len(touching), 0)),
            touching=touching,
            slater_points=rows[:0],
            slater_of=0 * touching,
            decisions=decisions if any(each is not None for each in decisions) else (),
        )


def _are_equal(first: Told, second: Told) -> bool:
    return (
        np.array_equal(first.direction, second.direction)
        and np.array_equal(first.point, second.point)
        and first.bound == second.bound
    )
