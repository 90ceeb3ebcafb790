"""A pointed polyhedral cone K with the recession cone in its interior, as wide as δ allows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import NumericalError, OverBudget
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, shortest_above, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.embedding import Embedding, ReducedEmbedding
from spectrapoly.core.oracles.proximity import Directions, off_ray, ray_distances
from spectrapoly.core.polyhedra.cone_gap import cell_bound, gap_bound
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import Generators, PolyhedronEngine
from spectrapoly.core.ports.incidence import irredundant
from spectrapoly.core.ports.stops import Stop
from spectrapoly.core.search.candidate import Candidate
from spectrapoly.core.search.outer_approximation import OuterApproximation
from spectrapoly.core.search.rounds import KnownContacts, choose
from spectrapoly.core.search.run import RunState

TIGHT_SHARE = 0.6
"""The share of δ that the tight cone may use. The rest is the margin that keeps the vertices near."""

_JITTER = 0.01  # widening each ray a little differently leaves no four in a plane
_BELOW_THE_WORST = 0.9  # of the largest error: a round that aims here cuts at least one ray
_STAYS_POINTED = 0.9  # the longest move of a ray, as a share of that at which K would contain a line
_LEAST_WIDENING = 1.1  # times the gap of the tight cone, if that has missed δ already
_MOST_WIDENINGS, _WIDENINGS_TO_FIT = 40, 2  # tries to find any K, and to bring its gap nearer to δ
_NEARLY_DELTA, _AIM = 0.98, 0.995  # of δ: a gap that is wide enough, and the one that a secant step aims at
_LONGER, _SHORTER = 2, 0.7  # the largest factor of the step, in the tries to fit and after them


@dataclass(frozen=True, eq=False)
class OuterCone:
    """A polyhedral cone that contains the recession cone, in the coordinates scales · u of the set."""

    rays: Array
    """The extreme rays, each of length 1."""
    facets: Array
    """The facets' inner normals."""
    incidence: Any
    """Which rays lie on which facets, as a sparse matrix with a row for each ray."""
    gap: float
    """A bound of the truncated Hausdorff distance from the recession cone."""
    directions: Directions
    """Recession directions near the rays."""

    @staticmethod
    def of(rays: Array, dual: Generators, gap: float, directions: Directions) -> OuterCone:
        """The solid cone of the rays, of which some may be redundant, from its facets."""
        extreme = irredundant(dual.incidence, rays.shape[1]) if rays.shape[1] > 1 else np.arange(len(rays)) == 0
        return OuterCone(rays[extreme], dual.rays, dual.incidence[:, extreme].T.tocsr(), gap, directions)

    def placed_at(self, apex: Array, scales: Array) -> Candidate:
        """The answer for a set that is itself a cone, with its apex at the point (u, w)."""
        (rays, facets), k = self.normalised(scales), len(scales)
        rows = np.vstack([np.eye(1, k + 1), np.c_[-facets @ apex[:k], facets]])
        generators = unit(np.vstack([np.r_[1, apex[:k]], np.c_[np.zeros(len(rays)), rays]]))
        on_all, at_infinity = np.ones((1, len(facets)), np.int32), np.ones((len(rays), 1), np.int32)
        incidence = sparse.block_array([[None, on_all], [at_infinity, self.incidence]], format="csr")
        approximation = OuterApproximation(rows, generators, incidence, rows[0], len(rows), sound=True)
        return Candidate(approximation, apex[None], self.gap, self.directions.lifts)

    def normalised(self, scales: Array) -> tuple[Array, Array]:
        """The rays and facets in the coordinates u."""
        return unit(self.rays / scales), unit(self.facets * scales)

    def polyhedron(self, embedding: Embedding) -> Polyhedron:
        """The cone in the user's coordinates, with its apex at the origin."""
        matrix = np.vstack([-self.facets @ embedding.axes, embedding.normals, -embedding.normals])
        return Polyhedron(
            0 * embedding.origin[None], self.rays @ embedding.axes, embedding.lines, matrix, np.zeros(len(matrix))
        )


def hull_of(rays: Array, engine: PolyhedronEngine) -> Generators:
    """The facets of the solid pointed cone of the rays."""
    return engine.checked(rays, shortest_above(rays, np.ones(len(rays))))


def measure(run: RunState, embedding: Embedding, rays: Array) -> tuple[float, Array | None]:
    """The gap of the pointed cone of rays (in u) that contains the recession cone, and lifts near them."""
    if embedding.cone is None or not len(rays):
        return float(len(rays) > 0 or embedding.cone is not None), None
    rays = unit(rays * embedding.oracle.scales)
    found = ray_distances(embedding, rays @ embedding.axes)
    if run.stop is None and not run.is_winding_up:
        gap = gap_bound(rays, found.upper, run.engine.checked(rays), unit(embedding.cone.origin))
    else:
        gap = cell_bound(rays, found.upper)  # a hull of the rays can take far longer than the search did
    return gap, Directions.at(embedding.cone, found.points).lifts


