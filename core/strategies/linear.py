"""The strategies of a linear set. They need no interior point, and can end in the image itself."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spectrapoly.core.auditors.linear import LinearAuditor
from spectrapoly.core.errors import NumericalError, OverBudget, TooLarge
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.oracles.linear.embedding import LinearEmbedding
from spectrapoly.core.oracles.linear.finishing import can_be_enumerated
from spectrapoly.core.oracles.linear.hull_method import HullMethod, Limits
from spectrapoly.core.oracles.linear.image import LinearImage
from spectrapoly.core.oracles.linear.presolve import Presolve, presolved
from spectrapoly.core.oracles.linear.programs import balancings
from spectrapoly.core.oracles.linear.store import LinearStore
from spectrapoly.core.oracles.linear.support_solver import SupportSolver, VertexSolver
from spectrapoly.core.oracles.linear.supports import LinearSupports
from spectrapoly.core.results.result import Result
from spectrapoly.core.sets.conic_form import ConicForm, is_linear
from spectrapoly.core.strategies.attempt import Attempt, Prepared, Strategy
from spectrapoly.core.strategies.polyhedral import result_of
from spectrapoly.core.strategies.rational import (
    PROOF_FACETS,
    SHARE_OF_TIME,
    Enumeration,
    RationalStrategy,
    finished,
    is_small,
    small_image,
)
from spectrapoly.core.strategies.task import Shared, Task

_GAP_SHARE = 0.04  # the share of ε that an answer may lose before it is asked for again
_SMALL_EPS = 1e-5  # of the image's size: such a request needs nearly every facet
_MOST_COORDINATES = 100  # exact work is dense in them
_MANY_COORDINATES = 8  # beyond, even a simple image may have far fewer facets than a sandwich about it has vertices
_FEW_POINTS = 24  # an image with no more is found whole, if its model is small
_REPEATS = 0.8  # if at most this share of the points found are distinct, the search has met sharp corners
_LAST_EFFORT = 30.0
_TOO_THIN = "the set is too thin for floating point to tell all its facets apart"


def linear_strategies(task: Task) -> Iterator[Strategy]:
    """None for another set, nor where the user's method or oracle calls for facial reduction."""
    oracle = task.run.solver.oracle
    has_simplex = oracle.simplex or oracle.name in ("auto", "spectral")
    suits = task.method == "adaptive" and has_simplex and task.convex.dimension <= _MOST_COORDINATES
    if not is_linear(task.convex) or not (suits or task.wants_image):
        return
    is_exact = task.shared.rationals is not None and task.measure is None  # exact work lists the vertices
    if is_exact and can_be_enumerated(ConicForm.of_linear(task.convex)):
        yield Enumeration()
    rounded = [
        LinearStrategy(is_balanced) for is_balanced in balancings(ConicForm.of_linear(task.convex)) if has_simplex
    ]
    yield from rounded[:1]
    if is_exact and is_small(task):
        yield RationalStrategy()
    yield from rounded[1:]
    if is_exact and not is_small(task):
        yield RationalStrategy()


def last_resorts(task: Task) -> Iterator[Strategy]:
    """For a linear set on which all other strategies have failed."""
    is_asked_for = task.wants_image or task.margin
    if not is_asked_for and any(isinstance(strategy, RationalStrategy) for strategy in linear_strategies(task)):
        yield RationalStrategy(_LAST_EFFORT)


class PolyhedralStrategy(Strategy):
    """A strategy that learns all from support queries, for a set whose recession cone is polyhedral."""

    @abstractmethod
    def supports(self, task: Task, accuracy: float) -> SupportSolver:
        """What solves the set's support problems, with an empty store."""

    def set_up(self, attempt: Attempt) -> Prepared:
        supports, presolve = presolve_for(attempt)
        supports.accuracy = _GAP_SHARE * attempt.eps
        embedding = LinearEmbedding(supports, presolve, attempt.accuracy)
        return Prepared(embedding, LinearAuditor(embedding, attempt.eps))


