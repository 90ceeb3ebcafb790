"""Choices that the listed points do not reach, their values after a load, and parts of integer fronts."""

import numpy as np
import pytest

pytest.importorskip("cvxpy")

import cvxpy as cp
from markets import Market

import spectrapoly as sp

SHORT, LONG = Market.drawn(1, 5, is_long=False), Market.drawn(2, 8, is_long=True)
THREE = ("loss", "variance", "turnover")


def loaded(result):
    sp.save(result, "result.json")
    return sp.load("result.json")


@pytest.fixture(scope="module")
def short_sales():
    return sp.pareto_front(*SHORT.model("variance", "loss")[1:])


@pytest.fixture(scope="module")
def rebalancing():
    return sp.pareto_front(*LONG.model(*THREE)[1:], 0.02, scale="auto")


@pytest.mark.parametrize("steps", [0.5, 30, 300])
def test_every_return_is_reached_at_mertons_variance(short_sales, steps):
    least, centre, slope = SHORT.merton()
    loss, variance = -(centre + steps * slope * least**0.5), least * (1 + steps**2)
    front = short_sales.front
    by_bound = front.choose(best="variance", bounds={"loss": (None, loss)})
    assert by_bound.point[0] - by_bound.gap <= variance * (1 + 1e-9) and by_bound.gap <= 5e-3 * variance
    others = front.choose(target={"loss": loss}), front.choose(target={"variance": variance})
    for choice in (by_bound, *others, front.choose(best="loss", bounds={"variance": (None, variance)})):
        assert choice.point == pytest.approx([variance, loss], rel=5e-3, abs=0)
        assert choice.point == pytest.approx(SHORT.values(choice.values["w"], front.names), rel=1e-9, abs=0)


def test_a_far_target_on_a_loaded_front_has_mertons_risk():
    market = Market.drawn(0, 3, is_long=False)
    least, centre, slope = market.merton()
    front = loaded(sp.pareto_front(*market.model("loss", "risk")[1:])).front
    risk = (least + ((0.01 - centre) / slope) ** 2) ** 0.5
    assert front.choose(target={"loss": -0.01}).point == pytest.approx([-0.01, risk], rel=1e-5)


def test_the_end_of_an_unbounded_front_and_its_lack_of_another(short_sales):
    least = SHORT.merton()[0]
    choice = short_sales.front.choose(best="variance")
    assert least - 1e-3 * least <= choice.point[0] - choice.gap <= least <= choice.point[0] <= 1.001 * least
    with pytest.raises(sp.InputError, match="no decision meets"):
        short_sales.front.choose(best="loss", bounds={"variance": (None, 0.99 * least)})
    with pytest.raises(sp.InputError, match="loss can be improved for ever"):
        short_sales.front.choose(best="loss")


@pytest.mark.parametrize("is_loaded", [False, True])
def test_choices_near_the_end_of_a_front_that_is_listed_far_beyond_it(is_loaded):
    """A tracking variance of t buys a return of slope · √t above that of the benchmark."""
    market = Market(np.linspace(1e-4, 9e-4, 5), np.diag(np.linspace(0.005, 0.03, 5)), is_long=False)
    result = sp.pareto_front(*market.model("tracking", "loss")[1:])
    front, allowed = (loaded(result) if is_loaded else result).front, 4 * result.requested[0] * result.scale
    benchmark, slope = market.mean.mean(), market.merton()[2]
    for limit in (1e-10, 1e-8, 1e-6):
        choice = front.choose(best="loss", bounds={"tracking": (None, limit)})
        assert market.values(choice.values["w"], ["tracking"])[0] <= limit * (1 + 1e-6)
        assert choice.point[1] - choice.gap <= -benchmark - slope * limit**0.5 + 1e-12 and choice.gap <= allowed[1]
    for excess in (0, 1e-5, 1e-4):
        choice = front.choose(best="tracking", bounds={"loss": (None, -benchmark - excess)})
        assert choice.point[0] - choice.gap <= (excess / slope) ** 2 + 1e-15 and choice.gap <= allowed[0]
    assert front.choose(best="tracking").point[0] <= allowed[0]
    assert front.choose().point[0] <= 2 * result.scale[0]


@pytest.mark.parametrize("share", [1e-9, 1e-8, 3e-8])
def test_a_bound_a_hair_beyond_the_end_gives_the_end_or_says_by_how_much(short_sales, share):
    least = SHORT.merton()[0]
    try:
        choice = short_sales.front.choose(best="loss", bounds={"variance": (None, least * (1 - share))})
    except sp.InputError as refusal:
        assert 0 < float(str(refusal).split("misses variance by ")[1]) <= 1e-4 * least
    else:
        assert choice.point[0] <= least * (1 - share + 2e-9)


def test_targets_are_all_met_though_a_point_that_misses_one_is_nearer():
    table, mix = np.array([[0, 10, 0], [1, 5, 0.1], [10, 0, 2]]), cp.Variable(3, nonneg=True)
    front = sp.pareto_front([cp.sum(mix) == 1], [table.T @ mix]).front
    assert (front.choose(target={0: 30, 2: 0.5}).point[[0, 2]] <= [30, 0.5 + 1e-9]).all()
    assert front.choose(target={0: 30, 2: -0.1}).point[2] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("eps", [0, None])
def test_choices_on_the_ray_of_a_linear_front(eps):
    """Beyond the vertex (4, 14), each unit of cost buys one of output."""
    x = cp.Variable(2, nonneg=True)
    rows = [x[1] <= 3 * x[0] + 2, x[1] <= x[0] + 10]
    front = sp.pareto_front(rows, {"cost": x[0], "output": cp.Maximize(x[1])}, eps).front
    for choice in (
        front.choose(target={"output": 50}),
        front.choose(target={"cost": 40}),
        front.choose(best="cost", bounds={"output": (50, None)}),
        front.choose(best="output", bounds={"cost": (None, 40)}),
    ):
        assert choice.point == pytest.approx([40, 50], abs=1e-8) and choice.values[x] == pytest.approx([40, 50])
        assert (choice.gap or 0) <= 1e-8


