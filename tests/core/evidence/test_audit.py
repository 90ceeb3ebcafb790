"""The audit's own arithmetic against Fractions, and what a result says of nearby data."""

from fractions import Fraction

import numpy as np
import pytest
import sympy
from families import blocks_of, known

import spectrapoly as sp
from spectrapoly.core.evidence.audit.cones.exponential import Exponential
from spectrapoly.core.evidence.audit.cones.power import DualPower, Power
from spectrapoly.core.evidence.audit.cones.rotated import Rotated
from spectrapoly.core.evidence.audit.cones.semidefinite import Semidefinite
from spectrapoly.core.evidence.audit.linear import RoundedAudit
from spectrapoly.core.evidence.audit.rows import Enclosure, Rows
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.lift import Lift
from spectrapoly.core.sets.rows import AffineRows

exact = np.frompyfunc(Fraction, 1, 1)
GAPS = np.r_[-(10.0 ** np.arange(-17, -12)), 0, 10.0 ** np.arange(-17, -12), 1e-9]


def accepted(kind, values, exponent=None, radius=0.0):
    values = np.asarray(values, dtype=float).reshape(-1, 1)
    parameters = {} if exponent is None else {"exponents": np.array([exponent])}
    family = kind(np.arange(len(values))[None], **parameters)
    with np.errstate(all="ignore"):
        return bool(family.contains(Enclosure(values, radius * abs(values)))[0, 0])


@pytest.mark.parametrize("seed", range(10))
def test_enclosures_hold_the_exact_values_of_rows_that_cancel(seed):
    rng = np.random.default_rng(seed)
    stated = exact(rng.standard_normal((6, 9)) * 10.0 ** rng.integers(-15, 15, 9)) / 3
    vectors = rng.standard_normal((9, 4))
    vectors[-1] = -(stated[0, :-1].astype(float) @ vectors[:-1]) / float(stated[0, -1])
    found = Rows.of(stated.shape, *np.nonzero(stated), stated.ravel()).at(vectors)
    assert (abs(stated @ exact(vectors) - exact(found.middle)) <= exact(found.radius)).all()
    assert (found.radius <= 1e-14 * abs(stated).astype(float) @ abs(vectors)).all()


@pytest.mark.parametrize("order", [2, 3, 6, 14])
def test_no_indefinite_matrix_is_accepted(order):
    rng = np.random.default_rng(order)
    for gap in GAPS:
        factor, units = rng.standard_normal((order, order - 1)), 10.0 ** rng.integers(-20, 20, order)
        matrix = np.triu((factor @ factor.T + gap * np.eye(order)) * np.outer(units, units))
        matrix += np.triu(matrix, 1).T
        is_accepted, rest = accepted(Semidefinite, matrix), exact(matrix)
        while is_accepted and len(rest):
            assert rest[0, 0] > 0
            rest = rest[1:, 1:] - np.outer(rest[0, 1:], rest[0, 1:]) / rest[0, 0]
    assert is_accepted and not accepted(Semidefinite, matrix, radius=1e-7)


BOUNDARIES = {
    Rotated: lambda u, v, _: sympy.sqrt(2 * u * v),
    Power: lambda x, y, a: x**a * y ** (1 - a),
    DualPower: lambda x, y, a: (x / a) ** a * (y / (1 - a)) ** (1 - a),
    Exponential: lambda lead, y, _: y * sympy.exp(-lead / y),
}


