"""The objectives' own values at a decision.

A convex objective is compiled into variables that may lie anywhere above it. So the image of a lifted point only
bounds the values, and that of a convex combination can be far above them. While the user's model is at hand, its
expressions give the values. A saved result has the cones alone. There the decision is fixed, and the other variables
are minimised.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from spectrapoly.core.errors import EmptySetError, NumericalError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.results.decisions import decision_solver
from spectrapoly.core.results.scalarisation import weighted_sum
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.convex import ConvexSet, Shadow, lift_of, mapping_of, with_lift
from spectrapoly.core.sets.lift import ABSENT, Expressions, Lift, Membership
from spectrapoly.core.sets.rows import AffineRows, with_constants

_ACCURACY = 1e-7  # of the objectives' sizes: about what an interior-point method delivers
_LOOSENESS = 1e-8  # of an inequality's terms: clearly more than rounding, and less than that accuracy


@dataclass(frozen=True, eq=False)
class Evaluator:
    """Evaluates the coordinates of ``attainable``, a set from `attained`."""

    attainable: ConvexSet
    sizes: Callable[[Array], Array]
    """Gives the order of magnitude of each objective near a point."""

    @property
    def has_model(self) -> bool:
        """Whether the user's expressions are at hand. Then no evaluation takes a solve."""
        models = lift_of(self.attainable).models
        return bool(models) and all(type(model) is not Expressions for _, model in models)

    @property
    def is_affine(self) -> bool:
        """Whether the decision fixes every objective, so that none can lie above its value."""
        return not self._is_auxiliary.any()

    def lowered(self, lifted: Array) -> Array:
        """A feasible lifted point with the same decision, whose image is the objectives' values there."""
        if not self.has_model:
            return lifted if self.is_affine else self._minimised(lifted)
        lifted = lifted.copy()
        for start, model in lift_of(self.attainable).models:
            lifted[start:] = model.lowered(lifted[start:])
        return lifted

    def image(self, lifted: Array) -> Array:
        """For one lifted point, or for each row."""
        with_one = np.insert(lifted, 0, 1.0, axis=-1)
        return (mapping_of(self.attainable).floats(lifted.shape[-1]) @ with_one.T).T

    def _minimised(self, lifted: Array) -> Array:
        """The lifted point with the best auxiliary variables. The objectives do not compete for them."""
        is_free, count = self._is_auxiliary, int(self._is_auxiliary.sum())
        columns = np.where(is_free, np.cumsum(is_free), 0)
        entries = np.where(is_free, 1.0, lifted)
        rows = np.flatnonzero(entries)
        fixing = AffineRows(len(lifted), rows, columns[rows], entries[rows])
        constraints = replace(_constraints_on(lift_of(self.attainable), is_free).substituted(fixing), variables=count)
        weights = 1 / self.sizes(self.image(lifted))
        goal = weighted_sum(Shadow(constraints, mapping_of(self.attainable).after(fixing)), weights, self.image(lifted))
        try:
            found = decision_solver().minimum(goal, _ACCURACY).lift
        except (NumericalError, EmptySetError):
            terms = max(float(abs(self.image(lifted)) @ weights), 1.0)  # far out, these limit the accuracy
            try:
                found = (
                    decision_solver()
                    .minimum(with_lift(goal, _loosened(constraints, lifted[is_free])), _ACCURACY * terms)
                    .lift
                )
            except EmptySetError:
                found = None
        if found is None:
            raise NumericalError("the objectives cannot be evaluated at this decision without the model")
        lowered = lifted.copy()
        lowered[is_free] = found[:count]
        return lowered if (self.image(lifted) - self.image(lowered)) @ weights > 0 else lifted

    @cached_property
    def _is_auxiliary(self) -> Array:
        """Which lifted variables the decision leaves free, of those on which the objectives depend."""
        lift, mapping = lift_of(self.attainable), mapping_of(self.attainable)
        is_free = ~_is_decided(lift)
        ties = [AffineRows(1, 0 * mapping.row, mapping.column, mapping.value)]
        ties += [*lift.equations, *map(_by_member, lift.memberships), *map(_by_component, lift.blocks)]
        pattern = _pattern(AffineRows.stacked(ties), lift.variables)[:, np.flatnonzero(is_free)]
        labels = connected_components(sparse.block_array([[None, pattern], [pattern.T, None]]), directed=False)[1]
        is_free[is_free] = labels[pattern.shape[0] :] == labels[0]
        return is_free


