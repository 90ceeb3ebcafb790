"""The Conic Benchmark Format, up to version 4. The coordinates are the scalar variables, and then the matrix ones."""

from __future__ import annotations

import bisect
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from spectrapoly.adapters.formats.builder import Row, SetBuilder
from spectrapoly.adapters.formats.cbf_cones import add_cone
from spectrapoly.adapters.formats.entries import announced
from spectrapoly.adapters.integers import Integers
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import count, exact_array, rational
from spectrapoly.core.sets.convex import ConvexSet, with_names
from spectrapoly.core.sets.restating import with_objective

_VERSION = 4
_NOTE = re.compile(r"^#[ \t]*spectrapoly coordinate (\d{1,7})(?: (.*))?$", re.MULTILINE | re.IGNORECASE)
"""The comment by which our writer marks the variables that a shadow keeps."""


def decode(text: str, integers: Integers) -> ConvexSet:
    problem = _Problem(text)
    if problem.integers:
        integers.check(f"the variable {problem.integers[0]} is integer")
    convex, kept = integers.applied(problem.set(), np.array(problem.integers, dtype=int)), _NOTE.findall(text)
    if kept and len(kept) < convex.dimension:
        convex = convex.project([int(index) for index, _ in kept])
    if len(kept) == convex.dimension:
        convex = with_names(convex, [name.strip() for _, name in kept])
    if not problem.objective or max(problem.objective) > convex.dimension:
        return convex
    objective = np.zeros(convex.dimension)
    objective[np.array(list(problem.objective)) - 1] = exact_array(list(problem.objective.values()), "the objective")
    return with_objective(convex, objective, problem.sense, float(exact_array(problem.constant, "the constant")))


