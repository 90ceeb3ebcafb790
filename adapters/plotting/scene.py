"""What a picture shows, whichever library draws it."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from spectrapoly.adapters.plotting.outline import outline_of
from spectrapoly.adapters.plotting.regions import Parts, mesh_of_corners, parts_of, title_of
from spectrapoly.adapters.plotting.subject import RegionShapes, Shapes, Subject
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array, exact_array
from spectrapoly.core.polyhedra.mesh import Mesh, mesh_of
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.sets.convex import ConvexSet

SET, OUTER, INNER = "#6baed6", "#d94801", "#08306b"
MARK, SEQUENCE = "#e6007e", "viridis"

_COLOURS = ("#1f77b4", "#d94801", "#2ca02c", "#9467bd", "#8c564b", "#e377c2", "#7f7f7f", "#17becf")
_BRIGHTEST = 0.88  # of the scale, whose end is too pale for a line
_MOST_ARROWS = 40
_LOGARITHMIC_MARGIN = 1.4
_FINENESS = 1e-3  # of the window: how near a region's polygons are to its parts
_PIECES = 24  # of a straight edge, which logarithmic axes bend


@dataclass(frozen=True, eq=False)
class Picture:
    """What the user has asked to see."""

    subjects: list[Subject]
    window: Any
    labels: Any
    marks: Array | None = None
    """Points to single out, in all of the coordinates and in a front's own signs."""
    mark_name: str = "choice"
    """Their legend entry."""
    heading: str = ""
    """The user's own first line of the title."""

    def titled(self, statement: str) -> str:
        """The whole title, given the statement of the error."""
        return "\n".join(filter(None, [self.heading, statement]))

    @property
    def shown_marks(self) -> Array:
        chosen = self.subjects[0].chosen
        return np.zeros((0, len(chosen))) if self.marks is None else self.marks[:, chosen]

    def given_window(self) -> Array:
        box, k = exact_array(self.window, "the window").astype(float), len(self.subjects[0].chosen)
        if box.size != 2 * k or not (np.diff(box.reshape(k, 2)) > 0).all():
            raise InputError(f"the window must have {k} ranges (low, high), one for each axis and with low below high")
        return box.reshape(k, 2)

    def axis_labels(self) -> list[str]:
        first = self.subjects[0]
        labels = [first.names[i] for i in first.chosen] if self.labels is None else self.labels
        if isinstance(labels, str) or not np.iterable(labels) or len(labels := list(labels)) != len(first.chosen):
            raise InputError(f"labels must be a list of {len(first.chosen)} strings, one for each axis")
        return list(map(str, labels))

    def colours(self) -> list[Any]:
        """One for each subject; None for a lone one with no label. Many run through a scale, in their order."""
        count = len(self.subjects)
        own: list[Any] = list(_COLOURS)
        if count > len(_COLOURS):
            own = [to_hex(colormaps[SEQUENCE](_BRIGHTEST * number / (count - 1))) for number in range(count)]
        pairs = zip(self.subjects, own, strict=False)
        return [default if s.colour is None and (count > 1 or s.label) else s.colour for s, default in pairs]

    def names(self) -> list[str | None]:
        """The legend entry of each subject; None for a lone one with no label."""
        if len(self.subjects) == 1:
            return [self.subjects[0].label]
        is_brief = len(self.subjects) > len(_COLOURS)
        return [
            s.label or str(n) + f": {s.bounds}" * bool(s.bounds and not is_brief)
            for n, s in enumerate(self.subjects, 1)
        ]


@dataclass(frozen=True, eq=False)
class Layer:
    """One result, clipped to the window."""

    name: str | None
    """Its one legend entry. Without that, each of its parts has its own."""
    colour: Any
    """The one colour of all its parts, or None."""
    outer: Mesh
    inner: Mesh
    """Of a front in space, only the efficient faces and edges; and so for ``outer``."""
    convex: Mesh | None
    """The set's own outline."""
    vertices: Array
    arrows: Array
    """Shape (arrows, 2, k): tail and tip."""
    front: Array | None
    is_exact: bool = False
    parts: Parts | None = None
    """For a region, whose sure part is ``inner`` and whose possible part is ``outer``."""

    @property
    def colours(self) -> tuple[Any, Any, Any]:
        """The colours of the set, of the outer polyhedron and of the inner one."""
        return (SET, OUTER, INNER) if self.colour is None else (self.colour,) * 3


