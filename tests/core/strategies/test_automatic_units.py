"""The units of scale="auto", against closed forms, and the advice where a given eps is too coarse."""

import numpy as np
import pytest

pytest.importorskip("cvxpy")

import cvxpy as cp
from markets import Market

import spectrapoly as sp

SPREADS = np.array([1.0, 1.5, 2.5, 4.0])


def uncorrelated(size, is_long=True):
    return Market(size * np.array([1e-4, 2e-4, 4e-4, 7e-4]), size * 1e-3 * np.diag(SPREADS), is_long)


@pytest.mark.parametrize("size", [1e-2, 1.0, 1e3])
def test_variance_against_turnover_runs_from_the_least_variance_to_equal_weights(size):
    market, names = uncorrelated(size), ("variance", "turnover")
    ends = np.array([market.values(w, names) for w in (SPREADS**-2 / sum(SPREADS**-2), np.full(4, 0.25))])
    result = sp.pareto_front(*market.model(*names)[1:])
    assert result.scale == pytest.approx(np.ptp(ends, axis=0), rel=0.01, abs=0)
    assert (abs(result.front.points[[0, -1]] - ends) <= 0.003 * result.scale).all()


@pytest.mark.parametrize("size", [1e-2, 1.0, 1e3])
def test_a_front_with_short_sales_takes_its_units_from_the_least_variance(size):
    market = uncorrelated(size, is_long=False)
    least, centre, slope = market.merton()
    result = sp.pareto_front(*market.model("variance", "loss")[1:])
    assert result.scale == pytest.approx([least, slope * least**0.5], rel=0.01, abs=0)
    variances, losses = result.front.points.T
    assert variances == pytest.approx(least + ((losses + centre) / slope) ** 2, rel=1e-4, abs=0)
    assert variances[0] == pytest.approx(least, rel=1e-4, abs=0) and (variances < 2 * least).sum() > 10


def test_with_a_riskless_asset_the_units_come_from_its_return():
    """The variance is (excess return / Sharpe ratio)², and the part that counts doubles the riskless return."""
    mean, spreads = np.array([1e-4, 3e-4, 5e-4]), np.array([0, 2e-3, 3e-3])
    result = sp.pareto_front(*Market(mean, np.diag(spreads), False).model("variance", "loss")[1:])
    squared_ratio = (((mean[1:] - mean[0]) / spreads[1:]) ** 2).sum()
    assert result.scale == pytest.approx([mean[0] ** 2 / squared_ratio, mean[0]], rel=0.03, abs=0)


@pytest.mark.parametrize("factors", [(1, 1), (1e-7, 1e5), (1e6, 1e-3)])
def test_a_linear_front_with_a_sharp_knee_spans_its_true_ends(factors):
    corners, mix = np.array([[0, 1000], [0.01, 1], [1, 0]]) * factors, cp.Variable(3, nonneg=True)
    result = sp.pareto_front([cp.sum(mix) == 1], [corners.T @ mix])
    assert result.scale / factors == pytest.approx([1, 1000], rel=0.01)


def test_a_linear_front_that_runs_off_from_a_cost_of_zero_doubles_its_output_there():
    """The output is 2 at no cost, and 4 at a cost of 2/3."""
    x = cp.Variable(2, nonneg=True)
    result = sp.pareto_front([x[1] <= 3 * x[0] + 2, x[1] <= x[0] + 10], [1e-6 * x[0], cp.Maximize(1e4 * x[1])])
    assert result.scale == pytest.approx([2e-6 / 3, 2e4], rel=0.01)


@pytest.mark.parametrize("factor", [1, 1e6])
@pytest.mark.parametrize("far", [1e2, 1e6])
def test_the_far_vertices_of_an_unbounded_linear_front_do_not_set_its_units(far, factor):
    """The least cost is 1, and twice that buys 3 more of the output."""
    x = cp.Variable(2) / factor
    rows = [x[0] >= 1, x[1] <= 3 * x[0], x[1] <= 2 * x[0] + 5, x[1] <= x[0] + far]
    result = sp.pareto_front(rows, [x[0], cp.Maximize(x[1])])
    assert result.scale == pytest.approx([1, 3], rel=0.01)
    assert result.front.choose().point[0] <= 2


def test_an_objective_that_is_constant_on_the_front_has_its_own_size():
    x, y = cp.Variable(2), cp.Variable()
    result = sp.pareto_front([cp.norm(x) <= 1], [1e-5 * x[0], 1e3 * x[1], 1e-7 * (cp.abs(y) + 2)])
    assert result.converged and result.scale == pytest.approx([1e-5, 1e3, 2e-7], rel=0.01, abs=0)


def test_an_unbounded_set_with_an_end_has_the_same_units_however_it_is_stated():
    x = cp.Variable(2)
    hyperbola = sp.from_cvxpy([cp.norm(cp.hstack([x[0] - 3, 1])) <= x[1]], x)
    plain = sp.approximate(hyperbola).scale
    for factors in ([1e-6, 1e5], [1e-4, 1e-4]):
        assert sp.approximate(hyperbola.image(np.diag(factors))).scale / factors == pytest.approx(plain, rel=0.02)


def test_an_eps_beyond_a_whole_range_is_pointed_out():
    model = uncorrelated(1.0).model("variance", "turnover")[1:]
    coarse = sp.pareto_front(*model, eps=0.01)
    sp.save(coarse, "front.json")
    for result in (coarse, sp.load("front.json"), sp.pareto_front(*model, eps=0.01, scale=[1, 0.5])):
        assert "variance" in result.summary()["note"] and 'scale="auto"' in repr(result)
    needle = sp.approximate(sp.ellipsoid(np.diag([1, 1e-4])), 0.01)
    assert "coordinate 1" in repr(needle) and "coordinate 0" not in repr(needle)


@pytest.mark.parametrize("risk", ["variance", "tracking"])
def test_an_eps_beyond_the_end_of_an_unbounded_front_is_pointed_out(risk):
    market = uncorrelated(10.0, is_long=False)
    model, least = market.model(risk, "loss")[1:], market.merton()[0]
    assert 'scale="auto"' in sp.pareto_front(*model, eps=100 * least).summary()["note"]
    assert "note" not in sp.pareto_front(*model, eps=least / 10).summary()


def test_there_is_no_such_advice_where_it_would_not_help():
    x = cp.Variable(2)
    results = [
        sp.pareto_front(*uncorrelated(1.0).model("variance", "turnover")[1:], eps=0.01, scale="auto"),
        sp.approximate(sp.ellipsoid(np.eye(2)), 0.01),
        sp.approximate(sp.ellipsoid([[1], [0]], [0, 5]), 0.01),
        sp.approximate(sp.from_cvxpy([x >= 1], x), 0.01),
        sp.approximate(sp.from_cvxpy([x == 0], x), 0.01),
        sp.pareto_front([x >= [1, 2]], [x], 0.01),
    ]
    assert ["note" in result.summary() for result in results] == [False] * len(results)
