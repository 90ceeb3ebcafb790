"""Sparse Gaussian elimination in rationals."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterable
from typing import Any

from spectrapoly.core.numerics.scalars import Array

_SHORT_BITS = 500  # up to here, the interpreter takes longer than the arithmetic

Row = dict[int, Any]
"""The nonzero entries of a vector, by their index."""


def sparse_row(entries: Iterable[Any]) -> Row:
    return {j: value for j, value in enumerate(entries) if value}


class Elimination:
    """Independent rows, each less a combination of the earlier ones so that it lacks their pivots."""

    def __init__(
        self, width: int, pivot_of: Callable[[Row], int] = min, spend: Callable[[float], None] = lambda _: None
    ) -> None:
        """``pivot_of`` chooses a column of a reduced row.

        ``spend`` is told of the work, in products of short numbers. It may end it with an exception.
        """
        self._width, self._pivot_of, self._spend = width, pivot_of, spend
        self.members: list[int] = []
        self._reduced: list[Row] = []
        self._multipliers: list[Row] = []
        self.pivots: list[int] = []
        self._step_of: dict[int, int] = {}

    @staticmethod
    def of(rows: Array, pivot_of: Callable[[Row], int] = min) -> Elimination:
        """For a dense array of rationals, whose rows are named by their indices."""
        elimination = Elimination(rows.shape[1], pivot_of)
        for i, row in enumerate(rows):
            elimination.add(i, sparse_row(row))
        return elimination

    def add(self, name: int, row: Row) -> None:
        """Unless the row depends on the members."""
        rest, multipliers = self._split(row)
        if rest:
            pivot = self._pivot_of(rest)
            self._step_of[pivot] = len(self.members)
            self.members.append(name)
            self._reduced.append(rest)
            self._multipliers.append(multipliers)
            self.pivots.append(pivot)

    def truncate(self, size: int) -> None:
        """Keep only the first members."""
        for pivot in self.pivots[size:]:
            del self._step_of[pivot]
        del self.members[size:], self._reduced[size:], self._multipliers[size:], self.pivots[size:]

    def free_columns(self) -> list[int]:
        return [column for column in range(self._width) if column not in self._step_of]

    def _split(self, row: Row) -> tuple[Row, Row]:
        """The row as a rest that lacks all pivots, and multiples of the reduced rows."""
        rest, multipliers, step_of = dict(row), Row(), self._step_of
        work = float(len(row))
        pending = sorted(step_of[column] for column in rest if column in step_of)
        while pending:
            step = heapq.heappop(pending)
            if (pivot := self.pivots[step]) not in rest:
                continue
            reduced = self._reduced[step]
            factor = multipliers[step] = rest[pivot] / reduced[pivot]
            work += len(reduced) * _cost(factor)
            for column, value in reduced.items():
                if column not in rest:
                    rest[column] = -factor * value
                    if column in step_of:
                        heapq.heappush(pending, step_of[column])
                elif left := rest[column] - factor * value:
                    rest[column] = left
                else:
                    del rest[column]
        self._spend(work)
        return rest, multipliers

    def weights(self, row: Row) -> Row:
        """The members' nonzero weights in a row that they span."""
        steps = self._split(row)[1]
        for step in range(len(self.members) - 1, 0, -1):
            if weight := steps.get(step):
                for earlier, factor in self._multipliers[step].items():
                    steps[earlier] = steps.get(earlier, 0) - weight * factor
        return {self.members[step]: weight for step, weight in steps.items() if weight}

    def solution(self, values: Row) -> list[Any]:
        """The vector on which the members take these values, given by name. Its free columns are zero."""
        levels: list[Any] = []
        for name, multipliers in zip(self.members, self._multipliers, strict=True):
            levels.append(
                values.get(name, 0) - sum(f * levels[step] for step, f in multipliers.items() if levels[step])
            )
        vector: list[Any] = [0] * self._width
        for level, reduced, pivot in zip(levels[::-1], self._reduced[::-1], self.pivots[::-1], strict=True):
            known = sum(value * vector[j] for j, value in reduced.items() if vector[j])
            vector[pivot] = (level - known) / reduced[pivot]
        entries = sum(map(len, self._reduced)) + sum(map(len, self._multipliers))
        self._spend(entries * max(map(_cost, vector), default=1))
        return vector


def _cost(number: Any) -> float:
    """The cost of a product with the number, in products of short numbers."""
    return 1 + number.denominator.bit_length() / _SHORT_BITS
