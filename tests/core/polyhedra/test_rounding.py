"""Polyhedra on which the rounding of their numbers could decide, with the right values in closed form."""

import numpy as np
import pytest
from families import known
from support import same_rows

import spectrapoly as sp

TRIANGLE = [[-1, -1], [2, 0], [0, 1]]


def turned(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def counts(p):
    return len(p.vertices), len(p.rays), len(p.lines), len(p.b)


def test_a_prism_keeps_its_line_under_a_wide_map_and_under_a_computed_inverse():
    wide = [[1, 2, 3], [4, 5, 6]]
    triangle, line = sp.polyhedron(vertices=TRIANGLE), sp.polyhedron(vertices=[[0]], lines=[[1]])
    for prism in (triangle.preimage(wide), triangle.product(line).image(np.linalg.inv([*wide, [1, 0, 0]]))):
        assert prism.support(wide) == pytest.approx([2, 1]) and counts(prism) == (3, 0, 1, 3)
        assert abs(prism.lines[0]) == pytest.approx(np.array([1, 2, 1]) / 6**0.5)


def test_a_polygon_less_its_largest_disc_is_its_centre():
    right = sp.polyhedron(vertices=[[0, 0], [4, 0], [0, 3]])
    assert right.minkowski_difference(sp.ellipsoid(np.eye(2))).vertices == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("size", [1e3, 1e6, 1e9])
def test_a_segment_survives_a_much_larger_polytope(size):
    segment, large = (
        sp.polyhedron(vertices=[[0.1, 0.3], [0.7, -0.2]]),
        sp.polyhedron(vertices=size * turned(1)[[0, 1, 1]] * [[1], [1], [-1.3]]),
    )
    back = segment.minkowski_sum(large).minkowski_difference(large)
    assert sp.measures.hausdorff(back, segment) <= 1e-12 * size


def test_the_round_off_of_a_right_angle_is_no_slope():
    strip = sp.polyhedron(A=[[1, 0], [-1, 0]], b=[1, 1])
    assert counts(strip.image(turned(np.pi)).intersection(strip)) == (2, 0, 1, 2)
    assert strip.image(turned(np.pi / 2)).support(turned(np.pi / 2)[:, 0]) == pytest.approx(1)


@pytest.mark.parametrize("slope", [1e-9, 1.3e-14, 1e-30])
def test_a_tiny_coefficient_is_data(slope):
    sliver = sp.polyhedron(A=[[-1, 0], [0, -1], [1, slope]], b=[0, 0, 1.1]).preimage(np.diag([0.7, 1]))
    assert sliver.bounded and sliver.support([0, 1]) == pytest.approx(1.1 / slope)


@pytest.mark.parametrize("far", [1e9, 1e13, 1e20])
def test_far_bounds_hide_no_narrow_strip(far):
    rows = [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0], [1.1, -1, 0], [-1.1, 1, 0], [1, 0, 0], [-1, 0, 0]]
    p = sp.polyhedron(A=rows, b=[far, far, far, far, 0, 0.3, 1, 0])
    assert same_rows(p.vertices[:, :2], [[0, 0], [0, 0.3], [1, 1.1], [1, 1.4]]) and len(p.lines) == 1


def test_whole_numbers_are_exact():
    assert len(sp.polyhedron(vertices=[[0, 0], [10**7, 10**7 + 1], [10**7 + 1, 10**7 + 2]]).vertices) == 3
    far = sp.polyhedron(vertices=[[10**13], [10**13 + 1]])
    assert same_rows(far.image([[1]], [-(10**13)]).vertices, [[0], [1]])


@pytest.mark.parametrize("seed", range(6))
def test_features_of_every_size_in_a_flat_or_an_unbounded_polyhedron(seed):
    """The segments of a contraction's powers shrink and turn parallel, so no tolerance separates them from rounding."""
    rng = np.random.default_rng(seed)
    step, ray, embedding = rng.normal(size=(3, 3)), rng.normal(size=3), rng.normal(size=(4, 3))
    step *= 0.3 / abs(np.linalg.eigvals(step)).max()
    halves = np.array([np.linalg.matrix_power(step, power).sum(axis=1) for power in range(20)])
    p = sp.polyhedron(vertices=np.zeros((1, 3)))
    for half in halves:
        p = p.minkowski_sum(sp.polyhedron(vertices=[half, -half]))
    directions = rng.normal(size=(50, 3))
    expected = abs(directions @ halves.T).sum(axis=1)
    if seed % 2:
        p, expected = p.add_cone([ray]), np.where(directions @ ray > 0, np.inf, expected)
    else:
        p, directions = p.image(embedding), directions @ np.linalg.pinv(embedding)
    for listed in (sp.polyhedron(A=p.A, b=p.b), sp.polyhedron(vertices=p.vertices, rays=p.rays)):
        assert listed.support(directions) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("name", ["trough", "cylinder", "halfplane", "hyperbola", "flat_disc"])
def test_a_results_polyhedra_keep_their_rays_and_lines(name):
    result = sp.approximate(known(name), 0.05)
    for seed, p in enumerate([result.outer, result.inner] * 2):
        matrix = np.random.default_rng(seed).normal(size=(p.dimension, p.dimension))
        moved, endless = p.preimage(matrix), np.vstack([p.rays, p.lines, -p.lines])
        assert len(moved.lines) == len(p.lines) and moved.bounded == p.bounded
        assert np.isinf(moved.support(endless @ matrix)).all()


@pytest.mark.parametrize("end", [(500, 2), (9000, 5), (9000.3, 0.07), (1e7 / 3, 1e-3)])
def test_a_slice_at_the_end_of_a_nearly_parallel_segment_is_that_end(end):
    segment = sp.polyhedron(vertices=[[0, 0], end])
    assert segment.slice({0: end[0]}).vertices.tolist() == [[pytest.approx(end[1], rel=1e-9)]]


def test_a_cone_less_itself_has_one_vertex_although_its_apex_is_rounded():
    rays = [[1000 * np.cos(angle), 0.1 * np.sin(angle), 50] for angle in np.arange(7)]
    cone = sp.polyhedron(vertices=[[1234.5, -0.77, 1e5 / 3]], rays=rays)
    assert cone.minkowski_difference(cone).vertices.tolist() == [[0, 0, 0]]


@pytest.mark.parametrize("slope", [1e-13, 6e-12, 3e-10])
def test_the_support_across_a_narrow_cone_with_two_rays_is_infinite(slope):
    matrix = [[0, -1], [1, -slope], [-1, -slope]]
    cone = sp.Polyhedron([[-1, 0], [1, 0]], [[-slope, 1], [slope, 1]], np.zeros((0, 2)), matrix, [0, 1, 1])
    assert cone.support([[1, 0], [-1, 0], [0, -1]]).tolist() == [np.inf, np.inf, 0]
