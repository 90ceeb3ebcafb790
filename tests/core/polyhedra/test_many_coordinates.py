"""Polyhedra that are too large to convert, in very unequal units, against linear programmes in equal ones."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from law import law
from scipy.optimize import linprog

import spectrapoly as sp


def maximised(direction, A, b):
    return linprog(-direction, A_ub=A, b_ub=b, bounds=(None, None))


def production_model(random, n):
    """Limits on sparse uses of resources, x ≥ 0, and a least output. It may be unbounded or empty."""
    uses = random.uniform(0.1, 3, (35, n)).round(1) * (random.random((35, n)) < random.choice([0.1, 0.5]))
    uses = uses[uses.any(axis=1)]
    limits, least_output = random.uniform(1, 3, len(uses)).round(1), random.choice([0, 0.5, 3])
    return np.vstack([uses, -np.eye(n), -np.ones(n)]), np.r_[limits, np.zeros(n), -least_output]


def in_units(A, b, units):
    """With normals of length 1, so that the size of a row does not give the units away."""
    lengths = np.linalg.norm(A / units, axis=1)
    return sp.polyhedron(A=A / units / lengths[:, None], b=b / lengths)


@law(15, 1000)
@given(seed=st.integers(0, 2**32), n=st.integers(14, 21), power=st.sampled_from([8, 6, 0]))
def test_emptiness_boundedness_facets_and_inclusion_do_not_depend_on_units(seed, n, power):
    random = np.random.default_rng(seed)
    A, b = production_model(random, n)
    units = 10.0 ** random.choice([-power, power], n) * random.uniform(1, 2, n)
    if maximised(np.zeros(n), A, b).status == 2:
        with pytest.raises(sp.EmptySetError):
            in_units(A, b, units)
        return
    polyhedron, larger = in_units(A, b, units), in_units(A, b + 1e-3 * abs(b), units)
    assert polyhedron.bounded == (maximised(np.ones(n), A, 0 * b).status == 0)
    assert polyhedron <= larger and not larger <= polyhedron
    lengths = np.linalg.norm(polyhedron.A * units, axis=1)
    kept = polyhedron.A * units / lengths[:, None], polyhedron.b / lengths
    for row, limit in zip(A, b, strict=True):
        found = maximised(row, *kept)
        assert found.status == 0 and -found.fun <= limit + 1e-6


def test_a_few_rows_or_points_in_many_coordinates_are_not_converted():
    points = np.random.default_rng(0).integers(0, 9, (36, 31)).astype(float)
    hull = sp.polyhedron(vertices=points)
    assert points.mean(axis=0) in hull and points.max(axis=0) not in hull and "may be redundant" in repr(hull)
