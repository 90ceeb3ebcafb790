"""Bring any set to its normal form: solid, closed, without lines, and centred."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spectrapoly.core.cones.layout import Layout, arrow_table
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import decide_rank, dependencies, echelon, norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.embedding import SeemsEmpty
from spectrapoly.core.oracles.pencil.centring import analytic_centre, definite_guess
from spectrapoly.core.oracles.pencil.closure import relax
from spectrapoly.core.oracles.pencil.dense import DenseSet
from spectrapoly.core.oracles.pencil.faces import minimal_face
from spectrapoly.core.oracles.pencil.normal_form import NormalForm, Trail, form_at_centre
from spectrapoly.core.ports.solver import Solver

_ROUND = 10.0  # a ratio of longest to shortest axis that needs no better centre
_SLIVER = 1e3  # a ratio that is worth lowering even where the longest axis does not grow, as in a wide strip
_GAIN = 1.4  # near a curved boundary, a step to four times the depth doubles the length and halves that ratio


def reduce(dense: DenseSet, solver: Solver) -> NormalForm:
    """The normal form of a set, with its recession cone. Raises SeemsEmpty if it finds no point."""
    extent = _extent(dense)
    dense, lines, line_lifts = _split_lines(dense, extent)
    centred = _centred_without_solver(dense)
    dense = _relative_interior(dense, solver) if centred is None else centred
    dense, visible = _visible_first(dense, extent)
    interior, receding = dense.carried[0], []
    while centred is None:  # a set with an analytic centre is bounded, and so it is closed
        relaxed = relax(dense, np.eye(len(dense.table) - 1)[visible:], solver)
        if relaxed is None:
            break
        receding.append(relaxed[1])
        dense, further, their_lifts = _split_lines(relaxed[0], extent)
        lines, line_lifts = np.vstack([lines, further]), np.vstack([line_lifts, their_lifts])
        dense, visible = _visible_first(dense, extent)
    cone, doubt, trail = None, "", Trail(interior, receding, line_lifts)
    try:
        if centred is None:
            cone = _recession_cone(dense, solver)
            dense = _centre(dense, 0 if cone is None else visible)
    except NumericalError as error:
        cone, doubt, dense = None, f"the recession cone is unknown: {error}", _centre(dense, visible)
    if cone is None:
        return replace(form_at_centre(dense, visible, lines), trail=trail, doubt=doubt)
    inward = cone.carried[0, dense.carried.shape[1] :]
    form = replace(_form_well_inside(dense, inward, visible, lines), trail=trail)
    cone, across = _visible_first(replace(cone, image=cone.image @ form.axes.T), np.full(visible, extent.max()))
    return replace(form, cone=form_at_centre(_centre(cone, across), across, np.zeros((0, visible))))


def recentred(form: NormalForm, point: Array) -> NormalForm:
    """The same bounded set, about another interior point (u, w)."""
    visible = form.pencil.dimension
    return form_at_centre(_centre(form.dense.affine(point), visible), visible, form.lines)


def _extent(dense: DenseSet) -> Array:
    """The size of each coordinate's coefficients, against which its rounding is judged."""
    sizes = abs(dense.image[1:]).max(axis=0, initial=0)
    return np.where(sizes > 0, sizes, 1.0)


def _split_lines(dense: DenseSet, extent: Array) -> tuple[DenseSet, Array, Array]:
    """Drop the variables that the pencil does not feel, and project the set along their images.

    Also returns those lines, and their lifts.
    """
    kept, null, pivot = dependencies(dense.table[1:], dense.noise, "whether the set contains a line")
    if not len(null):
        return dense, dense.image[:0], dense.carried[:0]
    free = dense.affine(np.zeros(null.shape[1]), unit(null))
    mix, values, _ = np.linalg.svd(free.image[1:] / extent, full_matrices=False)
    mix = mix[:, : decide_rank(values, dense.noise / pivot, "whether the set contains a line")].T
    q, r = np.linalg.qr((mix @ free.image[1:]).T)
    carried = np.linalg.solve(r.T, mix @ free.carried[1:])
    dense = dense.affine(np.zeros(null.shape[1]), np.eye(null.shape[1])[kept])
    along = dense.image @ q
    dense = replace(dense, image=dense.image - along @ q.T, carried=dense.carried - along @ carried)
    return dense, q.T, carried


def _visible_first(dense: DenseSet, extent: Array) -> tuple[DenseSet, int]:
    """Change variables so that the first ones move the image independently, and the others not at all."""
    visible, hidden, _ = dependencies(dense.image[1:] / extent, dense.noise, "the dimension of the set")
    if not len(hidden):
        return dense, len(visible)
    size = hidden.shape[1]
    dense = dense.affine(np.zeros(size), np.vstack([np.eye(size)[visible], hidden]))
    dense.image[1 + len(visible) :] = 0
    return dense, len(visible)


def _centred_without_solver(dense: DenseSet) -> DenseSet | None:
    """The set about its analytic centre, if a guess is interior and Newton's method proves it bounded."""
    guess = definite_guess(dense.layout, dense.table)
    if guess is None:
        return None
    step = analytic_centre(dense.layout, dense.table[0] + guess @ dense.table[1:], dense.table[1:], most=12)
    if step is None:
        return None
    centred = dense.affine(guess + step)
    terms = 1 + norms(guess + step)  # rounding can close a paraboloid far away, or open a point
    clear = max(tolerances.CLEAR, tolerances.ZERO * dense.noise)
    return centred if dense.layout.lowest(centred.table[0]) > clear * terms else None


