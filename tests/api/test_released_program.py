"""A program written against the release bda0d1b. It uses the names of that release's manual, and must never change."""

import json
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
import sympy
from cvxopt import matrix, solvers
from scipy import sparse

import spectrapoly as sp
from spectrapoly.cli import main

DISC = [[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]]
HYPERBOLA = [[[0, 1], [1, 0]], [[1, 0], [0, 0]], [[0, 0], [0, 1]]]


class OwnOracle(sp.SDPOracle):
    """It knows semidefinite blocks alone, and needs independent matrices."""

    name = "own"

    def solve(self, problem):
        sizes, table = [m for m in problem.linear.layout.sizes if m], problem.linear.matrix.toarray()
        assert len(table) == len(problem.constant) == sum(m * m for m in sizes)
        dims, options = {"l": 0, "q": [], "s": list(sizes)}, {"show_progress": False}
        answer = solvers.conelp(
            matrix(-problem.objective), matrix(-table), matrix(problem.constant), dims, options=options
        )
        if answer["status"] != "optimal":
            return sp.Solution("failed")
        parts = np.split(np.ravel(answer["z"]), np.cumsum(np.square(sizes))[:-1])
        blocks = [np.triu(part.reshape(m, m)) for part, m in zip(parts, sizes, strict=True)]
        dual = np.concatenate([(block + np.triu(block, 1).T).ravel() for block in blocks])
        return sp.Solution("optimal", np.ravel(answer["x"]), dual)


class OwnEngine(sp.PolyhedronEngine):
    """For pointed cones in space, with a fallback for everything else."""

    def enumerate(self, rows, interior=None):
        if rows.shape[1] != 3:
            raise sp.NumericalError("only in space")
        rows = rows / np.linalg.norm(rows, axis=1)[:, None]
        rays = np.cross(rows[:, None], rows).reshape(-1, 3)
        rays = rays[np.linalg.norm(rays, axis=1) > 1e-9]
        rays = rays / np.linalg.norm(rays, axis=1)[:, None]
        rays = rays[(rays @ rows.T > -1e-12).all(axis=1)]
        return sp.Generators(rays, np.zeros((0, 3)), sparse.csr_array((abs(rays @ rows.T) < 1e-12).astype(int)))


def test_sets_results_and_polyhedra():
    disc = sp.Spectrahedron(DISC, inequalities=([[1, 0]], [5]))
    segment = sp.Spectrahedron.from_blocks([DISC], equations=([[0, 1]], [0]))
    stadium = disc.minkowski_sum(segment).image([[1, 0], [0, 1]], offset=[1, 0]).product(disc).project([0, 1])
    assert isinstance(stadium, sp.Shadow) and (stadium.dimension, stadium.objective) == (2, None)

    stages = []
    with ThreadPoolExecutor(2) as executor:
        options = {"method": "adaptive", "oracle": "auto", "engine": "qhull", "config": {}, "executor": executor}
        r = sp.approximate(stadium, 0.05, 0.1, time_limit=60, max_vertices=500, progress=stages.append, **options)
    assert r.converged and r.reason == "" and r.requested == (0.05, 0.1) and r.certificate is None and r.set is stadium
    assert r.inner.volume() < np.pi + 4 < r.outer.volume() and r.outer.contains([3, 0], tolerance=1e-9)
    assert r.outer.support([1, 0]) == pytest.approx(3, abs=r.eps) and r.outer.bounded and r.outer.dimension == 2
    assert len(r.witnesses) == len(r.lifts) == r.summary()["vertices"] == stages[-1].vertices and not len(r.directions)
    assert (stages[-1].name, stages[-1].error <= 0.05, stages[-1].polyhedron.bounded) == ("round", True, True)
    assert r.stats.solves > 0 < r.stats.queries and r.stats.rounds == stages[-1].round and r.stats.takeovers == 0
    assert r.error_in_ball([1, 0], 1) == pytest.approx(2 * r.eps) and r.stats.seconds > 0

    assert len(sp.simplify(r).outer.b) <= len(r.outer.b) and sp.refine(r, eps=0.02, delta=None).eps <= 0.02
    assert sp.cross_check(disc.intersection(segment), 0.1, oracles=["clarabel"], engines=["sympy"]).ok
    assert sp.approximate(disc, 0.1, engine=OwnEngine()).outer.b.min() >= 1 - 1e-12
    assert sp.plot(r, window=[[-2, 4], [-2, 2]], coordinates=[0, 1], path="r.png").get_xlim() == (-2, 4)
    assert not sp.approximate(stadium, 1e-6, time_limit=1e-6).converged

    cone = sp.recession_cone(disc.add_cone([[1, 0], [0, 1]]), delta=0.01).outer
    quadrant = sp.polyhedron(vertices=[[0, 0]], rays=np.eye(2))
    assert sp.measures.truncated_hausdorff(cone, quadrant).upper <= 0.01 and sp.measures.is_self_bounded(quadrant)
    assert sp.measures.excess(r.inner, r.outer) < 1e-9 and sp.measures.hausdorff(r.outer, r.inner) <= r.eps
    assert sp.measures.polar(quadrant).contains([-1, -2]) and sp.measures.recession_excess(quadrant) == 0
    assert sp.to_scipy(sp.polyhedron(A=[[1, 0]], b=[2], engine="sympy")).ub.tolist() == [2]


