"""The loop of the adaptive method: cut in rounds, and refine only the vertices of Q + K. See docs/method.md.

Q is the intersection of the cuts, and K a cone about the set's recession cone. `Benson` and `Sandwich` differ in how
they find the cuts for a round.

All is in the oracle's coordinates u, in which the set is about round and has 0 inside it. A point may carry the
values w of the model's other variables too, and is then written (u, w). The cut 1 + h · u ≥ 0 is the row (1, h).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from spectrapoly.core.errors import Undecided
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import ConvexCombinations
from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import paired_dots, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.embedding import Embedding, GivenCone
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.search.candidate import Candidate, polyhedron_of
from spectrapoly.core.search.outer_approximation import OuterApproximation
from spectrapoly.core.search.recession import OuterCone, measure, tight_cone, wide_cone
from spectrapoly.core.search.rounds import choose
from spectrapoly.core.search.run import RunState
from spectrapoly.core.search.search import Questions

_ROUNDS_IN_DOUBT = 6  # with an unknown recession cone, try this long to show that the set is bounded


@dataclass(frozen=True, eq=False)
class Iterate:
    """The intersection Q of the cuts, and the polyhedron that it stands for."""

    intersection: OuterApproximation
    """Q."""
    stray: Array
    """The indices of those generators of Q that are rays outside K. Each must be cut off."""
    outer: OuterApproximation
    """Q + K once no ray is stray; until then Q."""
    corners: Array
    """The indices of those generators of Q that are the vertices of ``outer``."""

    @cached_property
    def vertices(self) -> Array:
        return self.intersection.vertices(self.corners)


@dataclass(frozen=True, eq=False)
class Witnessed:
    """A point of the set for each of some vertices."""

    witnesses: Array | ConvexCombinations
    """Points (u, w), or convex combinations of the pool's generators."""
    errors: Array
    """Their distances from the vertices."""


