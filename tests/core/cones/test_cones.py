"""Each cone against its definition."""

import numpy as np
import pytest

from spectrapoly.core.cones import kinds
from spectrapoly.core.cones.exponential import Exponential
from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.cones.power import Power
from spectrapoly.core.cones.product import WorkingProduct
from spectrapoly.core.cones.rotated import Rotated
from spectrapoly.core.cones.second_order import SecondOrder
from spectrapoly.core.cones.semidefinite import Semidefinite
from spectrapoly.core.cones.zero import Zero
from spectrapoly.core.evidence.audit.cones.kinds import FAMILIES
from spectrapoly.core.evidence.audit.rows import Enclosure

ALPHA = 0.3


def rotated(p):
    return min(p[0], p[1], 2 * p[0] * p[1] - p[2:] @ p[2:]) > 0


def semidefinite(p):
    size = round(len(p) ** 0.5)
    return np.linalg.eigvalsh(p.reshape(size, size))[0] > 0


def exponential(p):
    return p[1] > 0 and p[2] > 0 and p[0] / p[1] < np.log(p[2] / p[1])


def exponential_dual(p):
    return p[0] < 0 and p[2] > 0 and np.log(-p[0]) + p[1] / p[0] < 1 + np.log(p[2])


def power(p):
    return min(p[:2]) > 0 and p[0] ** ALPHA * p[1] ** (1 - ALPHA) > abs(p[2])


def power_dual(p):
    return min(p[:2]) > 0 and (p[0] / ALPHA) ** ALPHA * (p[1] / (1 - ALPHA)) ** (1 - ALPHA) > abs(p[2])


def second_order(p):
    return p[0] > np.linalg.norm(p[1:])


# name -> one member, and the tests for the interiors of the cone and of its dual
WORKING = {
    "nonnegative": (Nonnegative(1), lambda p: p[0] > 0, lambda p: p[0] > 0),
    "rotated": (Rotated(1, 4), rotated, rotated),
    "semidefinite": (Semidefinite(1, 3), semidefinite, semidefinite),
    "exponential": (Exponential(1), exponential, exponential_dual),
    "power": (Power(1, exponents=np.array([ALPHA])), power, power_dual),
}
CONES = WORKING | {"second_order": (SecondOrder(1, 4), second_order, second_order)}


def draws(cone, count, spread=1.0, seed=0):
    noise = np.random.default_rng(seed).standard_normal((count, cone.width))
    if isinstance(cone, Semidefinite):
        noise = ((matrices := noise.reshape(count, 3, 3)) + matrices.mT).reshape(count, -1) / 2
    return cone.direction() + spread * noise


def test_every_cone_is_tested_here_and_known_to_the_audit():
    assert {cone.kind for cone, _, _ in CONES.values()} == kinds.CONES.keys() - {Zero.kind}
    assert {cone.kind for cone, _, _ in WORKING.values()} == FAMILIES.keys()


@pytest.mark.parametrize("name", CONES)
def test_the_map_for_polar_sets_takes_the_cone_onto_its_dual(name):
    cone, inside, dual_inside = CONES[name]
    matrix = np.eye(cone.width)
    if (entries := cone.map_onto_dual()) is not None:
        matrix = np.array([[float(entries.get((i, j), 0)) for j in range(cone.width)] for i in range(cone.width)])
    assert all(inside(point) == dual_inside(matrix @ point) for point in draws(cone, 300))


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("name", WORKING)
def test_the_audit_agrees_with_the_definition(name, dual):
    cone, inside = WORKING[name][0], WORKING[name][1 + dual]
    family, points = FAMILIES[cone.kind].stated(cone.rows(), **cone.parameters), draws(cone, 300)
    rows = points.T.copy()
    if not dual:
        rows[list(family.negated)] *= -1
    elif family.dual_change:
        rows[:] = 0
        for row, column, value in family.dual_change:
            rows[row] += value * points[:, column]
    with np.errstate(all="ignore"):
        [accepted] = (family.dual() if dual else family).contains(Enclosure(rows, 0 * rows))
    assert accepted.tolist() == [inside(point) for point in points]


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("name", CONES)
def test_margin_is_a_close_lower_bound(name, dual):
    cone, inside = CONES[name][0], CONES[name][1 + dual]
    points, [centre] = draws(cone, 300), draws(cone, 1, spread=0.1, seed=1)
    margins = (cone.dual_margins if dual else cone.margins)(points[:, None], centre[None])[:, 0]
    assert inside(centre) and inside(cone.direction()) and 10 < (margins > 0).sum() < 290
    for point, margin in zip(points, margins, strict=True):
        assert inside(point - (margin - 1e-9) * centre)
        assert not inside(point - (margin + abs(margin) / 2 + 1e-9) * centre)


