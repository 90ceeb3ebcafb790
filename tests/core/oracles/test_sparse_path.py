"""Models with closed forms, with the dense reduction switched off."""

import numpy as np
import pytest
from families import known
from support import FACTS, METHODS, assert_guarantee, same_rows, unit
from turned_sets import generate

import spectrapoly as sp
from spectrapoly.core.oracles.pencil.embedding import PencilEmbedding
from spectrapoly.core.strategies import selection

cp = pytest.importorskip("cvxpy")

ANGLES = np.linspace(0, 2 * np.pi, 200)
CIRCLE = np.c_[np.cos(ANGLES), np.sin(ANGLES)]
DOWNWARDS = CIRCLE[(CIRCLE < -1e-3).all(axis=1)]
UNITS = [1.7e-9, 1.7e-3, 1.7, 1.7e4, 1.7e9]


@pytest.fixture(autouse=True)
def sparse_only(monkeypatch):
    monkeypatch.setattr(selection, "_is_pencil", lambda convex: False)
    monkeypatch.setattr(selection, "has_dense_form", lambda convex: False)
    monkeypatch.setattr(PencilEmbedding, "of", None)


def assert_support(result, directions, truth):
    """The true support function is that of the outer polyhedron, less at most eps, and not below the witnesses'."""
    rounding = 1e-12 * abs(truth).max()
    excess = result.outer.support(directions) - truth
    assert result.converged and excess.min() >= -rounding and excess.max() <= result.eps + rounding
    assert ((directions @ result.witnesses.T).max(axis=1) <= truth + rounding).all()


@pytest.mark.parametrize("name", FACTS)
def test_known_sets(name):
    result = sp.approximate(known(name), {"far_small_disc": 1e-5, "needle": 1e-3}.get(name, 0.2), 0.2)
    assert result.converged
    assert_guarantee(result, name)


@pytest.mark.parametrize("name", ["hyperbola_parabola", "psd_cone", "flat_disc", "cylinder", "hidden_wedge"])
def test_known_sets_by_the_published_method(name):
    result = sp.approximate(known(name), 0.2, 0.2, method="truncation")
    assert result.converged and sp.verify(result).ok
    assert_guarantee(result, name)


INTERVALS = {  # name -> the constraints on x for the unit s, and the ends in multiples of s
    "square": (lambda x, s: [cp.square(x) <= s**2], (-1, 1)),
    "inverse": (lambda x, s: [cp.inv_pos(x) <= 1 / s], (1, np.inf)),
    "root": (lambda x, s: [cp.sqrt(x) >= s**0.5], (1, np.inf)),
    "fourth power": (lambda x, s: [cp.power(x, 4) <= s**4], (-1, 1)),
    "power cone": (lambda x, s: [cp.PowCone3D(s**4, 1, x, 0.25)], (-1, 1)),
    "logarithm": (lambda x, s: [cp.log(x) >= np.log(s)], (1, np.inf)),
    "entropy": (lambda x, s: [cp.rel_entr(x, s) <= 0], (0, 1)),
    "matrix": (lambda x, s: [cp.bmat([[s**2, x], [x, 1]]) >> 0], (-1, 1)),
    "tiny coefficient": (lambda x, s: [x >= 0, (y := cp.Variable()) >= 0, x / s + y <= 1], (0, 1)),
    "far bound": (lambda x, s: [cp.square(x) <= s**2, x <= 1e14 * s], (-1, 1)),
}


@pytest.mark.parametrize("s", UNITS)
@pytest.mark.parametrize("name", INTERVALS)
def test_intervals_in_any_unit(name, s):
    x, (constraints, (low, high)) = cp.Variable(), INTERVALS[name]
    result = sp.approximate(sp.from_cvxpy(constraints(x, s), x), 1e-5 * s)
    assert result.outer.bounded == (high < np.inf)
    ends = np.array([-low, high])
    assert_support(result, np.array([[-1], [1]])[ends < np.inf], s * ends[ends < np.inf])


