"""Whether every point of a box lies in a cone. A test may say no in error, and never says yes in error.

Each test takes an enclosure of shape (members, width, vectors), and answers with shape (members, vectors).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from spectrapoly.core.evidence.audit.rows import ERROR, Enclosure
from spectrapoly.core.numerics.scalars import Array

LINEAR, ROTATED, MATRIX = "nonnegative", "rotated_second_order", "semidefinite"
EXPONENTIAL, POWER, DUAL_POWER = "exponential", "power", "dual_power"

_LOG_ERROR = 24 * ERROR  # NumPy's logarithm is within four units of the last place; the rest is for the sums
_LAPACK_FROM = 14  # from this order on, one call for each matrix beats elimination across all of them


@dataclass(frozen=True, eq=False)
class Family:
    """Rows that must lie in cones of one kind and size. An exponential cone's rows are (-x, y, z)."""

    kind: str
    rows: Array
    """Their indices, with shape (members, width). A matrix has the same index at (i, j) and at (j, i)."""
    exponents: Array | None = None

    @property
    def degree(self) -> int:
        return {LINEAR: 1, ROTATED: 2, MATRIX: math.isqrt(self.rows.shape[1])}.get(self.kind, 3)

    def among(self, chosen: Array) -> Family:
        exponents = None if self.exponents is None else self.exponents[chosen]
        return replace(self, rows=self.rows[chosen], exponents=exponents)

    def contains(self, values: Enclosure) -> Array:
        """Whether each member holds for each vector, given the values of all rows."""
        own = Enclosure(values.middle.take(self.rows, axis=0), values.radius.take(self.rows, axis=0))
        if self.exponents is not None:
            return _power(own, self.exponents[:, None], dual=self.kind == DUAL_POWER)
        return {LINEAR: _linear, ROTATED: _rotated, MATRIX: _matrix, EXPONENTIAL: _exponential}[self.kind](own)

    def row_sizes(self, values: Array) -> Array:
        """How large each row is, judged by its member at one vector: shape (members, width)."""
        own = abs(values[self.rows])
        if self.kind == MATRIX:
            roots = np.sqrt(own[:, :: math.isqrt(own.shape[1]) + 1])
            return (roots[:, :, None] * roots[:, None]).reshape(own.shape)
        if self.kind == EXPONENTIAL:
            own[:, 0] += own[:, 1]
        elif self.kind != LINEAR:
            share = 0.5 if self.exponents is None else self.exponents[:, None]
            own[:, 2:] = own[:, :1] ** share * own[:, 1:2] ** (1 - share)
        return own


def _linear(s: Enclosure) -> Array:
    return s.middle[:, 0] >= s.radius[:, 0]


def _rotated(s: Enclosure) -> Array:
    """2 u v ≥ ‖x‖²."""
    u, v, x = s[:, 0].low, s[:, 1].low, s[:, 2:].magnitude
    shares = np.where(x == 0, 0.0, x / (np.sqrt(2 * u) * np.sqrt(v))[:, None])
    return (u >= 0) & (v >= 0) & ((shares**2).sum(axis=1) <= 1 - (x.shape[1] + 16) * ERROR)


def _exponential(s: Enclosure) -> Array:
    """-x + y log(z / y) ≥ 0 is concave in y, so the two ends of y decide."""
    lead, z = s[:, 0].low, s[:, 2].low
    holds = (s[:, 1].low >= 0) & (z >= 0)
    for y in (s[:, 1].low, s[:, 1].high):
        error = _LOG_ERROR * (abs(lead) + y * (1 + abs(np.log(z)) + abs(np.log(y))))
        holds &= np.where(y == 0, lead >= 0, lead + y * (np.log(z) - np.log(y)) > error)
    return holds


def _power(s: Enclosure, alpha: Array, dual: bool) -> Array:
    """x^α y^(1 - α) ≥ |z|. In the dual cone, x is divided by α, and y by 1 - α."""
    x, y, z = s[:, 0].low, s[:, 1].low, s[:, 2].magnitude
    terms = [alpha * np.log(x), (1 - alpha) * np.log(y), -np.log(z)]
    if dual:
        terms += [-alpha * np.log(alpha), -(1 - alpha) * np.log1p(-alpha)]
    return (x >= 0) & (y >= 0) & ((z == 0) | (sum(terms) > _LOG_ERROR * (1 + sum(abs(term) for term in terms))))


def _matrix(s: Enclosure) -> Array:
    """Scale the diagonal to 1, and lower it by the row sums of the radii and by the error of Cholesky's method.

    If that method then runs through in doubles, all matrices of the box are semidefinite (S. M. Rump,
    Verification of positive definiteness, BIT 46, 2006). A row that is exactly zero does not count.
    """
    members, width, vectors = s.middle.shape
    order = math.isqrt(width)
    middle, radius = (part.reshape(members, order, order, vectors) for part in (s.middle, s.radius))
    along = np.arange(order)
    diagonal = middle[:, along, along]
    is_positive = diagonal > 0
    factors = 1 / np.sqrt(np.where(is_positive, diagonal, 1.0))
    scaled = middle * factors[:, :, None]
    scaled *= factors[:, None]
    spread = np.einsum("mijv,mjv->miv", radius, factors) * factors
    scaled[:, along, along] = 1 - (1 + 2 * width * ERROR) * spread - 2 * order * (order + 5) * ERROR
    holds = _is_definite(scaled)
    if not is_positive.all():
        holds &= (is_positive | ~((middle != 0) | (radius != 0)).any(axis=2)).all(axis=1)
    return holds


def _is_definite(matrices: Array) -> Array:
    """For an array (members, order, order, vectors), which is overwritten."""
    members, order, _, vectors = matrices.shape
    holds = np.ones((members, vectors), dtype=bool)
    if order >= _LAPACK_FROM:
        stack = np.ascontiguousarray(np.moveaxis(matrices, 3, 1))
        for index in np.ndindex(members, vectors):
            factor, failed = lapack.dpotrf(stack[index].T, overwrite_a=1, clean=0)
            holds[index] = not failed and np.isfinite(np.trace(factor))
        return holds
    for step in range(order):
        holds &= matrices[:, step, step] > 0
        below = matrices[:, step, step + 1 :] / np.sqrt(matrices[:, step, step, None])
        matrices[:, step + 1 :, step + 1 :] -= below[:, :, None] * below[:, None]
    return holds
