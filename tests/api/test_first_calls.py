"""Calls that newcomers type, each beside the value that mathematics gives."""

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize

import spectrapoly as sp

X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
SQUARE = sp.box([-1, -1], [1, 1]).project({"position": 0, "speed": 1})


def damped_rotations(pairs):
    blocks = [0.99 * np.array([[np.cos(t), np.sin(t)], [-np.sin(t), np.cos(t)]]) for t in np.linspace(0.06, 0.3, pairs)]
    return scipy.linalg.block_diag(*blocks)


@pytest.mark.parametrize("pairs", [1, 4])
def test_the_textbook_loop_does_not_double_its_rows(pairs):
    """After k steps, the set is that of the x with |Aʲ x| ≤ 1 for all j ≤ k."""
    A, n, steps = damped_rotations(pairs), 2 * pairs, 14
    invariant = sp.box(-np.ones(n), np.ones(n))
    for _ in range(steps):
        invariant = invariant & invariant.preimage(A)
        assert invariant._described.length() <= 4 * n * steps + 120
    rows = np.vstack([np.linalg.matrix_power(A, j) for j in range(steps + 1)])
    direction = np.arange(1.0, n + 1)
    best = scipy.optimize.linprog(-direction, np.vstack([rows, -rows]), np.ones(2 * len(rows)), bounds=(None, None))
    assert invariant.support(direction) == pytest.approx(-best.fun)


def disc_of_a_function(units):
    return sp.from_support(lambda direction: units**2 * direction / np.linalg.norm(units * direction), 2)


@pytest.mark.parametrize("units", [[1e-24, 1], [3e-9, 2e9], [1e7, 1e-7]])
@pytest.mark.parametrize(
    "make",
    [
        lambda units: sp.numerical_range([units[0] * Z, units[1] * X]),
        lambda units: sp.ellipsoid(np.diag(units)),
        lambda units: sp.Spectrahedron([np.eye(2), Z / units[0], X / units[1]]),
        lambda units: sp.Spectrahedron.from_blocks(
            [], inequalities=([[1, 1], [1, -1], [-1, 1], [-1, -1]], [1] * 4)
        ).image(np.diag(units)),
        disc_of_a_function,
    ],
    ids=["numerical range", "ellipsoid", "spectrahedron", "linear", "function"],
)
def test_a_point_is_judged_in_each_coordinates_own_units(make, units):
    """Each set lies between the diamond and the disc of radius 1."""
    units = np.array(units)
    points = np.array([[1.2, 0], [0, -1.2], [0.8, 0.8], [1000, 0], [0.4, 0.4], [-0.9, 0], [0, 0]]) * units
    expected = [False] * 4 + [True] * 3
    assert make(units).contains(points).tolist() == expected
    assert [point in make(units) for point in points] == expected


def test_sums_quotients_and_columns():
    assert sum([SQUARE, 2 * SQUARE]).equals(sp.box([-3, -3], [3, 3])) and (SQUARE / 4).equals(sp.box(-0.25, [0.25] * 2))
    assert np.array([[0.5], [1]]) in SQUARE and np.array([[0.5], [2]]) not in SQUARE


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: SQUARE @ np.eye(2), "M @ P"),
        (lambda: SQUARE / 0, "divided by 0"),
        (lambda: sp.ellipsoid(np.eye(2)) <= sp.ellipsoid(np.eye(2)), "`approximate` gives one"),
        (lambda: SQUARE.support({"sped": 1}), "sped"),
        (lambda: SQUARE.contains({"speed": 1}), "an entry for each coordinate"),
    ],
)
def test_what_cannot_be_done_gets_advice(call, advice):
    with pytest.raises(sp.InputError, match=advice):
        call()


def test_a_direction_may_name_only_its_nonzero_entries():
    assert SQUARE.support({"speed": -2}) == 2
    assert sp.numerical_range({"x": X, "z": 3 * Z}).support({"z": -1}) == pytest.approx(3)


def test_a_choice_at_the_steep_end_of_a_large_range():
    """The matrices give the unit disc, so with x ≤ -0.999 the least y is -√(1 - 0.999²)."""
    front = sp.pareto_front(sp.numerical_range({"x": np.kron(X, np.eye(48)), "y": np.kron(Z, np.eye(48))})).front
    choice = front.choose(best="y", bounds={"x": (None, -0.999)})
    assert choice.point[0] <= -0.999 + 1e-9 and 0 <= choice.point[1] + np.sqrt(1 - 0.999**2) <= choice.gap + 1e-9
    pytest.importorskip("pandas")
    assert front.to_frame(variables=[]).shape[1] == 4


def test_a_picture_takes_a_title_and_a_named_point():
    result = sp.approximate(sp.numerical_range({"x": X, "z": Z}), 0.1)
    ax = sp.plot(result, title="Costs in $ and $", mark={"z": 0.5, "x": -0.25}, path="disc.png")
    assert ax.get_title().splitlines()[0] == "Costs in $ and $" and "Accurate to" in ax.get_title()
    assert [line.get_xydata().tolist() for line in ax.lines if line.get_marker() == "*"] == [[[-0.25, 0.5]]]