@dataclass(frozen=True, eq=False)
class Scene:
    title: str
    labels: list[str]
    window: Array
    layers: list[Layer]
    is_to_scale: bool
    is_logarithmic: bool
    marks: Array
    mark_name: str

    @property
    def is_crowded(self) -> bool:
        """Whether there are too many layers for a legend, or for strong fills and markers."""
        return len(self.layers) > len(_COLOURS)

    @property
    def aspect(self) -> Array:
        """The sides of the drawing."""
        sides = np.ptp(self.window, axis=1)
        return (
            sides / sides.max() if self.is_to_scale else np.array([1, 0.72] if len(sides) == 2 else [1.0] * len(sides))
        )


def scene_of(picture: Picture, oracle: SDPOracle, engine: PolyhedronEngine, fineness: float = _FINENESS) -> Scene:
    subjects, shapes = picture.subjects, [subject.shapes(engine) for subject in picture.subjects]
    if len({len(own.labels) for own in shapes}) > 1:
        raise InputError(
            "results that share axes need the same dimension; one in space needs axes with projection='3d'"
        )
    box = _default_window(shapes) if picture.window is None else picture.given_window()
    is_logarithmic = picture.window is None and all(own.needs_logarithms for own in shapes)
    if is_logarithmic:
        points = np.vstack([own.front for own in shapes if own.front is not None])
        box = np.c_[points.min(axis=0) / _LOGARITHMIC_MARGIN, points.max(axis=0) * _LOGARITHMIC_MARGIN]
    layers = []
    for subject, own, name, colour in zip(subjects, shapes, picture.names(), picture.colours(), strict=True):
        if len(subjects) > 1 and not subject.outline:
            own = replace(own, convex=None)
        if isinstance(own, RegionShapes):
            parts = parts_of(own.region, own.chosen, box, fineness)
            layers.append(_region_layer(name, colour, parts, _outline(own.convex, box, oracle, engine)))
            continue
        layer = replace(_layer(name, colour, own, box, oracle, engine), is_exact=own.is_exact)
        layers.append(
            replace(layer, outer=_bendable(layer.outer), inner=_bendable(layer.inner)) if is_logarithmic else layer
        )
    sides, has_front = np.ptp(box, axis=1), any(own.front is not None for own in shapes)
    is_to_scale = not has_front and bool(sides.max() <= 2 * sides.min())
    title = title_of(picture.names(), [[layer.parts] if layer.parts else [] for layer in layers])
    if len(subjects) == 1 and isinstance(shapes[0], Shapes):
        title = subjects[0].bounds + " before projection" * shapes[0].is_projected
        if title and not is_to_scale and not has_front and getattr(subjects[0].item, "_scale", None) is None:
            title += " (axes not to scale)"
    labels = picture.axis_labels()
    title = picture.titled(title)
    return Scene(title, labels, box, layers, is_to_scale, is_logarithmic, picture.shown_marks, picture.mark_name)


def _default_window(shapes: list[Shapes | RegionShapes]) -> Array:
    boxes = np.array([own.window() for own in shapes])
    return np.c_[boxes[..., 0].min(axis=0), boxes[..., 1].max(axis=0)]


def _outline(convex: ConvexSet | None, box: Array, oracle: SDPOracle, engine: PolyhedronEngine) -> Mesh | None:
    fine = None if convex is None else outline_of(convex, box, oracle, engine)
    return None if fine is None else mesh_of(fine, box, engine)


def _region_layer(name: str | None, colour: Any, parts: Parts, outline: Mesh | None) -> Layer:
    outer, inner, k = mesh_of_corners(parts.possible), mesh_of_corners(parts.sure), len(parts.chosen)
    name = None if name is None else name + parts.remark
    return Layer(name, colour, outer, inner, outline, np.zeros((0, k)), np.zeros((0, 2, k)), None, parts=parts)


