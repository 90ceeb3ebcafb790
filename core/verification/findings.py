"""The findings on a result. Each is sought by one strategy after another, until one decides it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from spectrapoly.core.errors import EmptySetError, NumericalError
from spectrapoly.core.evidence.report import HOLDS, REFUTED, UNDECIDED, Finding, Report, rounded_up, shown
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, shortest_above, span
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.accuracy import Accuracy, Ordering
from spectrapoly.core.oracles.linear.finishing import Rationals
from spectrapoly.core.polyhedra.cone_gap import bracket_excess, pointed_part
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.queries import distances
from spectrapoly.core.queries.probe import Probe
from spectrapoly.core.queries.reduced import ReducedQueries
from spectrapoly.core.queries.set_ups import SetUps
from spectrapoly.core.results.result import Result
from spectrapoly.core.results.units import in_units
from spectrapoly.core.search.run import RunState
from spectrapoly.core.sets.convex import Shadow
from spectrapoly.core.strategies.reduced import ReducedStrategy
from spectrapoly.core.strategies.selection import reduced_strategies
from spectrapoly.core.verification.containment import containment
from spectrapoly.core.verification.description import description, least_size
from spectrapoly.core.verification.examiner import Examiner
from spectrapoly.core.verification.linear import linear_examiner
from spectrapoly.core.verification.trusted import trusted_report

Check = Callable[[Examiner], Finding]


class Verification:
    """Whether a result's ``outer`` is an (eps, delta)-approximation of its set, and its ``inner`` lies in it."""

    def __init__(self, result: Result, solver: Solver, engine: PolyhedronEngine, rationals: Rationals) -> None:
        result = in_units(result)
        ordering = None if result._trade_off is None else Ordering.of(result._trade_off.rays, engine)
        accuracy = Accuracy(result._tolerance, result.requested[1], ordering, precise=True)
        self._rationals = rationals
        self._result, self._outer, self._engine = result, result.outer.to_float(), engine
        self._accuracy, self._solver = accuracy, solver
        self._examiners = SetUps(reduced_strategies(result.set, solver), self._set_up)

    def report(self) -> Report:
        result, p = self._result, self._outer
        is_everything = not len(p.b) and len(span(p.lines)) == p.dimension and not len(result.witnesses)
        if is_everything and result.eps == np.inf and result.delta >= 1:
            return Report(*[Finding(HOLDS, "the result is the whole space, and claims no bound")] * 5)
        described = description(p, self._engine, least_size(result))
        if not result.audited:
            return trusted_report(result, described)
        try:
            if (linear := linear_examiner(result, RunState(self._solver, self._engine), self._rationals)) is not None:
                return linear.report(described)
            contains = self._decided(lambda examiner: containment(examiner, p))
        except EmptySetError as error:
            far = Finding(UNDECIDED if error.perturbation else REFUTED, f"no point is near vertex 0: {error}")
            idle = Finding(UNDECIDED, str(error))
            return Report(idle, described, far, idle, idle)
        eps = self._decided(lambda examiner: _vertices(examiner, p, result.eps))
        delta = self._decided(lambda examiner: _cone(examiner, p, result.delta, self._engine))
        return Report(contains, described, eps, delta, self.inner())

    def inner(self) -> Finding:
        try:
            return self._decided(lambda examiner: _inner(examiner, self._result))
        except EmptySetError as error:
            return Finding(UNDECIDED if error.perturbation else REFUTED, str(error))

    def _decided(self, check: Check) -> Finding:
        """The first finding that is not undecided, or else the first of all."""
        undecided = []
        for examiner in self._examiners:
            if (finding := _attempt(partial(check, examiner))).status != UNDECIDED:
                return finding
            undecided.append(finding)
        return undecided[0] if undecided else Finding(UNDECIDED, str(self._examiners.failure))

    def _set_up(self, strategy: ReducedStrategy) -> list[Examiner]:
        try:
            reduction = strategy.reduced(self._result.set, self._solver, self._accuracy).checked()
        except EmptySetError as error:
            if not self._examiners.made:
                raise
            raise NumericalError(str(error)) from None  # another strategy has found a point
        return [Examiner(ReducedQueries(Probe(reduction)), self._result)]


def _attempt(check: Callable[[], Finding]) -> Finding:
    try:
        return check()
    except (NumericalError, np.linalg.LinAlgError) as error:
        return Finding(UNDECIDED, str(error))


def _lifts(result: Result) -> Array | None:
    return result.lifts if isinstance(result.set, Shadow) else result.witnesses


