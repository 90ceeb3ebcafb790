"""Where the rounding of the data decides, the answer is the larger set, and no certificate is about a smaller one."""

from fractions import Fraction

import cvxpy as cp
import numpy as np
import ordinary
import pytest
import sympy

import spectrapoly as sp


def holds(polyhedron, points):
    """By the inequalities alone, since `contains` has a tolerance of its own."""
    slack = 1e-9 * np.linalg.norm(polyhedron.A, axis=1)
    return bool((np.atleast_2d(points) @ polyhedron.A.T <= polyhedron.b + slack).all())


def square_with_a_mean(n):
    x, t = cp.Variable(n), cp.Variable()
    return sp.from_cvxpy([cp.mean(x) == t, cp.sum(x) == n * t, x >= 0, x <= 1], x[:2])


@pytest.mark.parametrize("eps", [0, 0.01])
@pytest.mark.parametrize("n", [3, 7, 10])
def test_an_equation_that_is_redundant_but_for_rounding_takes_nothing_away(n, eps):
    result = sp.approximate(square_with_a_mean(n), eps)
    assert result.converged and holds(result.outer, [[0, 0], [0, 1], [1, 0], [1, 1]])
    assert result.outer.volume() == pytest.approx(1, abs=0.05)
    assert 0 < result.perturbation < 1e-12


def test_no_certificate_is_about_the_smaller_reading():
    with pytest.raises(sp.InputError, match=r"rounding of the data decides.*the equation on"):
        sp.approximate(square_with_a_mean(3), 0, certify=True)


@pytest.mark.parametrize("oracle", ["auto", "clarabel"])
@pytest.mark.parametrize("n", [5, 10, 20, 25])
def test_weights_at_their_least_shares_are_one_point(n, oracle):
    w = cp.Variable(n)
    result = sp.approximate(sp.from_cvxpy([cp.sum(w) == 1, w >= 1 / n], w[:2]), 0.01, oracle=oracle)
    assert holds(result.outer, [1 / n, 1 / n]) and abs(result.outer.vertices - 1 / n).max() <= 0.01


@pytest.mark.parametrize("seed", range(8))
def test_balanced_transport_in_cents_is_not_empty(seed):
    """One shipment ranges between the bounds of Fréchet."""
    cents = np.random.default_rng(seed).integers(1, 99, (3, 4))
    supply, demand, total = cents.sum(axis=1) / 100, cents.sum(axis=0) / 100, cents.sum() / 100
    plan = cp.Variable((3, 4), nonneg=True)
    balance = [cp.sum(plan, axis=1) == supply, cp.sum(plan, axis=0) == demand]
    outer = sp.approximate(sp.from_cvxpy(balance, [plan[0, 0]]), 0).outer
    ends = [max(0, supply[0] + demand[0] - total), min(supply[0], demand[0])]
    assert np.sort(outer.vertices[:, 0]) == pytest.approx(ends, abs=1e-9)


def test_the_last_routes_do_not_call_tight_weights_empty():
    """One coordinate is 0 but for rounding, so that its automatic unit defeats all earlier routes."""
    case = ordinary.generate(319971, decades=15)
    try:
        assert not list(ordinary.faults(case, case.run()))
    except sp.NumericalError as refusal:
        assert "rounding" in str(refusal)


def test_a_clear_shortfall_is_empty():
    w = cp.Variable(10)
    with pytest.raises(sp.EmptySetError):
        sp.approximate(sp.from_cvxpy([cp.sum(w) == 1, w >= 0.100001], w[:2]), 0.01)


def test_a_polyhedron_with_tight_decimal_rows_is_not_empty_unless_an_exact_engine_is_named():
    rows = {"A": [[-1, 0, 0], [0, -1, 0], [1, 1, 0], [0, 0, 1], [0, 0, -1]], "b": [-0.2, -0.4, 0.6, 2, 0]}
    assert Fraction(0.2) + Fraction(0.4) > Fraction(0.6)
    vertices = sp.polyhedron(**rows).vertices
    assert vertices[np.argsort(vertices[:, 2])] == pytest.approx(np.array([[0.2, 0.4, 0], [0.2, 0.4, 2]]))
    with pytest.raises(sp.EmptySetError):
        sp.polyhedron(**rows, engine="sympy")


def test_a_root_from_sympy_is_for_nearby_data_and_has_no_certificate():
    x = sympy.Symbol("x")
    interval = sp.from_sympy(sympy.diag(sympy.sqrt(7) - x, x + 1), [x])
    result = sp.approximate(interval, 0.01)
    assert result.perturbation > 0 and result.outer.support([1]) == pytest.approx(7**0.5, abs=0.01)
    with pytest.raises(sp.InputError, match=r"sqrt\(7\)"):
        sp.approximate(interval, 0.01, certify=True)


@pytest.mark.parametrize("level", [0, 1, -2.5])
def test_an_exponential_that_a_bound_pins(level):
    y, z = cp.Variable(), cp.Variable()
    segment = sp.from_cvxpy([cp.exp(y) <= np.exp(level), y >= level, cp.square(z) <= 4], [y, z])
    result = sp.approximate(segment, 0.01)
    assert result.converged and holds(result.outer, [[level, -2], [level, 2]])
    assert abs(result.outer.vertices[:, 0] - level).max() <= 0.01


def test_a_thin_linear_image_is_contained():
    z, t = cp.Variable(50), cp.Variable()
    u, v = 10**9 * cp.sum(z), 10**9 * (np.arange(50) - 20) @ z
    outer = sp.approximate(sp.from_cvxpy([z >= 0, z <= 1, t >= 0, t <= 2], [u, v, u - v + t]), 0).outer
    gaps = np.array([[0, 0, 0], [0, 0, 2]]) @ outer.A.T - outer.b
    assert (gaps <= 0.01 * np.linalg.norm(outer.A, axis=1)).all()


def test_eps_zero_converges_only_on_the_image_itself():
    angles, z, t = np.arange(80) / 25, cp.Variable(80), cp.Variable()
    sides = np.array([np.cos(angles), np.sin(angles)])
    needle = sp.from_cvxpy([cp.abs(z) <= 1, t >= 0, t <= 1e9], sides @ z + t)
    result = sp.approximate(needle, 0)
    assert not result.converged or len(result.outer.vertices) == 162
    assert sp.approximate(needle, 1).converged
