"""Laws of the operations on polyhedra, on bounded, unbounded and flat operands in unequal units."""

import numpy as np
import pytest
from chains import (
    MOST_COORDINATES,
    Listed,
    Operand,
    Programme,
    applied,
    random_generators,
    random_map,
    random_operand,
    random_step,
    random_units,
    tenths,
)
from hypothesis import given, note
from hypothesis import strategies as st
from law import law

import spectrapoly as sp

randoms = st.randoms(use_true_random=True)
dimensions = st.integers(1, MOST_COORDINATES)
LARGEST_PROGRAMME = 1500  # variables: each difference multiplies them, and a chain ends early at this size
LARGEST_LIST = 60  # generators or rows, beyond which exact arithmetic is slow


def chain(random, k, judge, is_small):
    """The library's polyhedron after up to six steps, its units, and the judge's set. Both may be None, for empty."""
    operand, units = random_operand(random, k), random_units(random, k)
    p, truth = operand.polyhedron(units), judge.of(operand)
    for _ in range(random.randint(1, 6)):
        name, arguments, k = random_step(random, k)
        note(f"{name}{arguments}")
        truth = truth.after(name, arguments)
        try:
            p, units = applied(p, units, name, arguments, random)
        except sp.EmptySetError:
            assert truth.is_empty()
            return None, None, None
        assert not truth.is_empty()
        if not is_small(truth):
            break
        if random.random() < 0.2:
            assert len(p.vertices)  # the next step then starts from other data
    return p, units, truth


def counts(p):
    return len(p.vertices), len(p.rays), len(p.lines), len(p.b)


def assert_same_support(p, q, units, random):
    """In random directions, and in the normals, where an unbounded polyhedron has its finite values."""
    directions = np.vstack([tenths(random, 5, p.dimension).astype(float) / units, p.A, q.A])
    sizes = abs(directions) @ np.maximum(units, abs(np.vstack([p.vertices, q.vertices])).max(axis=0))
    found, expected = p.support(directions), q.support(directions)
    is_finite = np.isfinite(expected)
    assert np.array_equal(np.isfinite(found), is_finite)
    assert (abs(found[is_finite] - expected[is_finite]) <= 1e-9 * sizes[is_finite]).all()


@law(quick=120, long=5000)
@given(randoms, dimensions)
def test_chains_have_the_support_that_linear_programmes_on_the_operands_give(random, k):
    p, units, truth = chain(random, k, Programme, lambda truth: truth.mapping.shape[1] <= LARGEST_PROGRAMME)
    if p is None:
        return
    axes = np.vstack([np.eye(p.dimension), -np.eye(p.dimension)])
    directions = np.vstack([axes, tenths(random, 3, p.dimension).astype(float)])
    expected = [truth.support(direction) for direction in directions]
    assert p.support(directions / units) == pytest.approx(expected, rel=1e-6, abs=1e-6)
    assert p.bounded == np.isfinite(expected[: len(axes)]).all()
    listed = sp.polyhedron(vertices=p.vertices, rays=p.rays, lines=p.lines)
    assert listed.support(directions / units) == pytest.approx(expected, rel=1e-6, abs=1e-6)


@law(quick=150, long=5000)
@given(randoms, dimensions)
def test_chains_have_the_faces_that_exact_arithmetic_gives(random, k):
    pytest.importorskip("cdd.gmp")
    p, units, truth = chain(
        random, k, Listed, lambda truth: max(len(truth.rows), len(truth.generators)) <= LARGEST_LIST
    )
    if p is None:
        return
    normals = -truth.rows[:, 1:]
    size = max(1, abs(truth.vertices).max())
    for normal, found in zip(normals, p.support(normals.astype(float) / units), strict=True):
        assert found == pytest.approx(float(truth.support(normal)), abs=1e-9 * float(size * abs(normal).sum()))
    assert counts(p) == truth.counts()
    assert p.contains(truth.vertices[:, 1:].astype(float) * units).all()


@law(quick=100, long=3000)
@given(randoms, dimensions)
def test_both_descriptions_of_a_chain_agree(random, k):
    p, units, _ = chain(random, k, Programme, lambda truth: truth.mapping.shape[1] <= LARGEST_PROGRAMME)
    if p is None:
        return
    from_generators = sp.polyhedron(vertices=p.vertices, rays=p.rays, lines=p.lines)
    from_rows = sp.polyhedron(A=p.A, b=p.b)
    assert counts(from_generators) == counts(from_rows) == counts(p)
    assert_same_support(from_generators, from_rows, units, random)


@law(quick=100, long=3000)
@given(randoms, dimensions)
def test_adding_a_polytope_and_taking_it_off_changes_nothing(random, k):
    units, points = random_units(random, k), random_generators(random, k).rows
    p, q = random_operand(random, k).polyhedron(units), Operand(points[points[:, 0] > 0], True).polyhedron(units)
    back = p.minkowski_sum(q).minkowski_difference(q)
    assert counts(back) == counts(p)
    assert_same_support(back, p, units, random)


@law(quick=100, long=3000)
@given(randoms, dimensions)
def test_a_polyhedron_less_itself_is_its_recession_cone(random, k):
    units = random_units(random, k)
    p = random_operand(random, k).polyhedron(units)
    rest, cone = p.minkowski_difference(p), sp.polyhedron(vertices=np.zeros((1, k)), rays=p.rays, lines=p.lines)
    assert counts(rest) == counts(cone)
    assert_same_support(rest, cone, units, random)


@law(quick=100, long=3000)
@given(randoms, dimensions, st.integers(0, 2))
def test_the_preimage_under_a_map_onto_the_space_has_the_same_support_and_the_kernel_as_lines(random, k, extra):
    operand, units = random_operand(random, k), random_units(random, k)
    matrix, offset = random_map(random, k, k + extra)
    while np.linalg.matrix_rank(matrix.astype(float), 1e-9) < k:
        matrix, offset = random_map(random, k, k + extra)
    p = operand.polyhedron(units)
    preimage, new_units = applied(p, units, "preimage", (matrix, offset), random)
    directions = tenths(random, 6, k)
    expected = [Programme.of(operand).support(d.astype(float)) - float(d @ offset) for d in directions]
    assert preimage.support((directions @ matrix).astype(float) / new_units) == pytest.approx(expected, abs=1e-7)
    assert counts(preimage) == (len(p.vertices), len(p.rays), len(p.lines) + extra, len(p.b))


@law(quick=100, long=3000)
@given(randoms, dimensions)
def test_the_polar_of_the_polar_is_the_hull_with_the_origin(random, k):
    units = random_units(random, k)
    p = random_operand(random, k).polyhedron(units)
    polar = p.polar()
    twice = sp.polyhedron(vertices=polar.vertices, rays=polar.rays, lines=polar.lines).polar()
    hull = p.convex_hull(sp.polyhedron(vertices=np.zeros((1, k))))
    assert counts(twice) == counts(hull)
    assert_same_support(twice, hull, units, random)
