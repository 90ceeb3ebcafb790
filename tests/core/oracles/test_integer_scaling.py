"""Integer hulls in any units and without bounds, judged by listing the integer solutions."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from law import law
from scipy.optimize import linprog
from support import same_rows, through_cvxpy

import spectrapoly as sp

cp = pytest.importorskip("cvxpy")

SEEDS = st.integers(0, 2**32)


@law(quick=12, long=500)
@given(seed=SEEDS)
def test_the_units_of_variables_and_rows_do_not_matter(seed):
    random = np.random.default_rng(seed)
    rows, levels, image = (
        random.integers(-5, 6, (3, 4)),
        random.integers(1, 12, 3) + 0.5,
        random.integers(-4, 5, (2, 4)),
    )
    units, factors = 10.0 ** random.integers(-12, 13, 2), 10.0 ** random.integers(-12, 13, 3)
    counts, amounts = cp.Variable(2, integer=True, bounds=[0, 2]), cp.Variable(2, nonneg=True)
    z = cp.hstack([counts, amounts / units])
    constraints = [(factors[:, None] * rows) @ z <= factors * levels, amounts <= cp.multiply(3 * units, counts)]
    result = sp.approximate(sp.from_cvxpy(constraints, image @ z, integer_hull=True), 0)
    for direction in random.normal(size=(3, 2)):
        parts = (
            linprog(-direction @ image, rows, levels, bounds=[(m, m), (n, n), (0, 3 * m), (0, 3 * n)])
            for m, n in itertools.product(range(3), repeat=2)
        )
        assert result.outer.support(direction) == pytest.approx(max(-p.fun for p in parts if p.success), abs=1e-6)


@pytest.mark.parametrize("big", [1e9, 1e12, 1e18])
def test_a_big_m_far_beyond_the_demand(big):
    made, bought, built = cp.Variable(nonneg=True), cp.Variable(nonneg=True), cp.Variable(boolean=True)
    result = sp.pareto_front(
        [made <= big * built, made + bought == 0.6], [4 * built + made, bought], 0, integer_hull=True
    )
    assert result.converged and same_rows(result.front.points, [[0, 0.6], [4.6, 0]])


def test_no_flow_through_a_closed_switch_counts_as_a_solution():
    """Beside the terms of 1e12 (1 - closed), a flow of 3 is round-off. It is not, once the switch is whole."""
    made, bought, closed = cp.Variable(nonneg=True), cp.Variable(nonneg=True), cp.Variable(boolean=True)
    hull = sp.from_cvxpy(
        [made <= 1e12 * (1 - closed), made + bought >= 3], [made + 9 * bought - 5 * closed], integer_hull=True
    )
    result = sp.approximate(hull, 1e4)
    assert result.witnesses.min() >= 3 - 1e-6 and result.outer.support([-1]) >= -3 - 1e-6


@pytest.mark.parametrize("most", [1e7, 1e9, 1e11, 1e13])
def test_an_integer_variable_with_a_wide_range_and_a_small_cost(most):
    on, count = cp.Variable(boolean=True), cp.Variable(integer=True)
    hull = sp.from_cvxpy([count >= 0, count <= most * on], [count / most - 0.5 * on], integer_hull=True)
    assert hull.support([[1], [-1]]) == pytest.approx([0.5, 0.5])
    assert sp.from_cvxpy([count >= 0], [count / most + on], integer_hull=True).support([1]) == np.inf


def test_an_entry_that_is_round_off_does_no_harm():
    panels, output = cp.Variable(integer=True, bounds=[0, 9]), cp.Variable(2, nonneg=True)
    constraints = [output <= np.array([1e-40, 1]) * panels, output[0] + 1e-40 * panels <= 1]
    assert sp.from_cvxpy(constraints, [cp.sum(output)], integer_hull=True).support([1]) == pytest.approx(9)


def test_an_entry_that_no_scaling_saves_is_refused():
    n = cp.Variable(2, integer=True)
    with pytest.raises(sp.InputError, match="coefficients of one constraint"):
        sp.approximate(sp.from_cvxpy([n >= 0, n[0] <= 1e-30 * n[1]], n, integer_hull=True), 0.1)


@pytest.mark.parametrize("solver", [None, "scipy"])
@law(quick=10, long=300)
@given(seed=SEEDS)
def test_an_unbounded_front(solver, seed):
    """The most output for an input, if b · output ≤ a · input + c. The pattern repeats after b steps."""
    a, b, c = np.random.default_rng(seed).integers(1, 10, 3).tolist()
    x, options = cp.Variable(2, integer=True), {} if solver is None else through_cvxpy(solver)
    constraints = [x >= 0, b * x[1] <= a * x[0] + c]
    result = sp.pareto_front(constraints, [x[0], cp.Maximize(x[1])], 0, integer_hull=True, **options)
    best = np.array([[step, (a * step + c) // b] for step in range(b + 1)])
    for price in a / b * np.array([1.001, 1.2, 2, 50]):
        assert (result.front.points @ [-price, 1]).max() == pytest.approx((best @ [-price, 1]).max())
    assert result.converged and result.outer.support([-0.99 * a, -b]) == np.inf


def test_a_coordinate_that_is_zero_by_cancellation():
    n, rest = cp.Variable(integer=True, bounds=[3, 3]), cp.Variable(bounds=[0, 5])
    hull = sp.from_cvxpy([2.4 * n + 3 * rest == 7.2], [rest], integer_hull=True)
    assert hull.support([[1], [-1]]) == pytest.approx([0, 0], abs=1e-12)


def test_an_option_within_highs_options_goes_before_ours():
    n = cp.Variable(integer=True, bounds=[0, 9])
    options = through_cvxpy("highs", highs_options={"mip_rel_gap": 0.0}, time_limit=50)
    assert sp.from_cvxpy([2 * n <= 7], [n], integer_hull=True).support([1], time_limit=60, **options) == pytest.approx(
        3
    )
