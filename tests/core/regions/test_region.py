"""The questions that a region answers, judged by closed forms and by SciPy."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from law import law
from scipy import stats
from scipy.optimize import linprog
from support import unit

import spectrapoly as sp

cp = pytest.importorskip("cvxpy")


def box(low, high, names="abc"):
    x = cp.Variable(len(low))
    return sp.approximate(sp.from_cvxpy([x >= low, x <= high], dict(zip(names, x, strict=True))), 0).region


def simplex(k, units=1.0, is_flat=False):
    x = cp.Variable(k, nonneg=True, name="x")
    convex = sp.from_cvxpy([cp.sum(x) == 1 if is_flat else cp.sum(x) <= 1], cp.multiply(units, x))
    return sp.approximate(convex, 1e-3, scale=units * np.ones(k), error="pairs")


def ball(centre, eps=0.05, units=1.0, **request):
    x = cp.Variable(len(centre))
    convex = sp.from_cvxpy([cp.norm(x - centre) <= 1], cp.multiply(units, x))
    return sp.approximate(convex, eps, scale=units * np.ones(len(centre)), **request).region


def is_in_hull(points, point):
    return linprog(np.zeros(len(points)), A_eq=np.c_[points, np.ones(len(points))].T, b_eq=np.r_[point, 1]).success


@law(quick=8, long=200)
@given(st.integers(0, 10**6), st.integers(2, 4), st.sampled_from(["vertices", "pairs"]))
def test_the_truth_lies_between_what_is_sure_and_what_is_not_ruled_out(seed, k, error):
    random = np.random.default_rng(seed)
    centre, units = random.normal(0, 3, k), 10.0 ** random.integers(-5, 9, k)
    region = ball(centre, 0.15, units, error=error)
    directions = unit(random.standard_normal((40, k)))
    support, true = region.support(directions / units), directions @ centre + 1
    assert (support.lower <= true + 1e-9).all() and (true <= support.upper).all()

    in_a_pair = unit(directions * (np.arange(k) < 2))
    support = region.support(in_a_pair / units)
    assert (support.upper - support.lower).max() <= region.pair_error + 1e-9 <= 0.15 + 1e-9

    level = random.uniform(0.1, 0.7)
    ranges = region.ranges(bounds={0: ((centre[0] + level) * units[0], None)})
    true = np.vstack([[level, 1], np.tile([-1, 1], (k - 1, 1)) * np.sqrt(1 - level**2)]) + centre[:, None]
    assert ((ranges.outer / units[:, None] - true) * [-1, 1] >= -1e-12).all()
    assert ((true - ranges.inner / units[:, None]) * [-1, 1] >= -1e-8).all()

    middle = region.centre()
    tips = middle.point / units + middle.margin * np.vstack([np.eye(k), -np.eye(k)])
    assert 0.8 < middle.margin <= 1 and np.linalg.norm(tips - centre, axis=1).max() <= 1 + 1e-7


def test_the_typical_error_is_the_quantile_of_the_gaps():
    """Between a square and the diamond of its midpoints, the gap at an angle t from an axis is sin t."""
    disc = sp.from_support(lambda d: d / np.linalg.norm(d), 2)
    region = sp.approximate(disc, 0.8, error="pairs").region
    assert len(region.points) == 4 and region.pair_error == pytest.approx(np.sqrt(0.5), rel=0.01)
    for share in (0.5, 0.95):
        assert np.sin(share * np.pi / 4) <= region.typical_error(share) <= np.sin((share + 0.05) * np.pi / 4)


@pytest.mark.parametrize("k", [2, 8, 20])
def test_the_centre_of_a_simplex(k):
    units = 10.0 ** (np.arange(k) % 7)
    centre = simplex(k, units).region.centre()
    assert centre.margin == pytest.approx(1 / (k + 1), rel=1e-3)
    assert centre.point / units == pytest.approx(np.full(k, 1 / (k + 1)), rel=0.01)


def test_a_flat_set_has_no_margin_but_a_centre_and_a_sample():
    region = simplex(4, is_flat=True).region
    assert region.centre().margin == 0 and region.centre().point == pytest.approx([0.25] * 4, abs=1e-3)
    sample = region.sample(300)
    assert abs(sample.sum(axis=1) - 1).max() < 1e-9 and sample.min() >= 0
    assert stats.kstest(sample[:, 0], stats.beta(1, 3).cdf).pvalue > 1e-3


@pytest.mark.parametrize("k", [3, 8])
def test_a_sample_of_a_simplex_has_the_uniform_marginals(k):
    units = 10.0 ** np.arange(k)
    region = simplex(k, units).region
    sample = region.sample(400, seed=k) / units
    assert sample.min() >= 0 and sample.sum(axis=1).max() <= 1
    for values in [*sample.T, 1 - sample.sum(axis=1)]:
        assert stats.kstest(values, stats.beta(1, k).cdf).pvalue > 1e-4
    assert np.array_equal(region.sample(3, seed=1), region.sample(3, seed=1))


def test_every_point_of_a_sample_has_a_decision():
    x = cp.Variable(6, name="x")
    result = sp.approximate(sp.from_cvxpy([cp.norm(x) <= 1], 1e4 * x[:4]), 0.1, scale="auto", error="pairs")
    for point in [result.region.centre().point, *result.region.sample(5)]:
        decision = result.values(point)[x]
        assert np.linalg.norm(decision) <= 1 + 1e-9 and 1e4 * decision[:4] == pytest.approx(point, abs=1e-2)


def test_boxes_are_intersected_by_name():
    both = box([0, 0, 0], [4, 4, 4]).intersection(box([3, 1, -5], [9, 3, 2], "cab"), box([-9] * 3, [9, 9, 3.5]))
    expected = np.array([[1, 3], [0, 2], [3, 3.5]])
    assert both.names == ("a", "b", "c") and both.pair_error < 1e-6
    assert both.ranges().inner == pytest.approx(expected) and both.ranges().outer == pytest.approx(expected)
    assert both.centre().margin == pytest.approx(0.25, rel=1e-3)
    for values, (low, high) in zip(both.sample(200).T, expected, strict=True):
        assert stats.kstest(values, stats.uniform(low, high - low).cdf).pvalue > 1e-3
    assert pickle.loads(pickle.dumps(both)).support([1, 1, 1]).lower == pytest.approx(8.5)


def test_a_sure_point_of_two_balls_is_in_both_hulls():
    first, second = ball(np.zeros(3)), ball(np.array([1.0, 0, 0]))
    lens = first.intersection(second)
    assert 0.42 < lens.centre().margin <= 0.5
    assert lens.support([0, 1, 0]).lower <= np.sqrt(0.75) <= lens.support([0, 1, 0]).upper
    for point in [lens.centre().point, *lens.sample(10), *lens.points[:10]]:
        assert is_in_hull(first.points, point) and is_in_hull(second.points, point)


def test_an_intersection_says_whether_it_is_empty_or_only_not_sure():
    apart = box([0, 0, 0], [1, 1, 1]).intersection(box([2, 0, 0], [3, 1, 1]))
    assert np.isnan(apart.ranges().outer).all() and apart.support([1, 0, 0]).upper == -np.inf
    with pytest.raises(sp.EmptySetError):
        apart.centre()
    discs = [sp.from_support(lambda d, c=c: c + d / np.linalg.norm(d), 2) for c in (0.0, 1.3)]
    first, second = (sp.approximate(disc, 0.8, error="pairs").region for disc in discs)
    unsure = first.intersection(second)
    assert np.isnan(unsure.ranges().inner).all() and np.isfinite(unsure.ranges().outer).all()
    assert unsure.pair_error == np.inf
    with pytest.raises(sp.InputError, match="refine"):
        unsure.sample(1)


def test_what_a_region_refuses():
    cube, x = box([0, 0, 0], [1, 1, 1]), cp.Variable(2)
    for wrong in (
        lambda: cube.intersection(box([0, 0, 0], [1, 1, 1], "abd")),
        lambda: cube.ranges({"d": (0, 1)}),
        lambda: cube.ranges({"a": (1, 0)}),
        lambda: cube.support([1, 0]),
        lambda: sp.approximate(sp.from_cvxpy([x >= 0], x), 0.1).region,
    ):
        with pytest.raises(sp.InputError):
            wrong()


def test_the_points_have_a_table():
    pytest.importorskip("pandas")
    table = box([0, 0, 0], [1, 2, 3]).to_frame()
    assert list(table.columns) == ["a", "b", "c"] and len(table) == 8 and table.max().tolist() == [1, 2, 3]


@pytest.mark.parametrize("seed", range(4))
def test_round_sets_that_are_apart_have_no_ranges(seed):
    near = sp.approximate(sp.ellipsoid(np.diag([1.0, 2, 3, 1])), 0.5, error="typical")
    far = sp.approximate(sp.ellipsoid(np.eye(4), [4, seed, 0, 0]), 0.2, error="pairs")
    ranges = near.region.intersection(far.region).ranges()
    assert np.isnan(ranges.inner).all() and np.isnan(ranges.outer).all()


@pytest.mark.parametrize("constant", [0, 1400])
def test_a_constant_coordinate_does_not_count_for_the_margin(constant):
    x = cp.Variable(3)
    shapes = [cp.norm(x[:2]) <= 1e4], [cp.abs(x[:2]) <= 3e3]
    sets = [sp.from_cvxpy([*shape, x[2] == constant], x) for shape in shapes]
    disc, square = (sp.approximate(convex, 10, error="pairs").region for convex in sets)
    both = disc.intersection(square)
    assert both.centre().margin == pytest.approx(3e3, rel=1e-3)
    assert both.sample(5)[:, 2] == pytest.approx([constant] * 5, abs=1e-6)


def test_a_centre_is_matched_by_name():
    x = cp.Variable(2, name="x")
    ordered = sp.approximate(sp.from_cvxpy([x >= [0, 4], x <= [2, 6]], {"a": x[0], "b": x[1]}), 0)
    swapped = sp.approximate(sp.from_cvxpy([x >= 0, x <= 9], {"b": x[1], "a": x[0]}), 0)
    centre = ordered.region.intersection(swapped.region).centre()
    assert swapped.values(centre)["x"] == pytest.approx([1, 5], abs=1e-3)
