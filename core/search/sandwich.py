"""The sandwich algorithm, for a set whose solves are expensive. It serves every model, linear or conic, set or front.

The set lies between the hull of the points found and the intersection of their cuts. A vertex within ε of that hull
has its witness with no solve. Each round solves towards the farthest of the others, along the gap between the two.

The loop is that of `Cutting`, which calls `next_cuts` in each round. Begin there.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from spectrapoly.core.errors import NumericalError, OverBudget
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import cone_weights, most_independent, norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.support_oracle import SupportOracle, far_apart
from spectrapoly.core.search import forecast
from spectrapoly.core.search.cutting import Cutting, Iterate, Witnessed
from spectrapoly.core.search.gaps import Gaps
from spectrapoly.core.search.nesting import nested_cuts
from spectrapoly.core.search.outer_approximation import OuterApproximation
from spectrapoly.core.search.rounds import STALLED, Headway, choose
from spectrapoly.core.search.search import Questions


@dataclass(frozen=True)
class Tuning:
    """How the sandwich trades solves against facets and rounds."""

    keeps_every_cut: bool
    """Else a cut becomes a facet only if a vertex needs it."""
    worst_share: float
    """A round deals with the vertices whose gap is at least this share of the largest."""
    growth: float
    """The most solves of a round, as a share of the cuts so far."""
    likely_depth: float
    """The share of its gap that a solve is expected to cut off. The vertices within that wait for the next round."""
    deep: float = 0.3
    """A known cut spares a solve if it takes this share of a vertex's gap, and the vertex is beyond ε for certain."""
    decided: float = 0.7
    """Or if it takes this share, whatever the vertex's distance."""


FEW_FACETS = Tuning(keeps_every_cut=False, worst_share=0.3, growth=1.0, likely_depth=0.5)
FEW_SOLVES = Tuning(keeps_every_cut=True, worst_share=0.6, growth=0.15, likely_depth=1.0)

_FEW_COORDINATES = 3  # up to here, users look at the facets
_BOX_UP_TO = 10  # coordinates; beyond, the search starts from a simplex, since a box has 2^k vertices
_GRAPH_FROM = 300  # vertices, from which a polyhedron in 4 or more dimensions is cut as a graph
_LOOSENESS = 1e-3  # of ε: the most by which a graph's cut is moved out
_LEAST_LOOSENESS, _MOST_LOOSENESS = 1e-8, 1e-6  # in the coordinates u; less would be lost in rounding
_GRAPH_TRIES = 3
_STEEP = 0.1  # a known cut at this slope to a stray ray spares a solve
_FURTHER_SOLVES = 2  # beyond the set's patience, for a vertex that no cut removes
_HOPELESS_GAP = 0.95  # of ε: a solver that reports such a gap leaves no room for the search's own error
_MOSTLY_GAP = 0.65  # of a vertex's error: then further solves towards it would gain little
_FEW_SIDES = 8  # a polygon with fewer is likely the set itself
_FEW_TO_WIND_UP = 20_000  # vertices
_WINDING_UP = 0.3  # seconds after a stop, for using the cuts that are known


@dataclass(frozen=True, eq=False)
class _Batch:
    """What the search must remember of the solves that it has proposed, to judge their answers."""

    gaps: Gaps
    vertices: Array
    """The indices of those that the solves are aimed at."""
    known_answers: int
    """How many points and cuts the pool had before."""


def tuning_for(dimension: int) -> Tuning:
    return FEW_FACETS if dimension <= _FEW_COORDINATES else FEW_SOLVES


