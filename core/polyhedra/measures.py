"""The distances of Dörfler's paper, for polyhedra in doubles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.convex_combinations import GeneratedSet
from spectrapoly.core.numerics.linalg import cone_weights, norms, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.affine_hull import own_units
from spectrapoly.core.polyhedra.cone_gap import bracket_excess, pointed_part
from spectrapoly.core.polyhedra.conversion import from_generators
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine

_ROUND_OFF = 1e-14  # beside the other entries of a unit vector, this much may be rounding


@dataclass(frozen=True)
class Bracket:
    """A value that is known to lie between two bounds."""

    lower: float
    upper: float

    @property
    def exact(self) -> bool:
        """Whether the bounds agree to six decimals; if not, ``upper`` is only a bound."""
        return self.upper - self.lower <= tolerances.VERIFY

    def __float__(self) -> float:
        return self.upper


def distance(point: Array, vertices: Array, rays: Array, lines: Array) -> float:
    """The distance from a point to conv(vertices) + cone(rays) + span(lines)."""
    return float(GeneratedSet.of(vertices - point, _directions(rays, lines)).distances(0 * point[None])[0])


def _directions(rays: Array, lines: Array) -> Array:
    return unit(np.vstack([rays, lines, -lines]))


def _off_cone(directions: Array, generators: Array) -> Array:
    return np.array([norms(d - cone_weights(generators, d) @ generators) for d in directions])


def excess(p: Polyhedron, q: Polyhedron) -> float:
    """The largest distance from a point of p to q."""
    own, other = _directions(p.rays, p.lines), _directions(q.rays, q.lines)
    units = _shares(np.vstack([p.vertices, q.vertices]), np.vstack([own, other]))
    if (_off_cone(unit(own / units), unit(other / units)) > tolerances.SAME).any():
        return np.inf
    bounds, largest = GeneratedSet.of(q.vertices, other).distances(p.vertices), 0.0
    for i in np.argsort(-bounds).tolist():  # about its own origin, a vertex is measured more sharply
        if bounds[i] > largest:
            largest = max(largest, min(float(bounds[i]), distance(p.vertices[i], q.vertices, q.rays, q.lines)))
    return largest


def _shares(vertices: Array, directions: Array) -> Array:
    """For each coordinate, the largest share that it has of a unit direction or of the vertices' spread."""
    ranges = np.ptp(vertices, axis=0)
    shares = np.maximum(abs(directions).max(axis=0, initial=0), ranges / (ranges.max() or 1))
    return np.where(shares > _ROUND_OFF, shares, 1.0)


def cone_excess(p: Polyhedron, q: Polyhedron, engine: PolyhedronEngine) -> Bracket:
    """The largest distance from a unit vector of rec p to rec q."""
    target = _directions(q.rays, q.lines)
    if (_off_cone(_directions(p.rays, p.lines), target) <= tolerances.RESOLUTION).all():
        return Bracket(0.0, 0.0)

    def distances(directions: Array) -> tuple[Array, Array]:
        found = _off_cone(directions, target)
        return found, found

    lines, rays = span(unit(p.lines)), pointed_part(p.rays, p.lines)
    signs = 1 - 2 * (np.arange(2 ** len(lines))[:, None] >> np.arange(len(lines)) & 1)
    pieces = [  # one pointed cone for each orthant of the lines
        bracket_excess(
            np.vstack([rays, sign[:, None] * lines]),
            distances,
            engine,
            lambda lower, uppers: uppers <= lower + tolerances.VERIFY / 2,
        )
        for sign in signs
    ]
    return Bracket(max(piece.lower for piece in pieces), max(piece.upper for piece in pieces))


def recession(p: Polyhedron, engine: PolyhedronEngine) -> Polyhedron:
    """The recession cone."""
    return from_generators(np.zeros((1, p.dimension)), p.rays, p.lines, engine)


def is_self_bounded(p: Polyhedron) -> bool:
    """Whether p is unbounded, is not the whole space, and lies in y + rec p for some y.

    A translate of the cone holds finitely many points just when their differences lie in its span.
    """
    if p.bounded or not len(p.b):
        return False
    units = own_units(p.vertices, _directions(p.rays, p.lines))
    basis = span(_directions(p.rays / units, p.lines / units))
    differences = (p.vertices - p.vertices[0]) / units
    outside = norms(differences - differences @ basis.T @ basis).max()
    return bool(outside <= tolerances.SAME * norms(differences).max())
