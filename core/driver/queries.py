"""A set's queries by one strategy after another, until each bracket is tight."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from spectrapoly.core.driver.driver import approximated
from spectrapoly.core.errors import EmptySetError, NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, power_of_two
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.accuracy import Accuracy
from spectrapoly.core.queries.brackets import Brackets, Queries
from spectrapoly.core.queries.polyhedral import PolyhedralQueries
from spectrapoly.core.queries.probe import Probe
from spectrapoly.core.queries.reduced import ReducedQueries
from spectrapoly.core.queries.set_ups import SetUps
from spectrapoly.core.sets.convex import ConvexSet, lift_of
from spectrapoly.core.strategies.attempt import Strategy
from spectrapoly.core.strategies.linear import PolyhedralStrategy
from spectrapoly.core.strategies.loop import BelowResolution
from spectrapoly.core.strategies.reduced import ReducedStrategy
from spectrapoly.core.strategies.selection import likely_sizes, strategies
from spectrapoly.core.strategies.task import Shared, Task

_UNEQUAL = 1e3  # ranges that differ by more leave the smallest with under three of a query's six digits


class SetQueries:
    """A set's support values and distances. What one strategy leaves open goes to the next.

    The task's tolerances do not count: a query is as accurate as the solvers allow.
    """

    def __init__(self, task: Task) -> None:
        self.task = replace(task, shared=replace(task.shared, is_query=True))
        self._set_ups = SetUps(filter(_answers_queries, strategies(self.task)), self._set_up)

    @property
    def failure(self) -> Exception | None:
        """The first failure of any strategy."""
        return self._set_ups.failure

    def require_a_point(self) -> None:
        """Raises EmptySetError if the set has none, and NumericalError if that cannot be told."""
        for queries in self._set_ups:
            try:
                return queries.require_a_point()
            except NumericalError as failure:
                self._set_ups.note(failure)
        raise NumericalError(f"it cannot be told whether the set is empty: {self.failure}")

    def support(self, directions: Array) -> Brackets:
        """The supremum of d · x for rows d of any length. One that no strategy settles gets a set-up of its own."""
        lengths = norms(directions)
        units = directions / np.where(lengths > 0, lengths, 1)[:, None]
        units[lengths == 0, 0] = 1  # their value is 0, once the set is known to have a point
        found = self._bracketed(len(units), partial(_supports, units), None)
        if not lift_of(self.task.convex).trusted_party:
            for row in np.flatnonzero(~found.is_tight):
                with suppress(NumericalError, BelowResolution):
                    found.narrow(np.array([row]), self._on_its_line(units[row], found.sizes[row]))
        return Brackets(
            *(np.where(lengths > 0, part * lengths, 0.0) for part in (found.lower, found.upper, found.sizes))
        )

    def distances(self, points: Array, enough: float | None = None) -> Brackets:
        """From each point to the set. If ``enough`` is given, a bracket on one side of it need not be tight."""
        thresholds = None if enough is None else np.full(len(points), enough)

        def ask(queries: Queries, rows: Array) -> Brackets:
            return queries.distances(points[rows], None if thresholds is None else thresholds[rows])

        return self._bracketed(len(points), ask, thresholds)

    def are_outside_in_own_units(self, points: Array) -> Array:
        """Which points a cut separates from the set, once each coordinate is measured by its own range.

        Where the ranges are very unequal, a distance in the user's units does not feel the smaller ones. Elsewhere this
        test would add nothing to `distances`, and is not made.
        """
        if len(points) and self._in_own_units is not None:
            units, queries = self._in_own_units
            with suppress(NumericalError, EmptySetError):  # the first test has already found a point
                return queries.distances(points / units, enough=0.0).lower > 0
        return np.zeros(len(points), dtype=bool)

    @cached_property
    def _in_own_units(self) -> tuple[Array, SetQueries] | None:
        """Powers of two near the coordinates' ranges, and the queries to x / units. None if the ranges are alike."""
        if not self._set_ups.made or not _are_unequal(guess := self._set_ups.made[0].likely_sizes()):
            return None
        axes = np.eye(len(guess))
        highs, lows = (self._bracketed(len(axes), partial(_supports, s * axes), None).lower for s in (1, -1))
        ranges, values = highs + lows, np.maximum(abs(highs), abs(lows))
        sizes = np.where(np.isfinite(ranges), np.where(ranges > tolerances.VERIFY * values, ranges, values), guess)
        if not _are_unequal(sizes[sizes > 0]):
            return None
        units = power_of_two(np.where(sizes > 0, sizes, sizes.max()))
        return units, SetQueries(replace(self.task.in_units(units), shared=Shared(self.task.shared.rationals)))

    def _bracketed(self, count: int, ask: Callable[[Queries, Array], Brackets], enough: Array | None) -> Brackets:
        """Ask one set-up after another about the rows that are still open."""
        found, rows = Brackets.unknown(count), np.arange(count)
        if not count:
            return found
        for queries in self._set_ups:
            try:
                found.narrow(rows, ask(queries, rows))
            except (NumericalError, np.linalg.LinAlgError) as failure:
                self._set_ups.note(failure)
            self.task.run.solver.check_time()
            if not len(rows := np.flatnonzero(~found.is_settled(enough))):
                break
        return found

    def _set_up(self, strategy: Strategy) -> list[Queries]:
        """A linear strategy gives a set-up for each of its solvers, so that what one leaves open goes to the next."""
        task = self.task
        if isinstance(strategy, PolyhedralStrategy):
            return [PolyhedralQueries(supports) for supports in strategy.supports(task, np.inf).for_each_solver()]
        assert isinstance(strategy, ReducedStrategy)
        accuracy = Accuracy(np.inf, task.delta, precise=True)
        return [ReducedQueries(Probe(strategy.reduced(task.convex, task.run.solver, accuracy).checked()))]

    def _on_its_line(self, direction: Array, size: float) -> Brackets:
        """The support from the set's projection on the direction, for a supremum that is finite but not attained."""
        line = self.task.convex.image(direction[None])
        size = min(size or np.inf, float(likely_sizes(line)[0]))
        half_line = line.add_cone([[-1]])
        shared = Shared(self.task.shared.rationals, is_query=True)
        along_the_line = replace(self.task, convex=half_line, eps=tolerances.VERIFY * size / 2, shared=shared)
        result = approximated(along_the_line)
        self.task.run.solver.check_time()
        lower = result.inner.support([1.0]) if len(result.witnesses) else -np.inf
        return Brackets(np.array([lower]), np.array([result.outer.support([1.0])]), np.array([size]))


def _supports(directions: Array, queries: Queries, rows: Array) -> Brackets:
    return queries.support(directions[rows])


def _are_unequal(sizes: Array) -> bool:
    return bool(sizes.max(initial=0) > _UNEQUAL * sizes.min(initial=np.inf))


def keep_set_up(convex: ConvexSet, queries: SetQueries) -> None:
    """Leave a set-up with its set, for the next query."""
    vars(convex)["_queries"] = queries


def take_kept_set_up(convex: ConvexSet) -> SetQueries | None:
    """The set-up that was left with a set. It is removed, so another thread that comes meanwhile makes its own."""
    return vars(convex).pop("_queries", None)


def _answers_queries(strategy: Strategy) -> bool:
    """Whether a strategy can answer queries. A reformulation that is larger than the set cannot."""
    return isinstance(strategy, PolyhedralStrategy) or (
        isinstance(strategy, ReducedStrategy) and strategy.reformulation != "thickened"
    )
