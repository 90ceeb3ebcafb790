"""Operations and queries, against closed forms and the identities of support functions."""

import itertools

import numpy as np
import pytest
from families import ball, known
from support import same_rows, unit

import spectrapoly as sp


def directions(k, seed=0, count=8):
    return unit(np.random.default_rng(seed).standard_normal((count, k)))


def cube(k, half=1.0):
    return sp.polyhedron(A=np.vstack([np.eye(k), -np.eye(k)]), b=np.full(2 * k, half))


def random_polytope(k, seed, size=1.0):
    points = size * np.random.default_rng(seed).standard_normal((4 * k, k))
    return sp.polyhedron(vertices=points - points.mean(axis=0))


def random_ellipsoid(k, seed, rank=None):
    """The set, and its support function."""
    rng = np.random.default_rng(seed)
    shape, centre = rng.standard_normal((k, rank or k)), rng.standard_normal(k)
    return sp.ellipsoid(shape, centre), lambda d: d @ centre + np.linalg.norm(d @ shape, axis=-1)


@pytest.mark.parametrize("seed", range(6))
def test_the_support_of_a_sum_a_hull_and_a_preimage(seed):
    k, d = 2 + seed % 3, directions(2 + seed % 3, seed)
    (first, h1), (flat, h2), p = (
        random_ellipsoid(k, seed),
        random_ellipsoid(k, seed + 9, k - 1),
        random_polytope(k, seed),
    )
    h3 = (d @ p.vertices.T).max(axis=1)
    assert (first.support(d) >= h1(d)).all() and flat.support(d) == pytest.approx(h2(d), abs=1e-6)
    assert p.minkowski_sum(first).minkowski_sum(flat).support(d) == pytest.approx(h1(d) + h2(d) + h3, abs=1e-6)
    assert first.convex_hull(flat, p).support(d) == pytest.approx(np.max([h1(d), h2(d), h3], axis=0), abs=1e-6)
    matrix, offset = np.eye(k) + 0.3 * directions(k, seed, k), np.arange(k)
    back = d @ np.linalg.inv(matrix)
    assert first.preimage(matrix, offset).support(d) == pytest.approx(h1(back) - back @ offset, abs=1e-6)
    assert p.preimage(matrix, offset).support(d) == pytest.approx(p.support(back) - back @ offset)


@pytest.mark.parametrize("seed", range(6))
def test_identities_of_polytopes(seed):
    k = 2 + seed % 3
    p, q, d = random_polytope(k, seed), random_polytope(k, seed + 50, 0.05), directions(k, seed)
    assert same_rows(p.polar().polar().vertices, p.vertices)
    assert p.minkowski_sum(q).support(d) == pytest.approx(p.support(d) + q.support(d))
    assert sp.measures.hausdorff(p.minkowski_sum(q).minkowski_difference(q), p) < 1e-9
    assert p.contains(p.minkowski_difference(q).minkowski_sum(q).vertices, 1e-12).all()
    assert p.product(cube(1)).volume() == pytest.approx(2 * p.volume())
    halves = [p.intersection(sp.polyhedron(A=sign * d[:1], b=[0])) for sign in (1, -1)]
    assert halves[0].volume() + halves[1].volume() == pytest.approx(p.volume())
    assert same_rows(halves[0].convex_hull(halves[1]).vertices, p.vertices)


def test_unbounded_and_flat_polyhedra():
    wedge = sp.polyhedron(vertices=[[0, -1]], rays=[[1, 1], [-1, 1]])
    assert same_rows(wedge.polar().vertices, [[0, 0], [1, -1], [-1, -1]])
    assert sp.measures.hausdorff(wedge.polar().polar(), wedge) < 1e-12
    assert same_rows(wedge.minkowski_difference(cube(2)).vertices, [[0, 1]])
    assert same_rows(wedge.slice({1: 2}).vertices, [[-3], [3]]) and len(wedge.project([0]).lines) == 1
    segment = cube(1).image([[1], [2]], [0, 1])
    assert same_rows(segment.vertices, [[1, 3], [-1, -1]]) and len(segment.preimage([[1, 0, 0], [0, 1, 0]]).lines) == 1
    assert abs(cube(2).minkowski_difference(sp.ellipsoid(np.eye(2))).vertices).max() < 1e-6
    for empty in (lambda: cube(2).slice({0: 2}), lambda: cube(2).minkowski_difference(wedge)):
        with pytest.raises(sp.EmptySetError):
            empty()


def test_nothing_is_enumerated_in_thirty_dimensions():
    d = directions(30, count=200)
    outer = sp.enclose(sp.ellipsoid(np.eye(30)), d)
    assert np.array_equal(outer.A, d) and (outer.b >= 1).all() and outer.b == pytest.approx(1, abs=1e-7)
    box = cube(30).intersection(cube(30, 2)).minkowski_difference(sp.ellipsoid(0.25 * np.eye(30)))
    assert len(box.b) == 60 and box.bounded and "60 inequalities" in repr(box)
    assert box.support(d[:3]) == pytest.approx(0.75 * abs(d[:3]).sum(axis=1))
    assert box.contains([np.full(30, 0.7), np.full(30, 0.8)]).tolist() == [True, False]
    assert box.distance(np.ones(30)) == pytest.approx(0.25 * 30**0.5) and box.project([0, 5]).volume() == pytest.approx(
        2.25
    )
    cross = cube(30).polar()
    assert len(cross.vertices) == 60 and cross.contains([np.full(30, 1 / 31), np.full(30, 1 / 29)]).tolist() == [
        True,
        False,
    ]


