"""A program written against what the release 624ccd9 added. Never edit it. With the argument `save`, it wrote the files beside it."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import cvxpy as cp
import numpy as np
import scipy.io

import spectrapoly as sp

HERE = Path(__file__).parent
w, z, x, y = (
    cp.Variable(5, nonneg=True, name="w"),
    cp.Variable(4, name="z"),
    cp.Variable(name="x"),
    cp.Variable(name="y"),
)
mean, budget = np.linspace(1, 2, 5), [cp.sum(w) == 1]
octahedron = sp.from_cvxpy([cp.norm1(z) <= 1], z[:3])
curved = sp.from_cvxpy([cp.exp(x) <= y, cp.power(y, 2.37) <= 9, x >= -1], [x, y])
Path("plant.lp").write_text(
    "Maximize\n obj: 3 tables + 2 chairs\nSubject To\n wood: 2 tables + chairs <= 10\n"
    " hours: tables + chairs + idle = 8\nGeneral\n tables\nEnd\n"
)
plant = sp.read("plant.lp", relax=True)
RUNS = {
    "front": lambda: sp.pareto_front(budget, [cp.Maximize(mean @ w), cp.Minimize(cp.sum_squares(w))]),
    "front3": lambda: sp.pareto_front(
        budget, [-mean @ w, cp.sum_squares(w), cp.norm(w - np.eye(5)[0])], 0.05, scale="auto"
    ),
    "scaled": lambda: sp.approximate(curved, 0.02, scale=[2, 0.5]),
    "linear": lambda: sp.approximate(octahedron, eps=0),
    "linear_certified": lambda: sp.approximate(octahedron, eps=0, certify=True),
    "named": lambda: sp.approximate(plant.project(["tables", "chairs"]), 0),
    "stopped": lambda: sp.approximate(curved, 1e-4, max_vertices=8),
}
if sys.argv[1:] == ["save"]:
    for name, run in RUNS.items():
        sp.save(run(), HERE / f"{name}.json")
    for name, item in (("curved.json", curved), ("curved.cbf", curved), ("plant.json.gz", plant)):
        sp.save(item, HERE / name)

for name, run in RUNS.items():
    old, data = sp.load(HERE / f"{name}.json"), json.loads((HERE / f"{name}.json").read_text())
    assert len(old.outer.vertices) == len(data["outer"]["vertices"]) and old.perturbation < 1e-6, name
    assert sp.verify(old, exact="certified" in name).ok and sp.refine(old).converged, name
    new = run()
    assert (
        new.converged == (name != "stopped") and new.outer.to_float().contains(old.witnesses.astype(float), 1e-6).all()
    ), name
old = sp.load(HERE / "front.json")
assert np.allclose(old.front.values["w"] @ mean, old.front.points[:, 0], atol=1e-6) and len(old.scale) == 2
for name in ("curved.json", "curved.cbf"):
    assert abs(sp.approximate(sp.read(HERE / name), 1e-3).outer.support([0, 1]) - 9 ** (1 / 2.37)) < 2e-3
stored = sp.read(HERE / "plant.json.gz")
assert (
    list(stored.names) == ["tables", "chairs", "idle"] and stored.sense == "max" and list(stored.objective) == [3, 2, 0]
)

r = RUNS["front"]()
front = r.front
assert (
    (np.diff(front.points[:, 0]) >= 0).all()
    and abs(front.points[-1, 0] - 2) < 1e-2
    and np.allclose(front.weights.sum(axis=1), 1)
)
assert (
    front.values[w].shape == (len(front.points), 5)
    and len(front.names) == 2
    and r.delta == 0
    and sp.verify(r).inner.status
)
sp.save(r, "front.csv")
assert len(list(csv.reader(open("front.csv", encoding="utf-8-sig")))) == len(front.points) + 1
ax = sp.plot([r, old], labels=["return", "risk"], path="fronts.png")
assert ax.get_xlabel() == "return" and sp.plot(r, ax, label="again", color="red") is ax
assert sp.plot(sp.approximate(curved, progress=True), outline=True, path="curved.svg") is not None
exact = RUNS["linear"]().outer
assert (len(exact.vertices), len(exact.b)) == (6, 8) and abs(
    exact.stretched(np.array([2, 1, 1])).volume() - 8 / 3
) < 1e-9
for suffix in ("ext", "ine", "cbf"):
    sp.save(exact, f"o.{suffix}")
    assert len(sp.approximate(sp.read(f"o.{suffix}"), 0).outer.vertices) == 6
scipy.io.savemat("lp.mat", {"A": [[1.0, 1.0]], "b": [[1.0]], "lb": [[0.0], [0.0]]})
assert len(sp.approximate(sp.read("lp.mat"), 0, oracle="highs").outer.vertices) == 3
for job in (
    lambda: sp.read("plant.lp"),
    lambda: sp.approximate(curved, 0),
    lambda: sp.approximate(curved, 0.1, oracle="cvxopt"),
):
    try:
        job()
        raise AssertionError("not refused")
    except sp.InputError:
        pass


class Conic(sp.SDPOracle):
    """Takes second-order cones and equations as they are."""

    name, cones, needs_full_rank = "conic", ("zero", "nonnegative", "second_order"), False

    def solve(self, problem):
        assert problem.seconds > 0
        point, start, constraints = cp.Variable(len(problem.objective)), 0, []
        rows = problem.constant + problem.linear.matrix @ point
        for family in problem.linear.cones:
            for _ in range(family.count):
                s, start = rows[start : start + family.size], start + family.size
                constraints.append(
                    -s == 0
                    if family.kind == "zero"
                    else s >= 0
                    if family.kind == "nonnegative"
                    else cp.SOC(s[0], s[1:])
                )
        cp.Problem(cp.Maximize(problem.objective @ point), constraints).solve(cp.CLARABEL)
        if point.value is None:
            return sp.Solution("failed")
        duals = [c.dual_value if isinstance(c, cp.SOC) else [c.dual_value] for c in constraints]
        return sp.Solution("optimal", point.value, np.concatenate([np.ravel(part) for dual in duals for part in dual]))


assert (
    abs(sp.approximate(sp.from_cvxpy([cp.norm(z) <= 1], z[:2]), 0.05, oracle=Conic()).outer.support([1, 0]) - 1.025)
    < 0.0251
)

for line, status in (
    ("approximate plant.lp --relax --project tables,chairs --eps 0 -o p.json.gz", 0),
    ("approximate plant.lp --eps 0", 2),
    (f"approximate {HERE}/curved.cbf --scale auto -o c.json", 0),
    (f"approximate {HERE}/curved.json --scale 1,2 --eps 0.1 -o c.ext", 0),
    ("plot c.json -o c.pdf --labels x,y --outline", 0),
    ("compare plant.lp --relax --project 0,1 --oracles highs,clarabel --engines qhull", 0),
):
    assert subprocess.run(["spectrapoly", *line.split()], capture_output=True).returncode == status, line
print("the release 624ccd9 keeps working")
