"""The strategies of a linear set. They need no interior point, and can end in the image itself."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spectrapoly.core.errors import NumericalError, OverBudget, TooLarge
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.oracles.linear.embedding import LinearEmbedding
from spectrapoly.core.oracles.linear.finishing import can_be_enumerated
from spectrapoly.core.oracles.linear.hull_method import HullMethod, Limits
from spectrapoly.core.oracles.linear.image import LinearImage
from spectrapoly.core.oracles.linear.presolve import Presolve, presolved
from spectrapoly.core.oracles.linear.programs import balancings
from spectrapoly.core.oracles.linear.store import LinearStore
from spectrapoly.core.oracles.linear.support_solver import SupportSolver
from spectrapoly.core.oracles.linear.supports import LinearSupports
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.results.result import Result
from spectrapoly.core.sets.conic_form import ConicForm, is_linear
from spectrapoly.core.strategies.attempt import Attempt, Goal, Prepared, SearchStrategy, Shared, Strategy
from spectrapoly.core.strategies.goals import sandwich
from spectrapoly.core.strategies.linear_auditor import LinearAuditor
from spectrapoly.core.strategies.loop import BelowResolution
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

_GAP_SHARE = 0.04  # the share of ε that an answer may lose before it is asked for again
_SMALL_EPS = 1e-5  # of the image's size: such a request needs nearly every facet
_MOST_COORDINATES = 100  # exact work is dense in them
_MANY_COORDINATES = 8  # beyond, even a simple image may have far fewer facets than a sandwich about it has vertices
_FEW_POINTS = 24  # an image with no more is found whole, if its model is small
_REPEATS = 0.8  # if at most this share of the points found are distinct, the search has met sharp corners
_LAST_EFFORT = 30.0
_TOO_THIN = "the image is too thin for doubles to tell all its facets apart"


def linear_strategies(attempt: Attempt) -> Iterator[Strategy]:
    """None for another set, nor where the user's method or oracle calls for facial reduction."""
    oracle = attempt.run.solver.oracle
    has_simplex = oracle.simplex or oracle.name in ("auto", "spectral")
    suits = attempt.method == "adaptive" and has_simplex and attempt.convex.dimension <= _MOST_COORDINATES
    if not is_linear(attempt.convex) or not (suits or attempt.wants_image):
        return
    is_exact = attempt.shared.rationals is not None
    if is_exact and can_be_enumerated(ConicForm.of_linear(attempt.convex)):
        yield Enumeration()
    rounded = [
        LinearStrategy(is_balanced) for is_balanced in balancings(ConicForm.of_linear(attempt.convex)) if has_simplex
    ]
    yield from rounded[:1]
    if is_exact and is_small(attempt):
        yield RationalStrategy()
    yield from rounded[1:]
    if is_exact and not is_small(attempt):
        yield RationalStrategy()


def last_resorts(attempt: Attempt) -> Iterator[Strategy]:
    """For a linear set on which all other strategies have failed."""
    is_asked_for = attempt.wants_image or attempt.margin
    if not is_asked_for and any(isinstance(strategy, RationalStrategy) for strategy in linear_strategies(attempt)):
        yield RationalStrategy(_LAST_EFFORT)