def test_a_bound_that_only_one_decision_meets(rebalancing):
    for result in (rebalancing, loaded(rebalancing)):
        choice = result.front.choose(best="loss", bounds={"turnover": (None, 0)})
        assert choice.values["w"] == pytest.approx(np.full(8, 1 / 8), abs=1e-8)
        assert choice.point[0] == pytest.approx(-LONG.mean.mean()) and choice.gap <= 0.08 * result.scale[0]


@pytest.mark.parametrize("low", [0.3, 1.0])
def test_a_lower_bound_on_a_convex_objective_holds_at_the_decision(rebalancing, low):
    for result in (rebalancing, loaded(rebalancing)):
        choice = result.front.choose(best="variance", bounds={"turnover": (low, None)})
        true = LONG.values(choice.values["w"], THREE)
        assert true[2] >= low - 1e-7 and (abs(choice.point - true) <= 1e-6 * result.scale).all()


def test_a_loaded_choice_where_a_tight_constraint_shares_a_term_with_the_objectives():
    x, slopes = cp.Variable(3, name="x"), np.array([[-30.0, 0, -10], [0, -30, 5]])
    size = cp.sum_squares(x)
    front = loaded(sp.pareto_front([size <= 4], [size + row @ x for row in slopes], 0.01, scale="auto")).front
    for choice in (front.choose(), front.choose(best=0), front.choose(best=1)):
        decision = choice.values["x"]
        assert choice.point == pytest.approx(decision @ decision + slopes @ decision, abs=1e-5)


def test_a_choice_where_eps_hides_a_whole_objective():
    market = Market.drawn(3, 4, is_long=False)
    front = sp.pareto_front(*market.model("variance", "turnover")[1:], eps=2.0).front
    assert front.choose(best="variance").point[0] == pytest.approx(market.merton()[0], rel=0.01, abs=0)


def test_a_choice_on_a_part_stays_there_and_its_gap_covers_the_given_bounds():
    x = cp.Variable(2)
    part = sp.pareto_front([cp.norm(x) <= 1], {"gain": cp.Maximize(x[0]), "cost": x[1]}, bounds={"cost": (None, -0.8)})
    for bounds, best in (({"cost": (None, -0.6)}, 0.8), ({}, 1.0)):
        choice = part.front.choose(best="gain", bounds=bounds)
        assert choice.point == pytest.approx([0.6, -0.8], abs=2e-3)
        assert best <= choice.point[0] + choice.gap <= best + 1e-3
    with pytest.raises(sp.InputError, match="in the part with cost"):
        part.front.choose(best="gain", bounds={"cost": (-0.5, None)})


def test_a_part_of_a_loaded_front_lists_its_decisions_own_values(rebalancing):
    front = sp.refine(loaded(rebalancing), 0.1, bounds={"turnover": (0.9, None)}).front
    turnovers = abs(front.values["w"] - 1 / 8).sum(axis=1)
    assert len(turnovers) and turnovers.min() >= 0.9 - 1e-3


def one_of(table, eps, **bounds):
    x = cp.Variable(len(table), boolean=True)
    objectives = dict(zip("ab", (column @ x for column in np.transpose(table)), strict=True))
    return sp.pareto_front([cp.sum(x) == 1], objectives, eps, integer_hull=True, bounds=bounds)


@pytest.mark.parametrize("eps", [0, None])
@pytest.mark.parametrize("units", [(1, 1), (1e-3, 1e7)])
def test_an_integer_solution_below_a_lower_bound_hides_none_within(eps, units):
    table = np.array([[1, 2], [4, 9], [5, 8.5], [7, 4], [12, 0]]) * units
    result = one_of(table, eps, a=(3 * units[0], 8 * units[0]))
    assert result.converged and result.front.points == pytest.approx(table[[1, 3]])


def test_bounds_between_the_corners_of_an_integer_front_are_solved_for():
    choice = one_of([[0, 10], [4, 8], [5, 7], [10, 0]], 0).front.choose(best="b", bounds={"a": (3, 6)})
    assert choice.point.tolist() == [5, 7] and choice.gap <= 1e-6


@pytest.mark.parametrize("eps", [0, None])
def test_an_integer_solution_that_the_hull_hides_is_chosen_where_it_is_best(eps):
    front = one_of([[1e8, 9e5], [2.2e8, 4e5], [3e8, 0]], eps).front
    choice = front.choose(best="b", bounds={"a": (None, 2.5e8)})
    assert choice.point == pytest.approx([2.2e8, 4e5]) and choice.gap <= 1e-3
    assert front.choose(target={"a": 2.5e8}).point == pytest.approx([2.2e8, 4e5])


def test_an_integer_part_owns_to_a_lower_bound_that_it_cannot_state():
    n = cp.Variable(integer=True)
    result = sp.pareto_front([n >= -5, n <= 5], [cp.abs(n), n], 0, integer_hull=True, bounds={0: (2, None), 1: (-1, 5)})
    assert "may hide" in result.reason and not result.converged and not len(result.front.points)


def test_an_exact_part_without_an_efficient_point_says_why():
    x = cp.Variable(2)
    result = sp.pareto_front([x >= 0, x <= 1.5, cp.sum(x) >= 1], [x], 0, bounds={0: (2, 3), 1: (2, 3)})
    assert result.converged and not len(result.front.points) and "no efficient point" in result.reason
