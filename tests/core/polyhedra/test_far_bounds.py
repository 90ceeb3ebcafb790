"""Polyhedra with huge bounds that stand for no limit keep their features near the origin."""

import numpy as np
import pytest

import spectrapoly as sp


@pytest.mark.parametrize("far", [1e14, 1e20])
def test_a_far_bound_stays_a_bound(far):
    n = 30
    A = np.vstack([np.eye(n), -np.eye(n), 1 - np.eye(1, n)])
    b = np.r_[far, np.full(n - 1, 0.7), np.zeros(n), 3.3]
    bounded, endless = sp.polyhedron(A=A, b=b), sp.polyhedron(A=A[1:], b=b[1:])
    assert bounded <= endless and not endless <= bounded
    assert len(bounded.b) == len(b) and bounded.b.max() == far


@pytest.mark.parametrize("n", [2, 3, 5, 16])
@pytest.mark.parametrize(("far", "demand"), [(1e9, 1e-3), (1e15, 10), (1e20, 10.1)])
def test_a_demand_stays_beside_far_capacities(n, far, demand):
    ones = np.ones(n)
    plans = sp.box(0, far * ones) & sp.polyhedron(A=[-ones], b=[-demand])
    assert len(plans.b) == 2 * n + 1 and 0.9 * demand * ones / n not in plans and 1.1 * demand * ones / n in plans
    assert plans.support(-ones) == pytest.approx(-demand, rel=1e-9)


def test_near_vertices_stay_beside_far_ones():
    hull = sp.polyhedron(vertices=[[10, 0], [0, 10], [1e20, 0], [0, 1e20]])
    assert len(hull.vertices) == 4 and [4, 5] not in hull and [5, 6] in hull


@pytest.mark.parametrize("n", [2, 5, 14])
@pytest.mark.parametrize("far", [1e6, 1e9, 1e20])
def test_membership_in_a_sum_near_its_only_near_side(n, far):
    first = np.eye(n)[0]
    total = sp.box(-far, np.where(first, 5, far)) + sp.box(-0.1, np.full(n, 0.1))
    assert total.contains(np.outer([0, 5.099, 5 + 0.1, 5.101, 100], first)).tolist() == [True] * 3 + [False] * 2


def test_a_solver_s_infinity_gets_a_warning(caplog):
    sp.box(1e20, [None, np.inf]), sp.polyhedron(A=[[1]], b=[1e19])
    assert not caplog.messages
    sp.box(-1e20, [1, 1]), sp.polyhedron(A=[[1]], b=[1e30])
    assert "write None" in caplog.messages[0] and "1e+30" in caplog.messages[1]
