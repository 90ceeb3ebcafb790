"""The findings on a linear set's result, from fresh answers. Those are audited, so they serve as the truth."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.report import HOLDS, REFUTED, UNDECIDED, Finding, rounded_up, shown
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import GeneratedSet
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.embedding import Embedding
from spectrapoly.core.oracles.linear.embedding import LinearEmbedding
from spectrapoly.core.oracles.linear.finishing import Rationals
from spectrapoly.core.oracles.store import NONE
from spectrapoly.core.polyhedra import measures
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.results.result import Result
from spectrapoly.core.search.run import RunState
from spectrapoly.core.strategies.attempt import Attempt
from spectrapoly.core.strategies.linear import LinearStrategy, linear_strategies
from spectrapoly.core.strategies.rational import image_if_cheap
from spectrapoly.core.strategies.task import Shared, Task
from spectrapoly.core.verification.description import description

_MOST_SLACK = 0.05  # of the ε that was asked for


def comparison(result: Result, run: RunState, rationals: Rationals) -> ImageComparison | None:
    """With the whole image if that is cheap, else with queries about the result. None if neither serves this set."""
    is_image = not result.requested[0]
    task = Task(run, result.set, result._tolerance, result.requested[1], wants_image=is_image, shared=Shared(rationals))
    if not (strategies := list(linear_strategies(task))):
        return None
    if (image := image_if_cheap(task)) is not None:
        truth = Truth(image.outer, image.witnesses, image.eps, image.perturbation)
        return ImageComparison(result, truth, run.engine)
    with suppress(NumericalError, np.linalg.LinAlgError):
        for strategy in strategies:
            if isinstance(strategy, LinearStrategy):
                return QueryComparison(result, Attempt.of(task, strategy).set_up().embedding, run.engine)
    return None


@dataclass(frozen=True, eq=False)
class Truth:
    image: Polyhedron
    """Its rays and lines are those of the set."""
    points: Array
    eps: float
    perturbation: float


class ImageComparison:
    """With all vertices of the image."""

    def __init__(self, result: Result, truth: Truth, engine: PolyhedronEngine) -> None:
        self._result, self._outer, self._image, self._engine = result, result.outer.to_float(), truth.image, engine
        self._points, size = truth.points, float(norms(abs(truth.points).max(axis=0)))
        is_nearby = truth.perturbation or result.perturbation
        self._rounding = truth.eps + (tolerances.SAME if is_nearby else tolerances.RESOLUTION) * size
        self._slack = self._rounding + min(tolerances.VERIFY * size, _MOST_SLACK * result.requested[0])

    def containment(self) -> Finding:
        p, image = self._outer, self._image
        lengths = np.maximum(norms(p.A), np.finfo(float).tiny)
        beyond = ((self._points @ p.A.T).max(axis=0) - p.b) / lengths
        if beyond.max(initial=0) > self._slack:
            return Finding(REFUTED, f"facet {np.argmax(beyond)} cuts off a point of the set by {beyond.max():.6g}")
        rises = (np.vstack([image.rays, image.lines, -image.lines]) @ p.A.T).max(axis=0, initial=0) / lengths
        if rises.max(initial=0) > tolerances.SAME:
            return Finding(REFUTED, f"facet {np.argmax(rises)} cuts off a recession direction of the set")
        return Finding(HOLDS, f"{len(p.b)} inequalities hold on the set")

    def description(self, found: Finding) -> Finding:
        """A test that the exact image fails too, once it is rounded, refutes nothing."""
        if found.status == REFUTED and description(self._image, self._engine, self._result._tolerance).status != HOLDS:
            return Finding(UNDECIDED, f"the set is too thin for doubles to tell whether {found.detail}")
        return found

    def _farthest(self, points: Array, bound: float, noun: str) -> Finding | None:
        allowed = bound + self._slack + tolerances.RESOLUTION * norms(points)
        lower, upper = self._distances(points, allowed)
        if (upper <= allowed).all():
            return None
        if (lower > allowed).any():
            i = int(np.argmax(lower - allowed))
            return Finding(
                REFUTED, f"{noun} {i} {shown(points[i])} is at least {lower[i] - self._rounding:.6g} from the set"
            )
        i = int(np.argmax(upper - allowed))
        return Finding(UNDECIDED, f"{noun} {i} is between {lower[i]:.6g} and {upper[i]:.6g} from the set")

    def _distances(self, points: Array, allowed: Array) -> tuple[Array, Array]:
        """Bounds on both sides. They need be tight only beyond what is ``allowed``."""
        distances = self._from_the_points(points, allowed)
        return distances, distances

    def _from_the_points(self, points: Array, allowed: Array) -> Array:
        image = self._image
        hull = GeneratedSet.of(self._points, np.vstack([image.rays, image.lines, -image.lines]))
        distances = norms(points - hull.nearest(points, allowed.min(initial=np.inf)).of(hull.generators))
        for i in np.flatnonzero(distances > allowed):  # about its own origin, a point is measured more sharply
            distances[i] = min(distances[i], measures.distance(points[i], self._points, image.rays, image.lines))
        return distances

    def eps(self) -> Finding:
        vertices, eps = self._outer.vertices, self._result.eps
        holds = Finding(HOLDS, f"{len(vertices)} vertices are within {rounded_up(eps, 6)} of the set")
        return self._farthest(vertices, eps, "vertex") or holds

    def _cone(self, rays: Array, lines: Array, bound: float) -> Finding | None:
        none = np.zeros((0, self._outer.dimension))
        cone = Polyhedron(np.zeros((1, self._outer.dimension)), unit(rays), lines, none, none[:, 0])
        excess = measures.cone_excess(cone, self._image, self._engine) if bound < 1 else measures.Bracket(0, 0)
        if excess.upper <= bound + tolerances.VERIFY:
            return None
        status = REFUTED if excess.lower > bound + tolerances.VERIFY else UNDECIDED
        return Finding(
            status, f"a direction is between {excess.lower:.6g} and {excess.upper:.6g} from the recession cone"
        )

    def delta(self) -> Finding:
        holds = Finding(HOLDS, f"the recession cones are within {rounded_up(self._result.delta, 6)}")
        return self._cone(self._outer.rays, self._outer.lines, self._result.delta) or holds

    def inner(self) -> Finding:
        result = self._result
        holds = Finding(HOLDS, f"{len(result.witnesses)} witnesses are within {self._slack:.1g} of the set")
        return (
            self._farthest(result._points(), 0, "witness")
            or self._farthest(np.vstack([result.witnesses[:1], result._solved()[0]]), 0, "solved point")
            or self._cone(result.directions, self._outer.lines, 0)
            or holds
        )


class QueryComparison(ImageComparison):
    """With a support query for each facet, and further ones for each point that is not near those answers."""

    def __init__(self, result: Result, embedding: Embedding, engine: PolyhedronEngine) -> None:
        assert isinstance(embedding, LinearEmbedding)
        self._embedding, store, outer = embedding, embedding.store, result.outer.to_float()
        none = np.zeros((0, outer.dimension))
        cone = Polyhedron(
            store.points[:1], unit(store.generators[embedding.rays, 1:]), embedding.lines, none, none[:, 0]
        )
        super().__init__(result, Truth(cone, store.points, 0.0, max(store.perturbation, tolerances.ROUNDING)), engine)
        embedding.supports.accuracy = self._slack / 2
        self._facet_cuts = embedding.supports.lowest(unit(-outer.A), may_turn=False).cuts
        embedding.fill_pool()
        self._points = store.points

    def containment(self) -> Finding:
        if (found := super().containment()).status != HOLDS:
            return found
        p, cuts = self._outer, self._embedding.store.cuts.rows[self._facet_cuts]
        excess = (cuts / norms(cuts[:, 1:])[:, None] - np.c_[p.b, -p.A] / norms(p.A)[:, None]) @ np.r_[
            1, self._embedding.origin
        ]
        if len(open_facets := np.flatnonzero((self._facet_cuts == NONE) | ~(excess <= self._slack))):
            return Finding(UNDECIDED, f"no audited cut confirms facet {open_facets[0]}")
        return found

    def description(self, found: Finding) -> Finding:
        return found

    def _distances(self, points: Array, allowed: Array) -> tuple[Array, Array]:
        embedding, upper = self._embedding, self._from_the_points(points, allowed)
        if (is_far := upper > allowed).any() and embedding.oracle.dimension:
            embedding.oracle.nearest(embedding.coordinates(points[is_far]), float(allowed.min()))
            self._points = embedding.store.points
            upper[is_far] = self._from_the_points(points[is_far], allowed[is_far])
        lower, cuts = np.zeros(len(points)), embedding.store.cuts.rows / norms(embedding.store.cuts.normals)[:, None]
        lower[is_far] = (-np.c_[np.ones(is_far.sum()), points[is_far]] @ cuts.T).max(axis=1, initial=0)
        return lower, upper
