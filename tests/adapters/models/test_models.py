"""CVXPY, PICOS and SymPy in; constraints out; Pareto fronts."""

from fractions import Fraction

import numpy as np
import pytest
import sympy
from families import known
from scipy.optimize import milp
from support import SOLID, same_rows

import spectrapoly as sp

CIRCLE = SOLID["disc"][0][:40]
MATRIX = np.random.default_rng(0).standard_normal((3, 3, 2)) @ [1, 1j]


@pytest.fixture
def cp():
    return pytest.importorskip("cvxpy")


@pytest.fixture
def picos():
    return pytest.importorskip("picos")


def assert_encloses(result, support, directions=CIRCLE):
    assert result.converged
    assert (result.inner.support(directions) <= support + 1e-8).all()
    assert (support <= result.outer.support(directions) + 1e-8).all()


def assert_numerical_range(result, key):
    rotated = (CIRCLE @ [1, -1j])[:, None, None] * MATRIX
    assert_encloses(result, np.linalg.eigvalsh((rotated + rotated.conj().mT) / 2)[:, -1])
    for i, witness in enumerate(result.witnesses):
        state = result.values(i)[key]
        assert np.trace(MATRIX @ state) == pytest.approx(witness @ [1, 1j]) and np.linalg.eigvalsh(state)[0] > -1e-12


def test_cvxpy_hermitian_variable(cp):
    state = cp.Variable((3, 3), hermitian=True)
    z = cp.trace(MATRIX @ state)
    convex = sp.from_cvxpy([state >> 0, cp.trace(state) == 1], [cp.real(z), cp.imag(z)])
    assert_numerical_range(sp.approximate(convex, 0.05), state)


def test_picos_hermitian_variable(picos):
    state = picos.HermitianVariable("state", 3)
    z = (picos.Constant(MATRIX) * state).tr
    assert_numerical_range(
        sp.approximate(sp.from_picos([state >> 0, state.tr.real == 1], [z.real, z.imag]), 0.05), "state"
    )


def test_cvxpy_long_second_order_cone_and_matrix_variable(cp):
    x, weights = cp.Variable((4, 10), name="x"), np.random.default_rng(0).standard_normal((2, 4, 10))
    result = sp.approximate(sp.from_cvxpy([cp.norm(x, "fro") <= 1], [cp.sum(cp.multiply(w, x)) for w in weights]), 0.1)
    assert_encloses(result, np.linalg.norm(CIRCLE @ weights.reshape(2, -1), axis=1))
    assert (weights * result.values(3)[x]).sum(axis=(1, 2)) == pytest.approx(result.witnesses[3])
    sp.save(result, "result.json")
    assert sp.load("result.json").values(3)["x"] == pytest.approx(result.values(3)[x])


def test_cvxpy_unbounded_model_with_a_parameter(cp):
    x, height = cp.Variable(2), cp.Parameter(value=1.0)
    result = sp.approximate(sp.from_cvxpy([cp.power(x[0], 4) + height <= x[1]], x), 0.05)
    t = np.linspace(-20, 20, 400)
    assert (
        result.converged
        and result.outer.contains(np.c_[t, t**4 + 1]).all()
        and abs(result.outer.rays[:, 0]).max() <= 0.1
    )
    assert (result.witnesses[:, 0] ** 4 + 1 <= result.witnesses[:, 1] + 1e-9).all()


def test_picos_bounds_norms_and_problems(picos):
    u, problem = picos.RealVariable("u", 3, lower=0), picos.Problem()
    problem.add_list_of_constraints([abs(u) ** 2 <= 4, picos.Norm(u, 1) <= 9])
    assert_encloses(
        sp.approximate(sp.from_picos(problem, u[:2]), 0.02), 2 * np.linalg.norm(np.maximum(CIRCLE, 0), axis=1)
    )


def test_picos_exponential_and_large_rotated_cones(picos):
    u = picos.RealVariable("u", 2)
    outer = sp.approximate(sp.from_picos([picos.exp(u[0]) <= u[1], u[1] <= 2, u[0] >= -1], u), 1e-3).outer
    assert outer.support([[1, 0], [0, -1], [1, -1]]) == pytest.approx([np.log(2), -1 / np.e, -1], abs=1.5e-3)
    assert_encloses(sp.approximate(sp.from_picos([abs(u) ** 2 <= 1e18], u / 1e9), 0.01), 1)


def test_cvxpy_refusals_name_the_cause(cp):
    x = cp.Variable(3)
    for constraints, expression, cause in (
        ([], cp.Variable(2, integer=True, name="k"), "k is integer"),
        ([x[0] <= cp.Variable(boolean=True)], x, "boolean"),
        ([cp.square(x[0]) >= 1], x, "not convex"),
        ([], cp.square(x), "not affine"),
        ([x <= cp.Parameter()], x, "no value"),
        ([True], x, "constraints"),
    ):
        with pytest.raises(sp.InputError, match=cause):
            sp.from_cvxpy(constraints, expression)