@dataclass(eq=False)
class Cutting(ABC):
    """A `Search` that cuts an outer approximation until each of its vertices is within ε of the set."""

    run: RunState
    embedding: Embedding
    eps: float
    delta: float
    given: GivenCone | None = None
    """The recession cone, if it is known to be polyhedral. Every cut then keeps it, and there is no K."""
    keep_margin: bool = False
    """Whether the result must have K as its recession cone, as a certificate needs."""
    within: Array | None = None
    """Valid cuts that the result must keep, so that no step may lay its cuts anew."""
    cone: OuterCone | None = None
    """K; None for a bounded set."""
    history: list[OuterApproximation] = field(default_factory=list)
    """The first outer approximation and the latest ones, to fall back on."""
    current: Iterate | None = None
    """Where the rounds have come to. None before the start, and for a set that is a cone, which needs no rounds."""
    _has_dropped_slivers: bool = False

    @abstractmethod
    def first_cuts(self) -> Array:
        """Cuts whose normals span the space."""

    @abstractmethod
    def next_cuts(self, iterate: Iterate) -> Array | Questions:
        """For an iterate with no stray ray: the cuts of one round, or the solves that are needed to find them.

        There is no cut if every vertex is within ε.
        """

    @abstractmethod
    def witnessed(self, iterate: Iterate) -> Witnessed:
        """For its vertices, however far they are."""

    def started(self, iterate: Iterate) -> Iterate:
        """A better iterate to start the rounds from."""
        return iterate

    def solves_left(self, error: float) -> int | None:
        """An estimate of the solves that will take this error down to ε, if the search can make one."""
        return None

    def may_have_slivers(self, iterate: Iterate) -> bool:
        """Whether a solver's noise may have made facets of next to no width, which can be dropped."""
        return True

    def finished(self, iterate: Iterate) -> Iterate:
        """An iterate with fewer facets, for one that meets the bounds."""
        return iterate

    def forget(self) -> None:  # noqa: B027 (most searches keep nothing by row number)
        """Called when the outer approximation's rows get new numbers."""

    def propose(self) -> Questions | None:
        """Cut with the answers that are known, until further solves are needed or the bounds hold."""
        if not self.history:
            self._start()
        if self.current is None:
            return None
        questions = self.advance()
        if questions is None and self._drop_slivers():
            questions = self.advance()
        return questions

    def candidate(self) -> Candidate:
        """The polyhedron of a search that is done."""
        if self.current is None:
            assert self.cone is not None and self.apex is not None
            return self.cone.placed_at(self.apex, self.embedding.oracle.scales)
        return self.tightest(self.finished(self.current))

    def _start(self) -> None:
        self.history.append(OuterApproximation.of_cuts(self.first_cuts(), self.run.engine))
        self.fix_cone()
        if self.cone is None or self.apex is None:
            self.current = self.started(self.iterate(self.history[-1]))

    def advance(self) -> Questions | None:
        """Make rounds of cuts. Returns the solves that the next needs, or None if no ray is stray and no vertex far."""
        assert self.current is not None
        while True:
            iterate = self.current
            cuts = self.cuts_for_rays(iterate) if len(iterate.stray) else self.next_cuts(iterate)
            if isinstance(cuts, Questions):
                return cuts
            if len(cuts):
                self.current = self.cut(iterate, cuts)
                continue
            # The engine may have lost a vertex. If the check finds one, the rounds go on.
            self.current = self.iterate(iterate.intersection.checked(self.run.engine))
            is_unchanged = self.current.intersection.generators is iterate.intersection.generators
            if is_unchanged and np.array_equal(self.current.corners, iterate.corners):
                return None

    def _drop_slivers(self) -> bool:
        """A solver's cut at a corner or an edge of the set shaves off its own noise. Such cuts are dropped, once.

        Returns whether there were any.
        """
        assert self.current is not None
        if self._has_dropped_slivers or not self.may_have_slivers(self.current):
            return False
        self._has_dropped_slivers = True
        approximation, slivers = self.current.intersection, self.current.intersection.slivers()
        cuts = approximation.rows[1:][(approximation.active & ~slivers)[1:]]
        if not slivers[1:].any() or len(span(unit(cuts[:, 1:]))) < self.embedding.oracle.dimension:
            return False
        if self.given is not None:
            cuts = np.vstack([cuts, approximation.rows[1:][(slivers & approximation.along_rays)[1:]]])
        self.forget()
        self.current = self.iterate(OuterApproximation.of_cuts(cuts, self.run.engine))
        return True

    @cached_property
    def apex(self) -> Array | None:
        return self.embedding.oracle.apex()

    @cached_property
    def given_rays(self) -> Array:
        """The rays of the given cone, in the coordinates u."""
        rays = self.embedding.axes[:0] if self.given is None else self.given.rays
        return unit(rays @ self.embedding.axes.T / self.embedding.oracle.scales)

    def fix_cone(self) -> None:
        """A set that is a cone has one vertex whatever K is, so it needs no margin."""
        if self.given is None and self.cone is None and self.embedding.cone is not None:
            plain = self.apex is not None and not self.keep_margin and self.embedding.oracle.dimension > 1
            self.cone = (tight_cone if plain else wide_cone)(self.run, self.embedding.cone, self.delta)
            self.run.report("cone", 1, self.cone.gap, partial(self.cone.polyhedron, self.embedding))

    def iterate(self, approximation: OuterApproximation) -> Iterate:
        stray = np.flatnonzero(~approximation.finite & (self.given is None))
        if self.cone is not None:
            rays, facets = self.cone.normalised(self.embedding.oracle.scales)
            stray = stray[(approximation.generators[stray, 1:] @ facets.T < -tolerances.RESOLUTION).any(axis=1)]
            if not len(stray):
                return Iterate(approximation, stray, *approximation.plus(rays, facets, self.run.engine))
        return Iterate(approximation, stray, approximation, np.flatnonzero(approximation.finite))

    def cuts_for_rays(self, iterate: Iterate) -> Array:
        """A ray outside K leaves the set, and the cut where it leaves removes it."""
        self.run.budget.check_time()
        rays = unit(iterate.intersection.generators[iterate.stray, 1:])
        cuts = self.exit_cuts(rays)
        slopes = -np.einsum("ij,ij->i", unit(cuts[:, 1:]), rays)
        if self.embedding.doubt and (self.run.rounds >= _ROUNDS_IN_DOUBT or slopes.max() <= tolerances.CLEAR):
            raise Undecided(self.embedding.doubt)
        return choose(
            self.run, iterate.intersection, iterate.stray, self.run.usable(self.embedding.oracle, cuts), slopes
        )

    def exit_cuts(self, rays: Array) -> Array:
        return self.run.shoot(self.embedding.oracle, rays, timed=True).cuts

    def reached(self, iterate: Iterate, errors: Array) -> None:
        """Record an iterate whose errors are known: to fall back on, for the user to see, and for a checkpoint."""
        if self.history[-1] is not iterate.intersection:
            self.history.append(iterate.intersection)
        error = float(errors.max())
        self.run.report("round", len(errors), error, partial(self.polyhedron, iterate), self.solves_left(error))
        self.run.offer(lambda: self.candidate_of(self.iterate(iterate.intersection.checked(self.run.engine))))

    def cut(self, iterate: Iterate, cuts: Array) -> Iterate:
        """Make the cuts, or as many of the first ones as the budget has room for."""
        run = self.run
        run.rounds += 1
        del self.history[1:-2]
        while len(cuts):
            after = self.iterate(iterate.intersection.cut(cuts, run.engine, run.budget))
            run.budget.check_size(len(after.corners), len(after.stray), self.embedding.oracle.dimension)
            if len(after.corners) <= run.budget.vertices:
                if len(iterate.stray) and len(after.stray):
                    self.history.append(after.intersection)
                    run.budget.check_rays(len(after.stray))
                return after
            cuts = cuts[: len(cuts) // 2 if run.budget.max_vertices else 0]
        raise run.budget.too_large()

    def movable(self, cuts: Array) -> tuple[Array, Array]:
        """The cuts that may slide, and others that keep the recession cone meanwhile: for K, just outside its polar."""
        if self.cone is None:
            is_side = (unit(cuts[:, 1:]) @ self.given_rays.T <= tolerances.SAME).any(axis=1)
            return cuts[~is_side], cuts[is_side]
        facets = self.cone.normalised(self.embedding.oracle.scales)[1]
        normals = facets - tolerances.VERIFY * unit(facets.sum(axis=0)) * (len(facets) > 1)
        return cuts, self.run.ask(self.embedding.oracle.support, -normals).cuts

    def polyhedron(self, iterate: Iterate) -> Polyhedron:
        return polyhedron_of(self.embedding, iterate.outer, self.eps)

    def candidate_of(self, iterate: Iterate) -> Candidate:
        """The iterate with its bounds, whatever they are."""
        witnesses = self.witnessed(iterate).witnesses
        if self.given is not None:
            return Candidate(iterate.outer, witnesses, 0.0, exact_rays=self.given.rays)
        if self.cone is not None and iterate.outer is not iterate.intersection:
            return Candidate(iterate.outer, witnesses, self.cone.gap, self.cone.directions.lifts)
        rays = iterate.outer.generators[~iterate.outer.finite, 1:]
        return Candidate(iterate.outer, witnesses, *measure(self.run, self.embedding, rays))

    def tightest(self, iterate: Iterate) -> Candidate:
        """Q itself if it meets the bounds with no more generators, as a polyhedron does; else Q + K."""
        candidate, q = self.candidate_of(iterate), iterate.intersection
        if self.cone is not None and not self.keep_margin and len(q.generators) <= len(iterate.outer.generators):
            plain = replace(iterate, outer=q, corners=np.flatnonzero(q.finite))
            if not self._has_blurred_rays(q) and self.is_within_eps(plain):
                return min(self.candidate_of(plain), candidate, key=lambda each: each.gap)
        return candidate

    def _has_blurred_rays(self, approximation: OuterApproximation) -> bool:
        """Whether a solver's noise tilts a facet away from a flat recession cone, by more than the audit allows."""
        rays, normals = (
            unit(approximation.generators[~approximation.finite, 1:]),
            unit(approximation.rows[approximation.active, 1:]),
        )
        scales = self.embedding.oracle.scales
        if not len(rays) or np.linalg.matrix_rank(rays, tolerances.SAME) == len(scales):
            return False
        row, ray = pairs_below(normals, rays, tolerances.SAME)
        slopes = paired_dots(unit(normals / scales), row, unit(rays * scales), ray)
        return bool(slopes.max(initial=0) > tolerances.PARALLEL)

    def is_within_eps(self, iterate: Iterate) -> bool:
        return bool(self.witnessed(iterate).errors.max() <= self.eps)

    def fallbacks(self) -> list[OuterApproximation]:
        """After the search was stopped: outer approximations that contain the set, the best first."""
        return self.history[::-1]

    def salvage(self, approximation: OuterApproximation) -> Candidate:
        """Raises NumericalError if the outer approximation cannot be shown valid."""
        return self.candidate_of(self.iterate(approximation.checked(self.run.engine)))
