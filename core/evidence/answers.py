"""What a run's solves have shown, in the stated variables. A later run audits it again, and need not solve again."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from spectrapoly.core.numerics.scalars import Array

Form = Literal["conic", "linear", "trusted", "states"]


@dataclass(frozen=True, eq=False)
class Answers:
    """A run's points and cuts. They may come from a file, so nothing is believed that can be checked."""

    form: Form
    """The duals are for the rows of `ConicForm.of` if "conic", and of `ConicForm.of_linear` if "linear". The other two
    forms have none. With "states", the lifts are the short ones of a numerical range's `Observables`."""
    lifts: Array
    """Feasible points z and recession directions, one a row."""
    is_point: Array
    rows: Array
    """Valid inequalities a · x ≤ b, as (b, -a)."""
    duals: Array
    """One for each row."""
    touching: Array
    """For each row, the index of the point that was found with it, or -1."""
    slater_points: Array
    """Interior duals, each followed by its own row. The linear form needs none."""
    slater_of: Array
    """For each row, the Slater point whose face holds its dual."""
    decisions: tuple[Mapping[Any, Any] | None, ...] = ()
    """Of a support function: for each lift, the "values" that came with it, if any."""
    is_audited: bool = True
    """False for those of a set-up that has not ended. No result with a polyhedron may hold such answers."""

    def fitting(self, form: str, height: int) -> Answers | None:
        """What is of use for a form with so many rows: the finite lifts, and the duals if they are of that form."""
        is_finite = np.isfinite(self.lifts).all(axis=1)
        if self.form == "states" or not (is_finite & self.is_point).any():
            return None
        numbers = np.r_[np.where(is_finite, np.cumsum(is_finite) - 1, -1), -1]
        kept = self
        if not is_finite.all():
            kept = replace(
                self, lifts=self.lifts[is_finite], is_point=self.is_point[is_finite], touching=numbers[self.touching]
            )
        if self.form == form and self.duals.shape[1] == height:
            return kept
        none = self.touching[:0]
        return replace(
            kept,
            rows=self.rows[:0],
            duals=np.zeros((0, height)),
            touching=none,
            slater_points=self.slater_points[:0],
            slater_of=none,
        )

    def with_trusted(self, lift: Array, row: Array, decision: Mapping[Any, Any] | None) -> Answers:
        """With one more point and its cut, for answers that are taken on trust."""
        decisions = self.decisions
        if decisions or decision is not None:
            decisions = (*(decisions or (None,) * len(self.lifts)), decision)
        return replace(
            self,
            lifts=np.vstack([self.lifts, lift]),
            is_point=np.r_[self.is_point, True],
            rows=np.vstack([self.rows, row]),
            duals=np.zeros((len(self.rows) + 1, 0)),
            touching=np.r_[self.touching, len(self.lifts)],
            slater_of=np.r_[self.slater_of, 0],
            decisions=decisions,
        )

    def stretched(self, factors: Array) -> Answers:
        """The answers for the set with each coordinate multiplied by a positive factor."""
        divisors = np.r_[1, factors]
        slater_points = self.slater_points.copy()
        slater_points[:, -len(divisors) :] /= divisors
        return replace(self, rows=self.rows / divisors, slater_points=slater_points)
