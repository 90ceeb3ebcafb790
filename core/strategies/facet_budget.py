"""The smallest error that is found with a given number of facets.

A fine result comes first. For a polytope, geometry on that result proposes the normals, and the audit states the
bounds. The facets of an unbounded result must also keep its cone, so there the tolerance is searched for instead.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from spectrapoly.core.errors import InputError, NumericalError, OverBudget
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.oracles.linear.programs import balancings
from spectrapoly.core.oracles.support_oracle import SupportOracle
from spectrapoly.core.polyhedra.circumscribing import Circumscribing
from spectrapoly.core.search.candidate import Candidate
from spectrapoly.core.search.outer_approximation import OuterApproximation
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.strategies.attempt import Attempt, Goal, SearchStrategy, reason_of
from spectrapoly.core.strategies.goals import approximated, sandwich, simplified
from spectrapoly.core.strategies.linear import LinearStrategy
from spectrapoly.core.strategies.loop import BelowResolution
from spectrapoly.core.strategies.outcome import Outcome, outcome
from spectrapoly.core.strategies.selection import likely_sizes

_FINER, _MOST_FURTHER = 12, 3000  # the fine result has this many times the facets, but at most this many more
_LARGEST_STEP, _LEAST_STEP = 20.0, 1.3  # by which one pass divides ε
_BISECTIONS = 5
_WIDENINGS = 12


def within_facets(request: Attempt, most: int) -> Outcome:
    """The result counts as converged unless a limit has stopped the search. Equations count as two facets each."""
    passes = _finer_and_finer(request, most)
    fine = passes[-1]
    if len(fine.result.outer.b) <= most:
        found = fine
    elif len(fine.result.outer.rays):
        found = _by_bisection(request, passes, most)
    else:
        found = _fitted(fine, most)
    result, stop = found.result, request.run.stop
    if isinstance(stop, OverBudget | MemoryError):
        missed = result.eps / 2 if result.eps < np.inf else request.eps
        return Outcome(found.attempt, replace(result, requested=(missed, request.delta), reason=reason_of(stop)))
    rounding = tolerances.RESOLUTION * max(float(norms(result.outer.vertices).max()), result.eps) or tolerances.ROUNDING
    eps = (result.eps + rounding) / (1 - request.margin) ** 2  # with room for a change of units and for a certificate
    found.attempt.eps = eps
    return Outcome(
        found.attempt, replace(result, requested=(eps, request.delta), reason="", stats=found.attempt.stats())
    )


def finest(request: Attempt, most: int) -> Outcome:
    """A result whose error is small beside that of any with so many facets."""
    return _finer_and_finer(request, most)[-1]


def _finer_and_finer(request: Attempt, most: int) -> list[Outcome]:
    """Results with ever smaller errors, until one has far more facets or is as fine as a solver's answers."""
    facets = min(_FINER * most, most + _MOST_FURTHER)
    passes = [_at(request, float(likely_sizes(request.convex).max()), approximated)]
    while request.run.stop is None:
        last = passes[-1]
        outer, count = last.result.outer, len(last.result.outer.b)
        size = float(norms(np.ptp(outer.vertices, axis=0)))
        is_exact = last.result.eps <= tolerances.VERIFY * size or not last.result.eps or not (size or len(outer.rays))
        if is_exact or _LEAST_STEP * count >= facets or (len(outer.rays) and count > most):
            break
        step = (facets / max(count, 1)) ** (2 / max(outer.dimension - 1, 1))
        eps = min(last.result.eps, last.attempt.eps) / np.clip(
            step, _LEAST_STEP, 4 if len(outer.rays) else _LARGEST_STEP
        )
        try:
            finer = _at(replace(request, earlier=last.result._answers), float(eps), approximated)
        except (NumericalError, BelowResolution):
            break
        if not finer.result.eps < last.result.eps:
            break
        passes.append(finer)
    return passes


def _at(request: Attempt, eps: float, goal: Goal) -> Outcome:
    return outcome(replace(request, eps=eps, wants_image=False), goal)


def _by_bisection(request: Attempt, passes: list[Outcome], most: int) -> Outcome:
    request = replace(request, earlier=passes[-1].result._answers)
    fitting = [found for found in passes if len(found.result.outer.b) <= most]
    eps = passes[0].attempt.eps
    for _ in range(_WIDENINGS):
        if fitting or request.run.stop is not None:
            break
        found = _at(request, eps := 4 * eps, simplified)
        if len(found.result.outer.b) <= most:
            fitting.append(found)
    if not fitting:
        raise InputError(f"no result with {most} facets is found for this unbounded set; allow more, or a larger delta")
    best = fitting[-1]
    low, high = passes[-1].attempt.eps / 2, min(best.attempt.eps, best.result.eps)
    for _ in range(_BISECTIONS):
        if request.run.stop is not None or not high > low:
            break
        with suppress(NumericalError, BelowResolution):
            found = _at(request, eps := (low * high) ** 0.5, simplified)
            if len(found.result.outer.b) <= most and found.result.eps < best.result.eps and found.result.converged:
                best, high = found, found.result.eps
                continue
        low = eps
    return best


def _fitted(fine: Outcome, most: int) -> Outcome:
    attempt, run, outer = fine.attempt, fine.attempt.run, fine.result.outer
    if not isinstance(attempt.strategy, SearchStrategy):  # the image was found in rationals, with no set
        attempt = replace(attempt, strategy=LinearStrategy(balancings(ConicForm.of_linear(attempt.convex))[0]))
    attempt.eps = max(attempt.eps, tolerances.VERIFY * float(norms(np.ptp(outer.vertices, axis=0))))
    stop, embedding = run.stop, attempt.embedding
    oracle, count = embedding.oracle, most - 2 * len(embedding.normals)
    if count <= oracle.dimension:
        raise InputError(f"this set needs at least {most - count + oracle.dimension + 1} facets, not {most}")
    probes = outer.A @ embedding.axes.T
    about = Circumscribing(
        embedding.coordinates(outer.vertices) * oracle.scales, run.engine, unit(probes[norms(probes) > 0.5])
    )
    with run.winding_up():
        normals = about.best(count) if stop is None else about.grown(about.simplex(), count)
        p = about.polytope(normals)
        cuts = np.c_[np.ones(len(normals)), -normals * oracle.scales / p.levels[:, None]]
        if isinstance(oracle, SupportOracle):
            search = sandwich(attempt)
            with suppress(OverBudget):
                search.search()  # which solves only if the pool lacks the fine result's answers
            candidate = search.salvage(OuterApproximation.of_cuts(cuts, run.engine))
        else:
            if stop is None and len(touching := run.support_cuts(oracle, unit(normals * oracle.scales))) == len(cuts):
                cuts = touching
            approximation = OuterApproximation.of_cuts(cuts, run.engine).checked(run.engine)
            vertices = approximation.vertices(approximation.finite)
            nearest = run.ask(oracle.project, vertices) if stop is None else run.probe(oracle, vertices, 0.0)
            candidate = Candidate(approximation, nearest.points, 0.0)
        return Outcome(attempt, attempt.result(candidate))
