"""The set oracle on a `SupportSolver`, in coordinates that its first answers give."""

from __future__ import annotations

from collections import Counter

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import complement, norms, orthonormal, principal_axes, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.accuracy import Accuracy, Ordering
from spectrapoly.core.oracles.embedding import Embedding, GivenCone
from spectrapoly.core.oracles.linear.presolve import Presolve, across_lines, are_touching
from spectrapoly.core.oracles.linear.support_solver import SupportSolver
from spectrapoly.core.oracles.oracle import Contacts
from spectrapoly.core.oracles.store import NONE
from spectrapoly.core.oracles.support_oracle import SupportOracle

_PADDING = 1e-3  # of ε: how far every cut stays from the centre, so that a thin set is solid
_THINNEST = 1e-6  # of the set's size: more padding than this is not needed for its geometry
_MOST_REPEATS = 6  # of one query, which every solver has then had as often
_ROUND_OFF = 1e-12  # of the largest slope, in the coordinates' own units


class LinearOracle(SupportOracle):
    """For a set whose recession cone is polyhedral. It has no hidden variables: the lifted points are in the store."""

    def __init__(self, scales: Array, embedding: LinearEmbedding) -> None:
        super().__init__(scales, 0, embedding.store.solver)
        self._embedding = embedding
        self._asked = Counter[bytes]()

    @property
    def accuracy(self) -> float:
        """No solve closes a gap that comes from the answers' noise, from cuts that were moved off the centre, or
        from a solver that reports it."""
        embedding = self._embedding
        noise = embedding.padding if embedding.has_moved_cuts else embedding.supports.noise
        return max(super().accuracy, 2 * noise, 2 * float(np.max(self.reported_gaps, initial=0)))

    def support(self, directions: Array) -> Contacts:
        embedding, store = self._embedding, self._embedding.store
        normals = unit(-directions / self.scales @ embedding.axes)
        sizes = abs(normals) * embedding.presolve.units
        normals[sizes <= _ROUND_OFF * sizes.max(axis=1, keepdims=True)] = 0
        self._asked.update({row.tobytes() for row in normals})
        if all(self._asked[row.tobytes()] > _MOST_REPEATS for row in normals) and len(normals):
            raise NumericalError("no solver's answer is accurate enough")
        replies = embedding.supports.lowest(normals)
        self.reported_gaps = embedding.supports.reported_gaps(replies)
        self.catch_up()
        found = np.vstack([store.generators, np.zeros(normals.shape[1] + 1)])[replies.generators]
        rows = embedding.normalised_cuts(np.vstack([store.cuts.rows, np.eye(1, found.shape[1])])[replies.cuts])
        return Contacts(embedding.coordinates(found[:, 1:]) * found[:, :1], rows / rows[:, :1])

    def rays(self, directions: Array) -> Contacts:
        """The search needs only a cut that ends each ray. On a curved set, closing in on the exit would never end."""
        if not self._embedding.supports.may_be_curved:
            return super().rays(directions)
        return self.solve_rays(directions)[0]

    def catch_up(self) -> None:
        self._embedding.fill_pool()


