"""How far a whole polyhedral cone is from a convex cone, given how far its rays are.

If ray r_j is within e_j of the convex cone R, and w · r_j ≥ e_j for all j, then every
x = Σ λ_j r_j is within Σ λ_j e_j ≤ w · x ≤ ‖w‖ ‖x‖ of R. So ‖w‖ bounds the truncated Hausdorff
excess of the whole cone. The largest e_j does not: on a wide cone, ‖x‖ is far below Σ λ_j.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, shortest_above, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.engine import Generators, PolyhedronEngine
from spectrapoly.core.ports.incidence import members, simplices

_MOST_CELLS = 20_000


def covering_vector(rays: Array, errors: Array) -> Array | None:
    """The shortest w with w · r ≥ e for each ray and its error, strictly positive on all of them."""
    if not errors.any():
        return np.zeros(rays.shape[1])
    return shortest_above(rays, np.maximum(errors, tolerances.CLEAR * errors.max()))


def cell_bound(rays: Array, errors: Array) -> float:
    """A bound of the distance from R, on the unit vectors of the cone of ``rays``."""
    w = covering_vector(rays, errors)
    return 1.0 if w is None else min(1.0, float(norms(w)))


def gap_bound(rays: Array, errors: Array, dual: Generators, axis: Array) -> float:
    """`cell_bound` for a pointed cone, cut into one cell for each facet about an ``axis`` in both cones."""
    cells = (members(dual.incidence, facet) for facet in range(len(dual.rays)))
    bounds = (cell_bound(np.vstack([rays[cell], axis]), np.r_[errors[cell], 0]) for cell in cells)
    return max(float(errors.max()), max(bounds, default=1.0))


@dataclass(frozen=True)
class Excess:
    """Bounds of the largest distance from R of a unit vector in a cone."""

    lower: float
    upper: float
    direction: Array
    """The unit vector that shows the lower bound."""


def bracket_excess(
    rays: Array,
    distances: Callable[[Array], tuple[Array, Array]],
    engine: PolyhedronEngine,
    settled: Callable[[float, Array], Array],
) -> Excess:
    """Bracket the excess of the pointed cone of unit ``rays`` over R, by bisecting simplicial cells.

    ``distances`` bounds the distance of unit vectors from R on both sides. ``settled`` says, from the
    best lower bound and the cells' upper bounds, which cells need no more work.
    """
    dual = engine.checked(rays)
    dimension = rays.shape[1] - len(dual.lines)
    facets = [members(dual.incidence, facet) for facet in range(len(dual.rays))]
    sides = simplices(dual.incidence.T.tocsr(), dimension - 1, facets) if dimension > 1 else [()]
    cells = np.array([(len(rays), *side) for side in sides])
    if not len(cells):
        raise NumericalError("the cone is too close to containing a line")
    rays = np.vstack([rays, unit(rays.sum(axis=0))])
    lower, upper = distances(rays)
    closed, worst, middles = 0.0, 1.0, dict[tuple[int, int], int]()
    for _ in range(60):
        bounds = _cell_bounds(rays[cells], upper[cells])
        done = settled(float(lower.max()), bounds)
        worst, closed = max(closed, bounds.max()), max(closed, bounds[done].max(initial=0))
        cells = cells[~done]
        if not 0 < len(cells) <= _MOST_CELLS or dimension == 1:
            break
        corners, each = rays[cells], np.arange(len(cells))
        i, j = np.divmod((corners @ corners.mT).reshape(len(cells), -1).argmin(axis=1), dimension)
        edges = map(tuple, np.sort(np.c_[cells[each, i], cells[each, j]]).tolist())
        known = len(middles)
        middle = [middles.setdefault(edge, len(rays) + len(middles) - known) for edge in edges]
        if len(middles) > known:
            new = unit(rays[np.array(list(middles)[known:])].sum(axis=1))
            low, high = distances(new)
            rays, lower, upper = np.vstack([rays, new]), np.r_[lower, low], np.r_[upper, high]
        first, second = cells.copy(), cells
        first[each, i] = second[each, j] = middle
        cells = np.vstack([first, second])
    return Excess(float(lower.max()), max(float(worst), float(lower.max())), rays[np.argmax(lower)])


def _cell_bounds(corners: Array, errors: Array) -> Array:
    return np.array([cell_bound(*cell) for cell in zip(corners, errors, strict=True)])


def pointed_part(rays: Array, lines: Array) -> Array:
    """The rays made orthogonal to the lines, at length 1, without those that vanish."""
    basis = span(unit(lines))
    across = unit(rays) - unit(rays) @ basis.T @ basis
    return unit(across[norms(across) > tolerances.SAME])
