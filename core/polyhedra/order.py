"""The order of a polygon's generators."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.polyhedra.presentation import polygon_order


def anticlockwise(p: Polyhedron) -> tuple[Polyhedron, Array]:
    """The polyhedron with its generators in `polygon_order` if it is a polygon, and its vertices' earlier indices."""
    if p.dimension != 2 or len(p.lines):
        return p, np.arange(len(p.vertices))
    order, turn = polygon_order(p.vertices, p.rays)
    return replace(p, vertices=p.vertices[order], rays=p.rays[turn]), order
