"""Sets whose constants are far from 1, each against its closed form. None may be refused."""

from fractions import Fraction

import numpy as np
import pytest
from support import polyhedral

import spectrapoly as sp

HYPERBOLA = [[[0, 1], [1, 0]], [[1, 0], [0, 0]], [[0, 0], [0, 1]]]
PARABOLA = [[[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]]


def answered(convex, eps):
    result = sp.approximate(convex, eps)
    assert result.converged and not result.perturbation
    return result


def test_a_hyperbola_under_a_low_ceiling_runs_on_for_ever():
    outer = answered(sp.Spectrahedron(HYPERBOLA, inequalities=([[0, 1]], [1e-7])), 0.01).outer
    assert outer.contains([[1e7, 1e-7], [1e8, 5e-8], [1e12, 1e-12]]).all()
    assert outer.vertices[:, 0].min() >= 1e7 - 0.011


def test_a_parabola_far_out_is_not_empty():
    result = answered(sp.Spectrahedron(PARABOLA, inequalities=([[-1, 0]], [-(10**7)])), 1e6)
    assert result.outer.contains([1e7, 1e14]) and result.outer.vertices[:, 1].min() >= 1e14 - 1e6


@pytest.mark.parametrize("size", [1e-6, 1e3, 3e6])
def test_the_ends_of_intervals(size):
    cp = pytest.importorskip("cvxpy")
    x = cp.Variable()
    for constraint, ends in ((cp.square(x) <= size**2, [-size, size]), (cp.inv_pos(x) <= 1 / size, [size])):
        result = answered(sp.from_cvxpy([constraint], [x]), 1e-8 * size)
        assert len(result.outer.rays) == 2 - len(ends)
        np.testing.assert_allclose(np.sort(result.outer.vertices.ravel()), ends, 1e-15, result.eps)


def test_a_disc_as_large_as_the_earth():
    cp = pytest.importorskip("cvxpy")
    x, radius = cp.Variable(2), 6_371_000
    result = answered(sp.from_cvxpy([cp.sum_squares(x) <= radius**2], x), 1e4)
    assert result.outer.bounded and result.outer.b.min() >= radius
    assert np.linalg.norm(result.outer.vertices, axis=1).max() <= radius + result.eps


def test_the_apex_of_a_narrow_wedge():
    slope = 1 + 1e-8
    result = answered(polyhedral([[1, 1], [-1, -slope]], [1, 1]), 0.01)
    assert abs(result.outer.vertices[:, 1].min() + 2 / (Fraction(slope) - 1)) <= result.eps


@pytest.mark.parametrize("centre", [(0, 0), (2, 3)])
def test_an_ellipse_in_mixed_units(centre):
    along, across = np.diag([1.0, -1]), np.array([[0.0, 1], [1, 0]])
    pencil = [np.eye(2) - centre[0] * along - centre[1] * across, along / 1e8, across * 1e8]
    outer = answered(sp.Spectrahedron(pencil), 1e6).outer
    assert outer.bounded and centre[0] + 1 <= outer.support([1e-8, 0]) <= centre[0] + 1.01


def test_a_half_strip_with_a_far_bound():
    outer = answered(polyhedral([[-1, 0], [0, -1], [1, 0]], [0, 0, 1e9]), 0.01).outer
    assert outer.contains([[0, 0], [1e9, 0], [1e9, 1e12]]).all() and not outer.contains([1e9 + 1, 0])
