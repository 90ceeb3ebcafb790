"""Models as users write them, judged by plain CVXPY solves, through every way of working on them."""

import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pytest
from families import known
from support import METHODS, backend

import spectrapoly as sp
from spectrapoly.cli import main
from spectrapoly.core.sets.convex import lift_of

cp = pytest.importorskip("cvxpy")

from judging import CLOSED_FORMS, approximated, faults  # noqa: E402
from models import MODELS  # noqa: E402

SMALLER = {
    "lasso_wide": {"m": 10, "n": 30},
    "markowitz": {"n": 30},
    "factor_portfolio": {"n": 100, "k": 5},
    "cvar": {"n": 10, "scenarios": 100},
    "sdp_opf": {"n": 5},
    "ppt_range": {"d": 2},
    "ppt_range_picos": {"d": 2},
}
ONE_OF_EACH = ["dispatch", "entropy", "e_optimal", "parabola_front", "sos_coefficients", "three_distances"]


def built(name):
    if name.endswith("_picos"):
        pytest.importorskip("picos")
    return MODELS[name](**SMALLER.get(name, {}))


def assert_right(name, model, result):
    assert not faults(model, result, built(name.removesuffix("_picos")), CLOSED_FORMS.get(name), facets=12)


@pytest.mark.parametrize("name", MODELS)
def test_model_converges(name):
    model = built(name)
    assert_right(name, model, approximated(model, 4 * MODELS[name].eps))


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_truncation_refine_simplify_and_files(name):
    model, eps = built(name), 20 * MODELS[name].eps
    assert_right(name, model, approximated(model, eps, method="truncation"))
    rough = approximated(model, eps)
    fine, simpler = sp.refine(rough, eps / 3), sp.simplify(rough)
    assert (
        fine.eps <= eps / 3 and (fine.delta == 0) == (rough.delta == 0) and len(simpler.outer.b) <= len(rough.outer.b)
    )
    assert_right(name, model, fine)
    assert_right(name, model, simpler)
    sp.save(rough, "result.json")
    assert sp.verify(sp.load("result.json")).ok and main(["refine", "result.json", "--eps", str(eps / 2)]) == 0


@pytest.mark.parametrize(("name", "rows"), [("entropy", 2), ("flat", 3), ("bean", 3)])
def test_cross_check_uses_the_oracles_that_take_the_cones(name, rows):
    eps = 20 * MODELS[name].eps
    comparison = sp.cross_check(approximated(built(name), eps).set, eps, engines=["qhull"])
    assert comparison.ok and len(comparison.rows) == rows, comparison


@pytest.mark.parametrize("name", ["lasso", "flat", "dispatch", "npa_hardy", "epigraph"])
def test_an_oracle_that_names_no_cones_gets_independent_blocks_and_none_is_empty(name):
    class Blocks(sp.SDPOracle):
        def solve(self, problem):
            sizes, table = problem.linear.layout.sizes, problem.linear.matrix.toarray()
            assert min(sizes) > 0 and table.shape == (sum(m * m for m in sizes), np.linalg.matrix_rank(table))
            return backend("oracle", "clarabel").solve(problem)

    model = built(name)
    assert_right(name, model, approximated(model, 40 * MODELS[name].eps, oracle=Blocks()))
    assert sp.approximate(known("hidden_wedge"), 0.1, oracle=Blocks()).converged


def test_a_named_oracle_that_lacks_a_cone_says_so():
    with pytest.raises(sp.InputError, match=r'exponential cone, which the cvxopt oracle does not take.*"auto"'):
        approximated(built("entropy"), 0.1, oracle="cvxopt")


def test_workers_give_the_serial_result():
    model = built("logistic")
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        results = [approximated(model, 0.01, executor=executor) for executor in (None, pool)]
    assert np.array_equal(results[0].outer.vertices, results[1].outer.vertices)


@pytest.mark.parametrize("name", ["dispatch", "flat", "parabola_front", "sos_coefficients"])
def test_certificates_for_second_order_and_semidefinite_models(name):
    model = built(name)
    result = approximated(model, 20 * MODELS[name].eps, certify=True)
    sp.save(result, "proof.json")
    assert sp.verify(sp.load("proof.json"), exact=True).ok
    assert_right(name, model, result)


def test_an_exponential_model_is_not_certified_but_answered():
    model = built("entropy")
    with pytest.raises(sp.NumericalError, match="exponential cone") as refusal:
        approximated(model, 0.01, certify=True)
    assert_right("entropy", model, refusal.value.result)


def test_set_operations_keep_the_cones():
    x, circle = cp.Variable(50), np.array([[np.cos(t), np.sin(t)] for t in np.arange(20)])
    disc = sp.from_cvxpy([cp.norm(x) <= 1, cp.exp(x[0]) <= 3, cp.PowCone3D(1, 1, x[1], 0.3)], x).project([0, 1])
    combined = disc.minkowski_sum(disc.image(2 * np.eye(2))).intersection(disc.image(9 * np.eye(2)))
    combined = combined.product(disc).project([0, 1]).image(np.eye(2), [1, 0]).add_cone([[0, 0]])
    sp.save(combined, "set.json")
    cones = [membership.cone for membership in lift_of(sp.read("set.json")).memberships]
    assert [(cone.kind, cone.size) for cone in cones] == [("second_order", 51), ("exponential", 3), ("power", 3)] * 4
    excess = sp.approximate(sp.read("set.json"), 0.05).outer.support(circle) - (3 + circle[:, 0])
    assert excess.min() >= 0 and excess.max() <= 0.05


