"""The strategies through facial reduction: the dense one of a pencil, and the sparse set-up of a model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from spectrapoly.core.auditors.reduced import ConicAuditor, PencilAuditor
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.evidence.audit.lifted import emptiness
from spectrapoly.core.numerics.scalars import is_rounded
from spectrapoly.core.oracles.accuracy import Accuracy
from spectrapoly.core.oracles.conic.embedding import ConicEmbedding
from spectrapoly.core.oracles.conic.evidence import ConicEvidence
from spectrapoly.core.oracles.conic.set_up_log import SetUpLog
from spectrapoly.core.oracles.embedding import InDoubt, SeemsEmpty
from spectrapoly.core.oracles.pencil.embedding import PencilEmbedding
from spectrapoly.core.oracles.pencil.evidence import PencilEvidence
from spectrapoly.core.oracles.reduction import INSIDE_SHARE, Reduction
from spectrapoly.core.oracles.reformulation import THICKNESS, Reformulation
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.convex import ConvexSet, lift_of
from spectrapoly.core.sets.pencil_form import pencil_form
from spectrapoly.core.strategies.attempt import Attempt, Prepared, Strategy


@dataclass(frozen=True)
class ReducedStrategy(Strategy):
    dense: bool
    reformulation: Literal["itself", "thickened", "restated", "unpinned"] = "itself"

    @property
    def name(self) -> str:
        path = "dense" if self.dense else "sparse"
        return path if self.reformulation == "itself" else f"{path}, {self.reformulation}"

    @property
    def needs_solves(self) -> bool:
        return not self.dense or self.reformulation == "thickened"

    def set_up(self, attempt: Attempt) -> Prepared:
        reduction = self.reduced(
            attempt.convex, attempt.run.solver, attempt.accuracy, attempt.earlier, attempt.set_up_log
        )
        attempt.reduction = reduction
        likely = reduction.evidence.structure().interior.units
        [units] = reduction.searched.stated_lifts(likely[None], reduction.variables)
        spent = INSIDE_SHARE if reduction.embedding.is_closure else 0.0
        if self.reformulation == "thickened":
            spent += THICKNESS
        auditor = PencilAuditor if self.dense else ConicAuditor
        return Prepared(
            reduction.embedding,
            auditor(reduction, attempt.run, attempt.eps),
            spent=spent,
            needs_margin=self.reformulation == "restated",
            units=abs(units),
        )

    def reduced(
        self,
        convex: ConvexSet,
        solver: Solver,
        accuracy: Accuracy,
        earlier: Answers | None = None,
        log: SetUpLog | None = None,
    ) -> Reduction:
        """Raises EmptySetError if the audit confirms that the set has no point."""
        searched, variables = self._searched(convex, accuracy.eps), lift_of(convex).variables
        try:
            if self.dense:
                pencil = PencilEmbedding.of(searched.convex, solver)
                return Reduction(searched, pencil, PencilEvidence(pencil), variables)
            if not searched.is_itself:  # answers are for the stated set's own constraints
                earlier = log = None
            model = ConicEmbedding.of(searched.convex, solver, accuracy, earlier, log)
            return Reduction(searched, model, ConicEvidence(model), variables)
        except SeemsEmpty as finding:
            error = emptiness(
                ConicForm.of(pencil_form(searched.convex) if self.dense else searched.convex), finding.chain
            )
        except InDoubt as doubt:
            raise doubt.named(ConicForm.of(searched.convex)) from None
        searched.check_perturbation(error.perturbation)
        if self.reformulation == "restated" and is_rounded(ConicForm.of(convex).rows.value).any():
            # Restating takes the doubles for exact, and magnifies what their rounding has left.
            raise NumericalError("the rounding of the data may decide whether the set is empty")
        raise error

    def _searched(self, convex: ConvexSet, eps: float) -> Reformulation:
        if self.reformulation == "thickened":
            return Reformulation.thickened(convex, eps)
        if self.reformulation == "unpinned":
            return Reformulation.unpinned(convex)
        return Reformulation.restated(convex) if self.reformulation == "restated" else Reformulation.itself(convex)


def has_used_earlier_answers(attempt: Attempt) -> bool:
    """Whether the attempt has used earlier answers before their audit."""
    return attempt.earlier is not None and attempt.strategy == ReducedStrategy(dense=False)
