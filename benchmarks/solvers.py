"""Seconds for the same runs on each oracle and each engine.

python benchmarks/solvers.py
"""

from functools import partial

import numpy as np
from families import known, random_pencil
from measuring import heading, row, timed, verified, warm_up

import spectrapoly as sp


def compare(kind, names, runs):
    heading(f"Seconds by {kind}", "set", "ε", *(f"`{name}`" for name in names))
    for label, convex, eps in runs:
        cells = []
        for name in names:
            try:
                seconds, result = timed(partial(sp.approximate, convex, eps, **{kind: name}), 3, budget=5)
                verified(result)
                cells.append(seconds)
            except sp.BackendUnavailableError:
                cells.append("unavailable")
        row(label, eps, *cells)


def main():
    warm_up()
    pencil = sp.Spectrahedron(random_pencil(np.random.default_rng(0), 2, 40))
    runs = [
        ("ball", known("ball"), 0.1),
        ("tv_screen (a shadow)", known("tv_screen"), 0.001),
        ("40 × 40", pencil, 0.05),
    ]
    compare("oracle", ("auto", "clarabel", "cvxopt", "picos", "mosek"), runs)
    runs = [("disc", known("disc"), 1e-4), ("ball", known("ball"), 0.01), ("paraboloid", known("paraboloid"), 0.1)]
    compare("engine", ("qhull", "cdd", "cdd-gmp", "sympy"), runs)


if __name__ == "__main__":
    main()
