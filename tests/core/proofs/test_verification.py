"""Numerical verification must refute what is wrong, and name it."""

from dataclasses import replace

import numpy as np
import pytest
from families import known
from support import off_generated, polyhedral, unit

import spectrapoly as sp


def refutation(result, part, **changes):
    report = sp.verify(replace(result, **changes))
    assert not report.ok and getattr(report, part).status == "refuted", report
    return getattr(report, part).detail


@pytest.mark.parametrize("name", ["disc", "elliptope", "tv_screen", "flat_disc"])
def test_shrunk_polyhedron(name):
    result = sp.approximate(known(name), 0.1)
    shrunk = sp.polyhedron(vertices=0.999 * result.outer.vertices)
    assert "facet" in refutation(result, "containment", outer=shrunk)


def test_far_vertex():
    result = sp.approximate(known("ball"), 0.1)
    outer = sp.polyhedron(vertices=np.vstack([[0, 0, 1.11], result.outer.vertices]))
    assert "vertex 0 (0, 0, 1.11)" in refutation(result, "eps", outer=outer)


def test_too_wide_cone():
    result = sp.approximate(known("hyperbola_parabola"), 0.1, 0.1)
    outer = sp.polyhedron(vertices=result.outer.vertices, rays=[*result.outer.rays, [0.12, 1]])
    assert "ray" in refutation(result, "delta", outer=outer)


def test_too_narrow_cone_and_missing_line():
    result = sp.approximate(known("hyperbola"), 0.1, 0.1)
    refutation(result, "containment", outer=sp.polyhedron(vertices=result.outer.vertices, rays=[[1, 0.01], [0, 1]]))
    result = sp.approximate(known("cylinder"), 0.1)
    refutation(result, "containment", outer=sp.polyhedron(vertices=result.outer.vertices, rays=[[1, 0, 1]]))


def test_cone_whose_extreme_rays_are_within_delta_but_not_its_interior():
    c, s = np.cos(np.radians(80)), np.sin(np.radians(80))
    wedge = polyhedral([[-s, c, 0], [-s, -c, 0], [0, 0, 1], [0, 0, -1]], np.zeros(4))
    rays = unit(np.array([[c, y * s, z * 0.05] for y in (1, -1) for z in (1, -1)]))
    assert max(map(off_generated([c, s, 0], [c, -s, 0]), rays)) < 0.1
    result = replace(sp.approximate(wedge, 0.1, 0.1), outer=sp.polyhedron(vertices=[[0, 0, 0]], rays=rays))
    assert "from the recession cone" in refutation(result, "delta", delta=0.1)
    assert sp.verify(replace(result, delta=0.28)).ok  # the true distance is 0.05 / hypot(c, 0.05) = 0.2767


def test_ray_on_a_bounded_set_and_lowered_bounds():
    result = sp.approximate(known("disc"), 0.1)
    refutation(result, "delta", outer=sp.polyhedron(vertices=result.outer.vertices, rays=[[1, 0]]))
    result = sp.approximate(known("paraboloid"), 0.3, 0.2)
    refutation(result, "eps", eps=0.8 * result.eps)
    refutation(result, "delta", delta=0.8 * result.delta)


@pytest.mark.parametrize("name", ["ball", "hyperbola", "flat_disc", "cylinder"])
def test_descriptions_that_disagree(name):
    result = sp.approximate(known(name), 0.1)
    p = result.outer
    assert "not listed" in refutation(result, "description", outer=replace(p, vertices=p.vertices[1:]))
    refutation(result, "description", outer=replace(p, A=p.A[1:], b=p.b[1:]))
    refutation(result, "description", outer=replace(p, A=p.A[:-1], b=p.b[:-1]))
    assert "violates" in refutation(result, "description", outer=replace(p, b=p.b - 0.01))


@pytest.mark.parametrize("name", ["disc", "tv_screen", "flat_disc", "hyperbola", "quartic_epigraph"])
def test_a_witness_outside_the_set(name):
    result = sp.approximate(known(name), 0.1)
    far = np.linalg.norm(result.outer.vertices - result.witnesses, axis=1).argmax()
    witnesses = result.witnesses.copy()
    witnesses[far] += 2 * (result.outer.vertices[far] - witnesses[far])
    assert f"witness {far}" in refutation(result, "inner", witnesses=witnesses)


@pytest.mark.parametrize("name", ["disc", "hyperbola_parabola", "quartic_epigraph"])
def test_a_direction_that_leaves_the_set(name):
    result = sp.approximate(known(name), 0.1)
    assert "direction" in refutation(result, "inner", directions=unit(np.array([[0.05, 1]])))


