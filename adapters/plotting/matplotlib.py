"""Pictures with Matplotlib."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from spectrapoly.adapters.plotting.scene import INNER, OUTER, SET, Scene
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.mesh import Mesh

_ELEVATION, _AZIMUTHS = 22, (-55, -145, 35, 125)


def picture(scene: Scene, ax: Any, kind: str | None) -> tuple[Any, bytes]:
    """The axes, and the file's contents if ``kind`` is an extension. A file needs no pyplot, so no display."""
    k = len(scene.window)
    if ax is None:
        size = (6.4, 2.6 if k == 1 else 5.6)
        if kind is None:
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=size, layout="constrained")
        else:
            figure = Figure(figsize=size, layout="constrained")
        ax = figure.add_subplot(projection="3d" if k == 3 else None)
    if (getattr(ax, "name", "") == "3d") != (k == 3) or not hasattr(ax, "add_collection"):
        raise InputError(f"ax must be Matplotlib axes {'with' if k == 3 else 'without'} projection='3d'")
    ax.set_title(scene.title, pad=6 if k == 1 else 26)
    for axis, label, limits in zip("xyz", scene.labels, scene.window, strict=False):
        ax.set(**{f"{axis}label": label, f"{axis}lim": limits})
    (_line, _plane, _space)[k - 1](ax, scene)  # after the limits: Matplotlib cannot autoscale ragged polygons in space
    ax.locator_params(axis="x" if k == 1 else "both", nbins=5)
    if k > 1:
        handles = [
            Patch(color=SET, label="set"),
            Line2D([], [], color=OUTER, marker="o" if len(scene.vertices) else "", markersize=4, label="outer"),
            Line2D([], [], color=INNER, linestyle="--" if k == 2 else "-", linewidth=0.9, label="inner"),
        ]
        ax.legend(
            handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize="small", frameon=False
        )
    buffer = io.BytesIO()
    if kind is not None:
        ax.figure.savefig(buffer, format=kind[1:], dpi=150)
    return ax, buffer.getvalue()


def _arrow(ax: Any, tail: Any, tip: Any, colour: str = OUTER) -> None:
    style = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.4, "mutation_scale": 16, "shrinkB": 0}
    ax.annotate("", xy=tip, xytext=tail, arrowprops=style)


def _line(ax: Any, scene: Scene) -> None:
    """The three intervals, one above another. An end at the window's border is an arrow."""
    low, high = scene.window[0]
    for level, (mesh, colour) in enumerate(((scene.inner, INNER), (scene.convex, SET), (scene.outer, OUTER))):
        ends = np.zeros(0) if mesh is None else mesh.points[:, 0]
        ax.plot(ends, 0 * ends + level, color=colour, linewidth=2.5)
        for end in ends:
            if min(end - low, high - end) < 1e-6 * (high - low):
                _arrow(ax, (0.9 * end + 0.05 * (low + high), level), (float(np.clip(end, low, high)), level), colour)
            else:
                ax.plot(end, level, "o", color=colour)
    ax.set_yticks([0, 1, 2], ["inner", "set", "outer"])
    ax.set_ylim(-0.6, 2.6)


def _marker_size(scene: Scene) -> float:
    return float(np.clip(45 / np.sqrt(len(scene.vertices) + 1), 1, 4.5))


def _plane(ax: Any, scene: Scene) -> None:
    outer, inner = scene.outer, scene.inner
    ax.add_collection(
        PolyCollection([outer.points[f] for f in outer.faces], facecolors=OUTER, alpha=0.18, linewidths=0)
    )
    if (convex := scene.convex) is not None:
        ax.add_collection(PolyCollection([convex.points[f] for f in convex.faces], facecolors=SET, linewidths=0))
        if not convex.faces:
            ax.plot(
                *convex.points.T, color=SET, linewidth=6, marker="o", markersize=11 if len(convex.points) == 1 else 0
            )
    ax.add_collection(LineCollection(list(outer.points[outer.edges]), colors=OUTER, linewidths=1.4, zorder=3))
    ax.add_collection(
        LineCollection(list(inner.points[inner.edges]), colors=INNER, linewidths=0.9, linestyles="--", zorder=3)
    )
    ax.plot(*scene.vertices.T, "o", color=OUTER, markersize=_marker_size(scene), zorder=4)
    for tail, tip in scene.arrows:
        _arrow(ax, tail, tip)
    ax.set_box_aspect(scene.aspect[1] / scene.aspect[0])


