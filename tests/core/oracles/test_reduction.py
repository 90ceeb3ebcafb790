"""Sets that break the paper's assumptions, and badly scaled ones."""

import contextlib
import itertools
import re
from fractions import Fraction

import numpy as np
import pytest
from families import ball, blocks_of, in_one_block, known, moved, rotation
from support import FACTS, METHODS, assert_guarantee, polyhedral, same_rows, unit

import spectrapoly as sp


@pytest.fixture(params=METHODS)
def solve(request):
    def run(convex, eps=0.05, delta=0.1):
        result = sp.approximate(convex, eps, delta, method=request.param)
        assert result.converged and sp.verify(result).ok
        return result.outer

    return run


def assert_round(points, radius, eps, centre=0):
    distances = np.linalg.norm(points - centre, axis=1)
    assert radius * (1 - 1e-9) <= distances.min() and distances.max() <= radius + eps


@pytest.mark.parametrize("constant", [1, 0])
def test_whole_space(solve, constant):
    outer = solve(sp.Spectrahedron([[[constant]], [[0]], [[0]]]))
    assert len(outer.lines) == 2 and not len(outer.b)


def test_linear_equations_and_inequalities(solve):
    outer = solve(sp.Spectrahedron(ball(3), equations=([[0, 0, 1]], [0.6]), inequalities=([[1, 0, 0]], [5])))
    assert_round(outer.vertices, 0.8, 0.05, [0, 0, 0.6])
    plane = solve(sp.Spectrahedron.from_blocks([], equations=([[1, 1, 0]], [1])))
    assert len(plane.lines) == 2 and same_rows(plane.vertices, [[0.5, 0.5, 0]])
    with pytest.raises(sp.EmptySetError):
        solve(sp.Spectrahedron.from_blocks([], equations=([[1, 1], [2, 2]], [1, 0])))


def test_discs_that_touch_in_one_point(solve):
    other = moved(np.random.default_rng(0), [ball(2)], np.eye(2), np.array([1.2, 1.6]))
    assert same_rows(solve(sp.Spectrahedron.from_blocks([ball(2), *other])).vertices, [[0.6, 0.8]])


def test_hermitian_pencil_is_the_bloch_ball(solve):
    pauli = [np.eye(2), [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]]
    assert_round(solve(sp.Spectrahedron(pauli), 0.1).vertices, 1, 0.1)


@pytest.mark.parametrize("seed", range(3))
def test_facial_reduction_over_three_steps(solve, seed):
    """Each zero on the diagonal forces a variable to vanish, which makes the next zero."""
    chain = np.zeros((5, 4, 4))
    for k, i, j in ((0, 3, 3), (1, 0, 3), (1, 1, 1), (2, 1, 3), (2, 2, 2), (3, 2, 3), (4, 3, 3)):
        chain[k, i, j] = chain[k, j, i] = 1
    rng = np.random.default_rng(seed)
    mix = (np.triu(rng.integers(-1, 2, (4, 4)), 1) + np.eye(4)) @ (np.tril(rng.integers(-2, 3, (4, 4)), -1) + np.eye(4))
    turn = rotation(rng, 4)
    outer = solve(sp.Spectrahedron.from_blocks(moved(rng, [mix.T @ chain @ mix], turn, np.zeros(4), mix=False)))
    assert same_rows(outer.vertices @ turn, [[0, 0, 0, -1]]) and same_rows(outer.rays @ turn, [[0, 0, 0, 1]])


def test_blocks_that_differ_by_1e8(solve):
    big, small = 1e4 * ball(2), 1e-4 * np.array([0.5, -1, 0]).reshape(3, 1, 1)
    outer = solve(sp.Spectrahedron.from_blocks([big, small]), 0.01)
    assert outer.support([[1, 0], [-1, 0]]) == pytest.approx([0.505, 1.005], abs=0.0051)


def test_tiny_disc_and_far_redundant_row(solve):
    tiny = ball(2)
    tiny[0, 0, 0] = 1e-18
    assert_round(solve(sp.Spectrahedron(tiny), 1e-11).vertices, 1e-9, 1e-11)
    assert_round(solve(sp.Spectrahedron(ball(2), inequalities=([[1, 0]], [1e10]))).vertices, 1, 0.05)


def test_eps_below_resolution_names_one_that_works():
    triangle = polyhedral([[-1, 0], [0, -1], [1, 1]], [-1e6, 0, 1e6 + 1])
    with pytest.raises(sp.InputError, match="smallest") as refusal:
        sp.approximate(triangle, 1e-12)
    smallest = float(re.findall(r"\d\.\de-\d+", str(refusal.value))[-1])
    assert sp.approximate(triangle, smallest).converged


