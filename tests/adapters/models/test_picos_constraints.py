"""The set is the model as it was stated, also where PICOS's own conversions would change it."""

import pickle

import numpy as np
import pytest

import spectrapoly as sp

picos = pytest.importorskip("picos")
x, y, z = (picos.RealVariable(name) for name in "xyz")


def assert_interval(constraints, expression, low, high):
    eps = 1e-6 * max(abs(low), abs(high))
    result = sp.approximate(sp.from_picos(constraints, expression), eps)
    excess = result.outer.support([[-1], [1]]) - [-low, high]
    assert result.converged and excess.min() >= -1e-6 * eps and excess.max() <= eps


@pytest.mark.parametrize(
    ("constraints", "low", "high"),
    [
        ([x**2 >= 1, x <= 0, x >= -3], -3, -1),
        ([x**2 >= 1, x >= 0, x <= 3], 1, 3),
        ([x * y >= 1, y >= 0, y <= 2, x <= 5], 0.5, 5),
        ([x * y >= 1, y <= 0, y >= -2, x >= -5], -5, -0.5),
        ([x**2 <= y * z, y >= 0, z >= 0, y + z <= 4], -2, 2),
        ([x**2 <= y * z, y >= 1, y + z <= 4], -2, 2),
        ([x**2 + 3 <= y * z, y <= 0, y + z >= -4], -1, 1),
        ([x**2 <= (y + z) * (y - z), 2 * y + 2 * z >= 0, y >= z, y <= 3], -3, 3),
        ([x * (y + z) >= 1, y >= 0, z >= 0, y + z <= 2, x <= 1], 0.5, 1),
        ([x * y >= 4, ((x & 1) // (1 & y)) >> 0, x + y <= 5], 1, 4),
    ],
)
def test_a_product_takes_the_sign_that_the_model_gives_it(constraints, low, high):
    assert_interval(constraints, x, low, high)


@pytest.mark.parametrize("constraints", [[x**2 >= 1], [x * y >= 1, x >= -1e-12], [x**2 <= y * z, y >= 0]])
def test_a_product_of_unknown_sign_is_refused_by_name(constraints):
    with pytest.raises(sp.InputError, match="one sign") as refusal:
        sp.from_picos(constraints, x)
    assert str(constraints[0]) in str(refusal.value)


@pytest.mark.parametrize("seed", range(4))
def test_a_quadratic_form_keeps_every_direction_in_any_units(seed):
    rng = np.random.default_rng(seed)
    root, units, weights = rng.standard_normal((3, 6)), rng.permutation([1e-6, 1, 1e5]), rng.standard_normal(3)
    v = picos.RealVariable("v", 3)
    form = v.T * picos.Constant(root @ root.T * np.outer(units, units)) * v
    reach = np.sqrt(weights @ np.linalg.solve(root @ root.T, weights))
    assert_interval([[form <= 1, -form >= -1][seed % 2]], picos.Constant(weights * units) | v, -reach, reach)


def test_a_small_square_is_kept_in_an_objective():
    result = sp.pareto_front([x == 0], [1e9 * x**2 + 1e-9 * y**2 + x * y, -y * 1e-4], 0.01)
    assert result.outer.support([-1, -1]) == pytest.approx(2.5, abs=0.015)  # at y = 5e4


def test_squares_below_a_negative_number_are_an_empty_set():
    for constraint in (x**2 <= -1, x**2 + 2 * y**2 + x * y <= -1):
        with pytest.raises(sp.EmptySetError):
            sp.approximate(sp.from_picos([constraint], x), 0.1)


@pytest.mark.parametrize("exponent", [1.5, 4 / 3, 1.25, 1.01])
def test_a_typed_fraction_is_the_exponent(exponent):
    assert_interval([x**exponent <= 100, x >= 0], x, 0, 100 ** (1 / exponent))


def test_a_rounded_exponent_is_refused_unless_the_fraction_is_accepted():
    for constraint in (x**np.pi <= 100, picos.Norm(x // y, np.e) <= 1):
        with pytest.raises(sp.InputError, match="rounded an exponent"):
            sp.from_picos([constraint], x)
    assert_interval([picos.PowerTrace(x, np.pi, denominator_limit=113) <= 100], x, 0, 100 ** (113 / 355))


def test_a_model_that_is_compiled_to_a_larger_set_is_caught_by_its_own_expressions(monkeypatch):
    monkeypatch.setattr("spectrapoly.adapters.models.picos_constraints.root", lambda matrix: np.sqrt(matrix)[:1])
    with pytest.raises(sp.InputError, match="compiled to something else"):
        sp.approximate(sp.from_picos([x**2 + 2 * y**2 + x * y <= 1, abs(y) <= 3], y), 0.01)


def test_checking_the_witnesses_leaves_the_values_of_the_variables():
    u, w = picos.RealVariable("u"), picos.RealVariable("w")
    u.value = 7
    convex = sp.from_picos([u**2 + w**2 <= 1], u)
    assert sp.approximate(convex, 0.01).converged and u.value == 7 and not w.valued
    assert sp.approximate(pickle.loads(pickle.dumps(convex)), 0.01).converged
