"""The audit of a joint numerical range, on its matrices A₁, …, Aₖ themselves.

Any vector v other than 0 gives the point of the range with the coordinates v* Aᵢ v / v* v. So the audit of a point only
bounds the rounding of those quotients.

The inequality g · y ≥ λ holds on the range exactly if Σ gᵢ Aᵢ - λ I is positive semidefinite. Cholesky's method proves
that for the sum as it was computed, and λ is then lowered by a bound on the norm of that sum's rounding error.

Both parts allow for stated numbers that are fractions, of which the doubles here are the nearest ones.
Underflow makes an error that is not relative. Each term with `tolerances.TINY` covers that.
"""

from __future__ import annotations

import numpy as np

from spectrapoly.core.evidence.audit.cones.semidefinite import are_semidefinite, least_provable_margin
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.audit.rows import ERROR, Enclosure
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.observables import Observables

_MARGINS = (2.0, 32.0, 512.0)  # multiples of the least margin that may work, which are tried in this order
_SQUARED_LENGTHS = 0.5, 2.0  # of a state's vector: within these limits, no underflow or overflow matters


class ObservablesAudit:
    """For the set of the points c + M y + R w, with y in the range and w ≥ 0. ``mapping`` is the matrix (c, M, R)."""

    def __init__(self, observables: Observables, mapping: Array) -> None:
        self._observables, self._mapping = observables, mapping
        matrices = observables.matrices
        self._constant, self._linear, self._rays = np.hsplit(mapping, [1, 1 + len(matrices)])
        self._magnitudes = abs(matrices.real) + abs(matrices.imag)
        self._norms = self._magnitudes.sum(axis=2).max(axis=1) * (1 + (observables.states.size + 4) * ERROR)
        """For each matrix, its largest absolute row sum. That bounds its spectral norm, and its rounding error's."""
        self._has_terms = (self._constant[:, 0] != 0) | (self._linear != 0) @ (self._norms > 0)
        """Which coordinates are not exactly 0 on the whole range."""

    @property
    def terms(self) -> Array:
        """For each coordinate, a bound on the size of the terms that add up to it at a point of the range."""
        return abs(self._constant[:, 0]) + abs(self._linear) @ self._norms

    def generators(self, is_point: Array, short_lifts: Array) -> tuple[Enclosure, Array]:
        """The images of some short lifts, and which are sound: no weight is negative, and only a point has a state."""
        observables = self._observables
        vectors, weights = observables.vectors(short_lifts), short_lifts[:, : observables.rays]
        squares = (abs(vectors) ** 2).sum(axis=1)
        has_a_state = (squares >= _SQUARED_LENGTHS[0]) & (squares <= _SQUARED_LENGTHS[1])
        is_sound = np.where(is_point, has_a_state, ~vectors.any(axis=1)) & (weights >= 0).all(axis=1)

        # For matrices of size m, v* A v takes two sums of 2 m real products in a row, and v* v takes one.
        expectations, sizes = observables.expectations(vectors), abs(vectors.real) + abs(vectors.imag)
        terms = np.array([((sizes @ each) * sizes).sum(axis=1) for each in self._magnitudes]).T
        terms /= np.where(has_a_state, squares, 1)[:, None]
        errors = (4 * observables.states.size + 8) * ERROR * (terms + abs(expectations))
        errors += tolerances.TINY * np.outer(is_point, self._norms > 0)

        values = np.c_[is_point, expectations, weights]
        radius = errors @ abs(self._linear.T) + (values.shape[1] + 4) * ERROR * abs(values) @ abs(self._mapping.T)
        radius += tolerances.TINY * np.outer(is_point, self._has_terms)
        images = Enclosure(values @ self._mapping.T, radius)
        return images, is_sound & np.isfinite(images.magnitude).all(axis=1)

    def cuts(self, rows: Array) -> tuple[Functions, Array]:
        """Audit rows (b, -a), each for an inequality a · x ≤ b that is meant to hold but for rounding.

        Returns the rows, each with a radius r for which a · x ≤ b + r is proved. Also returns for each the relative
        change of the rays that this proof needs, which is infinite if the proof has failed.
        """
        # A term is rounded once for each coordinate and each matrix, and the 6 covers the rounding of the data.
        normals, roundings = rows[:, 1:], sum(self._mapping.shape) + 6
        levels = -rows[:, 0] - normals @ self._constant[:, 0]
        sums = np.tensordot(normals @ self._linear, self._observables.matrices, 1)
        errors = roundings * ERROR * (abs(normals) @ self.terms + abs(rows[:, 0]))
        underflows = 1 + self._norms.sum() + (abs(normals) @ abs(self._linear)).sum(axis=1)
        errors += tolerances.TINY * underflows * ((normals != 0) @ self._has_terms)
        radii = np.zeros(rows.shape)
        radii[:, 0] = (_margins(sums, levels, errors) + 2 * errors) * (1 + 8 * ERROR)
        changes = np.where(np.isfinite(radii[:, 0]), self._changes_of_the_rays(normals), np.inf)
        return Functions(rows, radii, np.zeros(normals.shape[1])), changes

    def _changes_of_the_rays(self, normals: Array) -> Array:
        """For each cut, the share by which the rays' entries must change so that normal · ray ≥ 0 is certain.

        It is 0 if that is certain already, and infinite if it exceeds `tolerances.NEARBY`.
        """
        terms = abs(normals) @ abs(self._rays)
        falls = (len(self._mapping) + 2) * ERROR * terms - normals @ self._rays
        falls += tolerances.TINY * ((normals != 0) @ (self._rays != 0))
        changes = (falls / np.maximum(terms, tolerances.TINY)).max(axis=1, initial=0)
        return np.where(changes <= tolerances.NEARBY, changes, np.inf)


def _margins(matrices: Array, levels: Array, errors: Array) -> Array:
    """For each Hermitian H and its level λ, a number t for which H - (λ - t) I is proved to be semidefinite, or inf.

    ``errors`` are about how far each λ may be above the least eigenvalue.
    """
    if np.iscomplexobj(matrices):
        matrices = np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])
    along = np.arange(matrices.shape[1])
    diagonals = matrices[:, along, along] - levels[:, None]
    largest = abs(diagonals).max(axis=1)
    least = least_provable_margin(len(along)) * largest + errors
    margins = np.full(len(levels), np.inf)
    for factor in _MARGINS:
        if not len(pending := np.flatnonzero(np.isinf(margins))):
            break
        shifted, margin = matrices[pending], factor * least[pending]
        shifted[:, along, along] = diagonals[pending] + margin[:, None]
        rounding = 4 * ERROR * (largest[pending] + margin)  # of the two sums on the diagonal
        margins[pending] = np.where(are_semidefinite(shifted), margin + rounding, np.inf)
    return margins
