"""The campaign's second half: ordinary models whose farthest points have closed forms, in random units.

Their numbers are typed as decimals, with redundant rows, big-M rows and constraints that leave no interior. The judge
takes all that a user reads off a result for a claim.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import gamma, pi

import cvxpy as cp
import numpy as np
from families import ball

import spectrapoly as sp

ROUNDING = 1e-11
"""The share of its terms by which a value may be off: the angle that docs/audit.md allows along a flat set."""


@dataclass
class Shape:
    convex: object
    farthest: Callable
    """For each row a, the point at which a · x is largest."""
    volume: float | None = None
    is_linear: bool = False
    blur: np.ndarray | None = None
    """For each coordinate, by how much the set of the doubles may differ from that of the decimals, if terms cancel."""

    def mapped(self, matrix):
        is_square = matrix.shape[0] == matrix.shape[1]
        volume = self.volume * abs(np.linalg.det(matrix)) if self.volume and is_square else None
        blur = None if self.blur is None else abs(matrix) @ self.blur
        image = self.convex.image(matrix)
        return Shape(image, lambda a: self.farthest(a @ matrix) @ matrix.T, volume, self.is_linear, blur)


@dataclass
class Case:
    farthest: Callable
    run: Callable
    """From options to the result."""
    volume: float | None = None
    blur: np.ndarray | None = None
    objectives: Callable | None = None
    """For a front: from its values to the objectives."""
    cone: np.ndarray | None = None


def unit(rows):
    rows = rows / np.maximum(abs(rows).max(axis=-1, keepdims=True), 1e-300)
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-300)


def round_ball(rng, k):
    x = cp.Variable(k)
    constraint = cp.norm(x) <= 1 if rng.random() < 0.5 else cp.sum_squares(x) <= 1
    convex = sp.Spectrahedron(ball(k)) if rng.random() < 0.5 else sp.from_cvxpy([constraint], x)
    return Shape(convex, unit, pi ** (k / 2) / gamma(k / 2 + 1))


def box(k):
    convex = sp.Spectrahedron.from_blocks([], inequalities=(np.vstack([np.eye(k), -np.eye(k)]), np.ones(2 * k)))
    return Shape(convex, np.sign, 2.0**k, is_linear=True)


def decimals(rng, *shape):
    """A map of full rank, as someone would type it."""
    while np.linalg.cond(matrix := np.round(rng.normal(size=shape), 1)) > 10:
        pass
    return matrix


def shares(rng, count):
    """Hundredths that sum to 1, though not as doubles."""
    return (1 + rng.multinomial(100 - count, np.ones(count) / count)) / 100


def many_coordinates(rng):
    k = rng.integers(4, 6)
    return (round_ball(rng, k) if rng.random() < 0.7 else box(k)).mapped(decimals(rng, k, k))


def weights(rng):
    """They sum to 1 and have lower bounds, which may leave a single point. Some rows say the same again."""
    n = rng.integers(3, 11)
    least, w = shares(rng, n) if rng.random() < 0.4 else shares(rng, n + 1)[:n], cp.Variable(n)
    again = [cp.mean(w) == 1 / n, 0.1 * cp.sum(w) <= 0.1, cp.sum(w / 3) >= 1 / 3, 0.7 * w >= 0.7 * least]
    constraints = [cp.sum(w) == 1, w >= least, *(row for row in again if rng.random() < 0.5)]
    spare = round(1 - least.sum(), 2)
    simplex = Shape(sp.from_cvxpy(constraints, w), lambda a: least + spare * np.eye(n)[a.argmax(axis=1)], None, True)
    return replace(simplex, blur=np.full(n, np.finfo(float).eps)).mapped(decimals(rng, rng.integers(1, 4), n))


def transport(rng):
    """What the first of some sources sends. The equations agree but for their rounding."""
    supply, demand = shares(rng, rng.integers(2, 5)), shares(rng, rng.integers(3, 6))
    plan = cp.Variable((len(supply), len(demand)), nonneg=True)

    def farthest(a):
        order, sent = np.argsort(-a, axis=1), np.zeros(a.shape)
        filled = np.diff(np.minimum(np.cumsum(demand[order], axis=1), supply[0]), prepend=0)
        np.put_along_axis(sent, order, filled, axis=1)
        return sent

    convex = sp.from_cvxpy([cp.sum(plan, axis=1) == supply, cp.sum(plan, axis=0) == demand], plan[0])
    return Shape(convex, farthest, None, True).mapped(decimals(rng, 2, len(demand)))


def big_m(rng):
    """A box, each of whose variables also has a switch with a huge factor."""
    n = rng.integers(2, 7)
    x, switch, most = cp.Variable(n, nonneg=True), cp.Variable(n, bounds=[0, 1]), np.round(rng.uniform(0.1, 9, n), 1)
    constraints = [x <= most, x <= cp.multiply(10.0 ** rng.integers(4, 13, n), switch), cp.sum(switch) <= 1]
    if rng.random() < 0.3:
        constraints.append(cp.norm(x) <= 10.0 ** rng.integers(2, 9))
    shape = Shape(sp.from_cvxpy(constraints, x), lambda a: most * (a > 0), None, len(constraints) == 3)
    return shape.mapped(decimals(rng, 2, n))


def chain(rng):
    """A few set operations, one after another."""
    shape = round_ball(rng, 2) if rng.random() < 0.5 else box(2)
    for step in rng.integers(0, 4, rng.integers(2, 5)):
        other = (round_ball(rng, 2) if rng.random() < 0.5 else box(2)).mapped(decimals(rng, 2, 2))
        shape = _combined(shape, other, step, rng)
    return shape


def _combined(shape, other, step, rng):
    are_linear = shape.is_linear and other.is_linear
    if step == 0:
        return shape.mapped(decimals(rng, 2, 2))
    if step == 1:
        convex = shape.convex.minkowski_sum(other.convex)
        return Shape(convex, lambda a: shape.farthest(a) + other.farthest(a), None, are_linear)
    if step == 2:
        convex = shape.convex.product(other.convex)
        pairs = Shape(convex, lambda a: np.c_[shape.farthest(a[:, :2]), other.farthest(a[:, 2:])], None, are_linear)
        return pairs.mapped(decimals(rng, 2, 4))
    reach = 1.1 * abs(shape.farthest(np.eye(2))).max()
    return replace(shape, convex=shape.convex.intersection(box(2).convex.image(reach * np.eye(2))))


def no_interior(rng):
    """A disc, and a third variable that constraints pin."""
    x, y, X = cp.Variable(2), cp.Variable(), cp.Variable((2, 2), PSD=True)
    value, many = np.round(rng.uniform(0.1, 3), 1), cp.Variable(3)
    value, pins = [
        (value, [y >= value, y <= value]),
        (0.3, [y >= 0.1 + 0.2, y <= 0.3]),
        (0.0, [cp.exp(y) <= 1, y >= 0]),
        (value, [cp.exp(y) <= np.exp(value), y >= value]),
        (value, [cp.log(y) >= np.log(value), y <= value]),
        (1.0, [cp.sum(many) == 3, cp.sum_squares(many) <= 3, y == many[0]]),
        (0.0, [X[0, 0] == 0, X[1, 1] <= 1, y == X[0, 1]]),
        (value, [cp.square(y - value) <= 0]),
    ][rng.integers(8)]
    convex = sp.from_cvxpy([cp.norm(x) <= 1, *pins], [x, y])
    shape = Shape(convex, lambda a: np.c_[unit(a[:, :2]), np.full(len(a), value)])
    return shape.mapped(decimals(rng, rng.integers(2, 4), 3))


def _units_and_request(rng, k, decades, is_linear):
    """A unit for each coordinate with automatic ones, or one for all."""
    share = {1: 0.01, 2: 0.01, 3: 0.05, 4: 0.2}.get(k, 0.4) * rng.uniform(0.5, 2)
    units = 10 ** rng.uniform(-decades, decades, k)
    if rng.random() < 0.5:
        return units, {"eps": None if k == 2 and rng.random() < 0.3 else share / 2, "scale": "auto"}
    return np.full(k, units[0]), {"eps": 0 if is_linear and rng.random() < 0.5 else share * units[0]}


def of_set(make, rng, decades):
    shape = make(rng)
    units, request = _units_and_request(rng, shape.convex.dimension, decades, shape.is_linear)
    shape = shape.mapped(np.diag(units))
    return Case(
        shape.farthest, lambda **more: sp.approximate(shape.convex, **request, **more), shape.volume, shape.blur
    )


def of_front(rng, decades):
    """An ellipsoid's, in two or three objectives, for the orthant or a wider or narrower cone."""
    k = rng.integers(2, 4)
    (units, request), x = _units_and_request(rng, k, decades, False), cp.Variable(k, name="x")
    matrix = units[:, None] * (np.eye(k) + np.round(rng.uniform(-0.3, 0.3, (k, k)), 1))
    cone = (np.eye(k) + np.round(rng.uniform(-0.2, 0.2, (k, k)), 1)) * units if rng.random() < 0.6 else None
    return Case(
        lambda a: unit(a @ matrix) @ matrix.T,
        lambda **more: sp.pareto_front([cp.norm(x) <= 1], [matrix @ x], cone=cone, **request, **more),
        objectives=lambda values: values[x] @ matrix.T,
        cone=np.eye(k) if cone is None else cone,
    )


