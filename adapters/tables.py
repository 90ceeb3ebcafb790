"""Tables with pandas."""

from __future__ import annotations

from typing import Any

import pandas

from spectrapoly.core.numerics.scalars import Array


def frame(columns: list[tuple[str, Array]]) -> Any:
    """A name that is taken, as when a variable is itself an objective, gets #2, #3 and so on."""
    named: dict[str, Array] = {}
    for name, column in columns:
        key, number = name, 1
        while key in named:
            key = f"{name}#{(number := number + 1)}"
        named[key] = column
    return pandas.DataFrame(named)
