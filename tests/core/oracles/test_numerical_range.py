"""Joint numerical ranges. The support in a direction is the top eigenvalue of that sum of the matrices."""

import contextlib
import json
import pickle
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse
import sympy

import spectrapoly as sp
from spectrapoly.adapters.formats import set_json
from spectrapoly.core.evidence.audit.observables import ObservablesAudit
from spectrapoly.core.oracles.states import supports
from spectrapoly.core.sets.convex import Shadow, lift_of, mapping_of
from spectrapoly.core.sets.observables import observables_of
from spectrapoly.core.sets.rows import AffineRows

SAVED = Path(__file__).parents[2] / "saved"
PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
KINDS = ["generic", "commuting", "flat", "thin", "constant", "zero", "corner", "shifted"]


def observables(count, size, is_complex=True, seed=0):
    draws = np.random.default_rng([size, seed]).normal(size=(count, 2, size, size))
    return np.array([(a + a.T + 1j * (b - b.T) if is_complex else a + a.T) / np.sqrt(8 * size) for a, b in draws])


def drawn(kind, seed):
    """Matrices of that kind in unequal units, and the units."""
    random = np.random.default_rng(seed)
    size, count = random.choice([2, 5, 24]), random.integers(2, 4)
    matrices, identity = observables(count, size, seed % 2 == 0, seed), np.eye(size)
    if kind == "commuting":
        basis = np.linalg.eigh(matrices[0]).eigenvectors
        matrices = np.array([basis * random.integers(-2, 3, size) @ basis.conj().T for _ in matrices])
    elif kind == "corner":
        matrices[:, 0], matrices[:, :, 0] = 0, 0
        matrices[:, 0, 0] = 3
    elif kind == "shifted":
        matrices = matrices + 1e5 * identity
    elif kind != "generic":
        last = {"flat": 0.3 * matrices[0] + identity, "thin": matrices[0] + 1e-5 * matrices[-1]}
        matrices[-1] = (last | {"constant": 3 * identity, "zero": 0 * identity})[kind]
    units = 10.0 ** random.integers(-9, 10, count)
    return matrices * units[:, None, None], units


def tops(normals, matrices):
    return np.linalg.eigvalsh(np.tensordot(normals, matrices, 1))[:, -1]


def assert_encloses(result, matrices):
    outer = result.outer
    rounding = 1e-14 * abs(outer.A) @ np.linalg.norm(matrices, 2, axis=(1, 2))
    assert result.audited and (tops(outer.A, matrices) <= outer.b + rounding).all()


def assert_state_gives(state, matrices, point, scale=1.0):
    assert np.linalg.eigvalsh(state)[0] >= -1e-14 and np.trace(state) == pytest.approx(1)
    assert (abs(np.einsum("kij,ji->k", matrices, state) - point) <= 1e-9 * (abs(point) + scale)).all()


def assert_approximates(result, matrices):
    assert_encloses(result, matrices)
    assert result.converged and result.stats.route == "eigenvalues" and not result.stats.solves
    distances = np.linalg.norm((result.outer.vertices - result.witnesses) / result.scale, axis=1)
    assert distances.max() <= result.eps + 1e-9
    for i in (0, int(np.argmax(distances))):
        assert_state_gives(result.values(i)["state"], matrices, result.witnesses[i], result.scale)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_each_kind_in_unequal_units(kind, seed):
    matrices, _ = drawn(kind, seed)
    assert_approximates(sp.approximate(sp.numerical_range(matrices), 0.03, scale="auto"), matrices)


@pytest.mark.parametrize("kind", KINDS)
def test_with_rays_and_as_a_front(kind):
    matrices, units = drawn(kind, seed=7)
    convex, ray = sp.numerical_range(matrices), np.arange(1, len(units) + 1) * units
    for rays in ([ray], [ray, -ray]):
        result = sp.approximate(convex.add_cone(rays), 0.05, scale=units)
        assert_encloses(result, matrices)
        assert result.converged and result.delta == 0 and len(result.outer.lines) == len(rays) - 1
    result = sp.pareto_front(convex, eps=0.02, scale="auto")
    assert_encloses(result, matrices)
    assert result.converged and (result.outer.A <= 0).all()
    assert_state_gives(result.front.values["state"][0], matrices, result.front.points[0], result.scale)


def test_units_do_not_matter():
    matrices, units = observables(2, 6), np.array([1e-7, 1e8])
    plain, scaled = (sp.approximate(sp.numerical_range(each)) for each in (matrices, matrices * units[:, None, None]))
    assert scaled.scale == pytest.approx(plain.scale * units)
    assert (
        sp.measures.hausdorff(scaled.outer.image(np.diag(1 / units)), plain.outer) <= 2 * plain.eps * plain.scale.max()
    )


