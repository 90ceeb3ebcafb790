"""One request by one strategy: prepare the set, search, and state what the audit confirms."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Protocol, TypeVar, cast

import numpy as np

from spectrapoly.core.auditors.auditor import Auditor
from spectrapoly.core.errors import Interrupted, NumericalError, OverBudget
from spectrapoly.core.evidence.answers import Answers, in_one_step
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.evidence.expressions import check_witnesses, sample_of
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import ConvexCombinations
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.accuracy import Accuracy, Ordering
from spectrapoly.core.oracles.embedding import Embedding
from spectrapoly.core.oracles.linear.finishing import Rationals
from spectrapoly.core.oracles.linear.programs import Programs
from spectrapoly.core.oracles.linear.slater_points import SlaterPoints
from spectrapoly.core.oracles.linear.store import LinearStore
from spectrapoly.core.oracles.linear.support_solver import SupportSolver
from spectrapoly.core.oracles.support_oracle import SupportOracle
from spectrapoly.core.polyhedra.allowances import edges_of_narrow_cones
from spectrapoly.core.polyhedra.order import anticlockwise
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.incidence import from_sets
from spectrapoly.core.results.checkpoints import Checkpoints
from spectrapoly.core.results.lifts import Lifts
from spectrapoly.core.results.result import Result, Stats
from spectrapoly.core.results.trade_off import (
    NO_EFFICIENT_POINT,
    Samples,
    TradeOff,
    efficient,
    gains_for_ever,
    without_slack,
)
from spectrapoly.core.search.candidate import Candidate
from spectrapoly.core.search.outer_approximation import OuterApproximation
from spectrapoly.core.search.run import GRACE, RunState
from spectrapoly.core.sets.convex import ConvexSet, Shadow, lift_of, set_in_units
from spectrapoly.core.strategies.boxing import boxed_approximation
from spectrapoly.core.strategies.loop import BelowResolution

METHODS = ("adaptive", "truncation")

_ROUNDING_SHARE = 0.02  # of the resolution: what the audit usually adds to a distance
_SMALL_SET = 5000  # nonzero coefficients: a solve takes about a millisecond
_MOST_RESERVE, _RESERVE_TRIES = 0.5, 3
_SALVAGE_FAILURES = NumericalError, np.linalg.LinAlgError, MemoryError, OverBudget
_SHORT = "the precision of doubles did not suffice to reach the bounds"
UNFINISHED = "the run had not ended yet"
_NO_LIFT = "some witnesses are so near an open end of the set that their lifts are beyond doubles, and are NaN"

Made = TypeVar("Made")
Goal = Callable[["Attempt"], Result]
"""What is to be done with a prepared set: one of those in goals.py."""


class Search(Protocol):
    def search(self) -> Candidate: ...

    def fallbacks(self) -> list[OuterApproximation]: ...

    def salvage(self, approximation: OuterApproximation) -> Candidate: ...

    def forget(self) -> None:
        """Called before an outer approximation whose rows have other numbers than those so far."""


@dataclass(frozen=True, eq=False)
class Prepared:
    """A set that is ready for the search."""

    embedding: Embedding
    auditor: Auditor
    spent: float = 0.0
    """The share of ε that the strategy adds to the search's own bound."""
    needs_margin: bool = False
    """Whether the result must have a cone with a margin, since the set's own facets are too nearly parallel."""
    units: Array | None = None
    """The likely size of each stated variable."""


class Strategy(ABC):
    """One way to try a set."""

    @property
    @abstractmethod
    def name(self) -> str: ...

    @property
    def needs_solves(self) -> bool:
        """Whether even a spectrahedron costs a solve for each vertex."""
        return True

    @abstractmethod
    def answer(self, attempt: Attempt, goal: Goal) -> Result:
        """Raises TooLarge where the strategy would be too expensive, and NumericalError where it fails."""


class SearchStrategy(Strategy):
    """A strategy that prepares a set and its auditor."""

    @abstractmethod
    def prepare(self, attempt: Attempt) -> Prepared: ...

    def answer(self, attempt: Attempt, goal: Goal) -> Result:
        """The audit adds a little to the search's own bounds. If that was too much, search again for tighter ones."""
        attempt.start_clock()
        result = goal(attempt)
        with suppress(NumericalError, OverBudget):
            for _ in range(_RESERVE_TRIES):
                excess = attempt.shortfall(result) - 1
                attempt.reserve = 4 * (attempt.reserve + max(excess, 0))
                if excess <= 0 or attempt.run.stop is not None or attempt.reserve > _MOST_RESERVE:
                    break
                result = min(result, goal(attempt), key=attempt.shortfall)
        return result


