"""A run that is stopped in any way goes on towards the same goal, and repeats no solve."""

import itertools
import signal
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from law import law

import spectrapoly as sp
from spectrapoly import backends


class Killed(BaseException):
    """Stands for the system's ending of the process: only the checkpoint is left."""


class Ellipsoid:
    """A support function that notes its calls, each of which takes a minute by the clock, and stops at one of them."""

    def __init__(self, axes, stop_at=None, stop=None):
        self.axes, self.asked, self.stop_at, self.stop = np.array(axes), [], stop_at, stop

    def __call__(self, direction):
        if len(self.asked) == self.stop_at:
            self.stop_at = None
            self.stop()
        self.asked.append(direction)
        return direction * self.axes**2 / np.linalg.norm(direction * self.axes)

    def repeats(self):
        apart = np.linalg.norm(np.array(self.asked)[:, None] * self.axes - self.asked * self.axes, axis=2)
        return int(np.triu(apart <= 1e-9 * self.axes.min(), 1).any(axis=0).sum())


def raising(error):
    def stop():
        raise error

    return stop


def stopped(run, best, kind, solves, patch):
    """What a user has in hand after a stop of this kind."""
    convex, real = sp.from_support(best, len(best.axes)), time.monotonic
    if kind == "budget":
        return run(convex, max_solves=solves)
    stops = {"failure": raising(RuntimeError("the node died")), "kill": raising(Killed())}
    best.stop_at, best.stop = solves, stops.get(kind, lambda: signal.raise_signal(getattr(signal, kind)))
    patch.setattr(time, "monotonic", lambda: real() + 60 * len(best.asked))
    Path("run.json").unlink(missing_ok=True)
    try:
        return run(convex, checkpoint="run.json")
    except Killed:
        return sp.load("run.json")
    except (KeyboardInterrupt, sp.NumericalError) as stop:
        return stop.result


@law(quick=25, long=400)
@given(
    st.lists(st.integers(-4, 4), min_size=2, max_size=3),
    st.sampled_from(["budget", "failure", "kill", "SIGINT", "SIGTERM"]),
    st.integers(1, 24),
    st.booleans(),
)
def test_a_resumed_run_repeats_no_solve_and_has_its_own_units(decades, kind, solves, is_a_front):
    def run(convex, **options):
        return (sp.pareto_front if is_a_front else sp.approximate)(convex, eps=0.02, scale="auto", **options)

    best = Ellipsoid(10.0 ** np.array(decades))
    with pytest.MonkeyPatch.context() as patch:
        earlier = stopped(run, best, kind, solves, patch)
    best.stop_at = None
    result = sp.refine(earlier, best=best)
    assert result.converged and best.repeats() == 0
    assert result.scale == pytest.approx(best.axes * (1 if is_a_front else 2), rel=0.02)
    directions = -abs(np.random.default_rng(0).normal(size=(50, len(decades)))) / result.scale
    excess = result.outer.support(directions) - np.linalg.norm(directions * best.axes, axis=1)
    assert (excess >= -1e-9).all() and (excess <= 0.02 * np.linalg.norm(directions * result.scale, axis=1)).all()


class Slow(sp.SDPOracle):
    """Clarabel, with a minute by the clock for each solve."""

    def __init__(self, monkeypatch, kill_at=None):
        self.inner, self.solves, self.kill_at, real = backends.default_oracle(), 0, kill_at, time.monotonic
        self.cones, self.needs_full_rank = ("zero", "second_order"), False
        monkeypatch.setattr(time, "monotonic", lambda: real() + 60 * self.solves)

    def solve(self, problem):
        if self.solves == self.kill_at:
            raise Killed
        self.solves += 1
        return self.inner.choices(problem.linear)[0].solve(problem)


def conic_job(is_a_front):
    """An ellipsoid with a hidden variable, in unequal units, and its support function."""
    matrix = np.array([[300, 100, 0, 50], [0, 2, 1, 0], [0.01, 0, 0.03, 0.02]])
    convex = sp.ellipsoid(np.eye(4)).image(matrix)
    run = partial(sp.pareto_front if is_a_front else sp.approximate, convex, eps=0.05, scale="auto")
    return run, lambda directions: np.linalg.norm(directions @ matrix, axis=1)


@pytest.mark.parametrize("is_a_front", [False, True])
@pytest.mark.parametrize("kill_at", [3, 4, 5, 7, 9, 12])
def test_a_kill_within_the_set_up_of_a_conic_model_loses_no_solve_but_a_fronts_ends(is_a_front, kill_at, monkeypatch):
    run, support = conic_job(is_a_front)
    whole = run(oracle=Slow(monkeypatch)).stats.solves
    with pytest.raises(Killed):
        run(oracle=Slow(monkeypatch, kill_at), checkpoint="run.json")
    result = run(oracle=Slow(monkeypatch), checkpoint="run.json")
    repeats = 2 * 3 if is_a_front else 0  # the directions of a front's ends depend on where the search has its centre
    assert result.converged and kill_at + result.stats.solves <= whole + repeats
    directions = -abs(np.random.default_rng(0).normal(size=(50, 3))) / result.scale
    excess = (result.outer.support(directions) - support(directions)) / np.linalg.norm(
        directions * result.scale, axis=1
    )
    assert excess.min() >= -1e-9 and excess.max() <= 0.05