def test_a_range_that_no_solver_could_hold():
    matrices = observables(2, 96)
    convex = sp.numerical_range(matrices)
    result = sp.approximate(convex, 0.1)
    assert_approximates(result, matrices)
    assert sp.verify(result).ok and [0, 0] in convex and [3, 0] not in convex
    assert 0 <= convex.support([3, 4]) - tops([[3, 4]], matrices)[0] <= 1e-8
    assert_state_gives(result.values([0.1, 0.2])["state"], matrices, np.array([0.1, 0.2]))
    assert not len(sp.recession_cone(convex).outer.rays)
    for call in (
        lambda: convex.support([1, 0], oracle="clarabel"),
        lambda: (convex & sp.box(0, [1, 1])).support([1, 0]),
    ):
        with pytest.raises(sp.InputError, match="too large for a solver"):
            call()


def test_the_bloch_ball_has_its_known_distances_and_pairs():
    ball = sp.numerical_range(PAULI)
    assert ball.distance([[2, 3, 6], [0.1, 0.2, 0.3]]) == pytest.approx([6, 0], abs=1e-5)
    result = sp.approximate(ball, 0.05, error="pairs")
    assert_encloses(result, PAULI)
    assert result.converged and np.linalg.norm(result.witnesses, axis=1) == pytest.approx(1)


def test_a_flat_range_is_flat():
    [a] = observables(1, 40)
    low, high = np.linalg.eigvalsh(a)[[0, -1]]
    result = sp.approximate(sp.numerical_range([a, 2 * a, np.eye(40)]), 0.01)
    ends = sp.polyhedron(vertices=[[low, 2 * low, 1], [high, 2 * high, 1]])
    assert (
        len(result.outer.vertices) == 2 and ends <= result.outer and sp.measures.hausdorff(ends, result.outer) <= 1e-8
    )


def test_a_default_tolerance_gives_way_on_a_front_that_is_tiny_beside_its_set():
    a, b = observables(2, 40)
    matrices = np.array([a, a + 3e-5 * b])
    result = sp.pareto_front(sp.numerical_range(matrices))
    assert_encloses(result, matrices)
    assert result.converged and result.eps < 0.1


def test_a_file_keeps_vectors_and_no_eigenproblem_is_repeated():
    matrices = observables(2, 32)
    result = sp.approximate(sp.numerical_range(matrices), 0.05)
    sp.save(result, "range.json")
    loaded = sp.load("range.json")
    assert loaded._answers.lifts.shape[1] == 64 and np.array_equal(loaded.lifts, result.lifts)
    assert_approximates(pickle.loads(pickle.dumps(loaded)), matrices)
    assert not sp.refine(loaded, 0.05).stats.queries
    assert_approximates(sp.refine(loaded, 0.005), matrices)
    sp.save(replace(result, _answers=None), "bare.json")
    assert np.array_equal(sp.load("bare.json").lifts, result.lifts)


def test_a_file_opens_even_with_more_variables_than_a_model_may_have(monkeypatch):
    monkeypatch.setattr(set_json, "MOST_VARIABLES", 100)
    matrices = observables(2, 20)
    sp.save(sp.approximate(sp.numerical_range(matrices), 0.1), "range.json")
    assert_approximates(sp.load("range.json"), matrices)


def test_huge_sparse_matrices_are_refused_before_they_are_made_dense():
    with pytest.raises(sp.InputError, match=r"at most 2,048 rows.*from_support"):
        sp.numerical_range([scipy.sparse.eye_array(2**16)] * 2)


def test_the_saved_file_of_version_8():
    result = sp.load(SAVED / "v8-numerical-range.json")
    assert_approximates(result, PAULI[:2])
    assert np.linalg.norm(result.inner.vertices, axis=1) == pytest.approx(1)


def test_edited_answers_are_not_believed():
    data = json.loads((SAVED / "v8-numerical-range.json").read_text())
    data["answers"]["rows"] = [[0.9 * level, *normal] for level, *normal in data["answers"]["rows"]]
    data["answers"]["lifts"] = (1e-200 * np.array(data["answers"]["lifts"])).tolist()
    Path("edited.json").write_text(json.dumps(data))
    assert_approximates(sp.refine(sp.load("edited.json"), 0.01), PAULI[:2])


def test_a_wrong_eigenvector_gives_no_false_cut(monkeypatch):
    """The second lowest eigenvalue would cut points off. The control is every other test."""
    monkeypatch.setattr(supports, "_lowest_eigenvectors", lambda sums: np.linalg.eigh(sums).eigenvectors[:, :, 1])
    with pytest.raises(sp.NumericalError):
        sp.approximate(sp.numerical_range(observables(2, 40)), 0.1)


