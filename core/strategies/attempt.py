"""A strategy is one way to set a set up. An attempt is one task by one strategy, with all that it has made so far."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields

import numpy as np

from spectrapoly.core.auditors.auditor import Auditor
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.set_up_log import SetUpLog
from spectrapoly.core.oracles.embedding import Embedding
from spectrapoly.core.oracles.linear.presolve import Presolve
from spectrapoly.core.oracles.linear.support_solver import SupportSolver
from spectrapoly.core.oracles.linear.thinning import FoundImage
from spectrapoly.core.oracles.reduction import Reduction
from spectrapoly.core.results.result import Result
from spectrapoly.core.search.exploring import Exploration
from spectrapoly.core.search.search import Search
from spectrapoly.core.sets.convex import lift_of
from spectrapoly.core.strategies.loop import BelowResolution
from spectrapoly.core.strategies.task import Task

_ROUNDING_SHARE = 0.02  # of the resolution: what the audit usually adds to a distance


@dataclass(frozen=True, eq=False)
class Prepared:
    """A set that is ready for the search."""

    embedding: Embedding
    """The oracle that the search asks, and its place in the task's coordinates."""
    auditor: Auditor
    spent: float = 0.0
    """The share of ε that the strategy adds to the search's own bound."""
    needs_margin: bool = False
    """Whether the result must have a cone with a margin, since the set's own facets are too nearly parallel."""
    units: Array | None = None
    """The likely size of each stated variable."""


class Strategy(ABC):
    """The driver calls these methods in their order here.

    `ReducedStrategy` serves pencils and conic models, and `LinearStrategy` linear ones. Each method raises TooLarge
    where the strategy would be too expensive, and NumericalError where it fails.
    """

    @property
    @abstractmethod
    def name(self) -> str:
        """What users see as ``stats.route``."""

    @property
    def needs_solves(self) -> bool:
        """Whether even a spectrahedron costs a solve for each vertex."""
        return True

    def without_search(self, attempt: Attempt) -> Result | None:
        """The result, if it can be had with no search, as the image of a linear set may."""
        return None

    def set_up(self, attempt: Attempt) -> Prepared:
        """Set the set up for the search. A strategy whose `without_search` always gives a result need not."""
        raise NotImplementedError(f"the strategy {self.name} has no search")

    def improved(self, attempt: Attempt, result: Result) -> Result:
        """The search's result, or a better one if that is now cheap."""
        return result


@dataclass(eq=False)
class Attempt(Task):
    """A task together with one strategy. The fields after ``strategy`` are filled as the work goes on."""

    strategy: Strategy = field(kw_only=True)
    reserve: float = 1e-8
    """The share of the tolerances that the search leaves for the audit."""
    supports: SupportSolver | None = field(default=None, init=False)
    """For a `PolyhedralStrategy`: what solves the set's support problems, with its store."""
    presolve: Presolve | None = field(default=None, init=False)
    """For the same strategies: the recession cone, the lines and the affine hull."""
    image: FoundImage | None = field(default=None, init=False)
    """For the same strategies: the image itself, if it was found."""
    reduction: Reduction | None = field(default=None, init=False)
    """For a pencil or a conic model: the outcome of facial reduction."""
    set_up_log: SetUpLog = field(default_factory=SetUpLog, init=False)
    """For a conic model: the answers that were found on the way to that."""
    search: Search | Exploration | None = field(default=None, init=False)
    is_final: bool = field(default=False, init=False)
    """Whether no other strategy could improve on this one's result, though that misses the request."""
    after_hull_round: Callable[[int], None] = field(default=lambda points: None, init=False)
    """The convex hull method calls it with its count of points, so that the driver can show progress."""
    _prepared: Prepared | None = field(default=None, init=False)

    @staticmethod
    def of(task: Task, strategy: Strategy) -> Attempt:
        return Attempt(*(getattr(task, each.name) for each in fields(Task)), strategy=strategy)

    @property
    def name(self) -> str:
        return self.strategy.name

    def begin(self) -> None:
        """From now on, a checkpoint or a stop takes its answers from this attempt."""
        self.shared.latest_answers = self._answers_for_the_user

    def _answers_for_the_user(self) -> Answers | None:
        answers = self.answers() or self.earlier
        return None if answers is None else answers.stretched(self.units * np.ones(self.convex.dimension))

    def answers(self) -> Answers | None:
        """What its solves have shown so far, in the task's units. None before the first point."""
        if self.supports is not None:
            answers: Answers | None = self.supports.answers_so_far()
        elif self._prepared is not None:
            answers = self._prepared.auditor.answers()
        else:
            answers = self.set_up_log.answers()
        return answers if answers is not None and answers.is_point.any() else None

    def set_up(self) -> Prepared:
        """Have the strategy set the set up, unless it has."""
        if self._prepared is None:
            self._prepared = self.strategy.set_up(self)
        return self._prepared

    def set_up_for_search(self) -> Prepared:
        """`set_up`, and then raise BelowResolution if ε is too small for doubles."""
        embedding = self.set_up().embedding
        if self.eps < embedding.resolution:
            is_bounded = embedding.cone is None and not embedding.doubt
            rationals_may_help = lift_of(self.convex).is_linear
            raise BelowResolution(self.eps, embedding.resolution, is_final=is_bounded and not rationals_may_help)
        return self.prepared

    @property
    def prepared(self) -> Prepared:
        """What `set_up` has returned."""
        assert self._prepared is not None, "`set_up` comes first"
        return self._prepared

    @property
    def embedding(self) -> Embedding:
        return self.prepared.embedding

    @property
    def keep_margin(self) -> bool:
        """Whether the result's cone must have a margin about the set's, as a certificate needs too."""
        return self.margin > 0 or self.prepared.needs_margin

    @property
    def search_tolerances(self) -> tuple[float, float]:
        """The tolerances for the search, which leave room for what is added to its bounds afterwards."""
        share = 1 - self.margin - self.reserve
        eps = self.eps * (share - self.prepared.spent) - _ROUNDING_SHARE * self.embedding.resolution
        return eps, self.delta * share
