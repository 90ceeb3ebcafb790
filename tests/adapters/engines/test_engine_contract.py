"""What every engine must do."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from families import known
from support import ENGINES, backend, same_rows, unit

import spectrapoly as sp
from spectrapoly.core.ports.engine import is_complete

SIGNS = np.array(list(itertools.product([1.0, -1], repeat=3)))
AXES = np.vstack([np.eye(3), -np.eye(3)])


@pytest.fixture(params=ENGINES)
def engine(request):
    return backend("engine", request.param)


def over(points):
    return np.c_[np.ones(len(points)), points]


def by_brute_force(rows):
    """The extreme rays of a solid pointed cone, from every set of rows that leaves a line."""
    rays = [np.linalg.svd(rows[list(s)])[2][-1] for s in itertools.combinations(range(len(rows)), rows.shape[1] - 1)]
    return [sign * ray for ray in rays for sign in (1, -1) if (rows @ ray * sign > -1e-12).all()]


@pytest.mark.parametrize(("normals", "corners"), [(AXES, SIGNS), (SIGNS, AXES)])
@pytest.mark.parametrize("interior", [None, np.eye(4)[0]])
def test_cube_and_octahedron_with_incidence(engine, normals, corners, interior):
    rows = over(normals)
    found = engine.in_floats(rows, interior)
    assert same_rows(found.rays, unit(over(corners))) and not len(found.lines)
    assert (found.incidence.toarray() == (abs(found.rays @ rows.T) < 1e-9)).all()


@pytest.mark.parametrize("seed", range(12))
def test_random_cones_against_brute_force(engine, seed):
    rng = np.random.default_rng(seed)
    rows = over(rng.standard_normal((9, 1 + seed % 4)) + seed % 3)
    assert same_rows(engine.checked(rows).rays, by_brute_force(rows))


@pytest.mark.parametrize(
    ("rows", "rays", "lines"),
    [
        ([[1, 0, 0]], [[1, 0, 0]], 2),
        ([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0, 0, -1]], [[1, 0, 0], [0, 1, 0]], 0),
        ([[1, 0], [-1, 0]], [], 1),
        ([[1, 0], [0, 1], [-1, -1]], [], 0),
        ([[0, 0]], [], 2),
        ([[2]], [[1]], 0),
    ],
)
def test_lines_equations_and_trivial_cones(engine, rows, rays, lines):
    found = engine.checked(np.array(rows, dtype=float))
    assert len(found.lines) == lines and same_rows(found.rays, rays)


def test_nearly_parallel_rows_lose_no_vertex(engine):
    angles = np.r_[np.arange(12) * 2e-4, 2, 4]
    found = engine.checked(over(np.c_[np.cos(angles), np.sin(angles)]))
    assert len(found.rays) == len(angles)


@pytest.mark.parametrize("name", ["cdd-gmp", "sympy"])
def test_exact_engines_round_nothing(name):
    tiny = Fraction(1, 10**40)
    found = backend("engine", name).enumerate(
        np.array([[1, -1, 0], [1, 0, -1], [2 - tiny, -1, -1], [0, 1, 0], [0, 0, 1]])
    )
    vertices = {(Fraction(x, t), Fraction(y, t)) for t, x, y in found.rays.tolist()}
    assert vertices == {(0, 0), (1, 0), (0, 1), (1, 1 - tiny), (1 - tiny, 1)}


@pytest.mark.parametrize("seed", range(15))
def test_exact_engines_agree_on_degenerate_cones(seed):
    rng = np.random.default_rng(seed)
    rows = np.c_[rng.integers(0, 3, 16), rng.integers(-1, 2, (16, 2 + seed % 4))].astype(float)
    ours, theirs = (backend("engine", name).enumerate(rows) for name in ("sympy", "cdd-gmp"))
    assert len(ours.lines) == len(theirs.lines)
    assert sorted(ours.incidence.toarray().tolist()) == sorted(theirs.incidence.toarray().tolist())


@pytest.mark.parametrize("normals", [AXES, SIGNS, np.random.default_rng(0).standard_normal((20, 4))])
def test_the_check_notices_any_lost_or_moved_ray(normals):
    rows = over(normals)
    found = backend("engine", "qhull").in_floats(rows)
    assert is_complete(rows, found)
    for i in range(len(found.rays)):
        keep = np.delete(np.arange(len(found.rays)), i)
        assert not is_complete(rows, sp.Generators(found.rays[keep], found.lines, found.incidence[keep]))
    assert not is_complete(rows, sp.Generators(found.rays + 1e-6, found.lines, found.incidence))


def test_the_check_notices_a_polygon_that_winds_twice():
    from spectrapoly.core.ports.incidence import from_sets

    angles = 4 * np.pi * np.arange(5) / 5
    rows = over(np.c_[np.cos(angles), np.sin(angles)])
    rays = unit(np.cross(rows, np.roll(rows, -1, axis=0)))
    assert not is_complete(rows, sp.Generators(rays, rows[:0], from_sets([{i, (i + 1) % 5} for i in range(5)], 5)))


@pytest.mark.parametrize("options", ["Qbb", "Q5 QbB", "QR0", "Qt QR7", "Qb0:0B0:0", "QJ Qcbb", "d"])
def test_qhull_options_that_move_the_points_are_refused(options):
    with pytest.raises(sp.InputError, match="changes the coordinates"):
        sp.approximate(known("disc"), 0.1, engine="qhull", config={"engines": {"qhull": {"options": options}}})
