"""What users do without spectrapoly: sweep evenly spread directions through CVXPY, then call Qhull."""

import cvxpy as cp
import numpy as np
from scipy.spatial import HalfspaceIntersection

from spectrapoly.backends import oracle
from spectrapoly.core.oracles.pencil.embedding import PencilEmbedding
from spectrapoly.core.oracles.proximity import point_distances
from spectrapoly.core.ports.solver import Solver
from spectrapoly.options import Settings


def embedding_of(convex):
    return PencilEmbedding.of(convex, Solver(oracle("auto", Settings())))


def spread(count):
    """The Fibonacci lattice on the sphere."""
    z, angle = 1 - (2 * np.arange(count) + 1) / count, np.pi * (3 - np.sqrt(5)) * np.arange(count)
    return np.c_[np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z]


def vertices(directions, supports):
    return HalfspaceIntersection(np.c_[directions, -supports], np.zeros(3)).intersections


def sweep(matrices, count):
    """The vertices that the sweep gives."""
    x, direction = cp.Variable(3), cp.Parameter(3)
    problem = cp.Problem(cp.Maximize(direction @ x), [matrices[0] + sum(x[i] * matrices[i + 1] for i in range(3)) >> 0])
    directions, supports = spread(count), np.zeros(count)
    for i in range(count):
        direction.value = directions[i]
        supports[i] = problem.solve(solver=cp.CLARABEL)
    return vertices(directions, supports)


def true_error(convex, points, eps):
    """The largest distance from a point to the set, where it is above 0.9 eps."""
    return float(point_distances(embedding_of(convex), points, 0.9 * eps).upper.max())


def directions_needed(convex, eps):
    """The least count, to within 5%, whose sweep has a true error within eps. This search is not timed.

    Along an edge of the set, the error falls only as one over the root of the count. There the
    search gives up at twice what a ball needs, which understates the sweep's cost.
    """
    embedding, count = embedding_of(convex), int(3.4 / eps)
    while count < 8 / eps:
        directions = spread(count)
        points = embedding.points(
            embedding.oracle.support(directions @ embedding.axes.T * embedding.oracle.scales).points
        )
        error = true_error(convex, vertices(directions, (points * directions).sum(axis=1)), eps)
        if error <= eps:
            return count
        count = int(count * max(1.05, 0.9 * error / eps))  # no set does better than one over the count
    return int(8 / eps)
