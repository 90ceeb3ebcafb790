"""Pictures with Matplotlib: the axes, the legend, and results on a line or in the plane."""

from __future__ import annotations

import io
import textwrap
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from matplotlib.patches import Patch, PathPatch, Polygon
from matplotlib.path import Path

from spectrapoly.adapters.plotting import matplotlib_space
from spectrapoly.adapters.plotting.regions import POSSIBLE, SURE, visible_dimension
from spectrapoly.adapters.plotting.scene import INNER, MARK, OUTER, SET, Layer, Picture, Scene, marker_size, printable
from spectrapoly.core.errors import InputError
from spectrapoly.core.polyhedra.mesh import Mesh

_RECORD = "_spectrapoly_drawing"
_CROWDED_ALPHA, _NAMED_IN_A_CROWD = 0.05, 6
_SHARED_ALPHA = 0.22  # of a region that others may lie behind
_MARKED_AMONG_OTHERS = 20  # vertices: the dots of more would hide the outline of a set that is drawn small
_SCENARIO_ALPHA, _INTERSECTION_ALPHA = 0.12, 0.65  # of sure parts that share a picture
_KEY = "#555555"  # the colour of the legend's entries for the parts of all regions
_TITLE_WIDTH, _TITLE_LINE = 72, 0.25  # the letters in a line, and its height in inches


@dataclass(frozen=True, eq=False)
class _Drawing:
    """What is on some axes. A further result may need a larger window, so all are then drawn anew."""

    request: Picture
    artists: list[Any]
    is_logarithmic: bool

    def __reduce__(self) -> tuple[Any, ...]:
        return tuple, ()  # a pickled figure does not carry the results


def with_earlier(request: Picture, ax: Any) -> Picture:
    """The request, after the results that are on the axes already."""
    if not isinstance(drawing := getattr(ax, _RECORD, None), _Drawing) or not any(a.axes for a in drawing.artists):
        return request
    earlier = drawing.request
    window = earlier.window if request.window is None else request.window
    labels = earlier.labels if request.labels is None else request.labels
    marked = earlier if request.marks is None else request
    first, heading = earlier.subjects[0], request.heading or earlier.heading
    later = [
        subject if subject.has_vertices or subject.coordinates is not None else subject.matched_to(first)
        for subject in request.subjects
    ]
    return Picture(earlier.subjects + later, window, labels, marked.marks, marked.mark_name, heading)