@pytest.mark.parametrize("s", UNITS)
def test_ellipse_in_mixed_units(s):
    x = cp.Variable(2)
    result = sp.approximate(sp.from_cvxpy([cp.sum_squares(cp.multiply(x, [1 / s, s])) <= 1], x), max(s, 1 / s) / 100)
    assert_support(result, CIRCLE, np.hypot(CIRCLE[:, 0] * s, CIRCLE[:, 1] / s))
    assert result.outer.contains(CIRCLE * [s, 1 / s], 1e-9 * min(s, 1 / s)).all()


@pytest.mark.parametrize("shift", [1e3, 1e6, 1e9])
def test_small_disc_far_away(shift):
    x = cp.Variable(2)
    result = sp.approximate(sp.from_cvxpy([cp.sum_squares(x - shift) <= 1], x), 0.05)
    assert result.converged and np.linalg.norm(result.witnesses - shift, axis=1).max() <= 1 + 1e-15 * shift
    assert result.outer.contains(CIRCLE + shift, 1e-15 * shift).all()


@pytest.mark.parametrize("s", UNITS)
def test_fronts_in_any_unit(s):
    x, (a, b) = cp.Variable(), DOWNWARDS.T
    squares = sp.pareto_front([], [cp.square(x - s), cp.square(x)], 1e-3 * s**2)
    assert_support(squares, DOWNWARDS, s**2 * a * b / (a + b))
    asymptotes = sp.pareto_front([], [x, s**2 * cp.inv_pos(x)], 0.01 * s)
    assert_support(asymptotes, DOWNWARDS, -2 * s * np.sqrt(a * b))
    for front in (squares, asymptotes):
        assert front.delta == 0 and sorted(front.outer.rays.tolist()) == [[0, 1], [1, 0]]


@pytest.mark.parametrize("s", UNITS)
def test_parabola_and_exponential_in_any_unit(s):
    x, y, t = cp.Variable(), cp.Variable(), np.linspace(-30, 30, 301)
    for curve, constraint, left in ((np.square, cp.square(x) <= s * y, 0), (np.exp, s * cp.exp(x / s) <= y, -1)):
        result = sp.approximate(sp.from_cvxpy([constraint], [x, y]), 0.05 * s, 0.2)
        assert result.converged and result.outer.contains(s * np.c_[t, curve(t)], 1e-11 * s).all()
        assert (curve(result.witnesses[:, 0] / s) <= result.witnesses[:, 1] / s + 1e-12).all()
        rays = unit(result.outer.rays)
        receding = np.c_[rays[:, 0].clip(left, 0), rays[:, 1].clip(0)]
        assert np.linalg.norm(rays - receding, axis=1).max() <= result.delta + 1e-12


