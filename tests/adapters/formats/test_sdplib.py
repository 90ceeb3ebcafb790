"""Problems of SDPLIB (B. Borchers), whose optima are published. Its files are not part of this project."""

import os
from pathlib import Path

import numpy as np
import pytest
from support import ROOT

import spectrapoly as sp

FOLDER = Path(os.environ.get("SDPLIB", ROOT.parent / "shared" / "sdplib"))
OPTIMA = {
    "truss1": -8.999996,
    "control1": 17.78463,
    "hinf1": 2.0326,
    "theta1": 23.0,
    "mcp100": 226.1574,
    "qap5": -436.0,
}

pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="set SDPLIB to a folder with the library's .dat-s files")


def values_of(name, eps):
    convex = sp.read(FOLDER / f"{name}.dat-s")
    return sp.approximate(convex.image(convex.objective), eps)


@pytest.mark.parametrize("name", OPTIMA)
def test_objective_values_are_a_half_line_from_the_optimum(name):
    eps = abs(OPTIMA[name]) / 1000
    result = values_of(name, eps)
    assert result.converged and result.outer.rays.tolist() == [[1]]
    assert result.outer.vertices.item() == pytest.approx(OPTIMA[name], abs=eps)


def test_infeasible_and_unbounded_problems():
    with pytest.raises(sp.EmptySetError):
        values_of("infp1", 0.1)
    assert values_of("infd1", 0.1).outer.support([-1]) == np.inf


@pytest.mark.parametrize("name", ["truss1", "control1"])
def test_plane_images_verify(name):
    convex = sp.read(FOLDER / f"{name}.dat-s")
    for shadow in (convex.project([0, 1]), convex.image([convex.objective, np.eye(convex.dimension)[0]])):
        result = sp.approximate(shadow, 0.1)
        assert result.converged and sp.verify(result, oracle="cvxopt").ok


@pytest.mark.parametrize(("name", "optimum"), [("quantum", -0.75395345), ("arch0", -0.566517)])
def test_sedumis_samples_reach_their_optima(name, optimum):
    """They lie in a folder sedumi beside the library's. One solve of arch0 takes seconds, so it must be asked for."""
    if not (path := FOLDER.parent / "sedumi" / f"{name}.mat").exists() or (
        name == "arch0" and "SDPLIB" not in os.environ
    ):
        pytest.skip("set SDPLIB to a folder that has SeDuMi's samples beside it")
    convex = sp.read(path)
    result = sp.approximate(convex.image(convex.objective), 1e-4)
    assert convex.sense == "max" and result.outer.support([1]) == pytest.approx(optimum, abs=1.1e-4)
