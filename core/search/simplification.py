"""Fewer facets for the same bounds: drop some cuts, and let the others slide until the errors even out."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from spectrapoly.core.errors import NumericalError, OverBudget
from spectrapoly.core.numerics.linalg import span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.embedding import ReducedEmbedding
from spectrapoly.core.oracles.oracle import SetOracle
from spectrapoly.core.oracles.proximity import Directions, off_ray
from spectrapoly.core.ports.incidence import from_pairs, members
from spectrapoly.core.search.benson import Benson
from spectrapoly.core.search.candidate import Candidate
from spectrapoly.core.search.cutting import Cutting
from spectrapoly.core.search.outer_approximation import OuterApproximation
from spectrapoly.core.search.recession import TIGHT_SHARE, OuterCone, approximation_gap, tight_approximation, widen
from spectrapoly.core.search.run import RunState
from spectrapoly.core.search.search import Questions
from spectrapoly.core.search.sliding import Pull, Sliding

_FIRST_DROP, _LAST_DROP = 0.12, 0.01  # shares of the cuts
_JITTER = 0.3  # of a cut's load: it spreads the drops where the loads are even
_SLIDES = 120  # the most for one drop
_PATIENCE, _FALLEN = 25, 0.998  # sliding ends after so many steps in which the largest error did not fall to this share
_STEP, _MOMENTUM = 0.7, 0.8  # shorter steps than an even start's, since a drop leaves the errors far from even
_SLIDES_A_POWER, _LAST_POWER = 8, 8  # the power of the pull grows slowly, so that first the mean error falls
_FEW_VERTICES = 40  # with more, a thorough even start leaves too little to gain
_CONE_SHARE = 0.95  # a cone has one vertex whatever the margin, so its rays may use nearly all of δ


@dataclass(frozen=True, eq=False)
class Trial:
    """How well a list of cuts does."""

    approximation: OuterApproximation
    judged: Array
    """The generators whose errors count."""
    targets: Array
    """Those generators as points u."""
    errors: Array
    """The error of each judged generator, in multiples of the tolerance."""
    facets: int
    passes: Callable[[], bool]


Assess = Callable[[Array], Trial | None]


@dataclass(eq=False)
class Simplification:
    """A search that lets another one finish, and then looks for fewer facets that meet the same tolerances."""

    plain: Cutting
    """The search whose result is thinned."""
    slides: bool = True
    """Whether its cuts may slide, which takes a query for each vertex in each step."""

    def fallbacks(self) -> list[OuterApproximation]:
        return self.plain.fallbacks()

    def forget(self) -> None:
        self.plain.forget()

    def salvage(self, approximation: OuterApproximation) -> Candidate:
        self.plain.forget()
        return self.plain.salvage(approximation)

    def propose(self) -> Questions | None:
        """The questions of the plain search, which starts from a cone with few rays."""
        plain, cone = self.plain, self.plain.embedding.cone if self.plain.given is None else None
        if plain.cone is None and cone is not None and cone.oracle.dimension > 2:
            plain.cone = self.thin_cone(cone)
        return plain.propose()

    def candidate(self) -> Candidate:
        """The plain search's candidate, or one with fewer facets."""
        plain, run, oracle = self.plain, self.plain.run, self.plain.embedding.oracle
        candidate = plain.candidate()
        is_even = isinstance(plain, Benson) and plain.had_even_start
        if plain.apex is not None or (is_even and len(candidate.witnesses) > _FEW_VERTICES) or not self.slides:
            return candidate
        approximation = plain.history[-1]
        cuts, fixed = plain.movable(approximation.rows[1:][approximation.active[1:]])
        trial = thinned(run, oracle, cuts, partial(self.assess, fixed)) if len(cuts) else None
        if trial is None or trial.facets >= candidate.approximation.active[1:].sum():
            return candidate
        plain.forget()
        thinner = plain.iterate(trial.approximation.checked(run.engine))
        return plain.candidate_of(thinner) if plain.witnessed(thinner).errors.max() <= plain.eps else candidate

    def assess(self, fixed: Array, cuts: Array) -> Trial | None:
        plain, run, oracle = self.plain, self.plain.run, self.plain.embedding.oracle
        rows = run.usable(oracle, np.vstack([cuts, fixed]))
        if len(span(unit(rows[:, 1:]))) < oracle.dimension:
            return None
        iterate = plain.iterate(OuterApproximation.of_cuts(rows, run.engine))
        if len(iterate.stray):
            return None
        vertices = iterate.intersection.vertices(iterate.corners)
        witnesses = run.probe(oracle, vertices, 0.0 if oracle.hidden else plain.eps / 2).points
        errors, facets = oracle.distances(witnesses, vertices) / plain.eps, int(iterate.outer.active[1:].sum())
        return Trial(iterate.intersection, iterate.corners, vertices, errors, facets, lambda: errors.max() <= 1)

    def thin_cone(self, cone: ReducedEmbedding) -> OuterCone:
        run, oracle, delta = self.plain.run, cone.oracle, self.plain.delta
        goal = delta * (TIGHT_SHARE if self.plain.apex is None else _CONE_SHARE)

        def measured(approximation: OuterApproximation) -> tuple[Array, Directions]:
            rays = unit(cone.vectors(approximation.generators))
            return rays, Directions.at(cone, run.probe(oracle, cone.coordinates(rays), goal / 4).points)

        def gap(approximation: OuterApproximation) -> float:
            rays, directions = measured(approximation)
            return approximation_gap(approximation, rays, off_ray(rays, directions.units), cone)

        def assess(cuts: Array) -> Trial | None:
            if len(span(unit(cuts[:, 1:]))) < oracle.dimension:
                return None
            approximation = OuterApproximation.of(run.usable(oracle, cuts)[:, 1:], start.interior, run.engine)
            rays, directions = measured(approximation)
            errors, every = off_ray(rays, directions.units) / goal, np.arange(len(rays))
            return Trial(
                approximation,
                every,
                cone.coordinates(rays),
                errors,
                len(rays),
                lambda: errors.max() <= 1 and gap(approximation) <= goal,
            )

        start = tight_approximation(run, cone, goal)[0]
        rows = start.rows[start.active]
        trial = thinned(run, oracle, np.c_[rows @ start.interior, rows], assess)
        approximation = (start if trial is None else trial.approximation).checked(run.engine)
        return widen(run, cone, *measured(approximation), gap(approximation), delta)


