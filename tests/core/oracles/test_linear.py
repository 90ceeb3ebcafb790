"""Linear sets come back as themselves. The truth is a closed form, or what exact cddlib finds."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from families import known, rotation
from support import ENGINES, backend, polyhedral, same_rows

import spectrapoly as sp
from spectrapoly.core.oracles.linear import finishing

exact = np.frompyfunc(Fraction, 1, 1)


def cross(n):
    return polyhedral(list(itertools.product([1, -1], repeat=n)), np.ones(2**n))


def cube(n):
    return polyhedral(np.vstack([np.eye(n), -np.eye(n)]), np.ones(2 * n))


def by_cddlib(rows, kind):
    """The other description, without what is redundant: its rows, and those that are linearities."""
    gmp = pytest.importorskip("cdd.gmp")
    polyhedron = gmp.polyhedron_from_matrix(
        gmp.matrix_from_array(exact(rows).tolist(), rep_type=getattr(gmp.RepType, kind))
    )
    other = (gmp.copy_generators if kind == "INEQUALITY" else gmp.copy_inequalities)(polyhedron)
    table = np.array(other.array, dtype=object).reshape(-1, rows.shape[1])
    if (
        kind == "INEQUALITY"
        and len(table) == len(other.lin_set) + sum(not row[0] for i, row in enumerate(table) if i not in other.lin_set)
        and (rows[:, 0] == 0).all()
    ):
        table = np.vstack([table, exact(np.eye(1, rows.shape[1]))])  # cddlib leaves out the apex of a cone
    return np.delete(table, sorted(other.lin_set), axis=0), table[sorted(other.lin_set)]


def counts_of(generators, lines):
    """Vertices, rays, lines and inequalities of the polyhedron that some generators make."""
    facets, equations = by_cddlib(np.vstack([generators, lines, -lines]), "GENERATOR")
    extreme, lines = by_cddlib(np.vstack([facets, equations, -equations]), "INEQUALITY")
    vertices = extreme[extreme[:, 0] > 0]
    touching = sum((vertices @ facet == 0).any() for facet in facets)
    return len(vertices), len(extreme) - len(vertices), len(lines), touching + 2 * len(equations)


def counts(p):
    return len(p.vertices), len(p.rays), len(p.lines), len(p.b)


def awkward_rows(seed, n):
    """Rows (b, -a) of small integers, so degenerate; then a twin, an equation, a far bound or a line, and the units."""
    rng = np.random.default_rng(seed)
    rows = np.c_[rng.integers(1, 3, 3 * n), rng.integers(-2, 3, (3 * n, n))][: rng.integers(n, 3 * n + 1)].astype(float)
    extras = [
        [rows[0] + 2.0**-30 * np.r_[0, rng.integers(-1, 2, n)]],
        [line := np.r_[0, rng.integers(-1, 2, n)], -line],
        [np.r_[2.0**40, rng.integers(-1, 2, n)]],
        [np.eye(n + 1)[0], 2 * rows[1]],
    ]
    rows = np.vstack([rows, *(extra for extra in extras if rng.random() < 0.35)])
    rows[:, 1] *= rng.random() > 0.15
    return rows * np.r_[1, 2.0 ** rng.integers(-30, 31, n)] * 2.0 ** rng.integers(-20, 21, (len(rows), 1))


@pytest.mark.parametrize("engine", ["auto", "sympy"])
@pytest.mark.parametrize("seed", range(40))
def test_polyhedra_against_cddlib(seed, engine):
    rows = awkward_rows(seed, 2 + seed % 3)
    generators, lines = by_cddlib(rows, "INEQUALITY")
    p, is_vertex = sp.polyhedron(A=-rows[:, 1:], b=rows[:, 0], engine=engine), generators[:, 0] > 0
    vertices, rays = generators[is_vertex, 1:], generators[~is_vertex, 1:]
    q = sp.polyhedron(vertices=vertices, rays=rays, lines=lines[:, 1:], engine=engine)
    assert counts(p) == counts_of(generators, lines)
    assert counts(q) == counts(p) and p.contains(vertices.astype(float)).all() and q.contains(q.vertices).all()
    if not len(lines):
        assert sorted(p.vertices.ravel()) == pytest.approx(
            sorted(vertices.astype(float).ravel()), abs=1e-13 * abs(p.vertices).max()
        )
    if p.bounded:
        assert sp.measures.hausdorff(p, q) <= 1e-12 * abs(p.vertices).max()


@pytest.mark.parametrize("seed", range(40))
def test_shadows_against_cddlib(seed):
    rows, k = awkward_rows(seed, 3 + seed % 3), 2 + seed % 2
    generators, lines = (part[:, : k + 1] for part in by_cddlib(rows, "INEQUALITY"))
    shadow = sp.Spectrahedron.from_blocks([], inequalities=(-rows[:, 1:], rows[:, 0])).project(range(k))
    result, proof = sp.approximate(shadow, 0), sp.approximate(shadow, 0, certify=True)
    assert result.converged and not result.perturbation and counts(proof.outer) == counts_of(generators, lines)
    assert proof.eps == proof.delta == 0 and sp.verify(proof, exact=True).ok and not sp.verify(result).refuted
    assert (generators @ np.c_[proof.outer.b, -proof.outer.A].T >= 0).all() and counts(result.outer)[1:3] <= counts(
        proof.outer
    )[1:3]


@pytest.mark.parametrize("engine", ENGINES)
def test_degenerate_polytopes_on_every_engine(engine):
    for convex, k in ((cross(4).project([0, 1, 2]), 3), (cross(6), 6)):
        result = sp.approximate(convex, 1e-6, engine=backend("engine", engine))
        assert same_rows(result.outer.vertices, np.vstack([np.eye(k), -np.eye(k)]), 0) and len(result.outer.b) == 2**k


@pytest.mark.parametrize("in_doubles", [False, True])
@pytest.mark.parametrize("oracle", ["auto", "highs", "clarabel"])
def test_a_zonotope_has_each_vertex_and_facet_once(oracle, in_doubles, monkeypatch):
    """n generators in general position in space give n (n - 1) facets, and two more vertices."""
    monkeypatch.setattr(finishing, "_LIKELY_CHEAP", finishing._LIKELY_CHEAP * (not in_doubles))
    image = np.random.default_rng(0).standard_normal((3, 6)) * [[1e-9], [1], [1e9]]
    result = sp.approximate(cube(6).image(image), 0, oracle=oracle)
    assert counts(result.outer) == (32, 0, 0, 30) and result.converged and result.eps < 1e-12 * 1e9
    assert (result.outer.b >= abs(result.outer.A @ image).sum(axis=1)).all() and abs(result.lifts) == pytest.approx(1)
    assert (result.perturbation > 0) == (in_doubles and oracle != "clarabel") and sp.verify(result).ok


def test_what_rounding_has_split_is_one_again():
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3))).Q
    rows = np.array(list(itertools.product([1, -1], repeat=3))) @ turn
    assert (
        counts(sp.approximate(polyhedral(rows, np.ones(8)), 0).outer)
        == counts(sp.polyhedron(A=rows, b=np.ones(8)))
        == (6, 0, 0, 8)
    )
    assert len(sp.polyhedron(A=rows, b=np.ones(8), engine="sympy").vertices) > 6


@pytest.mark.parametrize("certify", [False, True])
def test_a_larger_eps_gives_fewer_facets(certify):
    angles = np.arange(60) * np.pi / 30
    result = sp.approximate(polyhedral(np.c_[np.cos(angles), np.sin(angles)], np.ones(60)), 0.05, certify=certify)
    outer = result.outer.to_float()
    assert result.converged and len(outer.b) < 20 and sp.verify(result, exact=certify).ok
    assert (
        np.linalg.norm(outer.vertices, axis=1).max() <= 1.002 + result.eps
        and (outer.b >= np.linalg.norm(outer.A, axis=1) - 1e-15).all()
    )


def test_a_linear_front_and_its_file():
    result = sp.pareto_front(cube(3), [[1, 1, 0], [0, -1, 2]], 0)
    sp.save(result, "front.json")
    assert sp.load("front.json").converged and sp.load("front.json").front.points.tolist() == [[-2, -1], [0, -3]]


def test_budgets_and_refusals():
    zonotope = cube(12).image(np.random.default_rng(0).standard_normal((3, 12)))
    stopped = sp.approximate(zonotope, 0, max_vertices=30)
    assert not stopped.converged and "30 vertices" in stopped.reason and sp.verify(stopped).ok
    with pytest.raises(sp.InputError, match="linear constraints alone"):
        sp.approximate(known("disc"), 0)
    with pytest.raises(sp.EmptySetError):
        rows = [[1, 1, 0], [-1, -1, 0], [0, 0, 1]], [1, -1 - Fraction(1, 10**15), 10**20]
        sp.approximate(sp.Spectrahedron.from_blocks([], inequalities=rows).project([0, 2]), 0)


def test_a_solver_that_lies_falsifies_nothing(monkeypatch):
    highs = type(backend("oracle", "highs"))

    def short(self, problem, solve=highs.solve):
        found = solve(self, problem)
        return sp.Solution(found.status, 0.9 * found.point, found.dual)

    monkeypatch.setattr(highs, "solve", short)
    assert same_rows(sp.approximate(cross(4).project([0, 1]), 0).outer.vertices, [[1, 0], [0, 1], [-1, 0], [0, -1]], 0)


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
def test_polyhedra_in_any_units_with_far_rows(size):
    rows = np.array([[-1, 0], [0, -1], [1, 0], [0, 1], [1, 0], [0, 0]])
    box = sp.polyhedron(A=rows, b=[0, 0, size, 1e-3 / size, 1e12 * size, 1])
    assert counts(box) == (4, 0, 0, 4) and box.volume() == pytest.approx(1e-3)
    assert box.contains([[size, 1e-3 / size], [size, 1.001e-3 / size], [-1e-6 * size, 0]]).tolist() == [
        True,
        False,
        False,
    ]
    again = sp.polyhedron(vertices=box.vertices)
    assert again.volume() == pytest.approx(1e-3) and sp.measures.hausdorff(box, again) <= 1e-15 * max(size, 1 / size)
    cone = sp.polyhedron(vertices=[[0, 0]], rays=[[3 * size, 1], [size, 3]])
    assert cone.contains(cone.rays).all() and not cone.contains([3.001 * size, 1])
    with pytest.raises(sp.EmptySetError):
        sp.polyhedron(A=rows[:5], b=[0, 0, -size, 1, 1e12 * size])


def test_rows_that_contradict_each_other_only_by_rounding():
    rows = np.array([[1, 0], [0, 1], [1, 1]])
    point = sp.polyhedron(A=np.vstack([rows, -rows]), b=[0.1, 0.2, 0.3, -0.1, -0.2, -0.3])
    assert point.vertices == pytest.approx(np.array([[0.1, 0.2]]))


@pytest.mark.parametrize("seed", range(12))
def test_a_prism_rotated_in_floats_keeps_its_axis(seed):
    """Its opposite sides have factors of their own, so they are parallel only to rounding."""
    rng = np.random.default_rng(seed)
    n, has_floor = 2 + seed % 2, seed % 4 >= 2
    turn, centre = rotation(rng, n), rng.standard_normal(n)
    across, axis = turn[:-1], turn[-1]
    rows = np.vstack([across, -across, *[-axis] * has_floor])
    factors = rng.uniform(0.5, 2, len(rows))
    outer = sp.approximate(polyhedral(rows * factors[:, None], factors * (1 + rows @ centre)), 0.01).outer
    assert outer.contains(centre + 1e3 * axis) and not outer.contains(centre + 1.02 * across[0])
    assert abs((outer.vertices - centre) @ across.T) == pytest.approx(1, abs=0.01)
    assert outer.contains(centre - 1e3 * axis) != has_floor
