"""A choice by bounds alone, and the tables of a front and of a choice."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from law import law

import spectrapoly as sp

cp = pytest.importorskip("cvxpy")
X, Y = cp.Variable(3, name="x"), cp.Variable((2, 2), name="y")


@pytest.fixture(scope="module")
def sphere():
    """The part of the unit sphere on which a ≥ 0, b ≤ 0 and c ≤ 0. Its ideal point is (1, -1, -1)."""
    objectives = {"a": cp.Maximize(X[0]), "b": X[1], "c": X[2]}
    return sp.pareto_front([cp.norm(X) <= 1, np.array([[1, 2], [3, 4]]) == Y], objectives, 0.002).front


@pytest.mark.parametrize(
    ("bounds", "point"),
    [
        ({}, np.array([1, -1, -1]) / 3**0.5),
        ({"a": (0, 1), "b": (None, 0)}, np.array([1, -1, -1]) / 3**0.5),
        ({"a": (0.8, None)}, [0.8, -(0.18**0.5), -(0.18**0.5)]),
        ({"a": (0.8, None), "b": (None, -0.5)}, [0.8, -0.5, -(0.11**0.5)]),
        ({"a": (None, 0.2)}, [0.2, -(0.48**0.5), -(0.48**0.5)]),
    ],
)
def test_bounds_alone_give_the_point_nearest_to_the_ideal(sphere, bounds, point):
    """A mixture within ε of a unit sphere can be √(2ε) along it."""
    choice = sphere.choose(bounds=bounds)
    assert choice.point == pytest.approx(point, abs=0.004**0.5) and choice.gap is None


@law(10, 200)
@given(st.integers(0, 2**32))
def test_bounds_about_a_point_of_the_front_are_met(sphere, seed):
    random = np.random.default_rng(seed)
    point = random.uniform(0.1, 1, 3) * [1, -1, -1]
    point /= np.linalg.norm(point)
    low, high = point - random.choice([0.02, 0.2, np.inf], 3), point + random.choice([0.02, 0.2, np.inf], 3)
    choice = sphere.choose(bounds=dict(zip("abc", zip(low, high, strict=True), strict=True)))
    assert (low - 1e-8 <= choice.point).all() and (choice.point <= high + 1e-8).all()
    assert choice.values[X] == pytest.approx(choice.point) and 1 - 4 * 0.002 <= np.linalg.norm(choice.point) <= 1 + 1e-9


def test_bounds_that_no_decision_meets_are_refused(sphere):
    with pytest.raises(sp.InputError, match="no decision meets"):
        sphere.choose(bounds={"a": (0.8, None), "b": (None, -0.8)})


def test_a_table_takes_labels_and_a_choice_of_variables(sphere):
    pytest.importorskip("pandas")
    table = sphere.to_frame(variables=["y", X], labels={"x": ["u", "v", "w"], Y: [["n", "s"], [2030, 2040]]})
    assert list(table.columns[6:]) == ["y[n,2030]", "y[n,2040]", "y[s,2030]", "y[s,2040]", "x[u]", "x[v]", "x[w]"]
    assert table["y[s,2030]"].to_numpy() == pytest.approx(3) and (table["x[v]"] == sphere.values[X][:, 1]).all()
    assert sphere.to_frame(variables=[]).shape[1] == 6 and sphere.to_frame(variables=X).shape[1] == 9
    for wrong in ({"variables": ["z"]}, {"labels": {"x": "uvw"}}, {"labels": {"y": list("abcd")}}, {"labels": ["u"]}):
        with pytest.raises(sp.InputError):
            sphere.to_frame(**wrong)


def test_a_choice_as_a_series(sphere):
    pytest.importorskip("pandas")
    choice = sphere.choose()
    series = choice.to_series(variables="x", labels={X: range(1, 4)})
    assert list(series.index) == ["a", "b", "c", "x[1]", "x[2]", "x[3]"]
    assert series.tolist() == [*choice.point, *choice.values[X]] and choice.to_series()["y[0, 1]"] == pytest.approx(2)
