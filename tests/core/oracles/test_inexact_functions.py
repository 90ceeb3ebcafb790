"""Support functions with round-off or a small gap."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from law import law

import spectrapoly as sp

CORNERS = np.array([[4e5, 0], [7e5, 0], [6e5, 2e5]])


def farthest(points, direction):
    return points[np.argmax(points @ direction)]


@pytest.mark.parametrize("find", [sp.approximate, lambda convex: sp.pareto_front(convex, np.eye(2))])
def test_round_off_at_a_corner_that_is_best_in_the_first_directions(find):
    assert find(sp.from_support(lambda d: farthest(CORNERS, d) + np.array([0, 1e-10]) * (d[1] < -0.99), 2)).converged


def test_a_crossing_is_judged_against_eps_also_with_automatic_units():
    """The answers cross by 2e-4 of the range, which is below 1% of the first eps and above 1% of the second."""
    convex = sp.from_support(lambda d: farthest(CORNERS, d) + np.array([60, 0]) * (d[0] < -0.99), 2)
    result = sp.approximate(convex, 0.05, scale="auto")
    assert result.converged and result.outer.contains(CORNERS).all()
    with pytest.raises(sp.NumericalError, match="contradict"):
        sp.approximate(convex, 1e-3, scale="auto")


@law(quick=20, long=1000)
@given(seed=st.integers(0, 2**32), dimension=st.integers(2, 4), count=st.integers(2, 5))
def test_a_flat_or_solid_set_with_a_small_gap(seed, dimension, count):
    random = np.random.default_rng(seed)
    unit = 10.0 ** random.integers(-4, 5)
    points, gap = unit * random.normal(size=(count, dimension)), unit * 10 ** random.uniform(-8, -3.5)

    def best(direction):
        point = farthest(points, direction)
        return {"point": point, "bound": direction @ point + random.uniform(0, gap)}

    result = sp.approximate(sp.from_support(best, dimension), 0.01 * unit)
    directions = random.normal(size=(20, dimension))
    excess = (result.outer.support(directions) - (directions @ points.T).max(axis=1)) / np.linalg.norm(
        directions, axis=1
    )
    assert result.converged and (excess >= -1e-9 * unit).all() and (excess <= result.eps).all()
