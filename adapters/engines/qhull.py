"""Qhull, as SciPy ships it."""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.spatial import QhullError

from spectrapoly.adapters.engines.qhull_process import Hull, hull_apart, hull_here
from spectrapoly.core.errors import InputError, NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import complement, cone_weights, norms, shortest_above, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.descriptions import most_facets
from spectrapoly.core.ports.engine import Generators, PolyhedronEngine
from spectrapoly.core.ports.incidence import from_pairs, merged

_TRANSFORMING = re.compile(r"(?<!\S)(Q\S*?(?:[bB]|R(?!-1(?!\d)))\S*|[dvH]\S*)")
"""Scaling, dropping and rotating coordinates, and the Delaunay, Voronoi and halfspace modes. QR-1 only seeds."""
_LONG_CALL = 300_000  # facets: a hull that cannot have more is found in about a second at most


class Qhull(PolyhedronEngine):
    """``options`` go to Qhull; Q5 skips a check of its own that the port's check supersedes.

    A call that fails is joggled, and then done exactly.
    """

    name = "qhull"
    _check_time: Callable[[], None] | None = None

    def __init__(self, options: str = "Q5") -> None:
        self.options = str(options)
        if moving := _TRANSFORMING.search(self.options):
            raise InputError(f"the qhull option {moving[0]} changes the coordinates, so the rays would be wrong")

    def fallback(self) -> PolyhedronEngine:
        engine = Qhull("QJ") if "QJ" not in self.options else _exact_engine()
        return engine if self._check_time is None else engine.within(math.inf, self._check_time)

    def within(self, rays: float, check_time: Callable[[], None]) -> Qhull:
        limited = copy.copy(self)
        limited._check_time = check_time
        return limited

    def enumerate(self, rows: Array, interior: Array | None = None) -> Generators:
        rows = rows.astype(float)
        if interior is not None:
            return self._solid(rows, interior)
        rows = unit(rows)
        room = span(rows, tolerances.RESOLUTION)
        lines = complement(room)
        while True:
            proper = np.flatnonzero(norms(rows @ room.T) > tolerances.AT_INFINITY)
            inside = unit(rows[proper] @ room.T)
            if not len(proper):
                return Generators(rows[:0], lines, sparse.csr_array((0, len(rows)), dtype=np.int32))
            interior = shortest_above(inside, np.ones(len(inside)))
            if interior is not None and norms(interior) < 1 / tolerances.SAME:
                break
            # Some rows sum to zero with positive weights, so they hold as equations.
            weights = cone_weights(np.c_[inside, np.ones(len(inside))], np.eye(len(room) + 1)[-1])
            room = complement(span(inside[weights > tolerances.CLEAR])) @ room
        found = self._solid(inside, interior)
        ray, row = found.incidence.nonzero()
        every, equation = np.meshgrid(np.arange(len(found.rays)), np.delete(np.arange(len(rows)), proper))
        pairs = np.r_[ray, every.ravel()], np.r_[proper[row], equation.ravel()]
        return Generators(found.rays @ room, lines, from_pairs(*pairs, (len(found.rays), len(rows))))

    def hull(self, points: Array) -> tuple[Array, Array, Array]:
        if points.shape[1] == 1:
            return super().hull(points)
        equations, corners, _ = self._triangulated(points)
        # The simplices of one facet share its equation, and so any function of it.
        fingerprints = (equations * np.sqrt(np.arange(equations.shape[1]) + np.pi)).sum(axis=1)
        _, first, facet = np.unique(fingerprints, return_index=True, return_inverse=True)
        rows = -equations[first][:, np.arange(-1, points.shape[1])]
        return rows, np.repeat(facet, corners.shape[1]), corners.ravel()

    def _solid(self, rows: Array, interior: Array) -> Generators:
        """Scaled to row · interior = 1, the rows are points of a hyperplane, and their facets are the rays."""
        across = complement(interior[None])
        points = rows @ across.T / (rows @ interior)[:, None]
        centre, k = points.mean(axis=0), len(across)
        if k == 0:
            return Generators(interior[None], rows[:0], sparse.csr_array((1, len(rows)), dtype=np.int32))
        _, spread, axes = np.linalg.svd(np.linalg.qr(points - centre, mode="r"))
        if len(spread) < k or not spread[-1] > 0:
            raise NumericalError("the cone has a line")
        rounding = axes.T / spread  # Qhull's tolerances suit points that fill a ball
        equations, incidence = self._facets((points - centre) @ rounding)
        normals = equations[:, :-1] @ rounding.T
        rays = (normals @ centre - equations[:, -1])[:, None] * interior - normals @ across
        return Generators(rays, rows[:0], incidence)

    def _facets(self, points: Array) -> tuple[Array, sparse.csr_array]:
        n, k = points.shape
        if k == 1:
            ends = np.array([points.argmin(), points.argmax()])
            return np.c_[[-1.0, 1.0], [points.min(), -points.max()]], from_pairs(np.arange(2), ends, (2, n))
        equations, corners, neighbours = self._triangulated(points)
        starts = np.arange(0, corners.size + 1, k)
        incidence = sparse.csr_array((np.ones(corners.size, np.int32), corners.ravel(), starts), (len(corners), n))
        is_triangulated = (equations[:, 0].copy().take(neighbours) == equations[:, :1]).any()
        if is_triangulated:  # the parts of a facet share its equation
            equations, labels = np.unique(equations, axis=0, return_inverse=True)
            incidence = merged(incidence, labels.ravel())
        return equations, incidence

    def _triangulated(self, points: Array) -> Hull:
        try:
            if self._check_time is not None and most_facets(*points.shape) > _LONG_CALL:
                return hull_apart(points, self.options, self._check_time)
            return hull_here(points, self.options)
        except QhullError as error:
            if "insufficient memory" in str(error):
                raise MemoryError from None
            raise NumericalError(str(error).strip().splitlines()[0]) from None


def _exact_engine() -> PolyhedronEngine:
    from spectrapoly.adapters.engines.sympy import Sympy  # slow to import

    return Sympy()