def _near(examiner: Examiner, points: Array, lifts: Array | None, bound: float, noun: str) -> Finding | float:
    """If all points are within the bound of the set, the distance that is confirmed. Else the finding against one."""
    extents = examiner.queries.extents(points)
    enough = bound + examiner.slack(extents)
    found = examiner.queries.distances(points, enough, lifts)
    lower, upper = found.lower, found.upper
    if (beyond := lower - bound - examiner.margin(extents)).max() > 0:
        i = int(np.argmax(beyond))
        return Finding(REFUTED, f"{noun} {i} {shown(points[i])} is at least {lower[i]:.6g} from the set")
    if not (upper <= enough).all():
        i = int(np.argmin(upper <= enough))
        return Finding(UNDECIDED, f"{noun} {i} is between {lower[i]:.6g} and {upper[i]:.6g} from the set")
    return max(bound, float(upper.max()))


def _vertices(examiner: Examiner, p: Polyhedron, eps: float) -> Finding:
    if eps == np.inf:
        return Finding(HOLDS, "the result claims no bound")
    if isinstance(found := _near(examiner, p.vertices, _lifts(examiner.result), eps, "vertex"), Finding):
        return found
    return Finding(HOLDS, f"{len(p.vertices)} vertices are within {rounded_up(found, 6)} of the set")


def _inner(examiner: Examiner, result: Result) -> Finding:
    """``inner`` is made of the witnesses, the points of the solves, the directions and the lines of ``outer``."""
    if not len(result.witnesses):
        return Finding(HOLDS, "the result has no inner polyhedron")
    if isinstance(found := _near(examiner, result.witnesses, _lifts(result), 0.0, "witness"), Finding):
        return found
    if result._trade_off is not None and len((samples := result._trade_off.samples).points):
        if isinstance(on_front := _near(examiner, samples.points, samples.lifts, 0.0, "front point"), Finding):
            return on_front
        found = max(found, on_front)
    points, lifts = result._solved()
    if len(points) and isinstance(solved := _near(examiner, points, lifts[:], 0.0, "solved point"), Finding):
        return solved
    lines = result.outer.to_float().lines
    rays = pointed_part(np.vstack([result.directions, lines, -lines]), examiner.embedding.lines)
    if len(rays) and not distances.recede_evidently(examiner.probe, rays):
        upper = distances.from_the_cone(examiner.probe, rays)
        if not upper.max() <= tolerances.VERIFY:
            worst = rays[np.argmax(upper)]
            return _too_far(examiner, f"the direction {shown(worst)}", worst, upper.max(), tolerances.VERIFY)
    counts = f"{len(result.witnesses)} points of the inner polyhedron are within {found:.1g} of the set"
    if len(rays):
        counts += ", and its directions to infinity are the set's too"
    return Finding(HOLDS, counts)


def _cone(examiner: Examiner, p: Polyhedron, delta: float, engine: PolyhedronEngine) -> Finding:
    """Bound the distance on the whole cone. Containment gives the other half of the Hausdorff distance."""
    cone, limit = examiner.embedding.cone, delta + tolerances.VERIFY
    rays = pointed_part(np.vstack([p.rays, p.lines, -p.lines]), examiner.embedding.lines)
    holds = Finding(HOLDS, f"the recession cones are within {rounded_up(delta, 6)}")
    if not len(rays) and cone is not None and delta < 1:
        axis = examiner.probe.directions(cone, np.zeros((1, cone.oracle.dimension + cone.oracle.hidden)))
        if norms(examiner.probe.across_lines(axis.middle)) > 2 * norms(axis.radius):
            return Finding(REFUTED, "the set has a recession direction, and the polyhedron has no ray")
    if not len(rays) or delta >= 1 or distances.recede_evidently(examiner.probe, rays):
        return holds
    if examiner.embedding.doubt:
        return Finding(UNDECIDED, examiner.embedding.doubt)
    upper = distances.from_the_cone(examiner.probe, rays)
    if upper[i := int(np.argmax(upper))] > limit:
        return _too_far(examiner, f"ray {i} {shown(rays[i])}", rays[i], upper[i], limit)
    if shortest_above(rays, np.ones(len(rays))) is None:
        return Finding(UNDECIDED, "the polyhedron contains a line that the set does not, so it has no vertices")

    def bounds(directions: Array) -> tuple[Array, Array]:
        """No bisection confirms a cone with a direction that is not confirmed, so the upper bound serves as both."""
        upper = distances.from_the_cone(examiner.probe, directions)
        return upper, upper

    excess = bracket_excess(rays, bounds, engine, lambda worst, cells: (cells <= limit) | (worst > limit))
    if excess.upper <= limit:
        return holds
    between = f"the direction {shown(excess.direction)}, between the extreme rays,"
    return _too_far(examiner, between, excess.direction, excess.upper, limit)


def _too_far(examiner: Examiner, name: str, ray: Array, upper: float, limit: float) -> Finding:
    """The finding on a unit ray that is not confirmed to be within the limit."""
    lower = max(distances.least_from_the_cone(examiner.probe, ray), 0.0)
    if lower > limit:
        return Finding(REFUTED, f"{name} is at least {lower:.6g} from the recession cone")
    return Finding(UNDECIDED, f"{name} is between {lower:.6g} and {upper:.6g} from the recession cone")