@pytest.mark.parametrize("seed", range(4))
def test_the_audit_against_exact_arithmetic(seed):
    random = np.random.default_rng(seed)
    whole = random.integers(-9, 10, (2, 4, 4))
    matrices = (whole + whole.mT) * Fraction(1, 7) + 10**seed * np.eye(4, dtype=int)
    convex = sp.numerical_range(matrices)
    found = observables_of(convex)
    audit, normal = ObservablesAudit(found, found.map_of(convex)), random.normal(size=2)
    values, vectors = np.linalg.eigh(np.tensordot(normal, found.matrices, 1))

    images, _ = audit.generators(np.array([True]), vectors.T[:1])
    vector = np.array([Fraction(x) for x in vectors[:, 0]])
    for matrix, middle, radius in zip(matrices, images.middle[0], images.radius[0], strict=True):
        assert abs(vector @ matrix @ vector / (vector @ vector) - Fraction(middle)) <= radius

    cuts, changes = audit.cuts(np.array([[-values[0], *normal], [-values[0] - 1e-6, *normal]]))
    level = -Fraction(cuts.rows[0, 0]) - Fraction(cuts.radii[0, 0])
    slack = sum(Fraction(g) * matrix for g, matrix in zip(normal, matrices, strict=True)) - level * np.eye(4, dtype=int)
    assert sympy.Matrix(slack.tolist()).is_positive_definite and changes.tolist() == [0, np.inf]


def test_a_set_with_any_other_constraint_is_not_taken_for_a_range():
    ball = sp.numerical_range(PAULI)
    lift, square = lift_of(ball), sp.box(0, [1, 1, 1])
    trace, *others = lift.equations
    twice = replace(trace, value=np.where(trace.column == 0, -2.0, trace.value))
    changed = [
        ball & square,
        ball + square,
        ball + ball,
        ball.slice({0: 0.6}),
        ball.product(square),
        Shadow(replace(lift, equations=(twice, *others)), mapping_of(ball)),
        Shadow(replace(lift, variables=lift.variables + 1), mapping_of(ball)),
        Shadow(lift, AffineRows.variables(np.arange(2))),
    ]
    assert not any(observables_of(convex) for convex in changed)
    assert ball.slice({0: 0.6}).support([1, 0]) == pytest.approx(0.8, abs=1e-5)


@pytest.mark.parametrize("ray", ["1e-400", 1e-250])
def test_a_ray_that_underflows_is_not_lost(ray):
    convex = sp.numerical_range(1e100 * PAULI[:2]).add_cone([[ray, 0]]).image(1e-100 * np.eye(2))
    with contextlib.suppress(sp.NumericalError):
        assert convex.support([1, 0]) == np.inf
    assert observables_of(convex) is None


def test_matrices_that_vanish_in_doubles_are_not_taken_for_zero():
    tiny = PAULI[::2].real.astype(int) * Fraction(1, 10**400)
    assert observables_of(sp.numerical_range(tiny)) is None
    assert sp.verify(sp.approximate(sp.numerical_range([np.zeros((40, 40))]), 0.1)).ok


def test_a_named_solver_is_used_and_agrees():
    matrices = observables(2, 4)
    result = sp.approximate(sp.numerical_range(matrices), 0.05, oracle="clarabel")
    assert_encloses(result, matrices)
    assert result.converged and result.stats.solves >= len(result.outer.b)
    x = cp.Variable(2)
    best = cp.Problem(cp.Maximize(x[0]), sp.to_cvxpy(sp.numerical_range(matrices), x)).solve(cp.CLARABEL)
    assert best == pytest.approx(tops([[1, 0]], matrices)[0], abs=1e-6)


def test_the_bloch_ball_is_certified_and_saved():
    sp.save(sp.approximate(sp.numerical_range(PAULI), 0.2, certify=True), "bloch.json")
    result = sp.load("bloch.json")
    assert sp.verify(result, exact=True).ok and np.linalg.norm(result.outer.to_float().vertices, axis=1).max() <= 1.2


@pytest.mark.parametrize("make", [sp.numerical_range, sp.Spectrahedron, lambda matrices: sp.ellipsoid(matrices[1])])
@pytest.mark.parametrize("kind", [list, sympy.Matrix, np.array])
def test_an_irrational_entry_is_not_certified(make, kind):
    convex = make([[[1, 0], [0, 1]], kind([[sympy.sqrt(2), 0], [0, -1]]), [[0, 1], [1, 0]]])
    with pytest.raises(sp.InputError, match=r"sqrt\(2\)"):
        sp.approximate(convex, 0.1, certify=True)


@pytest.mark.parametrize("matrices", [[], 3, [np.eye(2), np.eye(3)], [[[0, 1], [0, 0]]], [[[1, 1j], [1j, 1]]]])
def test_what_is_no_list_of_hermitian_matrices_is_refused(matrices):
    with pytest.raises(sp.InputError):
        sp.numerical_range(matrices)
