"""The objective that a model or a file came with, and the rows that bound it by a budget."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.rows import AffineRows, with_constants

if TYPE_CHECKING:
    from spectrapoly.core.sets.lift import Lift, Variable


@dataclass(frozen=True, eq=False)
class Objective:
    """A linear objective."""

    row: AffineRows
    """One function of (1, z), so with its constant."""
    sense: str
    """"min" or "max"."""
    optimum: float | None = None
    """Its best value, if that has been solved for."""

    @property
    def sign(self) -> int:
        """The factor that makes it a function to maximise."""
        return 1 if self.sense == "max" else -1

    @property
    def gain(self) -> AffineRows:
        """That function."""
        return replace(self.row, value=self.sign * self.row.value)

    def shifted(self, by: int) -> Objective:
        return replace(self, row=self.row.shifted(by))

    def within(self, budget: Any) -> Block:
        """The inequality that keeps the objective from being worse than a value."""
        return Block.diagonal(with_constants(self.gain, [-self.sign * budget], "the budget"))

    def is_bounded_by(self, block: Block) -> bool:
        """Whether a block is such an inequality, for any value."""
        own, is_linear = self.within(0), block.matrix > 0
        if block.size != 1 or is_linear.sum() != (own.matrix > 0).sum():
            return False
        return _terms(block) == _terms(own)


def _terms(block: Block) -> dict[int, Any]:
    """The coefficients of a block of one row, by variable, without its constant."""
    return {place: value for place, value in zip(block.matrix.tolist(), block.value.tolist(), strict=True) if place}


@dataclass(frozen=True, eq=False)
class ConvexObjective:
    """An objective that is convex and minimised, or concave and maximised.

    Its cones would make a linear set a curved one, and its domain could make the set smaller. So it is compiled only
    when it is needed, and is no part of the set until then.
    """

    epigraph: Callable[[], tuple[Lift, AffineRows]] | None
    """Compiles it: constraints on copies of the model's variables, and a function of theirs that lies above the
    objective, or above its negative if that is maximised. None in a copy of the set, which has lost the model."""
    sense: str
    variables: tuple[Variable, ...]
    """Where the model's variables are among those of the set."""

    def shifted(self, by: int) -> ConvexObjective:
        return replace(self, variables=tuple(variable.shifted(by) for variable in self.variables))

    def __reduce__(self) -> tuple[Any, ...]:
        return ConvexObjective, (None, self.sense, ())


def with_linear_objective(lift: Lift) -> Lift:
    """The lift with its objective as a linear one. That of a convex objective is a new variable that bounds it."""
    convex = lift.convex_objective
    if lift.objective is not None:
        return lift
    if convex is None:
        raise InputError(
            "the set has no objective; make it from a model or a file that has one, such as a cp.Problem and "
            "not just its constraints"
        )
    if convex.epigraph is None:
        raise InputError("a copy of a set does not keep a convex objective; call near_optimal before you copy it")
    epigraph, bound = convex.epigraph()
    if len(lift.integers) and not epigraph.is_linear:
        raise InputError("an integer hull needs a linear objective, or one that is piecewise linear")

    epigraph, bound = epigraph.shifted(lift.variables), bound.shifted(lift.variables)
    places = {variable.key: _places(variable) for variable in convex.variables}
    copies = [variable for variable in epigraph.named if variable.key in places]
    others = tuple(variable for variable in epigraph.named if variable.key not in places)
    ties = tuple(_equal(places[copy.key], _places(copy)) for copy in copies)
    joined = lift.together(replace(epigraph, equations=(*epigraph.equations, *ties), named=others))
    row = bound if convex.sense == "min" else replace(bound, value=-bound.value)
    return replace(joined, objective=Objective(row, convex.sense), convex_objective=None, warm_start=None)


def without_budget(lift: Lift) -> Lift:
    """For a lift with a linear objective: the lift without the inequalities that only bound that objective."""
    objective = lift.objective
    assert objective is not None
    blocks = tuple(block for block in lift.blocks if not objective.is_bounded_by(block))
    return replace(lift, blocks=blocks, warm_start=None)


def _places(variable: Variable) -> Array:
    parts = [variable.real] if variable.imaginary is None else [variable.real, variable.imaginary]
    return np.concatenate([np.ravel(part) for part in parts])


def _equal(first: Array, second: Array) -> AffineRows:
    """The functions z[first] - z[second]."""
    rows = np.tile(np.arange(len(first)), 2)
    return AffineRows(len(first), rows, 1 + np.r_[first, second], np.repeat([1.0, -1.0], len(first)))