def picture(scene: Scene, request: Picture, ax: Any, kind: str | None) -> tuple[Any, bytes]:
    """The axes, and the file's contents if ``kind`` is an extension."""
    k = len(scene.window)
    ax = _new_axes(scene, for_file=kind is not None) if ax is None else ax
    if (getattr(ax, "name", "") == "3d") != (k == 3) or not hasattr(ax, "add_collection"):
        raise InputError(f"ax must be Matplotlib axes {'with' if k == 3 else 'without'} projection='3d'")
    for artist in getattr(getattr(ax, _RECORD, None), "artists", []):
        if artist.axes is not None:
            artist.remove()
    others = set(ax.get_children())
    if getattr(getattr(ax, _RECORD, None), "is_logarithmic", False):
        ax.set(xscale="linear", yscale="linear")
    for axis, label, limits in zip("xyz", scene.labels, scene.window, strict=False):
        ax.set(**{f"{axis}label": label, f"{axis}lim": limits})  # first: ragged polygons in space cannot be autoscaled
        keep_as_text(getattr(ax, f"{axis}axis").label, is_given=request.labels is not None)
    (_line, draw_plane, matplotlib_space.draw)[k - 1](ax, scene)
    marked = draw_marks(ax, scene.marks if k > 1 else np.c_[scene.marks, 0 * scene.marks], scene.mark_name)
    if scene.is_logarithmic:
        ax.set(xscale="log", yscale="log")
    for name in "xyz"[:k]:
        if getattr(ax, f"get_{name}scale")() == "linear":
            ax.locator_params(axis=name, nbins=5 if k < 3 else 4)
    handles = legend_entries(ax, scene) + marked
    setattr(
        ax,
        _RECORD,
        _Drawing(request, [artist for artist in ax.get_children() if artist not in others], scene.is_logarithmic),
    )
    if handles:
        columns = 3 if sum(len(handle.get_label()) for handle in handles[:3]) < 60 else 1
        style = {"ncols": columns, "fontsize": "small", "frameon": False}
        legend = ax.legend(handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), **style)
        for text in legend.get_texts():
            keep_as_text(text, is_given=True)
    has_regions = any(layer.parts for layer in scene.layers)
    title = wrapped_title(scene.title, _TITLE_WIDTH) if has_regions else scene.title
    rows = -(-len(handles) // columns) if handles else 0
    keep_as_text(ax.set_title(title, pad=11 + 15 * rows if handles else 6, fontsize="medium"), is_given=False)
    if has_regions and kind is not None:  # about axes of a fixed shape, a tall title needs a second pass of the layout
        ax.figure.draw_without_rendering()
    return ax, contents(ax.figure, kind)


def wrapped_title(title: str, width: int) -> str:
    """The pieces of a line are of about one length."""
    lines = [(line, len(textwrap.wrap(line, width))) for line in title.splitlines()]
    return "\n".join(textwrap.fill(line, min(width, len(line) // max(count, 1) + 12)) for line, count in lines)


def contents(figure: Any, kind: str | None) -> bytes:
    buffer = io.BytesIO()
    if kind is not None:
        figure.savefig(buffer, format=kind[1:], dpi=150)
    return buffer.getvalue()


def draw_marks(ax: Any, points: Any, name: str = "choice", size: float = 15) -> list[Any]:
    """Returns their legend entry, if there are any."""
    style = {"marker": "*", "markersize": size, "markeredgecolor": "white", "linestyle": "", "zorder": 9}
    return list(ax.plot(*points.T, color=MARK, label=name, **style)) if len(points) else []


def legend_entries(ax: Any, scene: Scene) -> list[Any]:
    """Many layers get a bar of their colours beside the axes instead."""
    if not scene.is_crowded:
        entries = [handle for layer in scene.layers for handle in _legend_entries(ax, layer, len(scene.window))]
        return entries + _entries_for_parts(scene)
    count, bar = len(scene.layers), ax.inset_axes([1.03 + 0.13 * (len(scene.window) == 3), 0.1, 0.03, 0.8])
    bar.imshow([[to_rgb(layer.colour)] for layer in scene.layers], origin="lower", aspect="auto")
    shown = np.unique(np.linspace(0, count - 1, _NAMED_IN_A_CROWD).round().astype(int))
    bar.set(xticks=[], yticks=shown, yticklabels=[scene.layers[i].name for i in shown])
    bar.yaxis.tick_right()
    for text in bar.get_yticklabels():
        keep_as_text(text, is_given=True)
    return [Line2D([], [], color=_KEY, linewidth=1, label=POSSIBLE)] if any(own.parts for own in scene.layers) else []


def _entries_for_parts(scene: Scene) -> list[Any]:
    """The parts of all regions share two entries. On a line, the axis names them."""
    regions = [layer for layer in scene.layers if layer.parts is not None]
    if not regions or len(scene.window) == 1:
        return []
    sure, possible = _styles(regions[0] if len(scene.layers) == 1 else replace(regions[0], colour=_KEY, parts=None))
    if len(scene.layers) > 1:
        sure["facecolor"] = to_rgba(_KEY, 2 * _SHARED_ALPHA)
    entries: list[Any] = [Patch(label=SURE, **sure), Patch(label=POSSIBLE, **possible)]
    if any(layer.convex is not None for layer in regions):
        entries.append(Line2D([], [], color="black", linewidth=0.8, label="set"))
    return entries


def _styles(layer: Layer) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those of a region's sure and possible part. Among others, an intersection stands out."""
    if layer.colour is None:
        sure = {"facecolor": SET, "edgecolor": INNER, "linewidth": 0.8}
        return sure, {"facecolor": to_rgba(OUTER, 0.25), "edgecolor": OUTER, "linewidth": 0.8}
    alpha = _INTERSECTION_ALPHA if layer.parts is not None and layer.parts.is_intersection else _SCENARIO_ALPHA
    sure = {"facecolor": to_rgba(layer.colour, alpha), "edgecolor": layer.colour, "linewidth": 1.0}
    return sure, sure | {"facecolor": to_rgba(layer.colour, alpha / 4), "linewidth": 0.7, "linestyle": "--"}


def keep_as_text(text: Any, is_given: bool) -> None:
    """A model's name is never a formula. A label that ``is_given`` may have one, with no space inside its $ signs."""
    plain = printable(text.get_text())
    formulas = plain.split("$")[1::2] if is_given and plain.count("$") % 2 == 0 else []
    try:
        is_math = bool(formulas) and all(part == part.strip() for part in formulas)
        is_math = is_math and MathTextParser("path").parse(plain) is not None
    except ValueError:
        is_math = False
    text.set(text=plain, parse_math=is_math)


def _new_axes(scene: Scene, for_file: bool) -> Any:
    k = len(scene.window)
    further_lines = wrapped_title(scene.title, _TITLE_WIDTH).count("\n")
    size = (6.4, (2.6 if k == 1 else 5.6 if k == 3 or scene.is_to_scale else 5.0) + _TITLE_LINE * further_lines)
    return new_figure(size, for_file).add_subplot(projection="3d" if k == 3 else None)


def new_figure(size: tuple[float, float], for_file: bool, layout: Any = "constrained") -> Any:
    """A file needs no pyplot, so no display."""
    if for_file:
        return Figure(figsize=size, layout=layout)
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout=layout)


def _legend_entries(ax: Any, layer: Layer, k: int) -> list[Any]:
    """A named layer's entry is on the axes, so that the user's own legend has it too."""
    fill, outer, inner = layer.colours
    if layer.name is not None:
        return list(ax.plot(*[[]] * max(k, 2), color=layer.colour, label=layer.name))
    if k == 1 or layer.is_exact or layer.parts is not None:
        return []
    if layer.front is not None:
        points = Line2D([], [], color=inner, marker="o", markersize=4, label="efficient points")
        if k == 3:
            return [points, Patch(color=fill, label="inner"), Line2D([], [], color=outer, alpha=0.5, label="outer")]
        return [points, Patch(color=outer, alpha=0.4, label="band that holds the front")]
    entries = [
        Patch(color=fill, label="inner" if layer.convex is None else "set"),
        Line2D([], [], color=outer, marker="o" if len(layer.vertices) else "", markersize=4, label="outer"),
        Line2D([], [], color=inner, linestyle="--" if k == 2 else "-", linewidth=0.9, label="inner"),
    ]
    return entries[: 2 if layer.convex is None else 3]


def _arrow(ax: Any, tail: Any, tip: Any, colour: Any) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.4, "mutation_scale": 16, "shrinkB": 0}
    ax.annotate("", xy=tip, xytext=tail, arrowprops=style)


def _line(ax: Any, scene: Scene) -> None:
    """The intervals, one above another. An end at the window's border is an arrow."""
    (low, high), rows = scene.window[0], list[tuple[str, Mesh, Any]]()
    for layer in scene.layers:
        inner, outer = ("inner", "outer") if layer.parts is None else (SURE, POSSIBLE)
        parts = ((inner, layer.inner, INNER), ("set", layer.convex, SET), (outer, layer.outer, OUTER))
        rows += [(name, mesh, layer.colour or colour) for name, mesh, colour in parts if mesh is not None]
    for level, (_, mesh, colour) in enumerate(rows):
        ends = mesh.points[:, 0]
        ax.plot(ends, 0 * ends + level, color=colour, linewidth=2.5)
        for end in ends:
            if min(end - low, high - end) < 1e-6 * (high - low):
                _arrow(ax, (0.9 * end + 0.05 * (low + high), level), (float(np.clip(end, low, high)), level), colour)
            else:
                ax.plot(end, level, "o", color=colour)
    ax.set_yticks(range(len(rows)), [name for name, _, _ in rows])
    ax.set_ylim(-0.6, len(rows) - 0.4)


def draw_plane(ax: Any, scene: Scene) -> None:
    for layer in scene.layers:
        if scene.is_crowded:
            _fill(ax, layer.outer, layer.colour, _CROWDED_ALPHA * (layer.front is None))
            _edges(ax, layer.outer, layer.colour, 1.0)
            ax.plot(*layer.outer.points[: int(len(layer.outer.points) == 1)].T, ".", color=layer.colour)
        elif layer.parts is not None:
            _sure_and_possible(ax, layer, scene.window)
        elif layer.front is not None:
            _front(ax, layer)
        else:
            _region(ax, layer, sharing=len(scene.layers))
    ax.set_box_aspect(scene.aspect[1] / scene.aspect[0] if scene.is_to_scale else None)


def _edges(ax: Any, mesh: Mesh, colour: Any, width: float, style: str = "-") -> None:
    lines = LineCollection(list(mesh.points[mesh.edges]), colors=[colour], linewidths=width, linestyles=style, zorder=3)
    ax.add_collection(lines)


def _fill(ax: Any, mesh: Mesh, colour: Any, alpha: float) -> None:
    polygons = [mesh.points[face] for face in mesh.faces]
    ax.add_collection(PolyCollection(polygons, facecolors=[colour], alpha=alpha, linewidths=0))


def _sure_and_possible(ax: Any, layer: Layer, window: Any) -> None:
    """A sure part with no area to see is drawn as a thick line or a dot."""
    sure, possible = _styles(layer)
    for name, mesh, style in ((POSSIBLE, layer.outer, possible), (SURE, layer.inner, sure)):
        if len(mesh.points):
            ax.add_artist(Polygon(mesh.points, gid=name, joinstyle="round", **style))
    for mesh, style, width in ((layer.outer, possible, 1.0), (layer.inner, sure, 2.5)):
        if len(mesh.points) and (dimension := visible_dimension(mesh.points, window)) < 2:
            marker = "" if dimension else "o"
            ax.plot(*mesh.points.T, color=style["edgecolor"], linewidth=width, marker=marker, markersize=2 + 2 * width)
    if layer.convex is not None:
        _edges(ax, layer.convex, "black", 0.8)


def _region(ax: Any, layer: Layer, sharing: int) -> None:
    """The more layers are ``sharing`` the picture, the fainter are their fills, which would otherwise blend to grey."""
    (fill, outer, inner), body = layer.colours, layer.convex or layer.inner
    alpha = _SHARED_ALPHA / max(sharing - 1, 1)
    _fill(ax, layer.outer, outer, 0.18 if layer.colour is None else alpha / 2)
    _fill(ax, body, fill, 1 if layer.colour is None else alpha)
    if not body.faces:
        ax.plot(*body.points.T, color=fill, linewidth=6, marker="o", markersize=11 if len(body.points) == 1 else 0)
    _edges(ax, layer.outer, outer, 1.4)
    if layer.convex is not None:
        _edges(ax, layer.inner, inner, 0.9, "--")
    if sharing == 1 or len(layer.vertices) <= _MARKED_AMONG_OTHERS:
        ax.plot(*layer.vertices.T, "o", color=outer, markersize=0.8 * marker_size(layer.vertices), zorder=4)
    for tail, tip in layer.arrows:
        _arrow(ax, tail, tip, outer)


def _front(ax: Any, layer: Layer) -> None:
    """The band is the outer polygon with the inner one as a hole, which runs the other way round."""
    assert layer.front is not None
    fill, outer, inner = layer.colours
    rings = [
        ring if _turns_left(ring) == (mesh is layer.outer) else ring[::-1]
        for mesh in (layer.outer, layer.inner)
        for ring in (mesh.points[face] for face in mesh.faces)
    ]
    if rings:
        band = Path.make_compound_path(*(Path(np.vstack([ring, ring[:1]]), closed=True) for ring in rings))
        ax.add_patch(PathPatch(band, facecolor=outer, alpha=0.4, linewidth=0))
    _edges(ax, layer.outer, outer, 0.6)
    if layer.convex is not None:
        _edges(ax, layer.convex, fill, 1.4)
    _edges(ax, layer.inner, inner, 1.0)
    ax.plot(*layer.front.T, "o", color=inner, markersize=0.8 * marker_size(layer.front), zorder=4)
    ax.grid(True, alpha=0.25)


def _turns_left(ring: Any) -> bool:
    x, y = (ring - ring[0]).T
    return bool(x[:-1] @ y[1:] > y[:-1] @ x[1:])
