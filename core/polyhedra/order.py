"""The order of a polygon's generators."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.polyhedron import Polyhedron


def anticlockwise(p: Polyhedron) -> tuple[Polyhedron, Array]:
    """The polyhedron with its vertices in order if it is a polygon, and their earlier indices.

    The boundary of an unbounded one comes in along the first ray, and leaves along the last.
    """
    if p.dimension != 2 or len(p.lines):
        return p, np.arange(len(p.vertices))
    offsets, rays = (p.vertices - p.vertices[0]).astype(float), p.rays.astype(float)
    if len(rays):
        units = abs(rays).max(axis=0)
        inward = unit(rays / np.where(units > 0, units, 1)).sum(axis=0) * units
        rightward = np.array([inward[1], -inward[0]])
        order, turn = np.argsort(offsets @ rightward), np.argsort(rays @ rightward)
        return replace(p, vertices=p.vertices[order], rays=p.rays[turn]), order
    offsets -= offsets.mean(axis=0)
    round_offsets, triangle = np.linalg.qr(np.vstack([offsets, np.zeros((1, 2))]))
    x, y = (round_offsets[:-1] * np.where(triangle.diagonal() < 0, -1, 1)).T
    order = np.argsort(np.arctan2(y, x))
    return replace(p, vertices=p.vertices[order]), order
