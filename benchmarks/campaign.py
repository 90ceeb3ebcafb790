"""Approximate sets with closed forms in random units, and judge each answer by those forms alone.

Half of the sets are made here, in 1 to 3 dimensions and bounded or not, and half in ordinary.py.

python benchmarks/campaign.py [COUNT] [FIRST SEED] [WORKERS]
"""

import itertools
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from fractions import Fraction

import cvxpy as cp
import numpy as np
import ordinary
from scipy.optimize import nnls
from truths import TRUTHS, Truth

import spectrapoly as sp

SCHEDULE = ("pencils", "models", "shadows", "models", "pencils", "models", "fronts")
DECADES = (9, 15)
ANSWERED = 0.995  # the target, for the sets in the narrower range of units
TIME_LIMIT = 5
ROUNDING = 1e-14
"""The share of its terms by which the judge's own arithmetic, or the constants of a model, may be off."""
PARALLEL = 1e-11
"""The angle that docs/audit.md allows between a facet and a ray, a line or a flat set that it runs along."""


@dataclass
class Case:
    """The set of points x = units · (u + shifts), for u in the truth."""

    truth: Truth
    form: str
    decades: int
    units: np.ndarray
    shifts: np.ndarray
    eps: float
    delta: float
    run: object = None
    """The function from options to the result."""

    def placed(self, u):
        return self.units * (u + self.shifts)


def generate(seed):
    rng = np.random.default_rng(seed)
    form, decades = SCHEDULE[seed % len(SCHEDULE)], decades_of(seed)
    truth = rng.choice([truth for truth in TRUTHS if getattr(truth, form)])
    statement = getattr(truth, form)[rng.integers(len(getattr(truth, form)))]
    k = truth.dimension
    units = 10 ** rng.uniform(-decades, decades, k if rng.random() < 0.75 else 1) * np.ones(k)
    shifts = np.round(rng.standard_normal(k) * 10 ** rng.uniform(0, 6)) * (rng.random() < 0.5)
    eps = truth.size(units) * 10 ** (rng.uniform(-2.5, -1) if k < 3 else rng.uniform(-1.5, -1))
    eps = max(eps, 1e-9 * np.linalg.norm(units * shifts))
    case = Case(truth, form, decades, units, shifts, eps, rng.uniform(0.05, 0.3))
    case.run = {"models": _model, "fronts": _front}.get(form, _pencil)(case, statement, rng)
    return case


def _redundant_bounds(case, rng):
    """Rows G and bounds h up to 10²⁰ with G x ≤ h on the set."""
    k, rays = case.truth.dimension, np.reshape(case.truth.rays, (-1, case.truth.dimension))
    rows = np.vstack([np.eye(k), -np.eye(k)])
    if "power" in case.truth.name or "exp" in case.truth.name:  # these have no bound across their ray
        rows = rows[-1:]
    least = np.log10(abs(rows) @ (case.units * (abs(case.shifts) + 2)))
    chosen = (rows @ rays.T <= 0).all(axis=1) & (least < 20) & (rng.random(len(rows)) < 0.5) & (rng.random() < 0.5)
    return rows[chosen], 10 ** rng.uniform(least[chosen], 20)


def _pencil(case, blocks, rng):
    """Further variables get units of their own, and the blocks' rows are scaled by powers of two."""
    k, n = case.truth.dimension, len(blocks[0]) - 1
    units = np.r_[case.units, 10 ** rng.uniform(-case.decades, case.decades, n - k)]
    stated = []
    for block in blocks:
        moved = np.concatenate(
            [[block[0] - np.tensordot(case.shifts, block[1 : k + 1], 1)], block[1:] / units[:, None, None]]
        )
        factors = 2.0 ** rng.integers(-20, 21, block.shape[1]) if rng.random() < 0.3 else np.ones(block.shape[1])
        stated.append(moved * np.outer(factors, factors))
    rows, bounds = _redundant_bounds(case, rng)
    inequalities = (np.c_[rows, np.zeros((len(rows), n - k))], bounds) if len(rows) else None
    convex = sp.Spectrahedron.from_blocks(stated, inequalities=inequalities)
    convex = convex.project(range(k)) if n > k else convex
    return lambda **options: sp.approximate(convex, case.eps, case.delta, **options)


