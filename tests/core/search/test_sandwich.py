"""Models in many coordinates, judged by closed forms, and what their solves cost."""

import numpy as np
import pytest
from scipy.spatial import HalfspaceIntersection
from support import same_rows, unit

import spectrapoly as sp
from spectrapoly.adapters.engines.qhull import Qhull
from spectrapoly.core.search.outer_approximation import OuterApproximation

cp = pytest.importorskip("cvxpy")


def ball_front(k, eps, **options):
    x = cp.Variable(k, name="x")
    return sp.pareto_front([cp.norm(x - 1) <= 1], list(x), eps, **options)


def assert_encloses_the_ball_front(result):
    """The upper image is the orthant at (1, …, 1), widened by 1."""
    outer = result.outer
    assert (outer.A <= 1e-12).all() and (outer.A.sum(axis=1) + np.linalg.norm(outer.A, axis=1) <= outer.b + 1e-12).all()
    assert np.linalg.norm(np.maximum(1 - outer.vertices, 0), axis=1).max() - 1 <= result.eps


@pytest.mark.parametrize(("k", "eps"), [(4, 0.04), (5, 0.1), (6, 0.25)])
def test_a_front_of_many_objectives(k, eps):
    result = ball_front(k, eps)
    assert result.converged and result.delta == 0 and result.stats.route == "sparse"
    assert_encloses_the_ball_front(result)
    assert result.stats.solves < len(result.outer.vertices)
    for i in (0, len(result.witnesses) // 2):
        [decision] = result.values(i).values()
        assert np.linalg.norm(decision - 1) <= 1 and (decision <= result.witnesses[i] + 1e-9).all()


def test_simplify_buys_facets_back_in_four_coordinates():
    x = cp.Variable(4)
    result = sp.approximate(sp.from_cvxpy([cp.norm(x) <= 1], x), 0.15)
    simpler = sp.simplify(result)
    assert len(simpler.outer.b) < 0.9 * len(result.outer.b)
    assert simpler.outer.b.min() >= 1 and np.linalg.norm(simpler.outer.vertices, axis=1).max() <= 1.15


@pytest.mark.parametrize("curved", [False, True])
def test_a_sign_attribute_costs_what_a_constraint_costs(curved):
    costs, solves = np.random.default_rng(0).normal(size=(2, 150)), []
    for nonneg in (False, True):
        w = cp.Variable(150, nonneg=nonneg)
        constraints = [cp.sum(w) == 1, cp.norm(w) <= 0.3 if curved else w <= 0.05] + [w >= 0] * (not nonneg)
        solves.append(sp.pareto_front(constraints, list(costs @ w), 0.01).stats.solves)
    assert solves[1] <= 1.1 * solves[0] + 2


@pytest.mark.parametrize("curved", [False, True])
def test_the_solves_for_the_units_count_towards_the_result(curved):
    z, image = cp.Variable(200), np.random.default_rng(1).normal(size=(2, 200))
    convex = sp.from_cvxpy([cp.norm(z) <= 1] if curved else [z <= 1, z >= -1], image @ z)
    automatic = sp.approximate(convex, 0.01, scale="auto")
    assert automatic.stats.solves <= sp.approximate(convex, 0.01, scale=automatic.scale).stats.solves + 4


@pytest.mark.parametrize("k", [3, 4, 6])
def test_a_graph_that_is_cut_has_the_vertices_that_qhull_finds(k):
    cuts = np.c_[np.ones(40), unit(np.random.default_rng(k).normal(size=(40, k)))]
    box = np.c_[np.ones(2 * k), np.vstack([np.eye(k), -np.eye(k)]) / 1.5]
    outline = OuterApproximation.of_cuts(box, Qhull()).as_graph(1e-7, Qhull()).cut(cuts, Qhull())
    assert outline.graph is not None
    expected = HalfspaceIntersection(-np.roll(outline.rows[1:], -1, axis=1), np.zeros(k)).intersections
    assert same_rows(outline.vertices(outline.finite), expected, 1e-9)
