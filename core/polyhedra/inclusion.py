"""Whether one polyhedron lies in another.

Q lies in P if each vertex of Q meets P's inequalities A x ≤ b, and each ray and line of Q meets A d ≤ 0. Every such
sum is compared with its own terms, as in `rounding.py`, so no unit matters. Where P's inequalities or Q's generators
may be too many to list, Farkas' lemma turns the same test into that of a vector in a cone.
"""

from __future__ import annotations

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array, fractions
from spectrapoly.core.polyhedra import allowances, redundancy, rounding
from spectrapoly.core.polyhedra.balancing import equilibrated
from spectrapoly.core.polyhedra.described import Described
from spectrapoly.core.polyhedra.descriptions import FEW_COORDINATES, Generated, Inequalities

_WHOLE_SHARE = 4 * tolerances.ROUNDING  # for numbers that mean what they say, of which only the sums are rounded


def meets_exactly(rows: Inequalities, generators: Generated) -> bool:
    """Whether all generators meet the rows, in rational arithmetic."""
    exact_rows = fractions(rows.rows)
    return all((exact_rows @ generator >= 0).all() for generator in fractions(generators.rows))


def meets(rows: Inequalities, inner: Described, allowed: Array) -> bool:
    """Whether a polyhedron meets the rows up to rounding, and further misses that `allowances.satisfies` takes."""
    if not len(rows.b):
        return True
    if inner.rows is not None and inner.generators is None and rows.dimension > FEW_COORDINATES:
        implying = np.vstack([inner.rows.rows, np.eye(1, rows.dimension + 1)])
        return are_in_cone(Inequalities(rows.A, rows.b + allowed[:, 0]).rows, implying)
    if not inner.has_quick_generators():
        terms = abs(rows.b) + abs(rows.A) @ inner.sizes()
        return bool((inner.support(rows.A) <= rows.b + allowed[:, 0] + rounding.SHARE * terms).all())
    generators = inner.any_generators()
    share = _WHOLE_SHARE if rounding.is_exact(rows.rows, generators.rows) else rounding.SHARE
    allowed = allowed + allowances.for_own_terms(rows, share)
    if not allowances.satisfies(rows, generators.vertices, allowed).all():
        return False
    cone, without_constants = Inequalities(rows.A, 0 * rows.b), np.c_[0 * rows.b, allowed[:, 1:]]
    return bool(allowances.satisfies(cone, generators.directions, without_constants).all())


def are_in_cone(vectors: Array, generators: Array) -> bool:
    """Whether each vector is a nonnegative combination of the generators, up to rounding."""
    vectors = vectors[vectors.any(axis=1)]
    if not len(vectors) or not len(generators):
        return not len(vectors)
    even, spanning = np.split(equilibrated(np.vstack([vectors, generators])), [len(vectors)])
    return all(redundancy.is_in_cone(spanning, vector) for vector in even)
