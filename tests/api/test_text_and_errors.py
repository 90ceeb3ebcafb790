"""Names stay text in pictures, and a wrong argument raises one of the library's own errors."""

import sys
from xml.etree import ElementTree

import cvxpy as cp
import matplotlib
import numpy as np
import pytest

import spectrapoly as sp

DISC = sp.Spectrahedron([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]])


def texts_of_picture(**options):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        sp.plot(sp.approximate(DISC, 0.3), path="disc.svg", **options)
    return [node.text for node in ElementTree.parse("disc.svg").iterfind(".//{*}text")]


@pytest.mark.parametrize("name", ["from $5 to $9", "R&D in <US$ or NZ$>"])
def test_a_label_is_drawn_as_it_is_typed(name):
    assert name in texts_of_picture(labels=[name, "y"])


def test_a_control_character_leaves_a_picture_valid():
    assert any(text.endswith("price") for text in texts_of_picture(labels=["\x07price", "y"]) if text)


@pytest.mark.parametrize(
    "call",
    [
        lambda result: result.outer.contains([0, 0], tolerance="small"),
        lambda result: sp.save(result, "n" * 400 + ".json"),
        lambda result: sp.plot([result, result], color=3),
        lambda _: sp.polyhedron(vertices=np.ma.masked_less([[0.0, 0], [1, 0], [-99, -99]], -1)),
    ],
)
def test_a_wrong_argument_raises_an_input_error(call):
    with pytest.raises(sp.InputError):
        call(sp.approximate(DISC, 0.3))


X = cp.Variable(2, name="x")
LIMITS = [cp.norm(X) <= 1]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda result: sp.plot(result, "disc.png"), "give path='disc.png'"),
        (lambda result: sp.plot(result, result), "give them as a list"),
        (lambda result: sp.save("disc.json", result), "first, and the path second"),
        (lambda result: sp.load(result), "^expected a path, not Result$"),
        (lambda result: sp.pareto_front(result), "not a Result; take its `set`"),
        (lambda result: result.values(X), r"write result.values\(point\)\['x'\]"),
        (lambda result: result.values("x"), "expected a point, not a variable"),
        (lambda result: result.set.project([X[0]]), "by a name or by a whole number from 0 to 1"),
        (lambda _: DISC.project(["a"]), "have no names, so choose them by a whole number from 0 to 1, not 'a'"),
        (lambda _: sp.polyhedron(A=np.eye(2)), "or A and b"),
        (lambda _: sp.from_cvxpy(X, LIMITS), "the constraints come first"),
        (lambda _: sp.from_cvxpy([*LIMITS, True], X), "entry 1 is of type bool"),
        (lambda _: sp.from_cvxpy(LIMITS, cp.Maximize(X[0])), "the expression inside it"),
        (lambda _: sp.from_cvxpy(LIMITS, cp.norm(X)), r"the constraint t >= norm\(x, 2\)"),
        (lambda _: sp.pareto_front(LIMITS, {"cost": X[0], "gain": X[1]}, maximize="gian"), "unknown objective 'gian'"),
    ],
)
def test_a_usual_mistake_is_named(call, words):
    with pytest.raises(sp.InputError, match=words):
        call(sp.approximate(sp.from_cvxpy(LIMITS, X), 0.3))


def test_a_misspelt_variable_is_answered_with_those_of_the_model():
    with pytest.raises(KeyError, match="y is not a variable of the model; its variables are x"):
        sp.approximate(sp.from_cvxpy(LIMITS, X), 0.3).values(0)["y"]


def test_one_of_a_kind_is_printed_in_the_singular():
    printed = str(sp.pareto_front(LIMITS, [X[0]]))
    assert "1 efficient point\n" in printed and "1 vertex, 1 ray, 0 lines, 1 inequality\n" in printed


def test_an_expression_that_is_nested_too_deeply_raises_an_input_error():
    x = level = cp.Variable()
    for _ in range(2000):
        level = 0.5 * level + 1
    with pytest.raises(sp.InputError, match="nest"):
        sp.from_cvxpy([cp.abs(x) <= 3], [level])


def test_a_progress_bar_needs_no_terminal(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert sp.approximate(DISC, 0.1, progress=True).converged
