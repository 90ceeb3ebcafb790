"""What the pictures hold."""

from pathlib import Path

import numpy as np
import pytest
from families import ball, known
from matplotlib.figure import Figure
from matplotlib.image import imread
from support import FACTS, backend, same_rows

import spectrapoly as sp
from spectrapoly.adapters.plotting.scene import Picture, scene_of
from spectrapoly.adapters.plotting.subject import Subject


def scene(result, coordinates=None, window=None, outline=True):
    picture = Picture([Subject(result, None, None, coordinates, outline)], window, None)
    return scene_of(picture, backend("oracle", "auto"), backend("engine", "auto")).layers[0]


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


def test_higher_dimensions_get_a_matrix_of_pairs_or_a_projection():
    result = sp.approximate(sp.Spectrahedron(ball(4)), 0.5)
    axes = sp.plot(result, path="pairs.png", labels=["a", "b", "c", "d"])
    assert [ax.get_xlabel() for ax in axes[-1]] == ["a", "b", "c"] and sum(ax.get_visible() for ax in axes.flat) == 6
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
    figure = sp.plot(sp.approximate(known(name), 0.2), path="page.html", outline=True)
    assert {"set", "inner", "outer", "vertices"} <= {trace.name for trace in figure.data}
    assert Path("page.html").stat().st_size > 1e6 and "<script src=" not in Path("page.html").read_text()


def test_notebook_summary():
    result = sp.approximate(known("triangle"), 0.1)
    assert "<table>" in result._repr_html_() and "3 vertices" in result._repr_html_()


@pytest.fixture(scope="module")
def front():
    """Most gain g for least cost g² / 1000, with 0 ≤ g ≤ 900."""
    cp = pytest.importorskip("cvxpy")
    gain, cost = cp.Variable(name="gain"), cp.Variable(name="cost")
    return sp.pareto_front([gain <= 900, cp.square(gain) <= 1e5 * cost], [cp.Maximize(gain), cost], 0.02, scale="auto")


def test_a_front_fills_its_axes_in_its_own_signs_and_costs_no_solve(front, monkeypatch):
    monkeypatch.setattr(type(backend("oracle", "auto")), "solve", None)
    monkeypatch.setattr(type(backend("oracle", "clarabel")), "solve", None)
    ax = sp.plot(front, path="front.png")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("gain", "cost")
    assert np.array([ax.get_xlim(), ax.get_ylim()]) / [[900], [8.1]] == pytest.approx(np.eye(2)[[1, 1]], abs=0.07)
    red, _, blue = np.moveaxis(imread("front.png")[..., :3], 2, 0)
    assert 0.001 < (red - blue > 0.2).mean() < 0.05 and (blue - red > 0.2).mean() < 0.02  # a band, and no filled box


def test_results_share_axes(front):
    ax = Figure().add_subplot()
    sp.plot(sp.approximate(known("disc"), 0.1), ax, labels=["u", "v"], label="disc")
    sp.plot(front, ax, label="front", color="green")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["disc", "front"]
    assert len({line.get_color() for line in ax.legend().get_lines()}) == 2
    assert ax.get_xlabel() == "u" and ax.get_ylim()[0] < -1 and ax.get_xlim()[1] > 900
    for wrong in ({"labels": ["u"]}, {"color": "no colour"}):
        with pytest.raises(sp.InputError):
            sp.plot(front, path="front.png", **wrong)


def test_a_front_in_space_is_a_surface_of_efficient_faces():
    result = sp.pareto_front(known("ball"), np.eye(3), 0.05)
    shown = scene(result, outline=None).inner
    corners = shown.points[np.concatenate(shown.faces)]
    assert len(shown.faces) > 5 and np.linalg.norm(corners, axis=1).min() > 0.95 and corners.max() < 0.3
    assert sp.plot(result, path="surface.png").name == "3d"


def test_a_front_along_asymptotes_gets_logarithmic_axes():
    result = sp.pareto_front(known("hyperbola"), np.eye(2), 0.002)
    assert sp.plot(result, path="front.png").get_xscale() == "log"


def test_polyhedra_alone_beside_results_and_thirty_at_once():
    square = sp.polyhedron(vertices=[[0, 0], [1, 0], [1, 1], [0, 1]])
    assert sp.plot(square, path="square.png").get_legend() is None
    ax = sp.plot([square, sp.approximate(known("disc"), 0.1)], label=["square", "disc"], path="both.png")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["square", "disc"] and ax.get_xlim()[0] < -1
    tube = [square.image(np.eye(2), [step / 3, 0]) for step in range(30)]
    ax = sp.plot(tube, path="tube.png")
    assert ax.get_legend() is None and [text.get_text() for text in ax.child_axes[0].get_yticklabels()][::5] == [
        "1",
        "30",
    ]
    assert len({tuple(lines.get_edgecolor()[0]) for lines in ax.collections[1::2]}) == 30
