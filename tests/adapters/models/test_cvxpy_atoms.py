"""The set is the model as it was stated, also where CVXPY's own compilation would change it."""

import pickle

import numpy as np
import pytest

pytest.importorskip("cvxpy")

import cvxpy as cp
from cvxpy.transforms.partial_optimize import partial_optimize
from scipy import sparse

import spectrapoly as sp

P = 1.9996  # CVXPY takes it for 2
WEIGHT = 0.50021  # and this for 1/2


def assert_greatest(constraints, expression, truth, **options):
    eps = 1e-6 * abs(truth)
    result = sp.approximate(sp.from_cvxpy(constraints, [expression]), eps, **options)
    assert result.converged
    assert -1e-12 * abs(truth) <= result.outer.support([1]) - truth <= eps
    return result


def inner_minimum(x):
    t = cp.Variable()
    return partial_optimize(cp.Problem(cp.Minimize(t), [cp.power(x, P) <= t]), opt_vars=[t])


def perspective(x):
    s = cp.Variable(nonneg=True)
    return [cp.perspective(cp.power(x, P), s) <= 100, s == 1]


@pytest.mark.parametrize(
    ("constraints", "truth"),
    [
        (lambda x: [cp.power(x, P) <= 100], 100 ** (1 / P)),
        (lambda x: [cp.power(10 - x, WEIGHT) >= 3], 10 - 3 ** (1 / WEIGHT)),
        (lambda x: [cp.power(20 - x, -1.0004) <= 0.1], 20 - 10 ** (1 / 1.0004)),
        (lambda x: [cp.power(cp.power(x, P) + 1, P) <= 1e4], (1e4 ** (1 / P) - 1) ** (1 / P)),
        (lambda x: [cp.pnorm(cp.hstack([x, x, x]), P) <= 10], 10 / 3 ** (1 / P)),
        (lambda x: [cp.geo_mean(cp.hstack([100, 7, 1]), [WEIGHT, 0, 1 - WEIGHT]) >= x], 100**WEIGHT),
        (lambda x: [cp.geo_mean(cp.hstack([100, 7, x]), [WEIGHT, 0, 1 - WEIGHT]) >= x], 100.0),
        (lambda x: [cp.geo_mean(cp.hstack([2 - x, 100]), [WEIGHT, 1 - WEIGHT]) >= 10], 2 - 10 ** (2 - 1 / WEIGHT)),
        (lambda x: [cp.transforms.indicator([cp.power(x, P) <= 100]) <= 0], 100 ** (1 / P)),
        (lambda x: [inner_minimum(x) <= 100], 100 ** (1 / P)),
        (perspective, 100 ** (1 / P)),
    ],
)
def test_exponents_are_not_rounded(constraints, truth):
    x = cp.Variable()
    assert_greatest(constraints(x), x, truth)


@pytest.mark.parametrize("exponent", [1.5, 1.1, 4 / 3, 7])
def test_small_fractions_need_no_power_cone(exponent):
    x = cp.Variable()
    assert_greatest([cp.power(x, exponent) <= 100], x, 100 ** (1 / exponent), oracle="cvxopt")


@pytest.mark.parametrize("seed", range(6))
def test_a_quadratic_form_keeps_every_direction_in_any_units(seed):
    rng = np.random.default_rng(seed)
    root, units, weights = rng.standard_normal((4, 8)), rng.permutation([1e-4, 1e-1, 1e2, 1e4]), rng.standard_normal(4)
    matrix, x = root @ root.T * np.outer(units, units), cp.Variable(4)
    form = [cp.quad_form(x, matrix) <= 1, cp.quad_form(x, -matrix) >= -1][seed % 2]
    truth = np.sqrt(weights @ np.linalg.solve(root @ root.T, weights))
    result = assert_greatest([form], (weights * units) @ x, truth)
    decision = result.values(0)[x]
    assert decision @ matrix @ decision <= 1 + 1e-9


@pytest.mark.parametrize("stored", [np.asarray, sparse.csc_array])
def test_a_singular_quadratic_form_keeps_its_line_and_its_small_direction(stored):
    x = cp.Variable(3)
    form = cp.quad_form(x, stored(np.diag([1e5, 0, 1e-7])), assume_PSD=True)
    outer = sp.approximate(sp.from_cvxpy([form <= 1], x[1:]), 0.01).outer
    assert np.allclose(abs(outer.lines), [[1, 0]])
    assert np.allclose(np.sort(outer.vertices[:, 1]), [-(1e7**0.5), 1e7**0.5], rtol=0, atol=0.01)


