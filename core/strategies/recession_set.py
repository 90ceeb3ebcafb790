"""Sets that the audit's facial reduction states: the recession cone, and the closure with an interior point."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.evidence.audit.stated import shadow_of
from spectrapoly.core.oracles.accuracy import Accuracy
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.sets.convex import ConvexSet, Shadow, from_lift, lift_of, mapping_of
from spectrapoly.core.sets.lift import Lift
from spectrapoly.core.sets.observables import observables_of
from spectrapoly.core.sets.rows import AffineRows
from spectrapoly.core.strategies.selection import checked_reduction

_ANY_DELTA = 0.1  # the reduction needs one for its coordinates, and the cone that it finds does not depend on it


def recession_set(convex: ConvexSet, solver: Solver, delta: float) -> tuple[ConvexSet, float]:
    """The cone of a set that is not empty, and the perturbation that its audit needed.

    A numerical range is bounded, and may be too large for facial reduction.
    """
    if (observables := observables_of(convex)) is not None and not observables.rays:
        return from_lift(Lift(convex.dimension, (), (AffineRows.variables(np.arange(convex.dimension)),))), 0.0
    reduction = checked_reduction(convex, solver, Accuracy(np.inf, delta))
    embedding, audit = reduction.embedding, reduction.audit
    lift, mapping = lift_of(convex).linear(), mapping_of(convex).linear()
    if not isinstance(convex, Shadow):
        return from_lift(lift), audit.perturbation
    source = reduction.evidence.sources()[0]
    audit.check_closed(source.whole_slater, source.lack_multipliers)
    if embedding.is_closure:  # the lifted cone is too small, but that of the wider constraints is right
        return shadow_of(audit.primal.conditions, mapping, lead=0), audit.perturbation
    return Shadow(lift, mapping), audit.perturbation


def with_interior(convex: ConvexSet, solver: Solver) -> ConvexSet:
    """The closure of a set that is not empty, on constraints whose cones all have one point inside them."""
    reduction = checked_reduction(convex, solver, Accuracy(np.inf, _ANY_DELTA))
    if reduction.audit.perturbation or reduction.searched.perturbation:
        raise InputError(
            "the polar set cannot be formed: rounding hides which constraints hold with equality. "
            "State as equations those that can only hold with equality"
        )
    return shadow_of(reduction.audit.primal.conditions, reduction.searched.mapping, lead=1)
