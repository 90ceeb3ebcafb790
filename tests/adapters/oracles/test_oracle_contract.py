"""What every oracle must do."""

import time
from dataclasses import replace

import numpy as np
import pytest
from families import known, random_pencil
from scipy import sparse
from support import ENGINES, METHODS, ORACLES, assert_guarantee, backend, through_cvxpy, unit

import spectrapoly as sp
from spectrapoly import backends
from spectrapoly.core.cones.exponential import Exponential
from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.cones.power import Power
from spectrapoly.core.cones.second_order import SecondOrder
from spectrapoly.core.cones.zero import Zero
from spectrapoly.core.oracles.pencil.embedding import PencilEmbedding
from spectrapoly.core.ports.problem import LinearPart
from spectrapoly.core.ports.solver import Solver
from spectrapoly.options import settings_for


def oracle_named(name):
    """A name such as "cvxpy scs" is that oracle with that solver."""
    if " " not in name:
        return backend("oracle", name)
    return backends.oracle("cvxpy", settings_for(through_cvxpy(name.split()[1])))


@pytest.fixture(params=(*ORACLES, "cvxpy scs"))
def oracle(request):
    return oracle_named(request.param)


@pytest.fixture(params=(*ORACLES, "highs", "cvxpy scs", "cvxpy gurobi"))
def any_oracle(request):
    return oracle_named(request.param)


def problem_of(blocks, objective):
    table = np.hstack([np.reshape(block, (len(block), -1)) for block in blocks]).astype(float)
    layout = Layout(tuple(len(block[0]) for block in blocks))
    return sp.Problem(LinearPart.of(layout, table[1:]), table[0], np.array(objective, dtype=float))


def inequalities(embedding, cuts):
    rows = embedding.rows(embedding.unit_cuts(cuts))
    return -rows[:, 1:], rows[:, 0]


def embedding_of(convex):
    return PencilEmbedding.of(convex, Solver(backend("oracle", "auto")))


def test_solution_and_dual_of_an_eigenvalue_problem(oracle):
    """max t with S - tI ⪰ 0 is the least eigenvalue, and the dual is the projector on its vector."""
    s = random_pencil(np.random.default_rng(0), 1, 4)[1]
    problem = problem_of([[np.eye(2) * 9, np.eye(2)], [s, -np.eye(4)], [[[5]], [[-1]]]], [1])
    solution, (values, vectors) = oracle.solve(problem), np.linalg.eigh(s)
    assert solution.status == "optimal" and solution.point == pytest.approx([values[0]], abs=1e-6)
    assert solution.dual == pytest.approx(
        np.r_[np.zeros(4), np.outer(vectors[:, 0], vectors[:, 0]).ravel(), 0], abs=1e-4
    )
    assert solution.error(problem) < 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_dual_is_whole_when_the_first_iterate_is_optimal(oracle, seed):
    q = unit(np.random.default_rng(seed).standard_normal(2))
    assert oracle.solve(problem_of([[np.eye(2), np.outer(q, q)]], [-1])).dual == pytest.approx(
        np.outer(q, q).ravel(), abs=1e-4
    )


def test_linear_programme(any_oracle):
    solution = any_oracle.solve(problem_of([[[[3]], [[-2]]], [[[1]], [[1]]]], [4]))
    assert solution.point == pytest.approx([1.5], abs=1e-6) and solution.dual == pytest.approx([2, 0], abs=1e-6)


# kind -> the cone, and the constant, the column and the dual of "maximise t", whose optimum is 2
CONES = {
    "zero": (Zero(1), [2], [-1], [1]),
    "second_order": (SecondOrder(1, 3), [2.5, 0, 1.5], [0, 1, 0], [1.25, -1, -0.75]),
    "exponential": (Exponential(1), [0, 1, np.e**2], [1, 0, 0], [-1, 1, np.e**-2]),
    "power": (Power(1, exponents=np.array([0.25])), [16, 1, 0], [0, 0, 1], [1 / 32, 1.5, -1]),
}


