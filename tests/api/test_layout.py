"""The rules of docs/architecture.md that import-linter cannot hold."""

import ast
import dataclasses
import inspect
import re
from pathlib import Path

import pytest

import spectrapoly as sp
from spectrapoly.options import Options, Settings

ROOT = Path(__file__).parents[2]
API = sorted((ROOT / "api").glob("*.py"))


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def private_names_of_others(tree):
    """Those that a module imports, reads off an object other than `self`, or passes as keywords."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names if is_private(alias.name))
        elif isinstance(node, ast.Attribute) and is_private(node.attr):
            if not (isinstance(node.value, ast.Name) and node.value.id == "self"):
                yield node.attr
        elif isinstance(node, ast.keyword) and is_private(node.arg or ""):
            yield node.arg


def test_private_names_are_found():
    source = "from core import _a\nresult._b, self._own, replace(result, _c=1)"
    assert sorted(private_names_of_others(ast.parse(source))) == ["_a", "_b", "_c"]


@pytest.mark.parametrize("path", API, ids=lambda path: path.name)
def test_the_api_uses_no_private_name_of_the_core(path):
    assert not list(private_names_of_others(ast.parse(path.read_text())))


@pytest.mark.parametrize("path", API, ids=lambda path: path.name)
def test_no_attribute_is_set_at_import(path):
    assignments = [node for node in ast.parse(path.read_text()).body if isinstance(node, ast.Assign)]
    assert not [target for node in assignments for target in node.targets if isinstance(target, ast.Attribute)]


def public_functions():
    for item in map(vars(sp).get, sp.__all__):
        if inspect.isfunction(item):
            yield item
        elif inspect.isclass(item):
            yield from (method for name, method in inspect.getmembers(item, inspect.isfunction) if name[0] != "_")


def test_every_public_function_has_typed_options():
    parameters = [p for function in public_functions() for p in inspect.signature(function).parameters.values()]
    annotations = {p.annotation for p in parameters if p.kind == p.VAR_KEYWORD}
    assert annotations == {"Unpack[Options]", "Unpack[SolverOptions]"}


def test_approximate_and_the_settings_have_every_option():
    keywords = {p.name for p in inspect.signature(sp.approximate).parameters.values() if p.kind == p.KEYWORD_ONLY}
    assert keywords - {"scale"} == set(Options.__annotations__)
    assert {field.name for field in dataclasses.fields(Settings)} - {"backend_options"} == keywords - {
        "scale",
        "config",
    }


def test_a_misspelt_option_gets_the_nearest():
    with pytest.raises(sp.InputError, match="did you mean 'time_limit'"):
        sp.pareto_front(sp.ellipsoid([[1, 0], [0, 1]]), timelimit=1)


def test_the_architecture_names_only_files_that_exist():
    text = (ROOT / "docs" / "architecture.md").read_text()
    sources = [path.as_posix() for top in ("api", "core", "adapters", "tests") for path in (ROOT / top).rglob("*.py")]
    named = set(re.findall(r"`([\w/]+\.py)`", text))
    assert named and not [name for name in named if not any(source.endswith(f"/{name}") for source in sources)]
