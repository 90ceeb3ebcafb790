"""A seeded slice of benchmarks/campaign.py: sets with closed forms in random units, judged by those forms alone."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

pytest.importorskip("cvxpy")

import ordinary
from campaign import faults, generate, outcome

import spectrapoly as sp


@pytest.mark.parametrize("first", range(0, 140, 35))
def test_none_is_false_and_nearly_all_are_answered(first):
    outcomes = {seed: outcome(seed)[:2] for seed in range(first, first + 35)}
    assert not [(seed, detail) for seed, (status, detail) in outcomes.items() if status == "FALSE"]
    assert Counter(status for status, _ in outcomes.values())["answered"] >= 34


@pytest.mark.parametrize("first", range(0, 84, 28))
def test_ordinary_models_are_answered_and_no_claim_is_false(first):
    outcomes = {seed: outcome(seed, is_ordinary=True)[:2] for seed in range(first, first + 28)}
    assert not [(seed, *found) for seed, found in outcomes.items() if found[0] != "answered"]


@pytest.mark.parametrize("seed", [402025, 503916, 508513])
def test_a_hyperbola_whose_units_make_its_cone_narrower_than_rounding(seed):
    assert outcome(seed)[0] != "FALSE"


def test_the_judge_of_ordinary_models_finds_each_kind_of_fault():
    case = next(c for c in (ordinary.generate(seed, 0) for seed in range(6, 999, 7)) if c.cone[0, 1])
    result = case.run()
    outer, front = result.outer, result._trade_off
    moved = replace(front.samples, points=front.samples.points + 1)
    changes = {
        "cuts off": {"outer": replace(outer, b=outer.b - 1)},
        "farther than eps": {"eps": result.eps / 2},
        "not in the set": {"witnesses": 2 * result.witnesses},
        "its support": {"outer": replace(outer, vertices=outer.vertices / 2)},
        "value of its decision": {"_trade_off": replace(front, samples=moved)},
        "best for its weights": {"_trade_off": replace(front, samples=moved)},
    }
    assert not list(ordinary.faults(case, result))
    for fault, change in changes.items():
        assert any(fault in found for found in ordinary.faults(case, replace(result, **change))), fault


@pytest.mark.parametrize("seed", [11, 18, 37, 53, 60, 73, 119, 140, 154, 207])
def test_verify_refutes_no_true_result_however_thin(seed):
    case = generate(seed)
    result = case.run()
    assert not list(faults(case, result)) and not sp.verify(result).refuted


def test_a_flat_result_contains_its_witnesses_on_either_side_of_its_equation():
    assert outcome(512279, is_ordinary=True)[0] == "answered"


def test_a_witness_that_rounding_blurs_is_not_handed_out():
    assert outcome(19015)[0] != "FALSE"


def test_a_stalled_search_whose_vertices_all_look_like_rays_ends_in_order():
    assert outcome(21941)[0] != "FALSE"


def test_the_judge_accepts_corners_that_are_right_to_the_last_place():
    case, exact = generate(15075), np.vectorize(Fraction)
    result, corners = case.run(), exact(case.units) * (exact(case.truth.points) + exact(case.shifts))
    assert all((abs(corners - exact(w)) <= np.spacing(abs(w))).all(axis=1).any() for w in result.witnesses)
    assert not list(faults(case, result))


def test_the_judge_finds_each_kind_of_fault():
    case = next(c for c in map(generate, range(999)) if c.truth.name == "hyperbola" and c.form == "pencils")
    result = case.run()
    outer, centre = result.outer, case.placed(0)
    changes = {
        "cuts off": {"outer": replace(outer, b=outer.b - abs(outer.A) @ case.units - result.eps)},
        "farther than eps": {"eps": result.eps / 2},
        "not in the set": {"witnesses": 2 * centre - result.witnesses},
        "recession cone": {"outer": replace(outer, rays=outer.rays - 1)},
        "lines": {"outer": replace(outer, lines=[[1, 0]])},
    }
    assert not list(faults(case, result))
    for fault, change in changes.items():
        assert any(fault in found for found in faults(case, replace(result, **change))), fault
