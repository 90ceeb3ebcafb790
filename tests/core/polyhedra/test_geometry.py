"""Polyhedra, their measures, and the numerical tools under them."""

import itertools
import math

import numpy as np
import pytest
from families import known
from scipy.optimize import nnls
from scipy.spatial import ConvexHull
from support import SOLID, same_rows, unit

import spectrapoly as sp
from spectrapoly import measures
from spectrapoly.core.numerics.halfspaces import pairs_below
from spectrapoly.core.numerics.linalg import cone_weights

SQUARE = [[0, 0], [1, 0], [0, 1], [1, 1]]


def cone(*rays, lines=()):
    return sp.polyhedron(vertices=[np.zeros(len((*rays, *lines)[0]))], rays=rays, lines=lines)


def test_both_descriptions_are_irredundant():
    p = sp.polyhedron(vertices=[*SQUARE, [0.5, 0.5], [1, 0.5], [1, 1]])
    q = sp.polyhedron(A=np.vstack([p.A, p.A, [1, 1]]), b=np.r_[p.b, p.b + 1, 2])
    assert same_rows(p.vertices, SQUARE) and same_rows(q.vertices, SQUARE) and len(p.b) == len(q.b) == 4


def test_unbounded_flat_and_empty_polyhedra():
    p = sp.polyhedron(vertices=[[0, 0, 1], [1, 0, 1], [5, 9, 1]], rays=[[0, 1, 0], [1, 1, 0]])
    q = sp.polyhedron(A=p.A, b=p.b)
    assert same_rows(q.vertices, [[0, 0, 1], [1, 0, 1]]) and same_rows(q.rays, p.rays) and len(q.b) == 5
    assert p.support([[0, 1, 0], [1, -1, 2]]).tolist() == [np.inf, pytest.approx(3)] and p.volume() == 0
    assert p.contains([[3, 7, 1], [3, 7, 1.1], [3, 0, 1]]).tolist() == [True, False, False]
    assert len(cone([1, 0], [-1, 0], [0, 1]).lines) == 1 and cone([1, 0], [0, 1]).volume() == np.inf
    with pytest.raises(sp.EmptySetError):
        sp.polyhedron(A=[[1], [-1]], b=[0, -1])


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_volume(n):
    cube = sp.polyhedron(vertices=1e4 + np.array(list(itertools.product([0.0, 2], repeat=n))))
    cross = sp.polyhedron(vertices=np.vstack([np.eye(n), -np.eye(n)]))
    assert (cube.volume(), cross.volume()) == pytest.approx((2**n, 2**n / math.factorial(n)))
    if n > 1:
        points = np.random.default_rng(n).standard_normal((30, n))
        assert sp.polyhedron(vertices=points).volume() == pytest.approx(ConvexHull(points).volume)


def test_volumes_enclose_the_elliptope():
    result = sp.approximate(known("elliptope"), 0.01)
    assert 0.97 < result.inner.volume() / (np.pi**2 / 2) < 1 < result.outer.volume() / (np.pi**2 / 2) < 1.03


def test_excess_and_hausdorff():
    square, triangle = sp.polyhedron(vertices=SQUARE), sp.polyhedron(vertices=SQUARE[:3])
    assert measures.excess(triangle, square) == 0 and measures.hausdorff(triangle, square) == pytest.approx(0.5**0.5)
    orthant, shifted = cone([1, 0], [0, 1]), sp.polyhedron(vertices=[[-3, -4]], rays=np.eye(2))
    assert measures.hausdorff(orthant, shifted) == pytest.approx(5) == measures.recession_excess(shifted)
    assert measures.excess(cone([1, 1]), orthant) == 0 and measures.hausdorff(cone([1, 1]), orthant) == np.inf


def test_truncated_hausdorff():
    found = measures.truncated_hausdorff(cone([1, 0]), cone([np.cos(0.3), np.sin(0.3)]))
    assert found.exact and float(found) == pytest.approx(np.sin(0.3))
    assert float(measures.truncated_hausdorff(cone(lines=[[1, 0]]), cone([1, 0]))) == pytest.approx(1)


def test_truncated_hausdorff_is_not_attained_at_an_extreme_ray():
    """Two rays 160° apart, lifted by a small angle: their sum rises much more steeply."""
    c, s, lift = np.cos(np.radians(80)), np.sin(np.radians(80)), 0.05
    found = measures.truncated_hausdorff(cone([c, s, lift], [c, -s, lift]), cone([c, s, 0], [c, -s, 0]))
    assert found.lower - 1e-12 <= lift / np.hypot(c, lift) <= found.upper and found.exact


def test_polar_and_self_boundedness():
    assert same_rows(measures.polar(cone([1, 0], [1, 1])).rays, unit(np.array([[0, -1], [-1, 1]])))
    assert measures.is_self_bounded(sp.polyhedron(vertices=SQUARE, rays=np.eye(2)))
    assert not measures.is_self_bounded(sp.polyhedron(vertices=SQUARE, rays=[[0, 1]]))
    assert not measures.is_self_bounded(cone(lines=np.eye(2)))


def test_convergence_in_a_ball_as_the_tolerances_shrink():
    """The part of P in a fixed ball tends to the set, within the bound of the paper's section 4."""
    x = np.geomspace(1e-2, 10, 40_000)
    boundary, centre, radius, errors = np.c_[x, np.maximum(1 / x, x**2)], np.array([1.0, 2.0]), 6.0, []
    polygon = SOLID["disc"][0][:60]
    for tolerance in (0.4, 0.1, 0.025, 0.006):
        result = sp.approximate(known("hyperbola_parabola"), tolerance, tolerance)
        rows, bounds = np.vstack([result.outer.A, polygon]), np.r_[result.outer.b, polygon @ centre + 0.9 * radius]
        outside = [v for v in sp.polyhedron(A=rows, b=bounds).vertices if v[0] <= 0 or v[1] < max(1 / v[0], v[0] ** 2)]
        errors.append(max(np.linalg.norm(boundary - v, axis=1).min() for v in outside))
        assert errors[-1] <= result.error_in_ball(result.outer.vertices.mean(axis=0), 1e4)
    assert errors == sorted(errors, reverse=True) and errors[-1] < 0.01


def test_error_in_ball_is_the_propositions_formula():
    result = sp.approximate(known("psd_cone"), 0.1, 0.1)
    assert result.error_in_ball([0, 0, 0], 3) == pytest.approx(2 * (result.eps + 3 * result.delta))
    with pytest.raises(sp.InputError, match="convex hull"):
        result.error_in_ball([1, 1, 0], 3)


@pytest.mark.parametrize("seed", range(5))
def test_pairs_below_finds_what_all_products_find(seed):
    rng = np.random.default_rng(seed)
    points = np.c_[np.ones(3000), unit(rng.standard_normal((3000, 2 + seed)))]
    rows = np.c_[rng.uniform(0.9, 1, 1500), unit(rng.standard_normal((1500, 2 + seed)))]
    assert sorted(zip(*pairs_below(rows, points, 0.0), strict=True)) == list(
        zip(*np.nonzero(rows @ points.T < 0), strict=True)
    )


@pytest.mark.parametrize("seed", range(20))
def test_cone_weights_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    generators, target = rng.standard_normal((rng.integers(1, 12), 4)), rng.standard_normal(4)
    weights = cone_weights(generators, target)
    assert weights.min() >= 0
    assert np.linalg.norm(weights @ generators - target) == pytest.approx(nnls(generators.T, target)[1], abs=1e-10)
