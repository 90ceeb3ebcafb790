"""MPS files, free or fixed, and MOP files, in which every row of the kind N is an objective.

The format has no standard. Where the tools that write it leave a mark, a file means what its writer meant. Where they
disagree and leave none, it is refused. Each number is taken as the nearest double.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal

from spectrapoly.adapters.formats.linear_model import Column, LinearModel, LinearObjective, Row
from spectrapoly.adapters.integers import Integers
from spectrapoly.core.errors import InputError
from spectrapoly.core.sets.added_rays import VectorProblem
from spectrapoly.core.sets.convex import ConvexSet

_SECTIONS = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QMATRIX", "ENDATA")
_OPENING = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME")
_NOT_READ = (
    *("QCMATRIX", "CSECTION", "SOS", "SETS", "INDICATORS", "GENCONS", "PWLCON", "PWLOBJ"),
    *("LAZYCONS", "USERCUTS", "DELAYEDROWS"),
)
_SENSES = {word: word[:3].lower() for stem in ("MIN", "MAX") for word in (stem, f"{stem}IMIZE", f"{stem}IMISE")}
_BOUNDS_WITH_VALUE = ("UP", "LO", "FX", "LI", "UI", "SC", "SI")
_BOUNDS_WITHOUT = ("FR", "MI", "PL", "BV")
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_SENSE_COMMENT = re.compile(r"^\*[ \t]*SENSE[ \t]*:[ \t]*(MAX|MIN)", re.I | re.M)  # PuLP's only mark of the sense
_GLPK_BANNER = re.compile(r"^\*\s+Non-zeros:\s+\d+\s+\*\s+Format:\s+(Free|Fixed)\s+MPS", re.M)
_NUMBERS_OF_A_BLEND = 4  # behind each of several objectives, Gurobi writes a priority, a weight and two tolerances


def decode(text: str, integers: Integers) -> ConvexSet:
    """The solutions of an MPS file, with its objective."""
    return _read(text).model().as_set(integers)


def decode_mop(text: str, integers: Integers) -> VectorProblem:
    """The multi-objective problem of a MOP file."""
    stated = _read(text)
    if stated.is_quadratic:
        raise InputError("a quadratic objective is not read")
    if not (objectives := [name for name, kind in stated.kinds.items() if kind == "N"]):
        raise InputError("there is no row of the kind N, and so no objective")
    for name, weight in stated.weights.items():
        if weight < 0:
            raise InputError(
                f"the objective {name} has a negative weight, which solvers read differently; negate its entries, "
                "and make the weight positive"
            )
    return stated.model().as_vector_problem([stated.as_objective(name) for name in objectives], integers)


def _read(text: str) -> _Mps:
    """Names with spaces need the fixed format, which is tried if the free one fails."""
    try:
        return _parsed(text, str.split)
    except InputError as error:
        try:
            return _parsed(text, _fixed_fields)
        except _NotFixed:
            raise error from None


@dataclass(eq=False)
class _Mps:
    """What the lines of a file have stated so far. Rows and columns are keyed by their names, in the file's order."""

    is_from_glpk: bool
    sense: str = "min"
    objective: str | None = None
    is_quadratic: bool = False
    kinds: dict[str, str] = field(default_factory=dict)
    """N, L, G or E for each row."""
    terms: dict[str, dict[str, float]] = field(default_factory=dict)
    """For each row, its coefficients by column."""
    weights: dict[str, float] = field(default_factory=dict)
    """Those of Gurobi's objectives, if it has written several."""
    columns: dict[str, Column] = field(default_factory=dict)
    sides: dict[str, dict[str, float]] = field(default_factory=lambda: {"RHS": {}, "RANGES": {}})
    bounds: dict[str, dict[str, float]] = field(default_factory=dict)
    """For each column that BOUNDS names, the "lower" and "upper" ends that it gives."""
    _vectors: dict[str, str] = field(default_factory=dict)
    _is_between_markers: bool = False

    def model(self) -> LinearModel:
        """A row of the kind N constrains nothing."""
        for name, column in self.columns.items():
            column.lower, column.upper = self._ends_of_column(name)
        rows = [Row(name, self.terms[name], *self._ends_of_row(name)) for name in self.kinds if self.kinds[name] != "N"]
        model = LinearModel(self.columns, rows, sense=self.sense)
        if not self.is_quadratic and not self.weights:
            model.objective = LinearObjective() if self.objective is None else self.as_objective(self.objective)
        return model

    def as_objective(self, row: str) -> LinearObjective:
        """The right-hand side of such a row is its constant for GLPK, and the negated constant for the other tools."""
        side = self.sides["RHS"].get(row, 0.0)
        return LinearObjective(row, self.terms[row], side if self.is_from_glpk else -side)

    def _ends_of_row(self, name: str) -> tuple[float, float]:
        kind, side = self.kinds[name], self.sides["RHS"].get(name, 0.0)
        width = self.sides["RANGES"].get(name, 0.0 if kind == "E" else math.inf)
        if kind == "G" or (kind == "E" and width > 0):
            return side, _sum_as_written(side, abs(width))
        return _sum_as_written(side, -abs(width)), side

    def _ends_of_column(self, name: str) -> tuple[float, float]:
        """An integer column that BOUNDS does not name is binary, for Gurobi, GLPK and HiGHS alike."""
        if name not in self.bounds:
            return 0.0, 1.0 if self.columns[name].is_integer else math.inf
        given = self.bounds[name]
        if given.get("upper", 0.0) < 0 and "lower" not in given:
            raise InputError(
                f"the column {name} has a negative upper bound and no lower one, which is 0 for some solvers and "
                "minus infinity for others; add a bound of the kind MI or LO"
            )
        return given.get("lower", 0.0), given.get("upper", math.inf)

    def add(self, section: str, fields: list[str]) -> None:
        """One line of a section."""
        if section in ("OBJSENSE", "OBJSENS"):
            if len(fields) > 1 or fields[0].upper() not in _SENSES:
                raise InputError(f"expected MIN or MAX, not {' '.join(fields)[:40]!r}")
            self.sense = _SENSES[fields[0].upper()]
        elif section == "OBJNAME":
            self.objective = " ".join(fields)
        elif section == "ROWS":
            self._add_row(self._without_comment(fields, 2))
        elif section == "COLUMNS":
            self._add_entries(self._without_comment(fields, 3))
        elif section in self.sides:
            fields = self._without_comment(fields, 2)
            self._check_vector(section, fields[0] if len(fields) % 2 else "")
            for row, value in self._pairs(fields[len(fields) % 2 :]):
                _store(self.sides[section], row, value, f"the entry for the row {row}")
        elif section == "BOUNDS":
            self._add_bound(self._without_comment(fields, 3))
        elif section in ("QUADOBJ", "QMATRIX", "QSECTION"):
            self.is_quadratic = True
        else:
            raise InputError("expected a section, such as ROWS")

    def _without_comment(self, fields: list[str], needed: int) -> list[str]:
        """Behind the fields that a line needs, a dollar sign starts a comment unless it starts the name of a row."""
        for place in range(needed, len(fields)):
            if fields[place].startswith("$") and fields[place] not in self.kinds:
                return fields[:place]
        return fields

    def _add_row(self, fields: list[str]) -> None:
        if len(fields) == 2 + _NUMBERS_OF_A_BLEND and fields[0].upper() == "N":
            _priority, self.weights[fields[1]], *_tolerances = map(_number, fields[2:])
            fields = fields[:2]
        if len(fields) != 2 or fields[0].upper() not in ("N", "L", "G", "E"):
            raise InputError("expected N, L, G or E, and a row's name")
        kind, name = fields[0].upper(), fields[1]
        if name in self.kinds:
            raise InputError(f"the row {name} is a duplicate")
        self.kinds[name], self.terms[name] = kind, {}
        if kind == "N" and self.objective is None:
            self.objective = name

    def _add_entries(self, fields: list[str]) -> None:
        if len(fields) == 3 and fields[1].strip("'\"").upper() == "MARKER" and fields[1] not in self.kinds:
            if (marker := fields[2].strip("'\"").upper()) not in ("INTORG", "INTEND"):
                raise InputError(f"the marker {marker} is not read, and may change the set")
            self._is_between_markers = marker == "INTORG"
            return
        for row, value in self._pairs(fields[1:]):
            _store(self.terms[row], fields[0], value, f"the entry for the row {row}")
        column = self.columns.setdefault(fields[0], Column())
        column.is_integer |= self._is_between_markers

    def _pairs(self, fields: list[str]) -> Iterator[tuple[str, float]]:
        if len(fields) not in (2, 4):
            raise InputError("expected one or two rows, each with a number")
        for row, number in zip(fields[::2], fields[1::2], strict=True):
            if row not in self.kinds:
                raise InputError(f"there is no row {row}")
            yield row, _number(number)

    def _add_bound(self, fields: list[str]) -> None:
        kind, rest, value = fields[0].upper(), fields[1:], 0.0
        if kind not in (*_BOUNDS_WITH_VALUE, *_BOUNDS_WITHOUT):
            raise InputError(f"the kind of bound {kind} is not read")
        if rest and (kind in _BOUNDS_WITH_VALUE or len(rest) == 3):
            value = _number(rest.pop())
        if not 0 < len(rest) <= 2:
            raise InputError("expected a kind of bound, a column and a number")
        if (name := rest[-1]) not in self.columns:
            raise InputError(f"there is no column {name}")
        self._check_vector("BOUNDS", rest[0] if len(rest) == 2 else "")
        column, given = self.columns[name], self.bounds.setdefault(name, {})
        column.is_binary |= kind == "BV"
        column.is_integer |= kind in ("BV", "LI", "UI", "SI")
        column.is_semicontinuous |= kind in ("SC", "SI")
        if kind in ("LO", "LI", "FX", "MI", "FR"):
            _store(given, "lower", -math.inf if kind in ("MI", "FR") else value, f"the lower bound of {name}")
        if kind in ("UP", "UI", "FX", "SC", "SI", "PL", "FR"):
            _store(given, "upper", math.inf if kind in ("PL", "FR") else value, f"the upper bound of {name}")

    def _check_vector(self, section: str, name: str) -> None:
        """Solvers disagree on whether a second one is an alternative or an addition."""
        if name and self._vectors.setdefault(section, name) != name:
            raise InputError(f"{section} has a second set, {name}, beside {self._vectors[section]}; keep one")


