"""A stated set as one sparse conic program in doubles, and back."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.bodies.conic.system import System
from spectrapoly.core.cones.cone import Piece, WorkingCone
from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.cones.nonnegative import Nonnegative
from spectrapoly.core.cones.product import Rewrite
from spectrapoly.core.cones.second_order import TO_ROTATED, head_mixed
from spectrapoly.core.cones.semidefinite import Semidefinite, matrix_cone
from spectrapoly.core.cones.zero import Zero, vanishing
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.ports.problem import ASYMMETRIC_KINDS
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.convex import ConvexSet, Shadow, lift_of, mapping_of
from spectrapoly.core.sets.lift import Components, Lift, Membership
from spectrapoly.core.sets.limits import check_size, refuse_beyond
from spectrapoly.core.sets.rows import AffineRows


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
        """Those of them that do not move the image: A d ∈ K and M d = 0. The image's rows come last."""
        return self.linear.with_rows(Zero(len(self.image)), self.image[:, 1:])

    def slacks(self, points: Array) -> Array:
        """b + A z for each row z."""
        return (self.system.matrix @ _with_one(points).T).T

    def terms(self, points: Array) -> Array:
        """|b| + |A| |z| for each row z."""
        return self.system.terms(_with_one(points))

    def images(self, points: Array) -> Array:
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

    def as_set(self) -> ConvexSet:
        blocks, equations, memberships = [], [], []
        cones = self.system.cones
        for cone, start in zip(cones.families, cones.starts, strict=False):
            rows = AffineRows.of(self.system.matrix[start : start + cone.length])
            if isinstance(cone, Zero):
                equations.append(rows)
            elif isinstance(cone, Nonnegative | Semidefinite):
                member, i, j = np.nonzero(np.triu(np.ones((cone.count, cone.size, cone.size))))
                upper = rows.taken(member * cone.width + i * cone.size + j)
                blocks.append(
                    Block.of_entries(cone.count * cone.size, upper, member * cone.size + i, member * cone.size + j)
                )
            else:
                memberships.append(Membership(cone, rows))
        lift = Lift(self.system.width - 1, tuple(blocks), tuple(equations), tuple(memberships))
        return Shadow(lift, AffineRows.of(self.image))


@dataclass(frozen=True, eq=False)
class Completion:
    """How a program's variables give the stated ones."""

    kept: Array
    """The stated index of each of the program's variables."""
    matrix: Any
    """Sparse. Takes (1, z) to the stated variables."""

    def of(self, points: Array) -> Array:
        return (self.matrix @ _with_one(points).T).T


def program_of(convex: ConvexSet) -> tuple[Program, Completion]:
    """The set in doubles, without the variables that nothing depends on."""
    lift = lift_of(convex)
    check_size(lift.variables, lift.nonzeros)
    refuse_beyond(
        convex.dimension * max(lift.variables, convex.dimension), tolerances.MOST_COEFFICIENTS, "entries in its map"
    )
    image = mapping_of(convex).floats(lift.variables).toarray()
    return _without_idle_variables(Program(_system_of(lift), image))


def _system_of(lift: Lift) -> System:
    parts = Components.of(lift)
    _check_blocks(
        parts.layout, lift.variables, only_symmetric=not any(m.cone.kind in ASYMMETRIC_KINDS for m in lift.memberships)
    )
    pieces = [(0, Piece.of_rows(matrix_cone(group.shape[1], len(group)), group)) for group in parts.layout.groups]
    start = parts.entries.height
    for rows in lift.equations:
        pieces.append((start, vanishing(np.arange(rows.height))))
        start += rows.height
    for cone in (membership.cone for membership in lift.memberships):
        piece = (
            Piece.of_rows(cone, np.arange(cone.length))
            if isinstance(cone, WorkingCone)
            else head_mixed(cone, TO_ROTATED)
        )
        pieces.append((start, piece))
        start += cone.length
    refuse_beyond(start, tolerances.MOST_NONZEROS, "rows")
    stated = AffineRows.stacked([parts.entries, *lift.equations, *(m.rows for m in lift.memberships)])
    rewrite = Rewrite.of(pieces, start)
    matrix = rewrite.matrix @ stated.floats(lift.variables)
    matrix.eliminate_zeros()
    return System(rewrite.cones, matrix)


def _check_blocks(layout: Layout, variables: int, only_symmetric: bool) -> None:
    """A solver holds a dense matrix over the pairs of a block's entries, or else over the entries and variables."""
    large = [size for size in layout.sizes if size > 1]
    refuse_beyond(sum(size**2 for size in large), tolerances.MOST_NONZEROS, "rows")
    by_pairs = sum((size * (size + 1) // 2) ** 2 for size in large)
    by_variables = variables * max(variables, int(layout.starts[-1])) if only_symmetric else by_pairs
    refuse_beyond(min(by_pairs, by_variables), tolerances.MOST_COEFFICIENTS, "dense entries for a solver to hold")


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
