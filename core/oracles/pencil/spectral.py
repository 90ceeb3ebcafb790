"""Queries on a spectrahedron by eigenvalues alone.

The ray s·d leaves the set at s = 1 / λmax(B(d)), and the top eigenvector gives the cut there.
"""

from __future__ import annotations

from collections import deque
from functools import cached_property

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import nearest_indices, norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.duals import DualPool
from spectrapoly.core.oracles.oracle import Contacts
from spectrapoly.core.oracles.pencil.eigen import Spectrum, Top
from spectrapoly.core.oracles.pencil.normal_form import WhitePencil
from spectrapoly.core.oracles.pencil.oracle import MadeCuts, PencilOracle
from spectrapoly.core.ports.solver import Solver

_SHOTS = 8
_DECIDED = 0.9  # once a cut is this deep, relative to the witness's distance, more shots gain little
_NEWTON_STEPS = 30
_LEAST_BATCH = 24  # for fewer directions, the calls of Lanczos's method cost more than its arithmetic saves
_REMEMBERED = 4  # batches; an even start asks about all its cuts at least this often
_SETTLED = 0.999  # a cut this deep, relative to the witness's distance, leaves nothing to gain


def oracle_of(pencil: WhitePencil, solver: Solver) -> PencilOracle:
    """The pencil's oracle: by eigenvalues if the solver allows that and no variable is hidden, else by SDPs."""
    by_eigenvalues = solver.oracle.eigenvalues and not len(pencil.hidden_basis)
    return (SpectralOracle if by_eigenvalues else PencilOracle)(pencil, solver)


class SpectralOracle(PencilOracle):
    """Answers queries by eigenvalues. Exact projections, and support points at corners, still go to the solver."""

    has_cheap_rays = True

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self.pencil)

    @cached_property
    def _shots(self) -> DualPool:
        return DualPool(self.dimension + 1)

    @cached_property
    def _recent(self) -> deque[tuple[Array, Array]]:
        """The last batches of unit directions, each with its `Top.vectors`."""
        return deque(maxlen=_REMEMBERED)

    def made_cuts(self) -> list[MadeCuts]:
        spectrum, shots = self._spectrum, self._shots
        made = MadeCuts(
            shots.cuts, lambda own: spectrum.duals(shots.proofs(own)), lambda own: spectrum.roots(shots.proofs(own))
        )
        return [made, *super().made_cuts()]

    def rays(self, directions: Array) -> Contacts:
        directions = unit(directions)
        return self._exits(directions, self._spectrum.top(directions))

    def rough_rays(self, directions: Array, slack: float) -> Contacts:
        """Approximate `rays`, each started from the eigenvector of the nearest direction that was asked lately."""
        directions = unit(directions)
        if not self._spectrum.has_large_block or len(directions) < _LEAST_BATCH or not self._recent:
            return self.rays(directions)
        earlier, vectors = (np.vstack(parts) for parts in zip(*self._recent, strict=True))
        starts, allowed = vectors[nearest_indices(directions, earlier)], slack / norms(directions * self.scales)
        return self._exits(directions, self._spectrum.rough_top(directions, starts, allowed))

    def _exits(self, directions: Array, top: Top) -> Contacts:
        leaves = top.values > tolerances.ROUNDING
        return Contacts(directions / np.where(leaves, top.values, np.inf)[:, None], self._cuts(directions, top))

    def nearest(self, targets: Array, enough: float) -> Contacts:
        """Shoot at the target, project it onto the cut, shoot at that point, and so on."""
        best = latest = self._shot(targets)
        rows = np.arange(len(targets))
        for _ in range(_SHOTS - 1):
            here = best if len(rows) == len(targets) else best[rows]
            distances = self.distances(here.points, targets[rows])
            depths = self.depths(here.cuts, targets[rows])
            undecided = (distances > enough) & (depths <= np.maximum(enough, _DECIDED * distances))
            undecided &= depths < _SETTLED * distances
            if not undecided.any():
                break
            rows, cuts = rows[undecided], latest.cuts[undecided]
            inward = unit(cuts[:, 1:] / self.scales) / self.scales
            latest = self._shot(targets[rows] + np.maximum(self.depths(cuts, targets[rows]), 0)[:, None] * inward)
            self.improve(best, rows, latest, targets[rows])
        return best

    def support(self, directions: Array) -> Contacts:
        """Minimise λmax(B(d)) on the plane a · d = 1 by Newton's method."""
        normals = unit(directions)
        aims, pending = _newton(self._spectrum, normals)
        contacts = self.rays(aims)
        if len(pending):
            solved = super().support(normals[pending])
            contacts.points[pending], contacts.cuts[pending] = solved.points, solved.cuts
        return contacts

    def _shot(self, aims: Array) -> Contacts:
        """The last feasible point on the way from the centre to each aim."""
        top = self._spectrum.top(aims)
        return Contacts(aims / np.maximum(top.values, 1)[:, None], self._cuts(aims, top))

    def _cuts(self, directions: Array, top: Top) -> Array:
        if self._spectrum.has_large_block and len(directions) >= _LEAST_BATCH:
            self._recent.append((unit(directions), top.vectors))
        cuts = np.concatenate([np.ones((len(top.gradients), 1)), -top.gradients], axis=1)
        self._shots.add(cuts, top.vectors)
        return cuts


def _newton(spectrum: Spectrum, normals: Array) -> tuple[Array, Array]:
    """The directions of the support points, and the rows for which none was found."""
    n, k = normals.shape
    d, steps, values = normals.copy(), np.zeros((n, k)), np.full(n, np.inf)
    found, rows = np.zeros(n, dtype=bool), np.arange(n)
    for _ in range(_NEWTON_STEPS):
        top = spectrum.top(d[rows] + steps[rows], curvature=True)
        assert top.hessians is not None
        lower = top.values <= values[rows] + tolerances.ZERO * tolerances.ROUNDING * norms(d[rows])
        steps[rows[~lower]] /= 3
        moved, a, g = rows[lower], normals[rows[lower]], top.gradients[lower]
        d[moved] += steps[moved]
        values[moved] = top.values[lower]
        across = np.eye(k) - a[:, :, None] * a[:, None]
        slope = (across @ g[..., None])[..., 0]
        found[moved] = (norms(slope) <= tolerances.RESOLUTION * norms(g)) & (values[moved] > 0)
        damping = (norms(slope) / norms(d[moved]) + tolerances.TINY)[:, None, None] * np.eye(k)  # a step is at most ‖d‖
        system = across @ top.hessians[lower] @ across + damping
        system += np.trace(system, axis1=1, axis2=2)[:, None, None] * (
            np.eye(k) - across + tolerances.ROUNDING * 8 * np.eye(k)
        )
        steps[moved] = -(across @ np.linalg.solve(system, slope[..., None]))[..., 0]
        rows = rows[~found[rows] & (values[rows] > 0)]
        if not len(rows):
            break
    return d, np.flatnonzero(~found)
