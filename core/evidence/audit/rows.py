"""Exact linear functions, evaluated in doubles with a bound of the error."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array

Terms = dict[int, Fraction]
"""The nonzero coefficients of a linear combination, by their index."""

ERROR = 0.51 * tolerances.ROUNDING
"""The relative error of one operation, with room for the second-order terms of a running bound."""

_FLOOR = 1e-140  # a nonzero factor of an error bound counts as at least this, so that no bound underflows
_ROUND_OFF = 1e-11  # a sum below this share of its terms is what rounded data leave of a zero
_SHORT = 2**40  # only weights with shorter denominators can be expected to cancel exactly


@dataclass(frozen=True, eq=False)
class Enclosure:
    """Exact numbers that are only known to lie within ``radius`` of ``middle``, entry by entry."""

    middle: Array
    radius: Array

    def __getitem__(self, index: Any) -> Enclosure:
        return Enclosure(self.middle[index], self.radius[index])

    @property
    def low(self) -> Array:
        return self.middle - self.radius

    @property
    def high(self) -> Array:
        return self.middle + self.radius

    @property
    def magnitude(self) -> Array:
        return abs(self.middle) + self.radius

    def transposed(self) -> Enclosure:
        return Enclosure(self.middle.T, self.radius.T)


@dataclass(frozen=True, eq=False)
class Rows:
    """A sparse matrix by its entries, sorted by row. An entry that is not listed is exactly zero."""

    shape: tuple[int, int]
    row: Array
    column: Array
    value: Array
    size: Array
    """The sum of the sizes of the stated numbers that make up the entry."""
    roundings: int
    """A value is off by at most this many roundings of its size."""
    exact: Callable[[int], Terms]
    """One row, with no rounding."""

    @staticmethod
    def of(shape: tuple[int, int], row: Array, column: Array, stated: Array) -> Rows:
        """The matrix of these doubles or Fractions, which are at distinct places."""
        order = np.argsort(row, kind="stable")
        row, column, stated = row[order], column[order], stated[order]

        def exact(index: int) -> Terms:
            own = slice(*np.searchsorted(row, [index, index + 1]))
            return dict(zip(column[own].tolist(), map(Fraction, stated[own].tolist()), strict=True))

        value = stated.astype(float)
        return Rows(shape, row, column, value, abs(value), 1, exact)

    @cached_property
    def _starts(self) -> Array:
        return np.searchsorted(self.row, np.arange(self.shape[0] + 1))

    def _matrix(self, data: Array) -> Any:
        return sparse.csr_array((data, self.column.copy(), self._starts), self.shape)

    @cached_property
    def values(self) -> Any:
        return self._matrix(self.value.copy())

    @cached_property
    def sizes(self) -> Any:
        return self._matrix(self.size.copy())

    @cached_property
    def _ceilings(self) -> Any:
        return self._matrix(np.maximum(self.size, _FLOOR))

    @cached_property
    def error_shares(self) -> Array:
        """For each row, the share of its terms that rounding can cost: a column vector."""
        return (np.diff(self._starts)[:, None] + self.roundings + 2) * ERROR

    def at(self, vectors: Array, radii: Array | None = None) -> Enclosure:
        """The rows' values on all vectors within ``radii`` of the given ones."""
        radius = self._ceilings @ _floored(abs(vectors))
        radius *= self.error_shares
        if radii is not None:
            radius += (1 + 2 * self.error_shares) * (self._ceilings @ _floored(radii))
        return Enclosure(self.values @ vectors, radius)

    def backward_errors(self, vectors: Enclosure) -> Array:
        """For each row, by what share of its own size each entry must change to make the row vanish on a vector."""
        residuals = self.at(vectors.middle, vectors.radius).magnitude
        terms = self.sizes @ np.maximum(abs(vectors.middle) - vectors.radius, 0)
        return (residuals / np.maximum(terms, np.finfo(float).tiny)).max(axis=1, initial=0)

    def taken(self, rows: Array) -> Rows:
        counts = np.diff(self._starts)[rows]
        row = np.repeat(np.arange(len(rows)), counts)
        entries = np.arange(len(row)) + (self._starts[rows] - np.cumsum(counts) + counts)[row]
        parts = self.column[entries], self.value[entries], self.size[entries]
        return Rows((len(rows), self.shape[1]), row, *parts, self.roundings, lambda i: self.exact(int(rows[i])))

    def above(self, other: Rows) -> Rows:
        """These rows, and then the others."""
        height = self.shape[0]
        return Rows(
            (height + other.shape[0], self.shape[1]),
            np.concatenate([self.row, other.row + height]),
            np.concatenate([self.column, other.column]),
            np.concatenate([self.value, other.value]),
            np.concatenate([self.size, other.size]),
            max(self.roundings, other.roundings),
            lambda i: self.exact(i) if i < height else other.exact(i - height),
        )

    def combined(self, combinations: Sequence[Terms]) -> tuple[Rows, float]:
        """Combinations of the rows, and the relative change of the data that they need.

        An entry that is mere round-off is dropped. The change is the largest share of its size that such an entry had.
        """
        lengths = [len(terms) for terms in combinations]
        parts = self.taken(np.array([i for terms in combinations for i in terms], dtype=int))
        weights = np.array([float(weight) for terms in combinations for weight in terms.values()])[parts.row]
        owner = np.repeat(np.arange(len(lengths)), lengths)[parts.row]
        keys, slots = np.unique(owner * self.shape[1] + parts.column, return_inverse=True)
        row, column = np.divmod(keys, self.shape[1])
        value, size = np.bincount(slots, weights * parts.value), np.bincount(slots, abs(weights) * parts.size)
        roundings, round_off = self.roundings + max(lengths) + 2, (abs(value) <= _ROUND_OFF * size) & (size > _FLOOR)

        def whole(index: int) -> Terms:
            total: Terms = {}
            for source, weight in combinations[index].items():
                subtract(total, -weight, self.exact(source))
            return total

        def exact(index: int) -> Terms:
            dropped = set(column[round_off & (row == index)].tolist())
            return {j: coefficient for j, coefficient in whole(index).items() if j not in dropped}

        change = 0.0
        for index in np.unique(row[round_off]).tolist():
            own = round_off & (row == index)
            is_short = all(weight.denominator < _SHORT for weight in combinations[index].values())
            if change or not is_short or not whole(index).keys().isdisjoint(column[own].tolist()):
                change = max(change, float((abs(value[own]) / size[own]).max()) + roundings * ERROR)
        shape = len(combinations), self.shape[1]
        kept = ~round_off
        return Rows(shape, row[kept], column[kept], value[kept], size[kept], roundings, exact), change


def subtract(total: Terms, factor: Fraction, terms: Terms) -> None:
    """total -= factor · terms."""
    for index, coefficient in terms.items():
        if left := total.get(index, 0) - factor * coefficient:
            total[index] = left
        else:
            total.pop(index, None)


def _floored(magnitudes: Array) -> Array:
    return np.maximum(magnitudes, _FLOOR * (magnitudes > 0))
