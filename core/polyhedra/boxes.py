"""Boxes. Both of their descriptions have a closed form, so their vertices are exactly the ends that were given."""

from __future__ import annotations

import itertools
import math

import numpy as np

from spectrapoly.core.errors import EmptySetError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.described import Described
from spectrapoly.core.polyhedra.descriptions import Generated, Inequalities
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.polyhedra.presentation import for_users

_MOST_LISTED = 4096  # vertices; a box with more is left to its inequalities


def box_between(low: Array, high: Array) -> Polyhedron:
    """{x : low ≤ x ≤ high}, for doubles that are infinite at an open end. Raises EmptySetError."""
    if (low > high).any():
        i = int(np.argmax(low > high))
        raise EmptySetError(f"the box is empty: in coordinate {i}, low is {low[i]} and high is {high[i]}")
    axes, has_low, has_high = np.eye(len(low)), np.isfinite(low), np.isfinite(high)
    rows = Inequalities(np.vstack([axes[has_high], 0 - axes[has_low]]), np.r_[high[has_high], 0 - low[has_low]])
    ends = [np.unique(pair[np.isfinite(pair)]).tolist() or [0.0] for pair in np.c_[low, high]]
    if math.prod(map(len, ends)) > _MOST_LISTED:
        return Polyhedron._of(Described(rows, shown_rows=rows))
    rays = np.vstack([axes[has_low & ~has_high], 0 - axes[has_high & ~has_low]])
    generators = Generated(np.array(list(itertools.product(*ends))), rays, axes[~has_low & ~has_high])
    shown = for_users(generators, across_lines=False)
    return Polyhedron._of(Described(rows, generators, shown_rows=rows, shown_generators=shown))
