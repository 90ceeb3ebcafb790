"""The findings on the result of a linear set or a numerical range, from fresh support queries to the set."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.report import HOLDS, REFUTED, UNDECIDED, Finding, Report, rounded_up, shown
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.linear.finishing import Rationals
from spectrapoly.core.polyhedra import measures
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.queries.hull import ImageQueries, KnownHull
from spectrapoly.core.queries.polyhedral import PolyhedralQueries
from spectrapoly.core.results.result import Result
from spectrapoly.core.search.run import RunState
from spectrapoly.core.strategies.attempt import Attempt
from spectrapoly.core.strategies.eigenvalues import EigenvalueStrategy
from spectrapoly.core.strategies.linear import LinearStrategy, linear_strategies, presolve_for
from spectrapoly.core.strategies.rational import image_if_cheap
from spectrapoly.core.strategies.task import Shared, Task
from spectrapoly.core.verification.description import description
from spectrapoly.core.verification.examiner import MOST_SLACK


def linear_examiner(result: Result, run: RunState, rationals: Rationals) -> LinearExaminer | None:
    """An examiner that knows the whole image if that is cheap, or else one that solves. None if neither serves."""
    is_image = not result.requested[0]
    task = Task(run, result.set, result._tolerance, result.requested[1], wants_image=is_image, shared=Shared(rationals))
    if EigenvalueStrategy.suits(task):
        with suppress(NumericalError, np.linalg.LinAlgError):
            return _solving(result, Attempt.of(task, EigenvalueStrategy()))
    if not (strategies := list(linear_strategies(task))):
        return None
    if (image := image_if_cheap(task)) is not None:
        return _knowing_the_image(result, image, run.engine)
    with suppress(NumericalError, np.linalg.LinAlgError):
        for strategy in strategies:
            if isinstance(strategy, LinearStrategy):
                return _solving(result, Attempt.of(task, strategy))
    return None


def _knowing_the_image(result: Result, image: Result, engine: PolyhedronEngine) -> LinearExaminer:
    p = image.outer
    queries = ImageQueries(KnownHull(image.witnesses, np.vstack([p.rays, p.lines, -p.lines])))
    return LinearExaminer(result, queries, engine, image.eps, bool(image.perturbation or result.perturbation), p)


def _solving(result: Result, attempt: Attempt) -> LinearExaminer:
    """The presolve finds the whole recession cone, so that the store's directions generate it."""
    supports, _ = presolve_for(attempt)
    examiner = LinearExaminer(result, PolyhedralQueries(supports), attempt.run.engine, 0.0, is_nearby=True)
    supports.accuracy = examiner.slack / 2
    return examiner