def test_a_kill_within_a_round_of_a_conic_model_loses_no_answer(monkeypatch):
    counts = []
    for kill_at in (60, 63):
        Path("run.json").unlink(missing_ok=True)
        with pytest.raises(Killed):
            sp.approximate(sp.ellipsoid(np.eye(3)), 0.01, oracle=Slow(monkeypatch, kill_at), checkpoint="run.json")
        counts.append(len(sp.load("run.json").inner.vertices))
    assert counts[1] == counts[0] + 3


@pytest.mark.parametrize("convex", [sp.from_support(lambda d: d, 3), sp.ellipsoid(np.eye(3))], ids=["function", "ball"])
def test_the_same_job_goes_on_from_its_checkpoint(convex):
    whole = sp.approximate(convex, 0.01)
    errors = []
    while not errors or errors[-1] > 0.01:
        errors.append(sp.approximate(convex, 0.01, checkpoint="run.json", max_solves=whole.stats.solves // 3).eps)
    assert len(errors) <= 5 and all(later < earlier for earlier, later in itertools.pairwise(errors))
    coarse = sp.approximate(convex, 0.3, checkpoint="run.json")
    assert coarse.converged and len(coarse.outer.b) < 50 and sp.load("run.json").eps == errors[-1]


def test_a_checkpoint_of_another_set_or_another_function_is_not_used():
    for make in (lambda size: sp.ellipsoid(size * np.eye(2)), lambda size: sp.from_support(lambda d: size * d, 2)):
        for size in (1, 1.001):
            result = sp.approximate(make(size), 0.01, checkpoint="run.json")
            assert np.linalg.norm(result.inner.vertices, axis=1).max() == pytest.approx(size, rel=1e-6)
            assert sp.load("run.json").outer.b.min() >= size * (1 - 1e-9)


def test_a_saved_run_keeps_its_budget_of_facets():
    ball = sp.from_support(lambda direction: direction, 3)
    sp.approximate(ball, max_facets=20, max_solves=40, checkpoint="run.json")
    resumed = sp.refine(sp.load("run.json"), best=lambda direction: direction)
    assert resumed.converged and len(resumed.outer.b) <= 20


@pytest.mark.parametrize("is_loaded", [False, True])
def test_the_vertices_of_inner_are_the_points_of_the_solves(is_loaded):
    best = Ellipsoid([1, 2, 3, 4, 5])
    result = sp.approximate(sp.from_support(best, 5), 0.05, max_solves=25, checkpoint="run.json")
    inner = (sp.load("run.json") if is_loaded else result).inner
    assert len(inner.vertices) == 25 and np.linalg.norm(inner.vertices / best.axes, axis=1) == pytest.approx(1)


@pytest.mark.parametrize("angle", np.arange(6.0))
def test_a_checkpoint_is_not_used_for_a_function_that_agrees_on_one_side(angle):
    """A disc, and then its hull with a second one. Their supports are the same in half of all directions."""
    shift = 0.2 * np.array([np.cos(angle), np.sin(angle)])
    sp.approximate(sp.from_support(lambda d: d, 2), 0.01, checkpoint="run.json")
    longer = sp.approximate(sp.from_support(lambda d: d + shift * (d @ shift > 0), 2), 0.01, checkpoint="run.json")
    assert longer.outer.contains(6 * shift)


def test_the_inner_polyhedron_of_a_front_that_is_one_point_at_the_origin():
    points = np.array([[0.0, 0], [0, 27000]])
    inner = sp.pareto_front(sp.from_support(lambda d: points[int(d[1] == 0)], 2)).inner
    assert inner.support([-1, -1]) == 0 and not len(inner.lines)


def unnamed_ellipsoid(**options):
    """As a cell of a notebook makes it. CVXPY gives the variable a new name each time."""
    cp = pytest.importorskip("cvxpy")
    x = cp.Variable(3)
    convex = sp.from_cvxpy([cp.norm(x) <= 1], np.array([30e3, 12e3, 800]) + cp.multiply([9e3, 5e3, 300], x))
    return sp.approximate(convex, scale="auto", checkpoint="run.json", **options)


def test_a_checkpoint_serves_a_model_whose_variables_have_other_names():
    first = unnamed_ellipsoid(eps=0.01, max_solves=100)
    assert unnamed_ellipsoid(eps=0.01, max_solves=20).eps <= first.eps and sp.load("run.json").eps <= first.eps


def test_a_checkpoint_outlasts_a_job_with_tighter_limits():
    first = unnamed_ellipsoid(eps=0.05)
    again = unnamed_ellipsoid(eps=0.05, max_vertices=10)
    assert again.converged and not again.reason
    assert len(unnamed_ellipsoid(max_facets=8).outer.b) == 8 and sp.load("run.json").eps <= first.eps


def test_a_stopped_run_is_resumed_towards_its_certificate():
    class Watcher:
        def __call__(self, stage):
            if stage.round == 1:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sp.approximate(sp.ellipsoid(np.eye(2)), 0.01, certify=True, checkpoint="run.json", progress=Watcher())
    assert sp.load("run.json").certificate is None
    assert sp.verify(sp.refine(sp.load("run.json")), exact=True).ok


def test_a_limit_within_the_comparison_of_a_function_leaves_its_checkpoint_alone():
    convex = sp.from_support(Ellipsoid([1, 2, 3]), 3)
    first = sp.approximate(convex, 0.01, checkpoint="run.json", max_solves=60)
    stopped = sp.approximate(convex, 0.01, checkpoint="run.json", max_solves=5)
    assert "limit of 5 solves" in stopped.reason and sp.load("run.json").eps == first.eps
