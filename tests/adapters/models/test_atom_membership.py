"""Each atom and attribute of CVXPY and PICOS, along seeded lines: the set is what the library itself evaluates.

A model is f(x) ≤ t or f(x) ≥ t, with (x, t) on a line. Points that the library accepts must be in our interval of that
line, and those that it rejects must not.
"""

import warnings
import zlib

import numpy as np
import pytest

import spectrapoly as sp

cp, picos = pytest.importorskip("cvxpy"), pytest.importorskip("picos")

STEPS = np.linspace(-2, 2, 41)
CLEAR = 1e-5
P = np.array([[2.0, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 3]])


def symmetric(x):
    return cp.bmat([[x[0] + 1, x[1] / 3], [x[1] / 3, x[2] + 1]])


def pairs(x):
    return cp.vstack([x, 2 * x[::-1] - 1])


def positive(x):
    return x.min() > 0


def definite(x):
    return np.linalg.eigvalsh([[x[0] + 1, x[1] / 3], [x[1] / 3, x[2] + 1]])[0] > 0


def everywhere(_):
    return True


# The atom, and the domain on which the library's value is that of the convex or concave function.
CVXPY_ATOMS = {
    "abs": (lambda x: cp.sum(cp.abs(x)), everywhere),
    "complex abs": (lambda x: cp.abs(x[0] * (1 + 2j) + x[1] * (3 - 1j)), everywhere),
    "cummax": (lambda x: cp.sum(cp.cummax(x)), everywhere),
    "cvar": (lambda x: cp.cvar(x, 0.4), everywhere),
    "dotsort": (lambda x: cp.dotsort(x, np.array([3, -1, 0.5])), everywhere),
    "entr": (lambda x: cp.sum(cp.entr(x)), positive),
    "exp": (lambda x: cp.sum(cp.exp(x)), everywhere),
    "geo_mean": (cp.geo_mean, positive),
    "weighted geo_mean": (lambda x: cp.geo_mean(x, [1, 2, 4]), positive),
    "geo_mean along an axis": (lambda x: cp.geo_mean(cp.vstack([x, x + 1]), axis=0)[1], positive),
    "harmonic_mean": (cp.harmonic_mean, positive),
    "huber": (lambda x: cp.sum(cp.huber(x, 0.7)), everywhere),
    "inv_pos": (lambda x: cp.sum(cp.inv_pos(x)), positive),
    "inv_prod": (cp.inv_prod, positive),
    "kl_div": (lambda x: cp.kl_div(x[0], x[1]) + cp.kl_div(x[2], 2), positive),
    "lambda_max": (lambda x: cp.lambda_max(symmetric(x)), everywhere),
    "lambda_min": (lambda x: cp.lambda_min(symmetric(x)), everywhere),
    "lambda_sum_largest": (lambda x: cp.lambda_sum_largest(cp.diag(x) + P, 2), everywhere),
    "lambda_sum_smallest": (lambda x: cp.lambda_sum_smallest(cp.diag(x) + P, 2), everywhere),
    "log": (lambda x: cp.sum(cp.log(x)), positive),
    "log1p": (lambda x: cp.sum(cp.log1p(x)), lambda x: positive(x + 1)),
    "log_det": (lambda x: cp.log_det(symmetric(x)), definite),
    "log_sum_exp": (lambda x: cp.sum(cp.log_sum_exp(pairs(x), axis=0)), everywhere),
    "logistic": (lambda x: cp.sum(cp.logistic(x)), everywhere),
    "matrix_frac": (lambda x: cp.matrix_frac(x[:2], symmetric(x)), definite),
    "max": (lambda x: cp.sum(cp.max(pairs(x), axis=1)), everywhere),
    "maximum": (lambda x: cp.maximum(x[0], x[1], 0.3), everywhere),
    "min": (cp.min, everywhere),
    "minimum": (lambda x: cp.minimum(x[0], x[1], 1.3), everywhere),
    "mixed_norm": (lambda x: cp.mixed_norm(pairs(x), 2, 1), everywhere),
    "neg and pos": (lambda x: cp.neg(x[0]) + cp.pos(x[1]) + cp.scalene(x[2], 2, 3), everywhere),
    "norm 1": (lambda x: cp.norm(pairs(x), 1), everywhere),
    "norm inf": (lambda x: cp.norm(pairs(x), "inf"), everywhere),
    "norm fro": (lambda x: cp.norm(pairs(x), "fro"), everywhere),
    "norm nuc": (lambda x: cp.normNuc(pairs(x)), everywhere),
    "pnorm 3": (lambda x: cp.pnorm(x, 3), everywhere),
    "pnorm 1/2": (lambda x: cp.pnorm(x, 0.5), positive),
    "pnorm -2": (lambda x: cp.pnorm(x, -2), positive),
    "power 6": (lambda x: cp.sum(cp.power(x, 6)), everywhere),
    "power 3": (lambda x: cp.sum(cp.power(x, 3)), positive),
    "power 0.3": (lambda x: cp.sum(cp.power(x, 0.3)), positive),
    "power -1.5": (lambda x: cp.sum(cp.power(x, -1.5)), positive),
    "ptp": (cp.ptp, everywhere),
    "quad_form": (lambda x: cp.quad_form(x, P), everywhere),
    "quad_form of abs": (lambda x: cp.quad_form(cp.abs(x), P), everywhere),
    "quad_over_lin": (lambda x: cp.quad_over_lin(x[:2], x[2]), lambda x: x[2] > 0),
    "rel_entr": (lambda x: cp.rel_entr(x[0], x[1]), lambda x: positive(x[:2])),
    "sigma_max": (lambda x: cp.sigma_max(pairs(x)), everywhere),
    "sqrt": (lambda x: cp.sum(cp.sqrt(x)), positive),
    "std and var": (lambda x: cp.std(x) + cp.var(x), everywhere),
    "sum_largest": (lambda x: cp.sum_largest(x, 2), everywhere),
    "sum_smallest": (lambda x: cp.sum_smallest(x, 2), everywhere),
    "sum_squares": (cp.sum_squares, everywhere),
    "tr_inv": (lambda x: cp.tr_inv(symmetric(x)), definite),
    "tv": (lambda x: cp.tv(pairs(x)), everywhere),
    "xexp": (lambda x: cp.sum(cp.xexp(cp.abs(x))), everywhere),
}


