"""Both methods on the sets with known answers, and on moved copies of them."""

import numpy as np
import pytest
from families import PUBLISHED, blocks_of, in_one_block, known, moved, rotation
from support import DEGENERATE, FACTS, METHODS, SHADOWS, SOLID, assert_guarantee, same_rows
from turned_sets import generate

import spectrapoly as sp

EPS = {"far_small_disc": 1e-5, "needle": 1e-3} | dict.fromkeys(SHADOWS, 0.05)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", FACTS)
def test_meets_the_three_conditions(name, method):
    eps = EPS.get(name, 0.1)
    result = sp.approximate(known(name), eps, 0.1, method=method)
    assert result.converged and result.eps <= eps and result.delta <= 0.1
    assert_guarantee(result, name)
    assert sp.verify(result).ok
    assert result.outer.contains(result.inner.vertices, 1e-9).all()


@pytest.mark.parametrize("scale", [1e3, 1e-3])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", [*SOLID, "cylinder", "flat_disc", "halfplane", "singular_pencil", "point"])
def test_rotated_shifted_scaled_and_mixed_copy(name, seed, scale):
    rng, n = np.random.default_rng(seed), known(name).dimension
    turn, shift = rotation(rng, n), 10 * scale * rng.standard_normal(n)
    convex = sp.Spectrahedron.from_blocks(moved(rng, blocks_of(name), scale * turn, shift))
    result = sp.approximate(convex, 0.1 * scale, 0.1)
    assert result.converged and sp.verify(result).ok
    assert_guarantee(result, name, turn, scale, shift)
    assert len(result.outer.lines) == (name in ("cylinder", "halfplane"))


@pytest.mark.parametrize("scale", [1e3, 1e-3])
@pytest.mark.parametrize("name", ["hyperbola_parabola", "disc", "wide_hyperboloid", "trough"])
def test_scaled_copy_at_the_same_eps(name, scale):
    rng, n = np.random.default_rng(5), known(name).dimension
    turn = rotation(rng, n)
    convex = sp.Spectrahedron.from_blocks(moved(rng, blocks_of(name), scale * turn, np.zeros(n)))
    result = sp.approximate(convex, 0.1, 0.1)
    assert result.converged
    assert_guarantee(result, name, turn, scale)


@pytest.mark.parametrize("name", ["hyperbola_parabola", "paraboloid", "trough", "flat_disc"])
def test_many_copies_with_all_blocks_mixed_into_one(name):
    """The first example's recession cone then takes two steps of facial reduction that no zero gives away."""
    whole = in_one_block(blocks_of(name))
    for seed in range(15):
        rng = np.random.default_rng(seed)
        turn, shift = rotation(rng, len(whole) - 1), seed % 5 * rng.standard_normal(len(whole) - 1)
        result = sp.approximate(sp.Spectrahedron.from_blocks(moved(rng, [whole], turn, shift)), 0.5, 0.3)
        assert result.converged
        assert_guarantee(result, name, turn, 1.0, shift)


@pytest.mark.parametrize(("eps", "delta"), PUBLISHED)
def test_at_most_60_percent_of_the_published_vertices(eps, delta):
    result = sp.approximate(known("hyperbola_parabola"), eps, delta)
    assert result.converged and len(result.outer.vertices) <= 0.6 * PUBLISHED[eps, delta][1]
    assert_guarantee(result, "hyperbola_parabola")


def test_cone_of_3_by_3_psd_matrices():
    """In orthonormal coordinates, a matrix's distance from the cone is the length of its negative part."""
    basis = np.zeros((6, 3, 3))
    for matrix, i, j in zip(basis, *np.triu_indices(3), strict=True):
        matrix[i, j] = matrix[j, i] = 1 if i == j else 0.5**0.5
    result, rng = sp.approximate(sp.Spectrahedron([0 * basis[0], *basis]), 0.1, 0.3), np.random.default_rng(0)
    mixtures = rng.dirichlet(np.full(len(result.outer.rays), 0.002), 2000) @ result.outer.rays
    values = np.linalg.eigvalsh(np.tensordot(mixtures, basis, 1))
    assert (np.linalg.norm(np.minimum(values, 0), axis=1) <= result.delta * np.linalg.norm(values, axis=1)).all()
    assert result.converged and np.linalg.eigvalsh(np.tensordot(result.outer.A, basis, 1)).max() < 1e-12


def test_psd_cone_has_its_apex_and_at_most_12_rays():
    for result in (sp.approximate(known("psd_cone"), 0.1, 0.1), sp.recession_cone(known("psd_cone"), 0.1)):
        assert same_rows(result.outer.vertices, [[0, 0, 0]]) and len(result.outer.rays) <= 12


@pytest.mark.parametrize("method", METHODS)
def test_listed_answers_of_the_degenerate_sets(method):
    outer = {name: sp.approximate(known(name), 0.01, method=method).outer for name in DEGENERATE if name != "needle"}
    assert same_rows(abs(outer["cylinder"].lines), [[0.5**0.5, 0, 0.5**0.5]])
    assert abs(outer["cylinder"].vertices @ [1, 0, 1]).max() < 1e-12
    assert (len(outer["halfplane"].lines), len(outer["halfplane"].rays), len(outer["halfplane"].b)) == (1, 1, 1)
    assert outer["flat_disc"].support([[1, 0, -1], [-1, 0, 1]]) == pytest.approx([0, 0], abs=1e-12)
    assert not outer["flat_disc"].contains([0, 0, 1e-6])
    assert same_rows(outer["point"].vertices, [[1, 2]])
    assert same_rows(outer["interval"].vertices, [[-2], [2]])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["empty", "weakly_empty"])
def test_empty_sets_and_their_copies(name, method):
    rng, n = np.random.default_rng(0), known(name).dimension
    for convex in (
        known(name),
        sp.Spectrahedron.from_blocks(moved(rng, blocks_of(name), rotation(rng, n), np.ones(n))),
    ):
        with pytest.raises(sp.EmptySetError):
            sp.approximate(convex, 0.1, method=method)


@pytest.mark.parametrize(
    ("name", "rays"),
    [
        ("paraboloid", [[0, 0, 1]]),
        ("trough", [[0, 1, 0], [0, 0, 1]]),
        ("disc", []),
        ("hidden_wedge", [[1, 1], [-1, 1]]),
    ],
)
def test_recession_cone(name, rays):
    cone = sp.recession_cone(known(name), 0.01).outer
    assert same_rows(cone.rays, [ray / np.linalg.norm(ray) for ray in np.array(rays)], 1e-6)
    assert abs(cone.vertices).max() < 1e-6


@pytest.mark.parametrize("seed", range(60))
def test_turned_random_pencils_keep_their_shape(seed):
    case = generate(seed)
    result = sp.approximate(case.convex, case.eps, case.delta, method=METHODS[seed % 20 < 10 and seed >= 20])
    outer = result.outer
    opposite = (abs(outer.A @ outer.A.T + 1) < 1e-9) & (abs(outer.b + outer.b[:, None]) < 1e-9 * case.eps)
    equations = np.count_nonzero(opposite) // 2 if case.kind == "flat" else 0
    assert (len(outer.lines), equations, not len(outer.rays)) == (case.lines, case.equations, case.bounded)
    assert result.converged and outer.contains(case.inside, 1e-9 * case.eps)
    engine = "sympy" if len(outer.b) < 300 else "qhull"
    assert sp.verify(result, oracle="clarabel" if seed % 3 else "cvxopt", engine=engine).ok
