"""Sets that are easier to search than the stated one, and whose answers serve for it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.scaling import likely_units
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.convex import ConvexSet, Shadow, Spectrahedron, lift_of, mapping_of
from spectrapoly.core.sets.pinned import unpinned
from spectrapoly.core.sets.rows import AffineRows

THICKNESS = 0.02
"""The share of ε by which `Reformulation.thickened` enlarges a set."""

_MOST_PRODUCTS = 200_000  # of fractions, in an exact change of variables
_RIDGE = 1e-13  # keeps the change invertible where the constraints leave a direction free
_RESTATEMENTS = 2  # the second mends what rounding did to the first


@dataclass(frozen=True, eq=False)
class Reformulation:
    convex: ConvexSet
    """It contains the stated set, and has the same recession cone."""
    mapping: AffineRows
    """Takes its lifted points to the points of the stated set."""
    variables: AffineRows | None = None
    """The stated variables as functions of its own; None if its own begin with those."""
    is_itself: bool = False
    perturbation: float = 0.0
    """The share by which its numbers differ from the stated ones."""

    @staticmethod
    def itself(convex: ConvexSet) -> Reformulation:
        return Reformulation(convex, mapping_of(convex), is_itself=True)

    @staticmethod
    def thickened(convex: ConvexSet, eps: float) -> Reformulation:
        """The set plus a small cube. It is solid, and nowhere much thinner than ε."""
        n = convex.dimension
        cube = Spectrahedron.from_blocks([], inequalities=(np.vstack([np.eye(n), -np.eye(n)]), np.ones(2 * n)))
        return Reformulation(
            convex.minkowski_sum(cube.image(np.eye(n) * (THICKNESS * eps / np.sqrt(n)))), mapping_of(convex)
        )

    @staticmethod
    def unpinned(convex: ConvexSet) -> Reformulation:
        """With equations for the exponential cones that bounds pin."""
        found = unpinned(lift_of(convex))
        assert found is not None
        return Reformulation(
            Shadow(found.lift, mapping_of(convex)), mapping_of(convex), perturbation=found.perturbation
        )

    @staticmethod
    def restated(convex: ConvexSet) -> Reformulation:
        """Exactly the same set, in variables in which no large terms of its constraints cancel."""
        variables = AffineRows.variables(np.arange(lift_of(convex).variables))
        for _ in range(_RESTATEMENTS):
            change = _better_variables(ConicForm.of(convex))
            convex = Shadow(lift_of(convex).substituted(change), mapping_of(convex).after(change))
            variables = variables.after(change)
        return Reformulation(convex, mapping_of(convex), variables)

    def check_perturbation(self, perturbation: float) -> None:
        """A small change of restated coefficients need not be a small change of the stated ones."""
        if perturbation and self.variables is not None:
            raise NumericalError("the answer holds only for nearby data, and only after a change of variables")

    def stated_lifts(self, lifts: Array, count: int) -> Array:
        """The ``count`` stated variables at its lifted points."""
        if self.variables is None:
            return lifts[:, :count]
        return (self.variables.floats(count) @ np.c_[np.ones(len(lifts)), lifts[:, :count]].T).T


def can_be_restated(convex: ConvexSet) -> bool:
    lift = lift_of(convex)
    return lift.nonzeros > 0 and (lift.nonzeros + lift.variables**2) * lift.variables**2 <= _MOST_PRODUCTS


def _better_variables(form: ConicForm) -> AffineRows:
    """z = z0 + T w, such that the scaled rows are about orthonormal in w, and as small as they get at w = 0.

    T is triangular with no zero on its diagonal, so every z has its w.
    """
    units = likely_units(form)
    rows = unit(form.rows.floats(form.variables).toarray() * units)
    q, r = np.linalg.qr(np.vstack([rows[:, 1:], _RIDGE * np.eye(form.variables)]))
    change = np.triu(scipy.linalg.solve_triangular(r, np.eye(form.variables))) * units[1:, None] / units[0]
    functions = np.c_[change @ (-rows[:, 0] @ q[: len(rows)]), change]
    if not (np.diagonal(change).all() and abs(functions).max() < 1 / tolerances.ROUNDING**4):
        raise NumericalError("the constraints differ too much in size for a change of variables")
    return AffineRows.of(functions)
