"""What a user reads off a result is a claim too: the points and weights of a front, the units, and the measures."""

import copy
import pickle

import cvxpy as cp
import hard_models
import numpy as np
import ordinary
import pytest
from scipy.linalg import expm

import spectrapoly as sp

DISC = sp.Spectrahedron([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]])


def test_an_objective_that_conflicts_with_none_is_at_its_best_on_the_whole_front():
    y, z = cp.Variable(), cp.Variable()
    front = sp.pareto_front([z >= 2], [z, cp.inv_pos(y), 3 * y], 0.02).front
    decisions = front.values[y]
    assert len(decisions) > 5
    assert front.points == pytest.approx(np.c_[np.full(len(decisions), 2), 1 / decisions, 3 * decisions], abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_front_points_for_a_cone_are_efficient_values_of_their_decisions(seed):
    generator, x = np.random.default_rng(seed), cp.Variable(3)
    axes, cone = generator.uniform(1, 4, 3), 4 * np.eye(3) + generator.integers(-1, 2, (3, 3))
    front = sp.pareto_front([cp.norm(x) <= 1], [cp.multiply(axes, x)], 0.1, cone=cone).front
    assert front.points == pytest.approx(axes * front.values[x], abs=1e-6)
    assert front.weights.sum(axis=1) == pytest.approx(1) and (front.weights @ cone.T >= -1e-9).all()
    least = -np.linalg.norm(front.weights * axes, axis=1)
    assert ((front.weights * front.points).sum(axis=1) <= least + 0.1 * np.linalg.norm(front.weights, axis=1)).all()


@pytest.mark.parametrize("units", [(3e-15, 1e-13), (1e-20, 1e-18), (1e-16, 1e3)])
def test_the_automatic_units_of_a_tiny_front_are_its_ranges(units):
    x = cp.Variable(2)
    result = sp.pareto_front([cp.norm(x) <= 1], [cp.multiply(units, x)])
    assert result.converged and result.scale / units == pytest.approx([1, 1], abs=0.02)
    assert result.front.points / units == pytest.approx(result.front.values[x], abs=1e-9)


def test_a_front_without_efficient_points_lists_none_and_says_why():
    x = cp.Variable(2)
    result = sp.pareto_front([x[0] >= 1], [x[0], x[1]], 0.01)
    assert len(result.front.points) == 0 and "no point is efficient" in result.reason


def test_the_default_tolerance_can_be_delivered():
    y = cp.Variable()
    result = sp.pareto_front([], [cp.inv_pos(y), cp.exp(y)])
    assert result.converged and result.eps <= result.requested[0] <= 0.05


def test_the_units_of_cost_against_emissions_are_their_ranges():
    constraints, cost, _, emissions = hard_models.energy_system(3, 56, gas_price=40)
    objectives, ends = [cost, emissions], []
    for first, second in (objectives, objectives[::-1]):
        best = cp.Problem(cp.Minimize(first), constraints).solve(solver="HIGHS")
        cp.Problem(cp.Minimize(second), [*constraints, first <= best * (1 + 1e-9) + 1e-6]).solve(solver="HIGHS")
        ends.append([cost.value, emissions.value])
    result = sp.pareto_front(constraints, objectives)
    assert result.converged and (result.scale <= 1.01 * np.ptp(ends, axis=0)).all()


@pytest.mark.parametrize("direction", [[0, 0, 1], [1, -1, 0.001], [5, 2, 1]])
def test_support_is_infinite_along_a_ray(direction):
    outer = sp.approximate(DISC.product(sp.Spectrahedron([[[0]], [[1]]])), 0.05).outer
    assert outer.support(direction) == np.inf
    assert 1 <= outer.support([1, 0, -1]) <= 1.05 * 2**0.5


@pytest.mark.parametrize(("slope", "sides", "height"), [(1e-13, [1], 1e12), (1e-16, [1], 1e14), (1e-18, [1, -1], 0)])
def test_support_is_infinite_on_both_sides_of_a_narrow_cone(slope, sides, height):
    rows = [[1, -slope], [-1, -slope], [0, -1]], [1 - slope * height, 1 - slope * height, -height]
    needle = sp.Polyhedron([[-1, height], [1, height]], [[side * slope, 1] for side in sides], [], *rows)
    assert needle.support([[1, 0], [-1, 0]]).tolist() == [np.inf, np.inf]
    assert needle.support(needle.A) == pytest.approx(needle.b)


@pytest.mark.parametrize("axes", [[[1, 0], [0, 1]], [[0.6, -0.8], [0.8, 0.6]]])
def test_support_across_a_half_strip_is_finite_although_a_facet_is_noisy(axes):
    across, along = np.array(axes)
    strip = sp.Polyhedron([across, -across], [along], [], [across - 5e-12 * along, -across, -along], [1, 1, 0])
    assert strip.support([across, -across]) == pytest.approx([1, 1])


@pytest.mark.parametrize("size", [1e4, 1e7, 1e9])
def test_small_features_do_not_spoil_a_volume(size):
    corners = np.vstack([size * np.eye(3), [[0, 0, 0], [-2, 0, size - 5], [-3, -1, -1]]])
    assert sp.polyhedron(vertices=corners).volume() == pytest.approx(size**3 / 6, rel=50 / size)


def test_a_set_of_one_point_contains_it():
    x = cp.Variable(4)
    result = sp.approximate(sp.from_cvxpy([cp.sum(x) == 8, cp.norm(x) <= 4], [x[1] - x[3], cp.sum(x)]), 0.01)
    assert result.outer.contains([0, 8]) and result.outer.contains(result.witnesses).all()


def test_a_point_whose_terms_cancel_contains_its_witness():
    case = ordinary.generate(209462, decades=9)
    result = case.run()
    assert len(result.witnesses) == 1 and result.outer.contains(result.witnesses).all()
    assert result.witnesses == pytest.approx(case.farthest(np.ones((1, 3))), rel=1e-9)


@pytest.mark.parametrize("tilt", [1e-13, 1e-11, 1e-8])
def test_a_subset_with_noisy_rays_has_no_excess(tilt):
    wide = sp.polyhedron(vertices=[[0, 0]], rays=[[-0.1, 1], [1, -0.1]])
    narrow = sp.polyhedron(vertices=[[2, 3]], rays=[[tilt, 1], [1, tilt]])
    assert sp.measures.excess(narrow, wide) < 1e-9 and sp.measures.excess(wide, narrow) == np.inf


def test_values_of_a_sum_keep_both_uses_of_a_variable():
    x = cp.Variable(2, name="x")
    disc, point = sp.from_cvxpy([cp.norm(x) <= 1], x), sp.from_cvxpy([x == 7], x)
    result = sp.approximate(disc.minkowski_sum(point), 0.05)
    first, second = result.values(0).values()
    assert np.linalg.norm(first) <= 1 + 1e-9 and second == pytest.approx([7, 7])
    assert first + second == pytest.approx(result.witnesses[0])


def saved_and_loaded(result):
    sp.save(result, "result.json")
    return sp.load("result.json")


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r)), saved_and_loaded])
@pytest.mark.parametrize("names", [("u", "w"), ("u", "u")])
def test_a_copy_of_a_front_has_all_its_values(copied, names):
    u, w = (cp.Variable(name=name) for name in names)
    front = copied(sp.pareto_front([cp.square(u) + cp.square(w - 3) <= 1], [u, w], 0.1)).front
    assert np.column_stack(list(front.values.values())) == pytest.approx(front.points, abs=1e-6)
    if names[0] != names[1]:
        assert front.values[w] is front.values["w"]


