"""The result for a linear set: its image, or those of the image's facets that ε needs."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spectrapoly.core.bodies.stand_in import likely_units
from spectrapoly.core.errors import Interrupted, NumericalError, OverBudget, TooLarge
from spectrapoly.core.evidence.audit.cover import Hull, covering
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.evidence.expressions import check_witnesses
from spectrapoly.core.linear.finding import Finder, Rationals
from spectrapoly.core.linear.image import Image
from spectrapoly.core.linear.programs import Programs
from spectrapoly.core.linear.thinning import Thinned, thinned
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, orthonormal, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra import exact_conversion
from spectrapoly.core.polyhedra.measures import nearest_combination
from spectrapoly.core.polyhedra.order import anticlockwise
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.search.driver import BelowResolution, Job, start_clock
from spectrapoly.core.search.front import Samples, TradeOff
from spectrapoly.core.search.result import Result
from spectrapoly.core.search.run import Run, log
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
class Found:
    image: Image
    """Rational if that was cheap or needed."""
    rounded: Image
    """In doubles, without what rounding has split."""
    part: Thinned | None
    """Of ``rounded``."""
    places: Array
    """For each facet of ``rounded``, its index in ``image``."""


@dataclass(eq=False)
class Polyhedral:
    job: Job
    rationals: Rationals
    failure: str = ""
    size: float = 0.0

    @property
    def applies(self) -> bool:
        job = self.job
        is_quick = (
            job.method == "adaptive" and has_simplex(job.run.solver) and job.convex.dimension <= _MOST_COORDINATES
        )
        return is_linear(job.convex) and (is_quick or not job.eps)

    def find(self, must_be_exact: bool) -> Found | None:
        """None if the set is better approximated as any other; `failure` then says why."""
        job, run = self.job, self.job.run
        start_clock(run, job.convex, _SHARE_OF_TIME)
        programs, report = programs_of(job.convex, run.solver), partial(_report, run, self.rationals)
        finder = Finder(programs, run.engine, self.rationals, run.budget.vertices, run.solver.check_time, report)
        try:
            insist = not job.eps or run.solver.oracle.simplex
            image = finder.image(job.eps, must_be_exact or not has_simplex(run.solver), insist)
        except (TooLarge, OverBudget, NumericalError) as stop:
            self.failure, self.size = str(stop) or str(run.budget.too_large()), finder.size
            log.info("the image itself was not found: %r", stop)
            return None
        except KeyboardInterrupt:
            raise Interrupted(None) from None
        (rounded, places), part = image.in_doubles(), None
        if 0 < job.eps < rounded.rounding and image.duals is not None and not must_be_exact:
            log.info("the image has a vertex too far out for ε, as where rows are parallel but for their rounding")
            return None
        if job.eps:
            with suppress(NumericalError, np.linalg.LinAlgError):
                part = thinned(rounded, _ROOM * job.eps, run.engine)
        if (rounded if part is None else part).generators[:, 0].sum() > run.budget.vertices:
            self.failure, self.size = str(run.budget.too_large()), float(norms(np.ptp(rounded.generators, axis=0)))
            return None
        return Found(image, rounded, part, places)

    def result(self, found: Found) -> Result:
        """In doubles. If the fewer facets fail their audit, all are taken."""
        if found.part is not None:
            with suppress(Unproved):
                if (result := self._stated(found.rounded, found.part)).converged:
                    return result
        result = self.whole(found)
        if result.eps > self.job.eps > 0 and not self.job.margin:
            raise BelowResolution(self.job.eps, result.eps)
        return result

    def whole(self, found: Found) -> Result:
        return self._stated(found.rounded, None)

    def _stated(self, image: Image, part: Thinned | None) -> Result:
        job, is_vertex = self.job, image.is_vertex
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
        check_witnesses(lift_of(job.convex).models, lifts[:, 1:], abs(lifts[:, 1:]).max(axis=0))
        job.run.report("round", len(order), eps, lambda: outer)
        return Result(
            job.convex,
            outer,
            eps,
            0.0,
            (job.eps, job.delta),
            witnesses[order],
            unit(rays),
            lifts[order, 1:] if isinstance(job.convex, Shadow) else None,
            job.stats(),
            job.run.engine,
            perturbation=image.perturbation,
            _trade_off=None if job.ordering is None else TradeOff.plain(job.ordering.rays, _efficient(image)),
        )

    def _outer(self, image: Image, part: Thinned | None) -> Polyhedron:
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
        reach = self.job.eps or max(float(abs(vertices).max()), 1.0)
        return covering(hull, valid, hull.centre(reach), keep_rays=True).polyhedron()


def _efficient(image: Image) -> Samples:
    """Every vertex of an upper image is efficient, for the mean normal of its facets."""
    vertices = np.flatnonzero(image.is_vertex)
    normals = image.incidence[vertices] @ unit(image.facets[:, 1:])
    samples = Samples(image.generators[vertices, 1:], image.lifts[vertices, 1:], unit(normals))
    return samples[normals.any(axis=1)]


def _report(run: Run, rationals: Rationals, points: int, valid: Array) -> None:
    run.rounds += 1
    run.report("round", points, np.inf, lambda: exact_conversion.of_inequalities(valid, rationals.engine(), tidy=True))
