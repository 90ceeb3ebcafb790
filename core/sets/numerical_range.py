"""The joint numerical range of Hermitian matrices, as a set whose lifted variable is the state."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.blocks import Block, real_and_imaginary
from spectrapoly.core.sets.convex import Shadow
from spectrapoly.core.sets.lift import Lift, Variable
from spectrapoly.core.sets.rows import AffineRows


def numerical_range(matrices: Sequence[Any]) -> Shadow:
    """The set of the points (tr A₁X, …, tr AₙX) over all states: Hermitian X ⪰ 0 with trace 1.

    That is the convex hull of the joint numerical range. Eigenvalues answer its queries, and a result's
    ``values(i)["state"]`` is the X behind a vertex's witness.

    Parameters
    ----------
    matrices : sequence of (m, m)
        Symmetric or Hermitian. For the field of values of any square A, give (A + A*) / 2 and (A - A*) / 2i.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> disc = sp.numerical_range([[[0, 1], [1, 0]], [[1, 0], [0, -1]]])
    >>> round(disc.support([3, 4]), 6)
    5.0
    """
    if not hasattr(matrices, "__len__") or not len(matrices):
        raise InputError("a numerical range needs a list of at least one matrix")
    parts = [real_and_imaginary(matrix, f"matrix {k}") for k, matrix in enumerate(matrices)]
    size = parts[0][0].size
    for k, (real, _) in enumerate(parts):
        if real.size != size:
            raise InputError(f"matrix {k} is {real.size} × {real.size}, but matrix 0 is {size} × {size}")
    state = _state(size, is_complex=any(imaginary is not None for _, imaginary in parts))
    return Shadow(_states(state), AffineRows.stacked([_expectation(state, *pair) for pair in parts]))


def _state(size: int, is_complex: bool) -> Variable:
    """One variable for each real part on or above the diagonal, and one for every imaginary part."""
    real, upper = np.zeros((size, size), dtype=int), np.triu_indices(size)
    real[upper] = real.T[upper] = np.arange(len(upper[0]))
    imaginary = len(upper[0]) + np.arange(size * size).reshape(size, size)
    return Variable("state", "state", real, imaginary if is_complex else None)


def _states(state: Variable) -> Lift:
    """The state R + iS is semidefinite when [[R, -S], [S, R]] is."""
    size = len(state.real)
    i, j = np.triu_indices(size)
    ones, real = np.ones(len(i)), 1 + state.real[i, j]
    trace = AffineRows(1, np.zeros(size + 1, dtype=int), np.r_[0, 1 + np.diag(state.real)], np.r_[-1, np.ones(size)])
    if state.imaginary is None:
        return Lift(len(i), (Block(size, real, i, j, ones),), (trace,), named=(state,))
    above, below, off = 1 + state.imaginary[i, j], 1 + state.imaginary[j, i], i < j
    pieces = [
        Block(size, real, i, j, ones),
        Block(size, real, i + size, j + size, ones),
        Block(size, above[off], i[off], j[off] + size, -ones[off]),
        Block(size, above[off], j[off], i[off] + size, ones[off]),
    ]
    rows = np.r_[np.arange(len(i)), np.flatnonzero(off)]
    skew = AffineRows(len(i), rows, np.r_[above, below[off]], np.ones(len(rows)))
    return Lift(len(i) + size * size, (Block.join(2 * size, pieces),), (trace, skew), named=(state,))


def _expectation(state: Variable, real: Block, imaginary: Block | None) -> AffineRows:
    """tr AX as one function. An entry above the diagonal stands for its mirror image too."""

    def terms(part: Block, variables: Array) -> tuple[Array, Array]:
        return 1 + variables[part.row, part.column], part.value * np.where(part.row == part.column, 1, 2)

    pairs = [terms(real, state.real)]
    if imaginary is not None and state.imaginary is not None:
        pairs.append(terms(imaginary, state.imaginary))
    columns, values = (np.concatenate(each) for each in zip(*pairs, strict=True))
    return AffineRows(1, np.zeros(len(columns), dtype=int), columns, values)
