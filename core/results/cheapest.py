"""The best decision at a given design: one solve of the model, with the coordinates fixed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spectrapoly.core.errors import EmptySetError, InputError, NumericalError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.results.decisions import decision_solver
from spectrapoly.core.sets.convex import ConvexSet, Shadow, lift_of, mapping_of
from spectrapoly.core.sets.objective import with_linear_objective, without_budget
from spectrapoly.core.sets.rows import with_constants


def cheapest_like(convex: ConvexSet, known: Array) -> Array:
    """The model's variables at the best objective, among those that give the same coordinates as the ``known`` ones.

    A budget on the objective is left out of that solve. The known point shows that the optimum keeps it, and at the
    boundary of the set it would leave the solver no room.
    """
    stated, mapping = lift_of(convex), mapping_of(convex)
    if stated.function is not None:
        raise InputError("cheapest=True needs a model with an objective, and a set from a support function has none")
    lift = without_budget(with_linear_objective(stated))
    assert lift.objective is not None
    design = mapping.floats(stated.variables) @ np.r_[1, known]
    fixed = replace(lift, equations=(*lift.equations, with_constants(mapping, -design, "the point")))
    gain = lift.objective.gain
    costs = Shadow(fixed, replace(gain, value=-gain.value))  # the set of the values to minimise, in one coordinate
    try:
        found = decision_solver().optimum(costs)
    except EmptySetError:
        raise NumericalError("this point is too near the boundary of the set to fix it; move it inwards") from None
    if found is None:
        raise InputError("there is no cheapest decision at this point: the objective can be improved without end")
    return found[: stated.variables]
