"""The port for conic solvers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence

from spectrapoly.core.ports.problem import LinearPart, Problem, Solution


class SDPOracle(ABC):
    """Solves conic problems. Only `solve` is mandatory.

    The library repairs every answer, so that a poor solver slows a run down but cannot falsify it.
    """

    name = "custom"
    cones: Collection[str] = ("semidefinite",)
    """The kinds that `solve` takes, besides "nonnegative". Missing zero and second-order cones are rewritten."""
    needs_full_rank = True
    """Whether dependent variables and equations must be taken out first, which is a dense step."""
    eigenvalues = False
    """Whether a spectrahedron's queries may bypass `solve`."""
    simplex = False
    """Whether it answers a linear problem by a vertex, found from its last answer. Such problems are not spread."""

    @abstractmethod
    def solve(self, problem: Problem) -> Solution:
        """Solve one problem. A failure is a status, not an exception."""

    def solve_all(self, problems: Sequence[Problem]) -> list[Solution]:
        """Solve a batch, in order, as far as the time allows."""
        return [self.solve(problem) if problem.seconds else Solution("failed") for problem in problems]

    def choices(self, linear: LinearPart) -> list[SDPOracle]:
        """The oracles that may take problems of this shape, the best first."""
        return [self]
