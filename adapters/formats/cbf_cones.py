"""The cones of the Conic Benchmark Format, in ours."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from fractions import Fraction

from spectrapoly.adapters.formats.builder import Row, SetBuilder, combination
from spectrapoly.adapters.formats.entries import announced
from spectrapoly.core.errors import InputError

_POWER = re.compile(r"@(\d{1,7}):(POWH|POW\*?)")
_LEAST_SIZE = {"Q": 1, "QR": 2, "EXP": 3, "EXP*": 3, "ONENORM": 1, "INFNORM": 1}
_MOST_FACTORS = 10_000


def add_cone(
    builder: SetBuilder, name: str, size: int, rows: Mapping[int, Row], weights: Mapping[str, list[list[Fraction]]]
) -> None:
    """``rows`` has those that are not zero, by their place in the cone. ``weights`` are the file's exponents."""
    if size < _LEAST_SIZE.get(name, 0) or (name.startswith("EXP") and size != 3):
        raise InputError(f"a cone {name} cannot have the size {size}")
    first, second, third = (rows.get(i, {}) for i in range(3))
    if name in ("L+", "L-"):
        builder.nonnegative(row if name == "L+" else combination((-1, row)) for row in rows.values())
    elif name == "L=":
        builder.zero(rows.values())
    elif name == "Q":
        builder.second_order(first, _from(rows, 1))
    elif name == "QR":
        builder.rotated(first, second, _from(rows, 2))
    elif name == "EXP":
        builder.exponential(third, second, first)
    elif name == "EXP*":
        builder.exponential(combination((1, third), (-1, second)), combination((-1, third)), first)
    elif name in ("ONENORM", "INFNORM"):
        _linear_norm(builder, first, _from(rows, 1), is_sum=name == "ONENORM")
    elif name == "SVECPSD":
        builder.semidefinite(_unpacked(size, rows))
    elif name in ("GMEAN", "GMEANABS", "GMEANABS*"):
        equal = [Fraction(1)] * announced(size - 1, "the number of factors", most=_MOST_FACTORS)
        _power(builder, {"GMEAN": "POWH", "GMEANABS": "POW", "GMEANABS*": "POW*"}[name], equal, size, rows)
    elif match := _POWER.fullmatch(name):
        listed = weights["POW*CONES" if match[2] == "POW*" else "POWCONES"]
        if int(match[1]) >= len(listed):
            raise InputError(f"the cone {name} has no weights")
        _power(builder, match[2], listed[int(match[1])], size, rows)
    elif name != "F":
        raise InputError(f"the cone {name[:40]!r} is not read")


def _from(rows: Mapping[int, Row], start: int) -> list[Row]:
    return [row for place, row in rows.items() if place >= start]


def _linear_norm(builder: SetBuilder, head: Row, tail: list[Row], is_sum: bool) -> None:
    bounds = [builder.variable() if is_sum else head for _ in tail]
    builder.nonnegative(
        combination((1, b), (sign, row)) for b, row in zip(bounds, tail, strict=True) for sign in (1, -1)
    )
    builder.nonnegative([combination((1, head), *((-1, bound) for bound in bounds if is_sum))])


def _unpacked(size: int, rows: Mapping[int, Row]) -> dict[tuple[int, int], Row]:
    """The lower triangle, column by column, with √2 off the diagonal. That root is taken in doubles."""
    order = math.isqrt(2 * size)
    if order * (order + 1) != 2 * size:
        raise InputError(f"a cone SVECPSD cannot have the size {size}")
    entries = {}
    for place, row in rows.items():
        later = (math.isqrt(8 * (size - 1 - place) + 1) - 1) // 2  # the columns after this one
        j, i = order - 1 - later, order - (size - place - later * (later + 1) // 2)
        entries[j, i] = row if i == j else combination((math.sqrt(0.5), row))
    return entries


def _power(builder: SetBuilder, kind: str, weights: list[Fraction], size: int, rows: Mapping[int, Row]) -> None:
    if not weights or min(weights) <= 0 or size < len(weights) or (kind == "POWH" and size != len(weights) + 1):
        raise InputError(f"a power cone of size {size} cannot have these {len(weights)} weights")
    bases, tail, total = [rows.get(i, {}) for i in range(len(weights))], _from(rows, len(weights)), sum(weights)
    if kind == "POW*":
        bases = [combination((total / weight, base)) for weight, base in zip(weights, bases, strict=True)]
    if kind == "POWH" and tail:  # the mean bounds the last row itself, not its size
        builder.nonnegative([combination((1, bound := builder.variable()), (-1, tail[0]))])
        tail = [bound]
    builder.power(bases, weights, tail)
