"""A set that needs support queries alone. It keeps every answer, and solves only where those do not tell."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import cone_weights, norms, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.oracle import Contacts, SetOracle
from spectrapoly.core.oracles.pool import Pool
from spectrapoly.core.ports.solver import Solver

_DEEP = 0.3  # a known cut beyond the tolerance spares a solve if it is this deep, relative to the witness's distance
_DECIDED = 0.7  # and any cut ends the solves for a target if it is this deep
_APPROACHES = 4  # to the exit of a ray, from outside
_NEARLY_PARALLEL = (1e-3, 1e-9)  # a cut at such an angle to a ray would make vertices very far away


class SupportOracle(SetOracle):
    """A subclass writes `support`. It may override `solve_rays` and `solve_nearest` if its solver can do those."""

    patience = 50
    """The solves for one target, after which more are not expected to help."""

    def __init__(self, scales: Array, hidden: int, solver: Solver) -> None:
        self.scales, self.hidden, self.solver = scales, hidden, solver
        self.pool = Pool(scales, hidden)
        self.reported_gaps: Array | float = 0.0
        """For each of the latest support queries, the gap between point and cut that its solver has reported."""

    @abstractmethod
    def support(self, directions: Array) -> Contacts:
        """Maximise d · u over the set, for each row d. The answers also join the pool."""

    @property
    def accuracy(self) -> float:
        """The distance between a point and its cut that an answer may leave."""
        return tolerances.RESOLUTION * float(self.scales.max(initial=0))

    def catch_up(self) -> None:
        """Give the pool the answers that were found apart from the set, if there can be such."""

    def known_cuts(self) -> Array:
        return self.pool.cuts

    def known(self, targets: Array) -> Contacts:
        """The nearest point of the hull and the deepest cut, with no solve."""
        return Contacts(self.pool.points(self.pool.nearest(targets)), self.pool.deepest(targets))

    def solve_nearest(self, targets: Array, gaps: Array, solves: Array) -> None:
        """One solve for each target, which has had so many ``solves``, along its gap from the hull.

        The answer either moves the hull halfway to the target, or cuts the target off by half its distance.
        """
        self.support_beside_rays(unit(self.normals_towards(targets, gaps)))

    def support_beside_rays(self, directions: Array) -> None:
        """Support queries in unit directions, whose cuts must stay parallel to the rays that those are parallel to."""
        self.support(directions)

    def normals_towards(self, targets: Array, gaps: Array) -> Array:
        """The directions u of the gaps. One that is nearly orthogonal to a known ray is made exactly so."""
        hull = self.pool.hull
        if hull.is_point.all():
            return gaps * self.scales
        points, rays = hull.generators[hull.is_point], unit(hull.generators[~hull.is_point])
        normals = [
            _along_rays(gap, points - target, rays) for gap, target in zip(gaps, targets * self.scales, strict=True)
        ]
        return np.array(normals) * self.scales

    def nearest(self, targets: Array, enough: float) -> Contacts:
        """Solve in batches, for targets that are neither near the hull nor cut off yet."""
        witnesses, cuts = self.pool.nearest(targets), self.pool.deepest(targets)
        solves, rows = np.zeros(len(targets), dtype=int), np.arange(len(targets))
        while True:
            gaps = self.pool.gaps(witnesses[rows], targets[rows])
            is_settled = self._is_settled(norms(gaps), self.depths(cuts[rows], targets[rows]), enough, solves[rows])
            is_pending = ~is_settled & (solves[rows] < self.patience)
            rows, gaps = rows[is_pending], gaps[is_pending]
            if not len(rows):
                return Contacts(self.pool.points(witnesses), cuts)
            batch = far_apart(targets[rows] * self.scales, gaps, len(rows), depth=0.5)
            self.solve_nearest(targets[rows[batch]], gaps[batch], solves[rows[batch]])
            solves[rows[batch]] += self.patience if self.solver.is_spent else 1
            self.solver.check_time()
            witnesses.replace(rows, self.pool.nearest(targets[rows], start=witnesses[rows]))
            cuts[rows] = self.pool.deepest(targets[rows])

    def _is_settled(self, distances: Array, depths: Array, enough: float, solves: Array) -> Array:
        settled = (distances <= enough) | (distances - np.maximum(depths, 0) <= self.accuracy)
        if enough:
            settled |= (depths > enough) & (depths >= _DEEP * distances)
            settled |= (solves > 0) & (depths >= _DECIDED * distances)
        return settled

    def project(self, targets: Array) -> Contacts:
        return self.nearest(targets, 0.0)

    def rays(self, directions: Array) -> Contacts:
        """Where the pool leaves a ray in doubt, solve for it. Where that fails, close in on its exit from outside."""
        found, doubtful = self._known_exits(directions)
        if doubtful.any():
            solved, is_lacking = self.solve_rays(directions[doubtful])
            found.points[doubtful], found.cuts[doubtful] = solved.points, solved.cuts
            doubtful[doubtful] = is_lacking
        for _ in range(_APPROACHES):
            if not doubtful.any():
                break
            self.nearest(self._exits(directions[doubtful])[0], enough=0.0)
            closer, still = self._known_exits(directions[doubtful])
            found.points[doubtful], found.cuts[doubtful] = closer.points, closer.cuts
            doubtful[doubtful] = still
        return found

    def solve_rays(self, directions: Array) -> tuple[Contacts, Array]:
        """One solve for each ray from the centre, and which of the answers are not accurate."""
        self.support(directions)
        return self._known_exits(directions)

    def _exits(self, directions: Array) -> tuple[Array, Array]:
        """Where each ray leaves the known cuts, or 0 if it never does, and the cut."""
        cuts = self.pool.first_met(directions)
        speeds = -np.einsum("ij,ij->i", cuts[:, 1:], directions)
        return directions / np.where(speeds > 0, speeds, np.inf)[:, None], cuts

    def _known_exits(self, directions: Array) -> tuple[Contacts, Array]:
        """The pool's answers to ray queries, and which of them are not accurate."""
        exits, cuts = self._exits(directions)
        points = self.pool.points(self.pool.nearest(exits))
        return Contacts(points, cuts), ~exits.any(axis=1) | (self.distances(points, exits) > self.accuracy)


