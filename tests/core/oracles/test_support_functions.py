"""Sets from a function that optimises a direction, against closed forms."""

import itertools
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support import same_rows, unit

import spectrapoly as sp
from spectrapoly import cli


def ball(direction):
    return direction


class Recorded:
    def __init__(self, best):
        self.best, self.directions = best, []

    def __call__(self, direction):
        self.directions.append(direction.copy())
        return self.best(direction)


def best_of(points):
    return lambda direction: points[np.argmax(points @ direction)]


def assert_about_the_ball(result, radius=1.0):
    assert (result.outer.b >= radius * np.linalg.norm(result.outer.A, axis=1) * (1 - 1e-12)).all()
    assert np.linalg.norm(result.outer.vertices, axis=1).max() <= radius + result.eps * result.scale.max()
    assert np.linalg.norm(result.witnesses, axis=1).max() <= radius * (1 + 1e-12)


def test_the_ball_takes_few_calls_and_says_that_it_is_not_audited():
    best = Recorded(ball)
    result = sp.approximate(sp.from_support(best, 3), 0.02)
    assert result.converged and len(best.directions) == result.stats.solves <= 550
    assert len(np.unique(best.directions, axis=0)) == len(best.directions)
    assert_about_the_ball(result)
    assert not result.audited and not result.summary()["audited"] and "support function" in repr(result)
    report = sp.verify(result)
    assert not report.ok and not report.refuted and "support function" in report.containment.detail
    assert sp.verify(result, exact=True).containment.status == "not provable"
    with pytest.raises(sp.InputError, match=r"no certificate.*support function"):
        sp.approximate(result.set, 0.1, certify=True)


@pytest.mark.parametrize("seed", range(8))
def test_ellipsoids_in_any_units(seed):
    rng = np.random.default_rng(seed)
    k = 1 + seed % 4
    units = 10.0 ** rng.uniform(-9, 9, k)
    shape, centre = units[:, None] * rng.standard_normal((k, k)), units * rng.normal(0, 100, k)
    result = sp.approximate(sp.from_support(lambda d: centre + shape @ unit(d @ shape), k), 0.05, scale="auto")
    reach = np.linalg.norm(result.outer.A @ shape, axis=1)
    assert result.converged and (result.outer.b - result.outer.A @ centre >= reach * (1 - 1e-9)).all()
    assert np.linalg.norm(np.linalg.solve(shape, (result.witnesses - centre).T), axis=0).max() <= 1 + 1e-6
    assert result.scale == pytest.approx(2 * np.linalg.norm(shape, axis=1), rel=0.01)


@pytest.mark.parametrize(
    "points", [np.eye(3), np.array([[1.0, 2.0]]), np.array(list(itertools.product([0.0, 1.0], repeat=4)))]
)
def test_a_polytope_comes_back_whole_even_if_it_is_flat(points):
    result = sp.approximate(sp.from_support(best_of(points), points.shape[1]), 0)
    assert result.converged and same_rows(result.outer.vertices, points)


@pytest.mark.parametrize("k", [2, 3, 4])
@pytest.mark.parametrize("noise", [1e-12, 1e-8, 1e-6])
def test_a_flat_set_with_a_solvers_noise(k, noise):
    rng = np.random.default_rng(k)
    result = sp.approximate(sp.from_support(lambda d: np.eye(k)[np.argmax(d)] + noise * rng.standard_normal(k), k))
    assert result.converged and result.outer.contains(np.eye(k), 10 * noise).all() and result.stats.solves < 30 * k
    assert sp.measures.excess(result.outer, sp.polyhedron(vertices=np.eye(k))) <= 1.01 * result.eps + 10 * noise


def test_a_front_asks_only_where_it_is_bounded_and_lists_real_decisions():
    matrix = np.array([[1.0, 0, 0], [0, 2, 0], [0, 0, -3]])
    best = Recorded(lambda d: {"point": d, "values": {"Angle": np.arccos(d[0]), "route": ["a"] * int(3 * abs(d[1]))}})
    front = sp.pareto_front(sp.from_support(best, 3), matrix).front
    assert (np.array(best.directions) @ np.linalg.inv(matrix) <= 0).all()
    assert np.linalg.norm(front.points / [1, 2, 3], axis=1) == pytest.approx(1)
    assert np.cos(front.values["Angle"]) == pytest.approx(front.points[:, 0])
    assert [len(route) for route in front.values["route"]] == (3 * abs(front.points[:, 1] / 2)).astype(int).tolist()
    sp.save(front, "front.csv")
    assert Path("front.csv").read_text().splitlines()[0].endswith("Angle,route")


