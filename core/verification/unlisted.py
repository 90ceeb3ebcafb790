"""The findings on a result whose vertices are not listed. Its cuts and points are checked by fresh solves."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.errors import EmptySetError, NumericalError
from spectrapoly.core.evidence.report import HOLDS, REFUTED, UNDECIDED, Finding, Report, rounded_up, shown
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.ports.options import SolverOptions
from spectrapoly.core.regions.known import KnownSet
from spectrapoly.core.regions.pairs import Projection, all_pairs
from spectrapoly.core.regions.typical import random_directions
from spectrapoly.core.results.result import Result
from spectrapoly.core.results.units import in_units
from spectrapoly.core.sets.convex import lift_of, solvers

_SAMPLE = 4000  # directions
_SURPRISE = 4.0  # standard deviations: a true claim fails by so many once in 30,000 checks


def unlisted_report(result: Result, options: SolverOptions) -> Report:
    """For a result of error="pairs" or error="typical". The finding on eps covers that error too."""
    result = in_units(result)
    known = KnownSet.of([result.witnesses], result.outer.A, result.outer.b)
    slack = tolerances.VERIFY * float(norms(np.ptp(result.witnesses, axis=0)))
    slack += tolerances.RESOLUTION * float(abs(result.witnesses).max())
    described = Finding(HOLDS, "only the inequalities are listed")
    try:
        eps = _errors(result, known, slack)
    except (EmptySetError, NumericalError):
        unbounded = Finding(REFUTED, "the inequalities describe no polytope")
        return Report(unbounded, described, unbounded, unbounded, unbounded)
    if party := lift_of(result.set).trusted_party:
        on_trust = Finding(UNDECIDED, f"this relies on the answers of {party}, which cannot be checked")
        return Report(on_trust, described, eps if eps.status == REFUTED else on_trust, on_trust, on_trust)
    try:
        containment, inner = _containment(result, slack, options), _inner(result, slack, options)
    except EmptySetError as error:
        containment, inner = Finding(UNDECIDED, str(error)), Finding(REFUTED, str(error))
    except NumericalError as error:
        containment = inner = Finding(UNDECIDED, str(error))
    if eps.status == HOLDS and inner.status != HOLDS:
        eps = Finding(UNDECIDED, "it rests on the points, which are not confirmed")
    delta = Finding(containment.status, "the polyhedron is bounded, so the set is if it lies inside")
    return Report(containment, described, eps, delta, inner)


def _containment(result: Result, slack: float, options: SolverOptions) -> Finding:
    outer, lengths = result.outer, norms(result.outer.A)
    reached, bounds = solvers().support_bounds(result.set, outer.A, options)
    if ((beyond := (reached - outer.b) / lengths) > slack).any():
        return Finding(REFUTED, f"inequality {np.argmax(beyond)} cuts off points of the set, by {beyond.max():.6g}")
    if ((bounds - outer.b) / lengths > 2 * slack).any():
        return Finding(UNDECIDED, "some inequality is not confirmed to a solver's accuracy")
    return Finding(HOLDS, f"{len(outer.b)} inequalities hold on the set")


def _inner(result: Result, slack: float, options: SolverOptions) -> Finding:
    is_inside = solvers().contains(result.set, result.witnesses, slack, options)
    if not is_inside.all():
        return Finding(REFUTED, f"the point {shown(result.witnesses[np.argmin(is_inside)])} is not in the set")
    return Finding(HOLDS, f"{len(is_inside)} points are within {slack:.1g} of the set")


def _errors(result: Result, known: KnownSet, slack: float) -> Finding:
    """By geometry on the result's own points and inequalities."""
    measure, claimed = result._intent.measure, result.error + slack
    assert measure is not None
    if known.vertex_error() > result.eps + slack:
        return Finding(UNDECIDED, f"the points show an eps of only {rounded_up(known.vertex_error())}")
    if measure.share is None:
        for pair in all_pairs(known.dimension):
            if (gap := Projection(pair, known).narrowed(known, claimed, 0.0)).upper > claimed:
                return Finding(REFUTED, f"in the coordinates {pair}, the two polygons are {gap.lower:.6g} apart")
    else:
        within = np.mean(known.gaps(random_directions(_SAMPLE, known.dimension, "a check")) <= claimed)
        if within < measure.share - _SURPRISE * np.sqrt(measure.share * (1 - measure.share) / _SAMPLE):
            return Finding(REFUTED, f"only {within:.1%} of {_SAMPLE} new directions are within the typical error")
    return Finding(HOLDS, f"the error is at most {rounded_up(result.error, 6)} {measure.description}")
