"""Pencils that are large enough for rough eigenvectors, judged by NumPy's eigenvalues and by closed forms."""

import numpy as np
import pytest
import scipy.linalg
from families import random_pencil
from support import unit

import spectrapoly as sp
from spectrapoly.core.oracles.pencil.lanczos import top_vectors


def boundary(matrices, directions):
    """Where the rays from 0 leave the set."""
    exits = [scipy.linalg.eigvalsh(-np.tensordot(d, matrices[1:], 1), matrices[0])[-1] for d in directions]
    return directions / np.array(exits)[:, None]


def turned(blocks, rng):
    """One dense pencil of which the blocks are hidden parts, so that its top eigenvalues cross."""
    whole = np.array([scipy.linalg.block_diag(*parts) for parts in zip(*blocks, strict=True)])
    turn = np.linalg.qr(rng.normal(size=whole.shape[1:])).Q
    return (turn @ whole @ turn.T + (turn @ whole @ turn.T).mT) / 2


@pytest.mark.parametrize("kind", ["dense", "hidden blocks", "beside a box", "hermitian"])
def test_facets_hold_and_witnesses_are_feasible(kind):
    rng = np.random.default_rng(3)
    matrices = np.array(random_pencil(rng, 3, 24))
    if kind == "hidden blocks":
        matrices = turned([random_pencil(rng, 3, 8) for _ in range(3)], rng)
    elif kind == "beside a box":
        box = [0.7 * np.eye(6), *(np.diag(np.r_[row, -row]) for row in np.eye(3))]
        matrices = np.array([scipy.linalg.block_diag(a, b) for a, b in zip(matrices, box, strict=True)])
    elif kind == "hermitian":
        upper = np.triu(random_pencil(rng, 3, 24), 1)
        matrices = matrices + 1j * (upper - upper.mT)
    result = sp.approximate(sp.Spectrahedron(matrices), 0.01)
    outer, points = result.outer, boundary(matrices, unit(rng.normal(size=(300, 3))))
    assert result.converged and (points @ outer.A.T <= outer.b + 1e-12).all()
    assert np.linalg.norm(outer.vertices - result.witnesses, axis=1).max() <= 0.01
    assert np.linalg.eigvalsh(matrices[0] + np.tensordot(result.witnesses, matrices[1:], 1)).min() >= -1e-13


def test_lanczos_comes_near_the_top_from_a_nearby_direction():
    rng = np.random.default_rng(0)
    matrices = np.array(random_pencil(rng, 3, 60))[1:] / 10
    directions = unit(rng.normal(size=(50, 3)))
    starts = np.linalg.eigh(np.tensordot(directions + 0.05 * rng.normal(size=(50, 3)), matrices, 1))[1][:, :, -1]
    vectors, is_settled = top_vectors(matrices.astype(np.float32), directions, starts, np.full(50, 1e-4))
    sums = np.tensordot(directions, matrices, 1)
    values, tops = np.einsum("ni,nij,nj->n", vectors, sums, vectors), np.linalg.eigvalsh(sums)[:, -1]
    assert is_settled.mean() > 0.9 and (values <= tops + 1e-15).all() and np.median(1 - values / tops) < 1e-4


def test_a_start_that_is_an_eigenvector_stays():
    matrices = np.array([np.diag(np.linspace(-0.2, 0.2, 30))], dtype=np.float32)
    vectors, is_settled = top_vectors(matrices, np.ones((1, 1)), np.eye(30)[-1:], np.ones(1))
    assert is_settled.all() and abs(vectors[0, -1]) == pytest.approx(1)
