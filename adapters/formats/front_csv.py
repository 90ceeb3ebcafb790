"""A front as a table for a spreadsheet."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable
from typing import Any

from spectrapoly.core.results.front import Front

_NOT_TEXT = re.compile(r"""\s*([=+\-@'"#$%(.\d]|(true|false)\s*$)|[\t\r\n]""", re.IGNORECASE)
"""A spreadsheet takes a cell that starts like this for a formula, a number, a date or a truth value."""


def encode(front: Front) -> bytes:
    """A row for each point, with the columns of `Front.to_frame`."""
    names, columns = zip(*front._columns(), strict=True)
    return table(names, zip(*(column.tolist() for column in columns), strict=True))


def table(names: Iterable[str], rows: Iterable[Iterable[Any]], line_end: str = "\r\n") -> bytes:
    """Text that a spreadsheet reads back as these names and values."""
    writer = csv.writer(text := io.StringIO(), lineterminator=line_end)
    writer.writerow(map(_as_text, names))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")  # Excel needs the mark


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else value + 0.0
    return value if isinstance(value, int | None) else _as_text(str(value))


def _as_text(text: str) -> str:
    return f"'{text}" if _NOT_TEXT.match(text) else text
