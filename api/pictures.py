"""Drawing results."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from spectrapoly import backends
from spectrapoly.adapters.formats.files import write_atomically
from spectrapoly.backends import adapter
from spectrapoly.core.errors import InputError, unknown
from spectrapoly.core.numerics.scalars import checked_vectors
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.regions.region import Centre, Region, point_for
from spectrapoly.core.results.front import Front
from spectrapoly.core.results.result import Result
from spectrapoly.core.sets.convex import ConvexSet
from spectrapoly.core.sets.coordinates import in_order_of
from spectrapoly.functions import approximate
from spectrapoly.interchange import PathLike, suffix
from spectrapoly.running import computing

PICTURES = (".png", ".svg", ".pdf", ".jpg", ".html")
MOST_DRAWN = 12
"""The most coordinates of a matrix of pairs."""
Drawable = Result | Region | Polyhedron | ConvexSet
_MOST_WITH_VERTICES = 3  # coordinates of a set that is approximated for a picture
_ERROR_OF_PAIRS = 0.02  # of the ranges, for a set in more coordinates


def plot(
    result: Drawable | Sequence[Drawable],
    ax: Any = None,
    *,
    window: Any = None,
    coordinates: Sequence[int | str] | None = None,
    path: PathLike | None = None,
    labels: Sequence[str] | None = None,
    label: str | Sequence[str] | None = None,
    color: Any = None,
    outline: bool | None = None,
    kind: str | None = None,
    mark: Any = None,
    title: str | None = None,
) -> Any:
    """Draw results, regions, polyhedra or sets.

    A result is drawn with both polyhedra. Of a front, the efficient part is drawn, in the objectives' own signs.

    A region is drawn with its *sure* part, which lies in the set, and its *possible* part, which holds the set. So is a
    result for ``error="pairs"`` or ``"typical"``, and every bounded result in a matrix of pairs. No vertex is listed
    for that. The title states the error, or that an intersection is empty or has no sure part.

    A further call with the same ``ax`` adds to the picture. Text between two dollar signs, with no space inside them,
    is a formula in your own labels, but never in a model's names. A front that hugs two asymptotes gets logarithmic
    axes.

    Parameters
    ----------
    result : Result, Region, Polyhedron or set, or a list of them
        Those with the same names of coordinates are drawn in the order of the first. More than eight get their
        colours from a scale, in their order. A set is approximated first, in all its coordinates, which takes solves.
        Drawing anything else solves no model, unless you ask for its ``outline``.
    ax : Axes, optional
        Three-dimensional ones for a picture in space. Results that were drawn on them stay.
    window : (k, 2), optional
        The range of each coordinate drawn. Unbounded parts are clipped to it.
    coordinates : indices or names, optional
        Draw the projection on these. A matrix of pairs has at most 12.
    kind : "parallel" or "pairs", optional
        Parallel coordinates, or a matrix of pairs, for which an array of axes is returned. From four coordinates on,
        a front gets the first and any other set the second. A region gets the second from three on.
    mark : optional
        A choice from ``front.choose``, a centre from ``region.centre``, a point, or a list of them, to single out. A
        point has all the coordinates of the first result, in that one's order. A centre, a dict or a pandas series is
        matched by name.
    title : str, optional
        A first line for the title. The statement of the error stays below it.
    path : optional
        Write a .png, .svg, .pdf or .jpg picture, or an .html page that can be rotated.
    labels : list of str, optional
        Those of the axes. By default, the names of the model's variables.
    label, color : optional
        The legend entry and the colour of the result; for a list of results, a list of each.
    outline : bool, optional
        Whether to search for the set's own outline too. By default only for a spectrahedron, where that is quick.

    Returns
    -------
    Axes
        The Matplotlib axes, or an array of them for a matrix of pairs. For an .html page, which needs the extra
        ``html``, it is the Plotly figure.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> disc = sp.Spectrahedron([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]])
    >>> results = [sp.approximate(disc, eps) for eps in (0.5, 0.05)]
    >>> sp.plot(results, labels=["u", "v"], label=["rough", "fine"], path="disc.png").get_xlabel()
    'u'
    >>> region = results[1].region
    >>> ax = sp.plot(region, mark=region.centre(), path="region.png")
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['sure', 'possible', 'centre']
    """
    if isinstance(ax, str | os.PathLike):
        raise InputError(
            f"the second argument is ax, for Matplotlib axes; to write a file, give path={os.fspath(ax)!r}"
        )
    if isinstance(ax, Drawable):
        raise InputError("the second argument is ax, for Matplotlib axes; to draw several results, give them as a list")
    is_list = isinstance(result, list | tuple) and len(result) > 0
    results: Any = result if is_list else [result]
    names = [label] * len(results) if label is None or _is_single(label) else list(label)
    colours = [color] * len(results) if color is None or _is_single(color) or not is_list else list(color)
    if not len(results) == len(names) == len(colours):
        raise InputError(f"label and color must each have an entry for each of the {len(results)} results")
    file = None if path is None else suffix(path, PICTURES)
    picture = _picture(results, names, colours, coordinates, outline, window, labels, mark)
    if title is not None:
        picture = replace(picture, heading=str(title))
    if kind not in (None, "parallel", "pairs"):
        raise unknown("kind of picture", kind, ("parallel", "pairs"))
    have_vertices = all(subject.has_vertices for subject in picture.subjects)
    is_one_view = kind is None and len(picture.subjects[0].chosen) <= (3 if have_vertices else 2)
    picture = _with_subjects_matched(picture, as_regions=not (is_one_view and have_vertices))
    if is_one_view:
        drawn, data = _in_one_view(picture, ax, file)
    else:
        drawn, data = _in_many_coordinates(picture, kind, ax, file)
    if path is not None:
        write_atomically(Path(path), data)
    return drawn


def _marked_point(item: Any, names: tuple[str, ...]) -> Any:
    if isinstance(item, Centre):
        return point_for(item, names)
    return in_order_of(names, item) if hasattr(item, "keys") else getattr(item, "point", item)


def _picture(
    items: Sequence[Any],
    names: list[Any],
    colours: list[Any],
    coordinates: Any,
    outline: bool | None,
    window: Any,
    labels: Any,
    mark: Any,
) -> Any:
    from matplotlib.colors import is_color_like  # slow to import

    subjects = []
    for item, name, colour in zip(items, names, colours, strict=True):
        if not isinstance(item, Drawable):
            advice = "; give the result whose front it is" if isinstance(item, Front) else ""
            raise InputError(f"expected a Result, a Region, a Polyhedron or a set, not {type(item).__name__}{advice}")
        if colour is not None and not is_color_like(colour):
            raise InputError(f"{colour!r} is not a colour that Matplotlib knows")
        label = None if name is None else str(name)
        drawn = _approximated(item) if isinstance(item, ConvexSet) else item
        subjects.append(adapter("plotting.subject").Subject(drawn, label, colour, coordinates, outline))
    if len({len(subject.chosen) for subject in subjects}) > 1:
        raise InputError(
            "results that share a picture need the same dimension; choose what to draw, as in coordinates=[0, 1]"
        )
    marks, given = None, mark if isinstance(mark, list | tuple) else [mark]
    if mark is not None:
        own = tuple(subjects[0].names)
        points = [_marked_point(item, own) for item in given]
        marks = checked_vectors(points if given is mark else points[0], len(own), "a mark").astype(float)
    mark_name = " or ".join(sorted({"centre" if isinstance(item, Centre) else "choice" for item in given}))
    return adapter("plotting.scene").Picture(subjects, window, labels, marks, mark_name)


def _approximated(convex: ConvexSet) -> Result:
    """Finely enough for a picture."""
    if convex.dimension <= _MOST_WITH_VERTICES:
        return approximate(convex)
    return approximate(convex, _ERROR_OF_PAIRS, scale="auto", error="pairs")


def _with_subjects_matched(picture: Any, as_regions: bool) -> Any:
    with computing():
        first, *others = (subject.as_region() if as_regions else subject for subject in picture.subjects)
    return replace(picture, subjects=[first, *(subject.matched_to(first) for subject in others)])


def _in_one_view(picture: Any, ax: Any, file: str | None) -> tuple[Any, bytes]:
    drawer = adapter("plotting.plotly", "html") if file == ".html" else adapter("plotting.matplotlib")
    if file != ".html":
        picture = drawer.with_earlier(picture, ax)
    with computing():
        scene = adapter("plotting.scene").scene_of(picture, backends.default_oracle(), backends.default_engine())
    return drawer.page(scene) if file == ".html" else drawer.picture(scene, picture, ax, file)


def _in_many_coordinates(picture: Any, kind: str | None, ax: Any, file: str | None) -> tuple[Any, bytes]:
    many, count = adapter("plotting.many"), len(picture.subjects[0].chosen)
    are_fronts = all(subject.front is not None for subject in picture.subjects)
    is_parallel = kind == "parallel" or (kind is None and are_fronts)
    if count < 2 or (count > MOST_DRAWN and not is_parallel):
        raise InputError(
            f"this kind of picture shows 2 to {MOST_DRAWN} coordinates, not {count}; choose some, as in "
            "coordinates=[0, 1]"
        )
    if ax is not None and not is_parallel:
        raise InputError(
            "a matrix of pairs makes its own axes; leave out ax, or choose up to three coordinates (of a region, two)"
        )
    if is_parallel or are_fronts:
        view, shown = "parallel" if is_parallel else "scattered", many.fronts_of(picture)
    else:
        with computing():
            view, shown = "projected", many.pairs_of(picture, backends.default_oracle(), backends.default_engine())
    if file == ".html":
        return getattr(adapter("plotting.plotly_many", "html"), view)(shown)
    draw = getattr(adapter("plotting.matplotlib_many"), view)
    drawn = draw(shown, ax, file is not None) if is_parallel else draw(shown, file is not None)
    return drawn, adapter("plotting.matplotlib").contents((drawn if is_parallel else drawn[0, 0]).figure, file)


def _is_single(given: Any) -> bool:
    return isinstance(given, str) or not isinstance(given, Iterable)
