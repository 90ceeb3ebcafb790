"""A task: one set to approximate to given tolerances, in the units that the search works in."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.accuracy import Accuracy, Ordering
from spectrapoly.core.oracles.linear.finishing import Rationals
from spectrapoly.core.oracles.linear.programs import Programs
from spectrapoly.core.oracles.linear.slater_points import SlaterPoints
from spectrapoly.core.oracles.linear.store import LinearStore
from spectrapoly.core.regions.measure import Measure
from spectrapoly.core.results.result import Result, Stats
from spectrapoly.core.search.run import GRACE, RunState
from spectrapoly.core.sets.convex import ConvexSet, lift_of
from spectrapoly.core.sets.restating import set_in_units

METHODS = ("adaptive", "truncation")

_SMALL_SET = 5000  # nonzero coefficients: a solve takes about a millisecond


@dataclass(eq=False)
class Shared:
    """What all tasks on one set have in common, whatever their units, tolerances and strategies."""

    rationals: Rationals | None = None
    """The means for exact work. Without them, no image is finished exactly."""
    is_query: bool = False
    """Whether the call asks for a few values, which are not worth the dense reduction of a large model."""
    slater_points: dict[bool, SlaterPoints] = field(default_factory=dict)
    """Those of a linear set, with its programmes and their warm models, by whether those are balanced."""
    linear_store: LinearStore | None = None
    """The latest store of a linear set. It is dropped when the units change."""
    size: float = 0.0
    """The diameter of some of a linear set's points, once they are known."""
    no_image: str = ""
    """Why a linear set's image itself was not found."""
    latest_answers: Callable[[], Answers | None] = lambda: None
    """Gives all that the latest attempt has found so far, in the user's coordinates."""


@dataclass(eq=False)
class Task:
    """The set is x / scale for the user's x, so both tolerances are plain distances."""

    run: RunState
    convex: ConvexSet
    eps: float
    """Positive. If the image itself is wanted, this serves where that is not found."""
    delta: float
    method: str = "adaptive"
    margin: float = 0.0
    """The share of eps and delta that the search leaves for a certificate."""
    ordering: Ordering | None = None
    """For a front: the cone that was added to the set."""
    wants_image: bool = False
    """Whether eps = 0 was asked for."""
    earlier: Answers | None = None
    """Those of an earlier run, or of the measurement of the units."""
    units: Array | float = 1.0
    """The factors that take the coordinates of ``convex`` to the user's."""
    shared: Shared = field(default_factory=Shared)
    measure: Measure | None = None
    """What eps bounds, if not the distance of the vertices."""

    @property
    def accuracy(self) -> Accuracy:
        return Accuracy(self.eps, self.delta, self.ordering)

    @property
    def requested(self) -> tuple[float, float]:
        """The tolerances as the user has given them."""
        return 0.0 if self.wants_image else self.eps, self.delta

    @property
    def is_small(self) -> bool:
        """Whether a solve takes about a millisecond."""
        lift = lift_of(self.convex)
        return lift.nonzeros <= _SMALL_SET and not lift.trusted_party

    def in_units(self, scale: Array) -> Task:
        """The same task for the set x / scale."""
        return replace(
            self,
            convex=set_in_units(self.convex, scale),
            ordering=None if self.ordering is None else Ordering.of(self.ordering.rays / scale, self.run.engine),
            earlier=None if self.earlier is None else self.earlier.stretched(1 / scale),
            units=self.units * scale,
        )

    def start_clock(self, share: float = 1.0) -> None:
        """Give the solver this share of the time limit. A small set gets time for a first polyhedron in any case."""
        self.run.solver.deadline = self.run.budget.deadline(GRACE if self.is_small else 0.0, share)

    def slater_points(self, is_balanced: bool) -> SlaterPoints:
        """Those of a linear set, with its programmes. They serve every task on that set."""
        if is_balanced not in self.shared.slater_points:
            self.shared.slater_points[is_balanced] = SlaterPoints(Programs(self.convex, self.run.solver, is_balanced))
        return self.shared.slater_points[is_balanced]

    def shortfall(self, result: Result) -> float:
        """The larger of a result's two bounds, in multiples of what this task asks for. It is met at 1 or less."""
        if self.wants_image and result.converged:
            return 0.0
        return max(result.error / self.eps, result.delta / self.delta)

    @property
    def name(self) -> str:
        """That of the strategy, which only an attempt has."""
        return ""

    def stats(self) -> Stats:
        run = self.run
        counts = run.rounds, run.queries, run.solver.solves, run.takeovers
        return Stats(self.method, run.solver.name, run.engine.name, *counts, run.budget.seconds, self.name)
