"""The findings on a linear set's result, from its image found afresh. That is audited, so it serves as the truth."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.evidence.report import HOLDS, REFUTED, UNDECIDED, Finding, shown
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra import measures
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.proofs.verification.description import description
from spectrapoly.core.results.result import Result, rounded_up


class ImageComparison:
    """``image`` is the result of a request for eps = 0."""

    def __init__(self, result: Result, image: Result, engine: PolyhedronEngine) -> None:
        self._result, self._outer, self._image, self._engine = result, result.outer.to_float(), image.outer, engine
        self._points, size = image.witnesses, float(norms(abs(image.witnesses).max(axis=0)))
        self._rounding = (
            image.eps + (tolerances.SAME if image.perturbation or result.perturbation else tolerances.RESOLUTION) * size
        )
        self._slack = self._rounding + min(tolerances.VERIFY * size, 0.05 * result.requested[0])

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
        image = self._image
        gaps = np.array([measures.distance(point, self._points, image.rays, image.lines) for point in points])
        beyond = gaps - bound - self._slack - tolerances.RESOLUTION * norms(points)
        if beyond.max(initial=0) <= 0:
            return None
        i = int(np.argmax(beyond))
        return Finding(
            REFUTED, f"{noun} {i} {shown(points[i])} is at least {gaps[i] - self._rounding:.6g} from the set"
        )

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
            or self._cone(result.directions, self._outer.lines, 0)
            or holds
        )
