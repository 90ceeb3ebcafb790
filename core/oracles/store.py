"""The store of audited answers: every point, recession direction and cut that a run has found and may rely on.

A solve gives a point and a cut. Both are audited once, as they enter the store, and all that a result claims then
follows from them by geometry. Entries are only ever added, so an entry's row number serves as its id. A result and a
checkpoint hold a snapshot of the store, its `Answers`.

This class does the keeping. The audit at its door is different mathematics for each kind of set, and is in a subclass:
conic/store.py, linear/store.py, states/store.py and trusted/store.py each have one.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from spectrapoly.core.evidence.answers import Answers, Form
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.audit.rows import Enclosure
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.observables import Observables

NONE = -1
"""The id of an answer that is missing, or has failed the audit."""


@dataclass(frozen=True, eq=False)
class _GrowingRows:
    """Rows that are as long as the model. Appending copies the earlier ones only when their buffer is full."""

    buffer: Array
    count: int = 0

    @property
    def rows(self) -> Array:
        return self.buffer[: self.count]

    def appended(self, new: Array) -> _GrowingRows:
        buffer, count = self.buffer, self.count + len(new)
        if count > len(buffer):
            buffer = np.empty((2 * count, buffer.shape[1]))
            buffer[: self.count] = self.rows
        buffer[self.count : count] = new
        return _GrowingRows(buffer, count)


@dataclass(frozen=True, eq=False)
class _Entries:
    """A store's arrays. They are replaced in one step, so that Ctrl-C cannot leave half an answer in the store."""

    generators: Array
    radii: Array
    lifts: _GrowingRows
    cuts: Functions
    duals: _GrowingRows
    touching: Array
    perturbation: float = 0.0


class Store:
    """A generator is (1, x) for a point and (0, d) for a direction. The cut a · x ≤ b is the row (b, -a)."""

    kind: ClassVar[Form]
    """Which of the set's descriptions the duals belong to."""
    observables: Observables | None = None
    """Those of a joint numerical range, whose store keeps short lifts in place of z."""

    def __init__(self, origin: Array, variables: int, dual_length: int) -> None:
        """The errors of the cuts are measured about ``origin``. A lift has an entry for each of the ``variables``."""
        no_rows = np.zeros((0, len(origin) + 1))
        self._entries = _Entries(
            generators=no_rows,
            radii=no_rows[:, 1:],
            lifts=_GrowingRows(np.zeros((0, variables))),
            cuts=Functions(no_rows, no_rows, origin),
            duals=_GrowingRows(np.zeros((0, dual_length))),
            touching=np.zeros(0, dtype=int),
        )
        self.decisions: dict[int, Mapping[Any, Any]] = {}
        """What a support function has returned as its "values", by the id of the point."""

    @property
    def generators(self) -> Array:
        return self._entries.generators

    @property
    def is_point(self) -> Array:
        return self.generators[:, 0] > 0

    @property
    def points(self) -> Array:
        return self.generators[self.is_point, 1:]

    @property
    def directions(self) -> Array:
        return self.generators[~self.is_point, 1:]

    @property
    def images(self) -> Enclosure:
        """The generators without their first entry, and how far each can be from the exact image of its lift."""
        return Enclosure(self.generators[:, 1:], self._entries.radii)

    @property
    def decision_variables(self) -> Array:
        """For each generator, the values z of the model's variables."""
        return self._entries.lifts.rows

    def lifts(self, ids: Array) -> Array:
        """The rows (1, z) and (0, z) of some generators."""
        return np.hstack([self.generators[ids, :1], self.decision_variables[ids]])

    @property
    def cuts(self) -> Functions:
        return self._entries.cuts

    @property
    def duals(self) -> Array:
        """For each cut, the vector that proves it."""
        return self._entries.duals.rows

    @property
    def touching(self) -> Array:
        """For each cut, the id of the point that was found with it, or NONE."""
        return self._entries.touching

    @property
    def perturbation(self) -> float:
        """The largest relative change of the data that some entry needs to be exact."""
        return self._entries.perturbation

    def answers(self) -> Answers:
        """A snapshot, for a result or a checkpoint."""
        rows, ids = self.cuts.rows, range(len(self.generators))
        return Answers(
            form=self.kind,
            lifts=self.decision_variables,
            is_point=self.is_point,
            rows=rows,
            duals=self.duals,
            touching=self.touching,
            slater_points=np.zeros((0, self.duals.shape[1] + rows.shape[1])),
            slater_of=np.zeros(len(rows), dtype=int),
            decisions=tuple(map(self.decisions.get, ids)) if self.decisions else (),
        )

    def _keep_generators(self, is_point: Array, images: Enclosure, lifts: Array, perturbation: float = 0.0) -> Array:
        """Add generators that have passed the audit, with their z. Returns their ids."""
        old = self._entries
        self._entries = replace(
            old,
            generators=np.vstack([old.generators, np.c_[is_point, images.middle]]),
            radii=np.vstack([old.radii, images.radius]),
            lifts=old.lifts.appended(lifts),
            perturbation=max(old.perturbation, perturbation),
        )
        return len(old.generators) + np.arange(len(lifts))

    def _keep_cuts(self, cuts: Functions, duals: Array, touching: Array, perturbation: float = 0.0) -> Array:
        """Add cuts that have passed the audit. Returns their ids."""
        old = self._entries
        self._entries = replace(
            old,
            cuts=Functions.joined([old.cuts, cuts]),
            duals=old.duals.appended(duals),
            touching=np.r_[old.touching, touching],
            perturbation=max(old.perturbation, perturbation),
        )
        return len(old.touching) + np.arange(len(touching))


def spread_ids(ids: Array, has_passed: Array) -> Array:
    """The ids of the entries that have passed, each in its place among all that were offered, and else NONE."""
    spread = np.full(len(has_passed), NONE)
    spread[has_passed] = ids
    return spread
