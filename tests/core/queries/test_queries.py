"""The support of a set, and distances from it, against closed forms."""

import pickle

import numpy as np
import pytest
from families import known
from support import same_rows

import spectrapoly as sp


def test_queries_on_unbounded_sets():
    hyperbola, bowl = known("hyperbola"), known("paraboloid")
    assert hyperbola.support([[-1, -4], [-1, 0], [1e-3, -1], [0, 0]]) == pytest.approx([-4, 0, np.inf, 0], abs=1e-5)
    assert bowl.support([[2, 0, -1], [1, 0, 0]]) == pytest.approx([1, np.inf], abs=1e-6)
    assert hyperbola.distance([[0, 0], [5, 5]]) == pytest.approx([2**0.5, 0], abs=1e-6)
    assert hyperbola.contains([[1, 1], [1, 0.999], [1e3, 1]]).tolist() == [True, False, True]
    assert hyperbola.contains([0, 0], 1.5) and known("cylinder").support([1, 0, 0]) == np.inf
    assert same_rows(sp.enclose(hyperbola).A, -np.eye(2)) and len(sp.enclose(known("ball"), "octagon").b) == 18
    with pytest.raises(sp.EmptySetError):
        known("empty").support(np.ones(known("empty").dimension))
    assert pickle.loads(pickle.dumps(hyperbola)).contains([2, 2])


@pytest.mark.parametrize("units", [1e-7, 1, 1e7])
@pytest.mark.parametrize("kind", ["pencil", "cone", "function", "linear"])
def test_distances_for_every_kind_of_set(kind, units):
    points = np.array([[3.0, 4.0], [0.3, -0.2], [0, -1.001]])
    convex = {
        "pencil": known("disc"),
        "cone": sp.ellipsoid(np.eye(2)),
        "function": sp.from_support(lambda d: d, 2),
        "linear": known("triangle")
        .image([[0, 0], [0, 0]])
        .minkowski_sum(sp.polyhedron(A=np.vstack([np.eye(2), -np.eye(2)]), b=np.ones(4))),
    }[kind].image(units * np.eye(2))
    expected = [13**0.5 if kind == "linear" else 4, 0, 0.001]
    assert convex.distance(units * points) / units == pytest.approx(expected, abs=1e-5)
    assert convex.contains(units * points).tolist() == [False, True, False]


def test_one_set_up_serves_many_calls(monkeypatch):
    from spectrapoly.core.strategies.reduced import ReducedStrategy

    convex = known("tv_screen")
    convex.support([1, 0])
    monkeypatch.setattr(ReducedStrategy, "reduced", None)
    assert convex.support([1, 1]) == pytest.approx(2**0.75) and convex.contains([0.8, 0.8])
