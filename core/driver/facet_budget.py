"""The smallest error that is found with a given number of facets.

A fine result comes first. For a polytope, geometry on that result proposes the normals, and the audit states the
bounds. The facets of an unbounded result must also keep its cone, so there the tolerance is searched for instead.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.driver.driver import Outcome, solve_for
from spectrapoly.core.errors import InputError, NumericalError, OverBudget
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.programs import balancings
from spectrapoly.core.oracles.support_oracle import SupportOracle
from spectrapoly.core.polyhedra.circumscribing import Circumscribing
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.search.candidate import Candidate
from spectrapoly.core.search.outer_approximation import OuterApproximation
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.strategies import goals
from spectrapoly.core.strategies.attempt import Attempt
from spectrapoly.core.strategies.linear import LinearStrategy
from spectrapoly.core.strategies.loop import BelowResolution
from spectrapoly.core.strategies.rational import Enumeration, RationalStrategy
from spectrapoly.core.strategies.selection import likely_sizes
from spectrapoly.core.strategies.stating import audited_result
from spectrapoly.core.strategies.task import Task

Drive = Callable[[Task, goals.Goal], Outcome]
"""Has a driver carry a task out."""

_FINER, _MOST_FURTHER = 12, 3000  # the fine result has this many times the facets, but at most this many more
_LARGEST_STEP, _LEAST_STEP = 20.0, 1.3  # by which one pass divides ε
_UNBOUNDED_STEP = 4.0  # the same for an unbounded set, and the factor by which its ε is widened
_BISECTIONS = 5
_WIDENINGS = 12


@dataclass(frozen=True, eq=False)
class FacetBudget:
    """For the set of a task, whose own ε does not count. An equation counts as two facets."""

    task: Task
    most: int
    drive: Drive

    def outcome(self) -> Outcome:
        """The result asks for the error that it has, so it counts as converged unless it was stopped."""
        passes = self._finer_and_finer()
        if self._fits(passes[-1]) or self.task.run.was_interrupted:
            found = passes[-1]
        elif len(passes[-1].result.outer.rays):
            found = self._by_bisection(passes)
        else:
            found = _fitted(passes[-1], self.most)

        attempt, result, stop = found.attempt, found.result, self.task.run.stop
        if stop is not None:
            missed = result.eps / 2 if result.eps < np.inf else self.task.eps
            return Outcome(attempt, replace(result, requested=(missed, self.task.delta), reason=stop.reason))
        size = max(float(norms(result.outer.vertices).max()), result.eps)
        rounding = tolerances.RESOLUTION * size or tolerances.ROUNDING
        attempt.eps = (result.eps + rounding) / (1 - self.task.margin) ** 2  # room for the units and a certificate
        requested = attempt.eps, self.task.delta
        return Outcome(attempt, replace(result, requested=requested, reason="", stats=attempt.stats()))

    def fine_outcome(self) -> Outcome:
        """A result whose error is small beside that of any within the budget."""
        return self._finer_and_finer()[-1]

    def _fits(self, found: Outcome) -> bool:
        return len(found.result.outer.b) <= self.most

    def _at(self, eps: float, goal: goals.Goal, earlier: Answers | None) -> Outcome:
        return self.drive(replace(self.task, eps=eps, wants_image=False, earlier=earlier), goal)

    def _finer_and_finer(self) -> list[Outcome]:
        """Results with ever smaller errors, until one has far more facets or is as fine as a solver's answers."""
        passes = [self._at(float(likely_sizes(self.task.convex).max()), goals.approximation, self.task.earlier)]
        while self.task.run.stop is None and (eps := self._next_eps(passes[-1])) is not None:
            try:
                finer = self._at(eps, goals.approximation, passes[-1].result._answers)
            except (NumericalError, BelowResolution):
                break
            if not finer.result.eps < passes[-1].result.eps:
                break
            passes.append(finer)
        return passes

    def _next_eps(self, last: Outcome) -> float | None:
        """The tolerance at which the fine result should have its facets. None if the last one is fine enough."""
        outer, eps = last.result.outer, last.result.eps
        count, wanted = len(outer.b), min(_FINER * self.most, self.most + _MOST_FURTHER)
        size, is_unbounded = _diameter(outer), bool(len(outer.rays))
        is_exact = eps <= tolerances.VERIFY * size or not (size or is_unbounded)
        if is_exact or _LEAST_STEP * count >= wanted or (is_unbounded and count > self.most):
            return None
        step = (wanted / max(count, 1)) ** (2 / max(outer.dimension - 1, 1))
        step = np.clip(step, _LEAST_STEP, _UNBOUNDED_STEP if is_unbounded else _LARGEST_STEP)
        return float(min(eps, last.attempt.eps) / step)

    def _by_bisection(self, passes: list[Outcome]) -> Outcome:
        """For an unbounded set: the least ε at which a simplified result fits."""
        answers, best = passes[-1].result._answers, self._any_that_fits(passes)
        low, high = passes[-1].attempt.eps / 2, min(best.attempt.eps, best.result.eps)
        for _ in range(_BISECTIONS):
            if self.task.run.stop is not None or not high > low:
                break
            eps, found = (low * high) ** 0.5, None
            with suppress(NumericalError, BelowResolution):
                found = self._at(eps, goals.simplification, answers)
            if (
                found is not None
                and self._fits(found)
                and found.result.converged
                and found.result.eps < best.result.eps
            ):
                best, high = found, found.result.eps
            else:
                low = eps
        return best

    def _any_that_fits(self, passes: list[Outcome]) -> Outcome:
        """The finest pass within the budget, or else a result for a wider tolerance."""
        if fitting := list(filter(self._fits, passes)):
            return fitting[-1]
        eps = passes[0].attempt.eps
        for _ in range(_WIDENINGS):
            if self.task.run.stop is not None:
                break
            eps *= _UNBOUNDED_STEP
            found = self._at(eps, goals.simplification, passes[-1].result._answers)
            if self._fits(found) or self.task.run.was_interrupted:
                return found
        raise InputError(
            f"no result with {self.most} facets is found for this unbounded set; allow more, or a larger delta"
        )


