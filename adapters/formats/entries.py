"""Blocks from lists of entries, as sparse formats give them."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from spectrapoly.adapters.formats.files import LARGEST_COUNT
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import count, exact_array, rational
from spectrapoly.core.sets.blocks import Block


def announced(value: Any, name: str, least: int = 1, most: float = LARGEST_COUNT) -> int:
    """A count from a header, checked before anything of that size is made."""
    number = count(value, name, least)
    if number > most:
        raise InputError(f"{name} is {number:,}, beyond the limit of {most:,}")
    return number


class Entries:
    """Collects the entries of one block, with indices from 0."""

    def __init__(self, variables: int, size: int, diagonal: bool) -> None:
        self._variables, self._size, self._diagonal = variables, size, diagonal
        self._values: dict[tuple[int, int, int], Fraction] = {}

    def add(self, k: int, i: int, j: int, value: Any, where: str) -> None:
        if not (0 <= k <= self._variables and min(i, j) >= 0 and max(i, j) < self._size):
            raise InputError(
                f"{where}: an index is outside the {self._variables} variables or the block of size {self._size}"
            )
        if self._diagonal and i != j:
            raise InputError(f"{where}: an entry is off the diagonal of a diagonal block")
        number = rational(value, f"{where}: the value")
        if self._values.setdefault((k, min(i, j), max(i, j)), number) != number:
            raise InputError(f"{where}: this entry, or its mirror image, already has another value")

    def block(self) -> Block:
        nonzero = {key: value for key, value in self._values.items() if value}
        k, i, j = np.array(list(nonzero), dtype=int).reshape(-1, 3).T
        return Block(self._size, k, i, j, exact_array(list(nonzero.values()), "the entries"))