class _Problem:
    """A keyword is followed by a header line, which mostly counts the lines after it."""

    def __init__(self, text: str) -> None:
        lines = ((n, line.split("#")[0].upper().split()) for n, line in enumerate(text.split("\n"), 1))
        self._lines, self._where = ((n, words) for n, words in lines if words), "line 1"
        self.sense, self.integers, self.objective = "min", list[int](), dict[int, Fraction]()
        self.constant = Fraction(0)
        self._scalars, self._height = 0, 0
        self._cones: dict[str, list[tuple[str, int, str]]] = {"VAR": [], "CON": []}
        self._orders: dict[str, list[int]] = {"PSDVAR": [], "PSDCON": []}
        self._weights: dict[str, list[list[Fraction]]] = {"POWCONES": [], "POW*CONES": []}
        self._starts = [0]  # of each matrix variable's entries, after the scalars
        self._rows: dict[int, dict[int, Fraction]] = defaultdict(dict)
        self._matrices: dict[int, dict[tuple[int, int], dict[int, Fraction]]] = defaultdict(lambda: defaultdict(dict))
        seen: list[str] = []
        for number, words in self._lines:
            self._where, keyword = f"line {number}", " ".join(words)
            if keyword in seen or (keyword == "VER") == bool(seen):
                raise InputError(f"{self._where}: the file must start with VER, and have each keyword once")
            if keyword in (*self._cones, *self._orders) and any(earlier.endswith("COORD") for earlier in seen):
                raise InputError(f"{self._where}: {keyword} must come before the coefficients")
            seen.append(keyword)
            self._section(keyword)

    def _section(self, keyword: str) -> None:
        if keyword == "VER":
            self._count(self._line(1)[0], "the version", _VERSION)
        elif keyword == "OBJSENSE":
            if (sense := self._line(1)[0].lower()) not in ("min", "max"):
                raise InputError(f"{self._where}: expected MIN or MAX")
            self.sense = sense
        elif keyword in self._weights:
            cones = self._count(self._line(2)[0], "the number of cones")
            self._weights[keyword] = [[self._number(word) for [word] in self._body(1)] for _ in range(cones)]
        elif keyword in self._cones:
            self._partition(keyword)
        elif keyword in self._orders:
            self._orders[keyword] = [self._count(word, "a matrix's order") for [word] in self._body(1)]
            self._starts = [0, *itertools.accumulate(m * (m + 1) // 2 for m in self._orders["PSDVAR"])]
        elif keyword == "INT":
            self.integers = [self._index(word, self._scalars) for [word] in self._body(1)]
        elif keyword == "OBJBCOORD":
            self.constant = self._number(self._line(1)[0])
        elif keyword in ("OBJACOORD", "OBJFCOORD", "ACOORD", "FCOORD", "BCOORD", "HCOORD", "DCOORD"):
            self._coefficients(keyword)
        else:
            raise InputError(f"{self._where}: the keyword {keyword[:40]!r} is not read, and may change the set")

    def _partition(self, keyword: str) -> None:
        most = tolerances.MOST_VARIABLES if keyword == "VAR" else tolerances.MOST_NONZEROS
        total, cones = (self._count(word, f"a size of {keyword}", most) for word in self._line(2))
        for _ in range(cones):
            name, size = self._line(2)
            self._cones[keyword].append((name, self._count(size, "a cone's size", most), self._where))
        if sum(size for _, size, _ in self._cones[keyword]) != total:
            raise InputError(f"{self._where}: the sizes of the cones of {keyword} do not sum to {total}")
        self._scalars, self._height = (total, self._height) if keyword == "VAR" else (self._scalars, total)

    def _coefficients(self, keyword: str) -> None:
        """A line names a function, then a variable unless it is about the constant, and then the value."""
        is_objective, kind = keyword.startswith("OBJ"), keyword.removeprefix("OBJ")[0]
        for *indices, value in self._body({"A": 3, "F": 5, "B": 2, "H": 5, "D": 4}[kind] - is_objective):
            if kind in "HD":
                block = self._index(indices.pop(0), len(self._orders["PSDCON"]))
                i, j = sorted(self._index(indices.pop(), self._orders["PSDCON"][block]) for _ in range(2))
                row = self._matrices[block][i, j]
            else:
                row = self.objective if is_objective else self._rows[self._index(indices.pop(0), self._height)]
            column, factor = 0, 1
            if kind == "F":
                matrix = self._index(indices[0], len(self._orders["PSDVAR"]))
                j, i = sorted(self._index(word, self._orders["PSDVAR"][matrix]) for word in indices[1:])
                column, factor = self._entry(matrix, i, j), 1 + (i != j)
            elif indices:
                column = 1 + self._index(indices[0], self._scalars)
            if column in row:
                raise InputError(f"{self._where}: this coefficient, or its mirror image, has been given already")
            row[column] = factor * self._number(value)

    def _entry(self, matrix: int, i: int, j: int) -> int:
        """The column of an entry with i ≥ j of a matrix variable."""
        return 1 + self._scalars + self._starts[matrix] + i * (i + 1) // 2 + j

    def set(self) -> ConvexSet:
        builder, used = SetBuilder(self._scalars + self._starts[-1]), sorted(self._rows)
        for keyword, cones in self._cones.items():
            start = 0
            for name, size, where in cones:
                rows: dict[int, Row] = {}
                if keyword == "CON":
                    own = used[bisect.bisect_left(used, start) : bisect.bisect_left(used, start + size)]
                    rows = {i - start: self._rows[i] for i in own}
                elif name != "F":
                    rows = {i: {1 + start + i: 1} for i in range(size)}
                try:
                    add_cone(builder, name, size, rows, self._weights)
                except InputError as error:
                    raise InputError(f"{where}: {error}") from None
                start += size
        for matrix, order in enumerate(self._orders["PSDVAR"]):
            builder.semidefinite({(j, i): {self._entry(matrix, i, j): 1} for i in range(order) for j in range(i + 1)})
        for entries in self._matrices.values():
            builder.semidefinite(entries)
        return with_names(builder.set(), self._names())

    def _names(self) -> list[str]:
        """The format has none, but matrix variables need some to be told apart."""
        matrices = enumerate(self._orders["PSDVAR"])
        entries = [f"X{k}[{i},{j}]" for k, order in matrices for i in range(order) for j in range(i + 1)]
        return [f"x{j}" for j in range(self._scalars)] + entries if entries else []

    def _line(self, width: int) -> list[str]:
        number, words = next(self._lines, (0, []))
        if len(words) != width:
            place = f"line {number}" if number else f"the file ends after {self._where}"
            raise InputError(f"{place}: expected {width} items, but found {len(words)}")
        self._where = f"line {number}"
        return words

    def _body(self, width: int) -> Iterator[list[str]]:
        for _ in range(self._count(self._line(1)[0], "the number of lines", math.inf)):
            yield self._line(width)

    def _count(self, word: str, what: str, most: float = tolerances.MOST_VARIABLES) -> int:
        return announced(word, f"{self._where}: {what}", 0, most)

    def _index(self, word: str, size: int) -> int:
        if (index := count(word, f"{self._where}: an index", least=0)) >= size:
            raise InputError(f"{self._where}: the index {index} must be below {size}")
        return index

    def _number(self, word: str) -> Fraction:
        return rational(word, f"{self._where}: the value")
