"""What is known of the example sets in closed form, and checks that use nothing of the library."""

from pathlib import Path

import numpy as np
import pytest
from families import blocks_of
from scipy.optimize import minimize_scalar, nnls

import spectrapoly as sp
from spectrapoly import backends
from spectrapoly.options import Settings

ROOT = Path(__file__).resolve().parents[1]
ORACLES = ("auto", "spectral", "clarabel", "cvxopt", "picos", "mosek", "cvxpy")
ENGINES = ("qhull", "cdd", "cdd-gmp", "sympy")
METHODS = ("adaptive", "truncation")


def backend(kind, name):
    """The backend of that name; the test is skipped if it is not installed or not licensed."""
    try:
        return getattr(backends, kind)(name, Settings())
    except sp.BackendUnavailableError as error:
        pytest.skip(str(error))


def unit(rows):
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def same_rows(found, expected, tolerance=1e-8):
    found, expected = np.asarray(found, dtype=float), np.asarray(expected, dtype=float)
    if len(found) != len(expected) or not len(found):
        return len(found) == len(expected)
    apart = np.linalg.norm(found[:, None] - expected, axis=2)
    return max(apart.min(axis=0).max(), apart.min(axis=1).max()) <= tolerance


def off_generated(*generators):
    return lambda d: nnls(np.array(generators, dtype=float).T, d)[1]


def off_circular(d):
    return np.sin(max(np.arccos(d[2]) - np.arctan(8), 0))


def off_psd(d):
    if d[0] >= 0 and d[1] >= 0 and d[0] * d[1] >= d[2] ** 2:
        return 0.0

    def off_ray(t):
        ray = unit(np.array([np.cos(t) ** 2, np.sin(t) ** 2, np.cos(t) * np.sin(t)]))
        return np.linalg.norm(d - max(d @ ray, 0) * ray)

    start = min(np.linspace(0, np.pi, 40), key=off_ray)
    return minimize_scalar(off_ray, bounds=(start - 0.1, start + 0.1), options={"xatol": 1e-10}).fun


_rng = np.random.default_rng(0)
_a, _b = _rng.uniform(0, 2 * np.pi, (2, 4000))
_r = np.exp(_rng.uniform(-6, 6, 4000))
_x, _y = _r * np.cos(_a), _r * np.sin(_a)

# name -> points of the set, near and far, and the distance of a unit vector from the recession cone
SOLID = {
    "hyperbola_parabola": (np.c_[_r, np.maximum(1 / _r, _r**2)], off_generated([0, 1])),
    "psd_cone": (np.c_[_x**2, _y**2, _x * _y], off_psd),
    "disc": (np.c_[np.cos(_a), np.sin(_a)], None),
    "ball": (unit(_rng.standard_normal((4000, 3))), None),
    "elliptope": (np.c_[np.cos(_a), np.cos(_b), np.cos(_a - _b)], None),
    "hyperbola": (np.c_[_r, 1 / _r], off_generated([1, 0], [0, 1])),
    "paraboloid": (np.c_[_x, _y, _r**2], off_generated([0, 0, 1])),
    "wide_hyperboloid": (np.c_[_x, _y, np.sqrt(_r**2 + 1) / 8], off_circular),
    "trough": (np.c_[_x, _x**2, np.maximum(_y, 0)], off_generated([0, 1, 0], [0, 0, 1])),
    "triangle": (np.array([[0, 0], [1, 1], [0.7, 0.3]]), None),
}
DEGENERATE = {
    "cylinder": (np.c_[np.cos(_b) + _x, np.sin(_b), _x], None),
    "halfplane": (np.c_[_x, 1 - _x - np.maximum(_y, 0)], off_generated([-1, -1], [1, -1], [-1, 1])),
    "flat_disc": (np.c_[np.cos(_a), np.sin(_a), np.cos(_a)], None),
    "singular_pencil": SOLID["disc"],
    "point": (np.array([[1.0, 2.0]]), None),
    "interval": (np.array([[-2.0], [2.0]]), None),
    "far_small_disc": (SOLID["disc"][0] * 1e-3 + [10000, 5000], None),
    "needle": (SOLID["disc"][0] * [1e4, 1e-2], None),
}
SHADOWS = {
    "tv_screen": (np.sign(SOLID["disc"][0]) * np.sqrt(abs(SOLID["disc"][0])), None),
    "open_halfline": (np.r_[0, _r][:, None], off_generated([1])),
    "hidden_wedge": (np.c_[_x, abs(_x)], off_generated([1, 1], [-1, 1])),
    "quartic_epigraph": (np.c_[_x / 20, (_x / 20) ** 4], off_generated([0, 1])),
}
FACTS = SOLID | DEGENERATE | SHADOWS


def lowest_eigenvalue(blocks, points):
    """The least eigenvalue of the pencil at the points, relative to the size of its terms."""
    points = np.c_[np.ones(len(points)), points]
    return min(
        (
            np.linalg.eigvalsh(np.tensordot(points, block, 1))[:, 0]
            / (1e-3 + abs(points) @ abs(block).max(axis=(1, 2)))
        ).min()
        for block in blocks
    )


def assert_guarantee(result, name, rotation=None, scale=1.0, shift=0.0):
    """The three conditions, for the image of a known set under x -> scale · rotation · x + shift."""
    outer, (points, off_cone) = result.outer.to_float(), FACTS[name]
    rotation = np.eye(outer.dimension) if rotation is None else rotation
    points = scale * points @ rotation.T + shift
    size = np.maximum(np.linalg.norm(points, axis=1), abs(outer.vertices).max())[:, None] + scale
    assert ((points @ unit(outer.A).T - outer.b / np.linalg.norm(outer.A, axis=1)) <= 1e-11 * size).all()

    assert np.linalg.norm(outer.vertices - result.witnesses, axis=1).max() <= result.eps
    witnesses = (result.witnesses - shift) @ rotation / scale
    if name in SHADOWS:
        np.testing.assert_allclose(result.lifts[:, : outer.dimension], witnesses, atol=1e-9)
    assert lowest_eigenvalue(blocks_of(name), result.lifts if name in SHADOWS else witnesses) > -1e-9

    assert bool(len(outer.rays)) == (off_cone is not None)
    if off_cone is not None:
        weights = np.random.default_rng(0).dirichlet(np.full(len(outer.rays), 0.2), 100)
        directions = unit(np.vstack([outer.rays, weights @ outer.rays])) @ rotation
        assert max(map(off_cone, directions)) <= result.delta + 1e-8


def polyhedral(matrix, bounds):
    """A x ≤ b as a pencil of diagonal matrices."""
    return sp.Spectrahedron([np.diag(column) for column in np.c_[bounds, -np.asarray(matrix, dtype=float)].T])


def through_cvxpy(solver, **options):
    """The arguments that choose one of CVXPY's solvers. The test is skipped if that is not installed."""
    pytest.importorskip("cvxpy")
    pytest.importorskip({"gurobi": "gurobipy", "highs": "highspy"}.get(solver, solver))
    return {"oracle": "cvxpy", "config": {"oracles": {"cvxpy": {"solver": solver, **options}}}}