@dataclass(eq=False)
class Sandwich(Cutting):
    """It proposes its solves to the driver, and finds their answers in the oracle's pool."""

    tuning: Tuning = field(kw_only=True)
    _gaps: Gaps | None = None
    """Those of the latest iterate that was measured."""
    _used: int = 0
    """With `keeps_every_cut`: so many of the pool's cuts are in the outer approximation."""
    _batch: _Batch | None = None
    """The latest solves that were proposed."""
    _graph_tries: int = 0
    _headway: Headway = field(default_factory=Headway)

    @property
    def oracle(self) -> SupportOracle:
        assert isinstance(self.embedding.oracle, SupportOracle)
        return self.embedding.oracle

    def first_cuts(self) -> Array:
        """A few of the known cuts, which are far apart."""
        self.oracle.catch_up()
        k, known = self.oracle.dimension, self.oracle.known_cuts()
        is_bounded = not len(self.given_rays) and (self.given is not None or self.embedding.cone is None)
        if is_bounded and k > _BOX_UP_TO and (simplex := _simplex_about(known)) is not None:
            seeds = simplex
        elif self.given is not None:
            seeds = self.given.sides
        elif len(known) > 2 * k:
            seeds = known[np.unique((unit(known[:, 1:]) @ np.c_[np.eye(k), -np.eye(k)]).argmax(axis=0))]
        else:
            seeds = known
        return self.run.enclose(self.oracle, seeds if self.within is None else np.vstack([seeds, self.within]))

    def exit_cuts(self, rays: Array) -> Array:
        cuts = self.oracle.pool.first_met(rays)
        is_steep = -np.einsum("ij,ij->i", unit(cuts[:, 1:]), rays) >= _STEEP
        if not is_steep.all():
            cuts[~is_steep] = super().exit_cuts(rays[~is_steep])
        return cuts

    def propose(self) -> Questions | None:
        if self._batch is not None:
            self._judge_answers(self._batch)
            self._batch = None
        return super().propose()

    def next_cuts(self, iterate: Iterate) -> Array | Questions:
        """Known cuts if some are of use, and else solves towards the farthest vertices."""
        if len(cuts := self._unused_cuts(iterate)):
            return cuts
        gaps = self._measured(iterate)
        self.reached(iterate, gaps.errors)
        far = np.flatnonzero(gaps.errors > max(self.eps, self.tuning.worst_share * gaps.errors.max()))
        if not len(far):
            return cuts[:0]
        self.run.budget.check_time(*gaps.vertices.shape)
        if len(cuts := self._deep_cuts(iterate, gaps, far)):
            return cuts
        if gaps.is_hopeless[np.argmax(gaps.errors)]:
            raise OverBudget("the gap that the solver leaves between its point and its bound is as large as eps")
        return self._questions_towards(gaps, far[~gaps.is_hopeless[far]])

    def cut(self, iterate: Iterate, cuts: Array) -> Iterate:
        is_large = self.oracle.dimension > _FEW_COORDINATES and len(iterate.corners) >= _GRAPH_FROM
        if (
            is_large
            and iterate.intersection.graph is None
            and iterate.outer is iterate.intersection
            and not len(iterate.stray)
        ):
            iterate = self._as_graph(iterate)
        return super().cut(iterate, cuts)

    def witnessed(self, iterate: Iterate) -> Witnessed:
        gaps = self._measured(iterate)
        return Witnessed(gaps.witnesses, gaps.errors)

    def is_within_eps(self, iterate: Iterate) -> bool:
        """A few solves may show it: the points of a polyhedral set's own vertices may not have been asked for."""
        contacts = self.run.probe(self.oracle, iterate.vertices, self.eps)
        return bool(self.oracle.distances(contacts.points, iterate.vertices).max() <= self.eps)

    def solves_left(self, error: float) -> int | None:
        return forecast.solves_left(len(self.oracle.pool.cuts), error, self.eps, self.oracle.dimension)

    def may_have_slivers(self, iterate: Iterate) -> bool:
        return not iterate.intersection.is_loose

    def finished(self, iterate: Iterate) -> Iterate:
        """In the plane, the known points and cuts often allow a polygon with fewer sides."""
        if self.oracle.dimension != 2 or self.cone or self.within is not None or len(iterate.corners) < _FEW_SIDES:
            return iterate
        with suppress(NumericalError):
            cuts = nested_cuts(self.oracle.pool, self.oracle.scales, iterate.intersection, self.eps, self.run.engine)
            fewer = self.iterate(OuterApproximation.of_cuts(cuts, self.run.engine).checked(self.run.engine))
            has_same_rays = (~fewer.intersection.finite).sum() == (~iterate.intersection.finite).sum()
            if has_same_rays and (errors := self._measured(fewer).errors).max() <= self.eps:
                self.reached(fewer, errors)
                return fewer
        return iterate

    def fallbacks(self) -> list[OuterApproximation]:
        """The answers of the last solves are not in any outer approximation yet. They go in if that is quick."""
        if self.history and len(self.history[-1].generators) > _FEW_TO_WIND_UP:
            return super().fallbacks()
        self._used = 0
        with (
            self.run.solver.paused(),
            self.run.extra_time(_WINDING_UP),
            suppress(OverBudget, NumericalError, MemoryError),
        ):
            if not self.history:
                self.history.append(OuterApproximation.of_cuts(self.first_cuts(), self.run.engine))
            self.current = self.iterate(self.history[-1])
            self.advance()
        return super().fallbacks()

    def _measured(self, iterate: Iterate) -> Gaps:
        """The witnesses of the iterate's vertices, as near as the next round needs to know them."""
        gaps = Gaps.of(self.oracle.pool, iterate.intersection, iterate.vertices, self._gaps)
        self._gaps = gaps = gaps.narrowed(self.eps, self.tuning.worst_share)
        return gaps

    def _unused_cuts(self, iterate: Iterate) -> Array:
        """If every cut is kept: as many of the pool's new ones as one round may make."""
        known, approximation = self.oracle.pool.cuts, iterate.intersection
        if not self.tuning.keeps_every_cut:
            return known[:0]
        facets = int(approximation.active.sum())
        room = (
            max(facets // 2, 2)
            if approximation.graph
            else self.run.budget.room(facets, len(approximation.generators), self.oracle.dimension)
        )
        cuts = known[self._used :]
        useful = np.flatnonzero(approximation.is_cut_by(cuts))[:room]
        self._used += len(cuts) if len(useful) < room else useful[-1] + 1
        return cuts[useful]

    def _deep_cuts(self, iterate: Iterate, gaps: Gaps, far: Array) -> Array:
        """The known cuts that make a solve for their vertex needless."""
        oracle, tuning = self.oracle, self.tuning
        vertices, errors, solves = gaps.vertices[far], gaps.errors[far], gaps.solves[far[~gaps.is_hopeless[far]]]
        cuts = oracle.pool.deepest(vertices)
        depths = oracle.depths(cuts, vertices)
        is_deep = (depths >= tuning.decided * errors) | ((depths > self.eps) & (depths >= tuning.deep * errors))
        is_out_of_patience = len(solves) and solves.min() >= oracle.patience
        if not is_deep.any() and is_out_of_patience:  # then any cut that removes its vertex must do
            self._headway.check(errors, depths)
            is_deep = depths > tolerances.RESOLUTION * oracle.scales.max()
        if not is_deep.any():
            return cuts[:0]
        return choose(self.run, iterate.intersection, iterate.corners[far[is_deep]], cuts[is_deep], errors[is_deep])

    def _questions_towards(self, gaps: Gaps, far: Array) -> Questions:
        """One batch of solves. Its size does not depend on the workers, and is even where it can be, for two."""
        oracle, fewest = self.oracle, gaps.solves[far].min()
        if fewest >= oracle.patience + _FURTHER_SOLVES:
            raise NumericalError(STALLED)
        far = far[gaps.solves[far] < max(oracle.patience, fewest + 1)]
        vectors = oracle.pool.gaps(gaps.witnesses[far], gaps.vertices[far])
        most = 2 * max(round(self.tuning.growth * len(oracle.pool.cuts) / 2), 1)
        chosen = far_apart(gaps.vertices[far] * oracle.scales, vectors, most, self.tuning.likely_depth)
        self._batch = _Batch(gaps, far[chosen], oracle.pool.size)
        return Questions(gaps.vertices[far[chosen]], vectors[chosen], gaps.solves[far[chosen]])

    def _judge_answers(self, batch: _Batch) -> None:
        """Count the batch's solves, and note the vertices towards which more would gain nothing."""
        oracle, gaps, vertices = self.oracle, batch.gaps, batch.vertices
        tolerable = np.maximum(_HOPELESS_GAP * self.eps, _MOSTLY_GAP * gaps.errors[vertices])
        gaps.is_hopeless[vertices] |= oracle.reported_gaps > tolerable
        repeats_itself = oracle.pool.size == batch.known_answers and np.any(oracle.reported_gaps)
        gaps.solves[vertices] += oracle.patience if repeats_itself else 1

    def _as_graph(self, iterate: Iterate) -> Iterate:
        """The same iterate on a graph, unless the user's engine is exact or ε leaves no room to loosen the cuts."""
        looseness = min(_MOST_LOOSENESS, _LOOSENESS * self.eps / self.oracle.scales.max())
        if self.run.engine.exact or looseness < _LEAST_LOOSENESS or self._graph_tries >= _GRAPH_TRIES:
            return iterate
        self._graph_tries += 1
        with suppress(NumericalError):
            return self.iterate(iterate.intersection.as_graph(looseness, self.run.engine))
        return iterate


def _simplex_about(cuts: Array) -> Array | None:
    """Independent cuts, and the combination of the others that closes them to a simplex, if there is one."""
    k = cuts.shape[1] - 1
    if len(cuts) <= k:
        return None
    first = cuts[most_independent(unit(cuts[:, 1:]), k)]
    closing = -unit(first[:, 1:]).sum(axis=0)
    last = cone_weights(cuts[:, 1:], closing) @ cuts
    return np.vstack([first, last / last[0]]) if norms(last[1:] - closing) < tolerances.SAME else None
