"""The audit's exponential cone: the closure of y · exp(x / y) ≤ z, y > 0.

The audit holds the rows as (-x, y, z), so that none of them is negative on the flat face y = 0.
"""

from __future__ import annotations

import numpy as np

from spectrapoly.core.evidence.audit.cones.family import LOG_ERROR, Face, Family
from spectrapoly.core.evidence.audit.cones.nonnegative import nonnegative
from spectrapoly.core.evidence.audit.rows import Enclosure
from spectrapoly.core.numerics.scalars import Array


class Exponential(Family):
    kind = "exponential"
    negated = (0,)
    dual_change = ((0, 1, 1.0), (0, 0, -1.0), (1, 0, -1.0), (2, 2, 1.0))
    """(a, b, c) is in the dual cone when (b - a, -a, c), as the rows (-x, y, z), is in the cone."""

    @property
    def degree(self) -> int:
        return 3

    def contains_boxes(self, boxes: Enclosure) -> Array:
        """-x + y log(z / y) ≥ 0 is concave in y, so the two ends of y decide."""
        lead, z = boxes[:, 0].low, boxes[:, 2].low
        holds = (boxes[:, 1].low >= 0) & (z >= 0)
        for y in (boxes[:, 1].low, boxes[:, 1].high):
            error = LOG_ERROR * (abs(lead) + y * (1 + abs(np.log(z)) + abs(np.log(y))))
            holds &= np.where(y == 0, lead >= 0, lead + y * (np.log(z) - np.log(y)) > error)
        return holds

    def dual(self) -> Family:
        return self

    def row_sizes(self, values: Array) -> Array:
        sizes = abs(values[self.rows])
        sizes[:, 0] += sizes[:, 1]
        return sizes

    def face(self, values: Array, zeros: Array) -> Face:
        """The flat face y = 0 is the quadrant of -x and z."""
        (has_x, whole, has_z), (x, y, z) = (values > zeros).T, self.rows.T
        flat = ~whole & (has_x | has_z)
        face = self.trivial_face(whole, ~whole & ~flat)
        face.slack.append(nonnegative(np.r_[x[flat & has_x], z[flat & has_z]]))
        face.vanishing.append(np.r_[x[flat & ~has_x], y[flat], z[flat & ~has_z]])
        face.tight.append(nonnegative(np.r_[y[flat], z[flat & ~has_z]]))
        return face
