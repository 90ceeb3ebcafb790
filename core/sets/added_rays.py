"""Sets with added rays, such as the upper image of a multi-objective problem, and the weights of those rays."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.convex import (
    ConvexSet,
    Shadow,
    lift_of,
    mapping_of,
)


class VectorProblem(Shadow):
    """A file's multi-objective problem. As a set, it is the values of the objectives and all that are worse."""

    def __init__(self, reached: ConvexSet, rays: Array, sense: str) -> None:
        """``rays`` generate the ordering cone."""
        image = reached.add_cone(rays if sense == "min" else -rays)
        super().__init__(lift_of(image), mapping_of(image))
        self._reached, self._rays, self._sense = reached, rays, sense


def parts_of(problem: VectorProblem) -> tuple[ConvexSet, Array, str]:
    """The values of a problem's objectives, the rays of its ordering cone, and its sense, "min" or "max"."""
    return problem._reached, problem._rays, problem._sense


def ray_variables(convex: ConvexSet, rays: Array) -> Array | None:
    """For each ray, a lifted variable that may grow freely and moves x along that ray, as a weight of `add_cone` does.

    None if some ray has no such variable.
    """
    lift, whole = lift_of(convex), lift_of(convex).stacked()
    hindered = [whole.matrix[(whole.row != whole.column) | (whole.value < 0)]]
    hindered += [rows.column for rows in (*lift.equations, *(m.rows for m in lift.memberships))]
    hindered += [] if lift.function is None else [1 + np.arange(lift.function.dimension)]
    mapping = mapping_of(convex)
    free = np.setdiff1d(mapping.column, np.concatenate([[0], *hindered]))
    moves = unit(mapping.floats(lift.variables)[:, free].toarray().T)
    parallel = norms(unit(rays)[:, None] - moves) <= 8 * tolerances.ROUNDING
    return free[parallel.argmax(axis=1)] - 1 if parallel.size and parallel.any(axis=1).all() else None


def weights_of_rays(convex: ConvexSet) -> Array:
    """The weights of the rays of a final `add_cone`: the variables whose only constraint is w ≥ 0 in the last block."""
    lift = lift_of(convex)
    if not lift.blocks:
        return np.zeros(0, dtype=int)
    *others, last = lift.blocks
    held = [block.matrix for block in others] + [rows.column for rows in lift.equations]
    held += [membership.rows.column for membership in lift.memberships]
    has_one_entry_a_row = np.array_equal(np.sort(last.row), np.arange(last.size)) and (last.row == last.column).all()
    is_orthant = has_one_entry_a_row and (last.matrix > 0).all() and (last.value > 0).all()
    return np.setdiff1d(last.matrix, np.concatenate([[0], *held])).astype(int) - 1 if is_orthant else last.matrix[:0]
