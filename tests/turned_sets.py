"""Seeded random pencils, turned and mixed in doubles, of which only the shape is known."""

from dataclasses import dataclass

import numpy as np
from families import ball, in_one_block, moved, random_pencil, rotation

import spectrapoly as sp

KINDS = ("bounded", "unbounded", "lines", "flat", "scaled")


@dataclass
class Case:
    kind: str
    convex: sp.Spectrahedron
    eps: float
    delta: float
    inside: np.ndarray
    """A point of the set, known from the construction."""
    lines: int
    equations: int
    bounded: bool


def bounded_blocks(rng, n):
    choice = rng.integers(4)
    if choice == 0:
        return [ball(n)]
    if choice == 1:  # a polytope
        normals = np.vstack([np.eye(n), -np.ones(n), rng.standard_normal((4, n))])
        return [np.r_[1, -a].reshape(-1, 1, 1) for a in normals]
    return [ball(n) * np.r_[1, np.full(n, 0.7)][:, None, None]] + [
        random_pencil(rng, n, rng.integers(2, 6)) for _ in range(choice - 1)
    ]


def unbounded_blocks(rng, n):
    """A set with 0 in its interior and the last axis among its recession directions."""
    choice, block = rng.integers(4), ball(n)
    if choice == 0:  # a paraboloid
        block[n] = np.diag(np.eye(n + 1)[0]) / 4
    elif choice == 1:  # a hyperboloid
        block[n] = rng.uniform(0.3, 3) * np.eye(n + 1)
        block[0, 0, n] = block[0, n, 0] = 0.5
    elif choice == 2:  # a random pencil with one semidefinite matrix of any rank
        block = random_pencil(rng, n, n + 1)
        factor = rng.standard_normal((n + 1, rng.integers(1, n + 2)))
        block[n] = factor @ factor.T / (n + 1)
    else:  # a polyhedron
        normals = rng.standard_normal((n + 3, n))
        normals[:, -1] = abs(normals[:, -1]) * (np.arange(n + 3) < 3)
        return [np.r_[1, a].reshape(-1, 1, 1) for a in normals]
    return [block]


def generate(seed):
    rng = np.random.default_rng(seed)
    kind, n = KINDS[seed % len(KINDS)], 1 + seed // len(KINDS) % 4
    extra = int(rng.integers(1, max(n, 2))) if kind in ("lines", "flat") else 0
    k = n - extra
    bounded = k == 0 or kind == "bounded" or (kind != "unbounded" and rng.random() < 0.6)
    blocks = [np.ones((1, 1, 1))] if k == 0 else (bounded_blocks if bounded else unbounded_blocks)(rng, k)
    blocks = [np.concatenate([block, np.zeros((extra, *block.shape[1:]))]) for block in blocks]
    for axis in range(k + 1, n + 1) if kind == "flat" else ():
        hidden = np.zeros((n + 1, 2, 2))  # [[0, x], [x, 1]] ⪰ 0, or [[x, 0], [0, -x]] ⪰ 0
        hidden[0], hidden[axis] = ([[0, 0], [0, 1]], [[0, 1], [1, 0]]) if rng.random() < 0.5 else (0, [[1, 0], [0, -1]])
        blocks.append(hidden)
    if rng.random() < 0.3:  # so that the congruence hides the blocks too
        blocks = [in_one_block(blocks)]
    matrix, shift, size = rotation(rng, n), rng.standard_normal(n), 1.0
    if kind == "scaled":
        size = 10 ** rng.uniform(-4, 4)
        matrix = matrix * size * 10 ** -rng.uniform(0, 4 if bounded else 1, n)
        shift *= size * 10 ** rng.uniform(0, 4 if bounded else 2)
        blocks = [block * 10 ** rng.uniform(-4, 4) for block in blocks]
    eps, delta = size * (0.02, 0.02, 0.02, 0.1, 0.3)[k], (0.1, 0.1, 0.1, 0.2, 0.4)[k]
    convex = sp.Spectrahedron.from_blocks(moved(rng, blocks, matrix, shift))
    return Case(kind, convex, eps, delta, shift, extra * (kind == "lines"), extra * (kind == "flat"), bounded)
