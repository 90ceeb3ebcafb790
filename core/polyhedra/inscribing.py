"""A polytope with few facets inside a set, from a fine pair of polytopes that enclose its boundary.

Each vertex of the fine outer polytope is moved inwards by ε, and the hull of those points is the *core*. Any polytope
that holds the core is within ε of the set. So facets are laid about the core, until every vertex is in the hull of
the witnesses, which the audit has shown to be in the set.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.errors import InputError, NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import GeneratedSet
from spectrapoly.core.numerics.halfspaces import lowest, pairs_below
from spectrapoly.core.numerics.linalg import complement, norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.circumscribing import Circumscribing, Polytope
from spectrapoly.core.polyhedra.conversion import from_generators
from spectrapoly.core.polyhedra.order import anticlockwise
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine

_FEW_STEPS, _POINTS_A_FACET = 10, 25  # for turning the first normals
_FLATTEST = 0.9  # the share by which the core of a set that is thinner than ε is flattened
_LOST_ERRORS = 2.0  # of the fine pair: the witnesses' hull sags below the set, as the outer polytope stands above it
_GUESSES, _SAMPLE = 2, 200  # of the count of facets, each from so many vertices
_ROOM = 1 - 1e-9  # of ε, for the rounding
_BISECTIONS = 12


@dataclass(eq=False)
class Inscribing:
    """For a bounded outer polyhedron, each of whose vertices has the witness of the same index."""

    outer: Polyhedron
    witnesses: Array
    engine: PolyhedronEngine

    def __post_init__(self) -> None:
        self._origin = self.witnesses.mean(axis=0)
        offsets = self.witnesses - self._origin
        _, spreads, axes = np.linalg.svd(offsets / np.sqrt(len(offsets)), full_matrices=False)
        self._rounding = tolerances.ZERO * tolerances.ROUNDING * float(norms(self.witnesses).max())
        self._axes = axes[spreads > max(tolerances.AT_INFINITY * spreads[0], self._rounding)]
        self._inner = GeneratedSet.of(offsets @ self._axes.T)
        self._error = float(norms(self.outer.vertices - self.witnesses).max())
        normals = unit(self.outer.A) @ self._axes.T
        self._probes = unit(normals[norms(normals) > 0.5])
        rows, is_equation = np.c_[self.outer.b, -self.outer.A], norms(normals) <= tolerances.SAME
        across = (self.outer.vertices - self._origin) @ complement(self._axes).T
        is_flat = abs(across).max(initial=0) <= self._rounding
        self._facets = (rows / norms(self.outer.A)[:, None])[~(is_equation & is_flat)]

    def within(self, eps: float) -> Polyhedron:
        """With few facets. ε must exceed the fine pair's error."""
        if len(self._axes) < 2:
            return self.of_witnesses()
        core = self._core(eps * _ROOM - self._rounding)
        if np.linalg.matrix_rank(core - core.mean(axis=0)) < len(self._axes):
            return self.of_witnesses()
        about = Circumscribing(core, self.engine, self._probes)
        best = about.grown(self._start(about, eps), np.inf, self._are_inside)
        if len(self.outer.b) <= len(best) and len((whole := self.of_witnesses()).b) <= len(best):
            return whole
        return self._stated(about.polytope(best))

    def _start(self, about: Circumscribing, eps: float) -> Array:
        """Evenly spread normals, nearly as many as are needed. On a curved set, the error is a power of their count."""
        k, room = len(self._axes), eps - _LOST_ERRORS * self._error
        count = int(len(self._probes) * (self._error / eps) ** ((k - 1) / 2))
        with suppress(NumericalError):
            for _ in range(_GUESSES):
                vertices = about.polytope(about.spread(max(count, 2 * k))).vertices
                usual = np.median(norms(about.gaps(vertices[:: 1 + len(vertices) // _SAMPLE])))
                count = min(int(max(count, 2 * k) * (usual / room) ** ((k - 1) / 2)), len(self._probes))
            sample = about.points[:: 1 + len(about.points) // (_POINTS_A_FACET * max(count, 1))]
            return about.polytope(
                replace(about, points=sample).turned(about.spread(max(count, 2 * k)), _FEW_STEPS)
            ).normals
        return about.simplex()

    def with_facets(self, most: int) -> Polyhedron:
        """The best outer polytope with so many, shrunk: about its centre, or by moving each facet by its own errors."""
        count = most - 2 * (self.outer.dimension - len(self._axes))
        if count <= len(self._axes):
            raise InputError(f"this set needs at least {most - count + len(self._axes) + 1} facets, not {most}")
        if (len(self._axes) < 2 or len(self.outer.b) <= most) and len((whole := self.of_witnesses()).b) <= most:
            return whole
        about = Circumscribing(self._inner.generators, self.engine, self._probes)
        p = about.polytope(about.best(count))
        gaps = about.gaps(p.vertices)
        depths = p.levels - p.normals @ about.centre
        shifts = [depths, np.einsum("ij,ij->i", p.normals, gaps[lowest(-p.normals, gaps)]).clip(0)]
        shrunk = [self._least_shrunk(about, p, shift) for shift in shifts]
        return min((self._stated(found) for found in shrunk if found is not None), key=self.error_of)

    def error_of(self, p: Polyhedron) -> float:
        """A bound of the Hausdorff distance between the set and a polytope inside it."""
        return float(p.distance(self.outer.vertices).max())

    def of_witnesses(self) -> Polyhedron:
        none = self.witnesses[:0]
        return from_generators(self.witnesses, none, none, self.engine)

    def _least_shrunk(self, about: Circumscribing, p: Polytope, shifts: Array) -> Polytope | None:
        """With the levels lowered by the least share of the shifts that brings all vertices inside."""
        low, high, best = 0.0, 1.0, None
        for _ in range(_BISECTIONS):
            share = (low + high) / 2
            try:
                found = about.polytope(p.normals, p.levels - share * shifts)
            except NumericalError:
                high = share
                continue
            if self._are_inside(found.vertices).all():
                best, high = found, share
            else:
                low = share
        return best

    def _core(self, eps: float) -> Array:
        """For each outer vertex, a point within ε of it and well inside the witnesses' hull."""
        outer, points = self.outer, self._inner.generators
        shrinking = 1 - min(0.5, (eps - self._error) / (2 * norms(points).max()))
        normals, corners = unit(outer.A), np.c_[np.ones(len(outer.vertices)), outer.vertices]
        facet, vertex = pairs_below(np.c_[outer.b / norms(outer.A), -normals], corners, tolerances.ROUGH * self._error)
        outward = np.zeros((len(points), len(self._axes)))
        np.add.at(outward, vertex, normals[facet] @ self._axes.T)
        offsets = outer.vertices - self._origin
        targets = offsets @ self._axes.T - eps * unit(outward)
        if len(shallow := np.flatnonzero(~self._are_deep(targets, (eps - self._error) / 2))):
            smaller = GeneratedSet.of(shrinking * points)
            aims = points[shallow] * (1 - np.minimum((eps - self._error) / abs(points).max(axis=0), _FLATTEST))
            targets[shallow] = smaller.nearest(aims).of(smaller.generators)
        starts, steps = shrinking * points @ self._axes - offsets, (targets - shrinking * points) @ self._axes
        a, b, c = norms(steps) ** 2, np.einsum("ij,ij->i", starts, steps), norms(starts) ** 2 - eps**2
        reach = np.divide(np.sqrt(np.maximum(b * b - a * c, 0)) - b, a, out=np.zeros(len(a)), where=a > 0)
        return shrinking * points + np.clip(reach, 0, 1)[:, None] * (targets - shrinking * points)

    def _are_deep(self, points: Array, margin: float) -> Array:
        """A point that is deeper in the outer polytope than its error is in the witnesses' hull, by as much more."""
        rows = self._facets
        placed = np.c_[np.ones(len(points)), self._origin + points @ self._axes]
        return np.einsum("ij,ij->i", placed, rows[lowest(placed, rows)]) >= self._error + margin

    def _are_inside(self, points: Array) -> Array:
        is_inside = self._are_deep(points, self._rounding)
        if len(rest := points[~is_inside]):
            near = self._inner.nearest(rest, self._rounding)
            is_inside[~is_inside] = norms(rest - near.of(self._inner.generators)) <= self._rounding
        return is_inside

    def _stated(self, p: Polytope) -> Polyhedron:
        """In the user's coordinates, from vertices that are known to be complete and inside."""
        rows = np.c_[p.levels, -p.normals]
        centre = p.vertices.mean(axis=0)
        found = self.engine.checked(np.c_[rows @ np.r_[1, centre], rows[:, 1:]], np.eye(1, rows.shape[1])[0])
        vertices = centre + found.rays[:, 1:] / found.rays[:, :1]
        if not (found.rays[:, 0].min() > 0 and self._are_inside(vertices).all()):
            raise NumericalError("rounding hides whether the polytope lies in the set")
        used, across = np.unique(found.incidence.indices), complement(self._axes)
        normals = np.vstack([p.normals[used] @ self._axes, across, -across])
        levels = np.r_[p.levels[used], np.zeros(2 * len(across))] + normals @ self._origin
        return anticlockwise(Polyhedron(self._origin + vertices @ self._axes, across[:0], across[:0], normals, levels))[
            0
        ]
