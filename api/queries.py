"""The methods of a set that need a solver, and `enclose`."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from spectrapoly.core.driver.queries import SetQueries, keep_set_up, take_kept_set_up
from spectrapoly.core.driver.request import DELTA, Request, check_set
from spectrapoly.core.errors import EmptySetError, InputError, NumericalError, OverBudget, unknown
from spectrapoly.core.evidence.report import shown
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array, checked_vectors
from spectrapoly.core.polyhedra.descriptions import Inequalities
from spectrapoly.core.polyhedra.polyhedron import Polyhedron, lazy_polyhedron
from spectrapoly.core.ports.options import SolverOptions
from spectrapoly.core.queries.brackets import Brackets
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.convex import ConvexSet, Shadow, Solvers, as_set, lift_of, mapping_of
from spectrapoly.core.sets.lift import WarmStart
from spectrapoly.core.sets.limits import refuse_beyond
from spectrapoly.core.sets.rows import with_constants
from spectrapoly.core.strategies.recession_set import with_interior
from spectrapoly.core.strategies.task import Shared, Task
from spectrapoly.options import settings_for
from spectrapoly.running import carry_out, computing, rationals, run_for, sigterm_as_interrupt

log = logging.getLogger("spectrapoly")
_NEAR_THE_BEST = 0.5  # of its absolute value


def enclose(convex: ConvexSet | Polyhedron, directions: Any = "box", **options: Unpack[SolverOptions]) -> Polyhedron:
    """The polyhedron of the set's audited cuts in some directions. It takes a solve for each, and lists no vertex.

    Parameters
    ----------
    convex : a set or a Polyhedron
    directions : (N, n), "box" or "octagon"
        The rows of ``A``. "box" is ± each coordinate, and "octagon" adds each sum and difference of two of those. A
        direction in which the set is unbounded is left out.
    **options
        ``oracle``, ``config``, ``executor`` and ``time_limit``, as for `approximate`.

    Returns
    -------
    Polyhedron
        It contains the set.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> sp.enclose(sp.ellipsoid([[2, 0], [0, 1]]), "box").b.round(6)
    array([2., 1., 2., 1.])
    """
    convex = as_set(convex)
    check_set(convex)
    normals = _directions(directions, convex.dimension)
    with set_up(convex, options) as queries:
        found = queries.support(normals)
        if not np.isfinite(found.lower).any():
            queries.require_a_point()
    if lacking := int((np.isinf(found.upper) & (found.lower < np.inf)).sum()):
        log.warning("%d directions are left out, since the solver's bounds in them could not be verified", lacking)
    is_cut = np.isfinite(found.upper) & normals.any(axis=1)
    return lazy_polyhedron(Inequalities(normals[is_cut], found.upper[is_cut]), is_final=True, names=convex.names)


def _directions(given: Any, dimension: int) -> Array:
    if not isinstance(given, str):
        return checked_vectors(given, dimension, "a direction").astype(float)
    half = np.eye(dimension)
    if given.strip().lower() == "octagon":
        refuse_beyond(2 * dimension**3, tolerances.MOST_COEFFICIENTS, "entries in its octagon's directions")
        i, j = np.triu_indices(dimension, 1)
        half = np.vstack([half, half[i] + half[j], half[i] - half[j]])
    elif given.strip().lower() != "box":
        raise unknown("kind of directions", given, ("box", "octagon"))
    return np.vstack([half, 0.0 - half])


class DefaultSolvers(Solvers):
    """Answers a set's queries with the backends that the options choose."""

    def largest(self, convex: ConvexSet, options: SolverOptions) -> tuple[float, WarmStart | None]:
        with set_up(convex, options) as queries:
            found = queries.support(np.ones((1, 1)))
        is_confined = np.isfinite(found.lower[0]) and not (found.is_tight[0] or len(lift_of(convex).integers))
        if is_confined:
            # The part near the best value so far has the same optimum. It is often bounded, and so easier to audit.
            convex = _above(convex, found.lower[0] - _NEAR_THE_BEST * abs(found.lower[0]))
            with set_up(convex, options) as queries:
                found = queries.support(np.ones((1, 1)))
        [reached], [bound] = found.lower, found.upper
        if reached == np.inf:
            raise InputError("the objective has no optimum: it can be improved without end")
        if not (found.is_tight[0] or (len(lift_of(convex).integers) and np.isfinite(reached))):
            cause = "" if queries.failure is None else f" ({queries.failure})"
            raise NumericalError(
                f"the optimum could not be confirmed{cause}; solve the model yourself, and give near_optimal a budget"
            )
        if not found.is_tight[0]:
            log.warning("the best solution that was found may be %.3g from the optimum", bound - reached)
        vertex = None if is_confined else _best_vertex(queries)
        _discard(convex, queries)
        return float(reached - tolerances.RESOLUTION * found.sizes[0] * (reached % 1 != 0)), vertex

    def is_empty(self, convex: ConvexSet) -> bool:
        try:
            with set_up(convex, {}) as queries:
                queries.require_a_point()
        except EmptySetError:
            return True
        return False

    def with_interior(self, convex: ConvexSet) -> ConvexSet:
        with set_up(convex, {}) as queries:
            return with_interior(convex, queries.task.run.solver)

    def image(self, convex: ConvexSet) -> Polyhedron:
        result = carry_out(Request(convex, 0), {})
        if not result.converged:
            raise NumericalError(f"the polyhedron was not found whole: {result.reason}", result)
        return result.outer

    def support_bounds(self, convex: ConvexSet, directions: Array, options: SolverOptions) -> tuple[Array, Array]:
        with set_up(convex, options) as queries:
            found = queries.support(directions)
        is_usable = found.is_tight | (np.isfinite(found.upper) & bool(lift_of(convex).trusted_party))
        for row in np.flatnonzero(~is_usable).tolist():
            raise _undecided(f"the support in the direction {shown(directions[row])}", found, row, queries)
        return found.lower, found.upper

    def distance(self, convex: ConvexSet, points: Array, options: SolverOptions) -> Array:
        with set_up(convex, options) as queries:
            found = queries.distances(points)
        for row in np.flatnonzero(~found.is_tight).tolist():
            raise _undecided(f"the distance of {shown(points[row])}", found, row, queries)
        return np.where(found.lower > 0, found.upper, 0.0)

    def contains(self, convex: ConvexSet, points: Array, tolerance: float, options: SolverOptions) -> Array:
        with set_up(convex, options) as queries:
            found = queries.distances(points, tolerance)
            is_outside = found.lower > tolerance
            if not tolerance:
                is_outside[~is_outside] = queries.are_outside_in_own_units(points[~is_outside])
        for row in np.flatnonzero(~(is_outside | found.is_tight | (found.upper <= tolerance))).tolist():
            raise _undecided(f"the distance of {shown(points[row])}", found, row, queries)
        return ~is_outside


