"""Bensolve's own examples, against Bensolve.

python benchmarks/vlp.py FOLDER

The folder has .vlp files. Needs the package benpy, which builds after Debian's libglpk-dev.
"""

import sys
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

import benpy
import numpy as np
from measuring import finish, heading, quiet, row, target, timed
from scipy import sparse

import spectrapoly as sp


def as_benpy(path):
    """Read with no code of ours. A row is free and a column is 0 unless a line says otherwise."""
    lines = [words for words in map(str.split, path.read_text().splitlines()) if words]
    head = next(words for words in lines if words[0] == "p")
    m, n, q = int(head[3]), int(head[4]), int(head[6])
    tables = {"a": np.zeros((m, n)), "o": np.zeros((q, n)), "k": np.zeros((q, int(head[9]) + 1 if head[8:] else 1))}
    ends = {"i": np.tile([-np.inf, np.inf], (m, 1)), "j": np.zeros((n, 2))}
    for letter, *words in lines:
        if letter in tables:
            tables[letter][int(words[0]) - 1, int(words[1]) - 1] = float(words[2])
        elif letter in ends:
            low, high = words[2] if words[1] in "lds" else "-inf", words[-1] if words[1] in "uds" else "inf"
            ends[letter][int(words[0]) - 1] = float(low), float(high)
    problem = benpy.vlpProblem()
    problem.B, problem.P = sparse.lil_matrix(tables["a"]), sparse.lil_matrix(tables["o"])
    (problem.a, problem.b), (problem.l, problem.s) = ends["i"].T, ends["j"].T
    problem.opt_dir = 1 if head[2] == "min" else -1
    if head[8:]:
        setattr(problem, "Y" if head[8] == "cone" else "Z", sparse.lil_matrix(tables["k"][:, :-1]))
        problem.c = tables["k"][:, -1].tolist()
    problem.options = problem.default_options | {"message_level": 0}
    return problem


def theirs(path):
    """None where Bensolve finds no vertex: the set is empty, or has a line. benpy may then crash, so it runs apart."""
    with ProcessPoolExecutor(1) as pool, suppress(BrokenExecutor):
        return pool.submit(_solved, path).result()
    return None


def _solved(path):
    with quiet():
        primal = benpy.solve(as_benpy(path)).Primal
    if primal is None or not len(primal.vertex_type):
        return None
    values, is_vertex = np.array(primal.vertex_value), np.array(primal.vertex_type) == 1
    return values[is_vertex], values[~is_vertex]


def ours(path):
    try:
        return sp.approximate(sp.read(path), 0).outer
    except sp.EmptySetError:
        return None


if __name__ == "__main__":
    heading("Bensolve's examples", "file", "ours", "its vertices", "its rays", "apart", "s", "its s")
    for path in sorted(Path(sys.argv[1]).glob("*.vlp")):
        (seconds, own), (other_seconds, other) = (timed(lambda f=f, path=path: f(path), 1) for f in (ours, theirs))
        shape = (
            "empty" if own is None else f"{len(own.vertices)} vertices, {len(own.rays)} rays, {len(own.lines)} lines"
        )
        if other is None:
            row(path.name, shape, "none", "", "", seconds, other_seconds)
            target(path.name, own is None or len(own.lines))
            continue
        apart = max(
            abs(mine[:, None] - its).max(axis=2).min(axis=axis).max()
            for axis in (0, 1)
            for mine, its in (
                (own.vertices, other[0]),
                (own.rays, other[1] / np.linalg.norm(other[1], axis=1)[:, None]),
            )
        )
        row(path.name, shape, *map(len, other), float(apart), seconds, other_seconds)
        target(path.name, apart <= 1e-6 * (1 + abs(own.vertices).max()))
    finish()
