"""The one loop that tries strategies, and logs each attempt with its time and its reason."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np

from spectrapoly.core.errors import InputError, NumericalError, OverBudget, TooLarge
from spectrapoly.core.search.run import log

_ROUNDED_UP = 1.1  # so that a figure printed with two digits is no smaller than the true one


class BelowResolution(InputError):
    """ε is smaller than doubles can deliver."""

    def __init__(self, eps: float, resolution: float, is_final: bool = True) -> None:
        super().__init__(
            f"eps = {eps:g} is below what floating point can resolve for this set; the smallest that works is "
            f"{_ROUNDED_UP * resolution:.1e}"
        )
        self.resolution, self.is_final = resolution, is_final
        """The size of a bounded set is its own. That of an unbounded one depends on the strategy."""


class Named(Protocol):
    @property
    def name(self) -> str: ...


Way = TypeVar("Way", bound=Named)
Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Trial(Generic[Way, Value]):
    """What came of one strategy: a value, or a failure that another strategy may not meet."""

    subject: Way
    """The strategy or the attempt."""
    value: Value | None = None
    failure: NumericalError | BelowResolution | None = None


def trials(
    ways: Iterable[Way], work: Callable[[Way], Value], verdict: Callable[[Value], str] = lambda _: "done"
) -> Iterator[Trial[Way, Value]]:
    """Do the work by one strategy after another, as long as the caller asks. A strategy that is too expensive is passed
    over."""
    for way in ways:
        started, trial = time.perf_counter(), None
        try:
            with numerical_errors():
                value = work(way)
            trial, outcome = Trial[Way, Value](way, value), verdict(value)
        except (NumericalError, BelowResolution) as failure:
            trial, outcome = Trial(way, failure=failure), f"failed: {failure}"
        except TooLarge:
            outcome = "passed over: it would take too long"
        except OverBudget as stop:
            log.info("route %s, %.3g s: %s", way.name, time.perf_counter() - started, stop)
            raise
        log.info("route %s, %.3g s: %s", way.name, time.perf_counter() - started, outcome)
        if trial is not None:
            yield trial


def first_success(ways: Iterable[Way], work: Callable[[Way], Value]) -> Value:
    """The value by the first strategy that gives one. Else the first failure is raised."""
    failures = []
    for trial in trials(ways, work):
        if trial.value is not None:
            return trial.value
        if trial.failure is not None:
            failures.append(trial.failure)
    raise failures[0] if failures else NumericalError("no strategy gives an answer")


@contextmanager
def numerical_errors() -> Iterator[None]:
    """Report a failed factorisation as the library's own error, and keep NumPy's warnings quiet."""
    try:
        with np.errstate(all="ignore"):
            yield
    except np.linalg.LinAlgError as error:
        raise NumericalError(f"a matrix factorisation failed on these data: {error}") from error
