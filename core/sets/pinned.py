"""Cones that bounds pin to one point, as exp(x) ≤ 1 and x ≥ 0 do. No solver can find an interior there."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from spectrapoly.core.sets.lift import Lift, Membership
from spectrapoly.core.sets.rows import AffineRows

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
    """The lift with equations in place of the cones that bounds of single variables pin. None if there are none."""
    if not any(membership.cone.can_be_pinned for membership in lift.memberships):
        return None
    bounds, memberships, equations, perturbation = _bounds(lift), [], list[Function](), 0.0
    for membership in lift.memberships:
        cone = membership.cone
        if not cone.can_be_pinned:
            memberships.append(membership)
            continue
        functions, is_free = _functions(membership.rows), np.ones(cone.count, dtype=bool)
        for member in range(cone.count):
            own = functions[member * cone.width : (member + 1) * cone.width]
            point = cone.pinned_point([_Range(function, bounds) for function in own])
            if point is None:
                continue
            is_free[member] = False
            equations += [own[place] | {0: own[place].get(0, 0) - value} for place, value in point.values.items()]
            perturbation = max(perturbation, point.perturbation)
        if is_free.any():
            free_rows = np.flatnonzero(np.repeat(is_free, cone.width))
            memberships.append(Membership(cone.among(is_free), membership.rows.taken(free_rows)))
    if not equations:
        return None
    entries = {(i, j): value for i, function in enumerate(equations) for j, value in function.items() if value}
    rows = AffineRows.of_entries(len(equations), entries)
    return Unpinned(replace(lift, memberships=tuple(memberships), equations=(*lift.equations, rows)), perturbation)


def _functions(rows: AffineRows) -> list[Function]:
    functions = [Function() for _ in range(rows.height)]
    for row, column, value in rows.entries():
        functions[row][column] = Fraction(value)
    return functions


def _bounds(lift: Lift) -> Bounds:
    """The bounds of single variables, from those diagonal entries of the blocks that have one variable."""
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


@dataclass(frozen=True, eq=False)
class _Range:
    """A `RowRange` whose ends are worked out only if a cone asks for them."""

    function: Function
    bounds: Bounds

    @cached_property
    def least(self) -> Fraction | None:
        return _least(self.function, self.bounds)

    @cached_property
    def most(self) -> Fraction | None:
        negated = _least({key: -value for key, value in self.function.items()}, self.bounds)
        return None if negated is None else -negated

    @property
    def is_constant(self) -> bool:
        return self.function.keys() <= {0}


def _least(function: Function, bounds: Bounds) -> Fraction | None:
    """The function's least value within the bounds, or None if it has none."""
    total = function.get(0, Fraction(0))
    for column in function.keys() - {0}:
        if (end := bounds.get((column, 1 if function[column] > 0 else -1))) is None:
            return None
        total += abs(function[column]) * end
    return total