@pytest.mark.parametrize("kind", CONES)
def test_each_cone_is_solved_or_refused_by_name(any_oracle, kind):
    """The problem also has the idle row t ≥ 0, and a second variable that only repeats the first."""
    oracle, (cone, constant, column, dual) = any_oracle, CONES[kind]
    matrix = sparse.csr_array(np.repeat(np.r_[1.0, column][:, None], 2, axis=1))
    problem = sp.Problem(LinearPart((Nonnegative(1), cone), matrix), np.r_[0.0, constant], np.ones(2))
    if kind in oracle.cones:
        [solution] = Solver(oracle).solutions([problem])
        assert solution.point.sum() == pytest.approx(2) and solution.dual == pytest.approx([0, *dual], abs=1e-3)
    else:
        with pytest.raises(
            sp.InputError, match=f"{kind.replace('_', '-')} cone, which the {oracle.name} oracle does not take"
        ):
            Solver(oracle).solutions([problem])


@pytest.mark.parametrize("seed", range(3))
def test_a_series_of_linear_programmes_on_one_linear_part(any_oracle, seed):
    """The box |z| ≤ 1, some of its bounds twice, with the equation z0 = z1 and a changing constant."""
    rng = np.random.default_rng(seed)
    matrix = sparse.csr_array(np.vstack([[1, -1, 0], np.eye(3), -2 * np.eye(3), -np.eye(3)[2], [1, 1, 1]]))
    linear, solver = LinearPart((Zero(1), Nonnegative(8)), matrix, recurring=True), Solver(any_oracle)
    for size in (1, 1, 3):
        c = rng.standard_normal(3)
        problem = sp.Problem(linear, size * np.array([0.0, 1, 1, 1, 2, 2, 2, 5, 9]), c)
        [solution] = solver.solutions([problem])
        assert (
            c @ solution.point == pytest.approx(size * (abs(c[0] + c[1]) + abs(c[2])))
            and solution.error(problem) < 1e-6
        )


def test_linear_programmes_that_are_infeasible_unbounded_or_out_of_time(any_oracle):
    assert any_oracle.solve(problem_of([[[[-1]], [[1]]], [[[-1]], [[-1]]]], [1])).status == "infeasible"
    assert any_oracle.solve(problem := problem_of([[[[1]], [[1]]]], [1])).status == "unbounded"
    assert any_oracle.solve_all([replace(problem, deadline=time.time())])[0].status == "failed"


def test_picos_takes_the_cones_of_its_solver():
    pytest.importorskip("picos"), pytest.importorskip("ecos")
    from spectrapoly.adapters.oracles.picos import Picos

    assert set(Picos().cones) == {"zero", "second_order", "semidefinite"}
    assert set(Picos("ecos").cones) == {"zero", "second_order", "exponential"}
    test_each_cone_is_solved_or_refused_by_name(Picos("ecos"), "exponential")


def test_a_solver_stops_at_the_deadline(oracle):
    """The deadline passes during the set-up of the solve, long before its answer."""
    blocks = [random_pencil(np.random.default_rng(0), 60, 30)]
    problem = problem_of(blocks, np.ones(60))
    assert oracle.solve_all([replace(problem, deadline=time.time())])[0].status == "failed"
    if oracle.name != "picos":  # PICOS passes no limit to CVXOPT
        assert oracle.solve(replace(problem, deadline=time.time() + 1e-3)).error(problem) > 1e-4


def test_infeasible_and_unbounded(oracle):
    assert oracle.solve(problem_of([[-np.eye(2), np.diag([1, -1])]], [1])).status == "infeasible"
    assert oracle.solve(problem_of([[np.eye(2), np.eye(2)]], [1])).status == "unbounded"


@pytest.mark.parametrize("shadow", [False, True])
def test_queries_on_an_ellipse(oracle, shadow):
    axes = np.array([2.0, 0.5])
    embedding = embedding_of(
        known("ball").image(np.c_[np.diag(axes), [0, 0]]) if shadow else known("disc").image(np.diag(axes))
    )
    set_oracle, d = embedding.oracle_with(Solver(oracle)), unit(np.random.default_rng(0).standard_normal((6, 2)))
    outward = unit(d / axes**2)
    boundary = d / np.linalg.norm(d / axes, axis=1)[:, None]
    for contacts in (
        set_oracle.support(outward @ embedding.axes.T * set_oracle.scales),
        set_oracle.rays(embedding.coordinates(d)),
        set_oracle.project(embedding.coordinates(boundary + 0.3 * outward)),
    ):
        matrix, bounds = inequalities(embedding, contacts.cuts)
        assert embedding.points(contacts.points) == pytest.approx(boundary, abs=1e-3)
        assert matrix == pytest.approx(outward, abs=1e-3)
        assert (np.linalg.norm(embedding.points(contacts.points) / axes, axis=1) <= 1 + 1e-14).all()
        assert (bounds >= np.linalg.norm(matrix * axes, axis=1) - 1e-14).all()


