"""Coordinates in which a program's image is about round, from a few of its points."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import complement, norms, principal_axes, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.accuracy import Accuracy, Ordering
from spectrapoly.core.oracles.conic.queries import Projection, Support, tilted
from spectrapoly.core.oracles.conic.query_solver import QuerySolver, Repaired
from spectrapoly.core.oracles.conic.subspaces import Subspaces

_END_TILT = 1e-3  # keeps the end points of a front finite
_LONG_FRONT = 1e5  # in multiples of the least length: a longer axis would blur the polyhedron's incidences
_MOST_END_SEARCHES = 8
_HOPELESS = 1e3  # times the acceptable duality gap
_SIDEWAYS = 0.3  # a cone is probed at 73° from its axis
_ASKEW = 0.1  # added to a random direction, since symmetric cuts make degenerate vertices
_INWARD = 0.25  # of the set's size: the centre is this far from the mean of the support points, towards an interior one


@dataclass(frozen=True, eq=False)
class Coordinates:
    centre: Array
    """An interior point z."""
    axes: Array
    scales: Array
    directions: Array
    """Lifted recession directions that are known."""
    answers: Repaired | None = None
    """What was found on the way."""


def coordinates_of_bounded(image: QuerySolver, spaces: Subspaces, known: Array | None) -> Coordinates:
    """``known`` are the points z of an earlier run."""
    if known is not None and _spans(image, spaces, known):
        return _about(image, spaces, known, spaces.solid[:0], None, known[:0])
    answers, blurs = _spanning(
        spaces.solid, lambda d: _supports(image, d, Support()), lambda found: _images(image, found.points)
    )
    return _about(image, spaces, answers.points, blurs, answers, answers.points[:0])


def coordinates_of_cone(image: QuerySolver, spaces: Subspaces) -> Coordinates:
    """For a program without constants. The centre has length 1, and lies well inside in the user's lengths."""

    def at_length_one(directions: Array) -> Array:
        directions = spaces.across_lines(image.workspace.program, directions)
        lengths = norms(_images(image, directions))[:, None]
        return np.where(
            lengths > tolerances.CLEAR, directions / np.maximum(lengths, tolerances.TINY), image.workspace.centre
        )

    directions, answers, blurs = image.workspace.centre[None], None, spaces.solid[:0]
    axis = _images(image, directions)
    if len(spaces.solid) > 1:
        answers, blurs = _spanning(
            complement(axis @ spaces.solid.T) @ spaces.solid,
            lambda d: image.ask(Projection(spaces.solid), d + _SIDEWAYS * axis),
            lambda found: _images(image, at_length_one(found.points)),
        )
        directions = np.vstack([directions, at_length_one(answers.points)])
    [centre] = at_length_one(directions.mean(axis=0)[None])
    moves = _images(image, np.vstack([directions - centre, centre]))
    return Coordinates(centre, *_shape(np.vstack([moves, blurs]), spaces.solid), directions, answers)


def coordinates_of_unbounded(
    image: QuerySolver, spaces: Subspaces, cone: Coordinates, accuracy: Accuracy
) -> Coordinates:
    """Coordinates that span the points whose normals are about δ inside the polar of the recession cone."""
    rays = _images(image, cone.directions)
    query, rim = Support(accuracy.least_length * rays), _rim_of_polar(cone, rays)
    inner = unit(unit(image.workspace.interior_normal @ spaces.solid.T) @ spaces.solid + rim.sum(axis=0))
    tilt, blurs = accuracy.delta * inner, spaces.solid[:0]
    answers = _supports(image, np.vstack([inner, rim + tilt]) if len(cone.axes) > 1 else inner[None], query)
    if len(across := complement(cone.axes @ spaces.solid.T) @ spaces.solid):
        sides, blurs = _spanning(
            across, lambda d: _supports(image, d + tilt, query), lambda found: _images(image, found.points)
        )
        answers = Repaired.join([answers, sides])
    middle = answers.points.mean(axis=0)
    spread = norms(_images(image, answers.points - middle) @ spaces.solid.T).max()
    cloud = np.vstack([answers.points, middle + max(2 * float(spread), accuracy.least_length) * cone.directions])
    return _about(image, spaces, cloud, blurs, answers, cone.directions)


def with_ends(
    coordinates: Coordinates, image: QuerySolver, facets: Array, levels: Array, accuracy: Accuracy
) -> Coordinates:
    """An unbounded front's coordinates, with the answers at its ends. There its facets touch it at ``levels``.

    The search alone would stop about δ short of such an end, since it widens the recession cone on every side.
    """
    inner = unit(image.workspace.interior_normal)
    ends = _supports(image, _END_TILT * inner - facets, Support())
    above = np.einsum("ij,ij->i", image.workspace.program.images(ends.points), facets) - levels
    if (is_short := above > accuracy.eps).any():
        ends = Repaired.join([ends, _supports(image, _END_TILT**2 * inner - facets[is_short], Support())])
    return replace(
        coordinates, answers=ends if coordinates.answers is None else Repaired.join([coordinates.answers, ends])
    )


def _rim_of_polar(cone: Coordinates, rays: Array) -> Array:
    """Unit outer normals of the cone, within its span."""
    if cone.answers is None:
        return -rays
    normals = unit(cone.answers.normals @ cone.axes.T) @ cone.axes
    return normals[norms(normals) > 0]


