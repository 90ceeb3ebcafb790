"""The support problems of a joint numerical range.

Among all states X, the function Σ gᵢ tr(Aᵢ X) is least at X = v v*, where v is the lowest eigenvector of Σ gᵢ Aᵢ. So
one eigenproblem gives both a point and a cut. It uses no solver, and does not count as a solve.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.support_solver import Replies, SupportSolver
from spectrapoly.core.oracles.states.store import StateStore
from spectrapoly.core.oracles.store import NONE

_ROOM = 64.0  # the smallest ε, in multiples of a cut's margin: the audit needs margins of at most a few per cent of ε
_ONE_VECTOR_FROM = 16  # from this size on, one call for each matrix's lowest eigenvector beats `eigh` on the batch


class EigenvalueSupports(SupportSolver):
    store: StateStore
    may_be_curved = True

    @property
    def resolution(self) -> float:
        """The smallest ε that the cuts so far allow. Their margins grow with the square of the matrices' size."""
        cuts = self.store.cuts
        return _ROOM * float((cuts.radii[:, 0] / norms(cuts.normals)).max(initial=0))

    def lowest(self, normals: Array, may_turn: bool = True) -> Replies:
        """Minimise normal · x for each row. After a stop, the remaining rows get no reply."""
        solver = self.store.solver
        solver.check_time()
        replies = Replies(self._falling_rays(normals), np.full(len(normals), NONE))
        bounded = np.flatnonzero(replies.generators == NONE)
        with solver.holding_stops():
            for part in solver.parts(len(bounded)):
                for batch in self.store.batches(bounded[part]):
                    if solver.is_stopped or solver.is_late:
                        return replies
                    replies.generators[batch], replies.cuts[batch] = self._answered(normals[batch])
        return replies

    def _falling_rays(self, normals: Array) -> Array:
        """For each row, the id of a ray along which normals · x falls, or NONE."""
        found = np.full(len(normals), NONE)
        for ray in np.flatnonzero(~self.store.is_point):
            terms = normals * self.store.generators[ray, 1:]
            found[terms.sum(axis=1) < -tolerances.SAME * abs(terms).sum(axis=1)] = ray
        return found

    def _answered(self, normals: Array) -> tuple[Array, Array]:
        """The ids of the points and of the cuts. Each cut passes through its point."""
        store, observables = self.store, self.store.observables
        weights = normals @ store.mapping[:, 1 : 1 + len(observables.matrices)]
        vectors = _lowest_eigenvectors(np.tensordot(weights, observables.matrices, 1))
        points = store.add_lifts(np.c_[np.ones(len(vectors)), observables.short_lifts(vectors)])
        cuts, has_cut = np.full(len(points), NONE), (points != NONE) & normals.any(axis=1)
        if has_cut.any():
            levels = (normals[has_cut] * store.generators[points[has_cut], 1:]).sum(axis=1)
            cuts[has_cut] = store.add_cuts(np.c_[-levels, normals[has_cut]], points[has_cut])
        return points, cuts


def _lowest_eigenvectors(matrices: Array) -> Array:
    """One of length 1 for each Hermitian matrix."""
    if matrices.shape[1] < _ONE_VECTOR_FROM:
        return np.linalg.eigh(matrices).eigenvectors[:, :, 0]
    pairs = (scipy.linalg.eigh(each, subset_by_index=[0, 0], driver="evx", check_finite=False) for each in matrices)
    return np.array([vectors[:, 0] for _, vectors in pairs])
