"""Results in space, with Matplotlib. It hides nothing behind anything, so far edges are faded for the first view."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from spectrapoly.adapters.plotting.scene import Layer, Scene, marker_size
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.mesh import Mesh

_ELEVATION, _AZIMUTHS = 22, np.array([-55, -145, 35, 125])


def draw(ax: Any, scene: Scene) -> None:
    ax.computed_zorder = False
    stretch, first = scene.aspect / np.ptp(scene.window, axis=1), scene.layers[0]
    eyes = np.c_[
        np.cos(np.radians(_AZIMUTHS)), np.sin(np.radians(_AZIMUTHS)), np.full(4, np.tan(np.radians(_ELEVATION)))
    ]
    view = 0
    if first.inner.faces and (first.front is not None or len(first.inner.faces) == 1):  # face a front or a flat set
        view = int(np.argmax(abs(eyes @ _areas(first.inner, stretch).sum(axis=0))))
    ax.view_init(elev=_ELEVATION, azim=_AZIMUTHS[view])
    ax.set_box_aspect(scene.aspect, zoom=0.88)
    ax.xaxis.labelpad = ax.yaxis.labelpad = ax.zaxis.labelpad = 9
    ax.tick_params(labelsize="small")
    ax.zaxis.labelpad += 7 * (abs(np.log10(abs(scene.window[2]).max())) > 2.5)  # room for long numbers
    for layer in scene.layers:
        _body(ax, layer, stretch, eyes[view], 1 if len(scene.layers) == 1 else 0.2 if scene.is_crowded else 0.45)
        if scene.is_crowded:
            _edges(
                ax, layer.outer, layer.outer.edges[_in_front(layer.outer, stretch, eyes[view])], layer.colour, 0.4, 0.6
            )
        elif layer.front is None:
            _polyhedra(ax, layer, scene.window, stretch, eyes[view])
        else:
            _, outer, inner = layer.colours
            _edges(ax, layer.outer, layer.outer.edges, outer, 0.5, 0.3)
            _edges(ax, layer.inner, layer.inner.edges, inner, 0.7, 0.8)
            ax.plot(*layer.front.T, "o", color=inner, markersize=0.6 * marker_size(layer.front))


def _body(ax: Any, layer: Layer, stretch: Array, eye: Array, alpha: float) -> None:
    (fill, outer, _), body = layer.colours, layer.convex or layer.inner
    if layer.outer.faces and layer.front is None:
        shell = [layer.outer.points[face] for face in layer.outer.faces]
        ax.add_collection3d(Poly3DCollection(shell, facecolors=[outer], alpha=0.08, linewidths=0))
    if body.faces:
        light = 0.62 + 0.43 * abs(unit(_areas(body, stretch)) @ unit(eye + np.array([-0.5, -0.2, 0.7])))
        colours, faces = np.minimum(np.outer(light, to_rgb(fill)) * 1.1, 1), [body.points[f] for f in body.faces]
        ax.add_collection3d(
            Poly3DCollection(faces, facecolors=colours, edgecolors=colours, linewidths=0.3, alpha=alpha)
        )
    elif layer.front is None:
        ax.plot(*body.points.T, color=fill, linewidth=6, marker="o", markersize=11 if len(body.points) == 1 else 0)


def _edges(ax: Any, mesh: Mesh, edges: Array, colour: Any, width: float, alpha: float, style: str = "-") -> None:
    if len(edges):
        width *= float(np.clip(20 / np.sqrt(len(mesh.edges) + 1), 0.3, 1.2))
        lines = Line3DCollection(mesh.points[edges], colors=[colour], linewidths=width, alpha=alpha, linestyles=style)
        ax.add_collection3d(lines)


def _polyhedra(ax: Any, layer: Layer, window: Array, stretch: Array, eye: Array) -> None:
    (_, colour, inner), outer = layer.colours, layer.outer
    if layer.convex is not None:
        _edges(ax, layer.inner, layer.inner.edges[_in_front(layer.inner, stretch, eye)], inner, 0.35, 0.9)
    front = _in_front(outer, stretch, eye)
    _edges(ax, outer, outer.edges[front], colour, 1.0, 0.9)
    _edges(ax, outer, outer.edges[~front], colour, 1.0, 0.13)
    _edges(ax, outer, outer.rims, colour, 1.0, 0.5, ":")
    if len(layer.vertices):
        near = outer.points[np.unique(outer.edges[front])] if len(outer.edges) else outer.points
        near = near[((near > window[:, 0] + 1e-6 / stretch) & (near < window[:, 1] - 1e-6 / stretch)).all(axis=1)]
        ax.plot(*near.T, "o", color=colour, markersize=0.75 * marker_size(layer.vertices))
    for tail, tip in layer.arrows:
        _arrow(ax, tail * stretch, tip * stretch, eye, stretch, colour)


def _arrow(ax: Any, tail: Array, tip: Array, eye: Array, stretch: Array, colour: Any) -> None:
    """A flat head that faces the eye; ``quiver`` distorts its heads on unequal axes."""
    along = unit(tip - tail)
    barbs = tip - 0.06 * along + np.outer([0.018, -0.018], unit(np.cross(along, eye)))
    ax.plot(*(np.array([tail, tip]) / stretch).T, color=colour, linewidth=1.2)
    ax.add_collection3d(Poly3DCollection([np.vstack([tip, barbs]) / stretch], facecolors=[colour]))


def _areas(mesh: Mesh, stretch: Array) -> Array:
    """The outer normal of each face, as long as twice its area."""
    corners = [(mesh.points[face] - mesh.points[face[0]]) * stretch for face in mesh.faces]
    return np.array([np.cross(c[:-1], c[1:]).sum(axis=0) for c in corners])


def _in_front(mesh: Mesh, stretch: Array, eye: Array) -> Array:
    """Which edges belong to a face that looks at the eye."""
    if len(mesh.faces) <= 1:
        return np.ones(len(mesh.edges), dtype=bool)
    facing = [face for face, side in zip(mesh.faces, _areas(mesh, stretch) @ eye, strict=True) if side > 0]
    seen = {frozenset(pair) for face in facing for pair in np.c_[face, np.roll(face, 1)].tolist()}
    return np.array([frozenset(edge) in seen or not facing for edge in mesh.edges.tolist()], dtype=bool)
