"""Each route is taken, and judged by a closed form."""

import numpy as np
import pytest
from families import known

import spectrapoly as sp
from spectrapoly.core.driver import driver
from spectrapoly.core.strategies.linear import LinearStrategy
from spectrapoly.core.strategies.rational import Enumeration, RationalStrategy
from spectrapoly.core.strategies.reduced import ReducedStrategy

SQUARE = sp.Spectrahedron.from_blocks([], inequalities=(np.vstack([np.eye(2), -np.eye(2)]), np.ones(4)))
REDUCED = [ReducedStrategy(dense, kind) for dense in (True, False) for kind in ("itself", "thickened", "restated")]
LINEAR = [
    Enumeration(),
    LinearStrategy(is_balanced=False),
    LinearStrategy(is_balanced=True),
    RationalStrategy(),
    RationalStrategy(30),
]


def assert_is_the_disc(result, centre=(0, 0), radius=1):
    outer = result.outer
    assert result.converged and (outer.A @ centre + radius * np.linalg.norm(outer.A, axis=1) <= outer.b + 1e-12).all()
    assert np.linalg.norm(outer.vertices - centre, axis=1).max() <= radius + result.eps


@pytest.mark.parametrize("route", REDUCED, ids=lambda route: route.name)
def test_a_reduced_route_alone(route, monkeypatch):
    monkeypatch.setattr(driver, "strategies", lambda _: [route])
    result = sp.approximate(known("disc").image(np.eye(2), [3, -2]), 0.01)
    assert result.stats.route == route.name
    assert_is_the_disc(result, centre=(3, -2))


@pytest.mark.parametrize("route", LINEAR, ids=lambda route: route.name)
def test_a_linear_route_alone(route, monkeypatch):
    monkeypatch.setattr(driver, "strategies", lambda _: [route])
    result = sp.approximate(SQUARE, 0)
    assert result.stats.route == route.name and result.converged and abs(result.outer.vertices).tolist() == [[1, 1]] * 4


@pytest.mark.parametrize(
    ("route", "convex"),
    [
        ("dense", known("disc")),
        ("sparse", sp.ellipsoid(np.eye(2))),
        ("trusted", sp.from_support(lambda d: d / np.linalg.norm(d), 2)),
    ],
)
def test_the_first_route_of_each_kind_of_set(route, convex):
    result = sp.approximate(convex, 0.01)
    assert result.stats.route == route
    assert_is_the_disc(result)


def test_a_pinned_exponential_is_unpinned():
    cp = pytest.importorskip("cvxpy")
    x, y = cp.Variable(), cp.Variable(2)
    result = sp.approximate(sp.from_cvxpy([cp.exp(x) <= 1, x >= 0, cp.norm(y) <= 1 + x], y), 0.01)
    assert result.stats.route == "sparse, unpinned"
    assert_is_the_disc(result)


def test_a_set_far_from_the_origin_in_unequal_units_is_restated():
    campaign = pytest.importorskip("campaign")
    case = campaign.generate(402132)
    result = case.run()
    assert result.converged and result.stats.route.endswith("restated") and not list(campaign.faults(case, result))


def test_an_ellipse_as_thin_as_rounding_is_thickened():
    shape = np.array([[0.6, -0.8], [0.8, 0.6]]) @ np.diag([1, 1e-13])
    result = sp.approximate(sp.ellipsoid(shape), 0.01)
    assert result.converged and result.stats.route.endswith("thickened")
    assert (np.linalg.norm(result.outer.A @ shape, axis=1) <= result.outer.b).all()