def test_nearly_dependent_matrices_are_not_guessed_at():
    matrices = np.concatenate([ball(3)[:3], [ball(3)[1] + 2e-13 * ball(3)[3]]])
    with pytest.raises(sp.NumericalError, match=r"change of rank.*tolerance"):
        sp.approximate(sp.Spectrahedron(matrices), 1e-3)


@pytest.mark.parametrize("n", [2, 3, 5])
def test_cube_and_cross_polytope_come_back_as_themselves(solve, n):
    axes, signs = np.vstack([np.eye(n), -np.eye(n)]), np.array(list(itertools.product([1, -1], repeat=n)))
    for normals, corners in ((axes, signs), (signs, axes)):
        outer = solve(polyhedral(normals, np.ones(len(normals))), 1e-6, 1e-6)
        assert same_rows(outer.vertices, corners) and len(outer.b) == len(normals)


def test_duplicate_and_nearly_parallel_rows(solve):
    rows = [[1, 0], [1, 0], [2, 0], [1, 1e-9], [-1, 0], [0, 1], [0, -1]]
    outer = solve(polyhedral(rows, [1, 1, 2, 1, 1, 1, 1]), 1e-6, 1e-6)
    assert same_rows(outer.vertices, list(itertools.product([1, -1], repeat=2)))


def test_unbounded_polyhedron_comes_back_as_itself(solve):
    outer = solve(polyhedral([[-1, 0], [0, -1], [-1, -1], [-1, -3]], [0, 0, -2, -3]), 1e-6, 1e-6)
    assert same_rows(outer.vertices, [[0, 2], [1.5, 0.5], [3, 0]]) and same_rows(outer.rays, np.eye(2), 1e-6)


def test_long_thin_wedge_is_bounded_and_a_slightly_open_one_is_not(solve):
    assert solve(polyhedral([[0, -1], [1e-9, 1], [-1, 0]], [0, 1, 0])).support([1, 0]) == pytest.approx(1e9)
    assert not solve(polyhedral([[0, -1], [-1e-9, 1], [-1, 0]], [0, 1, 0])).bounded


def test_wedge_that_is_nearly_a_halfplane_is_contained():
    outer = sp.approximate(polyhedral([[1e-9, -1], [-1e-9, -1]], [0, 0]), 0.01).outer
    assert outer.contains([[1e3, 1e-6], [-1e3, 1e-6], [0, 0]], 1e-12).all() and not outer.contains([0, -0.02])


def test_same_input_same_output_and_nothing_printed(capfd):
    from cvxopt import solvers

    before = dict(solvers.options)
    first, second = (sp.approximate(known("trough"), 0.3, 0.2, oracle="cvxopt") for _ in range(2))
    assert all(
        np.array_equal(a, b) for a, b in zip(vars(first.outer).values(), vars(second.outer).values(), strict=True)
    )
    assert capfd.readouterr() == ("", "") and solvers.options == before


@pytest.mark.parametrize(("name", "point"), [("paraboloid", [1, 0, 1.00001]), ("trough", [1, 1.00001, 1])])
def test_pencil_that_is_the_identity_near_the_boundary(name, point):
    pencil = in_one_block(blocks_of(name))
    whitening = np.linalg.inv(np.linalg.cholesky(np.tensordot([1, *point], pencil, 1))).T
    congruence = whitening @ rotation(np.random.default_rng(0), len(whitening))
    result = sp.approximate(sp.Spectrahedron(congruence.T @ pencil @ congruence), 0.1, 0.1)
    assert result.converged and sp.verify(result).ok


def test_single_recession_ray_behind_harsh_congruences():
    rng, pencil = np.random.default_rng(0), in_one_block(blocks_of("hyperbola_parabola"))
    for _ in range(30):
        congruence = rotation(rng, 4) * [1, 1, 1, 0.005] @ rotation(rng, 4)
        result = sp.approximate(sp.Spectrahedron(congruence.T @ pencil @ congruence), 0.1, 0.1)
        assert result.converged
        assert_guarantee(result, "hyperbola_parabola")


def assert_right_kind(result, name, matrix, shift, tolerance):
    points, off_cone = FACTS[name]
    assert result.converged and not len(result.outer.lines)
    assert bool(len(result.outer.rays)) == (off_cone is not None)
    near = points[np.linalg.norm(points, axis=1) < 10]
    assert result.outer.contains(near @ matrix.T + shift, tolerance).all()