def test_no_step_is_dense_in_the_variables():
    """One dense matrix over these variables would take 3 GB."""
    x = cp.Variable(10_000)
    ball = sp.from_cvxpy([cp.norm(x) <= 1, cp.sum(x) == 0], x)
    sp.approximate(sp.from_cvxpy([cp.norm(x[:2]) <= 1], x[0]), 1)  # the imports are not measured
    tracemalloc.start()
    result = sp.approximate(ball.intersection(ball).project([0]), 0.01)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6 and result.outer.support([1]) == pytest.approx((1 - 1e-4) ** 0.5, abs=1e-6)


def test_sizes_past_the_limits_are_refused():
    with pytest.raises(sp.InputError, match="variables, beyond the limit of 1,000,000"):
        sp.from_cvxpy([(x := cp.Variable(2_000_000)) >= 0], x[0])
    with pytest.raises(sp.InputError, match="too large for a solver"):
        sp.approximate(sp.from_cvxpy([(matrix := cp.Variable((200, 200), symmetric=True)) >> 0], matrix[0, 1]), 0.1)


def test_a_batch_of_semidefinite_matrices():
    matrices = cp.Variable((2, 2, 2), PSD=True)
    outer = sp.approximate(sp.from_cvxpy([cp.abs(matrices) <= 1], matrices[0, 0, 1] - matrices[1, 0, 0]), 1e-3).outer
    assert outer.support([[-1], [1]]) == pytest.approx([2, 1], abs=1e-3)


class Expiring(sp.SDPOracle):
    """Clarabel, on a clock that jumps past any limit during the given solve."""

    cones, needs_full_rank = ("zero", "second_order", "semidefinite", "exponential"), False

    def __init__(self, monkeypatch, last):
        self.real, self.last, self.limits = backend("oracle", "clarabel"), last, []
        for name in ("time", "perf_counter"):
            monkeypatch.setattr(time, name, partial(self.read, getattr(time, name)))

    def read(self, clock):
        return clock() + 1e4 * (len(self.limits) >= self.last)

    def solve(self, problem):
        seconds, solution = problem.seconds, self.real.solve(problem)
        self.limits.append(seconds)
        return solution


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("last", [1, 3, 14, 25])
@pytest.mark.parametrize("name", ["entropy", "parabola_front", "sos_coefficients"])
def test_nothing_is_solved_after_the_time_limit(name, last, method, monkeypatch):
    model, oracle = built(name), Expiring(monkeypatch, last)
    result = approximated(model, MODELS[name].eps / 10, oracle=oracle, time_limit=1000, method=method)
    assert len(oracle.limits) == last and all(900 < seconds <= 1000 for seconds in oracle.limits)
    assert not result.converged and "time limit" in result.reason
    if len(result.witnesses):
        assert not [
            fault for fault in faults(model, result, facets=5) if "converged" not in fault and "no plain" not in fault
        ]
    else:
        assert (result.eps, result.delta, len(result.outer.lines)) == (np.inf, 1, 2)


def test_a_run_that_ended_in_its_set_up_is_saved_and_continued(monkeypatch):
    with monkeypatch.context() as patch:
        stopped = approximated(built("entropy"), 0.01, oracle=Expiring(patch, 1), time_limit=1000)
    with pytest.raises(sp.NumericalError, match="no point of the set is known"):
        stopped.values(0)
    sp.save(stopped, "stopped.json")
    finished = sp.refine(sp.load("stopped.json"))
    assert "inf" in repr(stopped) and finished.converged and finished.delta == 0


SPOILT = {
    "failure": lambda s, rng: sp.Solution("failed"),
    "nan": lambda s, rng: sp.Solution("optimal", np.nan * s.point, s.dual),
    "too far": lambda s, rng: sp.Solution("optimal", 1.5 * s.point, 0.5 * s.dual),
    "wrong sign": lambda s, rng: sp.Solution("optimal", s.point, -s.dual),
    "noise": lambda s, rng: sp.Solution("optimal", *(x + 0.1 * rng.standard_normal(len(x)) for x in (s.point, s.dual))),
}


@pytest.mark.parametrize("fault", SPOILT)
@pytest.mark.parametrize("name", ["entropy", "parabola_front", "sos_coefficients", "flux"])
def test_a_faulty_solver_cannot_falsify_a_result(name, fault):
    class Faulty(sp.SDPOracle):
        cones, needs_full_rank, calls = Expiring.cones, False, 0

        def solve(self, problem):
            self.calls += 1
            solution = real.solve(problem)
            return SPOILT[fault](solution, rng) if self.calls % 4 == 0 and solution.point is not None else solution

    model, real, rng = built(name), backend("oracle", "clarabel"), np.random.default_rng(0)
    assert_right(name, model, approximated(model, 10 * MODELS[name].eps, oracle=Faulty()))
