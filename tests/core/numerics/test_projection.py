"""Sparse projections against dense least squares."""

import numpy as np
import pytest
from scipy import sparse

from spectrapoly.core.numerics.projection import Projector, product_without_round_off


@pytest.mark.parametrize("seed", range(6))
def test_projection_with_dependent_empty_dense_and_unevenly_scaled_rows(seed):
    rng = np.random.default_rng(seed)
    rows = sparse.random_array((60, 400), density=0.01, rng=rng).toarray()
    rows = np.vstack([rows, rng.integers(-2, 3, (5, 60)) @ rows, np.zeros(400), np.ones(400)])
    vectors, solution = rng.standard_normal((3, 400)), rng.standard_normal(400)
    expected = vectors - np.linalg.lstsq(rows, rows @ (vectors - solution).T)[0].T
    scaled = rows * 10 ** rng.uniform(-9, 9, (len(rows), 1))
    found, solved = Projector(sparse.csr_array(scaled)).project(vectors, scaled @ solution)
    assert solved.all() and found == pytest.approx(expected, abs=1e-3)
    assert abs((found - solution) @ rows.T).max() < 1e-12


def test_contradictory_equations_are_not_solved():
    assert not Projector(sparse.csr_array([[1.0, 1], [2, 2]])).project(np.zeros((1, 2)), np.array([1, 2.001]))[1].any()


def test_a_tiny_coefficient_is_not_a_zero():
    direction = np.array([1.0, 0, 1])
    assert Projector(sparse.csr_array([[0.1, 1, -0.1]])).holds_termwise(direction + np.array([0, 1e-17, 1e-16]))
    assert not Projector(sparse.csr_array([[1e-18, 1, 0]])).holds_termwise(direction)


def test_only_cancellation_is_swept_from_a_product():
    product = product_without_round_off(
        sparse.csr_array([[0.1, 0.2, -0.3], [1e-30, 0, 0]]), sparse.csr_array(np.ones((3, 1)))
    )
    assert product.toarray().tolist() == [[0], [1e-30]]
