"""The constraints on a set's lifted variables, each in its own cone."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from spectrapoly.core.cones.cone import Cone, Entries, WorkingCone
from spectrapoly.core.cones.kinds import CONES
from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.cones.rotated import Rotated
from spectrapoly.core.cones.second_order import FROM_ROTATED, SecondOrder, head_mixed
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.vertices import Vertex
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.objective import ConvexObjective, Objective
from spectrapoly.core.sets.rows import AffineRows

ABSENT = -1


@dataclass(frozen=True, eq=False)
class Variable:
    """Where one of a model's variables sits among the lifted ones."""

    name: str
    key: Hashable
    """The model's own object, where that can be a key; else the name."""
    real: Array
    """The index of each entry's real part, in the variable's shape. An entry that the model has masked is ABSENT."""
    imaginary: Array | None = None
    labels: tuple[tuple[str, ...], ...] | None = field(default=None, kw_only=True)
    """For each axis, the model's own names of its positions."""

    def value(self, point: Array) -> Array:
        if self.imaginary is not None:
            return point[self.real] + 1j * point[self.imaginary]
        is_absent = self.real == ABSENT
        return np.where(is_absent, np.nan, point[self.real]) if is_absent.any() else point[self.real]

    def shifted(self, by: int) -> Variable:
        real = np.where(self.real == ABSENT, ABSENT, self.real + by)
        return replace(self, real=real, imaginary=None if self.imaginary is None else self.imaginary + by)

    def entry_names(self) -> list[str]:
        """Row by row, such as x[2, 0], or with labels p[wind,2030]."""
        if not self.real.ndim:
            return [self.name]
        if self.labels is None:
            return [self.name + str(list(place)) for place in np.ndindex(self.real.shape)]
        return [f"{self.name}[{','.join(place)}]" for place in itertools.product(*self.labels)]


def with_distinct_keys(variables: Sequence[Variable]) -> tuple[Variable, ...]:
    """A variable whose key is taken, as in the sum of a model with itself, is called x#2, x#3 and so on."""
    distinct: dict[Hashable, Variable] = {}
    for variable in variables:
        names = (f"{variable.name}#{number}" for number in itertools.count(2))
        if variable.key in distinct:
            name = next(name for name in names if name not in distinct)
            variable = replace(variable, name=name, key=name)
        distinct[variable.key] = variable
    return tuple(distinct.values())


class Expressions:
    """A model's constraints as its own library evaluates them. This base has none, and stands in for a pickled one."""

    def slacks(self, point: Array) -> Sequence[tuple[Any, Array, Array]]:
        """For a lifted point: each constraint, values that it keeps from being negative, and the sizes of its sides."""
        return []

    def lowered(self, point: Array) -> Array:
        """The lifted point, with each variable that stands above a convex objective at that objective's value."""
        return point

    def __reduce__(self) -> tuple[Any, ...]:
        return Expressions, ()


