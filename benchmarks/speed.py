"""Speed, memory and size of the default path, against their targets. Every timed result is verified.

python benchmarks/speed.py [SECTION ...]

The sections are the functions in SECTIONS. Plot writes docs/time-error.png. The status is 1 after a missed target.
"""

import sys
from functools import partial
from pathlib import Path
from unittest.mock import patch

import cvxpy as cp
import numpy as np
import sweep as by_hand
from families import ball, blocks_of, known, random_pencil
from matplotlib.figure import Figure
from measuring import (
    at_least,
    at_most,
    finish,
    heading,
    peak_memory,
    quiet,
    row,
    side_by_side,
    target,
    timed,
    verified,
    warm_up,
)
from scipy.linalg import lapack
from scipy.spatial import ConvexHull
from threadpoolctl import threadpool_limits

import spectrapoly as sp
from spectrapoly.core.auditors.auditor import Auditor
from spectrapoly.core.oracles.pencil.spectral import SpectralOracle


def pencil(size):
    return random_pencil(np.random.default_rng(size), 3, size)


def many_blocks():
    rng = np.random.default_rng(0)
    return sp.Spectrahedron.from_blocks([random_pencil(rng, 3, 3) for _ in range(1000)])


def run(convex, eps, repeats=7, **options):
    seconds, result = timed(partial(sp.approximate, convex, eps, **options), repeats)
    return seconds, verified(result)


def sets():
    heading("The default path", "set", "ε", "facets", "vertices", "seconds", "MB added", "MB in all")
    balls = ((2, 1e-3), (3, 1e-3), (3, 1e-4), (4, 1e-2), (5, 0.1), (6, 0.2))
    runs = [(f"ball in {n}", sp.Spectrahedron(ball(n)), eps) for n, eps in balls]
    runs += [("elliptope", known("elliptope"), 1e-3), ("paraboloid", known("paraboloid"), 1e-2)]
    runs += [(f"{m} × {m}", sp.Spectrahedron(pencil(m)), 1e-2) for m in (20, 100, 300)]
    for label, convex, eps in [*runs, ("1,000 blocks of 3 × 3", many_blocks(), 1e-3)]:
        (seconds, result), (added, total) = run(convex, eps), peak_memory(convex, eps)
        row(label, eps, len(result.outer.b), len(result.outer.vertices), seconds, round(added), round(total))


def scaling():
    heading("The ball from ε = 0.001 to 0.0001", "facets ×", "time × (target 15)", "memory × (target 12)")
    convex = known("ball")
    facets = [len(run(convex, eps, 1)[1].outer.b) for eps in (1e-3, 1e-4)]
    small, big = side_by_side([partial(sp.approximate, convex, eps) for eps in (1e-3, 1e-4)], 9)
    memory = peak_memory(convex, 1e-4)[0] / peak_memory(convex, 1e-3)[0]
    row(facets[1] / facets[0], at_most(15, big / small, "growth of time"), at_most(12, memory, "growth of memory"))


def published():
    heading("Against Algorithm 1 on CVXOPT and cddlib", "set", "ε", "Algorithm 1 s", "default s", "ratio (target 100)")
    for label, convex in (
        ("ball", known("ball")),
        ("elliptope", known("elliptope")),
        ("20 × 20", sp.Spectrahedron(pencil(20))),
    ):
        ours = partial(sp.approximate, convex, 0.01)
        verified(ours())
        slow, *fast = side_by_side([partial(ours, method="truncation", oracle="cvxopt", engine="cdd")] + [ours] * 9, 3)
        row(label, 0.01, slow, np.median(fast), at_least(100, slow / np.median(fast), f"Algorithm 1 on {label}"))


def sweep(eps=1e-3):
    heading("Against a CVXPY sweep", "set", "directions", "its true error", "sweep s", "default s", "ratio (target 50)")
    for name in ("ball", "elliptope"):
        count = by_hand.directions_needed(known(name), eps)
        theirs, ours = partial(by_hand.sweep, blocks_of(name)[0], count), partial(sp.approximate, known(name), eps)
        verified(ours())
        slow, *fast = side_by_side([theirs] + [ours] * 9, 3)
        ratio = at_least(50, slow / np.median(fast), f"the sweep of {name}")
        row(name, count, by_hand.true_error(known(name), theirs(), eps), slow, np.median(fast), ratio)


