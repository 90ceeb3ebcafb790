"""The audit of a linear set's evidence. A simplex method ends on the boundary, and needs no interior point.

Vectors in rationals are checked exactly. For those in doubles, the result is the least share by which the stated
entries must change to make them exact (W. Oettli and W. Prager, Numer. Math. 6, 1964).
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.audit.rows import Enclosure, Rows
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.conic_form import ConicForm


class RoundedAudit:
    """Lifted vectors are rows (1, z) for points and (0, z) for directions. A dual has an entry for each row."""

    def __init__(self, form: ConicForm) -> None:
        rows, mapping, width = form.rows, form.mapping, form.variables + 1
        self._rows = Rows.of((rows.height, width), rows.row, rows.column, rows.value)
        self._mapping = Rows.of((mapping.height, width), mapping.row, mapping.column, mapping.value)
        self._pairing = Rows.of(
            (width, rows.height + mapping.height),
            np.r_[rows.column, mapping.column],
            np.r_[rows.row, rows.height + mapping.row],
            np.concatenate([rows.value, -mapping.value]),
        )
        self._is_equation = np.arange(rows.height) < form.equations

    def images(self, lifted: Array) -> Enclosure:
        return self._mapping.at(lifted.T).transposed()

    def primal_changes(self, lifted: Array) -> Array:
        """The change that each lifted vector needs."""
        slacks = self._rows.at(lifted.T)
        misses = np.where(self._is_equation[:, None], slacks.magnitude, -slacks.low)
        return _shares(misses, self._rows.sizes @ abs(lifted.T))

    def dual_changes(self, duals: Array, normals: Array) -> Array:
        """The change that each dual y needs, for y · rows(z) - normals · x(z) to be constant."""
        vectors = np.c_[duals, normals].T
        changes = _shares(self._pairing.at(vectors).magnitude[1:], (self._pairing.sizes @ abs(vectors))[1:])
        return np.where((duals[:, ~self._is_equation] >= 0).all(axis=1), changes, np.inf)

    def inequalities(self, duals: Array, normals: Array) -> Functions:
        """The functions with these normals that the duals show not to be negative on the set."""
        constants = self._pairing.taken(np.zeros(1, dtype=int)).at(np.c_[duals, normals].T)[0]
        return Functions(
            np.c_[constants.middle, normals], np.c_[constants.radius, 0 * normals], np.zeros(normals.shape[1])
        )


def _shares(misses: Array, terms: Array) -> Array:
    return np.nan_to_num(misses / np.maximum(terms, np.finfo(float).tiny), nan=np.inf).max(axis=0, initial=0)


class ExactAudit:
    """``number`` makes the rational type of the vectors. A dual is a mapping from rows to its nonzero entries."""

    def __init__(self, form: ConicForm, number: Callable[[Any], Any]) -> None:
        self._equations = form.equations
        self._rows, self._mapping = (
            [list[tuple[int, Any]]() for _ in range(p.height)] for p in (form.rows, form.mapping)
        )
        for table, part in ((self._rows, form.rows), (self._mapping, form.mapping)):
            for i, j, value in part.entries():
                table[i].append((j, number(value)))

    def check_generator(self, generator: Sequence[Any], lifted: Sequence[Any]) -> None:
        """(1, x) or (0, d) must be the image of a lifted vector that meets all rows."""
        values = [sum(value * lifted[j] for j, value in row) for row in self._rows]
        image = [lifted[0], *(sum(value * lifted[j] for j, value in row) for row in self._mapping)]
        if any(values[: self._equations]) or min(values, default=0) < 0 or image != list(generator):
            raise Unproved("a point of the exact search is not in the set")

    def check_inequality(self, row: Array | Sequence[Any], dual: Mapping[int, Any]) -> None:
        """row · (1, x) - dual · rows(z) must be a constant that is not negative."""
        rest = {0: row[0]}
        for weight, terms in (
            *zip(row[1:], self._mapping, strict=True),
            *((-y, self._rows[i]) for i, y in dual.items()),
        ):
            for j, value in terms:
                rest[j] = rest.get(j, 0) + weight * value
        if rest.pop(0) < 0 or any(rest.values()) or any(y < 0 for i, y in dual.items() if i >= self._equations):
            raise Unproved("an inequality of the exact search does not follow from the constraints")