@pytest.mark.parametrize("units", [(1, 1), (2.7, 3), (0.4, 9)])
def test_a_half_strip_whose_sides_come_from_a_solver(units):
    x = cp.Variable(2)
    rules = [cp.exp(x[0]) + cp.exp(-x[0]) <= 3, x[1] >= cp.exp(x[0])]
    result = sp.approximate(sp.from_cvxpy(rules, cp.multiply(units, x)), 0.02)
    along = np.linspace(-1, 1, 50) * np.arccosh(1.5)
    assert result.converged and result.outer.contains(np.c_[along, np.exp(along)] * units).all()
    assert result.outer.contains(np.c_[along, np.full(50, 1e9)] * units).all()


def test_a_sum_of_discs_whose_late_terms_are_tiny():
    turn, w = 0.3 * np.array([[0.6, -0.8], [0.8, 0.6]]), cp.Variable((70, 2))
    terms = np.hstack([np.linalg.matrix_power(turn, k) for k in range(70)])
    result = sp.approximate(sp.from_cvxpy([cp.norm(w, axis=1) <= 1], terms @ cp.vec(w, order="C")), 0.01)
    radii = np.linalg.norm(result.outer.vertices, axis=1)
    assert result.converged and 1 / 0.7 <= radii.min() <= radii.max() <= 1 / 0.7 + 0.01


def test_dynamics_in_the_textbook_form():
    steps, generator = 40, np.random.default_rng(3)
    rates = generator.normal(size=(10, 10))
    A, B = expm(0.3 * (rates - rates.T) - 0.05 * np.eye(10)), generator.normal(size=(10, 2))
    x, u = cp.Variable((steps + 1, 10)), cp.Variable((steps, 2))
    rules = [x[0] == 0, cp.norm(u, axis=1) <= 1, x[1:] == x[:-1] @ A.T + u @ B.T]
    result = sp.approximate(sp.from_cvxpy(rules, x[steps, :2]), 0.1)
    reach = sum(np.linalg.norm((np.linalg.matrix_power(A, k) @ B)[0]) for k in range(steps))
    assert result.converged and reach <= result.outer.support([1, 0]) <= reach + 0.1
