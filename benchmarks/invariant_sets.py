"""Set operations: a robust control invariant set beside the package polytope, and the targets for polyhedra.

Needs the package polytope.
"""

import itertools

import numpy as np
import polytope
from families import ball
from measuring import finish, heading, row, side_by_side, target, timed, warm_up

import spectrapoly as sp

STEP = 0.5
A = np.kron(np.eye(2), [[1, STEP], [0, 1]]) + 0.05 * np.eye(4, k=-3)
B = np.kron(np.eye(2), [[STEP**2 / 2], [STEP]])
NOISE, ITERATIONS = 0.02, 3


def box(k, half):
    return np.vstack([np.eye(k), -np.eye(k)]), np.full(2 * k, float(half))


def ours():
    """Two coupled carts in a box, with inputs in a square."""
    states, inputs, noise = (sp.polyhedron(A=a, b=b) for a, b in (box(4, 2), box(2, 1), box(4, NOISE)))
    current = states
    for _ in range(ITERATIONS):
        current = current.minkowski_difference(noise).minkowski_sum(inputs.image(-B)).preimage(A).intersection(states)
    return current.A, current.b


def theirs():
    """It has no sum, so a Pre set is a projection of the pairs of a state and an input."""
    states = current = polytope.Polytope(*box(4, 2))
    inputs, limits = box(2, 1)
    for _ in range(ITERATIONS):
        rows = np.block([[current.A @ A, current.A @ B], [np.zeros((4, 4)), inputs]])
        pairs = polytope.Polytope(rows, np.r_[current.b - NOISE * abs(current.A).sum(axis=1), limits])
        current = polytope.reduce(pairs.project([1, 2, 3, 4]).intersect(states))
    return current.A, current.b


def invariant_set():
    own, other = (sp.polyhedron(A=a, b=b) for a, b in (ours(), theirs()))
    seconds, its_seconds = side_by_side([ours, theirs], 2)
    heading(f"{ITERATIONS} Pre sets in four states", "facets", "its facets", "apart", "s", "its s", "ratio")
    row(len(own.b), len(other.b), sp.measures.hausdorff(own, other), seconds, its_seconds, seconds / its_seconds)


def polyhedra():
    heading("Polyhedra", "job", "figure", "target", "")
    directions = np.random.default_rng(0).standard_normal((200, 30))
    seconds = timed(lambda: sp.enclose(sp.ellipsoid(np.eye(30)), directions), 3)[0]
    row("The ball in 30 dimensions, enclosed in 200 directions, s", seconds, 2, target("enclose", seconds <= 2))
    small, large = (sp.approximate(sp.Spectrahedron(ball(3)), eps).outer for eps in (2e-3, 2e-4))
    times = side_by_side([small.volume, large.volume], 3)
    row("`volume` for ten times the vertices", times[1] / times[0], 20, target("volume", times[1] <= 20 * times[0]))
    rows, bounds = box(10, 0.5)
    cut = sp.polyhedron(A=np.vstack([rows, np.ones(10)]), b=np.r_[bounds, -0.5])
    row("`volume` of a cut box in ten dimensions, s", timed(cut.volume, 3)[0], "", "")
    signs = list(itertools.product([-1, 1], repeat=3))
    bell = [[*a, *b, *np.outer(a, b).ravel()] for a in signs for b in signs]
    row("The 684 facets of the Bell polytope, s", timed(lambda: sp.polyhedron(vertices=bell).b, 2)[0], "", "")
    for name, convex in (("pencil", sp.Spectrahedron(ball(4))), ("model", sp.ellipsoid(np.eye(4)))):
        facets = len(sp.inscribe(convex, 0.1).b)
        row(f"Facets inside the ball in four dimensions at 0.1, {name}", facets, 250, target("inscribe", facets <= 250))


if __name__ == "__main__":
    warm_up()
    polyhedra()
    invariant_set()
    finish()
