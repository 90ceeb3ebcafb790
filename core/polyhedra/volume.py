"""The volume of a polytope, by pyramids over its faces.

A face is the union of the pyramids from one of its vertices over those of its facets that miss that vertex. Each face
is measured once, however many pyramids have it as their base, and all faces of one dimension are measured together.
So the work follows the faces, and not the far greater number of simplices in a triangulation.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import norms, paired_dots, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra.cones import coarsened
from spectrapoly.core.ports.incidence import from_pairs, irredundant, keys

_DISTANCES_TRIED = 12  # at which a vertex counts as on a facet, from the noise up


@dataclass(frozen=True, eq=False)
class _Faces:
    """Some faces of one dimension."""

    members: Any
    """Sparse: the faces by the vertices."""
    weights: Array
    """The factor of each face's own volume in the polytope's."""
    normals: Array
    """For each face, orthonormal rows that span the normals of the facets that hold it."""

    def __getitem__(self, chosen: Array) -> _Faces:
        return _Faces(self.members[chosen], self.weights[chosen], self.normals[chosen])


def volume(points: Array, rows: Array, noise: float) -> float:
    """For a solid polytope that is about round, from its vertices and its rows (1, -a). Either may be redundant."""
    kept, facets, incidence = _lattice(points, rows, noise)
    points, rows, k = points[kept], rows[facets], points.shape[1]
    faces = _Faces(sparse.csr_array(np.ones((1, len(points)), dtype=np.int32)), np.ones(1), np.zeros((1, 0, k)))
    total = 0.0
    for dimension in range(k, 0, -1):
        sizes = np.diff(faces.members.indptr)
        simplices = faces[np.flatnonzero(sizes == dimension + 1)]
        total += simplices.weights @ _simplex_volumes(points[simplices.members.indices.reshape(-1, dimension + 1)])
        if not (sizes > dimension + 1).any():
            break
        faces = _bases(faces[np.flatnonzero(sizes > dimension + 1)], dimension, points, rows, incidence)
    return float(total)


def _simplex_volumes(corners: Array) -> Array:
    triangles = np.linalg.qr((corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1), mode="r")
    return abs(np.diagonal(triangles, axis1=1, axis2=2).prod(axis=1)) / math.factorial(corners.shape[1] - 1)


def _bases(faces: _Faces, dimension: int, points: Array, rows: Array, incidence: Any) -> _Faces:
    """The bases of the pyramids from each face's first vertex."""
    members = faces.members
    members.sort_indices()
    owners = np.repeat(np.arange(members.shape[0]), np.diff(members.indptr))  # of each pair of a face and a vertex
    pair, facet = incidence[members.indices].nonzero()
    sides, side_of = np.unique(owners[pair] * len(rows) + facet, return_inverse=True)
    face, facet = np.divmod(sides, len(rows))
    is_proper = (np.bincount(side_of) < np.diff(members.indptr)[face])[side_of]
    on_sides = from_pairs(pair[is_proper], side_of[is_proper], (len(owners), len(sides)))
    is_base = irredundant(on_sides, dimension + 1)
    is_base[on_sides[members.indptr[:-1]].indices] = False
    face, facet = face[is_base], facet[is_base]

    slopes, known = rows[facet, 1:], faces.normals[face]
    for _ in range(2):
        slopes = slopes - np.einsum("fik,fi->fk", known, np.einsum("fik,fk->fi", known, slopes))
    slacks = 1 + paired_dots(rows[:, 1:], facet, points, members.indices[members.indptr[face]])
    weights = faces.weights[face] * slacks / norms(slopes) / dimension

    pair, base = on_sides[:, np.flatnonzero(is_base)].nonzero()
    bases = from_pairs(base, members.indices[pair], (len(face), len(points)))
    _, first, same = np.unique(keys(bases), return_index=True, return_inverse=True)
    normals = np.concatenate([known[first], unit(slopes[first])[:, None]], axis=1)
    return _Faces(bases[first], np.bincount(same, weights), normals)


def _lattice(points: Array, rows: Array, noise: float) -> tuple[Array, Array, Any]:
    """The vertices and rows that matter, and their incidence, at the least distance at which that closes up.

    At any one distance, a feature of about that size would belong to some facets and not to others.
    """
    corners = np.c_[np.ones(len(points)), points]
    for near in np.geomspace(noise, max(noise, tolerances.CLEAR), _DISTANCES_TRIED):
        facet, vertex = pairs_below(rows, corners, near)
        found = coarsened(from_pairs(vertex, facet, (len(points), len(rows))), corners.shape[1])
        if found is not None:
            return found
    raise NumericalError("rounding hides which vertices lie on which facets, so the volume is not known")
