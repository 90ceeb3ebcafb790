"""The routes of a linear set. They need no interior point, and can end in the image itself."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spectrapoly.core.bodies.linear.answer_book import AnswerBook
from spectrapoly.core.bodies.linear.asker import Asker
from spectrapoly.core.bodies.linear.asking import LinearAsker
from spectrapoly.core.bodies.linear.chart import LinearChart
from spectrapoly.core.bodies.linear.finishing import can_be_enumerated
from spectrapoly.core.bodies.linear.hull_method import HullMethod, Limits
from spectrapoly.core.bodies.linear.image import LinearImage
from spectrapoly.core.bodies.linear.programs import balancings
from spectrapoly.core.bodies.linear.survey import Survey, surveyed
from spectrapoly.core.errors import NumericalError, OverBudget, TooLarge
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.results.result import Result
from spectrapoly.core.routes.attempt import Attempt, Goal, Prepared, Route, SearchRoute, Shared
from spectrapoly.core.routes.goals import sandwich
from spectrapoly.core.routes.linear_auditor import LinearAuditor
from spectrapoly.core.routes.loop import BelowResolution
from spectrapoly.core.routes.polyhedral import result_of
from spectrapoly.core.routes.rational import (
    PROOF_FACETS,
    SHARE_OF_TIME,
    Enumeration,
    RationalRoute,
    finished,
    is_small,
    small_image,
)
from spectrapoly.core.sets.linear_form import LinearForm, is_linear

_LOSS = 0.04  # the share of ε that an answer may lose before it is asked for again
_SMALL_EPS = 1e-5  # of the image's size: such a request needs nearly every facet
_MOST_COORDINATES = 100  # exact work is dense in them
_MANY_COORDINATES = 8  # beyond, even a simple image may have far fewer facets than a sandwich about it has vertices
_FEW_POINTS = 24  # an image with no more is found whole, if its model is small
_REPEATS = 0.8  # if at most this share of the points found are distinct, the search has met sharp corners
_LAST_EFFORT = 30.0
_TOO_THIN = "the image is too thin for doubles to tell all its facets apart"


def linear_routes(attempt: Attempt) -> Iterator[Route]:
    """None for another set, nor where the user's method or oracle calls for facial reduction."""
    oracle = attempt.run.solver.oracle
    has_simplex = oracle.simplex or oracle.name in ("auto", "spectral")
    suits = attempt.method == "adaptive" and has_simplex and attempt.convex.dimension <= _MOST_COORDINATES
    if not is_linear(attempt.convex) or not (suits or attempt.wants_image):
        return
    is_exact = attempt.shared.rationals is not None
    if is_exact and can_be_enumerated(LinearForm.of(attempt.convex)):
        yield Enumeration()
    rounded = [LinearRoute(is_balanced) for is_balanced in balancings(LinearForm.of(attempt.convex)) if has_simplex]
    yield from rounded[:1]
    if is_exact and is_small(attempt):
        yield RationalRoute()
    yield from rounded[1:]
    if is_exact and not is_small(attempt):
        yield RationalRoute()


def last_resorts(attempt: Attempt) -> Iterator[Route]:
    """For a linear set on which all other routes have failed."""
    is_asked_for = attempt.wants_image or attempt.margin
    if not is_asked_for and any(isinstance(route, RationalRoute) for route in linear_routes(attempt)):
        yield RationalRoute(_LAST_EFFORT)


class SurveyedRoute(SearchRoute):
    """A route that learns all from support queries, for a set whose recession cone is polyhedral."""

    @abstractmethod
    def asker(self, attempt: Attempt, accuracy: float) -> Asker:
        """With an empty book."""

    def prepare(self, attempt: Attempt) -> Prepared:
        asker, survey = set_up(attempt)
        asker.accuracy = _LOSS * attempt.eps
        chart = LinearChart(asker, survey, attempt.accuracy)
        return Prepared(chart, LinearAuditor(chart, attempt.eps))


@dataclass(frozen=True)
class LinearRoute(SurveyedRoute):
    """Support queries, each audited as it comes. The image itself is the last step, where it is wanted or cheap."""

    is_balanced: bool

    @property
    def name(self) -> str:
        return "linear, balanced" if self.is_balanced else "linear"

    def asker(self, attempt: Attempt, accuracy: float) -> Asker:
        anchors = attempt.anchors(self.is_balanced)
        return LinearAsker(AnswerBook(LinearForm.of(attempt.convex), anchors.programs), anchors, accuracy)

    def answer(self, attempt: Attempt, goal: Goal) -> Result:
        book = set_up(attempt)[0].book
        if attempt.wants_image:
            attempt.eps = instead_of_zero(attempt.shared)
        if attempt.wants_image or attempt.margin or attempt.eps <= _SMALL_EPS * attempt.shared.size:
            whole = self._whole(attempt)
        else:
            whole = small_image(attempt, book) if attempt.convex.dimension > _MANY_COORDINATES else None
        if whole is not None:
            return whole
        result = super().answer(attempt, goal)
        return (small_image(attempt, book) if attempt.run.stop is None and _looks_small(book) else None) or result

    def _whole(self, attempt: Attempt) -> Result | None:
        """None if the set is to be approximated after all."""
        run, asker = attempt.run, set_up(attempt)[0]
        most = 10 * run.budget.vertices if attempt.wants_image or not attempt.margin else PROOF_FACETS
        attempt.start_clock(SHARE_OF_TIME)
        try:
            image = finished(attempt, whole_image(attempt, most), asker.book)
            if image.is_resolved or not attempt.wants_image:
                return result_of(attempt, image, asker.book.answers())
            if is_small(attempt, _LAST_EFFORT):
                raise NumericalError(_TOO_THIN)
            run.stop = OverBudget(_TOO_THIN)
            return replace(result_of(attempt, image, asker.book.answers()), reason=_TOO_THIN)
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


def set_up(attempt: Attempt) -> tuple[Asker, Survey]:
    """The attempt's audited answers, which begin with an earlier run's, and what the first of them show."""
    if Asker not in attempt.findings:
        assert isinstance(attempt.route, SurveyedRoute)
        new = attempt.route.asker(attempt, np.inf if attempt.wants_image else _LOSS * attempt.eps)
        attempt.findings[Asker], attempt.shared.book = new, new.book
        new.steps = attempt.steps
        if attempt.earlier is not None:
            new.book.adopt(attempt.earlier)
    asker = attempt.found(Asker)
    assert asker is not None
    if (survey := attempt.found(Survey)) is None:
        survey = attempt.findings[Survey] = surveyed(asker, attempt.run.engine)
        attempt.shared.size = float(norms(np.ptp(asker.book.points, axis=0)))
    return asker, survey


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
    asker = attempt.found(Asker)
    return asker.book.answers() if asker is not None and len(asker.book.points) else attempt.earlier


def _looks_small(book: AnswerBook) -> bool:
    """Whether the search has found few points, and some of them again and again."""
    places = book.points / np.maximum(abs(book.points).max(axis=0), np.finfo(float).tiny)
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
