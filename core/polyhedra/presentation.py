"""The form in which users see generators: rays of length 1, orthonormal lines, and a polygon's vertices in order.

Operations take the generators as they were found instead, since a right angle means nothing in unequal units.
"""

from __future__ import annotations

import numpy as np

from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra import rounding
from spectrapoly.core.polyhedra.descriptions import Generated


def for_users(found: Generated, across_lines: bool) -> Generated:
    """With ``across_lines``, the vertices and rays move along the lines until they are orthogonal to those."""
    vertices, rays, lines = found.vertices, found.rays, found.lines
    if len(lines):
        pivoted = _in_echelon_form(lines)
        lines = lines[:0]
        for line in pivoted:
            lines = np.vstack([lines, unit(_orthogonal_parts(line[None], lines))])
        if across_lines:
            vertices, rays = (_orthogonal_parts(_eliminated(part, pivoted), lines) for part in (vertices, rays))
    elif found.dimension == 2:
        order, turn = polygon_order(vertices, rays)
        vertices, rays = vertices[order], rays[turn]
    return Generated(vertices, unit(rays), lines)


def _in_echelon_form(lines: Array) -> list[Array]:
    """Lines with the same span, each of which is zero where an earlier one has its largest entry.

    Such lines are far from parallel in any units, so making them orthogonal costs no entry its digits.
    """
    pivoted: list[Array] = []
    for line in lines:
        pivoted.append(_eliminated(line[None], pivoted)[0])
    return pivoted


def _eliminated(vectors: Array, pivoted: list[Array]) -> Array:
    """The vectors moved along the lines until they are zero at each line's largest entry."""
    for line in pivoted:
        pivot = np.argmax(abs(line))
        vectors = rounding.total(vectors, -np.outer(vectors[:, pivot], line / line[pivot]))
    return vectors


def _orthogonal_parts(vectors: Array, orthonormal: Array) -> Array:
    return rounding.total(vectors, -rounding.product(rounding.product(vectors, orthonormal.T), orthonormal))


def polygon_order(vertices: Array, rays: Array) -> tuple[Array, Array]:
    """The anticlockwise order of a polygon's vertices, and that of its rays.

    The boundary of an unbounded one comes in along the first ray, and leaves along the last.
    """
    offsets, rays = (vertices - vertices[0]).astype(float), rays.astype(float)
    if len(rays):
        units = abs(rays).max(axis=0)
        inward = unit(rays / np.where(units > 0, units, 1)).sum(axis=0) * units
        rightward = np.array([inward[1], -inward[0]])
        return np.argsort(offsets @ rightward), np.argsort(rays @ rightward)
    offsets -= offsets.mean(axis=0)
    round_offsets, triangle = np.linalg.qr(np.vstack([offsets, np.zeros((1, 2))]))
    x, y = (round_offsets[:-1] * np.where(triangle.diagonal() < 0, -1, 1)).T
    return np.argsort(np.arctan2(y, x)), np.zeros(0, dtype=int)
