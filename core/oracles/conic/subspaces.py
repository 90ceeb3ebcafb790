"""The lines in a program's image, and the directions in which the image is flat."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import complement, echelon, norms
from spectrapoly.core.numerics.projection import Projector
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.program import Program
from spectrapoly.core.oracles.conic.scaled import ScaledSystem
from spectrapoly.core.oracles.conic.scaling import Scaling


@dataclass(frozen=True, eq=False)
class Subspaces:
    """An image's lines, and the directions in which it has an extent: orthonormal rows in the user's coordinates."""

    lines: Array
    line_lifts: Array
    """For each line, a direction of the variables that changes no constraint."""
    solid: Array
    """The directions across the lines in which the image has an extent."""

    def across_lines(self, program: Program, vectors: Array) -> Array:
        """Directions of the variables, changed so that their images are orthogonal to the lines."""
        return vectors - vectors @ program.image[:, 1:].T @ self.lines.T @ self.line_lifts


def subspaces(program: Program, columns: Array) -> Subspaces:
    """The `Subspaces` of a closed program on its smallest face. ``columns`` are the units of the variables."""
    hidden = ScaledSystem(program.hidden, Scaling.by_columns(program.hidden, columns))
    rows, k = program.system.cones.length, len(program.image)
    image, units = hidden.matrix[rows:].toarray(), hidden.scaling.rows[rows:]

    # A line is the image of a direction with A d = 0.
    lifts = _visible_null_vectors(Projector(hidden.matrix[:rows]), image)
    directions = _tidied(lifts @ image.T)
    q, r = np.linalg.qr((directions * units).T)
    mixed = np.linalg.lstsq((lifts @ image.T).T, directions.T)[0].T @ lifts
    line_lifts = np.linalg.solve(r.T, mixed * hidden.scaling.columns)

    # The image is flat along a if a · M is a combination of the equations.
    equations = hidden.matrix[np.flatnonzero(hidden.cones.is_equation)]
    own = sparse.eye_array(k, equations.shape[0], k=equations.shape[0] - k).toarray()
    normals = _tidied(_visible_null_vectors(Projector(equations.T), own) @ own.T) / units
    return Subspaces(q.T, line_lifts, complement(np.vstack([q.T, normals])))


def _visible_null_vectors(projector: Projector, probes: Array) -> Array:
    """Null vectors v whose values probes @ v span those of all null vectors, as far as that can be confirmed.

    One that is missed makes a later step fail, and never a false claim.
    """
    _, values, candidates = np.linalg.svd(projector.project(probes)[0], full_matrices=False)
    real = values > tolerances.LARGEST_ZERO
    vectors, solved = projector.project(candidates[real])
    seen = norms(vectors @ probes.T) > values[real] / 2
    termwise = np.array([projector.holds_termwise(vector) for vector in vectors], dtype=bool)
    return vectors[solved & seen & termwise]


def _tidied(rows: Array) -> Array:
    """A basis of the same span, with zeros in place of rounding."""
    basis = echelon(rows)
    return np.where(abs(basis) > tolerances.zero(tolerances.ROUNDING), basis, 0.0)
