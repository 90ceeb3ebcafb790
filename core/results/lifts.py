"""The lifted points behind a result's witnesses. Each is a convex combination of a few stored ones, formed when asked
for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics.convex_combinations import ConvexCombinations
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class Lifts:
    stored: Array
    combinations: ConvexCombinations | None = None
    """None if the stored rows are the lifts themselves."""

    def __len__(self) -> int:
        return len(self.stored if self.combinations is None else self.combinations)

    def __getitem__(self, rows: Any) -> Array:
        """For a slice or an array of indices."""
        return self.stored[rows] if self.combinations is None else self.combinations[rows].of(self.stored)

    def reordered(self, order: Array) -> Lifts:
        return Lifts(self.stored[order]) if self.combinations is None else Lifts(self.stored, self.combinations[order])

    @property
    def is_finite(self) -> Array:
        """For each lift. One beyond the range of doubles is NaN."""
        is_broken: Array = ~np.all(np.isfinite(self.stored), axis=1)
        return ~is_broken if self.combinations is None else self.combinations.of(1.0 * is_broken[:, None])[:, 0] == 0

    def are_combinations_of(self, answers: Answers | None) -> bool:
        """Whether the stored lifts are the first of those answers' own."""
        if answers is None or self.combinations is None:
            return False
        return np.array_equal(answers.lifts[: len(self.stored)], self.stored, equal_nan=True)
