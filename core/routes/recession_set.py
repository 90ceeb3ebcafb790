"""The recession cone of a set's closure, stated as a set."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.bodies.accuracy import Accuracy
from spectrapoly.core.evidence.audit.stated import recession_shadow
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.routes.selection import audited_chart
from spectrapoly.core.sets.convex import ConvexSet, Shadow, from_lift, lift_of, mapping_of


def recession_set(convex: ConvexSet, solver: Solver, delta: float) -> tuple[ConvexSet, float]:
    """The cone of a set that is not empty, and the perturbation that its audit needed."""
    chart, audit = audited_chart(convex, solver, Accuracy(np.inf, delta))
    lift, mapping = lift_of(convex).linear(), mapping_of(convex).linear()
    if not isinstance(convex, Shadow):
        return from_lift(lift), audit.perturbation
    source = chart.sources()[0]
    audit.check_closed(source.whole_anchor, source.lack_multipliers)
    if chart.is_closure:  # the lifted cone is too small, but that of the wider constraints is right
        return recession_shadow(audit.primal.conditions, mapping), audit.perturbation
    return Shadow(lift, mapping), audit.perturbation
