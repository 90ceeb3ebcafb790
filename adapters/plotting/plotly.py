"""Self-contained web pages with Plotly."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import plotly.graph_objects as go

from spectrapoly.adapters.plotting.scene import INNER, OUTER, SET, Scene
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.mesh import Mesh


def page(scene: Scene) -> tuple[Any, bytes]:
    """The figure, and a page that holds Plotly's script too."""
    k, figure = len(scene.window), go.Figure()
    layers = (
        ("set", scene.convex, SET, 7, 1),
        ("inner", scene.inner, INNER, 1.5, 0),
        ("outer", scene.outer, OUTER, 3, 2),
    )
    for name, mesh, colour, width, level in layers:
        if mesh is not None and name == "set" and mesh.faces:
            figure.add_trace(_surface(mesh))
        elif mesh is not None and len(mesh.points):
            segments = mesh.points[mesh.edges] if len(mesh.edges) else mesh.points[:, None]
            style = {"line": {"color": colour, "width": width}, "mode": "lines" if len(mesh.points) > 1 else "markers"}
            figure.add_trace(_trace(_broken(segments), level, name=name, marker={"color": colour}, **style))
    figure.add_trace(
        _trace(scene.vertices, 2, name="vertices", mode="markers", marker={"color": OUTER, "size": 3 if k == 3 else 7})
    )
    axes = {
        f"{a}axis": {"title": label, "range": limits.tolist()}
        for a, label, limits in zip("xyz", scene.labels, scene.window, strict=False)
    }
    if k == 3:
        figure.add_traces([_arrowhead(scene, tail, tip) for tail, tip in scene.arrows])
        ratio = dict(zip("xyz", scene.aspect.tolist(), strict=True))
        figure.update_layout(
            scene={
                **axes,
                "aspectmode": "manual",
                "aspectratio": ratio,
                "camera": {"eye": {"x": 1.2, "y": -1.7, "z": 0.85}},
            }
        )
    else:
        for tail, tip in np.concatenate([scene.arrows, np.full((len(scene.arrows), 2, 2 - k), 2)], axis=2):
            figure.add_annotation(
                x=tip[0],
                y=tip[1],
                ax=tail[0],
                ay=tail[1],
                axref="x",
                ayref="y",
                arrowhead=2,
                arrowwidth=2.5,
                arrowcolor=OUTER,
            )
        figure.update_layout(**axes)
        to_scale = k == 2 and np.allclose(unit(scene.aspect), unit(np.ptp(scene.window, axis=1)))
        figure.update_yaxes(visible=k == 2, scaleanchor="x" if to_scale else None, constrain="domain").update_xaxes(
            constrain="domain"
        )
    figure.update_layout(title=scene.title, template="plotly_white")
    return figure, figure.to_html(include_plotlyjs=True, div_id="spectrapoly").encode()


def _trace(points: Array, level: int, **style: Any) -> Any:
    """In dimension 1, ``level`` keeps the three intervals apart."""
    if points.shape[1] == 3:
        return go.Scatter3d(x=points[:, 0], y=points[:, 1], z=points[:, 2], **style)
    return go.Scatter(x=points[:, 0], y=points[:, 1] if points.shape[1] == 2 else np.full(len(points), level), **style)


def _broken(segments: Array) -> Array:
    """The segments as one path, with a gap after each."""
    return np.concatenate([segments, np.nan * segments[:, :1]], axis=1).reshape(-1, segments.shape[2])


def _surface(mesh: Mesh) -> Any:
    if mesh.points.shape[1] == 2:
        return _trace(mesh.points[mesh.faces[0]], 0, name="set", mode="none", fill="toself", fillcolor=SET)
    i, j, k = np.array([(face[0], a, b) for face in mesh.faces for a, b in pairwise(face[1:])]).T
    x, y, z = mesh.points.T
    return go.Mesh3d(
        x=x, y=y, z=z, i=i, j=j, k=k, color=SET, opacity=0.75, name="set", showlegend=True, hoverinfo="skip"
    )


def _arrowhead(scene: Scene, tail: Array, tip: Array) -> Any:
    stretch = scene.aspect / np.ptp(scene.window, axis=1)
    along = unit((tip - tail) * stretch)
    across = np.linalg.svd(along[None])[2][1:]
    x, y, z = np.vstack([tip, tip + (0.016 * np.vstack([across, -across]) - 0.06 * along) / stretch]).T
    return go.Mesh3d(x=x, y=y, z=z, i=[0] * 4, j=[1, 2, 3, 4], k=[2, 3, 4, 1], color=OUTER, hoverinfo="skip")