@pytest.mark.parametrize("kind", BOUNDARIES)
@pytest.mark.parametrize("seed", range(5))
def test_no_point_outside_a_curved_cone_is_accepted(kind, seed):
    rng, inwards = np.random.default_rng(seed), 1 if kind == Exponential else -1
    for gap in GAPS:
        first, alpha = 10 ** rng.uniform(-15, 15), rng.uniform(0.1, 0.9)
        second = first * rng.uniform(0.1, 10) if kind == Exponential else 10 ** rng.uniform(-15, 15)
        boundary = BOUNDARIES[kind](*(sympy.Float(x, 60) for x in (first, second, alpha)))
        point = first, second, float(boundary * (1 + inwards * sympy.Float(gap, 60)))
        exponent = alpha if kind in (Power, DualPower) else None
        assert not accepted(kind, point, exponent) or inwards * (sympy.Float(point[2], 60) - boundary) >= 0
    assert accepted(kind, point, exponent) and not accepted(kind, point, exponent, radius=1e-7)


@pytest.mark.parametrize("name", ["disc", "paraboloid", "flat_disc", "cylinder", "tv_screen", "open_halfline"])
def test_exact_data_need_no_change(name):
    result = sp.approximate(known(name), 0.1)
    assert result.perturbation == 0 and "nearby" not in repr(result)


def test_a_result_for_nearby_data_says_so_everywhere():
    turn = np.linalg.qr(np.random.default_rng(1).standard_normal((3, 3))).Q
    [pencil] = blocks_of("paraboloid")
    result = sp.approximate(sp.Spectrahedron(turn.T @ pencil @ turn), 0.1)
    assert result.converged and 0 < result.perturbation < 1e-12 and "nearby data only" in repr(result)
    sp.save(result, "result.json")
    assert result.summary()["perturbation"] == result.perturbation == sp.load("result.json").perturbation


@pytest.mark.parametrize("tiny", [1e-12, 1e-20, 1e-40])
def test_a_tiny_coefficient_is_never_dropped(tiny):
    """x² ≤ y (1 - tiny · y) is an ellipse, however like a parabola it starts."""
    ellipse = sp.Spectrahedron([[[1, 0], [0, 0]], [[0, 1], [1, 0]], [[-tiny, 0], [0, 1]]])
    result = sp.approximate(ellipse, 0.01 / tiny)
    assert result.outer.bounded and not result.perturbation
    assert 1 <= result.outer.support([0, 1]) * tiny * (1 + 1e-15) <= 1.011


def test_a_refusal_says_where_to_look_and_what_to_do():
    cp = pytest.importorskip("cvxpy")
    x = cp.Variable()
    with pytest.raises(sp.NumericalError, match=r"exponential cone.*Rescale and shift the variables") as refusal:
        sp.approximate(sp.from_cvxpy([x <= 1, cp.exp(x) <= 1 + x], [x]), 1e-9)
    assert "solver" not in str(refusal.value)


@pytest.mark.parametrize("eps", [0.1, 1e-6])
@pytest.mark.parametrize("is_bounded_below", [True, False])
def test_a_coordinate_whose_terms_cancel_is_answered(eps, is_bounded_below):
    """Above the hyperbola xy = 1, x + y − 2 has the least value 0, and x − y takes every value."""
    hyperbola = known("hyperbola")
    values = hyperbola.image([[1, 1]], [-2]) if is_bounded_below else hyperbola.image([[0.3, -0.7]], [0.1])
    result = sp.approximate(values, eps)
    assert result.converged
    assert 0 <= result.outer.support([-1]) <= eps if is_bounded_below else len(result.outer.lines) == 1


def test_the_linear_audit_refuses_a_form_with_a_curved_cone():
    with pytest.raises(ValueError, match="inequalities alone"):
        RoundedAudit(ConicForm.of_linear(known("disc")))


def test_the_two_orders_of_rows_stay_those_of_saved_duals():
    inequality, equation = [1.0, 2, 3], [4.0, 5, 6]
    lift = Lift(2, (Block.diagonal(AffineRows.of(np.array([inequality]))),), (AffineRows.of(np.array([equation])),))
    convex = sp.Shadow(lift, AffineRows.variables(np.arange(2)))
    assert ConicForm.of(convex).rows.dense(2).tolist() == [inequality, equation]
    assert ConicForm.of_linear(convex).rows.dense(2).tolist() == [equation, inequality]
