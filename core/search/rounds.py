"""One round: which generators to ask about, and which of their cuts to make."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.halfspaces import independent_cuts, pairs_below
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.oracle import Contacts
from spectrapoly.core.search.outer_approximation import OuterApproximation
from spectrapoly.core.search.run import RunState

_REMOVED = -16 * tolerances.ROUNDING  # a unit generator must be this far beyond a unit cut
_SHALLOW = 1e-2  # the depth of a cut, as a share of its vertex's distance from its witness
_MOST_IDLE_GROWTH = 8
_FALLEN = 0.9  # the largest error has made headway when it is below this share of what it was
GAP_TOO_LARGE = "the gap that the solver leaves between its point and its bound is as large as eps"
STALLED = "the solver's answers are not accurate enough to reach the tolerance"


class KnownContacts:
    """The answers for the generators last asked about, so that none is asked about twice."""

    def __init__(self) -> None:
        self._keys = np.zeros(0, dtype=np.uint64)
        self._order = np.zeros(0, dtype=int)
        self._contacts: Contacts | None = None

    def contacts(self, keys: Array, targets: Array, query: Callable[[Array], Contacts]) -> Contacts:
        """An answer for each target. A stale one would do no harm: its point and cut are still valid."""
        if self._contacts is not None and np.array_equal(keys, self._keys):
            return self._contacts
        order = np.argsort(keys)
        if self._contacts is None or not len(self._keys):
            found = query(targets)
        else:
            places = np.empty(len(keys), dtype=int)
            places[order] = self._order.take(np.searchsorted(self._keys[self._order], keys[order]), mode="clip")
            new = np.flatnonzero(self._keys[places] != keys)
            found = self._contacts[places]
            if len(new):
                fresh = query(targets.take(new, axis=0))
                found.points[new], found.cuts[new] = fresh.points, fresh.cuts
        self._keys, self._order, self._contacts = keys, order, found
        return found


class Headway:
    """Ends a search in which the far vertices multiply, but their cuts are shallow and their errors do not fall."""

    def __init__(self) -> None:
        self._error, self._vertices = np.inf, 0

    def check(self, errors: Array, depths: Array) -> None:
        if errors.max() < _FALLEN * self._error or (depths > _SHALLOW * errors).any():
            self._error, self._vertices = errors.max(), len(errors)
        elif len(errors) > _MOST_IDLE_GROWTH * self._vertices:
            raise NumericalError(STALLED)


def choose(run: RunState, approximation: OuterApproximation, bad: Array, cuts: Array, badness: Array) -> Array:
    """The cuts for one round: worst generator first, skipping those that a chosen cut removes."""
    generators, normals = approximation.generators[bad], unit(cuts)
    pending = np.argsort(-badness)
    pending = pending[np.einsum("ij,ij->i", normals, generators)[pending] < _REMOVED]
    if not len(pending):
        raise NumericalError(STALLED)
    facets = int(approximation.active.sum())
    room = run.budget.room(facets, len(approximation.generators), len(approximation.interior) - 1)
    chosen: list[int] = []
    while len(pending) and len(chosen) < room:
        batch, pending = np.split(pending, [max(facets // 2, 128)])
        picked = batch[independent_cuts(normals[batch], generators[batch], _REMOVED)]
        chosen += picked.tolist()
        pending = np.delete(pending, pairs_below(normals[picked], generators[pending], _REMOVED)[1])
    return cuts[chosen[:room]]
