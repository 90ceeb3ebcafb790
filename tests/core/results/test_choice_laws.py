"""Every choice is judged by solving the same question directly, and every part of an integer front by its solutions."""

import itertools
import pickle
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest

pytest.importorskip("cvxpy")

import cvxpy as cp
from hypothesis import example, given
from hypothesis import strategies as st
from law import law
from markets import Market
from scipy.optimize import linprog

import spectrapoly as sp

SOLVER_ERROR = 1e-5  # of an objective's size, in the direct solves
OBJECTIVES = [("variance", "loss"), ("loss", "risk"), ("turnover", "loss"), ("variance", "turnover")]
OBJECTIVES += [("loss", "variance", "turnover"), ("tracking", "loss"), ("loss", "tracking")]

shares = st.sampled_from([-0.5, 0.0, 1e-4, 0.02, 0.3, 0.6, 1.0, 2.0, 10.0, 100.0])


class Question:
    """A market's front, and the same market in units of size 1 for the direct solves."""

    def __init__(self, seed, assets, is_long, size, names, copy):
        self.market, self.names = Market.drawn(seed, assets, is_long, size), names
        _, constraints, objectives = self.market.model(*names)
        self.result = sp.pareto_front(constraints, objectives, None if len(names) == 2 else 0.02, scale="auto")
        if copy == "file":
            sp.save(self.result, "front.json")
            self.result = sp.load("front.json")
        elif copy == "pickle":
            self.result = pickle.loads(pickle.dumps(self.result))
        _, self._constraints, objectives = Market.drawn(seed, assets, is_long, 1e3).model(*names)
        self._objectives = list(objectives.values())
        powers = {"loss": 1, "risk": 1, "variance": 2, "tracking": 2, "turnover": 0}
        self._factors = np.array([(1e3 / size) ** powers[name] for name in names])

    def has_end(self, objective):
        return self.names[objective] != "loss" or self.market.is_long

    def level(self, objective, share):
        """A value at this share of the objective's unit above its end, or above its worst value if it has no end."""
        values, unit = self.result.front.points[:, objective], self.result.scale[objective]
        if self.names[objective] in ("turnover", "tracking"):
            return share * unit
        if not self.has_end(objective):
            return values.max() - share * unit
        return values.min() + share * unit

    def least(self, weights, highs):
        """The least weighted sum of the objectives below some limits. It is +inf if no decision meets them."""
        limits = [
            f <= high * k for f, high, k in zip(self._objectives, highs, self._factors, strict=True) if high < np.inf
        ]
        terms = weights / self._factors
        total = sum(weight / terms.max() * f for weight, f in zip(terms, self._objectives, strict=True) if weight)
        return cp.Problem(cp.Minimize(total), self._constraints + limits).solve(cp.CLARABEL) * terms.max()

    def assert_is_true(self, choice):
        w = choice.values["w"]
        assert w.sum() == pytest.approx(1, abs=1e-8) and (w.min() >= -1e-9 or not self.market.is_long)
        assert (abs(choice.point - self.market.values(w, self.names)) <= 1e-6 * self.sizes(choice)).all()

    def assert_is_efficient(self, choice):
        """No decision is better by several eps in every objective at once."""
        margin = 5 * self.result.requested[0] * self.sizes(choice)
        highs = np.r_[np.inf, (choice.point - margin)[1:]]
        with suppress(cp.SolverError):  # which happens where the limits are just out of reach
            assert self.least(np.eye(len(highs))[0], highs) >= choice.point[0] - margin[0]

    def sizes(self, choice):
        return self.result.scale + abs(choice.point)


questions = st.tuples(
    st.integers(0, 10**6),
    st.integers(3, 8),
    st.booleans(),
    st.sampled_from([1.0, 100.0]),
    st.sampled_from(OBJECTIVES),
    st.sampled_from(["none", "none", "file", "pickle"]),
)
limits = st.lists(st.tuples(st.sampled_from(["none", "high", "high", "low"]), shares), min_size=3, max_size=3)