@dataclass(eq=False)
class Shared:
    """What all attempts of one call have in common."""

    rationals: Rationals | None = None
    """Without them, no image is finished exactly."""
    checkpoints: Checkpoints | None = None
    slater_points: dict[bool, SlaterPoints] = field(default_factory=dict)
    """A linear set's, with its programmes and their warm models, by whether those are balanced."""
    store: LinearStore | None = None
    """The latest audited answers for a linear set, in the request's units."""
    size: float = 0.0
    """The diameter of some of a linear set's points, once they are known."""
    no_image: str = ""
    """Why a linear set's image itself was not found."""
    is_query: bool = False
    """Whether the call asks for a few values, which are not worth the dense reduction of a large model."""


@dataclass(eq=False)
class Attempt:
    run: RunState
    convex: ConvexSet
    eps: float
    """Positive. If the image itself is wanted, this serves where that is not found."""
    delta: float
    method: str = "adaptive"
    margin: float = 0.0
    """The share of eps and delta that the search leaves for a certificate."""
    ordering: Ordering | None = None
    """A cone that was added to the set."""
    wants_image: bool = False
    """Whether eps = 0 was asked for."""
    earlier: Answers | None = None
    """Those of an earlier run, or of the search for the units."""
    units: Array | float = 1.0
    """The factors that take the coordinates of ``convex`` to the user's."""
    shared: Shared = field(default_factory=Shared)
    strategy: Strategy | None = None
    reserve: float = 1e-8
    """The share that the search leaves for the audit."""
    findings: dict[object, object] = field(default_factory=dict, init=False)
    """What the strategy has made, by its type, for later steps to use."""

    @property
    def name(self) -> str:
        return "" if self.strategy is None else self.strategy.name

    @property
    def accuracy(self) -> Accuracy:
        return Accuracy(self.eps, self.delta, self.ordering)

    @property
    def requested(self) -> tuple[float, float]:
        return 0.0 if self.wants_image else self.eps, self.delta

    @cached_property
    def prepared(self) -> Prepared:
        assert isinstance(self.strategy, SearchStrategy)
        prepared = self.strategy.prepare(self)
        if self.eps < (embedding := prepared.embedding).resolution:
            is_bounded, is_linear = embedding.cone is None and not embedding.doubt, bool(self.shared.slater_points)
            raise BelowResolution(self.eps, embedding.resolution, is_bounded and not is_linear)  # rationals may help
        return prepared

    @property
    def embedding(self) -> Embedding:
        return self.prepared.embedding

    @property
    def keep_margin(self) -> bool:
        """A certificate needs a cone with a margin too."""
        return self.margin > 0 or self.prepared.needs_margin

    @property
    def goals(self) -> tuple[float, float]:
        """The tolerances for the search, which leave room for what is added to its bounds afterwards."""
        share = 1 - self.margin - self.reserve
        return self.eps * (
            share - self.prepared.spent
        ) - _ROUNDING_SHARE * self.embedding.resolution, self.delta * share

    def slater_points(self, is_balanced: bool) -> SlaterPoints:
        """A linear set's, with its programmes. They serve every attempt of the call."""
        if is_balanced not in self.shared.slater_points:
            self.shared.slater_points[is_balanced] = SlaterPoints(Programs(self.convex, self.run.solver, is_balanced))
        return self.shared.slater_points[is_balanced]

    def found(self, kind: Callable[..., Made]) -> Made | None:
        """``kind`` is a class, which may be abstract."""
        return cast("Made | None", self.findings.get(kind))

    def shortfall(self, result: Result) -> float:
        """The larger of the two bounds, in multiples of what was asked for."""
        return 0.0 if result.converged and self.wants_image else max(result.eps / self.eps, result.delta / self.delta)

    def start_clock(self, share: float = 1.0) -> None:
        """The solver gets this share of the time limit."""
        self.run.solver.deadline = self.run.budget.deadline(GRACE * self.is_small, share)

    @property
    def is_small(self) -> bool:
        """Whether a solve takes about a millisecond."""
        return lift_of(self.convex).nonzeros <= _SMALL_SET and not lift_of(self.convex).trusted_party

    def carry_out(self, search: Search) -> Result:
        """The result of a search, also when a budget, Ctrl-C, a lack of memory or a numerical failure ends it."""
        if not self.embedding.oracle.dimension:
            return self.result(self._single_point())
        self.run.on_candidate = self._after_round
        if (
            self.shared.checkpoints is not None and self.found(SupportSolver) is None
        ):  # a support solver takes its own steps
            self.run.steps = partial(self.steps, so_far=self._audited_answers)
        try:
            return self.result(search.search())
        except (OverBudget, KeyboardInterrupt, MemoryError) as stop:
            return self.stopped(search, stop)
        except Unproved:
            raise
        except (NumericalError, np.linalg.LinAlgError) as error:
            self.run.stop = error
            raise NumericalError(str(error), self.salvaged(search, str(error))) from error
        finally:
            self.run.on_candidate = self.run.steps = None

    def stopped(self, search: Search, stop: OverBudget | KeyboardInterrupt | MemoryError) -> Result:
        """The best result that the search can still show. After Ctrl-C it comes with the exception."""
        self.run.stop = stop.with_traceback(None)  # which would keep the failed step's arrays in memory
        result = self.salvaged(search, reason_of(stop))
        if isinstance(stop, KeyboardInterrupt):
            raise Interrupted(result) from None
        return result or self.nothing_known(reason_of(stop))

    def salvaged(self, search: Search, reason: str) -> Result | None:
        with self.run.winding_up():
            for approximation in search.fallbacks():
                with suppress(*_SALVAGE_FAILURES):
                    return self._no_worse_than_the_box(search, approximation, reason)
        return None

    def _no_worse_than_the_box(self, search: Search, approximation: OuterApproximation, reason: str) -> Result:
        result = self.result(search.salvage(approximation), reason)
        if result.converged or not isinstance(self.run.stop, OverBudget):
            return result
        with suppress(*_SALVAGE_FAILURES):
            if (boxed := boxed_approximation(self.run, self.embedding, approximation)) is None:
                return result
            if not np.array_equal(boxed.rows[: len(approximation.rows)], approximation.rows):
                search.forget()
            other = self.result(search.salvage(boxed), reason)
            return other if other.eps <= result.eps * (1 + tolerances.CLEAR) else result
        return result

    def offer(self, make: Callable[[str], Result | None]) -> None:
        """Let a checkpoint be made if one is due. ``make`` gets the reason why it falls short."""
        if self.shared.checkpoints is not None:
            with suppress(NumericalError, np.linalg.LinAlgError):
                self.shared.checkpoints.offer(lambda: make(UNFINISHED))

    def steps(self, count: int, so_far: Callable[[], Answers | None]) -> Iterator[slice]:
        """The `Steps` that let a checkpoint have each slow solve."""
        if self.shared.checkpoints is None:
            return in_one_step(count, so_far)

        def for_the_user() -> Answers | None:
            answers = so_far()
            return None if answers is None else answers.stretched(self.units * np.ones(self.convex.dimension))

        return self.shared.checkpoints.steps(count, for_the_user)

    def _audited_answers(self) -> Answers | None:
        return self.prepared.auditor.answers()

    def in_units(self, scale: Array) -> Attempt:
        """The same request for the set x / scale."""
        return replace(
            self,
            convex=set_in_units(self.convex, scale),
            ordering=None if self.ordering is None else Ordering.of(self.ordering.rays / scale, self.run.engine),
            earlier=None if self.earlier is None else self.earlier.stretched(1 / scale),
            units=self.units * scale,
        )

    def _after_round(self, candidate: Callable[[], Candidate]) -> None:
        self.prepared.auditor.catch_up()
        self.offer(lambda reason: self.result(candidate(), reason))

    def result(self, candidate: Candidate, reason: str = "") -> Result:
        """The candidate with the audit's bounds. The ``reason`` is given if they miss the request."""
        auditor = self.prepared.auditor
        with self.run.solver.winding_up():
            audited = auditor.audited(candidate)
            samples = None if self.ordering is None else auditor.samples(audited)
        found = audited.verdict
        is_in_doubt = bool(self.embedding.doubt) and found.delta >= 1
        outer, order = anticlockwise(_with_every_edge(found.outer) if is_in_doubt else found.outer)
        reasons = []
        if self.wants_image or found.eps > self.eps or found.delta > self.delta:
            reasons.append(reason or self.shared.no_image * self.wants_image or reason_of(self.run.stop) or _SHORT)
        lifts = None
        if isinstance(self.convex, Shadow):
            lifts = audited.lifts.reordered(order)
            self._check_on_the_model(lifts)
            reasons += [_NO_LIFT] * (not lifts.is_finite.all())
        result = Result(
            self.convex,
            outer,
            found.eps,
            found.delta,
            self.requested,
            found.witnesses[order],
            found.directions if candidate.exact_rays is None else candidate.exact_rays,
            lifts,
            self.stats(),
            self.run.unlimited_engine,
            "; ".join(reasons),
            perturbation=auditor.perturbation,
            _answers=audited.answers,
        )
        return result if samples is None else self.with_front(result, samples)

    def with_front(self, result: Result, samples: Samples) -> Result:
        """With those of the samples that are efficient."""
        assert self.ordering is not None
        rays, reason = self.ordering.rays, result.reason
        if gains_for_ever(rays, result.directions, result.outer.lines):
            samples, reason = samples[:0], reason or NO_EFFICIENT_POINT
        if len(samples.points):
            samples = without_slack(samples[lift_of(self.convex).are_decisions(samples.lifts)], self.convex)
        samples = samples[efficient(samples.points, self.ordering, 0.0 if self.wants_image else self.eps)]
        return replace(result, reason=reason, _trade_off=TradeOff.plain(rays, samples))

    def _check_on_the_model(self, lifts: Lifts) -> None:
        if models := lift_of(self.convex).models:
            points, units = lifts[sample_of(np.flatnonzero(lifts.is_finite))], self.prepared.units
            check_witnesses(models, points, abs(points).max(axis=0, initial=0) if units is None else units)

    def nothing_known(self, reason: str, answers: Answers | None = None) -> Result:
        """The whole space, with no witness and no bound."""
        n = self.convex.dimension
        none = np.zeros((0, n))
        trade_off = None if self.ordering is None else TradeOff.plain(self.ordering.rays, Samples.none(n))
        space = Polyhedron(np.zeros((1, n)), none, np.eye(n), none, np.zeros(0))
        known = space, np.inf, 1.0, self.requested, none, none if trade_off is None else trade_off.rays, None
        engine = self.run.unlimited_engine
        return Result(self.convex, *known, self.stats(), engine, reason, _trade_off=trade_off, _answers=answers)

    def stats(self) -> Stats:
        run = self.run
        counts = run.rounds, run.queries, run.solver.solves, run.takeovers
        return Stats(self.method, run.solver.name, run.engine.name, *counts, run.budget.seconds, self.name)

    def _single_point(self) -> Candidate:
        approximation = OuterApproximation(
            np.ones((1, 1)), np.ones((1, 1)), from_sets([[]], 1), np.ones(1), 1, sound=True
        )
        is_pooled = isinstance(self.embedding.oracle, SupportOracle)
        return Candidate(
            approximation,
            ConvexCombinations.pure(np.zeros(1, dtype=int))
            if is_pooled
            else np.zeros((1, self.embedding.oracle.hidden)),
            0.0,
        )


def _with_every_edge(outer: Polyhedron) -> Polyhedron:
    """With the edges that its facets leave a very narrow cone, which a hull in doubles has merged to one ray."""
    edges = edges_of_narrow_cones(outer.A, outer.vertices, outer.rays, is_in_doubt=True)
    is_same = abs(edges[:, None] - unit(outer.rays)) <= tolerances.VERIFY * abs(edges[:, None])
    is_listed = np.any(np.all(is_same, axis=2), axis=1)
    return replace(outer, rays=np.vstack([outer.rays, np.unique(edges[~is_listed], axis=0)]))


def reason_of(stop: BaseException | None) -> str:
    """What the user is told of a stop."""
    if isinstance(stop, KeyboardInterrupt):
        return "interrupted"
    if isinstance(stop, MemoryError):
        return "the memory ran out; loosen eps or set max_vertices"
    return "" if stop is None else str(stop)
