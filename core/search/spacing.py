"""An even start, for a body whose ray queries are cheap. See docs/method.md.

Cutting the worst vertex again and again leaves the errors uneven. So a coarse net of cuts is evened out first, and
each of its cells is then divided so finely that its errors land just below ε. This only proposes cuts.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.bodies.body import Body, Contacts
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.search.net import Net
from spectrapoly.core.search.outline import Outline
from spectrapoly.core.search.run import RunState

_MOST_UNDER_TIME_LIMIT = 5000  # facets: one hull call makes them all, and cannot be stopped
_FIRST_PIECES = 200  # in the plane, this many show the curvature well enough
_MENDINGS = 3
_SLACK = 1e-3  # of ε: a cut this loose touches the set a thirtieth of its facet's width from its aim
_ODD = 1.4  # times the median error, or as far below it
_MISJUDGED = 2.0  # a cell whose estimated error is off by this factor is not quadratic
_CROWDED, _ROOMY = 0.8, 0.87  # of ε: the mean error of a divided net that has cuts to spare, and of one that has none
_FEW_FAR = 0.015  # of the vertices: those are cut as usual
_ROOM = 1.1  # the largest error of a mended net, over its mean


@dataclass(frozen=True)
class Effort:
    """How an even start is made in one dimension."""

    least: int
    """The fewest cuts of a net."""
    most: float
    """A net is made no larger than about this. If it is infinite, the net is not divided at all."""
    surplus: float
    """The facets to aim at, in multiples of those at which the net would have the mean error ε."""
    slides: int
    power: float = 0
    """The last power of the errors in the pull on a point."""
    momentum: float = 0
    slides_a_hull: int = 1
    division: int = 3
    """The parts of a side, below which the net is made smaller than `most`."""
    unmended: float = _FEW_FAR
    """With a smaller share of far vertices, a divided net is not mended at all."""


QUICK = {
    2: Effort(12, 12, 1.02, 2),
    3: Effort(30, 200, 1.04, 16, 8, 0.7, 2),
    4: Effort(100, 600, 1.05, 6, 4, 0.7, division=2, unmended=0.09),
}
THOROUGH = {
    2: Effort(6, 12, 1.001, 5),
    3: Effort(30, 300, 0.985, 160, 24, 0.85, 3, 1),
    4: Effort(100, math.inf, 1.05, 25, 6, 0.6),
}


@dataclass(eq=False)
class Spacing:
    run: RunState
    body: Body
    eps: float
    effort: Effort
    corners_of: Callable[[Outline], Array | None]
    """The generators whose errors count; None if the cuts have lost the recession cone."""

    parts: int = 0
    """Of each side of a cell, once that is settled."""

    def lacking(self, outline: Outline, corners: Array, errors: Array) -> int | None:
        """How many more cuts the net should have. None if it is too late for an even start, or that is of no use."""
        effort, sides, budget = self.effort, self.body.dimension - 1, self.run.budget
        cuts = len(np.unique(outline.incidence[corners].indices))
        facets = effort.surplus * cuts * float(np.mean((errors / self.eps) ** (sides / 2)))
        wanted = (
            max(min(facets / effort.division**sides, effort.most), effort.least) if effort.most < math.inf else facets
        )
        if cuts < effort.least or (cuts < wanted / 2.5 and not self.parts):
            return max(effort.least, math.ceil(wanted / 2)) - cuts
        if (cuts > 1.05 * facets and not self.parts) or facets * len(corners) / cuts > budget.vertices / 1.2:
            return None
        if budget.time_limit is not None and facets > _MOST_UNDER_TIME_LIMIT:
            return None
        self.parts = self.parts or max(1, int((facets / max(wanted, 1.05 * cuts)) ** (1 / sides)))
        lacking = math.ceil(facets / self.parts**sides) - cuts
        return lacking if sides > 1 and lacking > 0.02 * cuts else 0

    def evened(self, outline: Outline, corners: Array) -> Outline | None:
        """From an outline that lacks no cuts. None if the net would not gain from being divided evenly."""
        net = self._net(outline, corners)
        if not self._is_curved(net):
            return None
        if self.body.dimension == 2:
            return self._outline(self._respaced(net))
        net = self._slid(net, self.effort.slides, 1, self.effort.slides_a_hull)
        if self.parts > 1:
            net = self._trimmed(self._with_new_cells(net))
            needed = np.sqrt(self._errors(net, net.vertices()) / self.eps)
            own = np.where(needed > 0.8 * self.parts, self.parts, np.ceil(needed))
            net = net.with_more(self._shot(net.lattice(own.astype(int))))
        return self._mended(net) if self.effort.most < math.inf else self._outline(net)

    def _is_curved(self, net: Net) -> bool:
        """Whether most cells look quadratic. Over edges, flat sides and straight lines, a lattice wastes its cuts."""
        vertices = net.vertices()
        estimated, measured = net.errors(vertices), self._measured(vertices)
        return bool(np.mean((estimated < _MISJUDGED * measured) & (measured < _MISJUDGED * estimated)) > 0.5)

    def _rays(self, aims: Array) -> Contacts:
        return self.body.rough_rays(aims, _SLACK * self.eps)

    def _measured(self, vertices: Array) -> Array:
        return self.body.depths(self.run.ask(self._rays, vertices).cuts, vertices)

    def _trimmed(self, net: Net) -> Net:
        """The size of a net is guessed before it is even. If its errors then turn out too small, some cuts go."""
        errors = self._errors(net, net.vertices()) / (self.eps * self.parts**2)
        if errors.mean() > _CROWDED:
            return net
        spare = int(net.is_free.sum() * (1 - errors.mean() / _ROOMY))
        order = np.argsort(errors)
        crowded = net.cells[net.apart(order[net.is_free[net.cells[order]].all(axis=1)])[:spare], 0]
        net = self._with_new_cells(net.without(crowded))
        return self._with_new_cells(self._slid(net, self.effort.slides // 2, 1, self.effort.slides_a_hull))

    def _mended(self, net: Net) -> Outline:
        """Where the curvature changes within a cell, its lattice is uneven. Then the whole fine net slides a little."""
        for mending in range(_MENDINGS):
            outline = self._outline(net)
            net = self._with_cells_of(outline, net)
            vertices = net.vertices()
            errors = self._errors(net, vertices) / self.eps
            if (errors > 1).mean() < (_FEW_FAR if mending else self.effort.unmended):
                return outline
            lacking = int(len(net.cuts) * max(_ROOM * np.minimum(errors, 4).mean() - 1, 0))
            if len(worst := net.apart(np.argsort(-errors))[:lacking]):
                net = self._with_new_cells(net.with_more(self._shot(vertices[worst])))
            net = self._slid(net, self.effort.slides // 4, 0.4 * self.effort.power, 1)
        return self._outline(net)

    def _errors(self, net: Net, vertices: Array) -> Array:
        """The net's estimates. One that stands out may be at a corner or an edge of the set, so it is measured."""
        errors = net.errors(vertices)
        odd = np.flatnonzero(abs(np.log(errors / np.median(errors))) > np.log(_ODD))
        if len(odd) and self.body.dimension == 3:
            errors[odd] = self._measured(vertices[odd])
        return np.maximum(errors, np.finfo(float).tiny)

    def _shot(self, aims: Array) -> Contacts:
        found = self.run.ask(self._rays, aims, timed=True)
        return found[np.flatnonzero(found.points.any(axis=1))]

    def _respaced(self, net: Net) -> Net:
        """An arc with the error e needs √(e / ε) pieces. All are laid anew along the boundary, and then once more."""
        for step in range(self.effort.slides):
            net = self._with_new_cells(net) if step else net
            pieces = self.effort.surplus * np.sqrt(self._errors(net, net.vertices()) / self.eps)
            found, fixed = (
                self._shot(net.along_the_arcs(pieces * min(1, _FIRST_PIECES / pieces.sum() + step))),
                ~net.is_free,
            )
            points, cuts = np.vstack([net.points[fixed], found.points]), np.vstack([net.cuts[fixed], found.cuts])
            net = replace(net, points=points, cuts=cuts, is_free=np.arange(len(cuts)) >= fixed.sum())
        return net

    def _slid(self, net: Net, slides: int, first_power: float, slides_a_hull: int) -> Net:
        effort, free = self.effort, np.flatnonzero(net.is_free)
        for slide in range(1, slides + 1):
            self.run.budget.check_time()
            vertices, power = net.vertices(), first_power + (effort.power - first_power) * (slide - 1) / slides
            net = net.pulled(vertices, self._errors(net, vertices), power, effort.momentum)
            found = self.run.ask(self._rays, (net.points + net.velocities)[free])
            is_found = found.points.any(axis=1)
            net.points[free[is_found]], net.cuts[free[is_found]] = found.points[is_found], found.cuts[is_found]
            if slide < slides and slide % slides_a_hull == 0:
                net = self._with_new_cells(net)
        return net

    def _net(self, outline: Outline, corners: Array) -> Net:
        """A free cut is replaced by the one under the middle of its facet."""
        rows = 1 + np.flatnonzero(outline.active[1:])
        others = np.delete(np.arange(len(outline.generators)), corners)
        is_free, incidence = outline.incidence[others][:, rows].sum(axis=0) == 0, outline.incidence[corners][:, rows]
        cuts, points = outline.rows[rows], np.zeros((len(rows), self.body.dimension))
        found = self.run.ask(self._rays, (incidence.T @ outline.vertices(corners))[is_free])
        points[is_free], cuts[is_free] = found.points, found.cuts
        if (is_rim := ~is_free & (incidence.sum(axis=0) > 0)).any():
            points[is_rim] = self.run.ask(self.body.support, -cuts[is_rim, 1:]).points
        return self._with_new_cells(Net(self.body, points, cuts, is_free, corners[:0], 0 * points))

    def _outline(self, net: Net) -> Outline:
        return Outline.of_cuts(net.cuts, self.run.engine)

    def _with_new_cells(self, net: Net) -> Net:
        return self._with_cells_of(self._outline(net), net)

    def _with_cells_of(self, outline: Outline, net: Net) -> Net:
        """Raises LinAlgError if the net has come apart."""
        k = self.body.dimension
        if (corners := self.corners_of(outline)) is None:
            raise np.linalg.LinAlgError("the cuts have moved too far")
        starts = outline.incidence.indptr[corners[np.diff(outline.incidence.indptr)[corners] == k]]
        cells = outline.incidence.indices[starts[:, None] + np.arange(k)] - 1
        volumes = abs(np.linalg.det(net.points[cells])) * abs(np.linalg.det(net.cuts[cells, 1:]))
        cells = cells[volumes > 1e-20 * (norms(net.points) * norms(net.cuts[:, 1:]))[cells].prod(axis=1)]
        if not len(cells):
            raise np.linalg.LinAlgError("the net has no cell")
        return replace(net, cells=cells)
