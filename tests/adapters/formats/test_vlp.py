"""Bensolve's format, on programmes whose images are known."""

from pathlib import Path

import numpy as np
import pytest
from support import same_rows

import spectrapoly as sp
from spectrapoly import cli

# The triangle with the corners (0, 0), (4, 0) and (0, 2). The third column has no line j, so it is fixed at 0.
TRIANGLE = """c a comment
p vlp {sense} 2 3 3 2 3 {cone}
a 1 1 1
a 1 2 2
a 2 3 1
o 1 1 1
o 2 2 1
o 2 3 -5
i 1 u 4
j 1 l 0
j 2 d 0 7
{lines}e
"""


def written(sense="max", cone="", lines="", change=("", "")):
    Path("model.vlp").write_text(TRIANGLE.format(sense=sense, cone=cone, lines=lines).replace(*change))
    return "model.vlp"


@pytest.mark.parametrize(
    ("arguments", "points"),
    [
        (("max",), [[0, 2], [4, 0]]),
        (("min",), [[0, 0]]),
        (("max", "cone 2 3", "k 1 1 1\nk 2 1 -1\nk 2 2 1\nk 1 0 1\n"), [[4, 0]]),
        (("max", "dualcone 2 3", "k 1 1 1\nk 1 2 1\nk 2 2 1\n"), [[4, 0]]),
    ],
)
def test_senses_and_cones(arguments, points):
    assert cli.main(["front", written(*arguments), "--eps", "0", "-o", "front.json"]) == 0
    front = sp.load("front.json").front
    assert same_rows(front.points, points) and same_rows(front.values["x"][:, :2], points)


def test_as_a_set_it_is_the_image_with_all_that_is_worse():
    outer = sp.approximate(sp.read(written()), 0).outer
    assert same_rows(outer.vertices, [[0, 2], [4, 0]]) and same_rows(outer.rays, -np.eye(2))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("\ne\n", "\n"), "ends before"),
        (("a 2 3 1\n", ""), "announces 3 lines a"),
        (("a 2 3 1", "a 1 1 1"), "line 5: this entry has been given already"),
        (("a 2 3 1", "a 2 4 1"), "from 1 to 3"),
        (("i 1 u 4", "i 1 u 4,5"), "not a finite number"),
        (("i 1 u 4", "i 1 d 4"), "expected an index"),
        (("i 1 u 4", "x 1 4"), "not read"),
        (("\ne\n", "\ne\ni 2 l 1\n"), "only comments"),
        (("2 3 3 2 3", "2 3000000000 3 2 3"), "beyond the limit"),
    ],
)
def test_damage_is_named(change, message):
    with pytest.raises(sp.InputError, match=message):
        sp.read(written(change=change))
