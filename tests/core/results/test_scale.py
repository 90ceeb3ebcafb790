"""Tolerances in the user's own units."""

from fractions import Fraction

import numpy as np
import pytest
from families import known
from support import FACTS

import spectrapoly as sp

UNITS = np.array([1e6, 1e-3])
ELLIPSE = sp.Spectrahedron([np.eye(2), [["1e-6", 0], [0, "-1e-6"]], [[0, 1000], [1000, 0]]])


def assert_about_the_ellipse(result, eps):
    outer = result.outer.to_float()
    assert (
        result.converged
        and (result.scale == UNITS).all()
        and isinstance(result.set, sp.Spectrahedron)
        and result.lifts is None
    )
    assert (outer.b >= np.linalg.norm(outer.A * UNITS, axis=1)).all()
    assert np.linalg.norm(outer.vertices / UNITS, axis=1).max() <= 1 + result.eps <= 1 + eps
    assert np.linalg.norm(result.inner.vertices / UNITS, axis=1).max() <= 1 + 1e-15


def test_a_stretched_disc_costs_what_the_disc_does_and_is_proved():
    stages, disc = [], sp.approximate(known("disc"), 1e-3)
    result = sp.approximate(ELLIPSE, 1e-3, scale=UNITS, progress=stages.append)
    assert_about_the_ellipse(result, 1e-3)
    assert abs(len(result.outer.b) - len(disc.outer.b)) <= 2 and result.stats.solves == 0 and sp.verify(result).ok
    assert stages[-1].polyhedron.support([1, 0]) == pytest.approx(1e6, rel=2e-3)
    sp.save(sp.approximate(ELLIPSE, 0.01, scale=UNITS, certify=True), "proof.json")
    proof = sp.load("proof.json")
    assert_about_the_ellipse(proof, 0.01)
    assert all(
        b**2 >= (a[0] * 10**6) ** 2 + (a[1] / 1000) ** 2 for a, b in zip(proof.outer.A, proof.outer.b, strict=True)
    )
    assert isinstance(proof.outer.b[0], Fraction) and sp.verify(proof, exact=True).inner.status == "proved"
    assert sp.verify(proof, exact=True).ok


def test_the_scale_is_kept_and_is_part_of_the_claim():
    rough = sp.approximate(ELLIPSE, 0.05, scale=UNITS, certify=True)
    assert_about_the_ellipse(sp.refine(rough, 0.01, certify=False), 0.01)
    assert_about_the_ellipse(sp.simplify(rough), 0.05)
    sp.save(rough, "result.json")
    with open("result.json") as file:
        text = file.read()
    with open("result.json", "w") as file:
        file.write(text.replace('"scale": [1000000,', '"scale": [1000,'))
    assert sp.verify(sp.load("result.json")).refuted and sp.verify(sp.load("result.json"), exact=True).refuted


@pytest.mark.parametrize("name", FACTS)
def test_every_set_needs_no_tolerance_in_any_units(name):
    units = 10.0 ** np.random.default_rng(len(name)).integers(-9, 10, known(name).dimension)
    result = sp.approximate(known(name).image(np.diag(units)), delta=0.3)
    points, outer = FACTS[name][0][:200] * units, result.outer
    assert result.converged and len(outer.b) < 3000
    assert (points @ outer.A.T - outer.b <= 1e-10 * (abs(points) + result.scale) @ abs(outer.A).T).all()
    if outer.bounded and name not in ("point", "far_small_disc"):
        assert result.scale == pytest.approx(np.ptp(FACTS[name][0], axis=0) * units, rel=0.03)


@pytest.mark.parametrize("scale", ["own", [1, 0], [1, -1], [1, 2, 3], [1, np.inf], [[1, 2]]])
def test_bad_scales(scale):
    with pytest.raises(sp.InputError, match="scale"):
        sp.approximate(ELLIPSE, 0.1, scale=scale)


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize("name", ["disc", "needle", "triangle", "hyperbola", "hyperbola_parabola", "quartic_epigraph"])
def test_a_polygon_runs_anticlockwise_from_ray_to_ray(name, certify):
    result = sp.approximate(known(name), 10 if name == "needle" else 0.1, certify=certify)
    assert np.linalg.norm(result.outer.to_float().vertices - result.witnesses, axis=1).max() <= result.eps
    for p in (result.outer.to_float(), result.inner):
        sides = np.diff(p.vertices, axis=0)
        path = np.vstack([-p.rays[0], sides, p.rays[-1]] if len(p.rays) else [sides, -sides.sum(axis=0), sides[0]])
        assert (path[:-1, 0] * path[1:, 1] > path[:-1, 1] * path[1:, 0]).all()


def test_progress_bar(capsys):
    sp.approximate(known("disc"), 0.01, progress=True)
    assert "vertices, error" in capsys.readouterr().err
