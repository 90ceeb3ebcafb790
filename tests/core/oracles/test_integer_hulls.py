"""Convex hulls of mixed-integer linear models, against enumeration."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial import ConvexHull
from support import ROOT, same_rows, through_cvxpy

import spectrapoly as sp
from spectrapoly import cli

cp = pytest.importorskip("cvxpy")


class Knapsack:
    def __init__(self, objectives, items, seed):
        rng = np.random.default_rng(seed)
        self.gains, self.weights = rng.integers(1, 60, (objectives, items)), rng.integers(1, 30, items)
        self.x = cp.Variable(items, boolean=True, name="x")
        self.room = self.weights.sum() // 2
        self.constraints = [self.weights @ self.x <= self.room]
        choices = np.array(list(itertools.product([0, 1], repeat=items)))
        self.points = np.unique(choices[choices @ self.weights <= self.room] @ self.gains.T, axis=0)

    def front(self, eps, **options):
        objectives = [cp.Maximize(gain @ self.x) for gain in self.gains]
        return sp.pareto_front(self.constraints, objectives, eps, integer_hull=True, **options)

    def extreme_supported(self):
        """The efficient points that no mixture of the others is as good as."""
        points = self.points[ConvexHull(self.points).vertices]
        points = points[[(points >= point).all(axis=1).sum() == 1 for point in points]]

        def is_matched(i):
            others = np.delete(points, i, axis=0)
            return len(others) and linprog(0 * others[:, 0], -others.T, -points[i], [1 + 0 * others[:, 0]], [1]).success

        return points[[not is_matched(i) for i in range(len(points))]]

    def assert_feasible(self, x):
        assert np.isin(x, (0, 1)).all() and (x @ self.weights <= self.room).all()


@pytest.mark.parametrize(("objectives", "seed"), list(itertools.product((2, 3, 4), range(4))))
def test_eps_0_gives_the_extreme_supported_points(objectives, seed):
    model = Knapsack(objectives, 11, seed)
    result = model.front(0)
    assert result.converged and not result.audited and not result.perturbation
    assert same_rows(result.front.points, model.extreme_supported(), 0)
    model.assert_feasible(result.front.values[model.x])
    assert np.array_equal(result.front.values["x"] @ model.gains.T, result.front.points)


@pytest.mark.parametrize("solver", ["gurobi", "highs", "scipy"])
def test_through_cvxpy(solver):
    model = Knapsack(3, 11, 7)
    assert same_rows(model.front(0, **through_cvxpy(solver)).front.points, model.extreme_supported(), 0)


def test_a_solver_without_bounds_is_refused():
    with pytest.raises(sp.InputError, match="no bounds for integer variables"):
        Knapsack(2, 4, 0).front(0, oracle="clarabel")


@pytest.mark.parametrize("eps", [0, 0.5, 60])
def test_a_gap_costs_eps_and_not_truth(eps):
    model = Knapsack(2, 16, 3)
    result = model.front(eps, oracle="highs", config={"oracles": {"highs": {"mip_rel_gap": 0.2, "presolve": "off"}}})
    assert result.outer.contains(-model.points).all() and result.converged == (eps == 60)
    assert result.converged or "gap" in result.reason
    assert sp.measures.excess(result.outer, sp.polyhedron(vertices=-model.points, rays=np.eye(2))) <= result.eps
    model.assert_feasible(result.front.values["x"])


def test_values_are_never_mixtures_also_from_a_file():
    model = Knapsack(3, 10, 0)
    hull = sp.from_cvxpy(model.constraints, model.gains @ model.x, integer_hull=True)
    sp.save(sp.approximate(hull, 10, max_solves=20), "hull.json")
    result = sp.refine(sp.load("hull.json"))
    assert result.converged and not result.audited and result.outer.contains(model.points).all()
    for point in [*range(len(result.witnesses)), result.witnesses.mean(axis=0)]:
        model.assert_feasible(result.values(point)["x"])
    report = sp.verify(result)
    assert (report.containment.status, report.eps.status, report.inner.status) == ("undecided", "holds", "holds")


@pytest.mark.parametrize("big", [10, 1e6, 1e8])
def test_a_fixed_cost_behind_a_big_m(big):
    """Nearly whole is not whole: a switch of 1e-6 would let 1e-6 · big through for nothing."""
    output, bought, built = cp.Variable(nonneg=True), cp.Variable(nonneg=True), cp.Variable(boolean=True)
    constraints = [output <= big * built, output + bought == 0.7]
    result = sp.pareto_front(constraints, [5 * built + output, bought], 0, integer_hull=True)
    assert result.converged and same_rows(result.front.points, [[0, 0.7], [5.7, 0]])


def test_unbounded_flat_and_empty_hulls():
    z = cp.Variable(2, integer=True)

    def hull(*constraints):
        return sp.approximate(sp.from_cvxpy(list(constraints), z, integer_hull=True), 0).outer

    wedge = hull(z >= 0, 2 * z[0] + 2 * z[1] >= 3, z[1] <= z[0])
    assert same_rows(wedge.vertices, [[1, 1], [2, 0]]) and same_rows(wedge.rays, [[1, 0], [0.5**0.5] * 2])
    assert same_rows(hull(2 * z[0] + 3 * z[1] == 12, z >= 0.5 - np.array([0, 1])).vertices, [[3, 2], [6, 0]])
    strip = hull(2 * z[0] - 2 * z[1] <= 3, z[0] - z[1] >= -0.5)
    assert len(strip.lines) == 1 and strip.support([[1, -1], [-1, 1]]) == pytest.approx([1, 0], abs=1e-9)
    with pytest.raises(sp.EmptySetError, match="no integer solution exists, which is not verified"):
        hull(z >= 0.2, z <= 0.8)


def test_picos_and_refusals():
    picos = pytest.importorskip("picos")
    a, b = picos.IntegerVariable("a", lower=0), picos.BinaryVariable("b")
    hull = sp.from_picos([2 * a + 3 * b <= 5.5], {"A": a, "B": b}, integer_hull=True)
    assert hull.names == ("A", "B") and same_rows(
        sp.approximate(hull, 0).outer.vertices, [[0, 0], [2, 0], [1, 1], [0, 1]]
    )
    z = cp.Variable(2, integer=True)
    with pytest.raises(sp.InputError, match="integer_hull=True"):
        sp.from_cvxpy([z <= 1], z)
    with pytest.raises(sp.InputError, match="mixed-integer linear"):
        sp.from_cvxpy([cp.norm(z) <= 3], z, integer_hull=True)
    with pytest.raises(sp.InputError, match="part of an integer hull"):
        hull.intersection(hull)
    x = cp.Variable(2)
    assert sp.approximate(sp.from_cvxpy([cp.norm(x) <= 1], x, integer_hull=True), 0.1).audited


PLANT = """Minimize
 cost: 3 wind_a + 4 wind_b + 2 gas + 100
