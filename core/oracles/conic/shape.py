"""The set-up of the sparse path: from a program to its interior, closure, lines, recession cone and coordinates."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.cones.zero import Zero
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.projection import Projector
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.accuracy import Accuracy, Ordering
from spectrapoly.core.oracles.conic.closure import closure
from spectrapoly.core.oracles.conic.coordinates import (
    Coordinates,
    coordinates_of_bounded,
    coordinates_of_cone,
    coordinates_of_front,
    coordinates_of_unbounded,
    with_ends,
)
from spectrapoly.core.oracles.conic.hints import Hints, dual_guess
from spectrapoly.core.oracles.conic.interior import SmallestFace, interior_of_cone, interior_of_set, undecided
from spectrapoly.core.oracles.conic.program import Program
from spectrapoly.core.oracles.conic.query_solver import QuerySolver
from spectrapoly.core.oracles.conic.rescaling import without_weight_on_far_bounds
from spectrapoly.core.oracles.conic.scaled import ScaledSystem
from spectrapoly.core.oracles.conic.scaling import Scaling
from spectrapoly.core.oracles.conic.set_up_log import SetUpLog
from spectrapoly.core.oracles.conic.sides import Sides
from spectrapoly.core.oracles.conic.subspaces import Subspaces, subspaces
from spectrapoly.core.oracles.conic.workspace import Workspace
from spectrapoly.core.ports.solver import Solver

_GAP_SHARE = 0.04  # the share of ε, or of δ, that an answer may lose before it is asked for again
_PRECISE = tolerances.VERIFY / 4  # the share of the set's size that it may lose in a check


@dataclass(frozen=True, eq=False)
class Shape:
    """All that is known of a program's image before the search."""

    image: QuerySolver
    interior: SmallestFace
    receding: list[Array]
    """As in `Closure`."""
    spaces: Subspaces
    sides: Sides
    coordinates: Coordinates
    cone: Shape | None = None
    """The recession cone across the lines. None for {0}, and for a front."""
    ordering: Ordering | None = None
    """The cone that was added to the set, if the set lies in a translate of it."""
    apex: Array | None = None
    """The point z at which all constraints vanish."""


def shape_of(
    program: Program,
    solver: Solver,
    accuracy: Accuracy,
    columns: Array | None = None,
    ordering_lifts: Array | None = None,
    hints: Hints | None = None,
    log: SetUpLog | None = None,
) -> Shape:
    """``columns`` are likely units of (1, z). ``ordering_lifts`` are recession directions over the ordering's rays."""
    if columns is None:  # the image's rows tie together the units of variables that no constraint does
        with_image = program.system.with_rows(Zero(len(program.image)), program.recession().image)
        columns = Scaling.by_coefficients(with_image, affine=True).columns
    known = None if hints is None else hints.points
    interior = interior_of_set(program.system, solver, columns, None if known is None else np.r_[1, known.mean(axis=0)])
    guess = None if hints is None else dual_guess(list(hints.slater_points), np.eye(len(program.image)))
    units = interior.columns[1:]
    closed = closure(Program(interior.system, program.image), solver, units, guess)
    workspace = Workspace.of(closed.program, units, interior.point[1:], closed.dual)
    image = QuerySolver(without_weight_on_far_bounds(workspace, solver), solver, _GAP_SHARE * accuracy.eps, hints)
    spaces = subspaces(closed.program, units)
    point = Coordinates(image.workspace.centre, spaces.solid, np.zeros(0), spaces.line_lifts[:0])
    shape = Shape(image, interior, closed.receding, spaces, Sides(image, hints), point)
    if log is not None:
        log.solvers = image, shape.sides
    if not len(spaces.solid):
        return shape
    if accuracy.ordering is None or ordering_lifts is None or len(spaces.lines):
        shape = _with_its_cone(shape, accuracy, known)
    else:
        shape = _as_front(shape, accuracy, accuracy.ordering, ordering_lifts, known)
    if accuracy.precise:
        image.accuracy = min(image.accuracy, _PRECISE * float(shape.coordinates.scales.max()))
    return shape


