"""A simplex method's answers without their noise. An entry that should be zero must be so, for the audit to pass."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.bodies.linear.programs import Programs
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.evidence.audit.linear import RoundedAudit
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.projection import Projector
from spectrapoly.core.numerics.scalars import Array

_NOISES = (1e-11, 1e-13, 1e-9, 0.0)  # in the programme's units, the likeliest first
_TIGHT = 1e-8  # a row whose value is below this share of its terms is meant to vanish


def clean_lifts(programs: Programs, audit: RoundedAudit, lifts: Array) -> tuple[Array, float]:
    """The lifted vectors, and the change of the data that they need."""

    def polished(lifted: Array) -> Array:
        values, terms = programs.rows @ lifted, abs(programs.rows) @ abs(lifted)
        is_tight = (values < _TIGHT * terms) | (np.arange(len(values)) < programs.form.equations)
        return _solving(programs.rows[is_tight], lifted, np.arange(len(lifted)) > 0)

    return _cleaned(lifts, programs.units[None], audit.primal_changes, polished)


def clean_duals(programs: Programs, audit: RoundedAudit, duals: Array, slopes: Array) -> tuple[Array, Array, float]:
    """The duals, their slopes, and the change of the data that they need.

    A facet's slopes come from rounded points, and their error spreads over its dual. So they may move a little too.
    """
    first, height = programs.form.equations, duals.shape[1]
    duals[:, first:] = np.maximum(duals[:, first:], 0)
    pairing = sparse.vstack([programs.rows, -programs.mapping], "csc")[:, 1:].T.tocsr()
    felt = np.flatnonzero(np.diff(programs.mapping[:, 1:].tocsc().indptr))
    refit = np.linalg.pinv(programs.mapping[:, 1 + felt].toarray() * programs.units[1 + felt])

    def refitted(vectors: Array) -> Array:
        steps = (pairing[felt] @ vectors.T).T * programs.units[1 + felt] @ refit
        is_small = abs(steps) <= _TIGHT * abs(vectors[:, height:])
        return np.c_[vectors[:, :height], vectors[:, height:] + steps * is_small]

    def changes(vectors: Array) -> Array:
        vectors[:] = refitted(vectors)
        return audit.dual_changes(vectors[:, :height], vectors[:, height:])

    units = abs(duals * programs.row_units).max(axis=1, keepdims=True, initial=0) / programs.row_units
    movable = np.ones(pairing.shape[1], dtype=bool)
    best, change = _cleaned(
        np.c_[duals, slopes], np.c_[units, 0 * slopes], changes, lambda y: _solving(pairing, y, movable)
    )
    return best[:, :height], best[:, height:], change


def _cleaned(
    vectors: Array, units: Array, changes: Callable[[Array], Array], polished: Callable[[Array], Array]
) -> tuple[Array, float]:
    """Try each level of noise on those that have not passed, first as they are and then polished."""
    best, least = vectors.copy(), np.full(len(vectors), np.inf)
    units = np.broadcast_to(units, vectors.shape)
    for polishes, noise in itertools.product((False, True), _NOISES):
        if not len(pending := np.flatnonzero(least > tolerances.NEARBY)):
            break
        trial = vectors[pending] * (abs(vectors[pending]) > noise * units[pending])
        trial = np.array([polished(vector) for vector in trial]) if polishes else trial
        found = changes(trial)
        better = found < least[pending]
        best[pending[better]], least[pending[better]] = trial[better], found[better]
    if not least.max(initial=0) <= tolerances.NEARBY:
        raise Unproved("a linear programme's answer fails the stated rows by more than rounding")
    return best, float(least.max(initial=0))


def _solving(rows: Any, vector: Array, is_movable: Array) -> Array:
    """The vector with the least relative changes that make the rows vanish. An entry that all but vanishes does."""
    used = np.flatnonzero(is_movable & (vector != 0))
    terms = sparse.csr_array(sparse.csr_array(rows)[:, used].multiply(vector[used]))
    sizes = np.asarray(abs(terms).sum(axis=1))
    if not len(felt := np.flatnonzero(sizes)):
        return vector
    wanted = -(rows @ vector)[felt] / sizes[felt]
    matrix = sparse.csr_array(terms[felt].multiply(1 / sizes[felt, None]))
    [shares], _ = Projector(matrix).project(np.zeros((1, len(used))), wanted[None])
    moved = vector.copy()
    moved[used] *= np.where(shares < tolerances.ROUGH - 1, 0, 1 + shares) if np.isfinite(norms(shares)) else 1
    return moved
