"""Self-contained web pages with Plotly."""

from __future__ import annotations

import textwrap
from html import escape
from itertools import pairwise
from typing import Any

import numpy as np
import plotly.graph_objects as go
from matplotlib.colors import to_hex, to_rgb

from spectrapoly.adapters.plotting.regions import POSSIBLE, SURE, visible_dimension
from spectrapoly.adapters.plotting.scene import MARK, Layer, Scene, printable
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.mesh import Mesh

_TITLE_WIDTH = 110  # letters in a line


def page(scene: Scene) -> tuple[Any, bytes]:
    """The figure, and a page that holds Plotly's script too."""
    k, figure = len(scene.window), go.Figure()
    for layer in scene.layers:
        figure.add_traces(layer_traces(scene, layer))
        for tail, tip in np.pad(layer.arrows, ((0, 0), (0, 0), (0, 2 - k)), constant_values=2) if k < 3 else []:
            style = {"axref": "x", "ayref": "y", "arrowhead": 2, "arrowwidth": 2.5, "arrowcolor": _colours(layer)[1]}
            figure.add_annotation(x=tip[0], y=tip[1], ax=tail[0], ay=tail[1], **style)
    figure.add_traces(mark_traces(scene))
    axes = {
        f"{a}axis": {"title": as_text(label), "range": limits.tolist()}
        | ({"type": "log", "range": np.log10(limits).tolist()} if scene.is_logarithmic else {})
        for a, label, limits in zip("xyz", scene.labels, scene.window, strict=False)
    }
    if k == 3:
        ratio, eye = dict(zip("xyz", scene.aspect.tolist(), strict=True)), {"x": 1.2, "y": -1.7, "z": 0.85}
        figure.update_layout(scene={**axes, "aspectmode": "manual", "aspectratio": ratio, "camera": {"eye": eye}})
    else:
        figure.update_layout(**axes).update_xaxes(constrain="domain")
        figure.update_yaxes(
            visible=k == 2, scaleanchor="x" if k == 2 and scene.is_to_scale else None, constrain="domain"
        )
    figure.update_layout(**titled(scene.title), template="plotly_white")
    return figure, as_page(figure)


def titled(title: str) -> dict[str, Any]:
    """The layout of a title, with room for its lines."""
    lines = [as_text(part) for line in title.splitlines() for part in textwrap.wrap(line, _TITLE_WIDTH)]
    if len(lines) < 2:
        return {"title": "".join(lines)}
    place = {"y": 1, "yanchor": "top", "pad": {"t": 30}}
    return {"title": {"text": "<br>".join(lines), **place}, "margin": {"t": 50 + 24 * len(lines)}}


def as_page(figure: Any, script: str | None = None) -> bytes:
    height = f"{figure.layout.height}px" if figure.layout.height else "100%"
    return figure.to_html(
        include_plotlyjs=True, div_id="spectrapoly", post_script=script, default_height=height
    ).encode()


def layer_traces(scene: Scene, layer: Layer) -> list[Any]:
    if layer.parts is not None:
        return _sure_and_possible(scene, layer)
    k = len(scene.window)
    traces = _traces(layer, k) + [_arrowhead(scene, tail, tip, layer) for tail, tip in layer.arrows if k == 3]
    if scene.is_crowded:
        traces = [traces[0].update(line_width=1.5)]
    for trace in traces if layer.name is not None else []:
        trace.update(name=as_text(layer.name or ""), legendgroup=layer.name, showlegend=trace is traces[0])
    return traces


def mark_traces(scene: Scene) -> list[Any]:
    points = scene.marks
    marker = {"color": MARK, "size": 7 if points.shape[1] == 3 else 14, "symbol": "diamond"}
    return [_trace(points, 0, name=scene.mark_name, mode="markers", marker=marker)] if len(points) else []


def as_text(name: str) -> str:
    """Plotly would take tags for markup."""
    return escape(printable(name), quote=False)


def _colours(layer: Layer) -> list[str]:
    return [to_hex(colour) for colour in layer.colours]


