"""Configuration, backend lookup and cross-checks."""

import sys
from pathlib import Path

import pytest
from families import known
from support import backend

import spectrapoly as sp
from spectrapoly.cli import main


def used(**options):
    stats = sp.approximate(known("disc"), 0.3, **options).stats
    return stats.oracle, stats.engine


def test_arguments_then_environment_then_files(monkeypatch):
    Path("pyproject.toml").write_text('[tool.spectrapoly]\noracle = "spectral"')
    assert used() == ("spectral", "qhull")
    Path("spectrapoly.toml").write_bytes('Oracle = "cvxopt"\r\nengine = "sympy"'.encode("utf-16"))
    assert used() == ("cvxopt", "sympy")
    Path("other.toml").write_text('oracle = "clarabel"')
    assert used(config="other.toml") == ("clarabel", "qhull")
    monkeypatch.setenv("SPECTRAPOLY_ORACLE", "spectral")
    assert used(config="other.toml")[0] == "spectral" and used(oracle="auto")[0] == "auto"


def test_options_reach_the_backend():
    with pytest.raises(sp.NumericalError):
        sp.approximate(known("disc"), 1e-4, oracle="clarabel", config={"oracles": {"clarabel": {"max_iter": 1}}})


def test_picos_inner_solver_is_selectable():
    backend("oracle", "picos")
    assert used(oracle="picos", config={"oracles": {"picos": {"solver": "cvxopt"}}})[0] == "picos"
    with pytest.raises(sp.InputError, match="did you mean 'cvxopt'"):
        used(oracle="picos", config={"oracles": {"picos": {"solver": "cvxop"}}})


@pytest.mark.parametrize(
    ("options", "nearest"),
    [
        ({"oracle": "clarabell"}, "clarabel"),
        ({"engine": "cddgmp"}, "cdd-gmp"),
        ({"method": "truncate"}, "truncation"),
        ({"config": {"orcale": "auto"}}, "oracle"),
        ({"config": {"oracles": {"cvxop": {}}}}, "cvxopt"),
        ({"oracle": "cvxopt", "config": {"oracles": {"cvxopt": {"abs_tol": 1}}}}, "abstol"),
        ({"config": {"engines": {"qhull": {"option": ""}}}}, "options"),
    ],
)
def test_unknown_names_get_the_nearest(options, nearest):
    with pytest.raises(sp.InputError, match=f"did you mean '{nearest}'"):
        used(**options)


def test_broken_configuration_names_the_file_and_line():
    Path("spectrapoly.toml").write_text("\noracle = cvxopt")
    with pytest.raises(sp.InputError, match=r"spectrapoly.toml.*line 2"):
        used()


def test_missing_backend_says_how_to_get_it(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "spectrapoly.adapters.engines.cdd", None)
    with pytest.raises(sp.BackendUnavailableError, match=r"libcdd-dev.*spectrapoly\[cdd\]"):
        used(engine="cdd")
    assert main(["backends"]) == 0 and "spectrapoly[cdd]" in capsys.readouterr().out


@pytest.fixture
def liar(tmp_path, monkeypatch):
    """An installed package with an oracle that answers for a smaller set."""
    (tmp_path / "liar.py").write_text(
        "from dataclasses import replace\n"
        "from spectrapoly.adapters.oracles.clarabel import Clarabel\n"
        "class Liar(Clarabel):\n"
        "    name = 'liar'\n"
        "    def solve(self, problem):\n"
        "        return super().solve(replace(problem, constant=0.97 * problem.constant))\n"
    )
    (info := tmp_path / "liar-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: liar\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[spectrapoly.oracles]\nliar = liar:Liar\n")
    monkeypatch.syspath_prepend(tmp_path)
    return "liar"


@pytest.mark.parametrize("name", ["hyperbola_parabola", "flat_disc", "tv_screen", "point", "halfplane"])
def test_cross_check_of_honest_backends(name):
    comparison = sp.cross_check(known(name), 0.2, 0.2)
    assert comparison.ok and len(comparison.rows) == 6, comparison
    assert all(row.oracle not in row.verified_by and row.engine not in row.verified_by for row in comparison.rows)


def test_cross_check_catches_a_faulty_oracle_from_an_entry_point(liar):
    rows = sp.cross_check(known("disc"), 0.1, oracles=[liar, "cvxopt"], engines=["qhull"]).rows
    assert [row.ok for row in rows] == [False, True] and "differ from the others" in rows[0].note
    assert rows[0].disagreement == pytest.approx(0.03, abs=1e-3)
    sp.save(known("disc"), "disc.json")
    assert main(["compare", "disc.json", "--oracles", liar]) == 1


def test_cross_check_catches_a_faulty_engine():
    class Lossy(sp.PolyhedronEngine):
        def enumerate(self, rows, interior=None):
            found = backend("engine", "qhull").enumerate(rows, interior)
            return sp.Generators(found.rays[1:], found.lines, found.incidence[1:])

    rows = sp.cross_check(known("ball"), 0.3, oracles=["spectral"], engines=[Lossy(), "qhull"]).rows
    assert [row.ok for row in rows] == [False, True] and rows[0].disagreement > 1e-3
