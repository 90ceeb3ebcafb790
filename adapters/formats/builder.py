"""A set from exact rows, cone by cone. Its cost follows the entries, whatever sizes a header has announced."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from spectrapoly.core.cones.cone import Cone
from spectrapoly.core.cones.exponential import Exponential
from spectrapoly.core.cones.power import Power
from spectrapoly.core.cones.rotated import Rotated
from spectrapoly.core.cones.second_order import SecondOrder
from spectrapoly.core.errors import InputError
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.convex import ConvexSet, Shadow, from_lift
from spectrapoly.core.sets.lift import Lift, Membership
from spectrapoly.core.sets.limits import check_size
from spectrapoly.core.sets.rows import AffineRows

Row = Mapping[int, Any]
"""An affine function by its coefficients: 0 is the constant, and j the variable j - 1."""


def combination(*terms: tuple[Any, Row]) -> Row:
    """The exact sum of rows, each with a factor."""
    total: dict[int, Fraction] = {}
    for factor, row in terms:
        for column, value in row.items():
            total[column] = total.get(column, 0) + Fraction(factor) * Fraction(value)
    return {column: value for column, value in total.items() if value}


def affine_rows(rows: Sequence[Row]) -> AffineRows:
    return AffineRows.of_entries(len(rows), {(i, j): value for i, row in enumerate(rows) for j, value in row.items()})


class SetBuilder:
    def __init__(self, coordinates: int) -> None:
        check_size(coordinates)
        self._coordinates = self._variables = coordinates
        self._zero: list[Row] = []
        self._nonnegative: list[Row] = []
        self._blocks: list[Block] = []
        self._families: dict[tuple[type[Cone], int], list[Row]] = defaultdict(list)
        self._exponents: list[float] = []

    def variable(self) -> Row:
        """A further one, which is hidden."""
        self._variables += 1
        return {self._variables: 1}

    def zero(self, rows: Iterable[Row]) -> None:
        self._zero += filter(None, rows)

    def nonnegative(self, rows: Iterable[Row]) -> None:
        self._nonnegative += filter(None, rows)

    def second_order(self, head: Row, tail: Iterable[Row]) -> None:
        """head ≥ ‖tail‖."""
        if tail := list(filter(None, tail)):
            self._families[SecondOrder, 1 + len(tail)] += [head, *tail]
        else:
            self.nonnegative([head])

    def rotated(self, u: Row, v: Row, tail: Iterable[Row]) -> None:
        """2 u v ≥ ‖tail‖², with u, v ≥ 0."""
        if tail := list(filter(None, tail)):
            self._families[Rotated, 2 + len(tail)] += [u, v, *tail]
        else:
            self.nonnegative([u, v])

    def exponential(self, x: Row, y: Row, z: Row) -> None:
        """y exp(x / y) ≤ z."""
        self._families[Exponential, 3] += [x, y, z]

    def power(self, bases: Sequence[Row], weights: Sequence[Fraction], tail: Sequence[Row]) -> None:
        """The weighted geometric mean of the bases is at least ‖tail‖. It is taken two factors at a time."""
        mean, total = bases[0], weights[0]
        if len(tail := list(filter(None, tail))) > 1:
            self.second_order(bound := self.variable(), tail)
            tail = [bound]
        if len(bases) == 1 or not tail:
            self.nonnegative(bases)
            self.second_order(mean, tail)
            return
        for step, (base, weight) in enumerate(zip(bases[1:], weights[1:], strict=True), 2):
            result, share = tail[0] if step == len(bases) else self.variable(), total / (total + weight)
            if share == Fraction(1, 2):
                self.rotated(mean, combination((share, base)), [result])
            elif not 0 < float(share) < 1:
                raise InputError("the weights of a power cone differ too much in size")
            else:
                self._families[Power, 3] += [mean, base, result]
                self._exponents.append(float(share))
            mean, total = result, total + weight

    def semidefinite(self, upper: Mapping[tuple[int, int], Row]) -> None:
        """The symmetric matrix with these entries on and above its diagonal. Rows with no entry are left out."""
        if upper := {place: row for place, row in upper.items() if row}:
            used, places = np.unique(np.array(list(upper)), return_inverse=True)
            i, j = places.reshape(-1, 2).T
            self._blocks.append(Block.of_entries(len(used), affine_rows(list(upper.values())), i, j))

    def lift(self) -> Lift:
        memberships = []
        for (kind, size), rows in self._families.items():
            count = len(rows) // size
            cone = Power(count, exponents=np.array(self._exponents)) if kind is Power else kind(count, size)
            memberships.append(Membership(cone, affine_rows(rows)))
        linear = [Block.diagonal(affine_rows(self._nonnegative))] if self._nonnegative else []
        equations = (affine_rows(self._zero),) if self._zero else ()
        lift = Lift(self._variables, (*self._blocks, *linear), equations, tuple(memberships))
        check_size(lift.variables, lift.nonzeros)
        return lift

    def set(self) -> ConvexSet:
        if not self._coordinates:
            raise InputError("the file has no variables")
        return set_of(self.lift(), self._coordinates)


def set_of(lift: Lift, coordinates: int) -> ConvexSet:
    """The set of the first variables."""
    if lift.memberships or lift.variables > coordinates:
        return Shadow(lift, AffineRows.variables(np.arange(coordinates)))
    return from_lift(lift)
