"""Convex sets of size 1 about which all is known in closed form, and the ways in which users state them."""

from collections.abc import Callable
from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np
from families import ball

FAR = 10.0 ** np.arange(-30, 31, 3)


@dataclass
class Truth:
    """A set of points u."""

    name: str
    contains: Callable
    """For each row, whether it is in the set."""
    farthest: Callable
    """For each row a, the point at which a · u is largest. It need not be finite."""
    points: np.ndarray
    """Points of the set, some of them very far out."""
    rays: list = field(default_factory=list)
    """They generate the recession cone; a line counts both ways."""
    lines: int = 0
    equations: int = 0
    size: Callable = np.max
    """From the coordinates' units to the radius of the part that needs vertices."""
    pencils: list = field(default_factory=list)
    """Lists of blocks in u."""
    shadows: list = field(default_factory=list)
    """Lists of blocks in u and further variables."""
    models: list = field(default_factory=list)
    """Functions from a CVXPY expression u to constraints."""
    fronts: list = field(default_factory=list)
    """Functions from a function that makes variables to (constraints, objectives)."""

    @property
    def dimension(self):
        return self.points.shape[1]


def linear(*rows):
    """A block for each row (c, g), which stands for c + g · u ≥ 0."""
    return [np.array(row, dtype=float).reshape(-1, 1, 1) for row in rows]


def two_by_two(a, b, c):
    """The block [[a, b], [b, c]] of affine functions."""
    return np.moveaxis(np.array([[a, b], [b, c]], dtype=float), 2, 0)


def norm_ball(k, p=2):
    q = p / (p - 1)

    def farthest(a):
        a = a / abs(a).max(axis=1, keepdims=True)
        return np.sign(a) * (abs(a) / np.linalg.norm(a, q, axis=1, keepdims=True)) ** (q - 1)

    truth = Truth(f"{p}-ball in {k}", lambda u: np.linalg.norm(u, p, axis=1) <= 1, farthest, np.zeros((1, k)))
    if p != 2:
        truth.models = [lambda u: [cp.pnorm(u, p) <= 1], lambda u: [cp.sum(cp.power(cp.abs(u), p)) <= 1]]
        if p == 4 and k == 2:
            one, x, y, s, t = np.eye(5)
            truth.shadows = [[two_by_two(one, x, s), two_by_two(one, y, t), two_by_two(one + s, t, one - s)]]
        return truth
    truth.pencils, truth.shadows = [[ball(k)]], [[ball(k + 1)]]
    truth.models = [
        lambda u: [cp.norm(u) <= 1],
        lambda u: [cp.sum_squares(u) <= 1],
        lambda u: [cp.sum(cp.square(u)) <= 1],
        lambda u: [cp.bmat([[np.eye(1), u[None, :]], [u[:, None], np.eye(k)]]) >> 0],
    ]
    return truth


def polytope(name, corners, rows, models):
    corners, rows = np.array(corners, dtype=float), np.array(rows, dtype=float)
    return Truth(
        name,
        lambda u: (rows[:, 0] + u @ rows[:, 1:].T >= 0).all(axis=1),
        lambda a: corners[(a @ corners.T).argmax(axis=1)],
        corners,
        pencils=[linear(*rows)],
        models=[lambda u: [rows[:, 0] + rows[:, 1:] @ u >= 0], *models],
    )


def polytopes():
    signs, axes = [[1, 1], [1, -1], [-1, 1], [-1, -1]], [[1, 0], [-1, 0], [0, 1], [0, -1]]
    triangle = polytope("triangle", [[0, 0], [1, 0], [0, 1]], [[0, 1, 0], [0, 0, 1], [1, -1, -1]], [])
    triangle.shadows = [linear(*np.eye(4)[1:], [1, -1, -1, -1])]
    simplex = polytope("simplex", np.eye(4)[:, 1:], [*np.eye(4)[1:], [1, -1, -1, -1]], [])
    square = polytope("square", signs, np.c_[np.ones(4), axes], [lambda u: [cp.norm_inf(u) <= 1]])
    diamond = polytope("diamond", axes, np.c_[np.ones(4), signs], [lambda u: [cp.norm1(u) <= 1]])
    return [triangle, simplex, square, diamond]


