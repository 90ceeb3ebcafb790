"""Every stop leaves the best audited polyhedron, and a run goes on from its file without solving again."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from families import known
from support import unit

import spectrapoly as sp
from spectrapoly.adapters.engines.qhull import Qhull
from spectrapoly.adapters.oracles import parallel
from spectrapoly.adapters.oracles.choice import Choice
from spectrapoly.cli import main
from spectrapoly.core.driver import checkpoints
from spectrapoly.core.ports.oracle import SDPOracle

cp = pytest.importorskip("cvxpy")
MAP = np.random.default_rng(0).normal(size=(3, 150)) / 12
KINDS = ["conic", "linear"]


def model(kind):
    """An ellipsoid, or a zonotope with 22,000 facets."""
    z = cp.Variable(150, name="z")
    return sp.from_cvxpy([cp.norm(z) <= 1] if kind == "conic" else [z <= 0.1, z >= -0.1], MAP @ z)


def assert_valid(result, kind):
    """It has a bound, contains the set, and has each vertex within that bound of a point of the set."""
    order, radius = (2, 1) if kind == "conic" else (1, 0.1)
    assert (radius * np.linalg.norm(result.outer.A @ MAP, order, axis=1) <= result.outer.b + 1e-9).all()
    decisions = np.vstack([[*result.values(i).values()] for i in range(len(result.witnesses))])
    assert np.linalg.norm(decisions, 2 if kind == "conic" else np.inf, axis=1).max() <= radius + 1e-9
    assert np.linalg.norm(decisions @ MAP.T - result.outer.vertices, axis=1).max() <= result.eps + 1e-9 < np.inf


def after_solves(monkeypatch, count, action):
    """Do something in the middle of a batch."""
    solve_each, done = SDPOracle.solve_each, []

    def interrupted(self, problems):
        for solution in solve_each(self, problems):
            done.append(solution)
            if len(done) == count:
                action()
            yield solution

    monkeypatch.setattr(SDPOracle, "solve_each", interrupted)


def raising(error):
    def action():
        raise error

    return action


@pytest.mark.parametrize("kind", KINDS)
def test_max_solves_counts_every_solve_and_each_helps(kind):
    errors = []
    for most in (1, 20, 45, 90):
        result = sp.approximate(model(kind), 1e-3, max_solves=most)
        assert result.stats.solves <= most and not result.converged and "solves" in result.reason
        errors.append(result.eps)
        if most > 1:
            assert_valid(result, kind)
    assert errors == sorted(errors, reverse=True) and errors[-1] < 0.15


def test_max_solves_counts_those_for_the_units():
    assert sp.approximate(model("conic"), max_solves=5).stats.solves <= 5


@pytest.mark.parametrize("eps", [0, 1e-3])
@pytest.mark.parametrize("stop", [KeyboardInterrupt, MemoryError])
def test_a_stop_within_a_batch_of_a_linear_set(stop, eps, monkeypatch):
    after_solves(monkeypatch, 40, raising(stop))
    try:
        result = sp.approximate(model("linear"), eps)
    except KeyboardInterrupt as interrupt:
        result = interrupt.result
    assert_valid(result, "linear")
    assert result.eps < 0.6 and not result.converged


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_sigterm_saves_the_result(monkeypatch):
    sp.save(model("conic"), "model.json")
    after_solves(monkeypatch, 40, lambda: signal.raise_signal(signal.SIGTERM))
    assert main(["approximate", "model.json", "--eps", "1e-3", "-o", "result.json"]) != 0
    assert_valid(sp.load("result.json"), "conic")
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_ctrl_c_during_certify_leaves_the_audited_result(monkeypatch):
    monkeypatch.setattr("spectrapoly.core.driver.pipeline.certified", lambda *_: raising(KeyboardInterrupt)())
    with pytest.raises(KeyboardInterrupt) as stop:
        sp.approximate(known("disc"), 0.01, certify=True)
    result = stop.value.result
    assert result.eps <= 0.01 and result.certificate is None and "no certificate" in result.reason


@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_run_goes_on_without_solving_again(kind):
    whole = sp.approximate(model(kind), 0.02).stats.solves
    half = sp.approximate(model(kind), 0.02, max_solves=whole // 2)
    sp.save(half, "half.json")
    rest = sp.refine(sp.load("half.json"))
    assert rest.converged and half.stats.solves + rest.stats.solves <= 1.15 * whole + 10
    assert_valid(rest, kind)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("limit", [{"max_solves": 1}, {"time_limit": 1e-9}, {"max_vertices": 5}])
def test_a_stopped_refine_returns_no_less_than_it_was_given(kind, limit):
    earlier = sp.approximate(model(kind), 0.05)
    result = sp.refine(earlier, 1e-4, **limit)
    assert result.eps <= earlier.eps and result.requested[0] == 1e-4 and not result.converged


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("key", "factor"), [("lifts", 1.5), ("rows", [0.5, 1, 1, 1]), ("duals", -1), ("duals", 0)])
def test_edited_answers_do_not_reach_a_result(kind, key, factor):
    earlier = sp.approximate(model(kind), 0.1)
    getattr(earlier._answers, key)[:] *= factor
    sp.save(earlier, "edited.json")
    result = sp.refine(sp.load("edited.json"), 0.05)
    assert result.converged
    assert_valid(result, kind)


@pytest.mark.parametrize("kind", KINDS)
def test_checkpoints_get_better_and_end_in_the_result(kind, monkeypatch):
    monkeypatch.setattr(checkpoints, "_LEAST_PAUSE", 0)
    monkeypatch.setattr(checkpoints, "_PAUSE_PER_COST", 0)
    seen = []

    def look(_):
        if Path("run.json").exists():
            seen.append(sp.load("run.json"))

    result = sp.approximate(model(kind), 0.1, checkpoint="run.json", progress=look)
    errors = [each.eps for each in seen]
    assert len(set(errors)) > 2 and errors == sorted(errors, reverse=True)
    assert_valid(next(each for each in seen if each.eps < np.inf), kind)
    assert np.array_equal(sp.load("run.json").outer.vertices, result.outer.vertices)
    assert [path.name for path in Path().iterdir()] == ["run.json"]


def test_a_killed_command_leaves_its_checkpoint():
    sp.save(model("conic"), "model.json")
    program = """
