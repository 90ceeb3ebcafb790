"""Problems over one semidefinite matrix of fixed trace, solved by its top eigenvector.

The matrices that such a problem allows span a space 𝒜: all symmetric ones, or those that stand for Hermitian ones.
On them ⟨W, X⟩ = 1 for a definite W, and the objective is ⟨G, X⟩ and a constant, with W and G in 𝒜. If G v = λ W v
for the largest λ, then the part of v vᵀ in 𝒜 is optimal, and λ W - G is the dual. Nothing here is trusted: the
structure is recognised by a trial, and each answer is checked.
"""

from __future__ import annotations

import numpy as np
import scipy.linalg
from scipy import sparse

from spectrapoly.core.cones.cone import Cone
from spectrapoly.core.cones.semidefinite import Semidefinite
from spectrapoly.core.cones.zero import Zero
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.projection import Factors
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.problem import LinearPart, Problem, Solution

_LEAST_FREEDOM = 1 / 8  # variables for each entry of the matrix. One that stands for a Hermitian matrix has 1 / 4.
_REGULARISATION, _REFINEMENTS = 1e-8, 3  # the first allows dependent equations, and the second takes its effect out


class FixedTrace:
    """The problems with one linear part and one constant."""

    def __init__(self, linear: LinearPart, constant: Array) -> None:
        """The constant must be definite. Raises LinAlgError or RuntimeError if the structure is plainly another."""
        [self._size] = [cone.size for cone in linear.cones if isinstance(cone, Semidefinite)]
        self._in_matrix, self._in_equations = _rows_in(linear, Semidefinite), _rows_in(linear, Zero)
        # A congruence to the unit diagonal undoes any scaling that tells the two copies of a Hermitian matrix apart.
        factors = np.diag(constant[self._in_matrix].reshape(self._size, self._size)) ** -0.5
        self._weights = np.outer(factors, factors).ravel()
        rows = sparse.csr_array(linear.matrix)
        self._centre = constant[self._in_matrix] * self._weights
        self._entries = sparse.diags_array(self._weights) @ rows[np.flatnonzero(self._in_matrix)]
        equations = rows[np.flatnonzero(self._in_equations)]
        self._system = sparse.block_array([[self._entries.T @ self._entries, equations.T], [equations, None]]).tocsr()
        signs = np.repeat([1.0, -1.0], equations.shape[::-1])
        self._factors = Factors(self._system + sparse.diags_array(_REGULARISATION * signs))
        step, multipliers = self._least_squares(-self._entries.T @ self._centre)
        shortest = self._centre + self._entries @ step
        self._trace, self._trace_multipliers = (part / (shortest @ shortest) for part in (shortest, multipliers))

    @staticmethod
    def of(problem: Problem) -> FixedTrace | None:
        """None unless a trial with a random objective comes out exact."""
        linear = problem.linear
        matrices = [cone for cone in linear.cones if isinstance(cone, Semidefinite)]
        if not linear.recurring or sum(cone.count for cone in matrices) != 1:
            return None
        others = np.flatnonzero(~_rows_in(linear, Semidefinite) & ~_rows_in(linear, Zero))
        if linear.matrix.shape[1] < _LEAST_FREEDOM * matrices[0].length or linear.matrix[others].count_nonzero():
            return None
        trial = Problem(linear, problem.constant, np.random.default_rng(0).standard_normal(len(problem.objective)))
        try:
            with np.errstate(all="ignore"):
                found = FixedTrace(linear, problem.constant)
                return None if found.solve(trial) is None else found
        except (np.linalg.LinAlgError, RuntimeError, ValueError):
            return None

    def solve(self, problem: Problem) -> Solution | None:
        """None if the answer is not exact but for rounding."""
        m = self._size
        step, multipliers = self._least_squares(problem.objective)
        gain = self._entries @ step
        pair = gain.reshape(m, m), self._trace.reshape(m, m)
        values, vectors = scipy.linalg.eigh(*pair, check_finite=False)
        best = np.outer(vectors[:, -1], vectors[:, -1]).ravel()
        dual = np.zeros(len(self._in_matrix))
        dual[self._in_matrix] = (values[-1] * self._trace - gain) * self._weights
        dual[self._in_equations] = values[-1] * self._trace_multipliers - multipliers
        found = Solution("optimal", self._least_squares(self._entries.T @ (best - self._centre))[0], dual)
        return found if found.error(problem) <= tolerances.RESOLUTION else None

    def _least_squares(self, objective: Array) -> tuple[Array, Array]:
        """z and ν with AᵀA z + Eᵀν = objective and E z = 0, for the matrix's rows A and the equations E."""
        right = np.r_[objective, np.zeros(self._system.shape[0] - len(objective))]
        found = self._factors.solve(right)
        for _ in range(_REFINEMENTS):
            found += self._factors.solve(right - self._system @ found)
        return found[: len(objective)], found[len(objective) :]


def _rows_in(linear: LinearPart, kind: type[Cone]) -> Array:
    return np.repeat([isinstance(cone, kind) for cone in linear.cones], [cone.length for cone in linear.cones])
