"""What the pictures hold."""

from pathlib import Path

import numpy as np
import pytest
from families import ball, known
from matplotlib.figure import Figure
from matplotlib.image import imread
from support import FACTS, backend, same_rows

import spectrapoly as sp
from spectrapoly.adapters.plotting.scene import scene_of


def scene(result, coordinates=None, window=None):
    return scene_of(result, coordinates, window, backend("oracle", "auto"), backend("engine", "auto"))


@pytest.mark.parametrize("name", FACTS)
def test_every_set_is_drawn_with_the_set_in_view(name):
    ax = sp.plot(sp.approximate(known(name), 0.5, 0.2), path="picture.png")
    red, _, blue = np.moveaxis(imread("picture.png")[..., :3], 2, 0)
    assert (blue - red > 0.2).sum() > 300 and (red - blue > 0.5).sum() > 50
    assert (ax.name == "3d") == (known(name).dimension == 3)


def test_unbounded_parts_are_open_and_have_arrows():
    result = sp.approximate(known("hyperbola"), 0.1)
    shown = scene(result, window=[[0, 5], [0, 4]])
    assert len(shown.outer.edges) == len(result.outer.b) and len(shown.outer.rims) == 2
    steps = shown.arrows[:, 1] - shown.arrows[:, 0]
    assert same_rows(steps / np.linalg.norm(steps, axis=1)[:, None], result.outer.rays)
    x, y = shown.convex.points.T
    assert (x * y >= 1 - 1e-9).all() and x.max() <= 5 + 1e-9 and y.max() <= 4 + 1e-9


def test_higher_dimensions_need_coordinates():
    result = sp.approximate(sp.Spectrahedron(ball(4)), 0.5)
    with pytest.raises(sp.InputError, match="coordinates"):
        sp.plot(result)
    assert np.linalg.norm(scene(result, [3, 1]).convex.points, axis=1) == pytest.approx(1, abs=1e-3)


def test_given_axes_and_windows():
    result, ax = sp.approximate(known("disc"), 0.1), Figure().add_subplot()
    assert sp.plot(result, ax, window=[[5, 6], [5, 7]]) is ax and ax.get_ylim() == (5, 7)
    with pytest.raises(sp.InputError, match="window"):
        sp.plot(result, ax, window=[[1, 0], [0, 1]])
    with pytest.raises(sp.InputError, match="3d"):
        sp.plot(sp.approximate(known("ball"), 0.5), ax)


@pytest.mark.parametrize("name", ["open_halfline", "hyperbola", "psd_cone"])
def test_html_page_is_self_contained(name):
    pytest.importorskip("plotly")
    figure = sp.plot(sp.approximate(known(name), 0.2), path="page.html")
    assert {"set", "inner", "outer", "vertices"} <= {trace.name for trace in figure.data}
    assert Path("page.html").stat().st_size > 1e6 and "<script src=" not in Path("page.html").read_text()


def test_notebook_summary():
    result = sp.approximate(known("triangle"), 0.1)
    assert "<table>" in result._repr_html_() and "3 vertices" in result._repr_html_()
