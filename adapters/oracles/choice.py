"""Choose a solver by the shape of the problem, and go on to the next if its answer is poor."""

from __future__ import annotations

from collections.abc import Callable

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.ports.oracle import SDPOracle
from spectrapoly.core.ports.problem import Problem, Solution


class Choice(SDPOracle):
    """``load`` makes a solver from its name; it is called when that solver is first needed."""

    name = "auto"

    def __init__(self, load: Callable[[str], SDPOracle]) -> None:
        self._load = load
        self._solvers: dict[str, SDPOracle] = {}

    def solve(self, problem: Problem) -> Solution:
        tried: list[tuple[float, bool, int, Solution]] = []
        for name in preference(problem):
            if name not in self._solvers:
                self._solvers[name] = self._load(name)
            solution = self._solvers[name].solve(problem)
            error = solution.error(problem)
            if error <= tolerances.SOLVED / 10 or solution.status == "unbounded":
                return solution
            tried.append((error, solution.status == "failed", len(tried), solution))
        return min(tried)[-1]


def preference(problem: Problem) -> tuple[str, ...]:
    """Clarabel factorises a dense matrix with a row for each entry of a block, CVXOPT one for each variable."""
    n, sizes = problem.linear.matrix.shape[1], problem.linear.layout.sizes
    clarabel = sum((m * (m + 1) // 2) ** 3 for m in sizes)
    cvxopt = 2e6 + n**3 + sum(2e5 * (m > 1) + 12 * n * m**3 + 3 * (n * m) ** 2 for m in sizes)
    if max(sizes) > 100:  # Clarabel would need gigabytes
        return ("cvxopt",)
    return ("clarabel", "cvxopt") if clarabel < cvxopt else ("cvxopt", "clarabel")
