"""The published algorithms, line for line. docs/published-method.md lists the departures.

D. Dörfler, On the Approximation of Unbounded Convex Sets by Polyhedra, section 5.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spectrapoly.core.errors import NumericalError, Undecided
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, shortest_above, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.embedding import Part, ReducedEmbedding
from spectrapoly.core.oracles.oracle import Contacts, SetOracle
from spectrapoly.core.oracles.proximity import Directions
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.search.benson import Benson
from spectrapoly.core.search.candidate import Candidate, polyhedron_of
from spectrapoly.core.search.outer_approximation import OuterApproximation
from spectrapoly.core.search.recession import OuterCone, hull_of, wide_cone
from spectrapoly.core.search.rounds import KnownContacts, choose
from spectrapoly.core.search.run import RunState

_WELL_INSIDE = 0.01  # the margin of c, where that of the centre is 1
_WIDEST_BASE = 100.0  # a larger M shows that w is nearly on the boundary of the polar cone
_NEEDLE = 100.0  # the ratio of the longest axis to the shortest
_FAR_ORIGIN = 10.0  # times the height of the part of the set that matters


@dataclass(eq=False)
class Truncation:
    """The published search: it truncates the set, approximates the compact part, and adds an outer recession cone."""

    run: RunState
    embedding: ReducedEmbedding
    eps: float
    delta: float
    traces: Array | None
    """tr A1, …, tr An of the user's pencil; None for a shadow."""
    valid: OuterApproximation | None = None
    """The latest polyhedron that is known to contain the set."""
    cone: OuterCone | None = None

    def propose(self) -> None:
        """The published algorithms make their own queries, in `candidate`."""

    def candidate(self) -> Candidate:
        if self.embedding.doubt:
            raise Undecided(self.embedding.doubt)
        if self.embedding.cone is not None:
            return self.algorithm_2(self.embedding.cone)
        approximation, witnesses = self.compact_part(Part.whole(self.embedding))
        return Candidate(approximation, witnesses, 0.0)

    def algorithm_1(self, part: Part, eps: float, visible: bool) -> tuple[Part, OuterApproximation, Array]:
        """The cutting scheme. Returns the part about c, the polytope, and its vertices' witnesses."""
        run, embedding, k = self.run, part.embedding, part.embedding.oracle.dimension
        # line 1: (P1) for -e, e1, …, en
        basis = embedding.axes.T if k == len(embedding.origin) else np.eye(k)
        supports = self.supports(embedding.oracle, np.vstack([-basis.sum(axis=0), basis]) * embedding.oracle.scales)
        # line 3: the mean of the solutions, which may lie on the boundary
        c = supports.points.mean(axis=0)
        if embedding.margin(c) < _WELL_INSIDE:
            c = c / 2
        simplex, part = embedding.rows(supports.cuts), part.then(embedding.recentred(c))
        embedding, oracle, known = part.embedding, part.embedding.oracle, KnownContacts()
        # line 2
        cuts = embedding.cuts(simplex)
        polytope = OuterApproximation.of_cuts(run.usable(oracle, cuts / cuts[:, :1]), run.engine)
        while True:
            # line 6
            polytope = polytope.checked(run.engine)
            if not polytope.finite.all():
                raise NumericalError(f"the {run.solver.name} oracle's first bounds do not enclose the set")
            if len(polytope.generators) > run.budget.vertices and visible and self.valid is not None:
                raise run.budget.too_large()
            vertices = polytope.vertices(polytope.finite)
            # lines 7 to 10: (P2) and (D2), for the vertices that are new
            contacts = known.contacts(polytope.keys, vertices, partial(self.towards_centre, oracle, eps))
            # lines 11 and 13
            distances = oracle.distances(contacts.points, vertices)
            worst, kappa = np.argmax(distances, keepdims=True), float(distances.max())
            if visible:
                self.valid = self.valid if self.cone else _in_whole(part, polytope)
                run.report("cut", len(vertices), kappa, partial(self.shown, _in_whole(part, polytope)))
            # line 5
            if kappa <= eps:
                return part, polytope, contacts.points
            run.budget.check_time()
            run.budget.check_prospects(distances / eps, k, one_cut_a_round=True)
            # line 12
            run.rounds += 1
            cut = choose(run, polytope, worst, run.usable(oracle, contacts.cuts[worst]), distances[worst])
            polytope = polytope.cut(cut, run.engine)

    def algorithm_2(self, recession: ReducedEmbedding) -> Candidate:
        run, embedding, oracle = self.run, self.embedding, self.embedding.oracle
        # lines 1 and 2
        w, base = self.base(recession)
        # line 3
        corners, directions, kappa = base.origin[None], Directions.axis(base), 0.0
        if base.oracle.dimension:
            about_c, polytope, witnesses = self.algorithm_1(Part.whole(base), self.delta / 2, visible=False)
            corners = about_c.embedding.points(polytope.vertices(polytope.finite))
            directions = Directions.at(base, about_c.in_whole(witnesses))
            kappa = float(norms(corners - about_c.embedding.points(witnesses)).max())
        # line 4
        ball = np.vstack([np.eye(len(w)), -np.eye(len(w))]) * self.delta / 2
        rays = unit((corners[:, None] + ball @ self.user_axes()).reshape(-1, len(w)))
        # line 5, and the bound from the proof of the theorem
        gap = (kappa + self.delta / 2) / (1 + self.delta / 2)
        cone = self.cone = OuterCone.of(rays, hull_of(rays, run.engine), gap, directions)
        run.report("cone", 1, gap, partial(cone.polyhedron, embedding))
        rays, facets = cone.normalised(oracle.scales)

        # the second example: a cone needs K alone
        if (apex := oracle.apex()) is not None:
            return cone.placed_at(apex, oracle.scales)

        # the variant, lines 1 to 5
        supports = self.supports(oracle, -facets)
        initial = self.valid = OuterApproximation.of_cuts(run.usable(oracle, supports.cuts), run.engine)
        run.report("initial", int(initial.finite.sum()), np.inf, partial(self.shown, initial))
        heights = embedding.points(supports.points) @ (w @ embedding.axes)
        level = heights.max() if abs(heights.max()) > _FAR_ORIGIN * (np.ptp(heights) + self.eps) else 0.0
        alpha = min(heights.min() - level, 0) - self.eps
        while True:
            # lines 7 and 8
            polytope, witnesses = self.compact_part(embedding.part(w @ embedding.axes, level + alpha))
            # lines 9 and 10
            alpha *= 2
            outer, kept = polytope.plus(rays, facets, run.engine)
            run.report("truncation", len(kept), self.eps, partial(self.shown, outer))
            # line 11
            if self.contains_set(outer):
                return Candidate(outer, witnesses[kept], gap, cone.directions.lifts)

    def base(self, recession: ReducedEmbedding) -> tuple[Array, ReducedEmbedding]:
        """The unit vector w, and the embedding of M = rec C ∩ {w · x = -(1 + δ)}."""

        def cut_by(inward: Array) -> tuple[Array, ReducedEmbedding]:
            return -unit(inward), recession.section(unit(inward), 1 + self.delta)

        with suppress(NumericalError):
            if self.traces is not None:
                w, base = cut_by(self.embedding.axes @ self.traces)
                if base.cone is None and norms(base.origin) + base.oracle.scales.max(initial=0) < _WIDEST_BASE:
                    return w, base
        rough = wide_cone(self.run, recession, self.delta).rays
        front = shortest_above(rough, np.ones(len(rough)))
        if front is None:
            raise NumericalError("the recession cone is too close to containing a line")
        return cut_by(front)

    def user_axes(self) -> Array:
        """The user's coordinate axes where the set is solid and has no lines, else any orthonormal ones."""
        k, n = self.embedding.axes.shape
        return self.embedding.axes.T if k == n else np.eye(k)

    def compact_part(self, part: Part) -> tuple[OuterApproximation, Array]:
        """Algorithm 1 on a bounded part of the set, with its outcome in the coordinates of the whole."""
        if part.embedding.cone is not None or part.embedding.oracle.dimension != self.embedding.oracle.dimension:
            raise NumericalError("a truncation of the set is too long or too thin for floating point")
        part, polytope, witnesses = self.algorithm_1(part, self.eps, visible=True)
        return _in_whole(part, polytope), part.in_whole(witnesses)

    def supports(self, oracle: SetOracle, directions: Array) -> Contacts:
        """(P1) for directions in which it has a solution."""
        contacts = self.run.ask(oracle.support, directions)
        for attempts_left in (2, 1, 0):
            failed = np.flatnonzero(norms(unit(contacts.cuts[:, 1:]) + unit(directions)) > np.sqrt(tolerances.SOLVED))
            if not len(failed):
                return contacts
            if attempts_left:
                again = self.run.ask(oracle.support, directions[failed])
                contacts.points[failed], contacts.cuts[failed] = again.points, again.cuts
        raise NumericalError("no accurate support point is found in a direction that has one")

    def towards_centre(self, oracle: SetOracle, eps: float, vertices: Array) -> Contacts:
        """(P2) and (D2). On a needle the way to c says little of the distance, so look for the nearest point."""
        timed = self.valid is not None
        if oracle.scales.max() > _NEEDLE * oracle.scales.min():
            return self.run.probe(oracle, vertices, eps, timed)
        return self.run.shoot(oracle, vertices, timed)

    def contains_set(self, outer: OuterApproximation) -> bool:
        """One (P1) for each facet; the dual solution must confirm it to the solver's accuracy."""
        self.run.budget.check_time()
        facets = outer.rows[1:] / norms(outer.rows[1:, 1:])[:, None]
        contacts = self.supports(self.embedding.oracle, -facets[:, 1:])
        cuts = contacts.cuts / norms(contacts.cuts[:, 1:])[:, None]
        points = np.c_[np.ones(len(facets)), contacts.points[:, : self.embedding.oracle.dimension]]
        return bool((np.einsum("ij,ij->i", cuts - facets, points) <= tolerances.VERIFY / 4 * facets[:, 0]).all())

    def shown(self, approximation: OuterApproximation) -> Polyhedron:
        return polyhedron_of(self.embedding, approximation, self.eps)

    def fallbacks(self) -> list[OuterApproximation]:
        """The latest polyhedron that contains the set."""
        if self.valid is not None:
            return [self.valid]
        with suppress(NumericalError):
            return [OuterApproximation.of_cuts(self.run.enclose(self.embedding.oracle), self.run.engine)]
        return []

    def forget(self) -> None:
        """There is nothing to forget, since `salvage` starts afresh."""

    def salvage(self, approximation: OuterApproximation) -> Candidate:
        return Benson(self.run, self.embedding, self.eps, self.delta).salvage(approximation)


def _in_whole(part: Part, approximation: OuterApproximation) -> OuterApproximation:
    """An outer approximation of a part, in the coordinates u of the whole set."""
    k = part.embedding.oracle.dimension
    centre, *ends = part.in_whole(np.eye(k + 1, k + part.embedding.oracle.hidden, -1))[:, :k]
    change = np.c_[np.eye(k + 1)[0], np.vstack([centre, ends - centre])]
    rows = np.linalg.solve(change, approximation.rows.T).T
    rows[0] = np.eye(k + 1)[0]
    return replace(
        approximation,
        rows=rows,
        generators=unit(approximation.generators @ change),
        interior=approximation.interior @ change,
    )
