"""From a set to a result: reduce, search, and state what was reached."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from spectrapoly.core.bodies.accuracy import Accuracy, Ordering
from spectrapoly.core.bodies.chart import Chart
from spectrapoly.core.errors import InputError, Interrupted, NumericalError, OverBudget
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.evidence.audit.verdict import Audit
from spectrapoly.core.evidence.expressions import check_witnesses
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.order import anticlockwise
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.incidence import from_sets
from spectrapoly.core.results.front import Samples, TradeOff
from spectrapoly.core.results.result import Result, Stats
from spectrapoly.core.routes.auditing import INSIDE_SHARE, audited, audited_samples
from spectrapoly.core.routes.selection import Route
from spectrapoly.core.routes.stand_in import THICKNESS, StandIn
from spectrapoly.core.search.adaptive import Adaptive
from spectrapoly.core.search.candidate import Candidate
from spectrapoly.core.search.outline import Outline
from spectrapoly.core.search.run import RunState
from spectrapoly.core.search.truncation import Truncation
from spectrapoly.core.sets.convex import ConvexSet, Shadow, lift_of

METHODS = ("adaptive", "truncation")

_ROUNDING_SHARE = 0.02  # of the resolution: what the audit usually adds to a distance
_SMALL_SET = 5000  # nonzero coefficients: a solve takes about a millisecond
_GRACE = 1.0  # the seconds that a small set gets for its set-up and first polyhedron, whatever the time limit
_SHORT = "the precision of doubles did not suffice to reach the bounds"
_NO_LIFT = "some witnesses are so near an open end of the set that their lifts are beyond doubles, and are NaN"


class BelowResolution(InputError):
    """ε is smaller than doubles can deliver."""

    def __init__(self, eps: float, resolution: float, is_final: bool = True) -> None:
        super().__init__(
            f"eps = {eps:g} is below what doubles can resolve for this set; "
            f"the smallest that works is {1.1 * resolution:.1e}"
        )
        self.is_final = is_final
        """The size of a bounded set is its own. That of an unbounded one depends on the route."""


class Search(Protocol):
    def search(self) -> Candidate: ...

    def salvage(self) -> Candidate | None: ...


@contextmanager
def numerical_errors() -> Iterator[None]:
    """Report a failed factorisation as the library's own error, and keep NumPy's warnings quiet."""
    try:
        with np.errstate(all="ignore"):
            yield
    except np.linalg.LinAlgError as error:
        raise NumericalError(f"a matrix factorisation failed on these data: {error}") from error


def start_clock(run: RunState, convex: ConvexSet, share: float = 1.0) -> None:
    """The solver gets this share of the time limit."""
    run.solver.deadline = run.budget.deadline(_GRACE * (lift_of(convex).nonzeros <= _SMALL_SET), share)


@dataclass(eq=False)
class Attempt:
    """One request, by one route."""

    run: RunState
    convex: ConvexSet
    eps: float
    delta: float
    method: str = "adaptive"
    margin: float = 0.0
    """The share of eps and delta that the search leaves for a certificate."""
    ordering: Ordering | None = None
    """A cone that was added to the set."""
    route: Route = field(default_factory=lambda: Route(dense=True))
    reserve: float = 1e-8
    """The share that it leaves for the audit."""

    @cached_property
    def searched(self) -> StandIn:
        return self.route.searched(self.convex, self.eps)

    @property
    def keep_margin(self) -> bool:
        """A certificate needs a cone with a margin. So does a set whose own facets are too nearly parallel."""
        return self.margin > 0 or self.route.stand_in == "restated"

    @cached_property
    def chart(self) -> Chart:
        chart = self.route.chart(self.searched, self.run.solver, Accuracy(self.eps, self.delta, self.ordering))
        if self.eps < chart.resolution:
            raise BelowResolution(self.eps, chart.resolution, chart.cone is None and not chart.doubt)
        return chart

    @property
    def goals(self) -> tuple[float, float]:
        """The tolerances for the search, which leave room for what is added to its bounds afterwards."""
        share = 1 - self.margin - self.reserve
        spent = INSIDE_SHARE * self.chart.is_closure + THICKNESS * (self.route.stand_in == "thickened")
        return self.eps * (share - spent) - _ROUNDING_SHARE * self.chart.resolution, self.delta * share

    def approximate(self) -> Result:
        if self.method == "truncation":
            return self.carry_out(Truncation(self.run, self.chart, *self.goals, _traces(self.convex)))
        return self.carry_out(Adaptive(self.run, self.chart, *self.goals, keep_margin=self.keep_margin))

    def refine(self, earlier: Result) -> Result:
        """Continue from the normals of a result. Their offsets are found anew, since a file can be edited."""
        normals = self.normals_of(earlier)
        seeds = self.run.support_cuts(self.chart.body, normals) if len(normals) else None
        search = Adaptive(self.run, self.chart, *self.goals, keep_margin=self.keep_margin)
        return self.carry_out(replace(search, seeds=seeds, keeps_seeds=seeds is not None))

    def normals_of(self, earlier: Result) -> Array:
        """The outer normals of a result's facets, in the coordinates u."""
        normals = unit(earlier.outer.to_float().A) @ self.chart.axes.T
        return normals[norms(normals) > 0.5] * self.chart.body.scales

    def carry_out(self, search: Search) -> Result:
        """The result of a search, also when a budget, Ctrl-C or a numerical failure ends it."""
        if not self.chart.body.dimension:
            return self.result(_single_point(self.chart))
        try:
            return self.result(search.search())
        except OverBudget as stop:
            return self._salvaged(search, str(stop)) or self.nothing_known(str(stop))
        except KeyboardInterrupt:
            raise Interrupted(self._salvaged(search, "interrupted")) from None
        except Unproved:
            raise
        except (NumericalError, np.linalg.LinAlgError) as error:
            raise NumericalError(str(error), self._salvaged(search, str(error))) from error

    def _salvaged(self, search: Search, reason: str) -> Result | None:
        self.run.progress, self.run.stopped = None, reason
        self.run.solver.deadline = replace(self.run.solver.deadline, reason="")
        with suppress(NumericalError):
            if (candidate := search.salvage()) is not None:
                return self.result(candidate)
        return None

    def result(self, candidate: Candidate) -> Result:
        """The candidate with the audit's bounds."""
        self.run.solver.deadline = replace(self.run.solver.deadline, reason="")
        structure = self.chart.structure()
        audit = Audit(structure, self.searched.mapping)
        verdict = audited(audit, self.run, self.searched.convex, self.chart, candidate, self.eps)
        outer, order = anticlockwise(verdict.outer)
        reasons = [] if verdict.eps <= self.eps and verdict.delta <= self.delta else [self.run.stopped or _SHORT]
        lifts, trade_off = None, None
        if isinstance(self.convex, Shadow):
            lifts = self._stated(audit, verdict.witnesses.lifts[order])
            [units] = self.searched.stated_lifts(structure.interior.units[None], lifts.shape[1])
            check_witnesses(lift_of(self.convex).models, lifts, abs(units))
            reasons += [_NO_LIFT] * bool(np.isnan(lifts).any())
        if self.ordering is not None:
            samples = audited_samples(audit, self.chart, verdict, self.ordering, self.eps)
            samples = replace(samples, lifts=self._stated(audit, samples.lifts))
            trade_off = TradeOff.plain(self.ordering.rays, samples[np.isfinite(samples.lifts).all(axis=1)])
        self.searched.check_perturbation(audit.perturbation)
        return Result(
            self.convex,
            outer,
            verdict.eps,
            verdict.delta,
            (self.eps, self.delta),
            verdict.witnesses.images.middle[order],
            verdict.directions if candidate.exact_rays is None else candidate.exact_rays,
            lifts,
            self.stats(),
            self.run.engine,
            "; ".join(reasons),
            perturbation=audit.perturbation,
            _trade_off=trade_off,
        )

    def _stated(self, audit: Audit, lifts: Array) -> Array:
        return self.searched.stated_lifts(audit.primal.restored(lifts), lift_of(self.convex).variables)

    def nothing_known(self, reason: str) -> Result:
        """The whole space, with no witness and no bound."""
        n = self.convex.dimension
        none, requested = np.zeros((0, n)), (self.eps, self.delta)
        space = Polyhedron(np.zeros((1, n)), none, np.eye(n), none, np.zeros(0))
        trade_off = None if self.ordering is None else TradeOff.plain(self.ordering.rays, Samples.none(n))
        known = space, np.inf, 1.0, requested, none, none if trade_off is None else trade_off.rays, None
        return Result(self.convex, *known, self.stats(), self.run.engine, reason, _trade_off=trade_off)

    def stats(self) -> Stats:
        run = self.run
        counts = run.rounds, run.queries, run.solver.solves, run.takeovers
        return Stats(self.method, run.solver.name, run.engine.name, *counts, run.budget.seconds)


def _single_point(chart: Chart) -> Candidate:
    outline = Outline(np.ones((1, 1)), np.ones((1, 1)), from_sets([[]], 1), np.ones(1), 1, sound=True)
    return Candidate(outline, np.zeros((1, chart.body.hidden)), 0.0)


def _traces(convex: ConvexSet) -> Array | None:
    if isinstance(convex, Shadow):
        return None
    traces = np.zeros(convex.dimension + 1)
    for block in lift_of(convex).blocks:
        diagonal = block.row == block.column
        np.add.at(traces, block.matrix[diagonal], block.value[diagonal].astype(float))
    return traces[1:]