@dataclass(frozen=True)
class LinearStrategy(PolyhedralStrategy):
    """Support queries, each audited as it comes. The image itself is the last step, where it is wanted or cheap."""

    is_balanced: bool

    @property
    def name(self) -> str:
        return "linear, balanced" if self.is_balanced else "linear"

    def supports(self, task: Task, accuracy: float) -> SupportSolver:
        slater_points = task.slater_points(self.is_balanced)
        return LinearSupports(
            LinearStore(ConicForm.of_linear(task.convex), slater_points.programs), slater_points, accuracy
        )

    def without_search(self, attempt: Attempt) -> Result | None:
        if attempt.measure is not None:
            return None
        store = _vertex_solver(attempt).store
        if attempt.wants_image:
            attempt.eps = eps_in_place_of_zero(attempt.shared)
        if attempt.wants_image or attempt.margin or attempt.eps <= _SMALL_EPS * attempt.shared.size:
            return _from_the_image(attempt, store)
        return small_image(attempt, store) if attempt.convex.dimension > _MANY_COORDINATES else None

    def improved(self, attempt: Attempt, result: Result) -> Result:
        store = _vertex_solver(attempt).store
        if attempt.run.stop is not None or attempt.measure is not None or not _looks_small(store):
            return result
        return small_image(attempt, store) or result


def _from_the_image(attempt: Attempt, store: LinearStore) -> Result | None:
    """The image gets a share of the time. None if it is not found by then, so that the set is approximated instead."""
    run = attempt.run
    most = PROOF_FACETS if attempt.margin and not attempt.wants_image else 10 * run.budget.vertices
    attempt.start_clock(SHARE_OF_TIME)
    try:
        image = finished(attempt, whole_image(attempt, most), store)
        if image.is_resolved or not attempt.wants_image:
            return result_of(attempt, image, store.answers())
        if is_small(attempt, _LAST_EFFORT):
            raise NumericalError(_TOO_THIN)  # rationals can tell them apart
        attempt.is_final = True
        return replace(result_of(attempt, image, store.answers()), reason=_TOO_THIN, _is_image=False)
    except TooLarge:
        if attempt.margin:
            raise
        attempt.shared.no_image = str(run.budget.too_large())
    except OverBudget as stop:
        attempt.shared.no_image = str(stop)
    except NumericalError as failure:
        attempt.shared.no_image = str(failure)
        if attempt.wants_image or attempt.margin or is_small(attempt):
            raise
    return None


def presolve_for(attempt: Attempt) -> tuple[SupportSolver, Presolve]:
    """The attempt's support solver, whose store begins with an earlier run's answers, and its presolve."""
    if attempt.supports is None:
        assert isinstance(attempt.strategy, PolyhedralStrategy)
        accuracy = np.inf if attempt.wants_image else _GAP_SHARE * attempt.eps
        supports = attempt.strategy.supports(attempt, accuracy)
        if attempt.earlier is not None:
            supports.store.adopt(attempt.earlier)
        attempt.supports = supports
        if isinstance(supports.store, LinearStore):
            attempt.shared.linear_store = supports.store
    if attempt.presolve is None:
        attempt.presolve = presolved(attempt.supports, attempt.run.engine)
        attempt.shared.size = float(norms(np.ptp(attempt.supports.store.points, axis=0)))
    return attempt.supports, attempt.presolve


def _vertex_solver(attempt: Attempt) -> VertexSolver:
    """The support solver of a set that may be a polyhedron, after its presolve."""
    supports, _ = presolve_for(attempt)
    assert isinstance(supports, VertexSolver)
    return supports


def whole_image(attempt: Attempt, most_facets: float) -> LinearImage:
    """In doubles, by the convex hull method. Raises TooLarge beyond so many facets."""
    room = partial(attempt.run.budget.room, dimension=attempt.convex.dimension)
    try:
        return HullMethod(_vertex_solver(attempt), presolve_for(attempt)[1], attempt.run.engine).image(
            Limits(most_facets, room, attempt.after_hull_round)
        )
    except NumericalError:
        attempt.run.solver.check_can_solve()  # a solve that a limit has cut short is no numerical failure
        raise


def eps_in_place_of_zero(shared: Shared) -> float:
    """The ε to work towards where the image itself is not found."""
    return _SMALL_EPS * (shared.size or 1.0)


def _looks_small(store: LinearStore) -> bool:
    """Whether the search has found few points, and some of them again and again."""
    places = store.points / np.maximum(abs(store.points).max(axis=0), np.finfo(float).tiny)
    distinct = len(np.unique((places / tolerances.SAME).round(), axis=0))
    return distinct <= min(_FEW_POINTS, max(_REPEATS * len(places), 2 * places.shape[1]))
