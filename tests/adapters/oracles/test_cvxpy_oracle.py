"""The user's own solver, through CVXPY or PICOS."""

import numpy as np
import pytest
from families import known
from support import assert_guarantee, same_rows, through_cvxpy

import spectrapoly as sp

cp = pytest.importorskip("cvxpy")


@pytest.mark.parametrize(
    "options",
    [
        lambda: through_cvxpy("scs"),
        lambda: through_cvxpy("gurobi"),
        lambda: through_cvxpy("gurobi") and {"oracle": "picos", "config": {"oracles": {"picos": {"solver": "gurobi"}}}},
    ],
)
def test_a_disc_and_a_diamond(options):
    x = cp.Variable(3)
    disc = sp.approximate(sp.from_cvxpy([cp.norm(x) <= 5, x[2] == 3], x[:2]), 0.05, **options())
    assert disc.audited and disc.outer.b.min() >= 4 and np.linalg.norm(disc.outer.vertices, axis=1).max() <= 4.05
    diamond = sp.approximate(sp.from_cvxpy([cp.norm1(x) <= 1], x[:2]), 0, **options())
    assert same_rows(diamond.outer.vertices, [[1, 0], [0, 1], [-1, 0], [0, -1]])


def test_gurobi_is_quiet_takes_the_linear_route_and_lacks_matrices(capfd):
    x = cp.Variable(30)
    image = np.random.default_rng(0).standard_normal((2, 30))
    zonotope = sp.from_cvxpy([cp.abs(x) <= 1], image @ x)
    result = sp.approximate(zonotope, 0.1, time_limit=60, **through_cvxpy("gurobi", Threads=1))
    assert result.stats.route == "linear" and (result.outer.b >= abs(result.outer.A @ image).sum(axis=1) - 1e-9).all()
    assert capfd.readouterr().out == ""
    with pytest.raises(sp.InputError, match="semidefinite cone"):
        sp.approximate(known("tv_screen"), 0.1, **through_cvxpy("gurobi"))


def test_scs_on_matrices_and_with_its_options_passed_on():
    assert_guarantee(sp.approximate(known("quartic_epigraph"), 0.05, **through_cvxpy("scs")), "quartic_epigraph")
    with pytest.raises(sp.NumericalError):
        sp.approximate(known("tv_screen"), 1e-4, **through_cvxpy("scs", max_iters=3))
    with pytest.raises(sp.InputError, match="does not take the options"):
        sp.approximate(known("tv_screen"), 0.1, **through_cvxpy("scs", no_such_option=3))


def test_the_name_of_a_solver_shows_the_way():
    with pytest.raises(sp.InputError, match=r'oracle="cvxpy", config=.*"solver": "gurobi"'):
        sp.approximate(known("disc"), 0.1, oracle="Gurobi")
    with pytest.raises(sp.BackendUnavailableError, match="install it"):
        sp.approximate(known("disc"), 0.1, oracle="cvxpy", config={"oracles": {"cvxpy": {"solver": "nag"}}})
