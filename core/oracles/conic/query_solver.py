"""Repaired answers to queries, in the user's coordinates. Where one loses too much, the units or the solver change."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, fields

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.audit.existence import Guess
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.hints import Hints
from spectrapoly.core.oracles.conic.queries import Query
from spectrapoly.core.oracles.conic.repair import feasible_points, valid_cuts
from spectrapoly.core.oracles.conic.rescaling import rescaled
from spectrapoly.core.oracles.conic.workspace import Workspace
from spectrapoly.core.oracles.duals import DualPool, Source
from spectrapoly.core.ports.solver import Solver

_MOST_RESCALINGS = 10  # for one batch
_SURROUNDINGS = 2500.0  # the least region that new units are fitted to, in multiples of the acceptable duality gap
_CHANGED = 30.0  # units that differ by this factor are worth another try
_MOST_MOVES = 3  # towards good answers that lie far from the workspace
_TOLERABLE = 5.0  # times the acceptable duality gap: such a duality gap is put up with where new units do not help
_PATIENCE = 8  # batches on which nothing helped


@dataclass(frozen=True, eq=False)
class Repaired:
    """One row for each query."""

    points: Array
    """Feasible points z."""
    normals: Array
    """normal · x ≤ offset holds on the set. The normal has length 1, or is 0 where there is no cut."""
    offsets: Array
    duality_gaps: Array
    """See `Query.duality_gaps`."""
    rough: Array
    """The solver's own points z, or NaN."""
    duals: Array
    """Those of the cuts, for the program's rows."""

    @staticmethod
    def join(parts: list[Repaired]) -> Repaired:
        return Repaired(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Repaired)))

    def __getitem__(self, rows: Array) -> Repaired:
        return Repaired(*(getattr(self, field.name)[rows] for field in fields(Repaired)))

    def improve(self, rows: Array, other: Repaired) -> Array:
        """Take over the better ones of the answers to these rows. Returns which are much better."""
        before, better = self.duality_gaps[rows], other.duality_gaps < self.duality_gaps[rows]
        for field in fields(Repaired):
            getattr(self, field.name)[rows[better]] = getattr(other, field.name)[better]
        return other.duality_gaps < before / 2


