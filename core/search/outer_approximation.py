"""The intersection of the cuts made so far."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import most_independent, paired_dots, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.engine import Generators, PolyhedronEngine, is_complete
from spectrapoly.core.ports.incidence import keys, members
from spectrapoly.core.search.budget import Budget
from spectrapoly.core.search.edge_graph import LEAST_SHIFT, EdgeGraph

_LOCAL_SHARE = 0.12  # with more new cuts than this share of the old, their neighbours are nearly everything
_SLIVER = 1e-7  # a solver's noise, with room for the small angle at which two cuts may meet
_LOCAL_FROM = 200  # with fewer cuts, a whole hull costs less than finding the neighbours


@dataclass(frozen=True, eq=False)
class OuterApproximation:
    """The solid pointed cone {g : rows @ g ≥ 0} with its extreme rays.

    For a polyhedron, row 0 is (1, 0, …, 0): a generator (t, t·v) is a vertex and (0, r) is a ray.
    Rows keep their indices as cuts are added, so that `keys` recognises a generator later.
    """

    rows: Array
    generators: Array
    """The cone's extreme rays, each of length 1."""
    incidence: Any
    interior: Array
    base: int
    """The first ``base`` rows alone leave no line."""
    sound: bool = False
    """Whether the generators have passed the engine's check."""
    graph: EdgeGraph | None = None
    """If it is given, cuts go to it and not to the engine. Its vertices are the first generators."""
    is_loose: bool = False
    """Whether the rows are cuts (1, h) that have been moved out, as a graph's are."""
    parent: object = None
    """Stands for the graph that the `EdgeGraph.origins` refer to."""

    @staticmethod
    def of(rows: Array, interior: Array, engine: PolyhedronEngine) -> OuterApproximation:
        found = _enumerate(rows, interior, engine)
        return OuterApproximation(rows, found.rays, found.incidence, interior, len(rows), engine.exact)

    @staticmethod
    def of_cuts(cuts: Array, engine: PolyhedronEngine) -> OuterApproximation:
        """The polyhedron of cuts whose normals span the space."""
        centre = np.eye(cuts.shape[1])[0]
        return OuterApproximation.of(np.vstack([centre, cuts]), centre, engine)

    @cached_property
    def keys(self) -> Array:
        return keys(self.incidence)

    @cached_property
    def finite(self) -> Array:
        """Which generators of a polyhedron are vertices."""
        return self.generators[:, 0] > tolerances.AT_INFINITY

    @cached_property
    def active(self) -> Array:
        """Which rows some generator lies on."""
        return np.bincount(self.incidence.indices, minlength=len(self.rows)) > 0

    @cached_property
    def along_rays(self) -> Array:
        """Which rows of a polyhedron some ray lies on."""
        return np.bincount(self.incidence[np.flatnonzero(~self.finite)].indices, minlength=len(self.rows)) > 0

    @property
    def tight_rows(self) -> Array:
        """The cuts as the oracle gave them, before any was moved out."""
        return np.c_[np.ones(len(self.rows)), self.rows[:, 1:]] if self.is_loose else self.rows

    def is_cut_by(self, cuts: Array) -> Array:
        """Which cuts clearly remove some generator."""
        level = -tolerances.SAME if self.graph is None else -2 * self.graph.looseness
        chunks = np.array_split(cuts, 1 + len(cuts) * len(self.generators) // tolerances.CHUNK)
        return np.concatenate([(unit(chunk) @ self.generators.T).min(axis=1) < level for chunk in chunks])

    def origins_in(self, earlier: OuterApproximation) -> Array | None:
        """For each vertex, the one of the earlier outer approximation that it is or comes from, if that is known."""
        if self.graph is None or earlier.graph is None or self.parent is not earlier.graph.identity:
            return None
        return self.graph.origins

    def as_graph(self, looseness: float, engine: PolyhedronEngine) -> OuterApproximation:
        """The polyhedron with each cut moved out by up to this much. Raises NumericalError unless it is then simple."""
        cuts = self.tight_rows[1:][self.active[1:]]
        cuts[:, 0] += looseness * np.random.default_rng(len(cuts)).uniform(LEAST_SHIFT, 1, len(cuts))
        loose = OuterApproximation.of_cuts(cuts, engine)
        rays = unit(self.generators[~self.finite, 1:])
        incidence = loose.incidence[np.flatnonzero(loose.finite)]
        return loose._with(EdgeGraph.of(loose.rows, rays, loose.vertices(loose.finite), incidence, looseness))

    def _with(self, graph: EdgeGraph) -> OuterApproximation:
        generators = np.vstack(
            [unit(np.c_[np.ones(len(graph.vertices)), graph.vertices]), np.c_[0 * graph.rays[:, :1], graph.rays]]
        )
        parent = None if self.graph is None else self.graph.identity
        return OuterApproximation(
            graph.rows, generators, graph.incidence(), self.interior, self.base, False, graph, True, parent
        )

    def slivers(self) -> Array:
        """Which rows are facets of next to no width."""
        by_row, sides = self.incidence.T.tocsr(), self.rows.shape[1] - 1
        widths = np.full(len(self.rows), np.inf)
        for row in np.flatnonzero(np.diff(by_row.indptr) >= sides).tolist():
            widths[row] = np.linalg.svd(self.generators[members(by_row, row)], compute_uv=False)[sides - 1]
        return widths < _SLIVER

    def vertices(self, which: Array) -> Array:
        chosen = self.generators[which] if which.dtype == bool else self.generators.take(which, axis=0)
        return chosen[:, 1:] / chosen[:, :1]

    def cut(self, cuts: Array, engine: PolyhedronEngine, budget: Budget | None = None) -> OuterApproximation:
        """The outer approximation after further cuts. A graph takes them one by one, and heeds the budget between
        them."""
        if self.graph is not None:
            with suppress(NumericalError):
                return self._with(_cut_graph(self.graph.copy(), cuts, budget or Budget()))
        return self._cut_by_engine(cuts, engine)

    def _cut_by_engine(self, cuts: Array, engine: PolyhedronEngine) -> OuterApproximation:
        """Each new generator lies on a new cut, and otherwise on rows that a removed generator lay on.
        So when the cuts are few, the engine gets those rows alone and the other generators stay.
        """
        old, rows = len(self.rows), np.vstack([self.rows, cuts])
        used, kept = np.r_[self.active, np.ones(len(cuts), dtype=bool)], None
        is_large, are_few = self.active.sum() > _LOCAL_FROM, len(cuts) < _LOCAL_SHARE * self.active.sum()
        if is_large and are_few and not engine.exact:
            kept = self._untouched(cuts)
        if kept is not None:
            used[:old] = False
            used[self._pointing()] = True
            used[self.incidence[np.flatnonzero(~kept)].indices] = True
        found = _enumerate(rows[used], self.interior, engine)
        generators, incidence = found.rays, _renumbered(found.incidence, np.flatnonzero(used), len(rows))
        if kept is not None:
            new = np.flatnonzero(incidence @ (np.arange(len(rows)) >= old))
            staying = _renumbered(self.incidence[np.flatnonzero(kept)], np.arange(old), len(rows))
            generators = np.vstack([self.generators[kept], generators[new]])
            incidence = sparse.vstack([staying, incidence[new]], "csr")
        return replace(self, rows=rows, generators=generators, incidence=incidence, sound=engine.exact, graph=None)

    def _pointing(self) -> Array:
        """The indices of a few rows that leave no line."""
        if self.base < _LOCAL_FROM:
            return np.arange(self.base)
        return np.r_[0, most_independent(unit(self.rows[: self.base]), self.rows.shape[1])]

    def _untouched(self, cuts: Array) -> Array | None:
        """Which generators the cuts leave alone; None if one is too near a cut to tell."""
        cuts = unit(cuts)
        i, j = pairs_below(cuts, self.generators, tolerances.AT_INFINITY)
        if (paired_dots(cuts, i, self.generators, j) > -tolerances.AT_INFINITY).any():
            return None
        return np.bincount(j, minlength=len(self.generators)) == 0

    def checked(self, engine: PolyhedronEngine) -> OuterApproximation:
        """The same outer approximation with generators that are known to be right and complete."""
        if self.sound or is_complete(self.rows, Generators(self.generators, self.rows[:0], self.incidence)):
            return self if self.sound else replace(self, sound=True)
        found = engine.checked(self.rows, self.interior)
        return replace(self, generators=found.rays, incidence=found.incidence, sound=True, graph=None)

    def plus(self, rays: Array, facets: Array, engine: PolyhedronEngine) -> tuple[OuterApproximation, Array]:
        """The sum of this polyhedron and a solid cone K that contains its rays, and its vertices' indices.

        A cut that points strictly into K stays a facet, with its vertices. The other facets of the sum
        are parallel to rays of K, and touch only the rim: the vertices that lie on some other cut.
        """
        inward = self.active & (unit(self.rows[:, 1:]) @ rays.T > tolerances.SAME).all(axis=1)
        corners = self.finite & (self.incidence @ inward > 0)
        rim = np.flatnonzero(self.finite & (self.incidence @ ~inward > 0))
        directions = np.c_[np.zeros(len(rays)), rays]
        sides, touching = (self.rows[:0], sparse.csr_array((len(self.generators) + len(rays), 0), dtype=np.int32))
        if len(rim):
            up = facets.sum(axis=0)
            heights = self.vertices(rim) @ up
            rows, interior = (np.vstack([self.generators[rim], directions]), np.r_[1 - 2 * min(heights.min(), 0), up])
            hull = engine.checked(rows, interior) if self.sound else _enumerate(rows, interior, engine)
            is_ray = np.arange(len(rows)) >= len(rim)
            side = np.flatnonzero((hull.incidence @ is_ray > 0) & (hull.incidence @ ~is_ray > 0))
            places = np.r_[rim, len(self.generators) + np.arange(len(rays))]
            sides, touching = (hull.rays[side], _renumbered(hull.incidence[side], places, touching.shape[0]).T.tocsr())
            corners |= np.diff(touching.indptr)[: len(corners)] > 0
        indices = np.flatnonzero(corners)
        own = sparse.block_array(
            [[None, self.incidence[indices][:, inward]], [np.ones((len(rays), 1), np.int32), None]]
        )
        beside = touching[np.r_[indices, len(self.generators) + np.arange(len(rays))]]
        total = replace(
            self,
            rows=np.vstack([self.rows[0], self.rows[inward], sides]),
            generators=np.vstack([self.generators[indices], directions]),
            incidence=sparse.hstack([own, beside], "csr"),
        )
        return total, indices


def _cut_graph(graph: EdgeGraph, cuts: Array, budget: Budget) -> EdgeGraph:
    for cut in cuts:
        budget.check_time(*graph.vertices.shape)
        graph.cut(cut)
        if len(graph.vertices) > budget.vertices:
            break
    return graph


def _enumerate(rows: Array, interior: Array, engine: PolyhedronEngine) -> Generators:
    """The engine's answer, unchecked unless the engine fails: only an outer approximation that is returned must be
    sound."""
    try:
        found = engine.in_floats(rows, interior)
        if len(found.rays) >= len(interior) and np.isfinite(found.rays).all():
            return found
    except NumericalError:
        pass
    return engine.checked(rows, interior)


def _renumbered(incidence: Any, columns: Array, total: int) -> Any:
    return sparse.csr_array((incidence.data, columns[incidence.indices], incidence.indptr), (incidence.shape[0], total))