def _layer(
    name: str | None, colour: Any, own: Shapes, box: Array, oracle: SDPOracle, engine: PolyhedronEngine
) -> Layer:
    outer, inner = mesh_of(own.outer, box, engine), mesh_of(own.inner, box, engine)
    convex = _outline(own.convex, box, oracle, engine)
    vertices = own.outer.vertices[((own.outer.vertices >= box[:, 0]) & (own.outer.vertices <= box[:, 1])).all(axis=1)]
    if own.front is None:
        return Layer(
            name,
            colour,
            outer,
            inner,
            convex,
            vertices[: 0 if len(own.outer.lines) else None],
            _arrows(own.outer, box),
            None,
        )
    if len(box) == 3:
        outer, inner, convex = (
            _bounded_part(outer, box),
            _bounded_part(inner, box),
            convex and _bounded_part(convex, box),
        )
    return Layer(name, colour, outer, inner, convex, vertices[:0], np.zeros((0, 2, len(box))), own.front)


def _bounded_part(mesh: Mesh, box: Array) -> Mesh:
    """The faces and edges that do not reach the window. Of an upper image, those are the efficient ones."""
    is_inside = (abs(mesh.points - box.mean(axis=1)) < (0.5 - 1e-6) * np.ptp(box, axis=1)).all(axis=1)
    faces = [face for face in mesh.faces if is_inside[face].all()]
    return Mesh(mesh.points, faces, mesh.edges[is_inside[mesh.edges].all(axis=1)], mesh.rims[:0])


def _bendable(mesh: Mesh) -> Mesh:
    """A polygon with each of its sides in many pieces."""
    if not mesh.faces:
        return mesh
    ring, steps = mesh.faces[0], np.sin(np.linspace(0, np.pi / 2, _PIECES, endpoint=False))[:, None] ** 2
    sides, own = np.c_[ring, np.roll(ring, -1)], set(map(frozenset, mesh.edges.tolist()))
    points = np.vstack([start + steps * (end - start) for start, end in mesh.points[sides]])
    pieces = np.c_[np.arange(len(points)), np.roll(np.arange(len(points)), -1)]
    is_own = np.repeat([frozenset(side) in own for side in sides.tolist()], _PIECES)
    return Mesh(points, [pieces[:, 0]], pieces[is_own], pieces[~is_own])


def _arrows(p: Polyhedron, box: Array) -> Array:
    """An arrow along the unbounded edge of each ray, and both ways along each line, as far as the window shows them."""
    sides = np.ptp(box, axis=1)
    p, box = p.stretched(1 / sides), box / sides[:, None]
    pairs = [(p.vertices[-1], sign * line) for line in p.lines for sign in (1, -1)]
    if len(p.rays):
        tight = abs(p.vertices @ p.A.T - p.b) <= 1e-7
        pairs += [(p.vertices[np.argmax(tight @ (abs(p.A @ ray) < 1e-7).astype(int))], ray) for ray in unit(p.rays)]
    arrows = []
    for start, direction in pairs[:: 1 + len(pairs) // _MOST_ARROWS]:
        crossings = (box - start[:, None]) / np.where(abs(direction) > 1e-12, direction, 1e-12)[:, None]
        enter, leave = max(crossings.min(axis=1).max(), 0), crossings.max(axis=1).min()
        if enter < leave:
            arrows.append(start + np.outer([0.35 * enter + 0.65 * leave, 0.07 * enter + 0.93 * leave], direction))
    return np.array(arrows).reshape(-1, 2, len(box)) * sides


def marker_size(points: Array) -> float:
    return float(np.clip(45 / np.sqrt(len(points) + 1), 1, 4.5))


def printable(text: str) -> str:
    """Without control characters, which would break an SVG file. A new line stays."""
    unprintable = ("Cc", "Cs", "Cn")
    return "".join(letter for letter in text if letter == "\n" or unicodedata.category(letter) not in unprintable)