class LinearEmbedding(Embedding):
    oracle: LinearOracle

    has_moved_cuts = False
    """Whether some cut came nearer to the centre than the padding, as on a flat set, and was moved out."""

    def __init__(self, supports: SupportSolver, presolve: Presolve, accuracy: Accuracy) -> None:
        self.supports, self.store, self.presolve = supports, supports.store, presolve
        self.lines = presolve.lines
        self.pool_ids = np.zeros(0, dtype=int)
        """For each of the pool's generators, its id in the store."""
        moved = across_lines(self.store, presolve, np.flatnonzero(~presolve.is_line))
        moved = moved[moved != NONE]
        points, rays = moved[self.store.is_point[moved]], moved[~self.store.is_point[moved]]
        if not len(points):
            raise NumericalError("rounding hides where the set lies across its lines")
        self.rays = rays
        """The recession directions across the lines, by their indices in the store."""
        self.equalities = self._flat_equalities(accuracy.eps)
        """Functions that vanish on the set, up to their radii."""
        scales = self._place(self.store.generators[points, 1:], self.store.generators[rays, 1:], accuracy.eps)
        self.oracle = LinearOracle(scales, self)
        self._seen = len(self.store.generators), 0
        self._add_to_pool(np.r_[points, rays])
        self.fill_pool()

    def given_cone(self, ordering: Ordering | None) -> GivenCone:
        sides = self.normalised_cuts(self.store.cuts.rows[self.presolve.sides])
        rays = unit(self._across(self.store.generators[self.rays, 1:]))
        return GivenCone(rays, sides[sides[:, 1:].any(axis=1)] / sides[sides[:, 1:].any(axis=1), :1])

    @property
    def equations(self) -> Array:
        return self.equalities.rows

    @property
    def resolution(self) -> float:
        return max(super().resolution, self.supports.resolution)

    def normalised_cuts(self, rows: Array) -> Array:
        """Rows (b, -a) in the coordinates u, at the same scale and padded. An implicit equality has no slope there."""
        cuts, normals = self.cuts(rows), norms(rows[:, 1:] @ self.axes.T)
        cuts[normals <= tolerances.SAME * norms(rows[:, 1:]), 1:] = 0
        self.has_moved_cuts |= bool((cuts[:, 0] < self.padding * normals).any())
        cuts[:, 0] = np.maximum(cuts[:, 0], self.padding * normals)
        return cuts

    def fill_pool(self) -> None:
        """Give the pool the store's new points and cuts."""
        store, (generators, cuts) = self.store, self._seen
        new = generators + np.flatnonzero(store.is_point[generators:])
        if len(self.lines) and len(new):
            new = across_lines(store, self.presolve, new)
        self._add_to_pool(new[new != NONE])
        rows, in_pool = self.normalised_cuts(store.cuts.rows[cuts:]), np.full(len(store.generators) + 1, NONE)
        in_pool[self.pool_ids] = np.arange(len(self.pool_ids))
        self._seen = len(store.generators), len(store.touching)
        self.oracle.pool.add_cuts(rows / rows[:, :1], in_pool[store.touching[cuts:]])

    def _add_to_pool(self, indices: Array) -> None:
        generators = self.store.generators[indices]
        places = (generators[:, 1:] - generators[:, :1] * self.origin) @ self.axes.T / self.oracle.scales
        self.pool_ids = np.r_[self.pool_ids[: len(self.oracle.pool.hull.is_point)], indices]
        self.oracle.pool.add_generators(places, generators[:, 0] > 0)

    def _across(self, vectors: Array) -> Array:
        return vectors - vectors @ self.lines.T @ self.lines

    def _flat_equalities(self, eps: float) -> Functions:
        """Orthonormal equations, from the pairs of implicit equalities that are apart by rounding alone. Other implicit
        equalities are cuts."""
        cuts = self.store.cuts
        lengths = norms(cuts.normals)[:, None]
        cuts = Functions(cuts.rows / lengths, cuts.radii / lengths, cuts.origin)
        lower, upper = (cuts[side] for side in self.presolve.equalities.T)
        middle = Functions(
            (lower.rows - upper.rows) / 2, abs(lower.rows + upper.rows) + lower.radii + upper.radii, cuts.origin
        )
        size = float(norms(abs(self.store.points).max(axis=0)))
        is_sharp = middle.errors(self.store.points) <= tolerances.PARALLEL / 4 * max(size, eps if eps < np.inf else 0)
        middle = middle[are_touching(self.store, self.presolve.equalities) & is_sharp]
        return middle.combined(orthonormal(middle.normals) @ np.linalg.pinv(middle.normals))

    def _place(self, points: Array, rays: Array, eps: float) -> Array:
        """Set the origin and the axes to those of the points and of a step along each ray. Returns the half-lengths."""
        points = np.unique(points, axis=0)
        steps = rays / abs(rays / self.presolve.units).max(axis=1, keepdims=True)
        cloud = self._across(np.vstack([points, points.mean(axis=0) + steps]))
        self.origin = cloud.mean(axis=0)
        solid = complement(np.vstack([self.lines, self.equalities.normals]))
        self.axes, widths = principal_axes(cloud - self.origin, solid)
        self.padding = min(_PADDING * eps, _THINNEST * (widths.max(initial=0) or float(norms(self.presolve.units))))
        self.padding = max(self.padding, self.supports.noise)
        return np.maximum(widths, self.padding)
