"""The matrices of a joint numerical range: how they are stated as a lift, and how they are read back from one.

The lift has the state X, and then one variable for each matrix, which an equation ties to the expectation tr(A X).
Maps and units act on those few variables, so they never touch the matrices. The lift is an ordinary conic one, which
every operation and file format accepts.

`observables_of` recognises such a range by its constraints. It uses no flag, which an operation might fail to clear.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.blocks import Block
from spectrapoly.core.sets.convex import ConvexSet, Shadow, lift_of, mapping_of
from spectrapoly.core.sets.lift import Lift
from spectrapoly.core.sets.rows import AffineRows
from spectrapoly.core.sets.states import States

_FEW_VARIABLES = 500  # those of a state with about 30 real or 18 complex rows

Hermitian = tuple[Block, Block | None]
"""The upper triangles of a matrix's real part and, if it has one, of its imaginary part."""


@dataclass(frozen=True, eq=False)
class Observables:
    """The matrices of a set that is an affine image of a joint numerical range, plus any rays.

    The lifted variables are the state's, the expectations, and then a weight for each ray. A point with a pure state
    v v* needs far fewer numbers. Its *short lift* has the weights, the real part of v, and any imaginary part.
    """

    states: States
    matrices: Array
    """Each entry is the double that is nearest to the stated one."""
    rays: int

    @property
    def short_length(self) -> int:
        """The number of entries of a short lift."""
        return self.rays + self.states.size * (2 if self.states.is_complex else 1)

    def short_lifts(self, vectors: Array) -> Array:
        """The short lift of each vector's pure state. The weights of all rays are 0."""
        parts = [vectors.real, vectors.imag] if self.states.is_complex else [vectors]
        return np.hstack([np.zeros((len(vectors), self.rays)), *parts])

    def vectors(self, short_lifts: Array) -> Array:
        """The vector v of each short lift. It is zero for a recession direction."""
        real, imaginary = np.hsplit(short_lifts[:, self.rays :], [self.states.size])
        return real + 1j * imaginary if self.states.is_complex else real

    def expectations(self, vectors: Array) -> Array:
        """v* A v / v* v, with a row for each vector and a column for each matrix. It is 0 for a zero vector."""
        squares = (vectors.conj() * vectors).real.sum(axis=1)
        products = [((vectors.conj() @ matrix) * vectors).real.sum(axis=1) for matrix in self.matrices]
        return np.array(products).T / np.where(squares > 0, squares, 1)[:, None]

    def whole_lifts(self, short_lifts: Array) -> Array:
        """The values of all the stated variables."""
        vectors = self.vectors(short_lifts)
        states = np.zeros((len(vectors), self.states.variables))
        for i in np.flatnonzero(vectors.any(axis=1)):
            states[i] = self.states.pure(vectors[i])
        return np.hstack([states, self.expectations(vectors), short_lifts[:, : self.rays]])

    def map_of(self, convex: ConvexSet) -> Array:
        """The set's map in doubles, as a matrix that is applied to 1, the expectations and the weights."""
        mapping, first = mapping_of(convex), self.states.variables
        matrix = np.zeros((mapping.height, 1 + len(self.matrices) + self.rays))
        matrix[mapping.row, np.where(mapping.column > 0, mapping.column - first, 0)] = mapping.value.astype(float)
        return matrix


def joint_range(matrices: Sequence[Hermitian], rounded: tuple[str, ...]) -> Shadow:
    """The set of the expectations of matrices of one size. ``rounded`` names their irrational entries."""
    states = States(matrices[0][0].size, is_complex=any(imaginary is not None for _, imaginary in matrices))
    expectations = states.variables + np.arange(len(matrices))
    ties = [_tie(states, matrix, variable) for matrix, variable in zip(matrices, expectations.tolist(), strict=True)]
    equations = (*states.equations(), AffineRows.stacked(ties))
    lift = Lift(
        states.variables + len(matrices), (states.block(),), equations, named=(states.variable,), rounded=rounded
    )
    return Shadow(lift, AffineRows.variables(expectations))


def _tie(states: States, matrix: Hermitian, variable: int) -> AffineRows:
    """The function tr(A X) - z[variable]. An entry above the diagonal stands for its mirror image too."""
    columns, values = [np.array([1 + variable])], [-np.ones(1)]
    for part, places in zip(matrix, (states.variable.real, states.variable.imaginary), strict=True):
        if part is not None and places is not None:
            columns.append(1 + places[part.row, part.column])
            values.append(part.value * np.where(part.row == part.column, 1, 2))
    column = np.concatenate(columns)
    return AffineRows(1, np.zeros(len(column), dtype=int), column, np.concatenate(values))


