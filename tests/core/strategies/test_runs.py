"""Budgets, progress, continuing, and faults in the backends."""

import logging

import numpy as np
import pytest
from families import ball, known
from support import METHODS, assert_guarantee, backend, same_rows

import spectrapoly as sp
from spectrapoly.core.oracles.oracle import Contacts
from spectrapoly.core.oracles.pencil.spectral import SpectralOracle


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["ball", "paraboloid", "hyperbola", "tv_screen"])
@pytest.mark.parametrize("budget", [{"max_vertices": 12}, {"time_limit": 1e-6}])
def test_a_budget_leaves_a_valid_result_with_true_bounds(name, budget, method):
    result = sp.approximate(known(name), 1e-4, 0.01, method=method, **budget)
    assert not result.converged and "limit" in result.reason
    if "max_vertices" in budget:
        assert len(result.outer.vertices) <= 12
    else:  # the first polyhedron, within the bounding box
        assert len(result.outer.b) <= 12
    assert sp.verify(result).ok
    if not (len(result.outer.rays) and name in ("ball", "tv_screen")):
        assert_guarantee(result, name)


@pytest.mark.parametrize("method", METHODS)
def test_a_hopeless_request_is_stopped_with_advice(method):
    result = sp.approximate(sp.Spectrahedron(ball(12)), 1e-3, method=method)
    assert not result.converged and "project" in result.reason and "loosen eps" in result.reason
    assert result.outer.b.min() >= 1 - 1e-12 and np.linalg.norm(result.outer.vertices, axis=1).max() <= 1 + result.eps


@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_carries_the_result_so_far(method):
    def interrupt(stage):
        if stage.round == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        sp.approximate(known("ball"), 1e-3, method=method, progress=interrupt)
    assert not stop.value.result.converged
    assert_guarantee(stop.value.result, "ball")


@pytest.mark.parametrize("name", ["ball", "paraboloid", "flat_disc", "tv_screen", "cylinder"])
def test_refine_keeps_the_cuts_of_a_saved_result(name):
    rough = sp.approximate(known(name), 0.1, 0.2)
    sp.save(rough, "rough.json")
    fine = sp.refine(sp.load("rough.json"), eps=0.02, delta=0.15)
    assert fine.converged and fine.requested == (0.02, 0.15)
    assert_guarantee(fine, name)
    if not len(rough.outer.rays):
        assert rough.outer.contains(fine.outer.vertices, 1e-5).all()
        assert sp.refine(fine).stats.rounds <= 1


def test_refine_finishes_a_stopped_run_and_does_not_trust_the_file():
    stopped = sp.approximate(known("disc"), 1e-3, max_vertices=10)
    stopped.outer.b[0] -= 0.2
    result = sp.refine(stopped)
    assert result.converged and result.eps <= 1e-3
    assert_guarantee(result, "disc")


def test_progress_and_logging(caplog):
    stages = []
    with caplog.at_level(logging.DEBUG, "spectrapoly"):
        result = sp.approximate(known("hyperbola_parabola"), 0.1, progress=stages.append)
    assert stages[0].name == "cone" and stages[-1].error <= 0.1 < stages[1].error
    assert same_rows(stages[-1].polyhedron.vertices, result.outer.vertices)
    *rounds, attempt = caplog.messages
    assert (
        len(rounds) == len(stages)
        and attempt.startswith(f"route {result.stats.route}, ")
        and attempt.endswith("s: done")
    )


def test_stages_of_the_published_algorithm():
    stages = []
    result = sp.approximate(known("hyperbola_parabola"), 0.1, 0.1, method="truncation", progress=stages.append)
    names = [stage.name for stage in stages]
    assert names[:3] == ["cone", "initial", "cut"] and names[-1] == "truncation"
    corners = 1.1 * np.array([1, 2]) / 5**0.5 * [0, 1.25] + [[0.05, 0], [-0.05, 0]]  # M = {(0, 1.1 · √5 / 2)}
    assert same_rows(stages[0].polyhedron.rays, corners / np.linalg.norm(corners[0]))
    assert len(stages[1].polyhedron.vertices) == 1 and len(stages[2].polyhedron.vertices) == 3
    assert same_rows(stages[-1].polyhedron.vertices, result.outer.vertices)


def test_algorithm_1_solves_each_vertex_once():
    """In the plane: three support problems, three first vertices, and two more for each cut."""
    result = sp.approximate(known("disc"), 0.01, method="truncation", oracle="clarabel")
    assert result.stats.solves == 3 + 3 + 2 * result.stats.rounds


