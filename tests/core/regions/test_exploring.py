"""The errors that need no vertices, judged by the closed forms of balls, boxes and simplices."""

import itertools
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from law import law
from scipy.optimize import linprog
from support import unit

import spectrapoly as sp
from spectrapoly.cli import main
from spectrapoly.core.regions.typical import TypicalTest

cp = pytest.importorskip("cvxpy")

FARTHEST = {
    "ball": lambda d: d / np.linalg.norm(d),
    "box": lambda d: np.where(d >= 0, 1.0, -1.0),
    "simplex": lambda d: np.eye(len(d))[np.argmax(d)] * (d.max() > 0),
    "flat simplex": lambda d: np.eye(len(d))[np.argmax(d)],
}
CONSTRAINTS = {
    "ball": lambda x: [cp.norm(x) <= 1],
    "box": lambda x: [x >= -1, x <= 1],
    "simplex": lambda x: [x >= 0, cp.sum(x) <= 1],
    "flat simplex": lambda x: [x >= 0, cp.sum(x) == 1],
}


def model(shape, k, units=1.0, shift=0.0):
    x = cp.Variable(k, name="x")
    return sp.from_cvxpy(CONSTRAINTS[shape](x), cp.multiply(units, x + shift))


def function(shape, k, asked=None):
    def best(direction):
        if asked is not None:
            asked.append(tuple(direction))
        return FARTHEST[shape](direction)

    return sp.from_support(best, k)


def in_pairs(random, count, k):
    return unit(random.standard_normal((count, k)) * random.permuted(np.tile(np.arange(k) < 2, (count, 1)), axis=1))


def errors(result, shape, directions, shift=0.0):
    """How far the cuts reach beyond the set, and the set beyond the points, by SciPy and in the result's scale."""
    true = np.array([d @ (FARTHEST[shape](d) + shift) for d in directions])
    lengths = np.linalg.norm(result.outer.A * result.scale, axis=1)
    rows, levels = result.outer.A * result.scale / lengths[:, None], result.outer.b / lengths
    upper = np.array([-linprog(-d, rows, levels, bounds=(None, None)).fun for d in directions])
    lower = (directions @ (result.region.points / result.scale).T).max(axis=1)
    assert min((upper - true).min(), (true - lower).min()) >= -1e-7
    return upper - lower


@pytest.mark.parametrize(
    ("shape", "k", "eps"),
    [("ball", 8, 0.1), ("ball", 12, 0.45), ("box", 12, 0.1), ("box", 30, 0.1), ("simplex", 30, 0.01)],
)
def test_every_pair_is_within_eps(shape, k, eps):
    result = sp.approximate(model(shape, k), eps, error="pairs")
    assert result.converged and result.audited and result.region.pair_error <= result.error <= eps
    assert errors(result, shape, in_pairs(np.random.default_rng(k), 60, k)).max() <= result.region.pair_error + 1e-7


@pytest.mark.parametrize(
    ("shape", "k", "eps"), [("ball", 8, 0.9), ("box", 8, 0.5), ("simplex", 12, 0.2), ("ball", 30, 4.3)]
)
def test_most_directions_are_within_eps(shape, k, eps):
    result = sp.approximate(function(shape, k), eps, error="typical", share=0.9)
    assert result.converged and "statistical" in str(result)
    gaps = errors(result, shape, unit(np.random.default_rng(k).standard_normal((150, k))))
    assert np.mean(gaps <= result.error + 1e-7) >= 0.9 - 3 * np.sqrt(0.09 / 150)


@law(quick=12, long=300)
@given(
    st.integers(0, 10**6), st.sampled_from(sorted(FARTHEST)), st.integers(1, 5), st.sampled_from(["pairs", "typical"])
)
def test_each_bound_holds_in_unequal_units(seed, shape, k, error):
    random = np.random.default_rng(seed)
    units, shift = 10.0 ** random.integers(-6, 10, k), random.normal(0, 5, k)
    result = sp.approximate(model(shape, k, units, shift), 0.3, scale=units, error=error)
    assert result.converged
    directions = in_pairs(random, 30, k) if error == "pairs" else unit(random.standard_normal((30, k)))
    is_within = errors(result, shape, directions, shift) <= result.error + 1e-7
    assert is_within.all() if error == "pairs" else is_within.mean() >= 0.75
    corners = result.outer.vertices / units - shift
    nearest = {"ball": lambda x: x / max(np.linalg.norm(x), 1), "box": lambda x: np.clip(x, -1, 1)}.get(shape)
    if nearest:
        assert max(np.linalg.norm(x - nearest(x)) for x in corners) <= result.eps


def test_an_unbounded_set_is_refused_with_its_open_direction():
    x = cp.Variable(3)
    for constraints in ([x >= 0, x[:2] <= 1], [cp.sum_squares(x[:2]) <= x[2]]):
        with pytest.raises(sp.InputError, match=r"open in the direction \(0, 0, 1\)"):
            sp.approximate(sp.from_cvxpy(constraints, x), 0.1, error="pairs")
    with pytest.raises(sp.EmptySetError):
        sp.approximate(sp.from_cvxpy([x >= 1, cp.sum(x) <= 1], x), 0.1, error="pairs")


@pytest.mark.parametrize(
    "request_",
    [{"error": "pair"}, {"share": 0.9}, {"error": "typical", "share": 95}, {"error": "pairs", "certify": True}],
)
def test_a_request_that_makes_no_sense_is_refused(request_):
    with pytest.raises(sp.InputError):
        sp.approximate(model("box", 3), 0.1, **request_)