_SMALLEST_FACTOR = 1e-140  # in the map: a smaller one may vanish in doubles, and with it a whole ray
_READ: WeakKeyDictionary[Lift, Observables | None] = WeakKeyDictionary()


def observables_of(convex: ConvexSet) -> Observables | None:
    """The matrices of a set from `joint_range`, which may since have been mapped or given rays. Else None."""
    lift = lift_of(convex)
    if len(lift.named) != 1 or lift.named[0].name != "state":
        return None
    if lift not in _READ:
        _READ[lift] = _read(lift)
    found, mapping = _READ[lift], mapping_of(convex)
    if found is None or ((mapping.column > 0) & (mapping.column <= found.states.variables)).any():
        return None
    if (abs(mapping.value[mapping.value != 0]) < _SMALLEST_FACTOR).any():
        return None
    return found


def is_a_large_range(convex: ConvexSet) -> bool:
    """Whether the set is a numerical range for which a semidefinite solver would take seconds a query, or more."""
    observables = observables_of(convex)
    return observables is not None and observables.states.variables > _FEW_VARIABLES


def _read(lift: Lift) -> Observables | None:
    [state] = lift.named
    if state.real.ndim != 2 or len(state.real) < 2 or lift.memberships or len(lift.integers) or lift.models:
        return None
    states = States(len(state.real), is_complex=state.imaginary is not None)
    if lift.variables <= states.variables or not lift.blocks or not lift.equations:
        return None
    if not _are_the_same_blocks(lift.blocks[0], states.block()):
        return None
    equations, own = AffineRows.stacked(lift.equations), AffineRows.stacked(states.equations())
    count = equations.height - own.height
    if count < 1 or not _are_the_same_rows(equations.taken(np.arange(own.height)), own):
        return None
    weights = np.arange(states.variables + count, lift.variables)
    if not _only_keeps_signs(lift.blocks[1:], weights):
        return None
    matrices = _tied_matrices(equations.taken(own.height + np.arange(count)), states)
    return None if matrices is None else Observables(states, matrices, len(weights))


def _tied_matrices(ties: AffineRows, states: States) -> Array | None:
    """The inverse of `_tie`. None if the rows have another form."""
    is_own = ties.column == 1 + states.variables + ties.row
    if is_own.sum() != ties.height or (ties.value[is_own] != -1).any():
        return None
    rows, variables, values = ties.row[~is_own], ties.column[~is_own] - 1, ties.value[~is_own].astype(float)
    if ((variables < 0) | (variables >= states.variables)).any():
        return None
    if not np.isin(rows, rows[abs(values) > tolerances.TINY]).all():  # a whole matrix would vanish in doubles
        return None
    coefficients = np.zeros((ties.height, states.variables))
    coefficients[rows, variables] = values
    matrices = coefficients[:, states.variable.real] / (2 - np.eye(states.size))
    if states.variable.imaginary is None:
        return matrices
    if np.isin(variables, states.variable.imaginary[np.tril_indices(states.size)]).any():
        return None
    above = coefficients[:, states.variable.imaginary] / 2
    return matrices + 1j * (above - above.mT)


def _only_keeps_signs(blocks: Sequence[Block], variables: Array) -> bool:
    """Whether the blocks say that each of these variables is not negative, and nothing else."""
    for block in blocks:
        has_one_entry_a_row = (block.row == block.column).all() and len(np.unique(block.row)) == len(block.row)
        if not has_one_entry_a_row or not (block.value > 0).all():
            return False
    kept = np.concatenate([variables[:0], *(block.matrix - 1 for block in blocks)])
    return np.array_equal(np.unique(kept), variables)


def _are_the_same_blocks(first: Block, second: Block) -> bool:
    def as_rows(block: Block) -> AffineRows:
        return AffineRows(block.size**2, block.row * block.size + block.column, block.matrix, block.value)

    return _are_the_same_rows(as_rows(first), as_rows(second))


def _are_the_same_rows(first: AffineRows, second: AffineRows) -> bool:
    """The order of the entries does not count, since a file need not keep it."""

    def in_order(rows: AffineRows) -> list[Array]:
        order = np.lexsort((rows.column, rows.row))
        return [rows.row[order], rows.column[order], rows.value[order]]

    return first.height == second.height and all(map(np.array_equal, in_order(first), in_order(second)))
