"""An even start, for a set whose ray queries are cheap. See docs/method.md.

Cutting the worst vertex again and again leaves the errors uneven. So a coarse net of cuts is evened out first, and
each of its cells is then divided so finely that its errors land just below ε. This only proposes cuts.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.oracle import Contacts, SetOracle
from spectrapoly.core.search.net import Net
from spectrapoly.core.search.outer_approximation import OuterApproximation
from spectrapoly.core.search.run import RunState
from spectrapoly.core.search.sliding import Pull

_SLACK = 0.01  # of ε: so loose a cut is as good as a touching one, and far cheaper on a large pencil

# The size of the coarse net
_FAR_TOO_FEW = 2.5  # with the wanted cuts over this, the estimate of their number is poor; half of them are made first
_OVERSHOOT = 1.05  # times a number of cuts: within this, it counts as met
_COMPLETE = 0.02  # a net that lacks a smaller share of its cuts is not worth another round
_SPARE_VERTICES = 1.2  # the budget must have this many times the expected vertices, for the cuts that follow
_MOST_UNDER_TIME_LIMIT = 5000  # facets: one hull call makes them all, and cannot be stopped
_FIRST_PIECES = 200  # in the plane, this many show the curvature well enough

# Its cells
_DEGENERATE = 1e-20  # the volumes of a cell's points and normals, at length 1, below which its vertex is noise
_ODD = 1.4  # times the median error, or as far below it: such an estimate is checked by a query
_MISJUDGED = 2.0  # a cell whose estimated error is off by this factor is not quadratic
_CROWDED, _ROOMY = 0.8, 0.87  # of ε: the mean error of a divided net that has cuts to spare, and of one that has none
_NEARLY_ALL_PARTS = 0.8  # a cell that needs this share of the usual parts gets them all, so that the lattices match

# Mending the fine net
_MENDINGS = 3
_FEW_FAR = 0.015  # of the vertices: those are cut as usual
_SAMPLE = 2000  # cells: so many show the share of far ones to a tenth of itself
_ROOM = 1.1  # the largest error of a mended net, over its mean
_OUTLIER = 4.0  # times ε: a larger error asks for no more cuts than this one


@dataclass(frozen=True)
class Slides:
    """A run of sliding steps, whose `Pull.power` goes from the first to the last."""

    count: int
    first_power: float = 0
    last_power: float = 0
    momentum: float = 0
    a_hull: int = 1
    """The steps between two hull calls."""

    def pull(self, step: int) -> Pull:
        return Pull(self.first_power + (self.last_power - self.first_power) * step / self.count, self.momentum)


@dataclass(frozen=True)
class Effort:
    """How an even start is made in one dimension."""

    least: int
    """The fewest cuts of a net."""
    most: float
    """A net is made no larger than about this. If it is infinite, the net is not divided at all."""
    surplus: float
    """The facets to aim at, in multiples of those at which the net would have the mean error ε."""
    evening: Slides
    """The sliding steps of the coarse net. In the plane, only their count matters."""
    mending: Slides = Slides(0)
    """The sliding steps of the fine net, each time that it is mended."""
    division: int = 3
    """The parts of a side, below which the net is made smaller than `most`."""
    unmended: float = _FEW_FAR
    """With a smaller share of far vertices, a divided net is not mended at all."""


QUICK = {
    2: Effort(least=12, most=12, surplus=1.02, evening=Slides(2)),
    3: Effort(least=30, most=200, surplus=1.04, evening=Slides(10, 1, 7, 0.7, 3), mending=Slides(4, 3.5, 7, 0.7, 2)),
    4: Effort(100, 600, 1.05, Slides(6, 1, 4, 0.7), Slides(1, 1.6, 4, 0.7), division=2, unmended=0.09),
}
"""By dimension, for `approximate`. The numbers are measured optima of time against facets: see benchmarks/speed.py."""
THOROUGH = {
    2: Effort(least=6, most=12, surplus=1.001, evening=Slides(5)),
    3: Effort(30, 300, 0.985, Slides(160, 1, 24, 0.85, 3), Slides(40, 9.6, 24, 0.85), division=1),
    4: Effort(least=100, most=math.inf, surplus=1.05, evening=Slides(25, 1, 6, 0.6)),
}
"""By dimension, for `simplify`."""


@dataclass(eq=False)
class Spacing:
    """Makes an even start: it chooses the size of a coarse net of cuts, evens that net out, and divides it."""

    run: RunState
    oracle: SetOracle
    eps: float
    effort: Effort
    corners_of: Callable[[OuterApproximation], Array | None]
    """The generators whose errors count; None if the cuts have lost the recession cone."""

    parts: int = 0
    """Into how many parts each side of a cell is divided, or 0 until that is settled."""

    def lacking(self, approximation: OuterApproximation, corners: Array, errors: Array) -> int | None:
        """How many more cuts the net should have. None if it is too late for an even start, or that is of no use."""
        effort, sides = self.effort, self.oracle.dimension - 1
        cuts = len(np.unique(approximation.incidence[corners].indices))
        facets = effort.surplus * cuts * float(np.mean((errors / self.eps) ** (sides / 2)))
        wanted = self._net_size(facets)
        if cuts < effort.least or (cuts < wanted / _FAR_TOO_FEW and not self.parts):
            return max(effort.least, math.ceil(wanted / 2)) - cuts
        is_too_late = cuts > _OVERSHOOT * facets and not self.parts
        if is_too_late or not self._fits_the_budget(facets, vertices=facets * len(corners) / cuts):
            return None
        if not self.parts:
            self.parts = max(1, int((facets / max(wanted, _OVERSHOOT * cuts)) ** (1 / sides)))
        lacking = math.ceil(facets / self.parts**sides) - cuts
        return lacking if sides > 1 and lacking > _COMPLETE * cuts else 0

    def _net_size(self, facets: float) -> float:
        """The cuts of the coarse net for a result with so many facets."""
        effort = self.effort
        if effort.most == math.inf:
            return facets
        return max(min(facets / effort.division ** (self.oracle.dimension - 1), effort.most), effort.least)

    def _fits_the_budget(self, facets: float, vertices: float) -> bool:
        budget = self.run.budget
        is_in_time = budget.time_limit is None or facets <= _MOST_UNDER_TIME_LIMIT
        return is_in_time and _SPARE_VERTICES * vertices <= budget.vertices

    def evened(self, approximation: OuterApproximation, corners: Array) -> OuterApproximation | None:
        """From an outer approximation that lacks no cuts. None if the net would not gain from being divided evenly."""
        net = self._net(approximation, corners)
        if not self._is_curved(net):
            return None
        if self.oracle.dimension == 2:
            return self._approximation(self._respaced(net))
        net = self._slid(net, self.effort.evening)
        if self.parts > 1:
            net = self._divided(self._trimmed(self._with_new_cells(net)))
        return self._mended(net) if self.effort.most < math.inf else self._approximation(net)

    def _divided(self, net: Net) -> Net:
        """The error falls with the square of a cell's width."""
        needed = np.sqrt(self._errors(net, net.vertices()) / self.eps)
        parts = np.where(needed > _NEARLY_ALL_PARTS * self.parts, self.parts, np.ceil(needed))
        return net.with_more(self._shot(net.lattice(parts.astype(int))))

    def _is_curved(self, net: Net) -> bool:
        """Whether most cells look quadratic. Over edges, flat sides and straight lines, a lattice wastes its cuts."""
        vertices = net.vertices()
        estimated, measured = net.errors(vertices), self._measured(vertices)
        return bool(np.mean((estimated < _MISJUDGED * measured) & (measured < _MISJUDGED * estimated)) > 0.5)

    def _asked(self, aims: Array, timed: bool = False) -> Contacts:
        return self.run.ask(partial(self.oracle.rough_rays, slack=_SLACK * self.eps), aims, timed)

    def _measured(self, vertices: Array) -> Array:
        return self.oracle.depths(self._asked(vertices).cuts, vertices)

    def _trimmed(self, net: Net) -> Net:
        """The size of a net is guessed before it is even. If its errors then turn out too small, some cuts go."""
        errors = self._errors(net, net.vertices()) / (self.eps * self.parts**2)
        if errors.mean() > _CROWDED:
            return net
        spare = int(net.is_free.sum() * (1 - errors.mean() / _ROOMY))
        order = np.argsort(errors)
        crowded = net.cells[net.apart(order[net.is_free[net.cells[order]].all(axis=1)])[:spare], 0]
        net = self._with_new_cells(net.without(crowded))
        return self._with_new_cells(self._slid(net, replace(self.effort.evening, count=self.effort.evening.count // 2)))

    def _mended(self, net: Net) -> OuterApproximation:
        """Where the curvature changes within a cell, its lattice is uneven. Then the whole fine net slides a little."""
        for mending in range(_MENDINGS):
            approximation = self._approximation(net)
            sample = self._with_cells_of(approximation, net, _SAMPLE)
            vertices = sample.vertices()
            errors = self._errors(sample, vertices) / self.eps
            if (errors > 1).mean() < (_FEW_FAR if mending else self.effort.unmended):
                return approximation
            net = sample
            if len(approximation.generators) > _SAMPLE:
                net = self._with_cells_of(approximation, net)
                errors = self._errors(net, vertices := net.vertices()) / self.eps
            lacking = int(len(net.cuts) * max(_ROOM * np.minimum(errors, _OUTLIER).mean() - 1, 0))
            if len(worst := net.apart(np.argsort(-errors))[:lacking]):
                net = self._with_new_cells(net.with_more(self._shot(vertices[worst])))
            net = self._slid(net, self.effort.mending)
        return self._approximation(net)

    def _errors(self, net: Net, vertices: Array) -> Array:
        """The net's estimates. One that stands out may be at a corner or an edge of the set, so it is measured."""
        errors = net.errors(vertices)
        odd = np.flatnonzero(abs(np.log(errors / np.median(errors))) > np.log(_ODD))
        if len(odd) and self.oracle.dimension == 3:
            errors[odd] = self._measured(vertices[odd])
        return np.maximum(errors, np.finfo(float).tiny)

    def _shot(self, aims: Array) -> Contacts:
        found = self._asked(aims, timed=True)
        return found[np.flatnonzero(found.points.any(axis=1))]

    def _respaced(self, net: Net) -> Net:
        """An arc with the error e needs √(e / ε) pieces. All are laid anew along the boundary, and then once more."""
        for step in range(self.effort.evening.count):
            net = self._with_new_cells(net) if step else net
            pieces = self.effort.surplus * np.sqrt(self._errors(net, net.vertices()) / self.eps)
            found, fixed = (
                self._shot(net.along_the_arcs(pieces * min(1, _FIRST_PIECES / pieces.sum() + step))),
                ~net.is_free,
            )
            points, cuts = np.vstack([net.points[fixed], found.points]), np.vstack([net.cuts[fixed], found.cuts])
            net = replace(net, points=points, cuts=cuts, is_free=np.arange(len(cuts)) >= fixed.sum())
        return net

    def _slid(self, net: Net, slides: Slides) -> Net:
        for step in range(slides.count):
            self.run.budget.check_time()
            if step and step % slides.a_hull == 0:
                net = self._with_new_cells(net)
            vertices = net.vertices()
            net = net.slid(net.pairs, vertices, self._errors(net, vertices), slides.pull(step), self._asked)
        return net

    def _net(self, approximation: OuterApproximation, corners: Array) -> Net:
        """A free cut is replaced by the one under the middle of its facet."""
        rows = 1 + np.flatnonzero(approximation.active[1:])
        others = np.delete(np.arange(len(approximation.generators)), corners)
        is_free, incidence = (
            approximation.incidence[others][:, rows].sum(axis=0) == 0,
            approximation.incidence[corners][:, rows],
        )
        cuts, points = approximation.rows[rows], np.zeros((len(rows), self.oracle.dimension))
        found = self._asked((incidence.T @ approximation.vertices(corners))[is_free])
        points[is_free], cuts[is_free] = found.points, found.cuts
        if (is_rim := ~is_free & (incidence.sum(axis=0) > 0)).any():
            points[is_rim] = self.run.ask(self.oracle.support, -cuts[is_rim, 1:]).points
        return self._with_new_cells(Net(self.oracle, points, cuts, is_free, 0 * points, corners[:0]))

    def _approximation(self, net: Net) -> OuterApproximation:
        return OuterApproximation.of_cuts(net.cuts, self.run.engine)

    def _with_new_cells(self, net: Net) -> Net:
        return self._with_cells_of(self._approximation(net), net)

    def _with_cells_of(self, approximation: OuterApproximation, net: Net, most: int | None = None) -> Net:
        """The net with the outer approximation's cells, or a sample of ``most``. Raises LinAlgError if it has come
        apart."""
        k = self.oracle.dimension
        if (corners := self.corners_of(approximation)) is None:
            raise np.linalg.LinAlgError("the cuts have moved too far")
        if most is not None and len(corners) > most:
            corners = np.random.default_rng(most).choice(corners, most, replace=False)
        starts = approximation.incidence.indptr[corners[np.diff(approximation.incidence.indptr)[corners] == k]]
        cells = approximation.incidence.indices[starts[:, None] + np.arange(k)] - 1
        volumes = abs(np.linalg.det(net.points[cells])) * abs(np.linalg.det(net.cuts[cells, 1:]))
        cells = cells[volumes > _DEGENERATE * (norms(net.points) * norms(net.cuts[:, 1:]))[cells].prod(axis=1)]
        if not len(cells):
            raise np.linalg.LinAlgError("the net has no cell")
        return replace(net, cells=cells)
