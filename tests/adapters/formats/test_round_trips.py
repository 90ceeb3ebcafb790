"""Models that PuLP, Pyomo, Gurobi and GLPK write to files. What is read back has the optima of the model itself."""

import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from law import law
from scipy.optimize import Bounds, LinearConstraint, milp

import spectrapoly as sp

NAMES = (
    *("x", "y2", "e1", "E", "flow[0,a]", "north-south", "a.b", "a/b", "cost(3)", "$cash", "p#1", "größe"),
    *("gen", "bin", "end", "st", "min", "free", "inf", "bounds", "general", "binary", "RHS", "MARKER", "nan"),
)
LIMIT = 9  # a row keeps each variable within this, so that a wrong infinite bound shows as a finite value


@dataclass
class Model:
    """Optimise costs · x + constant, subject to low ≤ matrix · x ≤ high and lower ≤ x ≤ upper."""

    names: list
    is_integer: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    matrix: np.ndarray
    low: np.ndarray
    high: np.ndarray
    costs: np.ndarray
    constant: float
    sense: str

    def columns(self):
        """The name, the kind and the bounds of each variable, with None for an infinite one."""
        for name, is_integer, *ends in zip(self.names, self.is_integer, self.lower, self.upper, strict=True):
            kind = "continuous" if not is_integer else "binary" if ends == [0, 1] else "integer"
            yield name, kind, *map(finite_or_none, ends)

    def rows(self, variables):
        for row, low, high in zip(self.matrix, self.low, self.high, strict=True):
            yield combination(row, variables), finite_or_none(low), finite_or_none(high)

    def support(self, direction):
        rows, bounds = LinearConstraint(self.matrix, self.low, self.high), Bounds(self.lower, self.upper)
        options = {"mip_rel_gap": 0, "presolve": False}
        return -milp(-direction, constraints=rows, bounds=bounds, integrality=self.is_integer, options=options).fun


def finite_or_none(end):
    return float(end) if np.isfinite(end) else None


def combination(factors, variables):
    return sum(float(factor) * variable for factor, variable in zip(factors, variables, strict=True) if factor)


@st.composite
def models(draw):
    """Each has a planted solution."""
    names = draw(st.lists(st.sampled_from(NAMES), min_size=2, max_size=4, unique=True))
    random, n = np.random.default_rng(draw(st.integers(0, 2**32))), len(names)
    ends = [(0, np.inf), (0, 1), (-np.inf, np.inf), (-np.inf, -2), (-np.inf, 3), (2, np.inf), (-4, -1), (0, 5), (3, 3)]
    lower, upper = random.choice(ends, n).T
    planted = np.clip(random.integers(-3, 4, n), lower, upper)
    matrix = random.integers(-30, 31, (3, n)) / 10 * (random.random((3, n)) < 0.7)
    matrix = matrix[matrix.any(axis=1)]
    room = random.choice([(0, 0), (-np.inf, 2.5), (-1.5, np.inf), (-0.7, 4.1)], len(matrix), p=[0.1, 0.3, 0.3, 0.3])
    low, high = (matrix @ planted + room.T).round(1)
    rows = np.vstack([matrix, np.eye(n)]), np.r_[low, [-LIMIT] * n], np.r_[high, [LIMIT] * n]
    costs, constant = random.choice([-2.5, -1, 1, 0.3, 40], n), float(random.choice([0, -7.5, 12]))
    return Model(names, random.random(n) < 0.5, lower, upper, *rows, costs, constant, random.choice(["min", "max"]))


def by_pulp(model, path):
    """Each writer returns the names that it has given the variables."""
    pulp = pytest.importorskip("pulp")
    problem = pulp.LpProblem("plan", pulp.LpMaximize if model.sense == "max" else pulp.LpMinimize)
    make = getattr(problem, "add_variable", pulp.LpVariable)
    variables = [
        make(name, low, high, "Continuous" if kind == "continuous" else "Integer")
        for name, kind, low, high in model.columns()
    ]
    problem += combination(model.costs, variables) + model.constant
    for body, low, high in model.rows(variables):
        if low == high:
            problem += body == low
        if low != high and low is not None:
            problem += body >= low
        if low != high and high is not None:
            problem += body <= high
    (problem.writeLP if path.suffix == ".lp" else problem.writeMPS)(str(path))
    return [variable.name for variable in variables]


