"""Which rows of a polyhedral cone matter. Read dually, that is which generators do."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import span
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.engine import PolyhedronEngine
from spectrapoly.core.ports.incidence import from_pairs, irredundant, is_closed


@dataclass(frozen=True, eq=False)
class ConeStructure:
    """The cone {g : rows @ g ≥ 0}."""

    rays: Array
    lines: Array
    incidence: Any
    """Sparse: the rays by the rows."""
    is_facet: Array
    """For each row. Of equal rows, the first."""
    is_equation: Array


def exact_structure(rows: Array, engine: PolyhedronEngine) -> ConeStructure:
    """By an exact engine, with rays and lines of integers."""
    found = engine.enumerate(rows)
    incidence = sparse.csr_array(found.incidence)
    return structure_of(found.rays, found.lines, incidence, None)


def rounded_structure(rows: Array, engine: PolyhedronEngine, interior: Array | None = None) -> ConeStructure:
    """For rows of length 1, with rays and lines of length 1 in doubles."""
    found = engine.checked(rows, interior)
    if len(found.rays) != 1:
        return structure_of(found.rays, found.lines, found.incidence, len(span(found.rays)))
    is_facet = np.arange(len(rows)) == np.argmax(rows @ found.rays[0])
    return ConeStructure(found.rays, found.lines, found.incidence, is_facet, found.incidence.sum(axis=0) == 1)


def structure_of(rays: Array, lines: Array, incidence: Any, dimension: int | None) -> ConeStructure:
    """From the cone's generators and their incidence. The ``dimension`` of its pointed part saves work."""
    is_equation = incidence.sum(axis=0) == len(rays)
    is_facet = np.zeros(len(is_equation), dtype=bool)
    if len(rays) == 1:
        is_facet[np.argmin(is_equation)] = True
    elif len(rays):
        is_facet[~is_equation] = irredundant(sparse.csr_array(incidence[:, ~is_equation]), dimension or 0)
    return ConeStructure(rays, lines, incidence, is_facet, is_equation)


def coarsened(is_tight: Any, dimension: int) -> tuple[Array, Array, Any] | None:
    """The rays and facets of a pointed cone that are left when near incidences count, and their incidence.

    Rounding splits a degenerate vertex into several and bends a facet into several. None if those that are left do
    not close up to a cone of the same dimension.
    """
    incidence = sparse.csr_array(is_tight, dtype=np.int32)
    facets = np.flatnonzero(irredundant(incidence, 0))
    rays = np.flatnonzero(irredundant(sparse.csr_array(incidence[:, facets].T), 0))
    incidence = sparse.csr_array(incidence[rays][:, facets])
    return (rays, facets, incidence) if len(facets) >= dimension and is_closed(incidence, dimension) else None


def near_pairs(generators: Array, rows: Array, share: float) -> Any:
    """Sparse: where a row's value on a generator is within this share of its own terms. Units do not matter."""
    found = []
    for chunk in np.array_split(np.arange(len(generators)), 1 + len(generators) * len(rows) // tolerances.CHUNK):
        ray, row = np.nonzero(abs(generators[chunk] @ rows.T) <= share * (abs(generators[chunk]) @ abs(rows).T))
        found.append(np.c_[chunk[ray], row])
    ray, row = np.vstack(found).T
    return from_pairs(ray, row, (len(generators), len(rows)))
