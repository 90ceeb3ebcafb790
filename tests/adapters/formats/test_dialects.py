"""Where the tools that write MPS and LP files differ: a file means what its writer meant, or is refused by cause."""

from pathlib import Path

import numpy as np
import pytest
from support import same_rows

import spectrapoly as sp
from spectrapoly import cli

GUROBI = "\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"
PULP = "\\* plan *\\\n"
GLPK = "* Problem:    plan\n* Non-zeros:  2\n* Format:     Free MPS\n*\n"


def read(name, text, **options):
    Path(name).write_text(text)
    return sp.read(name, **options)


def ends(convex, term):
    return (convex.project([term]).support([[-1], [1]]) * [-1, 1]).tolist()


def mps(bounds="", head="", column=" oats gain 2 land 1\n", sides=""):
    """Oats take between -6 and 7 acres."""
    rows = "ROWS\n N gain\n L land\n"
    return f"{head}NAME\n{rows}COLUMNS\n{column}RHS\n r land 7 {sides}\nRANGES\n r land 13\nBOUNDS\n{bounds}ENDATA\n"


MARKED = " m 'MARKER' 'INTORG'\n oats gain 2 land 1\n m 'MARKER' 'INTEND'\n"


@pytest.mark.parametrize(
    ("head", "sense"), [("*SENSE:Maximize\n", "max"), ("*SENSE:Minimize\n", "min"), ("* makes sense: max\n", "min")]
)
def test_the_sense_in_a_comment_of_pulp(head, sense):
    assert read("m.mps", mps(head=head)).sense == sense


@pytest.mark.parametrize(("head", "constant"), [("", -5), (GLPK, 5)])
def test_the_sign_of_the_objectives_constant(head, constant):
    assert ends(read("m.mps", mps(head=head, sides="gain 5")), "objective") == pytest.approx([constant, constant + 14])


@pytest.mark.parametrize(
    ("bounds", "expected"),
    [
        ("", [0, 1]),
        (" LO b oats 0\n", [0, 7]),
        (" LI b oats -10E20\n UI b oats 10E20\n", [-6, 7]),
        (" FX b oats 1\n BV b oats\n", [1, 1]),
        (" MI b oats\n UP b oats -2 $ sold\n", [-6, -2]),
    ],
)
def test_the_bounds_of_an_integer_column(bounds, expected):
    assert ends(read("m.mps", mps(bounds, column=MARKED), integer_hull=True), "oats") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("bounds", "cause"),
    [
        (" UP b oats -2\n", "negative upper bound"),
        (" UP b oats 2\n UP b oats 3\n", "duplicate"),
        (" LO b oats 1e30\n", "oats"),
    ],
)
def test_bounds_on_which_solvers_disagree_are_refused(bounds, cause):
    with pytest.raises(sp.InputError, match=cause):
        read("m.mps", mps(bounds))


def test_a_dollar_starts_a_comment_but_not_within_the_name_of_a_row():
    assert read("m.mps", mps(column=" oats gain 2 land 1\n idle land 0 $ empty column\n")).names == ("oats", "idle")
    assert ends(read("m.mps", mps().replace("land", "$land")), "oats") == pytest.approx([0, 7])


def test_a_tiny_coefficient_is_data():
    convex = read("m.lp", "max\n x\nst\n 1e-14 x + y <= 1\nend\n")
    assert convex.support([1, 0]) == pytest.approx(1e14)


MOP = """NAME
OBJSENSE MAX
ROWS
 N cakes
 N loaves
 L flour
COLUMNS
 m 'MARKER' 'INTORG'
 c cakes 1 flour 2
 l loaves 1 flour 3
 m 'MARKER' 'INTEND'
RHS
 r flour 7 loaves -10
BOUNDS
 PL b c
 PL b l
ENDATA
"""


