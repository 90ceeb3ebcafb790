"""The number of facets, beside the least possible or beside cutting the worst vertex alone."""

import numpy as np
import pytest
from families import ball, known, random_pencil, rotation
from support import assert_guarantee, backend

import spectrapoly as sp
from spectrapoly.core.oracles.pencil.spectral import SpectralOracle
from spectrapoly.core.search.nesting import sides_between


def fewest_for_the_disc(eps):
    return np.ceil(np.pi / np.arccos(1 / (1 + eps)))


def assert_about_the_unit_ball(outer, eps):
    assert (outer.b / np.linalg.norm(outer.A, axis=1)).min() >= 1 - 1e-15
    assert np.linalg.norm(outer.vertices, axis=1).max() <= 1 + eps


@pytest.mark.parametrize("eps", np.geomspace(3e-3, 1e-6, 9))
def test_the_disc(eps):
    outer = sp.approximate(known("disc"), eps).outer
    assert_about_the_unit_ball(outer, eps)
    assert len(outer.b) <= 1.15 * fewest_for_the_disc(eps)


@pytest.mark.parametrize("eps", [3e-3, 1.7e-3, 6e-4])
def test_the_ball(eps):
    outer = sp.approximate(known("ball"), eps).outer
    assert_about_the_unit_ball(outer, eps)
    assert len(outer.b) <= 1.4 * 2.418 / eps


@pytest.mark.parametrize("seed", range(4))
def test_an_ellipse_takes_what_its_curvature_asks_for(seed):
    """The least number tends to ∫ √κ ds / √(8 ε)."""
    rng, eps = np.random.default_rng(seed), 1e-4
    a, b = rng.uniform(2, 8), rng.uniform(0.2, 1)
    t = np.linspace(0, 2 * np.pi, 2000, endpoint=False)
    least = 2 * np.pi * np.mean(np.sqrt(a * b / np.hypot(a * np.sin(t), b * np.cos(t)))) / np.sqrt(8 * eps)
    outer = sp.approximate(known("disc").image(rotation(rng, 2) * [a, b]), eps).outer
    assert 0.98 * least <= len(outer.b) <= 1.15 * least


@pytest.mark.parametrize(
    ("convex", "eps"),
    [
        (known("elliptope"), 1e-3),
        (known("paraboloid"), 1e-2),
        (known("ball").image(np.diag([1, 2, 4])), 3e-3),
        (sp.Spectrahedron(random_pencil(np.random.default_rng(6), 3, 6)), 1e-3),
        (sp.Spectrahedron(ball(4)), 3e-2),
    ],
)
def test_the_even_start_saves_facets_on_sets_that_are_not_round(convex, eps, monkeypatch):
    even = sp.approximate(convex, eps)
    monkeypatch.setattr(SpectralOracle, "has_cheap_rays", False)
    assert even.converged and len(even.outer.b) <= 0.85 * len(sp.approximate(convex, eps).outer.b)


def test_a_cylinder_takes_about_the_facets_of_its_disc():
    side = np.concatenate([ball(2), np.zeros_like(ball(2)[:1])])
    cylinder = sp.Spectrahedron.from_blocks([side], inequalities=([[0, 0, 1], [0, 0, -1]], [1, 1]))
    assert len(sp.approximate(cylinder, 1e-3).outer.b) <= 2 + 1.4 * fewest_for_the_disc(1e-3)


def test_the_even_start_costs_no_facets_on_a_set_with_many_edges(monkeypatch):
    rng = np.random.default_rng(0)
    convex = sp.Spectrahedron.from_blocks([random_pencil(rng, 3, 3) for _ in range(100)])
    even = sp.approximate(convex, 1e-3)
    monkeypatch.setattr(SpectralOracle, "has_cheap_rays", False)
    assert len(even.outer.b) <= 1.05 * len(sp.approximate(convex, 1e-3).outer.b)


def test_nesting_finds_few_sides_between_two_polygons():
    angles, eps = np.linspace(0, 2 * np.pi, 400, endpoint=False), 0.01
    points = np.c_[np.cos(angles), np.sin(angles)]
    fine = sp.polyhedron(A=points, b=np.ones(len(points)))
    rows = sides_between(fine, points, eps, backend("engine", "qhull"))
    assert_about_the_unit_ball(sp.polyhedron(A=-rows[:, 1:], b=rows[:, 0]), eps)
    assert len(rows) <= fewest_for_the_disc(eps) + 1


@pytest.mark.parametrize(
    ("name", "eps", "part", "default", "simplified"),
    [
        ("disc", 1e-3, "b", 1.15 * 71, 1.03 * 71),
        ("ball", 1e-2, "b", 1.4 * 241.8, 1.25 * 241.8),
        ("hyperbola_parabola", 0.1, "vertices", 15, 6),
        ("psd_cone", 0.1, "rays", 12, 7),
    ],
)
def test_simplify(name, eps, part, default, simplified):
    result = sp.approximate(known(name), eps, 0.1)
    simpler = sp.simplify(result)
    assert len(getattr(result.outer, part)) <= default and len(getattr(simpler.outer, part)) <= simplified
    assert simpler.converged and simpler.requested == (eps, 0.1) and sp.verify(simpler).ok
    assert_guarantee(simpler, name)


def test_a_certificate_of_the_ball_needs_no_solve():
    proof = sp.approximate(known("ball"), 0.05, certify=True)
    assert proof.stats.solves == 0
    assert all(sum(x * x for x in a) <= b * b for a, b in zip(proof.outer.A.tolist(), proof.outer.b, strict=True))
