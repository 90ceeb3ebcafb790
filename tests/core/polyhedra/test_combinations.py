"""Sums, images and hulls that are worked out on demand, long loops of operations, and named coordinates."""

import itertools
import pickle
from fractions import Fraction

import numpy as np
import pytest
from scipy.spatial import ConvexHull
from support import same_rows

import spectrapoly as sp
from spectrapoly.core.polyhedra import completion


def box(k, half=1):
    return sp.polyhedron(A=np.vstack([np.eye(k), -np.eye(k)]), b=np.full(2 * k, half))


def test_all_of_space_is_an_operand():
    plane = sp.polyhedron(A=np.zeros((0, 2)), b=[])
    results = [plane.intersection(plane), plane.minkowski_difference(box(2)), plane.preimage(np.eye(2))]
    results += [plane.minkowski_difference(sp.ellipsoid(np.eye(2))), box(2).convex_hull(plane)]
    results += [sp.polyhedron(vertices=[[0, 0]]).polar(), sp.enclose(sp.polyhedron(A=[[1, 1]], b=[1]), "box")]
    for whole in results:
        assert (len(whole.lines), len(whole.b), whole.support([1, 0]), whole.contains([5, 5])) == (2, 0, np.inf, True)
    assert same_rows(plane.polar().vertices, [[0, 0]]) and plane.intersection(box(2)).volume() == pytest.approx(4)


def test_the_support_of_a_sum_or_a_hull_converts_nothing(monkeypatch):
    cube, step = box(4), 0.95 * np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4))).Q
    monkeypatch.delattr(completion, "converted")
    monkeypatch.delattr(completion, "thinned")
    reach, direction = cube, np.arange(4.0)
    for _ in range(200):
        reach = reach.image(step).minkowski_sum(cube)
    expected = sum(abs(direction @ np.linalg.matrix_power(step, power)).sum() for power in range(201))
    assert reach.support(direction) == pytest.approx(expected) and reach.bounded
    assert reach.convex_hull(cube.image(np.eye(4), 1000 * direction)).support(direction) == pytest.approx(14006)
    assert reach.add_cone([-direction]).support([direction, -direction]) == pytest.approx([expected, np.inf])
    assert "a sum of 201 polyhedra" in repr(pickle.loads(pickle.dumps(reach)))


def test_queries_and_projections_of_a_sum_and_a_hull_in_twenty_dimensions():
    ones = np.ones(20)
    total, hull = box(20).minkowski_sum(box(20)), box(20).convex_hull(box(20).image(np.eye(20), ones))
    assert total.contains([1.9 * ones, 2.1 * ones]).tolist() == [True, False]
    assert total.distance(3 * ones) == pytest.approx(20**0.5) and hull.support(ones) == pytest.approx(40)
    assert (total.project([0, 1]).volume(), hull.project([0, 1]).volume()) == pytest.approx((16, 8))


def test_a_loop_that_uses_its_last_set_twice():
    """Written out, this set would have 2¹⁰⁰ operands. Its limit is the box of half-width 1 / (1 - 1/2)."""
    reach = box(2)
    for _ in range(100):
        reach = reach.image(np.diag([0.5, 0.25])).convex_hull(reach.image([[0, 0.5], [0.5, 0]])).minkowski_sum(box(2))
    assert reach.volume() == pytest.approx(16)


def test_the_faces_of_a_sum_of_mapped_cubes():
    """A zonotope of n generators in general position in space has n (n - 1) facets and 2 more vertices."""
    matrices = np.random.default_rng(0).normal(size=(6, 3, 3))
    total = box(3).image(matrices[0])
    for matrix in matrices[1:]:
        total = total.minkowski_sum(box(3).image(matrix))
    triples = np.array(list(itertools.combinations(np.hstack(matrices).T, 3)))
    assert (len(total.b), len(total.vertices)) == (18 * 17, 18 * 17 + 2)
    assert total.volume() == pytest.approx(8 * abs(np.linalg.det(triples)).sum())


def test_a_pre_set_by_projection_is_the_one_by_a_sum():
    step = np.kron(np.eye(2), [[1, 0.5], [0, 1]]) + 0.05 * np.eye(4, k=-3)
    inputs = np.kron(np.eye(2), [[0.125], [0.5]])
    projected = summed = limits = box(4, 5)
    for _ in range(6):
        projected = projected.preimage(np.c_[step, inputs]).intersection(limits.product(box(2))).project(range(4))
        summed = summed.minkowski_sum(box(2).image(inputs)).preimage(step).intersection(limits)
    assert len(projected.b) == len(summed.b) and same_rows(projected.vertices, summed.vertices)
    assert projected.volume() == pytest.approx(ConvexHull(summed.vertices).volume)


def test_a_printed_polyhedron_counts_nothing_redundant():
    assert repr(box(2).project([0])) == "<Polyhedron in dimension 1: 2 vertices, 0 rays, 0 lines, 2 inequalities>"


def test_points_in_many_dimensions_are_pruned_without_a_conversion():
    corners = np.vstack([np.eye(12), -np.eye(12)]) * 10.0 ** np.arange(-6, 6)
    mixtures = np.random.default_rng(0).dirichlet(np.full(24, 0.1), 500) @ corners * 0.999
    assert same_rows(sp.polyhedron(vertices=np.vstack([mixtures, corners, corners])).vertices, corners, 0)


def test_the_fractions_of_a_long_chain_of_maps_stay_short():
    reach, step = sp.ellipsoid(np.eye(2)), [[0.9, 0.1], [-0.1, 0.9]]
    for _ in range(60):
        reach = reach.image(step).minkowski_sum(sp.ellipsoid(0.1 * np.eye(2)))
    rate = 0.82**0.5
    assert reach.support([1, 0]) == pytest.approx(rate**60 + 0.1 * (1 - rate**60) / (1 - rate), rel=1e-5)
    assert max(value.as_integer_ratio()[1].bit_length() for value in reach._mapping.value) < 1100


@pytest.mark.parametrize("as_polyhedra", [False, True])
def test_named_coordinates_are_matched_by_name(as_polyhedra):
    def named(**halves):
        convex = sp.Spectrahedron.from_blocks([], inequalities=(box(2).A, abs(box(2).A) @ list(halves.values())))
        convex = convex.project({name: index for index, name in enumerate(halves)})
        return sp.approximate(convex, 0).outer if as_polyhedra else convex

    one, other = named(wind=10, solar=1), named(solar=2, wind=7)
    for name, expected in (("intersection", [7, 1]), ("minkowski_sum", [17, 3]), ("convex_hull", [10, 2])):
        combined = getattr(one, name)(other)
        assert combined.names == ("wind", "solar") and combined.support(np.eye(2)) == pytest.approx(expected)
    assert one.intersection(named(x=3, y=3)).support(np.eye(2)) == pytest.approx([3, 1])
    with pytest.raises(sp.InputError, match="not the same names"):
        one.intersection(named(solar=1, gas=1))


def test_a_rational_polyhedron_is_saved_as_a_set_with_its_fractions():
    third = sp.Spectrahedron.from_blocks([], inequalities=([[3], [-1]], [1, 0]))
    sp.save(sp.approximate(third, 0, certify=True).outer, "interval.json")
    assert sp.approximate(sp.read("interval.json"), 0, certify=True).outer.vertices.max() == Fraction(1, 3)
