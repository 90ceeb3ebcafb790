"""Signals end a solve on every solver, a solver's exception is no raw one, and no executor hangs or spins."""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from families import known
from support import through_cvxpy

import spectrapoly as sp
from spectrapoly.adapters.oracles import interrupts, parallel

cp = pytest.importorskip("cvxpy")

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

GUARD = 60  # seconds, after which a run that has missed its signal ends by itself


def market_split():
    """An integer hull whose first solve takes hours."""
    weights, x = np.random.default_rng(1).integers(0, 100, (6, 50)), cp.Variable(50, boolean=True)
    miss = cp.Variable(6, bounds=[0, 5000])
    return sp.from_cvxpy([cp.abs(weights @ x - weights.sum(axis=1) // 2) <= miss], [cp.sum(miss)], integer_hull=True)


def solving_threads():
    return [thread for thread in threading.enumerate() if thread.name == "solve"]


def assert_interrupted(run, number=signal.SIGINT, is_solving=solving_threads):
    """The signal comes once one solve has lasted a while. No solver may be left at work."""
    has_ended = threading.Event()

    def send():
        before = None
        while not has_ended.wait(0.2):
            if (now := is_solving()) and now == before:
                return os.kill(os.getpid(), number)
            before = now
        return None

    handler, started = signal.signal(signal.SIGINT, signal.default_int_handler), time.monotonic()
    threading.Thread(target=send).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            run()
    finally:
        has_ended.set()
        signal.signal(signal.SIGINT, handler)
    for thread in solving_threads():
        thread.join(GUARD)
    assert time.monotonic() - started < GUARD / 2


@pytest.mark.parametrize(
    ("solver", "number"),
    [
        (None, signal.SIGINT),
        (None, signal.SIGTERM),
        ("gurobi", signal.SIGTERM),
        ("highs", signal.SIGINT),
        ("scipy", signal.SIGINT),
    ],
)
def test_a_signal_stops_a_mixed_integer_solver(solver, number):
    options = {} if solver is None else through_cvxpy(solver)
    assert_interrupted(lambda: market_split().support([-1], time_limit=GUARD, **options), number)


def test_ctrl_c_stops_the_solves_on_a_pool_of_threads():
    def run():
        with ThreadPoolExecutor(2) as threads:
            sp.approximate(market_split(), 0.01, time_limit=GUARD, executor=threads)

    assert_interrupted(run, is_solving=lambda: list(parallel._at_work))


def test_ctrl_c_reaches_python_although_scs_listens_for_it():
    x = cp.Variable(60)
    polytope = sp.from_cvxpy([np.random.default_rng(0).normal(size=(200, 60)) @ x <= 1], x[:2])
    options = through_cvxpy("scs", eps_abs=1e-30, eps_rel=1e-30, max_iters=10**9, time_limit_secs=1)
    assert_interrupted(lambda: sp.approximate(polytope, 1e-3, time_limit=GUARD, **options))


@pytest.mark.parametrize("oracle", ["highs", "clarabel"])
def test_a_solve_on_a_thread_of_its_own_gives_the_same_result(oracle, monkeypatch):
    usual = sp.approximate(known("triangle"), 0.01, oracle=oracle)
    monkeypatch.setattr(interrupts, "_QUICK", 0)
    assert np.array_equal(sp.approximate(known("triangle"), 0.01, oracle=oracle).outer.vertices, usual.outer.vertices)


def test_a_model_beyond_a_solvers_licence():
    options, x = through_cvxpy("gurobi"), cp.Variable(2500, boolean=True)
    try:
        assert sp.from_cvxpy([cp.sum(x) <= 7], [cp.sum(x)], integer_hull=True).support([1], **options) == pytest.approx(
            7
        )
    except sp.BackendUnavailableError as error:
        assert "licen" in str(error)


def square():
    return sp.from_support(lambda direction: np.where(direction < 0, -1.0, 1.0), 2)


def test_a_function_that_cannot_be_sent_runs_in_this_process(caplog):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert sp.approximate(square(), 0.1, executor=pool).converged
    assert "cannot be sent" in caplog.text


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_pool_that_is_forked_after_highs_has_started_its_threads():
    random, x = np.random.default_rng(0), cp.Variable(20, boolean=True)
    weights, gains = random.integers(10, 99, (3, 20)), random.integers(10, 99, (2, 20))
    hull = sp.from_cvxpy([weights @ x <= weights.sum(axis=1) // 2], gains @ x, integer_hull=True)
    options = {"oracle": "highs", "config": {"oracles": {"highs": {"threads": 4}}}, "time_limit": GUARD}
    assert sp.approximate(hull, 200, **options).converged
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        worker = pool.submit(os.getpid).result()
        has_converged = sp.approximate(hull, 200, executor=pool, **options).converged
        os.kill(worker, signal.SIGKILL)  # so that the pool ends even if its worker hangs
    assert has_converged


def test_a_task_does_not_go_round_while_its_model_is_on_the_way():
    class Forgetful(Executor):
        """One worker never has the model. A task with the model goes to another, which takes a while."""

        submitted = 0

        def submit(self, work, task, model):
            self.submitted += 1
            future = Future()
            if model is None:
                future.set_result(parallel._Unknown("the forgetful one"))
            else:
                threading.Timer(0.05, lambda: future.set_result(work(task, model))).start()
            return future

    result = sp.approximate(square(), 0.1, executor=(executor := Forgetful()))
    assert result.converged and executor.submitted <= 5 * result.stats.solves


def test_a_dask_cluster_is_not_given_up_during_a_long_task(monkeypatch, caplog):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "_PATIENCE", 1.0)
    monkeypatch.setattr(parallel, "_SLOWER_WORKERS", 0)

    def best(direction):
        time.sleep(1.5 * (direction[0] == 1))
        return np.where(direction < 0, -1.0, 1.0)

    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(n_workers=1, **local) as cluster, distributed.Client(cluster) as client:
        assert sp.approximate(sp.from_support(best, 2), 0.1, executor=client.get_executor()).converged
    assert "the executor" not in caplog.text
