"""What a long run shows of its progress."""

import re

import numpy as np
import pytest

import spectrapoly as sp


def test_the_bar_counts_every_solve_from_the_first_on(capsys):
    result = sp.approximate(sp.from_support(lambda direction: direction, 3), 0.05, scale="auto", progress=True)
    shown = capsys.readouterr().err
    assert {int(count) for count in re.findall(r"(\d+) solves?\b", shown)} == set(range(1, result.stats.solves + 1))
    [first_estimate] = re.findall(r" 1 solve, about (\d+) to go, no error bound yet", shown)
    assert result.stats.solves / 3 < int(first_estimate) < 3 * result.stats.solves
    assert re.search(r"\d+ solves, about \d+ to go, \d+ vertices, error 0\.\d+", shown)


@pytest.mark.parametrize(("dimension", "eps"), [(2, 1e-3), (3, 0.03), (4, 0.15)])
def test_the_estimate_of_a_round_sets_solves_is_right_within_a_small_factor(dimension, eps):
    stages = []
    total = sp.approximate(sp.ellipsoid(np.eye(dimension)), eps, progress=stages.append).stats.solves
    assert stages[-1].solves_left == 0 and stages[-1].solves == total
    estimates = [stage.solves + stage.solves_left for stage in stages if stage.solves > total / 4]
    assert total / 2 < np.median(estimates) < 2 * total