def box_of(question, drawn):
    box = np.tile([-np.inf, np.inf], (len(question.names), 1))
    for i, (side, share) in enumerate(drawn[: len(box)]):
        if side != "none":
            box[i, int(side == "high")] = question.level(i, share)
    return box


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@law(quick=8, long=400)
@given(
    asked=questions, requests=st.lists(st.tuples(st.integers(0, 2), limits), min_size=3, max_size=3), zoom=st.booleans()
)
def test_the_best_choice_is_that_of_a_direct_solve(asked, requests, zoom):
    question = Question(*asked)
    front, scale, eps = question.result.front, question.result.scale, question.result.requested[0]
    if zoom:
        front = sp.refine(question.result, bounds={1: sorted(question.level(1, s) for s in (0.2, 0.7))}).front
    for best, drawn in requests:
        best, box = best % len(scale), box_of(question, drawn)
        weights, has_lows = np.eye(len(scale))[best], np.isfinite(box[:, 0]).any()
        room = SOLVER_ERROR * (scale + abs(np.nan_to_num(box[:, 1], posinf=0)))
        try:
            choice = front.choose(best=best, bounds=dict(enumerate(box)))
        except sp.InputError as refusal:
            if "for ever" in str(refusal):
                assert not question.has_end(best)
                assert box[best, 0] == -np.inf and np.isinf(np.delete(box[:, 1], best)).all()
            elif not has_lows and not zoom:
                inner = np.where(box[:, 1] == 0, 0, box[:, 1] - 100 * room)
                assert question.least(weights, inner) == np.inf, refusal
            continue
        question.assert_is_true(choice)
        rounding = 1e-8 * question.sizes(choice)
        assert (box[:, 0] - rounding <= choice.point).all() and (choice.point <= box[:, 1] + rounding).all()
        if has_lows:  # a direct solve cannot state those on a convex objective, so its bound is for the others
            continue
        error = SOLVER_ERROR * question.sizes(choice)[best]
        if choice.gap < np.inf:
            safe = np.where(box[:, 1] == 0, 0, box[:, 1] - room / 10)  # a solver's own answer may miss its limits
            with suppress(cp.SolverError):
                assert choice.point[best] - choice.gap <= question.least(weights, safe) + error
        if not zoom:
            assert choice.gap <= 4 * eps * question.sizes(choice)[best]
            question.assert_is_efficient(choice)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@law(quick=5, long=300)
@given(asked=questions, targets=st.lists(st.tuples(st.integers(0, 2), shares), min_size=3, max_size=3))
def test_a_target_is_met_by_an_efficient_decision_if_any_decision_meets_it(asked, targets):
    question = Question(*asked)
    front, scale, eps = question.result.front, question.result.scale, question.result.requested[0]
    for objective, share in targets:
        objective %= len(scale)
        level = question.level(objective, share)
        choice = front.choose(target={objective: level})
        question.assert_is_true(choice)
        question.assert_is_efficient(choice)
        has_end = question.has_end(objective)
        best = question.least(np.eye(len(scale))[objective], np.full(len(scale), np.inf)) if has_end else -np.inf
        assert choice.point[objective] <= max(level, best) + 2 * eps * question.sizes(choice)[objective]
        if len(scale) == 2 and not question.has_end(1 - objective) and level >= best:
            assert choice.point[objective] == pytest.approx(level, abs=2 * eps * question.sizes(choice)[objective])
    question.assert_is_true(front.choose())


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@law(quick=4, long=300)
@given(
    asked=questions,
    picks=st.lists(st.tuples(st.integers(0, 10**6), st.tuples(shares, shares, shares)), min_size=3, max_size=3),
)
@example(asked=(0, 3, False, 1.0, ("loss", "variance", "turnover"), "none"), picks=[(0, (0.0, 0.0, 0.0))])
def test_targets_that_a_known_decision_meets_are_all_met(asked, picks):
    question = Question(*asked)
    front, scale = question.result.front, question.result.scale
    for index, slacks in picks:
        levels = front.points[index % len(front.points)] + abs(np.array(slacks[: len(scale)])) * scale
        target = {i: levels[i] for i in (index % len(scale), (index + 1) % len(scale))}
        choice = front.choose(target=target)
        question.assert_is_true(choice)
        assert all(choice.point[i] <= level + 1e-8 * question.sizes(choice)[i] for i, level in target.items())


