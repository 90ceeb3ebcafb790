"""Models with many coordinates or dear solves, beside the plain sandwich. The status is 1 if a target is missed.

python benchmarks/few_solves.py [PART or JOB ...]

The parts are jobs, large, workers, eight, resumed and regions. With no argument all of them run. Needs Linux.
"""

import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import cvxpy as cp
import hard_models
import numpy as np
import plain_sandwich
from hard_models import mandate
from measuring import heading, resident, row, run_parts, target, warm_up

import spectrapoly as sp

SOLVER_NOISE = 1e-4  # of the ranges: how far the plain sandwich's unaudited points may be off


def ours(model, eps, scale, **options):
    constraints, expressions, kind = model
    if kind == "front":
        return sp.pareto_front(constraints, expressions, eps, scale=scale, **options)
    return sp.approximate(sp.from_cvxpy(constraints, expressions), eps, scale=scale, **options)


def agrees(result, plain):
    """Whether each of the plain sandwich's least values lies between ours and ours plus ε."""
    least = np.einsum("ij,ij->i", plain.weights, plain.points)
    lengths = np.linalg.norm(plain.weights * result.scale, axis=1)
    gaps = (least + result.outer.support(-plain.weights)) / lengths
    return bool(gaps.min() >= -SOLVER_NOISE and gaps.max() <= result.eps + SOLVER_NOISE)


def job(name):
    """The model, its tolerance, and the plain sandwich's form of it, which has its ranges."""
    build, arguments, eps = hard_models.JOBS[name]
    model = build(*arguments)
    return model, eps, plain_sandwich.Model(*model)


def jobs(names=tuple(hard_models.JOBS)):
    heading("The jobs", "job", "solves", "its solves", "s", "its s", "vertices", "its vertices", "target")
    ratios = []
    for name in names:
        model, eps, parametrised = job(name)
        plain = plain_sandwich.sandwich(parametrised, eps)
        started = time.process_time()
        result = ours(model, eps, parametrised.ranges)
        seconds, solves = time.process_time() - started, result.stats.solves
        ratios.append(seconds / plain.seconds)
        is_right = result.converged and agrees(result, plain)
        is_quick = solves <= 1.3 * len(plain.points) + 20 and seconds <= 2 * plain.seconds + 0.5
        counts = solves, len(plain.points), seconds, plain.seconds, len(result.outer.vertices), plain.vertices
        row(name, *counts, target(name, is_right and is_quick))
    mean = statistics.geometric_mean(ratios)
    print(f"\nThe geometric mean of the times is {mean:.2f} of its own. {target('the mean time', mean <= 1)}")


def _capacities(nodes, hours, least, options):
    model = hard_models.near_optimal(2, nodes, hours, least)
    started = time.perf_counter()
    result = ours(model, 0.05, "auto", **options)
    return result.eps, result.stats.solves, time.perf_counter() - started, resident("VmHWM")


def _in_a_fresh_process(*arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_capacities, *arguments).result()


def large():
    heading("Capacity models, with automatic units", "variables", "limit", "ε", "solves", "s", "MB", "target")
    eps, _, _, megabytes = figures = _in_a_fresh_process(6, 560, 1.22665e10, {})
    row("30,000", "", *figures, target("30,000 variables", eps <= 0.05 and megabytes < 1000))
    figures = _in_a_fresh_process(6, 560, 1.22665e10, {"max_solves": 20})
    row("30,000", "20 solves", *figures, target("20 solves", figures[0] < np.inf))
    _, solves, seconds, _ = figures = _in_a_fresh_process(10, 1120, 4e10, {"time_limit": 120})
    row("100,000", "120 s", *figures, target("100,000 variables", seconds - 120 <= max(2, seconds / max(solves, 1))))


def workers():
    heading("Two workers on near_optimal_large_3", "alone s", "with them s", "gain (target 1.5)", "target")
    model, eps, parametrised = job("near_optimal_large_3")
    with ProcessPoolExecutor(2, get_context("spawn"), warm_up) as pool:
        list(pool.map(time.sleep, [1, 1]))
        alone, shared = (ours(model, eps, parametrised.ranges, executor=each).stats.seconds for each in (None, pool))
    row(alone, shared, alone / shared, target("two workers", alone >= 1.5 * shared))


def eight(limit=10):
    heading(f"Eight objectives in {limit} s", "ε", "its ε", "s", "target")
    model = hard_models.radiotherapy(8)
    parametrised = plain_sandwich.Model(*model)
    plain = plain_sandwich.sandwich(parametrised, 0.01, limit)
    started = time.perf_counter()
    result = ours(model, 0.01, parametrised.ranges, time_limit=limit)
    seconds = time.perf_counter() - started
    is_met = seconds <= limit + 3 and result.eps <= plain.error and agrees(result, plain)
    row(result.eps, plain.error, seconds, target("eight objectives", is_met))


def resumed():
    heading("Stopped halfway, saved, loaded and refined", "job", "solves", "of one run", "target")
    for name in ("radiotherapy_4", "mandate_5", "tail_risk", "near_optimal_3"):
        model, eps, parametrised = job(name)
        whole = ours(model, eps, parametrised.ranges).stats.solves
        with tempfile.TemporaryDirectory() as folder:
            half = ours(model, eps, parametrised.ranges, max_solves=whole // 2)
            sp.save(half, Path(folder, "half.json"))
            rest = sp.refine(sp.load(Path(folder, "half.json")), eps)
        solves = half.stats.solves + rest.stats.solves
        row(name, solves, whole, target(f"resuming {name}", rest.converged and solves <= 1.15 * whole + 10))


def regions():
    """Each part is asked for in the units of its whole front."""
    heading("A part of a front", "front", "whole: ε", "solves", "part: ε", "solves", "target")
    x = cp.Variable(2)
    arc, ends = ([cp.norm(x) <= 1], [x[0], x[1]]), -np.sin(np.array([4, 3]) * np.pi / 14)
    whole, part = sp.pareto_front(*arc, 1e-4), sp.pareto_front(*arc, 1e-4, bounds={0: ends})
    figures = whole.eps, whole.stats.solves, part.eps, part.stats.solves
    row("a seventh of a quarter circle", *figures, target("the arc", figures[3] <= 0.8 * figures[1]))
    constraints, objectives, _ = mandate(4)
    whole = sp.pareto_front(constraints, objectives, 0.02, scale="auto")
    middle, reach = whole.front.choose().point, 0.05 * whole.scale
    part = sp.refine(whole, 0.004, bounds=dict(enumerate(np.c_[middle - reach, middle + reach])))
    figures = whole.eps, whole.stats.solves, part.eps, part.stats.solves
    row("mandate(4), a tenth of each range", *figures, target("mandate", part.converged and figures[3] <= figures[1]))


if __name__ == "__main__":
    run_parts((jobs, large, workers, eight, resumed, regions), jobs)
