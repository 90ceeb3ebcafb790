"""Certificates: what must be proved, and what must be refuted."""

import ast
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy
from families import PUBLISHED, known
from support import DEGENERATE, ROOT, SOLID, assert_guarantee, backend

import spectrapoly as sp
from spectrapoly.cli import main
from spectrapoly.core.evidence import checker
from spectrapoly.core.sets.convex import lift_of


def proved(convex, eps=0.2, delta=0.2, **options):
    result = sp.approximate(convex, eps, delta, certify=True, **options)
    sp.save(result, "result.json")
    report = sp.verify(sp.load("result.json"), exact=True)
    assert result.converged and report.ok and {report.eps.status, report.inner.status} == {"proved"}, report
    assert all(isinstance(x, Fraction) for array in vars(result.outer).values() for x in array.ravel())
    return result


@pytest.mark.parametrize("name", [*SOLID, *DEGENERATE, "tv_screen", "open_halfline", "quartic_epigraph"])
def test_known_sets_are_proved(name):
    assert_guarantee(proved(known(name)), name)


@pytest.mark.parametrize(("eps", "delta"), PUBLISHED)
def test_the_papers_nine_cells_are_proved(eps, delta):
    assert_guarantee(proved(known("hyperbola_parabola"), eps, delta), "hyperbola_parabola")


@pytest.mark.parametrize(("long", "short"), [(1e3, 1e-3), (1e2, 1e-5)])
def test_the_sharp_ends_of_a_thin_ellipse_survive_the_rounding(long, short):
    along, across = np.diag([1, -1]) / long, np.array([[0, 1], [1, 0]]) / short
    result = proved(sp.Spectrahedron([np.eye(2), along, across]), 0.01)
    assert long <= abs(result.outer.to_float().vertices[:, 0]).max() <= long + 0.01


def test_other_ways_to_a_certificate():
    assert_guarantee(proved(known("trough"), 0.5, method="truncation"), "trough")
    assert sp.verify(sp.refine(proved(known("disc")), eps=0.01), exact=True).ok
    assert sp.verify(sp.simplify(proved(known("hyperbola"))), exact=True).ok
    assert sp.verify(proved(known("paraboloid"), 0.5), exact=True, engine=backend("engine", "cdd-gmp")).ok


def test_bounded_shadow_with_unbounded_fibres():
    assert proved(known("disc").product(known("hyperbola")).project([0, 1])).outer.contains(["3/5", "4/5"])


def test_decimal_literals_and_floats_are_different_numbers():
    Path("tenth.json").write_text('{"matrices": [[[0.1, 0], [0, -0.1]], [[-1, 0], [0, 1]]]}')
    assert proved(sp.read("tenth.json")).outer.vertices.tolist() == [[Fraction(1, 10)]]
    binary = sp.Spectrahedron([np.diag([0.1, -0.1]), np.diag([-1, 1])])
    assert proved(binary).outer.vertices.tolist() == [[Fraction(0.1)]]


def test_fractions_in_a_hermitian_matrix_stay_exact():
    """The set is [0, 1], and rounding 1 + q would move its end by 1e-7."""
    q = Fraction(1, 10**9)
    segment = sp.Spectrahedron([[[1 + q, 1j], [-1j, 1]], [[-q, 0], [0, 0]]], inequalities=([[-1]], [0]))
    result = proved(segment, 1e-3)
    assert 1 <= result.outer.vertices.max() <= 1 + result.eps and result.witnesses.max() <= 1
    assert Fraction(10**9 + 1, 10**9) in lift_of(segment).blocks[0].value


@pytest.mark.parametrize(
    "rays", [[[1, 0, 0], [-1, 0, 0]], [[1, 2, 0], [-3, -6, 0]], [[1, 0, 0], [0, 1, 0], [-1, -1, 0]]]
)
def test_lines_made_of_added_rays_are_proved(rays):
    outer = proved(known("ball").add_cone(rays)).outer
    assert len(outer.lines) == len(rays) - 1 and not len(outer.rays) and not (outer.A @ np.array(rays).T).any()
    assert 1 <= outer.support([0, 0, 1]) <= 1.2


