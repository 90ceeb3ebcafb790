"""Conic constraints as a lift. The model adapters share this."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.cones.cone import Cone
from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.cones.semidefinite import Semidefinite
from spectrapoly.core.cones.zero import Zero
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.convex import ConvexSet, Shadow, lift_of
from spectrapoly.core.sets.lift import Components, Expressions, Lift, Membership, Variable
from spectrapoly.core.sets.limits import check_size
from spectrapoly.core.sets.objective import Objective
from spectrapoly.core.sets.rows import AffineRows


class LiftBuilder:
    """Each method takes affine functions as sparse rows: the constant, then a coefficient for each variable."""

    def __init__(self, variables: int) -> None:
        self._variables = variables
        self._blocks: list[Block] = []
        self._equations: list[AffineRows] = []
        self._memberships: list[Membership] = []

    def zero(self, rows: Any) -> None:
        if rows.shape[0]:
            self._equations.append(_finite(rows))

    def nonnegative(self, rows: Any) -> None:
        rows = sparse.csr_array(rows)
        rows = rows[np.flatnonzero(rows[:, [0]].toarray().ravel() != np.inf)]  # a bound at infinity is none
        if rows.shape[0]:
            self._blocks.append(Block.diagonal(_finite(rows)))

    def semidefinite(self, rows: Any) -> None:
        """The rows are all entries of a square matrix, whose symmetric part is semidefinite."""
        size, rows = math.isqrt(rows.shape[0]), sparse.csr_array(rows)
        i, j = np.triu_indices(size)
        self._blocks.append(Block.of_entries(size, _finite((rows[i * size + j] + rows[j * size + i]) / 2), i, j))

    def member_of(self, cone: Cone, rows: Any) -> None:
        """The rows lie in a family of curved cones other than semidefinite ones."""
        if cone.size == 1:  # a second-order cone with no tail
            self.nonnegative(rows)
        elif cone.count:
            self._memberships.append(Membership(cone, _finite(rows)))

    def shadow(self, outputs: Array, named: list[Variable], model: Expressions, objective: Objective | None) -> Shadow:
        """The set of the values of the variables ``outputs``."""
        constraints = tuple(self._blocks), tuple(self._equations), tuple(self._memberships)
        lift = Lift(self._variables, *constraints, tuple(named), ((0, model),), objective=objective)
        check_size(lift.variables, lift.nonzeros)
        return Shadow(lift, AffineRows.variables(outputs))


def _finite(rows: Any) -> AffineRows:
    if not np.isfinite(sparse.csr_array(rows).data).all():
        raise InputError("the model has a coefficient that is not finite; look for NaN or inf in its data")
    return AffineRows.of(rows)


def affine(matrix: Any, constant: Any) -> Any:
    """The rows of constant + matrix · z."""
    return sparse.hstack([sparse.csr_array(np.asarray(constant, dtype=float).reshape(-1, 1)), matrix], "csr")


def linear_shadow(lift: Lift, functions: Any, named: list[Variable], objective: Objective | None) -> Shadow:
    """The values of sparse affine rows on a linear model."""
    check_size(lift.variables, lift.nonzeros)
    return Shadow(replace(lift, named=tuple(named), objective=objective), _finite(functions))


def conic_rows(convex: ConvexSet) -> Iterator[tuple[Cone, Any]]:
    """A set's constraints in the cones of an oracle, as sparse rows for (1, z). A matrix comes alone, and in full."""
    lift = lift_of(convex)
    parts = Components.of(lift)
    entries = parts.entries.floats(lift.variables)
    for group in parts.layout.groups:
        if (size := group.shape[1]) == 1:
            yield Nonnegative(len(group)), entries[group.ravel()]
        else:
            yield from ((Semidefinite(1, size), entries[places.ravel()]) for places in group)
    yield from ((Zero(rows.height), rows.floats(lift.variables)) for rows in lift.equations if rows.height)
    for membership in map(Membership.unrotated, lift.memberships):
        yield membership.cone, membership.rows.floats(lift.variables)