def test_a_cone_needs_no_truncation():
    stages = []
    sp.approximate(known("psd_cone"), 0.1, 0.1, method="truncation", progress=stages.append)
    assert [stage.name for stage in stages] == ["cone"]


def test_a_large_run_with_local_hull_updates_matches_one_whole_hull():
    outer = sp.approximate(known("ball"), 2e-3).outer
    whole = sp.polyhedron(A=outer.A, b=outer.b)
    assert len(whole.vertices) == len(outer.vertices) and np.linalg.norm(whole.vertices, axis=1).max() <= 1.002


class Unreliable(sp.SDPOracle):
    """A real solver whose answers are spoilt on the calls that ``when`` picks."""

    def __init__(self, spoil, when):
        self.real, self.spoil, self.when, self.calls = backend("oracle", "clarabel"), spoil, when, 0

    def solve(self, problem):
        self.calls += 1
        solution = self.real.solve(problem)
        return self.spoil(solution) if self.when(self.calls) and solution.point is not None else solution


FAULTS = {
    "failure": lambda s: sp.Solution("failed"),
    "nan": lambda s: sp.Solution("optimal", np.nan * s.point, s.dual),
    "too far": lambda s: sp.Solution("optimal", 1.5 * s.point, s.dual - 0.1 * abs(s.dual).max()),
    "wrong sign": lambda s: sp.Solution("optimal", s.point, -s.dual),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["disc", "tv_screen"])
@pytest.mark.parametrize("fault", FAULTS)
def test_occasional_solver_faults_are_recovered_from(fault, name, method):
    result = sp.approximate(known(name), 0.01, method=method, oracle=Unreliable(FAULTS[fault], lambda n: n % 7 == 0))
    assert result.converged
    assert_guarantee(result, name)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("fault", ["failure", "nan"])
def test_a_solver_that_dies_leaves_the_last_valid_result(fault, method):
    with pytest.raises(sp.NumericalError) as failure:
        sp.approximate(known("disc"), 1e-3, method=method, oracle=Unreliable(FAULTS[fault], lambda n: n > 25))
    assert not failure.value.result.converged
    assert_guarantee(failure.value.result, "disc")


@pytest.mark.parametrize("method", METHODS)
def test_an_unknown_recession_cone_gives_no_delta(method, monkeypatch):
    def undecided(*_, **__):
        raise sp.NumericalError("too close to a change of rank")

    monkeypatch.setattr("spectrapoly.core.oracles.pencil.reduce._recession_cone", undecided)
    assert sp.approximate(known("quartic_epigraph"), 0.1, method=method).converged  # by the sparse route
    monkeypatch.setattr("spectrapoly.core.oracles.conic.embedding.shape_of", undecided)
    result = sp.approximate(known("quartic_epigraph"), 0.1, method=method)
    assert not result.converged and result.delta == 1 and "change of rank" in result.reason
    assert_guarantee(result, "quartic_epigraph")


def test_nan_from_a_query(monkeypatch):
    monkeypatch.setattr(SpectralOracle, "nearest", lambda _, v, e: Contacts(np.nan * v, np.full((len(v), 3), np.nan)))
    assert_guarantee(sp.approximate(known("disc"), 0.01), "disc")


class Flaky(sp.PolyhedronEngine):
    """Qhull, until it has more than ten rows: then it fails, or loses a ray without a word."""

    def __init__(self, lose, rescue=None):
        self.real, self.lose, self.rescue = backend("engine", "qhull"), lose, rescue

    def fallback(self):
        return self.rescue

    def enumerate(self, rows, interior=None):
        found = self.real.enumerate(rows, interior)
        if len(rows) <= 10:
            return found
        if not self.lose:
            raise sp.NumericalError("QH6271 qhull precision error")
        return sp.Generators(found.rays[1:], found.lines, found.incidence[1:])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("lose", [True, False])
def test_engine_faults_never_reach_a_result(lose, method):
    result = sp.approximate(known("ball"), 0.1, method=method, engine=Flaky(lose, backend("engine", "sympy")))
    assert result.converged and sp.verify(result).ok
    assert result.stats.takeovers and "another engine computed" in repr(result)
    with pytest.raises(sp.NumericalError, match="engine failed") as failure:
        sp.approximate(known("ball"), 0.1, method=method, engine=Flaky(lose))
    assert sp.verify(failure.value.result).ok
