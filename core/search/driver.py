"""From a set to a result: reduce, search, and state what was reached."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from spectrapoly.core.bodies.chart import Chart
from spectrapoly.core.bodies.request import Ordering, Request
from spectrapoly.core.bodies.selection import chart_of
from spectrapoly.core.errors import InputError, Interrupted, NumericalError, OverBudget
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.incidence import from_sets
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.search.adaptive import Adaptive
from spectrapoly.core.search.draft import Draft, polyhedron_of, with_exact_rays
from spectrapoly.core.search.outline import Outline
from spectrapoly.core.search.result import Result, Stats
from spectrapoly.core.search.run import Run
from spectrapoly.core.search.truncation import Truncation
from spectrapoly.core.sets.convex import ConvexSet, Shadow, from_lift, lift_of, mapping_of

METHODS = ("adaptive", "truncation")

_INSIDE_SHARE = 0.02  # of ε, spent on moving witnesses off a boundary that may not belong to the shadow
_ROUNDING_SHARE = 0.01  # of the resolution: what the change to the user's coordinates can add to a distance
_SMALL_SET = 5000  # nonzero coefficients: a solve takes about a millisecond
_GRACE = 1.0  # the seconds that a small set gets for its set-up and first polyhedron, whatever the time limit
_SHORT = "the precision of doubles did not suffice to reach the bounds"


class Search(Protocol):
    def search(self) -> Draft: ...

    def salvage(self) -> Draft | None: ...


@contextmanager
def numerical_errors() -> Iterator[None]:
    """Report a failed factorisation as the library's own error, and keep NumPy's warnings quiet."""
    try:
        with np.errstate(all="ignore"):
            yield
    except np.linalg.LinAlgError as error:
        raise NumericalError(f"a matrix factorisation failed on these data: {error}") from error


@dataclass(eq=False)
class Job:
    """One request."""

    run: Run
    convex: ConvexSet
    eps: float
    delta: float
    method: str = "adaptive"
    margin: float = 0.0
    """The share of eps and delta that the search leaves unused."""
    ordering: Ordering | None = None
    """A cone that was added to the set."""

    def __post_init__(self) -> None:
        self._takeovers = self.run.engine.takeovers
        self.run.solver.deadline = self.run.budget.deadline(_GRACE * (lift_of(self.convex).nonzeros <= _SMALL_SET))

    def outcome(self, work: Callable[[Job], Result]) -> Result:
        """What ``work`` makes of the job, or the whole space if the time ends before there is a polyhedron."""
        try:
            return work(self)
        except OverBudget as stop:
            return self._nothing_known(f"{stop} during the set-up")

    @cached_property
    def chart(self) -> Chart:
        chart = chart_of(self.convex, self.run.solver, Request(self.eps, self.delta, self.ordering))
        if self.eps < chart.resolution:
            raise InputError(
                f"eps = {self.eps:g} is below what doubles can resolve for this set; "
                f"the smallest that works is {1.1 * chart.resolution:.1e}"
            )
        return chart

    @property
    def goals(self) -> tuple[float, float]:
        """The tolerances for the search, which leave room for what is added to its bounds afterwards."""
        share = 1 - self.margin - _INSIDE_SHARE * self.chart.is_closure
        eps = self.eps * share - 2 * _ROUNDING_SHARE * self.chart.resolution
        return eps, self.delta * (1 - self.margin) - min(2 * self.chart.cone_noise, self.delta / 2)

    def approximate(self) -> Result:
        if self.method == "truncation":
            return self.carry_out(Truncation(self.run, self.chart, *self.goals, _traces(self.convex)))
        return self.carry_out(Adaptive(self.run, self.chart, *self.goals, keep_margin=self.margin > 0))

    def refine(self, earlier: Result) -> Result:
        """Continue from the normals of a result. Their offsets are found anew, since a file can be edited."""
        normals = self.normals_of(earlier)
        seeds = self.run.support_cuts(self.chart.body, normals) if len(normals) else None
        return self.carry_out(Adaptive(self.run, self.chart, *self.goals, seeds=seeds, keep_margin=self.margin > 0))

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
            return self._salvaged(search, str(stop)) or self._nothing_known(str(stop))
        except KeyboardInterrupt:
            raise Interrupted(self._salvaged(search, "interrupted")) from None
        except (NumericalError, np.linalg.LinAlgError) as error:
            raise NumericalError(str(error), self._salvaged(search, str(error))) from error

    def _salvaged(self, search: Search, reason: str) -> Result | None:
        self.run.progress, self.run.stopped = None, reason
        self.run.solver.deadline = replace(self.run.solver.deadline, reason="")
        draft = search.salvage()
        return None if draft is None else self.result(draft)

    def result(self, draft: Draft) -> Result:
        chart, run = self.chart, self.run
        outer, kept = polyhedron_of(chart, draft.outline, self.eps)
        if draft.exact_rays is not None:
            outer = with_exact_rays(outer, draft.exact_rays, chart)
        points = self.lifted_inside(draft.witnesses[kept])
        witnesses = chart.points(points)
        eps = float(norms(outer.vertices - witnesses).max())
        eps += _ROUNDING_SHARE * max(chart.resolution, tolerances.RESOLUTION * abs(outer.vertices).max())
        delta = min(1.0, draft.gap + chart.cone_noise) if draft.gap else 0.0
        lifts = chart.lifts(points)[:, : lift_of(self.convex).variables] if isinstance(self.convex, Shadow) else None
        reason = "" if eps <= self.eps and delta <= self.delta else run.stopped or _SHORT
        directions = draft.directions @ chart.axes if draft.exact_rays is None else draft.exact_rays
        return Result(
            self.convex,
            outer,
            float(eps),
            float(delta),
            (self.eps, self.delta),
            witnesses,
            directions,
            lifts,
            self.stats(),
            run.engine,
            reason,
        )

    def _nothing_known(self, reason: str) -> Result:
        """The whole space, with no witness and no bound."""
        n = self.convex.dimension
        none, requested = np.zeros((0, n)), (self.eps, self.delta)
        space = Polyhedron(np.zeros((1, n)), none, np.eye(n), none, np.zeros(0))
        rays = none if self.ordering is None else self.ordering.rays
        return Result(
            self.convex, space, np.inf, 1.0, requested, none, rays, None, self.stats(), self.run.engine, reason
        )

    def stats(self) -> Stats:
        run = self.run
        counts = run.rounds, run.queries, run.solver.solves, run.engine.takeovers - self._takeovers
        return Stats(self.method, run.solver.name, run.engine.name, *counts, run.budget.seconds)

    def lifted_inside(self, points: Array) -> Array:
        """The points, moved a little towards the centre if the boundary may not belong to the set."""
        if not self.chart.is_closure:
            return points
        reach = np.maximum(norms(self.chart.vectors(points)), 1e-300)
        return points * (1 - np.minimum(0.5, 0.9 * _INSIDE_SHARE * self.eps / reach))[:, None]


def recession_set(convex: ConvexSet, solver: Solver, delta: float) -> ConvexSet:
    """The recession cone of the closure of a set that is not empty, as a set."""
    chart = chart_of(convex, solver, Request(np.inf, delta))
    if chart.is_closure:  # the lifted cone is too small, but that of the relaxed constraints is right
        return chart.recession_set()
    lift = lift_of(convex).linear()
    return Shadow(lift, mapping_of(convex).linear()) if isinstance(convex, Shadow) else from_lift(lift)


def _single_point(chart: Chart) -> Draft:
    outline = Outline(np.ones((1, 1)), np.ones((1, 1)), from_sets([[]], 1), np.ones(1), 1, sound=True)
    return Draft(outline, np.zeros((1, chart.body.hidden)), 0.0, np.zeros((0, 0)))


def _traces(convex: ConvexSet) -> Array | None:
    if isinstance(convex, Shadow):
        return None
    traces = np.zeros(convex.dimension + 1)
    for block in lift_of(convex).blocks:
        diagonal = block.row == block.column
        np.add.at(traces, block.matrix[diagonal], block.value[diagonal].astype(float))
    return traces[1:]
