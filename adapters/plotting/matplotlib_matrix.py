"""The empty panels of a matrix of pairs, with Matplotlib.

The margins follow from the lengths of the texts, since an automatic layout of 66 panels takes many seconds.
"""

from __future__ import annotations

import re
import textwrap
from typing import Any

import numpy as np
from matplotlib.ticker import Formatter, MaxNLocator

from spectrapoly.adapters.plotting.matplotlib import keep_as_text, new_figure, wrapped_title

_LARGEST_PANEL, _SMALLEST_PANEL, _SIDE = 4.2, 1.3, 6.3  # inches; the last is what the panels share
_LINE, _TICKS_ACROSS, _TICKS_UP, _EDGE, _COLOUR_BAR = 0.19, 0.45, 0.85, 0.25, 1.1  # inches
_LETTERS = 12.5  # in an inch of a name
_NAMED_DIAGONAL = 5  # from so many rows on, the names at the border are far from most panels
_SUFFIXES = ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k"))


class _ShortNumbers(Formatter):
    """Such as 20k. A common factor or offset at the end of an axis would lie on the next panel."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        largest = max(map(abs, self.axis.get_view_interval())) if self.axis is not None else abs(x)
        if abs(x) <= 1e-12 * largest:
            return "0"
        unit, suffix = next((pair for pair in _SUFFIXES if pair[0] <= largest), (1.0, ""))
        return self.fix_minus(f"{x / unit:.10g}{suffix}" if 1e4 <= largest < 1e15 else f"{x:.10g}")


def panels(labels: list[str], title: str, for_file: bool, has_colour_bar: bool = False) -> Any:
    """The lower triangle, which has each pair once."""
    size = len(labels) - 1
    panel = float(np.clip(_SIDE / size, _SMALLEST_PANEL, _LARGEST_PANEL))
    names = [_wrapped(label, int(_LETTERS * panel)) for label in labels]
    for_names = _LINE * max(name.count("\n") + 1 for name in names)
    left, bottom = _TICKS_UP + for_names, _TICKS_ACROSS + for_names
    right = _COLOUR_BAR if has_colour_bar or size == 1 else _EDGE  # a lone panel has its legend there
    width, points = left + size * panel + right * (1.5 if size == 1 else 1), font_size(size)
    title = wrapped_title(title, int(width * 125 / points))
    top = _EDGE + len(title.splitlines()) * points / 55
    height = bottom + size * panel + top
    figure = new_figure((width, height), for_file, layout="none")
    place = {"left": left / width, "right": (left + size * panel) / width, "bottom": bottom / height}
    place |= {"top": 1 - top / height, "wspace": 0.08, "hspace": 0.08}
    axes = figure.subplots(size, size, sharex="col", sharey="row", squeeze=False, gridspec_kw=place)
    for (row, column), ax in np.ndenumerate(axes):
        ax.set_visible(column <= row)
        if column <= row:
            ax.set(xlabel=names[column] * (row == size - 1), ylabel=names[row + 1] * (column == 0))
            ax.tick_params(labelsize="small", length=2.5)
            for axis in (ax.xaxis, ax.yaxis):
                keep_as_text(axis.label, is_given=False)
    for place_on_diagonal, ax in enumerate(axes.diagonal()):
        for axis in (ax.xaxis, ax.yaxis):
            axis.set(major_locator=MaxNLocator(3, steps=[1, 2, 2.5, 5, 10]), major_formatter=_ShortNumbers())
        if size >= _NAMED_DIAGONAL and place_on_diagonal < size - 1:
            style = {"transform": ax.transAxes, "ha": "center", "va": "center", "color": "0.25"}
            keep_as_text(ax.text(1.58, 0.5, names[place_on_diagonal + 1], **style), is_given=False)
    figure.align_ylabels(axes[:, 0])
    keep_as_text(figure.suptitle(title, y=1 - 0.1 / height, fontsize=points), is_given=False)
    return axes


def font_size(rows: int) -> float:
    """That of the title and the legend, in points. It grows with the figure, which is seen at one size."""
    return max(10.0, 1.45 * rows)


def legend_place(axes: Any) -> dict[str, Any]:
    """In the empty triangle, or beside a lone panel."""
    corner = {"bbox_to_anchor": (1, 1), "bbox_transform": axes[0, -1].transAxes, "fontsize": font_size(len(axes))}
    return corner | {"loc": "upper right" if len(axes) > 1 else "upper left"}


def _wrapped(name: str, width: int) -> str:
    """A line may end after a space, a hyphen or an underscore."""
    lines = [""]
    for word in re.findall(r"[^\s_-]*[\s_-]?", name):
        if lines[-1] and len((lines[-1] + word).rstrip()) > width:
            lines.append("")
        lines[-1] += word
    return "\n".join(textwrap.fill(line, width + 2) for line in lines)