def power_epigraph(p):
    """|x|^p ≤ y."""

    def farthest(a):
        x = np.sign(a[:, 0]) * (abs(a[:, 0]) / (-p * a[:, 1])) ** (1 / (p - 1))
        return np.c_[x, abs(x) ** p]

    truth = Truth(
        f"epigraph of power {p}",
        lambda u: abs(u[:, 0]) ** p <= u[:, 1],
        farthest,
        np.c_[np.r_[0, FAR, -FAR, 0 * FAR], np.r_[0, FAR**p, FAR**p, FAR]],
        [[0, 1]],
        size=lambda s: (s[0] ** p / s[1]) ** (1 / (p - 1)),
        models=[lambda u: [cp.power(cp.abs(u[0]), p) <= u[1]]],
    )
    if p == 2:
        one, x, y = np.eye(3)
        truth.pencils = [[two_by_two(one, x, y)]]
        truth.models = [lambda u: [cp.square(u[0]) <= u[1]], lambda u: [cp.quad_over_lin(u[0], u[1]) <= 1]]
    if p == 4:
        one, x, y, t = np.eye(4)
        truth.shadows = [[two_by_two(one, x, t), two_by_two(one, t, y)]]
    return truth


def hyperbola():
    """x y ≥ 1."""
    one, x, y = np.eye(3)
    return Truth(
        "hyperbola",
        lambda u: (u[:, 0] > 0) & (u[:, 0] * u[:, 1] >= 1),
        lambda a: np.sqrt(np.c_[a[:, 1] / a[:, 0], a[:, 0] / a[:, 1]]),
        np.c_[FAR, 1 / FAR],
        [[1, 0], [0, 1]],
        size=lambda s: np.sqrt(s.prod()),
        pencils=[[two_by_two(x, one, y)]],
        models=[
            lambda u: [cp.inv_pos(u[0]) <= u[1]],
            lambda u: [cp.geo_mean(u) >= 1],
            lambda u: [cp.log(u[0]) + cp.log(u[1]) >= 0],
        ],
        fronts=[lambda new: ([], [t := new(1)[0], cp.inv_pos(t)])],
    )


def exponential_epigraph():
    """e^x ≤ y."""
    x = np.r_[-FAR, 0, 1, 10, 60]
    return Truth(
        "epigraph of exp",
        lambda u: np.exp(u[:, 0]) <= u[:, 1],
        lambda a: np.c_[np.log(-a[:, 0] / a[:, 1]), -a[:, 0] / a[:, 1]],
        np.c_[x, np.exp(x)],
        [[-1, 0], [0, 1]],
        size=lambda s: s[0],
        models=[lambda u: [cp.exp(u[0]) <= u[1]], lambda u: [u[0] <= cp.log(u[1])]],
    )


def hyperboloid():
    """√(1 + x²) ≤ y."""
    one, x, y = np.eye(3)

    def farthest(a):
        return np.c_[a[:, 0], abs(a[:, 1])] / np.sqrt((a[:, 1:] - a[:, :1]) * (a[:, 1:] + a[:, :1]))

    return Truth(
        "hyperboloid",
        lambda u: np.hypot(1, u[:, 0]) <= u[:, 1],
        farthest,
        np.c_[np.r_[FAR, -FAR], np.tile(np.hypot(1, FAR), 2)],
        [[1, 1], [-1, 1]],
        size=lambda s: max(min(s[0] ** 2 / s[1], s[1]), 1e-6 * s.max()),  # doubles must resolve its vertices
        pencils=[[two_by_two(y + x, one, y - x)]],
        models=[lambda u: [cp.norm(cp.hstack([1, u[0]])) <= u[1]]],
    )


def half_line():
    """x ≥ 1."""
    one, x, t = np.eye(3)
    return Truth(
        "half-line",
        lambda u: u[:, 0] >= 1,
        np.ones_like,
        1 + FAR[:, None],
        [[1]],
        shadows=[[two_by_two(x - one, one, t)], [two_by_two(x, one, t), *linear(one - t)]],
        models=[lambda u: [cp.inv_pos(u[0]) <= 1], lambda u: [cp.log(u[0]) >= 0], lambda u: [cp.sqrt(u[0]) >= 1]],
    )


