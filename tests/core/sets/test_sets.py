"""Stating sets, and the operations on them."""

from fractions import Fraction

import numpy as np
import pytest
from families import ball, known
from scipy import sparse
from support import SOLID, same_rows

import spectrapoly as sp
from spectrapoly.core.sets.convex import lift_of

I2 = [[1, 0], [0, 1]]
CIRCLE = SOLID["disc"][0][:50]


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ([I2, [[1, 0], [0]]], "A1 is ragged"),
        ([I2, [[0, 1], [1.001, 0]]], r"A1 is not symmetric: entry \[0, 1\]"),
        ([I2, I2, np.array([[0, 0], [0, np.nan]])], r"A2\[1, 1\]"),
        ([I2, [[0, 0], [0, float("inf")]]], r"A1\[1, 1\]"),
        ([I2, sparse.csr_array([[np.nan, 0], [0, 1]])], "A1"),
        ([I2, [[1]]], "A1 is 1 × 1"),
        ([I2, [[1, 2, 3], [4, 5, 6]]], "A1 must be a square"),
        ([I2, [["x", 0], [0, 1]]], r"A1\[0, 0\]"),
        ([I2, [[None, 0], [0, 1]]], r"A1\[0, 0\]"),
        ([I2, [["1/0", 0], [0, 1]]], r"A1\[0, 0\]"),
        ([I2, [[0, 1j], [1j, 0]]], "imaginary part of matrix A1"),
        ([I2], "at least 2"),
        (3, "must be a list"),
    ],
)
def test_bad_matrices_are_named(matrices, message):
    with pytest.raises(sp.InputError, match=message):
        sp.Spectrahedron(matrices)


def test_blocks_must_agree_in_their_variables():
    with pytest.raises(sp.InputError, match="block 1"):
        sp.Spectrahedron.from_blocks([[I2, I2], [I2, I2, I2]])


@pytest.mark.parametrize(
    "arguments",
    [
        {"eps": 0},
        {"eps": -1},
        {"eps": np.nan},
        {"eps": "small"},
        {"delta": 0},
        {"delta": 1},
        {"max_vertices": 1.5},
        {"time_limit": -1},
    ],
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(sp.InputError, match=next(iter(arguments))):
        sp.approximate(known("disc"), **({"eps": 0.1} | arguments))


def test_entries_are_kept_exactly():
    block = lift_of(sp.Spectrahedron([[["1/3"]], [[0.1]], [[2**70 + 1]], [[Fraction(2, 7)]]])).blocks[0]
    assert block.value.tolist() == [Fraction(1, 3), Fraction(0.1), 2**70 + 1, Fraction(2, 7)]


def test_asymmetry_from_rounding_is_accepted():
    assert sp.Spectrahedron([I2, [[0, 0.3], [0.1 + 0.2, 0]]]).dimension == 1


def test_large_sparse_diagonal_pencil():
    angles = np.linspace(0, 2 * np.pi, 20_000, endpoint=False)
    convex = sp.Spectrahedron([sparse.diags_array(d) for d in (1 + 0 * angles, np.cos(angles), np.sin(angles))])
    assert sp.approximate(convex, 0.01).outer.volume() == pytest.approx(np.pi, rel=0.01)


def assert_support(convex, support, eps=0.01):
    """The true support function lies between those of the two polyhedra, which are eps apart."""
    result = sp.approximate(convex, eps)
    inner, outer = result.inner.support(CIRCLE), result.outer.support(CIRCLE)
    assert (inner <= support + 1e-9).all() and (support <= outer + 1e-9).all() and (outer <= inner + eps).all()


def test_projection_and_affine_image():
    matrix = np.array([[1, 2, 0], [0, 1, -1]])
    assert_support(known("ball").project([2, 0]), 1)
    assert_support(known("ball").image(matrix, [3, -1]), np.linalg.norm(CIRCLE @ matrix, axis=1) + CIRCLE @ [3, -1])
    assert_support(known("elliptope").project([0, 1]), abs(CIRCLE).sum(axis=1))


def test_minkowski_sum_product_and_intersection():
    square = known("interval").product(known("interval"))
    assert_support(square.minkowski_sum(known("disc")), 2 * abs(CIRCLE).sum(axis=1) + 1)
    assert_support(square.intersection(known("disc")), 1)
    assert isinstance(known("disc").intersection(known("triangle")), sp.Spectrahedron)


def test_adding_a_cone():
    outer = sp.approximate(known("disc").add_cone([[1, 0], [-1, 0]]), 0.01).outer
    assert len(outer.lines) == 1 and same_rows(outer.vertices, [[0, 1], [0, -1]], 1e-6)
    assert sp.approximate(known("disc").add_cone([[1, 1]]), 0.01).outer.support([-1, 0]) == pytest.approx(
        1.005, abs=0.0051
    )


def test_shadows_that_gain_lines_in_the_limit():
    """The paraboloid covers the plane. The PSD cone's shadow on (x, z) is an open halfplane and a point."""
    assert len(sp.approximate(known("paraboloid").project([0, 1]), 0.1).outer.lines) == 2
    outer = sp.approximate(known("psd_cone").project([0, 2]), 0.1).outer
    assert same_rows(abs(outer.lines), [[0, 1]]) and same_rows(outer.rays, [[1, 0]])


@pytest.mark.parametrize("coordinates", [[], [3], [-1], [0, 0], [0.5], "01"])
def test_bad_projection(coordinates):
    with pytest.raises(sp.InputError):
        sp.Spectrahedron(ball(3)).project(coordinates)


def test_sets_of_different_dimensions():
    with pytest.raises(sp.InputError, match="dimensions 2 and 3"):
        known("disc").minkowski_sum(known("ball"))