Subject To
 demand: 2 wind_a + 2 wind_b + gas >= 9
Bounds
 wind_a <= 2
 gas <= 3
General
 wind_a wind_b
End
"""


def test_a_file_with_its_constant_its_sums_and_the_command(capsys):
    """The optimum is 116, so 2% allow 118.32. Without the constant they would allow next to nothing."""
    Path("plant.lp").write_text(PLANT)
    assert cli.main(["approximate", "plant.lp"]) == 2 and "--integer-hull" in capsys.readouterr().err
    flags = ["--integer-hull", "--eps", "0", "-o", "r.json"]
    assert cli.main(["approximate", "plant.lp", "--near-optimal", "0.02", "--project", "wind=wind_*,gas", *flags]) == 0
    result = sp.load("r.json")
    assert result.set.names == ("wind", "gas") and not result.audited
    assert same_rows(result.outer.vertices, [[3, 3], [4, 1], [5, 0], [5, 0.16], [4, 2.16]], 1e-8)
    assert result.values([3, 3])["wind_a"] in (1, 2)
    assert cli.main(["front", "plant.lp", "--objectives", "objective,gas", *flags]) == 0
    assert same_rows(sp.load("r.json").front.points, [[116, 1], [118, 0]])
    sp.save(sp.read("plant.lp", integer_hull=True), "plant.cbf")
    sp.save(sp.read("plant.cbf", integer_hull=True), "plant.json")
    again = sp.read("plant.json").near_optimal(0.02).project({"wind": ["wind_a", "wind_b"], "gas": {"gas": 1}})
    assert same_rows(sp.approximate(again, 0).outer.vertices, result.outer.vertices)


@pytest.mark.parametrize("marks", [{"intcon": [2]}, {"integrality": [0, 1]}])
def test_integer_marks_of_arrays(marks):
    np.savez("model.npz", A=[[1, 1]], b=[1.5], lb=[0, 0], **marks)
    corners = sp.approximate(sp.read("model.npz", integer_hull=True), 0).outer.vertices
    assert same_rows(corners, [[0, 0], [1.5, 0], [0.5, 1], [0, 1]])


def test_saved_files_of_version_5():
    """The solutions of 2 a + 3 b ≤ 7 with the objective a + 5, and a quarter of the disc from a function."""
    hull = sp.load(ROOT / "tests" / "saved" / "v5-trusted-integers.json")
    assert hull.values([3, 0])["x[a]"] == 3 and not hull.audited
    assert same_rows(sp.approximate(hull.set.near_optimal(0.125), 0).outer.vertices, [[2, 0], [3, 0], [2, 1]])
    front = sp.load(ROOT / "tests" / "saved" / "v5-trusted-function.json").front
    assert np.sin(front.values["angle"]) == pytest.approx(front.points[:, 0]) and set(front.values["Label"]) == {"a"}
