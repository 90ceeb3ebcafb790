"""The set's pencil in rationals, reduced until it is definite somewhere."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.evidence.checker import Claim, Matrix, is_semidefinite, product_entries
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import complement, norms, rational_basis, span, unit
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.oracles.pencil.dense import tabulate
from spectrapoly.core.oracles.pencil.faces import minimal_face
from spectrapoly.core.oracles.pencil.scaling import balance
from spectrapoly.core.ports.solver import Solver
from spectrapoly.core.proofs.rounding import RationalSystem, rationals
from spectrapoly.core.sets.lift import Components, Lift


@dataclass(frozen=True, eq=False)
class ExactPencil:
    """The pencil Vᵀ A(z) V, block by block and in rationals, restricted to the solutions z of some equations."""

    layout: Layout
    table: Array
    """A row for the constant and for each lifted variable."""
    places: list[Array]
    """For each block, its rows in the stacked pencil."""
    bases: list[Array]
    """For each block, the matrix V, whose columns span the subspace that facial reduction has left."""
    equations: Array
    """Rows e with e · (1, z) = 0."""

    @staticmethod
    def of(lift: Lift, claim: Claim) -> ExactPencil:
        parts = Components.of(lift)
        layout, table, indices = parts.layout, tabulate(lift, parts, object), parts.indices
        equations = rationals(claim.equations).reshape(-1, lift.variables + 1)
        places = np.split(indices, np.cumsum(layout.sizes)[:-1])[: len(layout.sizes)]
        return ExactPencil(layout, rationals(table), places, [np.eye(m, dtype=object) for m in layout.sizes], equations)

    def solutions(self) -> RationalSystem:
        return RationalSystem(self.equations[:, 1:])

    def point(self, z: Array, solutions: RationalSystem) -> Array:
        """A solution of the equations next to the float ``z``."""
        return solutions.nearest(z, -self.equations[:, 0])

    def about(self, centre: Array) -> Array:
        """The rows (1, z0) and (0, d) of a point near ``centre`` and a basis of the directions."""
        solutions = self.solutions()
        rows = np.vstack([self.point(centre, solutions), solutions.null()])
        return np.c_[np.eye(len(rows), 1, dtype=object), rows]

    def compress(self, bases: list[Array]) -> ExactPencil:
        """The pencil restricted to a subspace in each block, which the columns of its basis span."""
        layout, table = self.layout.compress(self.table, bases)
        return replace(self, layout=layout, table=table, bases=[a @ b for a, b in zip(self.bases, bases, strict=True)])

    def matrix(self, flat: Array) -> Matrix:
        """A dual of this pencil as a dual of the stacked one."""
        entries: Matrix = {}
        for places, basis, block in zip(self.places, self.bases, self.layout.split(flat), strict=True):
            whole = block if len(block) == len(places) else basis @ block @ basis.T
            for i, j in zip(*np.nonzero(np.triu(whole != 0)), strict=True):
                entries[int(places[i]), int(places[j])] = whole[i, j]
        return entries


class DualRounder:
    """Rounds symmetric matrices U so that rows @ U takes given values exactly."""

    def __init__(self, layout: Layout, rows: Array, weights: Array | None = None) -> None:
        self._mirror = np.arange(layout.starts[-1])
        for group in layout.groups:
            self._mirror[group] = np.minimum(group, group.mT)
        self._upper, self._mirror, counts = np.unique(self._mirror, return_inverse=True, return_counts=True)
        self.system = RationalSystem(
            rows[:, self._upper] * counts.astype(object), None if weights is None else weights[self._upper]
        )

    def nearest(self, dual: Array, values: Array | None = None) -> Array:
        return self.system.nearest(dual[self._upper], values)[self._mirror]


def times(rows: Array, table: Array) -> Array:
    """rows @ table for sparse exact ``rows``."""
    product = np.zeros((len(rows), table.shape[1]), dtype=object)
    for i, j in zip(*np.nonzero(rows), strict=True):
        product[i] += rows[i, j] * table[j]
    return product


def make_definite(pencil: ExactPencil, claim: Claim, centre: Array, solver: Solver) -> tuple[ExactPencil, list[Matrix]]:
    """Exact facial reduction. Returns a pencil that is definite near ``centre``, and the face matrices."""
    faces: list[Matrix] = []
    while True:
        layout, table = pencil.layout, times(pencil.about(centre), pencil.table)
        if not table.size or layout.lowest(balance(layout, table.astype(float)[:1])[0][0]) > tolerances.RESOLUTION:
            return pencil, faces
        symmetric = span(layout.symmetrised(np.eye(table.shape[1])), 0.5)
        orthogonal = complement(span(unit(table.astype(float)) @ symmetric.T, tolerances.RESOLUTION)) @ symmetric
        face = minimal_face(layout, orthogonal, solver, 16 * tolerances.ROUNDING)
        if not len(face.span):
            raise NumericalError("the set is too thin to find a rational interior point")
        kernels = [rationals(rational_basis(basis)) for basis in face.frames(layout, orthogonal)]
        small = pencil.compress(kernels)
        inverses = [np.linalg.pinv(kernel.astype(float)).T for kernel in kernels]
        guess = layout.compress((face.point @ orthogonal)[None], inverses)[1][0]
        dual = DualRounder(small.layout, times(pencil.about(centre), small.table)).nearest(guess)
        if not small.layout.lowest(dual.astype(float)) > small.layout.lowest(guess) / 2:
            raise NumericalError("the set is flat up to rounding, but the exact data give it no rational face")
        blocks = [k @ s @ k.T for k, s in zip(kernels, small.layout.split(dual), strict=True)]
        faces.append(pencil.matrix(np.concatenate([block.ravel() for block in blocks])))
        equations = np.vstack(
            [pencil.equations, *(np.array(e, dtype=object) for e in product_entries(claim, faces[-1]))]
        )
        kept = [np.delete(np.eye(len(k), dtype=object), RationalSystem(k.T).pivots, axis=1) for k in kernels]
        pencil = replace(pencil.compress(kept), equations=equations[RationalSystem(equations).independent])


def lines_of(pencil: ExactPencil, directions: Array, mapping: Array, solver: Solver | None) -> tuple[Array, Array]:
    """A basis of the set's lines, and their lifts among the lifted ``directions``.

    With a solver, a line may have one lift for each of its senses, as when two opposite rays were added. Their
    sum is a hidden recession direction, so both vanish on the kernel of an interior such direction r. And any l
    that does gives the lifts t r + l and t r - l for large t. The lifts of the reverses then follow the others.
    """
    table, inner = times(directions, pencil.table), None
    if solver is not None:
        hidden = times(RationalSystem(times(directions, mapping.T).T).null(), directions)
        hidden = hidden[RationalSystem(times(hidden, pencil.table)).independent]
        matrices = times(hidden, pencil.table).astype(float)
        face = minimal_face(pencil.layout, unit(matrices), solver, tolerances.ROUNDING)
        kernels = [
            rationals(rational_basis(basis)) for basis in face.frames(pencil.layout, unit(matrices), kernel=True)
        ]
        products = [
            (block @ k).reshape(len(block), -1)
            for block, k in zip(pencil.layout.split(pencil.table), kernels, strict=True)
        ]
        table = times(directions, np.hstack(products))
        weights = RationalSystem(times(hidden, np.hstack(products)).T).nearest(face.point / norms(matrices))
        [inner] = times(weights[None], hidden)
    free = times(RationalSystem(table.T).null(), directions)
    lifts = free[RationalSystem(times(free, mapping.T)).independent]
    lines = times(lifts, mapping.T)
    if inner is not None and len(lifts):
        lifts = np.array([_made_feasible(pencil, lift, inner) for lift in np.vstack([lifts, -lifts])])
    return lines, lifts


def _made_feasible(pencil: ExactPencil, lift: Array, inner: Array) -> Array:
    """The lift plus the least of some multiples of ``inner`` that makes its matrix semidefinite."""
    for step in (0, *rationals(4.0 ** np.arange(-8, 40))):
        if is_semidefinite(pencil.matrix(times((lift + step * inner)[None], pencil.table)[0])):
            return lift + step * inner
    raise NumericalError("a line of the set has no rational direction in the model's variables")


def without_fibre_rays(pencil: ExactPencil, hidden_among: Array, image: Array, solver: Solver) -> ExactPencil:
    """The exact counterpart of `closure.relax`: afterwards there are definite duals.

    ``hidden_among`` are the lifted directions and ``image`` their images, taken modulo the lines.
    """
    hidden = times(RationalSystem(image.T).null(), hidden_among)
    while True:
        table = times(hidden, pencil.table)
        table = unit(table[RationalSystem(table).independent].astype(float))
        face = minimal_face(pencil.layout, table, solver, tolerances.ROUNDING)
        if not len(face.span):
            return pencil
        pencil = pencil.compress(
            [rationals(rational_basis(basis)) for basis in face.frames(pencil.layout, table, kernel=True)]
        )
