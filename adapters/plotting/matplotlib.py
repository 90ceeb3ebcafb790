"""Pictures with Matplotlib: the axes, the legend, and results on a line or in the plane."""

from __future__ import annotations

import io
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from spectrapoly.adapters.plotting import matplotlib_space
from spectrapoly.adapters.plotting.scene import INNER, MARK, OUTER, SET, Layer, Picture, Scene, marker_size, printable
from spectrapoly.core.errors import InputError
from spectrapoly.core.polyhedra.mesh import Mesh

_RECORD = "_spectrapoly_drawing"
_CROWDED_ALPHA, _NAMED_IN_A_CROWD = 0.05, 6
_SHARED_ALPHA = 0.22  # of a region that others may lie behind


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
    return Picture(
        earlier.subjects + request.subjects,
        window,
        labels,
        request.marks if request.marks is not None else earlier.marks,
    )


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
    marked = draw_marks(ax, scene.marks if k > 1 else np.c_[scene.marks, 0 * scene.marks])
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
    ax.set_title(scene.title, pad=26 if handles else 6, fontsize="medium")
    return ax, contents(ax.figure, kind)


def contents(figure: Any, kind: str | None) -> bytes:
    buffer = io.BytesIO()
    if kind is not None:
        figure.savefig(buffer, format=kind[1:], dpi=150)
    return buffer.getvalue()


def draw_marks(ax: Any, points: Any) -> list[Any]:
    """Returns their legend entry, if there are any."""
    style = {"marker": "*", "markersize": 15, "markeredgecolor": "white", "linestyle": "", "zorder": 9}
    return list(ax.plot(*points.T, color=MARK, label="choice", **style)) if len(points) else []


def legend_entries(ax: Any, scene: Scene) -> list[Any]:
    """Many layers get a bar of their colours beside the axes instead."""
    if not scene.is_crowded:
        return [handle for layer in scene.layers for handle in _legend_entries(ax, layer, len(scene.window))]
    count, bar = len(scene.layers), ax.inset_axes([1.03 + 0.13 * (len(scene.window) == 3), 0.1, 0.03, 0.8])
    bar.imshow([[to_rgb(layer.colour)] for layer in scene.layers], origin="lower", aspect="auto")
    shown = np.unique(np.linspace(0, count - 1, _NAMED_IN_A_CROWD).round().astype(int))
    bar.set(xticks=[], yticks=shown, yticklabels=[scene.layers[i].name for i in shown])
    bar.yaxis.tick_right()
    for text in bar.get_yticklabels():
        keep_as_text(text, is_given=True)
    return []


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
    size = (6.4, 2.6 if k == 1 else 5.6 if k == 3 or scene.is_to_scale else 5.0)
    return new_figure(size, for_file).add_subplot(projection="3d" if k == 3 else None)


def new_figure(size: tuple[float, float], for_file: bool) -> Any:
    """A file needs no pyplot, so no display."""
    if for_file:
        return Figure(figsize=size, layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def _legend_entries(ax: Any, layer: Layer, k: int) -> list[Any]:
    """A named layer's entry is on the axes, so that the user's own legend has it too."""
    fill, outer, inner = layer.colours
    if layer.name is not None:
        return list(ax.plot(*[[]] * max(k, 2), color=layer.colour, label=layer.name))
    if k == 1 or layer.is_exact:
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
        parts = (("inner", layer.inner, INNER), ("set", layer.convex, SET), ("outer", layer.outer, OUTER))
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
        else:
            (_region if layer.front is None else _front)(ax, layer)
    ax.set_box_aspect(scene.aspect[1] / scene.aspect[0] if scene.is_to_scale else None)


def _edges(ax: Any, mesh: Mesh, colour: Any, width: float, style: str = "-") -> None:
    lines = LineCollection(list(mesh.points[mesh.edges]), colors=[colour], linewidths=width, linestyles=style, zorder=3)
    ax.add_collection(lines)


def _fill(ax: Any, mesh: Mesh, colour: Any, alpha: float) -> None:
    polygons = [mesh.points[face] for face in mesh.faces]
    ax.add_collection(PolyCollection(polygons, facecolors=[colour], alpha=alpha, linewidths=0))


def _region(ax: Any, layer: Layer) -> None:
    (fill, outer, inner), body = layer.colours, layer.convex or layer.inner
    _fill(ax, layer.outer, outer, 0.18 if layer.colour is None else _SHARED_ALPHA / 2)
    _fill(ax, body, fill, 1 if layer.colour is None else _SHARED_ALPHA)
    if not body.faces:
        ax.plot(*body.points.T, color=fill, linewidth=6, marker="o", markersize=11 if len(body.points) == 1 else 0)
    _edges(ax, layer.outer, outer, 1.4)
    if layer.convex is not None:
        _edges(ax, layer.inner, inner, 0.9, "--")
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