KINDS = (many_coordinates, weights, transport, big_m, chain, no_interior, None)


def kind_of(seed):
    return getattr(KINDS[seed % len(KINDS)], "__name__", "cone_fronts")


def generate(seed, decades):
    rng, make = np.random.default_rng([seed, 1]), KINDS[seed % len(KINDS)]
    return of_front(rng, decades) if make is None else of_set(make, rng, decades)


def faults(case, result):
    """What a result claims and the truth denies. All is judged in the result's own units."""
    if result.eps == np.inf:
        yield from ["a result with no bound is not the whole space"] * len(result.outer.b)
        return
    outer, scale, k = result.outer, result.scale, result.set.dimension
    probes = np.random.default_rng(0).normal(size=(30, k)) / scale
    if case.cone is not None:
        probes = -abs(probes * scale) @ np.linalg.inv(case.cone / scale).T / scale
    normals = np.vstack([outer.A, probes])
    normals = normals / _lengths(normals * scale)[:, None]
    points = case.farthest(normals)
    truth, size = (normals * points).sum(axis=1), abs(points / scale).max()
    noise = (ROUNDING + 100 * result.perturbation) * max(size, 1e-6 * result.requested[0])
    noise += 0 if case.blur is None else np.linalg.norm(case.blur / scale)

    if (truth[: len(outer.b)] > outer.b / _lengths(outer.A * scale) + noise).any():
        yield "a facet cuts off a point"
    if (result.witnesses @ normals.T > truth + noise).any():
        yield "a witness is not in the set"
    if np.linalg.norm((outer.vertices - result.witnesses) / scale, axis=1).max() > result.eps:
        yield "a vertex is farther than eps from its witness"
    if result.converged and (len(outer.lines) or outer.bounded != (case.cone is None)):
        yield "it has the wrong recession cone"
    gaps = outer.support(probes := normals[len(outer.b) :]) - truth[len(outer.b) :]
    if gaps.min() < -noise or (result.delta == 0 and gaps.max() > result.eps + noise):
        yield "its support is not within eps above the set's"
    if result.converged and not result.requested[0] and gaps.max() > 1e-7 * size:
        yield "eps = 0 has converged to something else than the set"
    if not outer.contains(result.witnesses).all():
        yield "it does not contain its own witnesses"
    beyond = points[-1] + (2 * result.eps + 1e-6 * size) * probes[-1] * scale**2
    if result.delta == 0 and outer.contains(beyond):
        yield "it contains a point that is beyond eps"
    yield from _measure_faults(case, result)
    if case.cone is not None:
        yield from _front_faults(case, result, noise)