def _store(entries: dict[str, float], key: str, value: float, what: str) -> None:
    """Solvers disagree on whether the first of two entries counts, the last, or their sum."""
    if key in entries:
        raise InputError(f"{what} is a duplicate")
    entries[key] = value


def _sum_as_written(side: float, width: float) -> float:
    """The double nearest to the sum of the two decimals, so that 0.1 with a range of 0.2 ends at 0.3."""
    if math.isinf(width) or math.isinf(side):
        return width if math.isinf(width) else side
    return float(Decimal(repr(side)) + Decimal(repr(width)))


class _NotFixed(Exception):
    """A line has text between the fields of the fixed format."""


def _fixed_fields(line: str) -> list[str]:
    fields = [line[start:end].strip() for start, end in _FIXED_FIELDS]
    if "".join("".join(fields).split()) != "".join(line[: _FIXED_FIELDS[-1][1]].split()):
        raise _NotFixed
    return [text for text in fields if text]


def _parsed(text: str, split: Callable[[str], list[str]]) -> _Mps:
    model, section = _Mps(is_from_glpk=bool(_GLPK_BANNER.search(text))), ""
    if comment := _SENSE_COMMENT.search(text):
        model.sense = comment[1].lower()
    for where, line in _lines(text):
        try:
            if (header := _header(line, section)) is None:
                if section != "ENDATA":
                    model.add(section, split(line) if section in _SECTIONS else line.split())
                continue
            keyword, rest = header
            if section == "ENDATA" or keyword in _NOT_READ:
                raise InputError(f"the section {keyword} is not read, and may change the set")
            if keyword == "QSECTION" and rest not in ("", model.objective):
                raise InputError(f"the row {rest} is quadratic, which is not read")
            section = keyword
            if rest and keyword in _OPENING[1:]:
                model.add(section, rest.split())
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    if section != "ENDATA":
        raise InputError("ENDATA is missing, so the file may be cut short")
    if model.objective is not None and model.kinds.get(model.objective) != "N":
        raise InputError(f"the objective {model.objective} is no row of the kind N")
    return model


def _lines(text: str) -> Iterator[tuple[str, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.startswith("*"):
            yield f"line {number}", line


def _header(line: str, section: str) -> tuple[str, str] | None:
    """A section's keyword and the rest of its line. Within the data, a keyword with more behind it is a name."""
    first, *others = line.split(maxsplit=1)
    keyword, rest = first.upper(), "".join(others).strip()
    if keyword in _OPENING and (section in ("", *_OPENING) or (keyword != "NAME" and not line[0].isspace())):
        return keyword, rest
    if keyword in (*_NOT_READ, "QSECTION") and not (rest and line[0].isspace()):
        return keyword, rest
    return (keyword, "") if keyword in _SECTIONS and not rest else None


def _number(text: str) -> float:
    try:
        value = float(text.lower().replace("d", "e")) if text.isascii() and "_" not in text else math.nan
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise InputError(f"{text[:40]!r} is not a number")
    return value
