"""Queries on a pencil in normal form, by one SDP each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spectrapoly.core.cones.layout import Layout, arrow_table
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.duals import DualPool
from spectrapoly.core.oracles.oracle import Contacts, SetOracle
from spectrapoly.core.oracles.pencil.normal_form import WhitePencil
from spectrapoly.core.ports.problem import LinearPart, Problem
from spectrapoly.core.ports.solver import Answer, Solver

_HARMLESS_ERROR = 1e-4  # a solver's relative error, as a share of the relative tolerance


@dataclass(frozen=True, eq=False)
class MadeCuts:
    """Cuts that an oracle has made, with the means to rebuild their duals for the audit."""

    cuts: Array
    duals: Callable[[Array], Array]
    """From indices of the cuts to dual matrices of the pencil."""
    roots: Callable[[Array], Array] | None = None
    """From the indices to vectors v, if each dual is v vᵀ."""


class PencilOracle(SetOracle):
    """Answers each query on a pencil A(u, w) by one semidefinite programme."""

    def __init__(self, pencil: WhitePencil, solver: Solver) -> None:
        self.pencil, self.solver = pencil, solver
        self.scales, self.hidden = pencil.scales, len(pencil.hidden_basis)
        self._solved = DualPool(self.dimension + 1)

    def made_cuts(self) -> list[MadeCuts]:
        """All cuts made so far, in one group for each way of finding them."""
        return [MadeCuts(self._solved.cuts, self._solved.proofs)]

    def margin(self, point: Array) -> float:
        """The least eigenvalue at a point (u, w): 1 at the centre, and 0 on the boundary."""
        return float(self.pencil.layout.lowest(self.pencil.table[0] + point @ self.pencil.table[1:]))

    def apex(self) -> Array | None:
        table = self.pencil.table
        point = np.linalg.lstsq(table[1:].T, -table[0])[0]
        return point if norms(table[0] + point @ table[1:]) < tolerances.RESOLUTION else None

    def shortened(self, cuts: Array) -> Array:
        return self.pencil.shortened(cuts)

    def support(self, directions: Array) -> Contacts:
        """Maximise d · u subject to A(u, w) ⪰ 0."""
        objectives = np.c_[unit(directions), np.zeros((len(directions), self.hidden))]
        problems = [Problem(self.pencil.linear_part, self.pencil.solver_table[0], c) for c in objectives]
        return self._contacts(self.solver.answers(problems))

    def rays(self, directions: Array) -> Contacts:
        """Maximise s subject to A(s d, w) ⪰ 0, in the variables (s, w)."""
        linear, directions = self.pencil.linear_part, unit(directions)
        visible, hidden = linear.matrix[:, : self.dimension], linear.matrix[:, self.dimension :]
        problems = []
        for d in directions:
            matrix = sparse.hstack([sparse.csr_array((visible @ d)[:, None]), hidden], "csr")
            along = LinearPart(linear.cones, matrix, full_rank=True)
            problems.append(Problem(along, self.pencil.solver_table[0], np.eye(1, 1 + self.hidden)[0]))
        answers = list(self.solver.answers(problems))
        for i, answer in enumerate(answers):
            if answer is not None:
                point, dual = answer
                answers[i] = np.r_[point[0] * directions[i], point[1:]], dual
        return self._contacts(answers)

    def nearest(self, targets: Array, enough: float) -> Contacts:
        return self._projected(targets, _HARMLESS_ERROR * enough / self.scales.max())

    def project(self, targets: Array) -> Contacts:
        return self._projected(targets, 0.0)

    def _projected(self, targets: Array, tolerance: float) -> Contacts:
        """Minimise t subject to A(u, w) ⪰ 0 and ‖lengths · (u - target)‖ ≤ t, in the variables (u, w, t)."""
        k, pencil = self.dimension, self.pencil
        lengths = self.scales / np.sqrt(self.scales.max() * self.scales.min())
        t = np.r_[np.zeros(k + self.hidden), 1.0]
        ball = arrow_table(t, np.eye(len(t), k) * lengths)
        matrix = sparse.hstack([pencil.linear_part.matrix, sparse.csr_array((pencil.table.shape[1], 1))])
        linear = LinearPart.of(Layout((*pencil.layout.sizes, k + 1)), sparse.vstack([matrix, ball.T]).T)
        problems = [Problem(linear, np.r_[pencil.solver_table[0], -target @ ball[:k]], -t) for target in targets]
        contacts = self._contacts(self.solver.answers(problems, max(tolerance, tolerances.SOLVED / 10)))
        inside = norms(targets) <= 1  # no solver finds these exactly, but the unit ball is in the set
        contacts.points[inside] = np.c_[targets[inside], np.zeros((inside.sum(), self.hidden))]
        return contacts

    def _contacts(self, answers: Sequence[Answer]) -> Contacts:
        """Feasible points and valid cuts from a solver's answers. A failed solve gives the centre and the cut 1 ≥ 0."""
        pencil = self.pencil
        points = np.zeros((len(answers), len(pencil.table) - 1))
        duals = np.zeros((len(answers), pencil.table.shape[1]))
        for i, answer in enumerate(answers):
            if answer is not None:
                points[i], duals[i] = answer[0][: points.shape[1]], answer[1][: duals.shape[1]]
        duals = pencil.valid_duals(pencil.layout.symmetrised(duals))
        cuts = pencil.cuts_of(duals)
        is_cut = cuts[:, 0] > 0
        constants = cuts[is_cut, :1]
        cuts[is_cut], cuts[~is_cut] = cuts[is_cut] / constants, np.eye(1, cuts.shape[1])
        self._solved.add(cuts[is_cut], duals[is_cut] / constants)
        return Contacts(pencil.pulled_in(points), cuts)
