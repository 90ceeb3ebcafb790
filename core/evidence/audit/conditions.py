"""Homogeneous conic conditions on a vector: the form in which the audit holds a set, and its dual."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spectrapoly.core.evidence.audit.cones.family import Family
from spectrapoly.core.evidence.audit.rows import Enclosure, Rows
from spectrapoly.core.numerics.scalars import Array

_CACHED = 40_000  # values of rows: so many stay in the cache through all passes of a test
_LEAST_BATCH = 8  # vectors, since a sparse product costs about as much for one as for these


@dataclass(frozen=True, eq=False)
class Conditions:
    """Some rows vanish, and others lie in cones. Rows that are in neither list are ignored."""

    rows: Rows
    equations: Array
    families: tuple[Family, ...]
    name: Callable[[int], str]
    """What a row is to the user, for a message."""
    perturbation: float = 0.0
    """The relative change of the data's entries that was needed to arrive at these conditions."""

    @cached_property
    def cones(self) -> tuple[Rows, list[Family]]:
        """The rows that lie in cones, and the families numbered accordingly."""
        used = np.zeros(self.rows.shape[0], dtype=bool)
        for family in self.families:
            used[family.rows] = True
        numbers = np.cumsum(used) - 1
        return self.rows.taken(np.flatnonzero(used)), [replace(f, rows=numbers[f.rows]) for f in self.families]

    @property
    def degree(self) -> int:
        """The number of eigenvalues of a vector in the cones. A face and the dual's face beside it share them out."""
        return sum(len(family.rows) * family.degree for family in self.families)

    def hold(self, vectors: Array, radii: Array | None = None) -> Array:
        """Whether all vectors within ``radii`` of each given one meet the conditions on the cones."""
        rows, families = self.cones
        holds: Array = np.all(np.isfinite(vectors), axis=0)
        batch = max(_CACHED // max(rows.shape[0], 1), _LEAST_BATCH)
        for start in range(0, len(holds), batch):
            own = slice(start, start + batch)
            values = rows.at(vectors[:, own], None if radii is None else radii[:, own])
            for family in families:
                holds[own] &= family.contains(values).all(axis=0)
        return holds

    def tight_row(self, vector: Enclosure) -> int | None:
        """A row of some member that a vector is not shown to be strictly inside, if there is one."""
        rows, families = self.cones
        values = rows.at(vector.middle, vector.radius)
        around = Enclosure(values.middle, np.maximum(2 * values.radius, np.finfo(float).tiny))
        for family, numbered in zip(self.families, families, strict=True):
            if len(tight := family.rows[~numbered.contains(around)[:, 0]]):
                return int(tight[0, 0])
        return None

    def with_equations(self, rows: Rows, name: Callable[[int], str]) -> Conditions:
        height = self.rows.shape[0]
        return replace(
            self,
            rows=self.rows.above(rows),
            equations=np.concatenate([self.equations, height + np.arange(rows.shape[0])]),
            name=lambda row: self.name(row) if row < height else name(row - height),
        )

    def flattened(self) -> Conditions:
        """The conditions on a vector whose opposite meets them too: all rows vanish."""
        every = np.unique(np.concatenate([self.equations, *(family.rows.ravel() for family in self.families)]))
        return replace(self, equations=every, families=())


def merged(families: Iterable[Family]) -> tuple[Family, ...]:
    """One family for each kind and size, and none that is empty."""
    groups: dict[tuple[type[Family], int], list[Family]] = {}
    for family in families:
        if family.rows.size:
            groups.setdefault((type(family), family.rows.shape[1]), []).append(family)
    return tuple(group[0].joined(group) for group in groups.values())
