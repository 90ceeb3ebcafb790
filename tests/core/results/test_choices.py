"""Choices on a front, and parts of a front, against closed forms and plain solves."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import spectrapoly as sp
from spectrapoly import cli

cp = pytest.importorskip("cvxpy")

X = cp.Variable(2, name="x")
DISC, OBJECTIVES = [cp.norm(X) <= 1], {"gain": cp.Maximize(X[0]), "cost": X[1]}


@pytest.fixture(scope="module")
def circle():
    """The arc from (0, -1) to (1, 0)."""
    return sp.pareto_front(DISC, OBJECTIVES, 1e-4)


@pytest.mark.parametrize(
    ("arguments", "point"),
    [
        ({}, [0.5**0.5, -(0.5**0.5)]),
        ({"target": {"gain": 0.6}}, [0.6, -0.8]),
        ({"target": {1: -0.6}}, [0.8, -0.6]),
        ({"target": {"gain": 7}}, [1, 0]),
        ({"target": {"gain": 3, "cost": -4}}, [0.6, -0.8]),
        ({"target": {"gain": 0.4, "cost": -0.3}}, [0.8, -0.6]),
        ({"best": "gain", "bounds": {"cost": (None, -0.6)}}, [0.8, -0.6]),
        ({"best": "cost", "bounds": {"gain": (0.6, 0.9)}}, [0.6, -0.8]),
        ({"best": "gain", "bounds": {"gain": (0, 0.6)}}, [0.6, -0.8]),
        ({"best": "cost"}, [0, -1]),
    ],
)
def test_choices_on_a_circle(circle, arguments, point):
    choice = circle.front.choose(**arguments)
    is_exact = (len(arguments.get("target", "..")) == 1 and 0 not in point) or "bounds" in arguments
    assert choice.point == pytest.approx(point, abs=3e-4 if is_exact else 0.015)
    assert choice.values["x"] == pytest.approx(choice.point) and 1 - 1e-4 <= np.linalg.norm(choice.point) <= 1
    if "best" in arguments:
        i = circle.front.names.index(arguments["best"])
        assert abs(choice.point[i] - point[i]) <= choice.gap + 1e-12 <= 3e-4


def test_bounds_that_cannot_be_met_say_by_how_much(circle):
    with pytest.raises(
        sp.InputError, match=r"no decision meets gain ≥ 0.8, cost ≤ -0.8.*gain by 0.09\d+ and cost by 0.09"
    ):
        circle.front.choose(best="gain", bounds={"gain": (0.8, None), "cost": (-np.inf, -0.8)})
    for wrong in (
        {"best": "gian"},
        {"bounds": {"gain": (0, 1)}, "target": {"gain": 0.5}},
        {"best": 0, "bounds": {0: (1, 0)}},
        {"target": [1, 2]},
    ):
        with pytest.raises(sp.InputError):
            circle.front.choose(**wrong)


def test_names_tables_and_copies(circle):
    pytest.importorskip("pandas")
    table = circle.front.to_frame()
    assert list(table) == ["gain", "cost", "weight of gain", "weight of cost", "x[0]", "x[1]"]
    assert table["gain"].to_numpy() == pytest.approx(table["x[0]"].to_numpy())
    assert len(repr(circle.front)) < 100 and "<th>gain</th>" in circle.front._repr_html_()
    sp.save(circle, "circle.json")
    for copy in (sp.load("circle.json").front, pickle.loads(pickle.dumps(circle.front))):
        assert copy.choose(target={"gain": 0.6}).values[X] == pytest.approx([0.6, -0.8], abs=3e-4)


@pytest.fixture(scope="module")
def mandate():
    from hard_models import mandate

    constraints, (risk, loss, turnover, carbon), _ = mandate(4, 25)
    objectives = {"risk": risk, "return": cp.Maximize(-loss), "turnover": turnover, "carbon": carbon}
    return constraints, [risk, -loss, turnover, carbon], sp.pareto_front(constraints, objectives, 0.04, scale="auto")


def test_choices_against_plain_solves(mandate):
    constraints, expressions, result = mandate
    [w], signs = expressions[0].variables(), np.array([1, -1, 1, 1])
    middle = result.front.choose().point
    limits = {"risk": (None, middle[0]), "turnover": (0, middle[2]), "carbon": (None, 1.1 * middle[3])}
    choice = result.front.choose(best="return", bounds=limits)
    within = [expressions[i] <= limits[name][1] for i, name in ((0, "risk"), (2, "turnover"), (3, "carbon"))]
    best = cp.Problem(cp.Maximize(expressions[1]), constraints + within).solve(cp.CLARABEL)
    assert choice.point[1] - 1e-8 <= best <= choice.point[1] + choice.gap <= best + 0.2 * result.scale[1]
    level = result.front.choose(target={"return": 0.9 * middle[1]})
    assert level.point[1] == pytest.approx(0.9 * middle[1])
    for each in (choice, level, result.front.choose()):
        w.value = np.maximum(each.values[w], 0)
        assert [e.value for e in expressions] == pytest.approx(each.point) and all(c.value(1e-8) for c in constraints)
        gain = cp.Variable()
        beaten = [
            s * (e - p) <= -gain * u for s, e, p, u in zip(signs, expressions, each.point, result.scale, strict=True)
        ]
        assert cp.Problem(cp.Maximize(gain), constraints + beaten).solve(cp.CLARABEL) <= result.eps


def test_pictures_of_four_objectives(mandate):
    result = mandate[2]
    ax = sp.plot(result, mark=result.front.choose(), path="parallel.png")
    assert [text.get_text() for text in ax.get_xticklabels()][:2] == ["risk\n(min)", "return\n(max)"]
    [lines] = ax.collections
    assert (
        len(lines.get_segments()) == len(result.front.points) and ax.get_legend().get_texts()[0].get_text() == "choice"
    )
    assert np.argmax([line[1, 1] for line in lines.get_segments()]) == np.argmax(result.front.points[:, 1])
    panel = sp.plot(result, kind="pairs", path="pairs.png")[2, 1]
    [key], shades = panel.figure.legends, panel.collections[0].get_facecolors()
    assert panel.get_xlabel() == "return" and [text.get_text() for text in key.texts] == ["best risk", "worst risk"]
    assert key.get_lines()[0].get_color() == pytest.approx(shades[np.argmin(result.front.points[:, 0])], abs=0.05)
    assert (
        sp.plot(result, coordinates=["risk", "return"], mark=result.front.choose(), path="two.png").get_ylabel()
        == "return"
    )
    pytest.importorskip("plotly")
    assert sp.plot(result, path="page.html").data[0].dimensions[1].values == tuple(result.front.points[:, 1])
    assert sp.plot(result, kind="pairs", path="page.html").data[0].type == "splom"


def test_a_discrete_front_gives_a_listed_point():
    points = np.array([[0.0, 10], [4, 4], [10, 0]])
    front = sp.pareto_front(sp.from_support(lambda d: points[np.argmax(points @ d)], 2), np.eye(2), 0).front
    assert front.choose().point.tolist() == front.choose(target={0: 5.5}).values["x"].tolist() == [4, 4]
    assert front.choose(target={0: 2.5}).point.tolist() == [0, 10]
    choice = front.choose(best=1, bounds={0: (None, 7)})
    assert choice.point.tolist() == [4, 4] and choice.gap == pytest.approx(2)


def test_a_seventh_of_the_arc_takes_fewer_solves_and_says_so(circle):
    low, high = np.sin(np.array([3, 4]) * np.pi / 14)
    part = sp.pareto_front(DISC, OBJECTIVES, 1e-4, bounds={"gain": (low, high)})
    assert part.converged and part.stats.solves <= 0.8 * circle.stats.solves and sp.verify(part).ok
    gains = part.front.points[:, 0]
    assert low - 1e-9 <= gains.min() <= low + 1e-3 and high - 1e-3 <= gains.max() <= high + 1e-9
    arc = np.linspace(low, high, 50)
    assert part.outer.contains(np.c_[-arc, -np.sqrt(1 - arc**2)]).all()
    assert np.linalg.norm(part.outer.vertices, axis=1).max() <= 1 + 1e-4 and f"{low:g} ≤ gain ≤ {high:g}" in repr(part)


def test_zooming_in_and_out_again_through_a_file():
    sp.save(sp.pareto_front(DISC, OBJECTIVES), "whole.json")
    assert cli.main(["refine", "whole.json", "--bounds", "gain=0.6:0.8", "-o", "part.json"]) == 0
    part = sp.load("part.json")
    assert part.scale == pytest.approx([0.2, 0.2], rel=0.02) and "only within" in repr(sp.refine(part, 5e-4))
    other = sp.refine(part, 0.01, bounds={"cost": (-0.3, None)})
    assert np.array_equal(other.scale, part.scale) and other.front.points[:, 0].min() == pytest.approx(
        0.91**0.5, abs=3e-3
    )
    with pytest.raises(sp.EmptySetError, match="gain ≥ 2"):
        sp.refine(part, bounds={"gain": (2, None)})
    beaten = sp.refine(part, 0.01, bounds={"gain": (0.1, 0.2), "cost": (-0.2, -0.1)})
    assert not len(beaten.front.points) and "no efficient point" in beaten.reason


def test_bounds_on_linear_and_integer_models_at_the_command_line():
    Path("m.lp").write_text("Minimize\n c: a\nSubject To\n r: 2 a + b >= 9\n s: a + 3 b >= 7\nGeneral\n a b\nEnd\n")
    command = ["front", "m.lp", "--objectives", "a,b", "--bounds", "a=2:6", "--eps", "0", "-o", "f.json"]
    assert cli.main([*command, "--relax"]) == 0
    assert sp.load("f.json").front.points == pytest.approx(np.array([[2, 5], [4, 1], [6, 1 / 3]]))
    assert cli.main([*command, "--integer-hull"]) == 0
    assert sp.load("f.json").front.points.tolist() == [[2, 5], [4, 1]]


def test_a_cone_that_bounds_the_trade_offs_takes_convex_objectives():
    """Of the parabola (t, t²), the slopes from -2 to -1/2 are left."""
    t = cp.Variable()
    front = sp.pareto_front([], [t, cp.square(t)], 1e-4, cone=[[2, -1], [-1, 2]]).front
    assert front.points[[0, -1], 0] == pytest.approx([-1, -0.25], abs=0.02)
    assert front.points[:, 1] == pytest.approx(front.points[:, 0] ** 2, abs=1e-5)
    with pytest.raises(sp.InputError, match="leaves out part of the nonnegative orthant"):
        sp.pareto_front([], [t, cp.square(t)], cone=[[2, 1], [1, 2]])
