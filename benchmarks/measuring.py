"""Timing, memory and tables for the benchmarks."""

import os
import statistics
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path

import spectrapoly as sp


def timed(function, repeats=5, budget=15.0):
    """The median seconds of up to ``repeats`` calls, fewer once ``budget`` seconds are spent, and the last value."""
    seconds = []
    while len(seconds) < repeats and sum(seconds) < budget:
        started = time.perf_counter()
        value = function()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), value


def processor_time(function, *arguments):
    """The processor's seconds and the value of one call."""
    with quiet():
        started = time.process_time()
        value = function(*arguments)
        return time.process_time() - started, value


def side_by_side(functions, repeats):
    """The median seconds of each function. They take turns, so that a drift in the machine's speed hits all alike."""
    turns = [[timed(function, 1)[0] for function in functions] for _ in range(repeats)]
    return [statistics.median(seconds) for seconds in zip(*turns, strict=True)]


def verified(result, **options):
    report = sp.verify(result, **options)
    if not (result.converged and report.ok):
        raise SystemExit(f"a timed result is not right:\n{result}\n{report}")
    return result


def warm_up():
    """Load the backends, so that no measurement includes an import."""
    sp.approximate(sp.Spectrahedron([[[0, 1], [1, 0]], [[1, 0], [0, 0]], [[0, 0], [0, 1]]]), 0.5, certify=True)


def resident(field):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def _growth(convex, eps):
    warm_up()
    before = resident("VmRSS")
    sp.approximate(convex, eps)
    return resident("VmHWM") - before, resident("VmHWM")


def peak_memory(convex, eps):
    """The megabytes that a run adds to a fresh process, and that process's peak. Needs Linux."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_growth, convex, eps).result()


def heading(title, *columns):
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    print("| " + " | ".join(map(_text, cells)) + " |", flush=True)


def _text(cell):
    if not isinstance(cell, float):
        return str(cell)
    return f"{cell:.3g}" if abs(cell) < 1000 else f"{cell:,.0f}"


_missed = []


def target(name, is_met):
    """Record a target. Returns the text for its cell."""
    if not is_met:
        _missed.append(name)
    return "" if is_met else "missed"


def at_most(limit, figure, name):
    """Record a target for a figure. Returns the figure as text, marked if it misses."""
    return f"{_text(figure)} {target(name, figure <= limit)}".strip()


def at_least(limit, figure, name):
    return f"{_text(figure)} {target(name, figure >= limit)}".strip()


def finish():
    """End the script, with the status 1 if a target was missed."""
    raise SystemExit(f"missed: {'; '.join(_missed)}" if _missed else 0)


def run_parts(parts, jobs):
    """Run the functions that the command line names, or all of them, and finish. Any other name goes to ``jobs``."""
    warm_up()
    by_name = {part.__name__: part for part in parts}
    if named := [name for name in sys.argv[1:] if name not in by_name]:
        jobs(named)
    for name in sys.argv[1:] or by_name:
        if name in by_name:
            by_name[name]()
    finish()


@contextmanager
def quiet():
    """Bensolve prints from C."""
    kept = os.dup(1)
    with open(os.devnull, "w") as nowhere, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            print(end="", flush=True)
            os.dup2(kept, 1)
            os.close(kept)
