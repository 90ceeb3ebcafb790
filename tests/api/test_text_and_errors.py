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


def test_an_expression_that_is_nested_too_deeply_raises_an_input_error():
    x = level = cp.Variable()
    for _ in range(2000):
        level = 0.5 * level + 1
    with pytest.raises(sp.InputError, match="nest"):
        sp.from_cvxpy([cp.abs(x) <= 3], [level])


def test_a_progress_bar_needs_no_terminal(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert sp.approximate(DISC, 0.1, progress=True).converged
