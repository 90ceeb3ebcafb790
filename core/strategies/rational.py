"""The strategies and steps of a linear set that work in rationals.

They take each double for the number that it is. Where that makes the set smaller than it is for numbers next to them,
as 0.1 + 0.2 ≤ 0.3 does, their answer is not used.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.errors import EmptySetError, InputError, NumericalError, OverBudget, TooLarge
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import is_rounded
from spectrapoly.core.oracles.linear.finishing import ExactWork, affordable_programmes, can_be_enumerated
from spectrapoly.core.oracles.linear.image import LinearImage
from spectrapoly.core.oracles.linear.programs import balancings
from spectrapoly.core.oracles.linear.store import LinearStore
from spectrapoly.core.results.result import Result
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.strategies.attempt import Attempt, Strategy
from spectrapoly.core.strategies.polyhedral import result_of
from spectrapoly.core.strategies.task import Task

SHARE_OF_TIME = 0.7
"""Of a time limit, for the image itself. The rest is for an approximation, if it is not found by then."""

PROOF_FACETS = 1000
"""A larger image is certified as any other set."""

_FEW_PROGRAMMES = 150  # an image that takes no more is found whole, if its model is small
_NAMED_ROWS = 3


class Enumeration(Strategy):
    """Nothing is hidden and the rows are few, so the exact engine lists the vertices."""

    name = "enumeration"

    def without_search(self, attempt: Attempt) -> Result:
        return _exactly(attempt, lambda work: _enumerated(attempt, work))


@dataclass(frozen=True)
class RationalStrategy(Strategy):
    """The convex hull method on an exact simplex method, where doubles cannot tell."""

    effort: float = 1.0
    """In multiples of what is cheap, for a request that does not ask for exact work."""

    @property
    def name(self) -> str:
        return "rational" if self.effort == 1 else "rational, at length"

    def without_search(self, attempt: Attempt) -> Result:
        def image(work: ExactWork) -> LinearImage:
            most = self.effort * affordable_programmes(work.form)
            if attempt.wants_image:
                most = 10 * attempt.run.budget.vertices
            elif attempt.margin:
                most = max(most, PROOF_FACETS)
            return _unless_rounding_decides(attempt, lambda: work.from_scratch(most))

        return _exactly(attempt, image, self.effort)


def is_small(task: Task, effort: float = 1.0) -> bool:
    """Whether exact work is possible, and likely to be cheap or to take at most so many times that."""
    programmes = effort * affordable_programmes(ConicForm.of_linear(task.convex))
    return task.shared.rationals is not None and programmes >= _FEW_PROGRAMMES


def image_if_cheap(task: Task) -> Result | None:
    """The exact image, if finding it takes about a second at most."""
    attempt = Attempt.of(replace(task, wants_image=True), RationalStrategy())
    work = _work(attempt)
    with suppress(TooLarge, NumericalError):
        if can_be_enumerated(work.form):
            return result_of(attempt, _enumerated(attempt, work))
        if is_small(attempt) and not work.form.is_rounded:
            return result_of(attempt, work.from_scratch(affordable_programmes(work.form)))
    return None


def small_image(attempt: Attempt, store: LinearStore) -> Result | None:
    """The result from the exact image, if both it and its model are small."""
    if is_small(attempt):
        with suppress(TooLarge, OverBudget, NumericalError):
            image = _unless_rounding_decides(attempt, lambda: _work(attempt).from_scratch(_FEW_PROGRAMMES))
            return result_of(attempt, image, store.answers())
    return None


def finished(attempt: Attempt, image: LinearImage, store: LinearStore) -> LinearImage:
    """The exact image after the one in doubles, if a certificate needs it or it is cheap. Else that one."""
    if attempt.shared.rationals is None:
        return image
    most = attempt.run.budget.vertices
    if attempt.margin:
        return _unless_rounding_decides(attempt, lambda: _work(attempt, np.inf).after(image, most))
    if len(image.generators) + len(image.facets) <= affordable_programmes(store.form):
        with suppress(TooLarge, OverBudget, NumericalError):
            return _unless_rounding_decides(attempt, lambda: _work(attempt).after(image, most))
    return image


def _work(attempt: Attempt, effort: float = 1.0) -> ExactWork:
    assert attempt.shared.rationals is not None
    form = ConicForm.of_linear(attempt.convex)
    return ExactWork(form, attempt.slater_points(balancings(form)[0]).programs, attempt.shared.rationals, effort)


def _exactly(attempt: Attempt, find: Callable[[ExactWork], LinearImage], effort: float = 1.0) -> Result:
    """Exact work leaves no polyhedron when it is stopped, so it gets only a share of the time."""
    attempt.start_clock(SHARE_OF_TIME)
    is_asked_for = attempt.wants_image or attempt.margin
    try:
        return result_of(attempt, find(_work(attempt, np.inf if is_asked_for else effort)))
    except (TooLarge, OverBudget) as stop:
        attempt.shared.no_image = str(stop) or str(attempt.run.budget.too_large())
        raise TooLarge from stop


def _enumerated(attempt: Attempt, work: ExactWork) -> LinearImage:
    """Raises TooLarge for an empty or flat image of rounded data, so that the strategy in doubles goes first."""
    if not work.form.is_rounded or attempt.run.engine.exact:
        return work.by_enumeration(attempt.run.budget.vertices)
    with suppress(EmptySetError):
        if (image := work.by_enumeration(attempt.run.budget.vertices)).is_as_solid_as_stated(work.form):
            return image
    raise TooLarge


def _unless_rounding_decides(attempt: Attempt, find: Callable[[], LinearImage]) -> LinearImage:
    """The exact image must hold the points that have been found for nearby data."""
    store = attempt.shared.linear_store
    if store is None or not len(store.points) or not store.form.is_rounded or attempt.run.engine.exact:
        return find()
    with suppress(EmptySetError):
        if _holds_the_points(image := find(), store):
            return image
    form = ConicForm.of(attempt.convex)
    rows = np.unique(form.rows.row[is_rounded(form.rows.value)])[:_NAMED_ROWS]
    message = (
        "the rounding of the data decides the answer: with the floats exactly as given, the set is smaller "
        "than with numbers next to them. Give Fractions or integers, starting with "
        f"{'; '.join(map(form.constraint_name, rows.tolist()))}"
    )
    raise InputError(f"no certificate is made, since {message}") if attempt.margin else NumericalError(message)


def _holds_the_points(image: LinearImage, store: LinearStore) -> bool:
    rounded = image.in_doubles()[0]
    rows, points = np.vstack([rounded.facets, rounded.equations]), store.generators[store.is_point]
    terms = abs(rows) @ np.r_[1, store.terms()]
    directions = store.generators[~store.is_point]
    holds_directions = (rows @ directions.T >= -tolerances.VERIFY * abs(rows) @ abs(directions.T)).all()
    return bool(holds_directions and (rows @ points.T >= -tolerances.VERIFY * terms[:, None]).all())
