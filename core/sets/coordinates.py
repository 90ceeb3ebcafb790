"""Coordinates as users name them: by index, by name, or as sums over names and patterns."""

from __future__ import annotations

import fnmatch
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from numbers import Number
from typing import Any

import numpy as np

from spectrapoly.core.errors import InputError, unknown
from spectrapoly.core.numerics.scalars import count, rational
from spectrapoly.core.sets.rows import AffineRows

OBJECTIVE = "objective"
"""As a term, this stands for the set's own objective, unless a coordinate has that name."""


class CoordinateNames:
    """The names of a set's coordinates, of which any may be empty. Messages call a coordinate by the ``noun``."""

    def __init__(self, names: Sequence[str] | None, dimension: int, noun: str = "coordinate") -> None:
        self._dimension, self._noun = dimension, noun
        self._places: dict[str, list[int]] = defaultdict(list)
        for index, name in enumerate(names or ()):
            if name:
                self._places[name].append(index)

    def index(self, coordinate: Any) -> int:
        """For a name, or an index that counts from 0."""
        if isinstance(coordinate, str) and coordinate in self._places:
            if len(matches := self._places[coordinate]) > 1:
                raise InputError(f"the {self._noun}s {matches} are all named {coordinate!r}; choose one by its index")
            return matches[0]
        if isinstance(coordinate, str) and self._places and not coordinate.strip().isdecimal():
            raise unknown(self._noun, coordinate, self._places)
        try:
            return count(coordinate, "an index", least=0)
        except InputError:
            is_plain = isinstance(coordinate, str | Number)
            given = f"{coordinate!r:.40}" if is_plain else f"an object of type {type(coordinate).__name__}"
            how = "are chosen by a name or by" if self._places else "have no names, so choose them by"
            raise InputError(
                f"the {self._noun}s {how} a whole number from 0 to {self._dimension - 1}, not {given}"
            ) from None

    def indices(self, coordinates: Sequence[Any]) -> list[int]:
        """For distinct coordinates."""
        chosen = [self.index(coordinate) for coordinate in coordinates]
        if max(chosen) >= self._dimension or len(set(chosen)) < len(chosen):
            raise InputError(f"{self._noun}s must be distinct and from 0 to {self._dimension - 1}, not {chosen}")
        return chosen

    def is_objective(self, term: Any) -> bool:
        return isinstance(term, str) and term == OBJECTIVE and term not in self._places

    def is_sum(self, term: Any) -> bool:
        """Whether the term stands for anything but one coordinate."""
        is_pattern = isinstance(term, str) and term not in self._places and bool(re.search(r"[*?+]", term))
        return is_pattern or self.is_objective(term)

    def sums(self, listed: Sequence[Any]) -> AffineRows:
        """A function of the coordinates for each sum. The objective counts as one further coordinate, the last.

        A sum is a term, a list of terms, or a mapping from terms to weights. In a list, a coordinate that several
        terms match counts once.
        """
        entries: dict[tuple[int, int], Fraction] = defaultdict(Fraction)
        for row, terms in enumerate(listed):
            if isinstance(terms, Mapping):
                weighted = [([term], rational(weight, f"the weight of {term!r}")) for term, weight in terms.items()]
            else:
                weighted = [([terms] if isinstance(terms, str) or not np.iterable(terms) else list(terms), Fraction(1))]
            if not weighted or not weighted[0][0]:
                raise InputError("a sum needs at least one term")
            for group, weight in weighted:
                for index in {index for term in group for index in self._matches(term)}:
                    entries[row, index + 1] += weight
        return AffineRows.of_entries(len(listed), entries)

    def _matches(self, term: Any) -> list[int]:
        """In a pattern, * is any text and ? any letter. Brackets are themselves, since names have them."""
        if self.is_objective(term):
            return [self._dimension]
        if not self.is_sum(term):
            return self.indices([term])
        if "+" in term:
            return [index for part in term.split("+") for index in self._matches(part.strip())]
        pattern = re.compile(fnmatch.translate(term.replace("[", "[[]")))
        matches = [index for name, places in self._places.items() if pattern.match(name) for index in places]
        if not matches:
            raise unknown("coordinates", term, self._places)
        return matches


def matching_order(own: Sequence[str] | None, other: Sequence[str] | None) -> list[int] | None:
    """For each of a set's coordinates, the index of another set's with that name. None if they go by position.

    They go by position if no name stands in different places in the two. Else all names must match.
    """
    if own is None or other is None:
        return None
    shared = (set(own) & set(other)) - {""}
    if all(mine == theirs or not shared & {mine, theirs} for mine, theirs in zip(own, other, strict=True)):
        return None
    if len(shared) < len(own):
        raise InputError(
            f"the sets have some coordinates in different places, but not the same names: {list(own)} and "
            f"{list(other)}. Use `project` to give both the same coordinates"
        )
    places = {name: index for index, name in enumerate(other)}
    return [places[name] for name in own]


def in_order_of(names: Sequence[str] | None, given: Any) -> Any:
    """A dict, a pandas series or a table, as an array with its entries in the order of the coordinates' names.

    Anything else stays as it is, and so does a series or a table whose labels have nothing to do with those names.
    """
    if not hasattr(given, "keys"):
        return given
    labels = list(given.keys())
    if names and all(names) and set(names) <= set(labels):
        return np.array([given[name] for name in names], dtype=object).T
    if isinstance(given, Mapping):
        known = f"are {list(names)}" if names and all(names) else "do not all have names, so give a list"
        raise InputError(f"a dict needs an entry for each coordinate. It has {labels}, but the coordinates {known}")
    if names and len(names) == len(labels):
        matching_order(names, list(map(str, labels)))  # raises if a name stands in another place
    return given


def direction_in_order_of(names: Sequence[str] | None, given: Any) -> Any:
    """`in_order_of` for a direction, in which a dict may leave out the coordinates whose entry is 0."""
    if isinstance(given, Mapping) and names and given and set(given) < set(names):
        given = dict.fromkeys(names, 0) | dict(given)
    return in_order_of(names, given)


def shown_names(names: Sequence[str] | None, dimension: int) -> list[str]:
    """For a table or an axis. A coordinate without a name is called x[0], x[1] and so on."""
    return [name or f"x[{i}]" for i, name in enumerate(names or [""] * dimension)]


def joined_names(*factors: Any) -> list[str]:
    """The names of the coordinates of a product of sets or polyhedra. One that is not known is empty."""
    return [name for factor in factors for name in factor.names or [""] * factor.dimension]