def test_a_ray_that_never_leaves_gets_a_valid_answer(oracle):
    embedding = embedding_of(known("hyperbola"))
    direction = np.array([[1.0, 2.0]]) @ embedding.axes.T / embedding.oracle.scales
    contacts = embedding.oracle_with(Solver(oracle)).rays(direction)
    assert contacts.cuts[0, 1:] @ direction[0] >= 0 and embedding.points(contacts.points).prod() >= 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("engine", ENGINES)
def test_with_every_engine_under_both_methods(oracle, engine, method):
    for name in ("hyperbola_parabola", "elliptope"):
        result = sp.approximate(known(name), 0.4, 0.3, method=method, oracle=oracle, engine=backend("engine", engine))
        assert result.converged and (result.stats.oracle, result.stats.engine) == (oracle.name, engine)
        assert_guarantee(result, name)


@pytest.mark.parametrize("sizes", [[40], [3] * 200, [1, 1, 2, 5, 14, 2]])
def test_spectral_rays_against_a_full_eigendecomposition(sizes):
    rng = np.random.default_rng(0)
    blocks = [random_pencil(rng, 3, m) if m > 1 else np.r_[1, rng.standard_normal(3)].reshape(4, 1, 1) for m in sizes]
    embedding = embedding_of(sp.Spectrahedron.from_blocks(blocks))
    points = embedding.points(embedding.oracle.rays(rng.standard_normal((50, 3))).points)
    lowest = np.min([np.linalg.eigvalsh(b[0] + np.tensordot(points, b[1:], 1))[:, 0] for b in blocks], axis=0)
    assert abs(lowest).max() < 1e-12


def test_auto_goes_on_after_a_bad_answer_but_a_named_solver_is_kept(monkeypatch):
    from spectrapoly.adapters.oracles.clarabel import Clarabel

    monkeypatch.setattr(Clarabel, "solve", lambda self, p: sp.Solution("optimal", 0 * p.objective, p.constant))
    assert_guarantee(sp.approximate(known("tv_screen"), 0.05), "tv_screen")
    with pytest.raises(sp.NumericalError, match="clarabel"):
        sp.approximate(known("tv_screen"), 0.05, oracle="clarabel")


@pytest.mark.parametrize("model", [False, True])
def test_auto_asks_a_second_solver_only_when_the_loss_matters(model, monkeypatch):
    from spectrapoly.adapters.oracles.clarabel import Clarabel
    from spectrapoly.adapters.oracles.cvxopt import Cvxopt

    def rough(self, problem, solve=Clarabel.solve):
        solution = solve(self, problem)
        return replace(solution, point=solution.point * (1 - error))

    def counted(self, problem, solve=Cvxopt.solve):
        calls.append(problem)
        return solve(self, problem)

    monkeypatch.setattr(Clarabel, "solve", rough)
    monkeypatch.setattr(Cvxopt, "solve", counted)
    monkeypatch.setattr("spectrapoly.core.strategies.selection._is_pencil", lambda convex: not model)
    calls, error = [], 1e-6
    coarse = sp.approximate(known("tv_screen"), 0.05)
    assert len(calls) <= (0 if model else 3) < coarse.stats.solves / 4  # a pencil's first three cuts know no ε
    calls, error = [], 0.5
    assert_guarantee(sp.approximate(known("tv_screen"), 0.05), "tv_screen")
    assert len(calls) > 10


@pytest.mark.parametrize("name", ["paraboloid", "quartic_epigraph"])
def test_short_cuts_are_on_the_grid_and_still_valid(name):
    """Valid on an unbounded set means that no normal may tilt towards a recession direction."""
    embedding = embedding_of(known(name))
    directions = np.random.default_rng(0).standard_normal((30, embedding.oracle.dimension))
    cuts = embedding.oracle.rays(directions).cuts
    short = embedding.oracle.shortened(cuts[cuts[:, 1:].any(axis=1)])
    assert (short * 2**40 % 1 == 0).all()
    matrix, bounds = inequalities(embedding, short)
    slope = np.linalg.norm(matrix[:, :-1], axis=1) / -matrix[:, -1]
    support = slope**2 / 4 if name == "paraboloid" else 3 * (slope / 4) ** (4 / 3)
    assert (matrix[:, -1] < 0).all() and (bounds >= support * -matrix[:, -1]).all()
