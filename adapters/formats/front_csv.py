"""A front as a table for a spreadsheet."""

from __future__ import annotations

import csv
import io
import re

import numpy as np

from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.results.front import Front

_NOT_TEXT = re.compile(r"""\s*([=+\-@'"#$%(.\d]|(true|false)\s*$)|[\t\r\n]""", re.IGNORECASE)
"""A spreadsheet takes a cell that starts like this for a formula, a number, a date or a truth value."""


def encode(front: Front) -> bytes:
    """A row for each point: the objectives, their weights, and each entry of each variable."""
    names, columns = [*front.names, *(f"weight of {name}" for name in front.names)], [front.points, front.weights]
    for key, values in front.values.items():
        name = key if isinstance(key, str) else key.name()  # type: ignore[attr-defined]
        for pattern, part in _real_parts(values):
            names += [pattern.format(name + (str(list(i)) if i else "")) for i in np.ndindex(part.shape[1:])]
            columns.append(part.reshape(len(part), int(np.prod(part.shape[1:]))))
    writer = csv.writer(text := io.StringIO())
    writer.writerow("'" * bool(_NOT_TEXT.match(name)) + name for name in names)
    writer.writerows((np.hstack(columns) + 0.0).tolist())
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")  # Excel needs the mark


def _real_parts(values: Array) -> list[tuple[str, Array]]:
    return [("real({})", values.real), ("imag({})", values.imag)] if np.iscomplexobj(values) else [("{}", values)]
