"""Inequalities and equations that hold on a set, and its emptiness, from dual vectors.

A dual vector is (y, f): an entry of y for each stated row s(z), and an affine function f of the image,
as (b, -a) for a · x ≤ b. If y is in the dual cone and y · s(z) = f(1, x(z)) for all z, then f ≥ 0 on the set.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from spectrapoly.core.evidence.audit.conditions import Conditions
from spectrapoly.core.evidence.audit.cones.family import Family
from spectrapoly.core.evidence.audit.existence import Guess, Proof, Unproved, prove
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.audit.multipliers import with_multipliers
from spectrapoly.core.evidence.audit.rows import Rows
from spectrapoly.core.evidence.audit.stated import families_of
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.rows import AffineRows


class Dual:
    """The audit of a set's dual vectors.

    A dual with f = 0 *exposes* a face: all slacks of the set are orthogonal to it. Later duals then need only meet the
    `outside` conditions of its own face. Inside this class, y has one entry for each pair of mirrored rows of a matrix.
    """

    def __init__(self, form: ConicForm) -> None:
        self._form, self._size = form, form.mapping.height + 1
        constants = form.mapping.column == 0
        self.origin = np.zeros(form.mapping.height)
        """Functions f are held as functions of x - origin, so that an error in a normal stays small near the set."""
        self.origin[form.mapping.row[constants]] = form.mapping.value[constants].astype(float)
        equations, families = families_of(form)
        mirror = np.arange(form.rows.height)
        for family in families:
            mirror[family.rows[:, :1] + np.arange(family.rows.shape[1])] = family.rows
        self._upper, self._place = np.unique(mirror, return_inverse=True)
        self._lower = np.zeros(len(self._upper), dtype=int)
        np.maximum.at(self._lower, self._place, np.arange(len(mirror)))
        self._is_function = np.arange(len(self._upper) + self._size) >= len(self._upper)
        folded = [replace(family, rows=self._place[family.rows]) for family in families]
        dual_cones = tuple(family.dual() for family in folded)
        in_cones = Conditions(self._cone_rows(folded), equations[:0], dual_cones, self._constraint_name)
        self._conditions = in_cones.with_equations(self._pairing(), self._variable_name)
        self.perturbation = 0.0

    def expose(self, dual: Guess) -> None:
        """Widen the dual cone by a vector y whose f is 0."""
        proof = self._alone(dual, np.zeros(self._size), self._is_function, with_constant=True)
        self._conditions = proof.face.outside()

    def inequalities(self, slater: Guess, duals: Array, lack_multipliers: bool) -> Functions:
        """Valid functions f, next to those of the rows (y, f)."""
        return self._functions(self._with_slater(slater, duals, lack_multipliers))

    def degrees(self, slater: Guess, lack_multipliers: bool) -> tuple[int, int]:
        """The degrees of the dual cone, and of its face that the Slater point is inside."""
        inside = self._with_slater(slater, np.zeros((0, len(slater.vector))), lack_multipliers).inside
        return self._conditions.degree, inside.degree

    def _with_slater(self, slater: Guess, duals: Array, lack_multipliers: bool) -> Proof:
        cloud = self._folded(np.vstack([slater.vector, duals]))
        if lack_multipliers:
            cloud = with_multipliers(self._conditions, cloud, self._is_function, with_constant=False)
        units = None if slater.units is None else self._folded(slater.units[None])[:, 0]
        return self._proved(self._conditions, Guess(cloud[:, 0], units), cloud[:, 1:], np.zeros(len(cloud), dtype=bool))

    def equations(self, functions: Array) -> Functions:
        """Functions that vanish on the set, next to the given rows."""
        cloud = self._folded(np.hstack([np.zeros((len(functions), self._form.rows.height)), functions]))
        cloud = with_multipliers(self._conditions, cloud, self._is_function, with_constant=False)
        flat, nowhere = self._conditions.flattened(), np.zeros(len(cloud), dtype=bool)
        return self._functions(self._proved(flat, Guess(np.zeros(len(cloud))), cloud, nowhere))

    def show_empty(self, chain: Sequence[Guess]) -> None:
        """Follow exposing duals until one has a negative constant for its f, or the equations contradict."""
        for dual in chain:
            with suppress(Unproved):
                return self._contradiction(dual, with_constant=False)
            self.expose(dual)
        return self._contradiction(Guess(np.zeros(self._form.rows.height)), with_constant=True)

    def _contradiction(self, dual: Guess, with_constant: bool) -> None:
        """Raise Unproved unless the dual shows that a negative constant is not negative on the set."""
        is_normal, before = self._is_function.copy(), self.perturbation
        is_normal[-self._size] = False
        constant = self._alone(dual, -np.eye(1, self._size)[0], is_normal, with_constant).slater[-self._size, 0]
        if not constant.high < 0:
            self.perturbation = before
            raise Unproved("the set seems empty, but that could not be verified")

    def _alone(self, dual: Guess, function: Array, zero: Array, with_constant: bool) -> Proof:
        """The proof of the one dual vector (y, function), which is its own Slater point."""
        vector = self._folded(np.r_[dual.vector, function][None])
        vector = with_multipliers(self._conditions, vector, self._is_function, with_constant)
        units = None if dual.units is None else self._folded(np.r_[dual.units, 0 * function][None])[:, 0]
        return self._proved(self._conditions, Guess(vector[:, 0], units), vector[:, :0], zero)

    def _proved(self, conditions: Conditions, slater: Guess, vectors: Array, zero: Array) -> Proof:
        proof = prove(conditions, slater, vectors, zero, fixed=np.zeros(len(zero), dtype=bool))
        self.perturbation = max(self.perturbation, proof.perturbation)
        return proof

    def _folded(self, duals: Array) -> Array:
        """Rows (y, f) as columns, with the mean of each mirrored pair."""
        columns = np.ascontiguousarray(duals.T)
        folded = np.vstack([(columns[self._upper] + columns[self._lower]) / 2, columns[-self._size :]])
        folded[-self._size] += self.origin @ columns[1 - self._size :]
        return folded

    def _functions(self, proof: Proof) -> Functions:
        found = proof.vectors[-self._size :].transposed()
        constants = found.middle[:, 0] - found.middle[:, 1:] @ self.origin
        return Functions(np.c_[constants, found.middle[:, 1:]], found.radius, self.origin)

    def _cone_rows(self, families: Sequence[Family]) -> Rows:
        """The rows that the dual cones test: the entries of y, after each family's `dual_change`."""
        rows, columns, values = list[Array](), list[Array](), list[Array]()
        is_changed = np.zeros(len(self._upper), dtype=bool)
        for family in families:
            for row, column, value in family.dual_change:
                is_changed[family.rows[:, row]] = True
                rows.append(family.rows[:, row])
                columns.append(family.rows[:, column])
                values.append(np.full(len(family.rows), value))
        plain = np.flatnonzero(~is_changed)
        return Rows.of(
            (len(self._upper), len(self._is_function)),
            np.concatenate([plain, *rows]),
            np.concatenate([plain, *columns]),
            np.concatenate([np.ones(len(plain)), *values]),
        )

    def _pairing(self) -> Rows:
        """The coefficients of y · s(z) - f(1, x(z)), with a row for each entry of (1, z)."""
        rows, mapping, first = self._form.rows, self._form.mapping, len(self._upper)
        offsets = {(i, 0): Fraction(value) - Fraction(self.origin[i]) for i, j, value in mapping.entries() if not j}
        left = AffineRows.of_entries(mapping.height, offsets)
        linear = mapping.linear()
        own = self._upper[self._place[rows.row]] == rows.row
        place = self._place[rows.row[own]]
        values = rows.value[own] * np.where(self._upper == self._lower, 1, 2)[place]
        return Rows.of(
            (self._form.variables + 1, len(self._is_function)),
            np.r_[rows.column[own], 0, left.column, linear.column],
            np.r_[place, first, first + 1 + left.row, first + 1 + linear.row],
            np.concatenate([values, [-1.0], -left.value, -linear.value]),
        )

    def _constraint_name(self, row: int) -> str:
        return self._form.constraint_name(int(self._upper[row]))

    def _variable_name(self, row: int) -> str:
        return f"the coefficients of {self._form.variable_name(row - 1)}" if row else "the constants"
