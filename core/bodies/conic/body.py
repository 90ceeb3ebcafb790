"""A program's image as a body. It solves only where the points and cuts found so far do not tell."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.bodies.body import Body, Contacts
from spectrapoly.core.bodies.conic.answering import Answerer, Repaired
from spectrapoly.core.bodies.conic.frame import BodyFrame
from spectrapoly.core.bodies.conic.pool import Pool
from spectrapoly.core.bodies.conic.queries import Projection, Query, Ray, Support
from spectrapoly.core.bodies.conic.subspaces import Subspaces
from spectrapoly.core.numerics.halfspaces import independent_cuts
from spectrapoly.core.numerics.linalg import norms, shortest_above, unit
from spectrapoly.core.numerics.scalars import Array

_DEEP = 0.3  # a known cut beyond the tolerance spares a solve if it is this deep, relative to the witness's distance
_DECIDED = 0.7  # and any cut ends the solves for a target if it is this deep
_SUPPORTS = 4  # for one target; then it is projected
_APPROACHES = 4
_LEAST_TILT = 1e-5  # a support problem whose normal is parallel to a ray has no bounded solution set


class ConicBody(Body):
    """Its hidden variables are w = z - centre."""

    def __init__(
        self, image: Answerer, spaces: Subspaces, frame: BodyFrame, *, polyhedral_cone: bool, apex: Array | None
    ) -> None:
        """``polyhedral_cone`` says that the frame's directions generate the recession cone. ``apex`` is a point z."""
        self._image, self._spaces, self._frame = image, spaces, frame
        self._program, self._polyhedral_cone = image.workspace.program, polyhedral_cone
        self.scales, self.hidden = frame.scales, len(frame.centre)
        self.centre = frame.centre - self._program.images(frame.centre) @ spaces.lines.T @ spaces.line_lifts
        self.origin = self._program.images(self.centre)
        directions = self._moves(frame.directions)
        self._rays = unit(directions[:, : self.dimension])
        self._pool = Pool(self.scales, self.hidden, directions)
        self._apex = None if apex is None else self._moves(apex[None] - self.centre)[0]
        if self._apex is not None:
            self._pool.add_generators(self._apex[None], are_points=True)
        if frame.answers is not None:
            self._taken(frame.answers)

    def known_cuts(self) -> Array:
        return self._pool.cuts

    def solved(self) -> Contacts:
        return self._pool.contacts()

    def apex(self) -> Array | None:
        return self._apex

    def margin(self, point: Array) -> float:
        workspace = self._image.workspace
        slacks = self._program.slacks(np.array([self.centre + point[self.dimension :], self.centre]))
        return float(workspace.scaled.cones.margins(*(workspace.scaled.to_scaled @ slacks.T).T).min(initial=1))

    def support(self, directions: Array) -> Contacts:
        return self._asked(Support(), directions / self.scales @ self._frame.axes)

    def project(self, targets: Array) -> Contacts:
        solved = self._asked(Projection(self._frame.axes), self.origin + targets * self.scales @ self._frame.axes)
        self.improve(solved, np.arange(len(targets)), self._known(targets), targets)
        return solved

    def rays(self, directions: Array) -> Contacts:
        """Where the pool leaves a ray in doubt, solve for it. Where that fails, close in on its exit from outside."""
        found, doubtful = self._known_exits(directions)
        if doubtful.any():
            answers = self._image.ask(
                Ray(self.origin, self._frame.axes), directions[doubtful] * self.scales @ self._frame.axes
            )
            solved = self._taken(answers)
            found.points[doubtful], found.cuts[doubtful] = solved.points, solved.cuts
            doubtful[doubtful] = self._image.lacking(answers)
        for _ in range(_APPROACHES if doubtful.any() else 0):
            self.nearest(self._exits(directions[doubtful])[0], enough=0.0)
            closer, still = self._known_exits(directions[doubtful])
            found.points[doubtful], found.cuts[doubtful] = closer.points, closer.cuts
            doubtful[doubtful] = still
        return found

    def _exits(self, directions: Array) -> tuple[Array, Array]:
        """Where each ray leaves the known cuts, or 0 if it never does, and the cut."""
        cuts = self._pool.first_met(directions)
        speeds = -np.einsum("ij,ij->i", cuts[:, 1:], directions)
        return directions / np.where(speeds > 0, speeds, np.inf)[:, None], cuts

    def _known_exits(self, directions: Array) -> tuple[Contacts, Array]:
        """The pool's answers to ray queries, and which of them are not accurate."""
        exits, cuts = self._exits(directions)
        points = self._pool.points(self._pool.nearest(exits))
        return Contacts(points, cuts), ~exits.any(axis=1) | (self.distances(points, exits) > self._image.accuracy)

    def nearest(self, targets: Array, enough: float) -> Contacts:
        """Solve in waves, for targets that are neither near the hull nor cut off yet."""
        witnesses, cuts = self._pool.nearest(targets), self._pool.deepest(targets)
        solves, rows = np.zeros(len(targets), dtype=int), np.arange(len(targets))
        most = _SUPPORTS + 1 if self._polyhedral_cone else 1
        while not self._image.solver.out_of_time:
            gaps = (targets - self._pool.coordinates(witnesses))[rows] * self.scales
            pending = (solves[rows] < most) & ~self._settled(
                norms(gaps), self.depths(cuts[rows], targets[rows]), enough, solves[rows]
            )
            rows, gaps = rows[pending], gaps[pending]
            if not len(rows):
                break
            wave = _apart(targets[rows] * self.scales, gaps)
            solves[rows[wave]] += 1
            last = solves[rows[wave]] == most
            if not last.all():
                self.support(self._off_the_rays(gaps[wave[~last]] * self.scales))
            if last.any():
                self.project(targets[rows[wave[last]]])
            closer = self._pool.nearest(targets[rows])
            witnesses.members[rows], witnesses.weights[rows] = closer.members, closer.weights
            cuts[rows] = self._pool.deepest(targets[rows])
        self._image.solver.check_time()
        return Contacts(self._pool.points(witnesses), cuts)

    def _settled(self, distances: Array, depths: Array, enough: float, solves: Array) -> Array:
        settled = (distances <= enough) | (distances - np.maximum(depths, 0) <= self._image.accuracy)
        if enough:
            settled |= (depths > enough) & (depths >= _DEEP * distances)
            settled |= (solves > 0) & (depths >= _DECIDED * distances)
        return settled

    def _off_the_rays(self, directions: Array) -> Array:
        """The directions, each turned so that it falls along every ray."""
        directions = unit(directions)
        up = shortest_above(self._rays, np.ones(len(self._rays))) if len(self._rays) else None
        if up is None:
            return directions
        tilt = min(_LEAST_TILT, self._image.accuracy / self.scales.max())
        return directions - np.maximum((directions @ self._rays.T).max(axis=1) + tilt, 0)[:, None] * up

    def _known(self, targets: Array) -> Contacts:
        return Contacts(self._pool.points(self._pool.nearest(targets)), self._pool.deepest(targets))

    def _asked(self, query: Query, rows: Array) -> Contacts:
        return self._taken(self._image.ask(query, rows))

    def _taken(self, answers: Repaired) -> Contacts:
        """The answers in the body's coordinates. They also join the pool."""
        contacts = Contacts(self._moves(answers.points - self.centre), self.cuts_of(answers.normals, answers.offsets))
        self._pool.add(contacts)
        if self._apex is not None:
            self._pool.add_generators(contacts.points - self._apex, are_points=False)
        return contacts

    def cuts_of(self, normals: Array, offsets: Array) -> Array:
        """Rows (1, h) for valid inequalities normal · x ≤ offset."""
        slacks = offsets - normals @ self.origin
        slopes = -(normals @ self._frame.axes.T) * self.scales / np.where(slacks > 0, slacks, np.inf)[:, None]
        return np.c_[np.ones(len(slopes)), slopes]

    def _moves(self, vectors: Array) -> Array:
        """Moves of z as rows (u, w)."""
        vectors = self._spaces.across_lines(self._program, vectors)
        return np.c_[vectors @ self._program.image[:, 1:].T @ self._frame.axes.T / self.scales, vectors]


def _apart(targets: Array, gaps: Array) -> Array:
    """Targets, the farthest first, of which none is likely to be cut off by the answer for another.

    That cut is expected halfway between a target and the hull. Both arrays are in the user's lengths.
    """
    order = np.argsort(-norms(gaps), kind="stable")
    normals, targets, gaps = unit(gaps[order]), targets[order], gaps[order]
    likely = np.c_[np.einsum("ij,ij->i", normals, targets - gaps / 2), -normals]
    return order[independent_cuts(likely, np.c_[np.ones(len(targets)), targets], 0.0)]
