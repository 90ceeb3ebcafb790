"""A set's queries by one route after another, until each bracket is tight."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from spectrapoly.core.bodies.accuracy import Accuracy
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.queries.brackets import Brackets, Queries
from spectrapoly.core.queries.probe import Probe
from spectrapoly.core.queries.reduced import ReducedQueries
from spectrapoly.core.queries.surveyed import SurveyedQueries
from spectrapoly.core.routes.attempt import Attempt, Route, Shared
from spectrapoly.core.routes.goals import approximated
from spectrapoly.core.routes.linear import SurveyedRoute
from spectrapoly.core.routes.loop import BelowResolution, trials
from spectrapoly.core.routes.outcome import outcome
from spectrapoly.core.routes.reduced import ReducedRoute
from spectrapoly.core.routes.selection import likely_sizes, routes
from spectrapoly.core.sets.convex import lift_of


class SetQueries:
    """Each route is set up when it is first needed, and then kept. The request's tolerances do not count."""

    def __init__(self, request: Attempt) -> None:
        self.request = replace(request, shared=replace(request.shared, is_query=True))
        self._routes = filter(_answers_queries, routes(self.request))
        self._prepared: list[Queries] = []
        self.failure: Exception | None = None
        """The first one of any route."""

    def require_a_point(self) -> None:
        """Raises EmptySetError if the set has none, and NumericalError if that cannot be told."""
        for queries in self._each_route():
            try:
                return queries.require_a_point()
            except NumericalError as failure:
                self.failure = self.failure or failure
        raise NumericalError(f"it cannot be told whether the set is empty: {self.failure}")

    def support(self, directions: Array) -> Brackets:
        """For rows of any length. A direction that no route settles gets a set-up of its own."""
        lengths = norms(directions)
        units = directions / np.where(lengths > 0, lengths, 1)[:, None]
        units[lengths == 0, 0] = 1  # their value is 0, once the set is known to have a point
        found = self._bracketed(len(units), lambda queries, rows: queries.support(units[rows]), lambda b: b.is_tight)
        if not lift_of(self.request.convex).trusted_party:
            for row in np.flatnonzero(~found.is_tight):
                with suppress(NumericalError, BelowResolution):
                    found.narrow(np.array([row]), self._on_its_line(units[row], found.sizes[row]))
        return Brackets(
            *(np.where(lengths > 0, part * lengths, 0.0) for part in (found.lower, found.upper, found.sizes))
        )

    def distances(self, points: Array, enough: float | None = None) -> Brackets:
        def is_settled(found: Brackets) -> Array:
            return found.is_tight | (enough is not None and (found.lower > enough) | (found.upper <= enough))

        return self._bracketed(len(points), lambda queries, rows: queries.distances(points[rows], enough), is_settled)

    def _bracketed(
        self, count: int, ask: Callable[[Queries, Array], Brackets], is_settled: Callable[[Brackets], Array]
    ) -> Brackets:
        found, rows = Brackets.unknown(count), np.arange(count)
        for queries in self._each_route() if count else []:
            try:
                found.narrow(rows, ask(queries, rows))
            except (NumericalError, np.linalg.LinAlgError) as failure:
                self.failure = self.failure or failure
            self.request.run.solver.check_time()
            if not len(rows := np.flatnonzero(~is_settled(found))):
                break
        return found

    def _each_route(self) -> Iterator[Queries]:
        yield from list(self._prepared)
        for trial in trials(self._routes, self._set_up):
            self.failure = self.failure or trial.failure
            if trial.value is not None:
                self._prepared += trial.value
                yield from trial.value

    def _set_up(self, route: Route) -> list[Queries]:
        """A linear route gives one for each of its solvers, so that what one leaves open goes to the next."""
        request = self.request
        if isinstance(route, SurveyedRoute):
            return [SurveyedQueries(asker) for asker in route.asker(request, np.inf).for_each_solver()]
        assert isinstance(route, ReducedRoute)
        accuracy = Accuracy(np.inf, request.delta, precise=True)
        return [ReducedQueries(Probe(route.reduced(request.convex, request.run.solver, accuracy).checked()))]

    def _on_its_line(self, direction: Array, size: float) -> Brackets:
        """From the set's shadow on the direction, as is needed where no point is the farthest and no ray rises."""
        line = self.request.convex.image(direction[None])
        size = min(size or np.inf, float(likely_sizes(line)[0]))
        half_line = line.add_cone([[-1]])
        shared = Shared(self.request.shared.rationals, is_query=True)
        attempt = replace(self.request, convex=half_line, eps=tolerances.VERIFY * size / 2, shared=shared)
        result = outcome(attempt, approximated).result
        self.request.run.solver.check_time()
        lower = result.inner.support([1.0]) if len(result.witnesses) else -np.inf
        return Brackets(np.array([lower]), np.array([result.outer.support([1.0])]), np.array([size]))


def _answers_queries(route: Route) -> bool:
    """A stand-in that is larger than the set does not."""
    return isinstance(route, SurveyedRoute) or (isinstance(route, ReducedRoute) and route.stand_in != "thickened")