def test_a_negative_direction_is_not_dropped_for_being_small():
    x = cp.Variable(2, name="x")
    with pytest.raises(sp.InputError, match=r"quad_form\(x.*indefinite"):
        sp.from_cvxpy([cp.quad_form(x, np.diag([1e5, -1e-12])) <= 1], x)


@pytest.mark.parametrize("front", [False, True])
def test_a_model_that_is_compiled_to_a_larger_set_is_caught_by_its_own_expressions(front, monkeypatch):
    monkeypatch.setattr("spectrapoly.adapters.models.cvxpy.as_stated", lambda constraints: constraints)
    x = cp.Variable(name="x")
    constraint = cp.power(x, 2.0004) <= 100  # CVXPY takes it for a square, which allows x = 10
    with pytest.raises(sp.InputError, match=r"\(x, 2.0004\).*compiled to something else"):
        if front:
            sp.pareto_front([constraint], [-x, -2 * x], 1e-4)
        else:
            sp.approximate(sp.Spectrahedron([[[1]], [[1]]]).product(sp.from_cvxpy([constraint], [x])), 1e-4)


def test_checking_the_witnesses_leaves_the_model_alone_and_ignores_later_changes():
    x, radius = cp.Variable(2, value=np.array([7.0, 8])), cp.Parameter(value=2.0)
    convex = sp.from_cvxpy([cp.norm(x) <= radius], x)
    radius.value = 1.0
    assert 2 <= sp.approximate(convex, 0.01).outer.support([1, 0]) <= 2.01 and x.value.tolist() == [7, 8]
    assert sp.approximate(pickle.loads(pickle.dumps(convex)), 0.1).converged


def test_a_hermitian_form_keeps_its_small_direction():
    z = cp.Variable(2, complex=True)
    matrix = np.array([[2e6, 1j], [-1j, 1e-6]])  # the last entry of its inverse is 2e6
    assert_greatest([cp.real(cp.quad_form(z, matrix)) <= 1], cp.imag(z[1]), 2e6**0.5)


def test_rounding_in_a_covariance_of_low_rank_is_no_direction():
    root, x = np.random.default_rng(0).standard_normal((3, 2)), cp.Variable(3)
    outer = sp.approximate(sp.from_cvxpy([cp.quad_form(x, root @ root.T) <= 1], x), 0.05).outer
    assert len(outer.lines) == 1
    assert abs(outer.lines @ root).max() < 1e-9


@pytest.mark.parametrize(
    "function",
    [
        cp.sum_squares,
        lambda x: cp.max(cp.square(x)),
        lambda x: cp.pnorm(x, 3) - cp.Parameter(value=0.25),
        lambda x: cp.sum(cp.exp(x) + cp.exp(-x)) - 3,
        lambda x: cp.sum(cp.norm(cp.vstack([x, 2 * x + 1]), axis=1)),
        lambda x: cp.sum_squares(x) - cp.log_det(cp.diag(x + 2)),
        lambda x: cp.lambda_max(cp.bmat([[x[0], 1], [1, x[1]]])),
        lambda x: x[0] + 3 * x[1] - 5,
    ],
)
def test_a_perspective_is_its_function_at_a_fixed_scale(function):
    x, s = cp.Variable(2), cp.Variable(nonneg=True)
    objective = x[0] + 3 * x[1]
    truth = cp.Problem(cp.Maximize(objective), [2 * function(x / 2) <= 4]).solve(cp.CLARABEL)
    convex = sp.from_cvxpy([cp.perspective(function(x), s) <= 4, s == 2], [objective])
    assert sp.approximate(convex, 1e-5).outer.support([1]) == pytest.approx(truth, abs=1e-5)


def test_a_perspective_keeps_its_sign_and_its_curvature():
    x, s = cp.Variable(), cp.Variable(nonneg=True)
    assert_greatest([cp.square(cp.perspective(cp.square(x), s)) <= 9, s <= 2], x, 6**0.5)
    assert_greatest([cp.perspective(cp.sqrt(x), s) >= 3, s <= 2], -x, -4.5)


def test_an_eigenvalue_of_a_matrix_that_is_symmetric_but_for_rounding():
    """The round-off between the two triangles of V diag(p) Vᵀ must not constrain p."""
    vectors, p = np.random.default_rng(0).normal(size=(4, 9)), cp.Variable(9, nonneg=True)
    least = cp.lambda_min(vectors @ cp.diag(10 * p) @ vectors.T)
    expected = cp.Problem(cp.Minimize(cp.sum(p)), [least >= 1]).solve(cp.CLARABEL)
    assert -sp.from_cvxpy([least >= 1], [cp.sum(p)]).support([-1]) == pytest.approx(expected, rel=1e-5)