def _is_decided(lift: Lift) -> Array:
    """Which lifted variables belong to the decision, or follow from it by one equation after another."""
    is_decided = np.zeros(lift.variables, dtype=bool)
    is_decided[lift.integers] = True
    for variable in lift.named:
        for places in (variable.real, variable.imaginary):
            if places is not None:
                is_decided[places[places != ABSENT]] = True
    if not lift.equations:
        return is_decided
    equations = _pattern(AffineRows.stacked(lift.equations), lift.variables)
    while len(solvable := np.flatnonzero(equations @ ~is_decided == 1)):
        is_decided[equations[solvable].indices] = True
    return is_decided


def _constraints_on(lift: Lift, is_chosen: Array) -> Lift:
    """The constraints that involve a chosen variable. The others hold already, though only up to rounding."""

    def involved(rows: AffineRows) -> Array:
        return _pattern(rows, lift.variables) @ is_chosen > 0

    blocks, memberships = [], []
    for block in lift.blocks:
        components = _by_component(block)
        if (kept := involved(components)[components.row]).any():
            blocks.append(Block(block.size, block.matrix[kept], block.row[kept], block.column[kept], block.value[kept]))
    for membership in lift.memberships:
        if (kept := involved(_by_member(membership))).any():
            rows = np.flatnonzero(np.repeat(kept, membership.cone.width))
            memberships.append(Membership(membership.cone.among(kept), membership.rows.taken(rows)))
    equations = [rows.taken(np.flatnonzero(involved(rows))) for rows in lift.equations if involved(rows).any()]
    return Lift(lift.variables, tuple(blocks), tuple(equations), tuple(memberships))


def _loosened(lift: Lift, point: Array) -> Lift:
    """The lift with a little room on its blocks' diagonals, next to a point that is feasible up to rounding.

    A constraint may share an auxiliary variable with an objective. Where it is tight, it leaves that variable none.
    """
    blocks = []
    for block in lift.blocks:
        is_diagonal = block.row == block.column
        terms = abs(block.value.astype(float) * np.r_[1, point][block.matrix])
        room = _LOOSENESS * np.bincount(block.row[is_diagonal], terms[is_diagonal], block.size)
        diagonal = AffineRows(block.size, block.row[is_diagonal], block.matrix[is_diagonal], block.value[is_diagonal])
        others = Block(
            block.size, *(part[~is_diagonal] for part in (block.matrix, block.row, block.column, block.value))
        )
        blocks.append(Block.join(block.size, [Block.diagonal(with_constants(diagonal, room, "the room")), others]))
    return replace(lift, blocks=tuple(blocks))


def _by_member(membership: Membership) -> AffineRows:
    """The entries of a family of cones, with one row for each cone."""
    return replace(membership.rows, height=membership.cone.count, row=membership.rows.row // membership.cone.width)


def _by_component(block: Block) -> AffineRows:
    """The entries of a block, with one row for each of its connected parts."""
    graph = sparse.csr_array((np.ones(len(block.row)), (block.row, block.column)), (block.size, block.size))
    count, labels = connected_components(graph, directed=False)
    return AffineRows(count, labels[block.row], block.matrix, block.value)


def _pattern(rows: AffineRows, variables: int) -> sparse.csr_array:
    """A sparse matrix that is positive where a row involves a variable."""
    is_variable = (rows.column > 0) & (rows.value != 0)
    places = rows.row[is_variable], rows.column[is_variable] - 1
    return sparse.csr_array((np.ones(int(is_variable.sum())), places), (rows.height, variables))
