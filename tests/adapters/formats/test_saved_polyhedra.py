"""A saved polyhedron comes back as one from `load`, and as a set from `read`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from law import law

import spectrapoly as sp
from spectrapoly import cli


def round_trip(item):
    sp.save(item, "saved.json")
    return sp.load("saved.json")


@law(40, 1000)
@given(st.integers(0, 2**32), st.integers(1, 4))
def test_any_polyhedron_comes_back(seed, n):
    """With few generators it is flat. Saving takes whichever description is at hand, or a sum's operands."""
    random = np.random.default_rng(seed)
    units = 10.0 ** random.integers(-6, 7, n) * random.uniform(1, 2, n)
    counts = {"vertices": random.integers(1, 6), "rays": random.choice([0, 0, 2]), "lines": random.choice([0, 0, 1])}
    p = sp.polyhedron(**{name: random.integers(-3, 4, (count, n)) * units for name, count in counts.items()})
    for item in (p, p + units, p + sp.box(0, units), p.convex_hull(sp.box(0, units))):
        back = round_trip(item)
        assert isinstance(back, sp.Polyhedron) and back.equals(item)


def test_names_and_volume_come_back_and_read_still_gives_a_set():
    back = round_trip(sp.box([-1, -2], [1, 2]).project({"a": 0, "b": 1}))
    assert back.names == ("a", "b") and back.volume() == pytest.approx(8)
    assert isinstance(convex := sp.read("saved.json"), sp.Spectrahedron | sp.Shadow) and convex.names == ("a", "b")
    assert len(round_trip(sp.box(None, [None, None])).lines) == 2


def test_a_large_description_is_not_converted():
    points = np.random.default_rng(0).normal(size=(300, 15))
    assert round_trip(sp.polyhedron(vertices=points)).support(points[:5]) == pytest.approx(
        (points[:5] @ points.T).max(axis=1)
    )
    assert round_trip(sp.box(0, np.ones(40))).equals(sp.box(0, np.ones(40)))


@pytest.mark.parametrize("certify", [False, True])
def test_the_polyhedron_of_a_result_comes_back(certify):
    outer = sp.approximate(sp.ellipsoid(np.eye(2)), 0.05, certify=certify).outer
    assert round_trip(outer).equals(outer)


def test_what_is_no_polyhedron_is_refused():
    with pytest.raises(sp.InputError, match="`read`"):
        round_trip(sp.ellipsoid(np.eye(2)))
    with pytest.raises(sp.EmptySetError):
        round_trip(sp.Spectrahedron.from_blocks([], inequalities=([[1], [-1]], [0, -1])))
    sp.save(sp.box(0, 1), "box.json")
    assert cli.main(["verify", "box.json"]) == 2
