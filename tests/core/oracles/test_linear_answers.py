"""Linear models in doubles, too large for rationals: each solver's answers must pass the audit."""

import numpy as np
import pytest
from scipy.optimize import linprog
from support import polyhedral, unit

import spectrapoly as sp
from spectrapoly.adapters.oracles import choice
from spectrapoly.adapters.oracles.allowance import Allowance
from spectrapoly.core.oracles.linear import finishing

cp = pytest.importorskip("cvxpy")
DIRECTIONS = unit(np.random.default_rng(0).normal(size=(20, 2)))


@pytest.fixture
def in_doubles(monkeypatch):
    monkeypatch.setattr(finishing, "_LIKELY_CHEAP", 0)
    monkeypatch.setattr(finishing, "_CHEAP_WORK", 0)


def zonotope(generators):
    w = cp.Variable(generators.shape[1])
    return sp.from_cvxpy([cp.abs(w) <= 1], generators @ w)


def test_a_positive_eps_saves_solves_however_many_equations():
    generators = np.random.default_rng(1).normal(size=(2, 600))
    w, copy = cp.Variable(600), cp.Variable(600)
    result = sp.approximate(sp.from_cvxpy([copy == w, w <= 1, w >= -1], generators @ copy), 5.0)
    gaps = result.outer.support(DIRECTIONS) - abs(DIRECTIONS @ generators).sum(axis=1)
    assert gaps.min() >= -1e-9 and gaps.max() <= result.eps <= 5
    assert result.stats.route == "linear" and result.stats.solves < 60


@pytest.mark.parametrize("decay", [0.3, 0.6])
def test_a_sum_whose_late_terms_are_tiny(decay):
    steps = np.arange(80)
    generators = decay**steps * np.array([np.cos(steps), np.sin(steps)])
    result = sp.approximate(zonotope(generators), 0)
    assert result.converged
    assert result.outer.support(DIRECTIONS) == pytest.approx(abs(DIRECTIONS @ generators).sum(axis=1), rel=1e-9)


def test_a_polygon_whose_rows_hold_the_cosine_of_a_right_angle():
    angles = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    result = sp.approximate(polyhedral(np.c_[np.cos(angles), np.sin(angles)], np.ones(2000)), 0.01)
    assert result.stats.route == "linear" and result.outer.b.min() >= 1
    assert np.linalg.norm(result.outer.vertices, axis=1).max() <= 1.01 + 1e-5


@pytest.mark.usefixtures("in_doubles")
def test_an_image_with_a_line():
    w, t = cp.Variable(3), cp.Variable()
    result = sp.approximate(sp.from_cvxpy([cp.norm1(w) <= 1], cp.hstack([w[0] + t, w[1] + t, w[2]])), 0)
    assert result.converged and result.stats.route == "linear"
    assert (len(result.outer.vertices), len(result.outer.lines), len(result.outer.b)) == (4, 1, 4)
    assert result.outer.support([[1, -1, 0], [1, -1, 1], [1, 0, 0]]) == pytest.approx([1, 1, np.inf])


@pytest.mark.usefixtures("in_doubles")
@pytest.mark.parametrize("eps", [0, 1e8])
def test_a_thin_image_is_not_taken_for_a_flat_one(eps):
    u, units = cp.Variable(3), np.array([1e11, 1e-7, 1.0])
    result = sp.approximate(sp.from_cvxpy([u >= 200, cp.sum(u) <= 601], cp.multiply(units, u)), eps)
    corners = units * (200 + np.eye(4, 3))
    assert (corners @ result.outer.A.T <= result.outer.b + 1e-13 * abs(corners) @ abs(result.outer.A.T)).all()


def test_a_capacity_model_on_the_interior_point_method(monkeypatch):
    """Its sunshine holds sin(π), and at night two inequalities make an equation."""
    from hard_models import near_optimal

    monkeypatch.setattr(choice, "_MANY_ROWS", 100)
    monkeypatch.setattr(choice, "_ALLOWANCE", Allowance(5, 0, 0))
    constraints, capacities, _ = near_optimal(2, 2, 24)
    result = sp.approximate(sp.from_cvxpy(constraints, capacities), 0.02, scale="auto")
    assert result.converged and result.stats.route.startswith("linear") and result.stats.solves < 35
    for direction in DIRECTIONS[:6]:
        problem = cp.Problem(cp.Maximize(direction / result.scale @ cp.hstack(capacities)), constraints)
        assert -1e-6 <= result.outer.support(direction / result.scale) - problem.solve(cp.HIGHS) <= result.eps + 1e-6


@pytest.mark.usefixtures("in_doubles")
@pytest.mark.parametrize("seed", range(15))
def test_projections_of_degenerate_programmes(seed):
    """Sparse rows with one decimal, as people write them; some variables have no upper bound."""
    rng = np.random.default_rng(seed)
    A = np.round(rng.normal(size=(12, 30)) * (rng.random((12, 30)) < 0.25), 1)
    b, upper = A @ rng.integers(0, 3, 30), np.where(rng.random(30) < 0.7, 4.0, np.inf)
    z = cp.Variable(30, bounds=[np.zeros(30), upper])
    result = sp.approximate(sp.from_cvxpy([A @ z == b], z[:2]), 0.01 * (seed % 2))
    assert result.converged
    for direction in DIRECTIONS[:8]:
        solved = linprog(-np.r_[direction, np.zeros(28)], A_eq=A, b_eq=b, bounds=np.c_[np.zeros(30), upper])
        expected = np.inf if solved.status == 3 else -solved.fun
        assert expected - 1e-7 <= result.outer.support(direction) <= expected + result.eps + 1e-7
