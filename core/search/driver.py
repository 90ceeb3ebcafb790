"""From a set to a result: reduce, search, and state what was reached."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from spectrapoly.core.bodies.pencil.chart import Chart
from spectrapoly.core.bodies.pencil.model import model_of
from spectrapoly.core.bodies.pencil.reduce import reduce
from spectrapoly.core.errors import InputError, Interrupted, NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.incidence import from_sets
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.search.adaptive import Adaptive
from spectrapoly.core.search.budget import OverBudget
from spectrapoly.core.search.draft import Draft, polyhedron_of
from spectrapoly.core.search.outline import Outline
from spectrapoly.core.search.result import Result, Stats
from spectrapoly.core.search.run import Run
from spectrapoly.core.search.truncation import Truncation
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.convex import ConvexSet, Lift, Shadow, from_lift, lift_of, mapping_of

METHODS = ("adaptive", "truncation")

_INSIDE_SHARE = 0.02  # of ε, spent on moving witnesses off a boundary that may not belong to the shadow
_ROUNDING_SHARE = 0.01  # of the resolution: what the change to the user's coordinates can add to a distance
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

    def __post_init__(self) -> None:
        self._solves, self._takeovers = self.run.oracle.solves, self.run.engine.takeovers
        self.chart = reduce(model_of(self.convex), self.run.oracle)
        if self.eps < self.chart.resolution:
            raise InputError(
                f"eps = {self.eps:g} is below what doubles can resolve for this set; "
                f"the smallest that works is {1.1 * self.chart.resolution:.1e}"
            )

    @property
    def goals(self) -> tuple[float, float]:
        """The tolerances for the search, which leave room for what is added to its bounds afterwards."""
        share = 1 - self.margin - _INSIDE_SHARE * bool(self.chart.relaxations)
        eps = self.eps * share - 2 * _ROUNDING_SHARE * self.chart.resolution
        return eps, self.delta * (1 - self.margin) - min(2 * self._blur, self.delta / 2)

    @property
    def _blur(self) -> float:
        """The uncertainty of a recession direction."""
        cone = self.chart.cone
        return 0.0 if cone is None or self.chart.body.dimension == 1 else 16 * cone.model.noise

    def approximate(self) -> Result:
        if self.method == "truncation":
            return self.carry_out(Truncation(self.run, self.chart, *self.goals, _traces(self.convex)))
        return self.carry_out(Adaptive(self.run, self.chart, *self.goals, keep_margin=self.margin > 0))

    def refine(self, earlier: Result) -> Result:
        """Continue from the normals of a result. Their offsets are found anew, since a file can be edited."""
        outer, body = earlier.outer.to_float(), self.chart.body
        normals = (outer.A @ self.chart.axes.T)[norms(unit(outer.A) @ self.chart.axes.T) > 0.5] * body.scales
        seeds = None
        if body.dimension and len(normals):
            seeds = self.run.ask(lambda d: self.run.oracle.support(body, d), normals).cuts
            seeds = seeds[seeds[:, 1:].any(axis=1)]
        return self.carry_out(Adaptive(self.run, self.chart, *self.goals, seeds=seeds, keep_margin=self.margin > 0))

    def carry_out(self, search: Search) -> Result:
        """The result of a search, also when a budget, Ctrl-C or a numerical failure ends it."""
        if not self.chart.body.dimension:
            return self.result(_single_point(self.chart))
        try:
            return self.result(search.search())
        except OverBudget as stop:
            if (result := self._salvaged(search, str(stop))) is None:
                raise NumericalError(f"{stop}, with no valid result yet") from None
            return result
        except KeyboardInterrupt:
            raise Interrupted(self._salvaged(search, "interrupted")) from None
        except (NumericalError, np.linalg.LinAlgError) as error:
            raise NumericalError(str(error), self._salvaged(search, str(error))) from error

    def _salvaged(self, search: Search, reason: str) -> Result | None:
        self.run.progress, self.run.stopped = None, reason
        draft = search.salvage()
        return None if draft is None else self.result(draft)

    def result(self, draft: Draft) -> Result:
        chart, run = self.chart, self.run
        outer, kept = polyhedron_of(chart, draft.outline, self.eps)
        points = self.lifted_inside(draft.witnesses[kept])
        witnesses = chart.points(points)
        eps = float(norms(outer.vertices - witnesses).max())
        eps += _ROUNDING_SHARE * max(chart.resolution, tolerances.RESOLUTION * abs(outer.vertices).max())
        delta = min(1.0, draft.gap + self._blur) if draft.gap else 0.0
        lifts = chart.lifts(points, lift_of(self.convex).variables) if isinstance(self.convex, Shadow) else None
        reason = "" if eps <= self.eps and delta <= self.delta else run.stopped or _SHORT
        directions = draft.directions @ chart.axes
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

    def stats(self) -> Stats:
        run = self.run
        counts = run.rounds, run.queries, run.oracle.solves - self._solves, run.engine.takeovers - self._takeovers
        return Stats(self.method, run.oracle.name, run.engine.name, *counts, run.budget.seconds)

    def lifted_inside(self, points: Array) -> Array:
        """The points, moved a little towards the centre if the boundary may not belong to the set."""
        if not self.chart.relaxations:
            return points
        reach = np.maximum(norms(self.chart.vectors(points)), 1e-300)
        return points * (1 - np.minimum(0.5, 0.9 * _INSIDE_SHARE * self.eps / reach))[:, None]


def recession_set(convex: ConvexSet, oracle: SDPOracle) -> ConvexSet:
    """The recession cone of the closure of a set that is not empty, as a set."""
    chart, lift = reduce(model_of(convex), oracle), lift_of(convex)
    if not chart.relaxations:
        blocks, equations = (tuple(block.linear() for block in part) for part in (lift.blocks, lift.equations))
        cone = from_lift(Lift(lift.variables, blocks, equations))
        return cone.image(mapping_of(convex)[:, 1:]) if isinstance(convex, Shadow) else cone
    model = chart.model  # the lifted cone is too small, but that of the relaxed pencil is right
    free = np.zeros((len(chart.lines) + 1, model.table.shape[1]))
    matrices = model.layout.split(model.layout.symmetrised(np.vstack([free[0], model.table[1:], free])))
    lifted = Lift(len(model.table) - 1 + len(free), tuple(Block.from_matrices(list(m)) for m in matrices if m.size))
    return from_lift(lifted).image(np.vstack([model.image[1:], chart.lines, 0 * chart.origin]).T)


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
