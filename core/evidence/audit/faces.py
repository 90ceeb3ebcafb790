"""The face of the cones that a vector seems to lie in.

The face is a guess, but it is exactly a face. So its `inside` conditions imply the stated ones. And
if a direction lies strictly inside them, adding enough of it takes any vector that is strictly
inside the `outside` conditions into the stated cones.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.evidence.audit.conditions import Conditions, merged
from spectrapoly.core.evidence.audit.cones.family import Face, Family, Place
from spectrapoly.core.evidence.audit.rows import Terms
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class GuessedFace:
    """A face of all cones of ``conditions``."""

    conditions: Conditions
    face: Face

    @staticmethod
    def of(conditions: Conditions, values: Array, zeros: Array) -> GuessedFace:
        """The face that seems to hold the values of all rows, of which those below ``zeros`` are taken for noise."""
        face = Face()
        for family in conditions.families:
            face.extend(family.face(values[family.rows], zeros[family.rows]))
        return GuessedFace(conditions, face)

    @property
    def signature(self) -> tuple[bytes, int]:
        """Tells apart the faces that differ in their zero rows or in their size."""
        nullities = (member.nullity for member in self.face.slanted)
        return b"".join(rows.tobytes() for rows in self.face.vanishing), sum(nullities)

    def inside(self) -> Conditions:
        """The conditions that describe the face."""
        if not self.face.slanted and not any(rows.size for rows in self.face.vanishing):
            return self.conditions
        combinations: list[Terms] = []
        parts = [member.inside(self._placer(combinations)) for member in self.face.slanted]
        equations = [*self.face.vanishing, *(np.array(rows, dtype=int) for rows, _ in parts)]
        return self._rewritten(combinations, equations, [*self.face.slack, *(family for _, family in parts)])

    def outside(self) -> Conditions:
        """The conditions that hold on the cones, and vanish on the face."""
        combinations: list[Terms] = []
        families = [member.outside(self._placer(combinations)) for member in self.face.slanted]
        return self._rewritten(combinations, [], [*self.face.tight, *families])

    def _placer(self, combinations: list[Terms]) -> Place:
        def place(terms: Terms) -> int:
            if list(terms.values()) == [1]:
                return next(iter(terms))
            combinations.append(terms)
            return self.conditions.rows.shape[0] + len(combinations) - 1

        return place

    def _rewritten(self, combinations: list[Terms], equations: list[Array], families: list[Family]) -> Conditions:
        old, height = self.conditions, self.conditions.rows.shape[0]
        every = np.unique(np.concatenate([old.equations, *(rows.ravel() for rows in equations)]))
        new = replace(old, equations=every, families=merged(families))
        if not combinations:
            return new
        rows, dropped = old.rows.combined(combinations)
        return replace(
            new,
            rows=old.rows.above(rows),
            name=lambda row: old.name(row if row < height else next(iter(combinations[row - height]))),
            perturbation=old.perturbation + dropped,
        )
