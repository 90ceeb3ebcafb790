"""Seeded projections of linear programmes on two or three columns, judged by HiGHS. The status is 1 after a miss.

python benchmarks/netlib.py FOLDER [DRAWS [FIRST_SEED [EPS]]]

The folder holds .mps.gz files, such as Netlib's. Every other draw takes columns that are nonzero at the optimum.
"""

import gzip
import sys
import tempfile
import time
from pathlib import Path

import highspy
import numpy as np
from measuring import heading, row, warm_up

import spectrapoly as sp

TARGET = 3.0  # seconds
DIRECTIONS = 12
SOLVER_NOISE = 1e-6


def loaded(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("dual_feasibility_tolerance", 1e-10)
    with tempfile.TemporaryDirectory() as folder:
        (plain := Path(folder, "model.mps")).write_bytes(gzip.decompress(path.read_bytes()))
        highs.readModel(str(plain))
    highs.run()
    return highs


def least(highs, columns, slopes):
    """HiGHS's least value: -inf if there is none, and NaN if it cannot tell."""
    costs = np.zeros(highs.getNumCol())
    costs[columns] = slopes / abs(slopes).max()
    highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        return np.array(highs.getSolution().col_value)[columns] @ slopes
    return -np.inf if highs.getModelStatus() == highspy.HighsModelStatus.kUnbounded else np.nan


def fault(result, highs, columns, rng):
    if not result.converged:
        return result.reason
    k, scale = len(columns), np.ones(len(columns)) if result.scale is None else result.scale
    for direction in np.vstack([np.eye(k), -np.eye(k), rng.normal(size=(DIRECTIONS, k))]):
        theirs, ours = least(highs, columns, direction / scale), -result.outer.support(-direction / scale)
        noise = SOLVER_NOISE * (abs(result.outer.vertices).max(axis=0) + 1) @ abs(direction / scale)
        lowest = -np.inf if result.delta else theirs - noise - result.eps * np.linalg.norm(direction)
        if ours > theirs + noise or ours < lowest:
            return f"HiGHS has {theirs:.9g}, not {ours:.9g}"
    return ""


def projections(path, seeds, eps):
    """The columns, the seconds and any fault of each draw."""
    model, highs = sp.read(path), loaded(path)
    used = np.flatnonzero(highs.getSolution().col_value)
    for seed in seeds:
        rng = np.random.default_rng(seed)
        among = used if seed % 2 and len(used) > 2 else highs.getNumCol()
        columns = rng.choice(among, 2 + seed // 2 % 2, replace=False).tolist()
        started = time.process_time()
        try:
            result = sp.approximate(model.project(columns), eps, time_limit=2 * TARGET)
        except sp.SpectrapolyError as error:
            yield columns, time.process_time() - started, repr(error)
        else:
            yield columns, time.process_time() - started, fault(result, highs, columns, rng)


def main(folder, draws=8, first=0, eps=None):
    warm_up()
    heading("Projections", "model", "median s", f"longest s (target {TARGET:g})", "misses")
    has_missed = False
    for path in sorted(Path(folder).glob("*.mps.gz")):
        found = list(projections(path, range(int(first), int(first) + int(draws)), eps and float(eps)))
        seconds = [each for _, each, _ in found]
        misses = [f"{columns}: {text or 'slow'}" for columns, each, text in found if text or each > TARGET]
        row(path.name.partition(".")[0], float(np.median(seconds)), max(seconds), "; ".join(misses))
        has_missed |= bool(misses)
    return has_missed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
