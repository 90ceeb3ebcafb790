"""A query goes from solver to solver, and never to the dense reduction of a large model."""

import logging

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import spectrapoly as sp
from spectrapoly.adapters.oracles.clarabel import Clarabel
from spectrapoly.adapters.oracles.highs import Highs


def storage_model(hours):
    """Rows G z ≤ h and costs: a plant and a store, whose sizes are the first two variables, meet a daily load."""
    hour, one, none = np.arange(hours), np.ones((hours, 1)), np.zeros((hours, 1))
    weather, load = 0.5 + 0.4 * np.sin(hour / 7) * np.cos(hour / 31), 900 + 300 * np.sin(hour * np.pi / 12)
    levels = sparse.eye_array(hours)
    charging = levels - sparse.eye_array(hours, k=-1) - sparse.eye_array(hours, k=hours - 1)
    blocks = [
        [-weather[:, None], none, charging],
        [none, -one, levels],
        [none, -one / 4, charging],
        [none, none, -levels],
    ]
    rows = sparse.block_array([[sparse.csr_array(block) for block in row] for row in blocks], format="csr")
    return rows, np.r_[-load, np.zeros(3 * hours)], np.r_[9e4, 2e4, np.zeros(hours)]


def cost_of(hours):
    rows, levels, costs = storage_model(hours)
    convex = sp.Spectrahedron.from_blocks([], inequalities=(rows, levels)).image([costs])
    return convex, linprog(costs, rows, levels, bounds=(None, None)).fun


def test_the_optimum_of_a_large_model_takes_one_solve():
    cost, least = cost_of(1100)
    assert -cost.support([-1], config={"max_solves": 1}) == pytest.approx(least, rel=1e-7)


def test_what_the_simplex_method_leaves_open_goes_to_the_next_solver(monkeypatch):
    monkeypatch.setattr(Highs, "solve", lambda *_: sp.Solution("failed"))
    cost, least = cost_of(24)
    assert -cost.support([-1]) == pytest.approx(least, rel=1e-5)


def test_a_large_model_that_no_solver_answers_is_not_reduced_densely(monkeypatch, caplog):
    for oracle in (Highs, Clarabel):
        monkeypatch.setattr(oracle, "solve", lambda *_: sp.Solution("failed"))
    monkeypatch.setattr("spectrapoly.core.strategies.linear._LAST_EFFORT", 1.0)  # else exact arithmetic answers it
    rows, levels, costs = storage_model(400)
    with caplog.at_level(logging.INFO, "spectrapoly"), pytest.raises(sp.NumericalError):
        sp.Spectrahedron.from_blocks([], inequalities=(rows, levels)).image([costs]).support([-1], time_limit=100)
    assert "route sparse" in caplog.text and "route dense" not in caplog.text


def test_a_value_that_is_zero_by_cancellation():
    rows, levels = [[-3, 0.3], [0, 1], [0, -1]], [3, 1, 0]
    convex = sp.Spectrahedron.from_blocks([], inequalities=(rows, levels), equations=([[-2.4, 0.1]], [2.4]))
    assert convex.project([1]).support([[1], [-1]]) == pytest.approx([0, 0], abs=1e-12)