def tight_approximation(
    run: RunState, cone: ReducedEmbedding, goal: float
) -> tuple[OuterApproximation, Directions, float]:
    """Cut a cone about the recession cone, in its span, until the gap is within ``goal`` or the budget ends.

    Returns the outer approximation, a recession direction for each generator, and the gap.
    """
    oracle, known, enough = cone.oracle, KnownContacts(), goal
    approximation = OuterApproximation.of(run.enclose(oracle)[:, 1:], -cone.coordinates(0 * cone.origin), run.engine)
    while True:
        rays = unit(cone.vectors(approximation.generators))
        contacts = known.contacts(
            approximation.keys, cone.coordinates(rays), partial(run.probe, oracle, enough=enough / 4)
        )
        directions = Directions.at(cone, contacts.points)
        errors = off_ray(rays, directions.units)
        try:
            if errors.max() > enough:
                run.budget.check_time()
                run.budget.check_rays(len(rays))
                bad = np.flatnonzero(errors > enough)
                cuts = run.usable(oracle, contacts.cuts[bad])[:, 1:]
                approximation = approximation.cut(choose(run, approximation, bad, cuts, errors[bad]), run.engine)
                continue
        except OverBudget as stop:
            goal, run.stop = np.inf, Stop.of(stop)
        if not approximation.sound:
            approximation = approximation.checked(run.engine)
        elif (gap := approximation_gap(approximation, rays, errors, cone)) <= goal:
            return approximation, directions, gap
        else:
            enough = _BELOW_THE_WORST * errors.max() * max(goal / gap, 0.5)


def approximation_gap(approximation: OuterApproximation, rays: Array, errors: Array, cone: ReducedEmbedding) -> float:
    """The gap of a cone outer approximation with the given rays in the user's lengths."""
    facets = approximation.incidence.T.tocsr()[np.flatnonzero(approximation.active)]
    return gap_bound(
        rays, errors, Generators(approximation.rows[approximation.active], rays[:0], facets), unit(cone.origin)
    )


def tight_cone(run: RunState, cone: ReducedEmbedding, delta: float) -> OuterCone:
    """A cone of cuts about a solid recession cone, with no margin."""
    approximation, directions, gap = tight_approximation(run, cone, delta)
    facets = unit(approximation.rows[approximation.active] / cone.oracle.scales @ cone.axes)
    return OuterCone(
        unit(cone.vectors(approximation.generators)),
        facets,
        approximation.incidence[:, approximation.active],
        gap,
        directions,
    )


def wide_cone(run: RunState, cone: ReducedEmbedding, delta: float) -> OuterCone:
    """The cone K. Its gap is within δ unless the budget ended first."""
    if cone.oracle.dimension == 1:
        axis = Directions.axis(cone)
        return widen(run, cone, axis.units, axis, 0.0, delta)
    approximation, directions, gap = tight_approximation(run, cone, TIGHT_SHARE * delta)
    return widen(run, cone, unit(cone.vectors(approximation.generators)), directions, gap, delta)


def widen(
    run: RunState, cone: ReducedEmbedding, rays: Array, directions: Directions, gap: float, delta: float
) -> OuterCone:
    """Turn each ray away from the axis, and out of the span both ways, until the gap is nearly δ."""
    axis = unit(cone.origin)
    outward = unit(rays * (rays @ axis)[:, None] - axis) * (len(rays) > 1)
    across = np.vstack([cone.normals, -cone.normals]) if len(cone.normals) else np.zeros((1, len(axis)))
    moves = unit(outward[:, None] + across).reshape(-1, len(axis))
    rays, nearest = np.repeat(rays, len(across), axis=0), np.repeat(directions.units, len(across), axis=0)
    moves *= 1 - _JITTER * np.random.default_rng(0).random((len(moves), 1))
    front = shortest_above(rays, np.ones(len(rays)))  # K stays pointed while its rays stay in front
    if front is None:
        raise NumericalError("the recession cone is too close to containing a line")
    longest = _STAYS_POINTED * (rays @ front) / np.maximum(-moves @ front, tolerances.TINY)

    best, aim = None, max(delta, _LEAST_WIDENING * gap)
    step = aim - gap
    for attempt in range(_MOST_WIDENINGS):
        wider = unit(rays + np.minimum(step, longest)[:, None] * moves)
        dual = hull_of(wider, run.engine)
        reached = gap_bound(wider, off_ray(wider, nearest), dual, axis)
        if reached <= aim and (rays @ dual.rays.T).min() > 0 and (best is None or reached > best.gap):
            best = OuterCone.of(wider, dual, reached, directions)
        is_fitting = attempt < _WIDENINGS_TO_FIT
        if best is not None and (not is_fitting or best.gap > _NEARLY_DELTA * aim or not norms(moves).any()):
            return best
        step *= min(_AIM * (aim - gap) / max(reached - gap, tolerances.TINY), _LONGER if is_fitting else _SHORTER)
    raise NumericalError("the recession cone is too thin or too wide to be enclosed with a margin in floating point")