def _model(case, model, rng):
    """A round ball is also stated with its radius as a constant, which is where CVXPY's cones lose their digits."""
    x, (rows, bounds) = cp.Variable(case.truth.dimension), _redundant_bounds(case, rng)
    constraints = model(cp.multiply(x, 1 / case.units) - case.shifts)
    if case.truth.name.startswith("2-ball") and not np.ptp(case.units):
        constraints = [cp.sum_squares(x - case.placed(0)) <= case.units[0] ** 2]
    convex = sp.from_cvxpy(constraints + [rows @ x <= bounds] * bool(len(rows)), x)
    return lambda **options: sp.approximate(convex, case.eps, case.delta, **options)


def _front(case, front, rng):
    bounds = []

    def new(size):
        """A vector of size 1 that is a variable in units of its own."""
        x, units = cp.Variable(size), 10 ** rng.uniform(-case.decades, case.decades, size)
        if rng.random() < 0.3:
            bounds.append(x >= -(10 ** rng.uniform(np.log10(2 * units.max()), 20)))
        return cp.multiply(x, 1 / units)

    constraints, objectives = front(new)
    objectives = [unit * (f + shift) for f, unit, shift in zip(objectives, case.units, case.shifts, strict=True)]
    return lambda **options: sp.pareto_front(constraints + bounds, objectives, case.eps, case.delta, **options)


def faults(case, result):
    """What a result claims and the truth denies. The bounds are judged as they stand, converged or not."""
    truth, outer = case.truth, result.outer.to_float()
    if result.eps == np.inf:
        yield from ["a result with no bound is not the whole space"] * len(outer.b)
        return
    if not len(truth.points):
        yield "an empty set has a result"
        return
    if result.converged and (len(outer.lines), outer.bounded) != (truth.lines, not len(truth.rays)):
        yield f"it has {len(outer.lines)} lines and {len(outer.rays)} rays"
    yield from _facet_faults(case, outer)
    yield from _vertex_faults(case, result, outer)
    if len(outer.rays) and result.delta < 1:
        yield from _cone_faults(case, result, outer)
    for ray in np.reshape(truth.rays, (-1, truth.dimension)):
        if np.isfinite(outer.support(ray / case.units)):
            yield "the support is finite along a ray"


def _facet_faults(case, outer):
    truth = case.truth
    with np.errstate(all="ignore"):
        farthest = truth.farthest(outer.A * case.units)
    for i, (a, b) in enumerate(zip(outer.A, outer.b, strict=True)):
        is_found = np.isfinite(farthest[i]).all() and abs(farthest[i]).max() < 1e100
        points = case.placed(np.vstack([truth.points, farthest[i]]) if is_found else truth.points)
        allowed = ROUNDING * (abs(points) @ abs(a) + abs(b))
        if truth.equations and (np.abs(outer.A + a).max(axis=1) == 0).any():
            allowed += PARALLEL * abs(outer.vertices).max()
        if len(truth.rays):
            allowed += PARALLEL * np.linalg.norm(np.maximum(abs(points) - abs(outer.vertices).max(axis=0), 0), axis=1)
        if (points @ a - b > allowed).any():
            yield f"facet {i} cuts off a point by {(points @ a - b - allowed).max():.3g}"


def _vertex_faults(case, result, outer):
    """A witness is stored in doubles, so one of its neighbours must be in the set."""
    if not np.linalg.norm(outer.vertices - result.witnesses, axis=1).max() <= result.eps:
        yield "a vertex is farther than eps from its witness"
    exact = np.vectorize(Fraction)
    u = (exact(result.witnesses) / exact(case.units) - exact(case.shifts)).astype(float)
    steps = 10 * ROUNDING * (1 + abs(u) + abs(case.shifts))
    with np.errstate(all="ignore"):
        near = [case.truth.contains(u + steps * signs) for signs in itertools.product((-1, 0, 1), repeat=u.shape[1])]
        inward = case.truth.points.mean(axis=0) - u  # at a sharp corner, the box meets the set between those
        near.append(case.truth.contains(u + inward * np.minimum(steps / abs(inward), 1).min(axis=1, keepdims=True)))
        if case.truth.equations:
            near.append(case.truth.contains(_onto_the_plane(case, u, steps) * (1 - 1e-12 - 3 * steps[:, :2].max())))
    for i in np.flatnonzero(~np.any(near, axis=0)):
        if not (abs(case.truth.points - u[i]) <= steps[i]).all(axis=1).any():  # a flat box may hold just a corner
            yield f"witness {i} is not in the set"


