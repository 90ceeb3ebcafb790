"""An MPS file, checked line by line and written again in a form that HiGHS cannot misread.

HiGHS takes a column called NAME for a section, splits a column that comes in two pieces, makes a new one for a misspelt
bound, merges sets of bounds, and drops integer bounds of the fixed format. So it gets free format, with plain names.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from spectrapoly.core.errors import InputError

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


@dataclass(eq=False)
class Mps:
    """Rows and columns are keyed by their names, in the file's order."""

    sense: str = "min"
    objective: str | None = None
    is_quadratic: bool = False
    rows: dict[str, str] = field(default_factory=dict)
    """The kind of each."""
    columns: dict[str, dict[str, float]] = field(default_factory=dict)
    integers: set[str] = field(default_factory=set)
    sides: dict[str, dict[str, float]] = field(default_factory=lambda: {"RHS": {}, "RANGES": {}})
    bounds: list[tuple[str, str, float]] = field(default_factory=list)
    _vectors: dict[str, str] = field(default_factory=dict)
    _is_integer: bool = False

    @staticmethod
    def of(text: str) -> Mps:
        """Names with spaces need the fixed format, which is tried if the free one fails."""
        try:
            return _parsed(text, str.split)
        except InputError as error:
            try:
                return _parsed(text, _fixed_fields)
            except _NotFixed:
                raise error from None

    def plain(self) -> str:
        """The same model in free format. A row of the kind N, other than the objective, constrains nothing."""
        kept = [name for name, kind in self.rows.items() if kind != "N" or name == self.objective]
        rows = {name: f"r{i}" for i, name in enumerate(kept)}
        columns = {name: f"c{j}" for j, name in enumerate(self.columns)}
        cost = rows.get(self.objective or "", "cost")
        lines = ["NAME model", "ROWS", f" N {cost}"]
        lines += [f" {self.rows[name]} {rows[name]}" for name in kept if name != self.objective]
        lines.append("COLUMNS")
        for name, entries in self.columns.items():
            own = [f" {columns[name]} {rows[row]} {value!r}" for row, value in entries.items() if row in rows]
            own = own or [f" {columns[name]} {cost} 0"]
            lines += [" m 'MARKER' 'INTORG'", *own, " m 'MARKER' 'INTEND'"] if name in self.integers else own
        for section, values in self.sides.items():
            lines += [section, *(f" v {rows[row]} {x!r}" for row, x in values.items() if self.rows[row] != "N")]
            if section == "RHS" and self.objective in values:  # the objective's constant, negated
                lines.append(f" v {cost} {values[self.objective or '']!r}")
        lines.append("BOUNDS")
        for kind, name, value in self.bounds:
            lines.append(f" {kind} v {columns[name]}" + f" {value!r}" * (kind in _BOUNDS_WITH_VALUE))
        return "\n".join([*lines, "ENDATA"])

    def add(self, section: str, fields: list[str]) -> None:
        """One line of a section."""
        if section in ("OBJSENSE", "OBJSENS"):
            if len(fields) > 1 or fields[0].upper() not in _SENSES:
                raise InputError(f"expected MIN or MAX, not {' '.join(fields)[:40]!r}")
            self.sense = _SENSES[fields[0].upper()]
        elif section == "OBJNAME":
            self.objective = " ".join(fields)
        elif section == "ROWS":
            self._add_row(fields)
        elif section == "COLUMNS":
            self._add_entries(fields)
        elif section in self.sides:
            self._check_vector(section, fields[0] if len(fields) % 2 else "")
            self._store(self.sides[section], fields[len(fields) % 2 :])
        elif section == "BOUNDS":
            self._add_bound(fields)
        elif section in ("QUADOBJ", "QMATRIX", "QSECTION"):
            self.is_quadratic = True
        else:
            raise InputError("expected a section, such as ROWS")

    def _add_row(self, fields: list[str]) -> None:
        if len(fields) != 2 or fields[0].upper() not in ("N", "L", "G", "E"):
            raise InputError("expected N, L, G or E, and a row's name")
        kind, name = fields[0].upper(), fields[1]
        if name in self.rows:
            raise InputError(f"the row {name} is a duplicate")
        self.rows[name] = kind
        if kind == "N" and self.objective is None:
            self.objective = name

    def _add_entries(self, fields: list[str]) -> None:
        if len(fields) == 3 and fields[1].strip("'\"").upper() == "MARKER" and fields[1] not in self.rows:
            if (marker := fields[2].strip("'\"").upper()) not in ("INTORG", "INTEND"):
                raise InputError(f"the marker {marker} is not read, and may change the set")
            self._is_integer = marker == "INTORG"
            return
        self._store(self.columns.setdefault(fields[0], {}), fields[1:])
        if self._is_integer:
            self.integers.add(fields[0])

    def _store(self, entries: dict[str, float], pairs: list[str]) -> None:
        if len(pairs) not in (2, 4):
            raise InputError("expected one or two rows, each with a number")
        for row, number in zip(pairs[::2], pairs[1::2], strict=True):
            if row not in self.rows:
                raise InputError(f"there is no row {row}")
            if row in entries:
                raise InputError(f"the entry for the row {row} is a duplicate")
            entries[row] = _number(number)

    def _add_bound(self, fields: list[str]) -> None:
        kind, rest, value = fields[0].upper(), fields[1:], 0.0
        if kind not in (*_BOUNDS_WITH_VALUE, *_BOUNDS_WITHOUT):
            raise InputError(f"the kind of bound {kind} is not read")
        if rest and (kind in _BOUNDS_WITH_VALUE or len(rest) == 3):
            value = _number(rest.pop())
        if not 0 < len(rest) <= 2:
            raise InputError("expected a kind of bound, a column and a number")
        if rest[-1] not in self.columns:
            raise InputError(f"there is no column {rest[-1]}")
        self._check_vector("BOUNDS", rest[0] if len(rest) == 2 else "")
        self.bounds.append((kind, rest[-1], value))

    def _check_vector(self, section: str, name: str) -> None:
        """Solvers disagree on whether a second one is an alternative or an addition."""
        if name and self._vectors.setdefault(section, name) != name:
            raise InputError(f"{section} has a second set, {name}, beside {self._vectors[section]}; keep one")


class _NotFixed(Exception):
    """A line has text between the fields of the fixed format."""


def _fixed_fields(line: str) -> list[str]:
    fields = [line[start:end].strip() for start, end in _FIXED_FIELDS]
    if "".join("".join(fields).split()) != "".join(line[: _FIXED_FIELDS[-1][1]].split()):
        raise _NotFixed
    return [text for text in fields if text]


def _parsed(text: str, split: Callable[[str], list[str]]) -> Mps:
    model, section = Mps(), ""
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
    if model.objective is not None and model.rows.get(model.objective) != "N":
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
        value = float(text.lower().replace("d", "e"))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise InputError(f"{text[:40]!r} is not a number")
    return value
