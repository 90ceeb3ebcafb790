"""The one loop over strategies that a set's queries and `verify` share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Generic, TypeVar

from spectrapoly.core.strategies.loop import Way, trials

SetUp = TypeVar("SetUp")


class SetUps(Generic[Way, SetUp]):
    """The set-ups of one set by several strategies. Each is made when it is first needed, and is then kept."""

    def __init__(self, strategies: Iterable[Way], set_up: Callable[[Way], list[SetUp]]) -> None:
        self._strategies, self._set_up = iter(strategies), set_up
        self.made: list[SetUp] = []
        self.failure: Exception | None = None
        """The first failure of any strategy."""

    def __iter__(self) -> Iterator[SetUp]:
        """Those that have been made, and then new ones. A strategy whose set-up fails is passed over."""
        yield from list(self.made)
        for trial in trials(self._strategies, self._set_up):
            if trial.value is None:
                self.note(trial.failure)
            else:
                self.made += trial.value
                yield from trial.value

    def note(self, failure: Exception | None) -> None:
        """Keep a failure, if it is the first."""
        if self.failure is None:
            self.failure = failure
