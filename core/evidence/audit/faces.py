"""The face of the cones that a vector seems to lie in.

The face is a guess, but it is exactly a face. So its `inside` conditions imply the stated ones. And
if a direction lies strictly inside them, adding enough of it takes any vector that is strictly
inside the `outside` conditions into the stated cones.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np
import scipy.linalg

from spectrapoly.core.evidence.audit.conditions import Conditions, merged
from spectrapoly.core.evidence.audit.membership import DUAL_POWER, EXPONENTIAL, LINEAR, MATRIX, POWER, ROTATED, Family
from spectrapoly.core.evidence.audit.rows import Terms
from spectrapoly.core.numerics.scalars import Array

_LARGEST_DENOMINATOR = 4096
_SNAP = 1e-10  # the noise of a kernel; about this share of all numbers is as near a short fraction by chance
_HARMLESS = 1e-14  # a relative change that is rounding in any case
_ONE = Fraction(1)

Place = Callable[[Terms], int]
"""Gives the index of a new row, which is this combination of the old ones."""


@dataclass(frozen=True, eq=False)
class Kernel:
    """A matrix S that annihilates the rows of K."""

    rows: Array
    """The indices of S, as a square."""
    basis: list[Terms]
    """K. It is the identity in the columns ``pivots``."""
    pivots: list[int]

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


@dataclass(frozen=True, eq=False)
class ConeRay:
    """The ray x = normals · u, v = ‖normals‖² u / 2 of a rotated cone with the rows (u, v, x)."""

    rows: list[int]
    normals: list[Fraction]

    @property
    def _height(self) -> Fraction:
        return sum((slope**2 for slope in self.normals), Fraction(0)) / 2

    def inside(self, place: Place) -> tuple[list[int], Family]:
        u, *others = self.rows
        pairs = zip(others, [self._height, *self.normals], strict=True)
        return [place({row: _ONE, u: -rate}) if rate else row for row, rate in pairs], _linear(np.array([u]))

    def outside(self, place: Place) -> Family:
        """The tangent half-space."""
        weights = [self._height, _ONE, *(-slope for slope in self.normals)]
        return _linear(np.array([place({row: w for row, w in zip(self.rows, weights, strict=True) if w})]))


@dataclass(eq=False)
class GuessedFace:
    conditions: Conditions
    vanishing: list[Array] = field(default_factory=list)
    """Rows that are zero on the face."""
    slack: list[Family] = field(default_factory=list)
    """Conditions that are strict inside the face."""
    tight: list[Family] = field(default_factory=list)
    """Conditions that hold on the cones, and vanish on the face."""
    slanted: list[Kernel | ConeRay] = field(default_factory=list)
    """The members whose faces need combinations of rows."""

    @staticmethod
    def of(conditions: Conditions, values: Array, zeros: Array) -> GuessedFace:
        """For the values of all rows, of which those below ``zeros`` are taken for noise."""
        face = GuessedFace(conditions)
        finders = {
            LINEAR: face._of_linear,
            ROTATED: face._of_rotated,
            MATRIX: face._of_matrices,
            EXPONENTIAL: face._of_exponential,
            POWER: face._of_power,
            DUAL_POWER: face._of_power,
        }
        for family in conditions.families:
            finders[family.kind](family, values[family.rows], zeros[family.rows])
        return face

    @property
    def signature(self) -> tuple[bytes, int]:
        """Tells apart the faces that differ in their zero rows or in their size."""
        nullities = (len(member.basis) if isinstance(member, Kernel) else 1 for member in self.slanted)
        return b"".join(rows.tobytes() for rows in self.vanishing), sum(nullities)

    def inside(self) -> Conditions:
        if not self.slanted and not any(rows.size for rows in self.vanishing):
            return self.conditions
        combinations: list[Terms] = []
        parts = [member.inside(self._placer(combinations)) for member in self.slanted]
        equations = [*self.vanishing, *(np.array(rows, dtype=int) for rows, _ in parts)]
        return self._rewritten(combinations, equations, [*self.slack, *(family for _, family in parts)])

    def outside(self) -> Conditions:
        combinations: list[Terms] = []
        families = [member.outside(self._placer(combinations)) for member in self.slanted]
        return self._rewritten(combinations, [], [*self.tight, *families])

    def _placer(self, combinations: list[Terms]) -> Place:
        def place(terms: Terms) -> int:
            if list(terms.values()) == [_ONE]:
                return next(iter(terms))
            combinations.append(terms)
            return self.conditions.rows.shape[0] + len(combinations) - 1

        return place

    def _rewritten(self, combinations: list[Terms], equations: list[Array], families: list[Family]) -> Conditions:
        old, height = self.conditions, self.conditions.rows.shape[0]
        every = np.unique(np.concatenate([old.equations, *(rows.ravel() for rows in equations)]))
        new = replace(old, equations=every, families=merged(families))
        if not combinations:
            return new
        rows, dropped = old.rows.combined(combinations)
        return replace(
            new,
            rows=old.rows.above(rows),
            name=lambda row: old.name(row if row < height else next(iter(combinations[row - height]))),
            perturbation=old.perturbation + dropped,
        )

    def _split(self, family: Family, whole: Array, apex: Array) -> None:
        self.slack.append(family.among(whole))
        self.tight.append(family.among(apex))
        self.vanishing.append(family.rows[apex])

    def _of_linear(self, family: Family, values: Array, zeros: Array) -> None:
        whole = (values > zeros)[:, 0]
        self._split(family, whole, ~whole)

    def _of_exponential(self, family: Family, values: Array, zeros: Array) -> None:
        """The flat face y = 0 is the quadrant of -x and z."""
        (has_x, whole, has_z), (x, y, z) = (values > zeros).T, family.rows.T
        flat = ~whole & (has_x | has_z)
        self._split(family, whole, ~whole & ~flat)
        self.slack.append(_linear(np.r_[x[flat & has_x], z[flat & has_z]]))
        self.vanishing.append(np.r_[x[flat & ~has_x], y[flat], z[flat & ~has_z]])
        self.tight.append(_linear(np.r_[y[flat], z[flat & ~has_z]]))

    def _of_power(self, family: Family, values: Array, zeros: Array) -> None:
        """If one of the first two rows vanishes, so do all later ones."""
        positive, pairs = (values > zeros)[:, :2], family.rows[:, :2]
        rank = positive.sum(axis=1)
        on_axis = rank[:, None] == 1
        self._split(family, rank == 2, rank == 0)
        self.slack.append(_linear(pairs[on_axis & positive]))
        self.tight.append(_linear(pairs[on_axis & ~positive]))
        self.vanishing += [pairs[on_axis & ~positive], family.rows[on_axis[:, 0], 2:]]

    def _of_rotated(self, family: Family, values: Array, zeros: Array) -> None:
        (u, v), x = values[:, :2].T, np.where(abs(values) > zeros, values, 0.0)[:, 2:]
        noise = zeros[:, 0] * v + u * zeros[:, 1] + (abs(x) * zeros[:, 2:]).sum(axis=1)
        slanted = (values > zeros)[:, :2].all(axis=1) & (u * v - (x**2).sum(axis=1) / 2 <= noise) & x.any(axis=1)
        self._of_power(family.among(~slanted), values[~slanted], zeros[~slanted])
        for rows, normals in zip(family.rows[slanted], x[slanted] / u[slanted, None], strict=True):
            self.slanted.append(ConeRay(rows.tolist(), [_snapped(slope) for slope in normals.tolist()]))

    def _of_matrices(self, family: Family, values: Array, zeros: Array) -> None:
        """Each matrix is scaled so that the noise of its diagonal is 1."""
        order = math.isqrt(values.shape[1])
        alive = (values > zeros)[:, :: order + 1]
        factors = np.where(alive, np.maximum(zeros[:, :: order + 1], np.finfo(float).tiny) ** -0.5, 0.0)
        scaled = values.reshape(-1, order, order) * factors[:, :, None] * factors[:, None]
        nullities = np.maximum((np.linalg.eigvalsh(scaled) <= 1).sum(axis=1), (~alive).sum(axis=1))
        self._split(family, nullities == 0, nullities == order)
        for member in np.flatnonzero((nullities > 0) & (nullities < order)):
            rows = family.rows[member].reshape(order, order)
            self.slanted.append(_kernel(rows, scaled[member], factors[member], nullities[member]))


def _kernel(rows: Array, scaled: Array, factors: Array, nullity: int) -> Kernel:
    """A unit vector for each diagonal entry that vanishes, and the lowest eigenvectors of the rest."""
    alive, pivots = np.flatnonzero(factors), np.flatnonzero(factors == 0).tolist()
    basis = [{pivot: _ONE} for pivot in pivots]
    if nullity > len(pivots):
        vectors = np.linalg.eigh(scaled[np.ix_(alive, alive)])[1].T[: nullity - len(pivots)]
        leading = scipy.linalg.qr(vectors, mode="r", pivoting=True)[1][: len(vectors)]
        for pivot, vector in zip(alive[leading].tolist(), np.linalg.solve(vectors[:, leading], vectors), strict=True):
            entries = np.where(abs(vector) > _SNAP, vector, 0.0) * factors[alive] / factors[pivot]
            entries[leading] = 0
            basis.append({pivot: _ONE} | {int(j): _snapped(x) for j, x in zip(alive, entries, strict=True) if x})
            pivots.append(pivot)
    return Kernel(rows, basis, pivots)


def _snapped(value: float) -> Fraction:
    """The short fraction that a double seems to stand for, or else the double itself."""
    exact = Fraction(value)
    if not exact:
        return exact
    large = max(exact, 1 / exact, key=abs)
    short = large.limit_denominator(_LARGEST_DENOMINATOR)
    if abs(short - large) > max(_SNAP / short.denominator**2, _HARMLESS * abs(large)):
        return exact
    return short if large is exact else 1 / short


def _linear(rows: Array) -> Family:
    return Family(LINEAR, rows.reshape(-1, 1))


def _matrix(rows: Array) -> Family:
    return Family(LINEAR if len(rows) == 1 else MATRIX, rows.reshape(1, -1))
