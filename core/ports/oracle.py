"""The port for conic solvers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence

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
    """Whether the queries of a spectrahedron, or of a matrix with a fixed trace, may bypass `solve`."""
    simplex = False
    """Whether it answers a linear problem by a vertex, found from its last answer."""
    takes_integers = False
    """Whether it solves mixed-integer linear problems, and gives their `Solution.bound`."""

    @abstractmethod
    def solve(self, problem: Problem) -> Solution:
        """Solve one problem. A failure is a status, not an exception."""

    def solve_all(self, problems: Sequence[Problem]) -> list[Solution]:
        """Solve a batch. Those problems fail for which no time is left."""
        solved = list(self.solve_each(problems))
        return solved + [Solution("failed")] * (len(problems) - len(solved))

    def solve_each(self, problems: Sequence[Problem]) -> Iterator[Solution]:
        """The solutions one by one, in order, as far as the time allows."""
        for problem in problems:
            if not problem.seconds:
                return
            yield self.solve(problem)

    def choices(self, linear: LinearPart) -> list[SDPOracle]:
        """The oracles that may take problems of this shape, the best first."""
        return [self]