def test_a_pencil_and_an_integer_hull_are_explored_too():
    pencil = sp.Spectrahedron(
        [np.eye(4), *(np.outer(np.eye(4)[0], e) + np.outer(e, np.eye(4)[0]) for e in np.eye(4)[1:])]
    )
    x = cp.Variable(4, integer=True)
    hull = sp.from_cvxpy([cp.abs(x) <= 1.5], x, integer_hull=True)
    for shape, convex in (("ball", pencil), ("box", hull)):
        result = sp.approximate(convex, 0.05, error="pairs")
        directions = in_pairs(np.random.default_rng(0), 40, convex.dimension)
        assert result.converged and errors(result, shape, directions).max() <= 0.05


@pytest.mark.parametrize(("error", "eps"), [("pairs", 0.1), ("typical", 0.25)])
def test_a_stopped_run_states_a_true_error_and_goes_on_without_a_repeated_solve(error, eps):
    asked = []
    half = sp.approximate(function("ball", 5, asked), eps, error=error, max_solves=50, checkpoint="half.json")
    assert not half.converged and eps < half.error < 2
    random = np.random.default_rng(0)
    directions = in_pairs(random, 40, 5) if error == "pairs" else unit(random.standard_normal((40, 5)))
    assert np.mean(errors(half, "ball", directions) <= half.error) >= (1 if error == "pairs" else 0.85)
    whole = sp.refine(sp.load("half.json"), best=lambda d: asked.append(tuple(d)) or FARTHEST["ball"](d))
    assert whole.converged and len(set(asked)) == len(asked)


def test_a_saved_result_has_no_vertices_and_keeps_its_kind_of_error():
    first = sp.approximate(model("ball", 7), 0.45, error="pairs")
    sp.save(first, "first.json")
    assert json.loads(Path("first.json").read_text())["outer"].keys() == {"A", "b"}
    loaded = sp.load("first.json")
    assert (loaded.error, loaded.eps) == (first.error, first.eps) and sp.verify(loaded).ok
    finer = sp.refine(loaded, 0.1)
    assert finer.converged and errors(finer, "ball", in_pairs(np.random.default_rng(0), 40, 7)).max() <= 0.1
    assert finer.stats.solves < sp.approximate(model("ball", 7), 0.1, error="pairs").stats.solves


@pytest.mark.parametrize("error", ["pairs", "typical"])
def test_verify_refutes_an_error_that_was_edited_and_a_cut_that_was_moved(error):
    sp.save(sp.approximate(model("ball", 4), 0.2, error=error), "result.json")
    data = json.loads(Path("result.json").read_text())
    Path("smaller.json").write_text(json.dumps(data | {"error": 0.05}))
    data["outer"]["b"][0] *= 0.8
    Path("moved.json").write_text(json.dumps(data))
    assert sp.verify(sp.load("smaller.json")).eps.status == "refuted"
    assert sp.verify(sp.load("moved.json")).containment.status == "refuted"


def test_refine_changes_the_kind_of_error():
    pairs = sp.refine(sp.approximate(model("ball", 3), 0.3), 0.05, error="pairs")
    assert pairs.converged and errors(pairs, "ball", in_pairs(np.random.default_rng(0), 30, 3)).max() <= 0.05
    vertices = sp.refine(pairs, 0.05, error="vertices")
    assert np.linalg.norm(vertices.outer.vertices, axis=1).max() <= 1 + vertices.eps <= 1.05


def test_an_executor_and_a_study_reach_the_same_error():
    with ThreadPoolExecutor(2) as pool:
        results = [sp.approximate(function("ball", 5), 0.1, error="pairs", executor=pool)]
    study = sp.Study(5, 0.1, scale=[1] * 5, error="pairs", path="study.json")
    while not study.done:
        for question in study.ask(32):
            study.tell(question.id, FARTHEST["ball"](question.direction))
    for result in [*results, sp.load("study.json")]:
        assert result.converged and errors(result, "ball", in_pairs(np.random.default_rng(0), 30, 5)).max() <= 0.1


def test_the_command_explores_and_writes_the_points(capsys):
    sp.save(model("box", 7), "box.json")
    assert main(["approximate", "box.json", "--eps", "0.1", "--error", "pairs", "-o", "points.csv"]) == 0
    assert "every pair" in capsys.readouterr().out
    points = np.loadtxt("points.csv", delimiter=",", skiprows=1)
    assert all(len(np.unique(np.sign(points[:, pair]), axis=0)) == 4 for pair in itertools.combinations(range(7), 2))


def test_a_run_that_stops_short_in_seven_coordinates_names_these_errors():
    assert 'error="pairs"' in str(sp.approximate(function("ball", 7), 0.01, max_solves=40))
    assert "pairs" not in str(sp.approximate(function("ball", 3), 0.01, max_solves=40))


@pytest.mark.parametrize("error", ["pairs", "typical"])
def test_a_looser_request_keeps_the_better_bound(error):
    fine = sp.approximate(model("ball", 3), 0.1, error=error)
    again = sp.refine(fine, 0.4)
    assert again.converged and again.error <= fine.error and again.requested[0] == 0.4


def test_a_typical_error_that_is_measured_in_no_time_is_loose_but_true():
    known = sp.approximate(function("ball", 3), 0.1, error="pairs").region._known
    hurried, full = (TypicalTest(3, 0.9, "a test").bound(known, seconds) for seconds in (-1, np.inf))
    assert full < 0.5 < hurried < 1  # the box about the ball reaches at most √3 - 1 beyond it