def _lengths(rows):
    largest = abs(rows).max(axis=1)
    return largest * np.linalg.norm(rows / largest[:, None], axis=1)


def _measure_faults(case, result):
    k = result.set.dimension
    if case.volume is not None and k <= 3 and result.outer.bounded:
        if not result.inner.volume() * (1 - 1e-9) <= case.volume <= result.outer.volume() * (1 + 1e-9):
            yield "the set's volume is not between the two polyhedra's"
        if not sp.measures.excess(result.inner, result.outer) <= 1e-9 * abs(result.outer.vertices).max():
            yield "the inner polyhedron exceeds the outer one"
    if case.cone is None and result._scale is not None:
        highs, lows = (case.farthest(sign * np.eye(k)).diagonal() for sign in (1, -1))
        has_range = highs - lows > 1e-6 * np.maximum(abs(highs), abs(lows))
        if (abs(result.scale / np.where(has_range, highs - lows, result.scale) - 1) > 0.05).any():
            yield "the automatic units are not the ranges"


def _front_faults(case, result, noise):
    front, scale = result.front, result.scale
    if result.converged and not len(front.points):
        yield "the front has no point"
    if not len(front.points):
        return
    if abs((front.points - case.objectives(front.values)) / scale).max() > 1e-9 * abs(front.points / scale).max():
        yield "a point of the front is not the value of its decision"
    normals = front.weights / _lengths(front.weights * scale)[:, None]
    losses = (normals * (front.points - case.farthest(-normals))).sum(axis=1)
    if losses.max() > max(result.eps, result.requested[0]) + noise:
        yield "a point of the front is not within eps of the best for its weights"
    if (normals * scale @ unit(case.cone / scale).T).min() < -1e-6:
        yield "the weights of a point reward a worse one"
