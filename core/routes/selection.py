"""Which routes a set may take to its chart: the dense reduction of a pencil, or the sparse set-up of a model."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from spectrapoly.core.bodies.accuracy import Accuracy
from spectrapoly.core.bodies.chart import Chart, InDoubt, SeemsEmpty
from spectrapoly.core.bodies.conic.chart import ConicChart
from spectrapoly.core.bodies.pencil.chart import PencilChart
from spectrapoly.core.bodies.pencil.dense import table_size
from spectrapoly.core.cones.rotated import Rotated
from spectrapoly.core.cones.second_order import SecondOrder
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.audit.verdict import Audit, emptiness
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.ports.translation import require_cones
from spectrapoly.core.routes.stand_in import StandIn, can_be_restated, likely_units
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.convex import ConvexSet, lift_of
from spectrapoly.core.sets.lift import Components
from spectrapoly.core.sets.pencil_form import cones_beyond_pencils, pencil_form

_FEW_VARIABLES = 50  # up to here the dense reduction of a pencil costs less than a solve


@dataclass(frozen=True)
class Route:
    """One way to try a set."""

    dense: bool
    stand_in: Literal["itself", "thickened", "restated"] = "itself"

    @property
    def needs_solves(self) -> bool:
        """Whether even a spectrahedron costs a solve for each vertex."""
        return not self.dense or self.stand_in == "thickened"

    def searched(self, convex: ConvexSet, eps: float) -> StandIn:
        if self.stand_in == "thickened":
            return StandIn.thickened(convex, eps)
        return StandIn.restated(convex) if self.stand_in == "restated" else StandIn.itself(convex)

    def chart(self, searched: StandIn, solver: Solver, accuracy: Accuracy) -> Chart:
        """Raises EmptySetError if the audit confirms that the set has no point."""
        convex = searched.convex
        try:
            return PencilChart.of(convex, solver) if self.dense else ConicChart.of(convex, solver, accuracy)
        except SeemsEmpty as finding:
            error = emptiness(ConicForm.of(pencil_form(convex) if self.dense else convex), finding.chain)
        except InDoubt as doubt:
            raise doubt.named(ConicForm.of(convex)) from None
        searched.check_perturbation(error.perturbation)
        raise error

    def audited(self, searched: StandIn, solver: Solver, accuracy: Accuracy) -> tuple[Chart, Audit]:
        """A chart whose centre, lines and equations have passed its audit."""
        chart = self.chart(searched, solver, accuracy)
        audit = Audit(chart.structure(), searched.mapping)
        audit.primal.points(np.zeros((0, audit.variables)))
        audit.check_lines(chart.lines)
        audit.equations(chart.equations)
        return chart, audit


def routes(convex: ConvexSet, solver: Solver) -> Iterator[Route]:
    """The likeliest first."""
    require_cones(cone_kinds(convex), solver.oracle)
    takes_pencils = "semidefinite" in solver.oracle.cones
    dense_first = takes_pencils and _is_pencil(convex)
    yield Route(dense_first)
    paths = [True, False] if dense_first else [False, True] if takes_pencils and has_dense_form(convex) else [False]
    yield from (Route(dense) for dense in paths[1:])
    yield from (Route(dense, "thickened") for dense in paths)
    yield from (Route(dense, "restated") for dense in paths if can_be_restated(convex))


def audited_chart(convex: ConvexSet, solver: Solver, accuracy: Accuracy) -> tuple[Chart, Audit]:
    """By the first route that gives one for the set itself."""
    failures = []
    for route in (route for route in routes(convex, solver) if route.stand_in == "itself"):
        try:
            return route.audited(StandIn.itself(convex), solver, accuracy)
        except NumericalError as error:
            failures.append(error)
    raise failures[0]


def plain_chart(convex: ConvexSet, solver: Solver, accuracy: Accuracy) -> Chart:
    """By the likeliest route, and not audited."""
    return next(routes(convex, solver)).chart(StandIn.itself(convex), solver, accuracy)


def likely_sizes(convex: ConvexSet) -> Array:
    """The size of each coordinate, judged by the coefficients alone."""
    form = ConicForm.of(convex)
    sizes = abs(form.mapping.floats(form.variables)[:, 1:]) @ likely_units(form)[1:]
    return np.where(sizes > 0, sizes, 1.0)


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


def _is_pencil(convex: ConvexSet) -> bool:
    """Whether the set was given by matrices, in few variables or with none hidden."""
    lift = lift_of(convex)
    return not lift.memberships and not lift.named and lift.variables <= max(_FEW_VARIABLES, convex.dimension)
