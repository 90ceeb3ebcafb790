"""The joint numerical range of Hermitian matrices, as a set whose lifted variable is the state."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from spectrapoly.core.errors import InputError
from spectrapoly.core.numerics.scalars import Array
from spectrapoly.core.sets.blocks import Block, real_and_imaginary
from spectrapoly.core.sets.convex import Shadow, with_names
from spectrapoly.core.sets.lift import Lift, Variable
from spectrapoly.core.sets.rows import AffineRows


def numerical_range(matrices: Sequence[Any] | Mapping[str, Any]) -> Shadow:
    """The set of the points (tr A₁X, …, tr AₙX) over all states: Hermitian X ⪰ 0 with trace 1.

    That is the convex hull of the joint numerical range. Eigenvalues answer its queries, and a result's
    ``values(i)["state"]`` is the X behind a vertex's witness.

    Parameters
    ----------
    matrices : sequence of (m, m), or a dict that names them
        Symmetric or Hermitian. For the field of values of any square A, give (A + A*) / 2 and (A - A*) / 2i.

    Returns
    -------
    Shadow
        The set, with a coordinate for each matrix.

    Examples
    --------
    >>> import spectrapoly as sp
    >>> disc = sp.numerical_range([[[0, 1], [1, 0]], [[1, 0], [0, -1]]])
    >>> round(disc.support([3, 4]), 6)
    5.0
    """
    if not hasattr(matrices, "__len__") or not len(matrices):
        raise InputError("a numerical range needs a list of at least one matrix")
    by_key: dict[Any, Any] = dict(matrices) if isinstance(matrices, Mapping) else dict(enumerate(matrices))
    keys, parts = list(by_key), [real_and_imaginary(matrix, f"matrix {key!r}") for key, matrix in by_key.items()]
    size = parts[0][0].size
    for key, (real, _) in zip(keys, parts, strict=True):
        if real.size != size:
            raise InputError(f"matrix {key!r} is {real.size} × {real.size}, but matrix {keys[0]!r} is {size} × {size}")
    state = _state(size, is_complex=any(imaginary is not None for _, imaginary in parts))
    convex = Shadow(_states(state), AffineRows.stacked([_expectation(state, *pair) for pair in parts]))
    return with_names(convex, list(map(str, keys)) if isinstance(matrices, Mapping) else None)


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