def floor():
    heading("Against the floor", "ball in", "ε", "Qhull s", "eigh s", "default s", "ratio (target 4)")
    for n, eps in ((3, 1e-4), (4, 1e-2), (5, 0.1)):
        ours = partial(sp.approximate, sp.Spectrahedron(ball(n)), eps)
        outer = verified(ours()).outer
        points, stack = outer.A / outer.b[:, None], np.tensordot(outer.vertices, ball(n)[1:], 1)
        hull, eigh, seconds = side_by_side([partial(ConvexHull, points), partial(np.linalg.eigh, stack), ours], 7)
        row(n, eps, hull, eigh, seconds, at_most(4, seconds / (hull + eigh), f"the floor in {n}"))


def pencils(eps=0.01):
    """The floor is one top eigenpair for each final vertex, by LAPACK."""
    heading("Large pencils against the floor", "size", "facets", "floor s", "default s", "ratio (target 5)")
    for size in (100, 300):
        matrices = pencil(size)
        ours = partial(sp.approximate, sp.Spectrahedron(matrices), eps)
        outer = verified(ours()).outer
        with threadpool_limits(1):
            least, seconds = side_by_side([partial(top_eigenpairs, matrices, outer.vertices), ours], 3)
        row(size, len(outer.b), least, seconds, at_most(5, seconds / least, f"the floor at size {size}"))


def top_eigenpairs(matrices, points):
    size, table = len(matrices[0]), np.reshape(matrices[1:], (len(matrices) - 1, -1))
    for point in points:
        lapack.dsyevx((point @ table).reshape(size, size).T, range="I", il=size, iu=size, lwork=14 * size)


def numerical_range(size=16, eps=1e-3):
    """Each time includes CVXPY's compilation."""
    heading("A joint numerical range", "stated by", "facets", "one solve s", "default s", "ratio (target 10)")
    draws = np.random.default_rng(0).standard_normal((2, 2, size, size))
    observables = [(a + a.T + 1j * (b - b.T)) / np.sqrt(8 * size) for a, b in draws]
    state = cp.Variable((size, size), hermitian=True)
    constraints = [state >> 0, cp.real(cp.trace(state)) == 1]
    values = [cp.real(cp.trace(observable @ state)) for observable in observables]

    def plain():
        with quiet():
            cp.Problem(cp.Maximize(values[0] + values[1]), constraints).solve(solver="CLARABEL")

    ways = {"from_cvxpy": (constraints, values), "numerical_range": (observables,)}
    for name, given in ways.items():

        def ours(name=name, given=given):
            return sp.approximate(getattr(sp, name)(*given), eps)

        facets = len(verified(ours()).outer.b)
        one, seconds = side_by_side([plain, ours], 5)
        row(f"`{name}`", facets, one, seconds, at_most(10, seconds / one, name))


def audit(eps=1e-3):
    """The audit's time is that of setting it up, gathering the duals, and reaching its verdict."""
    heading("The audit", "set", "ε", "audit s", "the rest s", "ratio (target 0.25)")
    spent = []

    def clocked(function):
        def call(*given):
            seconds, value = timed(partial(function, *given), 1)
            spent[-1] += seconds
            return value

        return call

    totals = []
    with patch.object(Auditor, "audited", clocked(Auditor.audited)):
        for _ in range(21):
            spent.append(0.0)
            totals.append(timed(partial(sp.approximate, known("ball"), eps), 1)[0])
    own, rest = np.median(spent), np.median(np.subtract(totals, spent))
    row("ball", eps, own, rest, at_most(0.25, own / rest, "the audit"))


def large(queries=100):
    heading("One ray query on a large pencil", "size", "full eigh ms", "ours ms", "ratio (target 3)")
    directions = by_hand.spread(queries)
    for size in (100, 300):
        set_oracle = by_hand.embedding_of(sp.Spectrahedron(pencil(size))).oracle
        stack = -(directions @ set_oracle.pencil.table[1:]).reshape(-1, size, size)
        calls = partial(np.linalg.eigh, stack), partial(set_oracle.rays, directions)
        with threadpool_limits(1):
            full, ours = side_by_side(calls, 9)
        np.testing.assert_allclose(calls[1]().points * calls[0]()[0][:, -1:], directions, atol=1e-12)
        row(size, 1000 * full / queries, 1000 * ours / queries, at_least(3, full / ours, f"a ray at size {size}"))


