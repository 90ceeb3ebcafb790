"""Bensolve's vector linear programmes: optimise P x, in the order of a cone, subject to bounds on B x and on x."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.adapters.formats.entries import announced
from spectrapoly.adapters.linear_rows import linear_lift
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.exact_conversion import in_doubles
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.sets.added_rays import VectorProblem
from spectrapoly.core.sets.convex import Shadow
from spectrapoly.core.sets.restating import with_decision
from spectrapoly.core.sets.rows import checked_rows

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_BOUNDS = {"f": 0, "l": 1, "u": 1, "d": 2, "s": 1}  # how many numbers follow each kind
_HEADER = "p vlp min|max ROWS COLUMNS ENTRIES OBJECTIVES ENTRIES [cone|dualcone GENERATORS ENTRIES]"
_MOST_GENERATORS = 1000


@dataclass
class _Table:
    """The entries of a matrix, from the lines with one letter."""

    shape: tuple[int, int]
    announced: int
    entries: dict[tuple[int, int], float] = field(default_factory=dict)

    def add(self, words: list[str]) -> None:
        if len(words) != 3:
            raise InputError(f"expected a row, a column and a value, but found {len(words)} items")
        place = _index(words[0], self.shape[0]), _index(words[1], self.shape[1])
        if place in self.entries:
            raise InputError("this entry has been given already")
        self.entries[place] = _number(words[2])

    def matrix(self, letter: str) -> Any:
        """Other writers leave the count at 0."""
        if self.announced not in (0, len(self.entries)):
            raise InputError(f"the header announces {self.announced} lines {letter}, but there are {len(self.entries)}")
        rows, columns = np.array(list(self.entries), dtype=int).reshape(-1, 2).T
        return sparse.csr_array((np.array(list(self.entries.values())), (rows, columns)), self.shape)


@dataclass
class _Ranges:
    """The bounds of the rows or of the columns."""

    count: int
    default: tuple[float, float]
    given: dict[int, tuple[float, float]] = field(default_factory=dict)

    def add(self, words: list[str]) -> None:
        if len(words) < 2 or len(words) != 2 + _BOUNDS.get(words[1], -1):
            raise InputError("expected an index, and then f, l LOW, u HIGH, d LOW HIGH or s VALUE")
        index, kind, ends = _index(words[0], self.count), words[1], [_number(word) for word in words[2:]]
        if index in self.given:
            raise InputError("these bounds have been given already")
        self.given[index] = ends[0] if kind in "lds" else -math.inf, ends[-1] if kind in "uds" else math.inf

    def ends(self) -> Array:
        ends = np.tile(self.default, (self.count, 1))
        ends[list(self.given)] = np.reshape(list(self.given.values()), (-1, 2))
        return ends


class _Programme:
    """A row without a line i is free, and a column without a line j is fixed at 0."""

    def __init__(self, words: list[str]) -> None:
        has_cone = len(words) == 11 and words[8] in ("cone", "dualcone")
        if words[:2] != ["p", "vlp"] or not (len(words) == 8 or has_cone) or words[2] not in ("min", "max"):
            raise InputError(f"the first line that is no comment must read: {_HEADER}")
        self.sense, self.cone = words[2], words[8] if has_cone else ""
        rows, columns = announced(words[3], "the number of rows", 0), announced(words[4], "the number of columns")
        objectives = announced(words[6], "the number of objectives", most=tolerances.MOST_COORDINATES)
        generators = announced(words[9], "the number of generators", most=_MOST_GENERATORS) if has_cone else 0
        counts = [announced(word, "a number of entries", 0, math.inf) for word in (words[5], words[7], *words[10:])]
        self.tables = {"a": _Table((rows, columns), counts[0]), "o": _Table((objectives, columns), counts[1])}
        self.tables["k"] = _Table((objectives, generators), counts[2] if has_cone else 0)
        self.ranges = {"i": _Ranges(rows, (-math.inf, math.inf)), "j": _Ranges(columns, (0.0, 0.0))}

    def add(self, letter: str, words: list[str]) -> None:
        if letter == "k" and len(words) == 3 and words[1] == "0":
            _number(words[2])  # the parameter of Bensolve's dual problem, on which the image does not depend
        elif letter in self.tables:
            self.tables[letter].add(words)
        elif letter in self.ranges:
            self.ranges[letter].add(words)
        else:
            raise InputError(f"a line that starts with {letter[:20]!r} is not read, and may change the set")

    def rays(self, exact: PolyhedronEngine) -> Array:
        """The generators of the ordering cone."""
        listed = self.tables["k"].matrix("k").toarray().T
        if self.cone != "dualcone":
            return listed if self.cone else np.eye(listed.shape[1])
        found = exact.enumerate(listed)
        if len(found.lines) or not len(found.rays):
            raise InputError("the ordering cone must have an interior and contain no line")
        return in_doubles(np.c_[np.zeros(len(found.rays), dtype=int), found.rays])[:, 1:]


def decode(text: str, exact: PolyhedronEngine) -> VectorProblem:
    """Each number is taken as the nearest double."""
    programme = _programme(text)
    matrix, objectives = programme.tables["a"].matrix("a"), programme.tables["o"].matrix("o")
    rows = sparse.vstack([matrix, sparse.eye_array(matrix.shape[1])], "csr")
    lower, upper = np.vstack([programme.ranges[letter].ends() for letter in "ij"]).T
    reached = Shadow(linear_lift(rows, lower, upper), checked_rows(objectives, None, "the objectives")[0])
    return VectorProblem(with_decision(reached), programme.rays(exact), programme.sense)


def _programme(text: str) -> _Programme:
    programme, has_ended = None, False
    for number, line in enumerate(text.lower().split("\n"), 1):
        if not (words := line.split()) or words[0].startswith("c"):
            continue
        try:
            if has_ended:
                raise InputError("only comments may follow the line e")
            if programme is None:
                programme = _Programme(words)
            elif words[0] in ("e", "end"):
                has_ended = True
            else:
                programme.add(words[0], words[1:])
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    if programme is None or not has_ended:
        raise InputError("the file ends before its last line, e")
    return programme


def _index(word: str, size: int) -> int:
    if not (word.isascii() and word.isdecimal() and len(word) < 20 and 1 <= int(word) <= size):
        raise InputError(f"the index {word[:20]!r} must be a whole number from 1 to {size}")
    return int(word) - 1


def _number(word: str) -> float:
    if not _NUMBER.fullmatch(word) or not math.isfinite(value := float(word)):
        raise InputError(f"{word[:40]!r} is not a finite number")
    return value
