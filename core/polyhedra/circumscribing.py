"""Polytopes with few facets about the hull of some points. This is geometry alone, and only proposes normals.

Facets are added greedily, at the farthest vertices. Then all normals turn together, to make a high power mean of the
vertices' errors least. The vertex v on the facets a_i, with their points of contact x_i, has the error g · v - h(g)
for some unit normal g = Σ λ_i a_i. So the gradient of that error in a_i is λ_i (x_i - v).
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import GeneratedSet
from spectrapoly.core.numerics.halfspaces import independent_cuts, lowest
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.engine import PolyhedronEngine

_GROWTH = 0.2  # the most facets that one greedy round adds, as a share of those there are
_POWERS = (4, 16, 64)
_LLOYD_ROUNDS = 25
_STEPS = 30  # for each power
_MOST_STARTS, _FACETS_OF_ALL_STARTS = 4, 60  # few facets have few arrangements, and a poor one is hard to leave
_UNBOUNDED = 1e3  # stands for the logarithm of the error where the facets have let the polytope open


@dataclass(frozen=True, eq=False)
class Polytope:
    """{x : normals · x ≤ levels}."""

    normals: Array
    levels: Array
    vertices: Array
    incidence: Any


@dataclass(eq=False)
class Circumscribing:
    """The hull of the points must be solid."""

    points: Array
    engine: PolyhedronEngine
    probes: Array
    """Unit normals, along which an error is estimated cheaply. The more there are, the better the estimate."""

    def __post_init__(self) -> None:
        self.centre = self.points.mean(axis=0)
        _, spreads, axes = np.linalg.svd((self.points - self.centre) / np.sqrt(len(self.points)), full_matrices=False)
        self._basis = spreads[:, None] * axes  # the hull is round in the coordinates along these rows
        self._hull = GeneratedSet.of(self.points)

    def polytope(self, normals: Array, levels: Array | None = None) -> Polytope:
        """By default, each facet touches the hull. Raises NumericalError unless it is bounded about the centre."""
        levels = self._contacts(normals)[1] if levels is None else levels
        slacks = levels - normals @ self.centre
        if not slacks.min() > 0:
            raise NumericalError("the facets leave out the centre")
        rows = np.c_[np.ones(len(normals)), -normals @ self._basis.T / slacks[:, None]]
        found = self.engine.in_floats(rows, np.eye(1, rows.shape[1])[0])
        if not len(found.rays) or not found.rays[:, 0].min() > tolerances.CLEAR:
            raise NumericalError("the facets do not close")
        vertices = self.centre + found.rays[:, 1:] / found.rays[:, :1] @ self._basis
        return Polytope(normals, levels, vertices, found.incidence)

    def gaps(self, vertices: Array) -> Array:
        """From the hull to each."""
        return self._hull.gaps(self._hull.nearest(vertices), vertices)

    def simplex(self, seed: int = 0) -> Array:
        """The normals of a simplex that is regular in the hull's own shape, turned at random."""
        k = self.points.shape[1]
        corners = np.linalg.svd(np.eye(k + 1) - 1 / (k + 1))[0][:, :k]
        turn = np.linalg.qr(np.random.default_rng(seed).standard_normal((k, k))).Q
        return unit(np.linalg.solve(self._basis, (corners @ turn).T).T)

    def grown(self, normals: Array, most: float, is_fine: Callable[[Array], Array] | None = None) -> Array:
        """With further normals, until there are ``most`` or every vertex ``is_fine``."""
        while len(normals) < most:
            p = self.polytope(normals)
            normals = normals[np.unique(p.incidence.indices)]
            vertices = p.vertices if is_fine is None else p.vertices[~is_fine(p.vertices)]
            gaps = self.gaps(vertices) if len(vertices) else vertices
            order = np.argsort(-norms(gaps))
            order = order[norms(gaps)[order] > tolerances.RESOLUTION * norms(self._basis).max()]
            if not len(order):
                break
            room = int(min(max(_GROWTH * len(normals), 1), most - len(normals)))
            order = order[: 20 * room]
            new = unit(gaps[order])
            cuts, targets = np.c_[self._contacts(new)[1], -new], np.c_[np.ones(len(new)), vertices[order]]
            normals = np.vstack([normals, new[independent_cuts(cuts, targets, 0.0)[:room]]])
        return normals

    def spread(self, count: int, seed: int = 0) -> Array:
        """About so many normals, as dense as the probes are: their means by Lloyd's method, in the round coordinates.

        The normals of a fine polytope about the same set lie as densely as those of a coarse one should.
        """
        probes, rng = unit(self.probes @ self._basis.T), np.random.default_rng(seed)
        chosen, nearness = [int(rng.integers(len(probes)))], np.full(len(probes), -1.0)
        for _ in range(min(count, len(probes)) - 1):
            nearness = np.maximum(nearness, probes @ probes[chosen[-1]])
            chosen.append(int(np.argmin(nearness)))
        means = probes[chosen]
        for _ in range(_LLOYD_ROUNDS):
            sums = tolerances.SAME * means
            np.add.at(sums, _highest(probes, means), probes)
            means = unit(sums)
        return unit(self._normals(means))

    def best(self, count: int) -> Array:
        """So many normals at most, with as small an error as is found."""
        found = []
        if count <= _FACETS_OF_ALL_STARTS:
            found.append(self._filled(self.turned(self.grown(self.simplex(), count)), count))
        for seed in range(int(np.clip(_FACETS_OF_ALL_STARTS // count, 1, _MOST_STARTS))):
            with suppress(NumericalError):
                found.append(self._filled(self.turned(self.spread(count, seed)), count))
        return min(found or [self.grown(self.simplex(), count)], key=self.error)

    def _filled(self, normals: Array, count: int) -> Array:
        """Normals whose facets have vanished make way for others."""
        return self.grown(normals[np.unique(self.polytope(normals).incidence.indices)], count)

    def error(self, normals: Array) -> float:
        return float(norms(self.gaps(self.polytope(normals).vertices)).max())

    def turned(self, normals: Array, steps: int = _STEPS) -> Array:
        """Normals with a smaller error, or the same ones."""
        from scipy.optimize import minimize  # slow to import

        tried, probes = [], self.probes
        for power in (*_POWERS, None):
            gaps = self.gaps(self.polytope(normals).vertices)
            tried.append((float(norms(gaps).max()), normals))
            if power is None or not gaps.any():
                break
            probes = np.vstack([probes, unit(gaps[gaps.any(axis=1)])])
            step = 1 / len(normals) ** (1 / max(normals.shape[1] - 1, 1))  # about the angle between neighbours
            start = (unit(normals @ self._basis.T) / step).ravel()
            arguments = probes, self._contacts(probes)[1], power, step
            found = minimize(self._mean_error, start, arguments, "L-BFGS-B", True, options={"maxfun": steps})
            if self._mean_error(found.x, *arguments)[0] < _UNBOUNDED:
                normals = unit(self._normals(found.x))
        return min(tried, key=lambda pair: pair[0])[1]

    def _normals(self, flat: Array) -> Array:
        """The normals in the hull's own coordinates, from those in the round ones."""
        return np.linalg.solve(self._basis, flat.reshape(-1, len(self._basis)).T).T

    def _mean_error(self, flat: Array, probes: Array, heights: Array, power: int, step: float) -> tuple[float, Array]:
        """The logarithm of the power mean of the vertices' errors, and its gradient in the normals."""
        normals, k = self._normals(flat * step), len(self._basis)
        contacts, levels = self._contacts(normals)
        try:
            p = self.polytope(normals, levels)
        except NumericalError:
            return _UNBOUNDED, 0 * flat
        deepest = _highest(np.c_[p.vertices, np.ones(len(p.vertices))], np.c_[probes, -heights])
        errors = np.maximum(np.einsum("ij,ij->i", p.vertices, probes[deepest]) - heights[deepest], np.finfo(float).tiny)
        weights = (errors / errors.max()) ** power
        own = p.incidence.indices[p.incidence.indptr[:-1, None] + np.arange(k)]
        shares = np.einsum(
            "vij,vj->vi", np.linalg.pinv(normals[own].transpose(0, 2, 1), tolerances.SAME), probes[deepest]
        )
        pulls = (weights / weights.sum() / errors)[:, None, None] * shares[..., None]
        gradient = np.zeros_like(normals)
        np.add.at(gradient, own, pulls * (contacts[own] - p.vertices[:, None]))
        value = np.log(errors.max()) + np.log(weights.sum()) / power
        return float(value), step * np.linalg.solve(self._basis.T, gradient.T).T.ravel()

    def _contacts(self, normals: Array) -> tuple[Array, Array]:
        """The farthest point along each normal, and its level."""
        contacts = self.points[_highest(normals, self.points)]
        return contacts, np.einsum("ij,ij->i", normals, contacts)


def _highest(vectors: Array, rows: Array) -> Array:
    return lowest(-vectors, rows)
