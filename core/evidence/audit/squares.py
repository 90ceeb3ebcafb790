"""Valid inequalities from duals of the form v vᵀ.

Such a dual is semidefinite whatever v is, so nothing has to be tested: vᵀ A(z) v ≥ 0 holds on the set. If each
coordinate is one variable, scaled and moved, that is an inequality in the coordinates, and only its rounding is left.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.evidence.audit.cones.kinds import MATRIX_FAMILIES
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.audit.rows import ERROR
from spectrapoly.core.evidence.audit.stated import families_of
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.conic_form import ConicForm

_RANGE = 1e40  # of the data. Entries of a root below its inverse square are dropped, so that no product underflows.
_FILLED = 0.05  # the share of nonzero entries from which a dense product is faster


@dataclass(frozen=True, eq=False)
class Squares:
    """A pencil as quadratic forms. A *root* v has an entry for each of the `diagonal_rows`, in their order."""

    matrices: Any
    """The upper triangle of each matrix of the pencil, doubled off the diagonal, one below another."""
    variables: Array
    """For each coordinate, the variable that it is."""
    factors: Array
    """For each coordinate, the factor of its variable."""
    origin: Array

    @staticmethod
    def of(form: ConicForm, origin: Array) -> Squares | None:
        """None unless the coordinates are the variables, each scaled, and moved to ``origin``."""
        linear, k = form.mapping.linear(), form.variables
        is_one_each = len(linear.row) == len(set(linear.row)) == len(set(linear.column)) == k == len(origin)
        if not is_one_each or any(Fraction(v) != Fraction(origin[i]) for i, j, v in form.mapping.entries() if not j):
            return None
        values, factors = form.rows.value.astype(float), linear.value.astype(float)
        if not all(((abs(part) >= 1 / _RANGE) & (abs(part) <= _RANGE)).all() for part in (values, factors)):
            return None
        left, right = _places(form)[:, form.rows.row]
        order, own = len(diagonal_rows(form)), left >= 0
        entries = (values * np.where(left == right, 1, 2))[own], ((form.rows.column * order + left)[own], right[own])
        matrices = sparse.coo_array(entries, ((k + 1) * order, order))
        matrices = matrices.toarray() if matrices.nnz > _FILLED * (k + 1) * order**2 else matrices.tocsr()
        by_coordinate = np.argsort(linear.row)
        return Squares(matrices, linear.column[by_coordinate] - 1, factors[by_coordinate], origin)

    def inequalities(self, roots: Array) -> Functions:
        """The functions vᵀ A v of the coordinates, for roots that come one a row."""
        roots = np.where(abs(roots) >= _RANGE**-2, roots, 0.0)
        values, sizes = self._quadratic(self.matrices, roots), self._quadratic(abs(self.matrices), abs(roots))
        roundings = 2 * np.count_nonzero(roots, axis=1)[:, None] + 6  # two sums, and the conversions and the division
        radii = roundings * ERROR * sizes
        normals = values[:, 1 + self.variables] / self.factors
        normal_radii = radii[:, 1 + self.variables] / abs(self.factors)
        rows = np.c_[values[:, 0] - normals @ self.origin, normals]
        return Functions(rows, np.c_[radii[:, 0], normal_radii], self.origin)

    @staticmethod
    def _quadratic(matrices: Any, roots: Array) -> Array:
        images = (matrices @ roots.T).reshape(-1, *roots.T.shape)
        return np.einsum("jin,ni->nj", images, roots)


def diagonal_rows(form: ConicForm) -> Array:
    """The stated rows on the diagonals of the matrices, ascending. A linear inequality is a matrix of size 1."""
    families = [family for family in families_of(form)[1] if isinstance(family, MATRIX_FAMILIES)]
    return np.sort(np.concatenate([form.places[:0], *(f.rows[:, :: f.degree + 1].ravel() for f in families)]))


def _places(form: ConicForm) -> Array:
    """For each stated row in an upper triangle, the two entries of a root whose product is its dual. Else -1."""
    diagonal, places = diagonal_rows(form), np.full((2, form.rows.height), -1)
    for family in families_of(form)[1]:
        if isinstance(family, MATRIX_FAMILIES):
            size = family.degree
            i, j = np.triu_indices(size)
            entries = np.searchsorted(diagonal, family.rows[:, :: size + 1])
            places[:, family.rows[:, i * size + j]] = entries[:, i], entries[:, j]
    return places