def by_pyomo(model, path):
    pyo = pytest.importorskip("pyomo.environ")
    block, variables = pyo.ConcreteModel(), []
    for name, kind, low, high in model.columns():
        domain = {"continuous": pyo.Reals, "integer": pyo.Integers, "binary": pyo.Binary}[kind]
        variables.append(pyo.Var(domain=domain, bounds=(low, high)))
        block.add_component(name, variables[-1])
    sense = pyo.maximize if model.sense == "max" else pyo.minimize
    block.aim = pyo.Objective(expr=combination(model.costs, variables) + model.constant, sense=sense)
    block.rows = pyo.ConstraintList()
    for body, low, high in model.rows(variables):
        block.rows.add((low, body, high))
    _, key = block.write(str(path), io_options={"symbolic_solver_labels": True})
    return [block.solutions.symbol_map[key].byObject[id(variable)] for variable in variables]


def by_gurobi(model, path):
    gurobipy = pytest.importorskip("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as problem:
        variables = [
            problem.addVar(low, high, vtype=kind[0].upper(), name=name)
            for (name, kind, *_), low, high in zip(model.columns(), model.lower, model.upper, strict=True)
        ]
        problem.setObjective(combination(model.costs, variables) + model.constant, -1 if model.sense == "max" else 1)
        for body, low, high in model.rows(variables):
            if low is None or high is None:
                problem.addConstr(body <= high if low is None else body >= low)
            else:
                problem.addRange(body, low, high)
        problem.write(str(path))
    return model.names


def by_glpk(model, path):
    """glpsol gets the model in its own format, which keeps all of it."""
    if shutil.which("glpsol") is None:
        pytest.skip("glpsol is not installed")

    def ends(low, high):
        kind = (
            "s" if low == high else {(0, 0): "f", (1, 0): "l", (0, 1): "u", (1, 1): "d"}[low > -np.inf, high < np.inf]
        )
        return " ".join([kind, *dict.fromkeys(str(end) for end in (low, high) if np.isfinite(end))])

    lines = [f"p mip {model.sense} {len(model.matrix)} {len(model.names)} {np.count_nonzero(model.matrix)}"]
    lines += [f"i {i} {ends(*pair)}" for i, pair in enumerate(zip(model.low, model.high, strict=True), 1)]
    for j, (name, is_integer) in enumerate(zip(model.names, model.is_integer, strict=True)):
        lines.append(f"j {j + 1} {'i' if is_integer else 'c'} {ends(model.lower[j], model.upper[j])}")
        lines += [f"n j {j + 1} {name}"] if name.isascii() and name[0] != "$" else []
        lines.append(f"a 0 {j + 1} {model.costs[j]}")
    lines += [f"a {i + 1} {j + 1} {model.matrix[i, j]}" for i, j in np.argwhere(model.matrix)]
    Path("model.glp").write_text("\n".join([*lines, f"a 0 0 {model.constant}", "e", ""]))
    flag = {"model.lp": "--wlp", "model.mps": "--wfreemps", "fixed.mps": "--wmps"}[path.name]
    subprocess.run(["glpsol", "--glp", "model.glp", "--check", flag, path], check=True, capture_output=True)
    return model.names


@pytest.mark.parametrize(
    ("write", "name"),
    [(write, name) for write in (by_pulp, by_pyomo, by_gurobi, by_glpk) for name in ("model.lp", "model.mps")]
    + [(by_glpk, "fixed.mps")],
)
@law(quick=8, long=100)
@given(model=models())
def test_a_file_has_the_optima_of_its_model(write, name, model):
    """PuLP leaves the objective's constant out of its files, and GLPK leaves the sense out of an MPS file."""
    written_names = write(model, Path(name))
    convex = sp.read(name, integer_hull=True)
    assert convex.sense == ("min" if write is by_glpk and name.endswith("mps") else model.sense)
    constant = 0 if write is by_pulp else model.constant
    expected = [model.support(sign * model.costs) + sign * constant for sign in (1, -1)]
    assert convex.project(["objective"]).support([[1], [-1]]) == pytest.approx(expected, abs=1e-5)
    for axis, written in zip(np.eye(len(model.names)), written_names, strict=True):
        if written in convex.names:
            found = convex.project([convex.names.index(written)]).support([[1], [-1]])
            assert found == pytest.approx([model.support(axis), model.support(-axis)], abs=1e-5)
        else:
            assert write in (by_glpk, by_gurobi), "only these replace a name without telling"
