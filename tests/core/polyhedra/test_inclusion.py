"""Boxes, operators and inclusion, against closed forms and SciPy's linear programmes."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from law import law
from scipy import sparse
from scipy.optimize import linprog

import spectrapoly as sp

seeds = st.integers(0, 2**32)
DISC = sp.ellipsoid(np.eye(2))
HYPERBOLA = sp.Spectrahedron([[[0, 1], [1, 0]], [[1, 0], [0, 0]], [[0, 0], [0, 1]]])


def generators(random, n):
    """Whole vertices, rays and lines. With few of them the polyhedron is flat."""
    counts = random.integers(1, 6), random.choice([0, 0, 1, 2]), random.choice([0, 0, 0, 1])
    return [random.integers(-3, 4, (count, n)).astype(float) for count in counts]


def homogeneous(vertices, rays, lines):
    directions = np.vstack([rays, lines, -lines])
    return np.vstack([np.c_[np.ones(len(vertices)), vertices], np.c_[np.zeros(len(directions)), directions]])


def lies_in(inner, outer):
    cone = homogeneous(*outer)
    return all(linprog(np.zeros(len(cone)), A_eq=cone.T, b_eq=g).status == 0 for g in homogeneous(*inner))


def in_units(parts, units):
    return sp.polyhedron(**{name: x * units for name, x in zip(("vertices", "rays", "lines"), parts, strict=True)})


@law(120, 3000)
@given(seeds, st.integers(1, 6))
def test_inclusion_agrees_with_linear_programmes_in_any_units(seed, n):
    random = np.random.default_rng(seed)
    first, second = generators(random, n), generators(random, n)
    if random.random() < 0.6:
        second = [np.vstack([own, more[: random.integers(2)]]) for own, more in zip(first, second, strict=True)]
    units = 10.0 ** random.integers(-8, 9, n) * random.uniform(1, 2, n)
    p, q = in_units(first, units), in_units(second, units)
    forth, back = lies_in(first, second), lies_in(second, first)
    assert (p <= q, p >= q, p.equals(q)) == (forth, back, forth and back)
    assert p.equals(p) and p.equals(sp.polyhedron(A=p.A, b=p.b))


@law(60, 2000)
@given(seeds, st.integers(1, 3))
@example(1530, 2)  # they touch in one point, and their units are 16 digits apart
def test_operators_keep_the_laws_of_inclusion(seed, n):
    random = np.random.default_rng(seed)
    units = 10.0 ** random.integers(-8, 9, n) * random.uniform(1, 2, n)
    p, q = (in_units(generators(random, n), units) for _ in range(2))
    assert (p + q).equals(q + p) and p <= (p + q) - q
    try:
        assert p & q <= p and p & q <= q
    except sp.EmptySetError:
        assert not p <= q and not q <= p


@law(40, 1000)
@given(seeds, st.sampled_from([1, 2, 3, 5, 25, 60]))
def test_boxes_lie_in_each_other_as_their_ends_do(seed, n):
    random = np.random.default_rng(seed)
    units = 10.0 ** random.integers(-8, 9, n)
    low, high = random.choice([-np.inf, -0.7, 0.1], n) * units, random.choice([0.1, 0.3, np.inf], n) * units
    p, axes = sp.box(low, high), np.eye(n)
    if n < 60:
        assert p.support(np.vstack([axes, -axes])) == pytest.approx(np.r_[high, -low], rel=1e-12, abs=0)
    wider = sp.box(low, high + 1e-6 * units * axes[0])
    assert p <= wider and p.equals(p) and (wider <= p) == np.isinf(high[0])


def test_the_ends_of_a_box():
    assert sp.box([0, -1], [1, 3]).vertices.tolist() == [[0, -1], [1, -1], [1, 3], [0, 3]]
    assert sp.box(0, [1, 2]).volume() == pytest.approx(2) and sp.box(-1, 1).dimension == 1
    assert len(sp.box(None, [None, np.inf]).lines) == 2 and sp.box([0, 0], None).rays.shape == (2, 2)
    assert sp.box([Fraction(1, 3), 1], [Fraction(1, 3), 1]).vertices.tolist() == [[1 / 3, 1]]
    with pytest.raises(sp.EmptySetError, match="coordinate 1"):
        sp.box([0, 2], 1)
    for low, high in [([0], [1, 1]), ([], []), ([[0, 0]], 1), ([np.nan], 1), (np.inf, None), ("a", 1)]:
        with pytest.raises(sp.InputError):
            sp.box(low, high)


def test_a_small_miss_shows_beside_a_large_end():
    assert not sp.box(-1e-3, 1e14) <= sp.box(0, 1e14) and not sp.box(0, None) <= sp.box(0, 1e100)
    assert not sp.polyhedron(vertices=[[0, 0]], rays=[[1, 1e-30]]) <= sp.box([0, -1], [None, 1])


def test_a_tolerance_moves_the_facets_and_not_the_rays():
    square = sp.box(0, [1, 1])
    assert square.contains(square + np.array([0.1, 0.1]), 0.11) and not square.contains(
        square + np.array([0.1, 0]), 0.09
    )
    assert square.equals(square - [0.1, 0], 0.11) and not square.contains(sp.box(0, [1, None]), 1e50)


def test_rational_polyhedra_are_compared_exactly():
    def interval(end):
        return sp.Polyhedron([[Fraction(0)], [end]], [], [], [[-1], [1]], [0, end])

    third, tiny = Fraction(1, 3), Fraction(1, 10**30)
    assert interval(third) <= interval(third + tiny) and not interval(third + tiny) <= interval(third)
    assert interval(third).equals(interval(third).to_float()) and not sp.box(0, 1) <= interval(1 - tiny)
    assert not sp.box(0, None) <= interval(third) and interval(third) <= sp.box(None, None)


def test_inclusion_without_listing_the_other_description():
    points = np.random.default_rng(0).normal(size=(200, 12)) * 10.0 ** np.arange(-6, 6)
    hull, part = sp.polyhedron(vertices=points), sp.polyhedron(vertices=points[:100])
    assert part <= hull and not hull <= part and not part.add_cone(points[:1]) <= hull
    ends = points.min(axis=0), points.max(axis=0)
    assert hull + part <= sp.box(2 * ends[0], 2 * ends[1]) and not hull + part <= sp.box(*ends)


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize("convex", [DISC, HYPERBOLA, sp.ellipsoid([[1, 0], [0, 1], [1, 1]], [0, 0, 1])])
def test_a_result_s_inner_polyhedron_lies_in_its_outer_one(convex, certify):
    result = sp.approximate(convex, 0.05, certify=certify)
    assert result.inner <= result.outer and not result.outer <= result.inner
    assert result.outer.equals(result.outer) and result.inner.equals(result.inner)


def test_inclusion_matches_coordinates_by_name():
    named = sp.box(0, [1, 2]).project({"a": 0, "b": 1})
    assert named.equals(named.project(["b", "a"])) and (named + np.array([1, 1])).names == ("a", "b")


def test_a_polyhedron_in_a_set():
    assert sp.box(-0.7, [0.7, 0.7]) <= DISC and not sp.box(-0.71, [0.7, 0.71]) <= DISC
    assert not sp.box(0, [0, None]) <= DISC and not sp.box([2, None], [2, 2]) <= HYPERBOLA
    quadrant = sp.Spectrahedron.from_blocks([], inequalities=(-np.eye(2), [0, 0]))
    assert sp.box(1, [None, None]) <= quadrant and not sp.box([1, None], [2, 2]) <= quadrant
    with pytest.raises(sp.InputError, match="inner"):
        HYPERBOLA.contains(sp.box(2, [None, None]))


@pytest.mark.parametrize("convex", [sp.box(-1, [1, 1]), DISC], ids=["polyhedron", "set"])
def test_operators_against_supports(convex):
    small, matrix, d = sp.box(-0.25, [0.25, 0.25]), np.array([[3.0, 0], [0, 1]]), [1, 0]
    shift = [2, 0]
    moved = [convex + shift, np.array([2, 0]) + convex, convex - np.array([-2, 0])]
    mapped = [matrix @ convex, matrix.tolist() @ convex, sparse.csr_array(matrix) @ convex]
    assert [p.support(d) for p in moved + mapped] == pytest.approx([3] * 6)
    combined = [convex + small, small + convex, convex & small, sp.box(-3, [3, 3]) - convex]
    assert [p.support(d) for p in combined] == pytest.approx([1.25, 1.25, 0.25, 2])
    assert (convex - sp.box([-0.25, 0], [0.25, 0])).support(d) == pytest.approx(0.75)
    assert [0.5, 0.5] in convex and np.array([2, 0]) not in convex and {convex: 1}[convex]
    for wrong in (lambda: convex + 1, lambda: np.eye(2) in convex, lambda: small in convex, lambda: convex & [0, 0]):
        with pytest.raises(sp.InputError):
            wrong()


@pytest.mark.parametrize("unit", [1e-6, 1, 1e7])
def test_an_ellipsoid_lies_in_a_box_just_if_its_half_axes_fit(unit):
    ellipse = sp.ellipsoid(np.diag([2 * unit, 1]))
    assert ellipse <= sp.box([-2 * unit, -1], [2 * unit, None])
    assert not ellipse <= sp.box([-1.999 * unit, -1], [2 * unit, 1])
    assert not sp.box(-9 * unit, [9 * unit, 9]).contains(ellipse.add_cone([[0, 1]]))


def test_a_multiple_of_a_polyhedron_and_of_a_set():
    assert (2 * sp.box([0, 1], [1, 2])).equals(sp.box([0, 2], [2, 4]))
    assert (-sp.box(0, [1, None])).equals(sp.box([-1, None], 0))
    assert (np.float64(3) * sp.ellipsoid(np.eye(2))).support([1, 0]) == pytest.approx(3)


def test_labelled_points_and_units_are_matched_by_name():
    pd = pytest.importorskip("pandas")
    box = sp.box(0, [10, 3]).project({"wind": 0, "solar": 1})
    result = sp.approximate(box, 0.1, scale=pd.Series({"solar": 3, "wind": 10}))
    assert result.scale.tolist() == [10, 3]
    for point in ({"solar": 2, "wind": 8}, pd.Series({"solar": 2, "wind": 8})):
        assert box.contains(point) is True and box.distance(point) == 0 and box.support(point) == 86
        assert result.set.contains(point) is True and result.region.support(point).upper == pytest.approx(86)
    assert box.contains(pd.DataFrame({"solar": [2, 8], "wind": [8, 2]})).tolist() == [True, False]
    assert box.contains(pd.Series([8, 2]))
    for wrong in ({"wind": 1}, pd.Series({"sun": 2, "wind": 8})):
        with pytest.raises(sp.InputError):
            box.contains(wrong)
