"""A study's questions and answers as tables, in the forms in which spreadsheets and scripts save them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass

from spectrapoly.adapters.formats.front_csv import table
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import count, rational
from spectrapoly.core.studies.record import Question

ID, BOUND = "id", "bound"

_SEPARATORS = ",;\t|"
_NO_NUMBER = ("", "nan", "na", "n/a", "#n/a")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class AnswerRow:
    id: int
    point: list[float] | None
    """None for a solve that has failed."""
    bound: float | None


def encode(names: Sequence[str], questions: Sequence[Question]) -> bytes:
    """With plain line ends, since a shell script would take a carriage return for part of the last number."""
    return table([ID, *names], [[question.id, *question.direction.tolist()] for question in questions], line_end="\n")


def decode(text: str, names: Sequence[str]) -> list[AnswerRow | InputError]:
    """Each row below the header, or why it cannot be read.

    Lines above the header, empty lines and further columns are passed over.
    """
    separator, places, rows = _below_the_header(text, names)
    numeric = [row[place] for _, row in rows for place in places.values()]
    mark = _decimal_mark(numeric, separator)

    def number(row: list[str], column: str, line: int) -> float | None:
        cell = row[places[column]] if column in places else ""
        if cell.lower() in _NO_NUMBER:
            return None
        if {",": ".", ".": ","}[mark] in cell or "/" in cell:
            raise InputError(f"line {line}: write {cell!r} as a plain number, with no separator of thousands")
        return float(rational(cell.replace(mark, "."), f"line {line}: {column}"))

    def answer(line: int, row: list[str]) -> AnswerRow:
        point = [number(row, name, line) for name in names]
        given = [value for value in point if value is not None]
        if 0 < len(given) < len(names):
            raise InputError(f"line {line} has no {names[point.index(None)]}; leave all values out if the solve failed")
        if (identity := number(row, ID, line)) is None:
            raise InputError(f"line {line} has no id")
        return AnswerRow(count(identity, f"line {line}: the id"), given or None, number(row, BOUND, line))

    answers: list[AnswerRow | InputError] = []
    for line, row in rows:
        try:
            answers.append(answer(line, row))
        except InputError as error:
            answers.append(error)
    return answers


def _below_the_header(text: str, names: Sequence[str]) -> tuple[str, dict[str, int], list[tuple[int, list[str]]]]:
    """The separator, the place of each column that is read, and each row with the number of its line."""
    for separator in _SEPARATORS:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        for header in reader:
            places = _places([cell.strip().removeprefix("'") for cell in header], names)
            if places is None:
                continue
            rows = []
            for row in reader:
                cells = [cell.strip() for cell in row]
                if any(cells[len(header) :]):
                    raise InputError(f"line {reader.line_num} has more cells than the header")
                if any(cells) and row != header:  # tables that are joined repeat their header
                    rows.append((reader.line_num, cells + [""] * (len(header) - len(cells))))
            return separator, places, rows
    raise InputError(f"no line names the columns {', '.join([ID, *names])}")


def _places(header: list[str], names: Sequence[str]) -> dict[str, int] | None:
    """None unless the header has the id and each name. Case matters only where two columns differ in nothing else."""
    places = {}
    for column in (ID, *names, BOUND):
        found = [place for place, cell in enumerate(header) if cell == column]
        found = found or [place for place, cell in enumerate(header) if cell.casefold() == column.casefold()]
        if len(found) > 1:
            raise InputError(f"the table has {len(found)} columns named {column}")
        if found:
            places[column] = found[0]
        elif column != BOUND:
            return None
    return places


def _decimal_mark(cells: list[str], separator: str) -> str:
    """A comma or a point. A cell such as 1,234 does not tell, since its mark may separate thousands."""
    telling = [cell for cell in cells if not _THOUSANDS.fullmatch(cell)]
    for mark in ".,":
        if any(mark in cell for cell in telling):
            return mark
    doubtful = [cell for cell in cells if "," in cell or ("." in cell and separator == ";")]
    if doubtful:
        raise InputError(
            f"{doubtful[0]!r} may be a decimal or have a separator of thousands; write it with no such "
            "separator, and not with exactly three decimals"
        )
    return "."