def test_a_function_may_use_its_arrays_again():
    buffer = np.zeros(2)

    def best(direction):
        buffer[:], direction[:] = direction, 0
        return {"point": buffer, "values": {"x": buffer}}

    result = sp.approximate(sp.from_support(best, 2), 0.01)
    assert_about_the_ball(result)
    for i, witness in enumerate(result.witnesses):
        assert np.linalg.norm(result.values(i)["x"]) == pytest.approx(1) and result.values(i)["x"] @ witness > 0.98


def test_a_bound_costs_eps_and_not_truth():
    loose = sp.from_support(lambda d: {"point": 0.95 * d, "bound": 1.0}, 2)
    assert_about_the_ball(sp.approximate(loose, 0.1))
    short = sp.approximate(loose, 0.01)
    assert not short.converged and "gap" in short.reason and 0.05 <= short.eps < 0.1 and short.stats.solves < 150
    assert_about_the_ball(short)


def test_a_stopped_run_is_saved_and_given_its_function_again(capsys):
    def best(direction):
        return {"point": direction, "values": {"Mix": {"a": direction, "b": None}, "odd": object, "n": 3}}

    whole = sp.approximate(sp.from_support(best, 3), 0.05)
    first = sp.approximate(whole.set, 0.05, max_solves=60, checkpoint="run.json")
    assert not first.converged and first.stats.solves == 60
    assert json.loads(Path("run.json").read_text())["audited"] is False
    loaded = sp.load("run.json")
    assert not loaded.audited and loaded.values(0)["Mix"]["a"] == pytest.approx(first.values(0)["Mix"]["a"])
    with pytest.raises(sp.InputError, match="best=function"):
        sp.refine(loaded)
    assert cli.main(["refine", "run.json"]) == 2 and "best=function" in capsys.readouterr().err
    rest = sp.refine(loaded, best=best)
    assert rest.converged and 60 + rest.stats.solves <= 1.25 * whole.stats.solves
    assert_about_the_ball(rest)
    sp.plot(loaded, path="ball.png")


def test_an_executor_changes_nothing():
    convex = sp.from_support(ball, 3)
    with ThreadPoolExecutor(2) as executor:
        assert np.array_equal(
            sp.approximate(convex, 0.1, executor=executor).outer.A, sp.approximate(convex, 0.1).outer.A
        )


def failing(direction):
    raise KeyError("no licence")


@pytest.mark.parametrize("eps", [0.01, None, 0])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (failing, "raised KeyError.*no licence"),
        (lambda d: d * np.nan, "not a finite number"),
        (lambda d: None, "expected a point"),
        (lambda d: np.r_[d, 1], "3 coordinates, not 2"),
        (lambda d: {"point": d, "bounds": 1}, "the keys"),
        (lambda d: 0.5 * d, "contradict"),
        (lambda d: 3 * d, "contradict"),
        (lambda d: {"point": d, "bound": 0.9}, "contradict"),
    ],
)
def test_a_fault_ends_in_an_error_with_the_result_so_far(fault, message, eps):
    calls = itertools.count()
    with pytest.raises(sp.NumericalError, match=message) as raised:
        sp.approximate(sp.from_support(lambda d: d if next(calls) < 12 else fault(d), 2), eps)
    result = raised.value.result
    assert (
        not result.converged and result.eps < 0.3 and isinstance(raised.value.__cause__, KeyError) == (fault is failing)
    )
    assert_about_the_ball(result)
    assert sp.refine(result, 0.01, best=ball).converged


def test_what_cannot_be_done_is_refused_with_the_reason():
    disc, other = sp.from_support(ball, 2), sp.Spectrahedron([np.eye(2), np.diag([1, -1]), [[0, 1], [1, 0]]])
    for action in (
        lambda: disc.intersection(other),
        lambda: other.minkowski_sum(disc),
        lambda: sp.approximate(disc, 0.1, method="truncation"),
        lambda: sp.cross_check(disc, 0.1),
        lambda: sp.save(disc, "disc.cbf"),
    ):
        with pytest.raises(sp.InputError, match="support"):
            action()
