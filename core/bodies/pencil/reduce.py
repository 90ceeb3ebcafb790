"""Bring any set to its normal form: solid, closed, without lines, and centred."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spectrapoly.core.bodies.pencil.centring import analytic_centre, definite_guess
from spectrapoly.core.bodies.pencil.chart import Chart, chart_at_centre
from spectrapoly.core.bodies.pencil.closure import Relaxation, relax
from spectrapoly.core.bodies.pencil.faces import minimal_face
from spectrapoly.core.bodies.pencil.model import Model
from spectrapoly.core.cones.layout import Layout, arrow_table
from spectrapoly.core.errors import EmptySetError, NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import decide_rank, dependencies, echelon, norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.oracle import SDPOracle

_ROUND = 10.0  # a ratio of longest to shortest axis that needs no better centre
_GAIN = 1.4  # near a curved boundary, a step to four times the depth doubles the length and halves that ratio


def reduce(model: Model, oracle: SDPOracle) -> Chart:
    """The chart of a set, with its recession cone. Raises EmptySetError if there is no point."""
    extent = _extent(model)
    model, lines = _split_lines(model, np.zeros((0, model.image.shape[1])), extent)
    centred = _centred_without_solver(model)
    model = centred or _relative_interior(model, oracle)
    model, visible = _visible_first(model, extent)
    relaxations: list[Relaxation] = []
    while not centred and (relaxed := relax(model, np.eye(len(model.table) - 1)[visible:], oracle)):
        relaxations.append(relaxed[1])
        model, lines = _split_lines(relaxed[0], lines, extent)
        model, visible = _visible_first(model, extent)
    cone, doubt = None, ""
    try:
        if not centred:
            cone = _recession_model(model, oracle)
            model = _centre(model, visible if cone else 0)
    except NumericalError as error:
        cone, doubt, model = None, f"the recession cone is unknown: {error}", _centre(model, visible)
    if cone is None:
        return replace(chart_at_centre(model, visible, lines), relaxations=tuple(relaxations), doubt=doubt)
    inward = cone.carried[0, model.carried.shape[1] :]
    chart = replace(_chart_well_inside(model, inward, visible, lines), relaxations=tuple(relaxations))
    cone, across = _visible_first(replace(cone, image=cone.image @ chart.axes.T), np.full(visible, extent.max()))
    return replace(chart, cone=chart_at_centre(_centre(cone, across), across, np.zeros((0, visible))))


def recentred(chart: Chart, point: Array) -> Chart:
    """The same bounded set, charted about another interior point (u, w)."""
    visible = chart.body.dimension
    return chart_at_centre(_centre(chart.model.affine(point), visible), visible, chart.lines)


def _extent(model: Model) -> Array:
    """The size of each coordinate's coefficients, against which its rounding is judged."""
    sizes = abs(model.image[1:]).max(axis=0, initial=0)
    return np.where(sizes > 0, sizes, 1.0)


def _split_lines(model: Model, lines: Array, extent: Array) -> tuple[Model, Array]:
    """Drop the variables that the pencil does not feel, and project the set along their images."""
    kept, null, pivot = dependencies(model.table[1:], model.noise, "whether the set contains a line")
    if not len(null):
        return model, lines
    free = model.affine(np.zeros(null.shape[1]), unit(null))
    mix, values, _ = np.linalg.svd(free.image[1:] / extent, full_matrices=False)
    mix = mix[:, : decide_rank(values, model.noise / pivot, "whether the set contains a line")].T
    q, r = np.linalg.qr((mix @ free.image[1:]).T)
    carried = np.linalg.solve(r.T, mix @ free.carried[1:])
    model = model.affine(np.zeros(null.shape[1]), np.eye(null.shape[1])[kept])
    along = model.image @ q
    model = replace(model, image=model.image - along @ q.T, carried=model.carried - along @ carried)
    return model, np.vstack([lines, q.T])


def _visible_first(model: Model, extent: Array) -> tuple[Model, int]:
    """Change variables so that the first ones move the image independently, and the others not at all."""
    visible, hidden, _ = dependencies(model.image[1:] / extent, model.noise, "the dimension of the set")
    if not len(hidden):
        return model, len(visible)
    size = hidden.shape[1]
    model = model.affine(np.zeros(size), np.vstack([np.eye(size)[visible], hidden]))
    model.image[1 + len(visible) :] = 0
    return model, len(visible)


def _centred_without_solver(model: Model) -> Model | None:
    """The model about its analytic centre, if a guess is interior and Newton's method proves it bounded."""
    guess = definite_guess(model.layout, model.table)
    if guess is None:
        return None
    step = analytic_centre(model.layout, model.table[0] + guess @ model.table[1:], model.table[1:], most=12)
    if step is None:
        return None
    centred = model.affine(guess + step)
    terms = 1 + norms(guess + step)  # rounding can close a paraboloid far away, or open a point
    clear = max(tolerances.CLEAR, tolerances.ZERO * model.noise)
    return centred if model.layout.lowest(centred.table[0]) > clear * terms else None