def _space(ax: Any, scene: Scene) -> None:
    """Matplotlib hides nothing behind anything, so far edges are faded by hand, for the first view."""
    ax.computed_zorder = False
    stretch = scene.aspect / np.ptp(scene.window, axis=1)
    eyes = np.c_[
        np.cos(np.radians(_AZIMUTHS)), np.sin(np.radians(_AZIMUTHS)), np.full(4, np.tan(np.radians(_ELEVATION)))
    ]
    view = (
        np.argmax(abs(eyes @ _normals(scene.outer, stretch)[0])) if len(scene.outer.faces) == 1 else 0
    )  # face a flat set
    eye = eyes[view]
    ax.view_init(elev=_ELEVATION, azim=_AZIMUTHS[view])
    ax.set_box_aspect(scene.aspect, zoom=0.9)
    ax.zaxis.labelpad = 9
    if scene.outer.faces:
        shell = [scene.outer.points[face] for face in scene.outer.faces]
        ax.add_collection3d(Poly3DCollection(shell, facecolors=OUTER, alpha=0.08, linewidths=0))
    if (convex := scene.convex) is not None and convex.faces:
        light = 0.62 + 0.43 * abs(_normals(convex, stretch) @ unit(eye + np.array([-0.5, -0.2, 0.7])))
        colours = np.minimum(np.outer(light, to_rgb(SET)) * 1.1, 1)
        ax.add_collection3d(
            Poly3DCollection(
                [convex.points[f] for f in convex.faces], facecolors=colours, edgecolors=colours, linewidths=0.3
            )
        )
    elif convex is not None:
        ax.plot(*convex.points.T, color=SET, linewidth=6, marker="o", markersize=11 if len(convex.points) == 1 else 0)
    near = scene.vertices
    for mesh, colour, width in ((scene.inner, INNER, 0.35), (scene.outer, OUTER, 1.0)):
        front = _in_front(mesh, stretch, eye)
        width *= float(np.clip(20 / np.sqrt(len(mesh.edges) + 1), 0.3, 1.2))
        for edges, alpha, style in (
            (mesh.edges[front], 0.9, "-"),
            (mesh.edges[~front], 0.13, "-"),
            (mesh.rims, 0.5, ":"),
        ):
            if len(edges) and (mesh is scene.outer or alpha > 0.5):
                ax.add_collection3d(
                    Line3DCollection(mesh.points[edges], colors=colour, linewidths=width, alpha=alpha, linestyles=style)
                )
        near = mesh.points[np.unique(mesh.edges[front])] if len(mesh.edges) else mesh.points
    if len(scene.vertices):
        near = near[
            ((near > scene.window[:, 0] + 1e-6 / stretch) & (near < scene.window[:, 1] - 1e-6 / stretch)).all(axis=1)
        ]
        ax.plot(*near.T, "o", color=OUTER, markersize=0.75 * _marker_size(scene))
    for tail, tip in scene.arrows:
        _arrow_in_space(ax, tail * stretch, tip * stretch, eye, stretch)


def _arrow_in_space(ax: Any, tail: Array, tip: Array, eye: Array, stretch: Array) -> None:
    """A flat head that faces the eye; ``quiver`` distorts its heads on unequal axes."""
    along = unit(tip - tail)
    barbs = tip - 0.06 * along + np.outer([0.018, -0.018], unit(np.cross(along, eye)))
    ax.plot(*(np.array([tail, tip]) / stretch).T, color=OUTER, linewidth=1.2)
    ax.add_collection3d(Poly3DCollection([np.vstack([tip, barbs]) / stretch], facecolors=OUTER))


def _normals(mesh: Mesh, stretch: Array) -> Array:
    corners = [(mesh.points[face] - mesh.points[face[0]]) * stretch for face in mesh.faces]
    return unit(np.array([np.cross(c[:-1], c[1:]).sum(axis=0) for c in corners]))


def _in_front(mesh: Mesh, stretch: Array, eye: Array) -> Array:
    """Which edges belong to a face that looks at the eye."""
    if len(mesh.faces) <= 1:
        return np.ones(len(mesh.edges), dtype=bool)
    facing = [face for face, side in zip(mesh.faces, _normals(mesh, stretch) @ eye, strict=True) if side > 0]
    seen = {frozenset(pair) for face in facing for pair in np.c_[face, np.roll(face, 1)].tolist()}
    return np.array([frozenset(edge) in seen or not facing for edge in mesh.edges.tolist()], dtype=bool)
