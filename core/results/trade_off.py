"""What makes a result a front: its order, its objectives, and the points found on it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.halfspaces import lowest
from spectrapoly.core.numerics.linalg import cone_weights, norms, unit
from spectrapoly.core.numerics.scalars import Array, rational
from spectrapoly.core.oracles.accuracy import Ordering
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.sets.added_rays import weights_of_rays
from spectrapoly.core.sets.convex import ConvexSet, lift_of, mapping_of
from spectrapoly.core.sets.coordinates import CoordinateNames

NO_EFFICIENT_POINT = "no point is efficient, since some objective can be improved for ever at no cost to the others"
NONE_WITHIN = "no efficient point lies within the bounds: each decision there is beaten by one beyond them"

_FAIR_WEIGHT = 1e-2  # of the largest, each times its objective's range
_TIED = 1e-3  # of ε: a point that beats another by less in one objective, and loses in the rest, is not efficient


@dataclass(frozen=True, eq=False)
class Samples:
    """Points of an upper image, in which every objective is minimised."""

    points: Array
    lifts: Array
    normals: Array
    """An inner normal of the image at each point."""

    def __getitem__(self, rows: Any) -> Samples:
        return Samples(self.points[rows], self.lifts[rows], self.normals[rows])

    @staticmethod
    def none(dimension: int) -> Samples:
        return Samples(np.zeros((0, dimension)), np.zeros((0, 0)), np.zeros((0, dimension)))

    @staticmethod
    def on_facets(outer: Polyhedron, points: Array, lifts: Array) -> Samples:
        """Points with the normals of the facets that they are nearest to."""
        rows = np.c_[outer.b, -outer.A]
        if not len(rows):
            return Samples.none(outer.dimension)
        return Samples(points, lifts, rows[lowest(np.c_[np.ones(len(points)), points], rows), 1:])


@dataclass(frozen=True, eq=False)
class TradeOff:
    """What makes a result a front."""

    rays: Array
    """The generators of the ordering cone."""
    signs: Array
    """-1 for an objective that is maximised, else 1."""
    names: tuple[str, ...]
    samples: Samples
    bounds: Array | None = None
    """The `box` to which the set was confined, if any. The set's first block states it."""

    @staticmethod
    def plain(rays: Array, samples: Samples) -> TradeOff:
        """For objectives that are all minimised, and have no names."""
        return TradeOff(rays, np.ones(rays.shape[1]), ("",) * rays.shape[1], samples)

    @property
    def shown_names(self) -> tuple[str, ...]:
        return tuple(name or f"objective {i + 1}" for i, name in enumerate(self.names))

    @property
    def is_orthant(self) -> bool:
        return is_orthant(self.rays)

    def sizes(self, tolerance: Array) -> Array:
        """The size of a change that matters in each objective: its range on the listed points, if it has one.

        Else it is a small share of the value, or of the ``tolerance`` if that is 0 as well.
        """
        points = self.samples.points
        ranges, values = np.ptp(points, axis=0), abs(points).max(axis=0)
        has_range = ranges > np.maximum(tolerances.NEARBY * values, tolerances.CLEAR * np.minimum(tolerance, values))
        return np.where(has_range, ranges, tolerances.ROUGH * np.where(values > 0, values, tolerance))

    def index(self, objective: Any) -> int:
        """For its name, or its place from 0."""
        return CoordinateNames(self.shown_names, len(self.names), "objective").indices([objective])[0]

    def box(self, bounds: Any) -> Array:
        """A user's bounds as a row (low, high) for each objective, in the signs in which all are minimised."""
        if not isinstance(bounds, Mapping):
            raise InputError(f"bounds must be a dict from objectives to pairs (low, high), not {type(bounds).__name__}")
        box = np.tile([-np.inf, np.inf], (len(self.names), 1))
        for objective, pair in bounds.items():
            if isinstance(pair, str) or not np.iterable(pair) or len(pair := list(pair)) != 2:
                raise InputError(f"the bounds of {objective!r} must be a pair (low, high), in which either may be None")
            ends = [
                free if end is None or end == free else float(rational(end, f"a bound of {objective!r}"))
                for end, free in zip(pair, (-np.inf, np.inf), strict=True)
            ]
            if ends[0] > ends[1]:
                raise InputError(
                    f"the bounds of {objective!r} are the wrong way round: {ends[0]:g} is above {ends[1]:g}"
                )
            index = self.index(objective)
            box[index] = np.sort(np.multiply(ends, self.signs[index]))
        return box

    def described(self, box: Array) -> str:
        """The limits in the objectives' own signs."""
        parts = []
        for name, (low, high) in zip(self.shown_names, np.sort(box * self.signs[:, None]), strict=True):
            if np.isfinite(low) and np.isfinite(high):
                parts.append(f"{low:g} ≤ {name} ≤ {high:g}")
            elif np.isfinite(low) or np.isfinite(high):
                parts.append(f"{name} ≥ {low:g}" if np.isfinite(low) else f"{name} ≤ {high:g}")
        return ", ".join(parts)


