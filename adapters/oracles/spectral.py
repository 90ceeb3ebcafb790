"""Queries on a spectrahedron by eigenvalues alone.

The ray s·d leaves the body at s = 1 / λmax(B(d)), and the top eigenvector gives the cut there.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from spectrapoly.adapters.oracles.eigen import Spectrum
from spectrapoly.core.bodies.body import Body, Contacts
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import Problem, Solution

_SHOTS = 8
_DECIDED = 0.9  # once a cut is this deep, relative to the witness's distance, more shots gain little
_NEWTON_STEPS = 30

_spectrum = lru_cache(maxsize=2)(Spectrum)


class Spectral(SDPOracle):
    """Shadows, and the few problems of the set-up, go to ``solver``."""

    name = "spectral"

    def __init__(self, solver: SDPOracle) -> None:
        self.solver = solver

    def solve(self, problem: Problem) -> Solution:
        return self.solver.solve(problem)

    def solve_all(self, problems: Sequence[Problem]) -> list[Solution]:
        return self.solver.solve_all(problems)

    def rays(self, body: Body, directions: Array) -> Contacts:
        if body.hidden:
            return super().rays(body, directions)
        directions = unit(directions)
        top = _spectrum(body).top(directions)
        leaves = top.values > tolerances.ROUNDING
        return Contacts(directions / np.where(leaves, top.values, np.inf)[:, None], _cuts(top.gradients))

    def nearest(self, body: Body, targets: Array, enough: float = 0.0) -> Contacts:
        """Shoot at the target, project it onto the cut, shoot at that point, and so on."""
        if body.hidden:
            return super().nearest(body, targets, enough)
        best = latest = _shot(body, targets)
        rows = np.arange(len(targets))
        for _ in range(_SHOTS - 1):
            here = best if len(rows) == len(targets) else best[rows]
            distances = body.distances(here.points, targets[rows])
            depths = body.depths(here.cuts, targets[rows])
            undecided = (distances > enough) & (depths <= np.maximum(enough, _DECIDED * distances))
            undecided &= depths < (1 - 1e-3) * distances
            if not undecided.any():
                break
            rows, cuts = rows[undecided], latest.cuts[undecided]
            inward = unit(cuts[:, 1:] / body.scales) / body.scales
            latest = _shot(body, targets[rows] + np.maximum(body.depths(cuts, targets[rows]), 0)[:, None] * inward)
            body.improve(best, rows, latest, targets[rows])
        return best

    def support(self, body: Body, directions: Array) -> Contacts:
        """Minimise λmax(B(d)) on the plane a · d = 1 by Newton's method. Corners go to the solver."""
        if body.hidden:
            return super().support(body, directions)
        normals = unit(directions)
        points, gradients, pending = _newton(_spectrum(body), normals)
        contacts = Contacts(points, _cuts(gradients))
        if len(pending):
            solved = super().support(body, normals[pending])
            contacts.points[pending], contacts.cuts[pending] = solved.points, solved.cuts
        return contacts


def _cuts(gradients: Array) -> Array:
    return np.concatenate([np.ones((len(gradients), 1)), -gradients], axis=1)


def _shot(body: Body, aims: Array) -> Contacts:
    """The last feasible point on the way from the centre to each aim."""
    top = _spectrum(body).top(aims)
    return Contacts(aims / np.maximum(top.values, 1)[:, None], _cuts(top.gradients))


def _newton(spectrum: Spectrum, normals: Array) -> tuple[Array, Array, Array]:
    """Support points and their gradients, and the rows for which none was found."""
    n, k = normals.shape
    d, steps, values, gradients = normals.copy(), np.zeros((n, k)), np.full(n, np.inf), np.zeros((n, k))
    found, rows = np.zeros(n, dtype=bool), np.arange(n)
    for _ in range(_NEWTON_STEPS):
        top = spectrum.top(d[rows] + steps[rows], curvature=True)
        assert top.hessians is not None
        lower = top.values <= values[rows] + tolerances.ZERO * tolerances.ROUNDING * norms(d[rows])
        steps[rows[~lower]] /= 3
        moved, a, g = rows[lower], normals[rows[lower]], top.gradients[lower]
        d[moved] += steps[moved]
        values[moved], gradients[moved] = top.values[lower], g
        across = np.eye(k) - a[:, :, None] * a[:, None]
        slope = (across @ g[..., None])[..., 0]
        found[moved] = (norms(slope) <= tolerances.RESOLUTION * norms(g)) & (values[moved] > 0)
        damping = (norms(slope) / norms(d[moved]) + 1e-300)[:, None, None] * np.eye(k)  # a step is at most ‖d‖
        system = across @ top.hessians[lower] @ across + damping
        system += np.trace(system, axis1=1, axis2=2)[:, None, None] * (
            np.eye(k) - across + tolerances.ROUNDING * 8 * np.eye(k)
        )
        steps[moved] = -(across @ np.linalg.solve(system, slope[..., None]))[..., 0]
        rows = rows[~found[rows] & (values[rows] > 0)]
        if not len(rows):
            break
    return d / np.where(found, values, np.inf)[:, None], gradients, np.flatnonzero(~found)
