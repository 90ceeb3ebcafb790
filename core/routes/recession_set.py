"""The recession cone of a set's closure, stated as a set."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.bodies.accuracy import Accuracy
from spectrapoly.core.evidence.audit.stated import recession_shadow
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.routes.selection import checked_reduction
from spectrapoly.core.sets.convex import ConvexSet, Shadow, from_lift, lift_of, mapping_of


def recession_set(convex: ConvexSet, solver: Solver, delta: float) -> tuple[ConvexSet, float]:
    """The cone of a set that is not empty, and the perturbation that its audit needed."""
    reduction = checked_reduction(convex, solver, Accuracy(np.inf, delta))
    chart, audit = reduction.chart, reduction.audit
    lift, mapping = lift_of(convex).linear(), mapping_of(convex).linear()
    if not isinstance(convex, Shadow):
        return from_lift(lift), audit.perturbation
    source = reduction.evidence.sources()[0]
    audit.check_closed(source.whole_anchor, source.lack_multipliers)
    if chart.is_closure:  # the lifted cone is too small, but that of the wider constraints is right
        return recession_shadow(audit.primal.conditions, mapping), audit.perturbation
    return Shadow(lift, mapping), audit.perturbation
