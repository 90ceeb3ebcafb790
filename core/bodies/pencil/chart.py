"""The chart of a set that went through the dense reduction."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from spectrapoly.core.bodies.body import Body
from spectrapoly.core.bodies.chart import Chart, Part
from spectrapoly.core.bodies.ledger import Source
from spectrapoly.core.bodies.pencil.dense import DenseSet, dense_form
from spectrapoly.core.bodies.pencil.normal_form import NormalForm
from spectrapoly.core.bodies.pencil.reduce import recentred, reduce
from spectrapoly.core.bodies.pencil.spectral import body_of
from spectrapoly.core.evidence.audit.existence import Guess
from spectrapoly.core.evidence.audit.primal import Interior
from spectrapoly.core.evidence.audit.verdict import Structure
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.convex import ConvexSet
from spectrapoly.core.sets.pencil_form import pencil_form


class PencilChart(Chart):
    def __init__(self, form: NormalForm, solver: Solver, exact: ConicForm, stated: DenseSet | None = None) -> None:
        """``exact`` is the whole set as it was given, and ``stated`` this one before its reduction."""
        self._form, self._solver, self._exact, self._stated = form, solver, exact, stated or form.dense
        self._body = self.body = body_of(form.pencil, solver)
        self.origin, self.axes, self.lines = form.dense.image[0], form.axes, form.lines
        self.is_closure, self.doubt = bool(form.trail and form.trail.receding), form.doubt
        self.place_noise, self.shape_noise = form.dense.noise, form.noise
        self._relatives: list[tuple[PencilChart, Array]] = []
        """Charts whose cuts hold on this set too, each with the map to its coordinates."""

    @staticmethod
    def of(convex: ConvexSet, solver: Solver) -> PencilChart:
        """The chart of the set's semidefinite form, whose lifted variables begin with the set's own."""
        exact = ConicForm.of(pencil_form(convex))
        dense = dense_form(exact)
        return PencilChart(reduce(dense, solver), solver, exact, dense)

    def _reduced(self, dense: DenseSet) -> PencilChart:
        return PencilChart(reduce(dense, self._solver), self._solver, self._exact, dense)

    @cached_property
    def cone(self) -> PencilChart | None:
        return None if self._form.cone is None else PencilChart(self._form.cone, self._solver, self._exact)

    def body_with(self, solver: Solver) -> Body:
        return body_of(self._form.pencil, solver)

    def lifts(self, points: Array) -> Array:
        carried = self._form.dense.carried[:, : self._exact.variables]
        return carried[0] + points @ carried[1:]

    def structure(self) -> Structure:
        dense, trail = self._form.dense, self._form.trail
        assert trail is not None
        interior = Interior(trail.interior, trail.receding, dense.carried[0], dense.units)
        return Structure(self._exact, interior, trail.line_lifts, dense.exposing)

    def sources(self) -> list[Source]:
        sources = self._own_sources()
        sources += [source.mapped(slopes) for chart, slopes in self._relatives for source in chart._own_sources()]
        if self.cone is not None and (apex := self.body.apex()) is not None:
            sources += [source.mapped(self.axes).moved(self.points(apex)) for source in self.cone._own_sources()]
        return sources

    def _own_sources(self) -> list[Source]:
        form, central = self._form, self._form.pencil.central_dual[0][None]
        anchor = self.rows(form.pencil.cuts_of(central))[0], Guess(form.pull_back(central)[0], form.dense.dual_units)

        def stated(duals: Callable[[Array], Array], indices: Array) -> Array:
            return form.pull_back(duals(indices))

        return [
            Source(self.rows(cuts), partial(stated, duals), *anchor, True, cuts) for cuts, duals in self._body.ledgers()
        ]

    def touching(self, normal: Array, along: Array) -> Array | None:
        """The shadow on the normal's line has no other normal."""
        direction = np.where(
            abs(unit(normal)) < tolerances.RESOLUTION, 0, unit(normal)
        )  # an objective left out is so exactly
        heights = self._stated.image @ direction
        line = self._reduced(replace(self._stated, image=heights[:, None], carried=self._stated.carried[:, :0]))
        if not line.body.dimension:
            return None
        cuts = line.body.rays(-line.axes).cuts
        if not cuts[0, 1] * line.axes[0, 0] > 0:
            return None
        self._relatives.append((line, direction[None]))
        [[constant, slope]] = line.rows(cuts)
        [cut] = self.cuts(np.r_[constant, slope * direction][None])
        return cut / cut[0]

    def recentred(self, point: Array) -> Part:
        form = recentred(replace(self._form, dense=self._carrying_points()), point)
        chart = PencilChart(form, self._solver, self._exact)
        self._relatives.append((chart, np.eye(len(self.origin))))
        return _part(chart)

    def part(self, normal: Array, level: float) -> Part:
        return _part(self._reduced(self._carrying_points().with_inequality(self._height(normal, level))))

    def section(self, normal: Array, level: float) -> Chart:
        return self._reduced(self._form.dense.with_equations(self._height(normal, level)[:, None]))

    def _carrying_points(self) -> DenseSet:
        """The set, carrying this chart's (u, w) in place of the lifted variables."""
        return replace(self._form.dense, carried=np.eye(len(self._form.dense.table))[:, 1:])

    def _height(self, normal: Array, level: float) -> Array:
        """normal · x - level as an affine function of (u, w)."""
        height = self._form.dense.image @ normal
        height[0] -= level
        return height


def _part(chart: PencilChart) -> Part:
    carried = chart._form.dense.carried
    return Part(chart, lambda points: carried[0] + points @ carried[1:])
