"""A program written against the release bda0d1b. Never edit it. With the argument `save`, it wrote the files beside it."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import cvxpy as cp
import numpy as np
import picos
import sympy
from scipy import sparse

import spectrapoly as sp

HERE = Path(__file__).parent
DISC = [np.eye(2), [[1, 0], [0, -1]], [[0, 1], [1, 0]]]
disc, hyperbola = sp.Spectrahedron(DISC), sp.Spectrahedron([[[0, 1], [1, 0]], [[1, 0], [0, 0]], [[0, 0], [0, 1]]])
w = cp.Variable(7, nonneg=True, name="w")
mean = np.linspace(1, 2, 7)
budget = [cp.sum(w) == 1, cp.norm(w) <= 0.7]
RUNS = {
    "plain": lambda: sp.approximate(hyperbola, 0.1, 0.2),
    "certified": lambda: sp.approximate(hyperbola, 0.2, 0.2, certify=True),
    "stopped": lambda: sp.approximate(disc, 1e-3, max_vertices=8),
    "model": lambda: sp.approximate(sp.from_cvxpy(budget, [mean @ w, w[0]]), 0.05),
    "model_certified": lambda: sp.approximate(sp.from_cvxpy(budget, [mean @ w, w[0]]), 0.1, certify=True),
    "front": lambda: sp.pareto_front(budget[:1], [-mean @ w, cp.sum_squares(w)], 0.02),
    "lines": lambda: sp.approximate(disc.image([[1, 0], [0, 1], [1, 1]]).add_cone([[0, 0, 1], [0, 0, -1]]), 0.1),
}
if sys.argv[1:] == ["save"]:
    for name, run in RUNS.items():
        sp.save(run(), HERE / f"{name}.json")
    sp.save(sp.from_cvxpy(budget, [mean @ w, w[0]]), HERE / "set.json")

for name, run in RUNS.items():
    old, data = sp.load(HERE / f"{name}.json"), json.loads((HERE / f"{name}.json").read_text())
    assert len(old.outer.vertices) == len(data["outer"]["vertices"]) and float(old.eps) == float(
        Fraction(data["eps"])
    ), name
    assert sp.verify(old, exact="certified" in name).ok and sp.refine(old).converged, name
    new = run()
    assert new.converged == (name != "stopped") and new.outer.contains(old.witnesses.astype(float), 1e-6).all(), name
assert abs(sp.load(HERE / "model.json").values(0)["w"].sum() - 1) < 1e-6
assert sp.read(HERE / "set.json").dimension == 2

stages = []
r = sp.approximate(
    hyperbola,
    eps=0.1,
    delta=0.2,
    method="truncation",
    oracle="cvxopt",
    engine="sympy",
    config={},
    time_limit=60,
    progress=stages.append,
)
assert [s.name for s in stages[:2]] == ["cone", "initial"] and stages[-1].polyhedron.dimension == 2
assert r.requested == (0.1, 0.2) and r.reason == "" and r.certificate is None and r.set.dimension == 2
assert (
    len(r.witnesses) == len(r.outer.vertices)
    and len(r.directions)
    and len(r.inner.vertices)
    and r.summary()["converged"]
)
assert all(
    hasattr(r.stats, key)
    for key in ["method", "oracle", "engine", "rounds", "queries", "solves", "takeovers", "seconds"]
)
assert r.error_in_ball(r.outer.vertices.mean(axis=0), radius=5) > 0
report = sp.verify(r, oracle="clarabel", engine="qhull")
assert (
    report.ok
    and not report.refuted
    and all(f.status and f.detail for f in (report.containment, report.description, report.eps, report.delta))
)
assert len(sp.recession_cone(hyperbola, 0.1).outer.rays) == 2 and sp.simplify(sp.approximate(disc, 0.01)).eps <= 0.01
assert sp.cross_check(disc, 0.1, oracles=["cvxopt", "picos"], engines=["qhull", "cdd-gmp"]).ok

front = RUNS["front"]()
assert front.delta == 0 and abs(front.values(front.inner.vertices[0])[w].sum() - 1) < 1e-6 and front.lifts is not None
gain = sp.pareto_front(budget[:1], [cp.Maximize(mean @ w), cp.Minimize(cp.sum_squares(w))], 0.02)
assert abs(gain.outer.vertices[:, 0].min() + 2) < 0.03  # a maximised objective is negated in `outer`
assert sp.pareto_front(disc, np.eye(2), 0.05, cone=[[1, 0.2], [0.2, 1]]).converged
y, (a, b) = picos.RealVariable("y", 2), sympy.symbols("a b")
for convex in (
    sp.from_picos([abs(y) <= 1], y),
    sp.from_sympy(sympy.Matrix([[1 + a, b], [b, 1 - a]]), [a, b]),
    disc.product(disc).project([0, 1]),
    disc.minkowski_sum(disc).image(np.eye(2) / 2, offset=[0, 0]),
    disc.intersection(sp.Spectrahedron.from_blocks([DISC], inequalities=([[1, 0]], [2]))),
):
    assert abs(sp.approximate(convex, 0.01).outer.support([1, 0]) - 1.005) <= 0.0051

square = sp.polyhedron(vertices=[[0, 0], [1, 0], [0, 1], [1, 1]])
assert (
    abs(square.volume() - 1) < 1e-12
    and square.bounded
    and sp.measures.hausdorff(square, sp.polyhedron(A=square.A, b=square.b + 1)) > 1
)
assert (
    sp.to_cvxpy(square, cp.Variable(2))
    and sp.to_picos(square, y)
    and sp.to_scipy(square).A.shape == (4, 2)
    and sp.to_cdd(square)
)
assert sp.measures.truncated_hausdorff(r.outer, r.inner).upper <= 0.21 and sp.measures.excess(r.inner, r.outer) < 1e-6
assert sp.plot(r, window=[[0, 5], [0, 5]], path="r.png") is not None


class Own(sp.SDPOracle):
    """Knows semidefinite blocks only."""

    name = "own"

    def solve(self, problem):
        z, sizes = cp.Variable(len(problem.objective)), problem.linear.layout.sizes
        flat, ends = problem.constant + problem.linear.matrix @ z, np.cumsum(np.square(sizes))
        blocks = [flat[end - m * m : end].reshape((m, m), order="C") >> 0 for m, end in zip(sizes, ends) if m]
        cp.Problem(cp.Maximize(problem.objective @ z), blocks).solve(cp.CLARABEL)
        if z.value is None:
            return sp.Solution("failed")
        return sp.Solution("optimal", z.value, np.concatenate([np.ravel(b.dual_value) for b in blocks]))


class OwnEngine(sp.PolyhedronEngine):
    name = "own"

    def enumerate(self, rows, interior=None):
        import cdd

        rows = np.asarray(rows, float)
        found = cdd.copy_generators(
            cdd.polyhedron_from_matrix(
                cdd.matrix_from_array(np.c_[0 * rows[:, 0], rows], rep_type=cdd.RepType.INEQUALITY)
            )
        )
        every = np.array(found.array).reshape(-1, rows.shape[1] + 1)
        line = np.isin(np.arange(len(every)), list(found.lin_set))
        rays = every[~line & (every[:, 0] == 0), 1:]
        rays /= np.linalg.norm(rays, axis=1)[:, None]
        return sp.Generators(rays, every[line, 1:], sparse.csr_array((abs(rays @ rows.T) < 1e-9).astype(int)))


with ThreadPoolExecutor(2) as pool:
    assert sp.approximate(sp.from_cvxpy(budget, [mean @ w, w[0]]), 0.1, executor=pool).converged
assert sp.verify(sp.approximate(sp.from_cvxpy(budget, [mean @ w, w[0]]), 0.1, oracle=Own(), engine=OwnEngine())).ok
for job, error in (
    (lambda: sp.approximate(disc, -1), sp.InputError),
    (lambda: sp.approximate(disc, 0.1, oracle="mosek"), sp.BackendUnavailableError),
    (lambda: sp.approximate(sp.Spectrahedron(DISC, inequalities=([[1, 0]], [-2])), 0.1), sp.EmptySetError),
):
    try:
        job()
        raise AssertionError(error)
    except error:
        pass

sp.save(disc, "disc.json")
for line, status in (
    ("approximate disc.json --eps 0.1 --delta 0.1 --certify --simplify -o a.json --plot a.svg --json", 0),
    ("verify a.json --exact --json", 0),
    ("approximate disc.json --eps 1e-4 --max-vertices 9 --jobs 1 -o b.json", 3),
    ("refine b.json --eps 0.01 --time-limit 30 -o b.ine", 0),
    ("approximate b.ine --eps 0.1 --project 0 -o c.npz", 0),
    ("compare disc.json --oracles spectral,cvxopt --engines qhull --csv", 0),
    ("backends --json", 0),
    ("plot a.json -o a.png --window=-2,2,-2,2", 0),
    ("approximate missing.json --eps 1", 2),
):
    assert subprocess.run(["spectrapoly", *line.split()], capture_output=True).returncode == status, line
print("the release bda0d1b keeps working")
