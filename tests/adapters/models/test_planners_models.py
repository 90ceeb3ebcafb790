"""linopy and Pyomo models, near-optimal sets, and sums of named variables."""

from pathlib import Path

import numpy as np
import pytest
from support import same_rows

import spectrapoly as sp

pytestmark = pytest.mark.filterwarnings("ignore")

# Demand 10, each plant up to 8, cost wind + 2 gas + 4: the optimum is 16, and 25% allow 20.
NEAR_OPTIMAL = [[8, 2], [8, 4], [4, 6]]


def corners(convex):
    return sp.approximate(convex, 0).outer.vertices


@pytest.fixture
def linopy_plant():
    linopy, pandas = pytest.importorskip("linopy"), pytest.importorskip("pandas")
    model, kinds = linopy.Model(), pandas.Index(["wind", "coal", "gas"], name="kind")
    model.add_variables(name="removed")
    p = model.add_variables(0, 8, [kinds], name="p", mask=pandas.Series([True, False, True], kinds))
    one = model.add_variables(1, 1, name="one")
    model.remove_variables("removed")
    model.add_constraints(p.sum() >= 10, name="demand")
    model.add_objective((pandas.Series([1, 5, 2], kinds) * p).sum() + 4 * one)
    return model


def test_linopy_with_masked_and_removed_variables(linopy_plant):
    p = linopy_plant["p"]
    convex = sp.from_linopy(linopy_plant, [p.loc["wind"], p.loc["gas"]])
    assert convex.names == ("p[wind]", "p[gas]") and same_rows(corners(convex.near_optimal(0.25)), NEAR_OPTIMAL)
    assert sp.from_linopy(linopy_plant, {"P": 2 * p + 1, "all": p.sum()}).names == (
        "P[wind]",
        "P[coal]",
        "P[gas]",
        "all",
    )
    sp.save(
        sp.pareto_front(linopy_plant, {"cost": linopy_plant.objective, "gas": p.loc["gas"]}, 0, maximize="gas"),
        "f.json",
    )
    front = sp.load("f.json").front
    assert front.names == ("cost", "gas") and same_rows(front.points, [[16, 2], [22, 8]])
    assert np.array_equal(front.values[p], [[8, np.nan, 2], [2, np.nan, 8]], equal_nan=True)
    assert front.values["p[wind]"].tolist() == [8, 2]


def test_linopy_in_two_dimensions_with_scaling_and_integers():
    linopy, pandas = pytest.importorskip("linopy"), pytest.importorskip("pandas")
    model, rows, columns = linopy.Model(), pandas.Index(["a", "b"], name="r"), pandas.Index([1, 2, 3], name="c")
    upper = pandas.DataFrame([[1.5, 2.5, 3.5], [4.5, 5.5, 6.5]], rows, columns)
    x = model.add_variables(0, upper, name="x", integer=True)
    y = model.add_variables(0, 10, name="y", scaling=100.0)
    model.add_constraints(2 * y == x.loc["b", 2], scaling=1e-3)
    with pytest.raises(sp.InputError, match=r"x is integer.*integer_hull=True"):
        sp.from_linopy(model, [x])
    hull = sp.from_linopy(model, {"sum": x.sum("c"), "y": y}, integer_hull=True)
    assert sp.approximate(hull, 0).outer.support(np.eye(3)) == pytest.approx([6, 15, 2.5])


def test_what_linopy_holds_besides_is_refused_by_name(linopy_plant):
    model, p = linopy_plant, linopy_plant["p"]
    with pytest.raises(sp.InputError, match="quadratic"):
        sp.from_linopy(model, [(p * p).sum()])
    with pytest.raises(sp.InputError, match="another linopy model"):
        sp.from_linopy(model, [type(model)().add_variables(name="z")])
    switch = model.add_variables(binary=True, name="switch")
    model.add_indicator_constraints(switch, 1, 1 * p.loc["gas"], "<=", 1, name="curb")
    with pytest.raises(sp.InputError, match="curb is an indicator"):
        sp.from_linopy(model, [p], integer_hull=True)
    model.add_variables(1, 2, name="run", semi_continuous=True)
    with pytest.raises(sp.InputError, match="run is semicontinuous"):
        sp.from_linopy(model, [p], integer_hull=True)


@pytest.fixture
def pyo():
    return pytest.importorskip("pyomo.environ")


