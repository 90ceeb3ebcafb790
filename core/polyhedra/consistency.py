"""Whether the decisions that were made within a tolerance fit together to one cone."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import cone_weights, norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.polyhedra import redundancy
from spectrapoly.core.polyhedra.balancing import equilibrated
from spectrapoly.core.polyhedra.cones import ConeStructure
from spectrapoly.core.polyhedra.double_description import SimplicialCone, independent
from spectrapoly.core.polyhedra.rounding import SHARE, relative_values
from spectrapoly.core.ports.incidence import is_closed, members

_IMPLIED = 100 * SHARE  # of its length: how far a dropped row may be from a sum of kept ones
_GROWTH = 4  # the check allows this multiple of the share, since a ray inherits the misses of its two parents
_SUMMING = 16 * tolerances.ROUNDING  # of the weights: what a weighted sum of unit rows may lose


def is_consistent(rows: Array, start: SimplicialCone, cone: ConeStructure) -> bool:
    """Whether the equations are proved, and each ray meets all rows, lies on its own, and has all its neighbours."""
    if not sum_to_zero(rows[cone.is_equation]):
        return False
    if not len(cone.rays):
        return True
    allowed, (ray, row) = _GROWTH * SHARE, cone.incidence.nonzero()
    if abs(relative_values(rows[row], cone.rays[ray])).max(initial=0) > allowed:
        return False
    if pairs_near(cone.rays, rows, 0.0)[2].min(initial=0) < -allowed:
        return False
    dimension = len(start.basis) - len(independent(rows[cone.is_equation]))
    return is_closed(sparse.csr_array(cone.incidence[:, cone.is_facet]), dimension) and _implies_the_rest(rows, cone)


def _implies_the_rest(rows: Array, cone: ConeStructure) -> bool:
    """Whether each dropped row that touches a ray follows from the facets and equations at that ray.

    In a thin cone, a row may lie on the same rays as a facet to within the tolerance, and yet differ from it by far.
    """
    is_kept, by_row = cone.is_facet | cone.is_equation, sparse.csr_array(cone.incidence.T)
    for row in np.flatnonzero(~is_kept & (np.diff(by_row.indptr) > 0)).tolist():
        near = members(cone.incidence, members(by_row, row)[0])
        if not _follows(unit(rows[row]), unit(rows[near[is_kept[near]]])):
            return False
    return True


def sum_to_zero(rows: Array) -> bool:
    """Whether they do with positive weights, which proves that all of them hold as equations."""
    if not len(rows):
        return True
    even = equilibrated(rows)
    return _follows(-even.mean(axis=0), even)


def _follows(row: Array, others: Array) -> bool:
    """Whether a row of length up to 1 is a sum of unit rows with positive weights, but for the rounding of that sum."""

    def is_met_by(weights: Array) -> bool:
        return bool(norms(row - weights @ others) <= _IMPLIED + _SUMMING * weights.sum())

    # The first method stops once it is near enough. The second finds very large weights, which the first may miss.
    return is_met_by(cone_weights(others, row, _IMPLIED)) or is_met_by(redundancy.weights_in_cone(others, row))


def pairs_near(rays: Array, rows: Array, share: float) -> tuple[Array, Array, Array]:
    """Index pairs of a ray and a row, among them all whose value is below this share of its terms, and their shares."""
    row, ray = pairs_below(unit(rows), unit(rays), 2 * share)
    return ray, row, relative_values(rows[row], rays[ray])
