"""The package as a whole: its modules, its manual and its examples."""

import itertools
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from support import ROOT

import spectrapoly as sp
from spectrapoly import cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_import_loads_no_solver_sympy_or_plotting():
    loaded = subprocess.check_output([sys.executable, "-c", "import sys, spectrapoly; print(*sys.modules)"], text=True)
    heavy = {
        "cvxopt",
        "clarabel",
        "mosek",
        "picos",
        "cvxpy",
        "sympy",
        "matplotlib",
        "plotly",
        "cdd",
        "core",
        "adapters",
    }
    assert not heavy & {name.split(".")[0] for name in loaded.split()}


def test_every_package_is_listed_for_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {
        path.parent.relative_to(ROOT) for top in ("api", "core", "adapters") for path in (ROOT / top).rglob("*.py")
    }
    assert {".".join(("spectrapoly", *f.parts)).replace(".api", "") for f in folders} == set(listed)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_code_of_the_manual(page, capsys):
    """Python blocks run in order, and so do the lines of shell blocks that start with the command's name.

    A text block right after a Python block is its output. Its words must agree, but its figures vary with the platform.
    """
    text, names, printed = page.read_text(), {}, ""
    assert all((page.parent / link).exists() for link in re.findall(r"\]\((?!http)([^)#]+)", text))
    shutil.copytree(ROOT / "examples", "examples")
    for module in re.findall(
        r"^(?:import|from) (cvxpy|picos|distributed|sklearn|pypsa|linopy|pyomo|pandas|oemof)", text, re.MULTILINE
    ):
        pytest.importorskip(module)
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "text" and printed:
            assert re.findall("[a-z]{3,}", printed) == re.findall("[a-z]{3,}", code)
        printed = ""
        if language == "python":
            capsys.readouterr()
            exec(code, names)
            printed = capsys.readouterr().out
        elif language in ("json", "toml"):
            Path("set.json" if language == "json" else "example.toml").write_text(code)
            assert (
                sp.approximate(sp.read("set.json"), 0.5).converged
                if language == "json"
                else cli.main(["backends", "--config", "example.toml"]) == 0
            )
        elif language == "sh":
            for line in re.findall(r"^spectrapoly (.*)", code, re.MULTILINE):
                if ".html" in line:
                    pytest.importorskip("plotly")
                assert cli.main(shlex.split(line, comments=True)) == (3 if "--max-vertices" in line else 0), line


def example(name, monkeypatch):
    path = ROOT / "examples" / f"{name}.py"
    if "import cvxpy" in path.read_text():
        pytest.importorskip("cvxpy")
    monkeypatch.setattr(sys, "argv", [os.fspath(path)])
    return runpy.run_path(os.fspath(path))


def test_lyapunov_example(monkeypatch):
    names = example("lyapunov_region", monkeypatch)
    assert min(names["rates"]) >= names["DECAY"] and sp.verify(names["result"]).ok


def test_portfolio_example(monkeypatch):
    names = example("portfolio_front", monkeypatch)
    front = names["front"]
    assert front.converged and front.delta == 0 and front.outer.support([-1, 0, 0]) == pytest.approx(0.12)
    for point, weights in zip(front.front.points, front.front.values[names["weights"]], strict=True):
        names["weights"].value = np.maximum(weights, 0)
        assert [objective.value for objective in names["objectives"]] == pytest.approx(point, abs=1e-4)


def test_chsh_example_reaches_tsirelsons_bound(monkeypatch):
    names = example("chsh", monkeypatch)
    assert names["low"] <= 8**0.5 <= names["high"] <= names["low"] + 1e-3


def test_numerical_range_example(monkeypatch):
    names = example("numerical_range", monkeypatch)
    for d in np.random.default_rng(0).standard_normal((30, 3)):
        top = np.linalg.eigvalsh(np.tensordot(d, names["observables"], 1))[-1]
        assert names["result"].inner.support(d) - 1e-9 <= top <= names["result"].outer.support(d) + 1e-9


def test_mixed_integer_example_encloses_the_optimum(monkeypatch):
    """For given x0 and x1, the determinant's smaller root is the best x2."""
    names = example("mixed_integer", monkeypatch)
    feasible = itertools.product(range(-5, 6), range(-4, 5))
    best = max(names["c"] @ [a, b, (a * b - np.sqrt((30 - a * a) * (24 - b * b))) / 6] for a, b in feasible)
    assert -names["restricted"].fun <= best <= -names["relaxed"].fun <= best + 0.1


def test_paper_figures_example(monkeypatch):
    names = example("paper_figures", monkeypatch)
    assert len(names["figure"].axes) == 7 and Path("paper_figures.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("recipe", "pattern"),
    [
        ("Adding a cone", r'\bPower\b|\b(DUAL_)?POWER\b|PowCone|"power"|Exponential|EXPONENTIAL|"exponential"|ExpCone'),
        ("Adding a kind of set", r"trusted_party|(lift|\))\.function\b"),
    ],
)
def test_a_recipe_names_every_module_to_change(recipe, pattern):
    text = (ROOT / "docs" / "architecture.md").read_text().split(f"## {recipe}")[1].split("\n## ")[0]
    named = set(re.findall(r"`([\w/]+\.py)`", text))
    sources = [path for top in ("api", "core", "adapters") for path in (ROOT / top).rglob("*.py")]
    concerned = {path.relative_to(ROOT).as_posix() for path in sources if re.search(pattern, path.read_text())}
    assert concerned and not concerned - named and all((ROOT / name).exists() for name in named)
