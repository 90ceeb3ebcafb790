"""A model's convex objective, kept with its set until it is needed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from spectrapoly.adapters.integers import Integers
from spectrapoly.adapters.models.cones import LiftBuilder
from spectrapoly.adapters.models.quadratic import root
from spectrapoly.core.cones.rotated import Rotated
from spectrapoly.core.errors import InputError
from spectrapoly.core.sets.convex import ConvexSet, lift_of, mapping_of, with_lift
from spectrapoly.core.sets.lift import Expressions, Lift, Variable
from spectrapoly.core.sets.objective import ConvexObjective
from spectrapoly.core.sets.rows import AffineRows

Compile = Callable[[Any, list[Any], Integers, bool], ConvexSet]
"""A model adapter's `shadow`."""


def with_convex_objective(convex: ConvexSet, cost: Any, sign: int, parameters: list[Any], shadow: Compile) -> ConvexSet:
    """For CVXPY and PICOS. ``cost`` is an expression with these ``parameters``. ``sign`` is -1 to maximise it."""
    stated = [np.array(parameter.value) for parameter in parameters]

    def epigraph() -> tuple[Lift, AffineRows]:
        if not all(map(np.array_equal, stated, (parameter.value for parameter in parameters))):
            raise InputError("a parameter of the objective has changed since the set was made; make the set again")
        above = shadow([], [cost if sign > 0 else -cost], Integers(relax=True), True)
        return lift_of(above), mapping_of(above)

    lift = lift_of(convex)
    objective = ConvexObjective(epigraph, "min" if sign > 0 else "max", lift.named)
    return with_lift(convex, replace(lift, convex_objective=objective))


def with_quadratic_objective(convex: ConvexSet, products: Any, affine: Any, sign: int) -> ConvexSet:
    """For linopy and Pyomo. The objective is zᵀ products z + affine · (1, z), with both sparse.

    ``sign`` is -1 if it is maximised. Whether it is convex is checked when it is needed.
    """
    matrix, affine = sparse.csr_array(sign * (products + products.T) / 2), sparse.csr_array(sign * affine)
    used = np.union1d(matrix.indices, affine.indices[affine.indices > 0] - 1)

    def epigraph() -> tuple[Lift, AffineRows]:
        """On the used variables and a further one t, with 2 · t · ½ ≥ ‖R z‖² for the root R of the matrix."""
        factor, count = _sparse_root(matrix[used][:, used]), len(used)
        head = sparse.csr_array(([1.0, 0.5], ([0, 1], [1 + count, 0])), shape=(2, count + 2))
        nothing = sparse.csr_array((factor.shape[0], 1))
        builder = LiftBuilder(count + 1)
        rows = sparse.vstack([head, sparse.hstack([nothing, factor, nothing])])
        builder.member_of(Rotated(1, rows.shape[0]), rows)
        copies = [Variable("z", "z", np.arange(count))]
        lift = lift_of(builder.shadow(np.array([count]), copies, Expressions(), None))
        return lift, AffineRows.of(sparse.hstack([affine[:, np.r_[0, 1 + used]], np.ones((1, 1))], "csr"))

    objective = ConvexObjective(epigraph, "min" if sign > 0 else "max", (Variable("z", "z", used),))
    return with_lift(convex, replace(lift_of(convex), convex_objective=objective))


def _sparse_root(matrix: Any) -> Any:
    """R with RᵀR = matrix. Only the variables that a product ties together are factorised as a dense matrix."""
    labels = connected_components(matrix, directed=False)[1]
    is_alone, diagonal = np.bincount(labels)[labels] == 1, matrix.diagonal()
    identity = sparse.eye_array(len(labels), format="csr")
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels[~is_alone])]
    roots = [root(matrix[group][:, group].toarray()) for group in groups]
    if (diagonal < 0).any() or any(factor is None for factor in roots):
        raise InputError(
            "the quadratic objective is not convex; it must be convex to be minimised, or concave to be maximised"
        )
    squares = np.flatnonzero(is_alone & (diagonal > 0))
    parts = [sparse.csr_array(factor) @ identity[group] for factor, group in zip(roots, groups, strict=True)]
    return sparse.vstack([identity[squares].multiply(np.sqrt(diagonal[squares])[:, None]), *parts], "csr")
