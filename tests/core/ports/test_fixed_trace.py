"""Models over one matrix of fixed trace, whose support in a direction is a top eigenvalue."""

import cvxpy as cp
import numpy as np
import picos
import scipy.linalg

import spectrapoly as sp

PAULI = [[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]


def observables(count, size, is_complex=True):
    draws = np.random.default_rng(size).normal(size=(count, 2, size, size))
    return [(a + a.T + 1j * (b - b.T) if is_complex else a + a.T) / np.sqrt(8 * size) for a, b in draws]


def assert_touches(result, matrices, weight=None):
    tops = [scipy.linalg.eigvalsh(np.tensordot(a, matrices, 1), weight)[-1] for a in result.outer.A]
    assert result.converged and (tops <= result.outer.b + 1e-13).all() and (result.outer.b - tops).max() <= result.eps
    assert result.stats.solves <= 3 < len(tops)


def test_as_a_cvxpy_model_with_a_weighted_trace():
    matrices, weight, state = observables(2, 6), np.diag([1, 2, 3, 5, 8, 13]) / 7, cp.Variable((6, 6), hermitian=True)
    constraints = [state >> 0, cp.real(cp.trace(weight @ state)) == 1]
    result = sp.approximate(sp.from_cvxpy(constraints, [cp.real(cp.trace(a @ state)) for a in matrices]), 0.01)
    assert_touches(result, matrices, weight)


def test_as_a_picos_model():
    matrices, model, state = observables(2, 5), picos.Problem(), picos.HermitianVariable("state", 5)
    model.add_list_of_constraints([state >> 0, picos.trace(state) == 1])
    assert_touches(
        sp.approximate(sp.from_picos(model, [(picos.Constant(a) | state).real for a in matrices]), 0.01), matrices
    )


def test_a_further_equation_needs_the_solver():
    """The states with ⟨Z ⊗ I⟩ = 0.6 give a disc of radius 0.8."""
    x, y, z = (np.kron(matrix, np.eye(2)) for matrix in PAULI)
    state = cp.Variable((4, 4), hermitian=True)
    x, y, z = (cp.real(cp.trace(matrix @ state)) for matrix in (x, y, z))
    result = sp.approximate(sp.from_cvxpy([state >> 0, cp.real(cp.trace(state)) == 1, z == 0.6], [x, y]), 0.01)
    assert (
        result.converged and result.outer.b.min() >= 0.8 and np.linalg.norm(result.outer.vertices, axis=1).max() <= 0.81
    )
    assert result.stats.solves >= len(result.outer.b)
