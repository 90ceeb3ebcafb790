"""The polygons that are drawn of a region, against those of balls and boxes in closed form."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import spectrapoly as sp
from spectrapoly.cli import main
from spectrapoly.core.polyhedra.polyhedron import Polyhedron
from spectrapoly.core.regions.region import Region

ANGLES = np.linspace(0, 2 * np.pi, 360, endpoint=False)
DIRECTIONS = np.c_[np.cos(ANGLES), np.sin(ANGLES)]
UNITS = np.array([1e-4, 1.0, 1e3, 1e8])


def box(low, high, names=None):
    corners, axes = np.array(list(itertools.product(*zip(low, high, strict=True))), dtype=float), np.eye(len(low))
    rows = np.vstack([axes, -axes]), np.r_[high, -np.array(low)].astype(float)
    return Region([corners], rows, np.ones(len(low)), names)


def ball(k, eps, **options):
    return sp.approximate(sp.from_support(lambda direction: direction, k), eps, **options)


def drawn(ax, part):
    return [patch.get_xy() for patch in ax.patches if patch.get_gid() == part]


def supports(corners):
    return (DIRECTIONS @ corners.T).max(axis=1)


def ends(corners):
    return np.c_[corners.min(axis=0), corners.max(axis=0)]


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def title_of(figure):
    return " ".join(figure.get_suptitle().split())


@pytest.fixture
def no_vertices(monkeypatch):
    """From the call on, it is a fault to touch the vertices of any polyhedron."""
    refusal = property(lambda _: pytest.fail("vertices were listed"))
    return lambda: monkeypatch.setattr(Polyhedron, "vertices", refusal, raising=False)


@pytest.mark.parametrize("error", ["vertices", "pairs"])
def test_each_pair_of_an_ellipsoid_has_its_ellipse_between_the_polygons(error, no_vertices):
    shape = np.eye(4) + 0.3 * np.random.default_rng(0).standard_normal((4, 4))
    result = sp.approximate(sp.ellipsoid(UNITS[:, None] * shape), 0.2, scale=UNITS, error=error)
    assert result.region.dimension == 4
    no_vertices()
    axes = sp.plot(result, path="pairs.png")
    for pair in map(list, itertools.combinations(range(4), 2)):
        ax, true = axes[pair[1] - 1, pair[0]], np.linalg.norm(DIRECTIONS @ shape[pair], axis=1)
        sure, possible = (supports(drawn(ax, part)[0] / UNITS[pair]) for part in ("sure", "possible"))
        assert (sure <= true + 1e-6).all() and (true <= possible + 1e-6).all()
        exact = result.region.support(DIRECTIONS[::9] @ (np.eye(4) / UNITS)[pair])
        assert sure[::9] == pytest.approx(exact.lower, abs=0.008)
        assert possible[::9] == pytest.approx(exact.upper, abs=0.008)
        assert np.ptp(ax.get_xlim()) / UNITS[pair[0]] < 1.5 * 2 * true[0]
    assert legend_of(ax.figure) == ["sure", "possible"] and "in every pair of coordinates" in title_of(ax.figure)


def test_scenarios_are_matched_by_name_and_their_centre_is_marked():
    first, second = box([0, 0, 0], [4, 20, 600], ("a", "b", "c")), box([200, 2, 10], [900, 9, 30], ("c", "a", "b"))
    both = first.intersection(second)
    axes = sp.plot([first, second, both], label=["dry", "wet", "both"], mark=both.centre(), path="years.svg")
    expected = [[[0, 4], [0, 600]], [[2, 9], [200, 900]], [[2, 4], [200, 600]]]
    for part in ("sure", "possible"):
        assert np.array([ends(corners) for corners in drawn(axes[1, 0], part)]) == pytest.approx(
            np.array(expected), abs=1e-6
        )
    assert axes[1, 0].lines[-1].get_xydata()[0] == pytest.approx(both.centre().point[[0, 2]])
    assert legend_of(axes[0, 0].figure) == ["dry", "wet", "both", "sure", "possible", "centre"]
    with pytest.raises(sp.InputError, match="not the same names"):
        sp.plot([first, box([0] * 3, [1] * 3, ("b", "a", "d"))], path="years.svg")


@pytest.mark.parametrize("path", ["none.png", "none.html"])
@pytest.mark.parametrize("coordinates", [[0], [0, 1], None])
def test_an_intersection_that_is_empty_or_has_no_sure_part_says_so(path, coordinates):
    if path.endswith("html"):
        pytest.importorskip("plotly")
    cube = box([0] * 3, [1] * 3)
    vague = Region(
        [np.full((1, 3), 2.0)], (np.vstack([np.eye(3), -np.eye(3)]), np.r_[2, 2, 2, 0, 0, 0.0]), np.ones(3), None
    )
    for other, words in ((box([2] * 3, [3] * 3), "no point in common"), (vague, "no point is sure")):
        shown = sp.plot(cube.intersection(other), coordinates=coordinates, path=path)
        if path.endswith("html"):
            title = shown.layout.title.text
        else:
            title = shown.get_title() if coordinates else title_of(shown[0, 0].figure)
        assert words in " ".join(title.split())


def test_balls_that_are_apart_are_drawn_with_their_empty_intersection():
    near = sp.approximate(sp.ellipsoid(np.diag([1.0, 2, 3, 1])), 0.5, error="typical")
    far = sp.approximate(sp.ellipsoid(np.eye(4)).image(np.eye(4), [4, 0, 0, 0]), 0.2, error="pairs")
    axes = sp.plot([near, far, near.region.intersection(far.region)], label=["near", "far", "both"], path="apart.png")
    assert legend_of(axes[0, 0].figure)[:3] == ["near", "far", "both (empty)"] and len(drawn(axes[0, 0], "sure")) == 2


def test_the_title_of_an_intersection_has_the_distance_of_its_polygons():
    axes = np.vstack([np.eye(2), -np.eye(2)])
    diamond_in_square = Region([axes], (axes, np.ones(4)), np.ones(2), None)
    ax = sp.plot(diamond_in_square.intersection(box([-2, -2], [2, 2])), path="gap.png")
    assert "accurate to 0.71 " in " ".join(ax.get_title().split())  # from (1, 1) to the diamond


def test_the_title_of_a_scaled_intersection_has_a_share_of_the_axes():
    axes = np.vstack([np.eye(2), -np.eye(2)])
    diamond_in_square = Region([10 * axes], (axes, np.full(4, 10.0)), np.full(2, 10.0), None)
    both = diamond_in_square.intersection(box([-20, -20], [20, 20]))
    ax = sp.plot(both, window=[[-20, 20], [-20, 20]], path="gap.png")
    assert "accurate to 18% of each axis" in " ".join(ax.get_title().split())  # 7.1 of 40


def test_a_flat_set_is_a_thick_line_in_a_window_of_its_own_size():
    axes = sp.plot(box([0, 5e6, 0, 0], [1e-3, 5e6, 0, 1e9]), path="flat.png")
    assert axes[0, 0].get_ylim() == pytest.approx((4.7e6, 5.3e6)) and axes[1, 0].get_ylim() == pytest.approx((-1, 1))
    assert axes[0, 0].get_xlim() == pytest.approx((-6e-5, 1.06e-3))
    assert ends(axes[0, 0].lines[-1].get_xydata()) == pytest.approx(np.array([[0, 1e-3], [5e6, 5e6]]))
    assert axes[1, 1].lines[-1].get_marker() == "o" and not axes[2, 0].lines


def test_some_of_many_coordinates_with_the_typical_error(no_vertices):
    result = ball(14, 1.5, error="typical")
    assert result.region.dimension == 14
    no_vertices()
    with pytest.raises(sp.InputError, match="choose some, as in coordinates="):
        sp.plot(result, path="all.png")
    line = sp.plot(result, coordinates=[13], path="one.png")
    assert [text.get_text() for text in line.get_yticklabels()] == ["sure", "possible"]
    assert line.lines[0].get_xdata() == pytest.approx([-1, 1], abs=1e-6)
    plane = sp.plot(result, Figure().add_subplot(), coordinates=[13, 2])
    matrix = sp.plot(result, coordinates=[13, 2, 5], path="three.svg")
    assert all("statistical" in title for title in (line.get_title(), plane.get_title(), title_of(matrix[0, 0].figure)))


def test_a_page_has_both_parts_of_each_pair():
    pytest.importorskip("plotly")
    region = box([0, 0, 0], [1, 2, 3])
    figure = sp.plot(region, mark=region.centre(), path="page.html")
    assert [trace.name for trace in figure.data if trace.showlegend] == ["possible", "sure", "centre"]
    sizes = {(trace.xaxis, trace.yaxis): (max(trace.x), max(trace.y)) for trace in figure.data if trace.name == "sure"}
    assert sizes == {("x", "y"): (1, 2), ("x", "y2"): (1, 3), ("x2", "y2"): (2, 3)}


def test_a_region_shares_a_matrix_with_a_polyhedron_and_an_unbounded_result():
    cone = sp.approximate(
        sp.enclose(sp.ellipsoid(np.eye(3))).minkowski_sum(sp.ellipsoid(np.eye(3))).add_cone([[1, 0, 0]]), 0.5
    )
    items = [box([0] * 3, [1] * 3), sp.polyhedron(vertices=np.eye(3)), cone]
    axes = sp.plot(items, label=["box", "triangle", "open"], path="mixed.png")
    assert len(drawn(axes[0, 0], "sure")) == 1 and title_of(axes[0, 0].figure).startswith("box: ")


def test_the_command_draws_a_result_without_vertices():
    sp.save(sp.ellipsoid(np.eye(3)), "ball.json")
    assert main(["approximate", "ball.json", "--eps", "0.3", "--error", "typical", "--plot", "ball.svg"]) == 0
    assert "statistical" in Path("ball.svg").read_text()


def test_the_command_draws_a_study():
    study = sp.Study(["a", "b", "c", "d"], eps=0.3, error="pairs", path="study.json")
    while questions := study.ask(20):
        for question in questions:
            study.tell(question.id, question.direction / np.linalg.norm(question.direction))
    assert main(["plot", "study.json"]) == main(["plot", "study.json", "--coordinates", "d,a", "-o", "two.svg"]) == 0
    assert Path("study.png").exists() and "possible" in Path("two.svg").read_text()


def test_a_set_is_approximated_for_its_picture():
    ax = sp.plot(sp.ellipsoid(np.diag([2.0, 3000])), path="ellipse.png")
    assert re.fullmatch(r"Accurate to 0\.\d+% of each range", ax.get_title())
    assert ax.get_xlim()[1] >= 2 and 3000 <= ax.get_ylim()[1] <= 6000
    assert sp.plot(sp.ellipsoid(np.eye(4)), path="ball.png").shape == (3, 3)