x, y, v = cp.Variable(), cp.Variable(), cp.Variable(3)
SHAPES = {  # name -> the constraints, the coordinates, and the vertices, rays and number of lines
    "no constraint": ([], [x, y], [[0, 0]], [], 2),
    "point": ([x == 1, y == 2], [x, y], [[1, 2]], [], 0),
    "line": ([x + y == 1], [x, y], [[0.5, 0.5]], [], 1),
    "strip": ([cp.square(x - y) <= 1], [x, y], [[0.5, -0.5], [-0.5, 0.5]], [], 1),
    "line in the limit": ([cp.square(x) <= y], [x], [[0]], [], 1),
    "open end": ([cp.exp(x) <= y], [y], [[0]], [[1]], 0),
    "half-plane": ([cp.exp(x) <= 1], [x, y], [[0, 0]], [[-1, 0]], 1),
    "constant": ([cp.exp(x) <= 1], [x, cp.Constant(3)], [[0, 3]], [[-1, 0]], 0),
    "apex": ([cp.norm(v) <= 0], v, [[0, 0, 0]], [], 0),
    "tangent": ([cp.norm(v) <= 1, v[2] >= 1], v, [[0, 0, 1]], [], 0),
    "hidden equations": ([x + y >= 1, x + y <= 1, x >= 0, y >= 0], [x, y], [[1, 0], [0, 1]], [], 0),
    "entropy on a face": (
        [v >= 0, cp.sum(v) <= 1, v[0] >= 1, cp.sum(cp.entr(v)) >= y],
        [v[1], y],
        [[0, 0]],
        [[0, -1]],
        0,
    ),
    "triangle": ([x >= 0, y >= 0, x + y <= 1], [x, y], [[0, 0], [1, 0], [0, 1]], [], 0),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", SHAPES)
def test_flat_images_lines_and_closures(name, method):
    constraints, coordinates, vertices, rays, lines = SHAPES[name]
    result = sp.approximate(sp.from_cvxpy(constraints, coordinates), 1e-4, method=method)
    assert result.converged and same_rows(result.outer.rays, rays) and len(result.outer.lines) == lines
    if (name, method) != ("triangle", "truncation"):  # that method keeps its first cuts
        assert same_rows(result.outer.vertices, vertices, 1e-6)
    for variable, value in result.values(0).items():
        variable.value = value
    assert all(np.max(constraint.violation()) <= 1e-12 for constraint in constraints)
    for variable in (x, y, v):
        variable.value = None


@pytest.mark.parametrize(
    "constraints",
    [
        [x == 1, x == 2],
        [cp.log(x) >= 0, x <= 0.5],
        [cp.exp(x) <= 0],
        [cp.bmat([[0, 1], [1, x]]) >> 0],
        [cp.square(x) <= 1e14, x >= 1.01e7],
        [cp.square(x) <= 1e-14, x >= 1.01e-7],
    ],
)
def test_empty_sets(constraints):
    with pytest.raises(sp.EmptySetError):
        sp.approximate(sp.from_cvxpy(constraints, x), 0.1)


def test_parabola_far_out_is_not_empty():
    result = sp.approximate(sp.from_cvxpy([cp.square(x) <= y, x >= 1e7], y), 1e9)
    assert_support(result, np.array([[-1]]), np.array([-1e14]))


def test_delta_on_the_exponential_cone():
    """The distance of a ray from the cone is found by a plain solve."""
    result = sp.approximate(sp.from_cvxpy([cp.ExpCone(*(v - 1))], v), 0.01, 0.1)
    assert result.converged and same_rows(result.outer.vertices, [[1, 1, 1]])
    rays = unit(np.random.default_rng(0).dirichlet(np.full(len(result.outer.rays), 0.2), 20) @ result.outer.rays)
    nearest = cp.Variable(rays.shape)
    cp.Problem(cp.Minimize(cp.sum_squares(nearest - rays)), [cp.ExpCone(*nearest.T)]).solve(cp.CLARABEL)
    assert 0.01 < np.linalg.norm(nearest.value - rays, axis=1).max() <= result.delta
    t = np.linspace(-20, 20, 200)
    assert result.outer.contains(1 + np.c_[t, 1 + 0 * t, np.exp(t)], 1e-9).all()


def test_recession_cone_of_a_closure():
    """The lifted cone forces x = 0, but the image of x² ≤ s, |x| ≤ y recedes along the whole wedge."""
    cone = sp.recession_cone(sp.from_cvxpy([cp.square(x) <= v[0], cp.abs(x) <= y], [x, y]), 0.01).outer
    assert same_rows(cone.rays, unit(np.array([[1, 1], [-1, 1]])), 1e-6) and abs(cone.vertices).max() < 1e-9


@pytest.mark.parametrize("seed", [133, 366])
def test_rounding_proves_no_face(seed):
    """Behind a float congruence, a flat set looks empty and a paraboloid bounded. The set-up must hand these on."""
    case = generate(seed)
    with pytest.raises(sp.NumericalError, match="change of rank"):
        sp.approximate(case.convex, case.eps, case.delta)


def test_most_vertices_need_no_solve_of_their_own():
    result = sp.approximate(sp.from_cvxpy([cp.norm(v) <= 1], v), 0.02)
    assert result.stats.solves < len(result.outer.vertices) and result.outer.b.min() >= 1
    for i, witness in enumerate(result.witnesses):
        assert result.values(i)[v] == pytest.approx(witness, abs=1e-12) and np.linalg.norm(witness) <= 1
