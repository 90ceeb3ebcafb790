"""The reference: it has every public name, it agrees with the code, and its examples run."""

import doctest
import inspect
import re

import numpy as np
import pytest
import reference

import spectrapoly as sp

ENTRIES = reference.entries()
CLASSES = {name: item for name, item in ENTRIES.items() if inspect.isclass(item)}
FUNCTIONS = {name: item for name, item in ENTRIES.items() if name not in CLASSES} | {
    f"{name}.{own}": method for name, cls in CLASSES.items() for own, method in reference.methods_of(cls).items()
}
CONSTRUCTORS = {"Spectrahedron": sp.Spectrahedron, "Study": sp.Study}
WITH_EXAMPLES = FUNCTIONS | {name: cls for name, cls in CLASSES.items() if ">>>" in inspect.getdoc(cls)}


def test_it_has_every_public_name():
    public = {*sp.__all__, *(f"measures.{name}" for name in sp.measures.__all__)} - {"measures", "__version__"}
    assert {*ENTRIES, *reference.BACKEND_NAMES} == public


def test_the_page_is_what_the_code_gives():
    assert reference.PAGE.read_text() == reference.page(), "run `sh scripts/docs`"


@pytest.mark.parametrize("name", FUNCTIONS | CONSTRUCTORS)
def test_a_docstring_has_the_parameters_of_the_signature_and_no_others(name):
    item = (FUNCTIONS | CONSTRUCTORS)[name]
    text, signature = inspect.getdoc(item), inspect.signature(item)
    section = re.search(r"^Parameters\n-+\n(.*?)(?=^\w+\n-+$|\Z)", text, re.MULTILINE | re.DOTALL)
    heads = re.findall(r"^([^\s:][^:\n]*?)(?: :.*)?$", section[1] if section else "", re.MULTILINE)
    documented = {word.strip(" *") for head in heads for word in head.split(",")}
    assert documented == signature.parameters.keys() - {"self"}
    assert signature.return_annotation == "None" or "\nReturns\n" in text


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_an_example_runs_and_prints_what_it_shows(name):
    text = inspect.getdoc(WITH_EXAMPLES[name])
    for library in ("cvxpy", "picos", "cdd", "linopy", "pyomo", "pandas"):
        if library in text.split("Examples")[1]:
            pytest.importorskip(library)
    example = doctest.DocTestParser().get_doctest(text, {"np": np, "sp": sp}, name, None, 0)
    results = doctest.DocTestRunner().run(example)
    assert results.attempted and not results.failed