def test_certificates_files_and_errors(capsys):
    x, y = sympy.symbols("x y")
    proof = sp.approximate(sp.from_sympy(sympy.Matrix([[x, 1], [1, y]]), [x, y]), 0.2, 0.2, certify=True)
    sp.save(proof, "proof.json")
    report = sp.verify(sp.load("proof.json"), exact=True)
    assert report.ok and not report.refuted and isinstance(proof.outer.b[0], Fraction)
    assert {f.status for f in (report.containment, report.description, report.eps, report.delta)} == {"proved"}

    sp.save(sp.Spectrahedron(HYPERBOLA), "set.json")
    flags = ["--eps", "0.2", "--delta", "0.2", "--method", "truncation", "--oracle", "cvxopt", "--engine", "qhull"]
    assert main(["approximate", "set.json", *flags, "-o", "r.json", "--time-limit", "60", "--jobs", "1", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["rays"] == 2 and sp.read("r.json").dimension == 2
    assert main(["refine", "r.json", "--eps", "0.001", "--max-vertices", "8"]) == 3
    assert (
        main(["verify", "proof.json", "--exact"]) == main(["plot", "r.json", "-o", "r.svg"]) == main(["backends"]) == 0
    )

    with pytest.raises(sp.EmptySetError):
        sp.approximate(sp.Spectrahedron(DISC, inequalities=([[1, 0]], [-2])), 0.1)
    errors = (sp.InputError, sp.EmptySetError, sp.BackendUnavailableError, sp.NumericalError)
    assert all(issubclass(error, sp.SpectrapolyError) for error in errors)


@pytest.mark.parametrize("oracle", ["auto", OwnOracle()])
def test_models(oracle):
    cp, picos = pytest.importorskip("cvxpy"), pytest.importorskip("picos")
    w = cp.Variable(12, nonneg=True)
    r = sp.approximate(sp.from_cvxpy([cp.sum(w) == 1, cp.norm(w) <= 0.9], [w[0], w[1]]), 0.05, oracle=oracle)
    assert r.converged and r.values(0)[w][:2] == pytest.approx(r.witnesses[0]) and sp.verify(r).ok
    assert cp.Problem(cp.Maximize(w[0]), sp.to_cvxpy(r.outer, w[:2])).solve(cp.CLARABEL) == pytest.approx(
        0.92, abs=0.03
    )

    u = picos.RealVariable("u", 2)
    assert sp.approximate(sp.from_picos([abs(u) <= 1], u), 0.1, oracle=oracle).outer.b.min() >= 1 - 1e-9
    front = sp.pareto_front([cp.sum(w) == 1], [-w[0], cp.sum_squares(w)], 0.05, oracle=oracle)
    assert front.delta == 0 and front.outer.contains([[-1, 1], [0, 1 / 11]], 1e-9).all()
    assert front.values(front.inner.vertices[0])[w].sum() == pytest.approx(1) and len(sp.to_picos(front.outer, u)) == 1