def square(x):
    return picos.block([[x[0] + 1, x[1] / 3], [x[1] / 3, x[2] + 1]])


PICOS_ATOMS = {
    "abs": (lambda x: abs(x[0]), everywhere),
    "norm": (abs, everywhere),
    "norm 1": (lambda x: picos.Norm(x, 1), everywhere),
    "norm 3": (lambda x: picos.Norm(x, 3), everywhere),
    "norm inf": (lambda x: picos.Norm(x, float("inf")), everywhere),
    "norm 1/2": (lambda x: picos.Norm(x, 0.5), positive),
    "norm 2, 1": (lambda x: picos.Norm(square(x), 2, 1), everywhere),
    "spectral norm": (lambda x: picos.SpectralNorm(square(x)), everywhere),
    "nuclear norm": (lambda x: picos.NuclearNorm(square(x)), everywhere),
    "squared norm": (lambda x: abs(x) ** 2, everywhere),
    "quadratic": (lambda x: x.T * picos.Constant(P) * x + x[0], everywhere),
    "power 6": (lambda x: x[0] ** 6, everywhere),
    "power 3": (lambda x: x[0] ** 3, lambda x: x[0] > 0),
    "power 2/3": (lambda x: x[0] ** (2 / 3), lambda x: x[0] > 0),
    "power -2": (lambda x: x[0] ** -2, lambda x: x[0] > 0),
    "trace of a root": (lambda x: picos.PowerTrace(square(x), 0.5), definite),
    "trace of a cube": (lambda x: picos.PowerTrace(square(x), 3), definite),
    "geomean": (picos.geomean, positive),
    "detrootn": (lambda x: picos.DetRootN(square(x)), definite),
    "exp": (lambda x: picos.exp(x[0]), everywhere),
    "sumexp": (picos.sumexp, everywhere),
    "lse": (picos.lse, everywhere),
    "log": (lambda x: picos.log(x[0]), lambda x: x[0] > 0),
    "entropy": (picos.Entropy, positive),
    "kldiv": (lambda x: picos.NegativeEntropy(x[0], x[1]), lambda x: positive(x[:2])),
    "max": (lambda x: picos.max([x[0], abs(x[1:])]), everywhere),
    "min": (lambda x: picos.min([x[0], x[1]]), everywhere),
    "sum_k_largest": (lambda x: picos.sum_k_largest(x, 2), everywhere),
    "sum_k_smallest": (lambda x: picos.sum_k_smallest(x, 2), everywhere),
    "lambda_max": (lambda x: picos.lambda_max(square(x)), everywhere),
    "sum_k_smallest_lambda": (lambda x: picos.sum_k_smallest_lambda(square(x), 1), everywhere),
    "weighted sum": (lambda x: abs(x) + 2 * picos.exp(x[0]), everywhere),
}


def line(name):
    """A start inside every domain, a direction, and how fast the level moves. Half of the levels get negative."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    return rng.uniform(0.4, 1.2, 3), rng.normal(size=3) * 0.7, rng.choice([-4.0, 4.0])


def assert_interval(convex, slacks):
    """``slacks`` are the library's own at the steps, and minus infinity outside the domain."""
    outer = sp.approximate(convex, 1e-4).outer
    is_ours = (outer.vertices.min() - 1e-6 <= STEPS) & (outer.vertices.max() + 1e-6 >= STEPS)
    is_deep = (outer.vertices.min() + 1e-3 <= STEPS) & (outer.vertices.max() - 1e-3 >= STEPS)
    assert (slacks > CLEAR).any() and is_ours[slacks > CLEAR].all()
    assert not is_deep[slacks < -CLEAR].any()


def slacks_along(value_at, domain, start, direction, sign, rate):
    """With the level at a distance of 1/2 from the atom's value at the start."""
    level = value_at(start) + sign / 2
    points = start + np.outer(STEPS, direction)
    with warnings.catch_warnings(action="ignore"):
        values = np.array([value_at(x) if domain(x) else sign * np.inf for x in points])
    return level, sign * (level + rate * STEPS - values)


