"""The rates of a choice, against the slopes of fronts that are known in closed form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from law import law

import spectrapoly as sp

cp = pytest.importorskip("cvxpy")


@law(quick=12, long=300)
@given(st.lists(st.integers(-6, 9), min_size=2, max_size=3), st.floats(0.2, 0.6), st.booleans())
def test_the_bounds_hold_the_slope_of_an_ellipsoid(decades, level, is_maximised):
    units, x = 10.0 ** np.array(decades), cp.Variable(len(decades))
    objectives = [unit * x[i] for i, unit in enumerate(units)]
    sign = -1 if is_maximised else 1
    objectives[1] = cp.Maximize(-objectives[1]) if is_maximised else objectives[1]
    front = sp.pareto_front([cp.norm(x) <= 1], objectives).front
    bounds = {i: (None, -level * units[i]) for i in range(1, len(units))}
    if is_maximised:
        bounds[1] = (level * units[1], None)
    choice = front.choose(best=0, bounds=bounds)
    others = choice.point[1:] / units[1:]
    truth = -sign * others[0] / np.sqrt(1 - others @ others) * units[0] / units[1]
    rate = choice.rate(0, per=1)
    assert rate.low <= truth <= rate.high and rate.low <= rate.value <= rate.high
    assert float(rate) == pytest.approx(truth, rel=0.02 if len(units) == 2 else 0.15)


def test_a_linear_front_has_its_exact_prices_and_a_range_at_a_corner():
    abated = cp.Variable(3)  # tonnes, at 20, 50 and 300 euros each
    objectives = {"cost": abated @ np.array([20, 50, 300]), "co2": 3e6 - cp.sum(abated)}
    front = sp.pareto_front([abated >= 0, abated <= 1e6], objectives, eps=0).front
    for cap, low, high in [(2.9e6, 20, 20), (1.2e6, 50, 50), (1e6, 50, 300), (0, 300, np.inf), (3e6, 0, 20)]:
        rate = front.choose(best="cost", bounds={"co2": (None, cap)}).rate("cost", per="co2")
        assert (rate.low, rate.high) == pytest.approx((low, high), rel=1e-6, abs=1e-6)
        assert rate.low <= rate.value <= rate.high
    assert front.choose(target={"co2": 1.5e6}).rate("co2", per="cost").value == pytest.approx(1 / 50)


def test_an_unbounded_front_has_rates_beyond_its_listed_points():
    x = cp.Variable()
    front = sp.pareto_front([], {"risk": cp.square(x), "gain": cp.Maximize(x)}, eps=0.01).front
    for gain in (1.0, 1e3):
        rate = front.choose(best="risk", bounds={"gain": (gain, None)}).rate("risk", per="gain")
        assert rate.low <= 2 * gain * (1 + 1e-6) and rate.high >= 2 * gain * (1 - 1e-6)


def test_a_rate_needs_two_objectives():
    with pytest.raises(sp.InputError, match="two different"):
        sp.pareto_front(sp.ellipsoid(np.eye(2))).front.choose().rate(0, per=0)
