"""A linear set as plain rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spectrapoly.core.numerics.scalars import Array, is_rounded
from spectrapoly.core.sets.convex import ConvexSet, lift_of, mapping_of
from spectrapoly.core.sets.rows import AffineRows


def is_linear(convex: ConvexSet) -> bool:
    """Whether the set is stated by linear inequalities and equations alone."""
    lift = lift_of(convex)
    return lift.is_linear and not lift.trusted_party


@dataclass(frozen=True, eq=False)
class LinearForm:
    """The set {mapping(z)} of the z at which the first ``equations`` rows vanish, and the others are not negative."""

    variables: int
    rows: AffineRows
    equations: int
    places: Array
    """Each inequality's place on the diagonal of `Lift.stacked`."""
    mapping: AffineRows

    @cached_property
    def is_rounded(self) -> bool:
        """Whether some coefficient of the rows may stand for a number next to it."""
        return bool(is_rounded(self.rows.value).any())

    @staticmethod
    def of(convex: ConvexSet) -> LinearForm:
        """Rows with no entry are left out."""
        lift = lift_of(convex)
        whole = lift.stacked()
        places, row = np.unique(whole.row, return_inverse=True)
        rows = AffineRows.stacked(
            [*map(AffineRows.compacted, lift.equations), AffineRows(len(places), row, whole.matrix, whole.value)]
        )
        return LinearForm(lift.variables, rows, rows.height - len(places), places, mapping_of(convex))
