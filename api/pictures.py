"""Drawing results."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from spectrapoly import backends
from spectrapoly.adapters.formats.files import write_atomically
from spectrapoly.backends import adapter
from spectrapoly.core.errors import InputError
from spectrapoly.core.results.result import Result
from spectrapoly.interchange import PathLike, suffix
from spectrapoly.running import check_result, computing

PICTURES = (".png", ".svg", ".pdf", ".jpg", ".html")


def plot(
    result: Result | Sequence[Result],
    ax: Any = None,
    *,
    window: Any = None,
    coordinates: Sequence[int | str] | None = None,
    path: PathLike | None = None,
    labels: Sequence[str] | None = None,
    label: str | Sequence[str] | None = None,
    color: Any = None,
    outline: bool | None = None,
) -> Any:
    """Draw a result, and return the Matplotlib axes (for .html, the Plotly figure).

    A set is drawn with both polyhedra. Of a front, the efficient part is drawn, in the objectives' own signs.

    Parameters
    ----------
    result : Result, or a list of them
    ax : Axes, optional
        Three-dimensional ones for a picture in space. Results that were drawn on them stay.
    window : (k, 2), optional
        The range of each coordinate drawn. Unbounded parts are clipped to it.
    coordinates : up to three indices or names, optional
        Draw the projection on these. Needed above dimension 3.
    path : optional
        Write a .png, .svg, .pdf or .jpg picture, or an .html page that can be rotated.
    labels : list of str, optional
        Those of the axes. By default, the names of the model's variables.
    label, color : optional
        The legend entry and the colour of the result; for a list of results, a list of each.
    outline : bool, optional
        Whether to search for the set's own outline too. By default only for a spectrahedron, where that is quick.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> disc = sp.Spectrahedron([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]])
    >>> results = [sp.approximate(disc, eps) for eps in (0.5, 0.05)]
    >>> sp.plot(results, labels=["u", "v"], label=["rough", "fine"], path="disc.png").get_xlabel()
    'u'
    """
    is_list = isinstance(result, list | tuple) and len(result) > 0
    results: Any = result if is_list else [result]
    names = [label] * len(results) if label is None or _is_single(label) else list(label)
    colours = [color] * len(results) if color is None or _is_single(color) or not is_list else list(color)
    if not len(results) == len(names) == len(colours):
        raise InputError(f"label and color must each have an entry for each of the {len(results)} results")
    for item in results:
        check_result(item)
    kind, scenes = None if path is None else suffix(path, PICTURES), adapter("plotting.scene")
    subjects = [
        adapter("plotting.subject").Subject(*item, coordinates, outline)
        for item in zip(results, [None if name is None else str(name) for name in names], colours, strict=True)
    ]
    request = scenes.Picture(subjects, window, labels)
    drawer = adapter("plotting.plotly", "html") if kind == ".html" else adapter("plotting.matplotlib")
    if kind != ".html":
        request = drawer.with_earlier(request, ax)
    with computing():
        scene = scenes.scene_of(request, backends.default_oracle(), backends.default_engine())
    drawn, data = drawer.page(scene) if kind == ".html" else drawer.picture(scene, request, ax, kind)
    if path is not None:
        write_atomically(Path(path), data)
    return drawn


def _is_single(given: Any) -> bool:
    return isinstance(given, str) or not isinstance(given, Iterable)
