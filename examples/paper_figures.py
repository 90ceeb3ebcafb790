"""Redraw the figures of both examples in section 5 of Dörfler's paper, from the stages of its algorithm.

python examples/paper_figures.py [FILE]
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import spectrapoly as sp

SETS = Path(__file__).parent / "sets"


def outline(polyhedron, window):
    """The corners of a polygon's part in a window, in order."""
    (left, right), (bottom, top) = window
    rows = np.vstack([polyhedron.A, np.eye(2), -np.eye(2)])
    return sp.polyhedron(A=rows, b=np.r_[polyhedron.b, right, top, -left, -bottom]).vertices.T


def panel(ax, title, polyhedron, window, with_set=True):
    beyond = np.array(window) + np.ptp(window, axis=1)[:, None] * [-1, 1]
    ax.fill(*outline(polyhedron, beyond), color="#fde0cf")
    ax.fill(*outline(polyhedron, beyond), fill=False, edgecolor="#d94801", zorder=3)
    if with_set:
        x = np.geomspace(0.005, 20, 600)
        ax.fill_between(x, np.maximum(1 / x, x**2), beyond[1, 1], color="#6baed6", linewidth=0)
    else:
        ax.plot([0, 0], [0, beyond[1, 1]], color="#6baed6", linewidth=3)
    ax.plot(*polyhedron.vertices.T, "o", color="#d94801", markersize=3)
    ax.set(title=title, xlim=window[0], ylim=window[1])


stages = []
first = sp.approximate(sp.read(SETS / "hyperbola_parabola.json"), 0.1, 0.1, method="truncation", progress=stages.append)
named = {name: [stage for stage in stages if stage.name == name] for name in ("cone", "initial", "cut", "truncation")}
second = sp.approximate(sp.read(SETS / "psd_cone.json"), 0.1, 0.1, method="truncation")

figure = Figure(figsize=(15, 7.5), layout="constrained")
axes = [figure.add_subplot(2, 4, i + 1) for i in range(6)]
height = first.outer.vertices[:, 1].max()
window = ((-0.06 * height, 0.16 * height), (-0.55 * height, 1.3 * height))
panel(axes[0], "K about the recession cone", named["cone"][0].polyhedron, ((-0.5, 0.5), (-0.1, 1)), with_set=False)
panel(axes[1], "P0, with the recession cone K", named["initial"][0].polyhedron, window)
panel(axes[2], "Algorithm 1 on the truncation: 2 cuts", named["cut"][2].polyhedron, window)
panel(axes[3], "after the next cut", named["cut"][3].polyhedron, window)
panel(axes[4], "when Algorithm 1 ends", named["cut"][-1].polyhedron, window)
panel(
    axes[5], f"P: that polytope + K, {len(first.outer.vertices)} vertices", named["truncation"][-1].polyhedron, window
)
ax = sp.plot(second, figure.add_subplot(2, 4, (7, 8), projection="3d"))
ax.set_title(f"The second example: K with {len(second.outer.rays)} rays", pad=26)

target = sys.argv[1] if len(sys.argv) > 1 else "paper_figures.png"
figure.savefig(target, dpi=90)
print(f"wrote {target}")