@pytest.mark.parametrize("name", WORKING)
def test_rescaling_maps_the_cone_and_its_dual_onto_themselves(name):
    cone, inside, dual_inside = WORKING[name]
    product = WorkingProduct((cone,))
    scales = product.scales(10 ** np.random.default_rng(2).uniform(-2, 2, cone.width))
    forward, back = (product.rescaling(s).toarray() for s in (scales, 1 / scales))
    assert forward @ back == pytest.approx(np.eye(cone.width), abs=1e-12) and np.ptp(scales) + (cone.width == 1) > 0
    for point in draws(cone, 300):
        assert inside(forward @ point) == inside(point) and dual_inside(point @ back) == dual_inside(point)


def slacks(rewrite, point):
    """The least margin of a point under some conditions, and its largest residual in their equations."""
    rows, cones = rewrite.matrix @ point, rewrite.cones
    return cones.margins(rows, cones.direction).min(initial=np.inf), abs(rows[cones.is_equation]).max(initial=0)


FACES = [  # a point inside a face, and a dual that vanishes on just that face
    ("nonnegative", [0], [1]),
    ("rotated", [0, 1, 0, 0], [1, 0, 0, 0]),
    ("rotated", [1, 0.625, 1, -0.5], [0.625, 1, -1, 0.5]),
    ("rotated", [0, 0, 0, 0], [1, 1, 0.3, 0]),
    ("semidefinite", [1, 1, 0, 1, 1, 0, 0, 0, 2], [1, -1, 0, -1, 1, 0, 0, 0, 0]),
    ("semidefinite", [4, 2, 0, 2, 1, 0, 0, 0, 0], [1, -2, 0, -2, 4, 0, 0, 0, 1]),
    ("exponential", [-1, 0, 1], [0, 1, 0]),
    ("exponential", [-1, 0, 0], [0, 1, 1]),
    ("exponential", [0, 0, 0], [-1, 1, 1]),
    ("power", [1, 0, 0], [0, 1, 0]),
    ("power", [0, 0, 0], [1, 1, 0]),
]


@pytest.mark.parametrize("from_dual", [False, True])
@pytest.mark.parametrize(("name", "point", "dual"), FACES)
def test_faces_are_found_through_noise(name, point, dual, from_dual):
    cone, inside, _ = WORKING[name]
    product, noise = WorkingProduct((cone,)), 1e-7 * draws(cone, 1)[0]
    find = product.face_beside if from_dual else product.face_of
    face = find(np.array(dual if from_dual else point) + noise, 1e-4, np.ones(cone.width))
    margin, residual = slacks(face.inside, np.array(point, dtype=float))
    assert margin > 0.1 and residual == 0 and not (face.outside.matrix @ point).any()
    members = [p for p in draws(cone, 100) if inside(p)]
    assert all(slacks(face.outside, p)[0] > 0 and slacks(face.inside, p)[1] > 0 for p in members) and members


def test_families_of_a_product_keep_their_rows_apart():
    product = WorkingProduct((Zero(2), Nonnegative(3), Rotated(2, 3)))
    point = np.r_[9, -9, 1, 0, 2, 1, 1, 0, 0, 3, 0]
    assert product.margins(point, product.direction)[2:] == pytest.approx([1, 0, 2, 2**0.5, 0])
    inside = product.face_of(point, 1e-4, np.ones(11)).inside.cones
    assert {(c.kind, c.count) for c in inside.families} == {
        ("zero", 5),
        ("nonnegative", 3),
        ("rotated_second_order", 1),
    }


@pytest.mark.parametrize("size", [2, 6, 7, 40, 200])
def test_arrows_have_the_cone_as_their_shadow(size):
    """With each further variable at the length of its own part, the blocks hold just when t ≥ ‖x‖."""
    arrows, x = SecondOrder(1, size).semidefinite_form(), np.random.default_rng(size).standard_normal(size - 1)
    for factor in (0.999, 1.001):
        values = np.r_[factor * np.linalg.norm(x), x, np.zeros(arrows.variables), 0]
        for [block] in arrows.blocks[:-1]:
            values[block[0, 0]] = np.linalg.norm(values[block[0, 1:]])
        lowest = min(np.linalg.eigvalsh(values[block])[0, 0] for block in arrows.blocks)
        assert (lowest > -1e-12) == (factor > 1) and max(block.shape[1] for block in arrows.blocks) <= 6