import os, sys
from spectrapoly import checkpoint_file, cli
save = checkpoint_file.save
checkpoint_file.save = lambda result, *rest: (save(result, *rest), len(result.witnesses) and os._exit(9))
cli.main("approximate model.json --eps 1e-3 --checkpoint run.json".split())
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 9
    assert_valid(sp.load("run.json"), "conic")
    assert main(["refine", "run.json", "--eps", "0.1", "--max-solves", "500"]) == 0


def test_a_checkpoint_that_cannot_be_written_is_refused_before_any_solve(monkeypatch):
    monkeypatch.setattr(Choice, "choices", lambda *_: pytest.fail("a solve was begun"))
    with pytest.raises(sp.InputError, match="cannot write"):
        sp.approximate(model("conic"), 0.1, checkpoint="missing/run.json")


def test_large_answers_are_packed():
    sp.save(result := sp.approximate(model("linear"), 0.02), "result.json")
    data = json.loads(Path("result.json").read_text())
    assert data["version"] == 8 and data["answers"]["duals"]["type"] == "float64"
    assert np.array_equal(sp.load("result.json").lifts, result.lifts)


@pytest.mark.parametrize("kind", KINDS)
def test_each_worker_gets_the_model_once(kind):
    class Counting(ThreadPoolExecutor):
        tasks, models = 0, []

        def submit(self, work, task, model):
            self.tasks += 1
            self.models += [task.key] * (model is not None)
            return super().submit(work, task, model)

    with Counting(1) as executor:
        assert_valid(sp.approximate(model(kind), 0.05, executor=executor), kind)
    assert executor.tasks > 30 and 0 < len(executor.models) == len(set(executor.models)) < 4


@pytest.mark.parametrize("kind", KINDS)
def test_a_stalled_or_closed_executor_does_not_lose_the_run(kind, monkeypatch, caplog):
    class Stalled(Executor):
        def submit(self, *_):
            return Future()

    monkeypatch.setattr(parallel, "_PATIENCE", 0.01)
    (closed := ThreadPoolExecutor(1)).shutdown()
    for executor in (Stalled(), closed):
        assert sp.approximate(model(kind), 0.1, executor=executor).converged
    assert caplog.text.count("goes on in this process") == 2


def test_a_long_hull_call_can_be_ended():
    """The dual of this cyclic polytope has tens of millions of vertices."""
    angles = np.outer(np.linspace(0, 6, 200), np.arange(1, 5))
    rows, looks = np.c_[np.ones(200), np.cos(angles), np.sin(angles)], []

    def check_time():
        looks.append(None)
        if len(looks) > 40:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        Qhull().within(np.inf, check_time).enumerate(rows, np.eye(9)[0])


def test_a_hull_in_another_process_is_the_same():
    rows = np.c_[np.ones(200), unit(np.random.default_rng(0).normal(size=(200, 6)))]
    here, apart = (engine.enumerate(rows, np.eye(7)[0]) for engine in (Qhull(), Qhull().within(np.inf, lambda: None)))
    assert np.array_equal(here.rays, apart.rays) and (here.incidence != apart.incidence).nnz == 0


def test_oversized_sets_are_refused_before_they_are_built():
    with pytest.raises(sp.InputError, match="too large"):
        sp.from_cvxpy([cp.Variable((1000, 1)) <= cp.Variable((1, 30000))], cp.Variable())
