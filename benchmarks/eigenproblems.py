"""The time of a joint numerical range, beside that of one eigenproblem for each of its queries.

python benchmarks/eigenproblems.py [SIZE ...]

The sizes are 64, 128 and 256 by default. The status is 1 if size 256 takes over five times its eigenproblems.
"""

import sys
from time import perf_counter

import numpy as np
from measuring import at_most, finish, heading, row, warm_up

import spectrapoly as sp

TARGET_SIZE, TARGET_RATIO = 256, 5


def measure(size, eps=0.01):
    draws = np.random.default_rng(0).standard_normal((2, 2, size, size))
    observables = np.array([(a + a.T + 1j * (b - b.T)) / np.sqrt(8 * size) for a, b in draws])
    start = perf_counter()
    result = sp.approximate(sp.numerical_range(observables), eps)
    seconds = perf_counter() - start

    start = perf_counter()
    tops = [np.linalg.eigh(np.tensordot(normal, observables, 1))[0][-1] for normal in result.outer.A]
    plain = (perf_counter() - start) / len(tops) * result.stats.queries
    assert result.converged and (tops <= result.outer.b).all()
    ratio = at_most(TARGET_RATIO, seconds / plain, f"size {size}") if size == TARGET_SIZE else seconds / plain
    row(size, result.stats.queries, plain, seconds, ratio)


if __name__ == "__main__":
    warm_up()
    heading("A joint numerical range", "size", "queries", "eigenproblems s", "default s", "ratio (target 5)")
    for size in map(int, sys.argv[1:] or [64, 128, 256]):
        measure(size)
    finish()
