"""The strategy of a joint numerical range. It is a linear set's, with an eigenproblem in place of each solve."""

from __future__ import annotations

from dataclasses import dataclass

from spectrapoly.core.oracles.linear.support_solver import SupportSolver
from spectrapoly.core.oracles.states.store import StateStore
from spectrapoly.core.oracles.states.supports import EigenvalueSupports
from spectrapoly.core.sets.observables import observables_of
from spectrapoly.core.strategies.linear import PolyhedralStrategy
from spectrapoly.core.strategies.task import Task


@dataclass(frozen=True)
class EigenvalueStrategy(PolyhedralStrategy):
    @staticmethod
    def suits(task: Task) -> bool:
        """A solver that the user has named is used as asked, and the paper's algorithm needs one."""
        allows_it = task.run.solver.oracle.eigenvalues and task.method == "adaptive"
        return allows_it and observables_of(task.convex) is not None

    @property
    def name(self) -> str:
        return "eigenvalues"

    def supports(self, task: Task, accuracy: float) -> SupportSolver:
        observables = observables_of(task.convex)
        assert observables is not None
        store = StateStore(observables, observables.map_of(task.convex), task.run.solver)
        return EigenvalueSupports(store, accuracy)