def _sure_and_possible(scene: Scene, layer: Layer) -> list[Any]:
    """A part that is missing keeps its legend entry, whose name says so."""
    (fill, outer, inner), traces = _colours(layer), []
    alpha = 0.9 if layer.colour is None else 0.6 if layer.parts and layer.parts.is_intersection else 0.22
    for part, mesh, colour, inside, dash, level in (
        (POSSIBLE, layer.outer, outer, _translucent(outer, alpha / 4), "dash", 2),
        (SURE, layer.inner, inner, _translucent(fill, alpha), "solid", 0),
        ("set", layer.convex, "black", None, "solid", 1),
    ):
        if mesh is None:
            continue
        ring = mesh.points[mesh.faces[0]] if mesh.faces else mesh.points
        dimension = visible_dimension(ring, scene.window) if len(ring) else 2
        style = {
            "name": part if layer.name is None else f"{as_text(layer.name)}: {part}",
            "mode": "lines" if dimension else "markers",
            "line": {"color": colour, "dash": dash, "width": 4 if dimension < 2 and part == SURE else 1.2},
        }
        if inside is not None and len(scene.window) == 2:
            style |= {"fill": "toself", "fillcolor": inside}
        closed = np.vstack([ring, ring[:1]]) if len(ring) else np.full((1, len(scene.window)), np.nan)
        traces.append(_trace(closed, level, **style))
    return traces


def _translucent(colour: str, alpha: float) -> str:
    red, green, blue = (round(255 * share) for share in to_rgb(colour))
    return f"rgba({red},{green},{blue},{alpha})"


def _traces(layer: Layer, k: int) -> list[Any]:
    (fill, outer, inner), traces = _colours(layer), []
    for name, mesh, colour, width, level in (
        ("outer", layer.outer, outer, 3 if layer.front is None else 1, 2),
        ("inner", layer.inner, inner, 1.5, 0),
        ("set", None if layer.convex is None or layer.convex.faces else layer.convex, fill, 7, 1),
    ):
        if mesh is not None and len(mesh.points):
            segments = mesh.points[mesh.edges] if len(mesh.points) > 1 else mesh.points[:, None]
            style = {"line": {"color": colour, "width": width}, "mode": "lines" if len(mesh.points) > 1 else "markers"}
            traces.append(_trace(_broken(segments), level, name=name, marker={"color": colour}, **style))
    if (body := layer.convex or layer.inner).faces and (layer.front is None or k == 3):
        traces.append(_surface(body, "inside" if layer.convex is None else "set", fill))
    elif layer.front is not None:
        rings = [mesh.points[np.r_[face, face[0]]] for mesh in (layer.outer, layer.inner) for face in mesh.faces]
        band = {"mode": "none", "fill": "toself", "fillcolor": outer, "opacity": 0.4}
        traces += (
            [_trace(np.vstack([rings[0], *(ring[::-1] for ring in rings[1:])]), 0, name="band", **band)]
            if rings
            else []
        )
    points, name, colour = (
        (layer.vertices, "vertices", outer) if layer.front is None else (layer.front, "efficient points", inner)
    )
    return [*traces, _trace(points, 2, name=name, mode="markers", marker={"color": colour, "size": 3 if k == 3 else 7})]


def _trace(points: Array, level: int, **style: Any) -> Any:
    """In dimension 1, ``level`` keeps the three intervals apart."""
    if points.shape[1] == 3:
        return go.Scatter3d(x=points[:, 0], y=points[:, 1], z=points[:, 2], **style)
    return go.Scatter(x=points[:, 0], y=points[:, 1] if points.shape[1] == 2 else np.full(len(points), level), **style)


def _broken(segments: Array) -> Array:
    """The segments as one path, with a gap after each."""
    return np.concatenate([segments, np.nan * segments[:, :1]], axis=1).reshape(-1, segments.shape[2])


def _surface(mesh: Mesh, name: str, colour: str) -> Any:
    if mesh.points.shape[1] == 2:
        return _trace(
            mesh.points[mesh.faces[0]], 0, name=name, mode="none", fill="toself", fillcolor=colour, opacity=0.6
        )
    i, j, k = np.array([(face[0], a, b) for face in mesh.faces for a, b in pairwise(face[1:])]).T
    x, y, z = mesh.points.T
    return go.Mesh3d(
        x=x, y=y, z=z, i=i, j=j, k=k, color=colour, opacity=0.75, name=name, showlegend=True, hoverinfo="skip"
    )


def _arrowhead(scene: Scene, tail: Array, tip: Array, layer: Layer) -> Any:
    stretch = scene.aspect / np.ptp(scene.window, axis=1)
    along = unit((tip - tail) * stretch)
    across = np.linalg.svd(along[None])[2][1:]
    x, y, z = np.vstack([tip, tip + (0.016 * np.vstack([across, -across]) - 0.06 * along) / stretch]).T
    return go.Mesh3d(
        x=x, y=y, z=z, i=[0] * 4, j=[1, 2, 3, 4], k=[2, 3, 4, 1], color=_colours(layer)[1], hoverinfo="skip"
    )
