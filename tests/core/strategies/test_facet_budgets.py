"""Polytopes that fit a budget, inside a set or about it, and stopped runs beside the box."""

import numpy as np
import pytest
from families import ball, known
from support import ROOT, assert_guarantee, unit

import spectrapoly as sp
from spectrapoly import cli

BALLS = {"pencil": lambda k: sp.Spectrahedron(ball(k)), "model": lambda k: sp.ellipsoid(np.eye(k))}
PENTAGON, CUBE, DODECAHEDRON = 1 / np.cos(np.pi / 5) - 1, 3**0.5 - 1, (15 - 6 * 5**0.5) ** 0.5 - 1


@pytest.mark.parametrize("kind", BALLS)
@pytest.mark.parametrize(("k", "facets", "least"), [(2, 5, PENTAGON), (3, 6, CUBE), (3, 12, DODECAHEDRON)])
def test_near_the_regular_polytopes(kind, k, facets, least):
    result = sp.approximate(BALLS[kind](k), max_facets=facets, scale=1)
    assert result.converged and len(result.outer.b) <= facets and result.outer.b.min() >= 1
    assert np.linalg.norm(result.outer.vertices, axis=1).max() - 1 <= result.eps <= 1.2 * least


@pytest.mark.parametrize(("name", "facets"), [("hyperbola", 6), ("flat_disc", 8), ("tv_screen", 7), ("triangle", 9)])
def test_other_sets_keep_the_guarantee(name, facets):
    result = sp.approximate(known(name), 1e-4, max_facets=facets)
    assert len(result.outer.b) <= facets and result.converged == (name == "triangle") and result.eps < 0.4
    assert result.converged or "facets" in result.reason
    assert_guarantee(result, name)


def test_polyhedra_functions_simplify_proofs_and_the_command():
    angles = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    polygon = sp.polyhedron(vertices=np.c_[np.cos(angles), np.sin(angles)])
    for convex in (polygon, sp.from_support(lambda d: d, 2)):
        result = sp.simplify(sp.approximate(convex, 0.01), max_facets=5)
        assert (
            len(result.outer.b) == 5 and result.eps <= 1.1 * PENTAGON and result.outer.contains(polygon.vertices).all()
        )
    proof = sp.approximate(known("disc"), max_facets=5, certify=True)
    assert len(proof.outer.b) == 5 and sp.verify(proof, exact=True).ok
    assert cli.main(["approximate", str(ROOT / "examples/sets/disc.json"), "--max-facets", "4", "-o", "r.json"]) == 0
    assert len(sp.load("r.json").outer.b) == 4
    with pytest.raises(sp.InputError, match="at least 3 facets"):
        sp.approximate(known("disc"), max_facets=2)


def test_the_ball_in_four_dimensions_is_inscribed_with_few_facets():
    p = sp.inscribe(sp.Spectrahedron(ball(4)), 0.1)
    assert len(p.b) <= 250 and p.b.min() >= 0.9 and np.linalg.norm(p.vertices, axis=1).max() <= 1


@pytest.mark.parametrize("seed", range(8))
def test_inscribed_in_ellipsoids_that_may_be_thin_or_flat(seed):
    rng, k = np.random.default_rng(seed), 2 + (seed > 1)
    rank = k - (seed % 4 == 3)
    shape, centre = rng.standard_normal((k, rank)) * 10.0 ** -rng.uniform(0, 3 * (seed % 2), rank), rng.normal(0, 50, k)
    eps, d = 0.05 * np.linalg.norm(shape), unit(rng.standard_normal((2000, k)))
    within, few = (sp.inscribe(sp.ellipsoid(shape, centre), **goal) for goal in ({"eps": eps}, {"max_facets": 8}))
    for p in (within, few):
        places = np.linalg.lstsq(shape, (p.vertices - centre).T)[0]
        assert np.linalg.norm(places, axis=0).max() <= 1 + 1e-7 and p.contains(p.vertices).all()
        assert (shape @ places).T + centre == pytest.approx(p.vertices, abs=1e-9)
    assert (d @ centre + np.linalg.norm(d @ shape, axis=1) - within.support(d)).max() <= eps and len(few.b) <= 8


def test_an_unbounded_set_is_not_inscribed():
    with pytest.raises(sp.InputError, match="bounded"):
        sp.inscribe(known("hyperbola"), 0.1)


@pytest.mark.parametrize("kind", BALLS)
@pytest.mark.parametrize(
    ("k", "limit"), [(3, {"max_vertices": 8}), (6, {"max_vertices": 99}), (16, {"max_vertices": 500})]
)
def test_a_stopped_run_is_no_worse_than_the_box(kind, k, limit):
    result = sp.approximate(BALLS[kind](k), 0.01, **limit)
    assert k**0.5 - 1 - 1e-6 <= result.eps <= k**0.5 + 1e-6
    assert result.outer.support(np.vstack([np.eye(k), -np.eye(k)])) == pytest.approx(1, abs=1e-5)
    sp.save(result, "stopped.json")
    loaded = sp.load("stopped.json")
    assert loaded.eps == result.eps and np.array_equal(loaded.outer.b, result.outer.b) and sp.verify(loaded).ok
    assert "inequalities" in repr(loaded) and sp.refine(loaded, **limit).eps <= result.eps * (1 + 1e-6)
