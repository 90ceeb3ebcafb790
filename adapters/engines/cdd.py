"""cddlib through pycddlib 3, in floats and in GMP rationals."""

from __future__ import annotations

from typing import Any

import cdd
import cdd.gmp
import numpy as np

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics.linalg import unit
from spectrapoly.core.numerics.scalars import Array, integers
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.ports.engine import Generators, PolyhedronEngine
from spectrapoly.core.ports.incidence import from_sets


class Cdd(PolyhedronEngine):
    """In floats. cddlib then loses rays without a word, so `CddGmp` takes over when the check fails."""

    name = "cdd"

    def fallback(self) -> PolyhedronEngine:
        return CddGmp()

    def enumerate(self, rows: Array, interior: Array | None = None) -> Generators:
        try:
            return _double_description(cdd, unit(rows.astype(float)))
        except RuntimeError as error:
            raise NumericalError(f"cddlib: {error}".strip()) from None


class CddGmp(PolyhedronEngine):
    name = "cdd-gmp"
    exact = True

    def enumerate(self, rows: Array, interior: Array | None = None) -> Generators:
        found = _double_description(cdd.gmp, integers(rows))
        return Generators(integers(found.rays), integers(found.lines), found.incidence)


def _double_description(library: Any, rows: Array) -> Generators:
    """cddlib takes a cone as inequalities with a zero constant, and may list its apex as a vertex."""
    matrix = library.matrix_from_array([[0, *row] for row in rows.tolist()], rep_type=cdd.RepType.INEQUALITY)
    polyhedron = library.polyhedron_from_matrix(matrix, row_order=cdd.RowOrderType.MIN_INDEX)
    output, tight = library.copy_generators(polyhedron), library.copy_incidence(polyhedron)
    table, lines = np.array(output.array, dtype=rows.dtype).reshape(-1, rows.shape[1] + 1), output.lin_set
    rays = [i for i in range(len(table)) if i not in lines and table[i, 0] == 0]
    incidence = from_sets(((j for j in tight[i] if j < len(rows)) for i in rays), len(rows))
    return Generators(table[rays, 1:], table[sorted(lines), 1:], incidence)


def matrix_of(p: Polyhedron) -> Any:
    """The inequalities as a pycddlib matrix of the polyhedron's own number type."""
    rows = np.c_[p.b, -p.A] if len(p.b) else np.eye(1, p.dimension + 1, dtype=p.A.dtype)
    library: Any = cdd.gmp if rows.dtype == object else cdd
    return library.matrix_from_array(rows.tolist(), rep_type=cdd.RepType.INEQUALITY)
