"""The audit's cone of positive semidefinite matrices."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from spectrapoly.core.evidence.audit.cones.family import KERNEL_NOISE, Face, Family, Place, SlantedFace, snapped
from spectrapoly.core.evidence.audit.cones.nonnegative import Nonnegative
from spectrapoly.core.evidence.audit.rows import ERROR, Enclosure, Terms
from spectrapoly.core.numerics.scalars import Array

_LAPACK_FROM = 14  # from this order on, one call for each matrix beats elimination across all of them


class Semidefinite(Family):
    """A member has a matrix in full, row by row, with the same index at (i, j) and at (j, i)."""

    kind = "semidefinite"

    @classmethod
    def stated(cls, rows: Array, **parameters: Array) -> Self:
        """A matrix is read from its upper triangle."""
        order = math.isqrt(rows.shape[1])
        squares = rows.reshape(len(rows), order, order)
        return cls(np.minimum(squares, squares.mT).reshape(rows.shape))

    @property
    def degree(self) -> int:
        return math.isqrt(self.rows.shape[1])

    def contains_boxes(self, boxes: Enclosure) -> Array:
        """Scale the diagonal to 1, and lower it by the row sums of the radii and by the error of Cholesky's method.

        If that method then runs through in doubles, all matrices of the box are semidefinite (S. M. Rump,
        Verification of positive definiteness, BIT 46, 2006). A row that is exactly zero does not count.
        """
        members, width, vectors = boxes.middle.shape
        order = math.isqrt(width)
        middle, radius = (part.reshape(members, order, order, vectors) for part in (boxes.middle, boxes.radius))
        along = np.arange(order)
        diagonal = middle[:, along, along]
        is_positive = diagonal > 0
        factors = 1 / np.sqrt(np.where(is_positive, diagonal, 1.0))
        scaled = middle * factors[:, :, None]
        scaled *= factors[:, None]
        spread = np.einsum("mijv,mjv->miv", radius, factors) * factors
        scaled[:, along, along] = 1 - (1 + 2 * width * ERROR) * spread - least_provable_margin(order)
        holds = _is_definite(scaled)
        if not is_positive.all():
            holds &= (is_positive | ~((middle != 0) | (radius != 0)).any(axis=2)).all(axis=1)
        return holds

    def dual(self) -> Family:
        return self

    def row_sizes(self, values: Array) -> Array:
        roots = np.sqrt(abs(values[self.rows[:, :: self.degree + 1]]))
        return (roots[:, :, None] * roots[:, None]).reshape(self.rows.shape)

    def face(self, values: Array, zeros: Array) -> Face:
        """Each matrix is scaled so that the noise of its diagonal is 1."""
        order = self.degree
        alive = (values > zeros)[:, :: order + 1]
        factors = np.where(alive, np.maximum(zeros[:, :: order + 1], np.finfo(float).tiny) ** -0.5, 0.0)
        scaled = values.reshape(-1, order, order) * factors[:, :, None] * factors[:, None]
        nullities = np.maximum((np.linalg.eigvalsh(scaled) <= 1).sum(axis=1), (~alive).sum(axis=1))
        face = self.trivial_face(nullities == 0, nullities == order)
        for member in np.flatnonzero((nullities > 0) & (nullities < order)):
            rows = self.rows[member].reshape(order, order)
            face.slanted.append(_kernel(rows, scaled[member], factors[member], nullities[member]))
        return face


def least_provable_margin(order: int) -> float:
    """The error of Cholesky's method on a matrix with a unit diagonal. A smaller least eigenvalue proves nothing."""
    return 2 * order * (order + 5) * ERROR


def are_semidefinite(matrices: Array) -> Array:
    """Which of some symmetric matrices of doubles are proved to be semidefinite."""
    entries = matrices.reshape(len(matrices), -1, 1)
    family = Semidefinite(np.arange(entries.shape[1])[None])
    return family.contains_boxes(Enclosure(entries, np.broadcast_to(0.0, entries.shape)))[:, 0]


