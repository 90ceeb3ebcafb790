"""Users' models against the sweep that they would write, a large portfolio, and two problems of SDPLIB.

python benchmarks/conic.py [NAME ...]

The SDPLIB part runs if the environment variable SDPLIB names a folder with that library's files.
"""

import os
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import cvxopt
import numpy as np
from judging import CLOSED_FORMS, approximated, faults, parametrised, solved
from measuring import at_most, finish, heading, resident, row, side_by_side, target, timed
from models import MODELS
from real_models import REAL_MODELS
from sweep import spread
from threadpoolctl import threadpool_limits

import spectrapoly as sp
from spectrapoly.core.sets.convex import lift_of

OPTIMA = {"theta2": 32.87917, "mcp100": 226.1574}
"""As published with SDPLIB."""


def directions(dimension, kind):
    """100 directions, or 300 in space: all round for a set, and nonnegative for a front."""
    if dimension == 3:
        every = spread(300 * (8 if kind == "front" else 1))
        return every[np.argsort(-every.min(axis=1))[:300]].clip(min=0) if kind == "front" else every
    angles = (np.arange(100) + 0.5) / 100 * (np.pi / 2 if kind == "front" else 2 * np.pi)
    return np.c_[np.cos(angles), np.sin(angles)][:, :dimension]


def sweep(model):
    problem, weights = parametrised(model)
    for weights.value in directions(len(model[1]), model[2]):
        solved(problem)


def compare(title, models):
    heading(title, "model", "ε", "facets", "solves", "ours s", "sweep s", "ratio", "judged")
    ratios = []
    for name, make in models.items():
        twin = MODELS.get(name.removesuffix("_picos"), make)
        model, plain = make(), twin()
        seconds, result = timed(partial(approximated, model, make.eps), 1)
        calls = partial(approximated, model, make.eps), partial(sweep, plain)
        ours, swept = side_by_side(calls, 3 if seconds < 0.7 else 1)
        found = faults(model, result, twin(), CLOSED_FORMS.get(name))
        row(
            name,
            make.eps,
            len(result.outer.b),
            result.stats.solves,
            ours,
            swept,
            at_most(4, ours / swept, f"the time of {name}"),
            "; ".join(found) or "right",
        )
        ratios.append(ours / swept)
        target(f"a right answer for {name}", not found)
    mean = at_most(1, statistics.geometric_mean(ratios), "the mean time")
    print(f"\nGeometric mean {mean} (target 1), worst {max(ratios):.2f} (target 4).")


def _portfolio(assets):
    make = MODELS["factor_portfolio"]
    approximated(make(50), make.eps)  # loads the backends
    model = make(assets)
    seconds, result = timed(partial(approximated, model, make.eps), 3, budget=30)
    peak = resident("VmHWM")
    return seconds, peak, len(result.outer.b), faults(model, result)


def portfolio():
    heading("factor_portfolio", "assets", "facets", "seconds", "time × (target 20)", "peak MB (target 1,000)", "judged")
    first = None
    for assets in (500, 5000):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            seconds, peak, facets, found = fresh.submit(_portfolio, assets).result()
        first = first or seconds
        figures = at_most(20, seconds / first, "growth of time"), at_most(1000, peak, "peak memory")
        row(assets, facets, seconds, *figures, "; ".join(found) or "right")
        target(f"a right answer for {assets} assets", not found)


def plain_cvxopt(convex):
    """One call of CVXOPT's ``sdp``, with its default options and sparse matrices."""
    n, blocks = convex.dimension, lift_of(convex).blocks
    matrices = [-block.dense(n).astype(float).reshape(n + 1, -1) for block in blocks]
    linear = [cvxopt.sparse(cvxopt.matrix(m[1:].T)) for m in matrices]
    constants = [cvxopt.matrix(-m[0].reshape(block.size, -1)) for m, block in zip(matrices, blocks, strict=True)]
    return partial(
        cvxopt.solvers.sdp, cvxopt.matrix(convex.objective), Gs=linear, hs=constants, options={"show_progress": False}
    )


def sdplib(folder):
    heading(
        "SDPLIB, projected on the objective",
        "problem",
        "published",
        "vertex",
        "ε",
        "ours s",
        "CVXOPT s",
        "ratio (target 6)",
    )
    for name, optimum in OPTIMA.items():
        convex, eps = sp.read(folder / f"{name}.dat-s"), 1e-5 * optimum
        run = partial(sp.approximate, convex.image(convex.objective), eps)
        result = run()
        ours, plain = side_by_side([run, plain_cvxopt(convex)], 3)
        vertex = result.outer.vertices.item()
        row(name, str(optimum), f"{vertex:.7g}", eps, ours, plain, at_most(6, ours / plain, f"the time of {name}"))
        target(f"the optimum of {name}", result.converged and abs(vertex - optimum) <= eps)


def main(*names):
    every = MODELS | REAL_MODELS
    approximated(MODELS["ridge"](), 1.0)  # loads the backends
    if names:
        compare("Chosen models", {name: every[name] for name in names})
        return
    compare("Models", MODELS)
    compare("Models on real data", REAL_MODELS)
    portfolio()
    if "SDPLIB" in os.environ:
        sdplib(Path(os.environ["SDPLIB"]))


if __name__ == "__main__":
    with threadpool_limits(1):  # the library holds BLAS to one thread, so its rivals get the same
        main(*sys.argv[1:])
    finish()
