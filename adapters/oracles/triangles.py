"""Conversions that the solver adapters share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from spectrapoly.core.cones.layout import Layout
from spectrapoly.core.numerics.scalars import Array


@dataclass(frozen=True, eq=False)
class Packing:
    """The order in which a solver wants the entries: all blocks of size 1, then each larger block."""

    scalars: int
    sizes: list[int]
    """Of the larger blocks."""
    select: Any
    """Sparse. Takes a flat matrix to the solver's vector; its transpose takes a dual vector back."""


def in_full(layout: Layout) -> Packing:
    """Each block with all its entries."""
    rows = np.concatenate([group.ravel() for group in layout.groups])
    return _packing(layout, sparse.csr_array((np.ones(len(rows)), (np.arange(len(rows)), rows))))


def in_triangles(layout: Layout, upper: bool) -> Packing:
    """Each block as its upper or lower triangle, column by column, with √2 off the diagonal."""
    first, second = [], []
    for group in layout.groups:
        i, j = np.tril_indices(group.shape[1]) if upper else np.triu_indices(group.shape[1])
        first.append(group[:, i, j].ravel())
        second.append(group[:, j, i].ravel())
    a, b = np.concatenate(first), np.concatenate(second)
    weights, places = np.where(a == b, 0.5, np.sqrt(0.5)), np.arange(len(a))
    return _packing(layout, sparse.csr_array((np.r_[weights, weights], (np.r_[places, places], np.r_[a, b]))))


def from_lower_triangles(layout: Layout, columnwise: Array) -> Array:
    """The symmetric matrix whose lower triangles are given. CVXOPT may leave the upper ones empty."""
    flat = columnwise.copy()
    for group in layout.groups:
        flat[group] = columnwise[np.minimum(group, group.mT)]
    return flat


def _packing(layout: Layout, select: Any) -> Packing:
    return Packing(layout.sizes.count(1), sorted(m for m in layout.sizes if m > 1), select)
