"""The set-up of a linear set: its recession cone, its lines and its affine hull, from support queries alone.

Both the cone and the affine hull are found by the convex hull method. Take those of the generators so far, and ask
along each of their normals. Either a cut confirms the normal, or a new generator lies beyond it. A bounded, solid set
takes the two ends of each coordinate, and mostly nothing more.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spectrapoly.core.bodies.linear.answer_book import NONE, AnswerBook
from spectrapoly.core.bodies.linear.asker import Asker
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.audit.existence import Unproved
from spectrapoly.core.evidence.audit.functions import Functions
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import cone_weights, echelon, norms, orthonormal, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.frame import Frame, own_units
from spectrapoly.core.ports.engine import PolyhedronEngine

_NOISE = 1e-11  # of a coordinate's terms: a simplex method's points are this near the rows that they lie on
_DUST = 1e-13  # beside the other entries of a unit normal, this much is rounding; no dual could match it
_ROUNDINGS = 16  # times their errors: walls that are nearer to each other are one
_MOST_SIDES = 2000  # a recession cone with more facets is better approximated


@dataclass(frozen=True, eq=False)
class Survey:
    """Cuts and generators are given by their indices in the book."""

    units: Array
    """The size of each coordinate."""
    sides: Array
    """Cuts whose intersection has the set's recession cone."""
    is_line: Array
    """For each generator, whether it is a direction whose reverse recedes too."""
    lines: Array
    """Orthonormal rows."""
    walls: Array
    """Pairs of opposite cuts. Up to noise, all generators lie on both."""


def surveyed(asker: Asker, engine: PolyhedronEngine) -> Survey:
    """Raises NumericalError where doubles cannot tell."""
    book = asker.book
    if not len(book.directions):
        book.add_lifts(book.evident_directions())
    sides, normals = _sides(asker, engine)
    if not len(book.points):
        asker.lowest(np.zeros((1, len(book.mapping))))
        book.programs.solver.check_time()
    if not len(book.points):
        raise NumericalError("no answer of the solver meets the constraints to within rounding")
    walls = _walls(asker)
    units = asker.units = _units(book)
    slopes = unit(book.generators[:, 1:] / units) @ unit(normals * units).T
    is_line = ~book.is_point & (abs(slopes) <= tolerances.SAME).all(axis=1)
    both_ways = _without_dust(echelon(span(unit(book.generators[is_line, 1:] / units))))
    return Survey(units, sides, is_line, orthonormal(both_ways * units), walls)


def across_lines(book: AnswerBook, survey: Survey, indices: Array) -> Array:
    """For some generators, the index of one that differs by a line and is orthogonal to the lines, or NONE."""
    images, lines, moved = book.generators[indices, 1:], np.flatnonzero(survey.is_line), indices.copy()
    along = images @ survey.lines.T @ survey.lines
    if len(moving := np.flatnonzero(norms(along) > tolerances.RESOLUTION * norms(images))):
        steps = np.array([cone_weights(book.generators[lines, 1:], -vector) for vector in along[moving]])
        moved[moving] = book.add_lifts(book.lifts(indices[moving]) + steps @ book.lifts(lines))
    return moved


def are_touching(book: AnswerBook, walls: Array) -> Array:
    """Which pairs of walls are apart by their own rounding alone. The others enclose a set that is thin, not flat."""
    lengths = norms(book.cuts.slopes)[:, None]
    cuts = Functions(book.cuts.rows / lengths, book.cuts.radii / lengths, book.cuts.origin)
    lower, upper = (cuts[side] for side in walls.T)
    noise = _ROUNDINGS * (lower.errors(book.points) + upper.errors(book.points))
    return (lower.rows + upper.rows) @ np.r_[1, book.points[0]] <= noise


