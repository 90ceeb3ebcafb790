"""The store of a joint numerical range. A point is kept as the vector of its pure state, and a cut needs no dual."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.audit.observables import ObservablesAudit
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.polyhedral_store import PolyhedralStore
from spectrapoly.core.oracles.store import NONE, spread_ids
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.sets.observables import Observables


class StateStore(PolyhedralStore):
    """Its lifts are the short ones of `Observables`."""

    kind = "states"
    observables: Observables

    def __init__(self, observables: Observables, mapping: Array, solver: Solver) -> None:
        """``mapping`` is that of `Observables.map_of`."""
        super().__init__(solver, len(mapping), observables.short_length, dual_length=0)
        self.observables, self.mapping = observables, mapping
        self._audit = ObservablesAudit(observables, mapping)

    def terms(self) -> Array:
        return self._audit.terms

    def evident_directions(self) -> Array:
        """A lift with the weight 1 for each added ray that the map does not send to 0."""
        rays = self.mapping[:, 1 + len(self.observables.matrices) :]
        return np.eye(self.observables.rays, 1 + self.observables.short_length, 1)[rays.any(axis=0)]

    def add_lifts(self, lifts: Array) -> Array:
        is_point = lifts[:, 0] > 0
        images, is_sound = self._audit.generators(is_point, lifts[:, 1:])
        return spread_ids(self._keep_generators(is_point[is_sound], images[is_sound], lifts[is_sound, 1:]), is_sound)

    def add_cuts(self, rows: Array, touching: Array) -> Array:
        """Audit inequalities (b, -a), and keep those that pass. Returns the id of each, or NONE."""
        cuts, changes = self._audit.cuts(rows)
        has_passed = np.isfinite(changes)
        no_duals, change = np.zeros((has_passed.sum(), 0)), float(changes[has_passed].max(initial=0))
        return spread_ids(self._keep_cuts(cuts[has_passed], no_duals, touching[has_passed], change), has_passed)

    def adopt(self, earlier: Answers) -> None:
        if earlier.form != self.kind:
            return
        ids = np.r_[self.add_lifts(np.c_[earlier.is_point, earlier.lifts]), NONE]
        for batch in self.batches(np.arange(len(earlier.rows))):
            self.add_cuts(earlier.rows[batch], ids[earlier.touching[batch]])

    def batches(self, indices: Array) -> Iterator[Array]:
        """Split the indices into batches. Each index needs a matrix, so larger matrices make smaller batches."""
        count = max(tolerances.CHUNK // (2 * self.observables.states.size) ** 2, 1)
        return (indices[start : start + count] for start in range(0, len(indices), count))