@contextmanager
def set_up(convex: ConvexSet, options: SolverOptions) -> Iterator[SetQueries]:
    """With the default options, the set keeps its set-up for the next call, unless this one fails."""
    check_set(convex)
    is_default = all(value is None for value in options.values())
    queries = take_kept_set_up(convex) if is_default else None
    try:
        with computing(), sigterm_as_interrupt():
            if queries is None:
                run = run_for(convex, settings_for(options))
                queries = SetQueries(Task(run, convex, 1.0, DELTA, shared=Shared(rationals(run.engine))))
                queries.task.start_clock()
            yield queries
    except OverBudget as stop:
        fault = None if queries is None else queries.task.run.solver.fault
        raise NumericalError(f"the query was not answered: {stop}") from (None if fault is None else fault.cause)
    run = queries.task.run
    if is_default and run.budget.time_limit is None and run.solver.max_solves == np.inf:
        keep_set_up(convex, queries)


def _above(values: ConvexSet, least: float) -> ConvexSet:
    """The part of a set in one coordinate that is at least some value."""
    lift, mapping = lift_of(values), mapping_of(values)
    floor = Block.diagonal(with_constants(mapping, [-least], "the optimum"))
    return Shadow(replace(lift, blocks=(floor, *lift.blocks), warm_start=None), mapping)


def _best_vertex(queries: SetQueries) -> WarmStart | None:
    """For a set in one coordinate: the largest vertex that a simplex method has kept."""
    for slater_points in queries.task.shared.slater_points.values():
        convex = queries.task.convex
        [gains] = mapping_of(convex).floats(lift_of(convex).variables).toarray()
        if (start := slater_points.programs.warm_start(-gains[1:])) is not None:
            return start
    return None


def _discard(convex: ConvexSet, queries: SetQueries) -> None:
    """Free a set-up and its solver's model now. It refers to itself, so it would wait for a garbage collection."""
    take_kept_set_up(convex)
    vars(queries).clear()


def _undecided(what: str, found: Brackets, row: int, queries: SetQueries) -> NumericalError:
    cause = "" if queries.failure is None else f"; {queries.failure}"
    return NumericalError(
        f"{what} is only known to lie between {found.lower[row]:.9g} and {found.upper[row]:.9g}{cause}"
    )
