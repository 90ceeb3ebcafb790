"""What can be checked of a result whose cuts are not verified: those of a support function or an integer solver."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.evidence.audit.linear import RoundedAudit
from spectrapoly.core.evidence.report import HOLDS, REFUTED, UNDECIDED, Finding, Report, rounded_up, shown
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.queries.hull import KnownHull
from spectrapoly.core.results.result import Result
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.convex import lift_of


def trusted_report(result: Result, described: Finding) -> Report:
    """Nothing is solved. An integer model's kept points and directions are checked again, and then bound the rest."""
    lift, outer = lift_of(result.set), result.outer.to_float()
    on_trust = Finding(UNDECIDED, f"this relies on the answers of {lift.trusted_party}, which cannot be checked")
    if lift.function is not None or (known := _checked_generators(result)) is None:
        return Report(on_trust, described, on_trust, on_trust, on_trust)
    diameter, farthest = norms(np.ptp(outer.vertices, axis=0)), norms(outer.vertices).max()
    slack = float(tolerances.VERIFY * diameter + tolerances.NEARBY * farthest)
    outside = known.points[~outer.contains(known.points, slack)]
    containment = on_trust
    if len(outside):
        containment = Finding(REFUTED, f"the solution {shown(outside[0])} of the model is outside the polyhedron")
    directions = unit(np.vstack([outer.rays, outer.lines, -outer.lines]))
    cone = KnownHull(np.zeros((1, outer.dimension)), known.directions)
    return Report(
        containment,
        described,
        _within(known, outer.vertices, result.eps, slack, "vertices"),
        _within(cone, directions, 0.0, tolerances.VERIFY, "rays"),
        _within(known, result._found_points(), 0.0, slack, "witnesses"),
    )


def _checked_generators(result: Result) -> KnownHull | None:
    """The hull of the kept answers that meet the model and its integrality. None if no point does."""
    if (answers := result._answers) is None:
        return None
    audit, lifts = RoundedAudit(ConicForm.of_linear(result.set)), np.c_[answers.is_point, answers.lifts]
    is_sound = audit.primal_changes(lifts) <= tolerances.NEARBY
    is_sound &= lift_of(result.set).are_decisions(answers.lifts) | ~answers.is_point
    if not (is_sound & answers.is_point).any():
        return None
    images, is_point = audit.images(lifts[is_sound]).middle, answers.is_point[is_sound]
    return KnownHull(images[is_point], images[~is_point])


def _within(known: KnownHull, targets: Array, bound: float, slack: float, noun: str) -> Finding:
    distances = known.distances(targets, np.full(len(targets), bound + slack))
    if distances.max(initial=0) > bound + slack:
        return Finding(UNDECIDED, f"one of the {noun} is {distances.max():.6g} from the hull of the kept solutions")
    return Finding(HOLDS, f"{len(targets)} {noun} are within {rounded_up(bound, 6)} of solutions that meet the model")