@pytest.mark.parametrize("condition", [3e2, 1e3, 1e4, 1e6])
@pytest.mark.parametrize("name", ["flat_disc", "point", "elliptope", "hyperbola", "paraboloid"])
def test_ill_conditioned_congruence_gives_the_right_set_or_a_refusal(name, condition):
    """The pencil then fixes the set to about condition² roundings, which from 1e3 on is more than any zero."""
    rng, n = np.random.default_rng(0), known(name).dimension
    for _ in range(4 if condition <= 1e3 else 1):
        turn, shift = rotation(rng, n), rng.standard_normal(n)
        first, *others = moved(rng, blocks_of(name), turn, shift, mix=False)
        m = first.shape[1]
        congruence = rotation(rng, m) * np.r_[np.ones(m - 1), 1 / condition] @ rotation(rng, m)
        pencil = symmetric(congruence.T @ first @ congruence)
        try:
            result = sp.approximate(sp.Spectrahedron.from_blocks([pencil, *others]), 0.2, 0.3)
        except sp.NumericalError:
            assert condition >= 1e3
        except sp.EmptySetError:
            assert name == "point" and condition >= 1e3 and misses_the_cone(pencil)
        else:
            if condition < 1e3 or result.converged:
                assert_right_kind(result, name, turn, shift, 1e-14 * condition**2)


def symmetric(matrices):
    return (matrices + matrices.mT) / 2


def misses_the_cone(pencil):
    """For 2 × 2 matrices in two variables, in exact arithmetic: their plane has a definite normal, and lies below 0."""
    constant, first, second = np.vectorize(Fraction)(pencil[:, [0, 0, 1], [0, 1, 1]])
    normal = np.cross(first, second)
    return normal[1] ** 2 < 4 * normal[0] * normal[2] and normal[0] * (normal @ constant) < 0


@pytest.mark.parametrize("thickness", [1e-6, 1e-10])
@pytest.mark.parametrize("name", ["disc", "elliptope", "triangle", "hyperbola"])
def test_thin_set_askew_and_away_from_the_origin(name, thickness):
    rng, n = np.random.default_rng(1), known(name).dimension
    matrix, shift = rotation(rng, n) * np.r_[np.ones(n - 1), thickness], rng.standard_normal(n)
    convex = sp.Spectrahedron.from_blocks(moved(rng, blocks_of(name), matrix, shift))
    assert_right_kind(sp.approximate(convex, 0.05, 0.1), name, matrix, shift, 1e-14 / thickness)
    if name != "hyperbola":  # the size of an unbounded set depends on how far out it is followed
        with pytest.raises(sp.InputError, match="smallest that works"):
            sp.approximate(convex, 1e-17 if name == "triangle" else 1e-17 / thickness)


def whole_numbers(rng, n, size):
    """A matrix of integers with determinant 1 and a condition of about size⁴."""
    lower, upper = (np.tril(rng.integers(size // 2, size + 1, (n, n)), -1) + np.eye(n) for _ in range(2))
    lower[2:, 0] = upper[2:, 0] = upper[2:, 1] = lower[2:, 1] = 0
    return (lower @ upper.T)[rng.permutation(n)][:, rng.permutation(n)]


def converged_runs(pencils, eps):
    """Each pencil is exact, and comes with a recession direction, which no result may lose."""
    converged = 0
    for pencil, direction in pencils:
        assert abs(pencil).max() < 2**53
        with contextlib.suppress(sp.NumericalError):
            result = sp.approximate(sp.Spectrahedron(pencil), eps, 0.3)
            assert (unit(result.outer.A) @ unit(direction) <= 1e-11).all()
            converged += result.converged and len(result.outer.rays) > 0
    return converged


def test_rounding_does_not_close_a_thin_parabola():
    """The variables are changed by a matrix of condition 10⁴ to 10¹⁰, in which doubles round nothing."""
    rng, whole, pencils = np.random.default_rng(0), in_one_block(blocks_of("hyperbola_parabola")), []
    for size in (10, 30, 100, 300):
        change = whole_numbers(rng, 2, size)
        direction = np.array([-change[0, 1], change[0, 0]]) * np.linalg.det(change).round()
        pencils.append((np.concatenate([whole[:1], np.tensordot(change.T, whole[1:], 1)]), direction))
    assert converged_runs(pencils, 0.2) >= 3


def test_rounding_does_not_close_a_paraboloid_behind_a_congruence():
    """The congruences have conditions from 10² to 10⁵. A closed set would be millions long, hence the huge eps."""
    rng, [whole], pencils = np.random.default_rng(1), blocks_of("paraboloid"), []
    for size in (3, 3, 6, 6, 12, 18):
        congruence = whole_numbers(rng, 3, size)
        pencils.append((congruence.T @ whole @ congruence, np.array([0, 0, 1.0])))
    assert converged_runs(pencils, 1e6) >= 4
