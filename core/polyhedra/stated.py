"""The polyhedron that a linear set states. It undoes `Described.as_set`, as which a polyhedron is saved."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.polyhedra.combinations import Sum
from spectrapoly.core.polyhedra.described import Described
from spectrapoly.core.polyhedra.descriptions import Generated, Inequalities
from spectrapoly.core.polyhedra.operations import unless_empty
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.sets.convex import ConvexSet, Shadow, lift_of, mapping_of
from spectrapoly.core.sets.rows import AffineRows


def is_plain_polyhedron(convex: ConvexSet) -> bool:
    """Whether a set is linear, and has none of a model's parts, which a Polyhedron would lose."""
    lift = lift_of(convex)
    is_a_model = lift.named or lift.trusted_party or lift.objective is not None or convex.objective is not None
    return lift.is_linear and not is_a_model


def stated_polyhedron(convex: ConvexSet) -> Polyhedron:
    """For a linear set. Its numbers are rounded to doubles. Raises EmptySetError."""
    lift = lift_of(convex)
    diagonal = lift.stacked()
    slacks = AffineRows(diagonal.size, diagonal.row, diagonal.matrix, diagonal.value)
    facets = slacks.floats(lift.variables).toarray()
    equations = np.vstack([facets[:0], *(rows.floats(lift.variables).toarray() for rows in lift.equations)])
    if not isinstance(convex, Shadow):
        return Polyhedron._of(unless_empty(Inequalities.of(facets, equations)), convex.names)
    mapping = mapping_of(convex).floats(lift.variables).toarray()
    offset, matrix = mapping[:, 0], mapping[:, 1:]
    # The lifted variables of generators are their weights: those of the vertices, of the rays, and of the lines.
    vertices, signed = np.count_nonzero(equations[:, 1:]), len(facets)
    has_signs = np.array_equal(facets, np.eye(signed, 1 + lift.variables, 1))
    has_total = np.array_equal(equations, [np.r_[-1, np.arange(lift.variables) < vertices]])
    if has_signs and has_total and 0 < vertices <= signed and not offset.any():
        return Polyhedron._of(Described(generators=Generated(*np.split(matrix.T, [vertices, signed]))), convex.names)
    lifted = Sum.of(unless_empty(Inequalities.of(facets, equations)))
    return Polyhedron._of(Described(combination=lifted.mapped(matrix, offset)), convex.names)