@pytest.mark.parametrize("unit", [1, 1e-7])
@pytest.mark.parametrize("name", CVXPY_ATOMS)
def test_cvxpy_atom(name, unit):
    (atom, domain), (start, direction, rate) = CVXPY_ATOMS[name], line(f"{name}{unit}")
    x, step, known = cp.Variable(3), cp.Variable(), cp.Variable(3)
    evaluated = atom(known)
    sign = 1 if evaluated.is_convex() else -1

    def value_at(point):
        known.value = point
        return float(np.real(evaluated.value))

    level, slacks = slacks_along(value_at, domain, start, direction, sign, rate)
    constraints = [sign * unit * atom(x / unit) <= sign * unit * (level + rate * step), cp.abs(step) <= 2]
    assert_interval(sp.from_cvxpy([*constraints, x == unit * (start + step * direction)], step), slacks)


@pytest.mark.parametrize("unit", [1, 1e-7])
@pytest.mark.parametrize("name", PICOS_ATOMS)
def test_picos_atom(name, unit):
    (atom, domain), (start, direction, rate) = PICOS_ATOMS[name], line(f"{name}{unit}")
    x, step, known = (
        picos.RealVariable("x", 3),
        picos.RealVariable("step", lower=-2, upper=2),
        picos.RealVariable("k", 3),
    )
    evaluated = atom(known)
    sign = 1 if evaluated.convex else -1

    def value_at(point):
        known.value = point
        return float(evaluated.value)

    level, slacks = slacks_along(value_at, domain, start, direction, sign, rate)
    bound = float(level) + float(rate) * step
    constraints = [atom(x / unit) <= bound if sign > 0 else atom(x / unit) >= bound]
    on_the_line = x == unit * (picos.Constant(start) + picos.Constant(direction) * step)
    assert_interval(sp.from_picos([*constraints, on_the_line], step), slacks)


LOWER, UPPER = np.array([[-np.inf, -1], [0.2, -np.inf]]), np.array([[1.5, np.inf], [np.inf, 1]])


def is_between(X, unit):
    return min((X - unit * LOWER).min(), (unit * UPPER - X).min())


# The keywords, a change that gives a matrix their structure, and a slack that is positive just where they hold.
ATTRIBUTES = {
    "nonneg": (lambda _: {"nonneg": True}, lambda X: X, lambda X, _: X.min()),
    "nonpos": (lambda _: {"nonpos": True}, np.negative, lambda X, _: -X.max()),
    "bounds": (lambda unit: {"bounds": [unit * LOWER, unit * UPPER]}, lambda X: X, is_between),
    "PSD": (lambda _: {"PSD": True}, lambda X: X + X.T + np.diag(X.diagonal()), lambda X, _: np.linalg.eigvalsh(X)[0]),
    "NSD": (
        lambda _: {"NSD": True},
        lambda X: -X - X.T - np.diag(X.diagonal()),
        lambda X, _: -np.linalg.eigvalsh(X)[1],
    ),
    "symmetric": (lambda _: {"symmetric": True}, lambda X: X + X.T, lambda X, unit: unit),
    "diag": (lambda _: {"diag": True}, lambda X: np.diag(X.diagonal()), lambda X, unit: unit),
    "hermitian": (lambda _: {"hermitian": True}, lambda X: X + X.T + 1j * (X - X.T), lambda X, unit: unit),
    "complex": (lambda _: {"complex": True}, lambda X: X + 1j * X.T, lambda X, unit: unit),
    "imag": (lambda _: {"imag": True}, lambda X: 1j * X, lambda X, unit: unit),
    "sparsity": (lambda _: {"sparsity": ([0, 1], [1, 1])}, lambda X: X * [0, 1], lambda X, unit: unit),
}


def matrix_line(name, unit):
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    return unit * np.array([[0.9, 0.3], [0.4, 0.8]]), unit * rng.normal(size=(2, 2))


@pytest.mark.parametrize("unit", [1, 1e-7])
@pytest.mark.parametrize("name", ATTRIBUTES)
def test_cvxpy_attribute(name, unit):
    keywords, structured, slack = ATTRIBUTES[name]
    start, direction = map(structured, matrix_line(name, unit))
    X, step = cp.Variable((2, 2), **keywords(unit)), cp.Variable(bounds=[-2, 2])
    slacks = np.array([slack(start + each * direction, unit) for each in STEPS]) / unit
    assert_interval(sp.from_cvxpy([start + step * direction == X], step), slacks)


@pytest.mark.parametrize("unit", [1, 1e-7])
def test_picos_bounds(unit):
    start, direction = matrix_line("bounds", unit)
    X = picos.RealVariable("X", (2, 2), lower=unit * LOWER, upper=unit * UPPER)
    step = picos.RealVariable("step", lower=-2, upper=2)
    slacks = np.array([is_between(start + each * direction, unit) for each in STEPS]) / unit
    assert_interval(sp.from_picos([picos.Constant(start) + picos.Constant(direction) * step == X], step), slacks)
