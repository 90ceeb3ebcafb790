"""Starts from kept vertices save pivots and change no answer. The choice of solver follows from counts of pivots."""

import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pytest
from support import unit

import spectrapoly as sp
from spectrapoly.adapters.oracles import choice, highs
from spectrapoly.adapters.oracles.allowance import Account, Allowance
from spectrapoly.adapters.oracles.clarabel import Clarabel
from spectrapoly.core.oracles.linear.slater_points import SlaterPoints
from spectrapoly.core.ports.vertices import KeptVertices, Vertex
from spectrapoly.core.sets.convex import lift_of, with_lift

cp = pytest.importorskip("cvxpy")
DIRECTIONS = unit(np.random.default_rng(0).normal(size=(8, 3)))


def capacity_model(hours=120):
    """Constraints, the cost, three capacities and the fuel of wind, sun, a store and gas that meet a load."""
    rng, hour = np.random.default_rng(1), np.arange(hours)
    wind = np.clip(0.4 + 0.1 * np.convolve(rng.normal(size=hours + 5), np.ones(6), "valid"), 0, 1)
    sun = np.maximum(np.sin(hour * np.pi / 12), 0).round(3)
    sizes, level, gas = (cp.Variable(count, nonneg=True) for count in (3, hours, hours))
    charge = cp.Variable(hours)
    constraints = [
        wind * sizes[0] + sun * sizes[1] + gas - charge >= 1 + 0.3 * rng.random(hours),
        level == 0.99 * level[np.roll(hour, 1)] + charge,
        level <= 6 * sizes[2],
        charge <= sizes[2],
    ]
    fuel = cp.sum(gas) / hours
    return constraints, np.array([3.0, 1.5, 1.0]) @ sizes + 12 * fuel, sizes, fuel


@pytest.fixture
def region():
    constraints, cost, sizes, _ = capacity_model()
    return sp.from_cvxpy(cp.Problem(cp.Minimize(cost), constraints), sizes).near_optimal(0.05)


@pytest.fixture(scope="module")
def supports():
    """Those of the near-optimal capacities, each by a cold solve."""
    constraints, cost, sizes, _ = capacity_model()
    budget = cost <= 1.05 * cp.Problem(cp.Minimize(cost), constraints).solve(cp.HIGHS)
    return np.array([cp.Problem(cp.Maximize(d @ sizes), [*constraints, budget]).solve(cp.HIGHS) for d in DIRECTIONS])


@pytest.fixture
def pivots(monkeypatch):
    """Those of each of HiGHS's solves from now on."""
    counts, solve = [], highs._Model.solve

    def counted(model, *arguments):
        solution = solve(model, *arguments)
        counts.append(model._pivots)
        return solution

    monkeypatch.setattr(highs._Model, "solve", counted)
    return counts


def assert_right(result, supports):
    gaps = result.outer.support(DIRECTIONS) - supports
    assert result.converged and gaps.min() >= -1e-6 and gaps.max() <= result.eps + 1e-6


def with_start(convex, start):
    return with_lift(convex, replace(lift_of(convex), warm_start=start))


def test_the_best_kept_vertex_saves_pivots(region, supports, pivots, monkeypatch):
    directions = np.vstack([DIRECTIONS, DIRECTIONS + 0.05, DIRECTIONS - 0.05])
    values = [region.support(direction) for direction in directions]
    from_the_best = sum(pivots)
    monkeypatch.setattr(KeptVertices, "add", lambda *_: None)
    pivots.clear()
    cold = with_start(region, None)
    assert [cold.support(direction) for direction in directions] == pytest.approx(values, abs=1e-7)
    assert values[: len(supports)] == pytest.approx(supports, abs=1e-6)
    assert from_the_best < 0.6 * sum(pivots)


@pytest.mark.parametrize(
    "changed",
    [lambda s: s, lambda s: s.add_cone([[0, 0, 1]]), lambda s: pickle.loads(pickle.dumps(s))],
    ids=["as it is", "with further rows and variables", "pickled"],
)
def test_the_optimum_is_the_first_vertex(changed, pivots):
    """The least cost within the budget is the optimum again, so it takes no pivot."""
    constraints, cost, sizes, _ = capacity_model()
    convex = sp.from_cvxpy(cp.Problem(cp.Minimize(cost), constraints), cp.hstack([cost, sizes[0], sizes[1]]))
    changed(convex.near_optimal(0.05)).support([-1, 0, 0])
    assert pivots[0] > 100 and pivots[1:] == [0]


