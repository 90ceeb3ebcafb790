"""A decision far along a ray or a line, which no convex combination of a result's lifts reaches."""

from __future__ import annotations

from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics.linalg import norms
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.accuracy import Accuracy
from spectrapoly.core.oracles.proximity import point_distances
from spectrapoly.core.oracles.reduction import inside
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.sets.convex import ConvexSet, lift_of
from spectrapoly.core.strategies.selection import checked_reduction

_ACCURACY = 0.01  # of ε


def solved_near(convex: ConvexSet, target: Array, accuracy: Accuracy, solver: Solver) -> Array:
    """A feasible lifted point whose image is within ε of the target."""
    eps = _ACCURACY * accuracy.eps
    reduction = checked_reduction(convex, solver, Accuracy(eps, accuracy.delta))
    embedding, primal = reduction.embedding, reduction.audit.primal
    nearest = inside(embedding, point_distances(embedding, target[None], eps).points, eps)
    along = (target - embedding.points(nearest)[0]) @ embedding.lines.T
    found = primal.points(embedding.lifts(nearest) + along @ reduction.evidence.structure().line_lifts)
    if not norms(found.images.middle[0] - target) <= accuracy.eps + eps:
        raise NumericalError("no decision is found within eps of this point; ask for one nearer to the vertices")
    return primal.restored(found.lifts)[0, : lift_of(convex).variables]