def test_picos_refusals_name_the_cause(picos):
    with pytest.raises(sp.InputError, match="k is integer"):
        sp.from_picos([], picos.IntegerVariable("k", 2))


def test_sympy_keeps_rationals():
    x, y = sympy.symbols("x y")
    third = sympy.Rational(1, 3)
    point = sp.from_sympy(sympy.Matrix([[x - third, y], [y, third - x]]), [x, y])
    assert sp.approximate(point, 0.1, certify=True).outer.vertices.tolist() == [[Fraction(1, 3), 0]]
    disc = sp.from_sympy(sympy.Matrix([[1, x + sympy.I * y], [x - sympy.I * y, 1]]), [x, y])
    assert_encloses(sp.approximate(disc, 0.05), 1)
    with pytest.raises(sp.InputError, match=r"entry \[0, 0\]"):
        sp.from_sympy(sympy.Matrix([[x * y]]), [x, y])


@pytest.mark.parametrize("n", [2, 3])
def test_pareto_front_of_a_ball_has_a_hausdorff_bound(cp, n):
    x = cp.Variable(n)
    front = sp.pareto_front([cp.norm(x - 1) <= 1], x, 0.03)
    assert front.delta == 0 and same_rows(front.outer.rays, np.eye(n)) and sp.verify(front).ok
    assert np.linalg.norm(np.minimum(front.outer.vertices - 1, 0), axis=1).max() <= 1 + front.eps <= 1.03
    assert sp.measures.hausdorff(front.outer, front.inner) <= 0.03
    for vertex in front.inner.vertices:
        decision = front.values(vertex)[x]
        assert np.linalg.norm(decision - 1) <= 1 + 1e-9 and (decision <= vertex + 1e-9).all()


def test_pareto_front_with_quadratic_objectives(cp):
    """‖x‖² and ‖x - e‖² with ‖e‖ = 1 trade off along √f + √g = 1."""
    x, t = cp.Variable(25), np.linspace(0, 1, 200)
    front = sp.pareto_front([], [cp.sum_squares(x), cp.Minimize(cp.sum_squares(x - 0.2))], 0.01)
    assert front.delta == 0 and front.outer.contains(np.c_[t**2, (1 - t) ** 2], 1e-9).all()
    assert (np.sqrt(front.witnesses).sum(axis=1) >= 1 - 1e-9).all() and front.eps <= 0.01


def test_pareto_front_that_is_not_bounded_below_gets_a_delta(cp):
    x = cp.Variable()
    front = sp.pareto_front([], [x, cp.square(x)], 0.05, 0.1)
    assert front.converged and 0 < front.delta <= 0.1 and front.outer.contains([-100, 1e4])


def test_pareto_front_of_a_set_with_another_cone():
    rays = np.array([[0.96, 0.28], [0.28, 0.96]])
    front = sp.pareto_front(known("disc"), np.eye(2), 0.01, cone=rays)
    assert front.delta == 0 and same_rows(front.outer.rays, rays)
    assert_encloses(front, 1, CIRCLE[(CIRCLE @ rays.T < 0).all(axis=1)])
    with pytest.raises(sp.InputError, match="interior"):
        sp.pareto_front(known("disc"), np.eye(2), 0.01, cone=rays[:1])


def test_pareto_front_from_picos(picos):
    u = picos.RealVariable("u", 2)
    front = sp.pareto_front([], [abs(u), abs(u - [3, 4])], 0.01)
    assert same_rows(front.outer.vertices, [[0, 5], [5, 0]], 1e-3)


@pytest.fixture
def triangle():
    return sp.polyhedron(vertices=[[0, 0], [4, 1], [1, 3]])


def test_to_cvxpy(cp, triangle):
    x = cp.Variable(2)
    assert cp.Problem(cp.Maximize(cp.sum(x)), sp.to_cvxpy(triangle, x)).solve(cp.CLARABEL) == pytest.approx(5)


def test_to_picos(picos, triangle):
    x, problem = picos.RealVariable("x", 2), picos.Problem()
    problem.add_list_of_constraints(sp.to_picos(triangle, x))
    problem.set_objective("max", picos.sum(x))
    problem.solve(solver="cvxopt")
    assert problem.value == pytest.approx(5)


def test_to_scipy(triangle):
    assert milp([-1, -1], constraints=sp.to_scipy(triangle)).fun == pytest.approx(-5)


def test_to_cdd(triangle):
    cdd, gmp = pytest.importorskip("cdd"), pytest.importorskip("cdd.gmp")
    generators = cdd.copy_generators(cdd.polyhedron_from_matrix(sp.to_cdd(triangle))).array
    assert same_rows(np.array(generators)[:, 1:], triangle.vertices)
    outer = sp.approximate(known("disc"), 0.2, certify=True).outer
    generators = gmp.copy_generators(gmp.polyhedron_from_matrix(sp.to_cdd(outer))).array
    assert sorted(row[1:] for row in generators) == sorted(outer.vertices.tolist())
