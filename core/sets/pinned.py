"""Exponential cones that bounds pin to one point, as exp(x) ≤ 1 and x ≥ 0 do. No solver can find an interior there."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from spectrapoly.core.cones.exponential import Exponential
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.sets.lift import Lift, Membership
from spectrapoly.core.sets.rows import AffineRows

_FEW_ROUNDINGS = 8 * tolerances.ROUNDING

Function = dict[int, Fraction]
"""An affine function by its nonzero coefficients. The constant has the key 0."""
Bounds = dict[tuple[int, int], Fraction]
"""For (column, 1) the variable's lower bound, and for (column, -1) that of its negative."""


@dataclass(frozen=True, eq=False)
class Unpinned:
    lift: Lift
    """With equations in place of those cones."""
    perturbation: float
    """0 if it is exactly the same set. Else the bounds meet the cones only up to rounding, as e^1 and 2.718… do."""


def unpinned(lift: Lift) -> Unpinned | None:
    """None if no cone is pinned by the bounds of single variables."""
    if not any(isinstance(membership.cone, Exponential) for membership in lift.memberships):
        return None
    bounds, memberships, equations, perturbation = _bounds(lift), [], list[Function](), 0.0
    for membership in lift.memberships:
        if not isinstance(membership.cone, Exponential):
            memberships.append(membership)
            continue
        functions, free = _functions(membership.rows), []
        for start in range(0, len(functions), 3):
            x, y, z = functions[start : start + 3]
            least, most = _least(x, bounds), _least({key: -value for key, value in z.items()}, bounds)
            if y.keys() != {0} or least is None or most is None or (miss := _miss(least, y[0], -most)) is None:
                free += [start, start + 1, start + 2]
                continue
            equations += [x | {0: x.get(0, 0) - least}, z | {0: z.get(0, 0) + most}]
            perturbation = max(perturbation, miss)
        if free:
            memberships.append(Membership(Exponential(len(free) // 3), membership.rows.taken(np.array(free))))
    if not equations:
        return None
    entries = {(i, j): value for i, function in enumerate(equations) for j, value in function.items() if value}
    rows = AffineRows.of_entries(len(equations), entries)
    return Unpinned(replace(lift, memberships=tuple(memberships), equations=(*lift.equations, rows)), perturbation)


def _miss(x: Fraction, y: Fraction, z: Fraction) -> float | None:
    """The change of the data that puts (x, y, z) on the cone's boundary, if that is only rounding."""
    if y <= 0 or z <= 0:
        return None
    if x == 0 and y == z:
        return 0.0
    change = _FEW_ROUNDINGS * (1 + abs(float(x / y)))
    return 2 * change if abs(math.log(z / y) - x / y) <= change else None


def _functions(rows: AffineRows) -> list[Function]:
    functions = [Function() for _ in range(rows.height)]
    for row, column, value in rows.entries():
        functions[row][column] = Fraction(value)
    return functions


def _bounds(lift: Lift) -> Bounds:
    """From the diagonal entries of the blocks that have one variable."""
    whole, bounds = lift.stacked(), Bounds()
    is_diagonal = whole.row == whole.column
    variables = Counter(whole.row[is_diagonal & (whole.matrix > 0)].tolist())
    diagonal: dict[int, Function] = defaultdict(dict)
    for matrix, row, column, value in whole.entries():
        if row == column and variables[row] == 1:
            diagonal[row][matrix] = Fraction(value)
    for function in diagonal.values():
        constant = function.pop(0, Fraction(0))
        [(column, factor)] = function.items()
        key, end = (column, 1 if factor > 0 else -1), -constant / abs(factor)
        bounds[key] = max(bounds.get(key, end), end)
    return bounds


def _least(function: Function, bounds: Bounds) -> Fraction | None:
    total = function.get(0, Fraction(0))
    for column in function.keys() - {0}:
        if (end := bounds.get((column, 1 if function[column] > 0 else -1))) is None:
            return None
        total += abs(function[column]) * end
    return total
