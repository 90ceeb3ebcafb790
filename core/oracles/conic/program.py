"""A stated set as one sparse conic program in doubles."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.cones.cone import WorkingCone
from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.cones.product import Rewrite
from spectrapoly.core.cones.zero import Zero
from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.conic.system import System
from spectrapoly.core.ports.problem import ASYMMETRIC_KINDS
from spectrapoly.core.sets.conic_form import ConicForm
from spectrapoly.core.sets.limits import refuse_beyond


@dataclass(frozen=True, eq=False)
class Program:
    """The set {M z + m : b + A z ∈ K}."""

    system: System
    """Affine: the matrix is [b, A]."""
    image: Array
    """[m, M], with a row for each of the set's few coordinates."""

    @cached_property
    def linear(self) -> System:
        """The lifted recession directions: A d ∈ K."""
        return self.system.linear()

    @cached_property
    def hidden(self) -> System:
        """The directions that do not move the image: A d ∈ K and M d = 0. The image's rows come last."""
        return self.linear.with_rows(Zero(len(self.image)), self.image[:, 1:])

    def slacks(self, points: Array) -> Array:
        """b + A z for each row z."""
        return (self.system.matrix @ _with_one(points).T).T

    def terms(self, points: Array) -> Array:
        """|b| + |A| |z| for each row z."""
        return self.system.terms(_with_one(points))

    def images(self, points: Array) -> Array:
        """M z + m for each row z."""
        return points @ self.image[:, 1:].T + self.image[:, 0]

    def with_rows(self, cone: WorkingCone, normals: Array, levels: Array) -> Program:
        """The points x of the set with normals @ x - levels in the cone."""
        rows = normals @ self.image
        rows[:, 0] -= levels
        return Program(self.system.with_rows(cone, rows), self.image)

    def recession(self) -> Program:
        """The program without its constants."""
        system = self.linear.with_constants(np.zeros(self.system.cones.length))
        return Program(system, np.c_[np.zeros(len(self.image)), self.image[:, 1:]])


@dataclass(frozen=True, eq=False)
class Completion:
    """How a program's variables give the stated ones."""

    kept: Array
    """The stated index of each of the program's variables."""
    matrix: Any
    """Sparse. Takes (1, z) to the stated variables."""

    def of(self, points: Array) -> Array:
        return (self.matrix @ _with_one(points).T).T

    @cached_property
    def linear(self) -> Completion:
        """The completion of directions."""
        return Completion(self.kept, sparse.csr_array(self.matrix.multiply(np.arange(self.matrix.shape[1]) > 0)))


def program_of(form: ConicForm) -> tuple[Program, Completion]:
    """The set in doubles, without the variables that nothing depends on."""
    dimension, variables = form.mapping.height, form.variables
    refuse_beyond(
        dimension * max(variables, dimension), tolerances.MOST_COEFFICIENTS, "coefficients in its coordinates"
    )
    _check_blocks(form.parts.layout, variables, only_symmetric=not form.cones.kinds & ASYMMETRIC_KINDS)
    matrix = form.rows.floats(variables)
    matrix.eliminate_zeros()
    return _without_idle_variables(Program(System(form.cones, matrix), form.mapping.floats(variables).toarray()))


def _check_blocks(layout: Layout, variables: int, only_symmetric: bool) -> None:
    """Refuse semidefinite blocks that are too large for a solver.

    A solver holds a dense matrix over the pairs of a block's entries, or else over the entries and variables.
    """
    large = [size for size in layout.sizes if size > 1]
    refuse_beyond(sum(size**2 for size in large), tolerances.MOST_NONZEROS, "rows")
    by_pairs = sum((size * (size + 1) // 2) ** 2 for size in large)
    by_variables = variables * max(variables, int(layout.starts[-1])) if only_symmetric else by_pairs
    if (entries := min(by_pairs, by_variables)) > tolerances.MOST_COEFFICIENTS:
        raise InputError(
            f"the set is too large for a solver, which would have to hold {entries:,} numbers for its matrix "
            f"inequalities; the limit is {tolerances.MOST_COEFFICIENTS:,}. A `numerical_range` needs a solver only "
            "once it has bounds, is combined with another set, or is given an `oracle`. So approximate the whole "
            "range, and compute further with the result's `outer` or `inner`"
        )


def _without_idle_variables(program: Program) -> tuple[Program, Completion]:
    """Drop the unused variables, and each that occurs in one equation alone, with that equation.

    The copies that mark the place of a model's variables are of the second kind.
    """
    system = program.system
    columns, equation = system.matrix.indices, system.cones.is_equation[system.rows]
    uses = np.bincount(columns, minlength=system.width) + 2 * program.image.any(axis=0)
    uses[0] = 2
    lone = np.flatnonzero(equation & (uses[columns] == 1))
    defining, first = np.unique(system.rows[lone], return_index=True)
    defined, pivots = columns[lone[first]], system.matrix.data[lone[first]]
    uses[defined] = 0
    kept = np.flatnonzero(uses)

    selected = sparse.csr_array((np.ones(len(kept)), (kept, np.arange(len(kept)))), (system.width, len(kept)))
    matrix = system.matrix @ selected
    solved = sparse.csr_array((-1 / pivots, (defined, defining)), (system.width, system.cones.length))
    completion = Completion(kept[1:] - 1, (selected + solved @ matrix)[1:])

    stays = np.ones(system.cones.length, dtype=bool)
    stays[defining] = False
    families = zip(system.cones.families, system.cones.starts, system.cones.split(stays), strict=False)
    rewrite = Rewrite.of([(start, cone.kept(rows[:, 0])) for cone, start, rows in families], len(stays))
    return Program(System(system.cones, matrix).rewritten(rewrite), program.image[:, kept]), completion


def _with_one(points: Array) -> Array:
    return np.concatenate([np.ones((*points.shape[:-1], 1)), points], axis=-1)
