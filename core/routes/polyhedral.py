"""The result for a linear set: its image, or those of the image's facets that ε needs."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spectrapoly.core.bodies.linear.finding import Finder, Rationals
from spectrapoly.core.bodies.linear.image import LinearImage
from spectrapoly.core.bodies.linear.programs import Programs
from spectrapoly.core.bodies.linear.thinning import Thinned, thinned
from spectrapoly.core.errors import Interrupted, NumericalError, OverBudget, TooLarge
from spectrapoly.core.evidence.audit.cover import Hull, covering
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.expressions import check_witnesses
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, orthonormal, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra import exact_conversion
from spectrapoly.core.polyhedra.measures import nearest_combination
from spectrapoly.core.polyhedra.order import anticlockwise
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.results.front import Samples, TradeOff
from spectrapoly.core.results.result import Result
from spectrapoly.core.routes.attempt import Attempt, BelowResolution, start_clock
from spectrapoly.core.routes.stand_in import likely_units
from spectrapoly.core.search.run import RunState, log
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.convex import ConvexSet, Shadow, lift_of
from spectrapoly.core.sets.linear_form import LinearForm, is_linear

_TAME = 1e6  # coefficients within this factor of 1 are left to the solver's own scaling
_SHARE_OF_TIME = 0.7  # of a time limit; the rest is for an approximation, if the image is not found by then
_MOST_COORDINATES = 100  # exact work is dense in them
_ROOM = 0.999  # of ε, for the choice of facets


def has_simplex(solver: Solver) -> bool:
    return solver.oracle.simplex or solver.oracle.name in ("auto", "spectral")


def programs_of(convex: ConvexSet, solver: Solver) -> Programs:
    form = LinearForm.of(convex)
    sizes = abs(form.rows.value.astype(float))
    if sizes.max(initial=1) < _TAME and sizes.min(initial=1) > 1 / _TAME:
        return Programs(form, np.ones(form.variables), solver)
    units = likely_units(ConicForm.of(convex))
    return Programs(form, units[1:] / units[0], solver)


@dataclass(frozen=True, eq=False)
class FoundImage:
    image: LinearImage
    """Rational if that was cheap or needed."""
    rounded: LinearImage
    """In doubles, without what rounding has split."""
    part: Thinned | None
    """Of ``rounded``."""
    places: Array
    """For each facet of ``rounded``, its index in ``image``."""


@dataclass(eq=False)
class Polyhedral:
    attempt: Attempt
    rationals: Rationals
    failure: str = ""
    size: float = 0.0

    @property
    def applies(self) -> bool:
        attempt = self.attempt
        is_quick = (
            attempt.method == "adaptive"
            and has_simplex(attempt.run.solver)
            and attempt.convex.dimension <= _MOST_COORDINATES
        )
        return is_linear(attempt.convex) and (is_quick or not attempt.eps)

    def find(self, must_be_exact: bool) -> FoundImage | None:
        """None if the set is better approximated as any other; `failure` then says why."""
        attempt, run = self.attempt, self.attempt.run
        start_clock(run, attempt.convex, _SHARE_OF_TIME)
        programs, report = programs_of(attempt.convex, run.solver), partial(_report, run, self.rationals)
        finder = Finder(programs, run.engine, self.rationals, run.budget.vertices, run.solver.check_time, report)
        try:
            insist = not attempt.eps or run.solver.oracle.simplex
            image = finder.image(attempt.eps, must_be_exact or not has_simplex(run.solver), insist)
        except (TooLarge, OverBudget, NumericalError) as stop:
            self.failure, self.size = str(stop) or str(run.budget.too_large()), finder.size
            log.info("the image itself was not found: %r", stop)
            return None
        except KeyboardInterrupt:
            raise Interrupted(None) from None
        (rounded, places), part = image.in_doubles(), None
        if 0 < attempt.eps < rounded.rounding and image.duals is not None and not must_be_exact:
            log.info("the image has a vertex too far out for ε, as where rows are parallel but for their rounding")
            return None
        if attempt.eps:
            with suppress(NumericalError, np.linalg.LinAlgError):
                part = thinned(rounded, _ROOM * attempt.eps, run.engine)
        if (rounded if part is None else part).generators[:, 0].sum() > run.budget.vertices:
            self.failure, self.size = str(run.budget.too_large()), float(norms(np.ptp(rounded.generators, axis=0)))
            return None
        return FoundImage(image, rounded, part, places)

    def result(self, found: FoundImage) -> Result:
        """In doubles. If the fewer facets fail their audit, all are taken."""
        if found.part is not None:
            with suppress(Unproved):
                if (result := self._stated(found.rounded, found.part)).converged:
                    return result
        result = self.whole(found)
        if result.eps > self.attempt.eps > 0 and not self.attempt.margin:
            raise BelowResolution(self.attempt.eps, result.eps)
        return result

    def whole(self, found: FoundImage) -> Result:
        return self._stated(found.rounded, None)

    def _stated(self, image: LinearImage, part: Thinned | None) -> Result:
        attempt, is_vertex = self.attempt, image.is_vertex
        outer, lifts, witnesses = self._outer(image, part), image.lifts[is_vertex], image.generators[is_vertex, 1:]
        rays = image.generators[~is_vertex, 1:]
        if part is not None:
            weights = np.array([nearest_combination(vertex, witnesses, rays)[0] for vertex in outer.vertices])
            lifts, witnesses = (
                weights @ np.vstack([lifts, image.lifts[~is_vertex]]),
                weights @ np.vstack([witnesses, rays]),
            )
        eps = float(norms(outer.vertices - witnesses).max()) + image.blur + image.rounding
        outer, order = anticlockwise(outer)
        check_witnesses(lift_of(attempt.convex).models, lifts[:, 1:], abs(lifts[:, 1:]).max(axis=0))
        attempt.run.report("round", len(order), eps, lambda: outer)
        return Result(
            attempt.convex,
            outer,
            eps,
            0.0,
            (attempt.eps, attempt.delta),
            witnesses[order],
            unit(rays),
            lifts[order, 1:] if isinstance(attempt.convex, Shadow) else None,
            attempt.stats(),
            attempt.run.engine,
            perturbation=image.perturbation,
            _trade_off=None if attempt.ordering is None else TradeOff.plain(attempt.ordering.rays, _efficient(image)),
        )

    def _outer(self, image: LinearImage, part: Thinned | None) -> Polyhedron:
        """Facets that are exact but for rounding only move out by that. Others pass the audit's cover."""
        chosen = np.arange(len(image.facets)) if part is None else part.facets
        generators, incidence = (
            (image.generators, image.incidence) if part is None else (part.generators, part.incidence)
        )
        order, count = np.argsort(-generators[:, 0], kind="stable"), int(generators[:, 0].sum())
        vertices, rays = generators[order[:count], 1:], unit(generators[order[count:], 1:])
        lengths = norms(image.facets[chosen, 1:])[:, None]
        facets, flat = image.facets[chosen] / lengths, image.equations[: len(image.equations) // 2]
        hull = Hull(
            vertices,
            rays,
            orthonormal(image.lines[:, 1:]),
            facets,
            flat / norms(flat[:, 1:])[:, None],
            incidence[order],
        )
        if image.radii is None and part is None:
            (vertex, facet), terms = hull.corners, np.zeros(len(facets))
            np.maximum.at(terms, facet, (abs(vertices[vertex]) * abs(facets[facet, 1:])).sum(axis=1))
            rounding = (vertices.shape[1] + 2) * tolerances.ROUNDING * terms
            return replace(hull, facets=facets + np.c_[rounding, 0 * facets[:, 1:]]).polyhedron()
        radii = np.zeros(len(chosen)) if image.radii is None else image.radii[chosen]
        valid = Functions(facets, np.c_[radii, 0 * facets[:, 1:]] / lengths, np.zeros(vertices.shape[1]))
        reach = self.attempt.eps or max(float(abs(vertices).max()), 1.0)
        return covering(hull, valid, hull.centre(reach), keep_rays=True).polyhedron()


def _efficient(image: LinearImage) -> Samples:
    """Every vertex of an upper image is efficient, for the mean normal of its facets."""
    vertices = np.flatnonzero(image.is_vertex)
    normals = image.incidence[vertices] @ unit(image.facets[:, 1:])
    samples = Samples(image.generators[vertices, 1:], image.lifts[vertices, 1:], unit(normals))
    return samples[normals.any(axis=1)]


def _report(run: RunState, rationals: Rationals, points: int, valid: Array) -> None:
    run.rounds += 1
    run.report("round", points, np.inf, lambda: exact_conversion.of_inequalities(valid, rationals.engine(), tidy=True))
