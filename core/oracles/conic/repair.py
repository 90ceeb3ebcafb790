"""From a solver's rough points and duals to feasible points and valid cuts.

Each is moved onto its linear equations, and then mixed with just enough of an interior one.
"""

from __future__ import annotations

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.workspace import Workspace

_SAFETY = 1 + 1e-6  # on a negative margin, for the rounding in its own computation
_SMALL_DUAL = 1e-10  # entries of a dual down to this share are refined to their own precision, if they can be


def feasible_points(workspace: Workspace, rough: Array) -> Array:
    """Stated points z, inside all cones by more than rounding, from scaled ones. The centre is the last resort."""
    scaled = workspace.scaled
    points, solved = scaled.equations.project(rough, unit=1.0)
    points[~solved] = 0

    margins = _cautious(scaled.cones.margins(workspace.slack + (scaled.matrix @ points.T).T, workspace.slack))
    needed = workspace.blur(np.maximum(abs(workspace.stated(points)), abs(workspace.centre))) / workspace.room
    # A margin is concave, and 1 at the centre. So at a share s of the way out it is at least 1 - s (1 - margin).
    shares = np.where(margins >= needed, 1.0, (1 - needed) / (1 - margins)).min(axis=1, initial=1)
    return workspace.stated(points * np.nan_to_num(shares).clip(0, 1)[:, None])


def valid_cuts(workspace: Workspace, rough: Array, extent: Array) -> tuple[Array, Array, Array]:
    """Unit normals a and offsets β of cuts a · x ≤ β, and their duals, from scaled ones. The last resort is 0 · x ≤ ∞.

    Let y be in the dual cone, with Aᵀy + Mᵀa = 0, and let s0 and x0 be the centre's slack and image.
    Then 0 ≤ y · (b + A z) = y · s0 - a · (x - x0) for every feasible z. β also allows for the rounding
    of those terms, and for what rounding leaves of the equation over moves of z by ``extent``.
    """
    hidden, program, rows = workspace.hidden, workspace.program, len(workspace.slack)
    duals, solved = _orthogonal_duals(workspace, rough)
    duals = _in_the_dual_cone(workspace, duals)
    y, normals = duals[:, :rows], duals[:, rows:] / hidden.scaling.rows[rows:]
    offsets = y @ workspace.slack + normals @ program.images(workspace.centre)

    slack_terms = abs(workspace.scaled.to_scaled) @ program.terms(workspace.centre)
    image_terms = abs(program.image) @ abs(np.r_[1, workspace.centre])
    offsets += 2 * tolerances.ROUNDING * (abs(y) @ slack_terms + abs(normals) @ image_terms)
    offsets += abs(duals @ hidden.matrix) @ (extent / workspace.units)

    lengths = norms(normals)
    valid = solved & (lengths > 0) & np.isfinite(offsets + lengths)
    normals, y = (np.where(valid[:, None], part / lengths[:, None], 0.0) for part in (normals, y))
    return normals, np.where(valid, offsets / lengths, np.inf), y @ workspace.scaled.to_scaled


def _orthogonal_duals(workspace: Workspace, rough: Array) -> tuple[Array, Array]:
    """Scaled pairs (y, a) with Aᵀy + Mᵀa = 0, and whether that holds up to rounding."""
    hidden = workspace.hidden
    image = workspace.image / hidden.scaling.rows[len(workspace.slack) :, None]
    normals = np.linalg.lstsq(image.T, -(rough @ workspace.scaled.matrix).T)[0].T
    duals, solved = hidden.orthogonal.project(unit(np.c_[rough, normals]))
    return hidden.orthogonal.project(duals, unit=_SMALL_DUAL)[0], solved


def _in_the_dual_cone(workspace: Workspace, duals: Array) -> Array:
    """Each dual plus just enough of the interior one to be inside the dual cone by more than rounding."""
    cones, interior = workspace.hidden.cones, workspace.scaled_dual
    room = cones.margins(interior, cones.direction, dual=True)
    needed = 4 * tolerances.ROUNDING * cones.member_sums(abs(duals)) / room
    lack = (needed - _cautious(cones.margins(duals, interior, dual=True))).max(axis=1, initial=0)
    return duals + lack[:, None] * interior


def _cautious(margins: Array) -> Array:
    """The margins, with the negative ones lowered for the rounding in their computation."""
    return np.minimum(margins, _SAFETY * margins)