def coordinates_of_front(
    image: QuerySolver,
    spaces: Subspaces,
    ordering: Ordering,
    directions: Array,
    ideal: Array,
    accuracy: Accuracy,
    known: Array | None,
) -> Coordinates:
    """For a set in a translate of a cone, whose facets touch it at the levels ``ideal``. Each ray gets its own length.

    They span the ends of the front. Where those run off along an asymptote, they are drawn in to where
    the front is within about ε of it.
    """
    if known is not None and len(known) > len(ideal):
        heights = _heights(image, known, ordering, ideal, accuracy)
        if heights.max() < _LONG_FRONT * accuracy.least_length:
            return _about_ends(image, spaces, known, directions, ordering.facets / heights[:, None], None)
    normals, found, heights = tilted(image.workspace, -ordering.facets, _END_TILT), [], np.full(len(ideal), np.inf)
    for _ in range(_MOST_END_SEARCHES):
        found.append(_supports(image, normals, Support()))
        previous, heights = heights, _heights(image, found[-1].points, ordering, ideal, accuracy)
        if heights.max() < _LONG_FRONT * accuracy.least_length or heights.max() > previous.max() / 3:
            break
        normals = -ordering.facets - (accuracy.least_length * _END_TILT / heights) @ ordering.facets
    return _about_ends(
        image, spaces, found[-1].points, directions, ordering.facets / heights[:, None], Repaired.join(found)
    )


def _heights(image: QuerySolver, points: Array, ordering: Ordering, ideal: Array, accuracy: Accuracy) -> Array:
    """How far some points z of a front reach above each facet of its cone."""
    above_ideal = image.workspace.program.images(points) @ ordering.facets.T - ideal
    return np.maximum(above_ideal.max(axis=0), accuracy.least_length)


def _about_ends(
    image: QuerySolver, spaces: Subspaces, ends: Array, directions: Array, gauges: Array, answers: Repaired | None
) -> Coordinates:
    """The coordinates of a front's points, and of a step along each direction that the ``gauges`` measure as 1."""
    rises = _images(image, directions) @ gauges.T
    cloud = np.vstack([ends, ends.mean(axis=0) + directions / rises.max(axis=1)[:, None]])
    return _about(image, spaces, cloud, spaces.solid[:0], answers, directions)


def _spans(image: QuerySolver, spaces: Subspaces, points: Array) -> bool:
    """Whether there are as many points z as new coordinates would take, and they are clearly not in a hyperplane."""
    if len(points) <= 2 * len(spaces.solid):
        return False
    widths = np.linalg.svd(_images(image, points - points.mean(axis=0)) @ spaces.solid.T, compute_uv=False)
    return bool(widths[-1] > tolerances.ROUGH * widths[0])


def _supports(image: QuerySolver, normals: Array, query: Support) -> Repaired:
    answers = image.ask_for_the_set_up(query, normals)
    if not np.isfinite(answers.duality_gaps).all():  # once more, since a solver may fail now and then
        answers.improve(np.arange(len(normals)), image.ask(query, normals))
    return answers


def _images(image: QuerySolver, vectors: Array) -> Array:
    """M z, without the offset: differences are all that coordinates need."""
    return vectors @ image.workspace.program.image[:, 1:].T


def _spanning(
    free: Array, probe: Callable[[Array], Repaired], places: Callable[[Repaired], Array]
) -> tuple[Repaired, Array]:
    """Probe both ways along a direction, then across the difference of the two points, until the span is used up.

    Also returns vectors as long as the answers' duality gaps, below which a width is not resolved.
    """
    found, blurs = [], []
    while len(free):
        direction = unit(np.random.default_rng(len(free)).standard_normal(len(free)) + _ASKEW)
        found.append(probe(np.array([direction, -direction]) @ free))
        duality_gaps = found[-1].duality_gaps
        blurs.append(duality_gaps[np.isfinite(duality_gaps)].max(initial=0) * direction @ free)
        difference = free @ np.subtract(*places(found[-1]))
        free = complement((difference if difference @ direction > norms(blurs[-1]) else direction)[None]) @ free
    return Repaired.join(found), np.array(blurs)


def _about(
    image: QuerySolver, spaces: Subspaces, cloud: Array, blurs: Array, answers: Repaired | None, directions: Array
) -> Coordinates:
    """The coordinates of a cloud of feasible points z. Their centre moves a little towards the interior point."""
    middle = cloud.mean(axis=0)
    axes, scales = _shape(np.vstack([_images(image, cloud - middle), blurs]), spaces.solid)
    if answers is not None and not answers.duality_gaps.max() <= max(
        _HOPELESS * image.accuracy, tolerances.SOLVED * scales.max()
    ):
        raise NumericalError(
            "no farthest point is found in some direction: up to rounding, the set may be unbounded or flat"
        )
    inward = image.workspace.centre - middle
    reach = float(norms(_images(image, inward) @ axes.T / scales))
    return Coordinates(middle + inward * (_INWARD / max(reach, 1.0)), axes, scales, directions, answers)


def _shape(moves: Array, solid: Array) -> tuple[Array, Array]:
    """The axes and half-lengths of an ellipsoid of about the size of the moves."""
    axes, lengths = principal_axes(moves, solid)
    if not lengths[-1] > 0:
        raise NumericalError("no points are found that span the set: it may be too thin for floating point")
    return axes, lengths
