"""What both methods share: the backends, the budget, the counts and the reports of progress."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from spectrapoly.core.errors import NumericalError, OverBudget
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import complement, norms, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.oracle import Contacts, SetOracle
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.ports.stops import Stop
from spectrapoly.core.search.budget import Budget

log = logging.getLogger("spectrapoly")

GRACE = 1.0
"""The seconds that a small set gets for its set-up and first polyhedron, whatever the time limit."""

_LATE_HULL = 1.0  # seconds beyond the limit, for a hull call that a stopped search needs for its result
_BATCH = 64  # queries between two looks at the clock
_ATTEMPTS = 3
_APART = 1e-3  # the angle between the first cuts, unless the set has no wider one
_IDLE_CUT = 1e-3  # of a target's distance from its witness: so shallow a cut is a failed answer
_IRREGULAR = 0.02  # the share of noise in the directions of the first simplex


@dataclass(frozen=True, eq=False)
class Stage:
    """What a ``progress`` callback gets."""

    name: str
    """"cone" (K), "round" (adaptive), or "initial" (P0), "truncation" and "cut" (the published method)."""
    round: int
    """The number of the round."""
    vertices: int
    """How many the polyhedron has now."""
    error: float
    """The distance bound of the worst vertex; for "cone" the bound of δ. Infinite while unknown."""
    _build: Callable[[], Polyhedron] = field(repr=False)
    solves: int = 0
    """How many have been made so far."""
    solves_left: int | None = None
    """An estimate of how many more are needed, if one can be made."""

    @cached_property
    def polyhedron(self) -> Polyhedron:
        """The stage's polyhedron, built when first asked for."""
        return self._build()