class LinearExaminer:
    """Judges a result by the queries to its set. The directions of their hull must generate the recession cone."""

    def __init__(
        self,
        result: Result,
        queries: ImageQueries | PolyhedralQueries,
        engine: PolyhedronEngine,
        error: float,
        is_nearby: bool,
        image: Polyhedron | None = None,
    ) -> None:
        """The answers to the queries may be off by ``error``. With ``is_nearby``, they or the result hold for nearby
        data only. ``image`` is the set itself, if that is known."""
        self._result, self._outer, self._queries, self._engine = result, result.outer.to_float(), queries, engine
        self._image = image
        size = float(norms(abs(queries.hull.points).max(axis=0)))
        self._rounding = error + (tolerances.SAME if is_nearby else tolerances.RESOLUTION) * size
        self.slack = self._rounding + min(tolerances.VERIFY * size, MOST_SLACK * result.requested[0])
        """By how much a distance may exceed the claimed one."""

    def report(self, described: Finding) -> Report:
        """All findings, given that on the polyhedron's two descriptions."""
        return Report(self._containment(), self._description(described), self._eps(), self._delta(), self._inner())

    def _containment(self) -> Finding:
        """A point or a direction of the set beyond a facet refutes it. The support along its normal confirms it."""
        lengths = np.maximum(norms(self._outer.A), np.finfo(float).tiny)
        normals, levels = self._outer.A / lengths[:, None], self._outer.b / lengths
        upper, is_facet = np.zeros(len(levels)), normals.any(axis=1)
        upper[is_facet] = self._queries.support(normals[is_facet]).upper
        hull = self._queries.hull
        beyond, slopes = hull.highest(normals) - levels, hull.steepest(normals)
        if beyond.max(initial=0) > self.slack:
            return Finding(REFUTED, f"facet {np.argmax(beyond)} cuts off a point of the set by {beyond.max():.6g}")
        if slopes.max(initial=0) > tolerances.SAME:
            return Finding(REFUTED, f"facet {np.argmax(slopes)} cuts off a recession direction of the set")
        if len(open_facets := np.flatnonzero(~(upper - levels <= self.slack))):
            return Finding(UNDECIDED, f"no verified solve confirms facet {open_facets[0]}")
        return Finding(HOLDS, f"{len(levels)} inequalities hold on the set")

    def _description(self, found: Finding) -> Finding:
        """A test that the exact image fails too, once it is rounded, refutes nothing."""
        if found.status != REFUTED or self._image is None:
            return found
        if description(self._image, self._engine, self._result._tolerance).status == HOLDS:
            return found
        return Finding(UNDECIDED, f"the set is too thin for floating point to tell whether {found.detail}")

    def _eps(self) -> Finding:
        vertices, eps = self._outer.vertices, self._result.eps
        if (fault := self._far_point(vertices, eps, "vertex")) is not None:
            return fault
        return Finding(HOLDS, f"{len(vertices)} vertices are within {rounded_up(eps, 6)} of the set")

    def _delta(self) -> Finding:
        if (fault := self._far_direction(self._outer.rays, self._result.delta)) is not None:
            return fault
        return Finding(HOLDS, f"the recession cones are within {rounded_up(self._result.delta, 6)}")

    def _inner(self) -> Finding:
        result = self._result
        solved = np.vstack([result.witnesses[:1], result._solved()[0]])
        for points, noun in ((result._points(), "witness"), (solved, "solved point")):
            if (fault := self._far_point(points, 0, noun)) is not None:
                return fault
        if (fault := self._far_direction(result.directions, 0)) is not None:
            return fault
        return Finding(
            HOLDS, f"{len(result.witnesses)} points of the inner polyhedron are within {self.slack:.1g} of the set"
        )

    def _far_point(self, points: Array, bound: float, noun: str) -> Finding | None:
        """The finding against the worst of the points, or None if all are within the bound of the set."""
        allowed = bound + self.slack + tolerances.RESOLUTION * norms(points)
        found = self._queries.distances(points, allowed)
        lower, upper = found.lower, found.upper
        if (upper <= allowed).all():
            return None
        if (lower > allowed).any():
            i = int(np.argmax(lower - allowed))
            least = lower[i] - self._rounding
            return Finding(REFUTED, f"{noun} {i} {shown(points[i])} is at least {least:.6g} from the set")
        i = int(np.argmax(upper - allowed))
        return Finding(UNDECIDED, f"{noun} {i} is between {lower[i]:.6g} and {upper[i]:.6g} from the set")

    def _far_direction(self, rays: Array, bound: float) -> Finding | None:
        """The finding against the cone of the rays and the result's lines, or None if it is within the bound."""
        if bound >= 1:
            return None
        recession_cone = _cone(self._queries.hull.directions, self._outer.lines[:0])
        excess = measures.cone_excess(_cone(rays, self._outer.lines), recession_cone, self._engine)
        if excess.upper <= bound + tolerances.VERIFY:
            return None
        status = REFUTED if excess.lower > bound + tolerances.VERIFY else UNDECIDED
        return Finding(
            status, f"a direction is between {excess.lower:.6g} and {excess.upper:.6g} from the recession cone"
        )


def _cone(rays: Array, lines: Array) -> Polyhedron:
    """The cone by its generators alone."""
    no_rows = np.zeros((0, lines.shape[1]))
    return Polyhedron(np.zeros((1, lines.shape[1])), unit(rays), lines, no_rows, no_rows[:, 0])