def _centre(dense: DenseSet, fixed: int) -> DenseSet:
    """The set about the analytic centre of the variables after the first ``fixed`` ones."""
    step = analytic_centre(dense.layout, dense.table[0], dense.table[1 + fixed :])
    if step is None:
        raise NumericalError(
            "the data are too close to a change of rank to decide whether the set is bounded: the "
            f"relative tolerance for zero is {tolerances.zero(dense.noise):.1e}"
        )
    return dense.affine(np.r_[np.zeros(fixed), step])


def _form_well_inside(dense: DenseSet, inward: Array, visible: int, lines: Array) -> NormalForm:
    """The normal form of an unbounded set, which has no analytic centre.

    The point at hand depends on how the pencil is written, and may be very near the boundary. It moves
    along a recession direction while the axes of its inscribed ellipsoid that grow also become more alike.
    """
    form = form_at_centre(dense, visible, lines)
    while (scales := form.pencil.scales)[0] > _ROUND * scales[-1]:
        rate = dense.layout.eigenvalues(dense.layout.whiten(inward[None] @ dense.table[1:], dense.table[0])).max()
        try:
            dense = _centre(dense.affine(3 * inward / rate), visible)
            deeper = form_at_centre(dense, visible, lines)
        except NumericalError:
            break
        growth = deeper.pencil.scales / scales
        longest = np.argmax(growth >= _GAIN)
        is_rounder = _GAIN <= growth[longest] <= growth[-1] / _GAIN and scales[longest] > _ROUND * scales[-1]
        if not (is_rounder or (scales[0] > _SLIVER * scales[-1] and growth[-1] >= _GAIN * growth[0])):
            break
        form = deeper
    return form


def _relative_interior(dense: DenseSet, solver: Solver) -> DenseSet:
    """The set on its affine hull, with the pencil compressed so that it is definite at row 0."""
    shift = np.linalg.lstsq(dense.table[1:].T, -dense.table[0])[0]
    terms = float(norms(abs(dense.table[0]) + abs(shift) @ abs(dense.table[1:])))
    dense = dense.affine(shift)
    size = float(norms(dense.table[0]))
    relative_size = np.array([size / max(terms, tolerances.TINY)])
    if not decide_rank(relative_size, dense.noise, "whether the set is a cone or a point"):
        dense.table[0] = 0
        return _inside_cone(dense, solver)
    # The cone over the set, with the row t ≥ 0. Row 0 is now orthogonal to the others, so this
    # cone does not depend on where the set lies or how large it is.
    cone = replace(dense, table=np.vstack([dense.table[0] / size, dense.table[1:]]))
    cone = cone.with_inequality(np.eye(len(cone.table))[0])
    weights = np.r_[min(1.0, size / terms), np.ones(len(shift))]  # so that all rows carry the same noise
    table = weights[:, None] * cone.table
    face = minimal_face(cone.layout, table, solver, dense.noise)
    dense = replace(dense, exposing=cone.stated_duals(face.exposing))
    if not face.ranks[-1]:
        raise SeemsEmpty(dense.exposing)
    point = weights * face.point / (weights[0] * face.point[0])
    directions = np.eye(len(point) - 1)
    if len(face.span) < len(point):
        level = np.linalg.qr((weights * face.span).T).Q.T
        directions = echelon(np.linalg.svd(level[:, :1])[0][:, 1:].T @ level[:, 1:])
        dense = replace(dense, noise=face.noise)
    return dense.affine(point[1:] * size, directions).compress(face.frames(cone.layout, table)[:-1])


def _inside_cone(dense: DenseSet, solver: Solver, inner: bool = False) -> DenseSet:
    """`_relative_interior` for a pencil without constant; the point is at distance 1 from the apex."""
    face = minimal_face(dense.layout, dense.table[1:], solver, dense.noise, inner)
    reach = norms(face.point @ dense.image[1:])
    seen = reach > tolerances.CLEAR * norms(abs(face.point) @ abs(dense.image[1:]))
    inside = dense.affine(face.point / reach if seen else face.point, echelon(face.span))
    inside = replace(inside, noise=face.noise, exposing=dense.stated_duals(face.exposing))
    return inside.compress(face.frames(dense.layout, dense.table[1:]))


def _recession_cone(dense: DenseSet, solver: Solver) -> DenseSet | None:
    """The recession cone of a closed, line-free set, about an inner direction. None for {0}.

    Its carried columns end with the set's variables.
    """
    dense = replace(dense, carried=np.c_[dense.carried, np.eye(len(dense.table))[:, 1:]])
    cone = _inside_cone(dense.recession(), solver, inner=True)
    if min(len(cone.table) - 1, cone.image.shape[1]) > 1:
        cone = _about_its_axis(cone)
    return cone if len(cone.table) > 1 else None


def _about_its_axis(cone: DenseSet) -> DenseSet:
    """A cone about the unit vector towards the analytic centre of its part in a ball."""
    radius = np.r_[2.0, np.zeros(len(cone.table) - 1)]
    table = np.c_[cone.table, arrow_table(radius, cone.image)]
    step = analytic_centre(Layout((*cone.layout.sizes, cone.image.shape[1] + 1)), table[0], table[1:])
    if step is None:
        return cone
    cone = cone.affine(step)
    return cone.substitute(np.diag(np.r_[1 / norms(cone.image[0]), np.ones(len(step))]))
