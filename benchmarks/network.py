"""A real PyPSA network beside plain loops of warm HiGHS solves, which also judge our results.

python benchmarks/network.py FOLDER [--only JOB ...] [--steps N ...]

The folder holds PyPSA's example network model-energy.nc. The whole takes about twenty minutes, and the status is 1
after a miss. Times are those of the processor, except with workers, for which two cores must be idle.
"""

import argparse
import logging
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from measuring import at_least, at_most, finish, heading, processor_time, resident, row, target, timed, warm_up
from real_network import SLACK, cost_and_co2, model_energy, plain_front, plain_sweep

import spectrapoly as sp

EPS = 0.05  # of the ranges
FRONT_EPS = 0.01
BOX_EPS = 2.0  # more than the diagonal of the box in three coordinates, so the first polyhedron ends the run
STEPS = (500, 1460, 2920)
LARGE_STEPS = 10_000  # each has ten variables
SOLVER_NOISE = 1e-5  # of the ranges


def near_optimal(model, coordinates, eps=EPS):
    return sp.approximate(sp.from_linopy(model, coordinates).near_optimal(SLACK), eps, scale="auto")


def front(model, objectives):
    return sp.pareto_front(model, objectives, FRONT_EPS, scale="auto")


def judged(result, directions, points, eps, name):
    """The most by which our polyhedron goes beyond one of the plain loop's points, in that loop's ranges.

    Each point is the farthest in its direction. So it must not lie beyond our polyhedron, nor short of our points.
    """
    levels, sizes = (directions * points).sum(axis=1), np.linalg.norm(directions * np.ptp(points, axis=0), axis=1)
    outer, inner = ((polyhedron.support(directions) - levels) / sizes for polyhedron in (result.outer, result.inner))
    is_right = outer.min() >= -SOLVER_NOISE and inner.max() <= SOLVER_NOISE and outer.max() <= eps + SOLVER_NOISE
    return f"{outer.max():.3f} {target(f'a right result for {name}', result.converged and is_right)}".strip()


def show_sweeps(folder, sizes):
    columns = "steps", "plain loop, s", "ours, s", "our solves", "ratio (target 0.5)", f"error (target {EPS})"
    heading("From the linopy model to the near-optimal capacities, against 50 plain solves", *columns)
    for steps in sizes:
        job, name = model_energy(folder, steps), f"the capacities at {steps} steps"
        plain, solved = processor_time(plain_sweep, *job)
        ours, result = processor_time(near_optimal, *job)
        row(
            steps,
            plain,
            ours,
            result.stats.solves,
            at_most(0.5, ours / plain, name),
            judged(result, *solved, EPS, name),
        )


def show_fronts(folder, sizes):
    columns = "steps", "plain loop, s", "ours, s", "solves of each", "ratio (target 1)", f"error (target {FRONT_EPS})"
    heading("The front of cost and CO₂, against as many solves with a cap on CO₂", *columns)
    for steps in sizes:
        job, name = cost_and_co2(folder, steps), f"the front at {steps} steps"
        ours, result = processor_time(front, *job)
        plain, solved = processor_time(plain_front, *job, result.stats.solves)
        error = judged(result, *solved, FRONT_EPS, name)
        row(steps, plain, ours, result.stats.solves, at_most(1, ours / plain, name), error)


def plain_box(model, coordinates):
    return plain_sweep(model, coordinates, 2 * len(coordinates))


def first_polyhedron(model, coordinates):
    return near_optimal(model, coordinates, BOX_EPS)


def with_memory(function, folder, steps):
    """The seconds of a call on the model, the megabytes that it adds to the process, and its value."""
    prepare()
    job, before = model_energy(folder, steps), resident("VmRSS")
    seconds, value = processor_time(function, *job)
    return seconds, resident("VmHWM") - before, value


def in_a_fresh_process(*arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(with_memory, *arguments).result()


def show_first_polyhedra(folder, sizes):
    columns = "plain loop, s", "ours, s", "ratio (target 1.2)", "plain loop, MB", "ours, MB (target twice that + 200)"
    heading("The first enclosing polyhedron, against the optimum and 6 plain solves", "steps", *columns, "error")
    for steps in sizes:
        name = f"the first polyhedron at {steps} steps"
        plain, plain_memory, solved = in_a_fresh_process(plain_box, folder, steps)
        ours, memory, result = in_a_fresh_process(first_polyhedron, folder, steps)
        memory_cell = at_most(2 * plain_memory + 200, memory, f"the memory of {name}")
        error = judged(result, *solved, BOX_EPS, name)
        row(steps, plain, ours, at_most(1.2, ours / plain, name), plain_memory, memory_cell, error)


def show_workers(folder, sizes):
    columns = "steps", "serial, s", "two workers, s", "gain (target 1.6)", f"error (target {EPS})"
    heading("The near-optimal capacities on two workers, once the optimum is known", *columns)
    with ProcessPoolExecutor(2, get_context("spawn"), initializer=prepare) as pool:
        list(pool.map(time.sleep, [1, 1]))
        for steps in sizes:
            show_gain(model_energy(folder, steps), steps, pool)


def show_gain(job, steps, pool):
    region, name = sp.from_linopy(*job).near_optimal(SLACK), f"two workers at {steps} steps"
    serial, _ = timed(lambda: sp.approximate(region, EPS, scale="auto"), 1)
    shared, result = timed(lambda: sp.approximate(region, EPS, scale="auto", executor=pool), 1)
    _, solved = processor_time(plain_sweep, *job, 12)
    row(steps, serial, shared, at_least(1.6, serial / shared, name), judged(result, *solved, EPS, name))


def prepare():
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    warm_up()


JOBS = {
    "sweep": (show_sweeps, STEPS),
    "front": (show_fronts, STEPS),
    "large": (show_first_polyhedra, (LARGE_STEPS,)),
    "workers": (show_workers, STEPS[-1:]),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder")
    parser.add_argument("--only", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--steps", nargs="+", type=int, help="in place of each job's own sizes")
    options = parser.parse_args()
    prepare()
    for show, usual in map(JOBS.get, options.only):
        show(options.folder, options.steps or usual)
    finish()