def line_angle(book: AnswerBook, survey: Survey, lines: Array) -> float:
    """The angle within which each line and its reverse is a sum of audited directions, or Unproved."""
    images, ends = book.images[np.flatnonzero(survey.is_line)], np.vstack([lines, -lines])
    weights = np.array([cone_weights(images.middle, end) for end in ends]).reshape(len(ends), len(images.middle))
    misses, radii = weights @ images.middle - ends, weights @ images.radius
    across = np.eye(lines.shape[1]) - lines.T @ lines
    errors = abs(misses @ across) + radii @ abs(across)
    still_span = (abs(misses) + radii).sum() <= tolerances.ROUGH  # an error along the lines then does no harm
    if not (still_span and norms(errors).max(initial=0) <= tolerances.PARALLEL):
        raise Unproved("rounding hides whether the set contains a line")
    return float(np.linalg.norm(errors))


def _sides(asker: Asker, engine: PolyhedronEngine) -> tuple[Array, Array]:
    """A cut for each inner normal of the recession cone, and those normals."""
    book, k = asker.book, len(asker.book.mapping)
    while True:
        count, normals = len(book.directions), np.vstack([np.eye(k), -np.eye(k)])
        if count:
            units = _units(book)
            polar = engine.checked(unit(book.directions / units))
            flat = echelon(span(polar.lines))
            normals = unit(_without_dust(unit(np.vstack([polar.rays, flat, -flat]))) / units)
        if len(normals) > max(_MOST_SIDES, 2 * k) or count > _MOST_SIDES:
            raise NumericalError("the recession cone has too many facets to be found whole")
        cuts = _cuts_along(asker, normals)
        if (cuts != NONE).all():
            is_parallel = abs(normals) @ abs(book.directions.T) == 0
            if (book.cuts.slopes[cuts] @ book.directions.T)[is_parallel].any():
                raise NumericalError("a tiny coefficient decides how the set's boundary runs far out")
            return cuts, normals
        beyond = unit(book.directions[count:] / _units(book)) @ unit(normals * _units(book)).T
        if not beyond.min(initial=0) < -tolerances.SAME:
            raise NumericalError("rounding hides whether the set recedes in some direction")


def _walls(asker: Asker) -> Array:
    """The pairs of cuts across the generators' affine hull, once no query widens that."""
    book, dimension, cuts = asker.book, -1, np.zeros(0, dtype=int)
    while (frame := Frame.of(book.points, book.directions, _NOISE, _units(book))).dimension > dimension:
        dimension = frame.dimension
        normals = unit(_without_dust(unit(frame.equations[:, 1:] * frame.units)) / frame.units)
        cuts = _cuts_along(asker, np.vstack([normals, -normals]))
    if (cuts == NONE).any():
        raise NumericalError("rounding hides whether the set is flat")
    return cuts.reshape(2, -1).T


def _cuts_along(asker: Asker, normals: Array) -> Array:
    """For each unit inner normal a cut with just these slopes, or NONE. The book's own need no solve."""
    book, cuts = asker.book, np.full(len(normals), NONE)
    known = unit(book.cuts.slopes)
    for i, normal in enumerate(normals):
        if len(same := np.flatnonzero((abs(known - normal) <= tolerances.RESOLUTION * abs(normal)).all(axis=1))):
            cuts[i] = same[np.argmin(book.cuts.rows[same, 0] / norms(book.cuts.slopes[same]))]
    if len(missing := np.flatnonzero(cuts == NONE)):
        cuts[missing] = asker.lowest(normals[missing], may_turn=False).cuts
        if (cuts == NONE).any():
            book.programs.solver.check_time()
    return cuts


def _units(book: AnswerBook) -> Array:
    """About each coordinate's range. A range that is noise beside the coordinate's terms counts as none."""
    points = book.points if len(book.points) else np.zeros((1, len(book.mapping)))
    terms = book.terms()
    is_constant = np.ptp(points, axis=0) <= _NOISE * terms
    return own_units(np.where(is_constant, terms, points), book.directions)


def _without_dust(rows: Array) -> Array:
    return np.where(abs(rows) > _DUST, rows, 0.0)