def far_apart(targets: Array, gaps: Array, most: int, depth: float) -> Array:
    """Up to ``most`` targets, the farthest first, of which none is likely to be cut off by the answer for another.

    That cut is expected to take the share ``depth`` of the gap. Both arrays are in the user's lengths.
    """
    pending, chosen = np.argsort(-norms(gaps), kind="stable"), list[int]()
    normals = unit(gaps)
    while len(pending) and len(chosen) < most:
        first, pending = pending[0], pending[1:]
        chosen.append(first)
        pending = pending[targets[pending] @ gaps[first] < (targets[first] - depth * gaps[first]) @ gaps[first]]
        pending = pending[norms(normals[pending] - normals[first]) > tolerances.SAME]  # one solve serves these too
    return np.array(chosen, dtype=int)


def _along_rays(gap: Array, points: Array, rays: Array) -> Array:
    """An outer normal near the gap that rises along no ray, and still separates the ``points`` from the origin."""
    normal = unit(gap)
    if (rays @ normal).max() > tolerances.RESOLUTION:
        normal = unit(normal - cone_weights(rays, normal) @ rays)
    for angle in _NEARLY_PARALLEL:
        if not (is_near := rays @ normal > -angle).any():
            break
        along = span(rays[is_near])
        parallel = unit(normal - along @ normal @ along)
        if (rays @ parallel).max() <= tolerances.RESOLUTION and (points @ parallel).max() < -norms(gap) / 2:
            return parallel
    return normal
