"""Choose between the default solvers by the shape of the problem."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from spectrapoly.adapters.oracles.allowance import Allowance
from spectrapoly.core.cones.cone import Cone
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import ASYMMETRIC_KINDS, KINDS, LinearPart, Problem, Solution

_LARGEST_FOR_CLARABEL = 100  # the order of a block; beyond it Clarabel would need gigabytes
_SECOND_OPINION = 2e10  # operations of an iteration; a slower solver is no help as a second choice
_LINEAR = frozenset(("zero", "nonnegative"))
_MANY_ROWS = 3000  # with fewer, a warm simplex method is never far behind
_FEW_ENTRIES = 10  # in a row; with more, an interior-point method's factors fill in
_ALLOWANCE = Allowance(at_first=5000, for_each_solve=1000, cold_pivots_per_row=0.3)
"""An interior-point solve takes as long as 400 to 1,100 pivots at any size, since both grow with the rows. The first
directions of a search lie far apart, and take about twice the pivots of the later ones."""


class Choice(SDPOracle):
    """``load`` makes a solver from its name; it is called when that solver is first needed."""

    name = "auto"
    cones = KINDS
    takes_integers = True

    def __init__(self, load: Callable[[str], SDPOracle]) -> None:
        self._load = cache(load)
        self._on_trial = cache(lambda: self._load("highs").limited(_ALLOWANCE))  # type: ignore[attr-defined]

    def solve(self, problem: Problem) -> Solution:
        return self.choices(problem.linear)[0].solve(problem)

    def choices(self, linear: LinearPart) -> list[SDPOracle]:
        choices = [choice for name in preference(linear) for choice in self._load(name).choices(linear)]
        if not is_contested(linear):
            return choices
        simplex, interior, *careful = choices
        return [self._on_trial(), interior.unrefined, *careful, simplex]  # type: ignore[attr-defined]


def is_contested(linear: LinearPart) -> bool:
    """Whether the problems are linear, large and sparse, so that either kind of solver may be several times quicker.

    A flux model takes few pivots, and a capacity model over many hours a great many. Their sizes do not tell which is
    which, so the simplex method gets an allowance of pivots to show it. Unlike a time, a count is reproducible.
    """
    if not (linear.recurring and linear.product.kinds <= _LINEAR) or linear.integers is not None:
        return False
    entries = np.diff(linear.matrix.indptr)
    entries = entries[entries > 1]  # the other rows are bounds
    return bool(len(entries) >= _MANY_ROWS and entries.mean() <= _FEW_ENTRIES)


def preference(linear: LinearPart) -> tuple[str, ...]:
    """Clarabel factorises a dense matrix with a row for each entry of a block, CVXOPT one for each variable."""
    rows, n = linear.matrix.shape
    if linear.integers is not None:
        return ("highs",)
    if linear.recurring and linear.product.kinds <= _LINEAR:
        return ("highs", "clarabel")
    if linear.product.kinds & ASYMMETRIC_KINDS or n * max(n, rows) > tolerances.MOST_COEFFICIENTS:
        return ("clarabel",)
    blocks = [cone for cone in linear.cones if cone.kind == "semidefinite"]
    if any(cone.size > _LARGEST_FOR_CLARABEL for cone in blocks):
        return ("cvxopt",)
    clarabel = sum(cone.count * (cone.size * (cone.size + 1) // 2) ** 3 for cone in blocks)
    cvxopt = 2e6 + n**3 + sum(cone.count * _cvxopt_cost(cone, n) for cone in linear.cones)
    if clarabel >= cvxopt:
        return ("cvxopt", "clarabel")
    return ("clarabel", "cvxopt") if cvxopt < max(_SECOND_OPINION, 10 * clarabel) else ("clarabel",)


def _cvxopt_cost(cone: Cone, n: int) -> float:
    overhead = 2e5 * (cone.size > 1)
    return overhead + 12 * n * cone.size * cone.width * (cone.kind == "semidefinite") + 3 * n**2 * cone.width
