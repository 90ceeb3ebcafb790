"""Sums of mapped cubes and Pre iterations, beside the loops on SciPy's Qhull that users write for themselves.

The plain loops check nothing and keep a facet once for each of its simplices, or merge those by rounding.
"""

import itertools

import numpy as np
from measuring import finish, heading, row, side_by_side, target, warm_up
from scipy.spatial import ConvexHull, HalfspaceIntersection

import spectrapoly as sp

MOST_RATIO = 3
CARTS = np.kron(np.eye(2), [[1, 0.5], [0, 1]]) + 0.05 * np.eye(4, k=-3)
SUMS = {
    "16 cubes, oscillating": ([[1, 0.25, -0.9], [0, 1, -0.25], [0.568, 0.45, -0.459]], 16),
    "16 cubes, contracting": ([[0.9, 0.2, 0.1], [0, 0.3, 0.2], [0.05, -0.2, 0.3]], 16),
    "6 cubes, two carts": (0.9 * CARTS, 6),
    "5 cubes, a dense map": (np.random.default_rng(0).normal(size=(4, 4)) / 2, 5),
}
PRE_SETS = {
    "24 steps, unstable": ([[1.5, 1, 0], [0, 1.3, 1], [0, 0, 1.2]], [[0], [0.5], [1]], 10, 24),
    "15 steps, three integrators": ([[1, 0.2, 0.02], [0, 1, 0.2], [0, 0, 1]], [[0.001], [0.02], [0.2]], 5, 15),
    "10 steps, two carts": (CARTS, np.kron(np.eye(2), [[0.125], [0.5]]), 5, 10),
    "10 steps, unstable": (1.2 * np.eye(4) + 0.5 * np.eye(4, k=1), [[0], [0.1], [0.5], [1]], 10, 10),
}


def corners(dimension):
    return np.array(list(itertools.product([-1.0, 1.0], repeat=dimension)))


def box_rows(dimension, radius):
    return np.vstack([np.eye(dimension), -np.eye(dimension)]), np.full(2 * dimension, float(radius))


def hull_of_sums(first, second):
    """Q12 lets Qhull go on where it has had to merge widely, as it does in four dimensions."""
    return ConvexHull((first[:, None] + second).reshape(-1, first.shape[1]), qhull_options="Q12")


def our_sum(step, terms):
    total = cube = sp.polyhedron(vertices=corners(len(step)))
    for power in range(1, terms):
        total = total.minkowski_sum(cube.image(np.linalg.matrix_power(step, power)))
    return total.vertices


def plain_sum(step, terms):
    total = cube = corners(len(step))
    for power in range(1, terms):
        hull = hull_of_sums(total, cube @ np.linalg.matrix_power(step, power).T)
        total = hull.points[hull.vertices]
    return total


def our_pre_set(step, inputs, radius, steps):
    rows, bounds = box_rows(len(step), radius)
    safe = limits = sp.polyhedron(A=rows, b=bounds)
    pushes = sp.polyhedron(vertices=corners(len(inputs[0]))).image(inputs)
    for _ in range(steps):
        safe = safe.minkowski_sum(pushes).preimage(step).intersection(limits)
    return safe.vertices


def plain_pre_set(step, inputs, radius, steps):
    """It knows that the origin is interior."""
    rows, bounds = box_rows(len(step), radius)
    vertices, pushes = radius * corners(len(step)), corners(len(inputs[0])) @ np.transpose(inputs)
    for _ in range(steps):
        facets = distinct(hull_of_sums(vertices, pushes).equations)
        halfspaces = np.vstack([np.c_[facets[:, :-1] @ step, facets[:, -1]], np.c_[rows, -bounds]])
        vertices = distinct(HalfspaceIntersection(halfspaces, np.zeros(len(step)), qhull_options="Q12").intersections)
    return vertices


def distinct(rows):
    return rows[np.unique(rows.round(9), axis=0, return_index=True)[1]]


def compare(title, jobs, ours, plain):
    heading(title, "job", "dimension", "vertices", "its vertices", "apart", "s", "its s", "ratio", "")
    for name, job in jobs.items():
        own, other = ours(*job), plain(*job)
        directions = np.random.default_rng(0).normal(size=(own.shape[1], 500))
        apart = abs((own @ directions).max(axis=0) / (other @ directions).max(axis=0) - 1).max()
        seconds, its_seconds = side_by_side([lambda job=job: ours(*job), lambda job=job: plain(*job)], 3)
        is_met = target(f"{title}: {name}", seconds <= MOST_RATIO * its_seconds and apart < 1e-8)
        row(name, own.shape[1], len(own), len(other), apart, seconds, its_seconds, seconds / its_seconds, is_met)


if __name__ == "__main__":
    warm_up()
    compare("Sums of mapped cubes", SUMS, our_sum, plain_sum)
    compare("Pre sets", PRE_SETS, our_pre_set, plain_pre_set)
    finish()
