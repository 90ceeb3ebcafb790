"""Parallel coordinates and matrices of pairs, as web pages."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
import plotly.graph_objects as go
from matplotlib.colors import to_hex

from spectrapoly.adapters.plotting.many import Fronts, Pairs
from spectrapoly.adapters.plotting.plotly import as_page, as_text, layer_traces, mark_traces, titled
from spectrapoly.adapters.plotting.scene import MARK

_SCALE = ("#440154", "#31688e", "#35b779", "#bddf26")
_PANEL, _NAME_WIDTH = 125, 18  # the least pixels of a panel, and the letters in a line of a name beside it
_GAP = 0.04  # of a panel, at each of its sides

_TABLE = """
const plot = document.getElementById("{plot_id}"), trace = () => plot.data[0], names = plot.layout.meta.names;
const note = document.createElement("p"), table = document.createElement("table");
table.id = "brushed"; note.id = "note";
table.style = "font: 13px sans-serif; margin: auto; border-spacing: 18px 2px; text-align: right";
note.style = "font: 13px sans-serif; text-align: center; height: 2.5em";
plot.parentNode.after(note, table);
const valuesOf = i => trace().dimensions.map(axis => String(Number(axis.values[i].toPrecision(6))));
const isBrushed = i => trace().dimensions.every(axis => {
    const given = axis.constraintrange || [], ranges = given.length && !Array.isArray(given[0]) ? [given] : given;
    const holds = ends => Math.min(...ends) <= axis.values[i] && axis.values[i] <= Math.max(...ends);
    return !ranges.length || ranges.some(holds);
});
function list() {
    const shown = names.map((_, i) => i).filter(isBrushed), most = 200;
    note.textContent = `${shown.length} of ${names.length} lines`
        + (shown.length > most ? `; the first ${most} are listed` : "")
        + ". Drag along an axis to keep a range, and point at a line to read it.";
    table.replaceChildren();
    const rows = [["point", ...plot.layout.meta.labels], ...shown.slice(0, most).map(i => [names[i], ...valuesOf(i)])];
    rows.forEach((cells, number) => {
        const row = table.insertRow();
        cells.forEach(text => { row.insertCell().textContent = text; });
        row.style.fontWeight = number ? "" : "bold";
    });
}
plot.on("plotly_restyle", list);
plot.on("plotly_hover", event => {
    const i = event.curveNumber, labels = plot.layout.meta.labels;
    note.textContent = `point ${names[i]}: ` + valuesOf(i).map((value, j) => `${labels[j]} = ${value}`).join(", ");
});
list();
"""


def parallel(fronts: Fronts) -> tuple[Any, bytes]:
    """The axes can be brushed. A table below lists the points that are left, by their rows in the front."""
    values = np.vstack([*(group.values for group in fronts.groups), fronts.marks])
    names = [f"{group.name or ''} {i}".strip() for group in fronts.groups for i in range(len(group.values))]
    if len(fronts.groups) == 1 and fronts.groups[0].colour is None:
        colours, first = list(_SCALE), fronts.groups[0].values[:, 0]
        shares = np.clip((first - fronts.ranges[0, 0]) / np.ptp(fronts.ranges[0]), 0, 1)
        places = (1 - shares if fronts.is_maximised[0] else shares) * (len(colours) - 1)
    else:
        colours = [to_hex(group.colour) for group in fronts.groups]
        places = np.repeat(np.arange(len(colours)), [len(group.values) for group in fronts.groups])
    places = np.r_[places, np.full(len(fronts.marks), len(colours))]  # Plotly draws the highest on top
    scale = [[place / len(colours), colour] for place, colour in enumerate([*colours, MARK])]
    axes = [
        {
            "label": f"{as_text(label)} ({'max' if is_up else 'min'})",
            "values": column.tolist(),
            "range": ends.tolist()[:: 1 if is_up else -1],
        }
        for label, column, ends, is_up in zip(fronts.labels, values.T, fronts.ranges, fronts.is_maximised, strict=True)
    ]
    line = {"color": places.tolist(), "colorscale": scale, "cmin": 0, "cmax": len(colours)}
    figure = go.Figure(go.Parcoords(dimensions=axes, line=line, labelfont={"size": 14}, tickfont={"size": 12}))
    meta = {"names": names + ["choice"] * len(fronts.marks), "labels": fronts.labels}
    figure.update_layout(
        title=_in_lines(f"{fronts.title} (better is up)"),
        template="plotly_white",
        meta=meta,
        height=520,
        margin={"t": 120},
    )
    return figure, as_page(figure, _TABLE)


def scattered(fronts: Fronts) -> tuple[Any, bytes]:
    """Points that are selected in one panel stand out in all."""
    figure = go.Figure()
    groups = [
        (group.name or "efficient points", to_hex(group.colour or _SCALE[1]), 5, group.values)
        for group in fronts.groups
    ]
    for name, colour, size, values in groups + [("choice", MARK, 12, fronts.marks)] * bool(len(fronts.marks)):
        axes = [
            {"label": as_text(label), "values": column} for label, column in zip(fronts.labels, values.T, strict=True)
        ]
        marker = {"color": colour, "size": size}
        figure.add_trace(
            go.Splom(dimensions=axes, name=as_text(name), marker=marker, showupperhalf=False, diagonal_visible=False)
        )
    figure.update_layout(title=_in_lines(fronts.title), template="plotly_white", dragmode="select")
    return figure, as_page(figure)


def projected(pairs: Pairs) -> tuple[Any, bytes]:
    """The panels of a column share one axis, and so do those of a row."""
    size, data, layout = len(pairs.labels) - 1, [], titled(pairs.title)
    for (across, up), scene in pairs.scenes.items():
        x, y = _axis_number(across), _axis_number(up - 1)
        for trace in [trace for layer in scene.layers for trace in layer_traces(scene, layer)] + mark_traces(scene):
            is_listed = (across, up) == (0, 1) and trace.showlegend is not False
            place = {"xaxis": f"x{x}", "yaxis": f"y{y}", "legendgroup": trace.name, "showlegend": is_listed}
            data.append(trace.to_plotly_json() | place)
        layout[f"xaxis{x}"] = _axis(scene.labels[0], scene.window[0], across, size, f"y{_axis_number(size - 1)}")
        layout[f"yaxis{y}"] = _axis(scene.labels[1], scene.window[1], size - up, size, "x")
    height = _PANEL * size + 250 if size > 4 else None
    legend = {"x": 1, "y": 1, "xanchor": "right" if size > 1 else "left"}
    figure = go.Figure(data, layout | {"template": "plotly_white", "height": height, "legend": legend})
    return figure, as_page(figure)


def _axis_number(index: int) -> str:
    return str(index + 1) if index else ""


def _axis(label: str, ends: Any, place: int, size: int, anchor: str) -> dict[str, Any]:
    lines = textwrap.wrap(label, _NAME_WIDTH * max(1, 6 // size))
    return {
        "title": {"text": "<br>".join(map(as_text, lines)), "font": {"size": 12}},
        "range": ends.tolist(),
        "domain": [(place + _GAP) / size, (place + 1 - _GAP) / size],
        "anchor": anchor,
        "nticks": 4,
        "zeroline": False,
    }


def _in_lines(title: str) -> str:
    return "<br>".join(map(as_text, title.splitlines()))