@dataclass(eq=False)
class RunState:
    """What all parts of one run share."""

    solver: Solver
    engine: PolyhedronEngine
    budget: Budget = field(default_factory=Budget)
    progress: Callable[[Stage], object] | None = None
    rounds: int = 0
    queries: int = 0
    stop: Stop | None = None
    """What ended the search early, if anything did."""
    on_candidate: Callable[[Callable[[], Any]], None] | None = None
    """Gets, in each round, a way to make the search's candidate so far."""
    least_batch: int = 1
    """How many solves the caller can make at once, so that a search without vertices should fill its batches."""

    def __post_init__(self) -> None:
        self.unlimited_engine, self.is_winding_up = self.engine, False
        if self.budget.time_limit is not None:
            self.engine = self.engine.within(np.inf, self._check_hull_time)
        self._earlier_takeovers = self.engine.takeovers

    def _check_hull_time(self) -> None:
        lateness = _LATE_HULL if self.is_winding_up else 0.0
        if time.time() >= (deadline := self.budget.deadline(GRACE, lateness=lateness)).moment:
            raise OverBudget(deadline.reason)

    @property
    def takeovers(self) -> int:
        return self.engine.takeovers - self._earlier_takeovers

    @property
    def was_interrupted(self) -> bool:
        """Whether Ctrl-C has come, even if the search has then needed no further solve."""
        has_stopped_it = self.stop is not None and self.stop.kind == "interrupt"
        return has_stopped_it or isinstance(self.solver.held_stop, KeyboardInterrupt)

    def show_progress_in_units(self, scale: Array) -> None:
        """From now on the search is for the set x / scale, and the user is still to see polyhedra in x."""
        show = self.progress
        if show is not None:
            self.progress = lambda stage: show(replace(stage, _build=lambda: stage.polyhedron.stretched(scale)))

    def report(
        self, name: str, vertices: int, error: float, build: Callable[[], Polyhedron], solves_left: int | None = None
    ) -> None:
        log.debug("%s %d: %d vertices, error %.3g", name, self.rounds, vertices, error)
        if self.progress is not None:
            self.progress(Stage(name, self.rounds, vertices, error, build, self.solver.solves, solves_left))

    def offer(self, candidate: Callable[[], Any]) -> None:
        if self.on_candidate is not None:
            self.on_candidate(candidate)

    @contextmanager
    def against_the_clock(self) -> Iterator[None]:
        """There is a polyhedron to fall back on, so the time limit holds with no grace."""
        lenient, self.solver.deadline = self.solver.deadline, self.budget.deadline()
        try:
            yield
        finally:
            self.solver.deadline = lenient

    @contextmanager
    def extra_time(self, seconds: float) -> Iterator[None]:
        """Within this block, the time limit is so many seconds from now."""
        budget, self.budget = self.budget, self.budget.extended(seconds)
        try:
            yield
        finally:
            self.budget = budget

    @contextmanager
    def winding_up(self) -> Iterator[None]:
        """While a stopped search is turned into a result, nothing is reported, and only a long hull call is ended."""
        listeners = self.progress, self.on_candidate
        self.progress = self.on_candidate = None
        before, self.is_winding_up = self.is_winding_up, True
        try:
            with self.solver.winding_up():
                yield
        finally:
            self.progress, self.on_candidate = listeners
            self.is_winding_up = before

    def ask(self, query: Callable[[Array], Contacts], rows: Array, timed: bool = False) -> Contacts:
        """Put a batch to a set. An answer with NaN in it counts as no answer."""
        self.queries += len(rows)
        if timed and self.budget.time_limit is not None and len(rows):
            contacts = self._in_batches(query, rows)
        else:
            contacts = query(rows)
        if not np.isfinite(contacts.points.sum() + contacts.cuts.sum()):
            broken = ~np.isfinite(contacts.points.sum(axis=1) + contacts.cuts.sum(axis=1))
            contacts.points[broken], contacts.cuts[broken] = 0, np.eye(contacts.cuts.shape[1])[0]
        return contacts

    def _in_batches(self, query: Callable[[Array], Contacts], rows: Array) -> Contacts:
        parts = []
        with self.against_the_clock():
            for start in range(0, len(rows), _BATCH):
                self.budget.check_time()
                parts.append(query(rows[start : start + _BATCH]))
        return Contacts.join(parts)

    def shoot(self, oracle: SetOracle, directions: Array, timed: bool = False) -> Contacts:
        """Ray queries for rays that leave the set, asked again where the cut misses the point."""
        contacts = self.ask(oracle.rays, directions, timed)
        for _ in range(_ATTEMPTS - 1):
            slack = 1 + np.einsum("ij,ij->i", contacts.cuts[:, 1:], contacts.points[:, : oracle.dimension])
            failed = np.flatnonzero(slack > 10 * tolerances.SOLVED)
            if not len(failed):
                break
            again = self.ask(oracle.rays, directions[failed], timed)
            contacts.points[failed], contacts.cuts[failed] = again.points, again.cuts
        return contacts

    def probe(self, oracle: SetOracle, targets: Array, enough: float, timed: bool = False) -> Contacts:
        """For each target a point within ``enough``, or else a cut that removes it, if the oracle can."""
        contacts = self.ask(lambda v: oracle.nearest(v, enough), targets, timed)
        for _ in range(_ATTEMPTS - 1):
            distances = oracle.distances(contacts.points, targets)
            poor = np.flatnonzero(
                (distances > enough) & (oracle.depths(contacts.cuts, targets) < _IDLE_CUT * distances)
            )
            if not len(poor):
                break
            shots = self.ask(oracle.rays, targets[poor], timed)
            beyond = norms(shots.points[:, : oracle.dimension]) / np.maximum(norms(targets[poor]), tolerances.TINY)
            shots.points[:] /= np.maximum(beyond, 1)[:, None]
            oracle.improve(contacts, poor, shots, targets[poor])
        return contacts

    def support_cuts(self, oracle: SetOracle, normals: Array) -> Array:
        """The cuts of those support queries that have one."""
        cuts = self.ask(oracle.support, normals).cuts if len(normals) else oracle.known_cuts()[:0]
        return cuts[cuts[:, 1:].any(axis=1)]

    def usable(self, oracle: SetOracle, cuts: Array) -> Array:
        """The cuts as the engine should get them."""
        return oracle.shortened(cuts) if self.engine.exact else cuts

    def enclose(self, oracle: SetOracle, seeds: Array | None = None) -> Array:
        """Cuts whose normals span the space, so that their intersection has a vertex.

        The directions are fixed but irregular, since symmetric cuts make degenerate vertices.
        """
        k = oracle.dimension
        directions = np.random.default_rng(k).standard_normal((k + 1, k))
        directions = unit(
            np.linalg.svd(directions - directions.mean(axis=0), full_matrices=False)[0] + _IRREGULAR * directions
        )
        cuts = oracle.known_cuts() if seeds is None else seeds
        for attempt in range(k + _ATTEMPTS):
            if attempt or not len(cuts):
                shots = self.ask(oracle.rays, directions).cuts
                cuts = np.vstack([cuts, shots[np.einsum("ij,ij->i", shots[:, 1:], directions) < -tolerances.CLEAR]])
            free = complement(span(unit(cuts[:, 1:]), _APART if attempt <= k else tolerances.SAME))
            if not len(free):
                return self.usable(oracle, cuts)
            directions = np.vstack([free, -free])
        raise NumericalError("no boundary is found along a line that must cross one")
