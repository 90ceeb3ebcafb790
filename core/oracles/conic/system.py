"""Homogeneous conic constraints in doubles."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.cones.cone import WorkingCone
from spectrapoly.core.cones.product import Rewrite, WorkingProduct
from spectrapoly.core.numerics.projection import Projector, product_without_round_off
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class System:
    """The cone {d : matrix @ d ∈ cones}. For an affine set, d is (1, z), and column 0 holds the constants."""

    cones: WorkingProduct
    matrix: Any
    """Sparse, by rows, with no stored zero."""
    history: tuple[Any, ...] = ()
    """How the rows came from the stated ones: a matrix for each rewrite, and the earlier height for added rows."""

    def __post_init__(self) -> None:
        self.matrix.sum_duplicates()  # SciPy would otherwise sort the entries later, behind the back of `magnitudes`

    @property
    def width(self) -> int:
        return int(self.matrix.shape[1])

    @cached_property
    def rows(self) -> Array:
        """The row of each stored entry; `matrix.indices` has its column."""
        return np.repeat(np.arange(self.cones.length), np.diff(self.matrix.indptr))

    @cached_property
    def magnitudes(self) -> Any:
        """The matrix of the entries' absolute values."""
        return sparse.csr_array((abs(self.matrix.data), self.matrix.indices, self.matrix.indptr), self.matrix.shape)

    def terms(self, points: Array) -> Array:
        """For each point, the sum of the sizes of each row's terms."""
        return (self.magnitudes @ abs(points).T).T

    def linear(self) -> System:
        """An affine system without its constants."""
        return replace(self, matrix=self.matrix[:, 1:])

    def with_constants(self, constants: Array) -> System:
        """The affine system that has this one as its linear part."""
        return replace(self, matrix=sparse.hstack([sparse.csr_array(constants[:, None]), self.matrix], "csr"))

    def with_rows(self, cone: WorkingCone, rows: Array) -> System:
        """The system with a few further rows, as a last family."""
        if not cone.count:
            return self
        matrix = sparse.vstack([self.matrix, sparse.csr_array(rows)], "csr")
        return System(WorkingProduct((*self.cones.families, cone)), matrix, (*self.history, self.cones.length))

    def rewritten(self, rewrite: Rewrite) -> System:
        """The system with the rewrite's conditions in place of its own."""
        if rewrite.is_selection:
            matrix = rewrite.matrix @ self.matrix
        else:
            matrix = product_without_round_off(rewrite.matrix, self.matrix)
        return System(rewrite.cones, matrix, (*self.history, rewrite.matrix))

    def own_duals(self, dual: Array, since: System | None = None) -> Array:
        """A dual of this system's rows, for one of the stated rows or of those of the earlier system ``since``.

        It is about the inverse of `stated_duals`.
        """
        for step in self.history[0 if since is None else len(since.history) :]:
            if isinstance(step, int):
                continue
            dual = np.pad(dual, (0, step.shape[1] - len(dual)))  # for added rows
            is_selection = (np.diff(step.indptr) == 1).all() and np.bincount(step.indices, minlength=1).max() <= 1
            dual = dual[step.indices] / step.data if is_selection else Projector(step).multipliers(dual)
        return np.pad(dual, (0, self.cones.length - len(dual)))

    def stated_duals(self, duals: Array) -> Array:
        """Duals of the stated rows, for duals of these, one a row. Added rows are left out."""
        duals = np.where(self.cones.is_equation & (np.diff(self.matrix.indptr) == 0), 0.0, duals)  # 0 = 0 says nothing
        for step in reversed(self.history):
            duals = duals[:, :step] if isinstance(step, int) else (step.T @ duals.T).T
        return duals
