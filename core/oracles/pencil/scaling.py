"""Congruences that bring all parts of a pencil to one size, so that one tolerance fits them all."""

from __future__ import annotations

import numpy as np

from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.errors import NumericalError
from spectrapoly.core.numerics import tolerances
from spectrapoly.core.numerics.linalg import norms, power_of_two, span
from spectrapoly.core.numerics.scalars import Array

_SUSPECT = 1e-2  # a block is examined if its stacked matrices have singular values this far apart
_ALIKE = 0.3  # and equalised until they are this close
_HARMLESS = 1e4  # a block that has lost less than this factor keeps its zeros and fractions
_SWEEPS = 20


def balance(layout: Layout, table: Array) -> tuple[Array, Array, Array]:
    """Scale the diagonal entries, and then the matrices, to size about 1, by powers of two.

    Returns the new table, what each matrix was divided by, and what each entry was multiplied by. This
    takes out the user's units and the sizes of the blocks, and rounds nothing.
    """
    sizes, weights = np.ones(len(table)), np.ones(table.shape[1])
    table = table.copy()
    for _ in range(2):
        largest = abs(table).max(axis=0)
        for group in layout.groups:
            diagonal = np.diagonal(largest[group], axis1=1, axis2=2)
            reference = np.where(diagonal > 0, diagonal, largest[group].max(axis=2))
            factor = 1 / power_of_two(np.sqrt(reference))
            table[:, group] *= factor[:, :, None] * factor[:, None, :]
            weights[group] *= factor[:, :, None] * factor[:, None, :]
        step = power_of_two(norms(table))
        table, sizes = table / step[:, None], sizes * step
    unused = ~table.any(axis=1)
    sizes[unused] = power_of_two(np.median(sizes[~unused], keepdims=True)) if not unused.all() else 1.0
    return table, sizes, weights


def equalisers(layout: Layout, table: Array) -> tuple[list[Array], float] | None:
    """Bases that magnify the directions in which all matrices of a block are tiny, and the growth of the noise.

    An ill-conditioned congruence hides whole constraints there, below the tolerances of later rank
    decisions. None if there is nothing to gain.
    """
    bases, noise_growth = {}, 1.0
    for group in layout.groups:
        stacked = np.moveaxis(table[:, group], 0, 1).reshape(len(group), -1, group.shape[1])
        squares = np.linalg.eigvalsh(stacked.mT @ stacked)
        for b in np.flatnonzero(squares[:, 0] < _SUSPECT**2 * squares[:, -1]):
            basis = _equaliser(table[:, group[b]])
            if (growth := float(np.linalg.cond(basis)) ** 2) > _HARMLESS:
                bases[group[b, 0, 0]], noise_growth = basis, max(noise_growth, growth)
    if not bases:
        return None
    pairs = zip(layout.starts, layout.sizes, strict=False)
    every = [bases.get(start, np.eye(m)) for start, m in pairs]
    magnified = balance(*layout.compress(table, every))[0]
    rank = len(span(table, tolerances.zero(tolerances.ROUNDING)))
    if (np.linalg.svd(magnified, compute_uv=False) > _SUSPECT).sum() < rank:
        return None  # the matrices are still nearly dependent: the set itself is thin
    if noise_growth * tolerances.ROUNDING > tolerances.NOISIEST:
        raise NumericalError(
            "the data are too close to a change of rank: in one direction, all matrices of a block are "
            f"{1 / noise_growth:.1e} of their size, and the tolerance is "
            f"{tolerances.ROUNDING / tolerances.NOISIEST:.1e}"
        )
    return every, noise_growth


def _equaliser(matrices: Array) -> Array:
    """Columns T, beside the common kernel, such that the stacked Tᵀ Ai T have like singular values."""
    _, values, vectors = np.linalg.svd(matrices.reshape(-1, matrices.shape[1]), full_matrices=False)
    basis = vectors[values > tolerances.zero(tolerances.ROUNDING) * values[0]].T
    for _ in range(_SWEEPS):
        stacked = (basis.T @ matrices @ basis).reshape(-1, basis.shape[1])
        _, values, vectors = np.linalg.svd(stacked, full_matrices=False)
        if values[-1] > _ALIKE * values[0]:
            break
        basis = basis @ vectors.T / np.sqrt(np.maximum(values / values[0], tolerances.ROUNDING))
    return basis