def corners_of(points):
    """The rows that are vertices of the hull of all rows plus the orthant."""
    points = np.unique(points, axis=0)

    def is_corner(i):
        others = np.delete(points, i, axis=0)
        if not len(others):
            return True
        return linprog(np.zeros(len(others)), others.T, points[i], np.ones((1, len(others))), [1]).status == 2

    return points[[is_corner(i) for i in range(len(points))]]


@law(quick=20, long=800)
@given(
    seed=st.integers(0, 10**6),
    count=st.integers(2, 3),
    powers=st.lists(st.just(0) | st.integers(-3, 6), min_size=3, max_size=3),
    sides=st.lists(st.tuples(st.booleans(), st.booleans()), min_size=3, max_size=3),
    maximised=st.lists(st.booleans(), min_size=3, max_size=3),
    eps=st.sampled_from([0, None]),
    zoom=st.booleans(),
)
def test_a_part_of_an_integer_front_is_the_hull_of_the_solutions_within(
    seed, count, powers, sides, maximised, eps, zoom
):
    generator, units = np.random.default_rng(seed), np.array([float(Fraction(10) ** p) for p in powers[:count]])
    costs, weights = generator.integers(-9, 10, (count, 5)), generator.integers(1, 6, 5)
    solutions = np.array([x for x in itertools.product((0, 1), repeat=5) if 3 <= weights @ x <= weights.sum() - 2])
    values, signs = solutions @ costs.T, np.where(maximised[:count], -1, 1)
    ends = np.sort(values[generator.integers(len(values), size=2)].T) + np.array([-0.5, 0.5])
    box = np.where(sides[:count], ends, [-np.inf, np.inf])
    inside = values[((values >= box[:, 0]) & (values <= box[:, 1])).all(axis=1)]

    x = cp.Variable(5, boolean=True, name="x")
    constraints = [weights @ x >= 3, weights @ x <= weights.sum() - 2]
    objectives = [
        (cp.Minimize if s > 0 else cp.Maximize)(u * row @ x) for s, u, row in zip(signs, units, costs, strict=True)
    ]
    bounds = dict(enumerate(box * units[:, None]))
    part = sp.pareto_front(constraints, objectives, eps, integer_hull=True, bounds=None if zoom else bounds)
    if zoom:
        part = sp.refine(part, bounds=bounds)

    listed = part.front.values["x"] @ costs.T
    assert part.converged and part.front.points / units == pytest.approx(listed, abs=1e-6)
    assert set(map(tuple, listed)) <= set(map(tuple, inside))
    corners = corners_of(inside * signs)
    if eps == 0:
        assert set(map(tuple, listed * signs)) == set(map(tuple, corners))
    for normal in np.vstack([np.eye(count), generator.random((10, count))]):
        least, error = (corners @ normal).min(), part.eps * np.linalg.norm(normal * part.scale / units) + 1e-6
        assert least - error <= -part.outer.support(-normal / units) <= least + 1e-6
        assert (listed * signs @ normal).min() <= least + 2 * error

    choice = part.front.choose(best=0, bounds=bounds)
    assert tuple(choice.values["x"] @ costs.T) in set(map(tuple, inside))
    assert choice.gap <= 4 * part.requested[0] * part.scale[0] + 1e-4 * units[0]
    assert (choice.point[0] * signs[0] - choice.gap) / units[0] <= (inside[:, 0] * signs[0]).min() + 1e-6
