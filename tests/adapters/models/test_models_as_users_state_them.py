"""Features of Pyomo, linopy and CVXPY that are easily misread. Each gives the model's own set, or an InputError."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import ArpackNoConvergence
from support import same_rows

import spectrapoly as sp


@pytest.fixture
def pyo():
    return pytest.importorskip("pyomo.environ")


@pytest.fixture
def cp():
    return pytest.importorskip("cvxpy")


@pytest.fixture
def plant(pyo):
    """A row holds the output at 3, below its own bound."""
    model = pyo.ConcreteModel()
    model.output = pyo.Var(bounds=(0, 50))
    model.limit = pyo.Constraint(expr=model.output <= 3)
    return model


def ends(convex):
    return (convex.support([[-1], [1]]) * [-1, 1]).tolist()


def test_a_block_of_the_kernel():
    kernel = pytest.importorskip("pyomo.kernel")
    model = kernel.block()
    model.units = kernel.variable_dict({key: kernel.variable(lb=0, domain_type=kernel.IntegerSet) for key in "ab"})
    a, b = model.units.values()
    model.parts = kernel.block_list([kernel.block(), kernel.block()])
    model.parts[0].room = kernel.matrix_constraint(np.array([[2, 3]]), ub=7, x=[a, b])
    model.parts[1].closed = kernel.constraint(a <= 0)
    model.parts[1].deactivate()
    model.gain = kernel.objective(a + kernel.parameter(2) * b, sense=kernel.maximize)
    hull = sp.from_pyomo(model, [model.units], integer_hull=True)
    assert hull.names == ("units[a]", "units[b]")
    assert same_rows(sp.approximate(hull, 0).outer.vertices, [[0, 0], [3, 0], [2, 1], [0, 2]])
    front = sp.pareto_front(model, [model.gain, a], eps=0, integer_hull=True).front
    assert same_rows(front.points, [[4, 0]]) and front.values["units[b]"].tolist() == [2]
    model.choice = kernel.sos1([a, b])
    with pytest.raises(sp.InputError, match="SOS choice"):
        sp.from_pyomo(model, [a], integer_hull=True)


def test_slices_references_and_iterators_of_pyomo(pyo):
    model = pyo.ConcreteModel()
    model.flow = pyo.Var(["in", "out"], [1, 2], bounds=lambda _, way, hour: (hour, hour + (way == "in")))
    model.late_first = pyo.Reference([model.flow["in", 2], model.flow["in", 1]])
    sliced = sp.from_pyomo(model, {"in": model.flow["in", :]})
    assert sliced.names == ("in[1]", "in[2]") and sliced.support([1, -1]) == pytest.approx(0, abs=1e-9)
    values = sp.approximate(sliced, 0).values([1, 3])
    assert (values["late_first[0]"], values["late_first[1]"]) == (3, 1)
    assert sp.from_pyomo(model, model.flow.values()).dimension == 4


def test_a_variable_of_a_clones_original_is_refused(plant):
    with pytest.raises(sp.InputError, match="output belongs to another model"):
        sp.from_pyomo(plant.clone(), [plant.output])


def test_the_round_off_of_fixed_values_leaves_the_set_as_it_is(pyo, plant):
    plant.share = pyo.Var(range(3))
    for variable, value in zip(plant.share.values(), (0.1, 0.7, 0.8), strict=True):
        variable.fix(value)
    plant.total = pyo.Constraint(expr=plant.share[0] + plant.share[1] - plant.share[2] == 0)
    assert ends(sp.from_pyomo(plant, [plant.output])) == pytest.approx([0, 3])
    plant.share[2].fix(0.8 + 1e-9)
    with pytest.raises(sp.EmptySetError):
        sp.approximate(sp.from_pyomo(plant, [plant.output]), 0.1)


def test_parameters_that_are_not_finite(pyo, plant):
    plant.most = pyo.Param(initialize=np.inf, mutable=True, within=pyo.Any)
    plant.idle = pyo.Constraint(expr=plant.output - plant.most <= 0)
    assert ends(sp.from_pyomo(plant, [plant.output])) == pytest.approx([0, 3])
    plant.most = np.nan
    with pytest.raises(sp.InputError, match="constraint idle"):
        sp.from_pyomo(plant, [plant.output])


def test_an_sos_in_suffixes_is_refused(pyo, plant):
    plant.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    plant.sosno[plant.output] = 1
    with pytest.raises(sp.InputError, match="SOS"):
        sp.from_pyomo(plant, [plant.output])


def test_updated_constraints_and_fixed_integers_of_linopy():
    linopy, xr = pytest.importorskip("linopy"), pytest.importorskip("xarray")
    limits = xr.DataArray([[1, 2, 3], [4, 5, 6]], coords={"site": ["a", "b"], "hour": [0, 1, 2]})
    model = linopy.Model()
    axes = [limits.get_index("site"), limits.get_index("hour")]
    old, new = model.add_variables(0, coords=axes, name="old"), model.add_variables(0, coords=axes[::-1], name="new")
    model.add_variables(binary=True, name="on").fix(1)
    cap = model.add_constraints(old <= limits, name="cap")
    cap.update(lhs=1 * new)
    assert ends(sp.from_linopy(model, [new.loc[2, "a"]])) == pytest.approx([0, 3])
    cap.update(coeffs=4)
    assert ends(sp.from_linopy(model, [new.loc[0, "b"]])) == pytest.approx([0, 1])


@pytest.mark.parametrize("unit", [1e-9, 1e-14])
def test_a_quadratic_form_in_small_units(cp, unit):
    """On x² + x y + y² ≤ 3, y reaches 2."""
    x = cp.Variable(2)
    for matrix in ([[1, 1], [0, 1]], [[1, 0.5], [0.5, 1]]):
        ellipse = sp.from_cvxpy([cp.quad_form(x, unit * np.array(matrix)) <= 3 * unit], [x[1]])
        assert ends(ellipse) == pytest.approx([-2, 2], rel=1e-5)
    with pytest.raises(sp.InputError, match=r"indefinite|not convex"):
        sp.from_cvxpy([cp.quad_form(x, unit * np.diag([1, -0.01])) <= unit], x)


def test_a_form_whose_definiteness_arpack_cannot_tell(cp, monkeypatch):
    def fail(*_, **__):
        raise ArpackNoConvergence("no convergence", np.zeros(0), np.zeros(0))

    monkeypatch.setattr(sparse.linalg, "eigsh", fail)
    x, matrix = cp.Variable(2), sparse.csc_array([[1.0, 2], [2, 5]])
    assert ends(sp.from_cvxpy([cp.quad_form(x, matrix) <= 1], [x[1]])) == pytest.approx([-1, 1], rel=1e-5)


def test_an_expectation_value_is_real_and_an_entry_is_not(cp):
    state, spin = cp.Variable((2, 2), hermitian=True), np.array([[1, 1 - 1j], [1 + 1j, -1]])
    constraints = [state >> 0, cp.trace(state) == 1]
    assert ends(sp.from_cvxpy(constraints, cp.trace(spin @ state))) == pytest.approx([-(3**0.5), 3**0.5], rel=1e-5)
    with pytest.raises(sp.InputError, match="complex"):
        sp.from_cvxpy(constraints, state[0, 1])


def test_an_exception_of_the_modelling_library_is_an_input_error(cp, monkeypatch):
    x = cp.Variable()
    monkeypatch.setattr(cp.Problem, "get_problem_data", lambda *_, **__: {}["key"])
    with pytest.raises(sp.InputError, match="KeyError") as raised:
        sp.from_cvxpy([x <= 1], x)
    assert isinstance(raised.value.__cause__, KeyError)


def test_a_part_of_a_linopy_variable_does_not_get_the_values_of_the_whole():
    linopy, pd = pytest.importorskip("linopy"), pytest.importorskip("pandas")
    model, sizes = linopy.Model(), pd.Series([1.0, 5.0], pd.Index(["wind", "gas"], name="kind"))
    size = model.add_variables(sizes, sizes + 1, name="size")
    values = sp.approximate(sp.from_linopy(model, [size]), 0).values([1, 5])
    assert values[size].tolist() == [1, 5]
    for part in (size.loc["gas"], size.loc[["gas", "wind"]]):
        with pytest.raises(KeyError, match="part of the variable size"):
            values[part]
