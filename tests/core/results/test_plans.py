"""From a near-optimal set to a plan: budgets, convex objectives, the cheapest decision, and its way into the model."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from law import law
from scipy.optimize import linprog, minimize_scalar

import spectrapoly as sp

cp = pytest.importorskip("cvxpy")


def dispatch(seed, unit=1.0):
    """Three plants over six hours: the problem, the capacities, and the least cost at given capacities by SciPy."""
    rng = np.random.default_rng(seed)
    demand, output = rng.uniform(50, 100, 6), np.c_[rng.uniform(0.1, 1, (6, 2)), np.ones(6)]
    capital, running = rng.uniform(1, 3, 3), np.array([0.0, 0.1, 1.5])
    size, power = cp.Variable(3, nonneg=True, name="size"), cp.Variable((6, 3), nonneg=True, name="power")
    constraints = [cp.sum(power, axis=1) == demand, power <= output @ cp.diag(size)]
    problem = cp.Problem(cp.Minimize(unit * (capital @ size + cp.sum(power @ running) + 40)), constraints)

    def least_cost(first_two=None):
        limits = np.c_[-(output[:, :, None] * np.eye(3)).reshape(18, 3), np.eye(18)]
        balance = np.c_[np.zeros((6, 3)), np.kron(np.eye(6), np.ones(3))]
        fixed = [(0, None)] * 2 if first_two is None else [(value, value) for value in first_two]
        costs, bounds = np.r_[capital, np.tile(running, 6)], fixed + [(0, None)] * 19
        return unit * (linprog(costs, limits, np.zeros(18), balance, demand, bounds).fun + 40)

    return problem, size, least_cost


@law(quick=8, long=200)
@given(st.integers(0, 10**6), st.integers(-6, 9), st.booleans())
def test_the_cheapest_plan_keeps_the_design_and_has_the_least_cost(seed, decade, is_on_the_boundary):
    problem, size, least_cost = dispatch(seed, 10.0**decade)
    designs = sp.from_cvxpy(problem, size[:2]).near_optimal(0.1)
    assert designs.optimum == pytest.approx(least_cost(), rel=1e-8)
    result = sp.approximate(designs, 0.05, scale="auto")
    design = result.witnesses[0] if is_on_the_boundary else result.witnesses.mean(axis=0)
    sp.assign(result.values(design, cheapest=True), problem)
    assert size.value[:2] == pytest.approx(design, abs=1e-7)
    assert max(np.max(constraint.violation()) for constraint in problem.constraints) < 1e-7
    assert problem.objective.value == pytest.approx(least_cost(design), rel=1e-7)


def test_a_budget_takes_no_solve_and_gives_the_set_of_its_share(monkeypatch):
    problem, size, least_cost = dispatch(1)
    convex = sp.from_cvxpy(problem, size[:2])
    by_share = convex.near_optimal(0.1)
    with monkeypatch.context() as patch:
        patch.setattr(sp.SDPOracle, "solve_each", None)
        by_budget = convex.near_optimal(budget=1.1 * least_cost())
    assert by_budget.optimum is None and by_share.project([0]).optimum == by_share.optimum
    directions = np.random.default_rng(0).normal(size=(10, 2))
    assert by_budget.support(directions) == pytest.approx(by_share.support(directions), abs=1e-5)
    with pytest.raises(sp.EmptySetError):
        sp.approximate(convex.near_optimal(budget=0.9 * least_cost()), 1)


@pytest.mark.parametrize("arguments", [{}, {"share": 0.1, "budget": 3}, {"budget": np.nan}, {"budget": "much"}])
def test_a_share_or_a_budget_is_needed(arguments):
    problem, size, _ = dispatch(1)
    with pytest.raises(sp.InputError):
        sp.from_cvxpy(problem, size).near_optimal(**arguments)


def bowl(library, sign, unit):
    """The objective ±unit · (10 + (x - 3)² + (x - 3)(y - 1) + (y - 1)² + 2 h²), with x, y and h in [-9, 9]."""

    def cost(x, y, h):
        return sign * unit * (x * x + x * y + y * y + 2 * h * h - 7 * x - 5 * y + 23)

    if library == "cvxpy":
        v, matrix = cp.Variable(3), np.array([[1, 0.5, 0], [0.5, 1, 0], [0, 0, 2]])
        value = unit * (10 + cp.quad_form(v - np.array([3, 1, 0]), matrix))
        problem = cp.Problem(cp.Minimize(value) if sign > 0 else cp.Maximize(-value), [cp.abs(v) <= 9])
        return sp.from_cvxpy(problem, v[:2]), problem, lambda: problem.objective.value
    if library == "pyomo":
        pyo = pytest.importorskip("pyomo.environ")
        m = pyo.ConcreteModel()
        m.v = pyo.Var(range(3), bounds=(-9, 9))
        m.cost = pyo.Objective(expr=cost(m.v[0], m.v[1], m.v[2]), sense=pyo.minimize if sign > 0 else pyo.maximize)
        return sp.from_pyomo(m, [m.v[0], m.v[1]]), m, m.cost
    m = pytest.importorskip("linopy").Model()
    x, y, h, one = (
        m.add_variables(*ends, name=name) for name, ends in zip("xyh1", [(-9, 9)] * 3 + [(1, 1)], strict=True)
    )
    terms = x * x + x * y + y * y + 2 * h * h - 7 * x - 5 * y + 23 * one  # its objective takes no constant
    m.add_objective(sign * unit * terms, sense="min" if sign > 0 else "max")
    return sp.from_linopy(m, [x, y]), m, lambda: m.objective.value


@pytest.mark.parametrize(("sign", "unit"), [(1, 1.0), (-1, 1e6), (1, 1e-4)])
@pytest.mark.parametrize("library", ["cvxpy", "pyomo", "linopy"])
def test_a_convex_objective_serves_as_a_linear_one_does(library, sign, unit):
    convex, model, objective = bowl(library, sign, unit)
    assert len(sp.approximate(convex, 0).outer.b) == 4  # the objective is no part of the set
    ellipse = convex.near_optimal(0.3)
    assert ellipse.optimum == pytest.approx(sign * 10 * unit, rel=1e-5)
    result = sp.approximate(ellipse, 1e-3)
    directions, inverse = np.random.default_rng(0).normal(size=(20, 2)), np.linalg.inv([[1, 0.5], [0.5, 1]])
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    truth = directions @ [3, 1] + np.sqrt(3 * np.einsum("ij,jk,ik->i", directions, inverse, directions))
    excess = result.outer.support(directions) - truth
    assert excess.min() >= -1e-9 and excess.max() <= 1.1e-3
    for each in (result, sp.approximate(convex, 0.1)):
        sp.assign(each.values([4, 1], cheapest=True), model)
        assert objective() == pytest.approx(sign * 11 * unit, rel=1e-5)


def test_a_convex_objective_of_picos():
    picos = pytest.importorskip("picos")
    x, problem = picos.RealVariable("x", 2), picos.Problem()
    problem += x[0] >= 2
    problem.minimize = abs(x)
    cap = sp.from_picos(problem, x).near_optimal(0.25)
    assert cap.optimum == pytest.approx(2, abs=1e-5) and cap.support([0, 1]) == pytest.approx(1.5, abs=1e-4)


def test_a_convex_objective_follows_its_variables_into_a_product():
    x, y = cp.Variable(name="x"), cp.Variable(2, name="y")
    own = sp.from_cvxpy(cp.Problem(cp.Minimize(cp.square(x - 3)), [x >= 0]), x)
    both = sp.from_cvxpy([cp.norm(y) <= 1], y).product(own).near_optimal(budget=4)
    assert both.support([[0, 0, 1], [0, 0, -1], [1, 0, 0]]) == pytest.approx([5, -1, 1], abs=1e-4)


def test_a_convex_objective_is_refused_where_it_may_have_changed_or_is_none():
    x, level = cp.Variable(), cp.Parameter(value=1.0)
    convex = sp.from_cvxpy(cp.Problem(cp.Minimize(cp.square(x - level)), [x >= 0]), x)
    with pytest.raises(sp.InputError, match="copy"):
        pickle.loads(pickle.dumps(convex)).near_optimal(budget=1)
    level.value = 2.0
    with pytest.raises(sp.InputError, match="has changed"):
        convex.near_optimal(budget=1)
    with pytest.raises(sp.InputError, match="convex"):
        sp.from_cvxpy(cp.Problem(cp.Maximize(cp.square(x)), [x >= 0]), x).near_optimal(budget=1)


def test_a_saved_result_gives_the_cheapest_plan_too():
    problem, size, least_cost = dispatch(2)
    sp.save(sp.approximate(sp.from_cvxpy(problem, size[:2]).near_optimal(0.1), 0.05, scale="auto"), "designs.json")
    result = sp.load("designs.json")
    design = result.witnesses.mean(axis=0)
    sp.assign(result.values(design, cheapest=True), problem)
    assert problem.objective.value == pytest.approx(least_cost(design), rel=1e-7)


def test_the_cheapest_plan_of_an_integer_model_is_whole():
    units, backup = cp.Variable(integer=True, name="units"), cp.Variable(2, integer=True, name="backup")
    constraints = [units >= 0, backup >= 0, 3 * units + backup @ np.array([2, 5]) >= 13]
    problem = cp.Problem(cp.Minimize(4 * units + backup @ np.array([3, 6])), constraints)
    result = sp.approximate(sp.from_cvxpy(problem, units, integer_hull=True).near_optimal(budget=30), 0)
    sp.assign(result.values([0], cheapest=True), problem)
    assert units.value == 0 and problem.objective.value == 18


def test_a_decision_that_does_not_fit_changes_nothing():
    x, y = cp.Variable(2, name="x"), cp.Variable(name="y")
    front = sp.pareto_front([cp.norm(x) <= 1], x).front
    with pytest.raises(sp.InputError, match="no value for the variable y"):
        sp.assign(front.choose().values, [cp.norm(x) <= y])
    with pytest.raises(sp.InputError, match="one decision"):
        sp.assign(front.values, [cp.norm(x) <= 1])
    assert x.value is None


@pytest.mark.parametrize("hours", [96, 168])
def test_the_optimum_of_a_quadratic_cost_in_euros(hours):
    wind, demand = 0.4 + 0.3 * np.sin(np.arange(hours) / 11), 5000 + 900 * np.sin(np.arange(hours) * np.pi / 12)
    size, gas = cp.Variable(nonneg=True), cp.Variable(hours, nonneg=True)
    cost = 125e3 * size + 8760 / hours * (80 * cp.sum(gas) + 0.004 * cp.sum_squares(gas))

    def least_cost(turbines):
        burnt = np.maximum(demand - turbines * wind, 0)
        return 125e3 * turbines + 8760 / hours * (80 * burnt.sum() + 0.004 * burnt @ burnt)

    designs = sp.from_cvxpy(cp.Problem(cp.Minimize(cost), [size * wind + gas >= demand]), size).near_optimal(0.05)
    assert designs.optimum == pytest.approx(minimize_scalar(least_cost, bounds=(0, 1e5)).fun, rel=1e-6)


def test_a_decision_of_two_models_with_the_same_names_goes_into_neither():
    pyo = pytest.importorskip("pyomo.environ")
    years = [pyo.ConcreteModel(), pyo.ConcreteModel()]
    for year, wind in zip(years, (0.5, 0.2), strict=True):
        year.size, year.power = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(1, None))
        year.weather = pyo.Constraint(expr=year.power <= wind * year.size)
    first, second = (sp.from_pyomo(year, [year.size]) for year in years)
    with pytest.raises(sp.InputError, match="several variables"):
        sp.assign(sp.approximate(first.intersection(second), 0).values([8]), years[1])
