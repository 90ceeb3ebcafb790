"""Numerical ranges and their like. The support in a direction is the top eigenvalue of that sum of the matrices."""

import cvxpy as cp
import numpy as np
import picos
import pytest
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


@pytest.mark.parametrize(("count", "size", "is_complex"), [(2, 8, True), (3, 4, True), (2, 9, False)])
def test_a_numerical_range_and_its_states(count, size, is_complex):
    matrices = observables(count, size, is_complex)
    result = sp.approximate(sp.numerical_range(matrices), 0.02)
    assert_touches(result, matrices)
    state = result.values(0)["state"]
    assert np.linalg.eigvalsh(state)[0] >= -1e-14 and np.trace(state) == pytest.approx(1)
    assert [np.trace(a @ state) for a in matrices] == pytest.approx(result.witnesses[0])


@pytest.mark.parametrize(("size", "is_complex"), [(20, True), (80, True), (130, False)])
def test_a_large_range_takes_no_solve(size, is_complex):
    """The last two are too large for a solver to hold."""
    matrices = np.array(observables(2, size, is_complex)) * np.array([1e-6, 1e5])[:, None, None]
    result = sp.approximate(convex := sp.numerical_range(matrices), 0.02, scale="auto")
    tops = np.array([scipy.linalg.eigvalsh(np.tensordot(a, matrices, 1))[-1] for a in result.outer.A])
    assert result.converged and result.audited and not result.stats.solves and (tops <= result.outer.b).all()
    state = result.values(0)["state"]
    assert np.linalg.eigvalsh(state)[0] >= -1e-14 and np.trace(state) == pytest.approx(1)
    assert [np.trace(a @ state) for a in matrices] == pytest.approx(result.witnesses[0])
    top = scipy.linalg.eigvalsh(matrices[1])[-1]
    assert top <= convex.support([0, 1]) <= top * (1 + 1e-6)


def test_a_large_flat_range():
    [a] = observables(1, 80)
    low, high = scipy.linalg.eigvalsh(a)[[0, -1]]
    result = sp.approximate(sp.numerical_range([a, 2 * a, np.eye(80)]), 0.01)
    ends = sp.polyhedron(vertices=[[low, 2 * low, 1], [high, 2 * high, 1]])
    assert result.converged and ends <= result.outer and sp.measures.hausdorff(ends, result.outer) <= 0.01


def test_a_large_range_is_verified_refined_and_queried():
    convex = sp.numerical_range(observables(2, 80))
    sp.save(sp.approximate(convex, 0.2), "range.json")
    result = sp.refine(sp.load("range.json"), 0.1)
    assert result.converged and sp.verify(result).ok and [0, 0] in convex and [3, 0] not in convex


def test_what_needs_a_solver_for_a_large_range_is_refused():
    convex = sp.numerical_range(observables(2, 80))
    for call in (
        lambda: convex.support([1, 0], oracle="clarabel"),
        lambda: (convex & sp.box(0, [1, 1])).support([1, 0]),
    ):
        with pytest.raises(sp.InputError, match="too large"):
            call()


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


def test_a_named_solver_is_used():
    result = sp.approximate(sp.numerical_range(observables(2, 4)), 0.05, oracle="clarabel")
    assert result.converged and result.stats.solves >= len(result.outer.b)


def test_the_bloch_ball_is_certified_and_saved():
    sp.save(sp.approximate(sp.numerical_range(PAULI), 0.2, certify=True), "bloch.json")
    result = sp.load("bloch.json")
    assert sp.verify(result, exact=True).ok and np.linalg.norm(result.outer.to_float().vertices, axis=1).max() <= 1.2


@pytest.mark.parametrize("matrices", [[], 3, [np.eye(2), np.eye(3)], [[[0, 1], [0, 0]]], [[[1, 1j], [1j, 1]]]])
def test_what_is_no_list_of_hermitian_matrices_is_refused(matrices):
    with pytest.raises(sp.InputError):
        sp.numerical_range(matrices)
