"""Bounded sets in 7 to 30 coordinates, beside the plain exploration. The status is 1 if a target is missed.

python benchmarks/exploring.py [PART or JOB ...]

The parts are jobs, confidence, scenarios and thirty. With no argument all of them run. Needs Linux.
"""

import itertools
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import cvxpy as cp
import hard_models
import numpy as np
import plain_exploring
from measuring import at_most, heading, processor_time, resident, row, run_parts, target
from plain_sandwich import Model
from scipy.stats import binom

import spectrapoly as sp

SOLVER_NOISE = 1e-4  # of the ranges: how far the plain exploration's unaudited points may be off
JUDGING_SOLVES = 200


def explored(model, eps, share, scale):
    constraints, expressions, _ = model
    error = "pairs" if share is None else "typical"
    return sp.approximate(sp.from_cvxpy(constraints, expressions), eps, scale=scale, error=error, share=share)


def is_confirmed(result, model, share):
    """Whether new solves of the plain model lie between the region's bounds, and those are as near as it says."""
    random, k = np.random.default_rng(1), len(model.ranges)
    directions = random.standard_normal((JUDGING_SOLVES, k))
    if share is None:
        directions *= random.permuted(np.tile(np.arange(k) < 2, (JUDGING_SOLVES, 1)), axis=1)
    directions /= np.linalg.norm(directions, axis=1)[:, None] * model.ranges
    true = np.array([direction @ model.lowest(-direction) for direction in directions])
    bounds = result.region.support(directions)
    is_between = (bounds.lower - SOLVER_NOISE <= true) & (true <= bounds.upper + SOLVER_NOISE)
    beyond = np.sum(bounds.upper - bounds.lower > result.error)
    return is_between.all() and beyond <= (0 if share is None else binom.ppf(0.999, JUDGING_SOLVES, 1 - share))


def jobs(names=tuple(hard_models.WIDE_JOBS)):
    heading("The jobs", "job", "solves", "its solves", "s", "its s", "target")
    for name in names:
        build, arguments, eps, share = hard_models.WIDE_JOBS[name]
        model = build(*arguments)
        parametrised = Model(*model)
        its_seconds, plain = processor_time(plain_exploring.explore, parametrised, eps, share)
        seconds, result = processor_time(explored, model, eps, share, parametrised.ranges)
        allowed = (1.15 if share is None else 0.75) * len(plain.points) + 10
        is_right = result.converged and is_confirmed(result, parametrised, share)
        verdicts = (
            target(f"the bounds of {name}", is_right),
            target(f"the solves of {name}", result.stats.solves <= allowed),
            target(f"the time of {name}", seconds <= 1.5 * its_seconds + 1),
        )
        row(name, result.stats.solves, len(plain.points), seconds, its_seconds, max(verdicts))


def confidence(seeds=300, k=4, eps=0.3, share=0.9, directions=100_000):
    """Each seed is a turned ellipsoid. Its outer vertices are few here, so the true share is measured with them."""
    heading(f"The typical error of {seeds} ellipsoids, for a share of {share}", "failures", "least true share")
    shares = []
    for seed in range(seeds):
        random = np.random.default_rng(seed)
        shape = np.linalg.qr(random.standard_normal((k, k)))[0] * random.uniform(0.5, 1, k)
        ellipsoid = sp.from_support(lambda d, shape=shape: shape @ (d @ shape) / np.linalg.norm(d @ shape), k)
        result = sp.approximate(ellipsoid, eps * random.uniform(0.7, 1), error="typical", share=share)
        sample = random.standard_normal((directions, k))
        sample /= np.linalg.norm(sample, axis=1)[:, None]
        gaps = (sample @ result.outer.vertices.T).max(axis=1) - (sample @ result.region.points.T).max(axis=1)
        shares.append(np.mean(gaps <= result.error))
    row(at_most(0.01 * seeds, int(np.sum(np.array(shares) < share)), "the confidence"), float(min(shares)))


def scenarios(count=12, k=8):
    """The scenarios are one capacity model under budgets and caps on gas that differ."""
    heading(f"{count} regions in {k} coordinates", "finding one, s", "intersection and centre, s", "margin", "target")
    constraints, cost, capacities, emissions = hard_models.energy_system(4, 24)
    least = cp.Problem(cp.Minimize(cost), constraints).solve(cp.HIGHS)
    regional = [total.args[0][node, 0] for total in capacities for node in range(4)][:k]
    regions, times, emitted = [], [], float(emissions.value)
    for slack, cap in zip(np.linspace(1.05, 1.08, count), itertools.cycle([1, 0.97, 0.94])):
        model = [*constraints, cost <= slack * least, emissions <= cap * emitted], regional, "set"
        seconds, result = processor_time(explored, model, 0.05, None, "auto")
        regions.append(result.region)
        times.append(seconds)
    seconds, centre = processor_time(lambda: regions[0].intersection(*regions[1:]).centre())
    finding = float(np.median(times))
    row(finding, seconds, centre.margin, target("the intersection", seconds < finding))


def _thirty():
    seconds, result = processor_time(explored, hard_models.regional_capacities(30, 6), 0.1, None, "auto")
    return result.converged, result.stats.solves, seconds, resident("VmHWM")


def thirty():
    heading("Thirty capacities, to 0.1 in pairs", "solves", "s", "MB", "target")
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        converged, solves, seconds, megabytes = pool.submit(_thirty).result()
    row(solves, seconds, megabytes, target("thirty coordinates", converged and megabytes < 1000))


if __name__ == "__main__":
    run_parts((jobs, confidence, scenarios, thirty), jobs)
