"""Sets for the benchmarks and the tests."""

import json
from pathlib import Path

import numpy as np
from scipy.linalg import block_diag
from scipy.stats import ortho_group

import spectrapoly as sp

SETS = Path(__file__).resolve().parents[1] / "examples" / "sets"

# Dörfler's table for the set hyperbola_parabola: (ε, δ) -> SDPs, vertices, seconds
PUBLISHED = {
    (0.1, 0.1): (603, 26, 230.98),
    (0.1, 0.15): (359, 20, 139.92),
    (0.1, 0.2): (261, 16, 100.22),
    (0.3, 0.1): (239, 15, 93.57),
    (0.3, 0.15): (161, 12, 62.79),
    (0.3, 0.2): (99, 9, 39.15),
    (0.5, 0.1): (198, 14, 76.38),
    (0.5, 0.15): (99, 9, 38.76),
    (0.5, 0.2): (99, 9, 39.85),
}


def known(name):
    """A set of examples/sets."""
    return sp.read(SETS / f"{name}.json")


def blocks_of(name):
    """The blocks of a set of examples/sets, as float arrays."""
    data = json.loads((SETS / f"{name}.json").read_text())
    return [np.array(block, dtype=float) for block in data.get("blocks") or [data["matrices"]]]


def in_one_block(blocks):
    """The same pencil as one block-diagonal block."""
    return np.array([block_diag(*matrices) for matrices in zip(*blocks, strict=True)])


def ball(n):
    """The matrices of the unit ball: [[1, xᵀ], [x, I]] ⪰ 0."""
    matrices = np.zeros((n + 1, n + 1, n + 1))
    matrices[0] = np.eye(n + 1)
    for i in range(1, n + 1):
        matrices[i, 0, i] = matrices[i, i, 0] = 1
    return matrices


def random_pencil(rng, n, size):
    """The identity and n random matrices of trace 0, so a bounded set, of radius about 1."""
    matrices = rng.standard_normal((n + 1, size, size))
    matrices = (matrices + matrices.mT) / np.sqrt(8 * size)
    matrices -= np.trace(matrices, axis1=1, axis2=2)[:, None, None] * np.eye(size) / size
    matrices[0] = np.eye(size)
    return matrices


def rotation(rng, n):
    return ortho_group.rvs(n, random_state=rng) if n > 1 else -np.ones((1, 1))


def moved(rng, blocks, matrix, shift, mix=True):
    """The blocks of the set {matrix · x + shift}, each mixed by a random congruence."""
    inverse, result = np.linalg.inv(matrix), []
    for block in blocks:
        block = np.asarray(block, dtype=float)
        linear = np.tensordot(inverse.T, block[1:], 1)
        block = np.concatenate([[block[0] - np.tensordot(shift, linear, 1)], linear])
        size = block.shape[1]
        congruence = rotation(rng, size) * rng.uniform(0.5, 2, size) @ rotation(rng, size) if mix else np.eye(size)
        result.append(congruence.T @ block @ congruence)
    return result
