"""SDP solves for each facet of a plane shadow, and what a second worker gains.

python benchmarks/shadows.py
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from families import known, random_pencil
from measuring import at_most, finish, heading, row, timed, verified, warm_up

import spectrapoly as sp


def main():
    warm_up()
    pencil = sp.Spectrahedron(random_pencil(np.random.default_rng(0), 30, 20)).project([0, 1])
    runs = (
        ("tv_screen", known("tv_screen"), 1e-4),
        ("quartic_epigraph", known("quartic_epigraph"), 1e-4),
        ("20 × 20 in 30 variables", pencil, 1e-3),
    )
    heading(
        "Shadows in the plane", "set", "ε", "facets", "SDPs a facet (target 3)", "serial s", "two workers s", "speed-up"
    )
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for label, convex, eps in runs:
            sp.approximate(convex, 0.1, executor=pool)  # starts the workers
            serial, result = timed(partial(sp.approximate, convex, eps), 3)
            parallel, same = timed(partial(sp.approximate, convex, eps, executor=pool), 3)
            facets = len(verified(result).outer.b)
            if not np.array_equal(result.outer.vertices, same.outer.vertices):
                raise SystemExit("the workers changed the result")
            row(
                label, eps, facets, at_most(3, result.stats.solves / facets, label), serial, parallel, serial / parallel
            )


if __name__ == "__main__":
    main()
    finish()
