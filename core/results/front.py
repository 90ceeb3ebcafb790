"""The efficient points of a Pareto front, with their trade-offs and decisions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from spectrapoly.core.bodies.accuracy import Ordering
from spectrapoly.core.evidence.answers import Answers
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import cone_weights, norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.results.values import Values, stacked_values
from spectrapoly.core.sets.convex import ConvexSet, lift_of, mapping_of, weights_of_rays
from spectrapoly.core.sets.lift import Lift

NO_EFFICIENT_POINT = "no point is efficient, since some objective can be improved for ever at no cost to the others"

_FAIR_WEIGHT = 1e-2  # of the largest, each times its objective's range
_TIED = 1e-3  # of ε: a point that beats another by less in one objective, and loses in the rest, is not efficient


@dataclass(frozen=True, eq=False)
class Front:
    """Efficient points, one a row, in the objectives' own signs and sorted by the first."""

    points: Array
    weights: Array
    """The trade-off at each point: it minimises this sum of the objectives, the maximised ones negated."""
    values: Values
    """For each of the model's variables, its value at each point."""
    names: tuple[str, ...]
    """Those of the objectives."""

    def columns(self) -> list[tuple[str, Array]]:
        """The objectives, their weights, and each entry of each variable, with their names."""
        columns = list(zip(self.names, self.points.T, strict=True))
        columns += zip((f"weight of {name}" for name in self.names), self.weights.T, strict=True)
        for variable, values in zip(self.values.variables, self.values.values(), strict=True):
            names, entries = variable.entry_names(), values.reshape(len(values), variable.real.size).T
            if np.iscomplexobj(values):
                names = [f"{part}({name})" for part in ("real", "imag") for name in names]
                entries = np.vstack([entries.real, entries.imag])
            columns += zip(names, entries, strict=True)
        return columns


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
        return Samples(points, lifts, rows[_lowest(np.c_[np.ones(len(points)), points], rows), 1:])


@dataclass(frozen=True, eq=False)
class TradeOff:
    """What makes a result a front."""

    rays: Array
    """The generators of the ordering cone."""
    signs: Array
    """-1 for an objective that is maximised, else 1."""
    names: tuple[str, ...]
    samples: Samples

    @staticmethod
    def plain(rays: Array, samples: Samples) -> TradeOff:
        """For objectives that are all minimised, and have no names."""
        return TradeOff(rays, np.ones(rays.shape[1]), ("",) * rays.shape[1], samples)

    def front(self, lift: Lift, answers: Answers | None) -> Front:
        samples = self.samples[np.lexsort((self.samples.points * self.signs).T[::-1])]
        normals = samples.normals
        if (self.rays >= 0).all() and ((self.rays > 0).sum(axis=1) == 1).all():
            normals = np.maximum(normals, 0)  # for the orthant, a negative weight is rounding
        values = stacked_values(lift, samples.lifts, answers)
        names = tuple(name or f"objective {i + 1}" for i, name in enumerate(self.names))
        sums, sizes = normals.sum(axis=1, keepdims=True), abs(normals).sum(axis=1, keepdims=True)
        weights = normals / np.where(sums > tolerances.ROUGH * sizes, sums, sizes)
        return Front(samples.points * self.signs, weights, values, names)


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
    """The indices of those points that are nearest to some facet or to some vertex."""
    centre = points.mean(axis=0)
    offsets, vertices = points - centre, outer.vertices - centre
    paraboloid = np.c_[(offsets**2).sum(axis=1), -2 * offsets]
    return np.union1d(_lowest(-outer.A, offsets), _lowest(np.c_[np.ones(len(vertices)), vertices], paraboloid))


def efficient(points: Array, ordering: Ordering, eps: float) -> Array:
    """The indices of the points that no other one is as good as. Of points that tie, one is kept."""
    levels = (points - points[:1]) @ unit(ordering.facets).T
    kept: list[int] = []
    for i in np.argsort(levels.sum(axis=1), kind="stable").tolist():
        if not (levels[kept] <= levels[i] + _TIED * eps).all(axis=1).any():
            kept.append(i)
    return np.array(kept, dtype=int)


def _lowest(vectors: Array, rows: Array) -> Array:
    """For each vector, the row with which its product is least."""
    chunks = np.array_split(vectors, 1 + len(vectors) * len(rows) // tolerances.CHUNK)
    return np.concatenate([(chunk @ rows.T).argmin(axis=1) for chunk in chunks])