@pytest.mark.parametrize("fault", ["singular", "too small", "too many rows"])
def test_a_wrong_start_changes_no_answer(region, supports, fault):
    start = lift_of(region).warm_start
    wrong = {
        "singular": {"is_basic": np.random.default_rng(2).permutation(start.vertex.is_basic)},
        "too small": {"is_basic": np.zeros_like(start.vertex.is_basic)},
        "too many rows": {"is_active": np.tile(start.vertex.is_active, 2)},
    }
    misled = with_start(region, replace(start, vertex=replace(start.vertex, **wrong[fault])))
    assert_right(sp.approximate(misled, 0.05), supports)


def test_a_start_that_further_constraints_cut_off(region):
    limit = (region.support([1, 0, 0]) + 9 * -region.support([-1, 0, 0])) / 10
    half_space = sp.polyhedron(A=[[1, 0, 0]], b=[limit])
    warm, cold = (each.intersection(half_space).support(DIRECTIONS) for each in (region, with_start(region, None)))
    assert warm == pytest.approx(cold, abs=1e-7)


def test_a_run_leaves_nothing_behind_that_changes_the_next(region):
    first, second = (sp.approximate(region, 0.05) for _ in range(2))
    assert np.array_equal(first.outer.vertices, second.outer.vertices)


def test_the_optimum_leaves_no_model_of_the_solver_behind():
    constraints, cost, sizes, _ = capacity_model()
    convex = sp.from_cvxpy(cp.Problem(cp.Minimize(cost), constraints), sizes)
    before = set(highs._cache.models)
    convex.near_optimal(0.05)
    assert set(highs._cache.models) <= before


def test_workers_on_threads(region, supports):
    with ThreadPoolExecutor(2) as threads:
        assert_right(sp.approximate(region, 0.05, executor=threads), supports)


def test_workers_in_processes_pass_their_vertices_on(region, supports, monkeypatch):
    kept, add = set(), KeptVertices.add  # the first solves are a batch, so only workers find their vertices
    monkeypatch.setattr(KeptVertices, "add", lambda vertices, vertex: (kept.add(vertex), add(vertices, vertex)))
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert_right(sp.approximate(region, 0.05, executor=pool), supports)
    assert len(kept) >= 2


def test_only_so_many_vertices_are_kept_and_one_in_use_stays():
    vertices, none = KeptVertices(), np.zeros(1, dtype=bool)
    for value in range(1000):
        vertices.add(Vertex(np.array([float(value)]), none, none))
        assert vertices.best(np.array([-1.0])).point == 0
    assert len(vertices._kept) == 128 and vertices.best(np.array([1.0])).point == 999


def test_an_allowance_carries_over_and_counts_sparse_pivots_for_less():
    dense, thin = (Vertex(np.zeros(1), np.ones(1, dtype=bool), np.arange(100) < active) for active in (60, 25))
    account = Account(Allowance(at_first=50, for_each_solve=10, cold_pivots_per_row=2), rows=100)
    assert [account.limit(start) for start in (None, dense, thin)] == [200, 60, 120]
    account.charge(None, dense, 199)
    account.charge(dense, dense, 4)
    assert not account.has_run_out and account.limit(dense) == 66
    account.charge(thin, dense, 70)
    assert account.has_run_out


def test_clarabel_takes_over_once_the_allowance_is_used_up(region, supports, pivots, monkeypatch):
    monkeypatch.setattr(choice, "_MANY_ROWS", 100)
    monkeypatch.setattr(choice, "_ALLOWANCE", Allowance(150, 10, 0))
    refines, solve = [], Clarabel.solve

    def recorded(oracle, problem):
        refines.append(oracle.options.get("iterative_refinement_enable", True))
        return solve(oracle, problem)

    monkeypatch.setattr(Clarabel, "solve", recorded)
    result = sp.approximate(region, 0.05)
    assert_right(result, supports)
    assert sum(pivots) <= 2 * (150 + 10 * len(pivots)) and not any(refines)
    assert result.stats.solves == len(pivots) + len(refines)
    assert np.array_equal(sp.approximate(region, 0.05).outer.vertices, result.outer.vertices)


def test_a_front_has_a_dual_slater_point_however_small_a_weight(monkeypatch):
    monkeypatch.setattr(choice, "_MANY_ROWS", 100)
    monkeypatch.setattr(choice, "_ALLOWANCE", Allowance(5, 0, 0))
    found, dual = [], SlaterPoints.dual
    monkeypatch.setattr(SlaterPoints, "dual", lambda *given: found.append(dual(*given)) or found[-1])
    constraints, cost, _, fuel = capacity_model()
    front = sp.pareto_front(constraints, [1e9 * cost, 1e7 * fuel], 0.01, scale="auto")
    assert front.converged and found and all(slater is not None for slater in found)
    for weight in (1, 10, 100):
        direction = -np.array([1e-9, weight * 1e-7])
        least = cp.Problem(cp.Minimize(cost + weight * fuel), constraints).solve(cp.HIGHS)
        assert -1e-6 <= front.outer.support(direction) + least <= front.eps * np.linalg.norm(direction * front.scale)
