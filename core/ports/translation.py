"""Restate problems for an oracle that lacks a cone, or needs full rank."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg
from scipy import sparse

from spectrapoly.core.cones.cone import Cone
from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.cones.semidefinite import Semidefinite
from spectrapoly.core.cones.zero import Zero
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import ASYMMETRIC_KINDS, KINDS, LinearPart, Problem, Solution

_DEPENDENT = 1e-13  # a squared sine below this is within the rounding of a Gram matrix
_LINEAR_KINDS = frozenset((Zero.kind, Nonnegative.kind))
_AS_BLOCKS = frozenset(KINDS) - ASYMMETRIC_KINDS - _LINEAR_KINDS - {Semidefinite.kind}
"""The kinds that an oracle for semidefinite problems gets in their `Cone.semidefinite_form`."""


def missing_cones(kinds: frozenset[str], oracle: SDPOracle) -> list[str]:
    """The cones among ``kinds`` that the oracle takes neither as they are nor rewritten."""
    taken = _LINEAR_KINDS.union(oracle.cones)
    if Semidefinite.kind in taken:
        taken |= _AS_BLOCKS
    return sorted(kinds - taken)


def require_cones(kinds: frozenset[str], oracle: SDPOracle) -> None:
    if missing := missing_cones(kinds, oracle):
        raise InputError(
            f"the set needs the {' and the '.join(missing).replace('_', '-')} cone, which the {oracle.name} oracle "
            'does not take; choose one that does, such as "auto" or "clarabel"'
        )


class Step(ABC):
    """One restatement of all problems that share a linear part."""

    linear: LinearPart
    """The new linear part."""

    @abstractmethod
    def forward(self, problem: Problem) -> Problem: ...

    @abstractmethod
    def back(self, problem: Problem, point: Array, dual: Array) -> tuple[Array, Array]:
        """The answer to ``problem``, from that to its restatement."""


class Translation:
    """The steps that an oracle needs."""

    def __init__(self, linear: LinearPart, oracle: SDPOracle) -> None:
        require_cones(linear.product.kinds, oracle)
        self._steps: list[Step] = []
        lacking = linear.product.kinds - set(oracle.cones)
        if lacking & _AS_BLOCKS:
            linear = self._add(AsBlocks(linear, lacking & _AS_BLOCKS))
        if not linear.full_rank and (oracle.needs_full_rank or Zero.kind in lacking):
            _check_size(linear, oracle)
            linear = self._add(WithFullRank(linear))
        if Zero.kind in lacking:
            self._add(WithoutEquations(linear))

    def _add(self, step: Step) -> LinearPart:
        self._steps.append(step)
        return step.linear

    def forward(self, problem: Problem) -> list[Problem]:
        """The problem, and what each step makes of it. The last is for the oracle."""
        stages = [problem]
        for step in self._steps:
            stages.append(step.forward(stages[-1]))
        return stages

    def back(self, stages: list[Problem], solution: Solution) -> Solution:
        if (pair := solution.finite()) is None:
            return Solution(solution.status)
        for step, problem in zip(self._steps[::-1], stages[-2::-1], strict=True):
            pair = step.back(problem, *pair)
        return Solution(solution.status, *pair)


class AsBlocks(Step):
    """The cones of some kinds become small semidefinite blocks, in further variables."""

    def __init__(self, linear: LinearPart, kinds: frozenset[str]) -> None:
        rows, self._extra = linear.product.length, 0
        cones, sources = list[Cone](), list[Array]()
        for cone, start in zip(linear.cones, linear.product.starts, strict=False):
            if cone.kind not in kinds:
                cones.append(cone)
                sources.append(start + np.arange(cone.length))
                continue
            form = cone.semidefinite_form()
            places = np.r_[start + np.arange(cone.length), rows + self._extra + np.arange(form.variables), -1]
            cones += [Semidefinite(cone.count, block.shape[1]) for block in form.blocks]
            sources += [places[block.ravel()] for block in form.blocks]
            self._extra += form.variables
        source = np.concatenate(sources)
        [target] = np.nonzero(source >= 0)
        spread = sparse.csr_array((np.ones(len(target)), (target, source[target])), (len(source), rows + self._extra))
        self._of_rows = spread[:, :rows]
        matrix = sparse.hstack([self._of_rows @ linear.matrix, spread[:, rows:]], "csr")
        self.linear = LinearPart(tuple(cones), matrix, linear.full_rank)

    def forward(self, problem: Problem) -> Problem:
        objective = np.r_[problem.objective, np.zeros(self._extra)]
        return replace(problem, linear=self.linear, constant=self._of_rows @ problem.constant, objective=objective)

    def back(self, problem: Problem, point: Array, dual: Array) -> tuple[Array, Array]:
        return point[: len(problem.objective)], dual @ self._of_rows


class WithFullRank(Step):
    """Dependent equations are dropped, and dependent variables are set to zero."""

    def __init__(self, linear: LinearPart) -> None:
        equations = np.flatnonzero(linear.product.is_equation)
        kept = equations[_independent(linear.matrix[equations])]
        self._rows = np.r_[kept, np.flatnonzero(~linear.product.is_equation)]
        self._columns = _independent(linear.matrix[self._rows].T)
        cones = [Zero(len(kept)), *(cone for cone in linear.cones if not isinstance(cone, Zero))]
        matrix = linear.matrix[self._rows][:, self._columns]
        self.linear = LinearPart(tuple(cone for cone in cones if cone.count), matrix, full_rank=True)

    def forward(self, problem: Problem) -> Problem:
        constant, objective = problem.constant[self._rows], problem.objective[self._columns]
        return replace(problem, linear=self.linear, constant=constant, objective=objective)

    def back(self, problem: Problem, point: Array, dual: Array) -> tuple[Array, Array]:
        whole_point, whole_dual = np.zeros(len(problem.objective)), np.zeros(len(problem.constant))
        whole_point[self._columns], whole_dual[self._rows] = point, dual
        return whole_point, whole_dual


class WithoutEquations(Step):
    """z = z0 + N w, where z0 solves the independent equations and N spans their null space."""

    def __init__(self, linear: LinearPart) -> None:
        self._is_equation = linear.product.is_equation
        equations = linear.matrix[np.flatnonzero(self._is_equation)].toarray()
        self._others = linear.matrix[np.flatnonzero(~self._is_equation)]
        q, r = np.linalg.qr(equations.T, mode="complete")
        rank = len(equations)
        self._inverse, self._null = np.linalg.solve(r[:rank], q[:, :rank].T).T, q[:, rank:]
        cones = tuple(cone for cone in linear.cones if not isinstance(cone, Zero))
        self.linear = LinearPart(cones, sparse.csr_array(self._others @ self._null), full_rank=True)

    def _start(self, problem: Problem) -> Array:
        return -self._inverse @ problem.constant[self._is_equation]

    def forward(self, problem: Problem) -> Problem:
        constant = problem.constant[~self._is_equation] + self._others @ self._start(problem)
        return replace(problem, linear=self.linear, constant=constant, objective=problem.objective @ self._null)

    def back(self, problem: Problem, point: Array, dual: Array) -> tuple[Array, Array]:
        whole = np.zeros(len(problem.constant))
        whole[~self._is_equation] = dual
        whole[self._is_equation] = -(problem.objective + dual @ self._others) @ self._inverse
        return self._start(problem) + self._null @ point, whole


def _check_size(linear: LinearPart, oracle: SDPOracle) -> None:
    side = max(linear.matrix.shape[1], int(linear.product.is_equation.sum()))
    if side**2 > tolerances.MOST_COEFFICIENTS:
        raise InputError(
            f"the set is too large for the {oracle.name} oracle, which needs dense steps: it has {side:,} variables "
            f"or equations, and the limit is {int(tolerances.MOST_COEFFICIENTS**0.5):,}"
        )


def _independent(rows: Any) -> Array:
    """The indices of a largest set of independent rows, by a pivoted Cholesky factorisation of their Gram matrix."""
    gram = (rows @ rows.T).toarray()
    [used] = np.nonzero(np.diagonal(gram))
    if not len(used):
        return used
    lengths = np.sqrt(np.diagonal(gram)[used])
    _, order, rank, _ = scipy.linalg.lapack.dpstrf(gram[np.ix_(used, used)] / np.outer(lengths, lengths), _DEPENDENT)
    return np.sort(used[order[:rank] - 1])