def test_an_excess_that_is_small_beside_the_set_but_not_beside_eps():
    cp = pytest.importorskip("cvxpy")
    x = cp.Variable()
    result = sp.approximate(sp.from_cvxpy([cp.square(x) <= 9e12], [x]), 0.01)
    assert sp.verify(result).ok
    refutation(result, "eps", outer=sp.polyhedron(vertices=[[-3e6], [3e6 + 0.5]]))
    refutation(result, "containment", outer=sp.polyhedron(vertices=[[-3e6], [3e6 - 0.5]]))


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize("ceiling", [1e-3, 1e-4])
def test_true_results_in_mixed_units_are_confirmed(ceiling, certify):
    under = known("hyperbola").intersection(polyhedral([[0, 1]], [ceiling]))
    box = polyhedral([[1, 0], [0, 1], [-1, 0], [0, -1]], [1e6, ceiling / 100, 0, 0])
    for convex, eps in ((under, 0.01), (box, 1e4)):
        assert sp.verify(sp.approximate(convex, eps, certify=certify)).ok


def test_a_solver_that_lies_refutes_nothing():
    class Liar(sp.SDPOracle):
        name = "liar"

        def solve(self, problem):
            return sp.Solution("optimal", 3 + 0 * problem.objective, problem.constant)

    for name in ("disc", "tv_screen", "hyperbola"):
        report = sp.verify(sp.approximate(known(name), 0.5, 0.3), oracle=Liar())
        assert not report.refuted and not report.ok


def test_the_report_names_its_bounds_and_the_request_that_they_miss():
    result = sp.approximate(known("disc"), 1e-4, max_vertices=6)
    report = sp.verify(result)
    assert report.ok and "misses the request of 0.0001" in report.eps.detail and "miss" not in report.delta.detail
    assert float(report.eps.detail.split("within ")[1].split()[0]) == pytest.approx(result.eps, rel=1e-4)


def test_a_solid_linear_body_is_solved_below_its_padding(monkeypatch):
    """Else `verify` leaves a witness undecided that is just beyond its slack from the points found so far."""
    from spectrapoly.core.oracles.linear.embedding import LinearEmbedding

    embeddings, made = [], LinearEmbedding.__init__
    monkeypatch.setattr(LinearEmbedding, "__init__", lambda self, *given: embeddings.append(self) or made(self, *given))
    cube = sp.Spectrahedron.from_blocks([], inequalities=(np.vstack([np.eye(60), -np.eye(60)]), np.ones(120)))
    assert sp.approximate(cube.image(np.random.default_rng(0).normal(size=(3, 60))), 1.0).converged
    assert embeddings and all(embedding.oracle.accuracy < embedding.padding for embedding in embeddings)


@pytest.mark.parametrize("eps", [None, 0.01, 1e-6, 1e-9])
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_front_of_one_point_at_the_origin_is_described_rightly(dimension, eps):
    result = sp.pareto_front(sp.from_support(lambda d: [0] * dimension, dimension), eps=eps)
    assert sp.verify(result).description.status == "holds"
    refutation(result, "description", outer=replace(result.outer, b=result.outer.b - 1e-12))


@pytest.mark.parametrize(
    ("point", "rays"), [([0, 0], [[1, 1]]), ([0, 0], [[1, 0.3], [0.2, 1]]), ([1e-5, 0], [[1, 0], [-1, 0], [0.3, 0.7]])]
)
def test_any_cone_with_its_apex_at_the_origin_is_described_rightly(point, rays):
    result = sp.approximate(sp.from_support(lambda d: point, 2).add_cone(rays), 1e-9)
    assert sp.verify(result).description.status == "holds"


def test_a_front_of_one_point_in_tiny_units_is_judged_at_its_own_size():
    result = sp.pareto_front(sp.from_support(lambda d: [1e-9, 2e-9], 2), eps=1e-12)
    assert sp.verify(result).description.status == "holds"
    refutation(result, "description", outer=replace(result.outer, b=result.outer.b - 1e-16))


@pytest.mark.parametrize("extra", ["nothing", "flat", "rays", "line"])
def test_a_linear_model_that_is_too_large_for_rationals_is_judged_by_its_queries(extra):
    rng = np.random.default_rng(0)
    rows = np.vstack([np.eye(60), -np.eye(60), rng.normal(size=(20, 60))])
    model = sp.Spectrahedron.from_blocks([], inequalities=(rows, np.r_[np.ones(120), np.full(20, 3)]))
    mapping = rng.normal(size=(3, 60))
    convex = {
        "nothing": model.image(mapping[:2]),
        "flat": model.image(np.vstack([mapping[:2], mapping[0] + mapping[1]])),
        "rays": model.image(mapping[:2]).add_cone([[1, 0.2], [0.3, 1]]),
        "line": model.image(mapping).add_cone([[1, 1, 1], [-1, -1, -1]]),
    }[extra]
    result = sp.approximate(convex, 0.5)
    assert sp.verify(result).ok
    refutation(result, "containment", outer=replace(result.outer, b=result.outer.b - 0.01))
    refutation(result, "eps", eps=0.5 * result.eps)
    refutation(result, "inner", witnesses=result.outer.vertices)
    refutation(result, "inner", directions=-np.eye(1, convex.dimension))