def _diameter(polyhedron: Polyhedron) -> float:
    return float(norms(np.ptp(polyhedron.vertices, axis=0)))


def _fitted(fine: Outcome, most: int) -> Outcome:
    """A polytope with so many facets about a fine result, with the audit's bounds."""
    attempt, run, outer = fine.attempt, fine.attempt.run, fine.result.outer
    assert isinstance(attempt, Attempt)
    if isinstance(attempt.strategy, Enumeration | RationalStrategy):  # they have no oracle to ask
        attempt = Attempt.of(attempt, LinearStrategy(balancings(ConicForm.of_linear(attempt.convex))[0]))
    attempt.eps = max(attempt.eps, tolerances.VERIFY * _diameter(outer))
    embedding = attempt.set_up_for_search().embedding
    oracle, count = embedding.oracle, most - 2 * len(embedding.normals)
    if count <= oracle.dimension:
        raise InputError(f"this set needs at least {most - count + oracle.dimension + 1} facets, not {most}")

    probes = outer.A @ embedding.axes.T
    vertices = embedding.coordinates(outer.vertices) * oracle.scales
    about = Circumscribing(vertices, run.engine, unit(probes[norms(probes) > 0.5]))
    with run.winding_up():
        normals = about.best(count) if run.stop is None else about.grown(about.simplex(), count)
        levels = about.polytope(normals).levels
        cuts = np.c_[np.ones(len(normals)), -normals * oracle.scales / levels[:, None]]
        if isinstance(oracle, SupportOracle):
            candidate = _with_known_witnesses(attempt, cuts)
        else:
            candidate = _with_new_witnesses(attempt, cuts)
        return Outcome(attempt, audited_result(attempt, candidate))


def _with_known_witnesses(attempt: Attempt, cuts: Array) -> Candidate:
    """For a model. The search solves only if the oracle lacks the fine result's answers."""
    search = goals.sandwich(attempt)
    with suppress(OverBudget):
        solve_for(search, attempt)
    return search.salvage(OuterApproximation.of_cuts(cuts, attempt.run.engine))


def _with_new_witnesses(attempt: Attempt, cuts: Array) -> Candidate:
    """For a pencil. Unless the run was stopped, each cut moves in until it touches, and each witness is the nearest."""
    run, oracle = attempt.run, attempt.embedding.oracle
    if run.stop is None:
        touching = run.support_cuts(oracle, unit(-cuts[:, 1:]))
        if len(touching) == len(cuts):
            cuts = touching
    approximation = OuterApproximation.of_cuts(cuts, run.engine).checked(run.engine)
    vertices = approximation.vertices(approximation.finite)
    nearest = run.ask(oracle.project, vertices) if run.stop is None else run.probe(oracle, vertices, 0.0)
    return Candidate(approximation, nearest.points, 0.0)
