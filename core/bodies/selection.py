"""Which path a set takes: the dense reduction of a pencil, or the sparse one of a model."""

from __future__ import annotations

import logging

from spectrapoly.core.bodies.chart import Chart
from spectrapoly.core.bodies.conic.chart import ConicChart
from spectrapoly.core.bodies.conic.program import program_of
from spectrapoly.core.bodies.conic.scaling import Scaling
from spectrapoly.core.bodies.pencil.chart import PencilChart
from spectrapoly.core.bodies.pencil.dense import table_size
from spectrapoly.core.bodies.request import Request
from spectrapoly.core.cones.rotated import Rotated
from spectrapoly.core.cones.second_order import SecondOrder
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.ports.translation import require_cones
from spectrapoly.core.sets.convex import ConvexSet, lift_of
from spectrapoly.core.sets.lift import Components
from spectrapoly.core.sets.pencil_form import cones_beyond_pencils, pencil_form

log = logging.getLogger("spectrapoly")

_TAME = 1e6  # the farthest from 1 that a variable's likely size may be
_FEW_VARIABLES = 50  # up to here the dense reduction of a pencil costs less than a solve


def chart_of(convex: ConvexSet, solver: Solver, request: Request) -> Chart:
    """Raises EmptySetError if the set has no point."""
    require_cones(cone_kinds(convex), solver.oracle)
    takes_pencils = "semidefinite" in solver.oracle.cones
    if takes_pencils and _is_pencil(convex):
        return PencilChart.of(convex, solver)
    try:
        return ConicChart.of(convex, solver, request)
    except NumericalError as error:
        if not (takes_pencils and has_dense_form(convex) and _suits_the_dense_reduction(convex)):
            raise
        log.info("the sparse set-up stopped (%s); the dense reduction takes over", error)
    return PencilChart.of(convex, solver)


def cone_kinds(convex: ConvexSet) -> frozenset[str]:
    """The kinds of cone, beyond linear ones, that an oracle must take for this set."""
    lift = lift_of(convex)
    kinds = {SecondOrder.kind if isinstance(m.cone, Rotated) else m.cone.kind for m in lift.memberships}
    has_matrices = any((block.row != block.column).any() for block in lift.blocks)
    return frozenset(kinds | ({"semidefinite"} if has_matrices else set()))


def has_dense_form(convex: ConvexSet) -> bool:
    """Whether the set has a semidefinite form that the dense reduction can hold."""
    if cones_beyond_pencils(convex) or lift_of(convex).variables ** 2 > tolerances.MOST_COEFFICIENTS:
        return False
    lift = lift_of(pencil_form(convex))
    return table_size(lift, Components.of(lift)) <= tolerances.MOST_COEFFICIENTS


def _suits_the_dense_reduction(convex: ConvexSet) -> bool:
    """Its second-order cones lose their digits when their entries are far from 1, and then it decides wrongly."""
    if not lift_of(convex).memberships:
        return True
    units = Scaling.by_coefficients(program_of(convex)[0].system).columns
    return bool(max(units.max(), 1 / units.min()) <= _TAME)


def _is_pencil(convex: ConvexSet) -> bool:
    """Whether the set was given by matrices, in few variables or with none hidden."""
    lift = lift_of(convex)
    return not lift.memberships and not lift.named and lift.variables <= max(_FEW_VARIABLES, convex.dimension)
