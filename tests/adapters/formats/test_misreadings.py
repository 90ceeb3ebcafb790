"""Files that are easily misread. Each is read as it is meant, or refused by name."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io

import spectrapoly as sp


def read(name, text, encoding="utf-8", **options):
    Path(name).write_text(text, encoding=encoding)
    return sp.read(name, **options)


def first_range(convex):
    return (sp.approximate(convex.project([0]), 0).outer.support([[-1], [1]]) * [-1, 1]).tolist()


def mps(opening="", columns="", ending=""):
    """Wheat and rye share 9 acres and 6 tanks of water."""
    rows = "ROWS\n N profit\n N work\n L acres\n L water\n"
    entries = f"COLUMNS\n wheat profit 3 acres 1\n rye work 2 acres 1\n{columns}"
    return f"NAME farm\n{opening}{rows}{entries}RHS\n limits acres 9 water 6\n{ending}ENDATA\n"


def fixed_mps(ending):
    """One variable of at most 9, in the format that allows spaces in names."""
    rows = "ROWS\n N  profit\n L  my acres\n"
    entries = "COLUMNS\n    wheat     my acres  1\nRHS\n    limits    my acres  9\n"
    return f"NAME          farm\n{rows}{entries}{ending}ENDATA\n"


@pytest.mark.parametrize("name", ["name", "NAME", "RHS", "objsense", "bounds"])
def test_an_mps_column_may_be_called_like_a_section(name):
    convex = read("farm.mps", mps(columns=f" {name} acres 1\n oats acres 1\n"))
    assert convex.names == ("wheat", "rye", name, "oats")


def test_an_mps_column_in_two_pieces_is_one():
    convex = read("farm.mps", mps(columns=" wheat water 2\n"))
    assert convex.names == ("wheat", "rye") and first_range(convex) == [0, 3]


@pytest.mark.parametrize("opening", ["OBJSENSE MAXIMIZE\n", "OBJSENSE\n    MAX\n"])
def test_the_sense_of_an_mps_objective(opening):
    assert read("farm.mps", mps(opening)).sense == "max"


def test_an_mps_objective_that_is_chosen_by_name():
    assert read("farm.mps", mps("OBJNAME\n work\n")).objective.tolist() == [0, 2]


@pytest.mark.parametrize(("kind", "value", "ends"), [("BV", "", [0, 1]), ("UI", "5", [0, 5]), ("LI", "5", [5, 9])])
def test_integer_bounds_in_the_fixed_format(kind, value, ends):
    text = fixed_mps(f"BOUNDS\n {kind} first     wheat     {value}\n")
    assert first_range(read("farm.mps", text, relax=True)) == ends
    with pytest.raises(sp.InputError, match="wheat"):
        read("farm.mps", text)


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (mps(ending="BOUNDS\n UP first weat 2\n"), "weat"),
        (mps(ending="BOUNDS\n UP first rye 2\n UP other wheat 2\n"), "other"),
        (mps(columns=" oats acre 1\n"), "acre"),
        (mps(columns=" wheat acres 2\n"), "duplicate"),
        (mps().removesuffix("ENDATA\n"), "ENDATA"),
        (fixed_mps("QSECTION      my acres\n    wheat     wheat     1\n"), "quadratic"),
    ],
)
def test_a_faulty_mps_file_is_refused_by_name(text, named):
    with pytest.raises(sp.InputError, match=named):
        read("farm.mps", text)


def lp(rows, objective="x"):
    return f"Maximize\n {objective}\nSubject To\n {rows}\nEnd\n"


def test_an_lp_name_may_begin_like_a_number():
    assert first_range(read("plan.lp", lp("x + nanotubes = 3"))) == [0, 3]


def test_a_large_lp_cost_stays_finite():
    assert read("plan.lp", lp("x + y <= 1", "3e22 x + y")).objective.tolist() == [3e22, 1]


@pytest.mark.parametrize("rows", ["3 (x + y) <= 6", "x/2 + y <= 6", "x + 1 <= 7"])
def test_arithmetic_in_an_lp_file_is_refused(rows):
    with pytest.raises(sp.InputError):
        read("plan.lp", lp(rows, "x + y"))


@pytest.mark.parametrize(("encoding", "a", "b"), [("cp1253", "σίτος", "οίνος"), ("cp1251", "рожь", "овёс")])
def test_a_legacy_code_page_keeps_names_apart(encoding, a, b):
    assert read("plan.lp", lp(f"{a} + 2 {b} <= 4", f"{a} + {b}"), encoding).dimension == 2


@pytest.mark.parametrize(
    "opening", ["H-representation linearity 1 2", "H-representation\nlinearity: 1 2", "linearity 2 2,3"]
)
def test_linearity_in_an_ine_file_is_not_dropped(opening):
    convex = read("end.ine", f"{opening}\nbegin\n3 2 integer\n0 1\n4 -1\n8 -2\nend\n")
    assert first_range(convex) == [4, 4]


@pytest.mark.parametrize("text", [{"ctype": "UL"}, {"csense": "LE"}, {"sense": "<>"}, {"vtype": "CB"}])
def test_text_that_may_constrain_a_mat_file_is_refused(text):
    scipy.io.savemat("model.mat", {"A": np.eye(2), "b": [1.0, 2.0], **text})
    with pytest.raises(sp.InputError, match=next(iter(text))):
        sp.read("model.mat")


def test_harmless_text_in_a_mat_file_is_passed_over():
    scipy.io.savemat("model.mat", {"A": np.eye(2), "b": [1.0, 2.0], "ctype": "UU", "title": "Two limits"})
    assert first_range(sp.read("model.mat")) == [-np.inf, 1]