def is_orthant(rays: Array) -> bool:
    """For the generators of a solid cone."""
    return bool((rays >= 0).all() and ((rays > 0).sum(axis=1) == 1).all())


def without_slack(samples: Samples, convex: ConvexSet) -> Samples:
    """The objectives' own values at the samples' decisions. A point of the upper image may lie above those.

    A solve leaves no slack to speak of in an objective that has a fair weight, so the model is not asked then.
    """
    if not len(samples.points):
        return samples
    lifts, mapping = samples.lifts.copy(), mapping_of(convex).floats(samples.lifts.shape[1]).toarray()
    lifts[:, weights_of_rays(convex)] = 0
    spreads = abs(samples.normals) * np.ptp(samples.points, axis=0)
    for i in np.flatnonzero(spreads.min(axis=1) <= _FAIR_WEIGHT * spreads.max(axis=1)):
        for start, model in lift_of(convex).models:
            lifts[i, start:] = model.lowered(lifts[i, start:])
    values = mapping[:, 0] + lifts @ mapping[:, 1:].T
    is_lowered = (lifts != samples.lifts) @ (mapping[:, 1:].T != 0) & np.isfinite(values)
    return Samples(np.where(is_lowered, values, samples.points), lifts, samples.normals)


def gains_for_ever(rays: Array, directions: Array, lines: Array) -> bool:
    """Whether the image recedes against the ordering cone of the ``rays``. Then every point is beaten by another."""
    generators = unit(np.vstack([rays, directions, lines, -lines]))
    generators = np.c_[generators, np.arange(len(generators)) < len(rays)]
    target = np.eye(generators.shape[1])[-1]
    return bool(norms(cone_weights(generators, target) @ generators - target) <= tolerances.RESOLUTION)


def telling(points: Array, outer: Polyhedron) -> Array:
    """The indices of those points that are nearest to some facet or to some vertex, or best in some objective."""
    centre = points.mean(axis=0)
    offsets, vertices = points - centre, outer.vertices - centre
    paraboloid = np.c_[(offsets**2).sum(axis=1), -2 * offsets]
    nearest = np.r_[lowest(-outer.A, offsets), lowest(np.c_[np.ones(len(vertices)), vertices], paraboloid)]
    return np.union1d(nearest, points.argmin(axis=0))


def efficient(points: Array, ordering: Ordering, eps: float) -> Array:
    """The indices of the points that no other one is as good as. Of points that tie, one is kept."""
    levels = (points - points[:1]) @ unit(ordering.facets).T
    kept: list[int] = []
    for i in np.argsort(levels.sum(axis=1), kind="stable").tolist():
        if not (levels[kept] <= levels[i] + _TIED * eps).all(axis=1).any():
            kept.append(i)
    return np.array(kept, dtype=int)