class PolyhedralStrategy(SearchStrategy):
    """A strategy that learns all from support queries, for a set whose recession cone is polyhedral."""

    @abstractmethod
    def supports(self, attempt: Attempt, accuracy: float) -> SupportSolver:
        """With an empty store."""

    def prepare(self, attempt: Attempt) -> Prepared:
        supports, presolve = set_up(attempt)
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

    def supports(self, attempt: Attempt, accuracy: float) -> SupportSolver:
        slater_points = attempt.slater_points(self.is_balanced)
        return LinearSupports(
            LinearStore(ConicForm.of_linear(attempt.convex), slater_points.programs), slater_points, accuracy
        )

    def answer(self, attempt: Attempt, goal: Goal) -> Result:
        store = set_up(attempt)[0].store
        if attempt.wants_image:
            attempt.eps = instead_of_zero(attempt.shared)
        if attempt.wants_image or attempt.margin or attempt.eps <= _SMALL_EPS * attempt.shared.size:
            whole = self._whole(attempt)
        else:
            whole = small_image(attempt, store) if attempt.convex.dimension > _MANY_COORDINATES else None
        if whole is not None:
            return whole
        result = super().answer(attempt, goal)
        return (small_image(attempt, store) if attempt.run.stop is None and _looks_small(store) else None) or result

    def _whole(self, attempt: Attempt) -> Result | None:
        """None if the set is to be approximated after all."""
        run, supports = attempt.run, set_up(attempt)[0]
        most = 10 * run.budget.vertices if attempt.wants_image or not attempt.margin else PROOF_FACETS
        attempt.start_clock(SHARE_OF_TIME)
        try:
            image = finished(attempt, whole_image(attempt, most), supports.store)
            if image.is_resolved or not attempt.wants_image:
                return result_of(attempt, image, supports.store.answers())
            if is_small(attempt, _LAST_EFFORT):
                raise NumericalError(_TOO_THIN)
            run.stop = OverBudget(_TOO_THIN)
            return replace(result_of(attempt, image, supports.store.answers()), reason=_TOO_THIN, _is_image=False)
        except (TooLarge, OverBudget) as stop:
            if attempt.margin and isinstance(stop, TooLarge):
                raise
            attempt.shared.no_image = str(stop) or str(run.budget.too_large())
        except (KeyboardInterrupt, MemoryError) as stop:
            return attempt.stopped(sandwich(attempt), stop)
        except NumericalError as failure:
            attempt.shared.no_image = str(failure)
            if run.solver.is_spent:  # a solve that a limit has cut short is no numerical failure
                attempt.shared.no_image = run.solver.deadline.reason or str(run.solver.out_of_solves())
            elif attempt.wants_image or attempt.margin or is_small(attempt):
                raise NumericalError(str(failure), _so_far(attempt, str(failure))) from failure
        return None


def set_up(attempt: Attempt) -> tuple[SupportSolver, Presolve]:
    """The attempt's audited answers, which begin with an earlier run's, and what the first of them show."""
    if SupportSolver not in attempt.findings:
        assert isinstance(attempt.strategy, PolyhedralStrategy)
        new = attempt.strategy.supports(attempt, np.inf if attempt.wants_image else _GAP_SHARE * attempt.eps)
        attempt.findings[SupportSolver], attempt.shared.store = new, new.store
        new.steps = attempt.steps
        if attempt.earlier is not None:
            new.store.adopt(attempt.earlier)
    supports = attempt.found(SupportSolver)
    assert supports is not None
    if (presolve := attempt.found(Presolve)) is None:
        presolve = attempt.findings[Presolve] = presolved(supports, attempt.run.engine)
        attempt.shared.size = float(norms(np.ptp(supports.store.points, axis=0)))
    return supports, presolve


def whole_image(attempt: Attempt, most_facets: float) -> LinearImage:
    """In doubles, by the convex hull method. Raises TooLarge beyond so many facets."""
    room = partial(attempt.run.budget.room, dimension=attempt.convex.dimension)
    limits = Limits(most_facets, room, partial(_after_round, attempt))
    return HullMethod(*set_up(attempt), attempt.run.engine).image(limits)


def instead_of_zero(shared: Shared) -> float:
    """The ε to work towards where the image itself is not found."""
    return _SMALL_EPS * (shared.size or 1.0)


def answers_so_far(attempt: Attempt) -> Answers | None:
    """The answers of a set-up that was stopped, or else those that it began with."""
    supports = attempt.found(SupportSolver)
    return supports.store.answers() if supports is not None and len(supports.store.points) else attempt.earlier


def _looks_small(store: LinearStore) -> bool:
    """Whether the search has found few points, and some of them again and again."""
    places = store.points / np.maximum(abs(store.points).max(axis=0), np.finfo(float).tiny)
    distinct = len(np.unique((places / tolerances.SAME).round(), axis=0))
    return distinct <= min(_FEW_POINTS, max(_REPEATS * len(places), 2 * places.shape[1]))


def _so_far(attempt: Attempt, reason: str) -> Result | None:
    """The sandwich's result from the answers that are known."""
    with suppress(NumericalError, BelowResolution):
        return attempt.salvaged(sandwich(attempt), reason)
    return None


def _after_round(attempt: Attempt, points: int) -> None:
    """The hull method has no outer polyhedron of its own, so a checkpoint or a stage gets the sandwich's."""

    def polyhedron() -> Polyhedron:
        return (_so_far(attempt, "") or attempt.nothing_known("")).outer

    attempt.run.rounds += 1
    attempt.run.report("round", points, np.inf, polyhedron)
    attempt.offer(partial(_so_far, attempt))