def half_strip():
    rows = [[0, 1, 0], [1, -1, 0], [0, 0, 1]]
    truth = polytope("half-strip", [[0, 0], [1, 0]], rows, [])
    truth.points, truth.rays, truth.size = np.c_[np.arange(len(FAR)) % 2, FAR], [[0, 1]], lambda s: s[0]
    return truth


def disc_in_space(along):
    """The disc, with a third coordinate that is free ("line"), or 0 ("flat"), or equal to the first ("slanted")."""
    disc, block = norm_ball(2), np.concatenate([ball(2), np.zeros((1, 3, 3))])
    slope, (one, x, _, z) = float(along == "slanted"), np.eye(4)

    def farthest(a):
        points = disc.farthest(np.c_[a[:, 0] + slope * a[:, 2], a[:, 1]])
        return np.c_[points, slope * points[:, 0]]

    truth = Truth(f"{along} disc", lambda u: disc.contains(u[:, :2]), farthest, np.zeros((1, 3)))
    truth.size = np.max if slope else lambda s: s[:2].max()
    if along == "line":
        truth.points, truth.rays, truth.lines = np.outer(np.r_[FAR, -FAR], z[1:]), [z[1:], -z[1:]], 1
        truth.pencils, truth.models = [[block]], [lambda u: [cp.norm(u[:2]) <= 1]]
        return truth
    truth.contains = lambda u: disc.contains(u[:, :2]) & (abs(u[:, 2] - slope * u[:, 0]) <= 1e-9)
    truth.equations, height = 1, z - slope * x
    truth.pencils = [[block, *linear(height, -height)], [block, two_by_two(0 * one, height, one)]]
    truth.models = [lambda u: [cp.sum_squares(u[:2]) <= 1, u[2] == slope * u[0]]]
    return truth


def round_front(k):
    """The ball plus the orthant."""
    sphere = norm_ball(k)

    def front(new):
        u = new(k)
        return [cp.norm(u) <= 1], list(u)

    points = np.vstack([np.outer(FAR, axis) - np.roll(axis, 1) for axis in np.eye(k)])
    inside = lambda u: sphere.contains(np.minimum(u, 0))  # noqa: E731
    return Truth(f"round front in {k}", inside, sphere.farthest, points, list(np.eye(k)), fronts=[front])


def front_of_squares():
    """Above (t², (t - 1)²)."""

    def farthest(a):
        t = a[:, 1] / a.sum(axis=1)
        return np.c_[t**2, (t - 1) ** 2]

    return Truth(
        "front of two squares",
        lambda u: np.sqrt(u).sum(axis=1) >= 1,
        farthest,
        np.r_[np.c_[0 * FAR, 1 + FAR], np.c_[1 + FAR, 0 * FAR]],
        [[1, 0], [0, 1]],
        fronts=[lambda new: ([], [cp.square(t := new(1)[0]), cp.square(t - 1)])],
    )


def nothing():
    """The disc beyond x = 1 + 2⁻¹⁰."""
    far = [-1 - 2.0**-10, 1, 0]
    return Truth(
        "empty set",
        lambda u: np.zeros(len(u), dtype=bool),
        np.zeros_like,
        np.zeros((0, 2)),
        pencils=[[ball(2), *linear(far)]],
        models=[lambda u: [cp.sum_squares(u) <= 1, u[0] >= -far[0]]],
    )


TRUTHS = [
    *(norm_ball(k) for k in (1, 2, 3)),
    *(norm_ball(2, p) for p in (1.5, 3, 4)),
    *polytopes(),
    *(power_epigraph(p) for p in (1.5, 2, 4)),
    hyperbola(),
    exponential_epigraph(),
    hyperboloid(),
    half_line(),
    half_strip(),
    *(disc_in_space(along) for along in ("line", "flat", "slanted")),
    *(round_front(k) for k in (2, 3)),
    front_of_squares(),
    nothing(),
]