def test_the_bell_polytope_and_the_volume_of_a_cut_box():
    signs = list(itertools.product([-1, 1], repeat=3))
    assert len(sp.polyhedron(vertices=[[*a, *b, *np.outer(a, b).ravel()] for a in signs for b in signs]).b) == 684
    cut = cube(8, 0.5).intersection(sp.polyhedron(A=np.ones((1, 8)), b=[-1]))
    assert cut.volume() == pytest.approx((3**8 - 8 * 2**8 + 28) / 40320)  # the Irwin-Hall distribution at 3


def test_a_hull_with_unbounded_and_empty_parts():
    """The empty part's constraints recede upwards, which the hull must not."""
    empty = sp.Spectrahedron.from_blocks([], inequalities=([[1, 0], [-1, 0], [0, -1]], [0, -1, 0]))
    line = sp.polyhedron(vertices=[[0, 0]], lines=[[1, 0]])
    strip = sp.ellipsoid(np.eye(2), [0, 2]).convex_hull(empty, line)
    assert strip.support([[0, 1], [0, -1], [1, 0]]) == pytest.approx([3, 0, np.inf], abs=1e-5)
    with pytest.raises(sp.EmptySetError):
        sp.approximate(empty.convex_hull(empty), 0.1)
    assert len(sp.approximate(empty.polar(), 0.1).outer.lines) == 2


@pytest.mark.parametrize("name", ["elliptope", "tv_screen", "triangle", "flat_disc"])
def test_the_polar_of_the_polar(name):
    convex = known(name)
    d = directions(convex.dimension)
    assert convex.polar().polar().support(d) == pytest.approx(np.maximum(convex.support(d), 0), abs=1e-5)


def test_polars_in_closed_form():
    cp = pytest.importorskip("cvxpy")
    x, d = cp.Variable(2), directions(2)
    assert sp.from_cvxpy([cp.pnorm(x, np.pi) <= 1], x).polar().support(d) == pytest.approx(
        np.linalg.norm(d, np.pi, axis=1)
    )
    above = sp.from_cvxpy([cp.exp(x[0]) - 2 <= x[1]], x).polar()  # the support is a log(a / -b) - a - 2 b
    assert above.contains([[0.1, -0.1], [1, -0.1], [1, -1], [1, -1.01], [-0.01, -0.1]]).tolist() == [1, 0, 1, 0, 0]
    segment = sp.from_cvxpy([cp.norm(x) <= x[0], x[0] <= 2], x)  # no dual of the cone itself shows that x[1] = 0
    assert segment.polar().contains([[0.5, 100], [0.51, 0], [-9, -9]]).tolist() == [True, False, True]


def test_slices_and_differences_of_sets_can_be_saved_and_certified():
    cap = sp.Spectrahedron(ball(3)).slice({1: 0.6})
    lens = known("disc").minkowski_difference(sp.polyhedron(vertices=[[-0.6, 0], [0.6, 0]]))
    hull = sp.ellipsoid(np.eye(2)).convex_hull(sp.ellipsoid(np.eye(2), [3, 0]))
    oval = sp.ellipsoid(np.diag([2, 4])).polar()
    for convex, reach in (
        (cap, [0.8, 0.8]),
        (lens, [0.4, 0.8]),
        (hull, [4, 1]),
        (oval, [0.5, 0.25]),
        (cube(2), [1, 1]),
    ):
        sp.save(convex, "set.json")
        result = sp.approximate(sp.read("set.json"), 0.02, certify=True)
        excess = result.outer.to_float().support(np.eye(2)) - reach
        assert sp.verify(result, exact=True).ok and (excess >= 0).all() and (excess <= 0.02).all()
    assert isinstance(cap, sp.Spectrahedron)
    assert known("tv_screen").minkowski_difference(cube(2, 0.5)).support([1, 0]) == pytest.approx(
        (15 / 16) ** 0.25 - 0.5
    )
    with pytest.raises(sp.InputError, match="can be computed only if"):
        lens.minkowski_difference(cap)


@pytest.mark.parametrize("library", ["cvxpy", "picos"])
def test_a_set_goes_back_into_a_model(library):
    cp, picos = pytest.importorskip("cvxpy"), pytest.importorskip("picos")
    y = cp.Variable(2)
    curved = sp.from_cvxpy([cp.exp(y[0]) <= y[1], y[1] <= 2, y[0] >= -1], y)
    for convex, reach in ((known("disc"), 2**0.5), (known("tv_screen"), 2**0.75), (curved, 2 + np.log(2))):
        convex = convex.minkowski_sum(sp.ellipsoid(np.eye(2))) if convex is curved else convex
        x = cp.Variable(2) if library == "cvxpy" else picos.RealVariable("x", 2)
        constraints = getattr(sp, f"to_{library}")(convex, x)
        back = getattr(sp, f"from_{library}")(constraints, x)
        assert back.support([1, 1]) == pytest.approx(reach + 2**0.5 * (reach > 2), abs=1e-5)
