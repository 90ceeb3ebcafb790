"""The port for vertex and facet enumeration."""

from __future__ import annotations

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import paired_dots, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.incidence import BRANCHED, is_closed, members, simple_edges

log = logging.getLogger("spectrapoly")


@dataclass(frozen=True, eq=False)
class Generators:
    """A cone as the sum of its lines and its extreme rays."""

    rays: Array
    lines: Array
    incidence: Any
    """Sparse (rays, rows), 1 where the ray makes the row tight. Redundant rows may be left out."""


class PolyhedronEngine(ABC):
    """Converts between the two descriptions of a polyhedral cone. Only `enumerate` is mandatory.

    That one operation serves polyhedra too, in both directions: A x ≤ b is the cone of rows (b, -A)
    and (1, 0), and the facets of a generated cone are the extreme rays of its dual.
    """

    name = "custom"
    exact = False
    """Whether `enumerate` takes its rows exactly, and returns arrays of Python integers."""
    takeovers = 0
    """How many calls of this object went to its fallback."""

    @abstractmethod
    def enumerate(self, rows: Array, interior: Array | None = None) -> Generators:
        """The generators of {g : rows @ g ≥ 0}, or NumericalError.

        If ``interior`` is given, the cone has no lines and rows @ interior > 0.
        """

    def fallback(self) -> PolyhedronEngine | None:
        """The engine that takes over a call on which this one fails."""
        return None

    def within(self, rays: float, check_time: Callable[[], None]) -> PolyhedronEngine:
        """The same engine, which if it can raises TooLarge beyond so many rays, and looks at the clock as it goes."""
        return self

    def in_floats(self, rows: Array, interior: Array | None = None) -> Generators:
        """`enumerate` with rays of length 1 in doubles, and not yet checked."""
        found = self.enumerate(rows, interior)
        return Generators(_unit_floats(found.rays), _unit_floats(found.lines), sparse.csr_array(found.incidence))

    def hull(self, points: Array) -> tuple[Array, Array, Array]:
        """The facets (b, -a) of a solid polytope about the origin, and index pairs of a facet and a point on it.

        They are not checked, and a facet may come in several pieces. Raises NumericalError.
        """
        found = self.checked(np.c_[np.ones(len(points)), points], np.eye(1, points.shape[1] + 1)[0])
        facet, point = found.incidence.nonzero()
        return found.rays, facet, point

    def checked(self, rows: Array, interior: Array | None = None) -> Generators:
        """`in_floats`, with no ray wrong or lost: the fallbacks take over until the check passes."""
        try:
            found = self.in_floats(rows, interior)
            if self.exact or is_complete(rows, found):
                return found
            reason = "its rays do not close up"
        except NumericalError as error:
            reason = str(error)
        fallback = self.fallback()
        if fallback is None:
            raise NumericalError(f"the {self.name} engine failed: {reason}")
        log.warning("the %s engine failed (%s); %s takes over this call", self.name, reason, fallback.name)
        self.takeovers += 1
        return fallback.checked(rows, interior)


def is_complete(rows: Array, found: Generators) -> bool:
    """Whether the rays satisfy all rows, are tight where they claim, and leave no edge without an end."""
    rows, (ray, row) = unit(rows), found.incidence.nonzero()
    if not np.isfinite(found.rays).all() or abs(found.lines @ rows.T).max(initial=0) > tolerances.SAME:
        return False
    if abs(paired_dots(found.rays, ray, rows, row)).max(initial=0) > tolerances.SAME:
        return False
    if _is_simple_and_convex(rows, found):
        return True
    if len(pairs_below(rows, found.rays, -tolerances.SAME)[0]):
        return False
    dimension = len(span(found.rays, tolerances.RESOLUTION))
    equations = found.incidence.sum(axis=0) == len(found.rays)
    if dimension + len(found.lines) + len(span(rows[equations])) < rows.shape[1]:
        return False
    return is_closed(sparse.csr_array(found.incidence[:, ~equations]), dimension)


def _is_simple_and_convex(rows: Array, found: Generators) -> bool:
    """A test in linear time that settles the usual case: a solid cone whose rays are simple, but for those on row 0.

    For a polyhedron, those are its own rays. If every edge at a simple ray has a second end, which is inside the facet
    that the edge leaves, then the rays' normal cones cover the dual cone evenly. They cover it once if some ray
    satisfies all rows, and is alone the lowest for a normal inside its normal cone. Only the rows that no simple ray
    lies on, and the rays that are not simple, remain to be tried.
    """
    size, incidence = rows.shape[1], found.incidence
    is_simple = np.diff(incidence.indptr) == size - 1
    if not is_simple.all():
        is_simple &= incidence[:, [0]].sum(axis=1) == 0
    others = np.flatnonzero(~is_simple)
    if size < 3 or len(found.lines) or not is_simple.any() or incidence[others][:, [0]].sum() < len(others):
        return False
    simple = np.flatnonzero(is_simple)
    own = incidence[simple] if len(others) else incidence
    start, left, end = simple_edges(own, size)
    if (end == BRANCHED).any():
        return False
    is_open = end < 0
    ends = simple[end]
    if is_open.any():
        if not len(others) or len(others) * is_open.sum() > 20 * tolerances.CHUNK:
            return False
        on_others = incidence[others].toarray().T.astype(np.int16)
        shared = (own @ on_others)[start[is_open]] - on_others[left[is_open]] == size - 2
        if not (shared.sum(axis=1) == 1).all() or not shared.any(axis=0).all():
            return False
        ends[is_open] = others[shared.argmax(axis=1)]
    elif len(others):
        return False
    if paired_dots(found.rays, ends, rows, left).min() <= 4 * tolerances.ROUNDING:
        return False
    if (rows @ found.rays[np.r_[simple[0], others]].T).min() < -tolerances.SAME:
        return False
    heights = found.rays @ rows[members(incidence, simple[0])].sum(axis=0)
    idle = np.bincount(left, minlength=len(rows)) == 0
    is_lowest = np.delete(heights, simple[0]).min() > abs(heights[simple[0]])
    return bool(is_lowest) and not len(pairs_below(rows[idle], found.rays, -tolerances.SAME)[0])


def _unit_floats(rows: Array) -> Array:
    if rows.dtype == object and rows.size:
        rows = rows / abs(rows).max(axis=1)[:, None]  # long integers overflow a double
    return unit(rows.astype(float))