def _onto_the_plane(case, u, steps):
    """The points with the third coordinate of the truth, where that is within rounding of their own."""
    third = case.truth.farthest(np.eye(3)[:1])[0, 2] * u[:, 0]
    return np.c_[u[:, :2], np.where(abs(u[:, 2] - third) <= steps[:, 2] + steps[:, 0], third, np.inf)]


def _cone_faults(case, result, outer):
    generators = np.reshape(case.truth.rays, (-1, outer.dimension)) * case.units
    generators /= np.linalg.norm(generators, axis=1, keepdims=True)
    weights = np.random.default_rng(0).dirichlet(np.full(len(outer.rays), 0.5), 20)
    for direction in np.vstack([outer.rays, outer.rays.mean(axis=0), weights @ outer.rays]):
        if not len(generators):
            yield "a bounded set has rays, and delta below 1"
        elif (gap := _off_the_cone(generators, direction / np.linalg.norm(direction))) > result.delta + PARALLEL:
            yield f"a direction is {gap:.6g} from the recession cone, and delta is {result.delta:.6g}"


def _off_the_cone(generators, direction):
    """Two generators in the plane may be opposite but for their last digits, so there the signs of areas decide."""
    if generators.shape == (2, 2) and (np.linalg.solve(generators.T, direction) >= 0).all():
        return 0.0
    if generators.shape == (2, 2):
        return min(np.linalg.norm(direction - max(direction @ ray, 0) * ray) for ray in generators)
    return nnls(generators.T, direction)[1]


def outcome(seed, is_ordinary=False, **options):
    """ "answered", "short" of the request, "refused" or "FALSE"; a detail; and the seconds taken."""
    case = ordinary.generate(seed, decades_of(seed)) if is_ordinary else generate(seed)
    judge, started = ordinary.faults if is_ordinary else faults, time.perf_counter()
    try:
        result, status = case.run(time_limit=TIME_LIMIT, **options), "answered"
        detail = f"for data within {result.perturbation:.1e}" if result.perturbation else ""
        if not result.converged:
            status, detail = "short", result.reason
    except sp.EmptySetError as error:
        result, status, detail = None, "FALSE" if is_ordinary or len(case.truth.points) else "answered", str(error)
    except (sp.NumericalError, sp.InputError) as error:
        result, status, detail = getattr(error, "result", None), "refused", str(error)
    seconds = time.perf_counter() - started
    if result is not None and (found := list(judge(case, result))):
        return "FALSE", f"{found[0]} {detail}", seconds
    return status, detail, seconds


def decades_of(seed):
    return DECADES[seed % len(DECADES)]


def is_ordinary(seed):
    return seed // len(DECADES) % 2 == 1


def form_of(seed):
    return ordinary.kind_of(seed) if is_ordinary(seed) else SCHEDULE[seed % len(SCHEDULE)]


def surviving_outcome(seed):
    """An error that is not the library's own is a fault too, and must not cost the other seeds' outcomes."""
    try:
        return outcome(seed, is_ordinary(seed))
    except Exception as error:
        return "CRASHED", repr(error), 0.0


def main(count=20_000, first=0, workers=None):
    seeds, table = range(int(first), int(first) + int(count)), {}
    with ProcessPoolExecutor(workers and int(workers)) as pool:
        for seed, (status, detail, seconds) in zip(seeds, pool.map(surviving_outcome, seeds, chunksize=5), strict=True):
            form, decades = form_of(seed), decades_of(seed)
            if status != "answered":
                name = "" if is_ordinary(seed) else f", {generate(seed).truth.name}"
                print(f"seed {seed}: {form}{name}, ±{decades} decades: {status}: {detail}", flush=True)
            for key in ((decades, form), (decades, "all")):
                table.setdefault(key, []).append((status, "nearby" in detail or "within" in detail, seconds))
    for (decades, form), rows in sorted(table.items()):
        statuses, nearby, seconds = zip(*rows, strict=True)
        share = statuses.count("answered") / len(statuses)
        print(
            f"±{decades:<2} {form:<16} {share:7.2%} answered {dict(Counter(statuses))}, {sum(nearby)} for nearby data; "
            f"median {np.median(seconds):.3f} s, longest {max(seconds):.1f} s"
        )
    is_wrong = any(status in ("FALSE", "CRASHED") for rows in table.values() for status, _, _ in rows)
    moderate = [status == "answered" for status, _, _ in table.get((min(DECADES), "all"), [])]
    return is_wrong or sum(moderate) < ANSWERED * len(moderate)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
