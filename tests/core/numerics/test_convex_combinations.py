"""Nearest points of a hull, against non-negative least squares and closed forms."""

import numpy as np
import pytest
from scipy.optimize import nnls

from spectrapoly.core.numerics.convex_combinations import GeneratedSet


def distance_by_nnls(generators, is_point, target):
    """A heavy row makes the points' weights sum to 1."""
    weights = nnls(np.vstack([generators.T, 1e5 * is_point]), np.r_[target, 1e5])[0]
    return np.linalg.norm(weights @ generators / (weights @ is_point) - target)


@pytest.mark.parametrize("seed", range(12))
def test_nearest_points(seed):
    rng = np.random.default_rng(seed)
    k, rays = 2 + seed % 6, seed % 3
    generators = np.vstack([rng.normal(size=(30, k)), abs(rng.normal(size=(rays, k)))])
    generators[1] = generators[0]
    is_point, targets = np.arange(len(generators)) < 30, 3 * rng.normal(size=(40, k))
    found = GeneratedSet(generators, is_point).nearest(targets)
    assert found.weights.min() >= 0
    assert (found.weights * is_point[found.members]).sum(axis=1) == pytest.approx(1, abs=1e-12)
    expected = [distance_by_nnls(generators, is_point, target) for target in targets]
    assert np.linalg.norm(found.of(generators) - targets, axis=1) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("length", [1e4, 1e7, 1e10])
def test_a_gap_is_normal_to_the_nearest_side_of_a_thin_polygon(length):
    steps = np.linspace(-1, 1, 41)
    hull = GeneratedSet(np.c_[length * steps, steps**2], np.ones(41, dtype=bool))
    middles = (steps[1:] + steps[:-1]) / 2
    targets = np.c_[length * middles, middles**2 - 0.1]
    gaps = hull.gaps(hull.nearest(targets), targets)
    assert gaps[:, 1] == pytest.approx(-0.1 - 0.025**2, rel=1e-5)
    assert gaps[:, 0] / -gaps[:, 1] * length == pytest.approx(2 * middles, abs=1e-4)