@pytest.fixture
def pyomo_plant(pyo):
    model = pyo.ConcreteModel()
    model.p = pyo.Var(["wind", "gas"], within=pyo.NonNegativeReals, bounds=(None, 8))
    model.price, model.base = pyo.Param(initialize=2, mutable=True), pyo.Var(initialize=3)
    model.base.fix()
    model.grid, model.off = pyo.Block(), pyo.Block()
    model.grid.demand = pyo.Constraint(expr=pyo.inequality(13, pyo.quicksum(model.p.values()) + model.base, 99))
    model.off.never = pyo.Constraint(expr=model.p["gas"] ** 2 <= 0)
    model.off.deactivate()
    model.gain = pyo.Objective(expr=-model.p["wind"] - model.price * model.p["gas"] - 4, sense=pyo.maximize)
    return model


def test_pyomo_with_blocks_parameters_and_a_fixed_variable(pyomo_plant):
    model = pyomo_plant
    convex = sp.from_pyomo(model, [model.p])
    assert convex.names == ("p[wind]", "p[gas]") and same_rows(corners(convex.near_optimal(0.25)), NEAR_OPTIMAL)
    front = sp.pareto_front(model, [model.gain, model.p["wind"]], 0).front
    assert front.names == ("gain", "p[wind]") and same_rows(front.points, [[-16, 8], [-22, 2]])
    assert front.values[model.p["gas"]].tolist() == [8, 2] and front.values["base"].tolist() == [3, 3]
    assert model.p["gas"].value is None


def test_what_pyomo_holds_besides_is_refused_by_name(pyo, pyomo_plant):
    from pyomo.gdp import Disjunction

    model = pyomo_plant
    for name, component in {
        "curved": pyo.Constraint(expr=model.p["gas"] * model.p["wind"] <= 1),
        "ordered": pyo.SOSConstraint(var=model.p, sos=1),
        "listed": pyo.Var(within=pyo.Set(initialize=[1, 4])),
        "units": pyo.Var(within=pyo.Binary),
        "either": Disjunction(expr=[[model.p["gas"] <= 1], [model.p["wind"] <= 1]]),
    }.items():
        model.add_component(name, component)
        with pytest.raises(sp.InputError, match=name):
            sp.from_pyomo(model, [model.p])
        model.del_component(name)
    with pytest.raises(sp.InputError, match="create_instance"):
        sp.from_pyomo(pyo.AbstractModel(), [1])


def test_near_optimal_for_cvxpy_and_picos():
    cp, picos = pytest.importorskip("cvxpy"), pytest.importorskip("picos")
    x, y = cp.Variable(2), picos.RealVariable("y", 2)
    other = picos.Problem()
    other += abs(y) <= 1
    other.minimize = 3 - y[0]
    own = cp.Problem(cp.Maximize(x[0] + 1), [cp.norm(x) <= 1])
    for convex in (sp.from_cvxpy(own, {"a": x[0], "b": x[1]}), sp.from_picos(other, y)):
        cap = sp.approximate(convex.near_optimal(0.25), 1e-5).outer
        assert cap.support([[-1, 0], [0, 1]]) == pytest.approx([-0.5, 0.75**0.5], abs=2e-5)
    with pytest.raises(sp.InputError, match="has no objective"):
        sp.from_cvxpy(own.constraints, x).near_optimal(0.1)
    with pytest.raises(sp.InputError, match="no optimum"):
        sp.from_cvxpy(cp.Problem(cp.Minimize(x[0]), [x <= 0]), x).near_optimal(0.1)


MPS = """NAME
ROWS
 N cost
 G demand
COLUMNS
 p[wind] cost 1 demand 1
 p[gas] cost 2 demand 1
RHS
 rhs cost -4 demand 10
BOUNDS
 UP b p[wind] 8
 UP b p[gas] 8
ENDATA
"""


def test_a_file_keeps_its_constant_and_names_sums():
    Path("plant.mps").write_text(MPS)
    plant = sp.read("plant.mps")
    assert same_rows(corners(plant.near_optimal(0.25)), NEAR_OPTIMAL)
    assert same_rows(corners(plant.near_optimal(0)), [[8, 2]])
    sp.save(plant.project(["p[gas]"]), "gas.json")
    assert same_rows(corners(sp.read("gas.json").near_optimal(0.25)), [[2], [6]])
    sums = plant.project({"all": ["p[*]", "p[g?s]"], "lead": {"p[wind]": 1, "p[gas]": -1}, "cost": "objective"})
    assert same_rows(corners(sums), [[10, 6, 16], [10, -6, 22], [16, 0, 28]])
    with pytest.raises(sp.InputError, match="unknown coordinates 'q\\*'"):
        plant.project({"none": "q*"})