def thinned(run: RunState, oracle: SetOracle, cuts: Array, assess: Assess) -> Trial | None:
    """The passing trial with the fewest facets that was found, by ever smaller drops."""
    best, share = None, _FIRST_DROP
    with suppress(OverBudget):
        best = _attempt(cuts, assess)
        current = best
        while current is not None and share >= _LAST_DROP:
            number = max(1, int(share * len(cuts)))
            found = _slid(
                run, oracle, np.delete(cuts, _least_needed(current, len(cuts), number, oracle), axis=0), assess
            )
            if found is not None:
                cuts, current = found
                best = current if best is None or not best.passes() or current.facets <= best.facets else best
            elif number == 1:
                break
            else:
                share /= 2
    return best if best is not None and best.passes() else None


def _attempt(cuts: Array, assess: Assess) -> Trial | None:
    try:
        return assess(cuts) if len(cuts) else None
    except NumericalError:
        return None


def _touching(trial: Trial, cuts: int, oracle: SetOracle) -> tuple[Array, Array]:
    """The pairs (judged generator, cut) that meet. A polyhedron's rows start with the one at infinity."""
    first = trial.approximation.rows.shape[1] - oracle.dimension
    return trial.approximation.incidence[trial.judged][:, first : first + cuts].nonzero()


def _least_needed(trial: Trial, cuts: int, number: int, oracle: SetOracle) -> list[int]:
    """Cuts with the smallest errors around them, of which no two meet."""
    generator, cut = _touching(trial, cuts, oracle)
    incidence = from_pairs(cut, generator, (cuts, len(trial.judged)))
    load = incidence @ trial.errors / np.maximum(np.diff(incidence.indptr), 1)
    load = load * (1 + _JITTER * np.random.default_rng(cuts).random(cuts))
    taken, dropped = np.zeros(len(trial.judged), dtype=bool), list[int]()
    for i in np.argsort(load).tolist():
        if len(dropped) < number and not taken[members(incidence, i)].any():
            taken[members(incidence, i)] = True
            dropped.append(i)
    return dropped


def _slid(run: RunState, oracle: SetOracle, cuts: Array, assess: Assess) -> tuple[Array, Trial] | None:
    """Let the cuts slide until their trial passes, or until its largest error no longer falls."""
    at_rest, shoot = np.zeros((len(cuts), oracle.dimension)), partial(run.shoot, oracle)
    sliding, lowest, idle = Sliding(oracle, at_rest, cuts, np.ones(len(cuts), dtype=bool), at_rest), np.inf, 0
    for slide in range(_SLIDES):
        run.budget.check_time()
        trial = _attempt(sliding.cuts, assess)
        if trial is None or trial.passes():
            return None if trial is None else (sliding.cuts, trial)
        lowest, idle = (trial.errors.max(), 0) if trial.errors.max() < _FALLEN * lowest else (lowest, idle + 1)
        if idle > _PATIENCE:
            break
        run.rounds += 1
        pairs = _touching(trial, len(cuts), oracle)
        if slide:
            pull = Pull(min(1 + slide / _SLIDES_A_POWER, _LAST_POWER), _MOMENTUM, _STEP)
            sliding = sliding.slid(pairs, trial.targets, trial.errors, pull, shoot)
        else:
            sliding = sliding.centred(pairs, trial.targets, shoot)
    return None
