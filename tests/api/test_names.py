"""Names serve in place of positions, and stay with what comes from a named set."""

import re

import numpy as np
import pytest

import spectrapoly as sp

X, Z = np.array([[0, 1], [1, 0]]), np.diag([2, -2])
ELLIPSE = sp.numerical_range({"X": X, "Z": Z})


def test_a_dict_names_the_observables():
    assert ELLIPSE.names == ("X", "Z") and sp.numerical_range([X, Z]).names is None
    assert ELLIPSE.project(["Z"]).support([1]) == pytest.approx(2)
    with pytest.raises(sp.InputError, match="matrix 'big' is 3 × 3, but matrix 'X'"):
        sp.numerical_range({"X": X, "big": np.eye(3)})


@pytest.mark.parametrize("options", [{}, {"scale": "auto"}, {"certify": True}, {"error": "pairs"}, {"max_facets": 6}])
def test_names_stay_with_both_polyhedra(options):
    result = sp.approximate(ELLIPSE, 0.3, **options)
    sp.save(result, "result.json")
    for each in (result, sp.load("result.json"), sp.refine(result, 0.2)):
        assert each.outer.names == each.inner.names == ("X", "Z")


def test_scale_by_name():
    assert sp.approximate(ELLIPSE, 0.1, scale={"Z": 4, "X": 2}).scale.tolist() == [2, 4]
    front = sp.pareto_front(ELLIPSE, {"up": "Z", "left": "X"}, 0.1, maximize="up", scale={"left": 1, "up": 3})
    assert front.scale.tolist() == [3, 1] and front.outer.names == front.inner.names == ("up", "left")
    assert sp.refine(front, bounds={"up": (1, None)}, scale={"left": 2, 0: 5}).scale.tolist() == [5, 2]
    study = sp.Study(["x", "y"], 0.5, scale={"y": 2, "x": 1})
    while not study.done:
        for question in study.ask(4):
            study.tell(question.id, question.direction)
    assert study.result().scale.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("scale", "message"),
    [({"X": 1}, r"none for \['Z'\]"), ({}, "none for"), ({"X": 1, "Y": 1}, "unknown"), ({"X": 1, "Z": 0}, "positive")],
)
def test_a_dict_of_units_must_be_complete(scale, message):
    with pytest.raises(sp.InputError, match=message):
        sp.approximate(ELLIPSE, 0.1, scale=scale)


def test_units_by_name_need_names():
    with pytest.raises(sp.InputError, match="no names"):
        sp.approximate(sp.ellipsoid(np.eye(2)), 0.1, scale={"x": 1, "y": 1})


def test_a_query_says_that_it_cannot_certify():
    with pytest.raises(sp.InputError, match="does not take 'certify'") as refusal:
        sp.enclose(ELLIPSE, certify=True)
    assert "max_vertices" not in str(refusal.value)


def test_the_package_has_a_version():
    assert re.match(r"\d+\.\d+", sp.__version__)