@dataclass(eq=False)
class QuerySolver:
    """The image of a closed program."""

    workspace: Workspace
    solver: Solver
    accuracy: float
    """The duality gap that is acceptable."""
    hints: Hints | None = None
    """What an earlier run has found."""
    _choice: int = 0
    """Which of the oracle's solvers has done best."""
    _lenient: bool = False
    """Whether new units have failed to help."""
    _moves: int = 0
    _failures: int = 0

    def __post_init__(self) -> None:
        self._low = self._high = self.workspace.centre  # the box of the points z that were found
        self.set_up_points: list[Array] = []
        """The points z of the solves in `ask_unless_known`."""
        self._dual_pool = DualPool(len(self.workspace.program.image) + 1)

    def source(self) -> Source:
        """The cuts of all answers so far."""
        program, normal = self.workspace.program, self.workspace.interior_normal
        inner = self.workspace.dual[: program.system.cones.length]
        slater_row = np.r_[inner @ program.slacks(0 * self.workspace.centre) + normal @ program.image[:, 0], -normal]
        slater = Guess(program.system.stated_duals(inner[None])[0])

        def duals(indices: Array) -> Array:
            return program.system.stated_duals(self._dual_pool.proofs(indices))

        return Source(self._dual_pool.cuts, duals, slater_row, slater, lack_multipliers=False, key=self._dual_pool)

    def ask(self, query: Query, rows: Array) -> Repaired:
        answers = self._attempt(self.workspace, query, rows, self._choice)
        if self._failures >= _PATIENCE or self.solver.is_spent:
            return answers
        with self.solver.holding_stops():
            with suppress(NumericalError):
                if len(self._poor(answers)):
                    self._rescale(query, rows, answers)
                else:
                    self._follow(answers.points)
            self._lenient |= bool(len(self._poor(answers)))
            self._second_opinions(query, rows, answers)
            self._failures += bool(len(self._poor(answers)))
        return answers

    def ask_for_the_set_up(self, query: Query, normals: Array) -> Repaired:
        """`ask_unless_known`, in parts between which a checkpoint may be written."""
        return Repaired.join([self.ask_unless_known(query, normals[part]) for part in self.solver.parts(len(normals))])

    def ask_unless_known(self, query: Query, normals: Array) -> Repaired:
        """`ask` for support queries, which repeats none of an earlier run."""
        known = [self._known_answer(query, normal) for normal in normals]
        is_new = np.array([answer is None for answer in known])
        if not is_new.any():
            return Repaired.join([answer for answer in known if answer is not None])
        solved = self.ask(query, normals[is_new])
        self.set_up_points.append(solved.points[np.isfinite(solved.offsets)])
        places = np.cumsum(is_new) - 1
        return Repaired.join([answer or solved[places[[i]]] for i, answer in enumerate(known)])

    def _known_answer(self, query: Query, normal: Array) -> Repaired | None:
        """An earlier run's cut in this direction, with the farthest of its points, if they are close enough."""
        if self.hints is None or (cut := self.hints.cut_near(normal)) is None:
            return None
        normals, offsets = cut[0][None], np.array([cut[1]])
        images = self.workspace.program.images(self.hints.points)
        best = [np.argmax(images @ cut[0])]
        gaps = query.duality_gaps(normal[None], images[best], normals, offsets)
        if not gaps[0] <= self.accuracy:
            return None
        no_dual = np.zeros((1, self.workspace.program.system.cones.length))  # the earlier run's answers hold it
        return Repaired(self.hints.points[best], normals, offsets, gaps, self.hints.points[best], no_dual)

    def cut_near(self, dual: Array, other: QuerySolver) -> tuple[Array, float]:
        """The cut of a rough dual of the program's rows, with no solve. ``other`` has found points of the same z."""
        scaled = dual @ self.workspace.scaled.to_stated
        [normal], [offset], _ = self._cuts(
            self.workspace, scaled[None], np.ones(1, dtype=bool), other._extent(self.workspace)
        )
        return normal, float(offset)

    def lacking(self, answers: Repaired) -> Array:
        """Which answers lose too much."""
        return ~(answers.duality_gaps <= self.accuracy * (_TOLERABLE if self._lenient else 1))

    def _poor(self, answers: Repaired) -> Array:
        return np.flatnonzero(self.lacking(answers))

    def _follow(self, points: Array) -> None:
        """Move the workspace to a batch of good answers, if they all lie far from it."""
        if len(points) > 1 and self._moves < _MOST_MOVES and self.workspace.is_far(points).all():
            self._moves += 1
            self.workspace = rescaled(self.workspace, points, _SURROUNDINGS * self.accuracy, self.solver)

    def _rescale(self, query: Query, rows: Array, answers: Repaired) -> None:
        """Fit the units to the poor answers, or to the worst alone, and ask again, as long as that gets somewhere."""
        latest, rough, alone = self.workspace, answers.rough.copy(), False
        for _ in range(_MOST_RESCALINGS):
            if not len(poor := self._poor(answers)):
                return
            chosen = poor[[np.argmax(answers.duality_gaps[poor])]] if alone else poor
            samples = self._samples(latest, query, rows[chosen], rough[chosen])
            if not len(samples):
                return
            previous, latest = latest, rescaled(latest, samples, _SURROUNDINGS * self.accuracy, self.solver)
            again = self._attempt(latest, query, rows[poor], self._choice)
            rough[poor] = again.rough
            if answers.improve(poor, again).any():
                if 2 * len(chosen) >= len(rows):  # units that fit a few answers would spoil the others
                    self.workspace = latest
            elif not _differ(previous, latest):
                if len(chosen) == 1:
                    return
                alone = True

    def _samples(self, workspace: Workspace, query: Query, rows: Array, rough: Array) -> Array:
        """The rough points, with the answers to easier queries in place of those that are missing."""
        missing = np.isnan(rough).any(axis=1)
        if missing.any() and (easier := query.eased(workspace, rows[missing])) is not None:
            rough[missing] = self._attempt(workspace, query, easier, self._choice).rough
        return rough[~np.isnan(rough).any(axis=1)]

    def _second_opinions(self, query: Query, rows: Array, answers: Repaired) -> None:
        """Try the oracle's other solvers. One that does much better on most of a batch goes first from then on."""

        def ask(choice: int, poor: Array) -> Array:
            gained = answers.improve(poor, self._attempt(self.workspace, query, rows[poor], choice))
            if gained.sum() > max(len(rows) / 2, 1):
                self._choice = choice
            return self._poor(answers)

        choices = range(len(self.solver.oracle.choices(self.workspace.linear_part)))
        self.solver.ask_in_turn([choice for choice in choices if choice != self._choice], self._poor(answers), ask)

    def _attempt(self, workspace: Workspace, query: Query, rows: Array, choice: int) -> Repaired:
        points, duals = np.zeros((len(rows), len(workspace.centre))), np.zeros((len(rows), len(workspace.slack)))
        answered, endless = np.zeros((2, len(rows)), dtype=bool)
        for i, solution in enumerate(self.solver.as_far_as_possible(query.problems(workspace, rows), choice)):
            endless[i] = query.may_be_endless and solution.status == "unbounded"
            if (pair := solution.finite()) is not None:
                points[i], duals[i], answered[i] = pair[0][: points.shape[1]], pair[1][: duals.shape[1]], True
        feasible = feasible_points(workspace, points)
        self._low, self._high = (
            np.vstack([self._low, feasible]).min(axis=0),
            np.vstack([self._high, feasible]).max(axis=0),
        )
        turned = duals @ workspace.scaled.port.turn
        normals, offsets, duals = self._cuts(workspace, turned, answered, self._extent(workspace))
        duality_gaps = query.duality_gaps(rows, workspace.program.images(feasible), normals, offsets)
        rough = np.where(answered[:, None], workspace.stated(points), np.nan)
        return Repaired(feasible, normals, offsets, np.where(endless, 0.0, duality_gaps), rough, duals)

    def _extent(self, workspace: Workspace) -> Array:
        """How far the points z that were found reach from a workspace's centre."""
        return np.maximum(self._high - workspace.centre, workspace.centre - self._low)

    def _cuts(self, workspace: Workspace, rough: Array, is_given: Array, extent: Array) -> tuple[Array, Array, Array]:
        """`valid_cuts`, which also go into the pool of duals."""
        normals, offsets, duals = valid_cuts(workspace, rough, extent)
        normals[~is_given], offsets[~is_given] = 0, np.inf
        self._dual_pool.add(np.c_[offsets, -normals][offsets < np.inf], duals[offsets < np.inf])
        return normals, offsets, duals


def _differ(one: Workspace, other: Workspace) -> bool:
    ratios = np.maximum(norms(one.image), tolerances.TINY) / np.maximum(norms(other.image), tolerances.TINY)
    return bool(max(ratios.max(), 1 / ratios.min()) > _CHANGED)