def recession_of(image: QuerySolver, accuracy: Accuracy) -> Shape | None:
    """The recession cone across the lines, or None for {0}: the image of the lifted one, by the closure."""
    program, solver = image.workspace.program, image.solver
    interior = interior_of_cone(program.linear, solver, image.workspace.units)
    if interior.system.cones.is_trivial:
        return None
    system = interior.system.with_constants(np.zeros(interior.system.cones.length))
    closed = closure(Program(system, program.recession().image), solver, interior.columns)
    spaces = subspaces(closed.program, interior.columns)
    [axis] = spaces.across_lines(closed.program, interior.point[None])
    length = float(norms(closed.program.images(axis)))
    if closed.receding or not len(spaces.solid) or not length > 0:  # the set's own closure has ruled these out
        raise undecided("the set is bounded", None)
    workspace = Workspace.of(closed.program, interior.columns / length, axis / length, closed.dual)
    cone = QuerySolver(workspace, solver, _PRECISE if accuracy.precise else _GAP_SHARE * accuracy.delta)
    return Shape(cone, interior, [], spaces, Sides(cone), coordinates_of_cone(cone, spaces), apex=0 * axis)


def _as_front(shape: Shape, accuracy: Accuracy, ordering: Ordering, lifts: Array, known: Array | None) -> Shape:
    """The shape of an upper image. Its front is unbounded unless each facet of the ordering cone can touch it."""
    cuts = [shape.sides.cut(-facet, ordering.along(facet)) for facet in ordering.facets]
    levels = np.array([-cut[1] / norms(cut[0]) for cut in cuts if cut is not None])
    if len(levels) == len(cuts):
        coordinates = coordinates_of_front(shape.image, shape.spaces, ordering, lifts, levels, accuracy, known)
        return replace(shape, coordinates=coordinates, ordering=ordering)
    shape = _with_its_cone(shape, accuracy, known)
    if not len(levels) or shape.apex is not None or accuracy.eps == np.inf:
        return shape
    facets = ordering.facets[[cut is not None for cut in cuts]]
    return replace(shape, coordinates=with_ends(shape.coordinates, shape.image, facets, levels, accuracy))


def _with_its_cone(shape: Shape, accuracy: Accuracy, known: Array | None) -> Shape:
    image = shape.image
    if (cone := recession_of(image, accuracy)) is None:
        return replace(shape, coordinates=coordinates_of_bounded(image, shape.spaces, known))
    apex = _apex(image.workspace)
    if apex is None or len(cone.spaces.solid) < len(shape.spaces.solid):
        return replace(
            shape, cone=cone, coordinates=coordinates_of_unbounded(image, shape.spaces, cone.coordinates, accuracy)
        )
    # A cone has no size of its own, and ε means nothing for it.
    centre, alike = apex + cone.coordinates.centre, cone.image.workspace
    image = QuerySolver(
        Workspace.of(image.workspace.program, alike.units, centre, image.workspace.dual),
        image.solver,
        cone.image.accuracy,
    )
    return replace(
        shape, image=image, cone=cone, apex=apex, coordinates=replace(cone.coordinates, centre=centre, answers=None)
    )


def _apex(workspace: Workspace) -> Array | None:
    """The z with b + A z = 0, if there is one. Rows that are mere constants do not count."""
    system = workspace.program.system
    constant = system.cones.member_sums(workspace.program.linear.magnitudes.sum(axis=1)) == 0
    widths = system.cones.member_sums(np.ones(system.cones.length)).astype(int)
    scaled = ScaledSystem(system, Scaling.by_columns(system, np.r_[1, workspace.units]))
    rows = Projector(scaled.matrix[np.flatnonzero(~np.repeat(constant, widths))])
    [null], [solved] = rows.project(np.eye(1, system.width))
    if not (solved and null[0] > tolerances.CLEAR and rows.holds_termwise(null)):
        return None
    return null[1:] / null[0] * scaled.scaling.columns[1:]
