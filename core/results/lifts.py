"""The lifted points behind a result's witnesses.

Each is a convex combination of a few stored ones, and is formed only when it is asked for.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics.convex_combinations import ConvexCombinations
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.observables import Observables


@dataclass(frozen=True, eq=False)
class Lifts:
    stored: Array
    combinations: ConvexCombinations | None = None
    """None if the stored rows are the lifts themselves."""
    observables: Observables | None = None
    """Those of a joint numerical range, if the stored rows are its short lifts."""

    def __len__(self) -> int:
        return len(self.stored if self.combinations is None else self.combinations)

    def __getitem__(self, rows: Any) -> Array:
        """For a slice or an array of indices."""
        if self.combinations is None:
            return self._whole(self.stored[rows])
        chosen = self.combinations[rows]
        if self.observables is None:
            return chosen.of(self.stored)
        used, members = np.unique(chosen.members, return_inverse=True)
        return replace(chosen, members=members.reshape(chosen.members.shape)).of(self._whole(self.stored[used]))

    def _whole(self, stored: Array) -> Array:
        return stored if self.observables is None else self.observables.whole_lifts(stored)

    def reordered(self, order: Array) -> Lifts:
        if self.combinations is None:
            return replace(self, stored=self.stored[order])
        return replace(self, combinations=self.combinations[order])

    @property
    def is_finite(self) -> Array:
        """Whether each lift is finite. A stored lift that is beyond the range of doubles holds NaN."""
        is_broken: Array = ~np.all(np.isfinite(self.stored), axis=1)
        return ~is_broken if self.combinations is None else self.combinations.of(1.0 * is_broken[:, None])[:, 0] == 0

    def are_combinations_of(self, answers: Answers | None) -> bool:
        """Whether these are combinations of stored rows with which the answers' own lifts begin."""
        if answers is None or self.combinations is None:
            return False
        return np.array_equal(answers.lifts[: len(self.stored)], self.stored, equal_nan=True)