def facets():
    heading("Facets over the least number", "set", "ε from", "to", "tolerances", "best", "worst", "target")
    for name, tolerances, least, most in (
        ("disc", np.geomspace(3e-3, 1e-6, 25), lambda eps: np.ceil(np.pi / np.arccos(1 / (1 + eps))), 1.15),
        ("ball", np.geomspace(3e-3, 1e-4, 9), lambda eps: 2.418 / eps, 1.4),
    ):
        ratios = [len(sp.approximate(known(name), eps).outer.b) / least(eps) for eps in tolerances]
        row(
            name,
            tolerances[0],
            tolerances[-1],
            len(ratios),
            min(ratios),
            at_most(most, max(ratios), f"facets of the {name}"),
            most,
        )


def curvature():
    heading("Facets over those of plain cutting", "set", "ε", "plain", "default", "ratio (target 0.85)", "time ×")
    for label, convex, eps in (
        ("elliptope", known("elliptope"), 1e-3),
        ("ellipsoid 1 : 2 : 4", known("ball").image(np.diag([1, 2, 4])), 3e-3),
        ("20 × 20", sp.Spectrahedron(pencil(20)), 1e-2),
        ("paraboloid", known("paraboloid"), 1e-2),
        ("ball in 4", sp.Spectrahedron(ball(4)), 1e-2),
        ("10 × 10 in 4", sp.Spectrahedron(random_pencil(np.random.default_rng(0), 4, 10)), 0.015),
        ("1,000 blocks of 3 × 3", many_blocks(), 1e-3),
    ):
        even = partial(sp.approximate, convex, eps)
        plain = patch.object(SpectralOracle, "has_cheap_rays", False)(even)
        before, after = (len(call().outer.b) for call in (plain, even))
        short, long = side_by_side([plain, even], 5)
        row(label, eps, before, after, at_most(0.85, after / before, f"facets of {label}"), long / short)


def simplify():
    heading("Simplify", "set", "ε", "counted", "default", "simplified", "time ÷ the default's")
    for name, eps, part in (
        ("disc", 1e-3, "b"),
        ("ball", 1e-2, "b"),
        ("ball", 1e-3, "b"),
        ("hyperbola_parabola", 0.1, "vertices"),
        ("psd_cone", 0.1, "rays"),
    ):
        plain, result = run(known(name), eps, 3)
        seconds, simpler = timed(partial(sp.simplify, result), 3, budget=5)
        before, after = (len(getattr(r.outer, part)) for r in (result, verified(simpler)))
        row(
            name,
            eps,
            "facets" if part == "b" else part,
            before,
            after,
            at_most(20, seconds / plain, f"simplify {name}"),
        )
        target(f"simplified facets at {eps}", name != "ball" or after <= 1.22 * 2.418 / eps)


def inner():
    heading("The inner polyhedron", "ball in", "ε", "its facets", "time ÷ the run's (target 1)")
    for n, eps in ((3, 1e-3), (4, 1e-2), (5, 0.1)):
        plain, result = timed(partial(sp.approximate, sp.Spectrahedron(ball(n)), eps), 3)
        seconds, polyhedron = timed(partial(getattr, result, "inner"), 1)
        row(n, eps, len(polyhedron.b), at_most(1, seconds / plain, f"inner in {n}"))


def plot():
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    ax = figure.add_subplot(xscale="log", yscale="log", xlabel="ε", ylabel="seconds")
    for label, convex, least in (
        *(
            (f"ball in {n}", sp.Spectrahedron(ball(n)), least)
            for n, least in ((2, 1e-7), (3, 1e-4), (4, 5e-3), (5, 0.05), (6, 0.2))
        ),
        ("paraboloid", known("paraboloid"), 1e-3),
    ):
        tolerances = np.geomspace(0.5, least, 6)
        ax.plot(tolerances, [run(convex, eps, 3)[0] for eps in tolerances], "o-", markersize=3, label=label)
    ax.invert_xaxis()
    ax.grid(alpha=0.3)
    ax.legend()
    figure.savefig(Path(__file__).resolve().parents[1] / "docs" / "time-error.png", dpi=110)


SECTIONS = sets, scaling, published, sweep, floor, pencils, numerical_range, audit, large, facets, curvature
SECTIONS += simplify, inner, plot

if __name__ == "__main__":
    warm_up()
    sections = {section.__name__: section for section in SECTIONS}
    for name in sys.argv[1:] or sections:
        sections[name]()
    finish()
