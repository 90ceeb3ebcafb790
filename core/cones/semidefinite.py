"""The cone of positive semidefinite matrices, each in full and row by row."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from spectrapoly.core.cones.cone import Face, Piece, WorkingCone
from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.cones.zero import Zero, vanishing
from spectrapoly.core.numerics.linalg import most_independent, small_fractions
from spectrapoly.core.numerics.scalars import Array


class Semidefinite(WorkingCone):
    """Positive semidefinite matrices. It is its own dual cone."""

    kind = "semidefinite"
    title = "matrix inequality"
    has_semidefinite_form = True

    @property
    def width(self) -> int:
        return self.size**2

    def direction(self) -> Array:
        return np.eye(self.size).ravel()

    def margins(self, points: Array, centre: Array) -> Array:
        """The least eigenvalue of L⁻¹ P L⁻ᵀ, where the centre is L Lᵀ."""
        if (centre == self.direction()).all():
            return np.linalg.eigvalsh(self._matrices(points))[..., 0]
        inverse = np.linalg.inv(np.linalg.cholesky(self._matrices(centre)))
        return np.linalg.eigvalsh(inverse @ self._matrices(points) @ inverse.mT)[..., 0]

    def ray_signs(self) -> Array:
        return self.direction()

    def scale_rule(self) -> tuple[Array, Array, Array]:
        """A diagonal congruence."""
        i, j = np.divmod(np.arange(self.width), self.size)
        return i * (self.size + 1), j * (self.size + 1), np.full(self.width, 0.5)

    def face_of(self, point: Array, zero: float, scales: Array) -> Face:
        values, vectors = np.linalg.eigh(self._matrices(point))
        return self._face(vectors, values <= zero, scales)

    def face_beside(self, dual: Array, zero: float, scales: Array) -> Face:
        values, vectors = np.linalg.eigh(self._matrices(dual))
        return self._face(vectors, values > zero, scales)

    def _matrices(self, points: Array) -> Array:
        matrices = points.reshape(*points.shape[:-1], self.size, self.size)
        return (matrices + matrices.mT) / 2

    def _face(self, vectors: Array, in_kernel: Array, scales: Array) -> Face:
        """The matrices that annihilate the chosen columns of ``vectors``."""
        nullities = np.count_nonzero(in_kernel, axis=1)
        whole, apex = nullities == 0, nullities == self.size
        face = Face([self.kept(whole), vanishing(self.rows(apex))], [self.kept(apex)])
        for member in np.flatnonzero(~whole & ~apex):
            rows = member * self.width + np.arange(self.width)
            units = np.sqrt(scales[member, :: self.size + 1])
            kernel, pivots = _rational_kernel(vectors[member][:, in_kernel[member]].T, units)
            rest = np.delete(np.arange(self.size), pivots)
            products = sparse.kron(sparse.eye_array(self.size), kernel)
            face.inside.append(Piece.of_matrix(Zero(products.shape[0]), products, rows))
            face.inside.append(Piece.of_rows(matrix_cone(len(rest)), rows.reshape(self.size, -1)[np.ix_(rest, rest)]))
            face.outside.append(Piece.of_matrix(matrix_cone(len(pivots)), sparse.kron(kernel, kernel), rows))
        return face


def matrix_cone(size: int, count: int = 1) -> WorkingCone:
    """The semidefinite matrices of a size; those of size 1 are linear inequalities."""
    return Nonnegative(count) if size == 1 else Semidefinite(count, size)


def _rational_kernel(scaled: Array, units: Array) -> tuple[sparse.csr_array, Array]:
    """Rows of small fractions that span the unscaled kernel, and the columns in which they are the identity."""
    pivots = np.sort(most_independent(scaled.T, len(scaled)))
    echelon = np.linalg.solve(scaled[:, pivots], scaled)
    return sparse.csr_array(small_fractions(echelon, units[pivots, None] / units)), pivots
