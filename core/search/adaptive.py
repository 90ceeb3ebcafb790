"""The adaptive method: cut in rounds, and refine only the vertices of Q + K. See docs/method.md."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from spectrapoly.core.bodies.body import Contacts
from spectrapoly.core.bodies.chart import Chart
from spectrapoly.core.errors import NumericalError, OverBudget
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.search.candidate import Candidate, polyhedron_of
from spectrapoly.core.search.nesting import sides_between
from spectrapoly.core.search.outline import Outline
from spectrapoly.core.search.recession import OuterCone, measure, tight_cone, wide_cone
from spectrapoly.core.search.rounds import Headway, Survey, choose
from spectrapoly.core.search.run import RunState
from spectrapoly.core.search.spacing import QUICK, Effort, Spacing

_FEW_SIDES = 8  # a polygon with fewer is likely the set itself
_ROUNDS_IN_DOUBT = 6  # with an unknown recession cone, try this long to show that the set is bounded


@dataclass(frozen=True, eq=False)
class Iterate:
    """The intersection Q of the cuts, and the polyhedron that it stands for."""

    cuts: Outline
    stray: Array
    """The generators of Q that are rays outside K."""
    outer: Outline
    """Q + K once no ray is stray; until then Q."""
    corners: Array
    """The generators of Q that are the vertices of ``outer``."""


@dataclass(eq=False)
class Adaptive:
    run: RunState
    chart: Chart
    eps: float
    delta: float
    cone: OuterCone | None = None
    """K; None for a bounded set."""
    seeds: Array | None = None
    """Valid cuts to start from."""
    keeps_seeds: bool = False
    """Whether the result must lie within them, so that no step may lay the cuts anew."""
    keep_margin: bool = False
    """Whether the result must have K as its recession cone, as a certificate needs."""
    efforts: Mapping[int, Effort] = field(default_factory=lambda: QUICK)
    """For an even start, by dimension."""
    is_even: bool = False
    """Whether it has had one."""
    survey: Survey = field(default_factory=Survey)
    headway: Headway = field(default_factory=Headway)
    history: list[Outline] = field(default_factory=list)
    """The first outline and the latest ones, to fall back on."""

    def search(self) -> Candidate:
        """Cut until the bounds hold."""
        run, body = self.run, self.chart.body
        self.history.append(Outline.of_cuts(run.enclose(body, self.seeds), run.engine))
        self.fix_cone()
        if self.cone is not None and self.apex is not None:
            return self.cone.placed_at(self.apex, body.scales)
        iterate = self.iterate(self.history[-1])
        iterate = self.refined(iterate if self.keeps_seeds else self.evenly_started(iterate))
        if body.hidden:
            iterate = self.without_slivers(iterate)
        return self.tightest(iterate if self.keeps_seeds or not body.hidden else self.nested(iterate))

    def evenly_started(self, iterate: Iterate) -> Iterate:
        """Cut in rounds until there is a net of the right size. Then replace it by an even one, finely divided."""
        run, body = self.run, self.chart.body
        if not body.has_cheap_rays or run.engine.exact or self.chart.doubt or body.dimension not in self.efforts:
            return iterate
        spacing = Spacing(run, body, self.eps, self.efforts[body.dimension], self.corners_of)
        while True:
            bad, cuts, badness = self.stray_rays(iterate) if len(iterate.stray) else self.far_vertices(iterate)
            if not len(bad):
                return iterate
            lacking = (
                len(bad)
                if len(iterate.stray)
                else spacing.lacking(iterate.cuts, iterate.corners, self.contacts(iterate.cuts, iterate.corners)[1])
            )
            if lacking is None:
                return iterate
            if not lacking:
                break
            iterate = self.cut(iterate, choose(run, iterate.cuts, bad, cuts, badness)[:lacking])
        with suppress(NumericalError, np.linalg.LinAlgError):
            if (spaced := spacing.evened(iterate.cuts, iterate.corners)) is None:
                return iterate
            even = self.iterate(spaced)
            if len(even.corners) <= run.budget.vertices:
                run.rounds += 1
                self.is_even, self.survey = True, Survey()  # the rows have new numbers
                return even
        return iterate

    def corners_of(self, outline: Outline) -> Array | None:
        iterate = self.iterate(outline)
        return None if len(iterate.stray) else iterate.corners

    def refined(self, iterate: Iterate) -> Iterate:
        """Cut in rounds until no ray is stray and no vertex is far, on generators that are known to be complete."""
        run, body = self.run, self.chart.body
        while True:
            bad, cuts, badness = self.stray_rays(iterate) if len(iterate.stray) else self.far_vertices(iterate)
            if len(bad):
                iterate = self.cut(iterate, choose(run, iterate.cuts, bad, run.usable(body, cuts), badness))
                continue
            checked = self.iterate(iterate.cuts.checked(run.engine))
            if checked.cuts.generators is iterate.cuts.generators and np.array_equal(checked.corners, iterate.corners):
                return checked
            iterate = checked

    def without_slivers(self, iterate: Iterate) -> Iterate:
        """A solver's cut at a corner or an edge of the set shaves off its own noise. Such cuts are dropped."""
        outline, slivers = iterate.cuts, iterate.cuts.slivers()
        cuts = outline.rows[1:][(outline.active & ~slivers)[1:]]
        if not slivers[1:].any() or len(span(unit(cuts[:, 1:]))) < self.chart.body.dimension:
            return iterate
        self.survey = Survey()  # the rows get new numbers
        return self.refined(self.iterate(Outline.of_cuts(cuts, self.run.engine)))

    def nested(self, iterate: Iterate) -> Iterate:
        """A polygon with fewer sides, from all that a model's solves have shown."""
        run, body, solved = self.run, self.chart.body, self.chart.body.solved()
        if solved is None or body.dimension != 2 or self.cone is not None or len(iterate.corners) < _FEW_SIDES:
            return iterate
        own, survey = iterate.cuts.rows[1:][iterate.cuts.active[1:]], self.survey
        with suppress(NumericalError):
            known = Outline.of_cuts(np.vstack([own, solved.cuts]), run.engine).checked(run.engine)
            rays, none = iterate.cuts.generators[~iterate.cuts.finite, 1:] * body.scales, np.zeros((0, 2))
            about = Polyhedron(known.vertices(known.finite) * body.scales, rays, none, none, none[:, 0])
            sides = (
                sides_between(about, solved.points[:, :2] * body.scales, self.eps, run.engine) * np.r_[1, body.scales]
            )
            cuts = np.vstack(
                [sides / sides[:, :1], iterate.cuts.rows[iterate.cuts.incidence[~iterate.cuts.finite].indices]]
            )
            if len(cuts := cuts[cuts[:, 1:].any(axis=1)]) < len(own) and (sides[:, 0] > 0).all():
                self.survey = Survey()  # the rows get new numbers
                fewer = self.iterate(Outline.of_cuts(cuts, run.engine).checked(run.engine))
                if (
                    not len(fewer.stray)
                    and (~fewer.cuts.finite).sum() == len(rays)
                    and not len(self.far_vertices(fewer)[0])
                ):
                    return fewer
        self.survey = survey
        return iterate

    @cached_property
    def apex(self) -> Array | None:
        return self.chart.body.apex()

    def fix_cone(self) -> None:
        """A set that is a cone has one vertex whatever K is, so it needs no margin."""
        if self.cone is None and self.chart.cone is not None:
            plain = self.apex is not None and not self.keep_margin and self.chart.body.dimension > 1
            self.cone = (tight_cone if plain else wide_cone)(self.run, self.chart.cone, self.delta)
            self.run.report("cone", 1, self.cone.gap, partial(self.cone.polyhedron, self.chart))

    def movable(self, cuts: Array) -> tuple[Array, Array]:
        """The cuts that may slide, and others that keep the recession cone meanwhile: here, just outside K's polar."""
        if self.cone is None:
            return cuts, cuts[:0]
        facets = self.cone.in_body(self.chart.body.scales)[1]
        normals = facets - tolerances.VERIFY * unit(facets.sum(axis=0)) * (len(facets) > 1)
        return cuts, self.run.ask(self.chart.body.support, -normals).cuts

    def iterate(self, outline: Outline) -> Iterate:
        stray = np.flatnonzero(~outline.finite)
        if self.cone is not None:
            rays, facets = self.cone.in_body(self.chart.body.scales)
            stray = stray[(outline.generators[stray, 1:] @ facets.T < -tolerances.RESOLUTION).any(axis=1)]
            if not len(stray):
                return Iterate(outline, stray, *outline.plus(rays, facets, self.run.engine))
        return Iterate(outline, stray, outline, np.flatnonzero(outline.finite))

    def stray_rays(self, iterate: Iterate) -> tuple[Array, Array, Array]:
        """A ray outside K leaves the body, and the cut where it leaves removes it."""
        self.run.budget.check_time()
        rays = unit(iterate.cuts.generators[iterate.stray, 1:])
        cuts = self.run.shoot(self.chart.body, rays, timed=True).cuts
        slopes = -np.einsum("ij,ij->i", unit(cuts[:, 1:]), rays)
        if self.chart.doubt and (self.run.rounds >= _ROUNDS_IN_DOUBT or slopes.max() <= tolerances.CLEAR):
            raise OverBudget(self.chart.doubt)
        return iterate.stray, cuts, slopes

    def far_vertices(self, iterate: Iterate) -> tuple[Array, Array, Array]:
        if (
            self.chart.doubt
            and abs(iterate.cuts.vertices(iterate.corners)).max() * tolerances.ZERO * self.chart.shape_noise > 1
        ):
            raise OverBudget(self.chart.doubt)  # the cuts close so far away that rounding may have closed them
        contacts, errors = self.contacts(iterate.cuts, iterate.corners, timed=True)
        self.history.append(iterate.cuts)
        self.run.report("round", len(errors), float(errors.max()), partial(self.polyhedron, iterate))
        far = errors > self.eps
        if far.any():
            self.run.budget.check_time()
            depths = self.chart.body.depths(contacts.cuts, iterate.cuts.vertices(iterate.corners))
            self.headway.check(errors[far], depths[far])
            self.run.budget.check_prospects(depths / self.eps, self.chart.body.dimension)
        return iterate.corners[far], contacts.cuts[far], errors[far]

    def contacts(self, outline: Outline, which: Array, timed: bool = False) -> tuple[Contacts, Array]:
        """A witness and a cut for the chosen vertices, and their distances from the witnesses."""
        body, vertices = self.chart.body, outline.vertices(which)
        query = partial(self.run.probe, body, enough=self.eps, timed=timed)
        contacts = self.survey.contacts(outline.keys[which], vertices, query)
        return contacts, body.distances(contacts.points, vertices)

    def cut(self, iterate: Iterate, cuts: Array) -> Iterate:
        """Make the cuts, or as many of the first ones as the budget has room for."""
        self.run.rounds += 1
        del self.history[1:-2]
        while len(cuts):
            after = self.iterate(iterate.cuts.cut(cuts, self.run.engine))
            if len(after.corners) <= self.run.budget.vertices:
                if len(iterate.stray) and len(after.stray):
                    self.history.append(after.cuts)
                    self.run.budget.check_rays(len(after.stray))
                return after
            cuts = cuts[: len(cuts) // 2 if self.run.budget.max_vertices else 0]
        raise self.run.budget.too_large()

    def polyhedron(self, iterate: Iterate) -> Polyhedron:
        return polyhedron_of(self.chart, iterate.outer, self.eps)

    def candidate(self, iterate: Iterate) -> Candidate:
        """The iterate with its bounds, whatever they are."""
        witnesses = self.contacts(iterate.cuts, iterate.corners)[0].points
        if self.cone is not None and iterate.outer is not iterate.cuts:
            return Candidate(iterate.outer, witnesses, self.cone.gap, self.cone.directions.lifts)
        rays = iterate.outer.generators[~iterate.outer.finite, 1:]
        return Candidate(iterate.outer, witnesses, *measure(self.run, self.chart, rays))

    def tightest(self, iterate: Iterate) -> Candidate:
        """Q itself if it meets the bounds with no more generators, as a polyhedron does; else Q + K."""
        candidate, q = self.candidate(iterate), iterate.cuts
        if self.cone is not None and not self.keep_margin and len(q.generators) <= len(iterate.outer.generators):
            vertices = np.flatnonzero(q.finite)
            if self.contacts(q, vertices)[1].max() <= self.eps:
                plain = self.candidate(replace(iterate, outer=q, corners=vertices))
                return plain if plain.gap <= candidate.gap else candidate
        return candidate

    def salvage(self) -> Candidate | None:
        """The latest polyhedron that can be shown valid, after the search was stopped."""
        for outline in reversed(self.history):
            with suppress(NumericalError):
                return self.candidate(self.iterate(outline.checked(self.run.engine)))
        return None
