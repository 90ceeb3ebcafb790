"""JSON with exact decimals, limits, and errors that say where."""

from __future__ import annotations

import json
import re
from collections.abc import Collection
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from spectrapoly.core.errors import InputError, unknown
from spectrapoly.core.numerics.scalars import LONGEST_NUMBER

DEEPEST = 20
"""Levels of nesting. A result file uses 6."""

_STRING = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"?')
_LONG_NUMBER = re.compile(rf"(?<![0-9])[0-9]{{{LONGEST_NUMBER + 1}}}")
_NOTES = ("name", "title", "comment", "description")


def parse(text: str) -> Any:
    """Decimal literals become Decimals, and keys lower case."""
    codes = np.frombuffer(_STRING.sub("", text).encode(), dtype=np.uint8) | 32  # folds [ onto { and ] onto }
    brackets = codes[(codes == ord("{")) | (codes == ord("}"))]
    if np.cumsum(np.where(brackets == ord("{"), 1, -1).astype(np.int8), dtype=np.int32).max(initial=0) > DEEPEST:
        raise InputError(f"the JSON is nested deeper than the limit of {DEEPEST}")
    if long := _LONG_NUMBER.search(text):
        line = text.count("\n", 0, long.start()) + 1
        raise InputError(f"line {line}: a number has more than {LONGEST_NUMBER} digits")
    try:
        return json.loads(text, parse_float=Decimal, parse_constant=str, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        raise InputError(f"broken JSON at line {error.lineno}, column {error.colno}: {error.msg}") from None
    except ArithmeticError:
        raise InputError("a number has an exponent beyond all limits") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result: dict[str, Any] = {}
    for key, value in pairs:
        if key.strip().lower() in result:
            raise InputError(f"the key {key!r} appears twice")
        result[key.strip().lower()] = value
    return result


def fields(data: Any, what: str, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Any]:
    """``data``, if it is an object with the required keys and no unknown one."""
    if not isinstance(data, dict):
        raise InputError(f"{what} must be a JSON object")
    for key in data:
        if key not in (*required, *optional, *_NOTES) and not key.startswith(("_", "$")):
            raise unknown(f"key of {what}", key, (*required, *optional))
    for key in required:
        if key not in data:
            raise InputError(f"{what} lacks the key {key!r}")
    return data


def listed(value: Any, name: str) -> list[Any]:
    """``value``, if it is a list."""
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list")
    return value


def exact(values: Any) -> Any:
    """Nested lists for JSON that read back as just these numbers: integers, short decimals or "p/q"."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, list | tuple):
        return [exact(value) for value in values]
    value = Fraction(values)
    if value.denominator == 1:
        return value.numerator
    return float(value) if value.denominator < 10**15 and Fraction(repr(float(value))) == value else str(value)


def dump(data: dict[str, Any]) -> bytes:
    """One line for each top-level key."""
    lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in data.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()
