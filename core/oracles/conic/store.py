"""The door of a conic model's store. Its answers are audited in batches, since a batch costs little more than one."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace

import numpy as np

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.embedding import ConicEmbedding
from spectrapoly.core.oracles.conic.evidence import ConicEvidence
from spectrapoly.core.oracles.duals import KnownCuts, Source
from spectrapoly.core.oracles.proximity import Directions
from spectrapoly.core.oracles.reduction import Reduction
from spectrapoly.core.oracles.store import NONE, Store

_BACKLOG = 500_000  # answers times rows: so many are audited in well under a second
_MOST_HALVINGS = 6  # of a batch that fails. If the set-up is at fault, every part fails, so this bounds the work.


class ConicStore(Store):
    """Takes the points from the oracle's pool, and the cuts with their duals from the evidence's sources.

    A cut's dual is kept as (y, f): the multipliers, and then the row that the solver proposed. The audit moves that row
    a little, so the search's facets are recognised by the proposed rows, and a later run audits those again.
    """

    kind = "conic"

    def __init__(self, reduction: Reduction, eps: float) -> None:
        embedding, evidence, audit = reduction.embedding, reduction.evidence, reduction.audit
        assert isinstance(embedding, ConicEmbedding) and isinstance(evidence, ConicEvidence)
        super().__init__(audit.origin, reduction.variables, audit.height + 1 + len(audit.origin))
        self._reduction, self._embedding, self._evidence, self._eps = reduction, embedding, evidence, eps
        self._pool = embedding.oracle.pool
        self.pool_ids = np.zeros(0, dtype=int)
        """For each of the pool's generators that has been looked at, its id or NONE."""
        self.terms = np.zeros(len(audit.origin))
        """For each coordinate, the largest size of the terms that add up to it at a point."""
        self.refusal: Unproved | None = None
        """Why the audit has turned some cut away, if it has."""
        self._rows_seen: dict[Hashable, int] = {}  # for each source of cuts
        self._slater_points: dict[Hashable, Array] = {}  # likewise
        self._source_of: dict[int, Hashable] = {}  # for each cut

    @property
    def proposed_rows(self) -> Array:
        """The cuts as the search has them."""
        return self.duals[:, self._reduction.audit.height :]

    @property
    def has_backlog(self) -> bool:
        """Whether so many answers wait that their audit would keep a stopped run from ending promptly."""
        waiting = len(self._pool.hull.is_point) - len(self.pool_ids)
        return waiting * self._reduction.audit.height > _BACKLOG

    def admit(self) -> None:
        """Audit the points and cuts that were found since the last call, and keep those that pass."""
        is_point, seen = self._pool.hull.is_point, len(self.pool_ids)
        self.pool_ids = np.r_[self.pool_ids, np.full(len(is_point) - seen, NONE)]
        _in_parts(seen + np.flatnonzero(is_point[seen:]), self._admit_points)
        for source in self._evidence.sources():
            self._admit_cuts(source)

    def require(self, indices: Array) -> None:
        """Raises Unproved unless these generators of the pool are in the store. Directions are audited only here."""
        self.admit()
        missing, is_point = indices[self.pool_ids[indices] == NONE], self._pool.hull.is_point
        if is_point[missing].any():
            self._admit_points(missing[is_point[missing]])
        if not is_point[missing].all():
            self._admit_directions()

    def answers(self) -> Answers:
        """With the Slater point of every source, even of one with no cut, since each spares a later run a solve."""
        height, numbers = self._reduction.audit.height, {key: i for i, key in enumerate(self._slater_points)}
        return replace(
            super().answers(),
            rows=self.proposed_rows,
            duals=self.duals[:, :height],
            slater_points=np.array(list(self._slater_points.values())).reshape(-1, self.duals.shape[1]),
            slater_of=np.array([numbers[self._source_of[cut]] for cut in range(len(self.touching))], dtype=int),
        )

    def _admit_points(self, indices: Array) -> None:
        found = self._reduction.audited_points(self._pool.generators[indices], self._eps)
        self.terms = np.maximum(self.terms, found.terms)
        self.pool_ids[indices] = self._keep_generators(np.ones(len(indices)), found.images, found.lifts)

    def _admit_directions(self) -> None:
        embedding, indices = self._embedding, np.flatnonzero(~self._pool.hull.is_point)
        lifts = self._evidence.direction_lifts(self._pool.generators[indices])
        if embedding.shape.ordering is None and embedding.cone is not None:
            axis = Directions.axis(embedding.cone).lifts[0]
        else:
            axis = lifts.sum(axis=0)
        found = self._reduction.audit.primal.directions(axis, lifts)
        stated = found.lifts[:, : self._reduction.variables]
        self.pool_ids[indices] = self._keep_generators(np.zeros(len(indices)), found.images, stated)

    def _admit_cuts(self, source: Source) -> None:
        self._slater_points[source.key] = source.whole_slater.vector
        new = np.arange(self._rows_seen.get(source.key, 0), len(source.rows))

        def admit(indices: Array) -> None:
            duals = np.hstack([source.duals(indices), source.rows[indices]])
            evidence = replace(source.evidence(indices), vectors=duals.__getitem__)
            valid = self._reduction.audit.inequalities([evidence], len(indices), self._embedding.origin)
            self._source_of |= dict.fromkeys(range(len(self.touching), len(self.touching) + len(indices)), source.key)
            self._keep_cuts(valid, duals, self._points_found_with(source.rows[indices]))

        self.refusal = _in_parts(new, admit) or self.refusal
        self._rows_seen[source.key] = len(source.rows)

    def _points_found_with(self, rows: Array) -> Array:
        """For each proposed row, the id of the point that the pool has with that cut, or NONE."""
        in_pool = KnownCuts(self._pool.cuts).indices_of(self._embedding.cuts(rows))
        return np.r_[self.pool_ids, NONE][np.r_[self._pool.touching, NONE][in_pool]]


def _in_parts(indices: Array, admit: Callable[[Array], None], halvings: int = _MOST_HALVINGS) -> Unproved | None:
    """Admit a batch, or else the halves of it that pass. Returns the audit's reason if some answer is turned away."""
    if not len(indices):
        return None
    try:
        admit(indices)
    except Unproved as refusal:
        if len(indices) == 1 or not halvings:
            return refusal
        first, second = (_in_parts(half, admit, halvings - 1) for half in np.array_split(indices, 2))
        return first or second
    return None