def _centre(model: Model, fixed: int) -> Model:
    """The model about the analytic centre of the variables after the first ``fixed`` ones."""
    step = analytic_centre(model.layout, model.table[0], model.table[1 + fixed :])
    if step is None:
        raise NumericalError(
            "the data are too close to a change of rank to decide whether the set is bounded: the "
            f"relative tolerance for zero is {tolerances.zero(model.noise):.1e}"
        )
    return model.affine(np.r_[np.zeros(fixed), step])


def _chart_well_inside(model: Model, inward: Array, visible: int, lines: Array) -> Chart:
    """The chart of an unbounded set, which has no analytic centre.

    The point at hand depends on how the pencil is written, and may be very near the boundary. It moves
    along a recession direction while the axes of its inscribed ellipsoid that grow also become more alike.
    """
    chart = chart_at_centre(model, visible, lines)
    while (scales := chart.body.scales)[0] > _ROUND * scales[-1]:
        rate = model.layout.eigenvalues(model.layout.whiten(inward[None] @ model.table[1:], model.table[0])).max()
        try:
            model = _centre(model.affine(3 * inward / rate), visible)
            deeper = chart_at_centre(model, visible, lines)
        except NumericalError:
            break
        growth = deeper.body.scales / scales
        longest = np.argmax(growth >= _GAIN)
        if not (_GAIN <= growth[longest] <= growth[-1] / _GAIN and scales[longest] > _ROUND * scales[-1]):
            break
        chart = deeper
    return chart


def _relative_interior(model: Model, oracle: SDPOracle) -> Model:
    """The model on its affine hull, with the pencil compressed so that it is definite at row 0."""
    shift = np.linalg.lstsq(model.table[1:].T, -model.table[0])[0]
    terms = float(norms(abs(model.table[0]) + abs(shift) @ abs(model.table[1:])))
    model = model.affine(shift)
    size = float(norms(model.table[0]))
    if not decide_rank(np.array([size / max(terms, 1e-300)]), model.noise, "whether the set is a cone or a point"):
        model.table[0] = 0
        return _inside_cone(model, oracle)
    # The cone over the set, with the row t ≥ 0. Row 0 is now orthogonal to the others, so this
    # cone does not depend on where the set lies or how large it is.
    cone = replace(model, table=np.vstack([model.table[0] / size, model.table[1:]]))
    cone = cone.with_inequality(np.eye(len(cone.table))[0])
    weights = np.r_[min(1.0, size / terms), np.ones(len(shift))]  # so that all rows carry the same noise
    table = weights[:, None] * cone.table
    face = minimal_face(cone.layout, table, oracle, model.noise)
    if not face.ranks[-1]:
        raise EmptySetError("the set is empty: no point satisfies all its constraints")
    point = weights * face.point / (weights[0] * face.point[0])
    directions = np.eye(len(point) - 1)
    if len(face.span) < len(point):
        level = np.linalg.qr((weights * face.span).T).Q.T
        directions = echelon(np.linalg.svd(level[:, :1])[0][:, 1:].T @ level[:, 1:])
        model = replace(model, noise=face.noise)
    return model.affine(point[1:] * size, directions).compress(face.frames(cone.layout, table)[:-1])


def _inside_cone(model: Model, oracle: SDPOracle, inner: bool = False) -> Model:
    """`_relative_interior` for a pencil without constant; the point is at distance 1 from the apex."""
    face = minimal_face(model.layout, model.table[1:], oracle, model.noise, inner)
    reach = norms(face.point @ model.image[1:])
    seen = reach > tolerances.CLEAR * norms(abs(face.point) @ abs(model.image[1:]))
    inside = model.affine(face.point / reach if seen else face.point, echelon(face.span))
    return replace(inside.compress(face.frames(model.layout, model.table[1:])), noise=face.noise)


def _recession_model(model: Model, oracle: SDPOracle) -> Model | None:
    """The recession cone of a closed, line-free model, about an inner direction. None for {0}.

    Its carried columns end with the model's variables.
    """
    model = replace(model, carried=np.c_[model.carried, np.eye(len(model.table))[:, 1:]])
    cone = _inside_cone(model.recession(), oracle, inner=True)
    if min(len(cone.table) - 1, cone.image.shape[1]) > 1:
        cone = _about_its_axis(cone)
    return cone if len(cone.table) > 1 else None


def _about_its_axis(cone: Model) -> Model:
    """A cone about the unit vector towards the analytic centre of its part in a ball."""
    radius = np.r_[2.0, np.zeros(len(cone.table) - 1)]
    table = np.c_[cone.table, arrow_table(radius, cone.image)]
    step = analytic_centre(Layout((*cone.layout.sizes, cone.image.shape[1] + 1)), table[0], table[1:])
    if step is None:
        return cone
    cone = cone.affine(step)
    return cone.substitute(np.diag(np.r_[1 / norms(cone.image[0]), np.ones(len(step))]))
