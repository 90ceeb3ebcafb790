"""Units do not matter: with default tolerances, a power of ten on a coordinate, an objective, a variable or a row
changes the answer by that factor alone."""

from functools import cache

import numpy as np
import pytest

pytest.importorskip("cvxpy")

import cvxpy as cp
from hypothesis import given
from hypothesis import strategies as st
from law import IS_LONG_RUN, law
from markets import Market
from models import MODELS

import spectrapoly as sp

QUICK = ("ridge", "entropy", "dispatch", "short_sales", "epigraph", "mpc", "lyapunov", "two_squares", "parabola_front")
WITHOUT_A_SIZE = ("ice_cream_front",)  # a cone at the origin
SAME_UNITS = 0.05  # an end of a front, and the rim of an unbounded set, are found to a few per cent

powers = st.integers(-6, 6)
several_powers = st.lists(powers, min_size=3, max_size=3)
inner_powers = st.lists(st.just(0) | st.integers(-4, 4), min_size=3, max_size=3)


def restated(constraints, expressions, of_variables, of_rows):
    """The same model with its variables and its constraints multiplied by powers of ten, which are used in turn."""
    variables = cp.Problem(cp.Minimize(cp.sum(cp.hstack(expressions))), constraints).variables()
    replaced = {}
    for variable, power in zip(variables, np.resize(of_variables, len(variables)), strict=True):
        attributes = {name: True for name, value in variable.attributes.items() if value is True}
        replaced[id(variable)] = 10.0**power * cp.Variable(variable.shape, **attributes)
    rows = [
        constraint.copy([10.0**power * side.tree_copy(replaced) for side in constraint.args])
        for constraint, power in zip(constraints, np.resize(of_rows, len(constraints)), strict=True)
    ]
    return rows, [expression.tree_copy(replaced) for expression in expressions]


def answer(constraints, expressions, kind):
    if kind == "front":
        return sp.pareto_front(constraints, expressions)
    is_cvxpy = isinstance(expressions[0], cp.Expression)
    return sp.approximate((sp.from_cvxpy if is_cvxpy else sp.from_picos)(constraints, expressions))


@cache
def plain_answer(name):
    return answer(*MODELS[name]())


def assert_the_same_but_for(factors, plain, scaled, has_a_size=True):
    assert plain.converged and scaled.converged and plain.requested == scaled.requested
    if has_a_size:
        assert scaled.scale / factors == pytest.approx(plain.scale, rel=SAME_UNITS, abs=0)
        assert (
            len(scaled.outer.b) <= 1.5 * len(plain.outer.b) + 2 and len(plain.outer.b) <= 1.5 * len(scaled.outer.b) + 2
        )
    for result, points in ((plain, scaled.witnesses / factors), (scaled, plain.witnesses * factors)):
        rows, sizes = result.outer.A * result.scale, 1 + abs(points / result.scale).max()
        assert ((points @ result.outer.A.T - result.outer.b) / np.linalg.norm(rows, axis=1)).max() <= 1e-8 * sizes
    if plain.front is not None and plain.delta == 0:
        ideals = plain.front.points.min(axis=0), scaled.front.points.min(axis=0) / factors
        assert (abs(ideals[0] - ideals[1]) <= 2 * plain.requested[0] * plain.scale).all()


@pytest.mark.parametrize("name", MODELS if IS_LONG_RUN else QUICK)
@law(quick=2, long=6)
@given(of_coordinates=several_powers, of_variables=inner_powers, of_rows=inner_powers)
def test_the_units_of_a_model_do_not_matter(name, of_coordinates, of_variables, of_rows):
    constraints, expressions, kind = MODELS[name]()
    if not name.endswith("_picos"):
        constraints, expressions = restated(constraints, expressions, of_variables, of_rows)
    factors = 10.0 ** np.array(of_coordinates[: len(expressions)])
    scaled = answer(constraints, [float(f) * e for f, e in zip(factors, expressions, strict=True)], kind)
    assert_the_same_but_for(factors, plain_answer(name), scaled, has_a_size=name not in WITHOUT_A_SIZE)


@law(quick=8, long=300)
@given(
    seed=st.integers(0, 10**6),
    assets=st.integers(3, 12),
    is_long=st.booleans(),
    size=st.sampled_from([0.1, 1.0, 100.0]),
    names=st.sampled_from(
        [("variance", "loss"), ("loss", "risk"), ("variance", "turnover"), ("loss", "turnover"), ("risk", "turnover")]
        + [("loss", "variance", "turnover")] * 2
    ),
    of_objectives=several_powers,
    of_variables=inner_powers,
    of_rows=inner_powers,
)
def test_the_units_of_a_market_do_not_matter(seed, assets, is_long, size, names, of_objectives, of_variables, of_rows):
    _, constraints, objectives = Market.drawn(seed, assets, is_long, size).model(*names)
    plain = sp.pareto_front(constraints, objectives)
    constraints, expressions = restated(constraints, list(objectives.values()), of_variables, of_rows)
    factors = 10.0 ** np.array(of_objectives[: len(names)])
    scaled = sp.pareto_front(constraints, [f * e for f, e in zip(factors, expressions, strict=True)])
    is_cone = not is_long and len(plain.outer.vertices) == 1
    assert_the_same_but_for(factors, plain, scaled, has_a_size=not is_cone)


@pytest.mark.parametrize("name", ["ridge", "dispatch", "markowitz_currency", "markowitz"])
@pytest.mark.parametrize("far", [1e13, 1e20])
def test_redundant_far_bounds_change_nothing(name, far):
    constraints, expressions, kind = MODELS[name]()
    variables = cp.Problem(cp.Minimize(sum(expressions)), constraints).variables()
    bounds = [bound for variable in variables for bound in (variable <= far, variable >= -far)]
    assert_the_same_but_for(1, plain_answer(name), answer(constraints + bounds, expressions, kind))
