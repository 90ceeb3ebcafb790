"""A set in the Conic Benchmark Format. Its coordinates are the first variables."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from spectrapoly.core.cones.power import Power
from spectrapoly.core.errors import InputError
from spectrapoly.core.sets.convex import ConvexSet, Shadow, lift_of, mapping_of
from spectrapoly.core.sets.lift import Lift
from spectrapoly.core.sets.restating import objective_constant
from spectrapoly.core.sets.rows import AffineRows

_NAMES = {"second_order": "Q", "rotated_second_order": "QR", "exponential": "EXP"}
_DIGITS = Context(prec=400)  # a line may have 509 bytes


def encode(convex: ConvexSet) -> bytes:
    if lift_of(convex).function is not None:
        raise InputError("a set from a support function has no constraints that a file could hold")
    lift = _with_coordinates(convex)
    cones, scalars, weights = _scalar_part(lift)
    blocks = [block for block in lift.blocks if (block.row != block.column).any()]
    matrices = [
        (n, k, j, i, value)
        for n, block in enumerate(blocks)
        for (k, i, j, _), value in zip(block.entries(), _decimals(block.value.tolist()), strict=True)
    ]
    objective = [] if convex.objective is None else [(j, repr(c)) for j, c in enumerate(convex.objective.tolist()) if c]
    names = list(convex.names or ())
    if not names and lift.variables > convex.dimension:  # unnamed coordinates must still be told from hidden variables
        names = [""] * convex.dimension
    lines = [f"# spectrapoly coordinate {j} {' '.join(name.split())[:100]}".rstrip() for j, name in enumerate(names)]
    lines += ["VER", "3", ""]
    if weights:
        lines += ["POWCONES", f"{len(weights)} {2 * len(weights)}", *(f"2\n{a}\n{b}" for a, b in weights), ""]
    lines += ["OBJSENSE", convex.sense.upper(), "", "VAR", f"{lift.variables} 1", f"F {lift.variables}", ""]
    lines += _section("INT", [(j,) for j in lift.integers.tolist()])
    lines += _section("PSDCON", [(block.size,) for block in blocks])
    lines += _section("CON", cones, f"{sum(size for _, size in cones)} ")
    lines += _section("OBJACOORD", objective)
    if objective and (constant := objective_constant(convex)):
        lines += ["OBJBCOORD", repr(constant), ""]
    lines += _section("ACOORD", [(i, k - 1, value) for i, k, value in scalars if k])
    lines += _section("BCOORD", [(i, value) for i, k, value in scalars if not k])
    lines += _section("HCOORD", [(n, k - 1, *rest) for n, k, *rest in matrices if k])
    lines += _section("DCOORD", [(n, *rest) for n, k, *rest in matrices if not k])
    return "\n".join(lines).encode()


def _with_coordinates(convex: ConvexSet) -> Lift:
    """The constraints on (x, z), unless x is the start of z already."""
    lift, mapping, k = lift_of(convex), mapping_of(convex), convex.dimension
    if not isinstance(convex, Shadow) or sorted(mapping.entries()) == [(i, i + 1, 1) for i in range(k)]:
        return lift
    moved, own = mapping.shifted(k), np.arange(k)
    ties = AffineRows(
        k, np.r_[moved.row, own], np.r_[moved.column, own + 1], np.concatenate([moved.value, -np.ones(k)])
    )
    return lift.shifted(k).together(Lift(k, (), (ties,)))


def _scalar_part(lift: Lift) -> tuple[list[tuple[str, int]], list[tuple[int, int, str]], list[list[str]]]:
    """The cones with their sizes, the entries of their rows, and the weights of the power cones."""
    cones, entries, weights = list[tuple[str, int]](), list[tuple[int, int, str]](), list[list[str]]()
    diagonals = [AffineRows(b.size, b.row, b.matrix, b.value) for b in lift.blocks if (b.row == b.column).all()]
    parts = [([("L=", rows.height)], rows, 1) for rows in lift.equations]
    parts += [([("L+", rows.height)], rows, 1) for rows in diagonals]
    for cone, rows in ((membership.cone, membership.rows) for membership in lift.memberships):
        if isinstance(cone, Power):
            names = [f"@{len(weights) + n}:POW" for n in range(cone.count)]
            weights += [_decimals([alpha, 1 - Fraction(alpha)]) for alpha in cone.exponents.tolist()]
        else:
            names = [_NAMES[cone.kind]] * cone.count
        if cone.kind == "exponential":  # the format lists its rows backwards
            rows = AffineRows(rows.height, rows.row + 2 - 2 * (rows.row % 3), rows.column, rows.value)
        parts.append(([(name, cone.size) for name in names], rows, cone.size))
    start = 0
    for own, rows, size in parts:
        for member in _members(rows, size):
            values = _decimals([value for _, _, value in member])
            entries += [(start + i, k, value) for (i, k, _), value in zip(member, values, strict=True)]
        cones, start = cones + own, start + rows.height
    return cones, entries, weights


def _members(rows: AffineRows, size: int) -> Iterable[list[tuple[int, int, Any]]]:
    """The entries of each run of ``size`` rows."""
    members: dict[int, list[tuple[int, int, Any]]] = {}
    for entry in rows.entries():
        members.setdefault(entry[0] // size, []).append(entry)
    return members.values()


def _decimals(values: list[Any]) -> list[str]:
    """The values of one cone, times a factor that makes them all decimal fractions, with all their digits."""
    exact = [Fraction(value) for value in values]
    common = math.lcm(*(x.denominator // math.gcd(x.denominator, 10 ** x.denominator.bit_length()) for x in exact))
    factor = Fraction(common, 10 ** int(math.log10(common)))
    return [str(_DIGITS.divide(Decimal((x * factor).numerator), (x * factor).denominator)) for x in exact]


def _section(keyword: str, lines: list[Any], header: str = "") -> Iterator[str]:
    if lines:
        yield from (keyword, f"{header}{len(lines)}", *(" ".join(map(str, line)) for line in lines), "")