@dataclass(frozen=True, eq=False)
class Kernel(SlantedFace):
    """The face of the matrices S that annihilate the rows of K."""

    rows: Array
    """The indices of S, as a square."""
    basis: list[Terms]
    """K. It is the identity in the columns ``pivots``."""
    pivots: list[int]

    @property
    def nullity(self) -> int:
        return len(self.basis)

    def inside(self, place: Place) -> tuple[list[int], Family]:
        """S Kᵀ = 0, without the entries that follow by symmetry, and S is semidefinite off the pivots."""
        rest = np.delete(np.arange(len(self.rows)), self.pivots)
        products = [
            place({int(self.rows[i, j]): weight for j, weight in vector.items()})
            for k, vector in enumerate(self.basis)
            for i in [*rest, *self.pivots[: k + 1]]
        ]
        return products, _matrix(self.rows[np.ix_(rest, rest)])

    def outside(self, place: Place) -> Family:
        """K S Kᵀ is semidefinite."""
        rows = np.zeros((len(self.basis),) * 2, dtype=int)
        for a, b in zip(*np.triu_indices(len(self.basis)), strict=True):
            terms: Terms = {}
            for row, weight in self._products(self.basis[a], self.basis[b]):
                terms[row] = terms.get(row, 0) + weight
            rows[a, b] = rows[b, a] = place({row: weight for row, weight in terms.items() if weight})
        return _matrix(rows)

    def _products(self, left: Terms, right: Terms) -> Iterator[tuple[int, Fraction]]:
        return ((int(self.rows[i, j]), a * b) for i, a in left.items() for j, b in right.items())


def _kernel(rows: Array, scaled: Array, factors: Array, nullity: int) -> Kernel:
    """A unit vector for each diagonal entry that vanishes, and the lowest eigenvectors of the rest."""
    alive, pivots = np.flatnonzero(factors), np.flatnonzero(factors == 0).tolist()
    basis = [{pivot: Fraction(1)} for pivot in pivots]
    if nullity > len(pivots):
        vectors = np.linalg.eigh(scaled[np.ix_(alive, alive)])[1].T[: nullity - len(pivots)]
        leading = scipy.linalg.qr(vectors, mode="r", pivoting=True)[1][: len(vectors)]
        for pivot, vector in zip(alive[leading].tolist(), np.linalg.solve(vectors[:, leading], vectors), strict=True):
            entries = np.where(abs(vector) > KERNEL_NOISE, vector, 0.0) * factors[alive] / factors[pivot]
            entries[leading] = 0
            basis.append({pivot: Fraction(1)} | {int(j): snapped(x) for j, x in zip(alive, entries, strict=True) if x})
            pivots.append(pivot)
    return Kernel(rows, basis, pivots)


def _matrix(rows: Array) -> Family:
    """The condition that one square of rows is semidefinite."""
    return (Nonnegative if len(rows) == 1 else Semidefinite)(rows.reshape(1, -1))


def _is_definite(matrices: Array) -> Array:
    """Whether Cholesky's method runs through on each matrix. It overwrites the (members, order, order, vectors)."""
    members, order, _, vectors = matrices.shape
    holds = np.ones((members, vectors), dtype=bool)
    if order >= _LAPACK_FROM:
        stack = np.ascontiguousarray(np.moveaxis(matrices, 3, 1))
        for index in np.ndindex(members, vectors):
            factor, failed = lapack.dpotrf(stack[index].T, overwrite_a=1, clean=0)
            holds[index] = not failed and np.isfinite(np.trace(factor))
        return holds
    for step in range(order):
        holds &= matrices[:, step, step] > 0
        below = matrices[:, step, step + 1 :] / np.sqrt(matrices[:, step, step, None])
        matrices[:, step + 1 :, step + 1 :] -= below[:, :, None] * below[:, None]
    return holds
