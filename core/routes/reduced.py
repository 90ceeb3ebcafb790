"""The routes through facial reduction: the dense one of a pencil, and the sparse set-up of a model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from spectrapoly.core.bodies.accuracy import Accuracy
from spectrapoly.core.bodies.chart import InDoubt, SeemsEmpty
from spectrapoly.core.bodies.conic.chart import ConicChart
from spectrapoly.core.bodies.conic.evidence import ConicEvidence
from spectrapoly.core.bodies.pencil.chart import PencilChart
from spectrapoly.core.bodies.pencil.evidence import PencilEvidence
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.audit.lifted import emptiness
from spectrapoly.core.numerics.scalars import is_rounded
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.routes.attempt import Attempt, Prepared, SearchRoute
from spectrapoly.core.routes.reduced_auditor import INSIDE_SHARE, ReducedAuditor, Reduction
from spectrapoly.core.routes.stand_in import THICKNESS, StandIn
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.convex import ConvexSet, lift_of
from spectrapoly.core.sets.pencil_form import pencil_form


@dataclass(frozen=True)
class ReducedRoute(SearchRoute):
    dense: bool
    stand_in: Literal["itself", "thickened", "restated", "unpinned"] = "itself"

    @property
    def name(self) -> str:
        path = "dense" if self.dense else "sparse"
        return path if self.stand_in == "itself" else f"{path}, {self.stand_in}"

    @property
    def needs_solves(self) -> bool:
        return not self.dense or self.stand_in == "thickened"

    def prepare(self, attempt: Attempt) -> Prepared:
        reduction = self.reduced(attempt.convex, attempt.run.solver, attempt.accuracy, attempt.earlier)
        attempt.findings[Reduction] = reduction
        variables = lift_of(attempt.convex).variables
        [units] = reduction.searched.stated_lifts(reduction.evidence.structure().interior.units[None], variables)
        return Prepared(
            reduction.chart,
            ReducedAuditor(reduction, attempt.run, attempt.eps, variables),
            spent=INSIDE_SHARE * reduction.chart.is_closure + THICKNESS * (self.stand_in == "thickened"),
            needs_margin=self.stand_in == "restated",
            units=abs(units),
        )

    def reduced(
        self, convex: ConvexSet, solver: Solver, accuracy: Accuracy, earlier: Answers | None = None
    ) -> Reduction:
        """Raises EmptySetError if the audit confirms that the set has no point."""
        searched = self._searched(convex, accuracy.eps)
        try:
            if self.dense:
                pencil = PencilChart.of(searched.convex, solver)
                return Reduction(searched, pencil, PencilEvidence(pencil))
            model = ConicChart.of(searched.convex, solver, accuracy, earlier if searched.is_itself else None)
            return Reduction(searched, model, ConicEvidence(model))
        except SeemsEmpty as finding:
            error = emptiness(
                ConicForm.of(pencil_form(searched.convex) if self.dense else searched.convex), finding.chain
            )
        except InDoubt as doubt:
            raise doubt.named(ConicForm.of(searched.convex)) from None
        searched.check_perturbation(error.perturbation)
        if self.stand_in == "restated" and is_rounded(ConicForm.of(convex).rows.value).any():
            # Restating takes the doubles for exact, and magnifies what their rounding has left.
            raise NumericalError("the rounding of the data may decide whether the set is empty")
        raise error

    def _searched(self, convex: ConvexSet, eps: float) -> StandIn:
        if self.stand_in == "thickened":
            return StandIn.thickened(convex, eps)
        if self.stand_in == "unpinned":
            return StandIn.unpinned(convex)
        return StandIn.restated(convex) if self.stand_in == "restated" else StandIn.itself(convex)


def has_adopted(attempt: Attempt) -> bool:
    """Whether the attempt has used earlier answers before their audit."""
    return attempt.earlier is not None and attempt.route == ReducedRoute(dense=False)
