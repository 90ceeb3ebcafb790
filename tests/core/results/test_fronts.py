"""Fronts as users read them, against closed forms."""

import csv
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("cvxpy")

import cvxpy as cp
from families import known
from models import MODELS

import spectrapoly as sp

x = cp.Variable(2, name="x")
SIZES = np.array([1000, 0.01])


@pytest.fixture(scope="module")
def arc():
    """Most 1000 x0 and least x1 / 100 on the unit disc."""
    return sp.pareto_front([cp.norm(x) <= 1], [cp.Maximize(1000 * x[0]), cp.Minimize(x[1] / 100)], 0.005, scale="auto")


def assert_on_the_arc(result, key=x):
    front = result.front
    on_disc = front.points / SIZES
    assert result.converged and result.delta == 0 and result.scale == pytest.approx(SIZES, rel=0.01)
    assert (np.diff(front.points, axis=0) > 0).all() and on_disc[[0, -1]] == pytest.approx(
        np.array([[0, -1], [1, 0]]), abs=0.1
    )
    assert np.linalg.norm(on_disc, axis=1) == pytest.approx(1, abs=0.001)
    assert front.values[key] == pytest.approx(on_disc, abs=0.001) and front.weights.sum(axis=1) == pytest.approx(1)
    normals = front.weights * SIZES * [1, -1]
    assert normals / np.linalg.norm(normals, axis=1)[:, None] == pytest.approx(on_disc, abs=0.01)
    assert result.outer.to_float().contains(front.points * [-1, 1]).all()


def test_points_weights_and_values_in_own_signs(arc):
    assert_on_the_arc(arc)
    assert arc.inner.contains(arc.front.points * [-1, 1]).all() and sp.verify(arc).ok
    sp.save(arc, "arc.json")
    assert_on_the_arc(sp.load("arc.json"), "x")


def test_refining_simplifying_and_certifying_keep_delta_zero(arc):
    assert_on_the_arc(sp.refine(arc, 0.002))
    assert_on_the_arc(sp.simplify(arc))
    proof = sp.refine(arc, certify=True)
    assert_on_the_arc(proof)
    assert sp.verify(proof, exact=True).ok and sorted((proof.outer.rays > 0).tolist()) == [[False, True], [True, False]]


@pytest.mark.parametrize(("name", "cone"), [("hyperbola", None), ("ball", None), ("disc", [[3, -1], [-1, 3]])])
def test_fronts_of_pencils_are_proved_with_delta_zero(name, cone):
    result = sp.pareto_front(known(name), np.eye(known(name).dimension), 0.1, cone=cone, certify=True)
    assert result.delta == 0 and sp.verify(result, exact=True).ok
    assert result.front.values["x"] == pytest.approx(result.front.points, abs=0.1)


def test_objectives_with_a_cone_and_in_picos():
    result = sp.pareto_front([cp.norm(x) <= 1], [cp.Maximize(x[0]), cp.Minimize(x[1])], 0.01, cone=[[1, 0], [-1, 1]])
    assert result.front.points[[0, -1]] == pytest.approx(np.array([[0, -1], [0.707, -0.707]]), abs=0.1)
    picos = pytest.importorskip("picos")
    u = picos.RealVariable("u", 2)
    front = sp.pareto_front([abs(u) <= 1], [picos.Objective("max", u[0]), u[1]]).front
    assert front.names == ("u[0]", "u[1]") and front.points == pytest.approx(front.values["u"], abs=1e-3)


def test_the_lasso_needs_few_facets():
    result = sp.pareto_front(*MODELS["lasso"]()[:2], eps=0.01, scale="auto")
    assert result.converged and len(result.outer.b) <= 16 and result.scale == pytest.approx([950, 8.2], rel=0.02)


def test_one_point_that_is_best_in_all_objectives():
    result = sp.pareto_front([x >= [1, 2], x <= 5], [x[0], x[1]])
    assert result.converged and result.front.points == pytest.approx(np.array([[1, 2]]), abs=1e-3)


def test_the_table_has_names_that_stay_text():
    v = cp.Variable(2, name="=v")
    result = sp.pareto_front([cp.norm(v) <= 1], [-v[0], v[1].set_label("1e5")], 0.1)
    sp.save(result, "front.csv")
    header, *rows = csv.reader(Path("front.csv").read_text().splitlines())
    assert header == ["'-(=v[0])", "'1e5", "weight of -(=v[0])", "weight of 1e5", "'=v[0]", "'=v[1]"]
    assert (np.array(rows, float) == np.c_[result.front.points, result.front.weights, result.front.values[v]]).all()


@pytest.mark.parametrize("name", ["disc", "hyperbola"])
def test_any_other_result_gives_a_table_of_its_points(name):
    sp.save(sp.approximate(known(name), 0.05), "points.csv")
    x, y = np.loadtxt("points.csv", delimiter=",", skiprows=1).T
    assert len(x) > 3 and (x**2 + y**2 <= 1 + 1e-9 if name == "disc" else x * y >= 1 - 1e-9).all()


def test_a_decision_for_any_point_near_the_inner_polyhedron(arc):
    vertices = arc.inner.vertices
    for point in [*arc.outer.vertices, vertices[:2].mean(axis=0), vertices[2] + SIZES]:
        decision = arc.values(point)[x]
        assert np.linalg.norm(decision) <= 1 and (decision * [-1, 1] <= point / SIZES + 0.005).all()
    with pytest.raises(sp.InputError, match="from the inner polyhedron"):
        arc.values(-SIZES)


def test_a_decision_far_along_a_ray_or_a_line():
    y = cp.Variable(3)
    result = sp.approximate(sp.from_cvxpy([cp.square(y[0]) <= y[1]], y), 0.1, 0.3)
    for point in ([0.5, 1, 0], [0.5, 1e4, -300]):
        assert result.values(point)[y] == pytest.approx(point, abs=0.01)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda big: sp.from_cvxpy([x >= 0, cp.norm(big) >= 1], x), r"constraint 1, .*norm.*convex <= concave"),
        (lambda big: sp.from_cvxpy([cp.norm(big) == 1], x), "try an inequality"),
        (lambda big: sp.from_cvxpy([x[0] * x[1] + big[0] <= 1], x), r"fail at x\[0\] . x\[1\]; try an atom"),
        (lambda big: sp.from_cvxpy([], cp.norm(big)), "not affine.*Use a new variable"),
        (lambda big: sp.pareto_front([], [x[0], cp.min(big)]), "in cp.Maximize"),
    ],
)
def test_messages_are_brief_and_say_what_to_try(make, message):
    with pytest.raises(sp.InputError, match=message) as refusal:
        make(np.random.default_rng(0).random((200, 2)) @ x)
    assert len(str(refusal.value)) < 300
