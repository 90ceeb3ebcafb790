"""Parallel coordinates and matrices of pairs, with Matplotlib."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from spectrapoly.adapters.plotting.many import Fronts, Pairs, Points
from spectrapoly.adapters.plotting.matplotlib import draw_marks, draw_plane, keep_as_text, legend_entries, new_figure
from spectrapoly.adapters.plotting.matplotlib_matrix import legend_place, panels
from spectrapoly.adapters.plotting.scene import MARK, SEQUENCE, marker_size
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array

_NAME_WIDTH = 16  # letters in a line
_TEXT_BOX = {"facecolor": "white", "alpha": 0.8, "edgecolor": "none", "pad": 1}


def parallel(fronts: Fronts, ax: Any, for_file: bool) -> Any:
    """Each axis has its best value at the top, so lines cross just where two objectives conflict."""
    k = len(fronts.labels)
    ax = new_figure((max(6.4, 1.5 * k), 4.8), for_file).add_subplot() if ax is None else ax
    if getattr(ax, "name", "") != "rectilinear":
        raise InputError("ax must be Matplotlib axes without projection='3d'")
    handles = []
    for group in fronts.groups:
        lines = [np.c_[np.arange(k), heights] for heights in _heights(fronts, group.values)]
        alpha = float(np.clip(6 / np.sqrt(len(lines) * len(fronts.groups)), 0.08, 0.8))
        ax.add_collection(LineCollection(lines, colors=_colours(fronts, group), linewidths=0.9, alpha=alpha))
        handles += [] if group.name is None else [Line2D([], [], color=group.colour, label=group.name)]
    for number, heights in enumerate(_heights(fronts, fronts.marks)):
        handles += ax.plot(heights, "o-", color=MARK, linewidth=2.6, zorder=4, label="choice")[: 1 - bool(number)]
    for place, (low, high) in enumerate(fronts.ranges):
        ax.plot([place, place], [0, 1], color="black", linewidth=1, zorder=3)
        ticks = np.array([tick for tick in MaxNLocator(5).tick_values(low, high) if low <= tick <= high])
        for tick, height in zip(ticks, _heights(fronts, np.tile(ticks[:, None], k))[:, place], strict=True):
            ax.plot(place, height, "_", color="black", zorder=5)
            ax.annotate(
                f"{tick:.10g}",
                (place, height),
                (-6, 0),
                textcoords="offset points",
                ha="right",
                va="center",
                fontsize="small",
                bbox=_TEXT_BOX,
                zorder=6,
            )
    senses = np.where(fronts.is_maximised, "max", "min")
    names = [
        f"{textwrap.fill(label, _NAME_WIDTH)}\n({sense})" for label, sense in zip(fronts.labels, senses, strict=True)
    ]
    ax.set(xlim=(-0.45, k - 0.8), ylim=(-0.04, 1.04), xticks=range(k), xticklabels=names, yticks=[], ylabel="better →")
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    for text in ax.get_xticklabels():
        keep_as_text(text, is_given=False)
    _legend(ax, handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
    keep_as_text(ax.set_title(fronts.title, pad=24 if handles else 6, fontsize="medium"), is_given=False)
    return ax


def scattered(fronts: Fronts, for_file: bool) -> Any:
    """The efficient points in each pair of objectives."""
    axes = panels(fronts.labels, fronts.title, for_file)
    for across, up in zip(*np.triu_indices(len(fronts.labels), 1), strict=True):
        ax, handles = axes[up - 1, across], []
        for group in fronts.groups:
            size = marker_size(group.values) ** 2 + 4
            dots = ax.scatter(
                *group.values[:, [across, up]].T, size, color=_colours(fronts, group), linewidths=0, label=group.name
            )
            handles += [] if group.name is None else [dots]
        handles += draw_marks(ax, fronts.marks[:, [across, up]])
        ax.set(xlim=fronts.padded[across], ylim=fronts.padded[up])
    _legend(ax.figure, handles + _colour_key(fronts), **legend_place(axes))
    return axes


def projected(pairs: Pairs, for_file: bool) -> Any:
    axes = panels(pairs.labels, pairs.title, for_file, has_colour_bar=pairs.scenes[0, 1].is_crowded)
    for (across, up), scene in pairs.scenes.items():
        ax = axes[up - 1, across]
        ax.set(xlim=scene.window[0], ylim=scene.window[1])
        draw_plane(ax, scene)
        ax.set_box_aspect(None)
        marked = draw_marks(ax, scene.marks, scene.mark_name, size=13)
    _legend(ax.figure, legend_entries(ax, scene) + marked, **legend_place(axes))
    return axes


def _heights(fronts: Fronts, values: Array) -> Array:
    shares = (values - fronts.ranges[:, 0]) / np.ptp(fronts.ranges, axis=1)
    return np.where(fronts.is_maximised, shares, 1 - shares)


def _colours(fronts: Fronts, group: Points) -> Any:
    """The front's own colour, or else one for each point that follows its first objective."""
    if group.colour is not None:
        return [group.colour]
    return _shades(_heights(fronts, group.values)[:, 0])


def _shades(heights: Array) -> Any:
    return colormaps[SEQUENCE](0.9 * (1 - heights))


def _colour_key(fronts: Fronts) -> list[Any]:
    """Legend entries for the two ends of the shades, if any front is drawn in those."""
    if all(group.colour is not None for group in fronts.groups):
        return []
    return [
        Line2D([], [], marker="o", linestyle="none", color=shade, label=f"{end} {fronts.labels[0]}")
        for end, shade in zip(("best", "worst"), _shades(np.array([1.0, 0.0])), strict=True)
    ]


def _legend(owner: Any, handles: list[Any], **place: Any) -> None:
    if handles:
        for text in owner.legend(handles=handles, frameon=False, **{"fontsize": "small", **place}).get_texts():
            keep_as_text(text, is_given=True)