@dataclass(frozen=True, eq=False)
class Membership:
    """Rows that must lie in a family of curved cones other than semidefinite ones, which are a lift's blocks."""

    cone: Cone
    rows: AffineRows

    @staticmethod
    def of_kind(kind: str, size: int, rows: AffineRows, parameters: dict[str, Array]) -> Membership:
        """The rows lie in cones of this kind and size, which have these `Cone.parameters`."""
        return Membership(CONES[kind](rows.height // size, size, **parameters), rows)

    def working_form(self) -> tuple[WorkingCone, AffineRows]:
        """Exactly the same constraint, in the cone that the search and the audit work with."""
        cone, entries = self.cone.working_form(Entries(self.rows.row, self.rows.column, self.rows.value))
        return cone, AffineRows(self.rows.height, *entries)

    def unrotated(self) -> Membership:
        """Exactly the same constraint, in a cone that solvers take: a rotated cone becomes a second-order one."""
        if not isinstance(self.cone, Rotated):
            return self
        mix = head_mixed(self.cone, FROM_ROTATED)
        rows = AffineRows(self.cone.length, mix.target, mix.source + 1, mix.weight).after(self.rows)
        return Membership(SecondOrder(self.cone.count, self.cone.size), rows)


@dataclass(frozen=True, eq=False)
class WarmStart:
    """A vertex of a linear set, in its stated units, from which the simplex method begins. No claim rests on it.

    Its rows are the first equations and then the first inequalities of a lift, which may have gained others since.
    """

    vertex: Vertex
    equations: int

    def after_a_first_inequality(self) -> WarmStart:
        """For the lift with a further inequality ahead of the others, which is not active."""
        is_active = np.insert(self.vertex.is_active, self.equations, False)
        return replace(self, vertex=replace(self.vertex, is_active=is_active))


@dataclass(frozen=True, eq=False)
class SupportFunction:
    """The user's function for the first lifted variables: it takes a direction, and returns a farthest point."""

    best: Callable[[Array], Any] | None
    """None in a set that was read from a file."""
    dimension: int


@dataclass(frozen=True, eq=False)
class Lift:
    """The constraints on the lifted variables z."""

    variables: int
    blocks: tuple[Block, ...]
    """Each is semidefinite. Linear inequalities are diagonal blocks."""
    equations: tuple[AffineRows, ...] = ()
    """Each row is zero."""
    memberships: tuple[Membership, ...] = ()
    named: tuple[Variable, ...] = ()
    models: tuple[tuple[int, Expressions], ...] = ()
    """Those that were compiled into it, each with the place of its first variable."""
    rounded: tuple[str, ...] = ()
    """Irrational constants that the user has stated, and that are doubles here."""
    integers: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    """The variables that take whole values. With any, the lift stands for the convex hull of its solutions."""
    function: SupportFunction | None = None
    objective: Objective | None = None
    warm_start: WarmStart | None = None
    convex_objective: ConvexObjective | None = None
    """The model's objective, if it is not linear."""

    @property
    def nonzeros(self) -> int:
        parts: list[Block | AffineRows] = [*self.blocks, *self.equations, *(m.rows for m in self.memberships)]
        return sum(len(part.value) for part in parts)

    @property
    def is_linear(self) -> bool:
        """Whether all its constraints are linear inequalities and equations."""
        return not self.memberships and all((block.row == block.column).all() for block in self.blocks)

    @property
    def trusted_party(self) -> str:
        """Whose word must be taken for the set's cuts, since no dual proves them. Empty for every other set."""
        if self.function is not None:
            return "the support function"
        return "the mixed-integer solver" if len(self.integers) else ""

    def are_decisions(self, lifts: Array) -> Array:
        """Which lifted points have whole values in all integer variables, unlike most convex combinations of them."""
        return (lifts[:, self.integers] % 1 == 0).all(axis=1)

    def stacked(self) -> Block:
        """All blocks as one sparse block-diagonal one."""
        starts = np.cumsum([0, *(block.size for block in self.blocks)])
        pieces = [replace(b, row=b.row + s, column=b.column + s) for b, s in zip(self.blocks, starts, strict=False)]
        return Block.join(int(starts[-1]), [Block.diagonal(AffineRows.variables(starts[:0])), *pieces])

    def together(self, other: Lift) -> Lift:
        """The constraints of both lifts, on the same variables. Of two objectives of one kind, neither is kept."""
        owners = [lift for lift in (self, other) if lift.objective is not None or lift.convex_objective is not None]
        linear = [lift.objective for lift in owners if lift.objective is not None]
        return Lift(
            max(self.variables, other.variables),
            self.blocks + other.blocks,
            self.equations + other.equations,
            self.memberships + other.memberships,
            with_distinct_keys(self.named + other.named),
            self.models + other.models,
            self.rounded + other.rounded,
            np.union1d(self.integers, other.integers),
            self.function,
            linear[0] if len(linear) == 1 else None,
            self.warm_start,
            owners[0].convex_objective if len(owners) == 1 else None,
        )

    def shifted(self, by: int) -> Lift:
        """The same constraints on the variables z[by:]."""
        assert self.function is None
        return Lift(
            self.variables + by,
            tuple(block.shifted(by) for block in self.blocks),
            tuple(rows.shifted(by) for rows in self.equations),
            tuple(replace(m, rows=m.rows.shifted(by)) for m in self.memberships),
            tuple(variable.shifted(by) for variable in self.named),
            tuple((start + by, model) for start, model in self.models),
            self.rounded,
            self.integers + by,
            objective=None if self.objective is None else self.objective.shifted(by),
            convex_objective=None if self.convex_objective is None else self.convex_objective.shifted(by),
        )

    def substituted(self, variables: AffineRows) -> Lift:
        """The constraints on new variables, of which the old ones are the given functions. Nothing is rounded."""
        return Lift(
            self.variables,
            tuple(block.substituted(variables) for block in self.blocks),
            tuple(rows.after(variables) for rows in self.equations),
            tuple(replace(m, rows=m.rows.after(variables)) for m in self.memberships),
        )

    def linear(self) -> Lift:
        """The constraints without their constants, which the lifted recession directions satisfy."""
        return Lift(
            self.variables,
            tuple(block.linear() for block in self.blocks),
            tuple(rows.linear() for rows in self.equations),
            tuple(replace(m, rows=m.rows.linear()) for m in self.memberships),
        )


@dataclass(frozen=True, eq=False)
class Components:
    """A lift's blocks, split into their connected parts."""

    layout: Layout
    entries: AffineRows
    """A function for each place of the layout."""
    indices: Array
    """The row in `Lift.stacked` of each row of each part."""

    @staticmethod
    def of(lift: Lift) -> Components:
        whole = lift.stacked()
        used, ends = np.unique(np.r_[whole.row, whole.column], return_inverse=True)
        i, j = np.split(ends, 2)
        graph: Any = sparse.csr_array((np.ones(len(i)), (i, j)), shape=(len(used), len(used)))
        labels = connected_components(graph, directed=False)[1]
        sizes, order = np.bincount(labels), np.argsort(labels, kind="stable")
        layout = Layout(tuple(sizes.tolist()))
        place = np.empty(len(used), dtype=int)
        place[order] = np.arange(len(used)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        start, size, mirrored = layout.starts[labels[i]], sizes[labels[i]], i != j
        upper, lower = start + place[i] * size + place[j], start + place[j] * size + place[i]
        entries = AffineRows(
            int(layout.starts[-1]),
            np.r_[upper, lower[mirrored]],
            np.r_[whole.matrix, whole.matrix[mirrored]],
            np.concatenate([whole.value, whole.value[mirrored]]),
        )
        return Components(layout, entries, used[order])