def test_every_free_row_of_a_mop_file_is_an_objective():
    front = sp.pareto_front(read("m.mop", MOP, integer_hull=True), eps=0).front
    assert front.names == ("cakes", "loaves") and same_rows(front.points, [[3, 10], [2, 11], [0, 12]])
    assert np.array_equal(front.values["c"], front.points[:, 0])
    assert cli.main(["front", "m.mop", "--relax", "--eps", "0", "-o", "r.json"]) == 0
    assert same_rows(sp.load("r.json").front.points, [[3.5, 10], [0, 10 + 7 / 3]])
    with pytest.raises(sp.InputError, match="integer_hull"):
        sp.read("m.mop")


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_several_objectives_of_gurobi_leave_the_set_without_one(suffix):
    gurobipy = pytest.importorskip("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        x = model.addVars(2, name="x")
        model.addConstr(x[0] + 2 * x[1] >= 4)
        for i in x:
            model.setObjectiveN(x[i] + 0, i)
        model.write(f"m.{suffix}")
    convex = sp.read(f"m.{suffix}")
    assert convex.objective is None and convex.support([-1, -1]) == pytest.approx(-2)
    if suffix == "mps":
        assert same_rows(
            sp.pareto_front(read("m.mop", Path("m.mps").read_text()), eps=0).front.points, [[0, 2], [4, 0]]
        )


@pytest.mark.parametrize("name", ["in-out", "2x", "p[0,a]", "a+b", "end"])
def test_a_name_of_gurobi_ends_at_a_space(name):
    convex = read("m.lp", f"{GUROBI}Minimize\n  {name}\nSubject To\n c: 2 {name} - y = 4\nBounds\n y <= 2\nEnd\n")
    assert convex.names == (name, "y") and ends(convex, 0) == pytest.approx([2, 3])


def test_arithmetic_needs_no_spaces_in_a_file_that_no_tool_has_marked():
    convex = read("m.lp", "max\n 2x+3y\nst\n x-y <= 1\n-4<=-x-2y<=0\nend\n")
    assert convex.objective.tolist() == [2, 3] and ends(convex, "x") == pytest.approx([0, 2])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("min\n in-out\nst\n in-out + y <= 4\nend", "in-out is one name for Gurobi"),
        (f"{PULP}Minimize\nOBJ: 2x + x\nSubject To\nc: 2x + x <= 4\nEnd", "2x may be a name"),
        ("min\nbin\nst\nbin + x <= 4\ngeneral\nbin\nx\nend", "bin may be a variable"),
        ("min\n x\nst\n x <= 4\nBounds:\n x >= -1\nend", "may begin a section"),
        ("min\n x\nst\n" + " y + y <= 9\n" * 30 + " c: x + 5 <= 7\nend", "constant on the left"),
        ("min\n x\nst\n x <= 2 y\n + z <= 3\nend", "a new line"),
        ("min\n x\nst\n c: b = 1 -> x <= 3\nbinary\n b\nend", "indicator"),
        ("min\n x\nst\n x <= 4\n", "End is missing"),
    ],
)
def test_an_lp_file_in_doubt_is_refused_by_cause(text, cause):
    with pytest.raises(sp.InputError, match=cause):
        read("m.lp", text, relax=True)


@pytest.mark.parametrize(("head", "indent"), [("", " "), (PULP, "")])
def test_an_integer_variable_may_be_called_like_a_section(head, indent):
    text = f"{head}Minimize\n x\nSubject To\n c: x + 2 bin <= 5\nGenerals\n{indent}bin\n{indent}x\nEnd\n"
    hull = read("m.lp", text, integer_hull=True)
    assert ends(hull, "x") + ends(hull, "bin") == pytest.approx([0, 5, 0, 2])


@pytest.mark.parametrize(("bound", "expected"), [("-3 <= x <= 5", [0, 1]), ("x free", [0, 1]), ("x = 1", [1, 1])])
def test_a_binary_variable_keeps_only_its_narrower_bounds(bound, expected):
    hull = read("m.lp", f"min\n x\nst\n x <= 9\nbounds\n {bound}\nbinary\n x\nend\n", integer_hull=True)
    assert ends(hull, "x") == pytest.approx(expected)


def test_the_representation_may_follow_the_title_of_an_ine_file():
    assert ends(read("m.ine", "two points V-representation\nbegin\n2 2 integer\n1 4\n1 6\nend\n"), 0) == pytest.approx(
        [4, 6]
    )


def test_words_may_follow_the_last_letter_of_a_vlp_file():
    assert ends(read("m.vlp", "p vlp min 0 1 0 1 1\no 1 1 1\nj 1 l 3\ne that is all\n"), 0) == pytest.approx(
        [3, np.inf]
    )