def test_a_parabola_far_out_is_proved():
    parabola = [[[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]]
    outer = proved(sp.Spectrahedron(parabola, inequalities=([[-1, 0]], [-(10**7)])), 1e7).outer
    assert outer.contains([[x, x * x] for x in (10**7, 10**7 + 1, 10**9)]).all()
    assert not outer.contains([10**7, 10**14 - 2 * 10**7])


def interval_report(end, vertex, eps, **changes):
    """The exact check of a file that approximates [0, end] by [0, vertex]."""
    evidence = {"duals": [[[0, 0, 1]], [[1, 1, 1]]], "witnesses": [[0], [end]]}
    data = json.loads((ROOT / "tests" / "saved" / "v1-certified.json").read_text()) | {
        "eps": eps,
        "delta": 0,
        "requested": {"eps": 1, "delta": 0.1},
        "set": {"matrices": [[[0, 0], [0, end]], [[1, 0], [0, -1]]]},
        "outer": {"vertices": [[0], [vertex]], "rays": [], "lines": [], "A": [[-1], [1]], "b": [0, vertex]},
        "witnesses": [[0], [end]],
        "directions": [],
        "certificate": evidence | {key: [] for key in ("faces", "line_lifts", "directions", "covers")},
    }
    Path("interval.json").write_text(json.dumps(data | changes))
    sp.save(sp.load("interval.json"), "again.json")
    report = sp.verify(sp.load("interval.json"), exact=True)
    assert report == sp.verify(sp.load("again.json"), exact=True)
    return report


@pytest.mark.parametrize(
    ("vertex", "eps", "status"),
    [
        ("1.1", 0.1, "proved"),
        ("1.100000000000000005", 0.1, "refuted"),  # the double next to 0.1 is larger than it
        ("1.3", 0.3, "proved"),  # and the one next to 0.3 is smaller
        ("4/3", "1/3", "proved"),
        ("1.1", "0.09999999999999999999", "refuted"),
    ],
)
def test_the_eps_of_a_file_is_proved_as_it_stands(vertex, eps, status):
    assert interval_report(1, vertex, eps).eps.status == status


def test_the_polyhedron_of_a_file_is_proved_as_it_stands():
    assert interval_report(10**20, 10**20 - 8000, 0, rational=False).containment.status == "refuted"
    assert interval_report(10**20 + 1, 10**20 + 1, 0, rational=False).ok


def test_an_inner_polyhedron_is_proved_only_if_it_is_that_of_the_certificate():
    assert interval_report(1, 1, 0).inner.status == "proved"
    assert interval_report(1, 1, 0, witnesses=[[0.25], [0.5]]).inner.status == "holds"
    assert interval_report(1, 1, 0, witnesses=[[-5], [7]]).inner.status == "refuted"
    assert interval_report(1, 1, 0, directions=[[1]]).inner.status == "refuted"


def test_the_report_names_the_bound_and_the_request_that_it_misses():
    report = interval_report(1, 1000, 999, converged=True, requested={"eps": 1e-9, "delta": 0.1})
    assert report.ok and "eps = 999" in report.eps.detail and "misses the request of 1e-09" in report.eps.detail


def test_irrational_recession_direction_is_not_provable():
    """Far out, the first block says y ≥ √2 |x|, and the second √2 x ≥ |y|."""
    ray = sp.Spectrahedron.from_blocks(
        [[[[1, 0], [0, 1]], [[0, 2], [2, 0]], [[1, 0], [0, 2]]], [np.eye(2), [[2, 0], [0, 1]], [[0, 1], [1, 0]]]]
    )
    result = sp.approximate(ray, 0.2, 0.2, certify=True)
    report = sp.verify(result, exact=True)
    assert (report.containment.status, report.eps.status, report.delta.status) == ("proved", "proved", "not provable")
    assert not report.ok and "rational directions" in report.delta.detail and sp.verify(result).ok
    sp.save(result, "result.json")
    assert main(["verify", "result.json", "--exact"]) == 4


def test_result_without_certificate_is_not_provable():
    assert sp.verify(sp.approximate(known("disc"), 0.1), exact=True).containment.status == "not provable"


def nudge(row, place, by="1/1000000000000"):
    row[place] = str(Fraction(str(row[place])) + Fraction(by))


def drop_vertex(data):
    del data["outer"]["vertices"][0], data["certificate"]["witnesses"][0]


def drop_facet(data):
    del data["outer"]["A"][0], data["outer"]["b"][0], data["certificate"]["duals"][0]


def make_dual_indefinite(data):
    """The pencil has no such entry, so the dual still gives the right inequality."""
    data["certificate"]["duals"][0].append([0, 50, 1])


MUTATIONS = {
    "moved vertex": (lambda d: nudge(d["outer"]["vertices"][0], 0), "description"),
    "dropped vertex": (drop_vertex, "description"),
    "dropped facet": (drop_facet, "description"),
    "dropped ray": (lambda d: d["outer"]["rays"].pop(), "description"),
    "tightened facet": (lambda d: nudge(d["outer"]["b"], 0, "-1/1000"), "containment"),
    "changed matrix entry": (lambda d: nudge(d["set"]["matrices"][1][0], 0), "containment"),
    "indefinite dual": (make_dual_indefinite, "containment"),
    "false face": (lambda d: d["certificate"]["faces"].append([[0, 0, 1]]), "containment"),
    "infeasible witness": (lambda d: d["certificate"]["witnesses"].__setitem__(0, d["outer"]["vertices"][0]), "eps"),
    "lowered eps": (lambda d: d.update(eps=0.999 * d["eps"]), "eps"),
    "lowered delta": (lambda d: d.update(delta=0.999 * d["delta"]), "delta"),
    "false direction": (lambda d: d["certificate"]["directions"].__setitem__(0, d["outer"]["rays"][0]), "delta"),
    "dropped covers": (lambda d: d["certificate"]["covers"].clear(), "delta"),
}


@pytest.mark.parametrize("name", ["hyperbola_parabola", "paraboloid"])
@pytest.mark.parametrize("mutation", MUTATIONS)
def test_mutations_are_refuted(name, mutation, capsys):
    proved(known(name), 0.5)
    data, (mutate, part) = json.loads(Path("result.json").read_text()), MUTATIONS[mutation]
    mutate(data)
    Path("result.json").write_text(json.dumps(data))
    assert main(["verify", "result.json", "--exact", "--json"]) == 1
    assert json.loads(capsys.readouterr().out)[part]["status"] == "refuted"


@pytest.mark.parametrize("seed", range(30))
def test_ldl_agrees_with_sympy(seed):
    rng = np.random.default_rng(seed)
    factor = rng.integers(-1, 2, (4, rng.integers(1, 4)))
    matrix = factor @ factor.T - np.diag(rng.random(4) < 0.15)
    entries = {(i, j): Fraction(int(matrix[i, j])) for i in range(4) for j in range(i, 4) if matrix[i, j]}
    assert checker.is_semidefinite(entries) == sympy.Matrix(matrix).is_positive_semidefinite


def test_checker_has_no_float():
    for node in ast.walk(ast.parse(Path(checker.__file__).read_text())):
        assert not isinstance(getattr(node, "value", None), float) and getattr(node, "id", "") != "float"
